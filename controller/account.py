"""Account for what was set: in the ledger, and in the conditions that it is expected to bring."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from controller.design.design import Design
from controller.estimation.situation import Situation
from controller.goals.schedule import Schedule, missed_deadlines
from controller.laws.law import Proposal
from controller.laws.present import Present
from controller.planning.plan import Plan
from controller.safety.resolver import Cause
from controller.site.model import Site
from controller.state import StandingDecision
from controller.supervision.actuators import ActuatorState
from controller.supervision.detection import LIMIT_TOLERANCE
from controller.supervision.events import Condition, Event
from controller.supervision.exercise import exercise_conditions
from controller.supervision.supervisor import GateStatus
from controller.theory.ledger import Ledger

_ROUTINE = frozenset((Cause.MODE, Cause.ACTUATOR))
_ROUNDING = 1e-9


# Less than these is a transmitter's offset, and a ripple on a basin's depth.
_AJAR = 0.01
_LEAST_REVERSE_SHARE = 0.02


class Outcome(NamedTuple):
    """What a cycle sets: by the rules afresh, or as the last decision left it."""

    actuators: tuple[ActuatorState, ...]
    causes: Sequence[Cause]
    flows: Sequence[float]
    phi: float
    """Of those flows, which are seldom quite those proposed."""
    proposal: Proposal
    plan: Plan | None
    schedules: Sequence[Schedule]
    standing: StandingDecision | None = None
    allowed: Sequence[float] = ()
    """By limit, while an allowance is in force."""


def is_forced(outcome: Outcome, capacities: Sequence[float]) -> bool:
    """Whether the law was not free to choose, so that the guarantee does not cover the cycle."""
    if outcome.proposal.forced or not _ROUTINE.issuperset(outcome.causes):
        return True
    # Water under a crest, or a river, can put PGC's own action out of reach for months.
    return outcome.phi > 0 and any(
        not -_ROUNDING <= flow <= most + _ROUNDING
        for flow, most in zip(outcome.proposal.flows, capacities, strict=True)
    )


def booked(design: Design, ledger: Ledger, outcome: Outcome, capacities: Sequence[float]) -> Ledger:
    forced, refused = is_forced(outcome, capacities), outcome.proposal.refused
    return ledger.booked(outcome.phi, design.most_credit, forced=forced, refused=refused)


def conditions(site: Site, present: Present, outcome: Outcome) -> list[Condition]:
    supervision, openings = present.supervision, [each.setpoint for each in outcome.actuators]
    found = list(supervision.conditions)
    if present.learning.conditions:
        found += [each for each in present.learning.conditions if each not in found]
    if present.exercises:
        found += exercise_conditions(site, present.exercises)
    if outcome.standing is None or any(openings):
        found += limits_exceeded(site, outcome.flows, outcome.allowed)
        found += backflows(site, present.findings.situation, supervision.gates, openings)
    if outcome.schedules:
        found += missed_deadlines(site, outcome.schedules)
    if outcome.proposal.failure:
        found.append(Condition(Event.SOLVER_FAILED))
    return found


def limits_exceeded(
    site: Site, flows: Sequence[float], allowed: Sequence[float] = ()
) -> Iterator[Condition]:
    for n, limit in enumerate(site.limits):
        most = max(limit.max_flow, allowed[n]) if allowed and limit.is_a_share else limit.max_flow
        if sum([flows[j] for j in limit.gates]) > LIMIT_TOLERANCE * most:
            names = " + ".join(site.gates[j].name for j in limit.gates)
            yield Condition(Event.LIMIT_EXCEEDED, names)


def backflows(
    site: Site,
    situation: Situation,
    statuses: Sequence[GateStatus],
    setpoints: Sequence[float | None],
) -> Iterator[Condition]:
    for j, (gate, (upstream, downstream)) in enumerate(
        zip(site.gates, situation.heads, strict=True)
    ):
        if downstream - upstream > _LEAST_REVERSE_SHARE * site.basins[gate.source].full_depth:
            opening = statuses[j].opening(setpoints[j])
            if opening > _AJAR and gate.structure.flow(opening, upstream, downstream) < 0:
                yield Condition(Event.BACKFLOW, gate.name)
