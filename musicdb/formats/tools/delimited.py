"""Exports as delimited text, whose first line is the tool's own header."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.rows import Row, find_delimiter, split_rows

_ENDINGS = (".txt", ".tsv", ".csv")
_FOR_TABLES = ("id_column", "map", "columns")
_LONGEST_HEADER, _MOST_BLANK = 5000, 10


def header_of(document: Document) -> list[str]:
    """The names in the first line, cheaply.

    There are none if the user has said how to read the columns, which the general readers heed.
    """
    if "header" not in document.memo:
        is_ours = document.ending in _ENDINGS and not any(map(document.options.get, _FOR_TABLES))
        lines = document.lines[:_MOST_BLANK] if is_ours and not document.is_archive else []
        line = next(filter(str.strip, lines), "")[:_LONGEST_HEADER]
        delimiter = max("\t,;", key=line.count)
        document.memo["header"] = [name.strip(' "') for name in line.split(delimiter)]
    header: list[str] = document.memo["header"]
    return header


def split_export(document: Document, *, is_quoted: bool = True) -> tuple[list[str], list[Row]]:
    """The header and the other rows. Players cut at tabs and quote nothing, so a quote is text."""
    first = next(filter(str.strip, document.lines), "")
    delimiter = find_delimiter([first])
    if is_quoted or delimiter != "\t" or first.startswith('"'):
        rows = list(split_rows(document.lines, delimiter))
    else:
        lines = ((n, line) for n, line in enumerate(document.lines, 1) if line.strip())
        rows = [Row(n, [cell.strip() for cell in line.split("\t")]) for n, line in lines]
    if not rows or rows[0].fault:
        raise FormatError("there is no header row", 1)
    return rows[0].cells, [row for row in rows[1:] if row.cells != rows[0].cells]


def named_cells(
    document: Document, header: list[str], rows: Iterable[Row]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and its cells by their columns. A row that does not fit is a fault."""
    for row in rows:
        if row.fault or any(row.cells[len(header) :]) or len(row.cells) * 2 <= len(header):
            misfit = f"the row has {len(row.cells)} cells and the header {len(header)}"
            document.fault_at(row.number, row.fault or misfit)
        else:
            yield row.number, {name: row.cell(at) for at, name in enumerate(header) if name}
