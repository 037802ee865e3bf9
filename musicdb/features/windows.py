"""Features of successive windows of a clip, in one pass over its audio."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from musicdb.features.blocks import SHORTEST_CLIP_S, normalise, sample_stream
from musicdb.features.clip_features import Features, FrameFile
from musicdb.features.extract import Clip
from musicdb.features.sets import ChosenSet
from musicdb.features.spectrum import Block


def window_features(
    clip: Clip, sets: Sequence[ChosenSet], seconds: float, hop: float
) -> Iterator[tuple[float, float, Features]]:
    """Each window's start, end and features. Silent windows are left out.

    The last window of a span ends with it, and a span shorter than a window is one.
    """
    import soxr

    rates, shelf = {chosen.row.rate for chosen in sets}, FrameFile()
    rate = max(rates)
    for start, end in clip.spans or ((0.0, None),):
        pieces = sample_stream(clip.path, start, end, rate, clip.bandwidth)
        for first, samples in cut_windows(pieces, round(seconds * rate), round(hop * rate)):
            level = normalise(samples) if len(samples) >= SHORTEST_CLIP_S * rate else None
            if level is None:
                continue
            blocks = {
                r: Block(level if r == rate else soxr.resample(level, rate, r), r) for r in rates
            }
            results = []
            with np.errstate(all="ignore"):
                for chosen in sets:
                    extractor = chosen.extractor()
                    extractor.add(blocks[chosen.row.rate])
                    results.append(extractor.result().astype(np.float32))
            if all(result.size and np.isfinite(result).all() for result in results):
                times = (round(start + at / rate, 6) for at in (first, first + len(samples)))
                yield next(times), next(times), tuple(map(shelf.hold, results))


def cut_windows(
    pieces: Iterator[np.ndarray], size: int, hop: int
) -> Iterator[tuple[int, np.ndarray]]:
    """Windows of a stream of samples, each with the index of its first."""
    held, offset, first, covered = np.empty(0, np.float32), 0, 0, 0
    for piece in pieces:
        held = np.concatenate([held, piece])
        while first + size <= offset + len(held):
            yield first, held[first - offset : first - offset + size]
            covered, first = first + size, first + hop
        offset, held = offset + max(0, len(held) - size), held[-size:]
    end = offset + len(held)
    if end - covered > hop / 4 or not covered:
        yield offset, held
