"""Agreement beyond chance. A coefficient is None where it is undefined: all values are the same."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Literal, cast

Scale = Literal["nominal", "interval"]


def cohen_kappa(counts: Mapping[tuple[Hashable, Hashable], int]) -> float | None:
    """From how often one annotator gave the first value where the other gave the second."""
    from sklearn.metrics import cohen_kappa_score

    values = dict.fromkeys(value for pair in counts for value in pair)
    if len(values) < 2:
        return None
    # What only one of the two ever says cannot match, so one code for all of it changes nothing.
    firsts, seconds = ({pair[side] for pair in counts} for side in (0, 1))
    codes = {
        value: at for at, value in enumerate(v for v in values if v in firsts and v in seconds)
    }
    first, second = ([codes.get(pair[side], -1 - side) for pair in counts] for side in (0, 1))
    with warnings.catch_warnings(action="ignore"):  # it takes a table's few cells for few samples
        return float(cohen_kappa_score(first, second, sample_weight=list(counts.values())))


def krippendorff_alpha(
    units: Iterable[tuple[Sequence[Hashable], int]], scale: Scale = "nominal"
) -> float | None:
    """From the values that each unit was given, and the number of such units.

    Missing values are left out of their unit, and a unit with one value counts for nothing. See
    Krippendorff (2011), "Computing Krippendorff's Alpha-Reliability".
    """
    observed, pooled = 0.0, Counter[Hashable]()
    for values, number in units:
        if len(values) > 1 and number:
            counts = Counter(values)
            observed += number * distances(counts, scale) / (len(values) - 1)
            pooled.update({value: count * number for value, count in counts.items()})
    if len(pooled) < 2 or not (expected := distances(pooled, scale) / (pooled.total() - 1)):
        return None
    return 1 - observed / expected


def distances(counts: Counter[Hashable], scale: Scale) -> float:
    """The sum over all ordered pairs of values: 1 if they differ, or their squared difference."""
    total = counts.total()
    if scale == "nominal" or len(counts) < 2:
        return total**2 - sum(count**2 for count in counts.values())
    numbers = cast("Counter[float]", counts)
    mean = sum(number * count for number, count in numbers.items()) / total
    return 2 * total * sum(count * (number - mean) ** 2 for number, count in numbers.items())
