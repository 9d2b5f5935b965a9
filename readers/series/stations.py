"""One series from a file that lists several, each row marked with its station or tag."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hal.errors import InputError
from readers.series.columns import REMARK, STATION
from readers.series.layout import Layout
from readers.series.numbers import is_value
from readers.series.packed import Packed, converted
from readers.series.stamps import parse_clock, split_stamp
from readers.series.times import Array

_KINDS = (
    r"tag|param(?:eter)?|variable|channel|point|(?:time.?)?series|measure(?:ment)?|metric|field"
    r"|element|entity|(?:monitoring.)?location|station|site"
)
_TAG_NAME = re.compile(rf"_?(?:{_KINDS})(?:[ _]?(?:name|path))?", re.IGNORECASE)
_NUMBERED = r"[ _]?(?:id|no|number|code|cd|index)"
_TAG_NUMBER = re.compile(rf"(?:{_KINDS}){_NUMBERED}", re.IGNORECASE)
# These may also change within one series, as when a logger is replaced.
_INSTRUMENT = re.compile(rf"(?:sensor|signal|device|logger){_NUMBERED}|id", re.IGNORECASE)
_INSTRUMENT_NAME = re.compile(r"(?:sensor|signal|device|logger)(?:[ _]?name)?|name", re.IGNORECASE)
_SAMPLE_ROWS = 200
_MOST_SERIES = 1000


def is_station(name: str, wanted: str) -> bool:
    return wanted.casefold() in (name.casefold(), name.rpartition(":")[2].casefold())


def choose_station(path: Path, stations: Iterable[str], wanted: str | None) -> str:
    names = [name for name in dict.fromkeys(stations) if name] or [""]
    if wanted is None and len(names) == 1:
        return names[0]
    found = [name for name in names if wanted and is_station(name, wanted)]
    if len(found) == 1:
        return found[0]
    problem = f"it has no station or tag {wanted!r}"
    raise InputError(
        f"{path}: {problem if wanted and not found else 'it holds several stations or tags'}. "
        f"Pass --station NAME, with one of: {', '.join((found or names)[:20])}."
    )


def named_keys(layout: Layout, wanted: str | None) -> list[int]:
    """The columns whose headings say that they tell one series from another."""
    keys = []
    for i, name in enumerate(layout.header):
        is_tag = _TAG_NUMBER.fullmatch(name) or (_TAG_NAME.fullmatch(name) and _is_text(layout, i))
        is_asked = wanted and _is_instrument(layout, i) and wanted in layout.columns[i]
        if i != layout.date_column and (STATION.fullmatch(name) or is_tag or is_asked):
            keys.append(i)
    # A series' own id is seldom readable, so it comes last.
    keys.sort(key=lambda i: "series" in layout.header[i].lower())
    # A station's name may be respelled while its number stays.
    if stations := [i for i in keys if STATION.fullmatch(layout.header[i])]:
        others = re.compile("station|site|stn|sta|location", re.IGNORECASE)
        return [stations[0], *(i for i in keys if not others.match(layout.header[i]))]
    return keys


def unnamed_key(layout: Layout, columns: Iterable[int], times_s: Array) -> list[int]:
    """A column of text that behaves as tags do, whatever its heading."""
    for i in columns:
        name = "".join(layout.header[i : i + 1])
        is_instrument = _is_instrument(layout, i)
        if REMARK.search(name) or not (is_instrument or _is_text(layout, i)):
            continue
        codes = _codes(layout.columns[i])
        if codes is None or not 1 < (count := int(codes.max()) + 1) <= codes.size / 2:
            continue
        changes, intervals_s = np.diff(codes) != 0, np.diff(times_s)
        way = np.sign(np.sum(np.sign(intervals_s[~changes])) or times_s[-1] - times_s[0])
        # Each series starts the period again, or all are polled in turn at about one time.
        restarts = np.mean(way * intervals_s[changes] <= 0) >= 0.5
        in_turn = np.mean(codes[count:] == codes[:-count]) >= 0.8 and np.mean(changes) >= 0.8
        is_bunched = np.mean(np.abs(intervals_s) < np.abs(intervals_s).mean() / 2) >= 0.4
        is_mixed = (in_turn and is_bunched) or (is_instrument and np.mean(changes) >= 0.4)
        if is_mixed or (restarts and np.bincount(codes).min() > 1):
            return [i]
    return []


def one_series(layout: Layout, keys: list[int], wanted: str | None) -> tuple[Layout, str]:
    """The rows of the only series or the wanted one, and its name."""
    labels = layout.columns[keys[0]]
    for key in keys[1:]:
        if len(_distinct(layout.columns[key])) < 2:
            continue
        both = Packed(map("/".join, zip(labels, layout.columns[key], strict=True)))
        if len(_distinct(both)) > len(known := _distinct(labels)):
            labels = both if len(known) > 1 else layout.columns[key]
    names = _distinct(labels)
    station = choose_station(layout.path, names.values(), wanted)
    folded = station.casefold()
    # Among several series, a row without a name is that of the one above it.
    current = next(iter(names), "")

    def is_kept(label: str) -> bool:
        nonlocal current
        current = label.casefold() or current
        return current == folded

    if len(names) > 1:
        layout = layout.keep(np.fromiter(map(is_kept, labels), np.bool_, len(labels)))
    return layout, station


def _distinct(texts: Sequence[str]) -> dict[str, str]:
    """The first spelling of each name, by its folded form."""
    names: dict[str, str] = {}
    for text in filter(None, texts):
        names.setdefault(text.casefold(), text)
    return names


def _codes(texts: Sequence[str]) -> NDArray[np.int16] | None:
    codes: dict[str, int] = {}

    def code(text: str) -> int:
        return codes.setdefault(text, len(codes)) if len(codes) <= _MOST_SERIES else 0

    found = converted(texts, code, np.int16)
    return None if len(codes) > _MOST_SERIES or "" in codes else found


def _is_instrument(layout: Layout, column: int) -> bool:
    name = "".join(layout.header[column : column + 1])
    is_named = _INSTRUMENT_NAME.fullmatch(name) and _is_text(layout, column)
    return bool(is_named or _INSTRUMENT.fullmatch(name))


def _is_text(layout: Layout, column: int) -> bool:
    sample = list(filter(None, layout.columns[column][:_SAMPLE_ROWS]))
    return bool(sample) and not any(is_value(t) or split_stamp(t) or parse_clock(t) for t in sample)
