"""The three-way merge of a piece's fields, which git, imports, the web app and undo all use.

Each side has removed some of the common ancestor's fields and added others. All those changes are
made, except where the two sides give different answers about one thing:

- both add a value for the whole piece, or for the same time;
- both take away one field, and what they put in its place differs.

Different labels and different annotators never conflict. Nor do different values of a label that
has several at once, as instruments do.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from musicdb.annotations.annotators import author
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.vocabulary import describe
from musicdb.labels.times import SLIVER, LabelOf, is_point

SAME_MOMENT = 0.05
"""Points that are no more seconds apart mark one event."""

_all_but_label = attrgetter(
    "value", "start", "end", "comment", "annotator", "confidence", "quoted_parts"
)

Key = tuple[Hashable, int]
"""What a field says, and how many equal ones come before it."""

_Link = tuple[Key, Key]


class FieldConflict(NamedTuple):
    """The fields about one thing that only each side has, and the ancestor's that they changed."""

    ours: list[Field]
    theirs: list[Field]
    base: list[Field]

    @property
    def field(self) -> Field:
        """One of them, for its label and annotator."""
        return (self.ours or self.theirs)[0]


class Merged(NamedTuple):
    """``fields`` have the changes of both sides, and nothing that is in the ``conflicts``."""

    fields: list[Field]
    conflicts: list[FieldConflict]


def merge(
    base: Sequence[Field],
    ours: Sequence[Field],
    theirs: Sequence[Field],
    *,
    label_of: LabelOf = describe,
) -> Merged:
    """The fields keep the order of ``ours``, and those that only ``theirs`` has follow."""
    old, mine, other = versions = [numbered(fields) for fields in (base, ours, theirs)]
    groups: dict[tuple[str, str], list[dict[Key, Field]]] = defaultdict(lambda: [{}, {}, {}])
    for at, version in enumerate(versions):
        for key, field in version.items():
            groups[field.key, author(field)][at][key] = field
    conflicts, disputed = [], set[Key]()
    for (label, _), (before, left, right) in groups.items():
        if before.keys() != left.keys() != right.keys() != before.keys():
            for keys in _conflicts(before, left, right, label_of(label).kind == "list"):
                disputed.update(keys)
                conflicts.append(
                    FieldConflict(
                        [mine[key] for key in keys if key in mine and key not in other],
                        [other[key] for key in keys if key in other and key not in mine],
                        [old[key] for key in keys if key in old],
                    )
                )
    fields = [
        field
        for key, field in (mine | {k: f for k, f in other.items() if k not in mine}).items()
        if (key in mine and key in other) or not (key in old or key in disputed)
    ]
    return Merged(fields, conflicts)


def content(field: Field) -> Hashable:
    """Equal for fields that say the same, however their labels are spelled."""
    return field.key, _all_but_label(field)


def numbered(fields: Iterable[Field]) -> dict[Key, Field]:
    found, counts = {}, Counter[Hashable]()
    for field in fields:
        own = content(field)
        found[own, counts[own]] = field
        counts[own] += 1
    return found


def without(fields: Sequence[Field], others: Sequence[Field]) -> list[Field]:
    """``fields`` less one for each of the ``others`` that is equal to it."""
    starts = {f.start for f in fields} & {f.start for f in others}
    left, kept = Counter(content(f) for f in others if f.start in starts), []
    for candidate in fields:
        if candidate.start in starts and left[key := content(candidate)] > 0:
            left[key] -= 1
        else:
            kept.append(candidate)
    return kept


def _conflicts(
    base: dict[Key, Field], ours: dict[Key, Field], theirs: dict[Key, Field], is_list: bool
) -> list[list[Key]]:
    """For one annotator's label, the keys of each conflict with all that hangs together with it."""
    every = base | ours | theirs
    only_ours, only_theirs = (
        {key: f for key, f in own.items() if key not in base and key not in other}
        for own, other in ((ours, theirs), (theirs, ours))
    )
    replacements = [link for side in (ours, theirs) for link in _replacements(base, side)]
    is_own = (only_ours | only_theirs).__contains__
    agreed = {old for new, old in replacements if not is_own(new)}
    links = [(new, old) for new, old in replacements if is_own(new) and old not in agreed]
    starts = [old for _, old in links if old not in ours and old not in theirs]
    moved = {new for new, _ in replacements}
    runs = _runs(ours, only_ours, moved), _runs(theirs, only_theirs, moved)
    rivals = [*_rivals(*runs, every, is_list or _holds_several_at_once(base.values()))]
    starts += [key for key, _ in rivals]
    if not starts:
        return []
    disputed = {key for pair in rivals for key in pair}
    for run in (*runs[0], *runs[1]):
        links += pairwise(run) if run[0] in disputed else ()
    place = {key: at for at, key in enumerate(every)}
    groups = _connected(starts, [*links, *rivals])
    return [sorted(keys, key=lambda k: (every[k].span or (), place[k])) for keys in groups]


