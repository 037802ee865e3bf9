"""Lists that go with exported audio and splits."""

from __future__ import annotations

import json
import math
import re
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from itertools import chain
from pathlib import Path

from musicdb.annotations.annotators import NO_PREDICTION, PREDICTED_COLUMN
from musicdb.filesystem.writing import OutputFolder, make_folder, writing_text
from musicdb.formats.spreadsheets.cells import protect, write_rows
from musicdb.store.experiments.splits import Parts

_RESERVED = re.compile(r"audio|split|(.*_)?file_names?", re.IGNORECASE)
_TYPES = {
    "whole": re.compile(r"[-+]?[0-9]+"),
    "decimal": re.compile(r"([-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)?"),
    "boolean": re.compile(r"(true|false)?", re.IGNORECASE),
}
METADATA_ENDINGS = (".csv", ".jsonl")
_MISSING = re.compile(r"#?N/A( N/A)?|n/a|#?NA|<NA>|NULL|null|None|-?(NaN|nan)|-?1\.#(IND|QNAN)")
_PADDED = re.compile(r"[-+]?(0[0-9]+|[0-9]{16,})")
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9]{2}(:[0-9]{2}){0,2}Z?)?")


def write_table(path: Path, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    make_folder(path.parent)
    with writing_text(path) as file:
        write_rows(file, chain([header], rows))


def write_audiofolder(
    paths: Mapping[str, Sequence[Path]],
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    timed: Container[str],
) -> list[str]:
    """Write each part's rows of a manifest as the metadata of Hugging Face's audiofolder layout.

    ``paths`` has a part's file for each of ``METADATA_ENDINGS``, of which one is left. The loader
    guesses the types in a CSV file, quoted or not, so where that would change an id or a value, the
    metadata are JSON lines. It refuses parts whose types differ: a column that would is left to
    the manifest, and returned. The ``timed`` columns hold times, and are always kept as text.
    """
    by_part: dict[str, list[list[str]]] = defaultdict(list)
    for file, piece, start, end, part, *labels in rows:
        times = [repr(float(start)), repr(float(end))]
        by_part[part].append([file.partition("/")[2], piece, *times, part, *labels])
    for own in by_part.values() if header[-1] == PREDICTED_COLUMN else ():
        for row in () if any(row[-1] for row in own) else own:
            row[-1] = NO_PREDICTION  # a column with no text would be of another type
    header = [*header[:4], "part", *header[5:]]  # the loader has a `split` of its own
    columns = {
        at: [[row[at] for row in part] for part in by_part.values()]
        for at, name in enumerate(header)
        if by_part and not _RESERVED.fullmatch(name)
    }
    as_json = any(
        _is_changed_in_csv(cell, is_id=at == 1)
        for at, parts in columns.items()
        for cell in chain(*parts)
    )
    texts = {0, 1, 4, *(at for at in columns if header[at] in timed)}
    as_json |= any(
        _guessed_type(part) != "text" for at in texts - {0, 1, 4} for part in columns[at]
    )
    type_of = _json_type if as_json else _guessed_type
    kept = [at for at, parts in columns.items() if at < 2 or len(set(map(type_of, parts))) == 1]
    names = ["file_name", *(header[at] for at in kept[1:])]
    types = [_column_type(columns[at]) if at not in texts else str for at in kept]
    for part, part_rows in by_part.items():
        table, lines = paths[part]
        cells = [[row[at] for at in kept] for row in part_rows]
        if as_json:
            _write_json_lines(lines, names, types, cells)
        else:
            write_table(table, names, cells)
        (table if as_json else lines).unlink(missing_ok=True)  # the loader refuses a mixture
    return [name for at, name in enumerate(header) if at not in kept and by_part]


def _is_changed_in_csv(cell: str, *, is_id: bool) -> bool:
    forms = [_MISSING, _PADDED, *([*_TYPES.values(), _INFINITE] if is_id else [])]
    return protect(cell) != cell or any(form.fullmatch(cell) for form in forms)


def _json_type(cells: list[str]) -> str:
    """The loader takes texts for times if all of them look so."""
    return "time" if all(map(_DATE.fullmatch, cells)) else "as written"


def _column_type(parts: list[list[str]]) -> type:
    """Numbers, if every part has some and none is a code such as ``007``."""
    cells = [cell for cell in chain(*parts) if cell]
    if not all(map(any, parts)) or any(map(_PADDED.fullmatch, cells)):
        return str
    kind = {"whole": int, "decimal": float}.get(_guessed_type(cells), str)
    return kind if kind is not float or all(math.isfinite(float(cell)) for cell in cells) else str


def _write_json_lines(
    path: Path, names: list[str], types: list[type], rows: list[list[str]]
) -> None:
    with writing_text(path) as file:
        for row in rows:
            values = [
                kind(cell) if cell or kind is str else None
                for kind, cell in zip(types, row, strict=True)
            ]
            file.write(json.dumps(dict(zip(names, values, strict=True)), ensure_ascii=False) + "\n")


def _guessed_type(cells: list[str]) -> str:
    return next((name for name, form in _TYPES.items() if all(map(form.fullmatch, cells))), "text")


def write_id_lists(repeats: Sequence[Parts], out: Path, overwrite: bool) -> list[Path]:
    """``PART.txt`` for each part, with an id a line; with repeats, in a folder for each."""
    folder = OutputFolder(out, overwrite=overwrite)
    lists = {
        folder.claim([f"repeat{number}", part] if repeats[1:] else [part], ".txt"): ids
        for number, parts in enumerate(repeats, 1)
        for part, ids in parts.items()
    }
    for path, ids in lists.items():
        make_folder(path.parent)
        with writing_text(path) as file:
            file.writelines(f"{piece}\n" for piece in ids)
    return list(lists)
