"""Tell what the columns of a label track hold, from its values, its path and its family.

Where they could be read in two ways, the file is refused with the ``--columns`` that would settle
it, unless the other files of its family show which.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from musicdb.errors import FormatError
from musicdb.formats.document import NoLabels
from musicdb.formats.guessing.surroundings import Candidate, Guess, path_label, path_labels
from musicdb.formats.guessing.sv_columns import exported_columns
from musicdb.formats.numeric import (
    COMMA_PAIR,
    FEWEST,
    LONG_RUN,
    LONGEST_HOP,
    LOWEST_PITCH,
    MOST,
    MOST_COLUMNS,
    SHORT_RUN,
    TOUCHING,
    are_ends,
    are_pitches,
    are_slips,
    are_tiled,
    column,
    come_after,
    count_beats,
    hop_of,
    is_fractional,
    is_frame_hop,
    is_majority,
    mostly,
    number_at,
    recur,
    rise,
    time_columns,
)
from musicdb.formats.spreadsheets.columns import names_audio
from musicdb.formats.spreadsheets.rows import LARGE_SAMPLE, SPACES, Row
from musicdb.messages import Message, hinted, option

_POINTS = ("Beat", "Downbeat", "Onset", "Event", "Hit")
_DRUM = re.compile(
    r"kd|bd|sd|[cop]?hh|tt|[hml]f?t|cy|c[rh]c|rdc|rd|ot|sst|cb|kick|snare|hi-?hat|hat|tom|crash|ride"
    r"|cymbal|clap|rim|bass.?drum|snare.?drum",
    re.IGNORECASE,
)
_BEATS = ("b", "db", "bR", "beat", "downbeat")
"""Marks of beats. A comma and a metre or a key may follow."""
_HIT_STEP = 0.5
"""Seconds. Strokes usually follow each other sooner, and chords or sections later."""
_LONGEST_NOTE = 10
"""Seconds. A column whose median is higher holds velocities or the like, and no durations."""
_SLOWEST_TEMPO, _FASTEST_TEMPO = 20, 400
"""Beats a minute. Other numbers in a folder of tempi are strengths, or periods in ms."""


class Undecided(FormatError):
    """The columns can be read in more than one way."""

    def __init__(self, cause: str, *choices: str) -> None:
        self.choices = [choice.split(",") for choice in choices]
        either = Message(" or ").join(option("columns", choice) for choice in self.choices)
        super().__init__(hinted(cause, "say which with " + either))


def guess(document: Candidate, rows: list[Row]) -> Guess:
    """The reading of a track's rows. ``document.like`` is that of its family, if known."""
    rows = rows[:LARGE_SAMPLE]
    if not (gaps := _gaps(rows)):
        return _guess(document, rows)
    closed = [
        row._replace(cells=[c for at, c in enumerate(row.cells) if at not in gaps]) for row in rows
    ]
    found = _guess(document, closed)
    columns = list(found.columns)
    for at in gaps if found is not document.like else ():
        columns.insert(at, "-")
    return found._replace(columns=tuple(columns))


def _gaps(rows: list[Row]) -> list[int]:
    """The columns between numbers that are empty throughout, as two tabs in a row leave them."""
    return [
        at
        for at in range(1, min(2 * MOST_COLUMNS, len(rows[0].cells)) if rows else 0)
        if not any(row.cell(at) for row in rows)
        and all(number_at(row, at + 1) is not None for row in rows)
    ]


def _guess(document: Candidate, rows: list[Row]) -> Guess:
    first, times = time_columns(rows)
    timed = [
        row for row in rows if all(number_at(row, first + at) is not None for at in range(times))
    ]
    if not times or not timed:
        return Guess(("start", "end", "label"), _of_intervals(document, rows))
    if first:
        if all(number_at(row, first + at) is not None for row in timed for at in (2, 3)):
            raise NoLabels("table of numbers with no header")
        further = _further_columns(document, timed, first + 3)
        return Guess((*("file", "scene")[:first], "start", "end", "label", *further), "Event")
    labelled = any(
        row.cell(times) and (times < MOST_COLUMNS or number_at(row, times) is None) for row in timed
    )
    shape = (times, labelled)
    if exported := exported_columns(document, timed):
        return exported
    like = document.like if document.like and document.like.shape == shape else None
    try:
        if times == 1:
            found = _one_number(document, timed, labelled)
        elif times == 2:
            found = _two_numbers(document, timed, labelled)
        else:
            found = _more_numbers(document, timed, times, labelled)
            found = found._replace(is_weak=len(timed) < FEWEST)
    except (Undecided, NoLabels):
        if like is None:
            raise
        return like
    if like and (found.is_weak or found.columns == like.columns):
        # Chords, keys and notes are told by their values, for which the family only breaks a tie.
        is_told = labelled and like.label in ("Chord", "Key", "Note")
        return like._replace(label=found.label) if is_told else like
    return found._replace(shape=shape)


