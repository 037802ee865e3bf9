"""Read a published split: lists of ids or file names."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from musicdb.annotations.fold import fold, label_key
from musicdb.errors import FormatError, MusicdbError, Problem, UsageError
from musicdb.formats.cells import unprotect
from musicdb.formats.document import Document, display_path
from musicdb.importing.names import place_of, tidy_id, without_audio_ending
from musicdb.store.database import Store
from musicdb.store.splits import Parts

_PART = re.compile(r"(?<![a-z])(train|valid|val|dev|test|eval)(?:ing|ation|uate|uation)?(?![a-z])")
_FOLD = re.compile(r"fold[ _-]?([0-9]+)")
_SYNONYMS = {"val": "valid", "dev": "valid", "eval": "test"}
_ID_COLUMNS = ("id", "trackid", "songid", "pieceid", "filename", "file", "path", "name")
_PART_COLUMNS = ("split", "part", "set", "subset", "partition", "fold")


def read_lists(
    store: Store, lists: Sequence[tuple[str | None, Path]]
) -> tuple[Parts, list[Problem]]:
    """The parts that the files list. A file's part is given, in a column, or in its name."""
    parts: dict[str, dict[str, None]] = {}
    problems = []
    for given, path in lists:
        try:
            rows = list(_rows(store, Document(path)))
        except (FormatError, csv.Error) as error:
            raise MusicdbError(f"{display_path(path)}: {error}") from None
        for line, name, column in rows:
            part = given or (column and (_part_in(column) or column)) or _part_in(path.stem)
            if not part:
                raise UsageError(f"which part is {path}? Name it as train={path} or test={path}")
            found = _pieces(store, name)
            if len(found) == 1:
                parts.setdefault(part, {})[found[0]] = None
            else:
                cause = f"{name!r} fits several pieces" if found else f"there is no piece {name!r}"
                problems.append(Problem(display_path(path), cause, line))
    if not parts:
        example = f" ({problems[0]})" if problems else ""
        raise MusicdbError(f"the lists name no piece of this database{example}")
    return {part: list(ids) for part, ids in parts.items()}, problems


def _part_in(text: str) -> str | None:
    if named := _PART.search(fold(text)):
        return _SYNONYMS.get(named[1], named[1])
    numbered = _FOLD.search(fold(text))
    return f"fold{int(numbered[1][:9])}" if numbered else None


def _rows(store: Store, document: Document) -> Iterator[tuple[int, str, str]]:
    """Each entry's line, name, and cell in a column of parts."""
    lines = [(n, line.strip()) for n, line in enumerate(document.lines, 1) if line.strip()]
    delimiter, id_at, part_at, numbered = "\t", 0, None, False
    if lines and not _pieces(store, lines[0][1]):
        delimiter = max("\t,;", key=lines[0][1].count)
        header = [label_key(cell) for cell in next(csv.reader([lines[0][1]], delimiter=delimiter))]
        ids = [header.index(key) for key in _ID_COLUMNS if key in header]
        if ids:
            lines, id_at = lines[1:], ids[0]
            part_at = next((header.index(key) for key in _PART_COLUMNS if key in header), None)
            numbered = part_at is not None and header[part_at] == "fold"
    for number, line in lines:
        if part_at is None and _pieces(store, line):
            yield number, line, ""
        elif not line.startswith("#"):
            cells = [unprotect(c.strip()) for c in next(csv.reader([line], delimiter=delimiter))]
            part = "".join(cells[part_at : part_at + 1]) if part_at is not None else ""
            if name := "".join(cells[id_at : id_at + 1]):
                yield number, name, f"fold{part}" if numbered and part.isdigit() else part


def _pieces(store: Store, text: str) -> list[str]:
    """The ids that ``text`` may mean: an id, or the end of the path of a piece's audio."""
    name = without_audio_ending(tidy_id(text).replace("\\", "/"))
    place = place_of(name)
    tests = [
        ("name = ?1", tidy_id(text)),
        ("key = ?1", fold(name)),
        ("place >= ?1 AND place < ?1 || char(1114111)", place),
    ]
    tests += [("place = ?1", place[: m.end()]) for m in re.finditer("/", place)][-2::-1][:20]
    for test, value in tests:
        if found := store.column(f"SELECT name FROM pieces WHERE {test} LIMIT 2", [value]):
            return found
    return []
