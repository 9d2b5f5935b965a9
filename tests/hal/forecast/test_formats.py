import json
from datetime import datetime

import numpy as np
import pytest

from hal.forecast.formats import parse_message, parse_nws, parse_open_meteo
from hal.forecast.rainfall import ForecastError, Rainfall, Span, to_forecast


def at(text):
    return datetime.fromisoformat(f"{text}Z").timestamp()


def hourly(*mm):
    return Rainfall(
        tuple(Span(3600 * k, 3600 * (k + 1), x and x / 1000) for k, x in enumerate(mm)), 0
    )


def test_recorded_nws_reply(public_data):
    rainfall = parse_nws((public_data / "forecast/nws_gridpoints_TAE_58_65.json").read_bytes())
    assert sum(span.depth for span in rainfall.spans) == pytest.approx(0.02007, abs=5e-6)
    forecast = to_forecast(rainfall, at("2022-02-04T04:00"), 0, 43_200)
    fallen = np.interp(np.array([2, 8, 14, 54]) * 3600, *forecast[:2])
    assert fallen * 1000 == pytest.approx([0, 2.032, 6.858, 17.018])
    assert forecast.expires_s == at("2022-02-04T15:15:41") - at("2022-02-04T04:00")


def test_recorded_open_meteo_reply(public_data):
    body = (public_data / "forecast/open_meteo_toronto_inch.json").read_bytes()
    spans = parse_open_meteo(body).spans
    assert sum(span.depth for span in spans) / 0.0254 == pytest.approx(2.043)
    wettest = max(spans, key=lambda span: span.depth)
    assert wettest[:3] == (at("2026-03-07T05:00"), at("2026-03-07T06:00"), 1.008 * 0.0254)
    assert spans[-1].end_s - spans[0].start_s == 192 * 3600


@pytest.mark.parametrize(
    "interval",
    [
        "2026-06-10T07:00-05:00/P1DT3H",
        "P1DT3H/2026-06-11T15:00Z",
        "2026-06-10T12:00Z/2026-06-11T15:00Z",
    ],
)
def test_nws_intervals(interval):
    layer = {"values": [{"validTime": interval, "value": 2}]}
    body = json.dumps({"properties": {"quantitativePrecipitation": layer}})
    assert parse_nws(body).spans == (Span(at("2026-06-10T12:00"), at("2026-06-11T15:00"), 0.002),)


@pytest.mark.parametrize("parse", [parse_nws, parse_open_meteo, parse_message])
@pytest.mark.parametrize("body", [b"", b"[]", b"null", b"{}", b"\xff<html>", b"[" * 9999])
def test_what_is_no_forecast(parse, body):
    with pytest.raises(ForecastError, match="it is not"):
        parse(body)


def test_the_curve_starts_now_and_is_compact():
    forecast = to_forecast(hourly(2, 2, None, 0, *[1] * 99), 1800, 0, 7200)
    assert forecast.times_s == [0, 5400, 12_600, 54 * 3600]
    assert forecast.cumulative == pytest.approx([0, 0.003, 0.003, 0.0535])
    assert forecast.expires_s == 5400


@pytest.mark.parametrize(
    ("rainfall", "now_s", "reason"),
    [
        (hourly(1, -1), 0, "impossible"),
        (hourly(999), 0, "impossible"),
        (hourly(*[200] * 24), 0, "impossible"),
        (hourly(1, None, None), 0, "null"),
        (hourly(), 0, "no rain amounts"),
        (hourly(1), 4000, "in the past"),
        (hourly(1, 1, 1), 7200, "2.0 hours old"),
        (hourly(1), -4000, "in the future"),
        (Rainfall(hourly(1).spans * 2), 0, "overlap"),
    ],
)
def test_stale_or_absurd(rainfall, now_s, reason):
    with pytest.raises(ForecastError, match=reason):
        to_forecast(rainfall, now_s, 0, 7200)
