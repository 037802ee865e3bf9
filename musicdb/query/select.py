"""Run queries: which pieces match, and which time within them."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from musicdb.annotations.spans import Span, total
from musicdb.annotations.syntax import quote
from musicdb.errors import MusicdbError, UsageError
from musicdb.query import functions
from musicdb.query.compile import Compiler
from musicdb.query.nodes import Has, Name
from musicdb.query.terms import sorting_by
from musicdb.store.database import Store
from musicdb.store.json_texts import pieces_as_json
from musicdb.store.pieces import FIELD_ORDER, PREDICTED, Piece, load_pieces
from musicdb.store.sketches import likeness_join, sketch_pieces

logger = logging.getLogger("musicdb")


@dataclass(frozen=True, slots=True)
class Segment:
    """A stretch of a piece, in seconds."""

    id: str
    start: float
    end: float

    def to_json(self) -> dict[str, Any]:
        return {"id": self.id, "start": self.start, "end": self.end}


class Selection:
    """The pieces that a query matches. It is checked at once, and run anew on each use.

    Iterating streams whole pieces, in the order of ``sort`` and then of their ids. A label in
    ``sort`` that starts or ends with ``-`` sorts downwards; pieces without it come last.
    """

    def __init__(
        self,
        store: Store,
        query: str = "",
        *,
        sort: Sequence[str] = (),
        limit: int | None = None,
        offset: int = 0,
    ) -> None:
        store.refresh()
        store.add_functions(functions.SQL_FUNCTIONS)
        if (limit or 0) < 0 or offset < 0:
            raise UsageError("a limit or an offset cannot be negative")
        self.query = query
        self._store = store
        self._compiler = Compiler(store)
        self._where = self._compiler.where(query)
        self._order = ", ".join([*map(self._sort_key, sort), "p.name"])
        self._window = f"LIMIT {-1 if limit is None else min(limit, 2**62)} OFFSET {int(offset)}"
        self._hinted = 0
        self._hint()

    @property
    def hints(self) -> list[str]:
        """Why the query may not mean what was meant, such as a label that no piece has."""
        return list(self._compiler.hints)

    def __iter__(self) -> Iterator[Piece]:
        return self.pieces()

    def __len__(self) -> int:
        matches = f"SELECT 1 FROM pieces p WHERE {self._where} {self._window}"
        return int(self._store.one(f"SELECT count(*) FROM ({matches})", self._compiler.parameters))

    def pieces(self, labels: Sequence[str] | None = None) -> Iterator[Piece]:
        """Stream the pieces; with ``labels``, only with those fields, which is quicker."""
        return load_pieces(self._store, (row for (row,) in self._select("p.id")), labels)

    def sketches(self, labels: Sequence[str]) -> Iterator[Piece]:
        """Like ``pieces``, for counting and grouping alone: see ``sketch_pieces``."""
        join = likeness_join(self._store, labels)
        rows = self._select("p.id, p.name, p.length, alike.likeness", join)
        return sketch_pieces(self._store, rows, labels)

    def telling_labels(self, usual: Sequence[str], most: int = 5) -> list[str]:
        """Columns for a glance: those of ``usual`` in use, then the query's own, then others."""
        sample = [f for piece in islice(self, 200) for f in piece.annotations if f.start is None]
        present = list(dict.fromkeys(field.label for field in sample))
        asked = self._compiler.conditions.asked
        wanted = [label for label in usual if label in present]
        wanted += [label for label in asked if label in present or label.startswith(PREDICTED)]
        return list(dict.fromkeys(wanted + (present[:3] if len(wanted) < 2 else [])))[:most]

    def ids(self) -> Iterator[str]:
        return (name for (name,) in self._select("p.name"))

    def paths(self) -> Iterator[Path]:
        """The audio files of the pieces that have one."""
        source = "(SELECT {} FROM sources WHERE id = p.audio_id)".format
        for folder_id, path in self._select(f"{source('folder_id')}, {source('path')}"):
            if path is not None:
                yield self._store.folders.file(folder_id, path)

    def segments(self, during: str, min_length: float = 0.0) -> Iterator[Segment]:
        """The stretches that ``during`` selects, touching ones joined."""
        return (
            Segment(name, start, end)
            for name, spans in self.spans(during)
            for start, end in spans
            if total([(start, end)]) >= min_length
        )

    def spans(self, during: str, *, clip: bool = True) -> Iterator[tuple[str, list[Span]]]:
        """Each piece's id with the time that ``during`` selects in it, which may be none."""
        arguments = self._compiler.time(during)
        self._hint()
        return (
            (name, functions.select_time(*values, clip=clip))
            for name, *values in self._select(f"p.name, {arguments}")
        )

    def _select(self, columns: str, join: str = "") -> Iterator[Any]:
        return self._store.rows(
            f"""SELECT {columns} FROM pieces p {join} WHERE {self._where}
            ORDER BY {self._order} {self._window}""",
            self._compiler.parameters,
        )

    def _sort_key(self, text: str) -> str:
        text = text.strip()
        direction = "DESC" if text.startswith("-") or text.endswith("-") else "ASC"
        conditions = self._compiler.conditions
        conditions.query = text
        name = text.strip("+-")
        ranked = self._compiler.parse(name, timed=True) if name.endswith("]") else None
        subject = conditions.subject(
            ranked.name if isinstance(ranked, Has) else Name(name, None, 0)
        )
        if subject.kind == "id":
            return f"p.name {direction}"
        if subject.kind == "split":
            raise UsageError(f"cannot sort by {text!r}: sort by a label or by id")
        by = conditions.bind(sorting_by(subject))
        key = "f.confidence" if subject.confidence else f"sort_value({by}, v.value, v.parts)"
        is_field, label = subject.kind == "fields", conditions.bind(subject.label.key)
        source = "LEFT JOIN sources s ON s.id = f.source_id" if is_field else ""
        return f"""(SELECT {key} FROM {subject.kind} f CROSS JOIN label_values v {source}
            WHERE v.id = f.value_id AND f.piece_id = p.id AND {conditions.shown(subject)}
            AND +v.label_id = (SELECT id FROM labels WHERE key = {label})
            ORDER BY {FIELD_ORDER if is_field else "f.id"} LIMIT 1) {direction} NULLS LAST"""

    def _hint(self) -> None:
        for hint in self.hints[self._hinted :]:
            logger.warning("%s", hint)
        self._hinted = len(self.hints)


def json_texts(selection: Selection, labels: Sequence[str] | None = None) -> Iterator[str]:
    """Each piece's ``to_json()`` as text, which is many times quicker than through a ``Piece``."""
    return pieces_as_json(selection._store, (row for (row,) in selection._select("p.id")), labels)


def find_piece(store: Store, piece_id: str) -> Piece:
    """The piece with this id. Case counts only between ids that differ in nothing else."""
    found = list(Selection(store, f"id={quote(piece_id)}", limit=2))
    if len(found) == 1:
        return found[0]
    near = Selection(store, f"id~{quote(piece_id.rpartition('.')[0] or piece_id)}", limit=3).ids()
    names = " or ".join(map(repr, near))
    raise MusicdbError(f"there is no piece {piece_id!r}" + (names and f"; did you mean {names}?"))
