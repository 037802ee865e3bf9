"""What every part of a collection shares."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from musicdb.parallel import Progress
from musicdb.store.database import Store

PathLike = str | os.PathLike[str]


class Base:
    """An open database. ``jobs`` and ``progress`` apply to all long work."""

    def __init__(self, store: Store, jobs: int | None, progress: Progress | None) -> None:
        self._store = store
        self.jobs, self.progress = jobs, progress

    @property
    def path(self) -> Path | None:
        """The database file, or None if it is in memory."""
        return self._store.path


def several(items: str | Sequence[str]) -> list[str]:
    """One text or many as a list. ``none`` alone is the empty list."""
    texts = [items] if isinstance(items, str) else list(items)
    return [] if [text.lower() for text in texts] == ["none"] else texts


def paths_of(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
