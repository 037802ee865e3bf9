"""Pieces as one Parquet table, with a row a piece. pyarrow is optional."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any

from musicdb.annotations.annotators import PREDICTED_COLUMN, is_predicted, predicted_cell
from musicdb.annotations.field import ANNOTATED, MARK, Field
from musicdb.annotations.vocabulary import Label
from musicdb.errors import missing_extra
from musicdb.labels.curves import unpacked
from musicdb.labels.kinds import amount
from musicdb.query.kinds import kind_of_label
from musicdb.query.outputs.columns import BETWEEN_FIELDS
from musicdb.query.outputs.frames import numbers_by_piece
from musicdb.store.database import Store
from musicdb.store.pieces import PREDICTED, Piece

NAME, ENDING = "parquet", ".parquet"
_FIXED = ("id", "duration", "annotated", PREDICTED_COLUMN)
_KEYS = {"value": "string", "number": "double", "start": "double", "end": "double"}
_KEYS |= {"annotator": "string", "confidence": "double", "comment": "string"}
_OF_COVERAGE = {"label": "string", "start": "double", "end": "double", "annotator": "string"}


def parquet_file(store: Store, given: Iterable[Piece]) -> tuple[bytes, int, int]:
    """The file, and its numbers of pieces and fields. Coverage is among the given annotations."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise missing_extra("Parquet", "parquet") from None

    def records(rows: Sequence[object], keys: Mapping[str, str]) -> Any:
        types = [(key, pyarrow.type_for_alias(kind)) for key, kind in keys.items()]
        return pyarrow.array(rows, pyarrow.list_(pyarrow.struct(types)))

    pieces, count = list(given), 0
    ids = [piece.id for piece in pieces]
    columns = {
        "id": pyarrow.array(ids, "string"),
        "duration": pyarrow.array([piece.length for piece in pieces], "double"),
    }
    for (name, written), found in _by_column(pieces).items():
        label = store.definitions.label(written)
        whole = {
            p: own for p, fields in found.items() if (own := [f for f in fields if not f.span])
        }
        values = _values(store, name, label, whole) if whole else {}
        if whole:
            columns[name] = pyarrow.array([*map(values.get, ids)], None if values else "string")
        if all(_is_plain(fields, values.get(piece)) for piece, fields in found.items()):
            count += len(found)
            continue
        number_of = cache(partial(_number, label))
        rows = [[_record(f, number_of(f.value)) for f in unpacked(found.get(p, ()))] for p in ids]
        columns[f"{name} (fields)" if whole else name] = records(rows, _KEYS)
        count += sum(map(len, rows))
    covered = [
        [{"label": f.label, **_record(f, None)} for f in piece.annotations if f.value == ANNOTATED]
        for piece in pieces
    ]
    if any(covered):
        columns["annotated"] = records(covered, _OF_COVERAGE)
    accepted = [predicted_cell(f for f in p.annotations if not _is_saved(f)) for p in pieces]
    if any(accepted):
        columns[PREDICTED_COLUMN] = pyarrow.array(accepted, "string")
    file = pyarrow.BufferOutputStream()
    pyarrow.parquet.write_table(pyarrow.table(columns), file)
    return file.getvalue().to_pybytes(), len(pieces), count


def _by_column(pieces: list[Piece]) -> dict[tuple[str, str], dict[str, list[Field]]]:
    """Each piece's fields, under their column's name and their label."""
    found: dict[tuple[str, str], dict[str, list[Field]]] = defaultdict(dict)
    for piece in pieces:
        for field in piece.annotations:
            if field.value != ANNOTATED:
                name = PREDICTED * _is_saved(field) + field.label
                name = f"{name} (label)" if name.lower() in _FIXED else name
                found[name, field.label].setdefault(piece.id, []).append(field)
    return found


def _is_saved(field: Field) -> bool:
    """Whether it is a saved prediction, which nobody has accepted."""
    return is_predicted(field) and not field.annotator


def _values(
    store: Store, name: str, label: Label, found: Mapping[str, list[Field]]
) -> Mapping[str, object]:
    """Each piece's number, list of tags, or text."""
    if (numbers := numbers_by_piece(store, name, label, found)) is not None:
        return numbers
    if kind_of_label(store, label.name).name == "tags" and not label.parts:
        tags = {p: [*dict.fromkeys(t for f in own for t in f.terms)] for p, own in found.items()}
        return tags if any(tags.values()) else {}
    texts = {piece: dict.fromkeys(f.value for f in own if f.value) for piece, own in found.items()}
    return {piece: BETWEEN_FIELDS.join(own) for piece, own in texts.items()}


def _is_plain(fields: list[Field], cell: object) -> bool:
    """Whether a piece's cell says all that its fields do."""
    first = fields[0]
    details = first.start, first.comment, first.opinion, first.annotator, first.confidence
    is_read = cell is not None or not first.value
    return is_read and not (fields[1:] or _is_saved(first)) and {*details} == {None}


def _number(label: Label, text: str) -> float | None:
    found = None if label.kind == "text" else amount(label, text)
    return found.number if found else None


def _record(field: Field, number: float | None) -> dict[str, object]:
    start, end = field.span or (None, None)
    return {
        "value": None if field.span and field.value in (MARK, "") else field.value,
        "number": number,
        "start": start,
        "end": end,
        "annotator": field.origin if _is_saved(field) else field.opinion or field.annotator,
        "confidence": field.confidence,
        "comment": field.comment,
    }
