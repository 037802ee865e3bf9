"""A parsed query. ``position`` is an index into its text, for error messages."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

ARROW = " -> "
SELECTORS = ("first", "last", "nth", "around", "between")
OF_MATCHES = ("count", "duration", "start", "end")
OF_NUMBERS = ("mean", "min", "max")
AMOUNTS = (*OF_MATCHES, *OF_NUMBERS, "bin")


@dataclass(frozen=True, slots=True)
class Name:
    """What stands before an operator, such as ``Drums.type`` or ``Instruments[1..2]``."""

    text: str
    ranks: tuple[int, int] | None
    position: int
    quoted: bool = False


@dataclass(frozen=True, slots=True)
class Value:
    text: str
    position: int
    quoted: bool = False


@dataclass(frozen=True, slots=True)
class Has:
    """The label occurs. ``lone`` if it was written without ``has``."""

    name: Name
    lone: bool = False


@dataclass(frozen=True, slots=True)
class Comparison:
    """True if any of the values compares so; there are several only after ``in``."""

    name: Name
    operator: str
    values: tuple[Value, ...]


@dataclass(frozen=True, slots=True)
class Progression:
    """Neighbouring fields with these values, in this order. A step of None is any value."""

    name: Name
    operator: str
    steps: tuple[Value | None, ...]


@dataclass(frozen=True, slots=True)
class Selector:
    """One of ``SELECTORS``, which makes matches from those of its operand."""

    function: str
    operand: Node
    numbers: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Amount:
    """One of ``AMOUNTS``: a number for each piece. ``text`` is how it was typed.

    The operand of ``duration()`` is None. Only a ``bin`` has a ``width``.
    """

    function: str
    operand: Node | None
    text: str
    position: int
    width: float = 1.0


@dataclass(frozen=True, slots=True)
class AmountComparison:
    """It keeps its ``!=``, which like any comparison fails where there is no amount."""

    amount: Amount
    operator: str
    other: tuple[Value, ...] | Amount


@dataclass(frozen=True, slots=True)
class Search:
    """Bare words, all of which must occur. Several in quotes count as one."""

    words: tuple[Value, ...]


@dataclass(frozen=True, slots=True)
class Not:
    operand: Node


@dataclass(frozen=True, slots=True)
class All:
    operands: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class Any:
    operands: tuple[Node, ...]


Condition = Has | Comparison
Node = Condition | Progression | Selector | Amount | AmountComparison | Search | Not | All | Any


def leaves(node: Node, negated: bool = False) -> Iterator[tuple[Condition | Progression, bool]]:
    """The conditions whose fields make a node's matches, each with whether it is negated."""
    match node:
        case Not(operand):
            yield from leaves(operand, not negated)
        case All(operands) | Any(operands):
            for operand in operands:
                yield from leaves(operand, negated)
        case Selector(_, operand):
            yield from leaves(operand, negated)
        case Has() | Comparison() | Progression():
            yield node, negated
