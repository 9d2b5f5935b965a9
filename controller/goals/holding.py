"""Hold each storm so that it settles, then let it go gently: the goals, and their first step."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple

import numpy as np

from controller.estimation.stored_water import StoredWater
from controller.estimation.storms import Timer
from controller.goals.goal import Goal, Rank
from controller.goals.schedule import Phase, Schedule
from controller.hydraulics.draining import DrainCurve
from controller.outlook.outlook import STEP_S, Outlook
from controller.site.course import Array
from controller.site.model import Basin, Hold, Site

# Shares of drain_within_h. Runoff outlasts the rain, and a gate may pass less than it should.
_GENTLE_MARGIN, _LEAST_MARGIN = 0.07, 0.045
# With no forecast, room is kept for the runoff of a burst of this much rain.
_BURST = 0.014
# The least room to keep, and the most without a forecast, of the volume up to the high level.
_LEAST_ROOM, _MOST_ROOM, _LEEWAY = 0.07, 0.3, 0.01
# Room is to be ready in this share of the time until it is needed.
_HASTE = 0.5
# Gates that pass up to this many times what is needed for that are not moved.
_NEAR_ENOUGH = 2.0
# Of an open gate's flow. The rest is kept for a storm that turns out larger.
_COUNTED_ON = 0.6
# Two tides, by the hour.
_TIDE_S = 3600.0 * np.arange(25.0)


def most_held(site: Site, i: int, reserve: float | None, timer: Timer) -> float:
    """`reserve` is the room that the forecast calls for, and None without a forecast.

    A rising level is kept a little under that. Once it has been steady for hours it may take up the
    difference, which shows whether water still comes.
    """
    basin = site.basins[i]
    room = basin.held_volume - basin.aim_volume
    if reserve is None:
        reserve = min(site.network.shed((i,), _BURST) or room, _MOST_ROOM * room)
    leeway = _LEEWAY * room * timer.is_vouched_for
    return basin.held_volume - min(max(reserve, _LEAST_ROOM * room) + leeway, room)


def schedules(
    site: Site,
    outlook: Outlook,
    timers: Sequence[Timer],
    tops: Mapping[int, float],
    drawdowns: Sequence[float],
) -> Iterator[tuple[Schedule, Schedule]]:
    """Each without the room that is to be made, and with it.

    `tops` is the most that each basin is to hold. A wet pond with no storm has no schedule.
    """
    curves, volumes = site.network.drain_curves, outlook.situation.volumes
    excess = [
        max(volumes[i] - curves[i].drained, 0.0) if timer.stay else 0.0
        for i, timer in enumerate(timers)
    ]
    rates = site.network.fair_rates(excess) if any(timer.stay for timer in timers) else []
    for i, curve in curves.items():
        stay, hold = timers[i].stay, site.basins[i].hold
        if stay and hold:
            stages = {j: outlook.stages(j, _TIDE_S) for j in site.gates_of[i]}
            if any(stages.values()):
                curve = site.network.drain_curve(i, stages)
            timing = stay, hold, timers[i], outlook.now_s, _locked_s(site, curve, stages)
            schedule = _drawdown(site, i, curve, excess, rates[i], *timing)
            schedule = _to_the_end(site, outlook, schedule)
            yield _with_room(site, outlook, schedule, curve, tops[i], drawdowns)
        elif not site.basins[i].aim:
            yield (Schedule(i, Phase.DRAINED, most=curve.capacities[-1]),) * 2


def _locked_s(site: Site, curve: DrainCurve, stages: Mapping[int, Sequence[float]]) -> float:
    """The time in each tide for which no gate can pass the last of the water."""
    locked_s = []
    for j, elevations in stages.items():
        basin = site.basins[site.gates[j].source]
        level = basin.floor + basin.storage.depth(curve.drained)
        locked_s.append(sum(each > level for each in elevations) * _TIDE_S[1] / 2)
    return float(min(locked_s)) * all(len(each) > 1 for each in stages.values())


def _drawdown(
    site: Site,
    i: int,
    curve: DrainCurve,
    excess: Sequence[float],
    fair_rate: float,
    stay: StoredWater,
    hold: Hold,
    timer: Timer,
    now_s: float,
    locked_s: float,
) -> Schedule:
    """The hold and the release, were no more water to come."""
    network, deadline_s, base_flow = site.network, stay.deadline_s(hold), timer.base.flow
    # The water above has yet to pass through here.
    passing = excess[i] + sum(excess[k] for k in network.holds_above[i])
    volume = curve.drained + passing
    # It finishes sooner if its water has other holding basins to pass.
    below = sum(i in network.holds_above[k] for k in network.drain_curves)
    ahead = _GENTLE_MARGIN * below / (below + 1) + locked_s / hold.drain_within_s
    gentle_s = deadline_s - (_GENTLE_MARGIN + ahead) * hold.drain_within_s
    latest_s = deadline_s - (_LEAST_MARGIN + ahead) * hold.drain_within_s
    quickest_s = curve.seconds(volume, fair_rate * max(passing, 1e-9), base_flow)
    release_s = min(stay.hold_end_s(hold), max(gentle_s - quickest_s, stay.inflow_end_s))
    later = curve.gentlest(volume, gentle_s - max(release_s, now_s), base_flow)
    if now_s < release_s:
        return Schedule(i, Phase.HOLDING, release_s, deadline_s, later=later)
    least = curve.gentlest(volume, latest_s - now_s, base_flow)
    # A shower that comes at the deadline cannot be gone by it.
    excused = stay.arrived if now_s < stay.inflow_end_s + hold.drain_within_s else 0.0
    overdue = now_s > deadline_s and excess[i] > excused + timer.swing
    return Schedule(i, Phase.RELEASING, release_s, deadline_s, least, later, later, overdue=overdue)


def _to_the_end(site: Site, outlook: Outlook, schedule: Schedule) -> Schedule:
    """In shallow water many openings pass alike, so a gate that is open is not narrowed."""
    i = schedule.basin
    is_deep = outlook.situation.volumes[i] > site.network.drain_curves[i].shallow
    if schedule.phase is Phase.HOLDING or is_deep:
        return schedule
    flow = sum(outlook.passing[j] for j in site.gates_of[i] if not site.gates[j].least_setting)
    return schedule._replace(least=max(schedule.least, flow), most=max(schedule.most, flow))


def _with_room(
    site: Site,
    outlook: Outlook,
    schedule: Schedule,
    curve: DrainCurve,
    top: float,
    drawdowns: Sequence[float],
) -> tuple[Schedule, Schedule]:
    """Within the limits it provides for the storm that is feared; past them, for the likely."""
    i, steps = schedule.basin, outlook.horizon.at_steps[1:]
    basin, volume, handed_down = (
        site.basins[i],
        outlook.situation.volumes[i],
        outlook.handed_down(i),
    )
    likely, feared = ((each[i] + handed_down)[steps] for each in (outlook.likely, outlook.feared))

    def within_reach(flow: float, lowest: float) -> float:
        """A wet pond's pool is not let go within a step, lest it overshoot."""
        return (
            min(flow, max(volume + float(likely[0]) - lowest, 0.0) / STEP_S) if basin.aim else flow
        )

    lowest = basin.aim_volume - drawdowns[i] if drawdowns else basin.storage.volume(basin.min_depth)
    least, most = (within_reach(flow, basin.aim_volume) for flow in (schedule.least, schedule.most))
    last_resort = _last_resort_flow(basin, curve, volume, likely)
    needed = max(within_reach(_early_flow(volume - top + feared), lowest), last_resort)
    plain = schedule._replace(least=least, most=most)
    if needed <= most:
        return plain, plain._replace(least=max(least, needed), last_resort=last_resort)
    passing = sum(outlook.passing[j] for j in site.gates_of[i])
    needed = passing if needed < passing < _NEAR_ENOUGH * needed else needed
    return plain, schedule._replace(
        phase=Phase.MAKING_ROOM,
        least=needed,
        most=needed,
        last_resort=last_resort,
        rain=float(outlook.rain.sum()),
    )


