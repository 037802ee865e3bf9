"""Timed labels with no header.

These are Audacity label tracks, ``.lab`` files, boundary lists, one time a line, pitch tracks,
notes, hits, Sonic Visualiser's exports, and sed_eval's lists.
"""

from __future__ import annotations

from collections.abc import Sequence

from musicdb.annotations.field import ANNOTATED
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.fields import make_field
from musicdb.formats.numeric import COMMA_PAIR, is_majority, number_at, time_columns
from musicdb.formats.spreadsheets import xlsx
from musicdb.formats.spreadsheets.columns import names_audio
from musicdb.formats.spreadsheets.rows import SPACES, Row, sample_rows, split_rows
from musicdb.formats.tables.sheets import has_records, read_sheet
from musicdb.formats.timed import OPTIONS, Roles, read_rows

ENDINGS = (".lab", ".onsets", ".beats", ".chords", ".segments")
_USUAL = ("start", "end", "label")
_MOST_ROWS_ABOVE = 10


def read(document: Document) -> list[Record]:
    above, rows = split(document, sample=False)
    if not (rows or above) and (label := document.options.get("label")):
        return [Record([make_field(label, ANNOTATED)])]  # someone has looked, and found nothing
    is_usual = all(_is_labelled_interval(row) for row in rows if row.cell(0) != "\\")
    columns = document.options.get("columns") or (
        _USUAL if is_usual else document.needed("columns")
    )
    layout = Roles.named(columns)
    if above and "header" not in document.options:
        last = " ".join(above[-1].cells)[:60]
        document.notes.append(f"skipped {len(above)} line(s) above the first time: {last}")
    return read_rows(document, rows, with_rest(document, layout, columns))


def with_rest(document: Document, layout: Roles, columns: Sequence[str]) -> Roles:
    """A label in the last column takes the rest of its line."""
    if layout.roles.get("label") == len(columns) - 1:
        layout.rest = {SPACES: " ", ";": "; "}.get(document.memo["delimiter"], ", ")
    return layout


def _is_labelled_interval(row: Row) -> bool:
    start, end, third = (number_at(row, at) for at in range(3))
    return (
        start is not None and end is not None and start <= end and third is None and row.filled > 2
    )


def split(document: Document, *, sample: bool) -> tuple[list[Row], list[Row]]:
    """The lines of a title, and the rows from the first time on, without comments."""
    if (key := f"track {sample}") not in document.memo:
        document.memo[key] = _split(document, sample)
    parts: tuple[list[Row], list[Row]] = document.memo[key]
    return parts


def _split(document: Document, sample: bool) -> tuple[list[Row], list[Row]]:
    if xlsx.is_workbook(document) or (document.ending not in ENDINGS and has_records(document)):
        sheet = read_sheet(document)
        document.memo["delimiter"], rows = None, [] if sheet.header else sheet.rows
    else:
        if "delimiter" not in document.memo:
            document.memo["delimiter"] = document.options.get("delimiter") or _delimiter(document)
        cut = sample_rows if sample else split_rows
        rows = list(cut(document.lines, document.memo["delimiter"]))
    rows = [row for row in rows if not row.is_comment]
    if (line := document.options.get("header")) is not None:
        return [row for row in rows if row.number <= line], [r for r in rows if r.number > line]
    first = time_columns(rows)[0]
    if rows[2:] and rows[0].filled == 1 and _has_three_numbers(rows[1]):
        return rows[:1], rows[1:]  # a lone number, such as a tuning, or a title
    for at, row in enumerate(rows[:_MOST_ROWS_ABOVE]):
        # A first row with one bad time is a fault to report, not a title.
        damaged = (
            not row.cell(0)
            or row.cell(0)[0] in "#0123456789"
            or number_at(row, first + 1) is not None
        )
        if (
            number_at(row, first) is not None
            or names_audio(row.cell(0))
            or (damaged and row.filled > 1)
        ):
            return rows[:at], rows[at:]
    return [], rows


def _delimiter(document: Document) -> str:
    """The delimiter that cuts most rows after a time. ``1,5`` alone is one time, not two."""

    def merit(delimiter: str) -> tuple[bool, int]:
        """Whether the times come first; then how many rows have one, and more after it."""
        rows = sample_rows(document.lines, delimiter)
        first, times = time_columns(rows)
        timed = [row for row in rows if number_at(row, first) is not None] if times else []
        if delimiter == SPACES and any(row.cells[first].endswith(",") for row in timed):
            return False, 0
        return bool(timed) and not first, sum(1 + (len(row.cells) > 1) for row in timed)

    columns = document.options.get("columns") or ()
    lines = [line.strip() for line in document.lines[:200] if line.strip()]
    pairs = is_majority(sum(bool(COMMA_PAIR.fullmatch(line)) for line in lines), len(lines))
    if len(columns) == 1 or (pairs and not columns):
        return "\t"
    return max(("\t", ";", SPACES, ","), key=merit)


def _has_three_numbers(row: Row) -> bool:
    return all(number_at(row, at) is not None for at in range(3))


FORMAT = Format("track", "label track", "timed", None, read, (*OPTIONS, "path"), endings=ENDINGS)
