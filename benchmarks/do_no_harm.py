"""Does control flood more than no control? python -m benchmarks.do_no_harm [MODEL.inp ...]

Each model is imported with no editing, and run under mpc with a perfect forecast. Without models,
small networks are drawn at random.
"""

import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.networks import random_network
from benchmarks.playback import played_back_flooding
from controller.design.design import design_from_site
from hal.errors import InputError
from readers.swmm.site_file import import_model
from sim.report.folder import write_trace
from sim.study.batch import compare
from sim.study.closed_loop import AS_BUILT, Experiment

_MOST_MORE = 1.05
_PLAYBACK_WITHIN = 0.01
_SMALL_SHARE = 0.001


class Outcome(NamedTuple):
    """Volumes are in the model's units."""

    name: str
    inflow: float
    as_built: float
    open: float
    mpc: float
    played_back: float
    warned: bool

    @property
    def harms(self) -> bool:
        rival = max(self.as_built, self.open)
        return self.mpc > max(_MOST_MORE * rival, rival + _SMALL_SHARE * self.inflow)

    @property
    def helps(self) -> bool:
        return _MOST_MORE * self.mpc < self.as_built

    @property
    def miscounts(self) -> bool:
        most = max(_PLAYBACK_WITHIN * self.played_back, _SMALL_SHARE * self.inflow)
        return abs(self.mpc - self.played_back) > most

    def __str__(self) -> str:
        harm = (", HARM, warned" if self.warned else ", HARM, NOT WARNED") * self.harms
        return (
            f"{self.name}: of {self.inflow:,.0f}, as-built floods {self.as_built:,.0f}, open "
            f"{self.open:,.0f}, mpc {self.mpc:,.0f}, played back {self.played_back:,.0f}"
            f"{harm}{', MISCOUNTED' * self.miscounts}"
        )


def try_model(model: Path, gates: Sequence[str] | None = None) -> Outcome | None:
    """None if it does not import."""
    with TemporaryDirectory() as folder:
        try:
            site_file, _ = import_model(model, Path(folder) / "site.toml", gates=gates)
        except InputError:
            return None
        site, trace = site_file.site, Path(folder) / "trace.csv"
        experiment = Experiment(site_file, design_from_site(site), forecast="perfect")
        comparison = compare({law: (experiment, law) for law in (AS_BUILT, "open", "mpc")}, jobs=1)
        with trace.open("w", encoding="utf-8") as file:
            write_trace(site, comparison.runs["mpc"], file)
        accounts = [run.metrics.accounts for run in comparison.runs.values()]
        volumes = accounts[0].inflow, *(each.flooding_total for each in accounts)
        inflow, as_built, opened, mpc = (volume / site.units.volume.size for volume in volumes)
        warned = any(warning.startswith("mpc floods more") for warning in comparison.warnings)
        played_back = played_back_flooding(model, trace)
        return Outcome(model.stem, inflow, as_built, opened, mpc, played_back, warned)


def try_network(seed: int) -> Outcome | None:
    with TemporaryDirectory() as folder:
        model = Path(folder) / f"seed-{seed}.inp"
        model.write_text(random_network(seed), encoding="utf-8")
        return try_model(model)


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="*", metavar="MODEL.inp")
    parser.add_argument("--gates", type=lambda text: text.split(","), help="as for `init`")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    models, seeds = arguments.models, range(arguments.first, arguments.first + arguments.runs)
    outcomes = []
    with ProcessPoolExecutor() as pool:
        for outcome in filter(
            None,
            pool.map(partial(try_model, gates=arguments.gates), models)
            if models
            else pool.map(try_network, seeds),
        ):
            outcomes.append(outcome)
            if models or outcome.harms or outcome.miscounts:
                print(outcome, flush=True)
    harmed = [outcome for outcome in outcomes if outcome.harms]
    unwarned = sum(not outcome.warned for outcome in harmed)
    miscounted = sum(outcome.miscounts for outcome in outcomes)
    print(
        f"{len(outcomes)} of {len(models or seeds)} imported, and "
        f"{sum(outcome.open > 0 for outcome in outcomes)} flood with open gates. "
        f"mpc floods more in {len(harmed)} ({unwarned} with no warning), and over 5% less than "
        f"as built in {sum(outcome.helps for outcome in outcomes)}. "
        f"Miscounted: {miscounted}."
    )
    return bool(unwarned or miscounted)


if __name__ == "__main__":
    sys.exit(main())
