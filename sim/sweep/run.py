"""Carry out a plan: reuse what is finished, run the rest, and keep each result as it comes."""

import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from pydantic import ConfigDict, TypeAdapter, ValidationError

from hal.files import replacing, require_folder
from sim.study.batch import default_jobs
from sim.study.closed_loop import AS_BUILT
from sim.study.harm import Finding, findings
from sim.study.workers import run_each
from sim.sweep.cluster import run_on_cluster
from sim.sweep.grid import describe
from sim.sweep.job import Outcome
from sim.sweep.plan import Plan, Point

# JSON, since opening a pickle from someone else's folder would run their code.
_OUTCOME = TypeAdapter(Outcome, config=ConfigDict(ser_json_inf_nan="constants"))


class Store:
    """Finished runs on disk, each under its fingerprint, for a stopped sweep to resume from."""

    def __init__(self, out: Path) -> None:
        self._folder = out / "runs"
        require_folder(self._folder)

    def load(self, fingerprint: str) -> Outcome | None:
        """None for a damaged file too: that run is done again."""
        try:
            return _OUTCOME.validate_json(self._path(fingerprint).read_bytes())
        except (OSError, ValidationError):
            return None

    def save(self, fingerprint: str, outcome: Outcome) -> None:
        with replacing(self._path(fingerprint)) as file:
            file.write(_OUTCOME.dump_json(outcome).decode())

    def _path(self, fingerprint: str) -> Path:
        return self._folder / f"{fingerprint}.json"


class Result(NamedTuple):
    point: Point
    laws: dict[str, Outcome]
    findings: list[Finding]


class Sweep(NamedTuple):
    results: list[Result]
    warnings: tuple[str, ...]
    ran: int
    reused: int


def run_sweep(plan: Plan, out: Path | None, jobs: int | None, scheduler: str | None) -> Sweep:
    store = Store(out) if out else None
    outcomes = {name: found for name in plan.jobs if store and (found := store.load(name))}
    left, reused = [name for name in plan.jobs if name not in outcomes], len(outcomes)
    if reused:
        print(f"Resuming: {reused} of {len(plan.jobs)} runs are in {out}.", file=sys.stderr)

    def keep(index: int, outcome: Outcome) -> None:
        outcomes[left[index]] = outcome
        if store:
            store.save(left[index], outcome)

    tasks, label = [plan.jobs[name] for name in left], f"{len(left)} runs"
    if tasks and scheduler is not None:
        run_on_cluster(tasks, scheduler, label, keep)
    elif tasks:
        run_each(tasks, jobs or default_jobs(plan.points[0].experiment, len(tasks)), label, keep)
    results = [_result(point, plan.laws, outcomes) for point in plan.points]
    return Sweep(results, (*plan.warnings, *_worst(results)), len(left), reused)


def _result(point: Point, laws: list[str], outcomes: dict[str, Outcome]) -> Result:
    own = {law: outcomes[point.runs[law]] for law in laws}
    metrics = {law: outcome.metrics for law, outcome in own.items()}
    built = outcomes[point.runs[AS_BUILT]].metrics
    return Result(point, own, findings(point.experiment, metrics, built))


def _worst(results: list[Result]) -> list[str]:
    """One warning for each topic, or they would bury the table."""
    topics = defaultdict(list)
    for point, _, found in results:
        for finding in found:
            where = describe(point.values | point.weather)
            topics[finding.topic].append((finding.size, where, finding.text))
    return [
        f"At {len(each)} of {len(results)} points. The worst is {max(each)[1]}: {max(each)[2]}"
        for each in topics.values()
    ]
