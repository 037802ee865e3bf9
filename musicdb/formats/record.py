"""A JSON or YAML file that describes one piece, and joins it by its own name or its folder's."""

from __future__ import annotations

import re
from typing import Any

from musicdb import limits
from musicdb.annotations.numbers import parse_number
from musicdb.errors import FormatError
from musicdb.formats.columns import ID_NAMES, SPLITS, names_audio
from musicdb.formats.document import Document, Format, NoLabels, Record
from musicdb.formats.fields import column_key
from musicdb.formats.sheets import read_sheet
from musicdb.formats.tables.audio_names import audio_of
from musicdb.formats.tables.labels import Columns
from musicdb.formats.tables.nesting import Flat, tell_of_arrays
from musicdb.formats.tables.purpose import other_purpose
from musicdb.formats.tables.shapes import tells_of_music
from musicdb.formats.tables.trees import YAML_ENDINGS, load_tree
from musicdb.formats.tables.values import Terms

ENDINGS = (".json", *YAML_ENDINGS)
_OF_AUDIO = re.compile(r"(audio|mix|wav|mp3)?(file)?(name|path)?|fname")
_MOST_MEASURES = 20


def recognise(document: Document) -> bool:
    """Whatever is no table of several records. Reading tells whether it holds labels."""
    return document.ending in ENDINGS and not read_sheet(document).header


def read(document: Document) -> list[Record]:
    tree = _tree(document)
    flat = Flat(document, tree)
    is_music = tells_of_music(flat.cells)
    if _holds_features(flat) and not tells_of_music(tree):
        raise NoLabels("features")
    if len(flat.cells) > limits.COLUMNS:
        raise FormatError(f"a record may have {limits.COLUMNS:,} keys at most")
    columns = Columns(document, [*flat.cells], [[cell] for cell in flat.cells.values()])
    fields = columns.fields(0, None) + flat.timed
    for fault in flat.faults:
        document.fault(fault)
    if not fields and not flat.faults:
        raise NoLabels("JSON or YAML with no labels")
    tell_of_arrays(document, flat.arrays)
    return [Record(fields, None, _audio(document, tree), is_guess=not (is_music or flat.timed))]


def _tree(document: Document) -> dict[str, Any]:
    if "format" not in document.options and (purpose := other_purpose(document)):
        raise NoLabels(purpose)
    tree = load_tree(document) if document.start else None
    if isinstance(tree, FormatError):
        raise tree
    if isinstance(tree, list) and len(tree) == 1:
        tree = tree[0]
    if not isinstance(tree, dict):
        raise NoLabels("JSON or YAML with no labels")
    if tree and all(column_key(key) in SPLITS for key in tree):
        raise NoLabels("list of ids")
    if _is_counted(list(tree)) or _is_counted(list(tree.values())):
        raise NoLabels("list of classes")
    return tree


def _is_counted(items: list[Any]) -> bool:
    """Whether they are the numbers from 0 or 1 on, in any order."""
    if len(items) < 3 or not all(isinstance(item, str) for item in items):
        return False
    return any(set(items) == set(map(str, range(first, first + len(items)))) for first in (0, 1))


def _holds_features(flat: Flat) -> bool:
    """Arrays or many measures, and hardly a word."""
    items = [i for c in flat.cells.values() for i in (c.items if isinstance(c, Terms) else [c])]
    numbers = sum(parse_number(item) is not None for item in items)
    is_many = flat.arrays or numbers > min(_MOST_MEASURES, len(flat.cells))
    if not is_many or (flat.timed and not flat.arrays):
        return False
    return numbers + sum(flat.arrays.values()) > 4 * (len(items) - numbers)


def _audio(document: Document, tree: dict[str, Any]) -> str | None:
    """The recording that the record names, if it is there and the file is not named after one."""
    audio = audio_of(document)
    if audio.has(document.path.stem):
        return None
    for key, value in tree.items():
        if isinstance(value, str) and not value.isdigit():
            is_meant = names_audio(value) and _OF_AUDIO.fullmatch(column_key(key))
            if (is_meant or column_key(key) in (*ID_NAMES, "fname")) and audio.has(value):
                return value
    return None


FORMAT = Format(
    "record", "record", "timed", recognise, read, ("encoding", "map", "time_unit", "rate")
)
