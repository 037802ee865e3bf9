"""Inner cross-validation: the folds of the training data on which a model is tuned."""

from __future__ import annotations

import numpy as np

_FOLDS = 5
# More pieces than this hardly change the choice of one setting, and an SVM's cost is quadratic.
_MOST_PIECES = 2000


def inner_folds(
    codes: np.ndarray, groups: np.ndarray, seed: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return up to five pairs of training and test rows that share no group.

    ``codes`` numbers each piece's class from 0. A fold tests only classes that it also trains on,
    and trains on two or more; data too small for that gives fewer folds, or none. scikit-learn's
    splitters refuse such data.
    """
    random = np.random.default_rng(abs(seed))
    rows = _sample(codes, random)
    _, members = np.unique(groups[rows], return_inverse=True)
    sizes = np.zeros((members.max() + 1, codes.max() + 1))
    np.add.at(sizes, (members, codes[rows]), 1)
    shares = sizes / sizes.sum(axis=0)

    # The largest groups go first, each to the fold that has least of its classes.
    order = random.permutation(len(sizes))
    order = order[np.argsort(-sizes[order].sum(axis=1), kind="stable")]
    filled = np.zeros((_FOLDS, sizes.shape[1]))
    fold_of = np.zeros(len(sizes), int)
    for group in order:
        fold_of[group] = np.lexsort((filled.sum(axis=1), filled @ shares[group]))[0]
        filled[fold_of[group]] += shares[group]

    folds = []
    for fold in range(_FOLDS):
        train, test = rows[fold_of[members] != fold], rows[fold_of[members] == fold]
        test = test[np.isin(codes[test], codes[train])]
        if len(test) and len(np.unique(codes[train])) > 1:
            folds.append((train, test))
    return folds


def regression_folds(groups: np.ndarray, seed: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The same for a number: up to five folds, and none if there is only one group."""
    from sklearn.model_selection import GroupKFold

    rows = _sample(np.zeros(len(groups), int), np.random.default_rng(abs(seed)))
    count = min(_FOLDS, len(np.unique(groups[rows])))
    folds = GroupKFold(count).split(rows, groups=groups[rows]) if count > 1 else ()
    return [(rows[train], rows[test]) for train, test in folds]


def _sample(codes: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return all rows, or about ``_MOST_PIECES`` that keep the small classes whole."""
    if len(codes) <= _MOST_PIECES:
        return np.arange(len(codes))
    classes = range(codes.max() + 1)
    each = max(_FOLDS, _MOST_PIECES // len(classes))
    chosen = [random.permutation(np.flatnonzero(codes == code))[:each] for code in classes]
    return np.sort(np.concatenate(chosen))
