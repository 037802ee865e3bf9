"""A piece's curves, as the columns of a picture."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from musicdb import Field
from musicdb.api.edits import drafts_of
from musicdb.editing.drafts import Draft
from musicdb.labels.series import Series, series_of
from musicdb.web.site import Site


def names(draft: Draft) -> list[dict[str, Any]]:
    """What the page calls each curve. ``key`` ties it to its columns."""
    return [name for name, _ in _named(draft)]


def columns(site: Site, piece_id: str, start: float, end: float, width: int) -> dict[str, Any]:
    """By key: each column's lowest and highest value, None in a gap, and the curve's range."""
    edges, found = np.linspace(start, end, width + 1), {}
    for key, series in _series(site, site.version(), piece_id).items():
        if len(series.values):
            low, high = (_plain(_extreme(series, edges, pick)) for pick in (np.fmin, np.fmax))
            limits = [float(series.values.min()), float(series.values.max())]
            found[key] = {"low": low, "high": high, "range": limits}
    return found


def _named(draft: Draft) -> list[tuple[dict[str, Any], Sequence[Field]]]:
    found: list[tuple[dict[str, Any], Sequence[Field]]] = []
    for predicted, curves in ((False, draft.curves), (True, draft.predicted_curves)):
        for curve in curves:
            first = curve[0]
            by = first.origin if predicted else first.opinion or first.annotator
            key = f"{first.key} {predicted} {by or ''}"
            name = {"key": key, "label": first.label, "by": by, "predicted": predicted}
            found.append((name, curve))
    return found


@lru_cache(maxsize=4)
def _series(site: Site, version: object, piece_id: str) -> dict[str, Series]:
    """Without their gaps. They are kept, so that zooming reads nothing again."""
    with site.open() as collection:
        drafts, found = drafts_of(collection, curves_apart=True), {}
        for name, fields in _named(drafts.load(piece_id)):
            series = series_of(drafts.label_of(name["label"]), fields)
            found[name["key"]] = Series(*(own[np.isfinite(series.values)] for own in series))
        return found


def _extreme(series: Series, edges: np.ndarray, pick: np.ufunc) -> np.ndarray:
    """Of the value that holds as a column starts, and of those that start within it."""
    found = series.at(edges[:-1])
    places = np.searchsorted(edges, series.starts, "right") - 1
    inside = (places >= 0) & (places < len(found))
    pick.at(found, places[inside], series.values[inside])
    return found


def _plain(values: np.ndarray) -> list[float | None]:
    return [None if np.isnan(value) else float(f"{value:.6g}") for value in values.tolist()]
