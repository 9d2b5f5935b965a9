"""Ask every rule for its bounds, resolve them, and note what each actuator is sent."""

from controller.safety import ranks
from controller.safety.inputs import RuleInputs
from controller.safety.ranked_bounds import RankedBounds
from controller.safety.resolver import Cause, Resolution
from controller.safety.rules.deadband import owed
from controller.safety.wish import wish
from controller.safety.worst_case import still_open
from controller.supervision.actuators import ActuatorState
from controller.supervision.events import Mode

_ROUNDS = tuple(ranks.Round)


def set_gates(inputs: RuleInputs) -> tuple[tuple[ActuatorState, ...], list[Cause]]:
    """Each actuator with its new setpoint, and what decided that setpoint."""
    gates = range(len(inputs.site.gates))
    wishes = [wish(inputs, j) for j in gates]
    ranked = RankedBounds(inputs, [setting for setting, _ in wishes])
    for this_round in _ROUNDS:
        goals = ranked.goals
        for rank, (_, its_round, bounds) in enumerate(ranks.RULES):
            if its_round is this_round:
                for bound in bounds(inputs, ranked):
                    ranked.add(rank, bound)
        ranked.end_round()
    actuators = tuple(
        [_sent(inputs, j, goals[j].setting, ranked.goals[j], wishes[j][1]) for j in gates]
    )
    return actuators, [resolved.cause for resolved in ranked.goals]


def _sent(
    inputs: RuleInputs, j: int, goal: float, resolved: Resolution, in_duty: float | None
) -> ActuatorState:
    """`goal` is where the gate would have gone if moves cost nothing.

    `in_duty` is the volume that its duty cycle owes, if it has one.
    """
    gate, last = inputs.site.gates[j], inputs.actuators[j]
    status, last_sent, starts_s = inputs.statuses[j], inputs.last_sent[j], last.starts_s
    left_alone = status.mode is Mode.WAITING and resolved.cause is Cause.MODE
    setpoint = last_sent if left_alone else resolved.setting
    is_exempt = setpoint == status.override and not gate.structure.runs_at(setpoint)
    if gate.is_a_start(last_sent, setpoint) and not is_exempt and inputs.starts_left[j] > 0:
        starts_s = (*starts_s, inputs.now_s)
    volume = 0.0 if last_sent is None or setpoint == goal else owed(inputs, j, last_sent, goal)
    closing = still_open(inputs, j, inputs.site.period_s)
    return ActuatorState(
        setpoint,
        volume if in_duty is None else in_duty,
        starts_s,
        closing if closing > (setpoint or 0.0) else 0.0,
        last.steady_after(gate, setpoint, inputs.dt),
        last.left_running and setpoint is None,
    )
