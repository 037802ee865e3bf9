"""Timed labels with no header, whose columns are told from what they hold.

These are Audacity label tracks, ``.lab`` files, boundary lists, one time a line, Sonic
Visualiser's exports, and sed_eval's lists. Where the columns could be read in two ways, the file is
refused with the ``--columns`` that would settle it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from musicdb.annotations.numbers import parse_number
from musicdb.errors import FormatError
from musicdb.formats import table, xlsx
from musicdb.formats.columns import is_known_column, names_audio
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.rows import SPACES, Row, sample_rows, split_rows
from musicdb.formats.sheets import read_sheet
from musicdb.formats.timed import Layout, hinted_label, read_rows

ENDINGS = (".lab", ".onsets", ".beats", ".chords", ".segments")
_COMMA_PAIR = re.compile(r"[0-9]+,[0-9]+")
_MOST_ROWS_ABOVE = 10


def recognise(document: Document) -> bool:
    above, rows = _split(document, sample=True)
    if document.options.get("columns"):
        layout = Layout.named(document.options["columns"])
        at = layout.roles.get(layout.start or "")
        return at is not None and sum(_number(row, at) is not None for row in rows) * 2 > len(rows)
    first, times = _time_columns(rows)
    timed = [row for row in rows if _number(row, first) is not None]
    if not times or len(timed) * 2 <= len(above) - 1:
        return document.ending in ENDINGS
    if above and _is_header(document, above[-1], rows):
        return False
    if document.ending in ENDINGS or document.options.get("label"):
        return True
    if first:
        return _is_end(_pairs(timed, first)) and (
            names_audio(rows[0].cells[0]) or _fractional(timed, first)
        )
    if _fractional(timed, 0) or (times > 1 and _is_end(_pairs(timed, 0))):
        return True
    # Whole numbers are as likely ids or a numbered list, unless they start at zero and jump.
    starts = [_number(row, 0) or 0 for row in timed]
    return times == 1 and timed[0].cells[0] == "0" and all(b > a + 1 for a, b in pairwise(starts))


def read(document: Document) -> list[Record]:
    above, rows = _split(document, sample=False)
    if above:
        last = " ".join(above[-1].cells)[:60]
        document.notes.append(f"skipped {len(above)} line(s) above the first time: {last}")
    if columns := document.options.get("columns"):
        layout = Layout.named(columns)
    else:
        layout = _layout(document, [row for row in rows if row.cells and row.cells[0] != "\\"])
    if layout.roles.get("label") == max([*layout.roles.values(), *layout.others]):
        layout.rest = {SPACES: " ", ";": "; "}.get(document.memo["delimiter"], ", ")
    return read_rows(document, rows, layout, _default_label(document, layout, rows))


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
    first = _time_columns(rows[:200])[0]
    for at, row in enumerate(rows[:_MOST_ROWS_ABOVE]):
        # A first row with one bad time is a fault to report, not a title.
        damaged = (
            not row.cell(0)
            or row.cell(0)[0] in "#0123456789"
            or _number(row, first + 1) is not None
        )
        if (
            _number(row, first) is not None
            or names_audio(row.cell(0))
            or (damaged and row.filled > 1)
        ):
            return rows[:at], rows[at:]
    return [], rows


def _delimiter(document: Document) -> str:
    """The delimiter that cuts most rows after a time. ``1,5`` alone is one time, not two."""

    def merit(delimiter: str) -> tuple[bool, int]:
        rows = sample_rows(document.lines, delimiter)
        first, times = _time_columns(rows)
        timed = [row for row in rows if _number(row, first) is not None] if times else []
        if delimiter == SPACES and any(row.cells[first].endswith(",") for row in timed):
            return False, 0
        return bool(timed) and not first, sum(1 + (len(row.cells) > 1) for row in timed)

    columns = document.options.get("columns") or ()
    lines = [line.strip() for line in document.lines[:200] if line.strip()]
    pairs = sum(bool(_COMMA_PAIR.fullmatch(line)) for line in lines) * 2 > len(lines)
    if len(columns) == 1 or (pairs and not columns):
        return "\t"
    return max(("\t", ";", SPACES, ","), key=merit)


def _time_columns(rows: Sequence[Row]) -> tuple[int, int]:
    """Where the run of columns that hold numbers starts, and how long it is."""
    rows = [row for row in rows[:200] if row.filled and row.cells[0] != "\\"]
    for first in range(3):
        timed = [row for row in rows if _number(row, first) is not None]
        listed = [row for row in rows if not first or row.filled > first]
        if timed and len(timed) * 2 >= len(listed):
            count = 1
            while count < 5 and _mostly([_number(r, first + count) is not None for r in timed]):
                count += 1
            if count > 1 or not first:
                return first, count
    return 0, 0


def _layout(document: Document, rows: list[Row]) -> Layout:
    first, times = _time_columns(rows)
    timed = [
        row for row in rows if all(_number(row, first + at) is not None for at in range(times))
    ]
    if not times or not timed:
        return Layout.named(["start", "end", "label"])
    if first:
        return Layout.named([*["file", "scene"][:first], "start", "end", "label"])
    labelled = any(row.cell(times) for row in timed)
    with_end = [
        row for row in timed if row.filled > 2 and (_number(row, 1) or 0) > (_number(row, 0) or 0)
    ]
    if times == 1 and len(with_end) * 3 > len(timed) and _fractional(with_end, 1):
        names = ["start", "end", "label"]  # the rows with no end are faults
    elif times == 1:
        _refuse_pairs(timed)
        unnamed = all(row.cell(1) in ("New Point", "") for row in timed)
        are_points = unnamed or hinted_label(document) in ("Onset", "Beat", "Event")
        names = ["time" if are_points else "boundary", "label"] if labelled else ["time"]
    elif times == 2:
        names = _two_numbers(timed, labelled)
    else:
        names = _more_numbers(timed, times, labelled)
    return Layout.named(names)


def _two_numbers(rows: list[Row], labelled: bool) -> list[str]:
    pairs = _pairs(rows, 0)
    is_tiled = _mostly([end <= after + 0.01 for (_, end), (after, _) in pairwise(pairs)])
    counts = all(row.cells[1].isdigit() for row in rows) and _fractional(rows, 0)
    if _is_end(pairs) and (labelled or is_tiled or any(len(row.cells) > 2 for row in rows)):
        return (
            ["start", "end", "label"] if any(len(r.cells) > 2 for r in rows) else ["start", "end"]
        )
    if labelled:
        raise _ambiguous("the second column is no end time", "start,duration,label", "time,-,label")
    if counts or not _is_end(pairs):
        return ["time", "label"]
    raise _ambiguous("the second column may be an end or a value", "start,end", "time,label")


def _more_numbers(rows: list[Row], times: int, labelled: bool) -> list[str]:
    """Sonic Visualiser writes a region as time, value, duration and label."""
    pairs = _pairs(rows, 0)
    ends = [start + (_number(row, 2) or 0) for row, (start, _) in zip(rows, pairs, strict=True)]
    lasts = len(rows) > 1 and _mostly(
        [abs(e - s) < 0.01 for e, (s, _) in zip(ends, pairs[1:], strict=False)]
    )
    is_end = _is_end(pairs) and (len(rows) < 2 or len({second for _, second in pairs}) > 1)
    if times == 3 and labelled and (lasts or not is_end):
        return ["start", "-", "duration", "label"]
    if times == 3 and not labelled and is_end:
        return ["start", "end", "label"]
    if (
        not labelled
        and not is_end
        and all(row.cells[2].isdigit() for row in rows)
        and _fractional(rows, 0)
    ):
        return ["time", "label", "Bar"] if times == 3 else ["time", "label"]
    if times == 3 and lasts:
        return ["start", "label", "duration"]
    raise _ambiguous(
        f"{times} columns hold numbers", "start,end,confidence,label", "start,-,duration,label"
    )


def _refuse_pairs(rows: list[Row]) -> None:
    """``0,10`` and ``10,25`` may be two times with decimal commas, or two intervals."""
    if all(_COMMA_PAIR.fullmatch(row.cells[0]) and row.filled == 1 for row in rows):
        pairs = [row.cells[0].split(",") for row in rows]
        ends = [(float(start), float(end)) for start, end in pairs if end[0] != "0"]
        if len(ends) == len(rows) and all(a < b <= c for (a, b), (c, _) in pairwise(ends)):
            raise _ambiguous("the commas may be decimal or separate columns", "time", "start,end")


def _default_label(document: Document, layout: Layout, rows: list[Row]) -> str:
    """Event lists name files or are in no order; label tracks run from start to end."""
    hinted = hinted_label(document)
    if layout.start == "time":
        return hinted or "Event"
    starts = [start for row in rows if (start := _number(row, 0)) is not None]
    shuffled = sum(b < a for a, b in pairwise(starts)) > max(2, len(starts) / 5)
    return "Event" if "file" in layout.roles or shuffled or hinted == "Event" else "Segment"


def _is_header(document: Document, row: Row, rows: list[Row]) -> bool:
    """Whether the line above the numbers makes the file a table."""
    if document.memo["delimiter"] == SPACES or row.filled < max(2, rows[0].filled):
        return row.filled == 1 == rows[0].filled and is_known_column(row.cells[0])
    if any(map(is_known_column, row.cells)):
        return True
    are_intervals = _time_columns(rows)[1] > 1 and _fractional(rows, 0) and _is_end(_pairs(rows, 0))
    return document.ending in table.ENDINGS and not are_intervals


def _ambiguous(cause: str, *choices: str) -> FormatError:
    return FormatError(f"{cause}; say which with --columns {' or --columns '.join(choices)}")


def _number(row: Row, at: int) -> float | None:
    cell = row.cell(at)
    return parse_number(cell, measure=True) if cell[-1:] != "." else None


def _pairs(rows: Sequence[Row], first: int) -> list[tuple[float, float]]:
    return [(_number(row, first) or 0.0, _number(row, first + 1) or 0.0) for row in rows]


def _is_end(pairs: list[tuple[float, float]]) -> bool:
    """Whether the second numbers are end times: a slip or two do not speak against it."""
    return sum(end < start for start, end in pairs) <= max(1, len(pairs) / 10)


def _fractional(rows: Sequence[Row], at: int) -> bool:
    return any(not row.cell(at).isdigit() for row in rows)


def _mostly(truths: Sequence[bool]) -> bool:
    return (
        sum(truths) >= max(len(truths) * 0.8, 1)
        or sum(truths) == len(truths) - 1 >= 2
        or not truths
    )


FORMAT = Format(
    "track", "label track", "timed", recognise, read, ("encoding", "label", "columns", "sheet")
)
