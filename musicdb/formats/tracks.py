"""Timed labels with no header, whose columns are told from what they hold.

These are Audacity label tracks, ``.lab`` files, boundary lists, one time a line, pitch tracks,
notes, hits, Sonic Visualiser's exports, and sed_eval's lists.
"""

from __future__ import annotations

from itertools import pairwise

from musicdb.annotations.field import ANNOTATED
from musicdb.formats import table, xlsx
from musicdb.formats.columns import is_known_column, names_audio
from musicdb.formats.document import Document, Format, Guess, Record
from musicdb.formats.fields import column_key, make_field
from musicdb.formats.guessing import COMMA_PAIR, guess, label_for, time_columns
from musicdb.formats.hints import hints
from musicdb.formats.numeric import column, come_after, is_fractional, number_at, rise
from musicdb.formats.rows import SPACES, Row, sample_rows, split_rows
from musicdb.formats.sheets import is_json, read_sheet
from musicdb.formats.timed import OPTIONS, Layout, hinted_label, may_be_notes, read_rows

ENDINGS = (".lab", ".onsets", ".beats", ".chords", ".segments")
_NOT_TRACKS = (".json", ".yaml", ".yml", ".xml")
_MOST_ROWS_ABOVE = 10


def recognise(document: Document) -> bool:
    if document.ending in _NOT_TRACKS or (is_json(document) and document.ending not in ENDINGS):
        return False
    above, rows = _split(document, sample=True)
    if document.options.get("columns"):
        layout = Layout.named(document.options["columns"])
        at = layout.roles.get(layout.start or "")
        return at is not None and sum(number_at(row, at) is not None for row in rows) * 2 > len(
            rows
        )
    if _has_header(document):
        return False
    first, times = time_columns(rows)
    timed = [row for row in rows if number_at(row, first) is not None]
    if not times or len(timed) * 2 <= len(above) - 1:
        return document.ending in ENDINGS
    if above and _is_header(document, above[-1], rows):
        return False
    if document.ending in ENDINGS or document.options.get("label"):
        return True
    if first:
        return _are_intervals(timed, first) and (
            names_audio(rows[0].cells[0]) or is_fractional(timed, first)
        )
    if is_fractional(timed, 0) or (times > 1 and _are_intervals(timed, 0)):
        return True
    if times == 3 and hints(document) and is_fractional(timed, 1) and _are_intervals(timed, 1):
        return True
    # Whole numbers are as likely ids or a numbered list, unless they start at zero and jump.
    starts = [number_at(row, 0) or 0 for row in timed]
    return times == 1 and timed[0].cells[0] == "0" and all(b > a + 1 for a, b in pairwise(starts))


def read(document: Document) -> list[Record]:
    above, rows = _split(document, sample=False)
    columns = document.options.get("columns") or _heading(document, rows) or _named(above, rows)
    if above and (document.options.get("columns") or not columns):
        last = " ".join(above[-1].cells)[:60]
        document.notes.append(f"skipped {len(above)} line(s) above the first time: {last}")
    if columns:
        roles = [*Layout.named(columns).roles]
        found = Guess(tuple(columns), label_for(document, roles, rows))
    else:
        found = guess(document, [row for row in rows if row.cells and row.cells[0] != "\\"])
    layout = Layout.named(found.columns)
    if layout.roles.get("label") == len(found.columns) - 1:
        layout.rest = {SPACES: " ", ";": "; "}.get(document.memo["delimiter"], ", ")
    records = read_rows(document, rows, layout, found.label)
    if not (rows or above) and (label := document.options.get("label") or hinted_label(document)):
        return [Record([make_field(label, ANNOTATED)])]  # someone has looked, and found nothing
    if rows:
        label = document.read_as or found.label
        is_open = label == "Chord" and all(may_be_notes(record.fields) for record in records)
        document.guess = found._replace(label=label, is_weak=found.is_weak or is_open)
    return records


def _has_header(document: Document) -> bool:
    """Whether a row of names stands above the numbers, as wide as they are."""
    sheet = read_sheet(document)
    names = Row(0, sheet.header)
    are_names = not any(number_at(names, at) is not None for at in range(len(sheet.header)))
    is_as_wide = bool(sheet.rows) and 1 < len(sheet.header) >= sheet.rows[0].filled
    is_text = not any(cell[:1].isdigit() or names_audio(cell) for cell in sheet.header)
    return are_names and is_as_wide and is_text and any(map(is_known_column, sheet.header))


