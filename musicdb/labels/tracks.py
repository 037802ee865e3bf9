"""Whether the timed fields of two files are one track or two opinions, and what to call those."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from itertools import takewhile
from pathlib import PurePath

from musicdb.annotations.field import MARK, Field
from musicdb.annotations.meaning import identity
from musicdb.annotations.spans import Span, intersect, total, unite
from musicdb.annotations.vocabulary import Label
from musicdb.labels.curves import PackedCurve, unpacked
from musicdb.labels.times import is_point

ROUNDING = 0.0051
"""Seconds by which a time moves when it is written with two decimals."""

_SEPARATORS = re.compile(r"([._ -]+)")


def originals(
    label: Label, track: Sequence[Field], copy: Sequence[Field], *, may_lack: bool = False
) -> list[int] | None:
    """For each field of ``copy``, its place in ``track``; or None if they are different tracks.

    A copy that ``may_lack`` fields has more than half of them.
    """
    if not any(isinstance(field, PackedCurve) for field in (*track, *copy)):
        is_as_long = len(copy) == len(track) or (may_lack and len(copy) * 2 > len(track))
        return _matched(label, track, copy) if is_as_long else None
    if len(track) == len(copy) and all(map(_is_same_curve, track, copy)):
        return list(range(len(copy)))
    if all(isinstance(field, PackedCurve) for field in (*track, *copy)):
        return None
    is_same = originals(label, unpacked(track), unpacked(copy), may_lack=may_lack) is not None
    return [0] * len(copy) if is_same else None


def detail(track: Sequence[Field]) -> tuple[bool, bool, bool, int]:
    """Greater for the copy that says more: who made it, values, ends, and more decimals."""
    return (
        track[0].annotator is not None,
        any(field.value != MARK for field in track),
        not all(map(is_point, track)),
        sum(len(f.data) if isinstance(f, PackedCurve) else len(repr(f.start)) for f in track),
    )


def goes_over(ours: Sequence[Field], theirs: Sequence[Field]) -> bool:
    """Whether our fields annotate at least half of their track again, and do not just add to it."""
    whole = _time_of(theirs)
    is_as_long = total(intersect(_time_of(ours), whole)) * 2 >= total(whole) > 0
    is_single = len(ours) == 1 and not isinstance(ours[0], PackedCurve)
    is_sparse = all(map(is_point, theirs)) and len(ours) * 2 < len(theirs)
    return is_as_long and not is_single and not is_sparse


def names_of(files: Sequence[PurePath]) -> list[str]:
    """What tells these files apart: their folders, else the words of their names, else all.

    It leaves out the piece's own name, so that one source has one name in every piece.
    """
    folders = ["/".join(own) for own in _differing([[*file.parent.parts] for file in files])]
    words = ["".join(own) for own in _differing([_SEPARATORS.split(f.name) for f in files])]
    words = [own.strip("._ -") or f.suffix[1:] for own, f in zip(words, files, strict=True)]
    folders = [own or file.parent.name for own, file in zip(folders, files, strict=True)]
    both = [f"{folder}/{word}" for folder, word in zip(folders, words, strict=True)]
    distinct = (names for names in (folders, words, both) if len({*names} - {""}) == len(files))
    return [" ".join(name.replace("{", "(").split()) for name in next(distinct, map(str, files))]


def _differing(lists: list[list[str]]) -> list[list[str]]:
    """Each list less the start and the end that all share."""
    for _ in range(2):
        shared = sum(1 for _ in takewhile(lambda at: len({*at}) == 1, zip(*lists, strict=False)))
        lists = [own[shared:][::-1] for own in lists]
    return lists


def _matched(label: Label, track: Sequence[Field], copy: Sequence[Field]) -> list[int] | None:
    order = sorted(range(len(track)), key=lambda at: track[at].start or 0.0)
    starts = [track[at].start or 0.0 for at in order]
    last = max(field.start or 0.0 for field in copy)
    places: dict[int, None] = {}
    for field in copy:
        start = field.start or 0.0
        near = order[bisect_left(starts, start - ROUNDING) : bisect_right(starts, start + ROUNDING)]
        is_open = start == last and len(copy) > 2  # a list of boundaries does not say where it ends
        alike = (
            at
            for at in near
            if at not in places
            and (is_open or _end_alike(track[at], field))
            and _is_same_value(label, track[at].value, field.value)
        )
        if (place := next(alike, None)) is None:
            return None
        places[place] = None
    return [*places]


def _end_alike(a: Field, b: Field) -> bool:
    """An end that is a rounded start and a rounded duration can be twice as far off."""
    return is_point(a) or is_point(b) or abs((a.end or 0.0) - (b.end or 0.0)) <= 2 * ROUNDING


def _time_of(track: Sequence[Field]) -> list[Span]:
    """Points count from the first to the last."""
    spans = [field.span or (0.0, 0.0) for field in track]
    return unite([(min(spans)[0], max(spans)[0])] if all(map(is_point, track)) else spans)


def _is_same_value(label: Label, a: str, b: str) -> bool:
    return a == b or MARK in (a, b) or identity(label, a) == identity(label, b) or _rounds_to(a, b)


def _rounds_to(first: str, second: str) -> bool:
    """Whether they differ by no more than half a step of the shorter one's last decimal."""
    try:
        numbers = [Decimal(first), Decimal(second)]
        place = max(int(number.as_tuple().exponent) for number in numbers)
        return bool(abs(numbers[0] - numbers[1]) * 2 <= (Decimal(10) ** place if place < 0 else 0))
    except (InvalidOperation, ValueError, ArithmeticError):
        return False


def _is_same_curve(first: Field, second: Field) -> bool:
    """Frame by frame, since rounding can make neighbours equal, and so one field."""
    if first.value == second.value:
        return True
    if not (isinstance(first, PackedCurve) and isinstance(second, PackedCurve)):
        return False
    a, b = first.frames, second.frames
    if a.voiced.sum() != b.voiced.sum():
        return False
    if abs(a.starts[a.voiced] - b.starts[b.voiced]).max() > ROUNDING:
        return False
    step = 10.0 ** -min(a.decimals, b.decimals)
    return bool(abs(a.values[a.voiced] - b.values[b.voiced]).max() <= step * 0.501)
