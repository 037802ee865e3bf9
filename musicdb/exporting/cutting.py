"""Which seconds of a piece become excerpts, and their samples. Exports and data sets share this."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from musicdb.annotations.spans import Span, intersect, total
from musicdb.audio import decode
from musicdb.audio.decode import AudioInfo, to_samples
from musicdb.audio.shape import Shape, apply
from musicdb.errors import AudioError, Problem, UsageError
from musicdb.formats.document import display_path
from musicdb.messages import aside, hinted, option
from musicdb.store.audio_paths import check_audio
from musicdb.store.database import Store
from musicdb.store.pieces import Piece
from musicdb.store.sources import audio_source

OVERRUN = 1.0
"""Seconds by which an interval may pass the end of the audio without remark."""

_SHORTEST_WINDOW = 0.01
_ROUNDING = 0.001


@dataclass(frozen=True, slots=True)
class Cutting:
    """Which stretches become excerpts: those of ``min_length`` or more, whole or in windows."""

    during: str | None = None
    min_length: float = 0.0
    window: float | None = None
    hop: float | None = None
    chosen: Mapping[str, Span | None] = field(default_factory=dict)
    """Stands in for a missing ``Representative``; None where no stretch could be chosen."""
    each: bool = False
    """Whether every match is a stretch of its own, though it may touch or overlap another."""

    def __post_init__(self) -> None:
        if self.hop is not None and self.window is None:
            raise UsageError(option("hop") + " needs " + option("window"))
        for seconds in (self.window, self.hop):
            if seconds is not None and not _SHORTEST_WINDOW <= seconds < math.inf:
                raise UsageError(f"a window and its hop last {_SHORTEST_WINDOW} seconds or more")

    def cut(self, spans: list[Span]) -> Iterator[Span]:
        for start, end in spans:
            if total([(start, end)]) < self.min_length:
                continue
            if self.window is None:
                yield start, end
                continue
            hop = self.hop or self.window
            for step in range(math.floor((end - start - self.window) / hop + 1e-9) + 1):
                yield round(start + step * hop, 9), round(start + step * hop + self.window, 9)


@dataclass(slots=True)
class Cutter:
    """Plans excerpts, and keeps the reasons why a piece gives fewer than were asked for.

    ``unselected`` counts pieces in which no time was selected. ``rates`` has the sample rate of
    each piece that was cut. With ``is_remote``, workers open the audio, and this process never.
    """

    store: Store
    cutting: Cutting
    is_remote: bool = False
    unselected: int = 0
    notes: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    rates: dict[str, int | None] = field(default_factory=dict)

    def stretches(self, piece: Piece, spans: list[Span] | None) -> list[Span]:
        """What to cut from these spans of a piece, within its audio."""
        if spans == [] and (piece.length is not None or piece.audio is None):
            self.unselected += 1
            return []
        try:
            within = self._within_audio(piece, spans)
        except AudioError as error:
            self.problems.append(Problem(piece.id, str(error)))
            return []
        stretches = sorted(set(self.cutting.cut(within)))
        self.unselected += not stretches
        return stretches

    def _within_audio(self, piece: Piece, spans: list[Span] | None) -> list[Span]:
        if piece.audio is None:
            raise AudioError("it has no audio")
        if not os.path.isfile(piece.audio):
            raise AudioError(f"its audio is missing: {display_path(piece.audio)}")
        if spans is None:
            whole = aside(option("during", "") + " is the whole piece")
            hints = ["give " + option("auto") + " or " + option("during") + whole]
            if piece.value("Predicted.Representative"):
                hints.append(option("or_predicted", True) + " takes the predicted one")
            raise AudioError(hinted("it has no Representative interval", *hints))
        if not piece.length:
            raise AudioError(f"its audio could not be decoded: {display_path(piece.audio)}")
        length = piece.length
        if not self.is_remote:
            check_audio(piece.audio)
        source = audio_source(self.store, piece.row)
        self.rates[piece.id] = source.rate if source else None
        if not (within := [own for span in spans for own in intersect([span], [(0.0, length)])]):
            cause = f"the interval starts at {spans[0][0]:g} s, after the end of the audio"
            raise AudioError(cause)
        if (last := max(end for _, end in spans)) > max(end for _, end in within) + OVERRUN:
            cause = f"an interval ends at {last:g} s, the audio at {length:g} s"
            self.notes.append(Problem(piece.id, f"{cause}; it was clipped"))
        return within


@dataclass(frozen=True, slots=True)
class Cut:
    """An excerpt's samples, ``(frames, channels)``.

    ``early_end`` is the second at which the audio ran out, if that was before the excerpt's end.
    """

    samples: np.ndarray
    rate: int
    early_end: float | None = None


def read_cuts(
    audio: Path, info: AudioInfo, spans: Sequence[Span], shape: Shape, window: float | None
) -> Iterator[Cut]:
    """The shaped samples of each span, in one pass over the file.

    Whole windows have equal numbers of samples at one rate, however their times round.
    """
    read = list(spans)
    if window is not None:
        frames = to_samples(window, info.rate)
        firsts = [to_samples(start, info.rate) for start, _ in spans]
        read = [(first / info.rate, (first + frames) / info.rate) for first in firsts]
    dtype = "float64" if info.subtype in ("PCM_32", "DOUBLE") else "float32"
    signs = decode.signs_of(audio) if shape.mono and info.channels > 1 else None
    for (start, end), samples in zip(spans, decode.read_spans(audio, read, dtype), strict=True):
        reached = round(start + len(samples) / info.rate, 6)
        is_short = end - reached > max(_ROUNDING, 2 / info.rate)
        shaped, rate = samples, info.rate
        if len(samples):
            shaped, rate = apply(samples, rate, shape, signs)
        if window is not None and not is_short:
            frames = to_samples(window, rate)
            shaped = np.pad(shaped[:frames], ((0, max(0, frames - len(shaped))), (0, 0)))
        yield Cut(shaped, rate, reached if is_short else None)
