"""Lines and cells that remember where they came from, so that a message can point to them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hal.errors import InputError

HEAD_LINES = 1000
LineNumbers = NDArray[np.intc]


@dataclass(frozen=True)
class Source:
    """A file's lines. Its layout is told from the head; the rest can be read only once."""

    path: Path
    head: list[str]
    rest: Iterator[str]
    torn: dict[int, str] = field(default_factory=dict)
    """The lines read so far that held NUL bytes, each with the text that those cut short."""

    def damage(self) -> Iterator[str]:
        """A note on the torn lines, if there are any."""
        if places := [
            f"line {number}" + (f", where {text[:40]!r} is cut short" if text.strip() else "")
            for number, text in islice(self.torn.items(), 3)
        ]:
            more = "; and more" if len(self.torn) > len(places) else ""
            yield f"Left out what NUL bytes have damaged: {'; '.join(places)}{more}."


def head_of(lines: Iterator[str]) -> list[str]:
    return list(islice(lines, HEAD_LINES))


@dataclass(frozen=True)
class Cells:
    """The text of one column, and the line of the file that each cell is on."""

    path: Path
    lines: Sequence[int] | LineNumbers
    texts: Sequence[str]

    def error(self, row: int, problem: str) -> InputError:
        """An error that quotes the cell and goes on with `problem`."""
        return cell_error(self.path, int(self.lines[row]), self.texts[row], problem)

    def first(self, holds: Callable[[str], object]) -> int:
        return next(row for row, text in enumerate(self.texts) if holds(text))


def cell_error(path: Path, line: int, text: str, problem: str) -> InputError:
    return InputError(f"{path}, line {line}: {text[:60]!r} {problem}")
