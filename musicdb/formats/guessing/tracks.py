"""Tell a label track from other text, and propose its columns and its label."""

from __future__ import annotations

from itertools import pairwise

from musicdb.formats.fields import column_key
from musicdb.formats.guessing.columns import guess, label_for
from musicdb.formats.guessing.surroundings import Candidate, Guess, path_label, path_labels
from musicdb.formats.label_tracks.tracks import ENDINGS, split, with_rest
from musicdb.formats.numeric import (
    are_slips,
    column,
    come_after,
    is_fractional,
    is_half,
    is_majority,
    number_at,
    rise,
    time_columns,
)
from musicdb.formats.spreadsheets.columns import is_known_column, names_audio
from musicdb.formats.spreadsheets.rows import GLANCE, SAMPLE, SPACES, Row
from musicdb.formats.tables import table
from musicdb.formats.tables.sheets import read_sheet
from musicdb.formats.tables.trees import is_json
from musicdb.formats.timed import Roles, label_of_values, may_be_notes, needs_label, values_in

_NOT_TRACKS = (".json", ".yaml", ".yml", ".xml")


def recognise(document: Candidate) -> bool:
    if document.ending in _NOT_TRACKS or (is_json(document) and document.ending not in ENDINGS):
        return False
    above, rows = split(document, sample=True)
    if document.options.get("columns"):
        layout = Roles.named(document.options["columns"])
        if layout.start is None and document.options.get("rate"):
            return not _has_header(document)
        at = layout.roles.get(layout.start or "")
        return at is not None and _hold_times(rows, at)
    if _has_header(document):
        return False
    first, times = time_columns(rows)
    timed = [row for row in rows if number_at(row, first) is not None]
    if not times or not is_half(len(timed), len(above)):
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
    if (
        times == 3
        and path_labels(document)
        and is_fractional(timed, 1)
        and _are_intervals(timed, 1)
    ):
        return True
    # Whole numbers are as likely ids or a numbered list, unless they start at zero and jump.
    starts = [number_at(row, 0) or 0 for row in timed]
    return times == 1 and timed[0].cells[0] == "0" and all(b > a + 1 for a, b in pairwise(starts))


def propose(document: Candidate) -> None:
    above, rows = split(document, sample=False)
    if not rows:
        document.propose(label=path_label(document, "Chord", "Onset", "Beat", "Event"))
        return
    declared = document.options.get("columns")
    if columns := declared or _heading(document, rows) or _named(above, rows):
        found = Guess(tuple(columns), label_for(document, [*Roles.named(columns).roles], rows))
        document.propose(header=above[-1].number if above and not declared else None)
    else:
        found = guess(document, [row for row in rows if row.cells and row.cells[0] != "\\"])
    layout = with_rest(document, Roles.named(found.columns), found.columns)
    values = values_in(rows, layout)
    label = document.options.get("label") or label_by_values(document, values, found.label)
    is_open = label == "Chord" and may_be_notes(values)
    document.guess = found._replace(label=label, is_weak=found.is_weak or is_open)
    document.propose(columns=[*found.columns], label=label if needs_label(layout, values) else None)


def label_by_values(document: Candidate, values: list[str], default: str) -> str:
    said = path_label(document, "Chord", "Key", "Note", "Segment")
    like = document.like and document.like.label
    return label_of_values(values, default, said or (like if like != "Key" else None))


def _hold_times(rows: list[Row], at: int) -> bool:
    return is_majority(sum(number_at(row, at) is not None for row in rows), len(rows))


def _has_header(document: Candidate) -> bool:
    """Whether a row of names stands above the numbers, as wide as they are."""
    sheet = read_sheet(document)
    names = Row(0, sheet.header)
    are_names = not any(number_at(names, at) is not None for at in range(len(sheet.header)))
    is_as_wide = bool(sheet.rows) and 1 < len(sheet.header) >= sheet.rows[0].filled
    is_text = not any(cell[:1].isdigit() or names_audio(cell) for cell in sheet.header)
    return are_names and is_as_wide and is_text and any(map(is_known_column, sheet.header))


def _heading(document: Candidate, rows: list[Row]) -> list[str] | None:
    """The names on the line above the rows, with spaces between or as a comment."""
    if document.is_archive:
        return None
    line = next((text for text in document.lines[: rows[0].number - 1][::-1] if text.strip()), "")
    names = line.lstrip("#% \t").replace(",", " ").replace(";", " ").split()
    layout = Roles.named(names)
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
    if len(names) < 3 or not all(names) or any(row.filled > len(names) for row in rows[:GLANCE]):
        return None
    first, times = time_columns(rows)
    has_more = len(names) > 3 + (first == 1) or any(
        number_at(r, first + 2) is not None for r in rows[:GLANCE]
    )
    if not (has_more and times > 1 and _are_intervals(rows[:SAMPLE], first)):
        return None
    return [*["file", names[1]][:first], "start", "end", *names[first + 2 :]]


def _is_header(document: Candidate, row: Row, rows: list[Row]) -> bool:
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
        and are_slips(sum(not 0 <= a <= b for a, b in zip(starts, ends, strict=True)), len(rows))
        and (
            names_audio(rows[0].cells[0]) and is_labelled if first else is_labelled or rise(starts)
        )
    )
    return document.ending in table.ENDINGS and not are_intervals


def _are_intervals(rows: list[Row], first: int) -> bool:
    return come_after(column(rows, first), column(rows, first + 1))
