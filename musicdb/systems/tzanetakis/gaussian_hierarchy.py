"""Gaussian classifiers down a hierarchy, with feature sets for each node.

After Tzanetakis, Essl and Cook (2001), section 4.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.special import log_softmax

from musicdb.annotations.fold import loose
from musicdb.errors import UsageError
from musicdb.features.clip_features import Streams
from musicdb.models.base import Arrays
from musicdb.models.hierarchy import Lineage, class_paths, forks
from musicdb.models.scaling import Standardiser
from musicdb.models.streams import StreamClassifier
from musicdb.systems.tzanetakis.gaussian import Gaussian, check_shrinkage, evidence

# Streams have no names, so the paper's three sets are known by their numbers of columns.
_SURFACE, _BEAT, _CEPSTRUM = 9, 8, 10
_PAPER: dict[Lineage, set[int]] = {
    ("music",): {_SURFACE, _BEAT},
    ("music", "classical"): {_SURFACE},
    ("speech",): {_CEPSTRUM},
}
_MOST_COMBINED = 3  # with more streams, a node tries each alone and all together
_LIMIT = 5.0  # standard scores are clipped to this


class GaussianHierarchy(StreamClassifier):
    """A class's probability is the product of its branches' probabilities, from the root down.

    ``nodes`` says which streams a node uses: ``paper``, the paper's at its own nodes and elsewhere
    as ``chosen``; ``chosen``, those with the least log loss inside the training data; or ``all``.

    Arrays: ``framed`` ``(streams,)``, true where a piece is its frames' means and deviations;
    ``branches`` ``(nodes, classes)``, the branch that leads to each class, or -1; ``uses``
    ``(nodes, streams)``; and for node N, the arrays of its ``Standardiser`` and its ``Gaussian``
    as ``N.name``.
    """

    def __init__(self, seed: int = 0, nodes: str = "paper", shrinkage: float = 0.0) -> None:
        if nodes not in ("paper", "chosen", "all"):
            raise UsageError(f"nodes is one of paper, chosen, all, not {nodes!r}")
        check_shrinkage(shrinkage)
        self.seed, self.nodes, self.shrinkage = seed, nodes, shrinkage

    def _learn(
        self, X: Sequence[Streams], codes: np.ndarray, groups: np.ndarray, lineages: list[Lineage]
    ) -> Arrays:
        framed = np.any([[len(stream) > 1 for stream in streams] for streams in X], axis=0)
        pieces = [_summarise(streams, framed) for streams in X]
        tables = [np.array(vectors) for vectors in zip(*pieces, strict=True)]
        widths = [] if framed.any() else [table.shape[1] for table in tables]

        arrays, branches, uses = {"framed": framed}, [], []
        names = [str(name) for name in self.classes_]
        paths = class_paths(names, zip((names[code] for code in codes), lineages, strict=True))
        for node, (path, branch) in enumerate(forks(paths)):
            rows = branch[codes] >= 0
            parts, local = [table[rows] for table in tables], branch[codes[rows]]
            used = self._choose(
                self._candidates(path, widths, len(parts)), parts, local, groups[rows]
            )
            scores, scaling = _standardise(parts, used)
            gaussian = Gaussian(self.seed, self.shrinkage).fit(scores, local, groups[rows])
            arrays |= {f"{node}.{k}": v for k, v in (scaling | gaussian.arrays_).items()}
            branches.append(branch)
            uses.append(np.isin(np.arange(len(parts)), used))
        return arrays | {"branches": np.array(branches), "uses": np.array(uses)}

    def _scores(self, arrays: Arrays, streams: Streams) -> np.ndarray:
        vectors = _summarise(streams, arrays["framed"])
        scores = np.zeros(len(self.classes_))
        for node, (branch, uses) in enumerate(zip(arrays["branches"], arrays["uses"], strict=True)):
            own = {
                name: arrays[f"{node}.{name}"] for name in ("means", "axes", "variances", "rest")
            }
            vector = np.concatenate([vectors[index] for index in np.flatnonzero(uses)])
            standard = (vector - arrays[f"{node}.mean"]) * arrays[f"{node}.gain"]
            fit = evidence(own, standard.clip(-_LIMIT, _LIMIT)[None])[0]
            below = branch >= 0
            # A branch's prior is its number of classes, so that all classes are equally likely.
            prior = np.log(np.bincount(branch[below]))
            odds = arrays[f"{node}.sharpness"] * fit + prior
            scores[below] += log_softmax(odds)[branch[below]]
        return scores

    def _candidates(self, path: Lineage, widths: list[int], count: int) -> list[tuple[int, ...]]:
        """The groups of streams that a node may use. The first serves when none can be tested."""
        everything = tuple(range(count))
        if self.nodes == "all":
            return [everything]
        wanted = _PAPER.get(tuple(map(loose, path)))
        distinct = len(set(widths)) == count and set(widths) <= {_SURFACE, _BEAT, _CEPSTRUM}
        if self.nodes == "paper" and distinct and wanted and wanted <= set(widths):
            return [tuple(index for index in everything if widths[index] in wanted)]
        sizes = range(1, count if count <= _MOST_COMBINED else 2)
        return [everything, *(some for size in sizes for some in combinations(everything, size))]

    def _choose(
        self,
        candidates: list[tuple[int, ...]],
        parts: list[np.ndarray],
        codes: np.ndarray,
        groups: np.ndarray,
    ) -> tuple[int, ...]:
        if len(candidates) == 1:
            return candidates[0]
        classifier = Gaussian(self.seed, self.shrinkage)
        return min(
            candidates,
            key=lambda used: classifier.inner_loss(_standardise(parts, used)[0], codes, groups),
        )


def _summarise(streams: Streams, framed: np.ndarray) -> list[np.ndarray]:
    """One vector for each stream: the mean of its frames and, if ``framed``, their deviation."""
    vectors = []
    for stream, many in zip(streams, framed, strict=True):
        mean = stream.mean(axis=0, dtype=np.float64)
        vectors.append(np.append(mean, stream.std(axis=0, dtype=np.float64)) if many else mean)
    return vectors


def _standardise(parts: list[np.ndarray], used: tuple[int, ...]) -> tuple[np.ndarray, Arrays]:
    """The ``(pieces, columns)`` standard scores of some streams, and the arrays that give them."""
    table = np.hstack([parts[index] for index in used])
    standardiser = Standardiser(_LIMIT).fit(table)
    return standardiser.transform(table), standardiser.arrays_
