"""Follow imported folders that were renamed, and links that lead to known folders."""

from __future__ import annotations

import os
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from musicdb.formats.document import file_digest
from musicdb.formats.numeric import is_majority
from musicdb.store.database import Store
from musicdb.store.folders import Folder
from musicdb.store.imports.queries import ImportQueries

_SAMPLE = 40


class Roots:
    """``relinked`` are the imported folders that were found under a new name."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.relinked: list[Folder] = []
        self._queries = ImportQueries(store)
        self._absent = {
            root: self._queries.sample_of(root.id, _SAMPLE) for root in store.folders.absent_roots()
        }

    def relink(self, directory: Path | str) -> Folder | None:
        """The imported folder that ``directory`` is, under a new name."""
        for root, sample in self._absent.items():
            telling = [source for source in sample if source.format == "audio"] or sample
            same = sum(
                file_digest(Path(directory, root.below(s.path)), s.format) == s.digest
                for s in telling
            )
            if is_majority(same, len(telling)):
                del self._absent[root]
                self.relinked.append(self._store.folders.move(root, Path(directory)))
                return self.relinked[-1]
        return None

    def usual_path(self, directory: str) -> str:
        """The path under which a folder is known, where a link gives it another."""
        real = os.path.realpath(directory)
        if directory in self._known.get(real, ()):
            return directory
        if real in self._known:
            return self._known[real][0]
        return real if self._store.folders.root(real) else directory

    def remember(self, directory: str) -> None:
        self._known.setdefault(os.path.realpath(directory), []).append(directory)

    @cached_property
    def _known(self) -> dict[str, list[str]]:
        """The folders that hold stored files, by their real paths."""
        known: dict[str, list[str]] = {}
        for folder, below in self._queries.subfolders():
            with suppress(OSError):
                directory = str(self._store.folders.file(folder, below))
                known.setdefault(os.path.realpath(directory), []).append(directory)
        return known
