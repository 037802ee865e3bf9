"""What every part of a collection shares."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any

from musicdb.errors import ArgumentError, UsageError
from musicdb.interface.arguments import checked
from musicdb.query.select import Selection, is_of
from musicdb.store.database import Store
from musicdb.workers.parallel import Progress, Workers

if TYPE_CHECKING:
    from musicdb.context import Context

PathLike = str | os.PathLike[str]

_QUERIES = ("query", "train", "test")
_SEEDED = "evaluate compare audit score train make_split sample make_listening".split()
"""These take their pieces in the order of the ids, so that a seed gives one result."""


class Base:
    """An open database. ``jobs`` and ``progress`` apply to all long work.

    A subclass holds the methods of one subject; its docstring is their heading in the reference.
    Every public method of it has its arguments checked, and takes a selection for a query.
    """

    def __init_subclass__(cls) -> None:
        for name, method in list(vars(cls).items()):
            if isinstance(method, FunctionType) and not name.startswith("_"):
                setattr(cls, name, checked(method, partial(_prepare, name)))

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

    def _context(self) -> Context:
        from musicdb.context import Context

        self._store.refresh()
        return Context(self._store, self._cache, self.jobs, self.progress)


def _prepare(method: str, arguments: dict[str, Any]) -> None:
    if (confirm := arguments.get("confirm")) is not None and not callable(confirm):
        raise ArgumentError(f"confirm is a function that is shown the report, not {confirm!r}")
    for name in _QUERIES:
        if isinstance(selection := arguments.get(name), Selection):
            if not is_of(selection, arguments["self"]._store):
                raise UsageError(f"{name} is a selection of another collection")
            arguments[name] = text = selection.as_query()
            if method in _SEEDED:
                text.sort = ()


def several(items: str | Sequence[str]) -> list[str]:
    """One text or many as a list. ``none`` alone is the empty list."""
    texts = [items] if isinstance(items, str) else list(items)
    return [] if [text.lower() for text in texts] == ["none"] else texts


def paths_of(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
