"""Sort pieces into named groups, by a label's values or by a condition.

Statistics, strata, classes and export folders are all such groups.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Sequence
from copy import copy
from typing import TypeVar

from musicdb.annotations.annotators import MODEL, is_by
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.meaning import identity, meaning
from musicdb.annotations.numbers import format_number
from musicdb.annotations.vocabulary import Label, describe
from musicdb.errors import UsageError
from musicdb.query.compile import Compiler
from musicdb.query.functions import SQL_FUNCTIONS
from musicdb.query.hints import logger
from musicdb.query.nodes import Has, Name
from musicdb.query.subjects import Subject
from musicdb.query.terms import terms_in
from musicdb.store.database import Store
from musicdb.store.pieces import Piece
from musicdb.store.splits import split_parts

T = TypeVar("T")


class Grouping:
    """Groups by ``text``: a label, a part or rank of one, ``id``, ``Split.NAME``, or a condition.

    A hierarchical label is cut at ``level`` (default 1). Instruments are named as the taxonomy
    names them, or with a ``level`` by their family at that depth. Spellings that a query would
    not tell apart make one group, named as first met. ``Genre2`` does not count as ``Genre``.
    ``or_predicted`` is that of the selection whose pieces are grouped.
    """

    def __init__(
        self, store: Store, text: str, level: int | None = None, *, or_predicted: bool = False
    ) -> None:
        if level is not None and level < 1:
            raise UsageError("levels count from 1")
        self._definitions, self._level = store.definitions, level
        self._spellings: dict[Hashable, str] = {}
        self._names: dict[tuple[object, ...], list[str]] = {}
        self._members: dict[str, str] = {}
        compiler = Compiler(store, or_predicted=or_predicted)
        subjects = compiler.conditions.subjects
        whole = subjects.is_label(text) and not set(text) & set("=<>~[")
        node = Has(Name(text, None, 0), lone=True) if whole else compiler.parse(text, timed=True)
        self.subject: Subject | None = None
        self.name, self.absence = text, None
        if isinstance(node, Has) and node.lone:
            self.subject = subject = subjects.resolve(node.name, text)
            self.absence = subjects.absence(subject, or_predicted)
            if describe(text).key == subject.label.key:
                self.name = subject.label.name
            if subject.kind == "split" and not self.absence:
                parts = split_parts(store, subject.label.name)[(subject.ranks or (1,))[0] - 1 :]
                for part, ids in parts[0].items() if parts else ():
                    self._members |= dict.fromkeys(ids, part)
        else:
            store.add_functions(SQL_FUNCTIONS)
            sql = f"SELECT p.name FROM pieces p WHERE {compiler.where(text)}"
            self._members = dict.fromkeys(store.column(sql, compiler.parameters), "yes")
            for hint in compiler.hints:
                logger.warning("%s", hint)

    @property
    def labels(self) -> list[str]:
        """The labels whose fields the grouping looks at."""
        return [self.subject.label.name] if self.subject else []

    def afresh(self) -> Grouping:
        """The same, as if it had met no value yet."""
        other = copy(self)
        other._spellings, other._names = {}, {}
        return other

    def require(self) -> Grouping:
        """Refuse a label that no piece has."""
        if self.absence:
            raise UsageError(self.absence)
        return self

    def of(self, piece: Piece) -> list[str]:
        """The groups of a piece: none if it lacks the label, several if it has several values."""
        return list(dict.fromkeys(name for name, _ in self.memberships(piece)))

    def fields(self, piece: Piece) -> list[Field]:
        """The annotations that decide the piece's groups."""
        return fields_of(piece, self.subject) if self.subject and self.goes_by_fields else []

    @property
    def goes_by_fields(self) -> bool:
        """Whether pieces with the same annotations are in the same groups."""
        return self.subject is not None and self.subject.kind == "fields"

    @property
    def label(self) -> Label | None:
        return self.subject.label if self.subject else None

    def of_fields(self, fields: Sequence[Field]) -> list[str]:
        """The groups that these fields of its label would put a piece in, whoever made them."""
        return list(dict.fromkeys(name for name, _ in self.values_in(fields)))

    def nearest(self, name: str, among: Container[str]) -> str:
        """The nearest group of ``among`` that is above this one in the taxonomy, or itself."""
        if name in among or not (self.label and self.label.taxonomy):
            return name
        nodes = self._definitions.taxonomy(self.label.taxonomy).named(name)
        above = (self._spell(up.name) for node in nodes[:1] for up in reversed(node.lineage))
        return next((group for group in above if group in among), name)

    @property
    def author(self) -> str | None:
        return self.subject.author if self.subject else None

    def lineage(self, name: str, fields: Iterable[Field]) -> tuple[str, ...]:
        """The first of the fields' values in this group, from the top of its hierarchy down."""
        own = [field for found, field in self.values_in(fields) if found == name][:1]
        levels = [self._spell(level) for field in own for level in self._definitions.levels(field)]
        return tuple(levels) if name in levels else (name,)

    def memberships(self, piece: Piece) -> Iterator[tuple[str, Field | None]]:
        """Each group of a piece, with the field that puts it there."""
        subject = self.subject
        if subject is None:
            yield self._members.get(piece.id, "no"), None
        elif subject.kind == "id":
            yield piece.id, None
        elif subject.kind == "split":
            if piece.id in self._members:
                yield self._members[piece.id], None
        else:
            for field in fields_of(piece, subject):
                for name in self._names_of(subject, field):
                    yield name, field

    def values_in(self, fields: Iterable[Field]) -> list[tuple[str, Field]]:
        """Each group that these fields of its label give, with its field."""
        if (subject := self.subject) is None:
            return []
        return [(name, field) for field in fields for name in self._names_of(subject, field)]

    def _names_of(self, subject: Subject, field: Field) -> list[str]:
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


def once_for_alike(
    groupings: Sequence[Grouping], work: Callable[[Piece], T]
) -> Callable[[Piece], T]:
    """``work``, done once for all sketches that share their fields, if the groupings allow."""
    if not all(grouping.goes_by_fields for grouping in groupings):
        return work
    done: dict[int, tuple[object, T]] = {}

    def remembered(piece: Piece) -> T:
        key = id(piece.annotations)
        if key not in done:
            done[key] = piece.annotations, work(piece)  # kept, so that no other gets its id
        return done[key][1]

    return remembered
