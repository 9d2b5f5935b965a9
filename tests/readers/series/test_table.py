import re
from datetime import datetime

import pytest

from hal.errors import InputError
from readers.series.options import ReadOptions
from readers.series.table import read_table

CLEAN = "time,level\n2024-04-13 12:00,0.5\n2024-04-13 13:00,1.25\n"


@pytest.fixture
def read(tmp_path):
    def read(text, column=None, encoding="utf-8"):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode(encoding))
        table = read_table(path, ReadOptions())
        chosen = table.choose(column, re.compile("level"))
        return table.start, list(table.times_s), chosen.name, list(table.numbers(chosen, {})[0])

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace("\n", "\r\n\r\n"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(" ", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        CLEAN.replace("5\n", "5,\n"),
        CLEAN.replace(" ", "\u00a0").replace("1.25", "１．２５"),
        CLEAN.replace("0.5\n", "0.5\ntime,level\n# serviced\n"),
        "North pond\nExported,2024-05-01\nLatitude,42.3\n\n" + CLEAN + "Total,1.75\n",
        'time,level\n"2024-04-13 12:00","0,5"\n"2024-04-13 13:00","1,25"\n',
        "Time,,level\n4/13/24,12:00 PM,.5\n4/13/24,1:00 PM,1.25\n",
        "date time half level\n4/13/24 12:00 PM .5\n4/13/24 1:00 PM 1.25\n",
        "#,level,time,level flag\n1,0.5,2024-04-13 12:00,1\n2,1.25,2024-04-13 13:00,\n",
    ],
)
def test_the_ways_a_table_is_saved(read, text, encoding):
    expected = (datetime(2024, 4, 13, 12), [0, 3600], "level", [0.5, 1.25])
    assert read(text, encoding=encoding) == expected


def test_a_column_is_chosen_by_name_or_position_and_never_guessed(read):
    text = "time,North,South\n2024-04-13,1,2\n"
    assert read(text, "south")[3] == read(text, "3")[3] == [2]
    with pytest.raises(InputError, match=r"--column NAME.*'North', 'South'"):
        read(text)
    with pytest.raises(InputError, match="Did you mean 'South'"):
        read(text, "Sauth")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x,level\n45395.5,1\n", "Serial numbers need the heading"),
        ("time\n2024-04-13 12:00\n", "only times"),
        (CLEAN.replace("5\n", "5 x\n"), "line 2: '0.5 x' is not a number"),
        (CLEAN.replace("0.5", "0.5 m").replace("1.25", "125 cm"), "line 3.*one unit"),
        (CLEAN.replace(".", ","), "line 2.*beyond the last column"),
        (CLEAN.replace("1.25", '"1,250"'), "line 3.*thousands"),
        ("date,time,level\n2024-04-13,12:00,0,5\n", "line 2.*beyond the last column"),
        (CLEAN + "2024-04-", "line 4.*no date"),
        (CLEAN + ",3\n", "line 4.*no date"),
        (CLEAN.replace("2024-04-13 12:00", "n/a"), "line 2.*no date"),
        (CLEAN.replace("2024-04-13 12:00", ""), "line 2.*no date"),
        (CLEAN.replace("0.5\n", "0.5\nlater,3\n"), "line 3.*no date"),
    ],
)
def test_a_damaged_table_is_refused_at_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
