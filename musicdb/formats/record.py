"""A file of keys and values that describes one piece: JSON, YAML, or two columns."""

from __future__ import annotations

from typing import Any

from musicdb import limits
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, NoLabels, Record
from musicdb.formats.tables.labels import Columns
from musicdb.formats.tables.nesting import Flat, warn_of_arrays
from musicdb.formats.tables.sheets import has_records, read_grid
from musicdb.formats.tables.trees import YAML_ENDINGS, load_tree, select
from musicdb.formats.templates import fill

ENDINGS = (".json", *YAML_ENDINGS)


def read(document: Document) -> list[Record]:
    flat = flattened(document)
    if len(flat.cells) > limits.COLUMNS:
        raise FormatError(f"a record may have {limits.COLUMNS:,} keys at most")
    columns = Columns(document, [*flat.cells], [[cell] for cell in flat.cells.values()])
    fields = columns.fields(0, None) + flat.timed
    for fault in flat.faults:
        document.fault(fault)
    if not fields and not flat.faults:
        raise NoLabels("JSON or YAML with no labels")
    warn_of_arrays(document, flat.arrays)
    audio = document.options.get("audio")
    return [Record(fields, None, fill(audio, flat.cells) if audio else None)]


def flattened(document: Document) -> Flat:
    if "flat" not in document.memo:
        document.memo["flat"] = Flat(document, tree_of(document))
    flat: Flat = document.memo["flat"]
    return flat


def tree_of(document: Document) -> dict[str, Any]:
    if not has_records(document):
        return _pairs(document)
    document.unused |= {"columns", "delimiter", "header"}
    tree = load_tree(document) if document.start else None
    if isinstance(tree, FormatError):
        raise tree
    path = document.options.get("path", "")
    tree = next((found for _, found in select(tree, path)), None)
    if path and tree is None:
        raise FormatError(f"it has nothing at the path {path!r}")
    if isinstance(tree, list) and len(tree) == 1:
        tree = tree[0]
    if not isinstance(tree, dict):
        raise NoLabels("JSON or YAML with no labels")
    return tree


def _pairs(document: Document) -> dict[str, Any]:
    """A key in each row's first cell and its value in the rest, unless ``columns`` are the keys.

    A repeated key is a list.
    """
    (rows, delimiter), found = read_grid(document), dict[str, list[str]]()
    for row in rows:
        if row.number > document.options.get("header", 0) and not row.is_comment:
            value = f"{delimiter or ','} ".join(filter(None, row.cells[1:]))
            keys = document.options.get("columns")
            for key, cell in zip(keys, row.cells, strict=False) if keys else [(row.cell(0), value)]:
                found.setdefault(key, []).append(cell)
    return {key: values if values[1:] else values[0] for key, values in found.items() if key}


_OPTIONS = (*"encoding map time_unit rate audio path sheet delimiter header".split(), "columns")
FORMAT = Format("record", "record", "timed", None, read, _OPTIONS, endings=(".json",))
