import os

import pytest

from hal.system.aside import computed_aside

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def test_the_work_is_done_in_another_process():
    assert computed_aside(os.getpid) != os.getpid()


def test_an_error_is_raised_in_the_caller():
    with pytest.raises(ZeroDivisionError):
        computed_aside(lambda: 1 / 0)


def test_a_child_that_dies_costs_only_memory():
    parent = os.getpid()
    assert computed_aside(lambda: parent if os.getpid() == parent else os._exit(1)) == parent
