import pytest
from structlog.testing import capture_logs

from controller.service import loop
from controller.site.failsafe import failsafe_openings
from controller.supervision.events import Condition, Event
from controller.supervision.orders import Order
from hal.port import GateReport, Reading
from tests.support.service import Rig, codes
from tests.support.sites import FOOT, edited, site_of


def fail(*_):
    raise RuntimeError("broken")


def test_listeners_hear_after_the_write_and_the_commit(rig):
    seen = []

    def look(record):
        seen.append((record.number, len(rig.written), *rig.rows("SELECT count(*) FROM cycles")[0]))

    rig.run(2, listeners=[fail, look])
    assert seen == [(1, 1, 1), (2, 2, 2)]


def test_without_a_folder_the_log_says_once_that_nothing_is_kept():
    with capture_logs() as log:
        Rig(None).run(3)
    assert [entry["event"] for entry in log].count("nothing is kept") == 1
    last = [entry for entry in log if entry["event"] == "cycle"][-1]
    assert (last["stored"], last["modes"]["V1"]) == (False, "optimal")
    assert last["qualities"]["EAST"] == "good"


def test_a_failed_cycle_goes_to_failsafe_but_keeps_an_override_until_it_expires(rig, monkeypatch):
    rig.orders[1] = [Order("override", 0, 0.3, 500)]
    rig.after = {2: lambda: monkeypatch.setattr(loop, "run_cycle", fail), 5: monkeypatch.undo}
    records = rig.run(20)
    safe = failsafe_openings(site_of())
    assert rig.written[2:5] == [[0.3, safe[1]], [0.3, safe[1]], safe]
    assert codes(records[2].started) == {"cycle_failed"}
    assert records[4].state.perception is None
    assert records[-1].decision.proposal.law == "mpc"
    assert "cycle_failed" not in codes(records[-1].alarms)


@pytest.mark.parametrize("method", ["read", "write", "refresh"])
def test_a_port_that_raises_does_not_end_the_loop(rig, method):
    setattr(rig, method, fail)
    records = rig.run(3, stop=True)
    assert len(records) == 3
    assert ("cycle_failed" in codes(records[-1].alarms)) == (method != "refresh")


def test_outside_conditions_alarm_and_their_sources_may_fail(rig):
    watchers = [fail, lambda: [Condition(Event.RAIN_GAUGE_LOST)]]
    (record,) = rig.run(1, watchers=watchers, take_orders=fail)
    assert codes(record.started) == {"rain_gauge_lost"}


def test_an_overrun_alarms(rig):
    rig.after[1] = lambda: rig.clock.sleep(400)
    assert "cycle_overrun" in codes(rig.run(2)[1].started)


def test_a_stop_parks_the_gates_and_the_saved_state_knows(rig, tmp_path):
    rig.site = edited(tmp_path, ('name = "V1"', 'name = "V1"\nstop_opening = 0.77'))
    rig.run(3)
    assert len(rig.written) == 3
    rig.run(1, stop=True)
    assert (len(rig.written), rig.written[-1][0]) == (5, 0.77)
    assert '"setpoint":0.77' in rig.rows("SELECT memory FROM state")[0][0]


@pytest.mark.parametrize(("river_ft", "opening"), [(104, 0), (102, 1), (320, 1)])
def test_neither_a_failure_nor_a_stop_lets_the_river_in(rig, monkeypatch, river_ft, opening):
    reports, read = (GateReport(), GateReport(tailwater=Reading(river_ft * FOOT))), rig.read
    rig.read = lambda: read()._replace(gates=reports)
    rig.run(2, stop=True)
    assert rig.written[-1] == [1, opening]
    monkeypatch.setattr(loop, "run_cycle", fail)
    rig.run(2)
    assert rig.written[-2:] == [[1, opening]] * 2
