"""Krippendorff's alpha. It is None where it is undefined: all values are the same."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Literal, cast

Scale = Literal["nominal", "ordinal", "interval"]


def krippendorff_alpha(
    units: Iterable[tuple[Sequence[Hashable], int]], scale: Scale = "nominal"
) -> float | None:
    """From the values that each unit was given, and the number of such units.

    Missing values are left out of their unit, and a unit with one value counts for nothing. See
    Krippendorff (2011), "Computing Krippendorff's Alpha-Reliability".
    """
    if scale == "ordinal":
        return krippendorff_alpha(_as_ranks([*units]), "interval")
    observed, pooled = 0.0, Counter[Hashable]()
    for values, number in units:
        if len(values) > 1 and number:
            counts = Counter(values)
            observed += number * distances(counts, scale) / (len(values) - 1)
            pooled.update({value: count * number for value, count in counts.items()})
    if len(pooled) < 2 or not (expected := distances(pooled, scale) / (pooled.total() - 1)):
        return None
    return 1 - observed / expected


def _as_ranks(units: list[tuple[Sequence[Hashable], int]]) -> list[tuple[list[float], int]]:
    """The ordinal distance of two values is that of their mean ranks among all that are paired."""
    units = [(values, number) for values, number in units if len(values) > 1]
    counts, ranks, below = Counter[Hashable](), {}, 0
    for values, number in units:
        counts.update({value: count * number for value, count in Counter(values).items()})
    for value in sorted(counts, key=lambda own: cast(float, own)):
        ranks[value] = below + counts[value] / 2
        below += counts[value]
    return [([ranks[value] for value in values], number) for values, number in units]


def distances(counts: Counter[Hashable], scale: Scale) -> float:
    """The sum over all ordered pairs of values: 1 if they differ, or their squared difference."""
    total = counts.total()
    if scale == "nominal" or len(counts) < 2:
        return total**2 - sum(count**2 for count in counts.values())
    numbers = cast("Counter[float]", counts)
    mean = sum(number * count for number, count in numbers.items()) / total
    return 2 * total * sum(count * (number - mean) ** 2 for number, count in numbers.items())
