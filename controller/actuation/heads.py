"""The heads to set each gate by, since levels move while an opening stands."""

import math
from collections.abc import Sequence

from controller.estimation.kalman import Belief
from controller.estimation.situation import Situation, net_inflows
from controller.site.model import Site

Heads = tuple[float, float]

_DOUBT_SIGMAS = 3.0
_TRUSTED_BLIND_CYCLES = 1.5
# Of the drop across a gate. Flow goes with its root, so this much more adds 4%.
_HARMLESS_SURGE = 0.08


def working_heads(
    site: Site, situation: Situation, flows: Sequence[float], beliefs: Sequence[Belief]
) -> list[Heads]:
    """The heads at mid-period. Under a limit, the strongest that the period may bring."""
    rises, room = [], []
    for basin, depth, flow in zip(
        site.basins, situation.depths, net_inflows(site, situation, flows), strict=True
    ):
        room.append(max(basin.full_depth - depth, 0.0))
        rises.append(min(flow * site.period_s / basin.storage.area(depth), room[-1]))
    heads = []
    for j, gate in enumerate(site.gates):
        upstream, downstream = situation.heads[j]
        source, sink = gate.source, gate.sink
        above, below = rises[source], 0.0 if sink is None else rises[sink]
        if j in site.limited:
            drop = upstream - max(downstream, 0.0)
            surge = max(_surge(site, situation, source, beliefs) - _HARMLESS_SURGE * drop, 0.0)
            above = min(max(above, 0.0) + surge + _doubt(site, source, beliefs), room[source])
            if sink is not None:
                below = max(min(below, 0.0) - _doubt(site, sink, beliefs), -situation.depths[sink])
            heads.append((upstream + above, downstream + below))
        elif upstream + above / 2 > downstream + below / 2:
            heads.append((upstream + above / 2, downstream + below / 2))
        else:
            heads.append((upstream, downstream))
    return heads


def _surge(site: Site, situation: Situation, i: int, beliefs: Sequence[Belief]) -> float:
    """The further rise if the inflow doubles within the period, as it can when a storm breaks.

    It may have gone on doubling since the last reading, while its estimate stood still.
    After a start the inflow is not known at all, so the basin may be rising as fast as it can.
    """
    periods = 1 + beliefs[i].blind_s / site.period_s
    if beliefs[i].readings_owed:
        return site.basins[i].sensor.max_rise * periods * site.period_s
    rise = situation.inflows[i] * site.period_s / site.basins[i].storage.area(situation.depths[i])
    return periods**3 * rise


def _doubt(site: Site, i: int, beliefs: Sequence[Belief]) -> float:
    """How far from its estimate a basin's depth may be. After a gap, it may be anywhere."""
    if beliefs[i].blind_s > _TRUSTED_BLIND_CYCLES * site.period_s:
        return site.basins[i].full_depth
    return _DOUBT_SIGMAS * math.sqrt(beliefs[i].volume_variance) / site.basins[i].mean_area
