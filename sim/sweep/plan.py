"""Turn a request into jobs. Every point of the grid is validated here, before any is run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from controller.design.design import Design, design_from_site
from controller.design.file import load_design
from controller.site.load import SiteFile, document_of, site_from
from controller.site.model import Site
from hal.errors import InputError
from readers.rain.atlas14 import Depths
from sim.rain.design_storms import design_storms
from sim.rain.source import RainSource, synthetic_rain
from sim.study.batch import doubts, is_random
from sim.study.closed_loop import AS_BUILT, Experiment, duration_s, forecast_skill, reads_forecasts
from sim.study.progress import progress_bar
from sim.sweep.fingerprint import Fingerprints
from sim.sweep.grid import Axis, Document, combinations, describe, parse_axes
from sim.sweep.job import Job, for_travel, pack
from sim.sweep.keys import is_size
from sim.sweep.resize import Edit, Resizer


class Request(NamedTuple):
    vary: Sequence[str]
    experiments: Sequence[Experiment]
    """On the site as it is written, one for each seed. Every point meets their faults."""
    laws: Sequence[str]
    days: float | None = None
    storms: str | None = None
    design: Path | None = None
    depths: Depths | None = None


class Point(NamedTuple):
    """One combination of values, through one rain."""

    values: dict[str, Any]
    weather: dict[str, str | int]
    """The storm or the seed, if the sweep has several."""
    experiment: Experiment
    """Its model is the user's own, without the varied sizes."""
    runs: dict[str, str]
    """The fingerprint of each law's job. As-built is always one, to warn of a worse law."""


class Plan(NamedTuple):
    points: list[Point]
    laws: list[str]
    jobs: dict[str, Job]
    """By fingerprint."""
    warnings: tuple[str, ...]


def make_plan(request: Request) -> Plan:
    document = document_of(request.experiments[0].site_file)
    axes = parse_axes(request.vary, document)
    planner, points = _Planner(request, axes), list[Point]()
    for values, varied in progress_bar(list(combinations(axes, document)), "checking"):
        try:
            points += planner.points(values, varied)
        except InputError as error:
            raise InputError(f"--vary {describe(values)}: {error}") from None
    # A permit wants the site as built beside each law.
    laws = list(dict.fromkeys((AS_BUILT, *request.laws) if request.storms else request.laws))
    sites = (point.experiment.site_file.site for point in points)
    is_read = any(reads_forecasts(site, law) for site in sites for law in laws)
    if request.experiments[0].forecast != "none" and not is_read:
        planner.warnings.append("None of these laws reads the forecast. Add mpc to --law.")
    return Plan(points, laws, planner.jobs, tuple(dict.fromkeys(planner.warnings)))


class _Planner:
    def __init__(self, request: Request, axes: Sequence[Axis]) -> None:
        first = request.experiments[0]
        self._request, self._base = request, first.site_file
        self._sizes = [p for axis in axes for p in axis.places if is_size(p.heading, p.key)]
        self._resizer, self._parcel = None, None
        if not self._base.writes_its_model:
            self._resizer = Resizer(self._base) if self._sizes else None
            self._parcel = pack(self._base.swmm_model(), own_rain=first.rain.record is None)
        self._fingerprints = Fingerprints()
        self._started: set[tuple[Edit, ...]] = set()
        self._rains = {(self._base.site.climate.mean, e.seed): e.rain for e in request.experiments}
        self.jobs: dict[str, Job] = {}
        self.warnings: list[str] = []
        for each in request.experiments:
            if each is first or each.rain is not first.rain:
                self.warnings += doubts(each, forecast_skill(each))
        # A fault of the model itself is not to be blamed on a value.
        duration_s(first)

    def points(self, values: dict[str, Any], document: Document) -> Iterator[Point]:
        site_file = site_from(document, self._base.path)
        table, edits = for_travel(site_file.table), self._edits(site_file)
        design = self._design(site_file.site)
        for weather, each in self._weathers(site_file.site):
            each = replace(each, site_file=site_file, design=design)
            job = Job(
                table=table,
                parcel=self._parcel,
                edits=edits,
                design=design,
                rain=each.rain,
                noise=each.noise,
                seed=each.seed,
                faults=each.faults,
                forecast=each.forecast,
                law=AS_BUILT,
            )
            self._try_start(job)
            runs = {}
            for law in (*self._request.laws, AS_BUILT):
                # A law that no seed affects has one job for all of them.
                own = replace(job, law=law, seed=each.seed if is_random(each, law) else 0)
                runs[law] = self._fingerprints.of(own)
                self.jobs[runs[law]] = own
            yield Point(values, weather, each, runs)

    def _edits(self, site_file: SiteFile) -> tuple[Edit, ...]:
        if self._resizer is None:
            return ()
        return tuple(edit for at in self._sizes for edit in self._resizer.edits(site_file, at))

    def _design(self, site: Site) -> Design:
        if self._request.design is None:
            return design_from_site(site)
        try:
            return load_design(self._request.design, site)
        except InputError as error:
            raise InputError(f"{error} Or leave out --design, to design each point.") from None

    def _weathers(self, site: Site) -> Iterator[tuple[dict[str, str | int], Experiment]]:
        """A storm's dry days follow the site's deadlines, and synthetic rain its climate."""
        experiments, storms = self._request.experiments, self._request.storms
        depths = self._request.depths
        for each in experiments:
            seed: dict[str, str | int] = {"seed": each.seed} if len(experiments) > 1 else {}
            rains = design_storms(storms, site, depths) if storms else {"": self._rain(site, each)}
            for name, rain in rains.items():
                yield {"storm": name} if len(rains) > 1 else seed, replace(each, rain=rain)

    def _rain(self, site: Site, experiment: Experiment) -> RainSource:
        if not self._request.days:
            return experiment.rain
        key = site.climate.mean, experiment.seed
        if key not in self._rains:
            self._rains[key] = synthetic_rain(site, self._request.days, experiment.seed)
        return self._rains[key]

    def _try_start(self, job: Job) -> None:
        """Only SWMM knows whether it accepts a size."""
        if job.edits not in self._started:
            with job.experiment() as experiment:
                duration_s(experiment)
            self._started.add(job.edits)
