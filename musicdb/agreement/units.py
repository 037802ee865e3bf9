"""Cut opinions into the units that are compared: pieces or seconds, and for tags each tag."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from musicdb.agreement.opinions import Judged, Opinions
from musicdb.annotations.field import Field
from musicdb.annotations.meaning import meaning
from musicdb.annotations.vocabulary import Label, describe
from musicdb.formats.fields import MARK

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
    """A label that is not declared is timed if most of its fields hold for part of a piece."""
    if opinions.label.kind == "timed" or opinions.off:
        return True
    if opinions.label.kind in ("path", "list", "text"):
        return False
    partial = [
        field.span is not None and (field.span[0] > 1 or field.span[1] < (piece.length or 0) - 1)
        for piece, fields in opinions.judged
        for own in fields.values()
        for field in own
    ]
    return sum(partial) * 2 > len(partial)


def items_of(opinions: Opinions, *, by_second: bool) -> list[Item]:
    def values(judged: Judged, field: Field) -> list[str]:
        if opinions.off:
            return list(_OFF if field.key == opinions.off.key else _ON)
        if describe(field.label).kind == "timed":  # a built-in mark, whose value says nothing
            return [MARK]
        return opinions.values(judged.piece, field) or [MARK] * (by_second and not field.value)

    items: list[Item] = []
    for judged in opinions.judged:
        said = {name: [(f, values(judged, f)) for f in own] for name, own in judged.fields.items()}
        if by_second:
            items += _seconds(judged.piece.id, judged.piece.length or 0.0, said)
        else:
            sets = {name: frozenset(v for _, vs in own for v in vs) for name, own in said.items()}
            items.append(Item(judged.piece.id, sets))
    return items


def _seconds(
    piece: str, length: float, said: Mapping[str, list[tuple[Field, list[str]]]]
) -> Iterator[Item]:
    """Runs of seconds in which nothing changes."""
    ends = (field.end or 0.0 for own in said.values() for field, _ in own)
    total = max(1, math.ceil((length or max(ends)) - 0.5))
    changes: dict[int, list[tuple[str, str, int]]] = defaultdict(list, {0: [], total: []})
    for name, own in said.items():
        for field, values in own:
            first, after = _covered(field, total)
            changes[first] += [(name, value, 1) for value in values]
            changes[after] += [(name, value, -1) for value in values]
    holding = {name: Counter[str]() for name in said}
    for start, end in pairwise(sorted(changes)):
        for name, value, step in changes[start]:
            holding[name][value] += step
            if not holding[name][value]:
                del holding[name][value]
        yield Item(piece, {name: frozenset(own) for name, own in holding.items()}, end - start)


def _covered(field: Field, total: int) -> tuple[int, int]:
    """The seconds whose middle a field covers. A brief one between two middles takes the nearer."""

    start, end = field.span or (0.0, float(total))
    first, after = math.ceil(start - 0.5), math.ceil(end - 0.5)
    if first == after:
        first = int((start + end) / 2)
        first -= first == total
        after = first + 1
    return min(first, total), min(after, total)


def numbers_of(items: Iterable[Item], label: Label) -> dict[str, float] | None:
    """What each value amounts to, if all are amounts."""
    numbers = {}
    for value in {value for item in items for own in item.values.values() for value in own}:
        found = meaning(label, value)
        if not (found and found.measure):
            return None
        numbers[value] = found.measure.in_base_unit.number
    return numbers or None


def are_tags(items: Iterable[Item]) -> bool:
    """Whether an annotator gives several values at once in more than a tenth of the cases."""
    sizes = [(len(own), item.number) for item in items for own in item.values.values() if own]
    return sum(n for size, n in sizes if size > 1) * 10 > sum(n for _, n in sizes)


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
    every = [pair for judged in opinions.judged for pair in judged.fields.items()]
    thorough = {name for name, own in every if any(f.key == opinions.off.key for f in own)}
    if others := sorted({name for name, _ in every} - thorough):
        who = ", ".join(others[:5]) + ", …" * (len(others) > 5)
        opinions.notes.append(f"no {off} from {who}: the time outside their {on} counts as off")
    units = []
    for piece, values, number in items:
        sides = {name: own if name in thorough else own or _OFF for name, own in values.items()}
        units.append(Unit(piece, {n: own for n, own in sides.items() if len(own) == 1}, number))
    if lost := sum(unit.number for unit in units if len(unit.values) < 2):
        opinions.notes.append(f"left out {lost:,} s that no two have marked either {on} or {off}")
    return units


def as_ratings(items: Iterable[Item], numbers: Mapping[str, float]) -> list[Unit]:
    """Several numbers at once count as their mean."""

    def mean(own: frozenset[str]) -> float:
        return math.fsum(numbers[value] for value in own) / len(own)

    return [
        Unit(piece, {name: mean(own) for name, own in values.items() if own}, number)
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
    own = (fields for judged in opinions.judged for fields in judged.fields.values())
    return {field.confidence for fields in own for field in fields} == {0, 1}


def as_answers(opinions: Opinions) -> list[Unit]:
    """A tag that an annotator was not asked about is a missing value."""
    units = []
    for piece, fields in opinions.judged:
        answers: dict[str, dict[str, bool]] = defaultdict(dict)
        for name, own in fields.items():
            for field in own:
                for tag in opinions.values(piece, field):
                    answers[tag][name] = bool(field.confidence)
        units += [Unit(piece.id, values, 1) for values in answers.values()]
    return units
