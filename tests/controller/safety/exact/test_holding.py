"""UP holds storms. Its gates 0 and 2 may pass 5 and 1 m³/s, so they share a flow five to one."""

import pytest

from controller.goals.schedule import Phase, Schedule, kept_to
from controller.safety.resolver import Cause
from controller.safety.rules import holding
from controller.safety.setpoints import wished_setting
from tests.support.rules import BLIND, OnOff, Valve, bounds, scene, soft, strict, stuck


class Wide(Valve):
    def flow(self, setting, upstream, downstream):
        return 5 * super().flow(setting, upstream, downstream)


def last_sent(phase=Phase.RELEASING, depths=(1.0, 1.0), gates=None, flows=None, **others):
    inputs = scene(depths, gates={0: {"structure": Wide()}} | (gates or {}), **others)
    most = [5.0, 1.0, 1.0]
    inputs.site.__dict__["working_flows"] = most
    inputs.schedules, inputs.phases = [Schedule(0, phase, **(flows or {}))], {0: phase}
    return inputs


def least(found):
    return {j: span.expected[0] for j, span in found.items() if span.expected[1] == 1}


def test_a_hold_shuts_only_the_gates_that_know_the_level():
    assert bounds(holding.hold_time, Cause.HOLD, last_sent()) == {0: (0, 0), 2: (0, 0)}
    assert bounds(holding.hold_time, Cause.HOLD, last_sent(statuses={0: BLIND})) == {2: (0, 0)}
    assert bounds(holding.hold_time, Cause.HOLD, last_sent(flows={"most": 0.1})) == {}


@pytest.mark.parametrize(
    ("rule", "cause", "flows"),
    [
        (holding.room_for_a_storm, Cause.ROOM, {"last_resort": 0.6}),
        (holding.drawdown_time, Cause.DRAWDOWN, {"least": 1.2}),
    ],
)
def test_the_gates_that_can_move_share_a_release(rule, cause, flows):
    def passed(**others):
        inputs = last_sent(flows=flows, **others)
        found = least(bounds(rule, cause, inputs))
        return {j: inputs.site.gates[j].outflow(at, inputs.heads[j]) for j, at in found.items()}

    assert bounds(rule, cause, last_sent()) == {}
    assert passed() == pytest.approx({0: 0.5, 2: 0.1})
    assert passed(statuses={0: stuck(0.0)}) == pytest.approx({2: 0.6})
    # The basin below is at its rim.
    assert passed(depths=(1.0, 2.0)) == pytest.approx({2: 0.1})
    assert least(bounds(rule, cause, last_sent(flows=flows, last_sent={2: 0.12})))[2] == 0.12


def test_a_release_too_small_to_meter_is_left_to_pulses():
    assert bounds(holding.drawdown_time, Cause.DRAWDOWN, last_sent(flows={"least": 0.1})) == {}
    on_off = last_sent(flows={"least": 1.2}, gates={2: {"structure": OnOff()}})
    assert list(bounds(holding.drawdown_time, Cause.DRAWDOWN, on_off)) == [0]


@pytest.mark.parametrize(
    ("wished", "pinned", "kept"),
    [
        (0.0, {}, {0: 0.5, 2: 0.1}),
        (0.45, {}, {0: 0.75, 2: 0.15}),
        (9.0, {}, {0: 1.0, 2: 0.2}),
        (0.0, {2: 0.2}, {0: 0.4}),
        (9.0, {2: 2.0}, {0: 0.0}),
    ],
)
def test_any_laws_wish_is_brought_within_the_schedule(wished, pinned, kept):
    inputs = last_sent(flows={"least": 0.6, "most": 1.2})
    found = kept_to(inputs.site, inputs.situation, inputs.schedules[0], [wished] * 3, pinned)
    assert found == pytest.approx(kept)


def test_a_drained_pond_waits_open_within_strict_limits_alone():
    assert wished_setting(last_sent(Phase.DRAINED, limits=[soft(0.5, 2)]), 2) == 1
    assert wished_setting(last_sent(Phase.DRAINED, limits=[strict(0.5, 2)]), 2) == 0.25
    assert wished_setting(last_sent(Phase.HOLDING), 2) == 0
