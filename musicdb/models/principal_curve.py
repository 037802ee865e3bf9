"""Principal curves (Hastie and Stuetzle, 1989).

The GenreSpace of Tzanetakis, Essl and Cook (2001, section 5) orders pieces along one.
"""

from __future__ import annotations

import numpy as np

_NODES, _ROUNDS, _WIDTH = 60, 15, 0.07


def principal_curve(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A smooth curve through the middle of ``(n, d)`` points, and how far along it each lies.

    From the first axis, it alternately smooths the points by their rank along the curve and
    projects them onto it again.
    """
    places, curve = points[:, 0], points[:1]
    for _ in range(_ROUNDS):
        ranks = np.argsort(np.argsort(places, kind="stable")) / max(1, len(points) - 1)
        logits = -0.5 * ((np.linspace(0, 1, _NODES)[:, None] - ranks) / _WIDTH) ** 2
        weights = np.exp(logits - logits.max(axis=1, keepdims=True))
        curve = weights @ points / weights.sum(axis=1, keepdims=True)
        steps = np.diff(curve, axis=0)
        offsets = points[:, None] - curve[:-1]
        along = (offsets * steps).sum(axis=2) / np.maximum((steps**2).sum(axis=1), 1e-12)
        distances = ((offsets - along.clip(0, 1)[..., None] * steps) ** 2).sum(axis=2)
        nearest = distances.argmin(axis=1)
        share = along[np.arange(len(points)), nearest]
        at_end = (nearest == 0) | (nearest == _NODES - 2)  # these may lie beyond the curve
        places = nearest + np.where(at_end, share, share.clip(0, 1))
    return curve, places
