"""Compile a query to SQL over ``pieces p``. Users' text only ever appears as a bound parameter.

SQL answers whether a piece has a matching field. Whatever depends on time or order is worked out
by ``matches`` just before a statement runs, and reaches it as a parameter.
"""

from __future__ import annotations

import json
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar
from typing import Any as Anything

from musicdb.errors import QueryError
from musicdb.query import fallback
from musicdb.query.conditions import AnnotatorOf, Conditions
from musicdb.query.functions import SQL_FUNCTIONS
from musicdb.query.hints import warn
from musicdb.query.subjects import Subject
from musicdb.query.syntax.nodes import (
    All,
    Amount,
    Any,
    Comparison,
    Has,
    Name,
    Node,
    Not,
    Search,
    leaves,
)
from musicdb.query.syntax.parse import parse_query
from musicdb.store.database import Store

if TYPE_CHECKING:
    from musicdb.query.matches.amounts import Amounts
    from musicdb.query.matches.evaluator import Expression
    from musicdb.query.matches.reader import Batch

T = TypeVar("T")
_LONGEST_CHAIN, _LONGEST_SQL = 20, 3000


class SelectionText(str):
    """The query of a selection, with its ``sort``, and with its ``ids`` if it has a limit.

    What is stored or shown of it is the text, which alone matches the same pieces. So one that
    uses predictions lists its ids too; ``sorts_predicted`` says that they also decide its order.
    """

    sort: tuple[str, ...]
    ids: tuple[str, ...] | None
    sorts_predicted = False

    @classmethod
    def of(cls, text: str, sort: tuple[str, ...], ids: tuple[str, ...] | None) -> SelectionText:
        made = cls(text)
        made.sort, made.ids = sort, ids
        return made

    def __deepcopy__(self, memo: object) -> str:
        return str(self)