def _heading(document: Document, rows: list[Row]) -> list[str] | None:
    """The names on the line above the rows, with spaces between or as a comment."""
    if not rows or document.is_archive:
        return None
    line = next((text for text in document.lines[: rows[0].number - 1][::-1] if text.strip()), "")
    names = line.lstrip("#% \t").replace(",", " ").replace(";", " ").split()
    layout = Layout.named(names)
    starts_with_time = layout.start is not None and layout.roles[layout.start] == 0
    is_as_wide = len(names) == len(rows[0].cells) or (
        len(names) < len(rows[0].cells) and layout.roles.get("label") == len(names) - 1
    )
    if not (starts_with_time and is_as_wide and len(names) > 1):
        return None
    is_one_time = not layout.roles.keys() & {"end", "duration"}
    return None if is_one_time and len(names) == 2 and column_key(names[1]) == "label" else names


def _named(above: list[Row], rows: list[Row]) -> list[str] | None:
    """Intervals under a header in words that we do not know, which still names further numbers."""
    names = above[-1].cells if above else []
    if len(names) < 3 or not all(names) or any(row.filled > len(names) for row in rows[:50]):
        return None
    first, times = time_columns(rows)
    has_more = len(names) > 3 + (first == 1) or any(
        number_at(r, first + 2) is not None for r in rows[:50]
    )
    if not (has_more and times > 1 and _are_intervals(rows[:200], first)):
        return None
    return [*["file", names[1]][:first], "start", "end", *names[first + 2 :]]


def _split(document: Document, *, sample: bool) -> tuple[list[Row], list[Row]]:
    """The lines of a title, and the rows from the first time on, without comments."""
    if xlsx.is_workbook(document):
        sheet = read_sheet(document)
        document.memo["delimiter"], rows = None, [] if sheet.header else sheet.rows
    else:
        if "delimiter" not in document.memo:
            document.memo["delimiter"] = _delimiter(document)
        cut = sample_rows if sample else split_rows
        rows = list(cut(document.lines, document.memo["delimiter"]))
    rows = [row for row in rows if not row.is_comment]
    first = time_columns(rows[:200])[0]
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
        rows = sample_rows(document.lines, delimiter)
        first, times = time_columns(rows)
        timed = [row for row in rows if number_at(row, first) is not None] if times else []
        if delimiter == SPACES and any(row.cells[first].endswith(",") for row in timed):
            return False, 0
        return bool(timed) and not first, sum(1 + (len(row.cells) > 1) for row in timed)

    columns = document.options.get("columns") or ()
    lines = [line.strip() for line in document.lines[:200] if line.strip()]
    pairs = sum(bool(COMMA_PAIR.fullmatch(line)) for line in lines) * 2 > len(lines)
    if len(columns) == 1 or (pairs and not columns):
        return "\t"
    return max(("\t", ";", SPACES, ","), key=merit)


def _is_header(document: Document, row: Row, rows: list[Row]) -> bool:
    """Whether the line above the numbers makes the file a table."""
    if document.memo["delimiter"] == SPACES or row.filled < max(2, rows[0].filled):
        return row.filled == 1 == rows[0].filled and is_known_column(row.cells[0])
    if any(map(is_known_column, row.cells)):
        return True
    # Unknown names may be `start` and `end` in another language, if the rows leave no doubt.
    first, times = time_columns(rows)
    starts, ends = column(rows, first), column(rows, first + 1)
    is_labelled = rows[0].filled > first + times
    are_intervals = (
        times > 1
        and is_fractional(rows, first)
        and sum(not 0 <= a <= b for a, b in zip(starts, ends, strict=True)) <= len(rows) / 20
        and (
            names_audio(rows[0].cells[0]) and is_labelled if first else is_labelled or rise(starts)
        )
    )
    return document.ending in table.ENDINGS and not are_intervals


def _has_three_numbers(row: Row) -> bool:
    return all(number_at(row, at) is not None for at in range(3))


def _are_intervals(rows: list[Row], first: int) -> bool:
    return come_after(column(rows, first), column(rows, first + 1))


FORMAT = Format("track", "label track", "timed", recognise, read, OPTIONS)
