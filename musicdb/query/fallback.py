"""Saved predictions as a fallback for the labels that no person has given a piece.

An annotation blocks the predictions of its whole *topic*. Of several models, the one that last
saved a prediction of the topic for that piece counts. An empty prediction says that it found
nothing, so it gives no field. The rule is here twice: as SQL for conditions, and for loaded pieces.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from musicdb.annotations.vocabulary import family, topic
from musicdb.store.database import Store
from musicdb.store.fields import is_annotated
from musicdb.store.pieces import Piece, load_pieces

FOUND = "(SELECT value FROM label_values WHERE id = f.value_id) != ''"
"""SQL that is true of a prediction ``f`` unless it says that the model found nothing."""

LENGTH = 'coalesce(p.length, (SELECT max("end") FROM predictions WHERE piece_id = p.id))'
"""SQL for the length of piece ``p``, which may be known from predictions alone."""


def is_fallback(label_ids: Iterable[int], among: str) -> str:
    """SQL that is true of the predictions ``f`` that stand in, given the labels of their topic.

    Only the pieces whose ``piece_id`` passes the test ``among`` are looked at.
    """
    values = f"SELECT id FROM label_values WHERE label_id IN ({', '.join(map(str, label_ids))})"
    return f"""f.value_id NOT IN ({values} AND value = '')
        AND (+f.piece_id, +f.model) IN (SELECT piece_id, model FROM (
            SELECT piece_id, model, max(id) FROM predictions WHERE value_id IN ({values})
            AND {among} GROUP BY +piece_id)
        WHERE piece_id NOT IN (SELECT piece_id FROM fields g WHERE value_id IN ({values})
            AND {among} AND {is_annotated("g")}))"""


def load_with_fallback(
    store: Store,
    rows: Iterable[int],
    labels: Sequence[str] | None,
    *,
    all_predictions: bool = True,
    packed: bool = False,
) -> Iterator[Piece]:
    """As ``load_pieces``, with the predictions that stand in among the annotations."""
    keys = None if labels is None else {key for label in labels for key in family(label)}
    for piece in load_pieces(
        store, rows, labels and topics(labels), all_predictions=all_predictions, packed=packed
    ):
        latest = {topic(field.label): field.origin for field in piece.predictions}
        for field in (*piece.annotations, *piece.coverage):
            latest.pop(topic(field.label), None)
        added = [f for f in piece.predictions if f.value and f.origin == latest.get(topic(f.label))]
        fields = [f for f in (*piece.annotations, *added) if keys is None or f.key in keys]
        ends = (field.end for field in piece.predictions if field.end is not None)
        length = max(ends, default=None) if piece.length is None else piece.length
        yield replace(piece, annotations=tuple(fields), length=length)


def topics(labels: Iterable[str]) -> list[str]:
    """The keys of all labels that share a topic with these."""
    return [key for label in labels for key in topic(label)]