class Compiler:
    """Compiles the expressions of one statement, gathering their parameters and ``hints``."""

    def __init__(
        self, store: Store, annotator_of: AnnotatorOf | None = None, *, or_predicted: bool = False
    ) -> None:
        store.add_functions(SQL_FUNCTIONS)
        self.conditions = Conditions(store, annotator_of, or_predicted)
        self.length = fallback.LENGTH if or_predicted else "p.length"
        self._store = store
        self._deferred: dict[str, Callable[[dict[str, object]], object]] = {}
        self._known: dict[str, object] = {}
        self._revision: object = None
        self.hints = self.conditions.hints.texts
        self.warnings: dict[str, None] = {}

    @property
    def parameters(self) -> dict[str, object]:
        """The values to bind now. Those that take work are kept until the database changes."""
        if self._deferred:
            revision = None if self._store.connection.in_transaction else self._store.revision()
            if revision is None or revision != self._revision:
                self._known, self._revision = {}, revision
        bound = self.conditions.parameters | self._known
        for name, work_out in self._deferred.items():
            if name not in self._known:
                bound[name] = self._known[name] = work_out(bound)
        return bound

    @cached_property
    def measures(self) -> Amounts:
        from musicdb.query.matches.amounts import Amounts

        return Amounts(self._store, self.conditions)

    def where(self, query: str) -> str:
        """SQL that is true of the pieces that ``query`` matches."""
        if isinstance(query, SelectionText) and query.ids is not None:
            ids = self.conditions.bind(json.dumps(query.ids))
            return f"p.name IN (SELECT value FROM json_each({ids}))"
        return self._boolean(self.parse(query, timed=False))[1]

    def holds(self, node: Node, among: str) -> str:
        """SQL for a part of a parsed query, which has to be right only where ``among`` holds."""
        return self._boolean(node, among=among)[1]

    def time(self, expression: str, *, as_time: bool = True) -> Expression:
        """The function that finds an expression's matches, for a caller that needs time."""
        return self.measures.evaluator.time(self.parse(expression, timed=True), as_time=as_time)

    def run(
        self, find: Callable[[Batch], T], pieces: Iterable[Sequence[Anything]]
    ) -> Iterator[tuple[Batch, T]]:
        """Apply a function of batches to pieces, each given as its row, its length and more."""
        from musicdb.query.matches.reader import Reader

        reader = Reader(self._store, self.conditions)
        for batch in reader.batches(pieces):
            yield batch, find(batch)
        for note, count in reader.notes.items():
            if (text := f"{count:,}".join(note.rsplit("{}", 1))) not in self.warnings:
                self.warnings[text] = None
                warn(text)

    def amounts(
        self, text: str, within: str | None = None
    ) -> Callable[[Iterable[Sequence[Anything]]], dict[str, float | None]]:
        """A function that gives an amount by id, for pieces given as row, length and id."""
        time = None if within is None else self.time(within)
        measure = self.measures.of(self.parse_column(text), time).measure
        return lambda pieces: {
            name: found.get(row)
            for batch, found in self.run(measure, pieces)
            for row, _, name in batch.pieces
        }

    def rank(self, amount: Amount, where: str, *, descending: bool) -> str:
        """SQL that orders the pieces ``where`` this holds by an amount; any with none last."""
        measure = self.measures.of(amount).measure

        def ranks(bound: dict[str, object]) -> bytes:
            found = [pair for _, own in self._among(measure, where, bound) for pair in own.items()]
            numbers = sorted({number for _, number in found}, reverse=descending)
            packed = {number: struct.pack(">I", at) for at, number in enumerate(numbers)}
            by_row = [b"\xff" * 4] * (self._store.highest_id("pieces") + 1)
            for row, number in found:
                assert isinstance(row, int)
                by_row[row] = packed[number]
            return b"".join(by_row)

        return f"substr({self._defer(ranks)}, p.id * 4 + 1, 4)"

    def timed_subjects(self, expression: str) -> list[tuple[Subject, bool]]:
        """The labels by which an expression selects time, each with whether it is negated.

        Of an amount, they are those whose absence makes it 0.
        """
        node: Node | None = self.parse_column(expression)
        while isinstance(node, Amount):
            node = node.operand if node.function in ("bin", "count", "duration") else None
        resolve = self.conditions.subjects.resolve
        found = [
            (resolve(own.name, expression), negated) for own, negated in leaves(node or All(()))
        ]
        return [pair for pair in found if pair[0].kind in ("fields", "predictions")]

    def parse(self, text: str, *, timed: bool) -> Node:
        self.conditions.query = text
        return parse_query(text, self.conditions.subjects, timed=timed)

    def parse_column(self, text: str) -> Node:
        """What names a column or a group: a label, however odd, an amount or a condition."""
        self.conditions.query = text
        if self.conditions.subjects.is_label(text) and not set(text) & set("=<>~["):
            return Has(Name(text, None, 0), lone=True)
        return self.parse(text, timed=True)

    def _boolean(self, node: Node, negated: bool = False, among: str = "1") -> tuple[int, str]:
        """The depth and the SQL of a node, which has to be right only where ``among`` holds.

        SQLite's parser has a small stack and its trees a bounded height. So negations move down
        to the conditions, the deepest operand goes first, and long chains are bracketed.
        """
        if isinstance(node, Not):
            return self._boolean(node.operand, not negated, among)
        if isinstance(node, Search):
            return 0, ("NOT " if negated else "") + self._joined(
                " AND ", self.conditions.search(node.words)
            )
        if not isinstance(node, All | Any):
            if isinstance(node, Has) and node.lone:
                cause = (
                    f"expected a condition: `has {node.name.text}` if this is a label, or "
                    f"`LABEL={node.name.text}` if it is a value"
                )
                raise QueryError(cause, self.conditions.query, node.name.position)
            return 0, ("NOT " if negated else "") + self._condition(node, among)
        if not node.operands:
            return 0, "1"
        join = " AND " if isinstance(node, All) != negated else " OR "
        evaluated = [own for own in node.operands if self._is_evaluated(own)]
        plain = (own for own in node.operands if not self._is_evaluated(own))
        operands = [self._boolean(operand, negated) for operand in plain]
        if evaluated and operands and join == " AND ":  # what is quick to test narrows the rest
            narrowed = self._apart(self._joined(join, [among, *(sql for _, sql in operands)]))
            operands, among = [(0, narrowed)], narrowed
        operands += [self._boolean(operand, negated, among) for operand in evaluated]
        operands.sort(key=lambda operand: -operand[0])
        return operands[0][0] + 1, self._joined(join, [sql for _, sql in operands])

    def _is_evaluated(self, node: Node) -> bool:
        """Whether SQL cannot answer it alone."""
        if isinstance(node, Not):
            return self._is_evaluated(node.operand)
        if isinstance(node, All | Any):
            return any(map(self._is_evaluated, node.operands))
        if isinstance(node, Has | Comparison):
            return self.conditions.subjects.resolve(node.name, self.conditions.query).is_numeral
        return not isinstance(node, Search)

    def _joined(self, join: str, chain: list[str]) -> str:
        while len(chain) > 1:
            starts = range(0, len(chain), _LONGEST_CHAIN)
            chain = [
                self._short(f"({join.join(chain[at : at + _LONGEST_CHAIN])})") for at in starts
            ]
        return chain[0]

    def _short(self, test: str) -> str:
        """SQLite's time grows with the square of a statement's length, so long tests run apart."""
        return test if len(test) <= _LONGEST_SQL else self._apart(test)

    def _apart(self, test: str) -> str:
        sql = f"SELECT json_group_array(p.id) FROM pieces p WHERE {test}"
        return self._is_among(lambda bound: self._store.one(sql, bound))

    def _is_among(self, rows: Callable[[dict[str, object]], str]) -> str:
        return f"p.id IN (SELECT value FROM json_each({self._defer(rows)}))"

    def _defer(self, work_out: Callable[[dict[str, object]], object]) -> str:
        name = self.conditions.bind(None)
        self._deferred[name.removeprefix(":")] = work_out
        return name

    def _among(
        self, find: Callable[[Batch], T], where: str, bound: dict[str, object]
    ) -> Iterator[tuple[Batch, T]]:
        sql = f"SELECT p.id, {self.length} FROM pieces p WHERE {where} ORDER BY p.id"
        return self.run(find, self._store.all_rows(sql, bound))

    def _condition(self, node: Node, among: str) -> str:
        if isinstance(node, Has | Comparison) and not self._is_evaluated(node):
            subject = self.conditions.subject(node.name)
            if subject.kind in ("id", "split"):
                return self.conditions.of_piece(subject, node)
            return f"p.id IN ({self.conditions.pieces(subject, node)})"
        holds = self.measures.holds(node)
        return self._is_among(
            lambda bound: json.dumps(
                [row for _, own in self._among(holds, among, bound) for row in own]
            )
        )
