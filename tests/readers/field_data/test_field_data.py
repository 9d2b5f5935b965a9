import csv
import subprocess
import sys
from datetime import datetime, timedelta
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from hal.errors import InputError
from readers.field_data.readings import read_channels
from readers.field_data.records import records_of
from readers.series.options import ReadOptions
from tests.support.command import stormgate
from tests.support.sites import CFS, FOOT, site_of

MCITY = Path(str(files("sim.example") / "mcity.toml"))
SITE = site_of(MCITY)
START = datetime(2024, 5, 20)
TIMES = np.arange(101) * 180
COLUMNS = {"INFILTRATION": 1.0, "EAST": 4.0, "WEST": 3.0, "V1": 0.25, "V2": 0.5}


def read_field_data(paths, site, options):
    return records_of(read_channels(paths, site, options), site, ", ".join(map(str, paths)))


def write(path, columns, times=TIMES, zone=""):
    """A column is a constant, or has a value for each time."""
    cells = [np.broadcast_to(np.array(each, dtype=object), len(times)) for each in columns.values()]
    stamps = [f"{START + timedelta(seconds=int(time))}{zone}" for time in times]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["time", *columns], *zip(stamps, *cells, strict=True)])
    return path


def without(*names):
    return {name: value for name, value in COLUMNS.items() if name not in names}


def but(usual, rows, value):
    return [value if row in rows else usual for row in range(len(TIMES))]


def read(*paths):
    return read_field_data(paths, SITE, ReadOptions())


def lengths(*paths):
    return [len(record) for record in read(*paths)]


@pytest.mark.parametrize(
    ("name", "heading", "value"),
    [
        ("EAST", "depth EAST (ft)", 4),
        ("EAST", "EAST_depth", 4),
        ("EAST", "EastLevel_cm", 121.92),
        ("EAST", "east water level [m]", 1.2192),
        ("EAST", "m_east", 1.2192),
        ("EAST", "EAST (in)", 48),
        ("EAST", "depth in EAST", 4),
        ("EAST", "EAST", "1.2192 m"),
        ("V1", "V1 opening (%)", 25),
        ("V1", "V1", "25 %"),
        ("V1", "v1_position", 25),
        ("V1", "setpoint V1", 0.25),
    ],
)
def test_headings_give_the_subject_and_the_unit(tmp_path, name, heading, value):
    (record,) = read(write(tmp_path / "a.csv", without(name) | {heading: value, "Battery": 12}))
    assert record.depths == pytest.approx(np.tile([FOOT, 4 * FOOT, 3 * FOOT], (100, 1)))
    assert record.openings.tolist() == [[0.25, 0.5]] * 100
    assert record.rain is None
    area, head = 0.45 * 0.9, 3 - 0.45 / 2
    assert record.flows[:, 1] == pytest.approx(0.65 * area * (64.4 * head) ** 0.5 * CFS)


def test_what_is_measured_is_preferred(tmp_path):
    columns = COLUMNS | {"V1 setpoint": 0.9, "flow V2 (L/s)": 40}
    (record,) = read(write(tmp_path / "a.csv", columns))
    assert record.openings[:, 0] == pytest.approx(0.25)
    assert record.flows[:, 1] == pytest.approx(0.04)


def test_loggers_with_their_own_clocks_are_lined_up(tmp_path):
    uneven = np.cumsum(np.random.default_rng(1).integers(200, 400, 70)) - 600
    (record,) = read(
        write(tmp_path / "all.csv", without("EAST", "V1"), zone="Z"),
        write(tmp_path / "log_EAST_2024.csv", {"Value (m)": 1 + uneven / 1e5}, uneven, "Z"),
        write(tmp_path / "V1.csv", {"%": [20, 60, 0]}, [3600, 7290, 30000], "+01:00"),
        write(tmp_path / "rain.csv", {"mm": [0, 9] + [0] * 19}, TIMES[::5], "Z"),
    )
    assert record.depths[:, 1] == pytest.approx(1 + TIMES[:-1] / 1e5)
    assert record.openings[:, 0] == pytest.approx([0.2] * 20 + [0.4] + [0.6] * 79)
    assert record.rain * 1e5 == pytest.approx([0] * 5 + [1] * 5 + [0] * 90)


