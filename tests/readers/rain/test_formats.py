"""One storm, 0.1 in from 01:00 and 0.2 in from 03:00, in each format."""

from datetime import datetime

import pytest

from hal.errors import InputError
from readers.rain.read import read_rain
from readers.series.options import ReadOptions

NAME = "MILL POND 2 NE".ljust(30)
STORMS = {
    "tape": "HPD12345600HPCPHI20010400130030200 00010  0400 00020  2500 00030  \n",
    "spaces": "123456 00 HPCP HI 2001 04 13 0200  00010     0400  00020     2500  00030\n",
    "named": f"123456 {NAME} 00 HPCP HT 2001 04 13 0200  00010     0400  00020 E   2500  00030\n",
    "commas": "COOPID,CD,ELEM,UN,YEAR,MO,DA,TIME, VALUE,F,F\n------,--,----\n"
    "123456,00,HPCP,HI,2001,04,13,0200, 00010, , \n123456,00,HPCP,HI,2001,04,13,0400, 00020, , \n",
    "cdo text": "STATION     STATION_NAME   DATE           HPCP  Measurement Flag\n"
    "----------- -------------- -------------- ----- ----------------\n"
    "COOP:123456 MILL POND 2 NE 20010413 02:00 10\n"
    "COOP:123456 MILL POND 2 NE 20010413 04:00 20    E\n",
    "cdo csv": "STATION,STATION_NAME,ELEVATION,DATE,HPCP,Measurement Flag,Quality Flag\n"
    "COOP:123456,MILL POND US,250.1,20010413 02:00,0.10, , \n"
    "COOP:123456,MILL POND US,250.1,20010413 04:00,0.20, , \n",
    "asos": "station,valid,p01i\nARB,2001-04-13 01:20,0.04\nARB,2001-04-13 02:00,0.10\n"
    "ARB,2001-04-13 03:00,T\nARB,2001-04-13 03:41,0.15\nARB,2001-04-13 04:00,0.20\n",
    "lcd": "STATION,DATE,REPORT_TYPE,HourlyPrecipitation\n7,2001-04-13T01:20:00,FM-16,0.04\n"
    "7,2001-04-13T02:00:00,FM-15,0.10s\n7,2001-04-13T03:00:00,FM-15,0.00\n"
    "7,2001-04-13T04:00:00,FM-15,0.20\n7,2001-04-13T23:59:00,SOD,0.30\n",
    "swmm": ";gauge\nG1 2001 4 13 1 0 0.1\nG1 2001 4 13 2 0 0\nG1 2001 4 13 3 0 0.2\n",
    "swmm series": ";gauge one\n04/13/2001 1:00 0.1\n04/13/2001 2:00 0\n04/13/2001 3:00 0.2\n",
    "parts": "Year;Month;Day;Hour;mm\n2001;4;13;1;2,54\n2001;4;13;2;0\n2001;4;13;3;5,08\n",
    "hour": "date,hour,rain\n2001-04-13,1,0.1\n2001-04-13,2,0\n2001-04-13,3,0.2\n",
    "both": "year,month,day,time stamp,rain\n2001,4,13,2001-04-13 01:00,0.1\n"
    "2001,4,13,2001-04-13 02:00,0\n2001,4,13,2001-04-13 03:00,0.2\n",
    "compact": "time,rain\n200104130100,0.1\n200104130200,0\n200104130300,0.2\n",
    "toa5": '"TOA5","Pond","CR300"\n"TIMESTAMP","RECORD","BattV","Rain_Tot"\n"TS","RN","V","mm"\n'
    '"","","Smp","Tot"\n"2001-04-13 02:00:00",1,12.1,2.54\n"2001-04-13 03:00:00",2,12.1,0\n'
    '"2001-04-13 04:00:00",3,12.1,5.08\n',
    "hobo, unquoted": "#,Date Time, GMT-05:00,Rain, in (LGR S/N: 1, SEN S/N: 2),End (LGR S/N: 1)\n"
    "1,04/13/01 02:00:00 AM,0.1,,Note\n2,04/13/01 03:00:00 AM,0,\n3,04/13/01 04:00:00 AM,0.2,\n",
    "rdb": "# USGS\nagency_cd\tsite_no\tdatetime\ttz_cd\t7_00045\t7_00045_cd\n"
    "5s\t15s\t20d\t6s\t14n\t10s\nUSGS\t01\t2001-04-13 02:00\tEST\t0.1\tP\n"
    "USGS\t01\t2001-04-13 04:00\tEDT\t0\tP\nUSGS\t01\t2001-04-13 05:00\tEDT\t0.2\tP\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, default="in", **options):
        path = tmp_path / "rain.dat"
        path.write_text(text, encoding="utf-8")
        return read_rain(path, default_unit=default, options=ReadOptions(**options))

    return read


def inches(rain, step_s=3600):
    return pytest.approx(list(rain.depths(step_s) / 0.0254))


@pytest.mark.parametrize("name", STORMS)
def test_each_format_gives_the_same_storm(read, name):
    rain = read(STORMS[name])
    assert rain.start.replace(tzinfo=None) == datetime(2001, 4, 13, 1)
    assert (inches(rain), rain.gaps) == ([0.1, 0, 0.2], 0)


def test_noaa_accumulations_are_spread_and_missing_periods_are_gaps(read):
    rain = read(
        "HPD12345600HPCPHI20010400130022300 99999a 2500 00000I \n"
        "HPD12345600HPCPHI20010400140050100 00030A 0200 99999[ 0400 99999] 0500 00005\n"
    )
    assert (inches(rain), rain.gaps) == ([0.1, 0.1, 0.1, 0, 0, 0, 0.05], 1)


@pytest.mark.parametrize(
    "text",
    [
        "15M12345600QPCPHT20010400130030015 00010  0045 00020  2500 00030  \n"
        "15M12345600QGAGHT20010400130020015 00510  0045 00530  \n",
        "STATION,DATE,QGAG,Measurement Flag,Units,QPCP,Measurement Flag,Units\n"
        "COOP:1,20010413 00:15,-9999, , ,0.10, ,HT\nCOOP:1,20010413 00:45,5.3, ,HT,0.20, ,HT\n",
    ],
)
def test_noaa_quarter_hours(read, text):
    assert inches(read(text), 900) == [0.1, 0, 0.2]


@pytest.mark.parametrize(
    ("text", "flag", "answer", "total_in"),
    [
        (STORMS["swmm"] + "G2 2001 4 13 1 0 9\n", "station", "G1", 0.3),
        (STORMS["tape"] + STORMS["tape"].replace("123456", "654321"), "station", "654321", 0.3),
        ("G1 2001 4 13 1 0 0.4\nG1 2001 4 13 1 15 0.8\n", "kind", "intensity", 0.3),
        ("G1 2001 4 13 1 0 0.3\n", "step", 60, 0.3),
        ("STATION,DATE,HPCP\nCOOP:1,20010413 02:00,7.62\n", "unit", "mm", 0.3),
    ],
)
def test_what_the_file_cannot_say_is_asked_for(read, text, flag, answer, total_in):
    with pytest.raises(InputError, match=f"--{flag}"):
        read(text)
    assert read(text, **{flag: answer}).total == pytest.approx(total_in * 0.0254)


def test_a_cut_noaa_line_is_refused(read):
    with pytest.raises(InputError, match=r"line 2.*cut short"):
        read(STORMS["tape"] + STORMS["tape"][:38])


@pytest.mark.parametrize(
    ("station", "pressure", "total_mm"),
    [("7", 1012.5, 0.5), ("USW00099901", "", 0.5), ("USW00099901", 29.9, 12.7)],
)
def test_an_lcd_shows_its_unit_by_other_columns(read, station, pressure, total_mm):
    text = "STATION,DATE,REPORT_TYPE,HourlyAltimeterSetting,HourlyPrecipitation\n" + "".join(
        f"{station},2001-04-13T0{hour}:53:00,FM-15,{pressure},{rain}\n"
        for hour, rain in enumerate([0, 0.5, 0])
    )
    assert read(text).total * 1000 == pytest.approx(total_mm)
