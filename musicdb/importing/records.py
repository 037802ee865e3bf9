"""Import files that join pieces: tables, and timed labels."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from musicdb.annotations.field import Field
from musicdb.formats.document import Document, Record
from musicdb.importing.found import Found, save_found
from musicdb.importing.matching import Claim
from musicdb.importing.names import split_ending, tidy_id, without_audio_ending
from musicdb.importing.recorder import Recorder
from musicdb.importing.report import ImportReport
from musicdb.importing.sounds import Sounds
from musicdb.importing.walk import Group, list_folder
from musicdb.store.fields import stated_length
from musicdb.store.sources import pieces_of, select_sources


class Records:
    """Gives each record of a file to its piece."""

    def __init__(self, recorder: Recorder, sounds: Sounds, id_of: Callable[[Path], str]) -> None:
        self._recorder, self._store, self._sounds = recorder, recorder.store, sounds
        self._id_of = id_of
        self._listing = lru_cache(maxsize=2000)(_listing)

    def add(self, found: Found, document: Document, prefix: str) -> None:
        records = list(found.format.read(document))
        if document.problems and not any(record.fields or record.name for record in records):
            return  # a ruined file takes nothing away
        old = pieces_of(self._store, found.source.id) if found.source else {}
        trusted = bool(document.options.get("join"))
        is_new_table = found.format.role == "table" and not old
        if is_new_table and not trusted and self._is_other_collection(records, prefix):
            document.options["apart"] = True
            document.notes.append(
                f"its ids are those of other music here, so they start with {found.path.stem}/; "
                "if it is the same music, undo and give --join"
            )
        if document.options.get("apart"):
            prefix += f"{found.path.stem}/"
        taken = set(old.values())
        own = self._find_own(found, records, old)
        source = save_found(self._store, found, document)
        for record in records:
            piece = old.pop(record.name, None)
            audio = self._locate(found.path, record.audio) if record.audio else None
            if piece is None:
                claim = self._claim(found, record, prefix)
                claim.taken, claim.has_audio, claim.trusted = taken, audio is not None, trusted
                piece = own or self._piece_for(claim, audio, document)
                self._recorder.link(piece, source, record.name)
                taken.add(piece)
            if audio and found.format.role == "table":
                self._sounds.assign(audio, piece)
            elif audio and self._sounds.piece_of(audio) is None:
                self._sounds.attach(audio, piece)
            self._recorder.record(
                piece, source, self._closed(record.fields, piece, source, document)
            )
        if not document.problems:  # else a missing piece's row may be an unreadable one
            for piece in old.values():
                self._recorder.unlink(piece, source)

    def reopened(self) -> list[Path]:
        """The files whose last boundary has waited for audio that is now there."""
        where = """JOIN links k ON k.source_id = s.id JOIN pieces p ON p.id = k.piece_id
            WHERE s.stamp IS NULL AND json_extract(s.options, '$.open') AND p.audio_id NOT NULL"""
        return [
            source.path for source in select_sources(self._store, where) if source.path.exists()
        ]

    def _find_own(
        self, found: Found, records: list[Record], old: dict[str | None, int]
    ) -> int | None:
        """The piece that a new file about one piece joins. It can fail, so it comes first."""
        if len(records) != 1 or records[0].name is not None or None in old:
            return None
        piece = self._recorder.matcher.find(self._claim(found, records[0], ""))
        self._recorder.report.joined += piece is not None
        return piece

    def _claim(self, found: Found, record: Record, prefix: str) -> Claim:
        if record.name is None:
            return Claim("timed", self._id_of(found.path), found.path, record.fields)
        alias = record.audio and without_audio_ending(tidy_id(record.audio).replace("\\", "/"))
        return Claim("row", tidy_id(prefix + record.name), found.path, record.fields, alias)

    def _piece_for(self, claim: Claim, audio: Path | None, document: Document) -> int:
        piece = self._sounds.piece_of(audio) if audio else None
        if piece is not None and piece not in claim.taken:
            self._recorder.report.joined += 1
            return piece
        if claim.kind == "timed" or document.options.get("apart"):
            return self._recorder.create(claim)
        return self._recorder.piece_for(claim)

    def _is_other_collection(self, records: Sequence[Record], prefix: str) -> bool:
        """Whether most rows that have a known piece's id tell of other music."""
        matcher = self._recorder.matcher
        agreements = (
            matcher.agreement(piece, record.fields)
            for record in records
            if (piece := matcher.named(tidy_id(prefix + (record.name or ""))))
        )
        verdicts = [found.get("Title", found.get("Artist")) for found in agreements]
        return verdicts.count(False) > max(1, verdicts.count(True))

    def _closed(
        self, fields: list[Field], piece: int, source: int, document: Document
    ) -> list[Field]:
        """End a last boundary with its piece. While that is not known, it is a point."""
        if not any(field.end == math.inf for field in fields):
            return fields
        length = stated_length(self._store, piece)
        if length is None:
            document.notes.append("its last label is a point until the piece's length is known")
            options = json.dumps(document.options | {"open": True})
            self._store.update("sources", source, stamp=None, options=options)
        return [
            replace(f, end=max(length or 0.0, f.start or 0.0)) if f.end == math.inf else f
            for f in fields
        ]

    def _locate(self, table: Path, cell: str) -> Path | None:
        """The audio that a cell names, from the table's folder, the one above, or the root."""
        named = Path(cell.replace("\\", "/"))
        root = self._store.folders.root(table.parent)
        bases = dict.fromkeys([table.parent, table.parent.parent, *([root.path] if root else [])])
        stem = tidy_id(without_audio_ending(named.name))
        for base in bases:
            for folder in (base / named.parent, base / "audio" / named.parent):
                group = self._listing(folder).get(stem)
                if group and group.audio:
                    ending = split_ending(named.name)[1]
                    same = [path for path in group.audio if split_ending(path.name)[1] == ending]
                    return (same or group.audio)[0]
        return None


def _listing(folder: Path) -> dict[str, Group]:
    try:
        return list_folder(Path(os.path.realpath(folder)), ImportReport())[0]
    except (OSError, ValueError):
        return {}
