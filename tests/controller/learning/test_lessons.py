import numpy as np
import pytest

from controller.learning.catchment import Yield
from controller.learning.choke import Choke, next_choke
from controller.learning.drawdown import first_drawdown, next_drawdown
from controller.learning.learning import Learning
from controller.learning.tally import Spell
from controller.service.storage.codec import decode, encode
from controller.site.lessons import Lessons
from controller.state import State
from controller.supervision.orders import Order
from sim.example.demo import DRY_POND
from tests.support.bench import Bench
from tests.support.sites import site_of

POND = site_of(DRY_POND).basins[0]


def test_the_filter_finds_the_terms_of_its_own_equation_through_showers():
    rng, drawdown, area = np.random.default_rng(0), first_drawdown(POND, 1), POND.mean_area
    for hour in range(96):
        passed = 60.0 * (hour // 12 % 2)
        swung = 0.03 * area * np.diff(np.sin(2 * np.pi * np.array([hour, hour + 1]) / 24 + 1))[0]
        gained = -4.0 + swung - 1.3 * passed + rng.normal(0, 2) + 200 * (hour % 17 == 5)
        spell = Spell(3600 * hour, 3600 * (hour + 1), gained, [passed], 0, 2, area, False)
        drawdown = next_drawdown(POND, drawdown, spell)
    rating, error = drawdown.rating(0)
    assert abs(rating - 1.3) < 2 * error < 0.1
    assert drawdown.swing == pytest.approx(0.03, rel=0.2)
    assert drawdown.seepage(POND)[0] == pytest.approx(4 / 3600 / area, rel=0.4)


def test_a_sensor_that_sank_for_two_hours_leaves_no_lasting_swing_or_seepage():
    drawdown, area = first_drawdown(POND, 1), POND.mean_area
    for hour, change in enumerate([0.0] * 6 + [-0.07, -0.07, 0.14] + [0.0] * 36):
        spell = Spell(3600 * hour, 3600 * (hour + 1), change * area, [0.0], 0, 2, area, False)
        drawdown = next_drawdown(POND, drawdown, spell)
    assert drawdown.swing < 0.01
    seepage, error = drawdown.seepage(POND)
    assert abs(seepage) < 3 * error  # So no lesson is drawn.


@pytest.mark.parametrize("gained", [-20.0, 0.0, 20.0])
def test_an_hour_of_backflow_never_turns_a_choked_gates_flow_around(gained):
    choked, drawdown = Choke(0.125, None, 0.01, True, 0.125), first_drawdown(POND, 1)
    spell = Spell(0, 3600, gained, [-5.0], 0, 2, POND.mean_area, False)
    assert next_choke(POND, choked, drawdown, spell, 1.0, True).share in (None, 0.125)


def storms(shares):
    found = Yield()
    for share in shares:
        found = found.after(1e5, 0.0225, 2000 * share, True)
        for _ in range(6):
            found = found.after(1e5, 0.0, 0.0, True)
    return found


def test_a_forecast_that_scatters_teaches_no_catchment_but_a_gauge_does():
    scattered = storms([0.5, 0.9, 0.4, 1.0, 0.6, 0.5])
    assert scattered.share(is_gauged=False) is None
    assert scattered.share(is_gauged=True)[0] == pytest.approx(0.61, abs=0.02)
    assert storms([0.6] * 6).share(is_gauged=False)[0] == pytest.approx(0.6)


def test_a_lesson_is_used_outlives_a_long_break_and_is_forgotten_on_order():
    bench, lessons = Bench("pgc", DRY_POND), Lessons(ratings=((0, 1.5),))
    told = bench.run([2], gates=1, orders=[Order("override", 0, 0.5, 1e6)]).flows[0]
    bench.state = decode(State, encode(bench.state._replace(learning=Learning(lessons))))
    bench.cycle += 1000
    assert bench.run([2], gates=1).flows[0] == pytest.approx(1.5 * told, rel=0.01)
    bench.cycle += 1000
    assert bench.run([2], gates=1, orders=[Order("forget")]).flows[0] == pytest.approx(
        told, rel=0.01
    )
    assert bench.state.learning.lessons == Lessons()
