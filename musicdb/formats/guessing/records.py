"""Tell whether a JSON or YAML file describes one piece or many, and where its records are."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from musicdb.annotations.numbers import parse_number
from musicdb.formats import record as one_record
from musicdb.formats.document import NoLabels
from musicdb.formats.fields import column_key, usual_label, usual_name
from musicdb.formats.guessing.purpose import other_purpose
from musicdb.formats.guessing.surroundings import Candidate, label_of_file
from musicdb.formats.numeric import FEWEST, MOST, MOST_MEASURES, is_majority
from musicdb.formats.spreadsheets.columns import ID_NAMES, PATH_NAMES, SPLITS, names_audio
from musicdb.formats.spreadsheets.rows import SAMPLE
from musicdb.formats.tables.nesting import Flat, are_events
from musicdb.formats.tables.records import by_row, has_record_lines, tells_of_music
from musicdb.formats.tables.sheets import FOR_TABLES, Sheet, has_records, read_grid, read_sheet
from musicdb.formats.tables.trees import load_tree
from musicdb.formats.tables.values import Terms

Settings = dict[str, str]

_OF_AUDIO = re.compile(r"(audio|mix|wav|mp3)?(file)?(name|path)?|fname")
_OF_PIECES = "tracks songs pieces clips recordings examples records items entries rows data".split()
_MOST_REMARKS = 3
"""Keys beside a list of records, such as a version. More describe one piece."""
_MOST_PARTS = 50
"""One piece has no more stems, sections or keys than this."""


def propose_shape(document: Candidate) -> None:
    """Say where the records of many pieces are. A file that has none is no table from here on."""
    options = document.options
    if (
        not has_records(document)
        or has_record_lines(document)
        or options.keys() & {"path", "orient"}
    ):
        return
    tree = load_tree(document)
    found: Settings | None = None
    is_told = options.get("format") in ("table", "events", "track")
    if ("tracks" in options and not is_told) or (
        "format" not in options and other_purpose(document)
    ):
        pass
    elif isinstance(tree, list):
        is_one = len(tree) == 1 and not (_has_ids(tree) or are_events(tree))
        found = None if is_one or not _are_objects(tree[:1]) else {}
    elif isinstance(tree, dict) and tree:
        if _is_by_column(tree) or _is_by_column_and_id(document, tree):
            found = {"orient": "columns"}
        else:
            found = _listed(document, tree) or _by_id(document, tree)
    if found is not None:
        document.propose(**found)
    elif not is_told:
        document.memo["sheet"] = Sheet([], [], [], None)


def recognise(document: Candidate) -> bool:
    """One record: whatever is no table of several. ``propose`` tells whether it holds labels."""
    if document.ending not in one_record.ENDINGS:
        return _are_pairs(document)
    return not read_sheet(document).header


def _are_pairs(document: Candidate) -> bool:
    """A key and its value in each row, of which several keys are usual labels."""
    if document.ending not in (".csv", ".tsv", ".txt") or document.options.keys() & FOR_TABLES:
        return False
    if document.is_archive or len(document.lines) > _MOST_PARTS:
        return False
    rows = read_grid(document)[0]
    keys = [row.cell(0) for row in rows]
    labels = {*map(usual_name, keys)} - {""}
    is_narrow = is_majority(sum(len(row.cells) == 2 for row in rows), len(rows))
    return (
        is_narrow
        and len(labels) > 1
        and len({*keys}) == len(keys)
        and not usual_label(rows[0].cell(1))
    )


def propose(document: Candidate) -> None:
    is_told = not document.options.keys().isdisjoint(("format", "tracks"))
    if not is_told and (purpose := other_purpose(document)):
        raise NoLabels(purpose)
    tree = one_record.tree_of(document)
    flat = one_record.flattened(document)
    if not is_told:
        _refuse_unlabelled(tree, flat)
        document.is_doubtful = not (tells_of_music(flat.cells) or flat.timed)
    audio = document.around.audio
    for key, value in () if audio.has(document.path.stem) else tree.items():
        if isinstance(value, str) and not value.isdigit():
            is_meant = names_audio(value) and _OF_AUDIO.fullmatch(column_key(key))
            if (is_meant or column_key(key) in (*ID_NAMES, "fname")) and audio.has(value):
                document.propose(audio=f"{{{key}}}")


def _refuse_unlabelled(tree: dict[str, Any], flat: Flat) -> None:
    if tree and all(column_key(key) in SPLITS for key in tree):
        raise NoLabels("list of ids")
    if _is_counted(list(tree)) or _is_counted(list(tree.values())):
        raise NoLabels("list of classes")
    if _holds_features(flat) and not tells_of_music(tree):
        raise NoLabels("features")


def _is_counted(items: list[Any]) -> bool:
    """Whether they are the numbers from 0 or 1 on, in any order."""
    if len(items) < FEWEST or not all(isinstance(item, str) for item in items):
        return False
    return any(set(items) == set(map(str, range(first, first + len(items)))) for first in (0, 1))


def _holds_features(flat: Flat) -> bool:
    """Arrays or many measures, and hardly a word."""
    items = [i for c in flat.cells.values() for i in (c.items if isinstance(c, Terms) else [c])]
    numbers = sum(parse_number(item) is not None for item in items)
    is_many = flat.arrays or numbers > min(MOST_MEASURES, len(flat.cells))
    if not is_many or (flat.timed and not flat.arrays):
        return False
    in_arrays = sum(flat.arrays.values())
    return numbers + in_arrays > (len(items) + in_arrays) * MOST


def _is_by_column(tree: dict[str, Any]) -> bool:
    """As pandas writes a table: each column maps the rows' numbers to its cells, or lists them."""
    if len(tree) < 2 or not all(isinstance(cells, list | dict) for cells in tree.values()):
        return False
    rows = by_row(tree)
    records = [*rows.values()]
    if not all(key.isdigit() and len(row) == len(tree) for key, row in rows.items()):
        return False
    is_nested = _are_objects(next(iter(row.values())) for row in records)
    return not is_nested and (_has_ids(records) or are_events(records))


