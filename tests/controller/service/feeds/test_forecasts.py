from contextlib import closing, contextmanager
from datetime import UTC, datetime

import pytest

from controller.design.design import design_from_site
from controller.laws.controller import Controller
from controller.service.feeds.rain import ForecastPort
from controller.service.loop import serve
from hal.forecast.config import ForecastTable
from hal.forecast.feeds import open_feed
from tests.support.broker import eventually
from tests.support.command import events, stormgate
from tests.support.service import Rig, codes
from tests.support.sites import edited, site_of
from tests.support.weather import Weather, nws_reply

STORM = [0, 0, 5, 10, 0]


@contextmanager
def running(folder, answer):
    rig, site = Rig(folder), site_of()
    rig.clock.start = datetime.now(UTC)
    controller = Controller(site, design_from_site(site), "static")
    with Weather(answer) as weather:
        table = ForecastTable(**weather.keys, refresh_s=0.1)
        with closing(open_feed(table, folder, rig.clock)) as feed:
            port = ForecastPort(rig, feed, rig.clock, 1000)

            def run(cycles):
                records = []
                serve(
                    controller, port, rig.clock, lambda: False, cycles,
                    listeners=[port.note_cycle, records.append], watchers=[port.conditions],
                )  # fmt: skip
                return records

            assert (weather.holding if answer == "hang" else feed.tried).wait(15)
            yield weather, feed, run


def lost(records):
    return ["forecast_lost" in codes(record.alarms) for record in records]


@pytest.mark.parametrize("answer", [403, 429, 500, 503, "cut", "nulls"])
def test_a_failing_service_alarms_and_control_goes_on(tmp_path, answer):
    with running(tmp_path, nws_reply([None] * 5) if answer == "nulls" else answer) as (_, _, run):
        records = run(3)
    assert all(lost(records))
    assert all(record.decision and not record.state.forecast for record in records)


def test_cycles_complete_while_the_request_is_held(tmp_path):
    with running(tmp_path, "hang") as (_, feed, run):
        records = run(3)
        assert not feed.tried.is_set()
    assert all(record.decision for record in records)
    assert lost(records) == [False, True, True]


def test_a_forecast_is_sent_once_and_outlasts_an_outage_until_it_expires(tmp_path):
    with running(tmp_path, nws_reply(STORM)) as (weather, feed, run):
        weather.answer = 503
        eventually(lambda: feed.failure)
        records = run(7)
    assert [bool(r.snapshot.forecast) for r in records] == [True] + [False] * 5 + [True]
    assert records[5].state.forecast.cumulative[-1] == pytest.approx(0.015)
    assert lost(records) == [False] * 6 + [True]
    assert records[6].state.forecast is None


def test_an_absurd_forecast_leaves_the_one_before_until_that_expires(tmp_path):
    with running(tmp_path, nws_reply(STORM)) as (weather, feed, run):
        assert run(1)[0].state.forecast
        weather.answer = nws_reply([-999])
        eventually(lambda: len(feed.latest.rainfall.spans) == 1)
        records = run(8)
        assert records[1].state.forecast
        assert (lost(records)[0], lost(records)[-1]) == (False, True)
        weather.answer = nws_reply(STORM, int(records[-1].utc.timestamp()))
        eventually(lambda: len(feed.latest.rainfall.spans) > 1)
        assert run(1)[0].state.forecast


def test_an_amount_just_under_zero_is_dry(tmp_path):
    with running(tmp_path, nws_reply([0, -0.01, 5, 10, -0.1])) as (_, _, run):
        assert run(1)[0].state.forecast.cumulative[-1] == pytest.approx(0.015)


@pytest.mark.long
def test_a_fast_simulated_site_fetches_once(tmp_path):
    with Weather(nws_reply(STORM)) as weather:
        site = edited(tmp_path, append=weather.toml())
        options = ("--sim", "--speed", 5000, "--cycles", 30, "--state", tmp_path / "state")
        done = stormgate("run", site, *options)
    assert [e["rain_mm"] for e in events(done.stderr + done.stdout, "forecast received")] == [15]
    assert len(weather.requests) == 2
