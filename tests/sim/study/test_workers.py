from functools import partial

import pytest

from sim.study.workers import run_tasks
from tests.support.mortal import square


def test_a_lost_process_costs_only_its_own_task_a_new_start(tmp_path):
    tasks = [partial(square, number, 2 * (number == 1), tmp_path) for number in range(4)]
    assert run_tasks(tasks, 2, "") == [0, 1, 4, 9]
    assert {path.name for path in tmp_path.iterdir()} == {"0-0", "1-0", "1-1", "1-2", "2-0", "3-0"}


def test_a_task_that_kills_every_process_ends_the_study(tmp_path):
    tasks = [partial(square, number, 99 * number, tmp_path) for number in range(2)]
    with pytest.raises(ChildProcessError, match="died 3 times"):
        run_tasks(tasks, 2, "")
