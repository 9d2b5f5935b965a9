import json
import time
import traceback
from contextlib import closing

import pytest

from hal.clock import SimulatedClock, SystemClock
from hal.forecast.config import ForecastTable
from hal.forecast.feeds import open_feed, retry_pause_s
from hal.forecast.probe import probe_forecast
from hal.forecast.rainfall import ForecastError
from hal.forecast.services import WebService
from hal.forecast.web import MAX_BYTES, StatusError
from tests.support.broker import Broker
from tests.support.weather import Weather, iso, nws_reply


def service(weather, folder, timeout_s=20, **keys):
    return WebService(ForecastTable(**weather.keys | keys), folder, timeout_s)


def test_nws_is_asked_politely_and_without_a_proxy(tmp_path, monkeypatch):
    with Weather(nws_reply([1])) as weather, Weather(500) as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", "")
        weather.headers["Last-Modified"] = date = "Wed, 10 Jun 2020 09:12:00 GMT"
        nws = service(weather, tmp_path)
        first, _ = nws.fetch()
        weather.answer = 304
        assert nws.fetch()[0] == first
    paths, headers = zip(*weather.requests, strict=True)
    assert paths == ("/points/30,-85.1235", *["/gridpoints/TAE/58,65"] * 2)
    assert headers[2]["If-Modified-Since"] == date
    assert headers[2]["User-Agent"] == "stormgate (a@example.org)"


def test_links_and_redirects_stay_on_the_server(tmp_path):
    with Weather(302) as weather, Weather(nws_reply([1])) as other:
        weather.headers["Location"] = other.link
        with pytest.raises(ForecastError, match="redirects to another server"):
            service(weather, tmp_path).fetch()
        weather.link = other.link
        with pytest.raises(ForecastError, match="leads to another server"):
            service(weather, tmp_path).fetch()
    assert not other.requests


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (403, "403"),
        ("hang", "in time"),
        ("trickle", "in time"),
        ("cut", "cut off"),
        pytest.param(b" " * (MAX_BYTES + 1), "over", id="huge"),
    ],
)
def test_failures_end_and_hide_the_key(tmp_path, answer, reason):
    (tmp_path / "key").write_text("hush")
    timeout_s = 0.5 if reason == "in time" else 20
    with Weather(answer) as weather, pytest.raises(ForecastError, match=reason) as caught:
        service(weather, tmp_path, timeout_s, source="open-meteo", api_key_file="key").fetch()
    assert weather.requests[0][0].endswith("apikey=hush")
    assert "hush" not in "".join(traceback.format_exception(caught.value))


def test_back_off(tmp_path):
    pauses = [retry_pause_s(StatusError(503, 0), n, 1800) for n in (1, 2, 3, 9999)]
    assert pauses == [30, 60, 120, 1800]
    assert retry_pause_s(StatusError(429, 0), 1, 1800) == 1800
    with Weather(429) as weather, pytest.raises(StatusError) as caught:
        weather.headers["Retry-After"] = 7200
        service(weather, tmp_path).fetch()
    assert retry_pause_s(caught.value, 1, 1800) == 7200


def test_the_probe_gives_the_rain_or_the_reason(tmp_path):
    with Weather(nws_reply([0, 25.4])) as weather:
        table = ForecastTable(**weather.keys)
        good = probe_forecast(table, tmp_path, SystemClock(), 0, 0.0254)
        late = probe_forecast(table, tmp_path, SimulatedClock(), 0, 0.0254)
    assert good.finding.value == pytest.approx(1)
    assert "hours from the service's" in late.finding.reason


def test_a_retained_message(tmp_path):
    now, clock = iso(time.time()), SystemClock()
    message = {"issued": now, "start": now, "step_s": 900, "unit": "in", "rain": [0, 0.5]}
    with Broker() as broker:
        broker.publish("rain", json.dumps(message), retain=True)
        table = ForecastTable(source="mqtt", broker=broker.keys, topic="rain")
        with closing(open_feed(table, tmp_path, clock)) as feed:
            assert feed.tried.wait(15)
    assert feed.latest.forecast(clock.mark(), 3600).cumulative == pytest.approx([0, 0, 0.0127])


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"source": "nws"}, "needs contact"),
        ({"topic": "rain"}, "does not use topic"),
        ({"url": "127.0.0.1"}, "base address"),
        ({"max_age_s": 600}, "expire"),
    ],
)
def test_bad_tables(keys, reason):
    with pytest.raises(ValueError, match=reason):
        ForecastTable(**{"source": "open-meteo", "latitude": 0, "longitude": 0} | keys)


def test_a_date_in_the_future_is_not_sent_back(tmp_path):
    with Weather(nws_reply([1])) as weather:
        weather.headers["Last-Modified"] = "Wed, 10 Jun 2099 09:12:00 GMT"
        nws = service(weather, tmp_path)
        assert nws.fetch()[0] == nws.fetch()[0]
    _, headers = weather.requests[-1]
    assert (headers["If-Modified-Since"], headers["Accept"]) == (None, "application/geo+json")
