"""What leaves a running model. SWMM's own figures count what runs back in as if it had left."""

from dataclasses import dataclass

from swmm.toolkit import shared_enum, solver

from hal.swmm.accounts import Discharge
from hal.swmm.inp import Inp

_NODE, _LINK = shared_enum.ObjectType.NODE, shared_enum.ObjectType.LINK
_INFLOW = shared_enum.NodeResult.TOTAL_INFLOW.value
_FLOW = shared_enum.LinkResult.FLOW.value


@dataclass(slots=True)
class _Mouth:
    """A link to an outfall whose water may stand high, as seen at the end of each period."""

    link: int
    outward: int
    flow: float = 0.0
    peak: float = 0.0
    back_peak: float = 0.0
    back_volume: float = 0.0


class Outfalls:
    def __init__(self, model: Inp) -> None:
        self._names = {
            i: solver.project_get_id(_NODE, i)
            for i in range(solver.project_get_count(_NODE))
            if solver.node_get_type(i) == shared_enum.NodeType.OUTFALL
        }
        rows = model.rows("OUTFALLS")
        staged = {row[0] for row in rows if row[2].upper() not in ("FREE", "NORMAL")}
        self._mouths: dict[int, _Mouth] = {}
        for link in range(solver.project_get_count(_LINK)):
            for node, side in zip(solver.link_get_connections(link), (-1, 1), strict=True):
                if self._names.get(node) in staged:
                    self._mouths[node] = _Mouth(link, side * solver.link_get_direction(link))

    def watch(self, seconds: int) -> None:
        for mouth in self._mouths.values():
            flow = mouth.flow = mouth.outward * solver.link_get_result(mouth.link, _FLOW)
            if flow < 0:
                mouth.back_volume -= flow * seconds
                mouth.back_peak = max(mouth.back_peak, -flow)
            elif flow > mouth.peak:
                mouth.peak = flow

    def discharge(self) -> float:
        """In the model's unit."""
        flow = 0.0
        for i in self._names:
            if i not in self._mouths or self._mouths[i].flow >= 0:
                flow += solver.node_get_result(i, _INFLOW)
        return flow

    def totals(self, volume_unit: float, flow_unit: float) -> dict[str, Discharge]:
        totals = {}
        for i, name in self._names.items():
            both_ways = solver.node_get_total_inflow(i) * volume_unit
            peak, back = solver.outfall_get_stats(i).maxFlow, 0.0
            if mouth := self._mouths.get(i):
                back = min(mouth.back_volume * flow_unit, both_ways)
                peak = mouth.peak if mouth.back_peak > mouth.peak else peak
            totals[name] = Discharge(both_ways - back, peak * flow_unit, back)
        return totals
