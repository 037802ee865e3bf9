"""Where the files are. Each is stored as a folder and a path below it.

A folder is remembered both by its full path and relative to the database, so that the database
can move alone or together with its collection.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from musicdb.store.database import Store


@dataclass(frozen=True, slots=True)
class Folder:
    """``prefix`` starts the ids of the pieces below an imported folder; other folders have None."""

    id: int
    path: Path
    prefix: str | None

    def below(self, file: Path) -> str:
        """The path of ``file`` from this folder on, with ``/`` between names."""
        return "/".join(file.parts[len(self.path.parts) :])


class Folders:
    """The folders that a database knows, at the places where they are now."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._home = store.path.parent if store.path else Path.cwd()
        self._by_id: dict[int, Folder] = {}
        self._by_path: dict[Path, list[Folder]] = {}
        self._around: dict[str, list[Folder]] = {}
        for folder_id, path, relative, prefix in store.rows(
            "SELECT id, path, relative, prefix FROM folders ORDER BY id"
        ):
            self._remember(Folder(folder_id, self._locate(folder_id, path, relative), prefix))

    def file(self, folder_id: int, below: str) -> Path:
        if folder_id not in self._by_id:  # added by another process
            self._store.forget()
            return self._store.folders._by_id[folder_id].path / below
        return self._by_id[folder_id].path / below

    def around(self, directory: Path | str) -> list[Folder]:
        """The known folders that are or hold ``directory``, the nearest first."""
        key = os.fspath(directory)
        if key not in self._around:
            self._around[key] = [
                folder
                for above in (Path(key), *Path(key).parents)
                for folder in self._by_path.get(above, [])
            ]
        return self._around[key]

    def root(self, directory: Path | str) -> Folder | None:
        """The nearest imported folder that is or holds ``directory``."""
        return next((f for f in self.around(directory) if f.prefix is not None), None)

    def pattern(self, directory: Path) -> str | None:
        """The ``--pattern`` with which the folder around ``directory`` was last imported."""
        root = self.root(directory)
        return (
            self._store.one("SELECT pattern FROM folders WHERE id = ?", [root.id]) if root else None
        )

    def holder(self, file: Path) -> Folder:
        """The folder under which ``file`` is stored, added if need be."""
        around = self.around(directory := os.path.dirname(file))
        return self.root(directory) or (around[0] if around else self.add(file.parent, None))

    def add(self, path: Path, prefix: str | None) -> Folder:
        columns = {"path": str(path), "relative": self._relative(path), "prefix": prefix}
        return self._remember(Folder(self._store.insert("folders", **columns), path, prefix))

    def absent_roots(self) -> list[Folder]:
        """The imported folders that are no longer where they were, or are empty."""
        roots = (folder for folder in self._by_id.values() if folder.prefix is not None)
        return [root for root in roots if not os.path.isdir(root.path) or not os.listdir(root.path)]

    def move(self, folder: Folder, path: Path) -> Folder:
        """Follow a renamed folder, and the known folders within it."""
        for inner in list(self._by_id.values()):
            if inner.path.is_relative_to(folder.path):
                moved = path / inner.path.relative_to(folder.path)
                self._store.update(
                    "folders", inner.id, path=str(moved), relative=self._relative(moved)
                )
                self._by_path[inner.path].remove(inner)
                self._remember(Folder(inner.id, moved, inner.prefix))
        return self._by_id[folder.id]

    def record_places(self) -> None:
        """Store where the folders are now, so that the next move is followed too."""
        for folder in self._by_id.values():
            if os.path.isdir(folder.path):
                self._store.update(
                    "folders",
                    folder.id,
                    path=str(folder.path),
                    relative=self._relative(folder.path),
                )

    def _remember(self, folder: Folder) -> Folder:
        self._by_id[folder.id] = folder
        self._by_path.setdefault(folder.path, []).insert(0, folder)
        self._around.clear()
        return folder

    def _relative(self, path: Path) -> str | None:
        try:
            return Path(os.path.relpath(path, self._home)).as_posix()
        except ValueError:  # on another drive
            return None

    def _locate(self, folder_id: int, path: str, relative: str | None) -> Path:
        """The place beside the database if the folder's files are there, else the full path."""
        beside = Path(os.path.normpath(self._home / relative)) if relative else Path(path)
        if beside == Path(path) or not os.path.isdir(beside):
            return Path(path)
        files = self._store.column(
            "SELECT path FROM sources WHERE folder_id = ? LIMIT 20", [folder_id]
        )
        return beside if any(os.path.exists(beside / file) for file in files) else Path(path)
