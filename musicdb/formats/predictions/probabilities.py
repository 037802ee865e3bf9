"""Probabilities from a model's numbers, which may also be percentages or logits."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.predictions.output import SUM_SLACK, Probabilities

_EXCESS = 1e-4
"""By so much a probability may pass 1, from a model's single precision."""
_FAULTY_SHARE = 0.25
"""If more of its numbers lie outside 0 to 1, a file has another scale, and no faults."""


def is_probability(number: float | None) -> bool:
    return number is not None and 0 <= number <= 1 + _EXCESS


def are_faults(odd: int, total: int) -> bool:
    return odd <= total * _FAULTY_SHARE


def add_up_to(rows: Sequence[Probabilities], total: float) -> bool:
    return all(math.isclose(sum(row.values()), total, rel_tol=SUM_SLACK) for row in rows if row)


def scale_of(
    document: Document, rows: Sequence[Probabilities], *, are_tags: bool, are_logits: bool = False
) -> Callable[[Probabilities], Probabilities]:
    """What turns a row into probabilities. That is one rule for the file, whatever a row holds."""
    odd = sum(not all(map(is_probability, row.values())) for row in rows)
    if are_faults(odd, len(rows)) and not are_logits:
        return _checked
    numbers = [number for row in rows for number in row.values()]
    if min(numbers, default=0) >= 0 and add_up_to(rows, 100):
        return lambda row: _checked({term: number / 100 for term, number in row.items()})
    if not are_tags and len(rows[0]) > 1:
        document.notes.append("took its numbers for logits, and their softmax for probabilities")
        return _softmax
    if are_logits or min(numbers) < 0 < max(numbers):
        document.notes.append("took its numbers for logits, and their sigmoid for probabilities")
        return lambda row: {term: (1 + math.tanh(x / 2)) / 2 for term, x in row.items()}
    reach = f"{min(numbers):g} to {max(numbers):g}"
    raise FormatError(f"its numbers, {reach}, are neither probabilities from 0 to 1 nor logits")


def _checked(row: Probabilities) -> Probabilities:
    for term, number in row.items():
        if not is_probability(number):
            raise FormatError(f"{term} is {number:g}, and no probability from 0 to 1")
    return {term: min(number, 1.0) for term, number in row.items()}


def _softmax(row: Probabilities) -> Probabilities:
    top = max(row.values(), default=0.0)
    powers = {term: math.exp(number - top) for term, number in row.items()}
    total = sum(powers.values())
    return {term: power / total for term, power in powers.items()}
