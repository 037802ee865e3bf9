"""Find the records in a JSON or YAML file that describes many pieces."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

from musicdb.annotations.keys import is_key
from musicdb.annotations.numbers import parse_number
from musicdb.errors import FormatError
from musicdb.formats.columns import (
    ID_NAMES,
    PATH_NAMES,
    SPLITS,
    label_of_file,
    names_audio,
)
from musicdb.formats.document import Document
from musicdb.formats.fields import column_key, usual_label
from musicdb.formats.tables.audio_names import audio_of
from musicdb.formats.tables.nesting import are_events
from musicdb.formats.tables.purpose import other_purpose
from musicdb.formats.tables.trees import (
    LINES_ENDINGS,
    YAML_ENDINGS,
    json_objects,
    json_text,
    load_tree,
)

Items = Iterable[tuple[int, Any]]

_OF_MUSIC = ("Artist", "Album", "Composer", "Genre", "Tempo", "Instruments", "Time signature")
_OF_PIECES = "tracks songs pieces clips recordings examples records items entries rows data".split()
_SAMPLE = 200
_MOST_PARTS = 50  # numbered stems or sections of one piece


def many_records(document: Document) -> Items:
    """Each record with its line, or else its place in the file. None if it is no such list."""
    if document.ending in LINES_ENDINGS:
        return json_objects(document)
    if "format" not in document.options and other_purpose(document):
        return ()
    tree = load_tree(document)
    if isinstance(tree, FormatError):
        return json_objects(document) if _has_record_lines(document) else ()
    if isinstance(tree, list):
        is_one = len(tree) == 1 and not (_has_ids(tree) or are_events(tree))
        return () if is_one or not _are_objects(tree[:1]) else enumerate(tree, 1)
    if not isinstance(tree, dict) or not tree:
        return ()
    by_column = _by_column(tree) or _by_column_and_id(document, tree)
    return enumerate(by_column or _listed(document, tree) or _by_id(document, tree), start=1)


def tells_of_music(record: dict[str, Any]) -> bool:
    """Whether a key is one that only music has. Anything has a title, a length or a year."""
    for key, value in record.items():
        label = (usual_label(key) or [""])[0]
        if value and (label in _OF_MUSIC or (label == "Key" and is_key(json_text(value)))):
            return True
    return False


def _has_record_lines(document: Document) -> bool:
    first = next((line.strip() for line in document.lines if line.strip()), "")
    return document.ending not in YAML_ENDINGS and first[:1] + first[-1:] == "{}"


def _by_column(tree: dict[str, Any]) -> list[dict[str, Any]]:
    """As pandas writes a table: each column maps the rows' numbers to its cells, or lists them."""
    columns = {
        name: dict(enumerate(cells)) if isinstance(cells, list) else cells
        for name, cells in tree.items()
    }
    if len(columns) < 2 or not _are_objects(columns.values()):
        return []
    first = next(iter(columns.values()))
    if not all(str(key).isdigit() for key in first) or _are_objects(first.values()):
        return []
    if any(cells.keys() != first.keys() for cells in columns.values()):
        return []
    records = [{name: cells[key] for name, cells in columns.items()} for key in first]
    return records if _has_ids(records) or are_events(records) else []


def _by_column_and_id(document: Document, tree: dict[str, Any]) -> list[dict[str, Any]]:
    """As pandas writes a table whose index is the ids."""
    first, audio = next(iter(tree.values())), audio_of(document)
    if not _are_objects(tree.values()) or len(first) < 2 or audio.has(document.path.stem):
        return []
    if any(
        cells.keys() != first.keys() or dict in map(type, cells.values()) for cells in tree.values()
    ):
        return []
    if all(column_key(key) in (*_OF_PIECES, *SPLITS) for key in tree) or audio.are_named(tree):
        return []
    keys = [*first][:_SAMPLE]
    are_files = all(map(names_audio, keys))
    are_codes = all(_is_code(key) and parse_number(key) is None for key in keys)
    are_many = are_codes and len(keys) > _MOST_PARTS and not all(map(_is_code, tree))
    if not (are_files or are_many or audio.are_named(first)):
        return []
    column = "file" if are_files else "id"
    return [_with_id(column, key, {name: tree[name][key] for name in tree}) for key in first]


