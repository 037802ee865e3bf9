"""Decode through PyAV: M4A, WMA and whatever else libsndfile refuses."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np

from musicdb.audio.asf import MendedFile
from musicdb.audio.decoder import BLOCK, DAMAGED, TRUNCATED, AudioInfo, DecodeError
from musicdb.audio.part import Part, PartFile

# Playlists and scripts (hls, dash, concat, sdp) are left out and no protocol is allowed, so the
# file object is all that FFmpeg can read.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,iff,loas,matroska,mov,mp3,mpc,mpc8,"
    "mpeg,mpegts,ogg,oma,rm,shn,tak,truehd,tta,w64,wav,wv,xwma"
)
_OPTIONS = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
# PyAV 19 has dropped this argument.
_LENIENT: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)
_NAMES = {"mov": "m4a", "asf": "wma", "matroska": "mka"}
# The other codecs carry state from packet to packet, so they are decoded from the start.
_LOSSLESS = ("alac", "ape", "flac", "tta", "wavpack", "pcm_")
_DECLARES_LENGTH = ("m4a", "ape", "flac", "tta", "wv")
_SUBTYPES = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_24"}


class FfmpegDecoder:
    """A ``Decoder`` on FFmpeg. Time starts at the first frame that the codec gives."""

    def __init__(self, path: Path, part: Part | None = None) -> None:
        self._path, self._part = path, part
        self._resources = ExitStack()
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    def _start(self) -> None:
        """Open the file afresh, and decode one frame: headers can misstate rate and channels."""
        self.close()
        self._container = self._resources.enter_context(_opened(self._path, self._part))
        if not self._container.streams.audio:
            raise DecodeError("the file has no audio stream")
        self._stream = self._container.streams.audio[0]
        if self._stream.codec_context is None:
            raise DecodeError("there is no decoder for its audio codec")
        self._frames = self._decode()
        first = next(self._frames, None)
        if first is None:
            raise DecodeError("the file holds no audio")
        self.rate: int = first.sample_rate
        self.channels: int = first.layout.nb_channels
        self.position = 0
        name = self._container.format.name.split(",")[0]
        self._format = _NAMES.get(name, name)
        self._lossless = self._stream.codec_context.name.startswith(_LOSSLESS)
        self._subtype = _SUBTYPES.get(first.format.packed.name, "") if self._lossless else ""
        self._tick = self._stream.time_base or Fraction(1, self.rate)
        self._origin = first.pts or 0
        self._converter = av.AudioResampler(format="dbl")
        self._pending = self._samples(first)

    def approach(self, frame: int) -> None:
        exact = self._lossless and self._tick * self.rate == 1
        if exact and frame > self.position + BLOCK:
            self._seek(frame)

    def pull(self, limit: int, dtype: str) -> np.ndarray:
        while not len(self._pending):
            frame = next(self._frames, None)
            if frame is None:
                self._check_end()
                break
            self._pending = self._samples(frame)
        block, self._pending = self._pending[:limit], self._pending[limit:]
        self.position += len(block)
        return block.astype(dtype, copy=False)

    def describe(self) -> AudioInfo:
        # Declared lengths count the encoder's delay and padding in differing ways, so the last
        # seconds are decoded to see where the audio ends.
        near_end = self._declared_frames() - 2 * self.rate
        if near_end > BLOCK:
            self._seek(near_end)
        while len(self.pull(BLOCK, "float64")):
            pass
        return AudioInfo(self.rate, self.channels, self.position, self._format, self._subtype)

    def glimpse(self, frame: int, count: int) -> np.ndarray:
        self._seek(frame if self._lossless else max(0, frame - count))
        blocks = [np.empty((0, self.channels), np.float32)]
        while (left := frame + count - self.position) and len(block := self.pull(left, "float32")):
            if self.position > frame:
                blocks.append(block[frame - self.position :])
        return np.concatenate(blocks)

    def close(self) -> None:
        self._resources.close()

    def _decode(self) -> Iterator[av.AudioFrame]:
        with _decoding(DAMAGED):
            yield from self._container.decode(self._stream)

    def _samples(self, frame: av.AudioFrame) -> np.ndarray:
        """One frame of the codec as float64, shape (frames, channels)."""
        if (frame.sample_rate, frame.layout.nb_channels) != (self.rate, self.channels):
            raise DecodeError("the rate or the number of channels changes within the file")
        frame.pts = None
        with _decoding(DAMAGED):
            parts = [part.to_ndarray().ravel() for part in self._converter.resample(frame)]
        return np.concatenate([np.empty(0), *parts]).reshape(-1, self.channels)

    def _seek(self, frame: int) -> None:
        """Go to ``frame`` or before it by the timestamps; where they fail, go to the start."""
        try:
            ticks = self._origin + int(frame / (self._tick * self.rate))
            self._container.seek(ticks, stream=self._stream)
            self._frames = self._decode()
            first = next(self._frames, None)
        except (av.FFmpegError, DecodeError):
            first = None
        if first is not None and first.pts is not None:
            self.position = round((first.pts - self._origin) * self._tick * self.rate)
            if self.position <= frame:
                self._pending = self._samples(first)
                return
        self._start()

    def _declared_frames(self) -> int:
        if self._stream.duration:
            return int(self._stream.duration * self._tick * self.rate)
        return (self._container.duration or 0) * self.rate // av.time_base

    def _check_end(self) -> None:
        end = self.position + max(0, self._origin) * self._tick * self.rate
        if self._format in _DECLARES_LENGTH and self._declared_frames() - end > self.rate / 2:
            raise DecodeError(TRUNCATED)


def read_metadata(path: Path) -> list[tuple[str, str]]:
    """The tags that FFmpeg finds: the container's, then those of its first audio stream."""
    with _opened(path, None) as container:
        holders = [container.metadata, *(s.metadata for s in container.streams.audio[:1])]
        return list({k: v for tags in reversed(holders) for k, v in tags.items()}.items())


@contextmanager
def _opened(path: Path, part: Part | None) -> Iterator[av.container.InputContainer]:
    with closing(PartFile(path, part) if part else MendedFile(path)) as file:
        with _decoding("not audio in a known format, or a damaged file"):
            container = av.open(file, "r", container_options=dict(_OPTIONS), **_LENIENT)
        with container:
            yield container


@contextmanager
def _decoding(cause: str) -> Iterator[None]:
    try:
        yield
    except (av.FFmpegError, ValueError) as error:
        raise DecodeError(cause) from error
