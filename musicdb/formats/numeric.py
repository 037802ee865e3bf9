"""What columns of numbers are, by how they run."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from itertools import pairwise
from statistics import median

from musicdb.annotations.numbers import parse_number
from musicdb.formats.spreadsheets.rows import SAMPLE, Row

Numbers = Sequence[float]

MOST = 0.8
"""The share of a column that must agree. Real files have slips, and marks such as `N`."""
SLIPS = 0.1
"""The share of rows that mistakes explain. What is more frequent is meant."""
FEWEST = 3
"""Two rows or names may agree by chance."""
SHORT_RUN = 6
"""Fewer rows show no grid or cycle: these are two bars of a waltz."""
LONG_RUN = 20
"""So many rows are a series, and no handful of values or boundaries."""
MOST_COLUMNS = 5
"""No label track has so many columns of numbers; a table of features does."""
MOST_MEASURES = 24
"""More numbers than a profile of the 24 keys are features, and no labels."""
LONGEST_HOP = 0.1
"""Seconds. An analysis has frames at least this often, and music has no beats so fast."""
TOUCHING = 0.01
"""Seconds by which an end misses the next start, if times have two decimals."""
ROUNDING = 0.0011
"""Seconds by which a step is off, if times are written to the millisecond."""
_JITTER = 0.02
"""The share by which a step of a grid may be off. Played beats vary more."""
_RECURRENCE = 4
"""Values that occur so often on average are classes, and no times or words."""
_FAR_FACTOR, _FAR_SECONDS = 1.5, 5
"""Another edit of the same music may be half as long again, and a short clip gains a tail."""
LOWEST_PITCH, _HIGHEST_PITCH = 20, 5000
"""The range of a piano and a little more, in hertz and in MIDI numbers alike."""
COMMA_PAIR = re.compile(r"[0-9]+,[0-9]+")
"""One number with a decimal comma, or two whole ones."""


def number_at(row: Row, at: int) -> float | None:
    cell = row.cell(at)
    return parse_number(cell, measure=True) if cell[-1:] != "." else None


def column(rows: Sequence[Row], at: int) -> list[float]:
    return [number_at(row, at) or 0.0 for row in rows]


def is_fractional(rows: Sequence[Row], at: int) -> bool:
    """Whether any cell is written with more than digits."""
    return any(not row.cell(at).isdigit() for row in rows)


def mostly(truths: Sequence[bool]) -> bool:
    count = sum(truths)
    return count >= max(len(truths) * MOST, 1) or count == len(truths) - 1 >= 2 or not truths


def is_majority(count: float, total: float) -> bool:
    """More than half decide between two readings. A few odd rows neither make one nor undo it."""
    return count * 2 > total


def is_half(count: float, total: float) -> bool:
    """At least half, where one of two is enough: a row below a header, or a file of a pair."""
    return count * 2 >= total


def are_slips(count: int, total: int) -> bool:
    return count <= total * SLIPS


def recur(values: Sequence[Hashable]) -> bool:
    return len(set(values)) * _RECURRENCE <= len(values)


def is_frame_hop(hop: float | None) -> bool:
    return hop is not None and round(hop, 6) <= LONGEST_HOP


def time_columns(rows: Sequence[Row]) -> tuple[int, int]:
    """Where the run of columns that hold numbers starts, and how long it is, up to a limit."""
    rows = [row for row in rows[:SAMPLE] if row.filled and row.cells[0] != "\\"]
    for first in range(3):
        timed = [row for row in rows if number_at(row, first) is not None]
        listed = [row for row in rows if not first or row.filled > first]
        if timed and is_half(len(timed), len(listed)):
            count = 1
            while count < MOST_COLUMNS and mostly(
                [number_at(r, first + count) is not None for r in timed]
            ):
                count += 1
            if count > 1 or not first:
                return first, count
    return 0, 0


def rise(times: Numbers) -> bool:
    """Whether they can be the times of a list in order. A slip or two do not speak against it."""
    falls = sum(b < a for a, b in pairwise(times))
    return are_slips(falls, len(times)) and not (times and recur(times))


def come_after(starts: Numbers, ends: Numbers) -> bool:
    late = sum(end < start for start, end in zip(starts, ends, strict=True))
    return late <= 1 or are_slips(late, len(starts))


def are_ends(starts: Numbers, ends: Numbers) -> bool:
    """Whether they come after their starts, and not all so far after that they must be values."""
    if len(starts) < 2 or not come_after(starts, ends):
        return come_after(starts, ends)
    lengths = [end - start for start, end in zip(starts, ends, strict=True)]
    spread = max(starts) - min(starts)
    return not spread or not is_far(median(lengths), spread) or min(ends) <= max(starts)


def are_tiled(starts: Numbers, ends: Numbers) -> bool:
    return mostly([end <= after + TOUCHING for end, after in zip(ends, starts[1:], strict=False)])


def hop_of(times: Numbers) -> float | None:
    """The step between times that lie on an even grid."""
    steps = [b - a for a, b in pairwise(times)]
    if len(steps) < 2 or (hop := median(steps)) <= 0:
        return None
    return hop if mostly([abs(step - hop) <= slack_of(hop) for step in steps]) else None


def slack_of(hop: float) -> float:
    """How far a step of a grid may be off."""
    return max(hop * _JITTER, ROUNDING)


def is_far(time: float, length: float) -> bool:
    """Whether a time is too far past the end for a longer edit of the same music to explain it."""
    return time > length * _FAR_FACTOR + _FAR_SECONDS


def are_pitches(values: Numbers) -> bool:
    """Hertz or MIDI numbers; zero or less is no pitch."""
    voiced = [value for value in values if value > 0]
    return bool(voiced) and mostly([LOWEST_PITCH <= value <= _HIGHEST_PITCH for value in voiced])


def count_beats(cells: Sequence[str]) -> bool:
    """Whether they run 1, 2, 3, 1, 2, 3 through bars, also as ``bar.beat``."""
    counts = [cell.partition(".")[2].strip("0") or cell.partition(".")[0] for cell in cells]
    if len(counts) < SHORT_RUN or not all(n.isdecimal() and len(n) <= 2 for n in counts):
        return False
    steps = list(pairwise(map(int, counts)))
    return any(b == 1 < a for a, b in steps) and mostly(
        [b == a + 1 or b == 1 < a for a, b in steps]
    )
