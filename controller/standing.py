"""The one way to skip work: a decision stands until what it rests on changes, or it is too old.

It rests on the estimate, and that on the readings. While no water moves, readings that say nothing
new would give the same estimate, so they answer for it.
"""

import math
from collections.abc import Sequence

from controller.account import Outcome, is_forced
from controller.estimation.kalman import Belief
from controller.estimation.perception import Findings, Gauges
from controller.goals.schedule import Phase
from controller.laws.controller import Controller
from controller.laws.law import Proposal
from controller.laws.present import Present, expects_rain
from controller.safety.inputs import RuleInputs
from controller.safety.resolver import Cause
from controller.safety.starts import is_waiting
from controller.site.model import Site
from controller.state import StandingDecision, State, Still
from controller.supervision.supervisor import FREE
from hal.port import Snapshot

_LONGEST_S = 1800.0
# Clocks, such as a valve's exercise, are only read in a whole cycle.
_LONGEST_STILL_S = 4 * 3600.0
# An inflow counts by what it would bring in this time. Only a plan for dry weather sees further.
_FORESIGHT_S = 900.0
# A change of this share is none: of a variance, or of the way to a level that matters.
_SLIGHT = 0.02
_RIVER_STEP = 0.01
# Of a place's limit. Over this, what is on its way changes the plan from one cycle to the next.
_BUSY = 0.75
# Of a sensor's least noise: a change of level, or a period's flow, that is nothing.
_UNNOTICED = 0.1
_CAUSES = {cause.value: cause for cause in Cause}


def standing_of(
    controller: Controller, present: Present, rules: RuleInputs | None, outcome: Outcome
) -> StandingDecision | None:
    """A decision may stand if it has moved nothing, and time alone will free no gate.

    A coordinator has no `rules`, since it moves nothing.
    """
    findings, proposal = present.findings, outcome.proposal
    now_s, setpoints = findings.perception.time_s, [each.setpoint for each in outcome.actuators]
    if rules and (None in rules.last_sent or setpoints != rules.last_sent):
        return None
    if proposal.failure or proposal.refused or not controller.is_built_in:
        return None
    if not _is_calm(controller.site, present) or (rules and is_waiting(rules)):
        return None
    ends_s = [now_s + _longest_s(controller.site, present, rules, outcome)]
    ends_s += [
        s for each in outcome.schedules for s in (each.release_s, each.deadline_s) if s > now_s
    ]
    ends_s += [each.vouched_until_s for each in present.timers if each.stay and each.is_vouched_for]
    ends_s += [s for s in present.allowance.edges_s if s > now_s] if present.allowance else ()
    return StandingDecision(
        now_s,
        min(ends_s),
        findings.situation.volumes,
        findings.situation.inflows,
        [river.elevation for river in findings.tailwaters],
        outcome.flows,
        _storms_s(present),
        proposal.law,
        proposal.flows,
        proposal.solver,
        proposal.forced,
        outcome.causes,
        outcome.schedules,
        allowed=outcome.allowed,
    )


def _longest_s(site: Site, present: Present, rules: RuleInputs | None, outcome: Outcome) -> float:
    """With no forecast, an idle site decides only so that the plan that it shows looks ahead."""
    if expects_rain(present.forecast, present.findings.perception.time_s, site.horizon_s):
        return _FORESIGHT_S
    if rules and _is_idle(rules, present, outcome):
        return _LONGEST_STILL_S if present.forecast else site.horizon_s / 2
    return _LONGEST_S if outcome.plan else _FORESIGHT_S


def _is_idle(rules: RuleInputs, present: Present, outcome: Outcome) -> bool:
    """No clock runs, and each gate is shut with nothing wished of it, or over a drained pond."""
    return not any(timer.stay for timer in present.timers) and all(
        rules.phases.get(gate.source) is Phase.DRAINED or not (wished or flow)
        for gate, wished, flow in zip(
            rules.site.gates, rules.wished_flows, outcome.flows, strict=True
        )
    )


