"""The nodes of a hierarchy of classes (Tzanetakis, Essl and Cook 2001, section 4).

Their table 1 gives the accuracy at each node, as an evaluation's ``by_node`` does.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from musicdb.annotations.fold import loose

Lineage = tuple[str, ...]
_SPEECH = {"speech", "spoken", "spokenword", "talk"}


def class_paths(classes: Iterable[str], lineages: Iterable[tuple[str, Lineage]]) -> list[Lineage]:
    """Each class's commonest path, from ``music`` or ``speech`` down to the class itself.

    ``lineages`` has each piece's class and lineage.
    """
    seen = {name: Counter[Lineage]() for name in classes}
    for name, lineage in lineages:
        seen[name][lineage[: lineage.index(name) + 1] if name in lineage else (name,)] += 1
    paths = []
    for counts in seen.values():
        path = min(counts, key=lambda path: (-counts[path], path))
        top = loose(path[0])
        side = "speech" if top in _SPEECH else "music"
        paths.append((side, *(path[1:] if top == side else path)))
    return paths


def forks(paths: list[Lineage]) -> Iterator[tuple[Lineage, np.ndarray]]:
    """Yield each node that has several branches, with each class's branch, or -1 if not below it.

    A class that ends at a node, such as plain rock beside its subgenres, is a branch of its own.
    """
    for node in sorted({path[:depth] for path in paths for depth in range(len(path) + 1)}):
        numbers: dict[str | int, int] = {}
        branch = np.full(len(paths), -1)
        for code, path in enumerate(paths):
            if path[: len(node)] == node:
                step = path[len(node)] if len(path) > len(node) else code
                branch[code] = numbers.setdefault(step, len(numbers))
        if len(numbers) > 1:
            yield node, branch
