"""The water level at an outfall."""

from statistics import fmean

from readers.swmm.network import Network, Node
from readers.swmm.notes import Notes


def outfall_stage(network: Network, outfall: Node, notes: Notes) -> float | None:
    """Its elevation, or the mean where it varies. None for a free outfall."""
    row = outfall.row
    form = row.word(2)
    if form == "FIXED":
        return row.number(3)
    if form == "TIDAL":
        stages = [stage for _, stage in network.curve(row, 3)[1]]
    elif form == "TIMESERIES":
        stages = _series_values(network, row.word(3))
    else:
        return None
    if not stages:
        notes.leave_out(f"The stage of {outfall}, which is in another file. Set `tailwater`.")
        return None
    notes.assume(
        f"The stage of {outfall} runs from {min(stages):g} to {max(stages):g}; the mean of its "
        f"points, {fmean(stages):g}, is used. On site, measure it: see [tailwaters]."
    )
    return fmean(stages)


def _series_values(network: Network, key: str) -> list[float]:
    values = []
    for row in network.rows("TIMESERIES"):
        if row.key == key and row.word(1) != "FILE":
            # Each entry is an optional date, a time and a value.
            column = 1
            while column < len(row.words):
                word = row.word(column)
                column += 3 if "/" in word or "-" in word else 2
                values.append(row.number(column - 1))
    return values
