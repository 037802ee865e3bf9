"""How a database stands to the files that it was imported from."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from musicdb.editing.conflicts import list_conflicts
from musicdb.editing.declarations import Declarations
from musicdb.editing.folder_files import folder_files
from musicdb.editing.pending import is_unwritten
from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.importing.names import stem_of
from musicdb.store import piece_ids
from musicdb.store.database import Store
from musicdb.store.imports.merge import Conflict
from musicdb.store.imports.piece_files import linked_files
from musicdb.store.sources import all_sources, has_changed


@dataclass(slots=True)
class Status:
    """``unwritten``, ``labels_without_audio`` and ``audio_without_labels`` are ids of pieces.

    A ``misplaced`` file lies beside another piece's audio, under its name. ``unrecorded`` are
    the pieces whose ids or joins are in no file yet, and ``unwritten_files`` the files of splits,
    taxonomies and the vocabulary that ``write`` would create, change or delete. ``unmerged``
    files have a conflict that git has marked.
    """

    pieces: int = 0
    unwritten: list[str] = field(default_factory=list)
    conflicts: list[Conflict] = field(default_factory=list)
    changed: list[Path] = field(default_factory=list)
    missing: list[Path] = field(default_factory=list)
    misplaced: list[Path] = field(default_factory=list)
    labels_without_audio: list[str] = field(default_factory=list)
    audio_without_labels: list[str] = field(default_factory=list)
    unrecorded: list[str] = field(default_factory=list)
    unwritten_files: list[Path] = field(default_factory=list)
    unmerged: list[Path] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        found = {name: getattr(self, name) for name in self.__slots__}
        paths = ("changed", "missing", "misplaced", "unwritten_files", "unmerged")
        files = {name: [*map(str, found[name])] for name in paths}
        return found | files | {"conflicts": [conflict.to_json() for conflict in self.conflicts]}


def status_of(store: Store) -> Status:
    store.refresh()
    status = Status(piece_ids.count_pieces(store))
    status.unwritten = [
        name for name, row in piece_ids.edited_pieces(store).items() if is_unwritten(store, row)
    ]
    status.conflicts = list_conflicts(store, "")
    for source in all_sources(store):
        try:
            if is_changed := has_changed(source):
                status.changed.append(source.path)
            # A file with faults has no stamp.
            if (is_changed or source.stamp is None) and source.format != "audio":
                with suppress(FormatError):
                    status.unmerged += [source.path] * bool(Document(source.path).unmerged_line)
        except OSError:
            status.missing.append(source.path)
    declarations = Declarations(store)
    status.unrecorded = sorted(
        name
        for name, row in declarations.candidates().items()
        if declarations.is_unrecorded(name, row)
    )
    for folder in folder_files(store):
        status.unwritten_files += [folder.path / name for name in folder.unwritten()]
        for path in folder.changed():
            (status.changed if path.exists() else status.missing).append(path)
    status.changed.sort()
    status.missing.sort()
    status.misplaced = _misplaced(store)
    status.labels_without_audio = piece_ids.ids_without_audio(store)
    status.audio_without_labels = piece_ids.ids_of_unlabelled_audio(store)
    return status


def _misplaced(store: Store) -> list[Path]:
    def group(folder: int, path: str) -> tuple[int, str, str]:
        directory, _, name = path.rpartition("/")
        return folder, directory, stem_of(name)

    audio_pieces: dict[tuple[int, str, str], set[int]] = {}
    for folder, path, piece in linked_files(store, audio=True):
        audio_pieces.setdefault(group(folder, path), set()).add(piece)
    texts = linked_files(store, audio=False) if audio_pieces else ()
    return sorted(
        store.folders.file(folder, path)
        for folder, path, piece in texts
        if piece not in audio_pieces.get(group(folder, path), {piece})
    )
