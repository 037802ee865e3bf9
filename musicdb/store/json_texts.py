"""Pieces as JSON text, put together from the text of each value and each file, made once."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from musicdb.annotations.annotators import MODEL
from musicdb.annotations.field import ANNOTATED
from musicdb.annotations.vocabulary import family
from musicdb.labels.curves import size_of
from musicdb.store.database import Store
from musicdb.store.pieces import EDIT, load_pieces, predictions_of

_BATCH, _REMEMBERED = 500, 50_000
_LAST = 2**62
_AMONG = "IN (SELECT value FROM json_each(?))"
_dumps = json.JSONEncoder(ensure_ascii=False).encode


def pieces_as_json(
    store: Store, rows: Iterable[int], labels: Sequence[str] | None
) -> Iterator[str]:
    """What ``json.dumps(piece.to_json(), ensure_ascii=False)`` gives for these rows' pieces."""
    keys = None if labels is None else {key for label in labels for key in family(label)}
    values: dict[int, tuple[str, str] | None] = {}
    rare: set[int] = set()
    remaining = iter(rows)
    while batch := list(islice(remaining, _BATCH)):
        wanted = json.dumps(batch)
        fields = list(
            store.rows(
                f"""SELECT piece_id, value_id, source_id, line, start, "end",
                    coalesce(comment, annotator, confidence) NOT NULL, id,
                    hidden, coalesce(opinion, copy_of) NOT NULL
                FROM fields WHERE piece_id {_AMONG} AND +hidden <= 1""",
                [wanted],
            )
        )
        if len(values) > _REMEMBERED:
            values.clear()
        rare |= _add_values(store, values, {field[1] for field in fields} - values.keys(), keys)
        loaded = {field[0] for field in fields if field[9] or field[1] in rare}
        files = sources_in_order(store, {field[2] for field in fields})
        sources = {source: (rank, _dumps(path)) for source, (rank, path) in files.items()}
        details = _details(store, [field[7] for field in fields if field[6]])
        texts: dict[int, list[tuple[int, int, int, str]]] = defaultdict(list)
        for piece, value, source, line, start, end, has_details, row, hidden, _ in fields:
            if hidden or (parts := values[value]) is None:
                continue
            rank, origin = sources[source]
            times = 'null, "end": null' if start is None else f'{start!r}, "end": {_number(end)}'
            rest = f'null, "origin": {origin}, "annotator": null, "confidence": null'
            if has_details:
                rest = _detailed(*details[row], origin if source else None)
            text = f'{parts[0]}{times}, "comment": {rest}{parts[1]}'
            texts[piece].append((rank, _LAST if line is None else line, row, text))
        predictions = predictions_of(store, wanted)
        for row, name, length, folder, path in store.rows(
            """SELECT p.id, p.name, p.length, s.folder_id, s.path
            FROM json_each(?) j CROSS JOIN pieces p ON p.id = j.value
            LEFT JOIN sources s ON s.id = p.audio_id ORDER BY j.key""",
            [wanted],
        ):
            if row in loaded:  # it has curves, copies, opinions or coverage
                yield _dumps(next(load_pieces(store, [row], labels)).to_json())
                continue
            audio = _dumps(store.folders.place(folder, path)) if path else "null"
            annotations = ", ".join([field[3] for field in sorted(texts[row])])
            predicted = ", ".join(_dumps(field.to_json()) for field in predictions.get(row, ()))
            yield (
                f'{{"id": {_dumps(name)}, "audio": {audio}, "length": {_number(length)}, '
                f'"annotations": [{annotations}], "predictions": [{predicted}]}}'
            )


def _add_values(
    store: Store, values: dict[int, tuple[str, str] | None], new: set[int], keys: set[str] | None
) -> set[int]:
    """The start and the end of each value's fields; None if its label is not wanted.

    Returns the values that are not written as they are stored.
    """
    rare = set()
    for row, key, label, value, parts in store.rows(
        f"""SELECT v.id, l.key, l.name, v.value, v.parts
        FROM label_values v CROSS JOIN labels l ON l.id = v.label_id WHERE v.id {_AMONG}""",
        [json.dumps(list(new))],
    ):
        start = f'{{"label": {_dumps(label)}, "value": {_dumps(value)}, "start": '
        end = f', "parts": {_dumps(json.loads(parts))}}}' if parts else "}"
        values[row] = (start, end) if keys is None or key in keys else None
        if value == ANNOTATED or size_of(value):
            rare.add(row)
    return rare


def sources_in_order(store: Store, rows: Iterable[int | None]) -> dict[int | None, tuple[int, str]]:
    """Each file's rank in ``FIELD_ORDER``, and its path. An edit has no file."""
    sql = f"SELECT id, format, folder_id, path FROM sources WHERE id {_AMONG}"
    return {None: (0, EDIT)} | {
        row: (_rank(row, kind), store.folders.place(folder, path))
        for row, kind, folder, path in store.rows(sql, [json.dumps(list(rows))])
    }


def _rank(source: int, kind: str) -> int:
    """Annotation files first and tags last, and otherwise as they were imported."""
    if kind == "ann":
        return 0
    return _LAST + source if kind == "audio" else source


def _details(
    store: Store, rows: list[int]
) -> dict[int, tuple[str | None, str | None, float | None]]:
    sql = f"SELECT id, comment, annotator, confidence FROM fields WHERE id {_AMONG}"
    return {row[0]: row[1:] for row in store.rows(sql, [json.dumps(rows)])}


def _detailed(
    comment: str | None, annotator: str | None, confidence: float | None, origin: str | None
) -> str:
    """A prediction that was accepted and is in no file yet has its model as its origin."""
    origin = origin or _dumps(annotator if (annotator or "").startswith(MODEL) else EDIT)
    return (
        f'{_dumps(comment)}, "origin": {origin}, "annotator": {_dumps(annotator)}, '
        f'"confidence": {_number(confidence)}'
    )


def _number(number: float | None) -> str:
    return "null" if number is None else repr(number)
