"""The folder beside the database that takes one bundle's files, under names of our own making."""

from __future__ import annotations

import os
import shutil
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from musicdb.audio.checksums import file_checksum
from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.bundles.archive import Archive
from musicdb.bundles.contents import BundledVectors
from musicdb.errors import FormatError
from musicdb.features.vectors import ENDINGS, write_vectors
from musicdb.filesystem.writing import OutputFolder, make_folder, replacing, safe_name
from musicdb.importing.names import split_ending

_DEEPEST = 4


class BundleFolder:
    """Nothing that is there is replaced. Unless it ``writes``, members are only verified."""

    def __init__(self, archive: Archive, database: Path, *, writes: bool) -> None:
        self._archive, self.writes = archive, writes
        self.path = database.with_name(f"{database.name}.bundles") / archive.key[:12]
        self._folder = OutputFolder(self.path, overwrite=True)
        self._made: list[Path] = []
        self._vectors: dict[str, Path] = {}

    def audio(self, member: str, piece_id: str) -> Path:
        ending = split_ending(member)[1]
        names = ["audio", *piece_id.split("/")[-_DEEPEST:]]
        ending = ending if ending in AUDIO_ENDINGS else ".wav"  # decoders go by the content
        path = self._folder.claim(names, ending)
        while os.path.lexists(path) and not self._holds(path, member):
            path = self._folder.claim(names, ending)
        self._write(path, self._archive.blocks(member))
        return path

    def require_room(self, members: Iterable[str]) -> None:
        needed = sum(map(self._archive.size, members))
        if self.writes and needed > (free := shutil.disk_usage(self.path.parent.parent).free):
            raise FormatError(f"its audio needs {needed >> 20:,} MB, and {free >> 20:,} are free")

    def vectors(self, vectors: BundledVectors, name: str, ids: Mapping[str, str]) -> Path:
        """The file that a run's ``vectors`` named, with the ``ids`` that the pieces have here."""
        if vectors.member not in self._vectors:
            stem, ending = split_ending(name)
            own = [ids[name] for name in vectors.ids]
            folder = f"vectors-{zlib.crc32(repr((vectors.member, own)).encode()):08x}"
            path = self._folder.claim([folder, stem], ending if ending in ENDINGS else ".npz")
            values = np.frombuffer(b"".join(self._archive.blocks(vectors.member)), "<f4")
            if self.writes and not os.path.lexists(path):
                self._made.append(path)
                rows = values.reshape(len(vectors.ids), len(vectors.names))
                write_vectors(path, own, vectors.names, rows)
            self._vectors[vectors.member] = path
        return self._vectors[vectors.member]

    def awaited(self, name: str) -> Path:
        """Where the user is to put a file that the bundle lacks."""
        return self.path / safe_name(name.replace("\\", "/").rpartition("/")[2])

    def text(self, name: str, text: str) -> Path:
        path = self._folder.claim([name], ".toml" if name == "vocabulary" else ".txt")
        self._write(path, [text.encode()])
        return path

    def discard(self) -> None:
        """Take away what was written, and the folders that it leaves empty."""
        for path in self._made:
            with suppress(OSError):
                path.unlink(missing_ok=True)
        inside = (f for p in self._made for f in p.parents if f.is_relative_to(self.path.parent))
        for folder in sorted(set(inside), reverse=True):
            with suppress(OSError):
                folder.rmdir()

    def _holds(self, path: Path, member: str) -> bool:
        return path.is_file() and file_checksum(path) == self._archive.checksum(member)

    def _write(self, path: Path, blocks: Iterable[bytes]) -> None:
        if self.writes and not os.path.lexists(path):
            self._made.append(path)
            make_folder(path.parent)
            with replacing(path) as file:
                file.writelines(blocks)