def test_consecutive_and_overlapping_files_make_one_record(tmp_path):
    parts = (TIMES[60:], TIMES[:30], TIMES[30:70])
    paths = [write(tmp_path / f"{k}.csv", COLUMNS | {"rain": 0}, t) for k, t in enumerate(parts)]
    assert lengths(*paths) == [100]


@pytest.mark.parametrize("bad", ["", "NA", -9999, 250, -40])
@pytest.mark.parametrize("name", ["INFILTRATION", "WEST", "V2"])
def test_one_missing_or_impossible_reading_ends_a_record(tmp_path, name, bad):
    path = write(tmp_path / "a.csv", COLUMNS | {name: but(COLUMNS[name], [40], bad)})
    assert lengths(path) == [39, 59]


@pytest.mark.parametrize("rows", [[40], [40, 41], [40, 41, 42]])
@pytest.mark.parametrize("spike", [0, 5.5])
def test_a_spike_is_cut_out(tmp_path, rows, spike):
    records = read(write(tmp_path / "a.csv", COLUMNS | {"WEST": but(3, rows, spike)}))
    assert len(records) == 2
    assert all(record.depths[:, 2] == pytest.approx(3 * FOOT) for record in records)


@pytest.mark.parametrize("bad", ["", "M", -1, 500])
def test_missing_rain_is_not_dry_weather(tmp_path, bad):
    assert lengths(write(tmp_path / "a.csv", COLUMNS | {"rain": but(0, [40], bad)})) == [40, 59]


def test_steps_begin_afresh_after_a_gap(tmp_path):
    times = np.append(TIMES[:50], TIMES[50:] + 7777)
    _, second = read(write(tmp_path / "a.csv", COLUMNS | {"EAST": 3 + TIMES / 18000}, times))
    assert second.depths[:, 1] == pytest.approx((3 + TIMES[50:-1] / 18000) * FOOT)


def test_a_restless_opening_is_not_held_across_its_loggers_outage(tmp_path):
    times = np.append(TIMES[:30], TIMES[70:])
    gate = write(tmp_path / "V1.csv", {"opening": times / 18000}, times)
    assert lengths(write(tmp_path / "a.csv", without("V1")), gate) == [29, 30]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (without("EAST") | {"EATS": 4}, r"column 'EATS'.*'depth EAST \(ft\)'.*'opening V1 \(%\)'"),
        (without("V2"), "no readings of the opening of V2.*headings expected"),
        (COLUMNS | {"EAST": 106}, "most depths of EAST.*106 ft.*elevations"),
        (without("EAST") | {"EAST (mA)": 2}, "no unit of depth"),
        (without("EAST") | {"EAST (kPa)": 113}, "absolute pressure"),
        (without("V1") | {"V1 (in)": 2}, "no unit of opening"),
        (COLUMNS | {"EAST depth": 5}, "line 2: it gives another value"),
    ],
)
def test_bad_columns_are_explained(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path / "a.csv", columns))


def test_files_that_cannot_be_lined_up_are_refused(tmp_path):
    most = write(tmp_path / "a.csv", without("V1"))
    with pytest.raises(InputError, match=r"b\.csv gives its times with a UTC offset and .*a\.csv"):
        read(most, write(tmp_path / "b.csv", {"V1": 1}, zone="Z"))
    with pytest.raises(InputError, match=r"same period.*opening V1: 101 from 2024-05-21 00:00"):
        read(most, write(tmp_path / "b.csv", {"V1": 1}, TIMES + 86400))
    for times in (TIMES * 20, TIMES[:1]):
        with pytest.raises(InputError, match="every 30 minutes"):
            read(write(tmp_path / "c.csv", COLUMNS, times))


