"""Excel workbooks, through openpyxl. Cells are read as the text that they show."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from contextlib import closing
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from musicdb import limits
from musicdb.annotations.numbers import parse_number
from musicdb.errors import FormatError
from musicdb.formats.document import Document, check_size
from musicdb.formats.fields import one_line
from musicdb.formats.spreadsheets.number_formats import (
    LOCAL_MOMENTS,
    LOCAL_NUMBERS,
    VARYING_MOMENTS,
    Shown,
    show_moment,
    show_number,
)
from musicdb.formats.spreadsheets.rows import Row
from musicdb.messages import hinted, option

ENDINGS = (".xlsx", ".xlsm")
_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})["']""")


class _Cells(NamedTuple):
    """A sheet's rows that are not blank, and the first cell that is ``longer`` than it shows."""

    rows: list[Row]
    longer: str | None


def is_workbook(document: Document) -> bool:
    return document.data[:4] == b"PK\x03\x04" and b"xl/" in document.data


def read_rows(document: Document) -> list[Row]:
    """The rows of the sheet that the options name, else of the largest visible one."""
    import openpyxl

    try:
        with (
            zipfile.ZipFile(io.BytesIO(document.data)) as archive,
            warnings.catch_warnings(action="ignore"),
        ):
            size = sum(entry.file_size for entry in archive.infolist())
            check_size(size, limits.UNPACKED_BYTES, "unpacked, the workbook")
            sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/sheet")]
            if any(_UNCALCULATED.search(archive.read(name)) for name in sheets):
                document.notes.append("formulas with no saved result count as empty cells")
            book = openpyxl.load_workbook(io.BytesIO(document.data), read_only=True, data_only=True)
            with closing(book):
                return _chosen_rows(document, book.worksheets, archive)
    except FormatError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        cause = (
            "it declares XML entities"
            if "Entities" in repr(error.__cause__ or error)
            else "it is damaged"
        )
        raise FormatError(f"this workbook cannot be read: {cause}") from error


def _chosen_rows(document: Document, sheets: list[Any], archive: zipfile.ZipFile) -> list[Row]:
    if wanted := document.options.get("sheet"):
        chosen = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        if not chosen:
            titles = ", ".join(sheet.title for sheet in sheets)
            raise FormatError(f"there is no sheet {wanted!r}; the sheets are {titles}")
    else:
        chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    filled = {sheet: cells for sheet in chosen if (cells := _cells(sheet)).rows}
    if not filled:
        return []
    sheet = max(filled, key=lambda sheet: sum(row.filled for row in filled[sheet].rows))
    if len(filled) > 1:
        others = ", ".join(other.title for other in filled if other is not sheet)
        document.notes.append(
            hinted(
                f"read the sheet {sheet.title!r} but not {others}", "choose with " + option("sheet")
            )
        )
        document.options["sheet"] = sheet.title
    rows, longer = filled[sheet]
    if longer:
        document.notes.append(f"kept digits that the cells' format hides, as in {longer}")
    # Only a workbook that is loaded whole, at many times the memory, tells its merged cells.
    _fill_merged(rows, _MERGED.findall(archive.read(sheet._worksheet_path)))
    margin = min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
    return [Row(row.number, row.cells[margin:]) for row in rows]


def _cells(sheet: Any) -> _Cells:
    sheet.reset_dimensions()
    rows, cells_seen, longer = [], 0, None
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if (cells_seen := cells_seen + len(cells) + 1) > limits.TABLE_CELLS or number > 2**20:
            raise _too_many_cells(number)
        texts = []
        for cell in cells:
            text, has_more = _shown(cell, sheet.parent.epoch)
            texts.append(text)
            if has_more and not longer:
                longer = f"{cell.coordinate}, {text}"
        if any(texts):
            rows.append(Row(number, texts))
    return _Cells(rows, longer)


def _too_many_cells(line: int) -> FormatError:
    return FormatError(f"a sheet may have {limits.TABLE_CELLS:,} cells at most", line)


def _fill_merged(rows: list[Row], ranges: list[bytes]) -> None:
    """Give a merged cell's text to each cell that it covers.

    Rows and columns with nothing of their own only make room, and a title stays one cell.
    """
    from openpyxl.utils import range_boundaries

    if not ranges:
        return
    numbers, cells_seen = [row.number for row in rows], 0
    used = sorted({at for row in rows for at, cell in enumerate(row.cells) if cell})
    lone = {row.number for row in rows if row.filled == 1}
    for left, top, right, bottom in (range_boundaries(text.decode()) for text in ranges):
        covered = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        if not covered or covered[0].number != top or not (text := covered[0].cell(left - 1)):
            continue
        last = left if top in lone and not covered[1:] else right
        columns = used[bisect_left(used, left - 1) : bisect_left(used, last)]
        for row in covered if columns else ():
            missing = max(0, columns[-1] + 1 - len(row.cells))
            if (cells_seen := cells_seen + missing + len(columns)) > limits.TABLE_CELLS:
                raise _too_many_cells(row.number)
            row.cells.extend([""] * missing)
            for at in columns:
                row.cells[at] = text


def _shown(cell: Any, epoch: datetime) -> Shown:
    value = cell.value
    if value is None or cell.data_type == "e":
        return Shown("")
    if isinstance(value, bool):
        return Shown(str(value).upper())
    if isinstance(value, int | float):
        number = cell.style_array.numFmtId
        if number in LOCAL_MOMENTS or number in VARYING_MOMENTS:
            return _local_moment(value, number, epoch)
        return show_number(value, LOCAL_NUMBERS.get(number) or cell.number_format)
    if isinstance(value, date | time | timedelta):
        return show_moment(value, cell.number_format, epoch)
    return Shown(one_line(str(value)))


def _local_moment(value: float, number: int, epoch: datetime) -> Shown:
    """A date or time in a built-in format that openpyxl does not know."""
    from openpyxl.utils.datetime import from_excel

    code = LOCAL_MOMENTS.get(number) or ("h:mm:ss" if value < 1 else "yyyy-mm-dd h:mm:ss")
    try:
        shown = show_moment(from_excel(value, epoch, code.startswith("[")), code, epoch)
    except (OverflowError, ValueError):  # too large for a date
        return show_number(value, "General")._replace(has_more=True)
    return shown._replace(has_more=shown.has_more or number in VARYING_MOMENTS)


def render(rows: Iterable[Sequence[str]]) -> bytes:
    """A workbook in which no cell is a formula, and only plain numbers are numbers."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("pieces")

    def typed(text: str, column: int) -> Any:
        number = parse_number(text)
        if column and number is not None and f"{number:.15g}" == text:
            return number
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
        cell.data_type = "s"
        return cell if text else None

    for row in rows:
        sheet.append([typed(text, column) for column, text in enumerate(row)])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
