"""The flood guard: above a basin's high level its gates open, whatever the law says."""

from collections.abc import Collection, Sequence

from controller.estimation.kalman import Belief
from controller.estimation.situation import Situation
from controller.site.model import Basin, Site

# Shares of the band between the high level and the rim.
_FULLY_OPEN_AT = 0.6
_YIELDS_OVER = 0.15
_SPILLS_WITHIN = 0.1
_BLIND_YIELDS_WITHIN = 0.6
# Of the way from the high level down to the target.
_EARLIER_WHEN_BLIND = 0.45
_MEASURED_WITHIN_S = 900.0


def guard_flows(site: Site, situation: Situation, blind: Collection[int] = ()) -> list[float]:
    """The least that each gate must pass. It acts earlier for a gate whose level is a guess."""
    least = []
    guessed = [site.gates[j].source for j in blind]
    for j, (gate, heads) in enumerate(zip(site.gates, situation.heads, strict=True)):
        basin, depth = site.basins[gate.source], situation.depths[gate.source]
        allowance = _EARLIER_WHEN_BLIND * (basin.high_depth - basin.aim) if j in blind else 0.0
        if depth + allowance <= basin.high_depth:
            least.append(0.0)
            continue
        opening = min(_fill(basin, depth + allowance) / _FULLY_OPEN_AT, 1.0)
        # A known flood does not wait on a guessed one.
        if gate.sink is not None and (j in blind or gate.sink not in guessed):
            # Passing water to a basin nearer its own rim, or at it, would only move the flood.
            below = _fill(site.basins[gate.sink], situation.depths[gate.sink])
            fuller_by = below - max(_fill(basin, depth), 0.0)
            opening *= min(
                max(1 - fuller_by / _YIELDS_OVER, 0.0), (1 - below) / _SPILLS_WITHIN, 1.0
            )
        least.append(max(gate.structure.flow(opening, *heads), 0.0))
    return least


def share_let_through(site: Site, situation: Situation, j: int, beliefs: Sequence[Belief]) -> float:
    """Of a blind gate's flow. A guessed flood must not be passed on to a measured one."""
    sink = site.gates[j].sink
    if sink is None or beliefs[sink].blind_s > _MEASURED_WITHIN_S:
        return 1.0
    return min((1 - _fill(site.basins[sink], situation.depths[sink])) / _BLIND_YIELDS_WITHIN, 1.0)


def is_fuller(site: Site, situation: Situation, i: int, other: int) -> bool:
    """Whether a basin is over its high level, and nearer its rim than the other."""
    fill, others = (_fill(site.basins[k], situation.depths[k]) for k in (i, other))
    return fill > max(others, 0.0)


def _fill(basin: Basin, depth: float) -> float:
    """0 at the high level, 1 at the rim."""
    return min((depth - basin.high_depth) / (basin.full_depth - basin.high_depth), 1.0)
