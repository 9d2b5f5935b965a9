"""Notice a gate that was told to shut, and stays a little open.

A position a few percent from zero may only be the transmitter's offset. The water tells them
apart: if the gate is really shut, the filter books the flow that it expected as an inflow.
"""

from collections.abc import Sequence

from controller.estimation.estimator import Estimate, Flows, shows_inflow
from controller.sensing.gates import GateWatch
from controller.site.model import Site

LEAKING_AFTER_S = 1800.0
_AJAR = 0.002
_PASSING_SHARE = 0.5
# Of the full depth. Until the pond is this far down, the little flow cannot be told from noise.
_LEAST_LOSS = 0.02


def watch_leaks(
    site: Site,
    evidence_s: Sequence[float],
    gates: Sequence[GateWatch],
    setpoints: Sequence[float | None],
    estimate: Estimate,
    flows: Flows,
    dt: float,
) -> tuple[float, ...]:
    """For each gate, how long the evidence has stood. Once it is enough, only a move ends it."""
    updated = []
    for j, seconds in enumerate(evidence_s):
        if setpoints[j] != 0 or gates[j].opening <= _AJAR:
            seconds = 0.0
        elif seconds < LEAKING_AFTER_S:
            seconds = seconds + dt if _is_passing(site, j, estimate, flows.links[j]) else 0.0
        updated.append(seconds)
    return tuple(updated)


def _is_passing(site: Site, j: int, estimate: Estimate, flow: float) -> bool:
    i = site.gates[j].source
    basin, situation = site.basins[i], estimate.situation
    drawn_down = not basin.aim or situation.depths[i] < basin.aim - _LEAST_LOSS * basin.full_depth
    unexplained = situation.inflows[i] if flow > 0 and shows_inflow(site, estimate, i) else flow
    return drawn_down and unexplained < (1 - _PASSING_SHARE) * flow
