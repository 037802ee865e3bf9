"""The SQL functions that compiled queries call."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold, unaccent
from musicdb.annotations.spans import Span, complement, intersect, total, unite
from musicdb.annotations.vocabulary import Label
from musicdb.labels.times import held
from musicdb.query.curves import curve_passes, curve_times
from musicdb.query.terms import sort_value

WHOLE = "0 inf"
"""The time of a field with no interval."""

_CHANGING = Label("", time="intervals")

Program = int | list[Any]
"""A condition's number, or ``["and" | "or" | "not", program...]``."""


def select_time(
    program: str, length: float | None, *conditions: str | None, clip: bool = True
) -> list[Span]:
    """Combine the times of one piece's conditions, each a text of starts and ends.

    Without ``clip``, intervals may reach past the piece's ``length``.
    """
    length = length or 0.0
    spans = _run(_load(program), length, conditions)
    if clip and spans and spans[-1][1] > length:
        return intersect(spans, [(0.0, length)])
    return spans


@lru_cache(maxsize=64)
def _load(program: str) -> Program:
    loaded: Program = json.loads(program)
    return loaded


def _run(program: Program, length: float, conditions: tuple[str | None, ...]) -> list[Span]:
    if isinstance(program, int):
        if not (text := conditions[program]):
            return []
        times = [length if (time := float(word)) == math.inf else time for word in text.split()]
        return unite(zip(times[::2], times[1::2], strict=True))
    operands = [_run(operand, length, conditions) for operand in program[1:]]
    if program[0] == "not":
        return complement(operands[0], length)
    if program[0] == "or":
        return unite(span for operand in operands for span in operand)
    return reduce(intersect, operands) if operands else unite([(0.0, length)])


def _seconds(program: str, length: float | None, *conditions: str | None) -> float:
    return total(select_time(program, length, *conditions))


def _held_times(fields: str) -> str | None:
    """From each field's start, end and annotator, and its time as text if it matches."""
    rows = json.loads(fields)
    lasting = held(
        lambda _: _CHANGING,
        [Field("", "", start, end, annotator=who) for start, end, who, _ in rows],
        math.inf,
    )
    times = [
        text if field.end == end else f"{field.start} {field.end}"
        for field, (_, end, _, text) in zip(lasting, rows, strict=True)
        if text is not None
    ]
    return " ".join(times) if times else None


def _fold(text: str | None) -> str | None:
    return text and fold(text)


SQL_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "fold": _fold,
    "unaccent": unaccent,
    "sort_value": sort_value,
    "seconds": _seconds,
    "held_times": _held_times,
    "curve_passes": curve_passes,
    "curve_times": curve_times,
}
