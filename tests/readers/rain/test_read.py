from datetime import datetime, timedelta

import pytest

from hal.errors import InputError
from readers.rain.read import read_rain
from readers.series.options import ReadOptions

START = datetime(2024, 4, 13)


def rows(values, minutes=None):
    minutes = minutes or range(0, 15 * len(values), 15)
    return "".join(
        f"{START + timedelta(minutes=minute)},{value}\n"
        for minute, value in zip(minutes, values, strict=True)
    )


@pytest.fixture
def read(tmp_path):
    def read(body, header="time,rain_mm", **options):
        path = tmp_path / "rain.csv"
        path.write_text(f"{header}\n{body}", encoding="utf-8")
        return read_rain(path, default_unit="in", options=ReadOptions(**options))

    return read


def millimetres(rain):
    return pytest.approx(list(rain.depths(900) * 1000))


def test_a_row_begins_its_step(read):
    rain = read(rows([0, 2, 0, 1]))
    assert millimetres(rain) == [0, 2, 0, 1]
    assert (rain.start, rain.end, rain.gaps) == (START, START + timedelta(hours=1), 0)


@pytest.mark.parametrize(
    ("header", "unit", "total_mm"),
    [
        ("time,rain", None, 25.4),
        ("time,rain", "mm", 1),
        ("time,rain_in", "mm", 25.4),
        ("time,rain (mm/h)", None, 0.25),
        ("time,intensity", "mm", 0.25),
        ("time,rain\n,mm", None, 1),
        ("Elevation 250 m\ntime,rain", None, 25.4),
        ("Rainfall in mm\ntime,rain", None, 1),
        ("Rainfall in mm\ntime,rain", "in", 25.4),
        ("time,rain (0.1 mm)", None, 0.1),
        ("time,rain (hundredths of an inch)", None, 0.254),
        ("P = Precipitation (mm/hour)\ntime,P", "in", 0.25),
        ("rain: resolution (0.1 mm)\ntime,rain", "mm", 1),
        ("", None, 25.4),
    ],
)
def test_the_unit_is_the_headers_then_the_flags_then_the_default(read, header, unit, total_mm):
    assert read(rows([0, 1, 0]), header, unit=unit).total * 1000 == pytest.approx(total_mm)


@pytest.mark.parametrize("header", ["time,rain_mm", "time,rain_mm/15min"])
def test_lost_rows_are_one_gap_and_no_rain_is_spread_over_it(read, header):
    rain = read(rows([0, 0, 2, 1, 0], [0, 15, 30, 90, 105]), header)
    assert millimetres(rain) == [0, 0, 2, 0, 0, 0, 1, 0]
    assert rain.gaps == 1


def test_each_run_of_missing_marks_is_a_gap_and_a_trace_is_none(read):
    rain = read(rows([0, "", "NaN", 1, -9999, 0, "T", 0, 999.99]))
    assert (rain.total, rain.gaps) == (0.001, 3)


def test_unlisted_steps_are_dry_where_only_wet_ones_are_listed(read):
    rain = read(rows([1, 2, 1, 3], [0, 15, 60, 105]))
    assert millimetres(rain) == [1, 2, 0, 0, 1, 0, 0, 3]
    assert rain.gaps == 0


def test_a_change_of_logging_interval_is_no_gap(read):
    minutes = [*range(0, 150, 15), *range(150, 600, 60)]
    rain = read(rows([0, 4] + [0] * 15 + [4], minutes), "time,mm/h")
    assert (rain.total, rain.gaps) == (pytest.approx(0.005), 0)


def test_rows_are_sorted_and_repeats_count_once(read):
    assert millimetres(read(rows([0, 2, 0, 2, 1], [45, 15, 0, 15, 30]))) == [0, 2, 1, 0]


@pytest.mark.parametrize(
    ("body", "header", "message"),
    [
        (rows([0, -1, 0]), "time,mm", "line 3: '-1' is negative"),
        (rows([0, 20, 0]), "time,rain", "line 3.*ever been measured.*--unit"),
        (rows([0, "1e999", 0]), "time,mm", "line 3.*ever been measured"),
        (rows([0, 1, 2], [0, 15, 15]), "time,mm", "line 4.*also on line 3"),
        (rows([1]), "time,mm", "only time"),
        (rows(["", ""]), "time,mm", "every value is missing"),
        (rows([0, 0, 1, 1, 2, 4, 4, 4]), "time,mm", "running total"),
        (rows([0, 1]), "time,total mm", "running total.*--kind"),
        (rows([0, 1.5]), "time,rain (0.1 mm)", "fraction"),
        (rows([0, 1]), "time,rain (l/s/ha)", "--unit"),
        (rows([0, 1]), "Gauge of 200 mm\ntime,rain", "--unit"),
        (rows(["0,mm", "1,in"]), "time,rain,unit", "line 3.*another unit"),
        (rows([0, 1]), "time,tips", "--tip"),
        (rows([0, 0, 1, 2, 2, 2, 2, 2, 0, 0, 1, 3, 3, 3, 3, 3, 0]), "time,mm", "--kind"),
        (rows([0, 1]), "time,water level", "--column"),
        (rows([1, 1], [0, 10_000]), "time,mm", "line 2.*even steps"),
        (rows([1, 1, 1, 1], [0, 7, 18, 200]), "time,mm", "line 3.*even steps"),
    ],
)
def test_doubtful_rain_is_refused_with_its_cause(read, body, header, message):
    with pytest.raises(InputError, match=message):
        read(body, header)


