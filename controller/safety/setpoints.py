"""Ask every rule for its bounds, resolve them, and note what each actuator is sent."""

from controller.safety import ranks
from controller.safety.inputs import RuleInputs
from controller.safety.resolver import Cause, Resolution
from controller.safety.rules.deadband import owed
from controller.safety.stated import Stated
from controller.safety.wish import wished_setting
from controller.safety.worst_case import still_open
from controller.supervision.actuators import ActuatorState
from controller.supervision.events import Mode

_ROUNDS = tuple(ranks.Round)


def set_gates(inputs: RuleInputs) -> tuple[tuple[ActuatorState, ...], list[Cause]]:
    """Each actuator with its new setpoint, and what decided that setpoint."""
    gates = range(len(inputs.site.gates))
    stated = Stated(inputs, [wished_setting(inputs, j) for j in gates])
    for this_round in _ROUNDS:
        goals = stated.goals
        for rank, (_, its_round, bounds) in enumerate(ranks.RULES):
            if its_round is this_round:
                for bound in bounds(inputs, stated):
                    stated.add(rank, bound)
        stated.end_round()
    actuators = tuple([_sent(inputs, j, goals[j].setting, stated.goals[j]) for j in gates])
    return actuators, [resolved.cause for resolved in stated.goals]


def _sent(inputs: RuleInputs, j: int, goal: float, resolved: Resolution) -> ActuatorState:
    """`goal` is where the gate would have gone if moves cost nothing."""
    status, held, starts_s = inputs.statuses[j], inputs.held[j], inputs.actuators[j].starts_s
    left_alone = status.mode is Mode.WAITING and resolved.cause is Cause.MODE
    setpoint = held if left_alone else resolved.setting
    if setpoint not in (held, status.override) and inputs.starts_left[j] > 0:
        starts_s = (*starts_s, inputs.now_s)
    volume = 0.0 if held is None or setpoint == goal else owed(inputs, j, held, goal)
    closing = still_open(inputs, j, inputs.site.period_s)
    return ActuatorState(
        setpoint, volume, starts_s, closing if closing > (setpoint or 0.0) else 0.0
    )
