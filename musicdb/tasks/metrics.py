"""Scores of one class a piece."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sklearn.metrics import precision_recall_fscore_support

from musicdb.tasks.figures import Scores


def class_scores(truth: Sequence[str], predicted: Sequence[str], classes: Sequence[str]) -> Scores:
    """Fractions from 0 to 1. ``confusion[i][j]`` counts pieces of class i taken for class j.

    The macro averages are over the classes that ``truth`` has. ``chance`` is the balanced accuracy
    of any constant guess, and ``majority`` the accuracy of the best one.
    """
    index = {name: at for at, name in enumerate(classes)}
    confusion = np.zeros((len(classes), len(classes)), dtype=int)
    np.add.at(confusion, ([index[name] for name in truth], [index[name] for name in predicted]), 1)
    precision, recall, f1, support = precision_recall_fscore_support(
        truth, predicted, labels=classes, zero_division=0.0
    )
    present = support > 0
    return {
        "accuracy": float(np.trace(confusion) / len(truth)),
        "balanced_accuracy": float(recall[present].mean()),
        "macro_precision": float(precision[present].mean()),
        "macro_recall": float(recall[present].mean()),
        "f1": float(f1[present].mean()),
        "chance": 1 / int(present.sum()),
        "majority": float(support.max() / len(truth)),
        "classes": list(classes),
        "confusion": confusion.tolist(),
        "per_class": {
            name: {
                "pieces": int(support[at]),
                "precision": float(precision[at]),
                "recall": float(recall[at]),
                "f1": float(f1[at]),
            }
            for name, at in index.items()
        },
    }
