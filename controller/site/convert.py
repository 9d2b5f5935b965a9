"""From the site file's tables to the SI site."""

import math
from dataclasses import fields, replace

from controller.hydraulics.storage import StorageCurve
from controller.site.barrels import through_barrel
from controller.site.gateway_schema import GatewayTable
from controller.site.gateways import Gateway
from controller.site.gauge import LevelSensor
from controller.site.land import basin_land
from controller.site.limit_schema import LimitTable
from controller.site.link_schema import GateTable, PumpTable, WeirTable
from controller.site.model import (
    Actuator,
    Basin,
    Battery,
    Climate,
    Gate,
    Hold,
    Limit,
    Link,
    Site,
)
from controller.site.places import Place
from controller.site.schema import BasinTable, SiteTable
from controller.site.structures import AnyLinkTable, to_structure
from controller.site.units import INCH, UNIT_SYSTEMS, Units
from controller.site.wiring import wired_sensor

_YEAR_S = 365.25 * 86_400
_ANNUAL_RAIN = 35 * INCH
_LEVEL_NOISE = 0.002
_JUMP_SHARE = 0.03
# By whether the basin holds storms, and so has lost the safety of an open gate.
_FAILSAFE_AFTER_S = {False: 9000.0, True: 3600.0}
_CLOUDBURST = 0.2 / 3600
_GRAVITY = 9.81
_RELEASE_H = 48.0
# Not every inflow is in the site file, so any basin is allowed to fill this fast.
_QUICKEST_FILL_S = 1200.0


def to_site(table: SiteTable) -> Site:
    units = UNIT_SYSTEMS[table.units]
    basins = tuple(_basin(basin, table, units) for basin in table.basins)
    gate_index = {gate.name: i for i, gate in enumerate(table.gates)}
    annual_rain = table.climate.annual_rain
    mean_rain = (_ANNUAL_RAIN if annual_rain is None else annual_rain * units.rain.size) / _YEAR_S
    length, links = units.length.size, [_link(each, table, units) for each in table.links]
    gates = [
        _gate(gate, link, gate.name in table.tailwaters)
        for gate, link in zip(table.gates, links, strict=False)
    ]
    bare = [*gates, *links[len(gates) :]]
    outlets = tuple(through_barrel(way, bare, table, length) for way in links[len(gates) :])
    return Site(
        name=table.name,
        units=units,
        period_s=table.period_s,
        basins=basins,
        gates=tuple(through_barrel(gate, bare, table, length) for gate in gates),
        outlets=outlets,
        limits=tuple(
            Limit(
                gates=tuple(gate_index[name] for name in limit.gates),
                max_flow=limit.max_flow * units.flow.size,
                strict=limit.strict,
                name=_limit_name(limit, table),
                is_a_share=bool(table.coordinator and limit.name in table.coordinator.limits),
            )
            for limit in table.limits
            if limit.gates
        ),
        places=tuple(_place(limit, table, units) for limit in table.limits if limit.travel_h),
        climate=Climate(mean=mean_rain, variance=(table.climate.variation * mean_rain) ** 2),
        law=table.control.law,
        solvers=tuple(table.control.solvers),
        horizon_s=3600 * table.control.horizon_h,
        smoothing=table.control.smoothing,
        forecast_factor=table.control.forecast_safety_factor,
        storm_reserve_s=3600 * table.control.storm_reserve_h,
        overflow_cost=table.control.overflow_cost,
        spillways=tuple(way for way, t in zip(outlets, table.outlets, strict=True) if t.spillway),
        learns=table.control.learning,
        gateways=tuple(_gateway(each, table) for each in table.gateways),
        is_a_gateway=table.coordinator is not None,
        battery=Battery(table.battery.low_v, table.battery.critical_v) if table.battery else None,
    )


