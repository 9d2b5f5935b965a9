import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.safety.resolver import Bound, Cause, resolve

# A coarse grid, so that ends often coincide.
SETTINGS = st.integers(0, 10).map(lambda tenths: tenths / 10) | st.floats(0, 1)
SPANS = st.tuples(SETTINGS, SETTINGS).map(sorted)
BOUNDS = st.lists(
    st.builds(lambda span, cause: Bound(0, *span, cause), SPANS, st.sampled_from(Cause)), max_size=8
)
ON_OFF = ((0.0, 0.0), (1.0, 1.0))


def keeps(setting, bound):
    return bound.low <= setting <= bound.high


def miss(setting, bound):
    return max(bound.low - setting, setting - bound.high, 0)


@settings(max_examples=500)
@given(SETTINGS, BOUNDS)
def test_the_highest_bound_is_kept_and_each_lower_one_that_is_compatible(wish, bounds):
    setting = resolve(wish, bounds).setting
    # Every setting that could matter. Each bound leaves those that keep it, or else the nearest.
    left = {0, 1, wish, *(end for bound in bounds for end in bound[1:3])}
    assert not bounds or keeps(setting, bounds[0])
    for bound in bounds:
        compatible = {each for each in left if keeps(each, bound)}
        assert keeps(setting, bound) == bool(compatible)
        left = compatible or {max(left) if bound.low > max(left) else min(left)}
    assert setting == (wish if wish in left else max(left) if wish > max(left) else min(left))


@given(SETTINGS, BOUNDS)
def test_the_cause_is_a_bound_that_ends_at_the_setting(wish, bounds):
    setting, cause, low, high = resolve(wish, bounds)
    assert low <= setting <= high
    if all(keeps(wish, bound) for bound in bounds):
        assert (setting, cause) == (wish, Cause.MODE)
    else:
        assert cause in [bound.cause for bound in bounds if setting in bound[1:3]]


@given(SETTINGS, BOUNDS)
def test_an_on_off_valve_takes_the_setting_that_best_keeps_the_ranks(wish, bounds):
    setting = resolve(wish, bounds, ON_OFF).setting
    ours, others = (
        [*(miss(each, bound) for bound in bounds), abs(each - wish)]
        for each in (setting, 1 - setting)
    )
    assert setting in (0, 1)
    assert ours <= others


LIMIT, GUARD = Bound(0, 0, 0.3, Cause.LIMIT), Bound(0, 0.6, 1, Cause.GUARD)


@pytest.mark.parametrize(
    ("wish", "bounds", "expected"),
    [
        (0.1, [LIMIT, GUARD], (0.3, Cause.LIMIT, 0.3, 0.3)),
        (0.9, [GUARD, LIMIT], (0.6, Cause.GUARD, 0.6, 0.6)),
        (0.9, [LIMIT, LIMIT._replace(cause=Cause.TARGET)], (0.3, Cause.LIMIT, 0, 0.3)),
        (0.1, [GUARD, GUARD._replace(cause=Cause.TARGET)], (0.6, Cause.GUARD, 0.6, 1)),
        (0.1, [LIMIT, GUARD._replace(low=0.3)], (0.3, Cause.GUARD, 0.3, 0.3)),
        (0.9, [GUARD, LIMIT._replace(high=0.6)], (0.6, Cause.LIMIT, 0.6, 0.6)),
    ],
)
def test_the_higher_rank_has_the_last_word(wish, bounds, expected):
    assert resolve(wish, bounds) == expected


def test_an_on_off_valve_stays_shut_for_a_limit_and_opens_for_the_guard():
    assert resolve(0.9, [LIMIT], ON_OFF)[:2] == (0, Cause.LIMIT)
    assert resolve(0.1, [GUARD], ON_OFF)[:2] == (1, Cause.GUARD)


def test_a_bound_that_both_settings_keep_leaves_an_on_off_valve_to_the_wish():
    assert resolve(0.9, [Bound(0, -1, 1.5, Cause.LIMIT)], ON_OFF).setting == 1
    assert resolve(0.1, [Bound(0, -0.5, 2, Cause.LIMIT)], ON_OFF).setting == 0


def test_a_wish_out_of_range_has_no_cause_but_the_mode():
    assert [resolve(wish, [])[:2] for wish in (-1, 2)] == [(0, Cause.MODE), (1, Cause.MODE)]
