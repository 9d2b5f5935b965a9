import json
import subprocess
import sys
from dataclasses import replace
from unittest.mock import ANY

import pytest

from controller.site.model import Limit
from controller.site.units import SI
from sim.report.summary import as_json, as_table, format_volume, said_once


def test_json_is_in_the_sites_units(site, compare):
    text = json.dumps(as_json(compare(site, {"static": 2.0})))
    names = [basin.name for basin in site.basins]
    assert json.loads(text, parse_float=lambda number: round(float(number), 9)) == {
        "days": 2,
        "rain_total": 2,
        "warnings": [],
        "unavoidable": {},
        "laws": {
            "static": {
                "flooding_total": 3500,
                "flooding": {"STREET": 500} | dict.fromkeys(names, 1000),
                "spill": {},
                "outfalls": {"CREEK": {"volume": 9000, "peak_flow": 12.5, "backflow_volume": 0}},
                "continuity_error_pct": -0.25,
                "mean_error": 2,
                "mean_square_error": 4,
                "overflow": dict.fromkeys(names, 1000),
                "peak_depth": dict.fromkeys(names, 5),
                "lowest_depth": dict.fromkeys(names, 2),
                "final_depth": dict.fromkeys(names, 3),
                "inflow_volume": dict.fromkeys(names, ANY),
                "peak_inflow": dict.fromkeys(names, round(0.3 / 0.3048**3, 9)),
                "peak_outflow": dict.fromkeys(names, round(0.1 / 0.3048**3, 9)),
                "freeboard": {"INFILTRATION": 0, "EAST": 2, "WEST": 1},
                "detention_h": dict.fromkeys(names, round(2 / 3, 9)),
                "drawdown_h": dict.fromkeys(names, 1),
                "undrained": ANY,
                "pollutants": {},
                "over_limit_volume": 20,
                "limits": {},
                "alarms": {"high_water": 2},
                "moves_per_gate_day": 6.5,
                "fallback_cycles": 2,
                "cycle_us_median": 80,
                "wall_s": 1.5,
                "learned": {name: {"catchment": ANY, "seepage": 0} for name in names}
                | {name: {"discharge_coefficient": 0.65} for name in ("V1", "V2")},
                "guarantee": {"covered_cycles_pct": 0, "covered_squared_error_pct": 0},
                "ledger": {
                    "balance": -7,
                    "forced_sum": 1234,
                    "forced_cycles": 30,
                    "refused_cycles": 4,
                },
            }
        },
    }
    metric = as_json(compare(replace(site, units=SI), {"static": 2.0}))
    assert metric["rain_total"] == pytest.approx(50.8)
    assert metric["laws"]["static"]["mean_error"] == pytest.approx(0.6096)


def test_the_table_leads_with_flooding_and_compares_with_static(site, compare):
    limited = replace(site, limits=(Limit((1,), 0.1, False),))
    table = as_table(compare(limited, {"pgc": 0.1, "static": 2.0, "open": 3.0}))
    title, _, *lines, _, worst = table.splitlines()
    assert title == f"{site.name}: 2 days, 2.00 in of rain (showers.csv)"
    assert [line.split()[:7] for line in lines[3:]] == [
        ["pgc", "0", "0", "12.5", "0.100", "95.0%", "20"],
        ["static", "3,500", "3,000", "12.5", "2.000", "-", "20"],
        ["open", "0", "0", "12.5", "3.000", "-50.0%", "20"],
    ]
    assert lines[1].split()[:2] == ["ft³", "ft³"]
    assert (
        worst
        == "Flooding under static, ft³: WEST 1,000, INFILTRATION 1,000, EAST 1,000, and 1 more"
    )
    assert len({len(line) for line in lines}) == 1
    assert len(lines[0].removesuffix("  Fallbacks")) <= 80


@pytest.mark.parametrize("errors", [{"pgc": 0.1}, {"static": 1.0}, {"static": 0.0, "pgc": 0.1}])
def test_no_reduction_is_claimed_without_a_baseline(site, compare, errors):
    assert "%" not in as_table(compare(site, errors))


def test_a_small_spill_is_not_shown_as_none():
    volumes = [0, 1e-9, 0.3, 2.5, 1234.6]
    assert list(map(format_volume, volumes)) == ["0", "<0.01", "0.30", "2.5", "1,235"]


def test_a_summary_does_not_load_matplotlib():
    script = "import sys, sim.report.summary; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_law_is_set_against_the_static_gain_of_its_own_model(site, compare):
    errors = {"n4sid-static": 2.0, "n4sid-pgc": 0.5, "static": 1.0, "pgc": 0.1, "other-pgc": 0.3}
    rows = as_table(compare(site, errors)).splitlines()[5 : 5 + len(errors)]
    assert [row.split()[5] for row in rows] == ["-", "75.0%", "-", "90.0%", "-"]


def test_each_cause_is_said_once_for_each_storm():
    warnings = [f"In II:{n}: {law} spills {n} ft³." for n in (4, 6) for law in ("pgc", "mpc")]
    assert said_once(warnings, ["pgc", "mpc"]) == [
        f"In II:{n}: mpc spills {n} ft³. The same goes for pgc." for n in (4, 6)
    ]


def test_each_cause_is_said_once():
    warnings = [
        "pgc peaks at V1: 7.9 ft³/s.",
        "open peaks at V2: 9 ft³/s.",
        "mpc peaks at V1: 7 ft³/s.",
    ]
    assert said_once([*warnings, "No water."], ["open", "pgc", "mpc"]) == [
        "mpc peaks at V1: 7 ft³/s. The same goes for pgc.",
        "open peaks at V2: 9 ft³/s.",
        "No water.",
    ]
