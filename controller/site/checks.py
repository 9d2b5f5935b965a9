"""Nonsense that only shows when the site file's tables are read together."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import astuple
from graphlib import CycleError, TopologicalSorter

from controller.site.barrels import barrel_problems
from controller.site.device_checks import device_problems
from controller.site.link_schema import PumpTable
from controller.site.model import REACTION_PERIODS, Site, drowns
from controller.site.schema import BasinTable, SiteTable
from controller.site.structures import AnyLinkTable
from hal.errors import suggest


def problems(site: SiteTable) -> Iterator[str]:
    """What makes the site impossible to control. Later checks rely on the earlier ones."""
    yield from _repeats("[[basins]]", (basin.name for basin in site.basins))
    yield from _repeats("[[gates]] and [[outlets]]", (link.name for _, link in _links(site)))
    yield from _repeats("[[limits]]", (limit.name for limit in site.limits if limit.name))
    yield from _repeats("[[catchments]]", (each.name for each in site.catchments))
    yield from _repeats("[[barrels]]", (each.name for each in site.barrels))
    yield from _unknown_names(site)
    yield from _loops(site)
    basins = {basin.name: basin for basin in site.basins}
    for place, link in _links(site):
        yield from (f"{place}: {problem}" for problem in _geometry(link, basins))
    yield from barrel_problems(site)
    for outlet in site.outlets:
        basin = basins[outlet.source]
        if outlet.spillway and outlet.offset <= (basin.high_depth or basin.target_depth or 0):
            key = "high_depth" if basin.high_depth else "target_depth"
            yield (
                f"[[outlets]] {outlet.name!r}: a spillway's offset must be above the {key} of "
                f"{basin.name!r}. Lower that, or remove `spillway` if water is meant to leave here."
            )
    for basin in site.basins:
        if basin.holds and not any(gate.source == basin.name for gate in site.gates):
            yield (
                f"[[basins]] {basin.name!r}: no gate drains it, so it cannot hold or release. "
                "Give it a gate, or remove hold_h and drain_within_h."
            )
    if all(basin.target_depth is None for basin in site.basins):
        yield "[[basins]]: none has a target_depth. Give one to a gated basin (0 for a dry pond)."
    yield from _watershed_problems(site)
    yield from device_problems(site)


def doubts(site: SiteTable) -> Iterator[str]:
    """What can be controlled, but is probably not what was meant."""
    links = site.links
    for basin in site.basins:
        place = f"[[basins]] {basin.name!r}"
        exits = [link for link in links if link.source == basin.name]
        gated = any(gate.source == basin.name for gate in site.gates)
        target = basin.target_depth
        if not exits:
            yield f"{place}: no gate or outlet drains it."
        elif target is None:
            if gated:
                yield f"{place}: it has a gate and no target_depth, so it is steered to empty."
        elif not gated:
            yield f"{place}: it has a target_depth and no gate of its own."
        elif target < min(link.offset for link in exits):
            yield f"{place}: its target_depth lies below its lowest opening."
    for basin in site.basins:
        has_a_gate = any(
            gate.source == basin.name and gate.offset < (basin.target_depth or 0)
            for gate in site.gates
        )
        if has_a_gate and "min_depth" not in basin.model_fields_set:
            yield (
                f"[[basins]] {basin.name!r}: it has no min_depth, so a false alarm of rain could "
                "empty it. Set the lowest that it may be drawn, or 0 to allow that."
            )
    watched = {gate.name for gate in site.gates if gate.watchdog_s}
    for number, limit in enumerate(site.limits, start=1):
        if limit.strict and 0 < len(watched.intersection(limit.gates)) < len(limit.gates):
            yield (
                f"[[limits]] number {number}: only some of its gates have a watchdog_s. In an "
                "outage those go to fail-safe while the others stay put, which can pass the limit."
            )
    if not any(basin.catchment for basin in site.basins):
        yield "[[basins]]: none has a catchment, so the design expects no rain."


def missing_broker(site: SiteTable) -> Iterator[str]:
    if (site.gateways or site.coordinator) and not site.telemetry:
        yield "it has no [telemetry], so no report or allowance can pass. Add the broker."


def weak_pumps(site: Site) -> Iterator[str]:
    for gate in site.gates:
        if gate.structure.lifts and site.most_flow(gate) <= 0:
            yield (
                f"[[gates]] {gate.name!r}: by its curve it cannot lift the water even from the "
                "rim. Check `curve` and `tailwater`."
            )


def slow_periods(site: Site) -> Iterator[str]:
    for i, fill_s in site.quick_basins.items():
        basin = site.basins[i]
        is_kept_open = any(site.stays_open(j) for j in site.gates_of[i])
        outcome = (
            "its gates are kept open" if is_kept_open else "it may overflow before a gate opens"
        )
        yield (
            f"[[basins]] {basin.name!r}: it can fill in {fill_s:.0f} s, so a period of "
            f"{site.period_s} s is too long to control it, and {outcome}. "
            f"Set period_s to {max(int(fill_s / REACTION_PERIODS), 1)} or less."
        )


def tight_deadlines(site: Site) -> Iterator[str]:
    """By the flow with the basin at its rim, so a deadline that passes may still be tight."""
    for i, basin in enumerate(site.basins):
        if not basin.hold:
            continue
        place, (hold_s, within_s) = f"[[basins]] {basin.name!r}", astuple(basin.hold)
        flow = sum(site.working_flows[j] for j in site.gates_of[i])
        volume = basin.high_volume - basin.aim_volume
        if any(site.stays_open(j) for j in site.gates_of[i]):
            yield f"{place}: it fills too fast to hold a storm, so hold_h has no effect."
        elif flow and volume / flow > within_s - hold_s:
            outcome = "miss its deadline" if volume / flow > within_s else "be held for less"
            yield (
                f"{place}: when full it takes at least {volume / flow / 3600:.0f} h to drain, so a "
                f"large storm will {outcome}. Raise drain_within_h, or any limit on its gates."
            )


def coarse_gates(site: Site) -> Iterator[str]:
    """A limit holds at every moment, so pulses cannot keep to it."""
    for number, limit in enumerate(site.limits, start=1):
        for gate in (site.gates[j] for j in limit.gates):
            basin, levels = site.basins[gate.source], [b.floor + b.aim for b in site.basins]
            levels[gate.source] = basin.floor + basin.high_depth
            if (least := gate.outflow(gate.least_setting, gate.heads(levels))) > limit.max_flow:
                until = "even in a flood" if limit.strict else "until it is about to overflow"
                yield (
                    f"[[gates]] {gate.name!r}: at high water it cannot pass less than "
                    f"{site.units.flow.show(least)}, which is over [[limits]] number {number}. So "
                    f"{basin.name!r} will not drain through it {until}. Raise max_flow, or fit a "
                    "smaller device or one that can throttle."
                )


def _links(site: SiteTable) -> Iterator[tuple[str, AnyLinkTable]]:
    for n, link in enumerate(site.links):
        yield f"[[{'gates' if n < len(site.gates) else 'outlets'}]] {link.name!r}", link


def _repeats(place: str, names: Iterable[str]) -> Iterator[str]:
    for name, count in Counter(name.upper() for name in names).items():
        if count > 1:
            yield f"{place}: the name {name!r} appears {count} times. Use each name once."


def _unknown_names(site: SiteTable) -> Iterator[str]:
    basins = [basin.name for basin in site.basins]
    gates = [gate.name for gate in site.gates]
    for place, link in _links(site):
        for key, name in (("from", link.source), ("to", link.to)):
            if name is not None and name not in basins:
                yield f"{place}: {key}: there is no basin {name!r}. {suggest(name, basins)}"
    for land in site.catchments:
        if land.to is not None and land.to not in basins:
            fix = suggest(land.to, basins)
            yield f"[[catchments]] {land.name!r}: to: there is no basin {land.to!r}. {fix}"
    for number, limit in enumerate(site.limits, start=1):
        place = f"[[limits]] number {number}"
        yield from _repeats(place, limit.gates)
        for name in limit.gates:
            if name not in gates:
                yield f"{place}: there is no gate {name!r}. {suggest(name, gates)}"
        for name in limit.travel_h.keys() - basins:
            yield f"{place}: travel_h: there is no basin {name!r}. {suggest(name, basins)}"
        if limit.travel_h and site.swmm and not limit.link:
            yield f"{place}: its flow must be found in the SWMM model. Add link, with its name."


def _watershed_problems(site: SiteTable) -> Iterator[str]:
    soft = [each.name for each in site.limits if each.name and each.gates and not each.strict]
    for name in site.coordinator.limits if site.coordinator else ():
        if name not in soft:
            yield f"[coordinator]: there is no soft limit on gates {name!r}. {suggest(name, soft)}"
    if not site.gateways:
        return
    if site.coordinator:
        yield "it has both [[gateways]] and [coordinator]. A file is one or the other: remove one."
    if site.sensors or site.actuators or site.tailwaters:
        yield "a coordinator has no sensors or actuators. Move them to their gateways' files."
    yield from _repeats("[[gateways]]", (site.name, *(each.name for each in site.gateways)))
    yield from _repeats("[[gateways]]", (name for each in site.gateways for name in each.basins))
    basins = [basin.name for basin in site.basins]
    owners = {name: each.name for each in site.gateways for name in each.basins}
    for name, owner in owners.items():
        if name not in basins:
            yield f"[[gateways]] {owner!r}: there is no basin {name!r}. {suggest(name, basins)}"
    for gate in site.gates:
        if gate.source not in owners:
            yield f"[[gateways]]: none runs basin {gate.source!r}. Add it to one's basins."


def _loops(site: SiteTable) -> Iterator[str]:
    order: TopologicalSorter[str] = TopologicalSorter()
    for _, link in _links(site):
        if link.to is not None:
            order.add(link.to, link.source)
    try:
        order.prepare()
    except CycleError as error:
        path = " -> ".join(error.args[1])
        yield f"the basins drain in a loop: {path}. Correct `from` and `to` along it."


def _geometry(link: AnyLinkTable, basins: dict[str, BasinTable]) -> Iterator[str]:
    source = basins[link.source]
    rim = source.floor + source.full_depth
    if link.offset >= source.full_depth:
        yield (
            f"offset {link.offset:g} is not below the rim of {source.name!r}. "
            "Lower it: it is a height above the floor, not an elevation."
        )
    if isinstance(link, PumpTable):
        return
    if link.tailwater is not None and drowns(link.tailwater, rim, link.free_fall):
        yield (
            f"tailwater {link.tailwater:g} is not below the rim of {source.name!r} ({rim:g}), "
            "so nothing could leave. Give both as elevations from one datum."
        )
    if link.to is not None:
        sink = basins[link.to]
        if drowns(sink.floor + (sink.target_depth or 0), rim, link.free_fall):
            yield (
                f"the water in {sink.name!r} stands above the rim of {source.name!r}, so this "
                "would run uphill. Check `from`, `to` and both floors."
            )
