"""Which holding basins send their water through which, and through what bottlenecks."""

from collections.abc import Iterable, Mapping

from controller.site.model import Site


class Chain:
    def __init__(self, site: Site) -> None:
        links = [site.links[j] for j in site.downhill_links]
        order = reversed(dict.fromkeys(link.source for link in reversed(links)))
        self.holds = {i: hold for i in order if (hold := site.basins[i].hold)}
        """Each comes after those that feed it."""
        self.above = [(self.holds.keys() & each) - {i} for i, each in enumerate(site.tributaries)]
        """The holding basins whose water comes to each basin."""
        self.count_below = {i: sum(i in self.above[k] for k in self.holds) for i in self.holds}
        self._bottlenecks = [
            (sum(site.working_flows[j] for j in site.gates_of[i]), self._through([i]))
            for i in site.gated
        ]
        for limit in site.limits:
            sources = {site.gates[j].source for j in limit.gates}
            if all(j in limit.gates for i in sources for j in site.gates_of[i]):
                self._bottlenecks.append((limit.max_flow, self._through(sources)))

    def fair_flow(self, i: int, volumes: Mapping[int, float]) -> float:
        """A basin's share of the tightest place on its way out, by the water that must pass it."""

        def total(basins: set[int]) -> float:
            return sum(volumes.get(k, 0.0) for k in basins) + 1e-9

        own = total(self._through([i]))
        return min(flow * own / total(basins) for flow, basins in self._bottlenecks if i in basins)

    def _through(self, basins: Iterable[int]) -> set[int]:
        """The holding basins whose water passes through any of these."""
        return {k for i in basins for k in (i, *self.above[i]) if k in self.holds}
