"""Lists that go with exported audio and splits."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path

from musicdb.files import OutputFolder, make_folder, writing_text
from musicdb.formats.cells import write_rows
from musicdb.store.splits import Parts

_RESERVED = re.compile(r"audio|split|(.*_)?file_names?", re.IGNORECASE)
_TYPES = {
    "whole": re.compile(r"[-+]?[0-9]+"),
    "decimal": re.compile(r"([-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)?"),
    "truth": re.compile(r"(true|false)?", re.IGNORECASE),
}


def write_table(path: Path, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    make_folder(path.parent)
    with writing_text(path) as file:
        write_rows(file, chain([header], rows))


def write_audiofolder(
    paths: Mapping[str, Path], header: Sequence[str], rows: Sequence[Sequence[str]]
) -> list[str]:
    """Write each part's rows of a manifest as the metadata of Hugging Face's audiofolder layout.

    Its loader guesses each file's column types and refuses parts that differ. So times always have
    a decimal point, and a column that would still differ is left to the manifest, and returned.
    """
    by_part: dict[str, list[list[str]]] = defaultdict(list)
    for file, piece, start, end, part, *labels in rows:
        times = [repr(float(start)), repr(float(end))]
        by_part[part].append([file.partition("/")[2], piece, *times, part, *labels])
    header = [*header[:4], "part", *header[5:]]  # the loader has a `split` of its own
    kept = [
        at
        for at, name in enumerate(header)
        if not _RESERVED.fullmatch(name)
        and len({_guessed_type([row[at] for row in part]) for part in by_part.values()}) == 1
    ]
    names = ["file_name", *(header[at] for at in kept[1:])]
    for part, part_rows in by_part.items():
        write_table(paths[part], names, [[row[at] for at in kept] for row in part_rows])
    return [name for at, name in enumerate(header) if at not in kept and by_part]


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
