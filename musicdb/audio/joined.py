"""Read audio that goes on past its declared end: joined files, and headers that understate."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np
import soxr

from musicdb.audio import flac, iff, mpeg, ogg
from musicdb.audio.decoder import BLOCK, AudioInfo, Decoder
from musicdb.audio.mapped import mapped
from musicdb.audio.part import Part


def find_parts(path: Path) -> list[Part]:
    """The parts to decode in place of a file; none for an ordinary file."""
    with mapped(path) as data:
        if data[:4] == b"OggS":
            return ogg.parts(data)
        if data[:4] == b"fLaC":
            return flac.parts(data)
        if data[:4] in (b".snd", b"caff"):
            return iff.plain_parts(data)
        if data[:4] in iff.ORDERS:
            return iff.parts(data)
        return mpeg.parts(data) if data[:1] in (b"\xff", b"\0", b"I") else []


class JoinedDecoder:
    """A ``Decoder`` of parts in a row, at the rate and with the channels of the first."""

    def __init__(self, parts: Sequence[Part], open_part: Callable[[Part], Decoder]) -> None:
        self._parts, self._open_part = parts, open_part
        infos = []
        for part in parts:
            with closing(open_part(part)) as decoder:
                infos.append(decoder.describe())
        self.rate, self.channels, self.position = infos[0].rate, infos[0].channels, 0
        self._starts = [0, *accumulate(round(i.frames * self.rate / i.rate) for i in infos)]
        self._info = replace(infos[0], frames=self._starts[-1])
        self._decoder: Decoder | None = None
        self._pending: np.ndarray
        self._enter(0)

    def approach(self, frame: int) -> None:
        if frame >= self._info.frames:
            self.position = self._info.frames
            return
        if (index := bisect_right(self._starts, frame) - 1) > self._index:
            self._enter(index)
        start = self._starts[self._index]
        if self._decoder and self._decoder.rate == self.rate and not len(self._pending):
            self._decoder.approach(frame - start)
            self.position = start + self._decoder.position

    def pull(self, limit: int, dtype: str) -> np.ndarray:
        if self.position >= self._info.frames:
            return np.empty((0, self.channels), dtype)
        while not (left := self._starts[self._index + 1] - self.position):
            self._enter(self._index + 1)
        while not len(self._pending):
            self._pending = next(self._blocks)
        count = min(limit, left)
        block, self._pending = self._pending[:count], self._pending[count:]
        self.position += len(block)
        return block.astype(dtype)

    def describe(self) -> AudioInfo:
        return self._info

    def glimpse(self, frame: int, count: int) -> np.ndarray:
        index = min(bisect_right(self._starts, frame), len(self._parts)) - 1
        with closing(self._open_part(self._parts[index])) as decoder:
            ratio = decoder.rate / self.rate
            first = int((frame - self._starts[index]) * ratio)
            block = self._mixed(decoder.glimpse(first, round(count * ratio)))
        return block if ratio == 1 else soxr.resample(block, decoder.rate, self.rate)[:count]

    def close(self) -> None:
        if self._decoder:
            self._decoder.close()

    def _enter(self, index: int) -> None:
        self.close()
        self._decoder = self._open_part(self._parts[index])
        self._index, self.position = index, self._starts[index]
        self._blocks = self._converted(self._decoder)
        self._pending = np.empty((0, self.channels))

    def _converted(self, decoder: Decoder) -> Iterator[np.ndarray]:
        """A part's blocks, and then silence, should its length have been rounded up."""
        resampler = None
        if decoder.rate != self.rate:
            resampler = soxr.ResampleStream(decoder.rate, self.rate, self.channels, "float64")
        while len(block := self._mixed(decoder.pull(BLOCK, "float64"))):
            yield resampler.resample_chunk(block) if resampler else block
        if resampler:
            yield resampler.resample_chunk(block, last=True)
        while True:
            yield np.zeros((BLOCK, self.channels))

    def _mixed(self, block: np.ndarray) -> np.ndarray:
        if block.shape[1] == self.channels:
            return block
        return np.repeat(block.mean(axis=1, keepdims=True), self.channels, axis=1)