def _further_columns(document: Candidate, rows: list[Row], at: int) -> list[str]:
    """The columns after the label that every row fills. Spaces would only part its words."""
    width = len(rows[0].cells)
    delimiter = document.memo.get("delimiter")
    if width <= at or delimiter == SPACES or any(row.filled != width for row in rows):
        return []
    is_weight = width == at + 1 and is_fractional(rows, at)
    if is_weight and all((n := number_at(row, at)) is not None and 0 <= n <= 1 for row in rows):
        return ["confidence"]
    is_listed = delimiter == "\t" and names_audio(rows[0].cells[0])
    return [f"Column {number + 1}" for number in range(at, width)] if is_listed else []


def label_for(document: Candidate, columns: Sequence[str], rows: list[Row]) -> str:
    """The label of a track whose columns the user has named."""
    if "file" in columns:
        return "Event"
    is_points = "time" in columns and not {"end", "duration"} & set(columns)
    return path_label(document, *_POINTS) or "Event" if is_points else _of_intervals(document, rows)


def _one_number(document: Candidate, rows: list[Row], labelled: bool) -> Guess:
    starts = column(rows, 0)
    with_end = [r for r in rows if r.filled > 2 and (number_at(r, 1) or 0) > (number_at(r, 0) or 0)]
    if not are_slips(len(with_end), len(rows)) and is_fractional(with_end, 1):
        return Guess(("start", "end", "label"), _of_intervals(document, rows))  # others are faults
    _refuse_pairs(rows)
    points = path_label(document, *_POINTS)
    if not labelled:
        is_meant = points or document.options.get("label")
        are_values = (
            len(rows) == 1 or not rise(starts) or path_label(document, "Pitch", "Tempo", "Note")
        )
        if are_values and not is_meant:
            raise NoLabels("numbers that are no times")
        return Guess(("time",), points or "Event")
    texts = [row.cell(1) for row in rows]
    if points or all(text in ("New Point", "") for text in texts):
        return Guess(("time", "label"), points or "Event")
    if _are_hits(starts, texts) and not path_label(document, "Segment", "Chord", "Lyrics", "Key"):
        return Guess(("time", "label"), "Hit")
    return Guess(("boundary", "label"), _of_intervals(document, rows), is_weak=len(rows) < LONG_RUN)


def _are_hits(times: list[float], texts: list[str]) -> bool:
    """Drums' names; or a few names, in quick succession and often two at once."""
    if is_majority(sum(bool(_DRUM.fullmatch(text)) for text in texts), len(texts)):
        return True
    steps = [b - a for a, b in pairwise(times)]
    is_dense = len(steps) >= LONG_RUN and median(steps) < _HIT_STEP and recur(texts)
    return is_dense and not are_slips(sum(a == b for a, b in pairwise(texts)), len(texts))


