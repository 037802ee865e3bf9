"""How pieces were stored, which a classifier can learn in place of the music."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

from musicdb.catalogue.features import feature_sets
from musicdb.context import Context
from musicdb.store.experiments.task_queries import rate_and_codec
from musicdb.tasks.examples import Example
from musicdb.tasks.method import Method

FULL_BAND = 22_050
"""The rate at which features are computed. Audio at any higher one looks the same to them."""

_REPORTED_GAIN = 0.3
"""How far from chance to certainty a prediction from the storage alone must get to be reported."""


def storage_of(context: Context, examples: Sequence[Example]) -> list[tuple[int, str] | None]:
    """Each example's sample rate and file format, where it has audio that was decoded."""
    return [rate_and_codec(context.store, example.piece.row) for example in examples]


def full_band(method: Method) -> int:
    """``FULL_BAND``, or the rate of a pretrained model that hears more."""
    sets = feature_sets(method.spec) if method.embedding else []
    return max([FULL_BAND, *(s.row.rate for s in sets if s.name.startswith("embedding"))])


def common_bandwidth(context: Context, examples: Sequence[Example], method: Method) -> int | None:
    """A rate to analyse all pieces at, if a tenth or more lack the upper bands that others have.

    A pretrained model is also kept from bands above ``FULL_BAND`` that no training piece has.
    """
    full = full_band(method)
    rates = sorted(min(rate, full) for rate, _ in filter(None, storage_of(context, examples)))
    low = rates[len(rates) // 10] if rates else full
    if not rates or low == rates[-1]:
        return low if low < full and full > FULL_BAND else None
    context.warn(f"sample rates differ, so every piece is analysed as if sampled at {low} Hz")
    return low


def warn_of_confounds(context: Context, examples: Sequence[Example]) -> None:
    """Warn if the sample rate or the format alone largely predicts the class."""
    known = [
        (e.truth, s) for e, s in zip(examples, storage_of(context, examples), strict=True) if s
    ]
    sizes = Counter(truth for truth, _ in known)
    for at, what in enumerate(["sample rate", "file format"]):
        kinds: dict[object, Counter[str]] = defaultdict(Counter)
        for truth, storage in known:
            kinds[storage[at]][truth] += 1
        best = [
            max(n / sizes[c] for c, n in kind.items())
            for kind in kinds.values()
            if kind.total() > 2
        ]
        if len(best) > 1 and len(sizes) > 1:
            reached, chance = sum(best) / len(sizes), 1 / len(sizes)
            if reached >= chance + _REPORTED_GAIN * (1 - chance) or _marks_a_class(kinds, sizes):
                context.warn(
                    f"the {what} alone gives the class away (balanced accuracy {reached:.2f}, "
                    f"chance {chance:.2f}); the figures may reflect it rather than the music"
                )


def _marks_a_class(kinds: dict[object, Counter[str]], sizes: Counter[str]) -> bool:
    """Whether one kind of storage has most of a class and little else."""
    return any(
        count >= max(5, 0.8 * sizes[name], 0.8 * kind.total())
        for kind in kinds.values()
        for name, count in kind.items()
    )
