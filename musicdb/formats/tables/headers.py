"""Find a table's header, which may have a title above it, or take several rows."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise, takewhile
from statistics import median_high
from typing import NamedTuple

from musicdb.annotations.numbers import parse_number
from musicdb.formats.fields import column_key, one_line
from musicdb.formats.numeric import SHORT_RUN, is_majority
from musicdb.formats.spreadsheets.columns import is_known_column, names_audio, under
from musicdb.formats.spreadsheets.rows import SAMPLE, Row
from musicdb.formats.tables.values import MISSING

_MOST_ROWS_ABOVE = 20
"""A title and remarks take no more rows than this."""
_MOST_FULL_ROWS_ABOVE = 4
"""Further below the first full row, usual names of columns are values."""
_MOST_LEVELS = 4
"""More rows of words above a lone cell are data, and no levels of one header."""


class Header(NamedTuple):
    """The columns' names, from ``rows[first:end]``."""

    names: list[str]
    first: int
    end: int


def find_header(rows: list[Row]) -> Header | None:
    if header := _of_pandas(rows):
        return header
    if (at := _header_index(rows)) is None:
        return None
    if at and _tells_apart(rows[at - 1], rows[at]):
        return Header(_joined(rows[at - 1 : at + 1]), at - 1, at + 1)
    if _has_names_below(rows[at : at + 2 + SHORT_RUN]):
        return Header(_joined(rows[at : at + 2]), at, at + 2)
    names = [one_line(name) for name in rows[at].cells]
    names[0] = names[0].removeprefix("#").strip() or names[0]
    while names and not names[-1]:
        names.pop()
    return Header(names, at, at + 1)


def header_at(rows: list[Row], line: int) -> Header | None:
    """The header that a layout says is on this line. With 0 there is none."""
    at = next((at for at, row in enumerate(rows) if row.number >= line), None)
    return Header([*map(one_line, rows[at].cells)], at, at + 1) if line and at is not None else None


def _header_index(rows: list[Row]) -> int | None:
    """The first full row, unless one just below names more usual columns; None if it is data."""
    width = median_high([row.filled for row in rows[:SAMPLE]]) if rows else 0
    top = rows[:_MOST_ROWS_ABOVE]
    known = [sum(map(is_known_column, row.cells)) for row in top]
    full = (at for at, row in enumerate(top) if is_majority(_width(row), width) or known[at] > 1)
    first = next(full, None)
    if first is None:
        return None
    for at in range(first + 1, min(first + 1 + _MOST_FULL_ROWS_ABOVE, len(top))):
        is_wider = top[at].filled > top[first].filled
        if known[at] > known[first] and (known[at] > 1 or is_wider) and not _has_data(top[at]):
            return at
    return first if known[first] or not _has_data(top[first]) else None


def _width(row: Row) -> int:
    """pandas leaves its column of row numbers unnamed."""
    return 2 if len(row.cells) == 2 and not row.cells[0] else row.filled


def _of_pandas(rows: list[Row]) -> Header | None:
    """Rows of levels, and below them a row that holds nothing but the name of the ids."""
    for at, row in enumerate(rows[2:_MOST_ROWS_ABOVE], 2):
        name, width = row.cell(0), len(row.cells)
        if not (name and row.filled == 1 and width > 2) or _has_data(row):
            continue
        levels = [*takewhile(_is_level, rows[at - 1 :: -1])][::-1]
        if not 2 <= len(levels) <= _MOST_LEVELS or _has_data(levels[0]):
            continue
        is_id = is_known_column(name) or column_key(name).endswith("id")
        if not any(level.cell(0) for level in levels) or (is_id and _spanned(levels[0])):
            return Header([name, *_joined(levels)[1:]], at - len(levels), at + 1)
    return None


def _is_level(row: Row) -> bool:
    """A level of a header names most of its columns, and a title does not."""
    return len(row.cells) > 2 and is_majority(row.filled, len(row.cells))


def _tells_apart(groups: Row, names: Row) -> bool:
    """Whether the row above supplies the names that are missing or occur twice."""
    if groups.filled < 2 or groups.is_comment or _has_data(groups):
        return False
    joined = _joined([groups, names])
    own = [names.cell(at) for at in range(len(joined))]
    return len(set(own) - {""}) < len(set(joined) - {""}) == len(joined)


def _has_names_below(rows: list[Row]) -> bool:
    """Whether the second row has words where the first spans columns and the rest have numbers."""
    if not rows[2:] or _has_data(rows[1]) or rows[1].cell(0) not in ("", rows[0].cell(0)):
        return False
    return any(
        rows[1].cell(at) not in ("", *MISSING) and all(_is_number(r.cell(at)) for r in rows[2:])
        for at in _spanned(rows[0])
    )


def _spanned(row: Row) -> list[int]:
    """The columns that repeat the name before them, or leave it out as merged cells do."""
    return [at for at, (a, b) in enumerate(pairwise(row.cells), 1) if a and b in (a, "")]


def _joined(levels: Sequence[Row]) -> list[str]:
    """`artist` above `name` is `artist name`. A group holds for the empty cells to its right."""
    width = max(len(row.cells) for row in levels)
    names = [levels[-1].cell(at) for at in range(width)]
    for row in reversed(levels[:-1]):
        cells = ["" if c.startswith("Unnamed: ") else c for c in map(row.cell, range(width))]
        groups = accumulate(cells, _latest)
        names = [
            under(group, name) if name and name != group else name or cell
            for group, name, cell in zip(groups, names, cells, strict=True)
        ]
    while names and not names[-1]:
        names.pop()
    return list(map(one_line, names))


def _latest(group: str, cell: str) -> str:
    return cell or group


def _has_data(row: Row) -> bool:
    return any(_is_number(cell) or names_audio(cell) for cell in row.cells)


def _is_number(cell: str) -> bool:
    return parse_number(cell, measure=True) is not None
