"""The long fault campaign: python -m benchmarks.fault_campaign [--runs N | --seed S]."""

import logging
import math
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from random import Random

import structlog

from benchmarks.figure import Options
from controller.site.load import load_site
from controller.site.units import INCH
from hal.errors import InputError
from readers.rain.record import Rain
from sim.campaign.run import Outcome, run_trial
from sim.campaign.storms import RecordedStorms, severe_storms
from sim.campaign.trial import Trial, draw_trial
from sim.example.demo import MCITY
from sim.faults.fault import describe

_RAIN_BANDS_IN = ((0, 1), (1, 2), (2, 3), (3, math.inf))
_CENTURY_DAYS = 36_525


def main() -> int:
    parser = _parser()
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    try:
        campaign = _Campaign(arguments)
    except InputError as error:
        parser.error(str(error))
    if arguments.seed is not None:
        outcomes = [_run(campaign.trial(arguments.seed))]
        print(_story(campaign, outcomes[0]))
    else:
        outcomes, seeds = [], range(arguments.first, arguments.first + arguments.runs)
        with ProcessPoolExecutor() as pool:
            for outcome in pool.map(_run, map(campaign.trial, seeds)):
                outcomes.append(outcome)
                if outcome.broken or outcome.worse:
                    print(_story(campaign, outcome), flush=True)
        print("\n".join(_summary(campaign, outcomes)))
    return any(outcome.broken for outcome in outcomes)


def _parser() -> ArgumentParser:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seed", type=int, help="run this one alone, and describe it")
    parser.add_argument("--no-faults", action="store_true", help="the same storms, and no fault")
    rain = parser.add_mutually_exclusive_group()
    rain.add_argument("--storms", choices=("severe", "climate"), default="severe")
    rain.add_argument("--rain", type=Path, metavar="FILE", help="draw the storms from a record")
    parser.add_argument(
        "--watchdogs", action="store_true", help="actuators go to fail-safe when setpoints stop"
    )
    parser.add_argument("--forecast", choices=("none", "noisy", "perfect"), default="none")
    return parser


class _Campaign:
    def __init__(self, arguments: Namespace) -> None:
        self._arguments, self._base = arguments, load_site(MCITY)
        self._storms: Callable[[Random], Rain] = severe_storms
        if arguments.rain or arguments.storms == "climate":
            record = Options(arguments.rain, _CENTURY_DAYS).rain(self._base.site).record
            assert record
            self._storms = RecordedStorms(record)

    def trial(self, seed: int) -> Trial:
        arguments = self._arguments
        trial = draw_trial(self._base, seed, self._storms, watchdogs=arguments.watchdogs)
        if arguments.no_faults:
            trial = trial._replace(equipment=trial.equipment._replace(faults=()))
        return trial._replace(forecast=arguments.forecast)


def _run(trial: Trial) -> Outcome:
    structlog.configure(
        wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR),
        cache_logger_on_first_use=True,
    )
    return run_trial(trial)


def _story(campaign: _Campaign, outcome: Outcome) -> str:
    trial = campaign.trial(outcome.seed)
    site = trial.site_file.site
    lines = [
        ", ".join([f"seed {outcome.seed}: {trial.rain.total / INCH:.1f} in", *trial.traits]),
        " ".join(describe(fault, site) for fault in outcome.faults) or "no fault",
        f"overflow {outcome.overflow:,.0f} m³, at fail-safe {outcome.failsafe_overflow:,.0f} m³, "
        f"at fail-safe from full ponds {outcome.full_pond_overflow:,.0f} m³",
        *(f"BROKEN {name}: {breach}" for name, breach in outcome.broken.items()),
    ]
    return "\n    ".join(lines)


def _summary(campaign: _Campaign, outcomes: Sequence[Outcome]) -> Iterator[str]:
    yield f"\nSeeds with a broken invariant: {[o.seed for o in outcomes if o.broken] or 'none'}"
    yield f"All runs: {_against_failsafe(outcomes)}"
    late = sum(outcome.worse_for_waiting for outcome in outcomes)
    yield f"Gates that go to fail-safe at the first drop of rain are worse in {late} runs"
    inches = {o.seed: campaign.trial(o.seed).rain.total / INCH for o in outcomes}
    for least, most in _RAIN_BANDS_IN:
        band = [outcome for outcome in outcomes if least <= inches[outcome.seed] < most]
        span = f"{least} to {most}" if most < math.inf else f"Over {least}"
        yield f"{span} in of rain: {_against_failsafe(band)}"
    excused = sum((outcome.excused for outcome in outcomes), Counter[str]())
    yield f"Periods over a strict limit, by excuse: {dict(excused)}"
    yield "Worst: " + _story(
        campaign, max(outcomes, key=lambda o: o.overflow - o.failsafe_overflow)
    )


def _against_failsafe(outcomes: Sequence[Outcome]) -> str:
    return (
        f"{len(outcomes)} runs, {sum(o.worse for o in outcomes)} worse than fail-safe "
        f"({sum(o.worse_from_full_ponds for o in outcomes)} also from full ponds) and "
        f"{sum(o.better for o in outcomes)} better; {sum(o.overflow for o in outcomes):,.0f} m³ "
        f"against {sum(o.failsafe_overflow for o in outcomes):,.0f} m³"
    )


if __name__ == "__main__":
    sys.exit(main())
