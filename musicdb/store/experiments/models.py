"""Stored models and their saved predictions."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict, cast

from musicdb.annotations.annotators import MODEL, is_model
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.errors import NotStoredError
from musicdb.store.database import Store

_WITH_LABELS = """FROM predictions f JOIN label_values v ON v.id = f.value_id
    JOIN labels l ON l.id = v.label_id"""


class ModelDetails(TypedDict, total=False):
    """How a stored model was made. ``seconds`` is the median length of its training excerpts."""

    name: str
    task: Literal["classes", "lists", "presence", "detection", "regression"]
    query: str
    target: str
    level: int | None
    during: str | None
    recipe: str | None
    features: str | None
    model: str | None
    embedding: str | list[str] | None
    vectors: str | None
    seed: int
    bandwidth: int | None
    vector_names: list[str] | None
    classes: dict[str, int]
    feature_versions: dict[str, int]
    columns: int
    seconds: float
    musicdb: str
    pieces: list[str]


def list_models(store: Store) -> list[ModelDetails]:
    """Each model's name and how it was made."""
    columns = "name, json_remove(details, '$.pieces') AS details"
    return [
        cast(ModelDetails, {"name": row["name"], **json.loads(row["details"])})
        for row in store.records("models", select=columns, order_by="name")
    ]


def model_exists(store: Store, name: str) -> bool:
    return bool(store.records("models", select="id", name=name))


def read_model(store: Store, name: str) -> tuple[dict[str, Any], bytes]:
    for row in store.records("models", name=name):
        return json.loads(row["details"]), row["data"]
    names = (row["name"] for row in store.records("models", select="name"))
    known = ", ".join(names) or "none yet; see `musicdb train`"
    raise NotStoredError(f"there is no model {name!r} (models: {known})")


def feature_sets_of(store: Store, name: str) -> list[str]:
    """The sets that a model was trained on; none if there is no such model."""
    rows = store.records("models", select="details", name=name)
    return [key for row in rows for key in json.loads(row["details"]).get("feature_versions", ())]


def save_model(store: Store, name: str, details: Mapping[str, Any], data: bytes) -> None:
    """Store a model, in place of any of that name."""
    with store.change(f"train {name}"):
        store.table("models").delete_where("name = ?", [name])
        add_model(store, name, details, data)


def add_model(store: Store, name: str, details: Mapping[str, Any], data: bytes) -> None:
    """Needs an open change."""
    store.table("models").insert({"name": name, "details": json.dumps(details), "data": data})


def drop_model(store: Store, name: str) -> None:
    """Delete a model and the predictions that it saved."""
    with store.change(f"drop model {name}"):
        predictions = store.table("predictions")
        if not predictions.count_where("model = ?", [name]):
            read_model(store, name)  # refuses an unknown name
        store.table("models").delete_where("name = ?", [name])
        predictions.delete_where("model = ?", [name])


def save_predictions(
    store: Store,
    model: str,
    fields: Mapping[str, Sequence[Field]],
    probabilities: Mapping[str, Mapping[str, float]] | None = None,
) -> None:
    """Replace what ``model`` predicted before for the pieces of these ids."""
    with store.change(f"save predictions of {model}") as change:
        change.outcome = f"{len(fields):,} piece(s)"
        for name, predicted in fields.items():
            piece = store.one("SELECT id FROM pieces WHERE name = ?", [name])
            if piece is None:  # removed while the model ran
                continue
            store.execute(
                "DELETE FROM predictions WHERE piece_id = ? AND model = ?", [piece, model]
            )
            add_predictions(store, piece, model, predicted, (probabilities or {}).get(name))


def add_predictions(
    store: Store,
    piece: int,
    model: str,
    fields: Sequence[Field],
    probabilities: Mapping[str, float] | None,
) -> None:
    """The ``probabilities`` of all classes are kept with the first field."""
    extra = [json.dumps(probabilities) if probabilities else None]
    store.execute_many(
        """INSERT INTO predictions
        (piece_id, value_id, start, "end", confidence, model, probabilities)
        VALUES (?, ?, ?, ?, ?, ?, ?)""",
        [
            (piece, store.values.value_id(f), f.start, f.end, f.confidence, model, text)
            for f, text in zip(fields, extra + [None] * len(fields), strict=False)
        ],
    )


def replace_predictions(
    store: Store,
    piece: int,
    model: str,
    fields: Sequence[Field],
    probabilities: Mapping[str, float] | None,
) -> bool:
    """In place of the model's others of the same label. Returns whether they differ from those."""
    sql = f"""SELECT f.rowid, f.value_id, f.start, f."end", f.confidence, f.probabilities
        {_WITH_LABELS} WHERE f.piece_id = ? AND f.model = ? AND l.key = ? ORDER BY f.rowid"""
    old = list(store.rows(sql, [piece, model, fields[0].key]))
    new = [(store.values.value_id(f), f.start, f.end, f.confidence) for f in fields]
    if [row[1:5] for row in old] == new and json.loads(old[0][5] or "null") == probabilities:
        return False
    store.execute_many("DELETE FROM predictions WHERE rowid = ?", [row[:1] for row in old])
    add_predictions(store, piece, model, fields, probabilities)
    return True


