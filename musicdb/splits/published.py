"""Read a published split: lists of ids or file names, or a table with a column of parts."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from musicdb.annotations.fold import fold
from musicdb.errors import FormatError, MusicdbError, Problem, UsageError
from musicdb.formats.document import Document, display_path
from musicdb.formats.fields import column_key
from musicdb.formats.spreadsheets.columns import ID_NAMES, PATH_NAMES
from musicdb.formats.spreadsheets.rows import SAMPLE, SPACES, Row, split_rows
from musicdb.formats.tables.sheets import read_grid
from musicdb.importing.names import place_of, tidy_id, without_audio_ending
from musicdb.store.database import Store
from musicdb.store.experiments.splits import Parts
from musicdb.store.piece_ids import closest_ids

_PART = re.compile(
    r"(?<![a-z])(train|valid|val|dev|test|eval)(?:ing|ation|uate|uation|elopment)?(?![a-z])"
)
_FOLD = re.compile(r"fold[ _-]?([0-9]{1,9})")
_SYNONYMS = {"val": "valid", "dev": "valid", "eval": "test"}
_ID_COLUMNS = (*ID_NAMES, "filename", "file", "path", *PATH_NAMES, "name")
_PART_COLUMNS = ("split", "part", "set", "subset", "partition", "fold")
_MOST_ROWS_ABOVE = 20


class _Part(NamedTuple):
    """A part's ``own`` name, and the ``usual`` one that it takes if no other part would."""

    own: str
    usual: str


def read_lists(
    store: Store, lists: Sequence[tuple[str | None, Path]]
) -> tuple[Parts, list[Problem], list[str]]:
    """The parts that the files list, the faults, and what was guessed.

    A file's part is given, in a column, or in its name.
    """
    members: dict[_Part, list[str]] = {}
    problems = []
    for given, path in lists:
        of_file = _Part(given, given) if given else _part_of_file(path)
        try:
            entries = list(_entries(store, Document(path), has_part=of_file is not None))
        except FormatError as error:
            raise MusicdbError(str(Problem(display_path(path), str(error), error.line))) from None
        for line, name, cell in entries:
            part = of_file if given or cell is None else _part_in_cell(cell)
            if part is None and cell is None:
                raise UsageError(f"which part is {path}? Name it as train={path} or test={path}")
            found = _pieces(store, name)
            if part and len(found) == 1:
                members.setdefault(part, []).append(found[0])
                continue
            cause = f"{name!r} fits several pieces" if found else f"there is no piece {name!r}"
            problems.append(
                Problem(display_path(path), cause if part else f"{name!r} has no part", line)
            )
    if not members:
        example = f" ({problems[0]})" if problems else ""
        raise MusicdbError(f"the lists name no piece of this database{example}")
    parts, notes = _named(members)
    return parts, problems, notes


def _named(members: dict[_Part, list[str]]) -> tuple[Parts, list[str]]:
    """``val`` becomes ``valid``, but never so that two parts become one."""
    claims = Counter(usual for _, usual in members)
    parts: dict[str, dict[str, None]] = {}
    notes = []
    for (own, usual), ids in members.items():
        parts.setdefault(usual if claims[usual] == 1 else own, {}).update(dict.fromkeys(ids))
        if claims[usual] > 1 and own != usual:
            notes.append(f"{own} is kept as a part of its own, and is not called {usual}")
        elif own in ("dev", "eval"):
            notes.append(f"the part {own} is called {usual} here")
    return {part: list(ids) for part, ids in parts.items()}, notes


def _part_in_cell(cell: str) -> _Part | None:
    text = fold(cell).rstrip(".")
    if named := _PART.fullmatch(text.removesuffix("set").rstrip(" _-")):
        return _Part(named[1], _SYNONYMS.get(named[1], named[1]))
    name = f"fold{int(numbered[1])}" if (numbered := _FOLD.fullmatch(text)) else cell
    return _Part(name, name) if name else None


def _part_of_file(path: Path) -> _Part | None:
    """None if the name tells of no part, or of several as ``train_test`` does."""
    stem = fold(path.stem)
    if _PART.fullmatch(stem):
        return _part_in_cell(stem)
    if words := {_SYNONYMS.get(word, word) for word in _PART.findall(stem)}:
        return _Part(stem, words.pop()) if len(words) == 1 else None
    return _Part(stem, f"fold{int(numbered[1])}") if (numbered := _FOLD.search(stem)) else None