def _two_numbers(document: Candidate, rows: list[Row], labelled: bool) -> Guess:
    starts, seconds = column(rows, 0), column(rows, 1)
    is_end, is_tiled = are_ends(starts, seconds), are_tiled(starts, seconds)
    has_text = any(len(row.cells) > 2 for row in rows)
    hop, points = hop_of(starts), path_label(document, *_POINTS)
    if hop and not (labelled or (is_end and is_tiled)):
        is_quick, named = is_frame_hop(hop), _named_by_path(document)
        is_long = len(rows) >= SHORT_RUN  # fewer may as well be intervals
        is_fine = hop < LONGEST_HOP / 2
        is_pitch = path_label(document, "Pitch") or (are_pitches(seconds) and (is_fine or is_long))
        if is_quick and is_pitch:
            return Guess(("boundary", "label"), "Pitch")
        is_named = named and not (
            path_labels(document) or count_beats([row.cell(1) for row in rows])
        )
        if is_named or (is_quick and not points and (is_long or not come_after(starts, seconds))):
            return Guess(("boundary", "label"), named or "Value")
    if labelled and all(row.cell(2) in ("New Point", "") for row in rows) and not is_end:
        return Guess(("time", "label", "-"), _of_values(document, seconds))
    are_counts = not is_fractional(rows, 1) and is_fractional(rows, 0)
    if are_counts and points in ("Beat", "Downbeat") and not labelled:
        return Guess(("time", "label"), points)
    marks = (row.cell(2).partition(",")[0] for row in rows)
    if labelled and starts == seconds and all(mark in _BEATS for mark in marks):
        return Guess(("time", "-", "label"), "Beat")
    if is_end and labelled and (further := _further_columns(document, rows, 3)):
        label = _of_intervals(document, rows) if is_tiled else "Event"
        return Guess(("start", "end", "label", *further), label)
    if is_end and (labelled or is_tiled or has_text):
        columns = ("start", "end", "label") if has_text else ("start", "end")
        is_weak = len(rows) < FEWEST and not labelled
        return Guess(columns, _of_intervals(document, rows), is_weak=is_weak)
    if labelled:
        if come_after(starts, seconds):
            raise Undecided(
                "the second column may be an end or a value",
                "start,end,label",
                "time,label,comment",
            )
        raise Undecided("the second column is no end time", "start,duration,label", "time,-,label")
    if rise(starts) and count_beats([row.cell(1) for row in rows]):
        return Guess(("time", "label"), points or "Beat")
    if are_counts or not come_after(starts, seconds) or path_label(document, "Tempo", "Pitch"):
        if not (rise(starts) or points):
            raise NoLabels("numbers that are no times")
        return Guess(("time", "label"), _of_values(document, seconds))
    raise Undecided("the second column may be an end or a value", "start,end", "time,label")


def _more_numbers(document: Candidate, rows: list[Row], times: int, labelled: bool) -> Guess:
    """Sonic Visualiser writes a region or a note as time, value, duration, any level, and label."""
    starts, seconds, thirds = (column(rows, at) for at in range(3))
    ends = [start + length for start, length in zip(starts, thirds, strict=True)]
    lasts = len(rows) > 1 and mostly(
        [abs(end - after) < TOUCHING for end, after in zip(ends, starts[1:], strict=False)]
    )
    is_end = are_ends(starts, seconds) and (len(rows) < 2 or len(set(seconds)) > 1)
    is_quick = is_frame_hop(hop_of(starts))
    if not labelled:
        if is_quick and (frames := _pitch_frames(document, rows)):
            return frames
        if times == MOST_COLUMNS or (is_quick and len(rows) >= LONG_RUN and not is_end):
            raise NoLabels("table of numbers with no header")
        if times == 3 and len(rows) > 1 and _follow_values(starts, seconds, thirds):
            return Guess(("label", "start", "end"), _of_values(document, starts, "Segment"))
    notes = _note_columns(document, rows, is_end=is_end, labelled=labelled)
    if notes and times < MOST_COLUMNS:
        return Guess((*notes, *["-"] * (times + labelled - 3)), "Note")
    if times == 3 and labelled and (lasts or not is_end):
        return Guess(("start", "-", "duration", "label"), _of_intervals(document, rows))
    if times == 3 and not labelled and is_end:
        is_note = are_pitches(thirds) and min(thirds) >= LOWEST_PITCH
        return Guess(
            ("start", "end", "label"), "Note" if is_note else _of_intervals(document, rows)
        )
    are_counts = not any(value % 1 for value in seconds + thirds)
    if not (labelled or is_end) and are_counts and is_fractional(rows, 0) and rise(starts):
        if 0 in seconds and {*seconds, *thirds} == {0, 1}:
            advice = "to name them, give " + option("columns")
            document.notes.append(hinted("left out its columns of 0 and 1", advice))
            return Guess(("time", *["-"] * (times - 1)), path_label(document, *_POINTS) or "Event")
        columns = ("time", "label", "Bar") if times == 3 else ("time", "label")
        is_beat = count_beats([row.cell(1) for row in rows])
        if times == 3 and not (is_beat or path_label(document, "Beat", "Downbeat")):
            raise Undecided("two columns hold whole numbers", "time,label,-", "time,-,label")
        return Guess(columns, path_label(document, *_POINTS) or ("Beat" if is_beat else "Event"))
    if times == 3 and lasts:
        return Guess(("start", "label", "duration"), _of_values(document, seconds, "Segment"))
    if not labelled and (is_quick or not rise(starts)):
        raise NoLabels("table of numbers with no header")
    raise Undecided(
        f"{times} columns hold numbers", "start,end,confidence,label", "start,-,duration,label"
    )


