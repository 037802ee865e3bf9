"""Delimited text as rows of cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from musicdb import limits
from musicdb.annotations.numbers import parse_number
from musicdb.formats.spreadsheets.cells import unprotect
from musicdb.formats.spreadsheets.columns import names_audio

DELIMITERS = ("\t", ";", ",", "|")
SPACES = " "
GLANCE, SAMPLE, LARGE_SAMPLE = 50, 200, 3000
"""How many rows a guess looks at: for each column, for a table, and for how a track runs."""
SPREADSHEET_ERRORS = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"}

_DECLARED = re.compile(r'"?sep=(.)"?[\t;,]*', re.IGNORECASE)
_DASHED = re.compile(r"^(\s*+[0-9][0-9.,:]*+)\s*+(?:-->|[-–—])\s*+(?=[0-9])")
_LONGEST_CELL_LINES = 1000
"""A closing quote is sought no further, or stray quotes would take quadratic time."""


class Row(NamedTuple):
    """Cells, stripped, from line ``number``; or the ``fault`` that kept them from being read."""

    number: int
    cells: list[str]
    fault: str | None = None

    def cell(self, index: int | None) -> str:
        return self.cells[index] if index is not None and index < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        first = self.cell(0)
        return first.startswith("#") and first not in SPREADSHEET_ERRORS and not names_audio(first)

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


def split_rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """The rows that are not blank. A quoted cell may run over several lines."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
    at = 1 if lines and _DECLARED.fullmatch(lines[0].strip()) else 0
    while at < len(lines):
        line, number, used = lines[at], at + 1, 1
        if len(line) > limits.LINE_CHARACTERS:
            yield Row(number, [], f"the line is longer than {limits.LINE_CHARACTERS:,} characters")
        elif line.startswith("```"):  # the fence around pasted text
            pass
        elif delimiter == SPACES:
            if line.strip():
                yield Row(number, _DASHED.sub(r"\1 ", line, count=1).split())
        else:
            cells, used = (
                _quoted(lines, at, delimiter) if '"' in line else (line.split(delimiter), 1)
            )
            if cells is None:
                yield Row(number, [], "a quote is opened and never closed")
            else:
                stripped = [*map(str.strip, cells)]
                if used > 1 or "'" in line:
                    stripped = [*map(unprotect, stripped)]
                if any(stripped):
                    yield Row(number, stripped)
        at += used


def without_total(rows: list[Row], notes: list[str]) -> list[Row]:
    """The rows, less a spreadsheet's closing row of sums."""
    if len(rows) < 2 or rows[-1].cell(0).lower().rstrip(":") not in ("total", "totals", "sum"):
        return rows
    if any(cell and parse_number(cell, measure=True) is None for cell in rows[-1].cells[1:]):
        return rows
    notes.append(f"skipped line {rows[-1].number}, a row of totals")
    return rows[:-1]


def sample_rows(lines: Sequence[str], delimiter: str) -> list[Row]:
    return list(islice(split_rows(lines, delimiter), SAMPLE))


def find_delimiter(lines: Sequence[str]) -> str:
    """The delimiter that cuts most lines, and most evenly. One within cells does neither."""
    if lines and (declared := _DECLARED.fullmatch(lines[0].strip())):
        return declared[1]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = sample_rows(lines, delimiter)
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        uncut = len(rows) - widths.total()
        return (-uncut if widths else -SAMPLE - 1), max(widths.values(), default=0)

    return max(DELIMITERS, key=merit)


def _quoted(lines: Sequence[str], at: int, delimiter: str) -> tuple[list[str] | None, int]:
    """The cells of the row that starts at ``lines[at]``, and how many lines it takes."""
    if cells := _strictly(lines[at], delimiter):
        return cells, 1
    if lines[at].count('"') % 2:
        quotes = 1
        for end in range(at + 1, min(len(lines), at + _LONGEST_CELL_LINES)):
            quotes += lines[end].count('"')
            if quotes % 2 == 0:
                cuts = {line.count(delimiter) for line in lines[at : end + 1]}
                # Two stray quotes, not one long cell: many who write tabs never quote.
                are_rows = delimiter == "\t" and len(cuts) == 1 and cuts != {0}
                if not are_rows and (cells := _strictly("\n".join(lines[at : end + 1]), delimiter)):
                    return cells, end + 1 - at
                break
        opens_cell = any(cell.lstrip().startswith('"') for cell in lines[at].split(delimiter))
        if delimiter != "\t" and opens_cell:
            return None, 1
    # Spaces after a closing quote, or quotes that are only text, as in a file that never quotes.
    tight = delimiter.join(
        cell.rstrip(" ") if cell.rstrip(" ").endswith('"') else cell
        for cell in lines[at].split(delimiter)
    )
    return _strictly(tight, delimiter) or lines[at].split(delimiter), 1


def _strictly(text: str, delimiter: str) -> list[str] | None:
    try:
        return next(csv.reader([text], delimiter=delimiter, strict=True, skipinitialspace=True))
    except (csv.Error, ValueError):
        return None
