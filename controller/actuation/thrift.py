"""Make a scarce start last.

A gate that follows a strict limit must close again each time its basin rises. With few starts it
would spend them all so, and be parked at its narrowest for the peak of the storm.
"""

from controller.actuation.care import Need, Wear, is_trifling, mean_rest_s, refund_in_s, starts_left
from controller.actuation.demands import Cause
from controller.actuation.heads import Heads
from controller.actuation.moves import LIMIT_MARGIN, Moment, Move
from controller.estimation.situation import net_inflows

# A limit's margin alone takes off less than this, and is no reason to put a move off.
_NARROWED = 0.99


def made_to_last(moment: Moment, j: int, wear: Wear, move: Move) -> Move:
    """The move, narrowed so that it can stand until the next start. It is never widened."""
    care, held, opening = moment.site.gates[j].actuator, wear.setpoint, move.opening
    if held is None or opening is None or opening == held or move.by_operator:
        return move
    rest_s, reserved = mean_rest_s(care), starts_left(care, wear) <= Need.ROUTINE
    if reserved:
        rest_s = max(rest_s, refund_in_s(wear, moment.now_s))
    if rest_s <= moment.site.period_s:
        return move
    lasting = min(opening, _widest_lasting(moment, j, rest_s))
    cause = Cause.LIMIT if lasting < opening else move.cause
    trifling = opening > held and (lasting < held or is_trifling(care, held, lasting))
    if trifling and (reserved or lasting < _NARROWED * opening):
        lasting = held
    return move._replace(opening=lasting, cause=cause)


def _widest_lasting(moment: Moment, j: int, rest_s: float) -> float:
    """Within what the other gates leave of each strict limit, for that long."""
    expected, widest = moment.allocation.expected, 1.0
    for limit in moment.site.limits:
        if limit.strict and j in limit.gates:
            spare = limit.max_flow - sum(expected[k] for k in limit.gates if k != j)
            flow, heads = LIMIT_MARGIN * max(spare, 0.0), _heads_after(moment, j, rest_s)
            widest = min(widest, moment.site.gates[j].structure.setting_for(flow, *heads))
    return widest


def _heads_after(moment: Moment, j: int, rest_s: float) -> Heads:
    """If the basin goes on rising as it does now."""
    site, situation, gate = moment.site, moment.situation, moment.site.gates[j]
    gain = max(net_inflows(site, situation, moment.allocation.expected)[gate.source], 0.0)
    area = site.basins[gate.source].storage.area(situation.depths[gate.source])
    upstream, downstream = moment.heads[j]
    risen = upstream + gain * (rest_s - site.period_s) / area
    return max(min(risen, site.brimming_heads(gate)[0]), upstream), downstream
