"""The hold's clock in closed loop, with water that can be put into either of two ponds at will."""

from random import Random

from pytest import approx

from controller.cycle import run_cycle
from controller.supervision.orders import Order
from hal.port import GateReport, Quality, Reading, Snapshot
from sim.example.demo import DRY_POND
from tests.support.cycles import controller_for
from tests.support.sites import document

UPPER, LOWER = 0, 1


def in_series():
    source = document(DRY_POND)
    source["basins"].append(source["basins"][0] | {"name": "LOW", "floor": 90.0})
    source["gates"].append(source["gates"][0] | {"name": "V2", "from": "LOW"})
    source["outlets"].append(source["outlets"][0] | {"name": "S2", "from": "LOW"})
    source["gates"][0]["to"], source["limits"][0]["gates"] = "LOW", ["V2"]
    return source


class Ponds:
    """Each inflow and each error is a basin, a first and a last hour, and a size."""

    def __init__(self, source, inflows, errors=()):
        self.controller, self.inflows, self.errors = controller_for(source), inflows, errors
        self.site, self.state, self.hour, self.random = self.controller.site, None, 0.0, Random(1)
        self.volumes, self.orders, self.is_blocked = [0.0] * len(self.site.basins), [], False

    def ends_by(self, hour):
        """When each basin's inflow is then taken to have ended."""
        while self.hour < hour:
            depths = [
                b.storage.depth(v) for b, v in zip(self.site.basins, self.volumes, strict=True)
            ]
            gates = (GateReport(),) * len(self.site.gates)
            seen = Snapshot(
                3600 * self.hour,
                tuple(map(self._read, *zip(*enumerate(depths), strict=True))),
                gates,
            )
            self.state, decision = run_cycle(self.controller, self.state, seen, self.orders)
            openings = [0.0 if self.is_blocked else each for each in decision.openings]
            self._flow([*openings, *[1.0] * len(self.site.outlets)], depths)
            self.hour = round(self.hour + 0.05, 2)
        return [each.stay and each.stay.inflow_end_s / 3600 for each in self.state.timers]

    def _now(self, spells, i):
        return [size for k, first, last, size in spells if k == i and first <= self.hour < last]

    def _read(self, i, depth):
        if None in (errors := self._now(self.errors, i)):
            return Reading(None, Quality.MISSING)
        return Reading(depth + sum(errors) + self.random.gauss(0, 0.0005))

    def _flow(self, openings, depths):
        levels = [b.floor + depth for b, depth in zip(self.site.basins, depths, strict=True)]
        for link, opening in zip(self.site.links, openings, strict=True):
            passed = min(180 * link.outflow(opening, link.heads(levels)), self.volumes[link.source])
            self.volumes[link.source] -= passed
            if link.sink is not None:
                self.volumes[link.sink] += passed
        for i in range(len(self.volumes)):
            self.volumes[i] += 180 * sum(self._now(self.inflows, i))


STORM = [(UPPER, 2, 4, 0.1)]
BOTH = [*STORM, (LOWER, 2, 4, 0.04)]


def test_a_shower_that_does_not_stay_is_taken_back():
    ponds = Ponds(document(DRY_POND), STORM, [(UPPER, 12, 16, 0.04)])
    assert ponds.ends_by(15)[UPPER] > 12
    assert ponds.ends_by(18)[UPPER] == approx(4, abs=0.5)


def test_a_low_spike_long_after_a_shower_moves_no_clock():
    ponds = Ponds(document(DRY_POND), [*STORM, (UPPER, 14, 15, 0.05)], [(UPPER, 24, 24.3, -0.15)])
    assert ponds.ends_by(26)[UPPER] == approx(15, abs=0.5)


def test_the_way_back_from_a_dip_that_was_believed_is_no_shower():
    ponds = Ponds(document(DRY_POND), STORM, [(UPPER, 20, 20.5, -0.04)])
    assert ponds.ends_by(23)[UPPER] == approx(4, abs=0.5)


def test_water_that_left_during_an_outage_takes_no_storm_back():
    ponds = Ponds(document(DRY_POND), [(UPPER, 2, 4, 0.06), (UPPER, 22, 24, 0.14)])
    ponds.ends_by(28)
    ponds.hour, ponds.volumes[UPPER] = 30.0, 0.45 * ponds.volumes[UPPER]
    assert ponds.ends_by(32)[UPPER] == approx(24, abs=0.5)


def test_a_lower_pond_times_its_own_storm_whatever_the_sensor_above_does():
    errors = [(UPPER, 26, 26.3, 0.12)]
    ponds = Ponds(in_series(), [*BOTH, (LOWER, 20, 23, 0.15)], errors)
    assert ponds.ends_by(25) == approx([4, 23], abs=0.5)
    assert ponds.ends_by(28) == approx([4, 23], abs=0.5)


def test_a_false_storm_in_a_drained_pond_above_leaves_the_clock_below_as_it_was():
    ponds = Ponds(in_series(), [(LOWER, 2, 4, 0.1)], [(UPPER, 12, 12.5, 0.3)])
    assert ponds.ends_by(12.45)[LOWER] > 12
    assert ponds.ends_by(14) == [None, approx(4, abs=0.5)]
    assert not ponds.state.timers[LOWER].stay.due_above_s


def test_a_blocked_gate_that_stands_open_over_a_pool_begins_no_storm():
    source = document(DRY_POND)
    source["basins"][0]["target_depth"] = 2.0
    ponds = Ponds(source, [])
    ponds.volumes, ponds.is_blocked = [ponds.site.basins[0].aim_volume], True
    ponds.ends_by(2)
    ponds.orders = [Order("override", 0, 0.5, 86_400.0)]
    assert ponds.ends_by(5) == [None]


def test_the_hold_of_a_pond_that_is_blind_for_good_still_ends():
    ponds = Ponds(in_series(), BOTH, [(UPPER, 10, 99, None)])
    assert ponds.ends_by(76) == [None, None]
