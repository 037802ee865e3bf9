"""Make sure that what goes into a piece's annotation file reaches no other music."""

from __future__ import annotations

import os
from collections import defaultdict
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path

from musicdb.errors import FormatError
from musicdb.formats.document import display_path
from musicdb.importing.names import stem_of
from musicdb.importing.scanning.walk import audio_among, names_by_stem
from musicdb.store.audio_paths import audio_of, check_audio, renamed
from musicdb.store.database import Store
from musicdb.store.imports.piece_files import pieces_of_file
from musicdb.store.piece_ids import piece_id
from musicdb.store.sources import (
    Source,
    annotation_files,
    has_changed,
    source_at,
    sources_of,
    stamp_of,
)


def check_same_recording(store: Store, piece: int, path: Path, source: Source | None) -> None:
    """Raise ``MusicdbError`` if the annotation file at ``path`` now lies beside other music.

    Its own bytes cannot show that, as many such files have the same lines.
    """
    audio = audio_of(store, piece)
    if audio and os.path.exists(audio):
        check_audio(audio)
    elif audio:  # what has come in its place may have another ending
        for name in audio_among(names_by_stem(audio.parent).get(stem_of(audio.name), ())):
            if not _is_as_imported(source_at(store, audio.with_name(name))):
                check_audio(renamed(audio, name))
    elif source and _is_touched(source):
        for other in sources_of(store, piece):
            has_same_stem = other.id != source.id and stem_of(other.path.name) == stem_of(path.name)
            if has_same_stem and not _is_as_imported(other):
                raise FormatError(
                    f"{display_path(other.path)} has changed or gone, so this may now be another "
                    "piece's file; import its folder again"
                )


def check_written(store: Store, path: Path) -> None:
    """``check_same_recording`` for the piece whose annotation file the database has at ``path``."""
    if source := source_at(store, path):
        for piece in pieces_of_file(store, source.id):
            check_same_recording(store, piece, path, source)


class SymbolicLinks:
    """Finds the imported files that are one file on the disk. Serves one ``write``."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._by_target = lru_cache(maxsize=None)(self._resolved)

    def check(self, piece: int, source: Source) -> None:
        """Raise ``FormatError`` if the file is also that of another piece."""
        if len(self._by_digest.get(source.digest, ())) < 2:
            return
        for other in self._by_target(source.digest).get(os.path.realpath(source.path), ()):
            for row in pieces_of_file(self._store, other):
                if row != piece:
                    name = piece_id(self._store, row)
                    raise FormatError(
                        f"through a symbolic link it is also the file of {name!r}; "
                        "replace the link with a copy, then write again"
                    )

    @cached_property
    def _by_digest(self) -> dict[str | None, list[tuple[int, int, str]]]:
        """Only files with the same content can be one, so no others are looked up on the disk."""
        found = defaultdict(list)
        for digest, source, folder, path in annotation_files(self._store):
            found[digest].append((source, folder, path))
        return found

    def _resolved(self, digest: str | None) -> dict[str, list[int]]:
        found = defaultdict(list)
        for source, folder, path in self._by_digest[digest]:
            found[os.path.realpath(self._store.folders.place(folder, path))].append(source)
        return found


def _is_touched(source: Source) -> bool:
    with suppress(OSError):
        return source.stamp != stamp_of(source.path.stat())
    return True


def _is_as_imported(source: Source | None) -> bool:
    with suppress(OSError):
        return source is not None and not has_changed(source)
    return False