def by_the_estimate(
    controller: Controller, state: State, present: Present, snapshot: Snapshot
) -> Outcome | None:
    """The last decision, if it stands."""
    site, standing, findings = controller.site, state.standing, present.findings
    if standing is None or snapshot.time_s >= standing.until_s or not _is_calm(site, present):
        return None
    if present.forecast is not state.forecast or present.orders != state.orders:
        return None
    if snapshot.allowance or (site.gateways and present.supervision.modes != state.modes):
        return None
    flows, setpoints = present.passing, [each.setpoint for each in state.actuators]
    if setpoints != [gate.opening for gate in findings.perception.gates]:
        flows = present.supervision.flows(site, findings.situation, setpoints)
    if _has_a_storm_come(site, standing, present) or _is_stirred(site, standing, findings, flows):
        return None
    phi = controller.design.phi(present.cost, flows)
    if _is_still(site, state, present, snapshot) and not any(s.overdue for s in standing.schedules):
        standing = standing._replace(still=Still(snapshot._replace(depths=()), flows, phi))
    elif standing.still:
        standing = standing._replace(still=None)
    return _stayed(site, state, standing, findings.dt, flows, phi, findings.situation.capacities)


def by_the_readings(site: Site, state: State, snapshot: Snapshot) -> Outcome | None:
    """Each level is held against the last that was taken in, so a slow drift is soon noticed."""
    standing, last = state.standing, state.perception
    if not (standing and last and standing.still):
        return None
    if snapshot.time_s >= min(standing.until_s, standing.still.seen.time_s + _LONGEST_STILL_S):
        return None
    for basin, watch, (depth, _, age_s) in zip(
        site.basins, state.gauges.levels, snapshot.depths, strict=True
    ):
        if depth is None or watch.value is None:
            if basin.sensor.fitted or depth != watch.value:
                return None
        elif age_s or abs(depth - watch.value) > _UNNOTICED * basin.sensor.noise:
            return None
    if snapshot[2:] != standing.still.seen[2:]:
        return None
    dt, capacities = snapshot.time_s - last.time_s, last.estimate.situation.capacities
    return _stayed(site, state, standing, dt, *standing.still[1:], capacities)


def _stayed(
    site: Site,
    state: State,
    standing: StandingDecision,
    dt: float,
    flows: Sequence[float],
    phi: float,
    capacities: Sequence[float],
) -> Outcome | None:
    """None if the ledger cannot afford to stay put. The static gain needs no ledger."""
    actuators, causes = state.actuators, [_CAUSES[cause] for cause in standing.causes]
    if site.stations:
        actuators = tuple(last.after(dt) for last in actuators)
    proposal = Proposal(standing.law, standing.flows, phi, standing.solver, None, standing.forced)
    outcome = Outcome(
        actuators,
        causes,
        flows,
        phi,
        proposal,
        state.plan,
        standing.schedules,
        standing,
        standing.allowed,
    )
    is_affordable = state.ledger.admits(phi) or standing.law == "static"
    return outcome if is_affordable or is_forced(outcome, capacities) else None


def _is_calm(site: Site, present: Present) -> bool:
    """No alarm, no doubt that may pass by itself, and every gate the law's."""
    for n, transit in enumerate(present.findings.perception.transits):
        if max(transit.flow, transit.unheld) > _BUSY * site.places[n].max_flow:
            return False
    if site.gateways:
        return True  # The rest is their concern.
    supervision = present.supervision
    if supervision.conditions:
        return False
    if present.exercises and any(each.goal is not None for each in present.exercises):
        return False
    for i in site.network.drain_curves:
        still = present.findings.gauges.leading(i).stillness
        if still and still.is_probed and not all(_is_open(present, j) for j in site.gates_of[i]):
            return False
    for j, status in enumerate(supervision.gates):
        if status is not FREE or present.findings.tailwaters[j].doubted is not None:
            return False
        # What is run by a duty cycle can switch at any time.
        if present.passing[j] and site.gates[j].least_setting:
            return False
    return True


def _is_open(present: Present, j: int) -> bool:
    return present.findings.perception.gates[j].opening > 0 and not present.passing[j]


def _storms_s(present: Present) -> list[float | None]:
    return [timer.stay.inflow_end_s if timer.stay else None for timer in present.timers]


def _has_a_storm_come(site: Site, standing: StandingDecision, present: Present) -> bool:
    """Or gone. A coordinator knows its gateways' times only to within a message's delay."""
    storms_s = _storms_s(present)
    return storms_s != list(standing.storms_s) and not (
        site.gateways
        and all(
            now == then or (now is not None and then is not None and now < then + site.period_s / 2)
            for now, then in zip(storms_s, standing.storms_s, strict=True)
        )
    )