def withdraw_predictions(store: Store, piece: int, model: str, key: str) -> bool:
    """Delete the model's predictions of one label. Returns whether it had any."""
    sql = f"""DELETE FROM predictions WHERE rowid IN (SELECT f.rowid {_WITH_LABELS}
        WHERE f.piece_id = ? AND f.model = ? AND l.key = ?)"""
    return store.execute(sql, [piece, model, key]).rowcount > 0


def delete_predictions(store: Store, piece: int, predictions: Iterable[Field]) -> None:
    """Each has its model as its origin, as when it was loaded."""
    value_id = store.values.value_id
    store.execute_many(
        """DELETE FROM predictions WHERE piece_id = ? AND value_id = ? AND start IS ?
        AND "end" IS ? AND model = ?""",
        [
            (piece, value_id(f), f.start, f.end, (f.origin or "").removeprefix(MODEL))
            for f in predictions
        ],
    )


def probabilities_of(store: Store, piece: int) -> list[dict[str, float] | None]:
    """Those kept with each of a piece's predictions, in the order in which these are loaded."""
    sql = "SELECT probabilities FROM predictions WHERE piece_id = ? ORDER BY id"
    return [json.loads(text) if text else None for text in store.column(sql, [piece])]


def label_with(store: Store, terms: Collection[str]) -> str | None:
    """The label under which people have given most of these terms, if there is one."""
    sql = """SELECT l.name, count(DISTINCT t.term) AS n FROM labels l JOIN terms t
        ON t.label_id = l.id AND t.term IN (SELECT value FROM json_each(?))
        WHERE EXISTS (SELECT 1 FROM fields f WHERE f.value_id = t.value_id)
        GROUP BY l.id ORDER BY n DESC LIMIT 2"""
    best = [*store.rows(sql, [json.dumps([*map(fold, terms)])]), (None, 0), (None, 0)]
    return str(best[0][0]) if best[0][1] > best[1][1] and best[0][1] * 2 >= len(terms) else None


def annotated_keys(store: Store) -> set[str]:
    """Those of the labels that any piece has a field of."""
    sql = """SELECT key FROM labels l WHERE EXISTS (SELECT 1 FROM label_values v CROSS JOIN fields f
        ON v.label_id = l.id AND f.value_id = v.id AND f.hidden = 0)"""
    return set(store.column(sql))


def predicted_labels(store: Store) -> dict[str, list[str]]:
    """For each model that has saved predictions, their labels."""
    labels: dict[str, list[str]] = {}
    for model, label in store.rows(f"SELECT DISTINCT f.model, l.name {_WITH_LABELS} ORDER BY 1, 2"):
        labels.setdefault(model, []).append(label)
    return labels


def saved_probabilities(
    store: Store, model: str, keys: Collection[str], most: int | None = None
) -> dict[int, dict[str, float]]:
    """By the pieces' rows, for the labels with these keys. Only the ``most`` highest are kept."""

    def highest(every: dict[str, float]) -> dict[str, float]:
        if most is None or len(every) <= most:
            return every
        return {name: every[name] for name in sorted(every, key=every.__getitem__)[-most:]}

    sql = f"""SELECT f.piece_id, l.key, f.probabilities {_WITH_LABELS}
        WHERE f.model = ? AND f.probabilities NOT NULL"""
    rows = store.rows(sql, [model])
    return {piece: highest(json.loads(text)) for piece, key, text in rows if key in keys}


def decline(store: Store, piece: int, removed: Iterable[Field]) -> None:
    """Note the accepted predictions that an edit has taken away, so that they stay away.

    The saved predictions are left alone: without its mistakes a model would score too well.
    """
    rows = [
        (piece, store.values.value_id(f), f.start, f.end, (f.annotator or "").removeprefix(MODEL))
        for f in removed
        if is_model(f.annotator)
    ]
    store.insert_rows('INSERT INTO declined (piece_id, value_id, start, "end", model)', rows)


def declined_of(store: Store, piece: int) -> list[Field]:
    """Each with its model as its annotator."""
    sql = """SELECT l.name, v.value, f.start, f."end", f.model FROM declined f
        JOIN label_values v ON v.id = f.value_id JOIN labels l ON l.id = v.label_id
        WHERE f.piece_id = ?"""
    return [
        Field(label, value, start, end, annotator=MODEL + model)
        for label, value, start, end, model in store.execute(sql, [piece])
    ]
