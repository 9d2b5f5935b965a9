import pytest

from controller.safety import starts
from controller.safety.resolver import Cause
from controller.safety.rules import actuator as rules
from controller.sensing.battery import Charge
from controller.supervision.supervisor import GateStatus
from tests.support.rules import NOW_S, OnOff, bounds, manual, scene, soft, started, strict, stuck


def spared(rule, inputs, goals=None):
    return bounds(rule, Cause.ACTUATOR, inputs, goals)


def test_a_gate_without_starts_stays_put_unless_an_operator_moves_it():
    spent = {"starts": dict.fromkeys(range(3), started(21))}
    inputs = scene(last_sent={0: 0.3, 1: 0.3}, statuses={1: manual(1.0)}, **spent)
    assert spared(rules.out_of_starts, inputs) == {0: (0.3, 0.3)}
    assert spared(rules.out_of_starts, scene(last_sent={0: 0.3}, starts={0: started(20)})) == {}


def last_start(depths, count=20, limits=()):
    inputs = scene(depths, last_sent={2: 0.3}, starts={2: started(count)}, limits=limits)
    return spared(rules.last_start_for_a_flood, inputs)


def test_over_the_target_the_last_start_is_not_spent_on_closing():
    assert last_start((1.1, 1)) == {2: (0.3, 1)}
    assert last_start((1.0, 1)) == {}
    assert last_start((1.1, 1), count=19) == {}


@pytest.mark.parametrize(
    ("depths", "gates", "yields"),
    [
        ((1.1, 1.6), (1, 2), True),
        ((1.1, 1.5), (1, 2), False),
        ((1.1, 1.6), (0, 1), False),
        ((1.6, 1.0), (0, 2), False),
    ],
)
def test_it_is_given_up_to_another_basins_flood_under_the_same_limit(depths, gates, yields):
    assert (last_start(depths, limits=[soft(1, *gates)]) == {}) is yields


@pytest.mark.parametrize(
    ("count", "last_ago_s", "due"),
    [(10, 1, True), (11, 161, False), (11, 162, True), (17, 500, True), (18, 500, False)],
)
def test_the_second_half_of_the_budget_is_paced_and_two_are_kept(count, last_ago_s, due):
    inputs = scene(actuator={"starts_per_hour": 20}, starts={1: started(count, 3000, last_ago_s)})
    assert starts.has_routine_start(inputs, 1) is due


@pytest.mark.parametrize(
    ("per_hour", "times", "stand_s"),
    [(21, (), 200), (7, (), 600), (7, started(4, 1000), 600), (7, started(5, 1000), 2600)],
)
def test_a_setting_must_stand_until_the_next_start_is_due(per_hour, times, stand_s):
    inputs = scene(actuator={"starts_per_hour": per_hour}, starts={1: times})
    assert starts.must_stand_s(inputs, 1) == stand_s
    assert starts.next_refund_s(inputs, 1) == (2600 if times else 3600)


@pytest.mark.parametrize(
    ("last_sent", "setting", "trifling"),
    [(0.5, 0.54, True), (0.5, 0.44, False), (0.1, 0.11, True), (0.1, 0.12, False), (0, 0, False)],
)
def test_a_trifling_move_is_small_against_the_deadband_and_the_opening(
    last_sent, setting, trifling
):
    assert starts.is_trifling(scene().site.gates[0].actuator, last_sent, setting) is trifling


@pytest.mark.parametrize(
    ("deadband", "last_sent", "setting", "stepped"),
    [
        (0.05, 0.5, 0.54, 0.5),
        (0.0625, 0.5, 0.5625, 0.5625),
        (0.5, 0.5, 0.59, 0.5),
        (0.5, 0.5, 0.61, 0.61),
        (0.05, 0.98, 1, 1),
        (0.05, 0.02, 0, 0),
    ],
)
def test_a_bound_moves_in_steps_but_reaches_either_end(deadband, last_sent, setting, stepped):
    inputs = scene(actuator={"deadband": deadband}, last_sent={1: last_sent})
    assert starts.in_steps(inputs, 1, setting) == stepped


def spacing(count, goal, inflow=0.0, depths=(1, 1), last_sent=0.2, **others):
    """UP has room for 1000 m³, and the next start is 1000 s off: it floods at an inflow of 1.2."""
    times = {0: started(count, 2600), 1: started(count, 2600)}
    inputs = scene(depths, (inflow, 0), last_sent={0: last_sent}, starts=times, **others)
    return spared(rules.spacing_of_starts, inputs, {0: goal})


def test_without_a_routine_start_a_gate_moves_only_to_shut_or_for_a_flood():
    assert spacing(18, 0.6) == {}
    assert spacing(19, 0.6, inflow=1.19) == {0: (0.2, 0.2)}
    assert spacing(19, 0.6, inflow=1.21) == {}
    assert spacing(19, 0.21, inflow=2) == {0: (0.2, 0.2)}
    assert spacing(19, 0.1, inflow=2) == {0: (0.2, 0.2)}
    assert spacing(19, 0.0) == {}
    assert spacing(19, 0.6, depths=(1.6, 1)) == {}


