"""Where all of a running model's water has gone so far, by SWMM's own statistics, in SI."""

from typing import NamedTuple

from swmm.toolkit import shared_enum, solver

_NODE = shared_enum.ObjectType.NODE


class Discharge(NamedTuple):
    volume: float
    peak_flow: float


class Throughput(NamedTuple):
    """Of one basin."""

    inflow_volume: float
    peak_inflow: float
    peak_outflow: float


class Accounts(NamedTuple):
    flooding: dict[str, float]
    """By each node that flooded, the worst first. Water that ponds and returns counts too."""
    outfalls: dict[str, Discharge]
    inflow: float
    continuity_error_pct: float

    @property
    def flooding_total(self) -> float:
        return sum(self.flooding.values())


def read_throughput(node: int, volume_unit: float, flow_unit: float) -> Throughput:
    """A manhole stores nothing, so it passes what it gets."""
    peak_in = peak_out = solver.node_get_stats(node).maxInflow
    if solver.node_get_type(node) == shared_enum.NodeType.STORAGE:
        peak_out = solver.storage_get_stats(node).maxFlow
    volume = solver.node_get_total_inflow(node) * volume_unit
    return Throughput(volume, peak_in * flow_unit, peak_out * flow_unit)


def read_accounts(volume_unit: float, flow_unit: float) -> Accounts:
    """The units are the sizes of the model's own."""
    flooding, outfalls = {}, {}
    for i in range(solver.project_get_count(_NODE)):
        name = solver.project_get_id(_NODE, i)
        if (flooded := solver.node_get_stats(i).volFlooded) > 0:
            flooding[name] = flooded * volume_unit
        if solver.node_get_type(i) == shared_enum.NodeType.OUTFALL:
            volume, peak = solver.node_get_total_inflow(i), solver.outfall_get_stats(i).maxFlow
            outfalls[name] = Discharge(volume * volume_unit, peak * flow_unit)
    totals = solver.system_get_routing_totals()
    inflow = sum(getattr(totals, f"{kind}Inflow") for kind in ("dw", "ww", "gw", "ii", "ex"))
    worst_first = dict(sorted(flooding.items(), key=lambda item: -item[1]))
    return Accounts(worst_first, outfalls, inflow * volume_unit, totals.pctError)