def _is_stirred(
    site: Site, standing: StandingDecision, findings: Findings, flows: Sequence[float]
) -> bool:
    """By more than a reading's noise, and by more still far from the target and the high level."""
    situation, beliefs = findings.situation, findings.perception.estimate.beliefs
    making_room = [each.basin for each in standing.schedules if each.phase is Phase.MAKING_ROOM]
    is_flowing = any(flows)
    for i, basin in enumerate(site.basins):
        then, belief = standing.volumes[i], beliefs[i]
        stirred = abs(situation.volumes[i] - then) + belief.presumed
        stirred += abs(situation.inflows[i] - standing.inflows[i]) * _FORESIGHT_S
        # Water that an open gate lets go by mistake does not come back.
        is_open = is_flowing and any(flows[j] for j in site.gates_of[i])
        if is_open and i in making_room and stirred > basin.sensor.noise * basin.mean_area / 2:
            return True
        noise = basin.sensor.noise if is_open and basin.aim else belief.noise
        if stirred > noise * basin.mean_area:
            distance = basin.high_volume - then
            distance = min(distance, then - basin.aim_volume) if i in site.gated else distance
            if stirred > _SLIGHT * distance:
                return True
    if findings.perception.tides and _has_a_river_moved(site, standing, findings):
        return True
    for limit in site.limits if is_flowing else ():
        flow, then = (sum([each[j] for j in limit.gates]) for each in (flows, standing.passing))
        if flow > limit.max_flow and flow > then:
            return True
    return False


def _has_a_river_moved(site: Site, standing: StandingDecision, findings: Findings) -> bool:
    """It is nothing to a pool that is shut, and at its target."""
    for j, (gate, river) in enumerate(zip(site.gates, findings.tailwaters, strict=True)):
        now, before, basin = river.elevation, standing.rivers[j], site.basins[gate.source]
        if now is None or before is None:
            if river.gauged or now != before:
                return True
            continue
        excess = findings.situation.volumes[gate.source] - basin.aim_volume
        is_idle = basin.aim and excess < _SLIGHT * (basin.high_volume - basin.aim_volume)
        is_idle = is_idle and not findings.perception.gates[j].opening
        if abs(now - before) > _RIVER_STEP and not is_idle:
            return True
    return False


def _is_still(site: Site, before: State, present: Present, snapshot: Snapshot) -> bool:
    """Whether cycles could pass and leave no trace: no flow to add up, and nothing counting."""
    findings = present.findings
    last, now, situation = before.perception, findings.perception, findings.situation
    if last is None or snapshot.forecast or snapshot.reports or any(now.estimate.runoff):
        return False
    if any(map(_is_settling, last.estimate.beliefs, now.estimate.beliefs)):
        return False
    flows = (*present.passing, *situation.outlet_flows)
    for i, basin in enumerate(site.basins):
        nothing = _UNNOTICED * basin.sensor.noise * basin.mean_area / site.period_s
        if abs(situation.inflows[i]) > nothing:
            return False
        # A level that went still while water moved may be a frozen sensor's.
        stillness = findings.gauges.levels[i].stillness
        moving = [
            abs(flow) for link, flow in zip(site.links, flows, strict=True) if link.source == i
        ]
        if stillness and stillness.still_s and (basin.aim or stillness.depth > basin.sensor.noise):
            return False
        if sum(moving) + (abs(stillness.balance) if stillness else 0.0) > nothing:
            return False
        is_watched = basin.sensor.fitted or snapshot.depths[i].value is not None
        if is_watched and findings.readings[i].value is None:
            return False
    return not (
        site.has_slow_sensors
        or site.has_spares
        or present.learning.conditions
        or any(timer.doubted_s for timer in present.timers)
        or (now.gates, now.leaks_s) != (last.gates, last.leaks_s)
        or now.tides
        or now.battery != last.battery
        or any(each.has_failed or each.is_slow for each in present.exercises)
        or any(transit.flow or any(transit.due) for transit in now.transits)
        or any(blockage.evidence_s for blockage in now.blockages)
        or _proofs(findings.gauges) != _proofs(before.gauges)
    )


def _proofs(gauges: Gauges) -> list[int]:
    return [watch.trusted.proof for watch in gauges.levels if watch.trusted]


def _is_settling(last: Belief, now: Belief) -> bool:
    """The filter's gains decide how it meets the next storm, so they must have come to rest."""
    return not (
        now.noise == last.noise
        and math.isclose(now.volume_variance, last.volume_variance, rel_tol=_SLIGHT)
        and math.isclose(now.inflow_variance, last.inflow_variance, rel_tol=_SLIGHT)
    )
