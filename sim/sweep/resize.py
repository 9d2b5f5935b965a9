"""The changes that give a SWMM model the sizes of a varied site file."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

from controller.hydraulics.storage import StorageCurve
from controller.site.load import SiteFile
from hal.errors import InputError
from hal.swmm.inp import Inp
from readers.swmm.network import Link, Network, Node, Row
from readers.swmm.storage import area_points
from sim.sweep.grid import Place
from sim.sweep.keys import BY_HAND

_SAME_LENGTH_M = 0.01
_SAME_VOLUME = 0.02
_SHAPES = {"circular": "CIRCULAR", "rectangular": "RECT_CLOSED"}
_PUMP_CURVES = {"lift": ("PUMP3", "PUMP5"), "depth": ("PUMP2", "PUMP4")}
# The first items of a row, with SWMM's defaults for those that may be left off.
_USUAL = {
    "ORIFICES": "- - - - - - NO",
    "WEIRS": "- - - - - - NO 0 0 YES",
    "XSECTIONS": "- - - 0 0 0",
}
_WEIR_COLUMNS = {
    "discharge_coefficient": 5,
    "end_contractions": 7,
    "end_coefficient": 8,
    "surcharges": 9,
}


class Splice(NamedTuple):
    """Words in the place of some in the named row."""

    section: str
    name: str
    start: int
    stop: int
    words: tuple[str, ...]


class Curve(NamedTuple):
    name: str
    form: str
    points: tuple[tuple[str, str], ...]


Edit = Splice | Curve


def apply_edits(model: Inp, edits: Iterable[Edit]) -> None:
    """Rows keep their order, which SWMM's arithmetic follows."""
    for edit in edits:
        if isinstance(edit, Curve):
            first, *rest = edit.points
            added = [(edit.name, edit.form, *first), *((edit.name, *point) for point in rest)]
            model.set_rows("CURVES", [*model.rows("CURVES"), *added])
            continue
        rows = model.rows(edit.section)
        row = next(row for row in rows if row[0] == edit.name)
        row += _USUAL.get(edit.section, "").split()[len(row) :]
        row[edit.start : edit.stop] = edit.words
        model.set_rows(edit.section, rows)


