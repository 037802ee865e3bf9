"""The records of a JSON or YAML file that describes many pieces."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from musicdb.annotations.keys import is_key
from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.fields import usual_name
from musicdb.formats.spreadsheets.columns import names_audio
from musicdb.formats.tables.trees import (
    LINES_ENDINGS,
    YAML_ENDINGS,
    is_xml,
    json_objects,
    json_text,
    load_tree,
    select,
)

_OF_MUSIC = ("Artist", "Album", "Composer", "Genre", "Tempo", "Instruments", "Time signature")


def many_records(document: Document) -> Iterable[tuple[int, Any]]:
    """Each record with its line, or else its place among those at ``path``.

    They are a list, or an object whose keys are ids. With ``orient = "columns"`` its keys are
    the columns, as pandas writes a table. The artist or album above a list holds for all of it.
    """
    if has_record_lines(document):
        return json_objects(document)
    if isinstance(tree := load_tree(document), FormatError):
        if is_xml(document):
            raise tree
        return ()
    path = document.options.get("path", "")
    above = tree.items() if path and isinstance(tree, dict) else ()
    shared = {key: value for key, value in above if tells_of_music({key: value})}
    records = [
        shared | record | keys if isinstance(record, dict) else record
        for keys, found in select(tree, path)
        for record in _records_in(document, found)
    ]
    if path and not records:
        raise FormatError(f"it has no records at the path {path!r}")
    return enumerate(records, 1)


def has_record_lines(document: Document) -> bool:
    if document.ending in LINES_ENDINGS:
        return True
    first = next((line.strip() for line in document.lines if line.strip()), "")
    is_object = document.ending not in YAML_ENDINGS and first[:1] + first[-1:] == "{}"
    return is_object and isinstance(load_tree(document), FormatError)


def tells_of_music(record: dict[str, Any]) -> bool:
    """Whether a key is one that only music has. Anything has a title, a length or a year."""
    for key, value in record.items():
        label = usual_name(key)
        if value and (label in _OF_MUSIC or (label == "Key" and is_key(json_text(value)))):
            return True
    return False


def by_row(columns: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Columns, each a list or an object of cells, as rows under their keys."""
    rows: dict[str, dict[str, Any]] = {}
    for name, cells in columns.items():
        for keys, cell in select(cells, "{row}"):
            rows.setdefault(keys["row"], {})[name] = cell
    return rows


def _records_in(document: Document, found: Any) -> Iterator[Any]:
    if isinstance(found, dict) and document.options.get("orient") == "columns":
        found = by_row(found)
        found = [*found.values()] if all(map(str.isdigit, found)) else found
    if isinstance(found, list):
        yield from found
    elif is_xml(document):  # an element that is not repeated
        yield found
    elif isinstance(found, dict):
        column = "file" if all(map(names_audio, found)) else "id"
        for key, value in found.items():
            if not isinstance(value, dict):
                value = {document.options.get("label", "Label"): value}
                document.memo["labelled"] = True
            yield _with_id(column, key, value)


def _with_id(column: str, key: str, record: dict[str, Any]) -> dict[str, Any]:
    own = record.get(column, key)
    return (
        {column: key} | record | {column: key} | ({f"Source {column}": own} if own != key else {})
    )
