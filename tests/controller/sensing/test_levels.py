"""Screening inside the whole cycle, against SWMM."""

import random

import pytest

from controller.cycle import run_cycle
from controller.site.load import load_site
from controller.supervision.events import Event
from hal.port import GateReport, Quality, Reading, Snapshot
from sim.model.scenario import open_engine
from sim.rain.source import synthetic_rain
from tests.support.cycles import NO_READING, controller_for
from tests.support.sites import FOOT, LIMITED, PLAIN, site_of
from tests.support.storms import storm

EAST = 1
HOUR = 3600
OF_THE_WATER = {Event.HIGH_WATER, Event.OVERFLOW, Event.LIMIT_EXCEEDED}


def closed_loop(path, rain, sense, law="pgc"):
    """Yields each cycle's time, true depths and decision."""
    controller, state = controller_for(path, law), None
    site = controller.site
    reports = (GateReport(),) * len(site.gates)
    with open_engine(load_site(path), rain.record) as engine:
        for time_s in range(0, engine.duration_s, site.period_s):
            depths = engine.depths()
            readings = tuple(sense(time_s, i, depth) for i, depth in enumerate(depths))
            state, decision = run_cycle(controller, state, Snapshot(time_s, readings, reports))
            yield time_s, depths, decision
            for gate, opening in enumerate(decision.openings):
                engine.set_opening(gate, opening or 0.0)
            engine.advance(site.period_s)


def faults(decision):
    return {each.event for each in decision.conditions} - OF_THE_WATER


def exact():
    return lambda _time_s, _i, depth: Reading(depth)


def coarse():
    return lambda _time_s, _i, depth: Reading(round(depth, 2))


def noisy(sigma=0.01):
    gauss = random.Random(0).gauss
    return lambda _time_s, _i, depth: Reading(gauss(depth, sigma))


def slow(interval_s=600):
    latest = {}

    def sense(time_s, i, depth):
        if i not in latest or time_s // interval_s > latest[i][0] // interval_s:
            latest[i] = (time_s, depth)
        return Reading(latest[i][1], age_s=time_s - latest[i][0])

    return sense


def east_fails(start_h, end_h, lie):
    """`lie` takes the time, and the last depth before the fault."""
    held = []

    def sense(time_s, i, depth):
        if i != EAST or not start_h * HOUR <= time_s < end_h * HOUR:
            return Reading(depth)
        held.append(depth)
        return lie(time_s, held[0])

    return sense


@pytest.mark.parametrize(("path", "sensor"), [(PLAIN, exact), (LIMITED, noisy)])
@pytest.mark.long
def test_a_clean_month_raises_no_sensor_or_gate_alarm(path, sensor):
    rain = synthetic_rain(site_of(path), 30, 1)
    assert not set().union(*(faults(d) for *_, d in closed_loop(path, rain, sensor())))


@pytest.mark.parametrize(
    "sense", [coarse(), noisy(0.03), slow(300), slow(600)], ids=["1 cm", "noisy", "5 min", "10 min"]
)
def test_a_poor_sensor_is_no_fault_and_is_followed_through_a_storm(sense):
    for _, depths, decision in closed_loop(PLAIN, storm(), sense):
        assert not {event for event in faults(decision) if event.startswith("level_")}
        assert decision.depths == pytest.approx(depths, abs=0.3)


def test_a_repeated_message_does_not_confirm_its_own_spike():
    sense = east_fails(1, 1.2, lambda time_s, depth: Reading(depth + 0.2, age_s=time_s - HOUR))
    run = closed_loop(PLAIN, storm(0), sense)
    assert [d.readings[EAST].quality for *_, d in run][20:25] == [Quality.SPIKE] * 4 + ["good"]


def test_a_frozen_sensor_is_caught_stays_caught_through_a_spike_and_thaws():
    sense = east_fails(1, 5, lambda time_s, depth: Reading(2.0 if time_s == 4 * HOUR else depth))
    run = {time_s / HOUR: d for time_s, _, d in closed_loop(PLAIN, storm(), sense)}
    assert not any(faults(d) for hour, d in run.items() if hour < 2 or hour > 5.1)
    assert all(Event.LEVEL_FROZEN in faults(d) for hour, d in run.items() if 3 <= hour < 5)


@pytest.mark.parametrize("reading", [NO_READING, Reading(0.0), Reading(6.9 * FOOT)])
def test_a_gap_is_bridged_then_lost_then_unknown_then_forgotten(reading):
    sense = east_fails(1, 4, lambda *_: reading)
    run = {time_s / HOUR: faults(d) for time_s, _, d in closed_loop(PLAIN, storm(0), sense)}
    assert run[1.2] == set()
    assert run[1.6] == {Event.LEVEL_LOST}
    assert run[3.6] == {Event.LEVEL_LOST, Event.LEVEL_UNKNOWN}
    assert run[4.2] == set()
