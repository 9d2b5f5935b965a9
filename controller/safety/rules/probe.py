"""Stillness proves nothing in a shut pond, so a gate is opened until the level answers."""

from collections.abc import Iterator

from controller.goals.schedule import gate_shares
from controller.safety.inputs import RuleInputs
from controller.safety.ranked_bounds import RankedBounds
from controller.safety.resolver import Bound, Cause
from controller.safety.rules.flood import room_below
from controller.safety.starts import in_steps
from controller.sensing.frozen import answer_volume
from controller.site.failsafe import unattended_opening
from controller.supervision.supervisor import FREE

_ANSWERED_WITHIN_S = 900.0


def probe(inputs: RuleInputs, _: RankedBounds) -> Iterator[Bound]:
    """By no more than a soft limit's worth, over what was passing when the level went still."""
    site = inputs.site
    for i in site.network.drain_curves:
        watch = inputs.gauges.leading(i)
        # Water that can only come through a gate above does not come unseen.
        is_sheltered = site.network.holds_above[i] and not site.basins[i].catchment
        if is_sheltered or not (watch.stillness and watch.stillness.is_probed):
            continue
        basin, gates = site.basins[i], [j for j in site.gates_of[i] if inputs.statuses[j] is FREE]
        more = answer_volume(basin, watch.stillness.depth, watch.resolution) / _ANSWERED_WITHIN_S
        flow = watch.stillness.outflow + min(more, sum(site.working_flows[j] for j in gates))
        for j, share in gate_shares(site, inputs.situation, gates).items():
            gate, needed = site.gates[j], flow * (share or 1.0) * room_below(inputs, j)
            # An empty pond is probed for good, and its valve is the one that most needs exercise.
            if needed > 0 and j not in inputs.exercising:
                least = max(gate.least_setting, gate.actuator.min_opening)
                setting = max(gate.structure.setting_for(needed, *inputs.heads[j]), least)
                # No setting passes that by the level that is shown, but it may be far too low.
                setting = unattended_opening(site, j, 1.0) if setting == 1 else setting
                yield Bound(j, in_steps(inputs, j, setting), 1.0, Cause.PROBE)
