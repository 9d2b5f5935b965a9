"""From wished flows to setpoints: each gate's wish, the rules' bounds, and what is then sent."""

from controller.goals.schedule import Phase
from controller.safety import ranks
from controller.safety.duty import pulsed
from controller.safety.inputs import RuleInputs
from controller.safety.ranked_bounds import RankedBounds
from controller.safety.resolver import Cause, Resolution
from controller.safety.rules.deadband import owed
from controller.safety.worst_case import still_open
from controller.site.failsafe import unattended_opening
from controller.supervision.actuators import ActuatorState
from controller.supervision.events import Mode
from controller.supervision.supervisor import FREE

_ROUNDS = tuple(ranks.Round)


_ROUNDING = 1e-6
_SHUT_BELOW = 1e-4
_SAME_FLOW_SHARE = 0.002
_EMPTY_SHARE = 0.005
_SET_BY_A_RULE = (Mode.MANUAL, Mode.WAITING, Mode.FAILSAFE)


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


def wish(inputs: RuleInputs, j: int) -> tuple[float, float | None]:
    """The setting, and what is owed if that is one step of a duty cycle."""
    gate, setting = inputs.site.gates[j], wished_setting(inputs, j)
    if not 0 < setting < gate.least_setting:
        return setting, None
    last, flow = inputs.actuators[j], inputs.wished_flows[j]
    return pulsed(
        gate, inputs.site.period_s, last, flow, inputs.situation.heads[j], inputs.owing_s(j)
    )


def wished_setting(inputs: RuleInputs, j: int) -> float:
    gate, status, last_sent = inputs.site.gates[j], inputs.statuses[j], inputs.last_sent[j]
    flow, heads = inputs.wished_flows[j], inputs.heads[j]
    if status.mode in _SET_BY_A_RULE:
        # Any bound that shuts it will then show as the cause.
        return 1.0
    if status is FREE and not gate.structure.runs_at(1.0) and not _is_river_unknown(inputs, j):
        phase = inputs.phases.get(gate.source)
        if phase is Phase.DRAINED or (phase is Phase.RELEASING and _is_dry(inputs, j)):
            return unattended_opening(inputs.site, j, 1.0)
        if _is_dry(inputs, j):
            # Shutting on nothing would cost a start now, and time when the next storm comes.
            return unattended_opening(inputs.site, j, 1.0, strict_only=False)
    if flow <= 0:
        basin = inputs.site.basins[gate.source]
        to_hold = max(*heads, basin.floor + basin.aim - gate.crest)
        return gate.at_most(gate.structure.idle_setting(to_hold))
    if flow >= (1 - _ROUNDING) * inputs.situation.capacities[j]:
        return 1.0
    # Water that only trickles over the sill passes alike through many openings.
    if last_sent and abs(gate.outflow(last_sent, heads) - flow) < _SAME_FLOW_SHARE * flow:
        return last_sent
    setting = gate.structure.setting_for(flow, *heads)
    return setting if setting >= _SHUT_BELOW else 0.0


def _is_river_unknown(inputs: RuleInputs, j: int) -> bool:
    return inputs.tailwaters[j].gauged and inputs.tailwaters[j].elevation is None


def _is_dry(inputs: RuleInputs, j: int) -> bool:
    """Whether the gate has no water against it, and none to hold for a target."""
    gate, (upstream, downstream) = inputs.site.gates[j], inputs.situation.heads[j]
    basin = inputs.site.basins[gate.source]
    dry = upstream < _EMPTY_SHARE * basin.full_depth and downstream <= 0
    return dry and gate.crest >= basin.floor + basin.aim
