"""A SWMM input file as sections of lines, which can be read as rows and rewritten."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from hal.errors import InputError
from hal.files import read_text

MAX_MODEL_MEGABYTES = 100
_TOKEN = re.compile(r'"([^"]*)"?|([^ \t]+)')
_DATE = re.compile(r"\w+[/-]\w+[/-]\d+")
# SWMM knows a section by the first letters of its heading: those before the bar.
_HEADINGS = """
    TITLE OPTION|S FILE|S RAINGAGE|S TEMPERATURE EVAP|ORATION ADJUST|MENTS EVENT|S REPORT
    SUBCATCHMENT|S SUBAREA|S INFIL|TRATION AQUIFER|S GROUNDWATER GWF SNOWPACK|S LID_CONTROL|S
    LID_USAGE JUNC|TIONS OUTFALL|S STORAGE DIVIDER|S CONDUIT|S PUMP|S ORIFICE|S WEIR|S OUTLET|S
    XSECT|IONS TRANSECT|S STREET|S INLET_USAGE INLET|S LOSS|ES CONTROL|S POLLUT|ANTS LANDUSE|S
    BUILDUP WASHOFF COVERAGE|S LOADING|S TREATMENT INFLOW|S DWF PATTERN|S RDII HYDROGRAPH|S CURVE|S
    TIMESERIES COORDINATE|S VERTICES POLYGON|S LABEL|S SYMBOL|S BACKDROP TAG|S PROFILE|S MAP
"""
_SECTIONS = {word.partition("|")[0]: word.replace("|", "") for word in _HEADINGS.split()}
# SWMM must have read what these describe, and joining a repeated heading may put them before it.
_DETAILS = ("XSECTIONS", "LOSSES", "SUBAREAS", "INFILTRATION")
# SWMM crashes if it has to complain of a longer word. It complains of none in these sections.
_LONGEST_WORD = 255
_FREE_TEXT = ("TITLE", "LABELS", "TAGS", "BACKDROP", "PROFILES")


def tokens(line: str) -> list[str]:
    """A line's words, without its comment; double quotes join words."""
    return [quoted or bare for quoted, bare in _TOKEN.findall(line.partition(";")[0])]


def line_of(words: Iterable[str]) -> str:
    return " ".join(f'"{word}"' if not word or " " in word else word for word in words)


def spelled(name: str) -> str:
    """Any name as one word that SWMM takes for nothing else. `unquote` gives it back."""
    return re.sub(r'[ ;"%*~\[]', lambda found: f"%{ord(found[0]):02X}", name)


def _section(heading: str) -> str | None:
    return next((full for start, full in _SECTIONS.items() if heading.startswith(start)), None)


class Inp:
    def __init__(self, path: Path, text: str | None = None) -> None:
        """With `text`, the path is only a name for messages."""
        self.path = path
        self.sections: dict[str, list[str]] = {}
        self.foreign: list[str] = []
        """The headings that SWMM would refuse. Their sections are left out."""
        lines: list[str] = []
        for line in (text or read_text(path, max_megabytes=MAX_MODEL_MEGABYTES)).split("\n"):
            if not (heading := re.match(r"\s*\[([^]\s]+)", line)):
                lines.append(line)
            elif name := _section(heading[1].upper()):
                lines = self.sections.setdefault(name, [])
            else:
                lines = []
                self.foreign.append(heading[1])
        if not self.sections.keys() & {"JUNCTIONS", "STORAGE", "OUTFALLS"}:
            raise InputError(
                f"{path}: this is not a SWMM model: it has no nodes. Name an .inp file."
            )

    def rows(self, section: str) -> list[list[str]]:
        return [row for line in self.sections.get(section, []) if (row := tokens(line))]

    def set_rows(self, section: str, rows: Iterable[Iterable[str]]) -> None:
        self.sections[section] = [line_of(row) for row in rows]

    def options(self) -> dict[str, str]:
        return {row[0].upper(): row[1] for row in self.rows("OPTIONS") if len(row) > 1}

    def set_options(self, changes: Mapping[str, str]) -> None:
        kept = [row for row in self.rows("OPTIONS") if row[0].upper() not in changes]
        self.set_rows("OPTIONS", [*kept, *changes.items()])

    def refuse_what_crashes_swmm(self) -> None:
        for name in self.sections.keys() - _FREE_TEXT:
            lines = (line for line in self.sections[name] if len(line.encode()) > _LONGEST_WORD)
            for word in (word for line in lines for word in tokens(line)):
                if len(word.encode()) > _LONGEST_WORD:
                    raise InputError(
                        f"{self.path}: in [{name}], {word[:40]!r}... is longer than the "
                        f"{_LONGEST_WORD} characters that SWMM can read. Shorten it."
                    )
        has_value: dict[str, bool] = {}
        for line in self.sections.get("TIMESERIES", []):
            if (first := line.split(maxsplit=1)) and not has_value.get(first[0].upper()):
                row = tokens(line)
                has_value[first[0].upper()] = not (len(row) == 3 and _DATE.fullmatch(row[1]))
        if empty := [name for name, is_filled in has_value.items() if not is_filled]:
            raise InputError(
                f"{self.path}: the time series {empty[0]!r} has a date and a time, but no value. "
                "Add one."
            )

    def text(self) -> str:
        names = sorted(self.sections, key=lambda name: name in _DETAILS)
        return "".join(f"[{name}]\n" + "\n".join(self.sections[name]) + "\n" for name in names)