@pytest.mark.parametrize(
    ("header", "values", "options", "depths"),
    [
        ("time,cumulative mm", [5, 6, 8, 8, 1, 2], {}, [1, 2, 0, 1, 1]),
        ("time,mm", [90, 91, 90.9, 91, 0, 91, 93], {"kind": "total"}, [1, 0, 0, 0, 0, 2]),
        ("time,mm", [300, 301, 40, 41], {"kind": "total"}, [1, 0, 1]),
        ("time,mm", [0, 4, 8], {"kind": "intensity"}, [0, 1, 2]),
        ("time,tips", [0, 5, 0, 10], {"tip": "0.2mm"}, [0, 1, 0, 2]),
        ("time,tips", [0, 5, 5, 15], {"tip": "0.2", "unit": "mm", "kind": "total"}, [1, 0, 2]),
        ("time,mm,flag", ["0,", "9,bad", "1,ok"], {}, [0, 0, 1]),
    ],
)
def test_kinds_of_values(read, header, values, options, depths):
    assert millimetres(read(rows(values), header, **options)) == depths


def daily(depths):
    return rows(depths, range(0, 1440 * len(depths), 1440))


def test_an_unlikely_record_is_questioned(read, caplog):
    body = daily([0, 0, 0, 40] * 100)
    with pytest.raises(InputError, match=r"in the site's \(in\).*near the world record.*--unit"):
        read(body, "time,rain")
    read(body, "time,rain", unit="mm")
    assert not caplog.text
    read(daily([0, 0, 0, 0.4] * 100))
    assert "as in a desert" in caplog.text
    read(rows([1, 2, 3, 2] * 400))
    assert "hardly a pause" in caplog.text


def test_steps_that_are_each_possible_may_not_add_up_to_the_impossible(read):
    with pytest.raises(InputError, match=r"600 mm falls in an hour.*ever been measured"):
        read(rows([0, 150, 150, 150, 150, 0, 0]), kind="depth")


def test_a_study_is_told_of_a_line_that_was_passed_over(read, caplog):
    read(rows([0, 1, 0]) + "later,3\n")
    assert "line 5, 'later,3'" in caplog.text


def test_a_row_may_end_its_step(read):
    rain = read(rows([1, 2, 1], [15, 30, 90]), stamp="end")
    assert (rain.start, millimetres(rain)) == (START, [1, 2, 0, 0, 0, 1])


def test_a_tip_is_not_spread_over_the_dry_spell_before_it(read):
    rain = read(rows([1, 1, 1, 1], [10, 17, 17, 6010]), "time,tips", tip="0.5mm")
    assert rain.total == pytest.approx(0.002)
    assert rain.depths(600)[-1] == pytest.approx(0.0005)


@pytest.mark.parametrize("way", [1, -1])
def test_the_hour_that_comes_twice(read, way):
    body = "".join(
        f"2024-11-03 0{row}\n" for row in ["0:00,0", "1:00,1", "1:00,2", "2:00,0"][::way]
    )
    with pytest.raises(InputError, match="--timezone"):
        read(body)
    rain = read(body, timezone="America/Detroit")
    assert list(rain.depths(3600) * 1000) == pytest.approx([0, 1, 2, 0])


def test_the_hour_that_is_skipped(read):
    body = "2024-03-10 00:00,0\n2024-03-10 01:00,1\n2024-03-10 03:00,0\n2024-03-10 04:00,0\n"
    assert (read(body).gaps, read(body, timezone="America/Detroit").gaps) == (1, 0)
    with pytest.raises(InputError, match="clocks skip"):
        read(body.replace("03:00", "02:00"), timezone="America/Detroit")


@pytest.mark.parametrize(
    ("name", "options", "total_mm", "start"),
    [
        ("rain/pond_study_15min_2021.csv", {"unit": "in"}, 38.5 * 25.4, "2021-01-01 12:00:00"),
        ("rain/ncei_hourly_coop134101_2013.dat", {}, 27.8 * 25.4, "2013-01-01 00:00:00"),
        (
            "rain/hobo_tipping_bucket_A03.csv",
            {"tip": "0.254mm"},
            201.168,
            "2019-03-26 17:00:00-06:00",
        ),
        ("rain/iem_asos_green_bay_2010.txt", {}, 42.12, "2010-10-22 23:53:00"),
        ("swmm/Record.dat", {}, 394.82 * 25.4, "1949-01-01 00:00:00"),
        ("loggers/usgs_rdb_03287500.txt", {}, 6.2 * 25.4, "2013-12-31 23:45:00-05:00"),
    ],
)
def test_observed_records(public_data, name, options, total_mm, start):
    rain = read_rain(public_data / name, default_unit=None, options=ReadOptions(**options))
    assert (rain.total * 1000, str(rain.start)) == (pytest.approx(total_mm), start)
