"""The benchmark site through a year of observed rain."""

from collections import Counter

import pytest

from tests.support.command import stormgate_json
from tests.support.sites import LIMITED, PLAIN

pytestmark = pytest.mark.long


def test_pgc_holds_the_levels_through_the_year(public_data):
    """The demo's test sets it against the static gain and the level-hold rule."""
    rain = public_data / "rain" / "pond_study_15min_2021.csv"
    result = stormgate_json("simulate", PLAIN, "--law", "pgc", "--rain", rain, "--jobs", 1)
    pgc = result["laws"]["pgc"]
    assert result["rain_total"] == pytest.approx(38.50, abs=0.005)
    assert pgc["mean_error"] <= 0.04
    assert (pgc["fallback_cycles"], pgc["flooding_total"]) == (0, 0)


def test_the_planner_cuts_the_overflow_of_the_years_two_great_storms(public_data, tmp_path):
    lines = (public_data / "rain" / "pond_study_15min_2021.csv").read_text().splitlines()
    overflow = Counter()
    for day in (173, 220):
        rain = tmp_path / f"{day}.csv"
        rain.write_text("\n".join([lines[0], *lines[1 + 96 * day : 1 + 96 * (day + 5)]]))
        for forecast in ("none", "perfect"):
            options = ("--rain", rain, "--date-order", "mdy", "--forecast", forecast)
            (mpc,) = stormgate_json("simulate", LIMITED, "--law", "mpc", *options)["laws"].values()
            overflow[forecast] += sum(mpc["overflow"].values())
            assert mpc["over_limit_volume"] < 100
            assert mpc["fallback_cycles"] == 0
    assert overflow["none"] <= 120_000
    assert overflow["perfect"] <= 50_000
