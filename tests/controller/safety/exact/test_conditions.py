"""What the setpoints are expected to bring about, as conditions for the alarms."""

from types import SimpleNamespace

import pytest

from controller.account import Outcome, backflows, conditions, limits_exceeded
from controller.goals.schedule import Phase, Schedule
from controller.laws.law import Proposal
from controller.learning.learning import Learning
from controller.sensing.tailwater import Tailwater
from controller.site.model import Limit
from controller.supervision.actuators import ActuatorState
from controller.supervision.events import Condition, Event
from controller.supervision.exercise import Exercise
from tests.support.rules import Valve, scene, soft, stuck

OVER, BACK = Condition(Event.LIMIT_EXCEEDED, "A + C"), Condition(Event.BACKFLOW, "B")


def exceeded(flow, limit, *allowed):
    return list(limits_exceeded(scene(limits=[limit]).site, [flow, 9.0, 1.0], *allowed))


def test_a_limit_is_exceeded_by_more_than_a_twentieth():
    assert exceeded(1.11, soft(2, 0, 2)) == [OVER]
    assert exceeded(1.1, soft(2, 0, 2)) == []


def test_an_allowance_can_raise_a_share_and_no_other_limit():
    share = Limit((0, 2), 2.0, False, is_a_share=True)
    assert exceeded(2, share, [3]) == exceeded(1, share, [1]) == []
    assert exceeded(2, share) == exceeded(2, soft(2, 0, 2), [3]) == [OVER]


def back(elevation, setpoint=0.5, **others):
    inputs = scene(rivers={1: Tailwater(True, elevation)}, **others)
    return list(backflows(inputs.site, inputs.situation, inputs.statuses, [1, setpoint, 1]))


def test_a_backflow_needs_more_than_a_ripple_and_a_gate_that_is_more_than_ajar():
    assert back(6.041) == back(6.5, 0.011) == back(6.5, 0, statuses={1: stuck(0.5)}) == [BACK]
    assert back(6.039) == back(6.5, 0.01) == back(6.5, None) == []
    assert back(6.5, gates={1: {"structure": Valve(flap=True)}}) == []


def found(supervised=(), learnt=(), exercises=(), setpoint=0.0, **outcome):
    rivers, limits = {1: Tailwater(True, 6.5)}, [Limit((0, 2), 2.0, False, is_a_share=True)]
    inputs = scene(rivers=rivers, limits=limits, actuator={"exercise_s": 1e6})
    present = SimpleNamespace(
        supervision=SimpleNamespace(conditions=supervised, gates=inputs.statuses),
        findings=SimpleNamespace(situation=inputs.situation),
        learning=Learning(conditions=learnt),
        exercises=exercises,
    )
    actuators = (ActuatorState(0.0), ActuatorState(setpoint), ActuatorState(0.0))
    quiet = Outcome(actuators, (), [0, 0, 0], 0.0, Proposal("mpc", ()), None, ())
    return conditions(inputs.site, present, quiet._replace(**outcome))


def test_each_condition_is_given_once():
    one, other = (Condition(Event.OUTLET_BLOCKED, name) for name in "AB")
    assert found() == []
    assert found([one], (one, other)) == [one, other]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"flows": [3, 0, 0]}, [OVER]),
        ({"flows": [3, 0, 0], "allowed": [3]}, []),
        ({"setpoint": 0.5, "standing": object()}, [BACK]),
        ({"exercises": [Exercise(0, 0, has_failed=True)]}, [Condition(Event.EXERCISE_FAILED, "A")]),
        (
            {"schedules": [Schedule(1, Phase.RELEASING, overdue=True)]},
            [Condition(Event.DRAWDOWN_OVERDUE, "DOWN")],
        ),
        ({"proposal": Proposal("static", (), failure="why")}, [Condition(Event.SOLVER_FAILED)]),
    ],
)
def test_the_outcome_adds_its_own(given, expected):
    assert found(**given) == expected
