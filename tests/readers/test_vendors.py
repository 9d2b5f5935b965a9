"""Vendors' and agencies' own layouts, whole and damaged."""

from contextlib import suppress
from datetime import UTC, datetime
from random import Random

import pytest
from pytest import approx

from hal.errors import InputError
from readers.rain.read import understand_rain
from readers.series import text as texts
from readers.series.levels import read_levels
from readers.series.options import ReadOptions
from tests.support.damage import damaged

RAIN = {14: 0.0, 15: 1.5, 16: 4.0, 17: 0.0, 18: 0.5, 19: 0.0}
"""In mm, in the hour that ends then."""


def hours(form, head=""):
    return head + "".join(form.format(h=h, pm=h - 12, mm=mm) + "\n" for h, mm in RAIN.items())


def days(form, head):
    return head + "".join(
        form.format(d=h, mm=mm, tenths=int(10 * mm)) + "\n" for h, mm in RAIN.items()
    )


CRN = "53000 20230820 {h}00 20230820 0900 2.6 -90.1 35.2 "
HOURLY = {
    "USCRN hourly": hours(CRN + "20.1 20.2 20.9 19.8 {mm}" + " 0" * 25),
    "USCRN 5-minute": hours(CRN + "20.1 {mm}" + " 0" * 13).replace(" ", ","),
    "DWD": hours(
        "  44;20230820{h};  3; {mm};  1;eor", "STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;eor\n"
    ),
    "Campbell TOACI1": hours(
        '"2023-08-20 {h}:00:00",7,{mm}', '"TOACI1","A","B"\n"TMSTAMP","RECNBR","Rain_mm"\n'
    ),
    "Davis WeatherLink": hours(
        "8/20/23\t{pm}:00 p\t21.0\t{mm}\t9.9\t60",
        "\t\tTemp\t\tRain\tArc.\nDate\tTime\tOut\tRain\tRate\tInt.\n",
    ),
    "Davis WeatherLink, lined up": hours(
        " 8/20/23  {pm}:00p   21.0   {mm}   9.9    60",
        f"{'Temp':>22}{'Rain':>12}  Arc.\n  Date    Time     Out  Rain  Rate  Int.\n{'-' * 40}\n",
    ),
}
DAILY = {
    "CoCoRaHS": days(
        "2023-08-{d}, 07:00 AM, {mm}, NA",
        "ObservationDate,ObservationTime,TotalPrecipAmt,NewSnowDepth\n",
    ),
    "table": days(
        "7,202308{d},{tenths},1",
        "RD = regen/\n     the day's rain, in 0.1 mm\nSX = sneeuw\n\nSTN,YYYYMMDD,RD,SX\n",
    ),
    "Bureau of Meteorology": days(
        "2023,08,{d},{mm},1",
        "Year,Month,Day,Rainfall amount (millimetres),"
        "Period over which rainfall was measured (days)\n",
    )
    .replace("17,0.0,1", "17,,")
    .replace("0.5,1", "0.5,2"),
}
XLE = (
    '<?xml version="1.0"?>\n<Body_xle><Ch1_data_header><Identification>LEVEL</Identification>'
    "<Unit>ft</Unit></Ch1_data_header>\n<Data>\n"
    + hours("<Log>\n<Date>2023/08/20</Date><Time>{h}:00:00</Time><ch1>{mm}</ch1></Log>")
    + "</Data></Body_xle>"
)
LEVELS = {
    "xle": XLE,
    "lev": hours(
        "2023/08/20 {h}:00:00.0   {mm}",
        "[Channel 1]\n Identification =Level\n Reference =0.00 ft\n[Data]\n6\n",
    ),
    "csv": hours(
        "2023-08-20,{h}:00:00,{mm}",
        "Level\n\tUnit\n\t\tft\n\tAltitude\n\t\t90 m\nDate,Time,Level\n",
    ),
}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "log").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "log"

    return save


@pytest.mark.parametrize("name", HOURLY)
def test_an_hour_ends_at_its_time(saved, name):
    found = understand_rain(saved(HOURLY[name]), "mm", ReadOptions())
    start, depth = found.rain.wettest(3600)
    assert name.startswith(found.format.value)
    assert (start.replace(tzinfo=UTC), depth) == (
        datetime(2023, 8, 20, 15, tzinfo=UTC),
        approx(0.004),
    )
    assert (found.rain.total, found.notes) == (approx(0.006), [])


@pytest.mark.parametrize("name", DAILY)
def test_a_daily_gauge(saved, name):
    found = understand_rain(
        saved(DAILY[name]), None, ReadOptions(unit="mm", column="RD" * (name == "table") or None)
    )
    assert (found.format.value, found.rain.total, found.rain.gaps) == (name, approx(0.006), 0)
    assert found.rain.start == datetime(2023, 8, *((13, 7) if name == "CoCoRaHS" else (14,)))


@pytest.mark.parametrize("name", LEVELS)
def test_solinsts_layouts(saved, name):
    found = read_levels(saved(LEVELS[name]), ReadOptions(), None)
    assert (found.levels / 0.3048, found.notes) == (approx(list(RAIN.values())), [])


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (XLE.replace("<Body_xle>", '<!DOCTYPE a [<!ENTITY e "4.0">]><Body_xle>'), "document type"),
        (XLE.replace("<Body_xle>", '<!DOCTYPE a SYSTEM "other.dtd"><Body_xle>'), "document type"),
        (XLE.replace("4.0", "&e;"), "line 9: it is damaged"),
        (XLE.replace("4.0", "deep"), "line 8: 'deep' is not a number"),
        (XLE[:-30], "cut off"),
        (XLE.replace("<Data>", "<a>" * 10**5), "too many levels"),
        (XLE.replace("4.0", "4" * 10**5), "value that is too long"),
        (XLE.replace("<Data>", f"<Data a='{'x' * 10**6}'>"), "tag or a comment that is too long"),
        (XLE + " " * 2 * 10**6, "too large"),
        ('<?xml version="1.0"?><svg/>', "no Solinst logger's"),
    ],
    ids=lambda text: text[-20:],
)
def test_xml_is_refused(saved, monkeypatch, text, problem):
    monkeypatch.setattr(texts, "MOST_XML_BYTES", 2 * 10**6)
    with pytest.raises(InputError, match=problem):
        read_levels(saved(text), ReadOptions(), None)


FUZZED = HOURLY | DAILY | LEVELS
FUZZED["counter"] = hours("2023-08-20 {h}:00,{mm}", "time,Rain today (mm)\n")
FUZZED["rolling"] = hours("2023-08-20 {h}:00,{mm}", "time,Rain last 3 h (mm)\n")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", FUZZED)
def test_a_damaged_file_gives_a_result_or_one_clear_error(saved, name, tries=40):
    random, read = Random(name), 0
    for _ in range(tries):
        path = saved(damaged(FUZZED[name], random))
        with suppress(InputError):
            if name in LEVELS:
                assert read_levels(path, ReadOptions(), None).levels.size
            else:
                kind = "total" if name == "counter" else None
                options = ReadOptions(unit="mm", kind=kind, column="RD" * (name == "table") or None)
                assert 0 <= understand_rain(path, None, options).rain.total < 100
            read += 1
    assert read < tries
