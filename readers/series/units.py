"""The unit that a column's name, a legend or a cell states."""

import re
from dataclasses import dataclass

METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "in": 0.0254, "ft": 0.3048}
PASCALS = {"psi": 6894.757, "kPa": 1000.0, "mbar": 100.0, "hPa": 100.0, "bar": 1e5}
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

_PRESSURE = re.compile(r"(?<![a-z])(?:(psi)[ag]?|([kh] ?pa|mbar|bar))(?![a-z])", re.IGNORECASE)
_FRACTION = re.compile(
    r"(?<![\d.,<>])(?:(?P<tenth>0[.,]1|1/10|tenths?)|0[.,]01|1/100|hundredths?)"
    r"(?:ths?)?[ _]*(?:of[ _](?:an?[ _])?)?(?=mm|milli|in)",
    re.IGNORECASE,
)
_PHRASE_ENDS = re.compile(r"[()\[\]:;=\t]|,(?!\d)|(?<![a-z])(?:in|en) +(?=\w)(?!per\b)| - ", re.I)
_DATUM = re.compile(r" +(?:above|below|over|of water|[+]?[A-Z]{3,}).*|\.$")
_WATER_COLUMN = re.compile(r"(?<=[mnt]) ?(?:h2o|w[cs])\b")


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


def pressure_unit(name: str) -> str | None:
    """The key of PASCALS in a name like "Lvl_psi"."""
    if not (found := _PRESSURE.search(name)):
        return None
    spelling = (found[1] or found[2]).lower().replace(" ", "")
    return next(key for key in PASCALS if key.lower() == spelling)


def any_unit(name: str) -> Unit | str | None:
    return stated_unit(name) or pressure_unit(name)


def stated_fraction(name: str) -> float | None:
    """The 0.1 of "0.1 mm" or "tenths of a mm"."""
    found = _FRACTION.search(name)
    return (0.1 if found["tenth"] else 0.01) if found else None


def is_unit(text: str) -> bool:
    """Whether the text is a unit and nothing else."""
    words = _words(_FRACTION.sub("", text)).strip("()[] ")
    lengths = (pattern.fullmatch(words) for pattern in _PATTERNS.values())
    return any(lengths) or _PRESSURE.fullmatch(text.strip("()[] ")) is not None


def unit_phrase(text: str) -> str:
    """The unit in prose like "Rain in the hour (in 0.1 mm)". Empty if there is none, or several."""
    phrases = (_DATUM.sub("", phrase.strip()) for phrase in _PHRASE_ENDS.split(text))
    units = {(any_unit(each), stated_fraction(each)): each for each in phrases if is_unit(each)}
    return units.popitem()[1] if len(units) == 1 else ""


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.·-]|\s", " ", name).lower()
    spaced = _RUN_TOGETHER.sub(r" \1", _WATER_COLUMN.sub("", spaced)).replace("mmph", "mm/h")
    return re.sub(r" +", " ", spaced).replace('(")', "(in)").strip()
