"""Write a site file from a SWMM model, once it is known to pass `stormgate check`."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from controller.site.load import SiteFile, load_site
from hal.errors import InputError
from hal.files import replacing
from hal.swmm.inp import Inp
from readers.swmm.draft import draft_site
from readers.swmm.model_check import model_warnings
from readers.swmm.network import Network
from readers.swmm.notes import Notes, escaped

_LONGEST_NAME = 100


_WIDTH = 98
_HINTS = {
    "floor": "elevation",
    "target_depth": "the depth to hold; 0 is a dry pond",
    "min_depth": "the lowest to draw it ahead of a storm",
    "flood_depth": "where it floods what drains to it",
    "area": "[depth, water surface]",
    "catchment": "plan area times runoff coefficient",
    "curve": "[lift or depth, flow]",
    "offset": "above the floor",
    "tailwater": "elevation",
}
_LIMIT = """
# To cap the summed flow of some gates:
# [[limits]]
# gates = [{gate}]
# max_flow = 1.0
"""


def import_model(
    model: Path,
    out: Path,
    *,
    gates: Sequence[str] | None = None,
    targets: Mapping[str | None, float] | None = None,
    limits: Mapping[str, float] | None = None,
    force: bool = False,
) -> tuple[SiteFile, Notes]:
    """`targets` holds depths by basin name, and under None the depth for every other gated one.

    `limits` holds flows by link.
    """
    _require_free(model, out, force)
    notes = Notes()
    document = draft_site(Network(Inp(model)), gates, targets or {}, notes, limits or {})
    document["name"] = (
        "".join(filter(str.isprintable, model.stem)).strip()[:_LONGEST_NAME] or "site"
    )
    # The model's own name is kept, even if it is a link: the files it refers to lie beside that.
    place = model.parent.resolve() / model.name
    document["swmm"] = {"model": place.as_posix()}
    _leave_quick_wells_to_their_switches(document, model, notes)
    with _on_trial(document, model) as trial:
        # SWMM itself reads the model here.
        warnings = [*trial.warnings, *model_warnings(trial)]
    for warning in warnings:
        notes.warn(warning)
    document["swmm"] = {"model": _relative(place, out.parent.resolve()).as_posix()}
    with replacing(out) as file:
        file.write(site_text(document, str(notes)))
    return load_site(out), notes


def _require_free(model: Path, out: Path, force: bool) -> None:
    if out.suffix.lower() == ".inp" or (out.exists() and model.exists() and out.samefile(model)):
        raise InputError(f"{out}: --out names a SWMM model. Name the site file, such as site.toml.")
    if out.exists() and not out.is_file():
        raise InputError(f"{out}: --out must name a file, such as site.toml.")
    if os.path.lexists(out) and not force:
        raise InputError(f"{out}: it exists. Choose another --out, or add --force to replace it.")


def _leave_quick_wells_to_their_switches(
    document: dict[str, Any], model: Path, notes: Notes
) -> None:
    with _on_trial(document, model) as trial:
        site = trial.site
    for gate, table in zip(site.gates, document["gates"], strict=True):
        if gate.structure.lifts and gate.source in site.quick_basins:
            table |= {"offset": 0.0, "cuts_out": True, "failsafe_opening": 1.0}
            notes.warn(
                f"The well of pump {gate.name!r} is too small to be left for a period, so the pump "
                "is kept on, with cuts_out = true. It needs a low-level switch of its own."
            )


@contextmanager
def _on_trial(document: Mapping[str, Any], model: Path) -> Iterator[SiteFile]:
    with TemporaryDirectory(prefix="stormgate-") as folder:
        trial = Path(folder) / "site.toml"
        trial.write_text(site_text(document, ""), encoding="utf-8")
        try:
            site_file = load_site(trial)
        except InputError as error:
            cause = str(error).removeprefix(f"{trial}: ")
            raise InputError(f"{model}: a site file cannot hold this model: {cause}") from error
        yield site_file


def _relative(path: Path, folder: Path) -> Path:
    try:
        return Path(os.path.relpath(path, folder))
    except ValueError:  # another drive, on Windows
        return path


def site_text(document: Mapping[str, Any], notes: str) -> str:
    units = "ft, ft2, ft3/s" if document["units"] == "us" else "m, m2, m3/s"
    lines = [f"# Written by `stormgate init`, in {units}. docs/keys.md has every key.", "#"]
    lines += [f"# {line}".rstrip() for line in notes.split("\n")]
    lines += ["", *_pairs({key: document[key] for key in ("name", "units")})]
    lines += ["", "[swmm]", *_pairs(document["swmm"])]
    for heading in ("basins", "gates", "outlets", "barrels", "limits"):
        for table in document[heading]:
            lines += ["", f"[[{heading}]]", *_pairs(table)]
    return "\n".join(lines) + "\n" + _LIMIT.format(gate=_value(document["gates"][0]["name"]))


def _pairs(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if key == "comment":
            yield f"# {escaped(value)}"
            continue
        hint = f"  # {_HINTS[key]}" if key in _HINTS else ""
        line = f"{key} = {_value(value)}{hint}"
        if isinstance(value, list) and len(line) > _WIDTH:
            yield from (f"{key} = [{hint}", *(f"  {_value(item)}," for item in value), "]")
        else:
            yield line


def _value(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_value(k)} = {_value(v)}' for k, v in value.items())} }}"
    # JSON's strings, numbers and booleans are TOML's too.
    return escaped(json.dumps(value, ensure_ascii=False))
