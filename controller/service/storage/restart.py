"""Carrying on after a restart: what is saved, what of it still holds, and what time it is."""

from collections.abc import Mapping
from datetime import datetime
from itertools import zip_longest
from typing import NamedTuple

import structlog

from controller.design.facts import Fact, changes, has_same_parts, site_facts
from controller.learning.learning import Learning
from controller.service.alarms import Alarm, OpenAlarm, Shelf
from controller.site.model import Site
from controller.state import STALE_AFTER_S, State, initial_state
from controller.supervision.orders import Orders, Override
from hal.clock import Clock, Mark
from hal.port import Reading, Snapshot

_LONGEST_USUAL_OUTAGE_S = 86_400.0

_log = structlog.get_logger()


class Bookmark(NamedTuple):
    """Where the service had got to. It stays of use when the state does not."""

    number: int
    time_s: float
    """The controller's time at the mark."""
    mark: Mark
    alarms: tuple[OpenAlarm, ...]
    unacknowledged: tuple[Alarm, ...] = ()
    shelves: tuple[Shelf, ...] = ()
    stopped: bool = False
    """Whether the service was asked to stop here."""
    utc: datetime | None = None
    """The site's date at the mark."""


class Memory(NamedTuple):
    state: State
    snapshot: Snapshot | None = None


class Saved(NamedTuple):
    bookmark: Bookmark
    memory: Memory | None
    """None if it could not be read."""
    facts: Mapping[str, Fact]
    """Of the site that it was saved for."""


class Start(NamedTuple):
    memory: Memory
    number: int = 0
    offset_s: float = 0.0
    """The controller's time, less the clock's."""
    bookmark: Bookmark | None = None
    news: tuple[str, ...] = ("The service started for the first time.",)
    """For the event log."""


def start_from(saved: Saved | None, site: Site, clock: Clock) -> Start:
    if saved is None:
        return Start(Memory(initial_state(site)))
    bookmark, now = saved.bookmark, clock.mark()
    downtime_s = now.since(bookmark.mark)
    offset_s = bookmark.time_s + (downtime_s or 0.0) - clock.monotonic()
    memory, reason = _what_still_holds(saved, site, now)
    away = "an unknown time" if downtime_s is None else f"{downtime_s / 60:.1f} min"
    news = [
        f"The service started, {away} after {'a stop' if bookmark.stopped else 'its last cycle'}."
    ]
    if reason:
        _log.warning("state discarded", reason=reason)
        news[0] += f" Its estimate begins afresh, since {reason}."
    else:
        _log.info("state resumed", downtime_s=round(downtime_s or 0.0, 1))
    if saved.memory:
        orders = saved.memory.state.orders
        if downtime_s is None:
            orders = _surely_in_force(orders, bookmark, now)
        orders, dropped = carried_orders(orders, saved.facts, site)
        learning = memory.state.learning if site.learns else Learning()
        # Limits may have been edited, and a coordinator soon sends another allowance.
        state = memory.state._replace(
            orders=orders, standing=None, learning=learning, allowance=None
        )
        memory = memory._replace(state=state)
        _log_orders(orders, dropped)
        news += dropped
    return Start(memory, bookmark.number, offset_s, bookmark, tuple(news))


def _log_orders(kept: Orders, dropped: list[str]) -> None:
    """Targets and laws never expire, so whoever gave them, or edits the site file, must be told."""
    if kept.targets or kept.law:
        advice = "They outrank the site file until set to default."
        _log.warning("orders kept", targets=len(kept.targets), law=kept.law, advice=advice)
    if dropped:
        _log.warning("orders dropped", orders=dropped, advice="Give them again if still wanted.")


def _what_still_holds(saved: Saved, site: Site, now: Mark) -> tuple[Memory, str]:
    """Orders aside. With it comes the reason why it is not all, if it is not."""
    fresh, memory, downtime_s = initial_state(site), saved.memory, now.since(saved.bookmark.mark)
    if changed := changes(saved.facts, site):
        if memory and has_same_parts(saved.facts, site) and _fits(memory.state, site):
            gauges = memory.state.gauges.after_a_break()
            fresh = fresh._replace(
                gauges=gauges,
                timers=memory.state.timers,
                exercises=memory.state.outdated(site).exercises,
            )
        return Memory(fresh), f"the site has changed: {changed[0]}"
    if memory is None or not _fits(memory.state, site):
        return Memory(fresh), "it cannot be read"
    if downtime_s is None:
        reason = "its age is unknown: the machine has rebooted, and nothing vouches for the date"
    elif (age_s := _age_s(saved.bookmark, memory) + downtime_s) > STALE_AFTER_S + site.period_s:
        reason = f"it is {age_s / 3600:.1f} hours old"
    else:
        return memory, ""
    return Memory(memory.state.outdated(site)), reason