def _note_columns(
    document: Candidate, rows: list[Row], *, is_end: bool, labelled: bool
) -> tuple[str, ...]:
    """The first three columns, if they are a note's start, pitch, and end or duration."""
    seconds, thirds = column(rows, 1), column(rows, 2)
    is_said = bool(path_label(document, "Note", "Pitch"))

    def are_lengths(values: list[float]) -> bool:
        is_likely = not labelled and any(value % 1 for value in values)
        return 0 < median(values) < _LONGEST_NOTE and (is_said or is_likely)

    if is_end:
        return ("start", "end", "label") if is_said and not labelled and are_pitches(thirds) else ()
    if are_pitches(seconds) and are_lengths(thirds):
        return "start", "label", "duration"
    if are_pitches(thirds) and are_lengths(seconds) and not labelled:
        return "start", "duration", "label"
    return ()


def _pitch_frames(document: Candidate, rows: list[Row]) -> Guess | None:
    """A pitch and its confidence at each time; or where the path says so, several pitches."""
    width, thirds = max(row.filled for row in rows), column(rows, 2)
    if not are_pitches(column(rows, 1)):
        return None
    if width == 3 and all(0 <= value <= 1 for value in thirds):
        is_step = len(set(thirds)) == 1
        return Guess(("boundary", "label", "-" if is_step else "confidence"), "Pitch")
    voices = (value for at in range(1, width) for value in column(rows, at))
    if path_label(document, "Pitch") and are_pitches([*voices]):
        return Guess(("boundary", *["Pitch"] * (width - 1)), "Pitch")
    return None


def _follow_values(values: list[float], starts: list[float], ends: list[float]) -> bool:
    """Whether the last two of three columns are the intervals."""
    if not (rise(starts) and come_after(starts, ends) and are_tiled(starts, ends)):
        return False
    touch = all(end == after > 0 for end, after in zip(ends, starts[1:], strict=False))
    return not rise(values) or (touch and len(set(starts)) == len(starts))


def _refuse_pairs(rows: list[Row]) -> None:
    """``0,10`` and ``10,25`` may be two times with decimal commas, or two intervals."""
    if all(COMMA_PAIR.fullmatch(row.cells[0]) and row.filled == 1 for row in rows):
        pairs = [row.cells[0].split(",") for row in rows]
        ends = [(float(start), float(end)) for start, end in pairs if end[0] != "0"]
        if len(ends) == len(rows) and all(a < b <= c for (a, b), (c, _) in pairwise(ends)):
            raise Undecided("the commas may be decimal or separate columns", "time", "start,end")


def _of_intervals(document: Candidate, rows: list[Row]) -> str:
    """Event lists are in no order; label tracks run from start to end."""
    starts = [start for row in rows if (start := number_at(row, 0)) is not None]
    falls = sum(b < a for a, b in pairwise(starts))
    shuffled = falls >= FEWEST and len(starts) - falls < len(starts) * MOST
    said = path_label(document, "Event", "Lyrics", "Phoneme", "Syllable")
    return said or ("Event" if shuffled else "Segment")


def _of_values(document: Candidate, values: list[float], default: str = "Event") -> str:
    """The label of numbers: the path's, if they are in its range."""
    if path_label(document, "Tempo") and _SLOWEST_TEMPO <= median(values) <= _FASTEST_TEMPO:
        return "Tempo"
    if (label := path_label(document, "Pitch", "Note")) and are_pitches(values):
        return label
    return (path_label(document, *_POINTS) if default == "Event" else None) or default


def _named_by_path(document: Candidate) -> str | None:
    """``loudness`` of ``take5.loudness.txt``."""
    words = document.name.split(".")[1:-1]
    return words[-1] if words and words[-1].replace("-", "").replace("_", "").isalpha() else None
