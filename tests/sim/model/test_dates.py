"""A river's stage keeps its place in the storm when the rain is replaced."""

from datetime import datetime

import numpy as np
import pytest
from pytest import approx

from readers.rain.record import Rain
from sim.model.scenario import open_engine, scenario_warnings
from tests.support.town import POND, town_site

RAIN = Rain(datetime(2031, 7, 9, 6, 30), np.array([0.0, 3600, 36_000]), np.array([0, 0.01, 0.01]))


def river_site(folder, series, **others):
    river = {
        "outfalls": "CREEK 94 TIMESERIES RIVER NO",
        "timeseries": f"{POND['timeseries']}|{series}",
    }
    return town_site(folder, POND | river | others)


def stage_ft(site_file, hours):
    with open_engine(site_file, RAIN) as engine:
        engine.advance(3600 * hours)
        return engine.tailwater("VALVE") / 0.3048


@pytest.mark.parametrize(
    ("series", "moved"),
    [
        ("RIVER 01/01/2020 0:00 95 4:00 99|RIVER 01/02/2020 0:00 99", True),
        ("river JAN-01-2020 0 95|RIVER 4.0 99|RIVER 24 99", True),
        ('RIVER FILE "river.dat"', True),
        ("RIVER 0 95 4 99 24 99", False),
        ("RIVER 07/09/2031 6:30 95 10:30 99 23:00 99", False),
    ],
)
def test_the_river_rises_with_the_new_storm(tmp_path, series, moved):
    (tmp_path / "river.dat").write_text("; feet\n01/01/2020 0:00 95\n4:00 99\n24:00 99\n")
    site_file = river_site(tmp_path, series)
    assert stage_ft(site_file, 2) == approx(97, abs=0.01)
    assert ["were moved" in each for each in scenario_warnings(site_file, RAIN)] == [True] * moved
    assert scenario_warnings(site_file, None) == []


def test_the_user_is_told_of_what_runs_out_or_cannot_move(tmp_path):
    rule = "RULE R|IF SIMULATION DATE > 01/01/2020|THEN ORIFICE VALVE SETTING = 1"
    events = "01/01/2020 0:00 01/01/2020 9:00"
    site_file = river_site(tmp_path, "RIVER 0 95 4 99", controls=rule, events=events)
    told = " ".join(scenario_warnings(site_file, RAIN))
    assert all(words in told for words in ("whole run: 'RIVER'", "SIMULATION DATE", "set aside"))
    with open_engine(site_file, RAIN) as engine:
        engine.advance(7200)
        assert engine.accounts().inflow > 100
