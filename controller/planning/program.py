"""The planner's quadratic program, stated once as matrices.

The variables are each gate's flow in each block, then for each basin how far its peak volume
rises into the band above its high level, and how much it spills. With e the depth error, it costs

    sum over blocks of  periods * (e² + a term linear in e, for a pond to be drained)
    + the static law's cost-to-go at the horizon
    + a penalty on each change of flow
    + a price on the band and on the spill, above anything that tracking could gain
    + a lesser price on falling short of the room reserved for forecast rain.

Unless room is reserved, only the linear term and the bounds change from one cycle to the next.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import NDArray

from controller.planning.costs import change_cost, level_to_hold, volume_cost
from controller.planning.outlook import Outlook
from controller.site.model import Site
from controller.solvers.program import QuadraticProgram
from controller.theory.guarantee import Guarantee
from controller.theory.plant import Array

# Of the price of high water.
_SPILL_PRICE = 4.0
_RESERVE_PRICE = 0.5
_UPHILL_SURCHARGE = 0.25
_SLACK_SHARE = 1e-6


class PlanProgram:
    def __init__(self, site: Site, edges_s: Array, balance: Guarantee) -> None:
        """`balance` is the guarantee of the site's balance design."""
        self._site = site
        self.basins = sorted(
            {g.source for g in site.gates} | {g.sink for g in site.gates if g.sink is not None}
        )
        basins = [site.basins[i] for i in self.basins]
        lengths_s = np.diff(edges_s)
        self._blocks = len(lengths_s)

        incidence = np.array(
            [[(gate.sink == i) - (gate.source == i) for gate in site.gates] for i in self.basins]
        )
        self.response: Array = np.kron(incidence, np.tril(np.ones((self._blocks,) * 2)) * lengths_s)
        """From the flows to the change in each of `basins`' volumes, at each block's end."""

        self._aims = self._per_block(
            [basin.storage.volume(level_to_hold(basin)) for basin in basins]
        )
        floors, sluggishness_s = zip(*(_low_water(site, i) for i in self.basins), strict=True)
        self._floors = self._per_block(floors)
        self.ceilings = self._per_block(
            [basin.storage.volume(basin.high_depth) for basin in basins]
        )
        self._slack = _SLACK_SHARE * self._per_block([basin.full_volume for basin in basins])
        self._full_volumes = np.array([basin.full_volume for basin in basins])
        self._bands = (
            np.array([basin.overflow_volume for basin in basins]) - self.ceilings[:: self._blocks]
        )

        curvature, slope = volume_cost(site, self.basins, lengths_s, balance)
        self._tracking = 2 * self.response.T @ curvature
        changes, self._anchor = change_cost(site, lengths_s)
        volumes = self._full_volumes.repeat(self._blocks)
        marginal = (2 * np.abs(curvature) @ volumes + np.abs(slope)).reshape(len(basins), -1)
        price = marginal.sum(axis=1).max()
        self._reserve_price = _RESERVE_PRICE * price

        flows = self.response.shape[1]
        self._H = np.diag(
            np.concatenate([np.zeros(flows), 2 * price / self._bands, 1e-5 * price / self._bands])
        )
        self._H[:flows, :flows] = self._tracking @ self.response + 2 * changes
        ones = np.ones(len(basins))
        self._f = np.concatenate(
            [
                self.response.T @ slope,
                price * ones,
                _SPILL_PRICE * price * _uphill_weights(site)[self.basins],
            ]
        )
        self._shared = [limit for limit in site.limits if len(limit.gates) > 1]
        self._A = self._rows(sluggishness_s)
        self._most_reserved = np.maximum(self.ceilings - self._floors, 0.0)
        self._working_flows = np.array(site.working_flows[: len(site.gates)])[:, None]
        self._widest_band = float(self._bands.max())
        self._lower = np.zeros(len(self._f))

    def program(
        self, outlook: Outlook, flows_now: Sequence[float], drawdowns: Sequence[float] = ()
    ) -> QuadraticProgram:
        flows, basins = self.response.shape[1], len(self.basins)
        unreleased = outlook.unreleased.take(self.basins, axis=0).ravel()
        f = self._f.copy()
        aims = self._aims
        if outlook.held is not None:
            aims = aims + outlook.held.take(self.basins, axis=0).ravel()
        if any(drawdowns):
            aims = aims - self._per_block([drawdowns[i] for i in self.basins])
        f[:flows] += self._tracking.dot(unreleased - aims)
        f[: flows : self._blocks] -= self._anchor * flows_now

        most = np.minimum(outlook.capacities, self._working_flows)
        room = self.ceilings - unreleased
        # More than could ever spill, yet finite, so that the solver's scaling stays sane.
        all_water = max(-room.min(), 0.0) + self._widest_band
        upper = np.concatenate([most.ravel(), self._bands, [basins * all_water] * basins])
        # A basin that is already too low may stay so, which keeps shut gates feasible.
        spare = np.maximum(unreleased - self._floors, 0.0) + self._slack
        left = [
            np.maximum(limit.max_flow - outlook.pinned[list(limit.gates)].sum(axis=0), 0.0)
            for limit in self._shared
        ]
        b_upper = np.concatenate([room, spare, *left])
        program = QuadraticProgram(self._H, f, self._lower, upper, self._A, None, b_upper)
        if outlook.reserves is None:
            return program
        reserves = outlook.reserves.take(self.basins, axis=0).ravel()
        reserves = np.minimum(reserves, self._most_reserved)
        return self._reserving(program, room - reserves, reserves.nonzero()[0], all_water)

    def _reserving(
        self, program: QuadraticProgram, room: Array, kept: NDArray[np.intp], all_water: float
    ) -> QuadraticProgram:
        """The program with a row for each reserve that is `kept`, and each basin's shortfall.

        The shortfall has a variable of its own, or a reserve that is out of reach would leave real
        high water unpriced.
        """
        basins, own = len(self.basins), len(self._A)
        H, A = self._with_shortfalls
        most = basins * (max(-room.min(), 0.0) + all_water)
        return QuadraticProgram(
            H,
            np.concatenate([program.f, [self._reserve_price] * basins]),
            np.zeros(len(H)),
            np.concatenate([program.upper, [most] * basins]),
            np.concatenate([A[:own], A[own:].take(kept, axis=0)]),
            None,
            np.concatenate([cast(Array, program.b_upper), room[kept]]),
        )

    @cached_property
    def _with_shortfalls(self) -> tuple[Array, Array]:
        """H and A with each basin's shortfall, and a row for its reserve in every block."""
        basins = len(self.basins)
        H = np.pad(self._H, (0, basins))
        H[-basins:, -basins:] = np.diag(2 * self._reserve_price / self._full_volumes)
        shortfalls = np.kron(np.eye(basins), np.ones((self._blocks, 1)))
        rows = np.hstack([self.response, 0 * shortfalls, 0 * shortfalls, -shortfalls])
        return H, np.vstack([np.pad(self._A, ((0, 0), (0, basins))), rows])

    def _per_block(self, values: Sequence[float]) -> Array:
        return np.repeat(values, self._blocks)

    def _rows(self, sluggishness_s: Sequence[float]) -> Array:
        """Under each ceiling, over each floor, and within each limit on a sum."""
        peaks = np.kron(np.eye(len(self.basins)), np.ones((self._blocks, 1)))
        drains = [[float(gate.source == i) for gate in self._site.gates] for i in self.basins]
        # The first block's capacity is known exactly.
        later = np.diag([0.0] + [1.0] * (self._blocks - 1))
        needed = np.kron(np.array(sluggishness_s)[:, None] * drains, later)
        rows = [
            np.hstack([self.response, -peaks, -peaks]),
            np.hstack([needed - self.response, 0 * peaks, 0 * peaks]),
        ]
        for limit in self._shared:
            members = [float(j in limit.gates) for j in range(len(self._site.gates))]
            sums = np.kron(members, np.eye(self._blocks))
            rows.append(np.hstack([sums, np.zeros((self._blocks, 2 * len(self.basins)))]))
        return np.vstack(rows)


