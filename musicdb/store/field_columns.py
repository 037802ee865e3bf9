"""Many pieces' fields as arrays, read without making a ``Field`` of each."""

from __future__ import annotations

import json
from collections.abc import Sequence

import numpy as np

from musicdb.annotations.annotators import is_model
from musicdb.labels.curves import size_of
from musicdb.store.database import Store
from musicdb.store.json_texts import sources_in_order

_AMONG = "IN (SELECT value FROM json_each(?))"
_NUMBERS = [
    (name, float) for name in "id piece_id value_id source_id line start end confidence".split()
]


def field_columns(store: Store, pieces: Sequence[tuple[int, str]]) -> dict[str, np.ndarray] | None:
    """What loading these rows and ids would give, a column for each attribute.

    An opinion's name stands as its annotator. It is None if any of the pieces has a curve.
    """
    rows = [row for row, _ in pieces]
    is_most = len(rows) * 2 > store.highest_id("pieces")
    piece = "+piece_id" if is_most else "piece_id"  # the + scans the table, which is then quicker
    shown = f"FROM fields WHERE +hidden = 0 AND {piece} {_AMONG}"
    wanted = [json.dumps(rows)]
    names = ", ".join(f'"{name}"' for name, _ in _NUMBERS)
    with store.scanning():
        found = np.fromiter(store.rows(f"SELECT {names} {shown}", wanted), _NUMBERS)

    value_ids, value_at = np.unique(found["value_id"].astype(int), return_inverse=True)
    values = store.all_rows(
        """SELECT l.name, v.value FROM json_each(?) j CROSS JOIN label_values v ON v.id = j.value
        CROSS JOIN labels l ON l.id = v.label_id ORDER BY j.key""",
        [json.dumps(value_ids.tolist())],
    )
    if any(size_of(value) for _, value in values):
        return None
    source_ids, source_at = np.unique(
        np.nan_to_num(found["source_id"]).astype(int), return_inverse=True
    )
    files = sources_in_order(store, source_ids.tolist())
    sources = [files[source or None] for source in source_ids.tolist()]
    place = np.zeros(max(rows, default=0) + 1, int)
    place[rows] = range(len(rows))
    piece_at, ranks = place[found["piece_id"].astype(int)], np.array([rank for rank, _ in sources])
    order = np.lexsort((found["id"], found["line"], ranks[source_at], piece_at))

    def texts(items: Sequence[str], at: np.ndarray) -> np.ndarray:
        return np.array(items, object).take(at[order])

    columns = {
        "id": texts([name for _, name in pieces], piece_at),
        "label": texts([label for label, _ in values], value_at),
        "value": texts([value for _, value in values], value_at),
        "origin": texts([origin for _, origin in sources], source_at),
        **{name: found[name][order] for name in ("start", "end", "confidence")},
        **{name: np.full(len(order), None) for name in ("comment", "annotator")},
    }
    sql = f"""SELECT id, comment, coalesce(opinion, annotator), iif(source_id, NULL, annotator)
        {shown} AND coalesce(comment, opinion, annotator) NOT NULL"""
    if details := store.all_rows(sql, wanted):
        ids, comments, annotators, editors = np.array(details, object).T
        by_id = np.argsort(in_order := found["id"][order])
        at = by_id[np.searchsorted(in_order, ids.astype(float), sorter=by_id)]
        columns["comment"][at], columns["annotator"][at] = comments, annotators
        accepted = np.array([*map(is_model, editors)])
        columns["origin"][at[accepted]] = editors[accepted]
    return columns
