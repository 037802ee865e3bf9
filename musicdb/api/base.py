"""What every part of a collection shares."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from musicdb.parallel import Progress, Workers
from musicdb.store.database import Store

if TYPE_CHECKING:
    from musicdb.work import Work

PathLike = str | os.PathLike[str]


class Base:
    """An open database. ``jobs`` and ``progress`` apply to all long work."""

    def __init__(
        self, store: Store, jobs: Workers, progress: Progress | None, annotator: str | None = None
    ) -> None:
        self._store, self._annotator = store, annotator
        self.jobs, self.progress = jobs, progress

    @property
    def annotator(self) -> str | None:
        """Who signs the edits and imports, if anyone does."""
        return self._annotator

    @property
    def path(self) -> Path | None:
        """The database file, or None if it is in memory."""
        return self._store.path

    @property
    def _cache(self) -> Path | None:
        return self.path and Path(f"{self.path}.cache")

    def _work(self) -> Work:
        from musicdb.work import Work

        self._store.refresh()
        return Work(self._store, self._cache, self.jobs, self.progress)


def several(items: str | Sequence[str]) -> list[str]:
    """One text or many as a list. ``none`` alone is the empty list."""
    texts = [items] if isinstance(items, str) else list(items)
    return [] if [text.lower() for text in texts] == ["none"] else texts


def paths_of(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
