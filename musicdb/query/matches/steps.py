"""A label's fields as steps in time: neighbours that are equal in what is asked for are one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from musicdb.annotations.chords import Chord
from musicdb.annotations.field import Field
from musicdb.annotations.keys import Key as MusicalKey
from musicdb.annotations.spans import Span
from musicdb.labels.numerals import Tonics, harmony_of
from musicdb.labels.times import ALWAYS
from musicdb.query.matches.algebra import Match, span_of
from musicdb.query.matches.reader import Batch, Key, Leaf, Reader
from musicdb.query.subjects import Subject
from musicdb.query.syntax.nodes import ARROW
from musicdb.query.value_names import Naming

FULL_DEPTH = 99

Named = dict[Key, list[tuple[str | None, Match]]]
"""Each piece's fields in order, each with its name, or None if it lacks the part asked for."""

Track = Callable[[Batch], Named]


class Step(NamedTuple):
    name: str | None
    fields: list[Match]


def values(subject: Subject, leaf: Leaf, level: int | None) -> Track:
    """The fields of exactly the subject's label, named as their groups are."""

    @lru_cache(maxsize=1)
    def names(reader: Reader) -> Callable[[int | str], tuple[bool, str | None]]:
        naming = Naming(reader.store.definitions, subject, level)

        @cache
        def name(what: int | str) -> tuple[bool, str | None]:
            field = Field(subject.label.name, what) if isinstance(what, str) else reader.field(what)
            return field.key == subject.label.key, ", ".join(
                naming.names_of(subject, field)
            ) or None

        return name

    def read(batch: Batch) -> Named:
        name = names(batch.reader)
        return {
            key: [(found[1], match) for match in matches if (found := name(match[2]))[0]]
            for key, matches in batch.read(leaf).items()
        }

    return read


def numerals(chords: Leaf, keys: Leaf) -> Track:
    def read(batch: Batch) -> Named:
        @cache
        def harmony(what: int | str) -> MusicalKey | Chord | None:
            field = batch.reader.field(what) if isinstance(what, int) else Field("", what)
            return harmony_of(batch.reader.store.definitions.label(field.label), field.value)

        tonics = {
            row: Tonics(((start, end), harmony(what), who) for start, end, what, who in matches)
            for row, matches in batch.pooled.read(keys).items()
        }
        named = {}
        for key, matches in batch.read(chords).items():
            own = tonics.get(key[0] if isinstance(key, tuple) else key) or Tonics(())
            named[key] = [(own.numeral(harmony(m[2]), span_of(m), m[3]), m) for m in matches]
        return named

    return read


def steps_of(fields: list[tuple[str | None, Match]]) -> list[Step]:
    """A field that holds for the whole piece has no place among them."""
    timed = (pair for pair in fields if span_of(pair[1]) != ALWAYS)
    return [Step(name, [match for _, match in own]) for name, own in groupby(timed, itemgetter(0))]


def runs(steps: Sequence[Step], size: int) -> Iterator[Sequence[Step]]:
    return (steps[at : at + size] for at in range(len(steps) - size + 1))


def during(fields: list[tuple[str | None, Match]], span: Span) -> list[tuple[str | None, Match]]:
    """Those that share time with a span, cut to it. One of the whole piece is left out."""
    low, high = span
    return [
        (name, (max(start, low), min(end, high), what, who))
        for name, (start, end, what, who) in fields
        if start < high and (end > low or start == low) and (start, end) != ALWAYS
    ]


def span_of_run(run: Sequence[Step]) -> Span:
    return run[0].fields[0][0], max(match[1] for match in run[-1].fields)


def as_match(run: Sequence[Step], reader: Reader) -> Match:
    texts = (", ".join(dict.fromkeys(reader.text(m[2]) for m in step.fields)) for step in run)
    return *span_of_run(run), ARROW.join(texts), run[0].fields[0][3]
