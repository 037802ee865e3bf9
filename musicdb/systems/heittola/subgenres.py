"""Mixtures for genres and their subgenres together (Heittola 2003, section 6.1.2)."""

from __future__ import annotations

import numpy as np

from musicdb.models.hierarchy import Lineage
from musicdb.systems.heittola.gmm import GaussianMixtures

_FEWEST_PIECES = 2


class SubgenreMixtures(GaussianMixtures):
    """Adds a density for each subgenre one level below a class. A class takes its best score.

    A subgenre with one piece, or with every piece of its class, gets none. With no subgenres, the
    model is exactly ``GaussianMixtures``.
    """

    def _members(self, codes: np.ndarray, lineages: list[Lineage]) -> list[np.ndarray]:
        genres = super()._members(codes, lineages)
        subgenres: dict[tuple[int, str], list[int]] = {}
        for row, (code, lineage) in enumerate(zip(codes, lineages, strict=True)):
            if (name := str(self.classes_[code])) in lineage[:-1]:
                subgenres.setdefault((code, lineage[lineage.index(name) + 1]), []).append(row)
        return genres + [
            np.array(rows)
            for (code, _), rows in sorted(subgenres.items())
            if _FEWEST_PIECES <= len(rows) < len(genres[code])
        ]
