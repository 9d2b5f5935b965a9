"""The course that a site's water would take, block by block. It is `Network.course`."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from controller.site.model import Basin, Link, Site

Array = NDArray[np.float64]
Rivers = tuple[float | None, ...]
"""The elevation below each gate. None leaves it at the site file's."""

# Of the full volume. A link's rate in an emptier basin is taken to be its rate at this.
_FILM = 0.002
# A link that could empty its basin this often in a block leaves nothing in it that matters.
_EMPTYINGS = 100.0


class Setting(NamedTuple):
    """Of a gate that is not the law's to command."""

    opening: float
    until_s: float = math.inf
    """From now."""


class Course(NamedTuple):
    """The water, were each free gate to let go what its basin is not to keep.

    Rows are basins or links, and columns are blocks. No structure's law is linear, so a plan takes
    its rates and capacities from this course.
    """

    volumes: Array
    flows: Array
    spills: Array
    """The volume that leaves each basin at its overflow level."""
    capacities: Array
    """Of a link while the law commands it, and otherwise zero."""
    rates: Array
    """At other times, its flow for each unit of volume in its basin."""
    unreleased: Array
    """The least that each basin would have, were the free gates all shut."""


class Courses:
    def __init__(self, site: "Site") -> None:
        self._site = site

    def __call__(
        self,
        start: Sequence[float],
        inflows: Array,
        edges_s: Sequence[float],
        rivers: Rivers,
        settings: Mapping[int, Setting],
        tides: Mapping[int, Sequence[Sequence[float]]] = {},
    ) -> Course:
        """From those volumes, with each basin's own inflow in each block. Spill arrives below.

        `tides` has some elevations of a gate's tailwater in each block, if that is to change.
        """
        basins, links, columns = self._site.basins, len(self._site.links), []
        spills_to = self._site.network.spills_to
        volumes, unreleased = [max(v, 0.0) for v in start], [max(v, 0.0) for v in start]
        levels = [b.floor + b.storage.depth(v) for b, v in zip(basins, volumes, strict=True)]
        today = [
            math.inf if link.sink is None else link.heads(levels)[1] for link in self._site.links
        ]
        for k, arriving in enumerate(inflows.T.tolist()):
            length_s, sure = edges_s[k + 1] - edges_s[k], arriving.copy()
            middle_s = edges_s[k] + length_s / 2
            flows, capacities, rates = [0.0] * links, [0.0] * links, [0.0] * links
            spills = [0.0] * len(basins)
            for i, basin, is_steered, ways in self._walk:
                fixed = []
                for j, link, opening, kept, most in ways:
                    if j in settings and (not k or middle_s < settings[j].until_s):
                        opening, kept, most = settings[j].opening, *self._unruled[j]
                    heads = link.heads(levels, rivers[j] if j < len(rivers) else None)
                    flow = link.outflow(1.0 if opening is None else opening, heads)
                    # The level is higher by mid-block if more comes in than can leave. A free gate
                    # is credited with today's heads, since a plan may keep what this course sheds.
                    raised = volumes[i] + max(arriving[i] - flow, 0.0) * length_s / 2
                    raised = max(raised, start[i]) if opening is None else raised
                    below = min(heads[1], today[j]) if opening is None else heads[1]
                    if k and j in tides:
                        flow = self._tidal_flow(link, opening, raised, tides[j][k])
                    elif raised > volumes[i] or below < heads[1]:
                        flow = self._flow_at(link, opening, raised, below)
                    if opening is None:
                        capacities[j] = flow
                    else:
                        fixed.append((j, link, opening, below))
                    flow = min(flow, most, arriving[i] + (volumes[i] - kept) / length_s)
                    if flow > 0:
                        flows[j] = flow
                        arriving[i] -= flow
                        _hand_down(arriving, sure, link.sink, flow, is_steered)
                volume, top = volumes[i] + arriving[i] * length_s, basin.overflow_volume
                if volume > top:
                    volume, spills[i] = top, volume - top
                    _hand_down(arriving, sure, spills_to[i], spills[i] / length_s, is_steered)
                volumes[i], levels[i] = volume, basin.floor + basin.storage.depth(volume)
                draining = 0.0
                for j, link, opening, below in fixed if is_steered else ():
                    rate = self._rate(link, opening, flows[j], volume, below)
                    rates[j] = min(rate, _EMPTYINGS / length_s)
                    draining += rates[j] * length_s
                unreleased[i] = min((unreleased[i] + sure[i] * length_s) / (1 + draining), top)
            columns += volumes + spills + unreleased + flows + capacities + rates
        table, n = np.array(columns, float).reshape(len(edges_s) - 1, -1).T, len(basins)
        ends, spilt, least = table[: 3 * n].reshape(3, n, -1)
        passed, capacity, per_volume = table[3 * n :].reshape(3, links, -1)
        return Course(ends, passed, spilt, capacity, per_volume, least)

    def _rate(
        self, link: "Link", opening: float, flow: float, volume: float, below: float
    ) -> float:
        film = _FILM * self._site.basins[link.source].full_volume
        if volume < film:
            flow = max(flow, self._flow_at(link, opening, film, below))
        return flow / max(volume, film)

    def _tidal_flow(
        self, link: "Link", opening: float | None, volume: float, stages: Sequence[float]
    ) -> float:
        """A plan may draw a pool down, which shortens the hours in which the tide lets it out."""
        basin = self._site.basins[link.source]
        if opening is None:
            pool = min(volume, basin.aim_volume) - basin.storage.volume(basin.min_depth)
            volume -= max(pool, 0.0) / 2
        level = basin.floor + basin.storage.depth(min(volume, basin.full_volume))
        return link.mean_outflow(1.0 if opening is None else opening, level, stages)

    def _flow_at(self, link: "Link", opening: float | None, volume: float, below: float) -> float:
        basin = self._site.basins[link.source]
        level = basin.floor + basin.storage.depth(min(volume, basin.full_volume))
        return link.outflow(1.0 if opening is None else opening, (level - link.crest, below))

    @cached_property
    def _unruled(self) -> list[tuple[float, float]]:
        """The water under each link's crest, and the most that strict limits let it pass."""
        site = self._site
        most = [math.inf] * len(site.links)
        for limit in site.limits:
            for j in limit.gates if limit.strict else ():
                most[j] = min(most[j], limit.max_flow)
        basins = [site.basins[link.source] for link in site.links]
        return [
            (basin.storage.volume(max(link.crest - basin.floor, 0.0)), flow)
            for link, basin, flow in zip(site.links, basins, most, strict=True)
        ]

    @cached_property
    def _walk(self) -> list[tuple[int, "Basin", bool, list["_Way"]]]:
        """All that a course asks of each basin in every block, close at hand."""
        site, steered = self._site, set(self._site.network.steered)

        def way(j: int, basin: "Basin") -> _Way:
            if j >= len(site.gates):
                return j, site.links[j], 1.0, *self._unruled[j]
            kept = max(self._unruled[j][0], basin.high_volume if basin.hold else basin.aim_volume)
            return j, site.links[j], None, kept, site.working_flows[j]

        return [
            (
                i,
                site.basins[i],
                i in steered,
                [way(j, site.basins[i]) for j in site.network.ways[i]],
            )
            for i in site.network.downhill
        ]


def _hand_down(
    arriving: list[float], sure: list[float], sink: int | None, flow: float, is_steered: bool
) -> None:
    """What no gate has a say in is sure to come."""
    if sink is not None:
        arriving[sink] += flow
        sure[sink] += 0.0 if is_steered else flow


_Way = tuple[int, "Link", float | None, float, float]
"""A link's index, the link, its opening unless the law sets it, what it leaves, and its most."""
