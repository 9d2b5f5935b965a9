"""Every reader of our own ends in a result or in one clear error. `test_vendors` has the gauges'.

Set STORMGATE_TEST_FUZZ to multiply the number of tries.
"""

import json
import os
from functools import cache
from random import Random

import numpy as np
import pytest

from controller.site.describe import describe
from controller.site.load import load_site
from hal.errors import InputError
from hal.forecast import formats, stages
from hal.forecast.rainfall import ForecastError
from readers.field_data.readings import read_channels
from readers.forecast_archive import read_archive
from readers.rain.atlas14 import read_depths
from readers.rain.distribution import read_distribution
from readers.series.options import ReadOptions
from readers.swmm.site_file import import_model
from sim.example.demo import DRY_POND
from tests.support.damage import damaged
from tests.support.drainage import DEPTHS
from tests.support.weather import nws_reply

TIMES = [f"2026-06-10T{hour:02}:00Z" for hour in range(8)]
ARCHIVE = "issued,start,end,member,rain_mm\n" + "".join(
    f"{TIMES[0]},{TIMES[k]},{TIMES[k + 1]},{member},{k}.5\n" for k in range(4) for member in "ab"
)
LOG = "time,POND depth (ft),VALVE opening (%),rain (in)\n" + "".join(
    f"{time},1.{k},{10 * k},0.0{k % 3}\n" for k, time in enumerate(TIMES)
)
RAIN = [0.0, 1.5, 4.0]
OPEN_METEO = {
    "utc_offset_seconds": 0,
    "hourly_units": {"precipitation": "mm"},
    "hourly": {"time": TIMES[:3], "precipitation": RAIN, "precipitation_probability": [0, 5, 90]},
}
MESSAGE = {"issued": TIMES[0], "start": TIMES[0], "step_s": 3600, "unit": "mm", "rain": RAIN}
COOPS = {"predictions": [{"t": time, "v": f"1.{k}"} for k, time in enumerate(TIMES[:3])]}
NWPS = {
    "issuedTime": TIMES[0],
    "primaryUnits": "ft",
    "data": [{"validTime": time, "primary": 3.5} for time in TIMES[:3]],
}


def example(name):
    return DRY_POND.with_name(name).read_text(encoding="utf-8")


def amounts(rainfall):
    return [figure for span in rainfall.spans for figure in (*span[:2], span.depth or 0.0)]


def imported(path):
    site_file, _ = import_model(path, path.with_name("site.toml"), force=True)
    return site_file.site.working_flows


def loaded(path):
    site = load_site(path).site
    assert describe(site)
    return [*site.working_flows, *(basin.full_volume for basin in site.basins)]


def logged(path):
    channels = read_channels([path], cache(load_site)(DRY_POND).site, ReadOptions())
    return [value for each in channels.values() for value in each.values[~np.isnan(each.values)]]


def reply(parse, figures):
    return lambda path: figures(parse(path.read_bytes()))


READERS = {
    "dry_pond.inp": (example("dry_pond.inp"), imported, 15),
    "mcity.inp": (example("mcity.inp"), imported, 15),
    "creek.toml": (example("creek.toml"), loaded, 30),
    "subdivision.toml": (example("subdivision.toml"), loaded, 30),
    "log.csv": (LOG, logged, 30),
    "archive.csv": (ARCHIVE, lambda path: amounts(read_archive(path).runs[0]), 60),
    "atlas.csv": (
        DEPTHS,
        lambda path: [x for each in read_depths(path).by_years.values() for x in each.values()],
        60,
    ),
    "storm.csv": ("hours,share\n0,0\n6,0.1\n12,0.6\n24,1\n", read_distribution, 60),
    "tides.csv": (
        "time,level\n" + "".join(f"{time},1.{k}\n" for k, time in enumerate(TIMES)),
        lambda path: stages.parse_table(path.read_text("utf-8", "replace"), None),
        60,
    ),
    "nws": (nws_reply(RAIN, 1_781_049_600).decode(), reply(formats.parse_nws, amounts), 60),
    "open-meteo": (json.dumps(OPEN_METEO), reply(formats.parse_open_meteo, amounts), 60),
    "message": (json.dumps(MESSAGE), reply(formats.parse_message, amounts), 60),
    "coops": (json.dumps(COOPS), reply(stages.parse_coops, lambda found: found.points), 60),
    "nwps": (json.dumps(NWPS), reply(stages.parse_nwps, lambda found: found.points), 60),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", READERS)
def test_a_damaged_file_gives_finite_figures_or_one_clear_error(tmp_path, name):
    (text, read, tries), path, random, refusals = READERS[name], tmp_path / name, Random(name), 0
    path.write_text(text, encoding="utf-8")
    assert np.size(read(path))
    for _ in range(tries * int(os.environ.get("STORMGATE_TEST_FUZZ", 1))):
        path.write_bytes(damaged(text, random))
        try:
            assert np.isfinite(read(path)).all(), path
        except (InputError, ForecastError) as error:
            assert len(str(error).replace(str(tmp_path), "")) < 1000, path
            refusals += 1
    assert refusals


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("S1 0.013", "S1 x" + "9" * 400, r"in \[SUBAREAS\].* Shorten it"),
        (
            "RAIN 04/01/2024 00:00 0",
            "RAIN 04/01/2024 00:00",
            "'RAIN' has a date and a time, but no",
        ),
    ],
    ids=["a long word", "a series with no value"],
)
def test_a_model_that_would_crash_swmm_is_refused(tmp_path, old, new, problem):
    (tmp_path / "bad.inp").write_text(example("mcity.inp").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=problem):
        imported(tmp_path / "bad.inp")
