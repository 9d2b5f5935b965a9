"""Point a model's copy at the files that the original reads, and at none that it writes."""

from collections.abc import Callable
from pathlib import Path, PureWindowsPath

from hal.errors import InputError
from hal.swmm.inp import Inp, line_of, tokens

# By section: where the word that marks a file stands, that word, and where the file's name stands.
_READS = {
    "RAINGAGES": (4, "FILE", 5),
    "TIMESERIES": (1, "FILE", 2),
    "TEMPERATURE": (0, "FILE", 1),
    "FILES": (0, "USE", 2),
}
_LID_REPORT = 8


def anchor_files(model: Inp, locate: Callable[[Inp, str, str], Path] | None = None) -> None:
    """`locate` stands in for `find_file`."""
    model.set_rows("FILES", [row for row in model.rows("FILES") if row[0].upper() != "SAVE"])
    model.set_rows(
        "LID_USAGE",
        [
            ["*" if i == _LID_REPORT else word for i, word in enumerate(row)]
            for row in model.rows("LID_USAGE")
        ],
    )
    for section, (mark_at, mark, name_at) in _READS.items():
        lines = model.sections.get(section, [])
        for number, line in enumerate(lines):
            row = tokens(line) if mark in line.upper() else []
            if len(row) > name_at and row[mark_at].upper() == mark:
                row[name_at] = str((locate or find_file)(model, section, row[name_at]))
                lines[number] = line_of(row)


def find_file(model: Inp, section: str, name: str) -> Path:
    """As named, or else beside the model: most were written on another machine, under Windows."""
    folder, written = model.path.resolve().parent, PureWindowsPath(name)
    for candidate in (folder / written.as_posix(), folder / written.name):
        if candidate.is_file():
            return candidate
        if candidate.parent.is_dir():
            for sibling in sorted(candidate.parent.iterdir()):
                if sibling.name.casefold() == candidate.name.casefold() and sibling.is_file():
                    return sibling
    raise InputError(
        f"{model.path}: [{section}] reads the file {name!r}, which cannot be found. "
        f"Put {written.name!r} beside the model."
    )
