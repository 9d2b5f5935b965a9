"""A gate in local or at fault, whose readings then go missing."""

import pytest

from controller.supervision.events import Event
from hal.port import GateReport, Quality, Reading
from tests.support.bench import OK, Asking, Bench, events

DEPTHS = (0, 6, 3.5)
SHARED = {"limits": [{"gates": ["V1", "V2"], "max_flow": 6.0, "strict": True}]}


def missing(age_s):
    return Reading(None, Quality.MISSING, age_s)


@pytest.fixture(params=[None, 300], ids=["no watchdog", "watchdog"])
def watchdog_s(request):
    return request.param


@pytest.fixture(params=[{"remote": False}, {"fault": True}], ids=["local", "fault"])
def bench(request, watchdog_s):
    """V2 is held at 45% and asked to shut, and V1 wants all of the limit."""
    bench = Bench(Asking(9, 0), site=SHARED, watchdog_s=watchdog_s)
    bench.run(DEPTHS, cycles=3, gates=[OK, GateReport(Reading(0.45), **request.param)])
    return bench


def after(bench, report):
    return bench.run(DEPTHS, gates=[OK, report])


def test_it_is_taken_to_stay_put_until_its_position_is_lost(bench):
    for age_s in (180, 360):
        bench.run((0, 6, 2.9), gates=[OK, GateReport(missing(age_s))])
        assert bench.state.perception.gates[1].opening == 0.45
    setpoint = bench.state.actuators[1].setpoint
    bench.run((0, 6, 2.9), gates=[OK, GateReport(missing(1080))])
    assert bench.state.perception.gates[1].opening == setpoint != 0.45


@pytest.mark.parametrize("position", [missing(180), Reading(0.45)], ids=["all", "flags alone"])
def test_a_missed_reading_does_not_give_its_share_of_a_limit_away(bench, position):
    decision = after(bench, GateReport(position))
    assert sum(bench.flows(DEPTHS, [decision.openings[0], 0.45])) <= 6.01
    assert Event.GATE_LOCAL not in events(decision)


@pytest.mark.parametrize(
    "report",
    [GateReport(missing(180), remote=True, fault=False), GateReport(Reading(0.2))],
    ids=["its flags clear", "it moves"],
)
def test_it_is_the_laws_again_once_it_shows_itself_free(bench, report):
    assert after(bench, report).flows[1] == 0


def test_it_is_still_asked_to_open_against_a_flood():
    bench, depths = Bench(Asking(0, 0)), (0, 3.99, 5.7)
    bench.run(depths, cycles=3, gates=[OK, GateReport(Reading(0.0), remote=False)])
    assert bench.run(depths, gates=[OK, GateReport(Reading(0.0))]).openings[1] > 0.9