def test_an_export_tells_of_position_and_rain_after_the_event(tmp_path):
    columns = {f"depth {name} (ft)": COLUMNS[name] for name in ("INFILTRATION", "EAST", "WEST")}
    columns |= {"cycle": 1, "law": "pgc", "conditions": "", "flow V1 (ft³/s)": 99}
    columns |= {"setpoint V1": 1, "position V1": but(0.2, range(41, 101), 0.6)}
    columns |= {"setpoint V2": 0.5, "position V2": "", "rain (in)": but(0, [41], 0.1)}
    (record,) = read(write(tmp_path / "a.csv", columns))
    on_the_way = 0.4 * SITE.gates[0].actuator.travel_s / 180
    assert record.openings[39:42, 0] == pytest.approx([0.2, 0.6 - 0.2 * on_the_way, 0.6])
    assert record.openings[:, 1] == pytest.approx(0.5)
    assert record.flows.max() < 10 * CFS
    assert np.flatnonzero(record.rain).tolist() == [40]
    assert record.rain[40] == pytest.approx(0.00254 / 180)


@pytest.mark.long
def test_a_real_export_gives_the_depths_and_flows_that_the_controller_knew(tmp_path):
    state, export = tmp_path / "state", tmp_path / "export.csv"
    # On the machine's clock, a busy computer would skip cycles.
    script = (
        "import hal.clock as c, runpy; c.SystemClock = lambda speed: c.SimulatedClock(); "
        "runpy.run_module('stormgate', run_name='__main__')"
    )
    storm = write(tmp_path / "storm.csv", {"rain (in)": but(0, range(10), 0.1)})
    run = ["run", MCITY, "--sim", "--state", state, "--rain", storm, "--cycles", "300"]
    subprocess.run([sys.executable, "-c", script, *run], check=True, capture_output=True)
    stormgate("export", "--state", state, "--out", export)
    (record,) = read(export)
    rows = list(csv.DictReader(export.read_text(encoding="utf-8").splitlines()))[:-1]
    depths = np.array([float(row["depth WEST (ft)"]) for row in rows]) * FOOT
    flows = np.array([[float(row[f"flow V{j} (ft³/s)"]) for j in (1, 2)] for row in rows]) * CFS
    assert record.depths[:, 2] == pytest.approx(depths)
    assert flows.max(axis=0).min() > CFS
    assert record.flows == pytest.approx(flows, rel=0.05, abs=1e-4)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "TOA5,Pond,CR300\nTIMESTAMP,RECORD,AirT,Lvl_psi\nTS,RN,Deg C,psi\n,,Smp,Smp",
            "{:%Y-%m-%d %H:%M},7,21.5,1.73411",
        ),
        (
            '"#","Date Time, GMT-05:00","Abs Pres, kPa","Water Level, meters (LGR S/N: 1)"',
            "7,{:%m/%d/%y %I:%M:%S %p},113.2,1.2192",
        ),
        (
            "agency_cd\tdatetime\ttz_cd\t1_00060\t2_00065\t2_00065_cd\n5s\t20d\t6s\t14n\t14n\t10s",
            "USGS\t{:%Y-%m-%d %H:%M}\tEST\t210\t4.00\tP",
        ),
        (
            "Serial_number:\n2099017\nLEVEL\nUNIT: cm\nDate,Time,ms,LEVEL,TEMPERATURE",
            "{:%m/%d/%Y,%H:%M:%S},0,121.92,14.1",
        ),
    ],
)
def test_a_loggers_own_file_is_named_for_its_basin(tmp_path, header, row):
    logger = tmp_path / "EAST.dat"
    rows = [row.format(START + timedelta(seconds=int(time))) for time in TIMES]
    logger.write_text("\n".join([header, *rows]))
    rest = write(tmp_path / "rest.csv", without("EAST"))
    (record,) = read_field_data([logger, rest], SITE, ReadOptions(timezone="UTC-05:00"))
    east = [basin.name for basin in SITE.basins].index("EAST")
    assert record.depths[:, east] == pytest.approx(4 * FOOT, rel=1e-4)


def test_a_running_total_of_rain_becomes_an_intensity(tmp_path):
    path = write(tmp_path / "log.csv", COLUMNS | {"rain total (mm)": TIMES / 1800})
    (record,) = read(path)
    assert record.rain == pytest.approx(0.002 / 3600)
