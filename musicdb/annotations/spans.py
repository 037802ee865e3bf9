"""Sets of time: sorted lists of ``(start, end)`` in seconds that neither touch nor overlap."""

from __future__ import annotations

from collections.abc import Iterable

Span = tuple[float, float]


def unite(spans: Iterable[Span]) -> list[Span]:
    """The time that any of ``spans`` covers. A point covers none."""
    united: list[Span] = []
    for start, end in sorted(spans):
        if end <= start:
            continue
        if united and start <= united[-1][1]:
            united[-1] = (united[-1][0], max(end, united[-1][1]))
        else:
            united.append((start, end))
    return united


def intersect(first: list[Span], second: list[Span]) -> list[Span]:
    """The time in both sets."""
    shared: list[Span] = []
    i = j = 0
    while i < len(first) and j < len(second):
        start, end = max(first[i][0], second[j][0]), min(first[i][1], second[j][1])
        if start < end:
            shared.append((start, end))
        if first[i][1] < second[j][1]:
            i += 1
        else:
            j += 1
    return shared


def complement(spans: list[Span], length: float) -> list[Span]:
    """The time from 0 to ``length`` that is not in the set."""
    starts = [0.0, *(end for _, end in spans)]
    ends = [*(min(start, length) for start, _ in spans), length]
    return [(start, end) for start, end in zip(starts, ends, strict=True) if start < end]


def total(spans: Iterable[Span]) -> float:
    """Seconds in the set, to the nanosecond, so that 0.3 - 0.1 equals 0.2."""
    return round(sum(end - start for start, end in spans), 9)


def first_seconds(spans: Iterable[Span], seconds: float) -> list[Span]:
    """The set's time up to where ``seconds`` of it have passed."""
    kept = []
    for start, end in spans:
        if seconds > 0:
            kept.append((start, min(end, start + seconds)))
        seconds -= end - start
    return kept
