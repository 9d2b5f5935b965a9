import gzip

import pytest

from hal.errors import InputError
from readers.forecast_archive import read_archive
from tests.support.archives import at, write_archive

STEP = f"{at(0)},{at(0)},{at(6)}"
HEAD = "issued,start,end,rain_mm"


def read(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    return read_archive(tmp_path / "a.csv").runs


def test_members_are_read_in_any_order_and_gzipped_or_not(tmp_path):
    path = write_archive(tmp_path / "a.csv", {6: [(1, 2), (3, "")], 0: [(0, 0), (0, 4)]})
    head, *rows = path.read_text().splitlines()
    (tmp_path / "b").write_bytes(gzip.compress("\r\n".join([head, *rows[::-1]]).encode()))
    first, second = runs = read_archive(path).runs
    assert read_archive(tmp_path / "b").runs == runs
    assert second.issued_s - first.issued_s == 21_600
    assert [(span.depth, span.members) for span in second.spans] == [
        (0.002, (0.001, 0.003)),
        (0.002, (0.002, 0.002)),
    ]


@pytest.mark.parametrize(
    "text",
    [
        f"{HEAD},probability\n{STEP},25.4,0.5",
        f"Probability;Rain_in;Issued;Start;End\n\n0,5;1;{STEP.replace(',', ';')};",
        f"GEFS, raw\n{HEAD},probability\n2024-04-01 00:00,2024-03-31T19:00-05:00,{at(6)},25.4,.5",
    ],
)
def test_the_same_step_however_it_is_written(tmp_path, text):
    (((span,), issued_s),) = read(tmp_path, text)
    assert (span.start_s, span.end_s) == (issued_s, issued_s + 21_600)
    assert (issued_s, span.depth, span.chance) == (1_711_929_600, pytest.approx(0.0254), 0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "column named issued"),
        ("time,rain_mm\n2024-04-01,1", "column named issued"),
        (HEAD, "no forecasts"),
        (f"{HEAD}\n{STEP}", "line 2: it has 3 cells"),
        (f"{HEAD}\n{STEP},-9999", "line 2: '-9999' is not a possible depth"),
        (f"{HEAD}\n{STEP},inf", "not a possible depth"),
        (f"{HEAD}\n{STEP},wet", "not a number"),
        (f"{HEAD}\n1/4/24,{at(0)},{at(6)},1", "is not a time"),
        (f"{HEAD}\n{at(0)},{at(6)},{at(6)},1", "not after its start"),
        (f"{HEAD},probability\n{STEP},1,70", "not a percentage"),
        (f"{HEAD}\n{STEP},1\n{STEP},2", "line 3: this step"),
        (f"{HEAD}\n{STEP},1\n{at(0)},{at(0)},{at(12)},2", "overlap"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_a_blank_is_dry(tmp_path):
    assert read(tmp_path, f"{HEAD}\n{STEP},")[0].spans[0].depth == 0


def test_a_damaged_gzip_file_is_named(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(HEAD.encode() * 50)[:-12])
    with pytest.raises(InputError, match="damaged or cut off"):
        read_archive(tmp_path / "a.gz")
