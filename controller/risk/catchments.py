"""Each gated basin as a tank with a catchment and a steady way out, to weigh many storms."""

from typing import NamedTuple

from controller.site.model import Basin, Site


class Tank(NamedTuple):
    catchment: float
    room: float
    """From the target to the overflow level."""
    outflow: float
    share: float = 1.0
    """Of what the tank lacks, the part that falls to the basin."""


def pool(basin: Basin) -> float:
    """What may be let go ahead of a storm."""
    return basin.storage.volume(basin.aim) - basin.storage.volume(basin.min_depth)


def tanks(site: Site) -> dict[int, list[Tank]]:
    """For each gated basin: itself alone, and lumped with all that drain to it."""
    rates = _passable_rain(site)

    def lumped(i: int, parts: frozenset[int]) -> Tank:
        basins = [site.basins[k] for k in parts]
        catchment = sum(basin.catchment for basin in basins)
        room = sum(basin.overflow_volume - basin.storage.volume(basin.aim) for basin in basins)
        pools = sum(pool(site.basins[k]) for k in parts & site.gated)
        share = pool(site.basins[i]) / pools if pools else 1.0
        return Tank(catchment, room, rates[i] * catchment, share)

    return {
        i: [lumped(i, frozenset([i])), lumped(i, site.tributaries[i])] for i in sorted(site.gated)
    }


def _passable_rain(site: Site) -> list[float]:
    """The rain whose runoff can leave each basin, and pass every bottleneck below it."""

    def area(basins: frozenset[int]) -> float:
        return max(sum(site.basins[k].catchment for k in basins), 1.0)

    flows = list(site.working_flows)
    for limit in site.limits:
        sources = {j: area(site.tributaries[site.gates[j].source]) for j in limit.gates}
        for j, served in sources.items():
            flows[j] = min(flows[j], limit.max_flow * served / sum(sources.values()))
    rates = [0.0] * len(site.basins)
    for j in reversed(site.downhill_links):
        link = site.links[j]
        if link not in site.spillways:
            rate = flows[j] / area(site.tributaries[link.source])
            rates[link.source] += rate if link.sink is None else min(rate, rates[link.sink])
    return rates
