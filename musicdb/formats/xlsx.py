"""Excel workbooks, through openpyxl. Cells are read as the text that they show."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import closing
from datetime import date, datetime, time, timedelta
from typing import Any

from musicdb import limits
from musicdb.annotations.numbers import format_number, parse_number
from musicdb.errors import FormatError
from musicdb.formats.document import Document, check_size
from musicdb.formats.fields import one_line
from musicdb.formats.rows import Row

ENDINGS = (".xlsx", ".xlsm")
_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


def is_workbook(document: Document) -> bool:
    return document.data[:4] == b"PK\x03\x04" and b"xl/" in document.data


def read_rows(document: Document) -> list[Row]:
    """The rows of the sheet that the options name, else of the largest visible one."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            check_size(size, limits.UNPACKED_BYTES, "unpacked, the workbook")
            sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/sheet")]
            if any(_UNCALCULATED.search(archive.read(name)) for name in sheets):
                document.notes.append("formulas with no saved result count as empty cells")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(document.data), read_only=True, data_only=True)
            with closing(book):
                return _chosen_rows(document, book.worksheets)
    except FormatError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        cause = (
            "it declares XML entities"
            if "Entities" in repr(error.__cause__ or error)
            else "it is damaged"
        )
        raise FormatError(f"this workbook cannot be read: {cause}") from error


def _chosen_rows(document: Document, sheets: list[Any]) -> list[Row]:
    if wanted := document.options.get("sheet"):
        named = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        if not named:
            titles = ", ".join(sheet.title for sheet in sheets)
            raise FormatError(f"there is no sheet {wanted!r}; the sheets are {titles}")
        return _rows(named[0])
    visible = {sheet.title: _rows(sheet) for sheet in sheets if sheet.sheet_state == "visible"}
    filled = {title: rows for title, rows in visible.items() if rows}
    if not filled:
        return []
    title = max(filled, key=lambda title: sum(row.filled for row in filled[title]))
    if len(filled) > 1:
        others = ", ".join(other for other in filled if other != title)
        document.notes.append(f"read the sheet {title!r} but not {others}; choose with --sheet")
        document.options["sheet"] = title
    return filled[title]


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()
    rows, cells_seen = [], 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if (cells_seen := cells_seen + len(cells) + 1) > limits.TABLE_CELLS or number > 2**20:
            raise FormatError(f"a sheet may have {limits.TABLE_CELLS:,} cells at most", number)
        if any(texts := [_text(cell) for cell in cells]):
            rows.append(Row(number, texts))
    margin = min((next(at for at, c in enumerate(row.cells) if c) for row in rows), default=0)
    return [Row(row.number, row.cells[margin:]) for row in rows]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or cell.data_type == "e":
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if re.fullmatch("0{2,30}", cell.number_format) and value == int(value):
            return f"{int(value):0{len(cell.number_format)}}"
        return str(value) if isinstance(value, int) else f"{value:.15g}"
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        hours, minutes = divmod(int(minutes), 60)
        if "s" not in cell.number_format.lower():  # 3:25 was typed, and taken for hours
            return f"{hours}:{minutes:02}"
        clock = f"{hours}:{minutes:02}" if hours else str(minutes)
        return f"{clock}:{'0' * (seconds < 10)}{format_number(round(seconds, 3))}"
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return one_line(str(value))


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
