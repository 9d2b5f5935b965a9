"""From a link's table to what moves its water, in SI."""

import math

from controller.hydraulics.orifice import Orifice
from controller.hydraulics.pump import Pump
from controller.hydraulics.structure import Structure
from controller.hydraulics.weir import Weir
from controller.site.link_schema import OpeningTable, OrificeTable, PumpTable, WeirTable
from controller.site.units import Units

# Of a sharp crest and a sharp notch, in m^0.5/s.
_CREST, _NOTCH = 1.84, 1.38

AnyLinkTable = OpeningTable | WeirTable | PumpTable


def to_structure(table: AnyLinkTable, floor: float, units: Units) -> Structure:
    """`floor` is that of the basin that it drains, in the site's unit."""
    if isinstance(table, PumpTable):
        return _pump(table, floor, units)
    if isinstance(table, WeirTable):
        return _weir(table, units.length.size)
    return Orifice(
        mount=table.mount,
        shape=table.shape,
        height=table.height * units.length.size,
        width=(table.width or table.height) * units.length.size,
        discharge_coefficient=table.discharge_coefficient,
        flap=table.flap,
        free_fall=table.free_fall,
        on_off=isinstance(table, OrificeTable) and table.on_off,
    )


def _weir(table: WeirTable, length: float) -> Weir:
    def in_si(coefficient: float | None, default: float) -> float:
        return default if coefficient is None else coefficient * math.sqrt(length)

    is_notch = table.type == "v-notch"
    return Weir(
        type=table.type,
        height=table.height * length,
        width=0.0 if is_notch else table.width * length,
        coefficient=in_si(table.discharge_coefficient, _NOTCH if is_notch else _CREST),
        side_slope=table.width / (2 * table.height) if is_notch else table.side_slope,
        end_coefficient=in_si(table.end_coefficient, _NOTCH),
        contractions=table.end_contractions,
        surcharges=table.surcharges,
        flap=table.flap,
        free_fall=table.free_fall,
        on_off=table.on_off,
    )


def _pump(table: PumpTable, floor: float, units: Units) -> Pump:
    length, by_lift = units.length.size, table.curve_by == "lift"
    outlet = -math.inf
    if table.to is not None and table.tailwater is not None:
        outlet = (table.tailwater - floor - table.offset) * length
    return Pump(
        levels=tuple((x if by_lift else x - table.offset) * length for x, _ in table.curve),
        flows=tuple(flow * units.flow.size for _, flow in table.curve),
        by_lift=by_lift,
        stepped=table.stepped,
        min_speed=table.min_speed,
        affinity=table.affinity_laws,
        outlet=outlet,
    )