def _listed(document: Document, tree: dict[str, Any]) -> list[dict[str, Any]]:
    """The records under one key, with the artist or album above them; or those of each split."""
    inner = {
        key: records
        for key, value in tree.items()
        if (records := _records_under(document, key, value))
    }
    if inner and all(column_key(key) in SPLITS for key in inner):
        return [{**record, "split": key} for key, records in inner.items() for record in records]
    named = [key for key in inner if column_key(key) in _OF_PIECES]
    if len(named or inner) != 1 or audio_of(document).has(document.path.stem):
        return []
    shared = {key: value for key, value in tree.items() if tells_of_music({key: value})}
    records = inner[(named or [*inner])[0]]
    is_titled = _has_title(tree)
    if named and (shared or is_titled):  # an album's tracks, or a song's
        is_many = _has_title(records[0]) or not (shared and is_titled)
    else:
        rest = [value for key, value in tree.items() if key not in inner]
        is_many = bool(named) or not (shared or is_titled or _has_ids([tree]) or len(rest) > 3)
    return [shared | record for record in records] if is_many else []


def _records_under(document: Document, key: str, value: Any) -> list[dict[str, Any]]:
    if isinstance(value, dict) and column_key(key) in (*_OF_PIECES, *SPLITS):
        return _by_id(document, value)
    if not (isinstance(value, list) and _are_objects(value)) or usual_label(key):
        return []
    if are_events(value):  # an `id` may only number the events
        return value if _has_ids([{k: v for k, v in value[0].items() if k != "id"}]) else []
    is_titled = _has_title(value[0]) and column_key(key) in _OF_PIECES
    return value if _has_ids(value) or is_titled else []


def _by_id(document: Document, tree: dict[str, Any]) -> list[dict[str, Any]]:
    """An object whose keys are ids. A plain value takes the file's name as its label."""
    keys, values = [*tree][:_SAMPLE], [*tree.values()][:_SAMPLE]
    if not keys or any(usual_label(key) for key in keys[:20] if len(tree) < 20):
        return []
    is_told = document.options.get("format") == "table"
    are_audio = is_told or all(map(names_audio, keys)) or audio_of(document).are_named(tree)
    column = "file" if all(map(names_audio, keys)) else "id"
    if not _are_objects(values):
        label = label_of_file(document)
        is_counted = [*tree] == [str(at) for at in range(len(tree))]
        is_meant = are_audio and not (is_counted or audio_of(document).has(document.path.stem))
        return [{column: key, label: value} for key, value in tree.items()] if is_meant else []
    if not _are_objects(tree.values()):
        return []
    if all(_are_objects(v.values()) and all(map(_is_code, v)) for v in values) and not are_audio:
        return _by_id(document, {k: v for group in tree.values() for k, v in group.items()})
    shared = Counter(key for value in values for key in value)
    is_alike = max(shared.values(), default=0) * 2 > len(values)
    are_codes = all(map(_is_code, keys))
    is_music = tells_of_music(values[0]) or _has_ids(values)
    if not is_alike or audio_of(document).has(document.path.stem):
        return []
    are_ids = are_codes or len(tree) > 1 or audio_of(document).count_within(keys)
    if are_audio or (is_music and are_ids) or (are_codes and len(shared) > 2):
        return [_with_id(column, key, value) for key, value in tree.items()]
    return []


def _with_id(column: str, key: str, record: dict[str, Any]) -> dict[str, Any]:
    own = record.get(column, key)
    return (
        {column: key} | record | {column: key} | ({f"Source {column}": own} if own != key else {})
    )


def _is_code(key: str) -> bool:
    return any(map(str.isdigit, key))


def _are_objects(values: Iterable[Any]) -> bool:
    return {type(value) for value in values} == {dict}


def _has_title(record: dict[str, Any]) -> bool:
    return any((usual_label(key) or [""])[0] == "Title" for key in record)


def _has_ids(records: list[Any]) -> bool:
    return _are_objects(records[:1]) and any(
        column_key(key) in (*ID_NAMES, *PATH_NAMES) or names_audio(value)
        for key, value in records[0].items()
        if isinstance(value, str)
    )
