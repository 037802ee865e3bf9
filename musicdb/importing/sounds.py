"""Import audio files: their length, a digest of their sound, and their tags."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from musicdb.annotations.field import Field
from musicdb.errors import AudioError, FormatError, Problem
from musicdb.formats.document import digest_of, display_path
from musicdb.formats.tags import read_path, read_tags
from musicdb.importing.found import stamp_now
from musicdb.importing.matching import Claim
from musicdb.importing.recorder import Recorder
from musicdb.store.sources import Source, pieces_of, save_source, source_at, sources_of

if TYPE_CHECKING:
    from musicdb.audio.decoder import AudioInfo

_SAMPLED_BYTES = 16_384


@dataclass(frozen=True, slots=True)
class Sound:
    """What is learned from an audio file. ``fault`` says why it cannot be decoded."""

    path: Path
    stamp: int
    digest: str
    pattern: str | None
    info: AudioInfo | None
    sound: str | None
    fields: list[Field]
    fault: str | None


class Sounds:
    """Attaches audio files to pieces. ``unfitting`` are those that the pattern did not fit."""

    def __init__(self, recorder: Recorder, pattern: str | None) -> None:
        self._pattern = pattern
        self.unfitting: list[Path] = []
        self._recorder, self._store, self._report = recorder, recorder.store, recorder.report

    def piece_of(self, path: Path) -> int | None:
        """The piece that has this file as its audio."""
        source = source_at(self._store, path)
        return next(iter(pieces_of(self._store, source.id).values()), None) if source else None

    def refresh(self, source: Source) -> None:
        """Read a known file again if it has changed."""
        pattern = source.options.get("pattern")
        if source.stamp == stamp_now(source.path) and self._pattern in (None, pattern):
            self._report.unchanged_files += 1
        else:
            self._save(
                self._read(source.path, pattern),
                source,
                [*pieces_of(self._store, source.id).values()],
            )

    def attach(self, path: Path, piece: int) -> bool:
        """Make a file the audio of a piece, unless the piece's own is still there."""
        own = next((s for s in sources_of(self._store, piece) if s.format == "audio"), None)
        if own and (own.path.parent != path.parent or os.path.exists(own.path)):
            return False
        if not own and (shared := source_at(self._store, path)):
            self._recorder.link(piece, shared.id)
            self._save(self._read(path), shared, [piece])
        else:
            self._save(self._read(path), own, [piece])
        return True

    def assign(self, path: Path, piece: int) -> None:
        """Make a file the audio of a piece, in place of any that no annotation file lies beside."""
        sources = sources_of(self._store, piece)
        own = next((source for source in sources if source.format == "audio"), None)
        if own and (own.path == path or any(source.format == "ann" for source in sources)):
            return
        if own:
            self._store.update("pieces", piece, audio_id=None)
            self._forget_duplicates(piece)
            self._recorder.unlink(piece, own.id)
            if not pieces_of(self._store, own.id):
                self._store.execute("DELETE FROM sources WHERE id = ?", [own.id])
        self.attach(path, piece)

    def add(self, claim: Claim) -> None:
        """Import a new file that has no annotation file."""
        sound = self._read(claim.file)
        if sound.fault:
            raise FormatError(sound.fault)
        namesake = self._recorder.matcher.named(claim.name)
        own = sources_of(self._store, namesake) if namesake else []
        replaces = any(s.format == "audio" and s.path.parent == claim.file.parent for s in own)
        if not (namesake and replaces and self.attach(claim.file, namesake)):
            self._save(sound, None, [self._recorder.piece_for(claim)])

    def _forget_duplicates(self, piece: int) -> None:
        self._store.execute("DELETE FROM duplicates WHERE piece_id = ?1 OR other_id = ?1", [piece])

    def _read(self, path: Path, pattern: str | None = None) -> Sound:
        from musicdb.audio.decode import inspect

        stamp, digest = stamp_now(path), sampled_digest(path)
        pattern = self._pattern or pattern or self._store.folders.pattern(path.parent)
        try:
            info, sound = inspect(path)
        except AudioError as error:
            return Sound(
                path, stamp, digest, pattern, None, None, [], str(error).removeprefix(f"{path}: ")
            )
        named = read_path(path, pattern) if pattern else []
        if named is None:
            self.unfitting.append(path)
        labels = {field.label for field in named or ()}
        tags = [field for field in read_tags(path, info.duration) if field.label not in labels]
        return Sound(path, stamp, digest, pattern, info, sound, [*(named or ()), *tags], None)

    def _save(self, sound: Sound, known: Source | None, pieces: list[int]) -> None:
        self._report.read["audio file"] += 1
        if sound.fault:
            self._report.notes.append(Problem(display_path(sound.path), sound.fault))
        known_sound = known and self._store.one(
            "SELECT sound FROM sources WHERE id = ?", [known.id]
        )
        source = save_source(
            self._store,
            known,
            sound.path,
            format="audio",
            stamp=sound.stamp,
            digest=sound.digest,
            options={"pattern": sound.pattern} if sound.pattern else {},
            duration=sound.info and sound.info.duration,
            rate=sound.info and sound.info.rate,
            codec=sound.info and sound.info.format,
            sound=sound.sound,
        )
        for piece in pieces:
            if known and known.digest != sound.digest:
                self._recorder.touch(piece)
            if known and known_sound != sound.sound:
                self._forget_duplicates(piece)
            if known is None:
                self._recorder.link(piece, source)
            self._recorder.record_audio(piece, source, sound.fields)


def sampled_digest(path: Path) -> str:
    """A digest of a file's size, start, middle and end: enough to know it after a move."""
    try:
        with path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            samples = [str(size).encode()]
            for offset in (0, size // 2, max(0, size - _SAMPLED_BYTES)):
                file.seek(offset)
                samples.append(file.read(_SAMPLED_BYTES))
    except OSError as error:
        raise FormatError(error.strerror or "it cannot be read") from None
    return digest_of(b"".join(samples))
