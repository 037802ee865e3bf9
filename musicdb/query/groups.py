"""Sort pieces into named groups, by a label's values or by a condition.

Statistics, strata, classes and export folders are all such groups.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from copy import copy
from typing import TypeVar

from musicdb.annotations.field import Field
from musicdb.annotations.meaning import natural_order
from musicdb.annotations.numbers import format_number
from musicdb.annotations.vocabulary import Label, describe
from musicdb.errors import UsageError
from musicdb.labels.numerals import KEY, numeral_order
from musicdb.query.compile import Compiler
from musicdb.query.hints import logger
from musicdb.query.syntax.nodes import ARROW, Amount, Has
from musicdb.query.value_names import Naming, fields_of, numerals_of
from musicdb.store.database import Store
from musicdb.store.experiments.splits import split_parts
from musicdb.store.pieces import Piece

T = TypeVar("T")


class Grouping(Naming):
    """Groups by a label, a part or rank of one, ``id``, ``Split.NAME``, an amount or a condition.

    ``Genre2`` does not count as ``Genre``. ``or_predicted`` is that of the selection whose pieces
    are grouped. An amount is worked out by ``amounts``, or else for all the pieces of the store.
    """

    def __init__(
        self,
        store: Store,
        text: str,
        level: int | None = None,
        *,
        or_predicted: bool = False,
        amounts: Callable[[str], Mapping[str, float | None]] | None = None,
    ) -> None:
        if level is not None and level < 1:
            raise UsageError("levels count from 1")
        super().__init__(store.definitions, None, level)
        self._members: dict[str, str] = {}
        compiler = Compiler(store, or_predicted=or_predicted)
        subjects, node = compiler.conditions.subjects, compiler.parse_column(text)
        self.amount = node if isinstance(node, Amount) else None
        self.name, self.absence = text, None
        if isinstance(node, Has) and node.lone:
            self.subject = subject = subjects.resolve(node.name, text)
            self.absence = subjects.absence(subject, or_predicted)
            if subject.is_numeral and not self.absence:
                self.absence = subjects.absence_of_keys(or_predicted)
            if describe(text).key == subject.label.key:
                self.name = subject.label.name
            if subject.kind == "split" and not self.absence:
                parts = split_parts(store, subject.label.name)[(subject.ranks or (1,))[0] - 1 :]
                for part, ids in parts[0].items() if parts else ():
                    self._members |= dict.fromkeys(ids, part)
        elif self.amount:
            every = f"SELECT p.id, {compiler.length}, p.name FROM pieces p"
            found = amounts(text) if amounts else compiler.amounts(text)(store.all_rows(every))
            numbers = ((name, n) for name, n in found.items() if n is not None)
            self._members = {name: format_number(round(n, 6)) for name, n in numbers}
        else:
            sql = f"SELECT p.name FROM pieces p WHERE {compiler.where(text)}"
            self._members = dict.fromkeys(store.column(sql, compiler.parameters), "yes")
        for hint in compiler.hints:
            logger.warning(hint)

    @property
    def labels(self) -> list[str]:
        """The labels whose fields the grouping looks at."""
        if self.subject is None:
            return []
        name = self.subject.label.name
        return [name, KEY] if self.subject.is_numeral else [name]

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

    def order(self, name: str) -> tuple[int, float, str]:
        """A sort key for the name of a group."""
        if self.subject and self.subject.is_numeral:
            return 0, numeral_order(name), name
        return natural_order(name, self.label)

    def order_of_run(self, name: str) -> list[tuple[int, float, str]]:
        return [self.order(step) for step in name.split(ARROW)]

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
        if subject is None or subject.kind == "split":
            if name := self._members.get(piece.id, None if subject or self.amount else "no"):
                yield name, None
        elif subject.kind == "id":
            yield piece.id, None
        elif subject.is_numeral:
            yield from numerals_of(self._definitions.label, piece, subject)
        else:
            for field in fields_of(piece, subject):
                for name in self.names_of(subject, field):
                    yield name, field

    def values_in(self, fields: Iterable[Field]) -> list[tuple[str, Field]]:
        """Each group that these fields of its label give, with its field."""
        if (subject := self.subject) is None:
            return []
        if subject.is_numeral:
            raise UsageError(f"{self.name} depends on the key, and cannot be a target")
        return [(name, field) for field in fields for name in self.names_of(subject, field)]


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
