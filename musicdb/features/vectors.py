"""Files of vectors: users' own to learn from, and ours for other tools."""

from __future__ import annotations

import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from musicdb.annotations.numbers import parse_number
from musicdb.errors import FormatError, MusicdbError, Problem, UsageError
from musicdb.filesystem.writing import make_folder, replacing, writing_text
from musicdb.formats.document import Document
from musicdb.formats.fields import column_key
from musicdb.formats.spreadsheets.cells import write_rows
from musicdb.formats.spreadsheets.columns import ID_NAMES, PATH_NAMES
from musicdb.formats.tables.sheets import read_grid
from musicdb.messages import option

ENDINGS = (".npz", ".csv", ".tsv")


@dataclass(frozen=True, slots=True)
class Vectors:
    """A vector for each id, which may also be the name of the piece's audio file."""

    names: list[str]
    rows: dict[str, np.ndarray]

    def row_of(self, piece_id: str, audio: Path | None) -> np.ndarray | None:
        keys = [piece_id, *([piece_id + audio.suffix, str(audio)] if audio else [])]
        return next((self.rows[key] for key in keys if key in self.rows), None)


def arranged(
    vectors: Vectors, wanted: Sequence[str], path: Path, warn: Callable[[str], None]
) -> Vectors:
    """With the ``wanted`` columns in that order. If either side has no names, as they are."""
    if list(wanted) == vectors.names:
        return vectors
    places = {name: at for at, name in enumerate(vectors.names)}
    lacking = [name for name in wanted if name not in places]
    if not _are_names(vectors.names) or (lacking and not _are_names(wanted)):
        if len(wanted) == len(vectors.names):
            nameless = "the model's file" if _are_names(vectors.names) else path.name
            warn(f"{nameless} names no columns, so they are matched by their order")
        return vectors
    if lacking:
        more = f" and {len(lacking) - 1} more" if lacking[1:] else ""
        raise MusicdbError(f"{path}: the model needs the column {lacking[0]!r}{more}")
    counts = Counter(vectors.names) | Counter(wanted)
    if repeated := [name for name in wanted if counts[name] > 1]:
        raise MusicdbError(f"{path}: {repeated[0]!r} names two columns, which cannot be told apart")
    if extra := len(places) - len(wanted):
        warn(f"left out {extra} column(s) of {path.name} that the model has not learned from")
    columns = [places[name] for name in wanted]
    return Vectors(list(wanted), {key: row[columns] for key, row in vectors.rows.items()})


def _are_names(names: Sequence[str]) -> bool:
    """Columns with no names are numbered from 0."""
    return any(name != str(at) for at, name in enumerate(names))


def read_vectors(path: Path) -> Vectors:
    try:
        ids, names, values = _from_npz(path) if path.suffix.lower() == ".npz" else _from_table(path)
        if values.ndim != 2 or len(values) != len(ids) or not values.size:
            raise FormatError(f"it has {len(ids)} id(s) and values of shape {values.shape}")
        if len(set(ids)) < len(ids):
            raise FormatError("an id occurs twice")
    except FormatError as error:
        raise MusicdbError(str(Problem(str(path), str(error), error.line))) from None
    names = names if len(names) == values.shape[1] else [str(at) for at in range(values.shape[1])]
    return Vectors(names, dict(zip(ids, values, strict=True)))


def _from_npz(path: Path) -> tuple[list[str], list[str], np.ndarray]:
    """Either ``ids`` and one matrix, or an array for each id, whose frames are averaged."""
    try:
        with np.load(path, allow_pickle=False) as archive, np.errstate(over="ignore"):
            arrays = dict(archive)
            key = next((key for key in ("ids", "id") if key in arrays), None)
            if key is None:
                rows = [np.atleast_2d(array).mean(axis=0) for array in arrays.values()]
                return list(arrays), [], np.array(rows, np.float32)
            matrices = [array for array in arrays.values() if array.ndim == 2]
            if len(matrices) != 1:
                raise FormatError(
                    f"beside {key} it must hold one matrix, and it has {len(matrices)}"
                )
            names = arrays["names"].astype(str).tolist() if "names" in arrays else []
            return arrays[key].astype(str).ravel().tolist(), names, matrices[0].astype(np.float32)
    except OSError as error:
        raise FormatError(error.strerror or "it cannot be read") from None
    except (ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise FormatError(
            "it is no .npz of numbers of one length; pickled objects are not read"
        ) from None


def _from_table(path: Path) -> tuple[list[str], list[str], np.ndarray]:
    """An id column, by default the first, and columns of numbers. The header is optional."""
    document = Document(path)
    rows, _ = read_grid(document)
    while rows[1:] and rows[0].filled == 1 < rows[1].filled:  # a title
        rows.pop(0)
    if not rows:
        raise FormatError("it is empty")
    first, keys = rows[0].cells, [column_key(cell) for cell in rows[0].cells]
    named = [keys.index(name) for name in (*ID_NAMES, *PATH_NAMES) if name in keys]
    id_at = named[0] if named else 0
    has_header = named or not first[0] or any(cell and _number(cell) is None for cell in first[1:])
    columns = [at for at, cell in enumerate(first) if at != id_at and cell]
    values = []
    for row in rows[bool(has_header) :]:
        numbers = [_number(row.cell(at)) for at in columns]
        if row.fault or None in numbers:
            cell = row.cell(columns[numbers.index(None)]) if None in numbers else ""
            raise FormatError(row.fault or f"{cell!r} is no number", row.number)
        values.append(numbers)
    ids = [row.cell(id_at) for row in rows[bool(has_header) :]]
    with np.errstate(over="ignore"):
        return (
            ids,
            [first[at] for at in columns] if has_header else [],
            np.array(values, np.float32),
        )


def _number(cell: str) -> float | None:
    return (
        np.nan if cell.lower() in ("", "nan", "inf", "-inf") else parse_number(cell, measure=True)
    )


def check_ending(path: Path) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise UsageError(option("out") + f" is a file ending in {', '.join(ENDINGS)}")


def write_vectors(path: Path, ids: list[str], names: list[str], values: np.ndarray) -> None:
    """An ``.npz`` with ``ids``, ``names`` and ``X``, or a table with an ``id`` column."""
    make_folder(path.parent)
    if path.suffix.lower() == ".npz":
        with replacing(path) as file:
            np.savez_compressed(file, ids=np.array(ids), names=np.array(names), X=values)
        return
    with writing_text(path) as text:
        rows = ([name, *row] for name, row in zip(ids, values, strict=True))
        write_rows(
            text, chain([["id", *names]], rows), "," if path.suffix.lower() == ".csv" else "\t"
        )
