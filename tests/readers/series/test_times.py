from datetime import datetime
from pathlib import Path

import pytest

from hal.errors import InputError
from readers.series.source import Cells
from readers.series.times import parse_times


def parse(*stamps, order=None):
    return parse_times(Cells(Path("log.csv"), range(1, len(stamps) + 1), stamps), order)


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-04-13T00:30",
        "2024/4/13 0:30:00.000",
        "20240413 00:30",
        "4/13/2024 12:30 AM",
        "13.04.2024, 00:30",
        "13-Apr-2024 12:30 a.m.",
        "April 13, 2024 00:30",
        "4/13/24 0:30",
    ],
)
def test_spellings(stamp):
    assert parse(stamp)[0] == datetime(2024, 4, 13, 0, 30)


def test_noon_and_the_end_of_the_day():
    times_s = parse("2024-04-13", "2024-04-13 12 PM", "2024-04-13 24:00")[1]
    assert list(times_s) == [0, 43200, 86400]


def test_offsets_carry_the_record_through_a_change_of_clocks():
    start, times_s = parse("2024-11-03 01:30-04:00", "2024-11-03 01:30-0500", "2024-11-03T07:30Z")
    assert start.isoformat() == "2024-11-03T01:30:00-04:00"
    assert list(times_s) == [0, 3600, 7200]


@pytest.mark.parametrize(
    ("last", "month"),
    [("1/3/2024 0:00", 1), ("2/2/2024 0:00", 2), ("1/20/2024 5:00", 1), ("20/2/2024 5:00", 2)],
)
def test_a_later_row_settles_day_and_month(last, month):
    assert parse("1/2/2024 22:00", "1/2/2024 23:00", last)[0].month == month


@pytest.mark.parametrize(
    "stamps", [("1/2/2024 1:00", "1/2/2024 2:00"), ("1/1/2024", "1/2/2024", "1/3/2024")]
)
def test_an_unsettled_order_is_asked_for(stamps):
    with pytest.raises(InputError, match=r"--date-order dmy\|mdy"):
        parse(*stamps)
    assert parse(*stamps, order="mdy")[0].month == 1


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (("2024-02-28", "2024-02-30"), "line 2.*as a date"),
        (("13/1/2024", "1/14/2024"), "line 2.*as a date"),
        (("2024-02-28 25:00",), "time of day"),
        (("2024-02-28 13:00 PM",), "time of day"),
        (("2024-02-28 01:00Z", "2024-02-28 02:00"), "line 2.*UTC offset"),
    ],
)
def test_impossible_stamps(stamps, message):
    with pytest.raises(InputError, match=message):
        parse(*stamps)