def _is_by_column_and_id(document: Candidate, tree: dict[str, Any]) -> bool:
    """As pandas writes a table whose index is the ids."""
    first, audio = next(iter(tree.values())), document.around.audio
    if not _are_objects(tree.values()) or len(first) < 2 or audio.has(document.path.stem):
        return False
    if any(
        cells.keys() != first.keys() or dict in map(type, cells.values()) for cells in tree.values()
    ):
        return False
    if all(column_key(key) in (*_OF_PIECES, *SPLITS) for key in tree) or audio.are_named(tree):
        return False
    keys = [*first][:SAMPLE]
    are_codes = all(_is_code(key) and parse_number(key) is None for key in keys)
    are_many = are_codes and len(keys) > _MOST_PARTS and not all(map(_is_code, tree))
    return all(map(names_audio, keys)) or are_many or audio.are_named(first)


def _listed(document: Candidate, tree: dict[str, Any]) -> Settings | None:
    """The records under one key, with the artist or album above them; or those of each split."""
    inner = {
        key: found
        for key in tree
        if (found := _records_under(document, key, tree[key])) is not None
    }

    def under(step: str, found: Settings) -> Settings:
        return found | {"path": "/".join(filter(None, [step, found.get("path")]))}

    if inner and all(column_key(key) in SPLITS for key in inner):
        return under("{split}", next(iter(inner.values())))
    named = [key for key in inner if column_key(key) in _OF_PIECES]
    if len(named or inner) != 1 or document.around.audio.has(document.path.stem):
        return None
    [key] = named or inner
    is_shared, is_titled = tells_of_music(tree), _has_title(tree)
    if named and (is_shared or is_titled):  # an album's tracks, or a song's
        first = next(iter(tree[key].values())) if isinstance(tree[key], dict) else tree[key][0]
        is_many = (isinstance(first, dict) and _has_title(first)) or not (is_shared and is_titled)
    else:
        is_much = len(tree) - len(inner) > _MOST_REMARKS
        is_many = bool(named) or not (is_shared or is_titled or _has_ids([tree]) or is_much)
    return under(key, inner[key]) if is_many else None


def _records_under(document: Candidate, key: str, value: Any) -> Settings | None:
    if isinstance(value, dict) and column_key(key) in (*_OF_PIECES, *SPLITS):
        return _by_id(document, value)
    if not (isinstance(value, list) and _are_objects(value)) or usual_label(key):
        return None
    if are_events(value):  # an `id` may only number the events
        return {} if _has_ids([{k: v for k, v in value[0].items() if k != "id"}]) else None
    is_titled = _has_title(value[0]) and column_key(key) in _OF_PIECES
    return {} if _has_ids(value) or is_titled else None


def _by_id(document: Candidate, tree: dict[str, Any]) -> Settings | None:
    """An object whose keys are ids. A plain value takes the file's name as its label."""
    keys, values, audio = [*tree][:SAMPLE], [*tree.values()][:SAMPLE], document.around.audio
    if not keys or (len(tree) < MOST_MEASURES and any(map(usual_label, keys))):
        return None
    is_told = document.options.get("format") == "table"
    are_audio = is_told or all(map(names_audio, keys)) or audio.are_named(tree)
    if not _are_objects(values):
        is_counted = [*tree] == [str(at) for at in range(len(tree))]
        is_meant = are_audio and not (is_counted or audio.has(document.path.stem))
        return {"label": label_of_file(document)} if is_meant else None
    if not _are_objects(tree.values()):
        return None
    if all(_are_objects(v.values()) and all(map(_is_code, v)) for v in values) and not are_audio:
        inner = _by_id(document, {k: v for group in tree.values() for k, v in group.items()})
        return None if inner is None else {"path": "/".join(["*", *inner.values()])}
    shared = Counter(key for value in values for key in value)
    are_alike = is_majority(max(shared.values(), default=0), len(values))
    if not are_alike or audio.has(document.path.stem):
        return None
    are_codes, is_music = all(map(_is_code, keys)), tells_of_music(values[0]) or _has_ids(values)
    are_ids = are_codes or len(tree) > 1 or audio.count_within(keys)
    return (
        {} if are_audio or (is_music and are_ids) or (are_codes and len(shared) >= FEWEST) else None
    )


def _is_code(key: str) -> bool:
    return any(map(str.isdigit, key))


def _are_objects(values: Iterable[Any]) -> bool:
    return {type(value) for value in values} == {dict}


def _has_title(record: dict[str, Any]) -> bool:
    return "Title" in map(usual_name, record)


def _has_ids(records: list[Any]) -> bool:
    return _are_objects(records[:1]) and any(
        column_key(key) in (*ID_NAMES, *PATH_NAMES) or names_audio(value)
        for key, value in records[0].items()
        if isinstance(value, str)
    )
