"""A column of text that takes little memory, however long the record."""

import zlib
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, compress, islice
from typing import Any, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

Mask = NDArray[np.bool_]

_BLOCK_ROWS = 8192
# A long record repeats a few values, and a day has fewer seconds than this.
REMEMBERED = 100_000


class Packed(Sequence[str]):
    """Compressed blocks of cells, none with a line break. As a str, each would take 50 bytes."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._blocks: list[bytes] = []
        self._starts = [0]
        self._open: tuple[int, list[str]] = (-1, [])
        rest = iter(texts)
        while block := list(islice(rest, _BLOCK_ROWS)):
            self.add(block)

    def add(self, block: Sequence[str]) -> None:
        self._blocks.append(zlib.compress("\n".join(block).encode(), 1))
        self._starts.append(len(self) + len(block))

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(map(_unpack, self._blocks))

    @overload
    def __getitem__(self, row: int) -> str: ...
    @overload
    def __getitem__(self, row: slice) -> list[str]: ...
    def __getitem__(self, row: int | slice) -> str | list[str]:
        if isinstance(row, slice):
            return list(islice(self, *row.indices(len(self))))
        row = range(len(self))[row]
        block = bisect_right(self._starts, row) - 1
        if self._open[0] != block:
            self._open = (block, _unpack(self._blocks[block]))
        return self._open[1][row - self._starts[block]]


def _unpack(block: bytes) -> list[str]:
    return zlib.decompress(block).decode().split("\n")


def converted(
    texts: Sequence[str], convert: Callable[[str], object], to: DTypeLike
) -> NDArray[Any]:
    return np.fromiter(map(lru_cache(REMEMBERED)(convert), texts), to, len(texts))


def selected(texts: Sequence[str], kept: Mask) -> Packed:
    return Packed(compress(texts, kept.tobytes()))
