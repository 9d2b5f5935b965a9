"""Members and probabilities, from each source to the archive that `export` writes."""

import io
import json
import time

import numpy as np
import pytest

from controller.service.history.export import export_forecasts
from controller.service.history.reader import open_history
from hal.forecast.config import ForecastTable
from hal.forecast.formats import parse_message, parse_nws, parse_open_meteo
from hal.forecast.rainfall import ForecastError, to_forecast
from hal.forecast.services import WebService
from hal.port import Forecast
from readers.forecast_archive import read_archive
from tests.support.service import Rig
from tests.support.weather import Weather, iso, nws_reply


def message(**keys):
    head = {"issued": iso(0), "start": iso(0), "step_s": 3600, "unit": "mm"}
    return to_forecast(parse_message(json.dumps(head | keys).encode()), 1800, 0, 43_200)


def test_an_ensemble_is_asked_for_and_its_control_run_is_a_member(tmp_path):
    now = int(time.time())
    hourly = {"time": [now + 3600, now + 7200], "precipitation": [1, 0]}
    hourly |= {"precipitation_member01": [3, None], "precipitation_member02": [5, 2]}
    reply = json.dumps({"hourly_units": {"precipitation": "mm"}, "hourly": hourly}).encode()
    with Weather(reply) as weather:
        table = ForecastTable(**weather.keys | {"source": "open-meteo-ensemble"})
        rainfall, _ = WebService(table, tmp_path).fetch()
    ((path, _),) = weather.requests
    assert path.startswith("/v1/ensemble?")
    assert "hourly=precipitation&models=ncep_gefs025" in path
    forecast = to_forecast(rainfall, now, 0, 43_200)
    assert forecast.members == [[0.001, 0], [0.003, 0.001], [0.005, 0.002]]
    assert forecast.cumulative == [0, 0.003, 0.004]


def test_nws_probabilities_need_not_align_with_its_amounts():
    reply = json.loads(nws_reply([1, 2, 3], start_s=3600))
    values = [(3600, "PT90M", 20), (9000, "PT30M", 70), (10_800, "PT1H", None)]
    reply["properties"]["probabilityOfPrecipitation"] = {
        "values": [{"validTime": f"{iso(s)}/{span}", "value": pct} for s, span, pct in values]
    }
    assert to_forecast(parse_nws(json.dumps(reply).encode()), 3600, 0, 9e3).chances == [0.2, 0.7, 1]


def test_open_meteo_gives_percentages():
    hourly = {"time": [3600], "precipitation": [1], "precipitation_probability": [35]}
    reply = json.dumps({"hourly_units": {"precipitation": "mm"}, "hourly": hourly}).encode()
    assert parse_open_meteo(reply).spans[0].chance == 0.35


def test_a_message_may_have_members_or_probabilities_and_keeps_the_step_under_way():
    assert message(members=[[1, 2], [3, 0]]) == Forecast(
        [-1800, 1800, 5400], [0, 0.002, 0.003], 5400, [[0.001, 0.002], [0.003, 0]]
    )
    assert message(rain=[1, 2], probability=[0.5, 0]).chances == [0.5, 0]


@pytest.mark.parametrize(
    "keys",
    [
        {"members": [[1, 2], [3]]},
        {"members": [[1, -1], [3, 5]]},
        {"members": [[800, 0], *[[0, 0]] * 9]},
        {"members": [1, 2]},
        {"members": {"a": [1]}},
        {"members": [[1]] * 101},
        {"rain": [1, 2], "probability": [70, 20]},
        {"rain": [1, 2], "probability": [0.5]},
    ],
)
def test_a_bad_member_or_probability_drops_the_forecast(keys):
    with pytest.raises(ForecastError):
        message(**keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"members": [[1, 20], [3, 0]]},
        {"rain": [1, 2], "probability": [0.5, 0.25]},
        {"rain": [4, 0]},
        {"rain": [0, 0]},
    ],
)
def test_what_the_service_was_given_comes_back_from_its_export(tmp_path, keys):
    rig, given, text = Rig(tmp_path), message(**keys), io.StringIO()
    read, fetches = rig.read, {1: given, 2: given.later_by(-180)}
    rig.read = lambda: read()._replace(forecast=fetches.get(len(rig.records)))
    records = rig.run(4)
    assert not records[-1].state.forecast.members
    with open_history(tmp_path) as history:
        export_forecasts(history, text)
    (tmp_path / "archive.csv").write_text(text.getvalue())
    (run,) = read_archive(tmp_path / "archive.csv").runs
    assert run.issued_s == records[1].utc.timestamp()
    again = to_forecast(run, run.issued_s, 0, 43_200)
    assert (again.times_s, *again[2:]) == (given.times_s, *given[2:])
    assert np.allclose(again.cumulative, given.cumulative)
