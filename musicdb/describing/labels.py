"""The labels of the described pieces, and how their values are distributed."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median

from musicdb.annotations.annotators import is_predicted
from musicdb.annotations.field import MARK, Field
from musicdb.annotations.numbers import format_duration, format_number
from musicdb.annotations.spans import total, unite
from musicdb.annotations.syntax import quote
from musicdb.annotations.vocabulary import Label
from musicdb.describing.markdown import counted, plain, table
from musicdb.labels.curves import count_of, unpacked
from musicdb.labels.kinds import Kind
from musicdb.labels.reference import (
    Opinion,
    leading,
    majority,
    majority_tags,
    mean_rating,
    opinions,
)
from musicdb.labels.times import ALWAYS
from musicdb.query.groups import Grouping
from musicdb.query.kinds import kind_of
from musicdb.store.database import Store
from musicdb.store.pieces import Piece

_MOST_LABELS, _MOST_DISTRIBUTIONS, _MOST_PARTS = 200, 40, 10
_TIMES = {"whole": "whole piece", "intervals": "intervals", "points": "points", "curve": "curve"}


@dataclass(frozen=True, slots=True)
class LabelData:
    """A label, and the described ``pieces`` that have it, each with this label's fields alone."""

    label: Label
    grouping: Grouping
    kind: Kind
    pieces: list[Piece]

    @property
    def fields(self) -> Iterator[Field]:
        return (field for piece in self.pieces for field in piece.annotations)


def by_label(store: Store, pieces: Iterable[Piece]) -> list[LabelData]:
    """The labels that most pieces have come first."""
    found: dict[str, list[Piece]] = defaultdict(list)
    for piece in pieces:
        fields, coverage = defaultdict(list), defaultdict(list)
        for field in piece.annotations:
            fields[field.label].append(field)
        for field in piece.coverage:
            coverage[field.label].append(field)
        for name in fields | coverage:
            own, covered = tuple(fields[name]), tuple(coverage[name])
            found[name].append(Piece(piece.id, None, piece.length, own, coverage=covered))
    return [
        LabelData(store.definitions.label(name), grouping, kind_of(store, grouping), found[name])
        for name in sorted(found, key=lambda name: -len(found[name]))
        if any(piece.annotations for piece in found[name])
        for grouping in [Grouping(store, quote(name))]
    ]


def label_blocks(
    store: Store, labels: Sequence[LabelData], parts: Mapping[str, str]
) -> Iterator[str]:
    """``parts`` has each piece's part of the split, if there is one."""
    if not labels:
        yield "The pieces have no labels."
        return
    header = ["Label", "Kind", "Time", "Pieces", "Fields", "Different values"]
    yield table(header, map(_overview, labels), _MOST_LABELS)
    if numbers := [row for data in labels if _is_number(data) and (row := _spread(data))]:
        yield "### Numbers"
        yield "Each piece counts once, with the mean over its annotators and over time."
        header = ["Label", "Pieces", "Lowest", "Median", "Mean", "Highest"]
        yield table(header, numbers, _MOST_LABELS)
    named = [data for data in labels if data.kind.name != "text" and not _is_number(data)]
    for data in named[:_MOST_DISTRIBUTIONS]:
        yield f"### {plain(data.label.name)}"
        yield from _whole(store, data, parts) if data.kind.time == "whole" else _timed(store, data)
    if more := named[_MOST_DISTRIBUTIONS:]:
        yield f"The values of {counted(len(more), 'more label')} are not listed."


def _is_number(data: LabelData) -> bool:
    return data.kind.name == "number" or data.kind.time == "curve"


def _overview(data: LabelData) -> list[object]:
    kind, values = data.kind, [field.value for field in data.fields]
    different = "" if kind.is_mark or kind.time == "curve" else len({*values} - {""})
    name = "mark" if kind.is_mark else kind.name
    return [data.label.name, name, _TIMES[kind.time], len(data.pieces), count_of(values), different]


def _spread(data: LabelData) -> list[object]:
    means = [
        mean
        for piece in data.pieces
        for people in [[field for field in piece.annotations if not is_predicted(field)]]
        if (mean := mean_rating(data.label, people or piece.annotations))
    ]
    if len({mean.unit for mean in means} - {""}) > 1:
        means = [mean.in_base_unit for mean in means]
    if not (numbers := [mean.number for mean in means]):
        return []
    unit = "".join(f" ({unit})" for unit in sorted({mean.unit for mean in means} - {""}))
    figures = min(numbers), median(numbers), fmean(numbers), max(numbers)
    return [
        data.label.name + unit,
        len(numbers),
        *(format_number(float(f"{n:.4g}")) for n in figures),
    ]


def _opinions(store: Store, data: LabelData, piece: Piece) -> list[Opinion]:
    piece = replace(piece, annotations=tuple(unpacked(piece.annotations)))
    return opinions(store.definitions.label, piece, [data.label.key])


def _whole(store: Store, data: LabelData, parts: Mapping[str, str]) -> Iterator[str]:
    """Pieces by their reference annotations."""
    counts: dict[str, Counter[str | None]] = defaultdict(Counter)
    grouping, has_several = data.grouping, False
    for piece in data.pieces:
        each = _opinions(store, data, piece)
        has_several |= len(each) > 1
        if data.kind.name == "tags":
            names = majority_tags([grouping.of_fields(own.track) for own in each])
        else:
            votes = [v for own in each for v in leading(grouping.values_in(own.track), [ALWAYS])]
            names = [majority(votes) or "(undecided)"] if votes else []
        for name in names or ["(none)"]:
            counts[name][parts.get(piece.id)] += 1
    if has_several and data.kind.name == "tags":
        yield "A piece has the tags that at least half of its annotators gave it."
    elif has_several:
        yield "A piece has the value that most of its annotators gave it."
    if data.label.kind == "path":
        yield "The values are counted at the top level of their hierarchy."
    shown = [*dict.fromkeys(parts.values())]
    shown = shown if 1 < len(shown) <= _MOST_PARTS else []
    order = sorted(counts, key=lambda name: (-counts[name].total(), grouping.order(name)))
    rows = (
        [name, own.total(), f"{own.total() / len(data.pieces):.0%}", *(own[part] for part in shown)]
        for name in order
        for own in [counts[name]]
    )
    yield table(["Value", "Pieces", "Share", *shown], rows)


def _timed(store: Store, data: LabelData) -> Iterator[str]:
    """Fields and their time by value."""
    pieces, fields, has_several = Counter[str](), Counter[str](), False
    seconds: dict[str, float] = defaultdict(float)
    for piece in data.pieces:
        each, seen = _opinions(store, data, piece), set[str]()
        has_several |= len(each) > 1
        for opinion in each:
            spans = defaultdict(list)
            for field in opinion.track:
                names = [] if field.value == MARK else data.grouping.of_fields([field])
                for name in names or ["(marked)"]:
                    spans[name].append(field.span or (0.0, piece.length or 0.0))
            for name, own in spans.items():
                fields[name] += len(own)
                seconds[name] += total(unite(own)) / len(each)
            seen |= spans.keys()
        pieces.update(seen)
    if has_several:
        yield "The fields of all annotators are counted, and a piece's time is the mean of theirs."
    order = sorted(fields, key=lambda name: (-seconds[name], -fields[name], name))
    rows = ([name, pieces[name], fields[name], format_duration(seconds[name])] for name in order)
    width = 4 if any(seconds.values()) else 3
    yield table(["Value", "Pieces", "Fields", "Time"][:width], (row[:width] for row in rows))
