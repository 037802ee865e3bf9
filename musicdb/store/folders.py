"""Where the files are. Each is stored as a folder and a path below it.

A folder is remembered both by its full path and relative to the database, so that the database
can move alone or together with its collection.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from musicdb.store.sqlite.connection import Connection


@dataclass(frozen=True, slots=True)
class Folder:
    """``prefix`` starts the ids of the pieces below an imported folder; other folders have None."""

    id: int
    path: Path
    prefix: str | None

    def below(self, file: Path | str) -> str:
        """The path of ``file`` from this folder on, with ``/`` between names."""
        return os.fspath(file)[len(str(self.path)) :].lstrip(os.sep).replace(os.sep, "/")


class Folders:
    """The folders that a database knows, at the places where they are now."""

    def __init__(self, store: Connection) -> None:
        self._store = store
        self._home = store.path.parent if store.path else Path.cwd()
        self._by_id: dict[int, Folder] = {}
        self._by_path: dict[Path, list[Folder]] = {}
        self._around: dict[str, list[Folder]] = {}
        self._load()

    def _load(self) -> None:
        for folder_id, path, relative, prefix in self._store.rows(
            "SELECT id, path, relative, prefix FROM folders ORDER BY id"
        ):
            if folder_id not in self._by_id:
                self._remember(Folder(folder_id, self._locate(folder_id, path, relative), prefix))

    def file(self, folder_id: int, below: str) -> Path:
        return self.path(folder_id) / below

    def place(self, folder_id: int, below: str) -> str:
        """The same as text, which is quicker to make."""
        return os.path.join(self.path(folder_id), below.replace("/", os.sep))

    def path(self, folder_id: int) -> Path:
        if folder_id not in self._by_id:  # added by another process
            self._load()
        return self._by_id[folder_id].path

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

    def pattern(self, directory: Path | str) -> str | None:
        """The ``--pattern`` with which the folder around ``directory`` was last imported."""
        root = self.root(directory)
        return (
            self._store.one("SELECT pattern FROM folders WHERE id = ?", [root.id]) if root else None
        )

    def holder(self, file: Path | str) -> Folder:
        """The folder under which ``file`` is stored, added if need be."""
        around = self.around(directory := os.path.dirname(file))
        return self.root(directory) or (around[0] if around else self.add(Path(directory), None))

    def add(self, path: Path, prefix: str | None) -> Folder:
        columns = {"path": str(path), "relative": self._relative(path), "prefix": prefix}
        return self._remember(Folder(self._store.insert("folders", **columns), path, prefix))

    def all(self) -> list[Folder]:
        return list(self._by_id.values())

    def absent_roots(self) -> list[Folder]:
        """The imported folders that are no longer where they were, or are empty."""
        return [f for f in self._by_id.values() if f.prefix is not None and _is_absent(f.path)]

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
        full = Path(path)
        beside = Path(os.path.normpath(self._home / relative)) if relative else full
        if beside == full or not os.path.isdir(beside):
            return full
        sample = self._store.execute(
            """SELECT path, format, digest FROM sources WHERE folder_id = ?
            ORDER BY format != 'audio' LIMIT 20""",
            [folder_id],
        ).fetchall()
        sample = [row for row in sample if row[1] == "audio"] or sample
        there = [row for row in sample if os.path.exists(beside / row[0])]
        if not there or not os.path.isdir(full):
            return beside if there else full
        # Both places have files of these names: a copy of the collection, or other music.
        from musicdb.formats.document import file_digest

        if any(file_digest(beside / name, kind) == digest for name, kind, digest in there):
            return beside
        return beside if there[0][1] != "audio" and self._was_copied(full, relative) else full

    def _was_copied(self, folder: Path, relative: str | None) -> bool:
        """Whether the database also lies where it was when it recorded the folder's place."""
        steps = Path(relative or "").parts
        if ".." in steps or self._store.path is None:
            return False
        return os.path.exists(folder.joinpath(*[".."] * len(steps), self._store.path.name))


def _is_absent(path: Path) -> bool:
    try:
        with os.scandir(path) as entries:
            return next(entries, None) is None
    except OSError:
        return True
