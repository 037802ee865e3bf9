"""What columns of numbers are, by how they run."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from musicdb.annotations.numbers import parse_number
from musicdb.formats.rows import SAMPLE, Row

Numbers = Sequence[float]

MOST = 0.8
"""The share of a column that must agree. Real files have slips, and marks such as `N`."""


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


def time_columns(rows: Sequence[Row]) -> tuple[int, int]:
    """Where the run of columns that hold numbers starts, and how long it is, up to five."""
    rows = [row for row in rows[:SAMPLE] if row.filled and row.cells[0] != "\\"]
    for first in range(3):
        timed = [row for row in rows if number_at(row, first) is not None]
        listed = [row for row in rows if not first or row.filled > first]
        if timed and len(timed) * 2 >= len(listed):
            count = 1
            while count < 5 and mostly([number_at(r, first + count) is not None for r in timed]):
                count += 1
            if count > 1 or not first:
                return first, count
    return 0, 0


def rise(times: Numbers) -> bool:
    """Whether they can be the times of a list in order. A slip or two do not speak against it."""
    falls = sum(b < a for a, b in pairwise(times))
    return falls <= len(times) / 10 and (len(times) < 3 or len(set(times)) * 4 > len(times))


def come_after(starts: Numbers, ends: Numbers) -> bool:
    late = sum(end < start for start, end in zip(starts, ends, strict=True))
    return late <= max(1, len(starts) / 10)


def are_ends(starts: Numbers, ends: Numbers) -> bool:
    """Whether they come after their starts, and not all so far after that they must be values."""
    if len(starts) < 2 or not come_after(starts, ends):
        return come_after(starts, ends)
    lengths = [end - start for start, end in zip(starts, ends, strict=True)]
    spread = max(starts) - min(starts)
    return not spread or median(lengths) <= max(spread, 5) * 1.5 or min(ends) <= max(starts)


def are_tiled(starts: Numbers, ends: Numbers) -> bool:
    return mostly([end <= after + 0.01 for end, after in zip(ends, starts[1:], strict=False)])


def hop_of(times: Numbers) -> float | None:
    """The step between times that lie on an even grid."""
    steps = [b - a for a, b in pairwise(times)]
    if len(steps) < 2 or (hop := median(steps)) <= 0:
        return None
    return hop if mostly([abs(step - hop) <= slack_of(hop) for step in steps]) else None


def slack_of(hop: float) -> float:
    """How far a step may be off, as times are often written to the millisecond."""
    return max(hop / 50, 0.0011)


def is_far(time: float, length: float) -> bool:
    """Whether a time is too far past the end for a longer edit of the same music to explain it."""
    return time > length * 1.5 + 5


def are_pitches(values: Numbers) -> bool:
    """Hertz or MIDI numbers; zero or less is no pitch."""
    voiced = [value for value in values if value > 0]
    return bool(voiced) and mostly([20 <= value <= 5000 for value in voiced])


def count_beats(cells: Sequence[str]) -> bool:
    """Whether they run 1, 2, 3, 1, 2, 3 through bars, also as ``bar.beat``."""
    counts = [cell.partition(".")[2].strip("0") or cell.partition(".")[0] for cell in cells]
    if len(counts) < 6 or not all(count.isdecimal() and len(count) < 3 for count in counts):
        return False
    steps = list(pairwise(map(int, counts)))
    return any(b == 1 < a for a, b in steps) and mostly(
        [b == a + 1 or b == 1 < a for a, b in steps]
    )