def _gateway(gateway: GatewayTable, site: SiteTable) -> Gateway:
    basins = [i for i, basin in enumerate(site.basins) if basin.name in gateway.basins]
    gates = [j for j, gate in enumerate(site.gates) if gate.source in gateway.basins]
    return Gateway(gateway.name, tuple(basins), tuple(gates))


def with_its_land(table: SiteTable) -> SiteTable:
    """Each basin takes from its [[catchments]] what it does not state itself."""
    basins, area = [], UNIT_SYSTEMS[table.units].area.size
    for basin in table.basins:
        if own := [each for each in table.catchments if each.to == basin.name]:
            shedding, lag_s = basin_land(own)
            found = {"catchment": shedding / area, "runoff_lag_s": lag_s}
            unset = {key: found[key] for key in found.keys() - basin.model_fields_set}
            basin = basin.model_copy(update=unset)
        basins.append(basin)
    return table.model_copy(update={"basins": basins})


def _limit_name(limit: LimitTable, site: SiteTable) -> str:
    """The same gates may have a strict limit and a soft one."""
    name = limit.name or " + ".join(limit.gates)
    alike = [each for each in site.limits if (each.name or " + ".join(each.gates)) == name]
    return name if limit.name or len(alike) == 1 else f"{name} at {limit.max_flow:g}"


def _place(limit: LimitTable, site: SiteTable, units: Units) -> Place:
    names = [basin.name for basin in site.basins]
    return Place(
        name=limit.name or "",
        link=limit.link,
        max_flow=limit.max_flow * units.flow.size,
        travel_s=tuple((names.index(name), 3600 * hours) for name, hours in limit.travel_h.items()),
        catchment=limit.catchment * units.area.size,
        has_gauge=limit.name in site.gauges,
    )


def default_high_depth(target: float, overflow_depth: float) -> float:
    return max(0.8 * overflow_depth, (overflow_depth + target) / 2)


def holding_high_depth(target: float, spillway: float, flood_depth: float) -> float:
    """A basin that holds storms may fill almost to a spillway that has freeboard over it."""
    nearly = min(target + 0.98 * (spillway - target), default_high_depth(target, flood_depth))
    return max(nearly, default_high_depth(target, spillway))


def _basin(table: BasinTable, site: SiteTable, units: Units) -> Basin:
    length, area = units.length.size, units.area.size
    full, target = table.full_depth, table.target_depth
    crests = [way.offset for way in site.outlets if way.spillway and way.source == table.name]
    flood = table.flood_depth or full
    overflow = min([flood, *crests])
    hold, high = _hold(table), default_high_depth(target or 0.0, overflow)
    high = table.high_depth or (
        holding_high_depth(target or 0.0, overflow, flood) if hold else high
    )
    storage = StorageCurve([(depth * length, surface * area) for depth, surface in table.area])
    sensor = _sensor(table, site, storage, min([full, *crests]), units)
    wired = wired_sensor(site, table.name)
    second, trip = (wired.second, wired.high_float) if wired else (None, None)
    first = site.sensors.get(table.name)
    return Basin(
        name=table.name,
        floor=table.floor * length,
        full_depth=full * length,
        target_depth=None if target is None else target * length,
        min_depth=table.min_depth * length,
        high_depth=high * length,
        flood_depth=flood * length,
        overflow_depth=overflow * length,
        storage=storage,
        catchment=table.catchment * area,
        runoff_lag_s=table.runoff_lag_s,
        sensor=_paced(sensor, first.interval_s if first else None, site.period_s),
        hold=hold,
        second=_paced(sensor, second.interval_s, site.period_s) if second else None,
        float_depth=(trip.depth or high) * length if trip else None,
        hold_depth=None if table.hold_depth is None else table.hold_depth * length,
        seepage=table.seepage * units.rain.size / 86_400,
    )


def _paced(sensor: LevelSensor, interval_s: float | None, period_s: int) -> LevelSensor:
    return (
        replace(sensor, interval_s=interval_s) if interval_s and interval_s > period_s else sensor
    )


