"""The water level at an outfall."""

from statistics import fmean

from readers.swmm.network import Network, Node
from readers.swmm.notes import Notes
from readers.swmm.series import read_series


def outfall_stage(network: Network, outfall: Node, notes: Notes) -> float | None:
    """Its elevation, or the mean where it varies. None for a free outfall."""
    row = outfall.row
    form = row.word(2)
    if form == "FIXED":
        return row.number(3)
    if form == "TIDAL":
        stages = [stage for _, stage in network.curve(row, 3)[1]]
    elif form == "TIMESERIES":
        series = read_series(network.model, {row.word(3)}).get(row.word(3))
        stages = [stage for _, stage in series.points] if series else []
    else:
        return None
    if not stages:
        notes.leave_out(f"The stage of {outfall}, which cannot be read. Set `tailwater`.")
        return None
    notes.assume(
        f"The stage of {outfall} runs from {min(stages):g} to {max(stages):g}; the mean of its "
        f"points, {fmean(stages):g}, is used. On site, measure it: see [tailwaters]."
    )
    return fmean(stages)
