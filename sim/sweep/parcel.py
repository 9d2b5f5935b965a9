"""A SWMM model with the files that it reads, for a worker that shares no disk with us."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from hal.errors import InputError
from hal.swmm.inp import Inp
from hal.swmm.references import anchor_files, find_file
from sim.sweep.resize import Edit, apply_edits

_MODEL = "model.inp"


class Parcel(NamedTuple):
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
