"""One run of a sweep. It holds all that it needs, and no path."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from controller.design.design import Design
from controller.site.convert import to_site
from controller.site.load import SiteFile
from controller.site.schema import SiteTable, SwmmTable
from hal.errors import InputError
from hal.swmm.inp import Inp
from hal.swmm.references import anchor_files, find_file
from readers.forecast_archive import Archive
from sim.faults.fault import Fault
from sim.rain.source import RainSource
from sim.study.closed_loop import Experiment, simulate
from sim.study.progress import Progress
from sim.study.results import Metrics
from sim.sweep.resize import Edit, apply_edits

_MODEL = "model.inp"


class Parcel(NamedTuple):
    """A SWMM model with the files that it reads, for a worker that shares no disk with us."""

    origin: str
    """The model's path, for messages. As text, since a worker may run another system."""
    files: dict[str, bytes]


def pack(path: Path, *, own_rain: bool) -> Parcel:
    names: dict[Path, str] = {}

    def locate(model: Inp, section: str, name: str) -> Path:
        if section == "RAINGAGES" and not own_rain:
            return Path("unused")
        try:
            found = find_file(model, section, name)
        except InputError:
            # It may not be needed. If it is, the trial start of the model says so.
            return Path(name)
        return Path(names.setdefault(found, f"file-{len(names) + 1}.dat"))

    model = Inp(path)
    anchor_files(model, locate)
    files = {name: _read(found) for found, name in names.items()}
    return Parcel(str(path), files | {_MODEL: model.text().encode()})


@contextmanager
def unpacked(parcel: Parcel, edits: Iterable[Edit]) -> Iterator[Path]:
    """The edited model's path, in a scratch folder. Errors name the user's own file."""
    with TemporaryDirectory(prefix="stormgate-parcel-") as folder:
        for name, content in parcel.files.items():
            Path(folder, name).write_bytes(content)
        model = Inp(path := Path(folder, _MODEL))
        apply_edits(model, edits)
        path.write_text(model.text(), encoding="utf-8")
        try:
            yield path
        except InputError as error:
            raise InputError(str(error).replace(str(path), parcel.origin)) from None


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}. Check the path.") from error


class Outcome(NamedTuple):
    """A run without its trace, which for decades is too large to send or keep."""

    metrics: Metrics
    duration_s: float
    rain_total: float


@dataclass(frozen=True, eq=False)
class Job:
    table: SiteTable
    parcel: Parcel | None
    """None for a site that writes its model."""
    edits: tuple[Edit, ...]
    design: Design
    rain: RainSource
    noise: float
    seed: int
    faults: Sequence[Fault]
    forecast: str | Archive
    law: str

    def __call__(self, progress: Progress) -> Outcome:
        with self.experiment() as experiment:
            run = simulate(experiment, self.law, progress)
        return Outcome(run.metrics, float(run.trace.time_s[-1]), float(run.rain_total))

    @contextmanager
    def experiment(self) -> Iterator[Experiment]:
        with ExitStack() as stack:
            path, table = Path("site.toml"), self.table
            if self.parcel:
                model = stack.enter_context(unpacked(self.parcel, self.edits))
                table = table.model_copy(update={"swmm": SwmmTable(model=model.name)})
                path = model.with_name(path.name)
            site_file = SiteFile(path, table, to_site(table), ())
            yield Experiment(
                site_file, self.design, self.rain, self.noise, self.seed, self.faults, self.forecast
            )


def for_travel(table: SiteTable) -> SiteTable:
    """Without the tables that no simulation reads. Some of them hold secret addresses."""
    unread = ("swmm", "state", "telemetry", "web", "scada", "alerts", "heartbeat", "commands")
    fields = SiteTable.model_fields
    return table.model_copy(
        update={name: fields[name].get_default(call_default_factory=True) for name in unread}
    )
