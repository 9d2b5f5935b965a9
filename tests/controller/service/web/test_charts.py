"""The charts and their ranges, in a browser."""

import pytest
from playwright.sync_api import expect

from controller.service.web import assets
from tests.support.broker import eventually
from tests.support.web import backfill, serving

pytestmark = pytest.mark.long

PEAK = "Dec 11, 12:00 UTC · 6.56 ft"


@pytest.fixture
def month(page, tmp_path):
    page.set_viewport_size({"width": 1366, "height": 900})
    with serving(tmp_path) as served:
        backfill(tmp_path / "db" / "stormgate.db", days=30, peak_days_ago=20.5)
        page.goto(served.url)
        yield served


def east(page):
    return page.locator(".strip", has_text="EAST depth")


def point_at(page, share):
    box = east(page).locator(".u-over").bounding_box()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + 10, steps=3)


def drawn(page, column):
    """What uPlot holds for EAST: 1 is the highest of the past, and 3 the plan."""
    values = page.evaluate(f"uPlot.sync('strips').plots[2].data[{column}]")
    return [value for value in values if value is not None]


def loaded(page, caption):
    expect(page.locator("#outlook")).to_contain_text(caption)
    expect(page.locator("#outlook")).not_to_contain_text("Loading")


def test_a_day_three_weeks_ago_can_be_chosen_and_read(page, month):
    page.get_by_label("Go to a day").fill("2023-12-11")
    loaded(page, "Dec 11, 00:00 UTC to Dec 12, 00:00 UTC")
    point_at(page, 0.5)
    expect(east(page).locator(".quiet")).to_have_text(PEAK)
    page.get_by_label("Earlier").click()
    loaded(page, "Dec 10, 00:00 UTC to Dec 11, 00:00 UTC")
    page.get_by_role("button", name="Now").click()
    loaded(page, "Dashed blue lies ahead")


def test_all_that_is_kept_shows_the_peak_and_a_drag_zooms_in(page, month):
    page.get_by_label("History to show").select_option(label="90 days")
    loaded(page, "The band spans")
    assert max(drawn(page, 1)) == pytest.approx(6.56, abs=0.01)
    expect(page.get_by_label("Earlier")).to_be_disabled()
    point_at(page, 0.68)
    page.mouse.down()
    point_at(page, 0.68 + 7 / 97.5)
    page.mouse.up()
    loaded(page, "UTC to Dec 1")
    expect(page.locator("#span option:checked")).to_have_text("7 days")
    assert max(drawn(page, 1)) == pytest.approx(6.56, abs=0.01)


def test_new_cycles_and_a_flood_in_the_plan_are_drawn_offline(page, tmp_path):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    with serving(tmp_path) as served:
        page.goto(served.url)
        loaded(page, "Dashed blue")
        served.forecast_rain = 0.25
        served.advance(3)
        expect(page.locator("#clock")).to_contain_text("00:09")
        expect(east(page)).to_contain_text("Overflow expected")
        eventually(lambda: len(drawn(page, 1)) == 4)
        assert max(drawn(page, 3)) == pytest.approx(7.0)
    assert all(url.startswith(served.url) for url in asked)


def test_without_uplot_the_rest_of_the_page_works(page, tmp_path, monkeypatch):
    monkeypatch.setattr(assets, "find_spec", lambda _: None)
    with serving(tmp_path) as served:
        page.goto(served.url)
        expect(page.locator("#outlook")).to_contain_text("install uplot-python")
        expect(page.locator(".node")).to_have_count(3)
        expect(page.locator("#stale")).to_be_hidden()
