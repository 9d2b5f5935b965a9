"""The unit that a column's name states."""

import re
from dataclasses import dataclass

METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
_LENGTHS = {
    "mm": r"mm|millimet(?:er|re)s?|(?:l|kg) ?(?:/m2|m 2)",
    "cm": r"cm|centimet(?:er|re)s?",
    "in": r"inch(?:es)?|ins?(?= *(?:$|[^a-z0-9 ]|per|(?:h|hr|hour)\b))",
    "ft": r"ft|feet",
    "m": r"met(?:er|re)s?|(?<![0-9])m(?= *(?:$|[])/]|per|s\b))",
}
_RUN_TOGETHER = re.compile(
    r"(?<=[a-z])(mm(?:hr?|ph)?|inch(?:es)?|(?<=rain|ecip|prcp|fall|rate)in)\b"
)
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_PER = (
    r"(?: *(?:/|per)? *(?P<count>[1-9]\d*)? *"
    r"(?P<period>s|sec|second|mins?|minutes?|h|hrs?|hours?|d|day)\b)?"
)
_PATTERNS = {
    length: re.compile(rf"(?<![a-z])(?:{spellings}){_PER}(?![a-z])")
    for length, spellings in _LENGTHS.items()
}


@dataclass(frozen=True)
class Unit:
    length: str  # a key of METRES
    per_s: float | None = None  # the period of a rate


def stated_unit(name: str) -> Unit | None:
    """The length, or length per time, in a name like "rain_in", "RainMM" or "Rate (mm/h)"."""
    words = _words(name)
    for length, pattern in _PATTERNS.items():
        if match := pattern.search(words):
            if not match["period"]:
                return Unit(length)
            return Unit(length, int(match["count"] or 1) * _SECONDS[match["period"][0]])
    return None


def is_unit(text: str) -> bool:
    """Whether the text is a unit and nothing else."""
    words = _words(text).strip("()[] ")
    return any(pattern.fullmatch(words) for pattern in _PATTERNS.values())


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.·-]|\s", " ", name).lower()
    spaced = _RUN_TOGETHER.sub(r" \1", spaced).replace("mmph", "mm/h")
    return re.sub(r" +", " ", spaced).replace('(")', "(in)").strip()
