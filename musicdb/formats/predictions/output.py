"""What a model says of one piece, and what must be known of the collection to read it."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Protocol

from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.vocabulary import Label, describe
from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.predictions.missing import MissingNumbers, without_nan
from musicdb.formats.predictions.names import number_in
from musicdb.messages import hinted, option

NAMED_FROM = 0.5
"""The probability from which a tag counts as predicted."""
SUM_SLACK = 0.02
"""The share by which probabilities miss their sum, if they have two decimals."""

_OVERRUN = 1.5

Probabilities = dict[str, float]


@dataclass(frozen=True, slots=True)
class Output:
    """What a model says of the piece of this ``name``, or with none of its file's name.

    ``probabilities`` are those of all classes, by the label's key. A field with no value says that
    the model found nothing. ``row`` is the stored piece, where that is known already. Of
    the ``undecided`` labels it says nothing, since numbers are missing.
    """

    name: str | None
    fields: list[Field]
    probabilities: dict[str, Probabilities]
    row: int | None = None
    undecided: Collection[str] = ()


class CollectionLookup(Protocol):
    """The pieces, and how people have annotated them."""

    def count(self, names: Iterable[str]) -> int:
        """How many pieces these names stand for."""

    def label_with(self, terms: Collection[str]) -> str | None:
        """The label under which people have given most of these terms."""

    def has_term(self, label: str, term: str) -> bool: ...

    def has_several(self, label: str) -> bool:
        """Whether its values are tags, of which a piece has any number."""

    def is_number(self, label: str) -> bool:
        """Whether people have given it ratings or measures, be they only 0 and 1."""

    def definition(self, label: str) -> Label: ...

    def is_mark(self, label: str) -> bool:
        """Whether it only marks times, as `DrumsOn` does."""


def overruns(time: float, length: float) -> bool:
    """Whether a time is so far past its piece's end that it has another unit, or other music."""
    return time > length * _OVERRUN + 1


def label_for(known: CollectionLookup, document: Document, terms: Collection[str]) -> str:
    if given := document.options.get("label"):
        return str(given)
    if not (label := known.label_with(terms)):
        shown = ", ".join([*terms][:4])
        cause = f"it does not say what label has the values {shown}"
        raise FormatError(hinted(cause, "give " + option("label")))
    note = hinted(f"took the predictions for {label}", "else give " + option("label"))
    if note not in document.notes:
        document.notes.append(note)
    return label


def output_of(
    known: CollectionLookup,
    name: str | None,
    fields: list[Field],
    given: dict[str, Probabilities],
    missing: MissingNumbers,
) -> Output:
    """A label that has only probabilities gets its likeliest class, or its likely tags."""
    by_label = defaultdict[str, list[Field]](list, {label: [] for label in given})
    for field in _with_mode(fields):
        by_label[field.label].append(field)
    chosen, of_labels = [], {}
    for label, own in by_label.items():
        own = [field for field in own if field.value] or own[:1]
        probabilities = given.get(label, {})
        is_ranking = len(own) > 1 and all(not f.span and f.confidence is not None for f in own)
        if is_ranking and not probabilities:
            probabilities = _mean_confidences(own)
            own = own[:1] if len(probabilities) == 1 and lacks_any(probabilities) else []
        if binary := _yes_or_no(known, label, own, probabilities):
            probabilities, own = binary, []
        if probabilities:
            own = own or likeliest(known, label, probabilities)
            if lacks_any(probabilities):
                missing.note(name, None if own else label)
                probabilities = known_of(probabilities)
        if probabilities and own:
            of_labels[describe(label).key] = probabilities
            own = [
                f if f.span else replace(f, confidence=probabilities.get(f.value, f.confidence))
                for f in own
            ]
        chosen += own
    return Output(name, without_nan(chosen), of_labels, undecided=missing.undecided.get(name, ()))


def lacks_any(probabilities: Probabilities) -> bool:
    return math.isnan(sum(probabilities.values()))


def known_of(probabilities: Probabilities) -> Probabilities:
    return {term: number for term, number in probabilities.items() if not math.isnan(number)}


def likeliest(known: CollectionLookup, label: str, given: Probabilities) -> list[Field]:
    """Nothing, if a class whose probability is missing could be the likeliest."""
    is_complete = not lacks_any(given)
    if not (probabilities := given if is_complete else known_of(given)):
        return []
    kind, rest = describe(label).kind, 1 - sum(probabilities.values())
    is_whole = abs(rest) <= SUM_SLACK
    is_open = kind == "terms" and not is_whole and (len(given) == 1 or known.has_several(label))
    if kind != "list" and not is_open:
        best = max(probabilities, key=probabilities.__getitem__)
        is_settled = is_complete or -SUM_SLACK <= rest < probabilities[best]
        return [Field(label, best)] if is_settled else []
    named = [term for term, number in probabilities.items() if number >= NAMED_FROM]
    named.sort(key=probabilities.__getitem__, reverse=True)
    return [Field(label, term) for term in named] or [Field(label, "")]


def _yes_or_no(
    known: CollectionLookup, label: str, fields: list[Field], probabilities: Probabilities
) -> Probabilities:
    """One number for a label such as `Vocals` is the probability of `yes`."""
    probability = None
    if not fields and [*map(label_key, probabilities)] in ([label_key(label)], ["yes"]):
        [probability] = probabilities.values()
    elif len(fields) == 1 and not (probabilities or fields[0].span):
        probability = number_in(fields[0].value)
    if probability is None or not 0 <= probability <= 1 or not known.has_term(label, "yes"):
        return {}
    return {"yes": probability, "none" if known.has_term(label, "none") else "no": 1 - probability}


def _mean_confidences(fields: list[Field]) -> Probabilities:
    """A value that recurs has a row for each window."""
    windows = max(Counter(field.value for field in fields).values())
    probabilities = defaultdict[str, float](float)
    for field in fields:
        probabilities[field.value] += (field.confidence or 0.0) / windows
    return dict(probabilities)


def _with_mode(fields: list[Field]) -> list[Field]:
    """Key finders give the tonic as `key`, and `major` or `minor` as `scale` or `mode`."""
    modes = {
        f.span: f
        for f in fields
        if f.key in ("scale", "mode") and f.value.lower() in ("major", "minor")
    }
    tonics = [f for f in fields if f.key == "key" and f.span in modes and 0 < len(f.value) <= 2]
    if not tonics:
        return fields
    return [
        replace(f, value=f"{f.value} {modes[f.span].value.lower()}") if f in tonics else f
        for f in fields
        if f is not modes.get(f.span)
    ]
