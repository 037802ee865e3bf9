"""Instrument hierarchies for the cascade: two fixed, and one learned (Jiang 2009, 5.1 and 6.3)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from musicdb.annotations.taxonomy import Taxonomy, builtin_text

Branch = Any
"""An instrument's code, or a list of two or more branches."""


def family_paths(schema: str, labels: Sequence[str]) -> list[tuple[str, ...]]:
    """Each label's families from the top down, in ``hornbostel-sachs`` or ``playing-method``.

    An instrument that the schema lacks stands with the nearest term above it in the instrument
    taxonomy that the schema has, or else has no family.
    """
    tree, paths = _taxonomy(schema), []
    for label in labels:
        above = [n.name for at in _taxonomy("instrument").named(label) for n in at.lineage[::-1]]
        nodes = next(filter(None, map(tree.named, [label, *above])), [])
        paths.append(tuple(n.name for at in nodes[:1] for n in at.lineage if n.children))
    return paths


def branches_of_paths(paths: dict[int, tuple[str, ...]]) -> Branch:
    """The tree of some codes' family paths, without the nodes that have only one child."""
    groups: dict[str | int, dict[int, tuple[str, ...]]] = {}
    for code, path in paths.items():
        groups.setdefault(path[0] if path else code, {})[code] = path[1:]
    children = [k if isinstance(k, int) else branches_of_paths(own) for k, own in groups.items()]
    return children if children[1:] else children[0]


def branches_of_linkage(linkage: np.ndarray) -> Branch:
    branches: list[Branch] = list(range(len(linkage) + 1))
    for first, second in linkage[:, :2].astype(int):
        branches.append([branches[first], branches[second]])
    return branches[-1]


def leaves(branch: Branch) -> list[int]:
    return [branch] if isinstance(branch, int) else [n for child in branch for n in leaves(child)]


@cache
def _taxonomy(name: str) -> Taxonomy:
    return Taxonomy(builtin_text(name))