def _replacements(base: dict[Key, Field], side: dict[Key, Field]) -> Iterator[_Link]:
    """Each field that a side has added, with those of the ancestor whose place it takes."""
    added = {key: field for key, field in side.items() if key not in base}
    removed = {key: field for key, field in base.items() if key not in side}
    whole = [key for key, field in removed.items() if not field.span]
    same_value = {fold(removed[key].value): [key] for key in whole}
    for key, field in added.items():
        if not field.span:
            yield from ((key, old) for old in same_value.get(fold(field.value), whole))
    yield from _overlaps(_intervals(added), _intervals(removed))
    # A point has moved from the nearest one of the ancestor, if that has gone.
    points = sorted(
        (f.start or 0.0, at, key) for at, (key, f) in enumerate(base.items()) if is_point(f)
    )
    gone = [point for point in points if point[2] in removed]
    kept = [point[0] for point in points if point[2] not in removed]
    for key, field in added.items() if gone else ():
        if is_point(field):
            time = field.start or 0.0
            at = bisect_left(gone, (time,))
            near, _, old = min(gone[max(0, at - 1) : at + 1], key=lambda p: abs(p[0] - time))
            if (
                bisect_left(kept, near) == bisect_left(kept, time)
                or abs(near - time) <= SAME_MOMENT
            ):
                yield key, old


def _runs(side: dict[Key, Field], own: dict[Key, Field], moved: set[Key]) -> list[list[Key]]:
    """A side's ``own`` additions: each alone, but new points in a row together.

    Two tappings of one passage may share no instant, and are still two answers about it.
    """
    points = sorted((k for k, f in side.items() if is_point(f)), key=lambda k: side[k].start or 0)
    new = {key for key in points if key in own and key not in moved}
    rows = [[*keys] for is_new, keys in groupby(points, new.__contains__) if is_new]
    return rows + [[key] for key in own if key not in new]


def _rivals(
    ours: list[list[Key]], theirs: list[list[Key]], every: dict[Key, Field], several: bool
) -> Iterator[_Link]:
    """The pairs of runs that are about one time. If ``several`` hold at once, of one value too."""
    extents: dict[Hashable, list[dict[Key, tuple[float, float]]]] = defaultdict(lambda: [{}, {}])
    for at, runs in enumerate((ours, theirs)):
        for run in [[key] for own in runs for key in own] if several else runs:
            first, last = every[run[0]], every[run[-1]]
            start, end = first.start or 0.0, last.end or last.start or 0.0
            if is_point(first):
                start, end = start - SAME_MOMENT / 2 - 1e-9, end + SAME_MOMENT / 2
            kind = first.span is None, several and fold(first.value)
            extents[kind][at][run[0]] = (start, end) if first.span else (0.0, math.inf)
    for pair in extents.values():
        yield from _overlaps(*pair)


def _holds_several_at_once(fields: Iterable[Field]) -> bool:
    """Whether it is usual for the fields to overlap, as notes and separate tags do."""
    spans = sorted(field.span or (-2.0, -1.0) for field in fields)
    overlaps = sum(a[0] == b[0] or a[1] - b[0] > SLIVER for a, b in pairwise(spans))
    return 4 * overlaps > len(spans)


def _intervals(fields: dict[Key, Field]) -> dict[Key, tuple[float, float]]:
    return {key: f.span for key, f in fields.items() if f.span and not is_point(f)}


def _overlaps(
    first: dict[Key, tuple[float, float]], second: dict[Key, tuple[float, float]]
) -> Iterator[_Link]:
    """Each of the first with each of the second that it overlaps. To touch is not enough."""
    events = [
        (*span, at, key) for at, own in enumerate((first, second)) for key, span in own.items()
    ]
    open_: list[list[tuple[float, Key]]] = [[], []]
    for start, end, side, key in sorted(events, key=lambda event: event[:3]):
        open_[1 - side] = [own for own in open_[1 - side] if own[0] > start]
        yield from ((other, key) if side else (key, other) for _, other in open_[1 - side])
        open_[side].append((end, key))


def _connected(starts: Iterable[Key], links: Iterable[_Link]) -> Iterator[list[Key]]:
    neighbours, seen = defaultdict(list), set[Key]()
    for first, second in links:
        neighbours[first].append(second)
        neighbours[second].append(first)
    for start in starts:
        if start not in seen:
            seen.add(start)
            group = [start]
            for key in group:  # it grows
                group += (new := [*{*neighbours[key]} - seen])
                seen.update(new)
            yield group
