"""How one label is used across the collection: its values, annotators and models.

Each function takes the label's ``key``. Hidden fields do not count.
"""

from __future__ import annotations

import json
from collections.abc import Iterator

from musicdb.annotations.field import Parts
from musicdb.store.database import Store
from musicdb.store.values import decode_parts

_VALUES = "labels l CROSS JOIN label_values v ON v.label_id = l.id AND l.key = :key"
_IS_USED = "EXISTS (SELECT 1 FROM fields WHERE value_id = v.id AND hidden = 0)"
_UNTIMED = "f.value_id = v.id AND f.start IS NULL"


def values_in_use(store: Store, key: str) -> Iterator[tuple[int, str]]:
    """Each value's id and text, in the order of the texts."""
    sql = f"SELECT v.id, v.value FROM {_VALUES} WHERE {_IS_USED} ORDER BY v.value"
    return store.rows(sql, {"key": key})


def commonest_values(store: Store, key: str, limit: int) -> Iterator[tuple[str, Parts | None, int]]:
    """Each value's text and quoted parts, and its number of fields."""
    for value, parts, count in store.rows(
        f"""SELECT v.value, v.parts, count(*) AS n FROM {_VALUES}
        CROSS JOIN fields f ON f.value_id = v.id AND f.hidden = 0
        GROUP BY v.id ORDER BY n DESC, v.id LIMIT :limit""",
        {"key": key, "limit": limit},
    ):
        yield value, decode_parts(parts), count


def values_alongside(store: Store, key: str, value_id: int) -> list[str]:
    """The label's values in the pieces that have some other value, such as an artist's albums."""
    return store.column(
        """SELECT DISTINCT v.value FROM fields own CROSS JOIN fields f ON f.piece_id = own.piece_id
        CROSS JOIN label_values v ON v.id = f.value_id
        WHERE own.value_id = ? AND own.hidden = 0 AND f.hidden = 0
        AND v.label_id = (SELECT id FROM labels WHERE key = ?)""",
        [value_id, key],
    )


def similar_terms(store: Store, key: str, term: str, limit: int) -> Iterator[tuple[str, str]]:
    """The folded terms with the first letter and about the length of ``term``, itself first.

    Each comes with a value that has it.
    """
    return store.rows(
        f"""SELECT t.term, v.value FROM labels l CROSS JOIN terms t CROSS JOIN label_values v
        WHERE l.key = :key AND t.label_id = l.id AND v.id = t.value_id AND NOT t.implied
        AND t.term >= :letter AND t.term < :letter || char(1114111)
        AND abs(length(t.term) - :length) < 3 AND {_IS_USED}
        ORDER BY t.term != :term LIMIT :limit""",
        {"key": key, "letter": term[:1], "length": len(term), "term": term, "limit": limit},
    )


def untimed_annotators(store: Store, key: str) -> Iterator[tuple[str, str | None]]:
    """The piece's id and the annotator of each field that is about a whole piece."""
    return store.rows(
        f"""SELECT p.name, f.annotator FROM {_VALUES}
        CROSS JOIN fields f ON {_UNTIMED} AND f.hidden = 0
        CROSS JOIN pieces p ON p.id = f.piece_id""",
        {"key": key},
    )


def predicting_models(store: Store, key: str) -> list[str]:
    """The models that have saved predictions for whole pieces, the latest first."""
    return store.column(
        f"""SELECT f.model FROM {_VALUES} CROSS JOIN predictions f ON {_UNTIMED}
        GROUP BY 1 ORDER BY max(f.id) DESC""",
        {"key": key},
    )


def untimed_predictions(
    store: Store, key: str, model: str
) -> Iterator[tuple[str, str, float | None, dict[str, float]]]:
    """The piece's id, the value, its confidence, and all classes' probabilities if it has them."""
    for piece, value, confidence, probabilities in store.rows(
        f"""SELECT p.name, v.value, f.confidence, f.probabilities FROM {_VALUES}
        CROSS JOIN predictions f ON {_UNTIMED} AND f.model = :model
        CROSS JOIN pieces p ON p.id = f.piece_id""",
        {"key": key, "model": model},
    ):
        yield piece, value, confidence, json.loads(probabilities or "{}")
