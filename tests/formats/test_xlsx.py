"""Spreadsheet cells are read as they show."""

import io
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import said, write
from musicdb.formats.document import Document
from musicdb.formats.spreadsheets.number_formats import show_moment, show_number
from musicdb.formats.spreadsheets.xlsx import read_rows


def workbook(rows, merged=(), code=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    if code:
        book.active["A1"].number_format = code
    book.save(data := io.BytesIO())
    return data.getvalue()


def read(*args, **options):
    document = Document("a.xlsx", data=workbook(*args, **options))
    return [row.cells for row in read_rows(document)], document.notes


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (3, "000000", "000003"),
        (1234567, "000", "1234567"),
        (7, '"RM-P"000', "RM-P007"),
        (1203, r"000\-00", "012-03"),
        (1.1, "0.00", "1.10"),
        (0.5, "#.##", "0.5"),
        (0.5, ".00", "0.50"),
        (0.07, "0%", "7%"),
        (0.125, "0.00%", "12.50%"),
        (1234567, "#,##0", "1234567"),
        (-5, "#,##0.00_);[Red](#,##0.00)", "-5.00"),
        (0, '_("$"* #,##0_);_("$"* (#,##0);_("$"* "-"_);_(@_)', "0"),
        (-6.5, '0.0 "dB"', "-6.5 dB"),
        (0, '"yes";;"no"', "no"),
        (0.75, "# ?/?", "3/4"),
        (0.75, "?/8", "6/8"),
        (12345.678, "0.00E+00", "12345.678"),
        (12000, '0,"k"', "12000"),
        (time(0, 3, 25), "mm:ss", "03:25"),
        (time(0, 3, 25, 500_000), "m:ss.00", "3:25.50"),
        (time(0, 3, 25), "h:mm:ss", "0:03:25"),
        (time(3, 25), "h:mm", "3:25"),
        (timedelta(hours=25, minutes=30), "h:mm", "25:30"),
        (timedelta(minutes=75, seconds=3), "[mm]:ss", "75:03"),
        (timedelta(seconds=205), "[s]", "205"),
        (date(1999, 5, 3), "dd/mm/yy", "1999-05-03"),
        (datetime(1999, 5, 3, 9, 30), "[$-409]mmmm d, yyyy;@", "1999-05-03"),
        (datetime(1999, 5, 3, 9, 30), "m/d/yy h:mm", "1999-05-03 09:30:00"),
        (date(1999, 5, 3), "yyyy", "1999"),
        (date(1999, 5, 3), "mmm-yy", "1999-05"),
        (date(2024, 3, 4), "m/d", "3/4"),
        (date(2024, 3, 4), "d-mmm", "4-Mar"),
    ],
)
def test_a_cell_reads_as_it_shows(value, code, text):
    assert read([[value]], code=code) == ([[text]], [])


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (96.5, "0", "96.5"),
        (0.1234, "0%", "12.34%"),
        (0.123, "# ?/?", "0.123"),
        (time(0, 3, 25, 250_000), "mm:ss", "03:25.25"),
        (time(1, 3, 25), "mm:ss", "1:03:25"),
        (time(0, 3, 25), "h:mm", "0:03:25"),
    ],
)
def test_hidden_digits_are_kept_and_told(value, code, text):
    note = f"kept digits that the cells' format hides, as in A1, {text}"
    assert read([[value]], code=code) == ([[text]], [note])


def test_a_merged_cell_holds_for_each_of_its_rows_and_columns(collection):
    rows = [["Our songs"], ["id", "Artist", "Composer"], ["a", "Ann", "Bo"], ["b", None, "Cy"]]
    data = workbook([*rows, ["c", "Di"]], ["A1:C1", "B3:B4", "B5:C5"])
    assert not collection.import_files(write("a.xlsx", data)).problems
    assert {piece.id: [value for _, value in said(piece)] for piece in collection.query()} == {
        "a": ["Ann", "Bo"],
        "b": ["Ann", "Cy"],
        "c": ["Di", "Di"],
    }


def test_merging_that_only_makes_room_repeats_nothing():
    rows, _ = read([["id", None, "Title"], ["a", None, "Up"]], ["A1:B1", "A2:B3", "C2:C3"])
    assert rows == [["id", "", "Title"], ["a", "", "Up"]]


CODES = st.text('0#?.,%/ ;"\\[]_*Eeymdhs:-$@8', max_size=12)


@given(st.floats() | st.integers(), CODES)
def test_any_code_shows_any_number(value, code):
    assert isinstance(show_number(value, code).text, str)


@given(st.datetimes() | st.times() | st.timedeltas(), CODES)
def test_any_code_shows_any_moment(value, code):
    assert show_moment(value, code, datetime(1899, 12, 30)).text


@given(st.integers(-(10**9), 10**9), st.sampled_from(["0", "000", "0.0", "#,##0.00", "#.#", "?0"]))
def test_a_format_never_changes_a_number(thousandths, code):
    assert float(show_number(thousandths / 1000, code).text) == thousandths / 1000


@pytest.mark.parametrize(
    ("number", "value", "text", "is_told"),
    [
        (30, 35858, "1998-03-04", False),
        (31, 35858, "1998-03-04", False),
        (33, 205 / 86400, "0:03:25", False),
        (55, 0.5, "12:00:00", True),
        (57, 35858, "1998-03-04", True),
        (67, 0.5, "50%", False),
        (79, 1.5, "36:00:00", False),
        (81, 35858, "1998-03-04", False),
        (31, 10**9, "1000000000", True),
    ],
)
def test_built_in_formats_of_asian_excel(number, value, text, is_told):
    book = openpyxl.Workbook()
    book.active["A1"] = value
    book.active["A1"].number_format = "0"
    book.active["A1"]._style.numFmtId = number
    book.save(data := io.BytesIO())
    document = Document("a.xlsx", data=data.getvalue())
    assert (read_rows(document)[0].cells, bool(document.notes)) == ([text], is_told)


def test_a_year_of_an_era_is_a_year():
    assert read([[date(1998, 3, 4)]], code='[$-411]ggge"年"m"月"d"日"')[0] == [["1998-03-04"]]
