"""A parsed query. ``position`` is an index into its text, for error messages."""

from __future__ import annotations

from dataclasses import dataclass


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
class Duration:
    time: Node
    operator: str
    value: Value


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


Condition = Has | Comparison | Duration
Node = Condition | Search | Not | All | Any
