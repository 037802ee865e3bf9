"""Read pieces quickly where only their values count: those that are alike are read once."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from musicdb.annotations.vocabulary import family
from musicdb.store.database import Store
from musicdb.store.pieces import Piece

_BATCH, _REMEMBERED = 2_000, 50_000


def likeness_join(store: Store, labels: Sequence[str]) -> str:
    """SQL that gives pieces ``p`` an ``alike.likeness``, equal where ``labels`` say the same.

    A piece is like no other if it repeats a label, or has intervals, annotators or predictions.
    """
    keys = json.dumps([key for label in labels for key in family(label)])
    found = store.column(
        "SELECT id FROM labels WHERE key IN (SELECT value FROM json_each(?))", [keys]
    )
    values = f"""SELECT f.piece_id, v.label_id, v.id, {{}} FROM label_values v CROSS JOIN {{}} f
        WHERE f.value_id = v.id AND v.label_id IN ({", ".join(map(str, found))})"""
    fields = values.format("coalesce(f.start, f.annotator, f.opinion) NOT NULL AS own", "fields")
    return f"""LEFT JOIN (
        SELECT piece_id, iif(max(own) OR count(*) > count(DISTINCT label_id),
            -piece_id, group_concat(id)) AS likeness
        FROM ({fields} AND f.hidden = 0 UNION ALL {values.format("1", "predictions")})
        GROUP BY piece_id) alike ON alike.piece_id = p.id"""


def sketch_pieces(
    rows: Iterable[tuple[int, str, float | None, object]],
    load: Callable[[Iterable[int]], Iterator[Piece]],
) -> Iterator[Piece]:
    """Pieces from their row, id, length and likeness. ``load`` reads the pieces of some rows.

    They have no audio, and those that are alike share one's fields, comments and origins included.
    """
    models: dict[object, Piece] = {}
    remaining = iter(rows)
    while batch := list(islice(remaining, _BATCH)):
        if len(models) > _REMEMBERED:
            models.clear()
        new = {likeness: row for row, _, _, likeness in batch if likeness not in models}
        models.update(zip(new, load(new.values()), strict=True))
        for row, name, length, likeness in batch:
            model = models[likeness]
            yield Piece(name, None, length, model.annotations, model.predictions, row)
