"""Cut opinions into the units that are compared: pieces or seconds, and for tags each tag."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from musicdb.agreement.opinions import AnnotatedPiece, Opinions
from musicdb.annotations.field import MARK, Field
from musicdb.annotations.spans import Span
from musicdb.annotations.vocabulary import Label, describe
from musicdb.labels.kinds import amount

_ANNOTATED = "\n"  # holds wherever an annotator has listened, and is no value of theirs
_ON, _OFF = frozenset(["on"]), frozenset(["off"])


class Item(NamedTuple):
    """The values that each annotator gave a piece, or ``number`` of its seconds."""

    id: str
    values: dict[str, frozenset[str]]
    number: int = 1


class Unit(NamedTuple):
    """One value from each annotator who has one. It stands for ``number`` like units."""

    id: str
    values: Mapping[str, Hashable]
    number: int


def is_timed(opinions: Opinions) -> bool:
    """Genres and lists of instruments are of the piece, whichever excerpt was heard."""
    is_of_piece = opinions.label.kind in ("path", "list", "text")
    return bool(opinions.off) or (opinions.kind.time != "whole" and not is_of_piece)


def items_of(opinions: Opinions, *, by_second: bool) -> list[Item]:
    def values(field: Field) -> list[str]:
        if opinions.off:
            return list(_OFF if field.key == opinions.off.key else _ON)
        if describe(field.label).kind == "timed":  # a built-in mark, whose value says nothing
            return [MARK]
        is_bare_mark = by_second and not field.value
        return opinions.values(field) or ([MARK] if is_bare_mark else [])

    items: list[Item] = []
    for annotated in opinions.pieces:
        by_annotator = {
            name: [(f, values(f)) for f in own] for name, own in annotated.fields.items()
        }
        if by_second:
            items += _seconds(annotated, by_annotator)
        else:
            sets = {
                name: frozenset(v for _, vs in own for v in vs)
                for name, own in by_annotator.items()
            }
            items.append(Item(annotated.piece.id, sets))
    return items


def _seconds(
    annotated: AnnotatedPiece, by_annotator: Mapping[str, list[tuple[Field, list[str]]]]
) -> Iterator[Item]:
    """Runs of seconds in which nothing changes. They lack whoever has not annotated them."""
    ends = (field.end or 0.0 for own in by_annotator.values() for field, _ in own)
    total = max(1, math.ceil((annotated.piece.length or max(ends, default=0.0)) - 0.5))
    changes: dict[int, list[tuple[str, str, int]]] = defaultdict(list, {0: [], total: []})
    for name, own in by_annotator.items():
        covered = [(span, [_ANNOTATED]) for span in annotated.opinions[name].own_time]
        for span, values in (*covered, *((field.span, values) for field, values in own)):
            first, after = _covered(span, total)
            changes[first] += [(name, value, 1) for value in values]
            changes[after] += [(name, value, -1) for value in values]
    holding = {name: Counter[str]() for name in by_annotator}
    for start, end in pairwise(sorted(changes)):
        for name, value, step in changes[start]:
            holding[name][value] += step
            if not holding[name][value]:
                del holding[name][value]
        there = {name: frozenset(own) - {_ANNOTATED} for name, own in holding.items() if own}
        yield Item(annotated.piece.id, there, end - start)


def _covered(span: Span | None, total: int) -> tuple[int, int]:
    """The seconds whose middle a field covers. A brief one between two middles takes the nearer."""

    start, end = span or (0.0, math.inf)
    end = min(end, max(start, total))
    first, after = math.ceil(start - 0.5), math.ceil(end - 0.5)
    if first == after:
        first = int((start + end) / 2)
        first -= first == total
        after = first + 1
    return min(first, total), min(after, total)


def numbers_of(items: Iterable[Item], label: Label) -> dict[str, float]:
    """What each value amounts to."""
    values = {value for item in items for own in item.values.values() for value in own}
    return {value: found.in_base_unit.number for value in values if (found := amount(label, value))}


def as_classes(items: Iterable[Item], *, counts_none: bool) -> list[Unit]:
    """Several values at once are a class of their own. So is none, if it ``counts``."""
    return [
        Unit(piece, {name: own for name, own in values.items() if own or counts_none}, number)
        for piece, values, number in items
    ]


def as_presence(items: list[Item], opinions: Opinions) -> list[Unit]:
    """Time marked neither on nor off, or both, is missing; unless one never marks the off time."""
    assert opinions.off is not None
    on, off = opinions.label.name, opinions.off.name
    every = [pair for annotated in opinions.pieces for pair in annotated.fields.items()]
    thorough = {name for name, own in every if any(f.key == opinions.off.key for f in own)}
    if others := sorted({name for name, _ in every} - thorough):
        who = ", ".join(others[:5]) + (", …" if len(others) > 5 else "")
        opinions.notes.append(f"no {off} from {who}: the time outside their {on} counts as off")
    units = []
    silent = {
        (j.piece.id, name) for j in opinions.pieces for name, own in j.fields.items() if not own
    }
    for piece, values, number in items:
        sides = {
            name: own if name in thorough and (piece, name) not in silent else own or _OFF
            for name, own in values.items()
        }
        units.append(Unit(piece, {n: own for n, own in sides.items() if len(own) == 1}, number))
    if lost := sum(unit.number for unit in units if len(unit.values) < 2):
        opinions.notes.append(f"left out {lost:,} s that no two have marked either {on} or {off}")
    return units


def as_ratings(items: Iterable[Item], numbers: Mapping[str, float]) -> list[Unit]:
    """Several numbers at once count as their mean."""

    def mean(own: frozenset[str]) -> float:
        return fmean(numbers[value] for value in own if value in numbers)

    return [
        Unit(
            piece,
            {name: mean(own) for name, own in values.items() if any(v in numbers for v in own)},
            number,
        )
        for piece, values, number in items
    ]


def as_tags(items: list[Item]) -> list[Unit]:
    """A yes or no for each tag that anyone has used on any of the pieces."""
    used = [frozenset().union(*item.values.values()) for item in items]
    vocabulary = len(frozenset().union(*used))
    units = []
    for (piece, values, number), tags in zip(items, used, strict=True):
        for tag in sorted(tags):
            units.append(Unit(piece, {name: tag in own for name, own in values.items()}, number))
        if unused := vocabulary - len(tags):
            units.append(Unit(piece, dict.fromkeys(values, False), number * unused))
    return units


def are_answers(opinions: Opinions) -> bool:
    """Whether each field answers if its tag holds, with a confidence of 0 or 1, as in OpenMIC."""
    own = (fields for annotated in opinions.pieces for fields in annotated.fields.values())
    return {field.confidence for fields in own for field in fields} == {0, 1}


def as_answers(opinions: Opinions) -> list[Unit]:
    """A tag that an annotator was not asked about is a missing value."""
    units = []
    for annotated in opinions.pieces:
        answers: dict[str, dict[str, bool]] = defaultdict(dict)
        for name, own in annotated.fields.items():
            for field in own:
                for tag in opinions.values(field):
                    answers[tag][name] = bool(field.confidence)
        units += [Unit(annotated.piece.id, values, 1) for values in answers.values()]
    return units
