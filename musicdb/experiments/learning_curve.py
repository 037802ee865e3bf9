"""Smaller training sets for a learning curve, drawn by whole artists."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from musicdb.experiments.protocols import Round


def smaller_rounds(
    fold: Round,
    strata: Sequence[str],
    groups: Sequence[int],
    sizes: Sequence[int],
    random: np.random.Generator,
) -> list[Round]:
    """The round with about each of these numbers of training pieces, and the same test.

    Each training set holds the smaller ones. Artists are taken from the ``strata`` in turn, in
    proportion, and the first of every stratum comes before the second of any.
    """
    members = defaultdict(list)
    for at in fold.train:
        members[groups[at]].append(at)
    by_stratum = defaultdict(list)
    for group in random.permutation(sorted(members)).tolist():
        [(stratum, _)] = Counter(strata[at] for at in members[group]).most_common(1)
        by_stratum[stratum].append(group)
    ranks = {group: at / len(own) for own in by_stratum.values() for at, group in enumerate(own)}
    order = [members[group] for group in sorted(ranks, key=ranks.__getitem__)]
    totals = np.cumsum([len(own) for own in order])
    fewest = min(2, len(order))  # one artist may have only one class
    counts = [max(fewest, int(abs(totals - size).argmin()) + 1) for size in sizes]
    return [
        Round(fold.name, sorted(at for own in order[:count] for at in own), fold.test)
        for count in counts
    ]