def _surely_in_force(orders: Orders, bookmark: Bookmark, now: Mark) -> Orders:
    """After an outage of unknown length. Someone may be relying on an override with days to run."""
    least_s = max(now.wall_s - bookmark.mark.wall_s, now.uptime_s)
    overrides = (
        each and each._replace(until_s=each.until_s - least_s) for each in orders.overrides
    )
    lasting_s = bookmark.time_s + _LONGEST_USUAL_OUTAGE_S
    return orders._replace(
        overrides=tuple(each if each and each.until_s > lasting_s else None for each in overrides)
    )


def _age_s(bookmark: Bookmark, memory: Memory) -> float:
    """At the bookmark. A stop moves that on, though nothing has been read."""
    return bookmark.time_s - memory.snapshot.time_s if memory.snapshot else 0.0


def _fits(state: State, site: Site) -> bool:
    of_gates = (state.actuators, state.modes, state.orders.overrides, state.gauges.tailwaters)
    return {len(part) for part in of_gates} == {len(site.gates)}


def continued(snapshot: Snapshot, last: Snapshot | None, offset_s: float) -> Snapshot:
    """The snapshot in the controller's time. A port counts time and ages from its own start."""
    snapshot = snapshot._replace(time_s=snapshot.time_s + offset_s)
    if last is None:
        return snapshot
    passed_s = snapshot.time_s - last.time_s

    def aged(now: Reading, before: Reading | None) -> Reading:
        if now.value is not None or before is None:
            return now
        return now._replace(age_s=max(now.age_s, before.age_s + passed_s))

    return snapshot._replace(
        depths=tuple(map(aged, snapshot.depths, last.depths)),
        gates=tuple(
            now._replace(
                position=now.position and aged(now.position, before.position),
                tailwater=now.tailwater and aged(now.tailwater, before.tailwater),
            )
            for now, before in zip(snapshot.gates, last.gates, strict=True)
        ),
        flows=tuple(
            now and aged(now, before)
            for now, before in zip_longest(snapshot.flows, last.flows[: len(snapshot.flows)])
        ),
        rain=snapshot.rain and aged(snapshot.rain, last.rain),
        floats=tuple(
            now and aged(now, before)
            for now, before in zip_longest(snapshot.floats, last.floats[: len(snapshot.floats)])
        ),
        air_pressure=snapshot.air_pressure and aged(snapshot.air_pressure, last.air_pressure),
    )


def carried_orders(
    orders: Orders, recorded: Mapping[str, Fact], site: Site
) -> tuple[Orders, list[str]]:
    """Those that still make sense, and a sentence for each that does not."""
    facts, dropped = site_facts(site), []
    gates = [gate.name for gate in site.gates]
    overrides: list[Override | None] = [None] * len(gates)
    for name, override in zip(_names(recorded, "from of "), orders.overrides, strict=False):
        if override is None:
            continue
        labels = f"from of {name}", f"to of {name}"
        noun = "pump" if recorded.get(f"form of {name}") == "pump" else "gate"
        if name not in gates:
            why = "there is no such gate now"
        elif any(recorded[label] != facts[label] for label in labels):
            why = "it joins other basins now"
        elif (gate := site.gates[gates.index(name)]).noun != noun:
            why = "it is another kind of gate now"
        elif gate.at_most(override.opening) != override.opening:
            why = "it has no such setting now"
        else:
            overrides[gates.index(name)] = override
            continue
        dropped.append(f"The override of {name} was dropped: {why}.")
    basins, before, targets = (
        [basin.name for basin in site.basins],
        _names(recorded, "floor of basin "),
        [],
    )
    for name, depth in ((before[i], depth) for i, depth in orders.targets if 0 <= i < len(before)):
        i = basins.index(name) if name in basins else None
        if i is None or not site.basins[i].admits_target(depth) or site.drowns_a_feeder(i, depth):
            why = "there is no such basin now" if i is None else "it no longer fits the basin"
            shown = site.units.length.show(depth)
            dropped.append(f"The operator's target of {shown} for {name} was dropped: {why}.")
        else:
            targets.append((i, depth))
    return Orders(tuple(overrides), tuple(sorted(targets)), orders.law), dropped


def _names(facts: Mapping[str, Fact], prefix: str) -> list[str]:
    """In the site's order, in which gates come before outlets."""
    return [label.removeprefix(prefix) for label in facts if label.startswith(prefix)]
