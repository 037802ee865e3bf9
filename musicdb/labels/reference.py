"""The reference annotations: each annotator's opinion of a piece, and what these add up to.

The store has already hidden copies of a track, named the opinions that nobody signed, and cut a
model's accepted predictions back to the time that no person touched.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from musicdb.annotations.annotators import author, is_by, is_predicted, rater
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.measures import Measure
from musicdb.annotations.spans import Span, complement, intersect, unite
from musicdb.annotations.vocabulary import Label
from musicdb.labels.corrections import is_correction
from musicdb.labels.curves import PackedCurve
from musicdb.labels.kinds import amount
from musicdb.labels.times import ALWAYS, LabelOf, held, is_point, lies_in, seconds_during

T = TypeVar("T", bound=Hashable)


class Annotated(Protocol):
    """A piece."""

    @property
    def annotations(self) -> Sequence[Field]: ...

    @property
    def coverage(self) -> Sequence[Field]: ...

    @property
    def length(self) -> float | None: ...


@dataclass(frozen=True, slots=True)
class Opinion:
    """What one annotator, file or row says. It has no ``fields`` if they found nothing.

    ``covered`` is the time that they annotated. ``accepted`` are a model's predictions that they
    left as they were. An opinion that ``is_predicted`` is a model's, of a piece with no other.
    """

    name: str | None
    fields: list[Field]
    covered: list[Span]
    accepted: list[Field]
    is_predicted: bool = False

    @property
    def track(self) -> list[Field]:
        """The fields with the accepted ones between them, for a label that is scored as a whole."""
        return [*self.fields, *self.accepted]

    @property
    def own_time(self) -> list[Span]:
        """The time of which ``fields`` say all that there is to say."""
        left = unite(field.span or ALWAYS for field in self.accepted)
        own = unite(field.span or ALWAYS for field in self.fields) if left else []
        return unite([*intersect(self.covered, complement(left, math.inf)), *own])


def opinions(
    label_of: LabelOf, piece: Annotated, keys: Collection[str], by: str | None = None
) -> list[Opinion]:
    """Each opinion on the labels with these ``keys``, in the order of their names.

    Models count only where there is no person's opinion, or if ``by`` names one as the annotator.
    """
    fields, coverage = (
        [f for f in some if f.key in keys and (not by or is_by(f, by))]
        for some in (piece.annotations, piece.coverage)
    )
    accepted = [] if by else [field for field in fields if is_predicted(field)]
    own = [field for field in fields if not is_predicted(field)] if accepted else fields
    only_predicted = not (own or coverage)
    if only_predicted:
        own, accepted = accepted, []
    fields_by, coverage_by = _by_rater(own), _by_rater(coverage)
    names = {rater(f): f.opinion or f.annotator for f in reversed([*own, *coverage])}
    tracks = {rater(field) for field in own if field.opinion and field.span}
    if tracks and all(field.span for field in fields_by.get("", ())):  # an unsigned edit is to each
        for key in tracks:
            fields_by[key] += fields_by.get("", ())
        names.pop("", None)
    for key in sorted(names.keys() - coverage_by.keys() - tracks - {""}):
        takes = [take for take in tracks if author(fields_by[take][0]) == key]
        for take in takes or names.keys() & {""}:
            if is_correction(fields_by[key], fields_by.get(take, ())):
                fields_by[take] += fields_by[key]
                names.pop(key, None)
    found = []
    for key in sorted(names):
        lasting = held(label_of, fields_by.get(key, []), piece.length)
        covered = _covered(lasting, coverage_by.get(key, []))
        found.append(Opinion(names[key], lasting, covered, accepted, only_predicted))
    return found


def without_strays(
    fields: Iterable[Field], keys: Collection[str], strays: Collection[str]
) -> list[Field]:
    """Less those under these ``keys`` that are words among numbers: see ``Kind.strays``."""
    words = {*map(fold, strays)}
    return [field for field in fields if field.key not in keys or fold(field.value) not in words]


def majority(votes: Iterable[T]) -> T | None:
    """What most say; None if there is a tie."""
    ranked = Counter(votes).most_common(2)
    is_tied = len(ranked) > 1 and ranked[0][1] == ranked[1][1]
    return ranked[0][0] if ranked and not is_tied else None


def majority_tags(votes: Sequence[Collection[str]]) -> list[str]:
    """The terms that at least half of the annotators name."""
    counts = Counter(term for terms in votes for term in terms)
    return [term for term, count in counts.items() if count * 2 >= len(votes)]


def leading(values: Sequence[tuple[str, Field]], spans: list[Span]) -> list[str]:
    """Of one opinion's values, each with its field, that which counts as its class for some time.

    One for the whole piece stands, and else the one that holds longest. Of several, the first
    counts where a person put them in order. Rows of tables have no order, so they can tie.
    """
    whole = [(name, field) for name, field in values if field.span is None]
    if whole and _are_ranked([field for _, field in whole]):
        return [whole[0][0]]
    weights: dict[str, float] = defaultdict(float)
    for name, field in {id(f): (name, f) for name, f in reversed(whole or values)}.values():
        is_counted = whole or (is_point(field) and lies_in(field.start or 0.0, spans))
        weights[name] += 1.0 if is_counted else seconds_during(field, spans)
    most = max(weights.values(), default=0.0)
    return sorted(name for name, weight in weights.items() if 0 < weight > most - 1e-6)


def main_field(fields: Sequence[Field]) -> Field:
    """The value for the whole piece, the surest of several, else the commonest.

    Of timed values it is the one that holds longest, and of those the surest.
    """
    if whole := [field for field in fields if field.span is None]:
        counts = Counter(field.value for field in whole)
        return max(whole, key=lambda field: (field.confidence or 0, counts[field.value]))
    seconds = dict.fromkeys((field.value for field in fields), 0.0)
    for field in fields:
        seconds[field.value] += (field.end or 0) - (field.start or 0)
    return max(
        fields, key=lambda f: (round(seconds[f.value], 6), f.confidence or 0), default=Field("", "")
    )


def presence(opinion: Opinion, on: Label, off: Label | None) -> tuple[list[Span], list[Span]]:
    """The time in which a label such as ``DrumsOn`` holds, and that in which it does not.

    The second is that of its twin, such as ``DrumsOff``. With no twin, or where the annotator found
    nothing at all, it is the rest of what they annotated.
    """

    def time_of(label: Label) -> list[Span]:
        return unite(field.span or ALWAYS for field in opinion.fields if field.key == label.key)

    marked = time_of(on)
    if opinion.fields and (off or not marked):
        return marked, time_of(off) if off else []
    return marked, intersect(opinion.own_time, complement(marked, math.inf))


def mean_rating(
    label: Label, fields: Sequence[Field], within: Span = ALWAYS, *, every: bool = False
) -> Measure | None:
    """The mean over the raters of each one's number. What is no number is left out.

    Over time, each value counts for as long as it holds ``within`` these seconds. Of several that
    a rater has put in order the first counts, unless ``every`` one is asked for.
    """
    each = [_numbers(label, own, within, every) for _, own in sorted(_by_rater(fields).items())]
    if not (each := [own for own in each if own]):
        return None
    units = {measure.unit for own in each for measure, _ in own} - {""}
    if len(units) > 1:
        each = [[(measure.in_base_unit, weight) for measure, weight in own] for own in each]
        units = {measure.unit for own in each for measure, _ in own} - {""}
    means = [
        math.fsum(m.number * weight for m, weight in own) / math.fsum(w for _, w in own)
        for own in each
    ]
    return Measure(float(f"{math.fsum(means) / len(means):.12g}"), min(units, default=""))


def _numbers(
    label: Label, fields: list[Field], within: Span, every: bool
) -> list[tuple[Measure, float]]:
    """One rater's numbers with their weights. One for the whole piece stands for all its time."""
    whole = [field for field in fields if field.span is None and field.value]
    found = []
    for field in whole or fields:
        measure = None if isinstance(field, PackedCurve) else amount(label, field.value)
        if isinstance(field, PackedCurve):
            mean = field.summary.mean if within == ALWAYS else field.frames.mean(within)
            measure = None if math.isnan(mean) else Measure(mean)
        weight = 1.0 if whole or is_point(field) else seconds_during(field, [within])
        found += [(measure, weight)] if measure and weight else []
    return found[:1] if whole and not every and _are_ranked(whole) else found


def _are_ranked(fields: Sequence[Field]) -> bool:
    """Whether their order is a person's: that of an annotation file, or of one cell."""
    places = {(field.origin, field.line) for field in fields}
    return len(places) == 1 or is_editable(fields[0])


def is_editable(field: Field) -> bool:
    """Whether a field is an edit or a line of an annotation file, and no row of some table."""
    return (field.origin or "").lower().endswith((".ann", ".txt", "edit"))


def _by_rater(fields: Iterable[Field]) -> dict[str, list[Field]]:
    found: dict[str, list[Field]] = {}
    for field in fields:
        found.setdefault(rater(field), []).append(field)
    return found


def _covered(fields: Sequence[Field], coverage: Sequence[Field]) -> list[Span]:
    """An annotator who does not say how much they annotated has done the whole piece."""
    return unite(field.span or ALWAYS for field in (*coverage, *fields)) if coverage else [ALWAYS]
