"""Compile a query to SQL over ``pieces p``. Users' text only ever appears as a bound parameter."""

from __future__ import annotations

import json
from collections.abc import Iterator

from musicdb import limits
from musicdb.errors import QueryError
from musicdb.query import stand_ins
from musicdb.query.conditions import Conditions, Voice
from musicdb.query.functions import WHOLE, Program
from musicdb.query.nodes import All, Any, Comparison, Condition, Duration, Has, Node, Not, Search
from musicdb.query.parse import parse_query
from musicdb.query.subjects import Subject
from musicdb.store.database import Store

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
        self, store: Store, voice: Voice | None = None, *, or_predicted: bool = False
    ) -> None:
        self.conditions = Conditions(store, voice, or_predicted)
        self.length = stand_ins.LENGTH if or_predicted else "p.length"
        self._store = store
        self._apart: list[tuple[str, str]] = []
        self.hints = self.conditions.hints.texts
        self._durations = 0

    @property
    def parameters(self) -> dict[str, object]:
        """The values to bind now. Among them are the pieces that parts of a long query match."""
        bound = dict(self.conditions.parameters)
        for name, test in self._apart:
            sql = f"SELECT json_group_array(p.id) FROM pieces p WHERE {test}"
            bound[name] = self._store.one(sql, bound)
        return bound

    def where(self, query: str) -> str:
        """SQL that is true of the pieces that ``query`` matches."""
        if isinstance(query, SelectionText) and query.ids is not None:
            ids = self.conditions.bind(json.dumps(query.ids))
            return f"p.name IN (SELECT value FROM json_each({ids}))"
        return self._truth(self.parse(query, timed=False))[1]

    def time(self, expression: str) -> str:
        """SQL for the arguments of ``select_time``: a program, a length and conditions' times."""
        return self._time_arguments(self.parse(expression, timed=True))

    def timed_subjects(self, expression: str) -> list[tuple[Subject, bool]]:
        """The labels by which an expression selects time, each with whether it is negated."""

        def named(node: Node, negated: bool) -> Iterator[tuple[Subject, bool]]:
            if isinstance(node, Not):
                yield from named(node.operand, not negated)
            elif isinstance(node, All | Any):
                for operand in node.operands:
                    yield from named(operand, negated)
            elif isinstance(node, Has | Comparison):
                yield self.conditions.subjects.resolve(node.name, expression), negated

        found = named(self.parse(expression, timed=True), False)
        return [pair for pair in found if pair[0].kind in ("fields", "predictions")]

    def parse(self, text: str, *, timed: bool) -> Node:
        self.conditions.query = text
        return parse_query(text, timed=timed, is_label=self.conditions.subjects.is_label)

    def _truth(self, node: Node, negated: bool = False) -> tuple[int, str]:
        """The depth and the SQL of a node.

        SQLite's parser has a small stack and its trees a bounded height. So negations move down
        to the conditions, the deepest operand goes first, and long chains are bracketed.
        """
        if isinstance(node, Not):
            return self._truth(node.operand, not negated)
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
            return 0, ("NOT " if negated else "") + self._condition(node)
        if not node.operands:
            return 0, "1"
        operands = [self._truth(operand, negated) for operand in node.operands]
        operands.sort(key=lambda operand: -operand[0])
        join = " AND " if isinstance(node, All) != negated else " OR "
        return operands[0][0] + 1, self._joined(join, [sql for _, sql in operands])

    def _joined(self, join: str, chain: list[str]) -> str:
        while len(chain) > 1:
            starts = range(0, len(chain), _LONGEST_CHAIN)
            chain = [
                self._short(f"({join.join(chain[at : at + _LONGEST_CHAIN])})") for at in starts
            ]
        return chain[0]

    def _short(self, test: str) -> str:
        """SQLite's time grows with the square of a statement's length, so long tests run apart."""
        if len(test) <= _LONGEST_SQL:
            return test
        pieces = self.conditions.bind(None)
        self._apart.append((pieces.removeprefix(":"), test))
        return f"p.id IN (SELECT value FROM json_each({pieces}))"

    def _condition(self, node: Condition) -> str:
        if isinstance(node, Duration):
            self._durations += 1
            if self._durations > 2:
                cause = "duration() may stand within duration() only once"
                raise QueryError(cause, self.conditions.query, node.value.position)
            seconds = f"seconds({self._time_arguments(node.time)})"
            self._durations -= 1
            return f"({self.conditions.measure(seconds, node.operator, node.value)})"
        subject = self.conditions.subject(node.name)
        if subject.kind in ("id", "split"):
            return self.conditions.of_piece(subject, node)
        return f"p.id IN ({self.conditions.pieces(subject, node)})"

    def _time_arguments(self, node: Node) -> str:
        times: list[str] = []
        program = self.conditions.bind(json.dumps(self._program(node, times)))
        return ", ".join([program, self.length, *times])

    def _program(self, node: Node, times: list[str]) -> Program:
        if isinstance(node, Not):
            return ["not", self._program(node.operand, times)]
        if isinstance(node, All | Any):
            join = "and" if isinstance(node, All) else "or"
            return [join, *(self._program(operand, times) for operand in node.operands)]
        assert not isinstance(node, Search)  # bare words are labels there
        if len(times) == limits.TIME_CONDITIONS:
            cause = f"a time selection may have {limits.TIME_CONDITIONS} conditions; use `in (...)`"
            at = node.value.position if isinstance(node, Duration) else node.name.position
            raise QueryError(cause, self.conditions.query, at)
        times.append(self._times(node))
        return len(times) - 1

    def _times(self, node: Condition) -> str:
        if not isinstance(node, Duration):
            subject = self.conditions.subject(node.name)
            if subject.kind in ("fields", "predictions"):
                return self.conditions.times(subject, node)
        return f"iif({self._condition(node)}, '{WHOLE}', NULL)"