def test_each_gates_starts_are_its_own():
    inputs = scene(last_sent=dict.fromkeys(range(3), 0.2), starts={1: started(19), 2: started(19)})
    assert spared(rules.spacing_of_starts, inputs, {0: 0.6, 2: 0.6}) == {2: (0.2, 0.2)}


def test_the_last_start_opens_as_wide_as_is_safe():
    assert spacing(20, 0.0) == {0: (0.2, 0.2)}
    assert spacing(20, 0.6, inflow=2) == {0: (1, 1)}
    assert spacing(20, 0.6, inflow=2, depths=(1, 1.6)) == {0: (0.2, 0.2)}
    assert spacing(20, 0.6, inflow=2, limits=[soft(1, 0)]) == {0: (0.5, 0.5)}
    assert spacing(20, 0.6, inflow=2, limits=[soft(0.2, 0)]) == {0: (0.2, 0.2)}
    assert spacing(20, 0.6, depths=(1.6, 1), limits=[soft(1, 0)]) == {0: (1, 1)}
    assert spacing(20, 0.6, depths=(1.6, 1), limits=[strict(1, 0)]) == {0: (0.5, 0.5)}


def slew(goal, inflow=0.0):
    inputs = scene(inflows=(0, inflow), last_sent={1: 0.5}, actuator={"max_step": 0.125})
    return spared(rules.slew, inputs, {1: goal})


def test_slew_gives_way_to_a_flood_within_the_hour():
    stepped, flood = {1: (0.375, 0.625)}, 0.5 + 1000 / 3600
    assert slew(0.5) == {}
    assert slew(1, flood - 0.001) == stepped
    assert slew(1, flood + 0.001) == {}
    assert [slew(0.625, 2), slew(0, 2)] == [stepped] * 2


def test_a_rule_that_had_a_say_stays_the_cause():
    inputs = scene(last_sent={1: 0.5}, actuator={"max_step": 0.125})
    found = bounds(rules.slew, Cause.GUARD, inputs, earlier=[(7, 1, 0.9, 1.0)])
    assert found == {1: (0.375, 0.625)}


def test_pacing_runs_from_the_latest_start():
    times = (*started(14, 3000, 2000), NOW_S - 10)
    assert not starts.has_routine_start(scene(starts={1: times}), 1)


def proof(position, goal, last_sent=None, **others):
    jammed = {2: GateStatus(stuck_at=position, jammed=True)}
    inputs = scene(**{"statuses": jammed, "last_sent": {2: last_sent}} | others)
    return spared(rules.proof_of_a_jam, inputs, {2: goal})


def test_a_jammed_gate_that_is_wanted_where_it_stands_is_asked_to_close_a_little():
    assert [proof(0.6, 0.64), proof(0.6, 0.56, last_sent=0.56)] == [{2: (0.5, 0.5)}] * 2
    assert proof(0.6, 0.66) == proof(0.6, 0.54) == {}
    assert proof(0.1, 0.1, last_sent=0.1) == {2: (0, 0)}
    assert proof(0.09, 0.09, last_sent=0.09) == {}
    assert proof(1.0, 1.0, gates={2: {"structure": OnOff()}}) == {}
    assert proof(0.6, 0.6, statuses={2: stuck(0.6)}) == {}


def test_the_proof_of_a_jam_takes_one_routine_start():
    assert proof(0.6, 0.6, last_sent=0.6, starts={2: started(19)}) == {}
    assert proof(0.6, 0.6, last_sent=0.52, starts={2: started(19)}) == {2: (0.52, 0.52)}


def on_a_low_battery(goal, charge=Charge.LOW, count=1, **others):
    starts = {2: started(count)} if count else {}
    inputs = scene(last_sent={2: 0.3}, starts=starts, **others)
    inputs.charge = charge
    return bounds(rules.low_battery, Cause.BATTERY, inputs, {2: goal})


def test_on_a_low_battery_a_gate_moves_once_an_hour_or_to_shut():
    assert [on_a_low_battery(0.6), on_a_low_battery(0.1)] == [{2: (0.3, 0.3)}] * 2
    assert on_a_low_battery(0.6, Charge.GOOD) == on_a_low_battery(0.6, count=0) == {}
    assert on_a_low_battery(0.0) == {}


def test_or_to_open_against_a_flood_within_the_hour():
    assert on_a_low_battery(0.6, inflows=(0.59, 0)) == {}
    assert on_a_low_battery(0.6, inflows=(0.57, 0)) == {2: (0.3, 0.3)}
    assert on_a_low_battery(0.1, inflows=(0.59, 0)) == {2: (0.3, 0.3)}


def test_an_exercise_sets_its_gate():
    inputs = scene()
    inputs.exercising = {1: 0.4}
    assert bounds(rules.exercise, Cause.EXERCISE, inputs) == {1: (0.4, 0.4)}


@pytest.mark.parametrize(
    ("count", "steady_s", "is_waiting"),
    [(0, None, False), (5, None, False), (19, None, True), (0, 399.0, True), (0, 400.0, False)],
)
def test_a_gate_waits_for_a_routine_start_or_for_its_rest(count, steady_s, is_waiting):
    inputs = scene(starts={1: started(count)} if count else {}, actuator={"min_rest_s": 600.0})
    inputs.actuators = [each._replace(steady_s=steady_s) for each in inputs.actuators]
    assert starts.is_waiting(inputs) is is_waiting
