"""What an import asks of the stored files, links and pieces."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from typing import Any

from musicdb.annotations.field import Field
from musicdb.store.database import Store
from musicdb.store.fields import HIDING, REMOVED
from musicdb.store.sources import Source, select_sources
from musicdb.store.values import decode_parts

_AMONG = "IN (SELECT value FROM json_each(?))"


class ImportQueries:
    """Files, folders and pieces are given by their rows."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def sources(self, ids: Iterable[int | None]) -> list[Source]:
        return select_sources(self._store, f"WHERE s.id {_AMONG} ORDER BY s.id", _listed(ids))

    def sources_of(self, pieces: Iterable[int]) -> list[Source]:
        where = f"WHERE s.id IN (SELECT source_id FROM links WHERE piece_id {_AMONG}) ORDER BY s.id"
        return select_sources(self._store, where, _listed(pieces))

    def audio_sources(self) -> list[Source]:
        return select_sources(self._store, "WHERE s.format = 'audio' ORDER BY s.id")

    def sample_of(self, folder: int, size: int) -> list[Source]:
        where = "WHERE s.folder_id = ? ORDER BY s.digest LIMIT ?"
        return select_sources(self._store, where, folder, size)

    def files_in(self, folder: int) -> list[int]:
        return self._store.column("SELECT id FROM sources WHERE folder_id = ?", [folder])

    def subfolders(self) -> Iterator[tuple[int, str]]:
        """Each folder that holds files, as a stored folder and the path below it."""
        sql = "SELECT DISTINCT folder_id, rtrim(path, replace(path, '/', '')) FROM sources"
        return self._store.rows(sql)

    def layouts(self) -> dict[int, dict[str, Any]]:
        rows = self._store.rows("SELECT id, layout FROM folders WHERE layout NOT NULL")
        return {folder: json.loads(text) for folder, text in rows}

    def digests(self) -> set[str]:
        return set(self._store.column("SELECT digest FROM sources"))

    def with_content(self, digests: Iterable[str]) -> list[int]:
        """The files that have one of these digests, of their bytes or of their sound."""
        sql = f"SELECT id FROM sources WHERE digest {_AMONG} OR sound {_AMONG}"
        return self._store.column(sql, [_listed(digests)] * 2)

    def copies_of(self, sources: Iterable[int]) -> list[int]:
        """The other files that have the sound of one of these."""
        sql = f"""SELECT id FROM sources WHERE id NOT {_AMONG}
            AND sound IN (SELECT sound FROM sources WHERE id {_AMONG})"""
        return self._store.column(sql, [_listed(sources)] * 2)

    def shared_files(self) -> list[int]:
        """Those that a layout gives to several pieces."""
        return self._store.column(
            """SELECT id FROM sources WHERE options NOT NULL AND instr(
            coalesce(json_extract(options, '$.name'), json_extract(options, '$.piece')), '*')"""
        )

    def has_signed(self, annotator: str) -> bool:
        sql = "SELECT 1 FROM sources WHERE json_extract(options, '$.annotator') = ?"
        return bool(self._store.one(sql, [annotator]))

    def restamp(self, stamps: Iterable[tuple[int | None, int | None]]) -> None:
        """Each is a stamp and its file."""
        self._store.execute_many("UPDATE sources SET stamp = ? WHERE id = ?", stamps)

    def mark_open_ended(self, source: int) -> None:
        """Note that the file's last boundary waits for the length of its piece."""
        self._store.execute(
            """UPDATE sources SET stamp = NULL,
            options = json_set(coalesce(options, '{}'), '$.open', json('true')) WHERE id = ?""",
            [source],
        )

    def open_ended(self) -> list[Source]:
        where = "WHERE s.stamp IS NULL AND json_extract(s.options, '$.open')"
        return select_sources(self._store, where)

    def pieces(self) -> Iterator[tuple[int, str, float | None, str | None]]:
        """Each one's row, id, length and the path of its audio."""
        return self._store.rows(
            """SELECT p.id, p.name, p.length, s.path
            FROM pieces p LEFT JOIN sources s ON s.id = p.audio_id"""
        )

    def has_pieces(self, *, with_audio: bool | None = None) -> bool:
        sql = "SELECT 1 FROM pieces WHERE ?1 IS NULL OR (audio_id NOT NULL) = ?1"
        return bool(self._store.one(sql, [with_audio]))

    def ids_of(self, pieces: Iterable[int]) -> dict[int, str]:
        sql = f"SELECT id, name FROM pieces WHERE id {_AMONG}"
        return dict(self._store.rows(sql, [_listed(pieces)]))

    def pieces_of(self, sources: Iterable[int]) -> list[int]:
        sql = f"SELECT piece_id FROM links WHERE source_id {_AMONG}"
        return self._store.column(sql, [_listed(sources)])

    def pieces_by_row(self, source: int) -> dict[str | None, int]:
        sql = "SELECT row, piece_id FROM links WHERE source_id = ?"
        return dict(self._store.rows(sql, [source]))

    def incomplete_pieces(self) -> list[int]:
        """Those whose annotation files name more files than they have."""
        return self._store.column(
            """SELECT k.piece_id FROM sources s CROSS JOIN links k ON k.source_id = s.id
            WHERE s.stated NOT NULL AND json_array_length(s.stated, '$[1]')
                >= (SELECT count(*) FROM links WHERE piece_id = k.piece_id)"""
        )

    def names(self) -> Iterator[tuple[int, str, str | None, str, str | None, str | None]]:
        """Each piece and its id, with each file's path, format, row or given id, and audio cell."""
        return self._store.rows(
            """SELECT p.id, p.name, s.path, s.format,
                coalesce(k.row, json_extract(s.options, '$.name')), k.audio FROM pieces p
            LEFT JOIN links k ON k.piece_id = p.id LEFT JOIN sources s ON s.id = k.source_id"""
        )

    def links(self, pieces: Iterable[int]) -> Iterator[Any]:
        """Each one's id, piece, file, row, audio cell, and whether it is pinned."""
        sql = f"""SELECT id, piece_id, source_id, row, audio, pinned FROM links
            WHERE piece_id {_AMONG} ORDER BY id"""
        return self._store.rows(sql, [_listed(pieces)])

    def entries(self, ids: Iterable[int], *, of_folders: bool) -> Iterator[Any]:
        """The links of these files or folders, in the columns of ``importing.entries.Entry``."""
        return self._store.rows(
            f"""SELECT s.id, s.folder_id, s.path, s.format, s.options, s.stated, k.row, k.audio,
                p.id, p.name, p.audio_id NOT NULL,
                (SELECT count(*) FROM links WHERE piece_id = p.id) > 1
            FROM sources s CROSS JOIN links k ON k.source_id = s.id
            CROSS JOIN pieces p ON p.id = k.piece_id
            WHERE {"s.folder_id" if of_folders else "s.id"} {_AMONG} ORDER BY s.id, k.id""",
            [_listed(ids)],
        )

    def fields(self, piece: int, source: int, most: int = -1) -> list[Field]:
        """What a file has said of a piece, whatever was edited."""
        rows = self._store.execute(
            f"""SELECT l.name, v.value, f.start, f."end", f.comment, f.annotator, f.confidence,
                v.parts, f.line
            FROM fields f CROSS JOIN label_values v ON v.id = f.value_id
            CROSS JOIN labels l ON l.id = v.label_id
            WHERE f.piece_id = ? AND f.source_id = ? AND f.hidden < {HIDING}
            AND f.cut_from IS NULL ORDER BY f.id LIMIT ?""",
            [piece, source, most],
        )
        fields = []
        for *details, parts, line in rows:
            details += [decode_parts(parts), None, line]
            fields.append(Field(*details))
        return fields

    def terms(self, key: str) -> list[str]:
        """Those that people have used under the label with this key."""
        sql = """SELECT DISTINCT term FROM terms t
            WHERE label_id = (SELECT id FROM labels WHERE key = ?)
            AND EXISTS (SELECT 1 FROM fields f WHERE f.value_id = t.value_id)"""
        return self._store.column(sql, [key])

    def is_edited(self, piece: int | None) -> bool:
        sql = "SELECT 1 FROM fields WHERE piece_id = ? AND (source_id IS NULL OR hidden = ?)"
        return bool(self._store.one(sql, [piece, REMOVED]))

    def has_edited_title(self, piece: int | None) -> bool:
        sql = """SELECT 1 FROM fields f JOIN label_values v ON v.id = f.value_id
            JOIN labels l ON l.id = v.label_id
            WHERE f.piece_id = ? AND f.source_id IS NULL AND l.key = 'title'"""
        return bool(self._store.one(sql, [piece]))

    def has_predictions(self, piece: int | None) -> bool:
        return bool(self._store.one("SELECT 1 FROM predictions WHERE piece_id = ?", [piece]))

    def is_in_split(self, piece: int | None) -> bool:
        return bool(self._store.one("SELECT 1 FROM split_members WHERE piece_id = ?", [piece]))


def _listed(items: Iterable[object]) -> str:
    return json.dumps([*items])