def _uphill_weights(site: Site) -> Array:
    """Overflow costs more in an upper basin, so that a plan never just moves a flood uphill.

    Water that is passed on raises the head below, and so more of it leaves.
    """
    weights = np.ones(len(site.basins))
    for link in (site.links[j] for j in reversed(site.downhill_links)):
        if link.sink is not None:
            weights[link.source] = max(weights[link.source], weights[link.sink] + _UPHILL_SURCHARGE)
    return weights


def _low_water(site: Site, i: int) -> tuple[float, float]:
    """The least volume that a basin may be drawn to, and what it must hold over that per unit flow.

    Once the water is below the top of a gate, the gate's capacity falls with it to nothing.
    """
    basin = site.basins[i]
    lowest = basin.storage.volume(basin.min_depth)
    gates = [gate for gate in site.gates if gate.source == i]
    if not gates:
        return lowest, 0.0
    gate = min(gates, key=lambda gate: gate.crest)
    crest = gate.crest - basin.floor
    head = min(gate.structure.height, basin.full_depth - crest)
    lowest = max(lowest, basin.storage.volume(crest))
    level = gate.crest + head
    flow = sum(
        each.structure.flow(1.0, level - each.crest, -1.0) for each in gates if level > each.crest
    )
    return lowest, max(basin.storage.volume(crest + head) - lowest, 0.0) / flow if flow else 0.0
