"""Audio thumbnailing: choose the excerpt that is most like the recording as a whole.

This follows Cooper and Foote, "Automatic music summarization via similarity analysis" (ISMIR
2002): the best window has the greatest mean similarity to all of the piece. Here quiet time counts
for little, both in the window and in the piece.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from musicdb.audio.decode import stream
from musicdb.audio.stft import STFT, frame, hann
from musicdb.errors import AudioError, UsageError
from musicdb.features.blocks import SILENCE_PEAK
from musicdb.features.extract import describe_files
from musicdb.workers.parallel import Progress, Workers

_VERSION = 1  # Raise this whenever the outline's values change: the cache relies on it.
RATE = 16_000
_CELL = 4000  # samples
_CELL_S = _CELL / RATE
_STFT = STFT(hann(_CELL), _CELL, dtype=np.float64)
_BANDS = 24
_CEPSTRA = 12
# The columns of an outline.
_LENGTH, _POWER, _TIMBRE, _HARMONY = 0, 1, slice(2, 2 + _CEPSTRA), slice(2 + _CEPSTRA, None)

_SMOOTHING = 7  # cells
_REFERENCES = 256  # cells that stand for the whole piece, which keeps the cost linear
_CHUNK = 4096  # cells compared at once
_QUIET_DB = (-20.0, -6.0)  # Relative to the usual level: a cell's weight goes from 0 to 1.
# The least squared distances that count as a difference, so that steady sound is all alike.
_LEAST_TIMBRE, _LEAST_HARMONY = 25.0, 0.01
_TIMBRE_SHARE = 2 / 3


def typical_spans(
    paths: Sequence[Path],
    seconds: float,
    *,
    cache: Path | None,
    jobs: Workers = None,
    progress: Progress | None = None,
) -> list[tuple[float, float, float] | AudioError]:
    """Return each file's most typical stretch of this length as ``(start, end, confidence)``.

    Times are in seconds, and a shorter file is returned whole. The confidence, from 0 to 1, says
    how well the stretch stands for the piece; it is not a probability. A file that is silent or
    cannot be read gives an ``AudioError``. What is cached serves every length.
    """
    if not 0 < seconds < math.inf:
        raise UsageError("the length of a typical stretch must be a positive number of seconds")
    title = "Finding typical stretches"
    spans: dict[int, tuple[float, float, float] | AudioError] = {}
    for index, outline in describe_files(
        paths, _outline, "outline", _VERSION, title, cache=cache, jobs=jobs, progress=progress
    ):
        if isinstance(outline, AudioError):
            spans[index] = outline
        else:
            spans[index] = choose(outline, seconds) or AudioError(f"{paths[index]}: silent")
    return [spans[index] for index in range(len(paths))]


def _outline(path: Path) -> np.ndarray:
    rows = map(outline_of, stream(path, rate=RATE, seconds=120 * _CELL_S))
    return np.concatenate([np.empty((0, 2 + _CEPSTRA + 12), np.float32), *rows])


def outline_of(block: np.ndarray) -> np.ndarray:
    """Return a float32 row for each cell: its length in samples, power, cepstrum and chroma."""
    from scipy.fft import dct

    hertz = _STFT.frequencies(RATE)
    edges = np.searchsorted(hertz, np.geomspace(40 + 700, 7000 + 700, _BANDS + 1) - 700)
    pitched = (hertz >= 80) & (hertz <= 2000)
    pitch_classes = np.eye(12)[np.rint(12 * np.log2(hertz[pitched] / 440)).astype(int) % 12]
    samples = np.nan_to_num(block).clip(-1e10, 1e10).astype(np.float64)
    cells = np.pad(samples, (0, -len(block) % _CELL), mode="edge").reshape(-1, _CELL)
    cells -= cells.mean(axis=1, keepdims=True)
    power = _STFT.power(cells.ravel()) + 1e-20
    bands = np.add.reduceat(power, edges, axis=1)[:, :-1]
    levels = 10 * np.log10(bands + 1e-6 * bands.sum(axis=1, keepdims=True))
    chroma = power[:, pitched] @ pitch_classes
    columns = [
        np.minimum(_CELL, len(block) - _CELL * np.arange(len(cells))),
        cells.var(axis=1),
        dct(levels, norm="ortho")[:, 1 : 1 + _CEPSTRA],
        np.sqrt(chroma / chroma.sum(axis=1, keepdims=True)),
    ]
    return np.column_stack(columns).astype(np.float32)


def choose(outline: np.ndarray, seconds: float) -> tuple[float, float, float] | None:
    """Return the best window of an outline, or None if it is silent."""
    if not (outline[:, _POWER] > SILENCE_PEAK**2).any():
        return None
    outline = outline.astype(np.float64)
    length = float(outline[:, _LENGTH].sum()) / RATE
    if length <= seconds:
        return 0.0, length, 1.0
    size = max(1, round(seconds / _CELL_S))
    weights = _weights(outline[:, _POWER])
    points, references = _embed(outline, weights)
    likeness = np.concatenate(
        [
            _likeness(points[first : first + _CHUNK], points[references]).mean(axis=1)
            for first in range(0, len(points), _CHUNK)
        ]
    )
    start = int(np.argmax(_window_sums(weights * likeness, size).round(9)))
    window = slice(start, start + size)
    # The share of the piece that has a counterpart in the window, less the window's quiet time.
    inside = start + _spread(weights[window])
    covered = _likeness(points[references], points[inside]).max(axis=1).mean()
    begin = min(start * _CELL_S, length - seconds)
    return begin, begin + seconds, float(covered * weights[window].mean())


def _weights(power: np.ndarray) -> np.ndarray:
    """Return how much each cell counts, from 0 in silence to 1 at the piece's usual level."""
    sounding = power > SILENCE_PEAK**2
    # The loudest of three cells, so that the gaps between notes are not taken for pauses.
    levels = 10 * np.log10(frame(np.pad(power, 1), 3, 1).max(axis=1) + 1e-20)
    audible = sounding & (levels >= np.percentile(levels[sounding], 95) - 40)
    weights = np.interp(levels - np.median(levels[audible]), _QUIET_DB, (0.0, 1.0))
    return np.asarray(weights * np.where(sounding, 1.0, 0.5))


