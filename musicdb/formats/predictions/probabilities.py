"""Probabilities from a model's numbers, which may also be percentages or logits."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.predictions.output import SUM_SLACK, Probabilities, known_of, lacks_any

_EXCESS = 1e-4
"""By so much a probability may pass 1, from a model's single precision."""
_HIGHEST_LOGIT = 30
_FAULTY_SHARE = 0.25
"""If more of its numbers lie outside 0 to 1, a file has another scale, and no faults."""


def is_probability(number: float | None) -> bool:
    return number is not None and 0 <= number <= 1 + _EXCESS


def are_faults(odd: int, total: int) -> bool:
    return odd <= total * _FAULTY_SHARE


def add_up_to(rows: Sequence[Probabilities], total: float) -> bool:
    """A row that lacks a number may fall short."""
    return all(
        sum(known_of(row).values()) <= total * (1 + SUM_SLACK)
        if lacks_any(row)
        else math.isclose(sum(row.values()), total, rel_tol=SUM_SLACK)
        for row in rows
        if row
    )


def scale_of(
    document: Document, rows: Sequence[Probabilities], *, are_tags: bool, are_logits: bool = False
) -> Callable[[Probabilities], Probabilities]:
    """What turns a row into probabilities. That is one rule for the file, whatever a row holds.

    A missing number is NaN. Where the others mean nothing without it, they become NaN too.
    """
    filled = [own for row in rows if (own := known_of(row) if lacks_any(row) else row)]
    odd = sum(not _are_probabilities(row) for row in filled)
    if not filled or (are_faults(odd, len(filled)) and not are_logits):
        is_shared_out = are_tags or add_up_to(rows, 1)
        return _checked if is_shared_out else lambda row: _all_or_none(_checked(row))
    numbers = [number for row in filled for number in (min(row.values()), max(row.values()))]
    is_percent = any(not lacks_any(row) for row in rows) or max(numbers) > _HIGHEST_LOGIT
    if is_percent and min(numbers) >= 0 and add_up_to(rows, 100):
        return lambda row: _checked({term: number / 100 for term, number in row.items()})
    if not are_tags and max(map(len, rows)) > 1:
        document.notes.append("took its numbers for logits, and their softmax for probabilities")
        return _softmax
    if are_logits or min(numbers) < 0 < max(numbers):
        document.notes.append("took its numbers for logits, and their sigmoid for probabilities")
        return lambda row: {term: (1 + math.tanh(x / 2)) / 2 for term, x in row.items()}
    reach = f"{min(numbers):g} to {max(numbers):g}"
    raise FormatError(f"its numbers, {reach}, are neither probabilities from 0 to 1 nor logits")


def _are_probabilities(row: Probabilities) -> bool:
    return is_probability(min(row.values())) and is_probability(max(row.values()))


def _checked(row: Probabilities) -> Probabilities:
    if not row or (not lacks_any(row) and min(row.values()) >= 0 and max(row.values()) <= 1):
        return row
    for term, number in known_of(row).items():
        if not is_probability(number):
            raise FormatError(f"{term} is {number:g}, and no probability from 0 to 1")
    return {term: 1.0 if number > 1 else number for term, number in row.items()}


def _all_or_none(row: Probabilities) -> Probabilities:
    return dict.fromkeys(row, math.nan) if lacks_any(row) else row


def _softmax(row: Probabilities) -> Probabilities:
    if lacks_any(row):
        return _all_or_none(row)
    top = max(row.values(), default=0.0)
    powers = {term: math.exp(number - top) for term, number in row.items()}
    total = sum(powers.values())
    return {term: power / total for term, power in powers.items()}
