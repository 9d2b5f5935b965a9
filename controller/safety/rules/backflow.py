"""Keep out water that stands higher below a gate than above it."""

from collections.abc import Iterator, Sequence

from controller.safety.inputs import RuleInputs
from controller.safety.ranked_bounds import RankedBounds
from controller.safety.resolver import Bound, Cause
from controller.sensing.tailwater import Tailwater
from controller.site.model import Gate, Site
from controller.supervision.events import Mode

_NOISE_SIGMAS = 3.0
_UNSTEERED = (Mode.FAILSAFE, Mode.WAITING)


def reverse_head(inputs: RuleInputs, _: RankedBounds) -> Iterator[Bound]:
    for j, gate in enumerate(inputs.site.gates):
        is_known = not inputs.tailwaters[j].is_predicted
        measured = is_known if gate.sink is None else inputs.measured[gate.sink]
        if measured and _would_flow_back(inputs, j, inputs.situation.heads[j][1]):
            yield Bound(j, 0.0, 0.0, Cause.REVERSE_HEAD)


def doubted_river(inputs: RuleInputs, _: RankedBounds) -> Iterator[Bound]:
    """A prediction, or a gauge that has leapt, may be right. That is cheap to believe while the
    pond is not high.
    """
    for j, tailwater in enumerate(inputs.tailwaters):
        doubted, crest = tailwater.doubted, inputs.site.gates[j].crest
        if doubted is None and tailwater.is_predicted:
            doubted = tailwater.elevation
        if doubted is not None and _would_flow_back(inputs, j, doubted - crest):
            yield Bound(j, 0.0, 0.0, Cause.REVERSE_HEAD)


def drowned_gates(site: Site, tailwaters: Sequence[Tailwater]) -> list[int]:
    """Those that would let the river into even a full basin. This needs no level."""
    return [
        j
        for j, (gate, tailwater) in enumerate(zip(site.gates, tailwaters, strict=True))
        if tailwater.elevation is not None
        and gate.structure.flow(1.0, _spilling_head(site, gate), tailwater.elevation - gate.crest)
        < 0
    ]


def _would_flow_back(inputs: RuleInputs, j: int, downstream: float) -> bool:
    gate, upstream = inputs.site.gates[j], inputs.situation.heads[j][0]
    is_unknown = inputs.statuses[j].mode in _UNSTEERED and not inputs.measured[gate.source]
    if is_unknown or inputs.gauges.leading(gate.source).has_stopped_dead:
        # It may be as high as it can stand without spilling. A sound sensor shows what comes in.
        upstream = max(upstream, _spilling_head(inputs.site, gate))
    elif inputs.last_sent[j]:
        # Level water must not open and shut the gate with every ripple.
        upstream += _NOISE_SIGMAS * inputs.beliefs[gate.source].noise
    return downstream > upstream and gate.structure.flow(1.0, upstream, downstream) < 0


def _spilling_head(site: Site, gate: Gate) -> float:
    basin = site.basins[gate.source]
    return basin.floor + basin.overflow_depth - gate.crest
