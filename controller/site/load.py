"""Read a site file, and say in one message what is wrong with it."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from controller.site.checks import doubts, problems, slow_periods, tight_deadlines, weak_pumps
from controller.site.convert import to_site
from controller.site.model import Site
from controller.site.schema import SiteTable
from controller.site.wiring import to_wiring
from hal.errors import InputError
from hal.field.wiring import Wiring
from hal.files import read_text

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_MAX_MEGABYTES = 5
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

    def swmm_model(self) -> Path:
        if self.table.swmm is None:
            raise InputError(
                f'{self.path}: this needs a SWMM model. Add [swmm] with model = "FILE.inp".'
            )
        return self.path.parent / self.table.swmm.model.replace("\\", "/")

    def wiring(self) -> Wiring:
        if not self.table.actuators:
            raise InputError(
                f"{self.path}: it names no devices. Add [buses], [sensors] and [actuators] "
                "(see docs/devices.md), or use `stormgate run --sim` to control the SWMM model."
            )
        return to_wiring(self.table, self.path.parent)


def load_site(path: Path) -> SiteFile:
    text = read_text(path, max_megabytes=_MAX_MEGABYTES)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}. {_hint(text)}") from error
    try:
        table = SiteTable.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {_place(first, document)}{_cause(first)}") from error
    if problem := next(problems(table), None):
        raise InputError(f"{path}: {problem}")
    site = to_site(table)
    if problem := next(weak_pumps(site), None):
        raise InputError(f"{path}: {problem}")
    return SiteFile(
        path, table, site, (*doubts(table), *slow_periods(site), *tight_deadlines(site))
    )


def _hint(text: str) -> str:
    for number, line in enumerate(text.split("\n"), start=1):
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
    wanted = error["msg"].replace("Input should", "it should").replace(" after validation", "")
    if isinstance(given, dict | list):
        return f"{wanted}."
    hint = " Remove the quotes." if kind in ("float_type", "int_type", "bool_type") else ""
    return f"{wanted}, not {given!r:.60}.{hint if isinstance(given, str) else ''}"
