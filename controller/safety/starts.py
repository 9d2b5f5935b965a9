"""An actuator's budget of starts, and how long a setting may therefore have to stand.

The hour's last two are kept back: one for a move that safety needs, and the very last for leaving
the gate where it can safely rest.
"""

from controller.safety.inputs import RuleInputs
from controller.site.model import Actuator
from controller.supervision.actuators import HOUR_S

KEPT_BACK = 2
_PACING = 0.9
_TRIFLING_SHARE = 0.15
_WIDEST_STEP = 0.1


def has_routine_start(inputs: RuleInputs, j: int) -> bool:
    per_hour, left = inputs.site.gates[j].actuator.starts_per_hour, inputs.starts_left[j]
    if left <= KEPT_BACK:
        return False
    if 2 * left >= per_hour:
        return True
    # Spread the second half of the budget out, so that no long wait follows a busy spell.
    return inputs.now_s - inputs.actuators[j].starts_s[-1] >= _PACING * HOUR_S / per_hour


def next_refund_s(inputs: RuleInputs, j: int) -> float:
    """Until the oldest start is an hour old, and can be used again."""
    starts_s = inputs.actuators[j].starts_s
    return starts_s[0] + HOUR_S - inputs.now_s if starts_s else HOUR_S


def must_stand_s(inputs: RuleInputs, j: int) -> float:
    """How long a setting that is made now should serve, if the last start is to stay in hand."""
    if (gate := inputs.site.gates[j]).stops_freely:
        return max(inputs.site.period_s, 0.0 if inputs.last_sent[j] else gate.actuator.min_run_s)
    rest_s = HOUR_S / (inputs.site.gates[j].actuator.starts_per_hour - 1)
    if inputs.starts_left[j] <= KEPT_BACK:
        rest_s = max(rest_s, next_refund_s(inputs, j))
    return max(rest_s, inputs.site.period_s)


def is_trifling(actuator: Actuator, last_sent: float, setting: float) -> bool:
    """Small against the opening too: a limit may leave a gate less room than its deadband."""
    return abs(setting - last_sent) < min(actuator.deadband, _TRIFLING_SHARE * last_sent)


def in_steps(inputs: RuleInputs, j: int, setting: float) -> float:
    """For a bound that follows a level: it outranks the deadband, so it must not creep."""
    last_sent, step = inputs.last_sent[j], min(inputs.site.gates[j].actuator.deadband, _WIDEST_STEP)
    if last_sent is not None and 0 < setting < 1 and abs(setting - last_sent) < step:
        return last_sent
    return setting


def is_waiting(inputs: RuleInputs) -> bool:
    """Whether time alone will free a gate: a pump's rest, or the spacing of starts."""
    return any(
        last.is_within(gate.actuator.min_rest_s, inputs.dt)
        or (last.starts_s and not has_routine_start(inputs, j))
        for j, (gate, last) in enumerate(zip(inputs.site.gates, inputs.actuators, strict=True))
    )
