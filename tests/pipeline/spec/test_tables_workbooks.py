"""Tables of cases in XLSX workbooks, written by openpyxl."""

import datetime
import io
from zipfile import ZipFile

import openpyxl
import pytest

from hostpara.spec.names import Refusal
from hostpara.spec.tables import limits
from support.tables import contents, from_file


def workbook(hidden=(), **sheets):
    """Each sheet is a list of rows, or a dict of cells."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        if isinstance(cells, dict):
            for reference, value in cells.items():
                sheet[reference] = value
        else:
            for row in cells:
                sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def edited(data, old, new):
    result = io.BytesIO()
    with ZipFile(io.BytesIO(data)) as source, ZipFile(result, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"<v></v>", b"<v />").replace(old, new))
    return result.getvalue()


def read(folder, data, **options):
    return from_file(folder, data, "cases.xlsx", **options)


def test_a_sheet_as_people_lay_it_out(tmp_path):
    header = [None, "species", None, " μ "]
    rows = [
        [],
        ["Title"],
        header,
        [None, 12.0, None, 1.234],
        [],
        header,
        [None, "007", None, "0,5"],
    ]
    table = read(tmp_path, workbook(a=rows))
    assert table.headers == ("species", "μ")
    assert table.texts("species").tolist() == ["12", "007"]
    assert table.numbers("μ").tolist() == [1.234, 0.5]
    assert table.place("μ", 1) == "cases.xlsx, row 7, column D (μ)"


def test_choosing_a_sheet(tmp_path):
    data = workbook(
        hidden=["old"],
        empty=[],
        old=[["R"], [1]],
        notes=[["Read me"]],
        a=[["R"], [2]],
        b=[["R"], [3]],
    )
    assert read(tmp_path, data).place("R", 0) == 'cases.xlsx, sheet "a", row 2, column A (R)'
    for sheet, value in [("old", 1), ("B", 3), (5, 3)]:
        assert contents(read(tmp_path, data, sheet=sheet)) == {"R": [value]}
    with pytest.raises(Refusal, match="Did you mean notes"):
        read(tmp_path, data, sheet="note")
    with pytest.raises(Refusal, match="is empty"):
        read(tmp_path, data, sheet="empty")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#DIV/0!", '"#DIV/0!" is an error'),
        ("=1+1", "formula without its result"),
        (True, '"True" is not a number'),
        (datetime.date(2024, 5, 1), '"2024-05-01" is a date'),
        (datetime.time(1, 30), "a time"),
    ],
)
def test_cells_that_are_not_numbers(cell, message, tmp_path):
    with pytest.raises(Refusal, match=rf"row 3, column A \(R\): .*{message}"):
        read(tmp_path, workbook(a=[["R"], [1], [cell]])).numbers("R")


def test_the_results_of_formulas(tmp_path):
    data = workbook(a=[["R"], ["=1+1"], ["#N/A"]])
    assert contents(read(tmp_path, edited(data, b"<v />", b"<v>2</v>"))) == {"R": [2, None]}
    zero = edited(data, b"<v />", b"<v>0</v>")
    with pytest.raises(Refusal, match="without its result"):
        read(tmp_path, zero).numbers("R")
    computed = edited(zero, b'fullCalcOnLoad="1"', b"")
    assert contents(read(tmp_path, computed)) == {"R": [0, None]}


def test_limits(tmp_path, monkeypatch):
    for far, message in [("XFD1048576", "16,384 columns"), ("Z1000000", "26,000,000 cells")]:
        with pytest.raises(Refusal, match=message):
            read(tmp_path, workbook(a={"A1": "R", "A2": 1, far: 1}))
    data = workbook(a=[["R"], [1]])
    formatted = b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    assert read(tmp_path, edited(data, b"</sheetData>", formatted)).size == 1
    monkeypatch.setattr(limits, "MAX_BYTES", len(data))
    with pytest.raises(Refusal, match="when unzipped"):
        read(tmp_path, data)


def test_the_content_decides_what_a_file_is(tmp_path):
    data = workbook(a=[["R"], [1]])
    assert from_file(tmp_path, data, "cases.csv").size == read(tmp_path, "R\n1\n").size == 1
    for damaged in (data[:-100], edited(data, b"</row>", b"")):
        with pytest.raises(Refusal, match="damaged"):
            read(tmp_path, damaged)