def _embed(outline: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a point for each cell, scaled to the piece's own spread, and the reference cells."""
    from scipy.ndimage import uniform_filter1d

    references = _spread(weights)
    heard = (weights * (outline[:, _POWER] > SILENCE_PEAK**2))[:, None] + 1e-6
    smooth = uniform_filter1d(outline * heard, _SMOOTHING, axis=0)
    smooth /= uniform_filter1d(heard, _SMOOTHING, axis=0)
    parts = []
    for columns, least, share in (
        (_TIMBRE, _LEAST_TIMBRE, _TIMBRE_SHARE),
        (_HARMONY, _LEAST_HARMONY, 1 - _TIMBRE_SHARE),
    ):
        sample = smooth[references, columns]
        usual = max(least, float(np.median(_squared_distances(sample, sample))))
        parts.append(smooth[:, columns] * math.sqrt(share / usual))
    return np.hstack(parts), references


def _spread(weights: np.ndarray) -> np.ndarray:
    """Return cells at even intervals of the cumulative weight."""
    sums = np.cumsum(weights)
    marks = (np.arange(_REFERENCES) + 0.5) / _REFERENCES * sums[-1]
    return np.asarray(np.searchsorted(sums, marks))


def _likeness(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return a Gaussian kernel, from 0 to 1, with shape (points, others)."""
    return np.asarray(np.exp(-_squared_distances(points, others)))


def _squared_distances(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    squares = (points**2).sum(axis=1)[:, None] + (others**2).sum(axis=1)
    return np.asarray(np.maximum(0.0, squares - 2 * points @ others.T))


def _window_sums(values: np.ndarray, size: int) -> np.ndarray:
    sums = np.append(0.0, np.cumsum(values))
    return np.asarray(sums[size:] - sums[:-size])
