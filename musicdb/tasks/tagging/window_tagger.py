"""Learn several labels a piece from feature vectors, as of windows of polyphonic music."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import rbf_kernel

from musicdb.catalogue.estimators import GivenModel
from musicdb.catalogue.models import fit_model, make_model
from musicdb.catalogue.storage import dump_model, load_model
from musicdb.models.base import Arrays
from musicdb.models.folds import inner_folds
from musicdb.models.scaling import Standardiser
from musicdb.models.tagger import Settings, Trained, best_threshold

KIND = "tagger"
OWN_MODEL = "ridge"
_MOST_WINDOWS = 4000  # a kernel's cost is quadratic
_PENALTY = 1.0
_LIMIT = 5.0


class WindowTagger:
    """Runs what ``learn_tags`` learned.

    With ``ridge``, one kernel regression gives all labels; the arrays are the columns' ``mean``
    and ``gain``, ``points``, ``coefficients`` and the labels' ``priors``. With any other model of
    the catalogue, ``N`` holds the bytes of label ``N``'s own, unless the label never varied.
    """

    def __init__(self, learned: Trained) -> None:
        self.learned = learned
        self.families: dict[str, list[int]] = {}
        self._models = learned.unstored | {
            int(name): load_model(data.tobytes())
            for name, data in learned.arrays.items()
            if name.isdigit()
        }

    def predict(self, rows: np.ndarray) -> np.ndarray:
        """``(windows, labels)`` confidences from 0 to 1, for ``(windows, columns)`` features."""
        arrays = self.learned.arrays
        confidences = np.tile(arrays["priors"], (len(rows), 1))
        if "points" in arrays:
            confidences += _kernel(_points(arrays, rows), arrays["points"]) @ arrays["coefficients"]
        for code, model in self._models.items():
            confidences[:, code] = model.predict_proba(rows)[:, list(model.classes_).index("yes")]
        return confidences.clip(0, 1)


def learn_tags(
    pieces: Sequence[np.ndarray],
    truth: np.ndarray,
    groups: np.ndarray,
    labels: list[str],
    settings: Settings,
) -> Trained:
    """Learn from each piece's ``(windows, columns)`` features, and ``(pieces, labels)`` truth.

    Every window has its piece's labels, so a piece's confidence is the mean of all of them.
    Unless ``settings`` has a threshold, it is the best one for that mean over inner folds that
    keep the ``groups`` apart, or 0.5 if there are too few for that.
    """
    random = np.random.default_rng(settings["seed"])

    def fit(chosen: np.ndarray) -> Trained:
        owners = np.repeat(chosen, [len(pieces[at]) for at in chosen])
        kept = np.sort(random.permutation(len(owners))[:_MOST_WINDOWS])
        rows, owners = np.vstack([pieces[at] for at in chosen])[kept], owners[kept]
        return _fit(rows, truth[owners], groups[owners], labels, settings)

    threshold = settings["threshold"]
    # Any two classes do, since only the groups have to be kept apart.
    sides = np.arange(len(pieces)) % 2
    if not threshold and (folds := inner_folds(sides, groups, settings["seed"])):
        confidences = []
        for train, test in folds:
            tagger = WindowTagger(fit(train))
            confidences += [tagger.predict(pieces[at]).mean(axis=0) for at in test]
        tested = np.concatenate([test for _, test in folds])
        threshold = best_threshold(np.array(confidences), truth[tested])
    threshold = threshold or 0.5
    return fit(np.arange(len(pieces))).cut_at(threshold, threshold)


def _fit(
    rows: np.ndarray, truth: np.ndarray, groups: np.ndarray, labels: list[str], settings: Settings
) -> Trained:
    arrays, unstored = {"priors": truth.mean(axis=0)}, {}
    if settings["model"] == OWN_MODEL:
        arrays |= Standardiser().fit(rows).arrays_
        points = _points(arrays, rows)
        ridge = KernelRidge(alpha=_PENALTY, kernel="precomputed")
        ridge.fit(_kernel(points, points), truth - arrays["priors"])
        arrays |= {"points": points, "coefficients": ridge.dual_coef_}
        return Trained(KIND, labels, {**settings, "pooling": "mean"}, arrays)
    for code in np.flatnonzero(truth.any(axis=0) & ~truth.all(axis=0)):
        model = make_model(settings["model"], settings["seed"])
        fit_model(model, rows, np.where(truth[:, code], "yes", "no"), groups)
        if isinstance(settings["model"], GivenModel):
            unstored[int(code)] = model
        else:
            arrays[str(code)] = np.frombuffer(dump_model(model), np.uint8)
    return Trained(KIND, labels, settings, arrays, unstored=unstored)


def _points(arrays: Arrays, rows: np.ndarray) -> np.ndarray:
    return np.asarray(((rows - arrays["mean"]) * arrays["gain"]).clip(-_LIMIT, _LIMIT), np.float32)


def _kernel(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return np.asarray(rbf_kernel(ours, theirs, gamma=0.5 / ours.shape[1]))