def _entries(
    store: Store, document: Document, *, has_part: bool
) -> Iterator[tuple[int, str, str | None]]:
    """Each entry's line, name, and cell in the column of parts if there is one."""
    rows, delimiter = read_grid(document)
    if delimiter and all(len(row.cells) < 2 for row in rows[:SAMPLE]):
        spaced = list(split_rows(document.lines, SPACES))
        if all(len(row.cells) == 2 for row in spaced) and not _has_piece(store, rows[:SAMPLE]):
            rows = spaced
    header, rows = _header(store, rows)
    sample = [row for row in rows[:SAMPLE] if not row.is_comment]
    width = max((len(row.cells) for row in sample), default=1)
    hits = [
        sum(bool(_pieces(store, row.cell(at))) for row in sample) for at in range(min(width, 9))
    ]
    named = [header.index(key) for key in _ID_COLUMNS if key in header]
    id_at = named[0] if named else hits.index(max(hits))
    part_at = _part_column(header, rows, id_at, has_part=has_part)
    is_numbered = part_at is not None and header[part_at : part_at + 1] == ["fold"]
    for row in rows:
        line = document.lines[row.number - 1].strip() if delimiter else ""
        if part_at is None and _pieces(store, line):  # a name may have a comma in it
            yield row.number, line, None
        elif row.fault:
            raise FormatError(row.fault, row.number)
        elif (name := row.cell(id_at)) and not (row.is_comment and not _pieces(store, name)):
            cell = None if part_at is None else row.cell(part_at)
            yield (
                row.number,
                name,
                f"fold{cell}" if is_numbered and cell and cell.isdigit() else cell,
            )


def _header(store: Store, rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The keys of the columns' names, and the rows below them. A title above is passed over."""
    above = []
    for row in rows[:_MOST_ROWS_ABOVE]:
        keys = [column_key(cell.lstrip("# ")) for cell in row.cells]
        names_ids = set(keys) & set(_ID_COLUMNS)
        if _has_piece(store, [row]) and not (names_ids and set(keys) & set(_PART_COLUMNS)):
            break
        above.append(keys)
    for known in (_ID_COLUMNS, _PART_COLUMNS):
        for at in reversed(range(len(above))):
            if set(above[at]) & set(known):
                return above[at], rows[at + 1 :]
    naming = (at for at, row in enumerate(rows) if any(map(_PART.fullmatch, map(fold, row.cells))))
    first = next(naming, 0)  # what has neither a piece nor a part is a title or a header
    return [], rows[first:] if first <= len(above) else rows


def _part_column(header: list[str], rows: list[Row], id_at: int, *, has_part: bool) -> int | None:
    """The column that holds words such as ``train`` and ``test``, or else is named as one does.

    In a file that is named after its part, one word throughout may be a label: trains make sounds.
    """
    named = [header.index(key) for key in _PART_COLUMNS if key in header]
    width = max((len(row.cells) for row in rows[:SAMPLE]), default=0)
    for at in dict.fromkeys([*named, *range(width)]):
        cells = {fold(row.cell(at)) for row in rows if not row.is_comment} - {""}
        parts = [c for c in cells if _PART.match(c) or _FOLD.fullmatch(c)]
        is_plain = len(cells) <= 2 * len(parts) <= 200 and not any(
            "/" in c or "." in c for c in cells
        )
        if at != id_at and parts and (at in named or (is_plain and len(parts) > has_part)):
            return at
    return named[0] if named else None


def _has_piece(store: Store, rows: list[Row]) -> bool:
    return any(_pieces(store, cell) for row in rows for cell in row.cells[:9])


def _pieces(store: Store, text: str) -> list[str]:
    """The ids that ``text`` may mean: an id, or the end of the path of a piece's audio."""
    if not text:
        return []
    name = without_audio_ending(tidy_id(text).replace("\\", "/"))
    place = place_of(name)
    shorter = [place[: slash.end()] for slash in re.finditer("/", place)][-2::-1]
    return closest_ids(store, tidy_id(text), fold(name), [place, *shorter[:20]])
