"""The files and rows of an import as the database now has them."""

from __future__ import annotations

import json
import os
from collections.abc import Collection
from functools import lru_cache
from typing import Any, NamedTuple

from musicdb.importing.plan import Role
from musicdb.importing.stored_pieces import role_in
from musicdb.store.database import Store
from musicdb.store.imports.queries import ImportQueries
from musicdb.store.sources import GONE


class Entry(NamedTuple):
    """A file, or one of its rows, with its piece. ``path`` leads from the imported folder ``root``.

    ``options`` is JSON, and ``id`` lacks the folder's prefix.
    """

    source: int
    root: str
    path: str
    format: str
    options: str | None
    stated: str | None
    row: str | None
    cell: str | None
    piece: int
    id: str
    has_audio: bool
    is_joined: bool

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def directory(self) -> str:
        folder = self.path.rpartition("/")[0]
        return os.path.join(self.root, folder.replace("/", os.sep)) if folder else self.root

    @property
    def role(self) -> Role:
        return role_in(self.format, self.row)

    @property
    def settings(self) -> dict[str, Any]:
        """All the options with which it was read, the guessed ones too."""
        return _settings(self.options) if self.options else {}


def entries_of(
    store: Store, sources: Collection[int] = (), folders: Collection[int] = ()
) -> list[Entry]:
    """Those of these files, or of all the files of these folders."""
    roots = {folder.id: (str(folder.path), folder.prefix or "") for folder in store.folders.all()}
    rows = ImportQueries(store).entries(folders or sources, of_folders=bool(folders))
    entries = []
    for row in (list(row) for row in rows if not row[2].endswith(GONE)):
        row[1], prefix = roots[row[1]]
        row[9] = row[9].removeprefix(prefix)
        entries.append(Entry._make(row))
    return entries


@lru_cache(maxsize=1000)
def _settings(text: str) -> dict[str, Any]:
    options: dict[str, Any] = json.loads(text)
    return {**options, **options.get("guessed", {})}
