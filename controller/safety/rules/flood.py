"""Open a basin's gates, whatever the law says: above its high level, or ahead of a surge."""

from collections.abc import Callable, Iterator
from operator import attrgetter

from controller.estimation.situation import net_inflows
from controller.safety.inputs import RuleInputs
from controller.safety.ranked_bounds import RankedBounds
from controller.safety.resolver import Bound, Cause
from controller.safety.starts import in_steps
from controller.site.model import REACTION_PERIODS, Basin

_Top = Callable[[Basin], float]
_OVERFLOW: _Top = attrgetter("overflow_depth")
_FLOOD: _Top = attrgetter("flood_depth")
_TOPS = (_OVERFLOW, _FLOOD)

# Shares of the band between the high level and a top.
_FULLY_OPEN_AT = 0.6
_YIELDS_OVER = 0.15
_SPILLS_WITHIN = 0.1
_BLIND_YIELDS_WITHIN = 0.6
# Of the way from the high level down to the target.
_EARLIER_WHEN_BLIND = 0.45
# A basin that a limit keeps full for weeks meets its high level in the normal course of things.
# Its gates open by this power of the way, so little at first, and fully at the same level.
_THINNING = 4


_SURGE = 2.0


def flood_guard(inputs: RuleInputs, _: RankedBounds) -> Iterator[Bound]:
    """It acts earlier for a gate whose level is a guess.

    Spill is weighed against spill, and flooding against flooding. The wider answer stands.
    """
    for j, gate in enumerate(inputs.site.gates):
        basin, blind = inputs.site.basins[gate.source], inputs.statuses[j].is_blind
        allowance = _EARLIER_WHEN_BLIND * (basin.high_depth - basin.aim) if blind else 0.0
        if inputs.situation.depths[gate.source] + allowance > basin.high_depth:
            is_thinned = gate.source in inputs.site.network.slow and j in inputs.site.limited
            power = _THINNING if is_thinned and not blind else 1
            least = max(
                min(_filled(inputs, gate.source, top, allowance) / _FULLY_OPEN_AT, 1.0) ** power
                * _room_under(inputs, j, top)
                for top in _TOPS
            )
            least = in_steps(inputs, j, least)
            last_sent = inputs.last_sent[j]
            if inputs.starts_left[j] == 1 and last_sent is not None and least > last_sent:
                least = last_sent if would_move_the_flood(inputs, j) else 1.0
            yield Bound(j, least, 1.0, Cause.GUARD)


def flood_below(inputs: RuleInputs, _: RankedBounds) -> Iterator[Bound]:
    """A guessed flood must not be passed on to a measured one."""
    for j, gate in enumerate(inputs.site.gates):
        if inputs.statuses[j].is_blind and gate.sink is not None and inputs.measured[gate.sink]:
            share = (1 - _filled(inputs, gate.sink, _OVERFLOW)) / _BLIND_YIELDS_WITHIN
            if share < 1:
                most = gate.structure.setting_for(share * inputs.wished_flows[j], *inputs.heads[j])
                yield Bound(j, 0.0, in_steps(inputs, j, most), Cause.FLOOD_BELOW)


def would_move_the_flood(inputs: RuleInputs, j: int) -> bool:
    """Whether the basin below is over its high level, and nearer its top than the gate's own."""
    source, sink = inputs.site.gates[j].source, inputs.site.gates[j].sink
    if sink is None or _must_pass_on(inputs, source, sink):
        return False
    return all(_filled(inputs, sink, top) > max(_filled(inputs, source, top), 0.0) for top in _TOPS)


def room_below(inputs: RuleInputs, j: int) -> float:
    """The share of an opening that the basin below leaves the gate."""
    return max(_room_under(inputs, j, top) for top in _TOPS)


def _room_under(inputs: RuleInputs, j: int, top: _Top) -> float:
    """From 1 to 0, as the basin below gets nearer its top than the gate's own, or reaches it."""
    source, sink = inputs.site.gates[j].source, inputs.site.gates[j].sink
    if sink is None or (top is _FLOOD and _must_pass_on(inputs, source, sink)):
        return 1.0
    if inputs.measured[source] and not inputs.measured[sink]:
        # A known flood does not wait on a guessed one.
        return 1.0
    below = _filled(inputs, sink, top)
    fuller_by = below - max(_filled(inputs, source, top), 0.0)
    return min(max(1 - fuller_by / _YIELDS_OVER, 0.0), (1 - below) / _SPILLS_WITHIN, 1.0)


def _must_pass_on(inputs: RuleInputs, source: int, sink: int) -> bool:
    """Whether a flood here is worse than more water below.

    It is, if it would be in a street, if there is no storage to speak of, or if the water would
    only spill there.
    """
    above, below = inputs.site.basins[source], inputs.site.basins[sink]
    quick = source in inputs.site.quick_basins
    return above.floods_a_street or quick or below.overflow_depth < below.flood_depth


def _filled(inputs: RuleInputs, i: int, top: _Top, allowance: float = 0.0) -> float:
    """0 at the high level, 1 at the top."""
    basin, depth = inputs.site.basins[i], inputs.situation.depths[i] + allowance
    return min((depth - basin.high_depth) / (top(basin) - basin.high_depth), 1.0)


def room_for_a_surge(inputs: RuleInputs, _: RankedBounds) -> Iterator[Bound]:
    """A small basin can go from safe to flooding between two cycles, too fast for the guard.

    Were the inflow to double now, the basin must not overflow before a gate can answer.
    """
    site, situation = inputs.site, inputs.situation
    passing = [inputs.passing(j, last_sent) for j, last_sent in enumerate(inputs.last_sent)]
    gains = net_inflows(site, situation, passing)
    for i in site.gated:
        basin, gates = site.basins[i], site.gates_of[i]
        room = max(basin.overflow_volume - situation.volumes[i], 0.0)
        inflow = gains[i] + sum(passing[j] for j in gates)
        needed = _SURGE * inflow - room / (REACTION_PERIODS * site.period_s)
        if needed <= 0:
            continue
        brim = basin.floor + basin.overflow_depth
        heads = {j: (brim - site.gates[j].crest, situation.heads[j][1]) for j in gates}
        most = {j: site.gates[j].outflow(1.0, heads[j]) for j in gates}
        for j in filter(most.get, gates):
            setting = site.gates[j].structure.setting_for(
                needed * most[j] / sum(most.values()), *heads[j]
            )
            yield Bound(j, in_steps(inputs, j, setting * room_below(inputs, j)), 1.0, Cause.GUARD)


def quick_dry_basin(inputs: RuleInputs, _: RankedBounds) -> Iterator[Bound]:
    """Holding back a minute's water gains nothing, and letting it go makes a higher peak."""
    for i in inputs.site.quick_basins:
        for j in filter(inputs.site.stays_open, inputs.site.gates_of[i]):
            if j not in inputs.exercising:
                yield Bound(j, 1.0, 1.0, Cause.GUARD)
