"""The names by which a label's values are told apart, in groups and in the steps of a sequence."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

from musicdb.annotations.annotators import MODEL, is_by, rater
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.meaning import identity, meaning
from musicdb.annotations.numbers import format_number
from musicdb.labels.numerals import KEY, Tonics, harmony_of
from musicdb.labels.times import ALWAYS, LabelOf, held
from musicdb.query.subjects import Subject
from musicdb.query.terms import terms_in
from musicdb.store.definitions import Definitions
from musicdb.store.pieces import Piece


class Naming:
    """Spellings that a query would not tell apart get one name, which is the first that is met.

    A hierarchical label is cut at ``level`` (default 1). Instruments are named as the taxonomy
    names them, or with a ``level`` by their family at that depth.
    """

    def __init__(
        self, definitions: Definitions, subject: Subject | None, level: int | None
    ) -> None:
        self._definitions, self.subject, self._level = definitions, subject, level
        self._spellings: dict[Hashable, str] = {}
        self._names: dict[tuple[object, ...], list[str]] = {}

    def names_of(self, subject: Subject, field: Field) -> list[str]:
        key = (field.value, field.quoted_parts)
        if key not in self._names:
            self._names[key] = [self._spell(name) for name in self._groups(subject, field)]
        return self._names[key]

    def _groups(self, subject: Subject, field: Field) -> list[str]:
        label = subject.label
        if subject.is_whole:
            if label.kind == "path":
                return _at_level(self._definitions.levels(field), self._level or 1)
            if label.kind == "text" or (label.parts and label.kind != "list"):
                return [field.value] if field.value else []
        terms = terms_of(field, subject)
        if label.kind == "number":
            amounts = [found and found.measure for found in (meaning(label, t) for t in terms)]
            return [
                format_number(a.number) if a and a.unit in ("", "bpm") else term
                for term, a in zip(terms, amounts, strict=True)
            ]
        if not label.taxonomy:
            return terms
        names = []
        for term in terms:
            nodes = self._definitions.taxonomy(label.taxonomy).named(term)
            lineage = [node.name for node in nodes[0].lineage] if nodes else [term]
            names += _at_level(lineage, self._level or len(lineage))
        return names

    def _spell(self, name: str) -> str:
        subject = self.subject
        key = identity(subject.label, name) if subject and not subject.aspect else fold(name)
        return self._spellings.setdefault(key, name)


def fields_of(piece: Piece, subject: Subject) -> list[Field]:
    """The piece's fields or predictions that have exactly the subject's label and author."""
    key, author = subject.label.key, subject.author
    if subject.kind == "predictions":
        model = author and fold(MODEL + author)
        own = (f for f in piece.predictions if not model or model == fold(f.origin or ""))
        return [field for field in own if field.key == key]
    return [f for f in piece.annotations if f.key == key and (not author or is_by(f, author))]


def terms_of(field: Field, subject: Subject) -> list[str]:
    """The field's terms in the subject's part and ranks."""
    return terms_in(subject, field.value, field.quoted_parts)


def _at_level(path: list[str], level: int) -> list[str]:
    return path[:level][-1:]


def numerals_of(label_of: LabelOf, piece: Piece, subject: Subject) -> Iterator[tuple[str, Field]]:
    """Each chord of the subject that has a numeral, with it."""
    key = label_of(KEY)
    keys = held(label_of, piece.fields(KEY), piece.length)
    tonics = Tonics((f.span or ALWAYS, harmony_of(key, f.value), rater(f)) for f in keys)
    for field in held(label_of, fields_of(piece, subject), piece.length):
        chord = harmony_of(subject.label, field.value)
        if name := tonics.numeral(chord, field.span or ALWAYS, rater(field)):
            yield name, field
