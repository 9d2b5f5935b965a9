import pytest

from sim.faults.relays import RelayValve


@pytest.mark.parametrize("setpoint", [0.0, 0.3, 1.0])
def test_a_slow_valve_that_is_nearly_there_runs_on(setpoint):
    valve = RelayValve(travel_s=1200, speed=1.0)
    assert valve.ends_at(setpoint, 0.6, 0) == pytest.approx(setpoint)
    assert valve.ends_at(setpoint, abs(setpoint - 0.04), 180) == pytest.approx(setpoint)
