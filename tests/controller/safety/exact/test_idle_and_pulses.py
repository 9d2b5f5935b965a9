"""Where a weir rests, and how long a pulse lasts. Gate 1 passes 1 m³/s when it is on."""

import pytest

from controller.goals.schedule import Phase, Schedule
from controller.hydraulics.pump import Pump
from controller.safety.duty import pulsed
from controller.safety.resolver import Cause
from controller.safety.rules import holding
from controller.safety.setpoints import set_gates, wished_setting
from controller.supervision.actuators import ActuatorState
from tests.support.rules import OnOff, Valve, bounds, scene, soft

PUMP = Pump((0.0,), (1.0,))


class Crest(Valve):
    def idle_setting(self, upstream):
        return 1 - upstream / 2


@pytest.mark.parametrize(
    ("structure", "keys", "pulse_s"),
    [
        (PUMP, {"starts_per_hour": 3}, 600),
        (OnOff(), {"starts_per_hour": 3}, 1200),
        (PUMP, {"starts_per_hour": 3, "min_run_s": 900}, 900),
        (PUMP, {"starts_per_hour": 100}, 200),
    ],
)
def test_half_a_pulse_is_the_most_that_is_owed(structure, keys, pulse_s):
    gate = scene(gates={1: {"structure": structure}}, actuators={1: keys}).site.gates[1]
    assert pulsed(gate, 200, ActuatorState(0.0), 0.5, (1.0, 0.0), 1e6) == (1, pulse_s / 2)


def test_what_a_duty_cycle_owes_is_carried_on():
    inputs = scene(gates={1: {"structure": OnOff()}}, last_sent={1: 0.0}, wished={1: 0.1})
    actuator = set_gates(inputs)[0][1]
    assert (actuator.setpoint, actuator.owed) == (0, pytest.approx(20))


@pytest.mark.parametrize(("depth", "setting"), [(0.5, 0.5), (1.4, 0.3)])
def test_a_weir_rests_clear_of_the_water_and_of_the_target(depth, setting):
    inputs = scene((1.0, depth), gates={1: {"structure": Crest()}})
    assert wished_setting(inputs, 1) == pytest.approx(setting)


def test_a_hold_raises_a_weir_no_further_than_it_must():
    inputs = scene((1.0, 1.4), gates={1: {"structure": Crest()}})
    inputs.schedules = [Schedule(1, Phase.HOLDING)]
    assert bounds(holding.hold_time, Cause.HOLD, inputs) == {1: (0, 0.3)}


def test_the_end_of_a_release_leaves_the_gate_open():
    inputs = scene((1.0, 0.0), basins={1: {"target_depth": 0.0}}, limits=[soft(0.5, 1)])
    inputs.phases = {1: Phase.RELEASING}
    assert wished_setting(inputs, 1) == 1
