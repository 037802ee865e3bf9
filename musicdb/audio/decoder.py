"""What the two back ends, libsndfile and FFmpeg, have in common."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

BLOCK = 65_536
"""Frames decoded at a time."""

TRUNCATED = "the file is truncated: it holds less audio than it declares"
DAMAGED = "the audio is damaged or truncated"


@dataclass(frozen=True, slots=True)
class AudioInfo:
    """A recording's rate in Hz, its size, and how it is stored.

    ``format`` is a short name such as ``"flac"`` or ``"m4a"``. ``subtype`` is soundfile's name
    for the sample encoding, such as ``"PCM_16"``, or ``""`` where it has none.
    """

    rate: int
    channels: int
    frames: int
    format: str
    subtype: str

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.frames / self.rate


class DecodeError(Exception):
    """A back end cannot go on. The message is the cause; the caller adds the path."""


class Decoder(Protocol):
    """An open file, read forwards. ``position`` is the frame that ``pull`` returns next."""

    rate: int
    channels: int
    position: int

    def approach(self, frame: int) -> None:
        """Seek forwards to ``frame``, or as near before it as is exact: perhaps not at all."""

    def pull(self, limit: int, dtype: str) -> np.ndarray:
        """Decode 1 to ``limit`` frames, shape (frames, channels); none only at the end."""

    def describe(self) -> AudioInfo:
        """Measure the file and check that its end is there. ``pull`` may not follow."""

    def glimpse(self, frame: int, count: int) -> np.ndarray:
        """Decode up to ``count`` float32 frames near ``frame``. ``pull`` may not follow.

        This is quick and repeatable in every format, but exact only in lossless ones.
        """

    def close(self) -> None:
        """Release the file."""
