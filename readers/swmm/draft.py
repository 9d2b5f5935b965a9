"""The site that a SWMM model describes."""

from collections.abc import Mapping, Sequence
from typing import Any

from controller.site.schema import MAX_BASINS, MAX_GATES
from hal.errors import InputError, suggest
from readers.swmm.backwater import add_lid, add_pipe_storage, backwater
from readers.swmm.basins import Table, basin_tables, set_targets, tidy
from readers.swmm.bottlenecks import pipe_limits
from readers.swmm.catchment import PERVIOUS_SHARE, catchments
from readers.swmm.flood_levels import keep_lid_above_target, lower_high_level, mark_spillways
from readers.swmm.links import LinkDrafter, UnusableError
from readers.swmm.network import FlawError, Network
from readers.swmm.notes import Notes, listed
from readers.swmm.routes import Exit, Routes

_LONGEST_TRAVEL_S = 7200.0
_UNUSED_SECTIONS = {
    "INFLOWS": "direct inflows",
    "DWF": "dry-weather flow",
    "RDII": "sewer infiltration",
    "GROUNDWATER": "groundwater",
    "LID_USAGE": "low-impact controls",
    "SNOWPACKS": "snow",
}


def draft_site(
    network: Network,
    gate_names: Sequence[str] | None,
    targets: Mapping[str | None, float],
    notes: Notes,
) -> dict[str, Any]:
    """The site file's units, basins, gates, outlets and limits."""
    basins = basin_tables(network, notes)
    routes = Routes(network, basins)
    gates = _chosen_gates(network, routes.exits(), gate_names)
    if len(basins) > MAX_BASINS:
        notes.leave_out(f"Storage without a gate, as a site holds at most {MAX_BASINS} basins.")
        basins = {way.basin: basins[way.basin] for way in gates}
        routes = Routes(network, basins)
    drained, exits = catchments(network, routes), routes.exits()
    behind = {
        node: backwater(
            network, routes, node, [w for w in exits if w.basin is node] + gates, drained
        )
        for node in basins
    }
    for node, table in basins.items():
        add_pipe_storage(routes, node, table, behind[node], notes)
        add_lid(node, table, behind[node], notes)
    set_targets(basins, {way.basin for way in gates}, targets, notes)
    drafter = LinkDrafter(network, routes, basins, notes)
    gate_tables, refused = _tables(drafter, gates, notes, needed=True)
    if refused and (gate_names or not gate_tables):
        raise InputError(
            f"{network.model.path}: {refused[0]} Choose other gates, or correct the model."
        )
    _finish_gates(gate_tables, notes)
    taken = {way.link for way in gates}
    fixed = [way for way in exits if way.link not in taken]
    outlet_tables, _ = _tables(drafter, fixed, notes, needed=False)
    gated = {way.basin for way in gate_tables}
    for node, table in basins.items():
        if node not in gated and node.row.key not in {name.upper() for name in targets if name}:
            table.pop("target_depth", None)
        ways = {way: t for way, t in (gate_tables | outlet_tables).items() if way.basin is node}
        keep_lid_above_target(node, table, notes)
        mark_spillways(routes, table, ways, outlet_tables)
        if node in gated:
            lower_high_level(node, table, ways, behind[node], notes)
        table["catchment"] = round(drained[node], 1)
        table["area"] = table.pop("area")
    limits = pipe_limits(network, routes, basins, gate_tables, notes)
    _note_the_rest(network, [*gates, *fixed], notes)
    return {
        "units": "us" if network.us else "si",
        "basins": list(basins.values()),
        "gates": list(gate_tables.values()),
        "outlets": list(outlet_tables.values()),
        "limits": limits,
    }


def _chosen_gates(network: Network, exits: list[Exit], names: Sequence[str] | None) -> list[Exit]:
    path = network.model.path
    orifices = {way.link.row.key: way for way in exits if way.link.kind == "orifice"}
    if not orifices:
        raise InputError(
            f"{path}: no orifice drains a storage node, so there is no gate to control. "
            "Model each gate as an orifice that leads out of its basin."
        )
    for name in names or ():
        if name.upper() not in orifices:
            link = network.links.get(name.upper())
            cause = f"{link} is not an orifice that drains a storage node"
            raise InputError(
                f"{path}: --gates: {cause if link else f'there is no link {name!r}'}. "
                + suggest(name, (way.link.row.name for way in orifices.values()))
            )
    wanted = {name.upper() for name in names} if names else orifices.keys()
    if len(wanted) > MAX_GATES:
        raise InputError(
            f"{path}: {len(wanted)} gates are over the limit of {MAX_GATES}. "
            "Choose fewer with --gates."
        )
    return [way for key, way in orifices.items() if key in wanted]


def _tables(
    drafter: LinkDrafter, ways: list[Exit], notes: Notes, *, needed: bool
) -> tuple[dict[Exit, Table], list[str]]:
    """The links that a site can hold, in the model's order, and why it cannot hold the others."""
    tables, refused = {}, []
    # The highest basins go first, so that a loop loses its uphill link.
    for way in sorted(ways, key=lambda way: (way.link.kind == "pump", -way.basin.invert)):
        try:
            tables[way] = drafter.table(way)
        except UnusableError as reason:
            refused.append(f"{way.link} cannot be used: {reason}.")
            notes.leave_out(f"{way.link}: {reason}.")
        except FlawError as error:
            if needed:
                raise
            notes.leave_out(error.flaw)
    return {way: tables[way] for way in ways if way in tables}, refused


def _finish_gates(gates: Mapping[Exit, Table], notes: Notes) -> None:
    for way, table in gates.items():
        if (hours := way.link.row.number(7, 0.0)) > 0:
            table["travel_s"] = min(tidy(3600 * hours), _LONGEST_TRAVEL_S)
        if way.approach:
            notes.assume(
                f"{way.link} sits in the wall of {way.basin}: the conduits between them lose no "
                "head, and add none."
            )


def _note_the_rest(network: Network, exits: list[Exit], notes: Notes) -> None:
    notes.assume(
        f"All rain on paved ground runs off, and {PERVIOUS_SHARE:.0%} of the rest. Where the "
        "network splits, runoff takes the lowest way, and shares ways that are level."
    )
    if not network.backwater:
        notes.assume("The model is not dynamic-wave, so tailwater has no effect. On site it may.")
    notes.assume("Climate, runoff lag, sensors and gate motors are at their defaults.")
    seen = {way.link for way in exits}
    strays = [k.row.name for k in network.links.values() if k.kind == "orifice" and k not in seen]
    if strays:
        notes.leave_out(f"Orifices that drain no basin of their own: {listed(strays)}.")
    if unused := [
        what for section, what in _UNUSED_SECTIONS.items() if network.model.rows(section)
    ]:
        notes.leave_out(f"The model's {', '.join(unused)}. The controller sees only their effect.")
    if network.model.rows("CONTROLS"):
        notes.leave_out("The model's control rules. Fixed outlets are taken to be fully open.")
    notes.leave_out("The pipes' delay, and other water that shares a pipe with a gate's.")
    notes.leave_out("Evaporation, seepage, and water above a basin's rim.")
