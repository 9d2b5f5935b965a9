"""Read a site file, and say in one message what is wrong with it."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from controller.site.checks import (
    coarse_gates,
    doubts,
    missing_broker,
    problems,
    slow_periods,
    tight_deadlines,
    weak_pumps,
)
from controller.site.convert import to_site, with_its_land
from controller.site.device_checks import shared_client_ids
from controller.site.model import Site
from controller.site.schema import SiteTable
from controller.site.spelling import escaped_paths, respelled
from controller.site.wiring import to_wiring
from hal.errors import InputError
from hal.field.wiring import Wiring
from hal.files import read_text

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_MAX_MEGABYTES = 5
_SIDE_SERVICES: tuple[str, ...] = ("telemetry", "web", "scada", "alerts", "heartbeat", "commands")
_SIDE_SERVICES += ("forecast", "tailwater_forecasts", "sparkplug")
_TOML_HINT = (
    'Text goes in straight double quotes ("EAST"), and numbers have a decimal point '
    "and no units or commas (1250.5)."
)


@dataclass(frozen=True)
class SiteFile:
    path: Path
    table: SiteTable
    site: Site
    warnings: tuple[str, ...]
    text: str = field(default="", repr=False)
    left_out: Mapping[str, str] = field(default_factory=dict)
    """The side services whose tables are at fault, each with the reason."""

    @property
    def writes_its_model(self) -> bool:
        return self.table.swmm is None and bool(self.table.catchments)

    def swmm_model(self) -> Path:
        if self.table.swmm is None:
            raise InputError(
                f'{self.path}: this needs a SWMM model. Add [swmm] with model = "FILE.inp", or '
                "[[catchments]] to have one written."
            )
        return self.path.parent / self.table.swmm.model.replace("\\", "/")

    def wiring(self) -> Wiring:
        if not (self.table.actuators or self.table.gateways):
            raise InputError(
                f"{self.path}: it names no devices. Add [buses], [sensors] and [actuators] "
                "(see docs/devices.md), or use `stormgate run --sim` to control the SWMM model."
            )
        return to_wiring(self.table, self.path.parent)


def load_site(path: Path, *, lenient: bool = False) -> SiteFile:
    """If `lenient`, a side service's bad table is left out and noted, where it would be refused."""
    return parse_site(read_text(path, max_megabytes=_MAX_MEGABYTES), path, lenient=lenient)


def parse_site(text: str, path: Path, *, lenient: bool = False) -> SiteFile:
    try:
        typed = tomllib.loads(text)
        document, slips = respelled(typed, SiteTable), tuple(escaped_paths(typed))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not valid TOML: {error}. {_hint(text, error)}"
        ) from error
    site_file = site_from(document, path, text, lenient=lenient)
    return replace(site_file, warnings=(*slips, *site_file.warnings))


def document_of(site_file: SiteFile) -> dict[str, Any]:
    """Its tables as they were read, to edit and give to `site_from`."""
    document: dict[str, Any] = respelled(tomllib.loads(site_file.text), SiteTable)
    return document


def site_from(
    document: dict[str, Any], path: Path, text: str = "", *, lenient: bool = False
) -> SiteFile:
    left_out: dict[str, str] = {}
    table = _validated(document, path, left_out if lenient else None)
    if lenient and table.telemetry and (clash := next(shared_client_ids(table), "")):
        table, left_out["telemetry"] = table.model_copy(update={"telemetry": None}), clash
    if problem := next(problems(table), None):
        raise InputError(f"{path}: {problem}")
    table = with_its_land(table)
    site = to_site(table)
    if problem := next(weak_pumps(site), None):
        raise InputError(f"{path}: {problem}")
    warnings = (*doubts(table), *missing_broker(table), *slow_periods(site))
    warnings += (*tight_deadlines(site), *coarse_gates(site))
    return SiteFile(path, table, site, warnings, text, left_out)


def _validated(document: dict[str, Any], path: Path, left_out: dict[str, str] | None) -> SiteTable:
    """With `left_out`, the side services that are at fault go there."""
    while True:
        try:
            return SiteTable.model_validate(document)
        except ValidationError as error:
            first = error.errors()[0]
            problem = f"{path}: {_place(first, document)}{_cause(first)}"
            heading, *within = first["loc"] or ("",)
            if left_out is None or heading not in _SIDE_SERVICES:
                raise InputError(problem) from None
        left_out[str(heading)] = problem
        if within and isinstance(within[0], int):
            del document[str(heading)][within[0]]  # The other receivers still hear.
        else:
            del document[str(heading)]


def _hint(text: str, error: Exception) -> str:
    lines = text.split("\n")
    at = re.search(r"at line (\d+)", str(error))
    faulty = lines[int(at[1]) - 1 if at else -1]
    if re.match(r"[^#']*\"[^\"]*\\", faulty):
        return (
            "Between double quotes, a backslash begins an escape. Write a path with forward "
            "slashes, or in single quotes ('C:\\ponds\\pond.inp')."
        )
    for number, line in enumerate(lines, start=1):
        if any(char.isspace() and char not in " \t" for char in line.partition("#")[0]):
            return f"Line {number} has a no-break or other special space. Type it again."
    return _TOML_HINT


def _place(error: "ErrorDetails", document: dict[str, Any]) -> str:
    """Where the error lies, by the names that the user wrote."""
    words: list[str] = []
    node: Any = document
    for depth, key in enumerate(error["loc"]):
        if isinstance(key, int) and isinstance(node, list) and key < len(node):
            node = node[key]
            name = node.get("name") if isinstance(node, dict) else None
            label = repr(name) if isinstance(name, str) else f"number {key + 1}"
            words[-1] = f"[[{words[-1]}]] {label}" if depth == 1 else f"{words[-1]} {label}"
        elif isinstance(node, dict) and key in node:
            node = node[key]
            words.append(f"[{key}]" if depth == 0 and isinstance(node, dict) else str(key))
        elif error["type"] == "missing" and depth == len(error["loc"]) - 1:
            words.append(str(key))
    return "".join(f"{word}: " for word in words)


def _cause(error: "ErrorDetails") -> str:
    kind, given = error["type"], error["input"]
    if kind == "missing":
        return "this key is required. Add it."
    if kind in ("union_tag_invalid", "union_tag_not_found"):
        return "kind should be 'modbus-tcp', 'modbus-rtu', 'modbus-rtu-over-tcp' or 'mqtt'."
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return "it should be a table of keys. See docs/site-file.md."
    if kind == "list_type" and isinstance(given, dict):
        return "there can be several of these. Write the heading in double brackets, [[...]]."
    if kind == "too_long" and error["ctx"]["max_length"] == 2 and _has_split_number(given):
        return (
            f"{given!r:.60} should be two numbers. Write them with a decimal point, and no "
            "decimal comma or thousands separator."
        )
    wanted = error["msg"].replace("Input should", "it should").replace(" after validation", "")
    # An address may hold a secret.
    if isinstance(given, dict | list) or "://" in str(given) or "url" in error["loc"]:
        return f"{wanted}."
    hint = " Remove the quotes." if kind in ("float_type", "int_type", "bool_type") else ""
    return f"{wanted}, not {given!r:.60}.{hint if isinstance(given, str) else ''}"


def _has_split_number(given: object) -> bool:
    """A comma within a number leaves a whole one before it."""
    return isinstance(given, list) and any(isinstance(each, int) for each in given[:-1])
