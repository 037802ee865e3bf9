"""How a database stands to the files that it was imported from."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from musicdb.editing.conflicts import list_conflicts
from musicdb.editing.pending import edited_pieces, is_unwritten
from musicdb.importing.names import stem_of
from musicdb.store.database import Store
from musicdb.store.merge import Conflict
from musicdb.store.sources import has_changed, select_sources

_BATCH = 5000


@dataclass(slots=True)
class Status:
    """``unwritten``, ``labels_without_audio`` and ``audio_without_labels`` are ids of pieces.

    A ``misplaced`` file lies beside another piece's audio, under its name.
    """

    pieces: int = 0
    unwritten: list[str] = field(default_factory=list)
    conflicts: list[Conflict] = field(default_factory=list)
    changed: list[Path] = field(default_factory=list)
    missing: list[Path] = field(default_factory=list)
    misplaced: list[Path] = field(default_factory=list)
    labels_without_audio: list[str] = field(default_factory=list)
    audio_without_labels: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        found = {name: getattr(self, name) for name in self.__slots__}
        files = {name: [*map(str, found[name])] for name in ("changed", "missing", "misplaced")}
        return found | files | {"conflicts": [conflict.to_json() for conflict in self.conflicts]}


def status_of(store: Store) -> Status:
    store.refresh()
    status = Status(store.one("SELECT count(*) FROM pieces"))
    status.unwritten = [
        name for name, row in edited_pieces(store).items() if is_unwritten(store, row)
    ]
    status.conflicts = list_conflicts(store, "")
    for low in range(0, store.highest_id("sources"), _BATCH):
        for source in select_sources(store, "WHERE s.id > ? AND s.id <= ?", low, low + _BATCH):
            try:
                status.changed += [source.path] * has_changed(source)
            except OSError:
                status.missing.append(source.path)
    status.changed.sort()
    status.missing.sort()
    status.misplaced = _misplaced(store)
    status.labels_without_audio = store.column(
        "SELECT name FROM pieces WHERE audio_id IS NULL ORDER BY name"
    )
    status.audio_without_labels = store.column(
        """SELECT name FROM pieces p WHERE audio_id NOT NULL AND NOT EXISTS (
            SELECT 1 FROM fields f CROSS JOIN label_values v ON v.id = f.value_id
            CROSS JOIN labels l ON l.id = v.label_id
            WHERE f.piece_id = p.id AND f.hidden = 0 AND l.key != 'length') ORDER BY name"""
    )
    return status


def _misplaced(store: Store) -> list[Path]:
    files = """SELECT s.folder_id, s.path, k.piece_id FROM links k
        JOIN sources s ON s.id = k.source_id WHERE k.row IS NULL AND """

    def group(folder: int, path: str) -> tuple[int, str, str]:
        directory, _, name = path.rpartition("/")
        return folder, directory, stem_of(name)

    heard: dict[tuple[int, str, str], set[int]] = {}
    for folder, path, piece in store.rows(files + "s.format = 'audio'"):
        heard.setdefault(group(folder, path), set()).add(piece)
    texts = store.rows(files + "s.format != 'audio' AND NOT k.pinned") if heard else ()
    return sorted(
        store.folders.file(folder, path)
        for folder, path, piece in texts
        if piece not in heard.get(group(folder, path), {piece})
    )