def _hold(table: BasinTable) -> Hold | None:
    if not table.holds:
        return None
    hold_h = table.hold_h or 0.0
    return Hold(3600 * hold_h, 3600 * (table.drain_within_h or hold_h + _RELEASE_H))


def _sensor(
    table: BasinTable, site: SiteTable, storage: StorageCurve, crest: float, units: Units
) -> LevelSensor:
    """Unless told, the fastest rise is a cloudburst with every inlet open, and the fastest fall
    is twice what can pass under the `crest`, which is the lowest spillway's or the rim."""
    length, full = units.length.size, table.full_depth * units.length.size
    area, links = storage.volume(full) / full, site.links
    inflow = _CLOUDBURST * table.catchment * units.area.size
    inflow += sum(_most_flow(link, full, units) for link in links if link.to == table.name)
    ways_out = [link for link in links if link.source == table.name and link.offset < crest]
    outflow = 2 * sum(_most_flow(link, full, units) for link in ways_out)
    rise, fall, blind_s = table.max_rise_per_hour, table.max_fall_per_hour, table.failsafe_after_s
    return LevelSensor(
        fitted=not site.actuators or table.name in site.sensors,
        noise=table.level_noise * length if table.level_noise else _LEVEL_NOISE,
        jump=table.level_jump * length if table.level_jump else _JUMP_SHARE * full,
        max_rise=rise * length / 3600 if rise else max(inflow / area, full / _QUICKEST_FILL_S),
        max_fall=fall * length / 3600 if fall else outflow / area,
        no_echo=None if table.no_echo_depth is None else table.no_echo_depth * length,
        failsafe_after_s=_FAILSAFE_AFTER_S[table.holds] if blind_s is None else blind_s,
        crest=crest * length if crest < table.full_depth else math.inf,
    )


def _most_flow(link: AnyLinkTable, head: float, units: Units) -> float:
    if isinstance(link, PumpTable):
        return max(flow for _, flow in link.curve) * units.flow.size
    if isinstance(link, WeirTable):
        return to_structure(link, 0.0, units).flow(1.0, head, 0.0)
    area = link.height * (link.width or link.height) * units.area.size
    return link.discharge_coefficient * area * math.sqrt(2 * _GRAVITY * head)


def _gate(table: GateTable, link: Link, gauged: bool) -> Gate:
    stop = table.failsafe_opening if table.stop_opening == "failsafe" else table.stop_opening
    actuator = Actuator(
        travel_s=table.travel_s,
        deadband=table.deadband,
        min_opening=0.0,
        max_step=1.0,
        starts_per_hour=table.starts_per_hour,
        failsafe=table.failsafe_opening,
        on_stop=None if stop == "hold" else stop,
        watchdog_s=table.watchdog_s,
    )
    if isinstance(table, PumpTable):
        times = table.min_run_s, table.min_rest_s
        actuator = replace(
            actuator, min_run_s=times[0], min_rest_s=times[1], cuts_out=table.cuts_out
        )
    else:
        actuator = replace(actuator, min_opening=table.min_opening, max_step=table.max_step)
        actuator = replace(
            actuator, exercise_s=table.exercise_days and 86_400 * table.exercise_days
        )
    return Gate(
        **{field.name: getattr(link, field.name) for field in fields(Link)},
        actuator=actuator,
        has_tailwater_gauge=gauged,
    )


def _link(table: AnyLinkTable, site: SiteTable, units: Units) -> Link:
    length, names = units.length.size, [basin.name for basin in site.basins]
    source = names.index(table.source)
    floor = site.basins[source].floor
    crest = floor * length + table.offset * length
    return Link(
        name=table.name,
        source=source,
        sink=None if table.to is None else names.index(table.to),
        crest=crest,
        tailwater=crest if table.tailwater is None else table.tailwater * length,
        structure=to_structure(table, floor, units),
    )
