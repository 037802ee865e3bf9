"""The rows of ``pieces`` that a query selects, and the SQL that reads them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from musicdb.errors import UsageError
from musicdb.query.compile import Compiler, SelectionText
from musicdb.query.fallback import load_with_fallback
from musicdb.query.hints import logger
from musicdb.query.sorting import sort_key
from musicdb.store.audio_paths import IDENTITY
from musicdb.store.database import Store
from musicdb.store.pieces import Piece, load_pieces

AUDIO = ", ".join(
    f"(SELECT {c} FROM sources s WHERE s.id = p.audio_id)" for c in ("folder_id", "path", IDENTITY)
)
"""The columns that give the audio file of a piece ``p``."""


class SelectedRows:
    """A compiled query with its order and its limits, which are those of ``Selection``."""

    def __init__(
        self,
        store: Store,
        query: str,
        sort: Sequence[str],
        limit: int | None,
        offset: int,
        *,
        or_predicted: bool,
    ) -> None:
        store.refresh()
        if (limit or 0) < 0 or offset < 0:
            raise UsageError("a limit or an offset cannot be negative")
        self.or_predicted = or_predicted
        self.sorts_predicted = or_predicted or getattr(query, "sorts_predicted", False)
        self.sort = (*sort, *(query.sort if isinstance(query, SelectionText) else ()))
        self.is_cut = limit is not None or offset > 0
        self.store = store
        self.compiler = Compiler(store, or_predicted=or_predicted)
        self._where = self.compiler.where(query)
        keys = (
            sort_key(store, self.compiler, key, self._where, self.sorts_predicted)
            for key in self.sort
        )
        self._order = ", ".join([*keys, "p.name"])
        self._window = f"LIMIT {-1 if limit is None else min(limit, 2**62)} OFFSET {int(offset)}"
        self._hinted = 0
        self.warned: set[object] = set()
        self.hint()

    @property
    def subquery(self) -> str:
        """A SELECT of the rows' ids, in any order."""
        every = f"SELECT p.id FROM pieces p WHERE {self._where}"
        return f"{every} ORDER BY {self._order} {self._window}" if self.is_cut else every

    @property
    def timed(self) -> str:
        """The columns by which pieces are given to the evaluator."""
        return f"p.id, {self.compiler.length}, p.name"

    def select(self, columns: str, join: str = "") -> Iterator[Any]:
        """These columns of the pieces ``p``, in order."""
        return self.store.rows(
            f"""SELECT {columns} FROM pieces p {join} WHERE {self._where}
            ORDER BY {self._order} {self._window}""",
            self.compiler.parameters,
        )

    def hint(self) -> None:
        """Log the hints that have not been logged yet."""
        for hint in list(self.compiler.hints)[self._hinted :]:
            logger.warning(hint)
        self._hinted = len(self.compiler.hints)

    def ids(self) -> Iterator[int]:
        """The rows' ids, in order."""
        return (row for (row,) in self.select("p.id"))

    def count(self) -> int:
        """The number of rows."""
        matches = f"SELECT 1 FROM pieces p WHERE {self._where} {self._window}"
        return int(self.store.one(f"SELECT count(*) FROM ({matches})", self.compiler.parameters))

    def load(
        self,
        rows: Iterable[int],
        labels: Sequence[str] | None,
        *,
        all_predictions: bool = True,
        packed: bool = False,
    ) -> Iterator[Piece]:
        """As ``load_pieces``, with predictions as a fallback if the query takes them."""
        load = load_with_fallback if self.or_predicted else load_pieces
        return load(self.store, rows, labels, all_predictions=all_predictions, packed=packed)

    def packed_pieces(
        self, labels: Sequence[str] | None = None, *, all_predictions: bool = True
    ) -> Iterator[Piece]:
        """All the pieces, with each curve as one field."""
        return self.load(self.ids(), labels, all_predictions=all_predictions, packed=True)
