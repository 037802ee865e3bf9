"""Exports as delimited text, under the tool's own header."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.numeric import is_majority
from musicdb.formats.spreadsheets.rows import Row, split_rows, without_total
from musicdb.formats.tables.sheets import FOR_TABLES

_ENDINGS = (".txt", ".tsv", ".csv")
_LONGEST_HEADER, _MOST_LINES = 5000, 10


@dataclass(frozen=True, slots=True)
class Header:
    """The names that mark a tool's header, in any case, and ``others`` that its reader knows.

    Players cut at tabs and quote nothing, so without ``is_quoted`` a quote is text.
    """

    marks: tuple[str, ...]
    others: tuple[str, ...] = ()
    is_quoted: bool = True

    def is_in(self, document: Document) -> bool:
        """Not if the user has said how to read the columns, which the general readers heed."""
        if document.ending not in _ENDINGS or document.is_archive:
            return False
        return not any(map(document.options.get, FOR_TABLES)) and self._index(document) is not None

    def as_written(self, document: Document) -> list[str]:
        at = self._index(document)
        return [] if at is None else _names(document.lines[at])

    def split(self, document: Document) -> tuple[list[str], list[Row]]:
        """The header, in the tool's spelling, and the rows below it."""
        if (at := self._index(document)) is None:
            raise FormatError(f"expected a header with the columns {', '.join(self.marks)}", 1)
        lines, delimiter = [""] * at + document.lines[at:], _delimiter(document.lines[at])
        if self.is_quoted or delimiter != "\t" or lines[at].startswith('"'):
            rows = [row for row in split_rows(lines, delimiter) if row.number > at + 1]
        else:
            below = ((n, text) for n, text in enumerate(lines[at + 1 :], at + 2) if text.strip())
            rows = [Row(n, [cell.strip() for cell in text.split("\t")]) for n, text in below]
        if any(line.strip() for line in document.lines[:at]):
            document.notes.append(f"skipped {at} line(s) above the header")
        names = _names(lines[at])
        spellings = {name.lower(): name for name in (*self.marks, *self.others)}
        header = [spellings.get(name.lower(), name) for name in names]
        return header, without_total([row for row in rows if row.cells != names], document.notes)

    def _index(self, document: Document) -> int | None:
        if "top" not in document.memo:
            lines = (line[:_LONGEST_HEADER] for line in document.lines[:_MOST_LINES])
            document.memo["top"] = "\n".join(lines).lower()
        if self.marks[0].lower() not in document.memo["top"]:
            return None
        marks, top = {mark.lower() for mark in self.marks}, document.memo["top"].split("\n")
        return next((at for at, line in enumerate(top) if marks.issubset(_names(line))), None)


def named_cells(
    document: Document, header: list[str], rows: Iterable[Row]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and its cells by their columns. A row that does not fit is a fault."""
    for row in rows:
        is_whole = is_majority(len(row.cells), len(header))  # editors trim empty cells at the end
        if row.fault or any(row.cells[len(header) :]) or not is_whole:
            misfit = f"the row has {len(row.cells)} cells and the header {len(header)}"
            document.fault_at(row.number, row.fault or misfit)
        else:
            yield row.number, {name: row.cell(at) for at, name in enumerate(header) if name}


def _delimiter(line: str) -> str:
    return max("\t,;", key=line.count)


def _names(line: str) -> list[str]:
    return next(split_rows([line], _delimiter(line)), Row(0, [])).cells
