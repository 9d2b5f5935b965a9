"""Whatever stands around and among the readings, each is read, refused or noted."""

from datetime import datetime

import pytest

from hal.errors import InputError
from readers.series.packed import Packed

VALUES = [1 + k / 100 for k in range(12)]
HEADER = "time,level_m\n"


@pytest.mark.parametrize(
    ("above", "form"),
    [
        ("Serial\n2099017\n12\ntime,level_m", "{t},{v}"),
        ("Time,Note\n2024-04-12 09:00,Log started\n\nData:\ntime,level_m", "{t},{v}"),
        ("From;To;Altitude\n1996-04-01;2026-05-01;65.7\ntime;level_m", "{t};{v}"),
        ("W = Level, mean (in m)\n# STN,date,W", "260,{t},{v}"),
        ("LEVEL\nUNIT: m\nOffset: 0.1 ft\nTEMP\nUNIT: C\ntime,LEVEL,TEMP", "{t},{v},9"),
        ("#ts_unitsymbol;m\n#rows;12\n#Timestamp;Value;Quality", "{t};{v};200"),
        ("Site,Pond\nLabel,Level\nUnits,m\nResolution,0.001\nDigits,0", "{t},{v}"),
        ("Water level in metres above datum\ntime,value", "{t},{v}"),
        ("time,value,unit", "{t},{v},m"),
        ("time,level", "{t},{v} m"),
        ("time,level (mH2O)", "{t},{v}"),
        ("# date time level_m", "{t} {v}"),
        ("exported,time,level_m", "2024-06-01 08:00,{t},{v}"),
        ("time,level_m", "{t:%H:%M %d/%m/%Y},{v}"),
        ("time,level_m", "{t:%a %d %b %Y %H:%M},{v}"),
        ("n,time,level_m", "#N/A,{t},{v}"),
        ("time,level_m,note", '{t},{v},"cleaned\n\nthe ""screen"""'),
        ("time,level_m,note", '{t},{v},"a stray quote'),
        ("time,day,level_m", "{t},{t:%p}x,{v}"),
    ],
)
def test_the_table_and_its_unit_are_found(levels, rows, above, form):
    found = levels(f"{above}\n{rows(form)}")
    assert (found.table.start, list(found.levels)) == (datetime(2024, 4, 13), pytest.approx(VALUES))


@pytest.mark.parametrize(
    ("stamps", "start"),
    [
        (("45395.4583", "45395.4688"), "2024-04-13 11:00:00"),
        (("45395", "45395.010416667"), "2024-04-13 00:00:00"),
        (("1712966400", "1712967300"), "2024-04-13 00:00:00+00:00"),
    ],
)
def test_counted_dates(levels, stamps, start):
    table = levels(HEADER + "".join(f"{stamp},1\n" for stamp in stamps)).table
    assert (str(table.start), list(table.times_s)) == (start, [0, 900])


@pytest.mark.parametrize(
    ("line", "at", "note"),
    [
        ("Battery changed\n", 5, "line 6, 'Battery changed'"),
        ("Mean,1.05\n", 13, "line 14, 'Mean,1.05'"),
        ("Time,Note\n2024-04-14 09:00,Log stopped\n", 13, "line 15"),
        ("2024-04-12 23:00;0.99\n", 0, "line 1"),
        ("2024-04-13 04:30,1.\0\0\0\0\0\0\0\0:45,1.04\n", 6, "04:30,1.' is cut short"),
    ],
)
def test_a_line_that_is_passed_over_is_noted(levels, rows, line, at, note):
    lines = (HEADER + rows("{t},{v}")).splitlines(keepends=True)
    found = levels("".join([*lines[:at], line, *lines[at:]]))
    assert list(found.levels) == pytest.approx(VALUES)
    assert note in found.notes[0]


@pytest.mark.parametrize("counts", [(12, 30), (30, 12), (2, 30)])
@pytest.mark.parametrize("between", ["time,level_cm", "UNIT: cm"])
def test_a_second_table_is_neither_joined_nor_dropped(levels, rows, counts, between):
    first, second = (
        rows("{t},{v}", count=count, start=datetime(2024, 4, day))
        for count, day in zip(counts, (13, 15), strict=True)
    )
    with pytest.raises(InputError, match=f"line {counts[0] + 2}.*one table"):
        levels(f"{HEADER}{first}{between}\n{second}")


def test_a_midnight_without_its_time_keeps_its_zone(levels, rows):
    text = "time,tz,level_m\n" + rows("{t},EST,{v}").replace(" 00:00:00", "")
    assert str(levels(text).table.start) == "2024-04-13 00:00:00-05:00"


def test_many_rows_in_another_spelling_are_refused(levels, rows):
    with pytest.raises(InputError, match=r"line 32.*no date"):
        levels(HEADER + rows("{t},{v}", count=30) + rows("j{t:%j %H}h,{v}"))


def test_one_bad_cell_does_not_change_the_separator(levels, rows):
    text = "Date and time\tLevel (m)\n" + rows("{t}\t{v}").replace("1.00", "about 1")
    with pytest.raises(InputError, match="'about 1' is not a number"):
        levels(text)


def test_a_binary_file_is_refused(levels):
    with pytest.raises(InputError, match="not a text file"):
        levels(bytes(range(256)) * 20)


def test_rows_beyond_the_first_block_keep_their_lines(levels, rows):
    text = HEADER + rows("{t},1", count=20_000)
    assert levels(text).levels.size == 20_000
    with pytest.raises(InputError, match="line 20002: 'x'"):
        levels(text + "2026-07-25 08:00,x\n")


def test_a_packed_column_is_a_sequence():
    texts = [str(k) * (k % 3) for k in range(20_000)]
    packed = Packed(texts)
    assert list(packed) == texts
    assert [packed[k] for k in (0, 8192, -1)] == [texts[k] for k in (0, 8192, -1)]
    assert packed[8190:8195] == texts[8190:8195]
