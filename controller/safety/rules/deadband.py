"""Move a gate only when the move is worth a start.

A gate stays put while its goal is within its deadband. The flow that this holds back, or lets slip,
is carried forward as a volume, and once that amounts to something the gate moves after all. A flow
too small to meter thus leaves in pulses at the least opening.
"""

from collections.abc import Iterator

from controller.safety.inputs import RuleInputs
from controller.safety.ranked_bounds import RankedBounds
from controller.safety.resolver import Bound
from controller.site.model import Actuator

# Of a basin's full volume: what may be owed before a gate must move.
_OWED_SHARE = 0.005
_OWED_SHARE_IN_FLOOD = 0.001


def deadband(inputs: RuleInputs, ranked: RankedBounds) -> Iterator[Bound]:
    for j, last_sent in enumerate(inputs.last_sent):
        actuator, goal = inputs.site.gates[j].actuator, ranked.goals[j].setting
        if goal == last_sent or (inputs.site.gates[j].least_setting and not (goal and last_sent)):
            continue
        if last_sent is None:
            setting = goal if goal >= actuator.min_opening else 0.0
        else:
            share = owed(inputs, j, last_sent, goal) / _most_owed(inputs, j)
            setting = _worthwhile(actuator, last_sent, goal, share)
        if setting != goal:
            yield Bound(j, setting, setting, ranked.cause_if_spared(j))


def owed(inputs: RuleInputs, j: int, last_sent: float, goal: float) -> float:
    """The volume that the gate will have held back, if it does not go to its goal."""
    gate, heads, most = inputs.site.gates[j], inputs.heads[j], _most_owed(inputs, j)
    shortfall = gate.outflow(goal, heads) - gate.outflow(last_sent, heads)
    return min(max(inputs.actuators[j].owed + shortfall * inputs.owing_s(j), -most), most)


def _most_owed(inputs: RuleInputs, j: int) -> float:
    i = inputs.site.gates[j].source
    # Under a limit, flow that is held back in a flood can never be made up.
    hurried = j in inputs.site.limited and inputs.is_high(i)
    return (_OWED_SHARE_IN_FLOOD if hurried else _OWED_SHARE) * inputs.site.basins[i].full_volume


def _worthwhile(actuator: Actuator, last_sent: float, goal: float, owed_share: float) -> float:
    """Where to go from `last_sent`. At an `owed_share` of ±1 the volume owed forces a move."""
    if goal == 0 or (goal == 1 and owed_share > 0):
        return goal
    if abs(goal - last_sent) < actuator.deadband and abs(owed_share) < 1:
        return last_sent
    if goal >= actuator.min_opening:
        return goal
    if last_sent > actuator.min_opening:
        return actuator.min_opening if owed_share >= 1 else 0.0
    if abs(owed_share) < 1:
        return last_sent
    return actuator.min_opening if owed_share > 0 else 0.0