def _early_flow(surplus: Array) -> float:
    """The least steady flow that lets go, in good time, what would not fit by each step."""
    if surplus[-1] <= 0:
        return 0.0
    each_step = float((surplus / np.arange(1, len(surplus) + 1)).max()) / _HASTE
    return min(each_step, float(surplus[-1])) / STEP_S


def _last_resort_flow(basin: Basin, curve: DrainCurve, volume: float, arrivals: Array) -> float:
    """What must leave now, or not even open gates could keep the basin under what it may hold.

    It works back from the horizon, to the most that the basin may hold a step from now.
    """
    high, lowest = basin.held_volume, basin.storage.volume(basin.min_depth)
    if volume + arrivals[-1] <= high:
        return 0.0
    allowed = high
    for inflow in np.diff(arrivals)[::-1].tolist():
        if inflow > 0 or allowed < high:
            outflow = _COUNTED_ON * curve.capacity(allowed) * STEP_S
            allowed = min(max(allowed - inflow + outflow, lowest), high)
    return max(volume + float(arrivals[0]) - allowed, 0.0) / STEP_S


def goals(
    site: Site, outlook: Outlook, schedule: Schedule, top: float, target: Goal
) -> Iterator[Goal]:
    """The target follows what the basin is to hold, or gates above would shut to spare it."""
    i, horizon = schedule.basin, outlook.horizon
    basin, curve, ends_s = site.basins[i], site.network.drain_curves[i], horizon.edges_s[1:]
    arrivals = (outlook.feared[i] + outlook.handed_down(i))[horizon.at_edges[1:]]
    water = outlook.situation.volumes[i] + arrivals
    release_s, deadline_s = schedule.release_s - outlook.now_s, schedule.deadline_s - outlook.now_s
    most = schedule.later * np.clip((ends_s - release_s) / horizon.lengths_s, 0.0, 1.0)
    if schedule.phase is Phase.DRAINED:
        most[:] = schedule.most
    if basin.hold and (storm := outlook.storm_s):
        # The storm that is forecast will be held in its turn, and start the clock again.
        (first_s, last_s), (hold_s, within_s) = storm, astuple(basin.hold)
        held = min(water[np.searchsorted(ends_s, last_s)], top)
        later = curve.gentlest(held, within_s - hold_s, 0.0)
        after = later * np.clip((ends_s - last_s - hold_s) / horizon.lengths_s, 0.0, 1.0)
        most = np.where(ends_s > first_s, after, most)
    elif schedule.phase is not Phase.DRAINED:
        due = np.where(ends_s < deadline_s, basin.full_volume, curve.drained + arrivals)
        yield Goal("deadline", Rank.ROOM, due, basin.full_volume, i)
    least, gates = np.zeros(len(most)), site.gates_of[i]
    least[0], most[0] = schedule.least, schedule.most
    yield Goal("hold", Rank.SETTLING, most, curve.capacities[-1], gates=gates, least=least)
    if i not in site.network.routed:
        yield Goal("room for a storm", Rank.ROOM, top, basin.full_volume, i)
    level = np.maximum(np.minimum(water - (most * horizon.lengths_s).cumsum(), top), target.most)
    yield target._replace(most=level)
