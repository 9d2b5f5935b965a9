import pytest

from controller.service.process.last_run import note_failsafe, wait_out_crash_loop
from hal.clock import SimulatedClock


def pause_s(folder, clock, *, crashed=True, after_s=20, is_over=lambda: False):
    clock.sleep(after_s)
    if crashed:
        note_failsafe(folder)
    began_s = clock.monotonic()
    wait_out_crash_loop(folder, clock, lambda: None, is_over)
    return clock.monotonic() - began_s


def test_from_the_third_crash_the_gates_are_taken_back_each_quarter_hour(tmp_path):
    clock = SimulatedClock()
    assert [pause_s(tmp_path, clock) for _ in range(9)] == [0, 0] + [880] * 7


def test_rare_crashes_cost_no_pause(tmp_path):
    clock = SimulatedClock()
    pauses = [pause_s(tmp_path, clock, after_s=gap_s) for gap_s in (0, 20, 3600, 20)]
    assert pauses == [0] * 4


def test_a_restart_or_a_command_ends_the_pause(tmp_path):
    clock = SimulatedClock()
    assert [pause_s(tmp_path, clock) for _ in range(3)][-1] > 0
    assert pause_s(tmp_path, clock, crashed=False) == 0
    assert pause_s(tmp_path, clock, is_over=lambda: True) == 0


@pytest.mark.parametrize("junk", [b"", b"\xff", b"3", b"[[1]]", b'[["", "a", "b", true]]'])
def test_a_damaged_record_does_not_delay_control(tmp_path, junk):
    (tmp_path / "takeovers.json").write_bytes(junk)
    assert pause_s(tmp_path, SimulatedClock()) == 0
