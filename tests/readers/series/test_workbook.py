from io import BytesIO
from zipfile import ZipFile

import pytest

from hal.errors import InputError

LOG = [["time", "level (m)"], *([f"2024-04-13 0{k}:00", k] for k in range(4))]
SETTINGS = [["Launched", "2024-04-13 00:00", 1]]


def workbook(**sheets):
    """An OpenDocument spreadsheet, which is the simplest kind to write."""

    def cell(value):
        if isinstance(value, int):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    with ZipFile(saved := BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{tables}</office:spreadsheet>")
    return saved.getvalue()


def test_the_sheet_with_the_record_is_found(levels):
    assert list(levels(workbook(Empty=[], Settings=SETTINGS, Log=LOG)).levels) == [0, 1, 2, 3]


def test_among_several_records_the_sheet_is_asked_for(levels):
    book = workbook(East=LOG, West=LOG[:-1])
    with pytest.raises(InputError, match=r"--sheet NAME.*'East', 'West'"):
        levels(book)
    with pytest.raises(InputError, match="Did you mean 'West'"):
        levels(book, sheet="Wets")
    assert levels(book, sheet="west").levels.size == 3


def test_a_message_gives_the_sheets_row(levels):
    with pytest.raises(InputError, match="line 7: 'x'"):
        levels(workbook(Log=[[], *LOG, ["2024-04-13 09:00", "x"]]))


def test_a_damaged_workbook_is_refused(levels):
    with pytest.raises(InputError, match="does not open as a workbook"):
        levels(workbook(Log=LOG)[:200])