class Resizer:
    """Raises InputError where the model cannot follow, or differs from the site to begin with."""

    def __init__(self, base: SiteFile) -> None:
        self._base, self._network = base.table, Network(Inp(base.swmm_model()))
        self._metres = base.site.units.length.size
        self._scale = self._metres / self._network.metres
        """From the site's lengths to the model's."""

    def edits(self, varied: SiteFile, place: Place) -> list[Edit]:
        heading, item, key = place
        old, new = (getattr(table, heading)[item] for table in (self._base, varied.table))
        parts = self._network.nodes if heading == "basins" else self._network.links
        if (part := parts.get(old.name.upper())) is None:
            raise InputError(f"the SWMM model has no {old.name!r}. Use the model's names.")
        if isinstance(part, Node):
            return list(self._basin(part, key, old, new))
        return list(self._link(part, key, old, new))

    def _basin(self, node: Node, key: str, old: Any, new: Any) -> Iterator[Edit]:
        if node.kind != "storage":
            raise InputError(f"the model's {node} has no size of its own. Make it a storage node.")
        row, rim = node.row, old.full_depth * self._scale
        if key == "full_depth":
            self._require_same(key, old.full_depth, row.number(2))
            yield _cell(row, 2, new.full_depth * self._scale)
            return
        ours = StorageCurve(old.area).volume(old.full_depth)
        theirs = StorageCurve(area_points(self._network, row, rim)).volume(rim) / self._scale**3
        if not math.isclose(ours, theirs, rel_tol=_SAME_VOLUME):
            raise InputError(
                f"the basin holds {ours:,.0f} in the site file and {theirs:,.0f} in the model's "
                f"{node}, so its area is not that node's alone. Make them agree first."
            )
        # One pair means vertical walls, where SWMM would draw a line from the origin.
        points = new.area if len(new.area) > 1 else [*new.area, [new.full_depth, new.area[0][1]]]
        curve = self._curve(row, "STORAGE", points, self._scale**2)
        yield curve
        stop = 6 if row.word(4).startswith("TABULAR") else 8
        yield Splice(row.section, row.name, 4, stop, ("TABULAR", curve.name))

    def _link(self, link: Link, key: str, old: Any, new: Any) -> Iterable[Edit]:
        kind = getattr(old, "kind", "orifice")
        # An outlet may stand for a weir, whose crest and flap are still its own.
        if link.kind in ("orifice", "weir") and key == "offset":
            return [self._offset(link, old, new)]
        if link.kind in ("orifice", "weir") and key == "flap":
            if old.flap and link.row.word(6) != "YES":
                raise InputError(f"the flap is not on the model's {link}. {BY_HAND}")
            return [_cell(link.row, 6, new.flap)]
        if link.kind != kind:
            raise InputError(
                f"the site file's {kind} only stands for the model's {link}, which cannot follow "
                f"its {key}. {BY_HAND}"
            )
        if kind == "pump":
            return self._pump(link, key, new)
        return (self._weir if kind == "weir" else self._orifice)(link, key, old, new)

    def _offset(self, link: Link, old: Any, new: Any) -> Edit:
        if link.start.row.key != old.source.upper():
            raise InputError(f"the model's {link} does not start at {old.source}. {BY_HAND}")
        floor = link.start.invert
        self._require_same("offset", old.offset, link.inlet - floor)
        offset = new.offset * self._scale
        if self._network.backwater and floor + offset < link.end.invert - 1e-9:
            raise InputError(
                f"SWMM would lift the crest to the floor of {link.end}. Give an offset of "
                f"{(link.end.invert - floor) / self._scale:g} or more."
            )
        by_elevation = self._network.model.options().get("LINK_OFFSETS", "").upper()[:4] == "ELEV"
        return _cell(link.row, 4, offset + floor * by_elevation)

    def _orifice(self, link: Link, key: str, old: Any, new: Any) -> Iterator[Edit]:
        section = self._network.cross_section(link)
        if key == "mount":
            yield _cell(link.row, 3, new.mount.upper())
        elif key == "discharge_coefficient":
            yield _cell(link.row, 5, new.discharge_coefficient)
        elif section.word(1) != _SHAPES[old.shape]:
            raise InputError(
                f"it is {old.shape} in the site file and {section.word(1)} in the model. "
                "Make them agree first."
            )
        elif key == "height":
            yield _cell(section, 2, new.height * self._scale)
        else:
            yield _cell(section, 1, _SHAPES[new.shape])
            yield _cell(section, 3, new.width * self._scale if new.shape == "rectangular" else 0)

    def _weir(self, link: Link, key: str, old: Any, new: Any) -> Iterator[Edit]:
        section, value = self._network.cross_section(link), getattr(new, key, None)
        if link.row.word(3) != old.type.upper():
            raise InputError(
                f"it is {old.type} in the site file and {link.row.word(3)} in the model. "
                "Make them agree first."
            )
        if value is None:
            raise InputError(f"the model's {link} needs a {key}. Give numbers only.")
        if key == "discharge_coefficient" and link.row.word(12) not in ("", "*"):
            raise InputError(f"the model's {link} takes its coefficient from a curve. {BY_HAND}")
        if key in ("height", "width"):
            yield _cell(section, 2 if key == "height" else 3, value * self._scale)
        elif key == "side_slope":
            yield from (_cell(section, column, value) for column in (4, 5))
        else:
            # A weir's coefficient is in the root of a length per second.
            in_model = value * math.sqrt(self._scale) if key.endswith("coefficient") else value
            yield _cell(link.row, _WEIR_COLUMNS[key], in_model)

    def _pump(self, link: Link, key: str, new: Any) -> Iterator[Edit]:
        form = self._network.curve(link.row, 3)[0] if link.row.word(3) not in ("", "*") else ""
        if key != "curve" or form not in _PUMP_CURVES[new.curve_by]:
            raise InputError(f"the model's {link} cannot follow a change of {key}. {BY_HAND}")
        curve = self._curve(link.row, form, new.curve, self._scale**3 / self._network.flow_scale)
        yield curve
        yield _cell(link.row, 3, curve.name)

    def _curve(
        self, user: Row, form: str, points: Sequence[Sequence[float]], scale: float
    ) -> Curve:
        """A new one, since others may share the old."""
        taken = {row.key for row in self._network.rows("CURVES")}
        names = (f"{form}_{user.name}_{n}" for n in count(1))
        name = next(name for name in names if name.upper() not in taken)
        return Curve(
            name, form, tuple((_word(x * self._scale), _word(y * scale)) for x, y in points)
        )

    def _require_same(self, key: str, ours: float, in_model: float) -> None:
        if abs(ours - (theirs := in_model / self._scale)) * self._metres > _SAME_LENGTH_M:
            raise InputError(
                f"{key} is {ours:g} in the site file and {theirs:g} in the model. "
                "Make them agree first."
            )


def _cell(row: Row, column: int, value: str | float) -> Edit:
    return Splice(row.section, row.name, column, column + 1, (_word(value),))


def _word(value: str | float) -> str:
    if isinstance(value, bool):
        return "YES" if value else "NO"
    return value if isinstance(value, str) else f"{value:.12g}"
