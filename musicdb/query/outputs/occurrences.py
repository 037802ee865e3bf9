"""Where in its pieces a query holds: the matches of those of its parts that speak of time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from musicdb.query.compile import Compiler, SelectionText
from musicdb.query.matches.algebra import WHOLE, within_piece
from musicdb.query.syntax.nodes import (
    OF_MATCHES,
    All,
    Amount,
    AmountComparison,
    Any,
    Comparison,
    Has,
    Node,
    Progression,
    Selector,
)
from musicdb.store.database import Store


class Occurrence(NamedTuple):
    """A match, with the values that ``matched`` and whose they are."""

    start: float
    end: float
    matched: str
    annotator: str | None


class _Part(NamedTuple):
    """Its matches count in the pieces of which ``branches``, the sides of an ``or``, are true."""

    node: Node
    branches: tuple[Node, ...]
    is_plain: bool


def find_occurrences(store: Store, query: str, ids: Sequence[str]) -> dict[str, list[Occurrence]]:
    """By id, in order of time. What is negated has none, nor has a field with no time."""
    compiler = Compiler(store)
    among = compiler.where(SelectionText.of("", (), tuple(ids)))
    found: dict[str, dict[Occurrence, None]] = {}
    for part in _parts(compiler.parse(query, timed=False), ()):
        where = compiler.holds(All(part.branches), among)
        find = compiler.measures.evaluator.matches(part.node)
        sql = f"SELECT p.id, p.length, p.name FROM pieces p WHERE {among} AND {where} ORDER BY p.id"
        for batch, matches in compiler.run(find, store.all_rows(sql, compiler.parameters)):
            for row, _, name in batch.pieces:
                timed = [m for m in matches.get(row, ()) if not part.is_plain or m[:2] != WHOLE[:2]]
                for start, end, what, who in within_piece(timed, batch.lengths[row]):
                    own = Occurrence(start, end, batch.reader.text(what), who or None)
                    found.setdefault(name, {})[own] = None
    return {name: sorted(own, key=lambda one: one[:2]) for name, own in found.items()}


def _parts(node: Node, branches: tuple[Node, ...]) -> Iterator[_Part]:
    """Beside a sequence, a selector or an amount, a plain condition only chooses the pieces."""
    match node:
        case All(operands):
            parts = [part for operand in operands for part in _parts(operand, branches)]
            yield from [part for part in parts if not part.is_plain] or parts
        case Any(operands):
            for operand in operands:
                is_compound = isinstance(operand, All | AmountComparison)
                yield from _parts(operand, (*branches, operand) if is_compound else branches)
        case Progression() | Selector():
            yield _Part(node, branches, is_plain=False)
        case AmountComparison(amount, _, other):
            for side in (amount, other):
                if isinstance(side, Amount) and side.function in OF_MATCHES and side.operand:
                    yield _Part(side.operand, branches, is_plain=False)
        case Has() | Comparison():
            yield _Part(node, branches, is_plain=True)
