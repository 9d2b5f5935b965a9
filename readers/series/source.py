"""Cells that remember where they came from, so that a message can point to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hal.errors import InputError


@dataclass(frozen=True)
class Cells:
    """The text of one column, and the line of the file that each cell is on."""

    path: Path
    lines: Sequence[int]
    texts: Sequence[str]

    def error(self, row: int, problem: str) -> InputError:
        """An error that quotes the cell and goes on with `problem`."""
        return cell_error(self.path, self.lines[row], self.texts[row], problem)


def cell_error(path: Path, line: int, text: str, problem: str) -> InputError:
    return InputError(f"{path}, line {line}: {text[:60]!r} {problem}")
