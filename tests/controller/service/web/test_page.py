"""The page in headless Chromium. The service's date is years from the browser's."""

import pytest
from playwright.sync_api import expect

from controller.learning import learning
from controller.site.lessons import Lessons
from tests.support.web import SECRET, confirm, renamed, serving

pytestmark = pytest.mark.long


def test_it_updates_and_an_override_takes_hold_and_expires(page, tmp_path):
    with serving(tmp_path) as served:
        page.goto(served.url)
        depth, gate = page.locator(".basin .depth").nth(1), page.locator(".gate").first
        expect(depth).to_have_text("3.50 ft")
        served.advance(5)
        expect(depth).to_have_text("3.53 ft")

        page.get_by_label("Override V1").click()
        page.get_by_label("Opening (%)").fill("77")
        page.get_by_label("Duration").select_option("900")
        expect(page.locator("#consequence")).to_contain_text("77% open until Jan 1, 00:30")
        confirm(page, "not-the-right-secret")
        expect(page.locator("#refusal")).to_have_text("The secret is wrong.")
        confirm(page)
        expect(page.locator("dialog")).to_be_hidden()
        served.advance()
        expect(gate.locator(".badge")).to_have_text("manual")
        assert served.written[-1][0] == 0.77

        page.get_by_label("Acknowledge V1").click()
        confirm(page)
        expect(page.locator("dialog")).to_be_hidden()
        served.advance()
        expect(page.locator("#alarms")).to_contain_text("Acknowledged")

        served.advance(4)
        expect(gate.locator(".badge")).to_have_text("optimal")


def test_release_target_and_law_reach_the_controller(page, tmp_path):
    with serving(tmp_path) as served:
        served.post()
        served.advance()
        page.goto(served.url)
        page.get_by_label("Release V1").click()
        confirm(page)
        page.get_by_label("Set target of EAST").click()
        page.get_by_label("Depth (ft)").fill("3.25")
        confirm(page)
        page.get_by_label("Change the law").click()
        page.locator("dialog select").select_option("static")
        confirm(page)
        expect(page.locator("dialog")).to_be_hidden()
        served.advance()
        state = served.json("/api/state")
    assert (state["law"], state["basins"]["EAST"]["target"]) == ("static", 3.25)
    assert state["gates"]["V1"]["override_until"] is None


def test_it_says_when_cycles_stop_and_when_the_service_is_gone(page, tmp_path):
    stale = page.locator("#stale")
    with serving(tmp_path, remote=False) as served:
        page.goto(served.url)
        expect(page.locator("#read-only")).to_be_visible()
        expect(page.locator("#details button, #alarm-section button")).to_have_count(0)
        expect(stale).to_be_hidden()
        served.hang(3)
        expect(stale).to_contain_text("cycles have stopped. What you see is from Jan 1, 00:00")
        served.flowing.set()
        expect(stale).to_be_hidden()
    expect(stale).to_contain_text("cannot be reached")


def test_names_stay_text(page, tmp_path):
    names = {"INFILTRATION": "<script>", "EAST": "a/#", "WEST": "__proto__", "V1": "<img src=x>"}
    with serving(tmp_path, renamed(**names)) as served:
        page.goto(served.url)
        expect(page.locator(".basin h3")).to_have_text(["<script>", "a/#", "__proto__"])
        page.get_by_label("Override <img src=x>").click()
        confirm(page)
        expect(page.locator("#reply")).to_contain_text("Gate <img src=x> is to be")
        served.advance()
        page.get_by_text("Events", exact=True).click()
        for place in ("#worst", "#alarms", "#nodes", "#charts", "#events"):
            expect(page.locator(place)).to_contain_text("<img src=x>")
        assert (
            page.locator("body script, main img, #worst img, dialog img, #reply img").count() == 0
        )
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_another_origin_moves_nothing_even_with_the_secret(page, tmp_path):
    attempt = """async ([url, body, secret]) => {
        const headers = {"Content-Type": "application/json", "X-Stormgate-Secret": secret};
        const send = (mode) => fetch(url, {method: "POST", mode, headers, body});
        await Promise.allSettled([send("cors"), send("no-cors")]);
    }"""
    secret = SECRET.encode().decode("latin-1")
    with serving(tmp_path) as served:
        other = f"http://localhost:{served.port}/other"
        page.route(other, lambda route: route.fulfill(body="another website"))
        page.goto(other)
        arguments = [f"{served.url}api/commands", served.override_text(), secret]
        page.evaluate(attempt, arguments)
        served.advance()
        assert served.written[-1][0] != 0.77

        page.goto(served.url)
        arguments[1] = served.override_text()
        page.evaluate(attempt, arguments)
        served.advance()
        assert served.written[-1][0] == 0.77


def test_it_says_until_when_a_storm_is_held(page, tmp_path):
    text = renamed().replace("target_depth = 3.0", "target_depth = 2.0\nhold_h = 24")
    with serving(tmp_path, text) as served:
        served.levels["INFILTRATION"] = 0.0  # Or room would be made for its water.
        served.advance(8)
        page.goto(served.url)
        expect(page.locator(".basin .hold")).to_contain_text("Holding until")
        expect(page.locator(".gate").last).to_contain_text("to let the water settle")


def test_it_shows_what_has_been_learnt(page, tmp_path, monkeypatch):
    monkeypatch.setattr(learning, "drawn", lambda *_: (Lessons(((0, 1.2),), ((1, 0.5),)), []))
    text = renamed().replace("target_depth = 4.0", "target_depth = 4.0\nhold_h = 24")
    with serving(tmp_path, text) as served:
        served.advance(22)
        page.goto(served.url)
        shown = ["Learnt: catchment 142,000", "Learnt: discharge_coefficient 0.78"]
        expect(page.locator(".learned")).to_have_text(shown)
