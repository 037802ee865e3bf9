"""Jiang's cascade (2009, chapters 5 and 6): a classifier at each node of a tree of instruments."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from musicdb.models.base import Arrays
from musicdb.models.folds import inner_folds
from musicdb.models.tagger import Node, Note, Settings, TrainableTagger, Trained, prefixed, under
from musicdb.systems.jiang import instrument_trees as trees
from musicdb.systems.jiang.clustering import cluster
from musicdb.systems.jiang.frame_classifiers import KINDS, fit_frames, frame_confidences
from musicdb.systems.jiang.multilabel import References, describe
from musicdb.systems.jiang.note_frames import note_frames
from musicdb.systems.jiang.spectrum_search import unit_spectra

SPECTRUM = "spectrum"
_FOLDS = 2


class Cascade(TrainableTagger):
    """An instrument's confidence is the product of those on its path, averaged over the second.

    A frame gives none to an instrument if a step on the path has less than ``sure``. A family's
    confidence is the sum of its members' without that rule.

    ``settings["nodes"]`` has, parents first, each node's ``children`` as lists of codes and the
    ``features`` and ``classifier`` chosen for it. Node ``N`` has the arrays ``N.name``, and a
    learned tree has its ``linkage``.
    """

    def __init__(self, learned: Trained) -> None:
        super().__init__(learned)
        self.families = learned.settings["families"]
        nodes = learned.settings["nodes"]
        self._nodes = [(node, under(str(at), learned.arrays)) for at, node in enumerate(nodes)]

    @staticmethod
    def learn(notes: Sequence[Note], labels: list[str], settings: Settings) -> Trained:
        specs, learns = settings["features"].split("+"), settings["tree"] == "learned"
        known = References(notes, [*specs, settings["clustered"]], settings["frames"])
        paths = trees.family_paths("hornbostel-sachs" if learns else settings["tree"], labels)
        families: dict[str, list[int]] = {}
        for code, path in enumerate(paths):
            for name in path:
                families.setdefault(name, []).append(code)

        arrays: Arrays = {}
        if learns:
            rows = known.rows[settings["clustered"]]
            profiles = np.array([rows[known.codes == c].mean(axis=0) for c in range(len(labels))])
            arrays["linkage"] = cluster(
                profiles.astype(np.float64), settings["linkage"], settings["distance"]
            )
            waiting = [trees.branches_of_linkage(arrays["linkage"])]
        else:
            waiting = [trees.branches_of_paths(dict(enumerate(paths)))]
        nodes: list[Node] = []
        while waiting:
            branch = waiting.pop(0)
            inner = [child for child in branch if not isinstance(child, int)]
            offered = specs if inner else [*specs, SPECTRUM]
            node, fitted = _learn_node(known, [*map(trees.leaves, branch)], offered, settings)
            arrays |= prefixed(str(len(nodes)), fitted)
            nodes.append(node)
            waiting += inner
        own: Settings = {"nodes": nodes, "families": families}
        return Trained("jiang-cascade", labels, {**settings, **own}, arrays)

    def tag(self, samples: np.ndarray) -> np.ndarray:
        frames, settings = note_frames(samples), self.learned.settings
        rows = {
            spec: unit_spectra(frames.power) if spec == SPECTRUM else describe(frames, spec)
            for spec in {node["features"] for node, _ in self._nodes}
        }
        products = np.ones((len(frames.power), len(self.learned.labels)))
        passes = np.ones(products.shape, bool)
        for node, arrays in self._nodes:
            children = node["children"]
            steps = frame_confidences(
                arrays, rows[node["features"]], len(children), settings["neighbours"]
            )
            for members, step in zip(children, steps.T, strict=True):
                products[:, members] *= step[:, None]
                passes[:, members] &= step[:, None] >= settings["sure"]
        families = [products[:, members].sum(axis=1).mean() for members in self.families.values()]
        return np.append((products * passes).mean(axis=0), families).clip(0, 1)


def _learn_node(
    known: References, children: list[list[int]], specs: list[str], settings: Settings
) -> tuple[Node, Arrays]:
    """Choose the features and classifier that get most frames of held-out notes right (5.6)."""
    sides = np.full(len(known.codes), -1)
    for side, members in enumerate(children):
        sides[np.isin(known.codes, members)] = side
    own = np.flatnonzero(sides >= 0)
    tables = known.rows | {SPECTRUM: known.spectra}
    folds = inner_folds(sides[own], known.notes[own], settings["seed"])[:_FOLDS]

    def fit(spec: str, kind: str, at: np.ndarray) -> Arrays:
        arrays = fit_frames(kind, tables[spec][at], sides[at], settings["seed"])
        if spec == SPECTRUM:  # whose bins share one scale
            arrays |= {"mean": np.zeros(1), "gain": np.ones(1), "points": tables[spec][at]}
        return arrays

    def hits(choice: tuple[str, str]) -> int:
        total = 0
        for train, test in folds:
            arrays, rows = fit(*choice, own[train]), tables[choice[0]][own[test]]
            confidences = frame_confidences(arrays, rows, len(children), settings["neighbours"])
            total += int((confidences.argmax(axis=1) == sides[own[test]]).sum())
        return total

    kinds = KINDS if settings["classifier"] == "best" else [settings["classifier"]]
    choices = [(s, kind) for s in specs for kind in kinds if s != SPECTRUM or kind == "knn"]
    spec, kind = max(choices, key=hits)
    return {"children": children, "features": spec, "classifier": kind}, fit(spec, kind, own)
