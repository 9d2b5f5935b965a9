"""What counts as a move, and as drained, in a study and in a report of operation alike."""

from controller.site.model import Site

SMALLEST_MOVE = 0.005
# Of its target, or of its lowest opening.
_DRAINED_WITHIN = 0.03048


def drained_depth(site: Site, i: int) -> float:
    basin = site.basins[i]
    sills = [link.crest - basin.floor for link in site.links if link.source == i]
    return max(basin.aim, min(sills, default=0.0)) + _DRAINED_WITHIN
