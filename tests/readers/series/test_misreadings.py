"""What would give a wrong record is refused, and what is unlikely is questioned."""

from datetime import datetime

import pytest

from hal.errors import InputError
from readers.series.times import seconds_since_1970, show_time

HEADER = "time,level_m\n"


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("Pressure (kPa)", 104),
        ("Lvl_psi", 15.1),
        ("P1 [bar]", 1.02),
        ("Abs Pres (cm)", 3),
        ("Pressure (mmHg)", 760),
    ],
)
def test_absolute_pressure_is_refused(levels, rows, heading, value):
    with pytest.raises(InputError, match="absolute pressure"):
        levels(f"time,{heading}\n" + rows(f"{{t}},{value}"))


@pytest.mark.parametrize(
    ("heading", "kpa"), [("Pressure (kPa)", 9.8), ("Vented pressure, kPa", 98)]
)
def test_the_waters_own_pressure_is_a_level(levels, rows, heading, kpa):
    found = levels(f"time;{heading}\n" + rows(f"{{t}};{kpa}"))
    assert (found.levels[0], found.notes) == (pytest.approx(kpa / 9.80665), [])


@pytest.mark.parametrize(
    ("values", "note"),
    [((10.4, 10.5), "air's pressure"), ((1, 1, 1, 850), "'850' on line 5"), ((9000,), "No water")],
)
def test_unlikely_levels_are_questioned(levels, values, note):
    body = "".join(f"2024-04-13 0{k}:00,{value}\n" for k, value in enumerate(values * 2))
    assert note in levels(HEADER + body).notes[0]


@pytest.mark.parametrize("heading", ["Tag", "sensor", "Messstelle"])
@pytest.mark.parametrize("in_turn", [True, False])
def test_tags_are_not_mixed(levels, rows, heading, in_turn):
    forms = ("{t},East,{v}", "{t:%Y-%m-%d %H:%M}:02,West,7")
    text = f"time,{heading},value\n" + (rows(*forms) if in_turn else "".join(map(rows, forms)))
    with pytest.raises(InputError, match=r"--station NAME.*East, West"):
        levels(text, "m")
    assert list(levels(text, "m", station="west").levels) == [7] * 12


def test_a_station_and_a_parameter_name_a_series_together(levels, rows):
    forms = ("{t},A,stage,{v},ft", "{t},A,flow,9,cfs", "{t},B,stage,5,m")
    text = "time,site,parameter,value,unit\n" + rows(*forms)
    assert levels(text, station="A/stage").levels[0] == pytest.approx(0.3048)


def test_a_replaced_logger_is_one_series(levels, rows):
    body = rows("{t},71,{v}") + rows("{t},72,{v}", start=datetime(2024, 4, 14))
    assert levels("time,logger_id,level_m\n" + body).levels.size == 24


def test_series_without_tags_are_not_mixed(levels, rows):
    with pytest.raises(InputError, match="also on line 2"):
        levels(HEADER + rows("{t},{v}", "{t},7"))


def test_a_station_that_cannot_apply_is_noted(levels, rows):
    assert "--station" in levels(HEADER + rows("{t},{v}"), station="A").notes[0]


def test_cells_may_not_contradict_their_heading(levels, rows):
    with pytest.raises(InputError, match="is in ft, but the heading"):
        levels(HEADER + rows("{t},{v} ft"))


@pytest.mark.parametrize("year", ["2042", "2023"])
@pytest.mark.parametrize("row", [0, 5, 11])
@pytest.mark.parametrize("order", [list, sorted, reversed])
def test_a_mistyped_year_is_refused(levels, rows, year, row, order):
    lines = rows("{t},{v}").splitlines(keepends=True)
    lines[row] = lines[row].replace("2024", year)
    with pytest.raises(InputError, match=f": '{year}-.*mistyped"):
        levels(HEADER + "".join(order(lines)))


def test_a_mistyped_year_within_a_long_record_is_refused(levels, rows):
    body = rows("{t},1", count=12_000).replace("2025-05-01 06", "2024-05-01 06")
    with pytest.raises(InputError, match=r": '2024-05-01 06.*mistyped"):
        levels(HEADER + body)


def test_two_seasons_are_read_with_a_note(levels, rows):
    found = levels(HEADER + rows("{t},{v}") + rows("{t},{v}", start=datetime(2026, 4, 13)))
    assert "lines 13 and 14" in found.notes[0]


@pytest.mark.parametrize(
    ("cells", "first"),
    [(("1,204", "1,215"), 1.204), (("1.204,5", "987,5"), 1204.5), (("1,204", "987"), None)],
)
def test_a_comma_between_semicolons_is_decimal_unless_the_column_says_otherwise(
    levels, cells, first
):
    text = "time;level_m\n" + "".join(f"2024-04-13 0{k}:00;{c}\n" for k, c in enumerate(cells))
    if first is None:
        with pytest.raises(InputError, match="thousands"):
            levels(text)
    else:
        assert levels(text).levels[0] == first


def test_times_before_1970():
    assert show_time(seconds_since_1970(datetime(1949, 1, 2, 3, 4))) == "1949-01-02 03:04"
