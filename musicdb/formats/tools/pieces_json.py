"""The JSON that ``musicdb query`` prints, so that it can be imported elsewhere."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from musicdb.annotations.field import Field
from musicdb.annotations.numbers import parse_number
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.fields import make_field
from musicdb.formats.tables.trees import is_json, json_objects, json_text


def recognise(document: Document) -> bool:
    if not is_json(document) or '"annotations"' not in document.decoded.text[:10_000]:
        return False
    return any(_is_piece(item) for _, item in json_objects(document))


def read(document: Document) -> Iterator[Record]:
    seen = set()
    for number, item in json_objects(document):
        try:
            if not _is_piece(item):
                raise FormatError("expected a piece with an id and annotations")
            if (name := json_text(item["id"])) in seen:
                raise FormatError(f"an earlier piece has the id {name!r} too")
            seen.add(name)
            coverage = item.get("coverage")
            is_covered = _is_piece(item | {"annotations": coverage})
            fields = [*map(_field, item["annotations"] + (coverage if is_covered else []))]
            yield Record(fields, name, json_text(item.get("audio")) or None)
        except FormatError as error:
            document.fault(str(error), number)


def _is_piece(item: Any) -> bool:
    if not (isinstance(item, dict) and json_text(item.get("id"))):
        return False
    annotations = item.get("annotations")
    return isinstance(annotations, list) and all(
        isinstance(annotation, dict) and {"label", "value"} <= annotation.keys()
        for annotation in annotations
    )


def _field(annotation: dict[str, Any]) -> Field:
    texts = {key: json_text(value) for key, value in annotation.items()}
    start, end, confidence = (
        parse_number(texts.get(k, "")) for k in ("start", "end", "confidence")
    )
    field = make_field(
        texts["label"],
        texts["value"],
        None if start is None else (start, start if end is None else end),
        comment=texts.get("comment"),
        annotator=texts.get("opinion") or texts.get("annotator"),
        confidence=confidence,
    )
    parts = annotation.get("parts")
    if isinstance(parts, list) and all(isinstance(part, list) for part in parts):
        quoted = tuple(tuple(filter(None, map(json_text, part))) for part in parts)
        return replace(field, quoted_parts=quoted or None)
    return field


FORMAT = Format("pieces", "list of pieces", "table", recognise, read, ("encoding", "apart", "join"))
