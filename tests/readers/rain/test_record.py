from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from readers.rain.record import Rain

START = datetime(2024, 4, 1)
RAIN = Rain(START, np.array([0.0, 600, 900, 1000]), np.array([0, 0, 0.003, 0.004]))


def test_depths_follow_the_curve_and_keep_a_partial_last_step():
    assert RAIN.depths(400) == pytest.approx([0, 0.002, 0.002])
    assert RAIN.end == datetime(2024, 4, 1, 0, 16, 40)


@given(st.floats(0.5, 5000))
def test_any_step_conserves_the_total(step_s):
    assert RAIN.depths(step_s).sum() == pytest.approx(0.004)


@pytest.mark.parametrize(
    ("times", "depths"),
    [([0], [0]), ([1, 2], [0, 0]), ([0, 0], [0, 0]), ([0, 1], [0, -1]), ([0, 1], [0, np.nan])],
)
def test_an_impossible_curve_is_refused(times, depths):
    with pytest.raises(ValueError, match="rain"):
        Rain(START, np.array(times), np.array(depths))
