"""The matches of one piece, and what the query language makes of them.

A list of matches is sorted by start and then by end. What holds for the whole piece, or for the
rest of it, ends at infinity until it is ``ended``. So it also holds at the piece's last instant.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from itertools import chain, pairwise
from math import inf
from operator import itemgetter

from musicdb.annotations.spans import Span, complement, unite

Match = tuple[float, float, int | str, str]
"""A start and an end; what matched, as the id of a stored value or as text; and its annotator."""

WHOLE: Match = (0.0, inf, "", "")
span_of = itemgetter(0, 1)


def cut(matches: list[Match], others: list[Match]) -> list[Match]:
    """``A and B``. A point counts from the start of B's time up to its end, or at a point of B."""
    time = unite(map(span_of, others))
    ends, points = [end for _, end in time], {start for start, end, _, _ in others if start == end}
    kept = []
    for match in matches:
        start, end, what, who = match
        at = bisect_right(ends, start)
        if start == end and (start in points or (at < len(time) and time[at][0] <= start)):
            kept.append(match)
        while start < end and at < len(time) and time[at][0] < end:
            kept.append((max(start, time[at][0]), min(end, ends[at]), what, who))
            at += 1
    return sorted(kept, key=span_of)


def either(lists: Iterable[list[Match]]) -> list[Match]:
    """``A or B``. A field that both match is one match."""
    return sorted(dict.fromkeys(chain.from_iterable(lists)), key=span_of)


def gaps(matches: list[Match], length: float) -> list[Match]:
    """``not A``."""
    time = [span for span in unite(map(span_of, matches)) if span[0] < length]
    return [(start, end, "", "") for start, end in complement(time, inf)]


def ended(matches: list[Match], length: float) -> list[Match]:
    """With what has no end of its own stopping at the piece's."""
    return [
        match if match[1] < inf else (match[0], length, match[2], match[3])
        for match in matches
        if match[1] < inf or match[0] < length or not match[0]
    ]


def selected(
    function: str, numbers: tuple[float, ...], matches: list[Match], length: float
) -> list[Match]:
    """``first``, ``last``, ``nth``, ``around`` or ``between``, of matches that are ``ended``."""
    if function == "around":
        before, after = numbers[0], numbers[-1]
        wider = (
            (max(0.0, round(a - before, 9)), min(round(b + after, 9), max(b, length)), what, who)
            for a, b, what, who in matches
        )
        return sorted(wider, key=span_of)
    number = int(numbers[0]) if numbers else 1
    if function == "between":
        edges = sorted({match[0]: match for match in reversed(matches)}.values())[::number]
        return [(a[0], b[0], a[2], a[3]) for a, b in pairwise(edges)]
    return matches[-1:] if function == "last" else matches[number - 1 : number]


def seconds(matches: list[Match], length: float) -> float:
    """The time that they cover within the piece. One of unknown length has none."""
    covered = reached = 0.0
    for start, end, _, _ in matches if length < inf else ():
        if end > length:
            end = length
        if end > reached:
            covered += end - (start if start > reached else reached) if end > start else 0.0
            reached = end
    return round(covered * 1e9) / 1e9  # to the nanosecond, and quicker than with digits


def within_piece(matches: list[Match], length: float, *, clip: bool = True) -> list[Match]:
    """As users get them. Without ``clip``, an interval may reach past the piece's end."""
    matches = ended(matches, length := length if length < inf else 0.0)
    if not clip:
        return matches
    return [
        match if match[1] <= length else (match[0], length, match[2], match[3])
        for match in matches
        if match[1] <= length or match[0] < length
    ]


def time_of(matches: Iterable[Match]) -> list[Span]:
    """The time that they cover, touching ones joined."""
    return unite(map(span_of, matches))
