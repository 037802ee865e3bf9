"""The header and rows of a table: of delimited text, a workbook, or records in JSON or YAML."""

from __future__ import annotations

from dataclasses import dataclass, field
from statistics import median_high

from musicdb import limits
from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.spreadsheets import xlsx
from musicdb.formats.spreadsheets.rows import Row, find_delimiter, sample_rows, split_rows
from musicdb.formats.tables.headers import find_header, header_at
from musicdb.formats.tables.nesting import Flat
from musicdb.formats.tables.records import many_records
from musicdb.formats.tables.trees import (
    YAML_ENDINGS,
    is_json,
    is_xml,
    json_text,
)
from musicdb.formats.text import LINE_END

FOR_TABLES = ("id_column", "map", "columns")
"""A user who gives one of these options has said that the file is a table."""

_SAMPLED_BYTES = 2**20
"""Enough of a table's start to tell its width."""


@dataclass(slots=True)
class Sheet:
    """``delimiter`` is None where cells are typed; ``header`` is empty if there is none.

    ``nested`` has, by their rows' numbers, the records that hold more than cells.
    """

    header: list[str]
    rows: list[Row]
    above: list[Row]
    delimiter: str | None
    nested: dict[int, Flat] = field(default_factory=dict)


def has_records(document: Document) -> bool:
    is_tree = document.ending in YAML_ENDINGS or is_json(document) or is_xml(document)
    return is_tree and "delimiter" not in document.options


def read_sheet(document: Document) -> Sheet:
    """The document as a table. It is read once, however many formats ask."""
    if "sheet" not in document.memo:
        check_cells(document)
        document.memo["sheet"] = (_records if has_records(document) else _grid)(document)
    sheet: Sheet = document.memo["sheet"]
    return sheet


def read_grid(document: Document) -> tuple[list[Row], str | None]:
    """All the rows of a workbook or of delimited text, and the delimiter."""
    if xlsx.is_workbook(document):
        return xlsx.read_rows(document), None
    check_cells(document)
    delimiter = document.options.get("delimiter") or find_delimiter(document.lines)
    return list(split_rows(document.lines, delimiter)), delimiter


def check_cells(document: Document) -> None:
    """Refuse a table past the limit by counting its bytes, before it is decoded."""
    data = document.data
    if len(data) <= limits.TABLE_CELLS or document.is_archive or "cells" in document.memo:
        return
    start = data[:_SAMPLED_BYTES].replace(b"\0", b"").decode("latin-1").lstrip("ï»¿ÿþ \r\n")
    if start[:1] in ("{", "["):
        cells = data.count(b'":')
    else:
        lines = LINE_END.split(start)
        delimiter = find_delimiter(lines)
        width = median_high([len(row.cells) for row in sample_rows(lines, delimiter)] or [1])
        rows = max(data.count(b"\n"), data.count(b"\r"))
        # Delimiters within quotes raise the first count, and blank lines the second.
        cells = min(data.count(delimiter.encode()) + rows, width * rows) - width
    if cells > limits.TABLE_CELLS:
        most = f"a table may have {limits.TABLE_CELLS:,} cells at most"
        raise FormatError(f"{most}, and this has about {cells:,}; split it, or drop columns")
    document.memo["cells"] = cells


def _grid(document: Document) -> Sheet:
    document.unused |= {"path", "orient"}
    rows, delimiter = read_grid(document)
    line = document.options.get("header")
    if (header := find_header(rows) if line is None else header_at(rows, line)) is None:
        return Sheet([], rows, [], delimiter)
    names = rows[header.end - 1].cells
    body = [row for row in rows[header.end :] if row.cells != names]
    return Sheet(header.names, body, rows[: header.first], delimiter)


def _records(document: Document) -> Sheet:
    columns: dict[str, int] = {}
    subkeys: dict[str, set[str]] = {}
    rows, nested = [], {}
    for number, item in many_records(document):
        if isinstance(item, list) and "columns" in document.options:
            rows.append(Row(number, [*map(json_text, item)]))
            continue
        if not isinstance(item, dict):
            fault = str(item) if isinstance(item, FormatError) else "expected a record of keys"
            rows.append(Row(number, [], fault))
            continue
        flat = Flat(document, item, subkeys)
        if flat.timed or flat.arrays or flat.faults:
            nested[number] = flat
        cells = {columns.setdefault(key, len(columns)): text for key, text in flat.cells.items()}
        if len(columns) > limits.COLUMNS or len(columns) * len(rows) > limits.TABLE_CELLS:
            most = f"{limits.COLUMNS:,} columns and {limits.TABLE_CELLS:,} cells"
            raise FormatError(f"a table may have {most} at most", number)
        rows.append(Row(number, [cells.get(at, "") for at in range(max(cells, default=-1) + 1)]))
    return Sheet(list(columns), [row for row in rows if row.fault or row.filled], [], None, nested)
