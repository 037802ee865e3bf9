"""Decode through libsndfile: WAV, AIFF, AU, FLAC, Ogg Vorbis, Opus, MP3 and a few more."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import soundfile

from musicdb.audio import mpeg
from musicdb.audio.decoder import BLOCK, DAMAGED, TRUNCATED, AudioInfo, DecodeError
from musicdb.audio.part import Part, PartFile
from musicdb.audio.quiet import quiet

# After a seek, MP3 and Opus differ from a full decode however long the run-up, if only in the
# last bits. They, and every other encoding not named here, are decoded from the start.
_SEEKS_EXACTLY = ("PCM_", "FLOAT", "DOUBLE", "ULAW", "ALAW", "VORBIS")
# A seek into the last page of a Vorbis file lands in the wrong place. No page is longer than this.
_VORBIS_PAGE = 255 * 4096
# In seconds. A seek of under 2 s forwards, after a read, gives wrong samples too.
_VORBIS_SHORTEST_SEEK = 4
# Frames that an MP3 needs after a seek to fill its bit reservoir, at common bit rates.
_MP3_RUN_UP = 8192
_UNKNOWN_LENGTH = 2**62
# Usual names, by subtype or by format, where libsndfile has another.
_NAMES = {"OPUS": "opus", "MPEG_LAYER_II": "mp2", "WAVEX": "wav"}
_SHORT_CHUNK = re.compile(
    r"^ *(?:data|SSND|Data Size|riff|Riff size) *: (\d+) \(should be (\d+)\)", re.MULTILINE
)


class _File(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after each read of a seekable file, which upsets the lossy decoders."""

    def seekable(self) -> bool:
        return False

    def can_seek(self) -> bool:
        return bool(super().seekable())


def open_decoder(path: Path, part: Part | None = None) -> SndfileDecoder | None:
    """Open a file, or return None if libsndfile does not know its format or its length."""
    name = str(path.absolute()) if os.name == "nt" else os.fsencode(path.absolute())
    with ExitStack() as resources:
        try:
            source = resources.enter_context(PartFile(path, part)) if part else name
            with quiet:
                file = resources.enter_context(_File(source))
        except (soundfile.SoundFileError, TypeError):  # TypeError: the name ends in .raw.
            return None
        # RAW is libsndfile's guess for any bytes at all in a file named .au or .snd.
        if file.format == "RAW" or not 0 < file.frames < _UNKNOWN_LENGTH:
            return None
        if _is_truncated(file.extra_info):
            raise DecodeError(TRUNCATED)
        frames = file.frames
        if file.format == "MP3":
            with _decoding():
                file, frames = _measure_mpeg(path, part, file, resources)
                file.seek(0)  # As soundfile.read does; it changes the rounding of some samples.
        return SndfileDecoder(file, frames, resources.pop_all())


class SndfileDecoder:
    """A ``Decoder`` on libsndfile."""

    def __init__(self, file: _File, frames: int, resources: ExitStack) -> None:
        self._file, self._frames, self._resources = file, frames, resources
        self.rate: int = file.samplerate
        self.channels: int = file.channels
        self.position = 0

    def approach(self, frame: int) -> None:
        if frame >= self._frames:
            self.position = self._frames
        elif self._file.subtype.startswith(_SEEKS_EXACTLY) and self._file.can_seek():
            shortest = 0
            if self._file.subtype == "VORBIS":
                frame = min(frame, self._frames - _VORBIS_PAGE)
                shortest = _VORBIS_SHORTEST_SEEK * self.rate
            if frame > self.position + shortest:
                with _decoding():
                    self.position = self._file.seek(frame)

    def pull(self, limit: int, dtype: str) -> np.ndarray:
        count = min(limit, self._frames - self.position)
        if count <= 0:
            return np.empty((0, self.channels), dtype)
        with _decoding():
            block: np.ndarray = self._file.read(count, dtype, always_2d=True)
        if not len(block):
            raise DecodeError(DAMAGED)
        self.position += len(block)
        return block

    def describe(self) -> AudioInfo:
        name, subtype = self._file.format.lower(), self._file.subtype
        if name == "flac" and not len(self.glimpse(self._frames - 1, 1)):
            raise DecodeError(TRUNCATED)
        name = _NAMES.get(subtype) or _NAMES.get(self._file.format, name)
        return AudioInfo(self.rate, self.channels, self._frames, name, subtype)

    def glimpse(self, frame: int, count: int) -> np.ndarray:
        run_up = min(frame, _MP3_RUN_UP) if self._file.format == "MP3" else 0
        count = min(count, self._frames - frame)
        with _decoding():
            if self._file.can_seek():
                self._file.seek(frame - run_up)
            block: np.ndarray = self._file.read(run_up + count, "float32", always_2d=True)
        return block[run_up:]

    def close(self) -> None:
        self._resources.close()


@contextmanager
def _decoding() -> Iterator[None]:
    try:
        with quiet:
            yield
    except soundfile.SoundFileError as error:
        raise DecodeError(DAMAGED) from error


def _is_truncated(log: str) -> bool:
    """Whether audio is missing. libsndfile shortens such a file and says so only in its log."""
    if "lacks an end-of-stream bit" in log and "Junk after the last page" in log:
        return True
    for match in _SHORT_CHUNK.finditer(log):
        declared, present = int(match[1]), int(match[2])
        # A program that writes to a pipe cannot know the size, and declares a huge one.
        placeholder = 0x7F00_0000 <= declared <= 0xFFFF_FFFF or declared >= _UNKNOWN_LENGTH
        if declared > present + 8 and not placeholder:
            return True
    return False


def _measure_mpeg(
    path: Path, part: Part | None, file: _File, resources: ExitStack
) -> tuple[_File, int]:
    """Return an unread handle that reaches an MPEG file's end, and the true number of frames."""
    layer3 = file.subtype == "MPEG_LAYER_III"
    length = mpeg.measure(path, part) if layer3 else mpeg.Length(0, exact=False)
    if length is None:
        return file, file.frames
    falls_short = length.frames > file.frames

    def reopen() -> _File:
        source = file.name
        if falls_short or part:
            kind = mpeg.Stretched if falls_short else PartFile
            source = resources.enter_context(kind(path, part))
        handle: _File = resources.enter_context(_File(source))
        return handle

    if length.exact:
        return reopen() if falls_short else file, length.frames
    counted, frames = reopen(), 0
    while count := len(counted.read(BLOCK, "float32")):
        frames += count
    return reopen(), frames
