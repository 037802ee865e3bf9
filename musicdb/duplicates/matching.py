"""Find the files that hold the same recording, whole or in part, without comparing every pair.

The landmark index proposes pairs and offsets; here their fingerprints are compared step by step.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from musicdb.duplicates.fingerprint import RATE, STEP, VERSION, Fingerprint, fingerprint
from musicdb.duplicates.index import LandmarkIndex
from musicdb.duplicates.spool import Spool
from musicdb.errors import AudioError, StoreError
from musicdb.features.extract import describe_files
from musicdb.workers.parallel import Progress, Workers

_STEP_S = STEP / RATE
_LEAST_SIMILARITY = 0.55
_LEAST_BRIEF_SIMILARITY = 0.7  # for very short files, which offer less evidence
_BREAK_EVEN = 0.35  # Steps less similar than this count against a shared stretch.
_MOMENT = 8  # steps
_MOST_DISSENT = 0.1  # the share of a stretch that may lie in moments below the break-even
_EDGE_S = 1.0  # A stretch that comes this near to the end of a file reaches it.

_SHORTEST_OVERLAP_S = 4.6
_SHORTEST_PASSAGE_S = 10.0  # for files that go on differently before or after it
_SHORTEST_FILE_S = 0.9
_WHOLE = 0.8  # the share of both files that a briefer overlap must cover
_CHANGING = 0.4  # the share of the shortest length allowed in which the sound must change
_FEWEST_BITS = 2  # in a step that counts as changing

_BIT_COUNTS = np.unpackbits(np.arange(1 << 16, dtype=np.uint16).view(np.uint8)).reshape(-1, 16)
_BIT_COUNTS = _BIT_COUNTS.sum(axis=1, dtype=np.uint8)


@dataclass(frozen=True, slots=True)
class Match:
    """Two files that share a recording.

    Attributes:
        first, second: indexes into the paths, the lower first.
        offset: seconds into ``first`` at which ``second`` starts; negative if it starts earlier.
        overlap: seconds shared.
        similarity: from 0 (unrelated) to 1 (the same fingerprint), over the time shared.
    """

    first: int
    second: int
    offset: float
    overlap: float
    similarity: float


class _Track(NamedTuple):
    """A file's index in the paths, its length, and where its changes lie in the spool."""

    number: int
    seconds: float
    start: int
    steps: int


def find_duplicates(
    paths: Sequence[Path],
    *,
    cache: Path | None,
    jobs: Workers = None,
    progress: Progress | None = None,
) -> tuple[list[Match], dict[int, AudioError]]:
    """Return the matches, sorted and one a pair, and the errors by index into ``paths``.

    Silent, steady and very short files match nothing. More than 16 copies of a recording are
    connected through one another, not pair by pair. ``cache`` is the feature cache's file, or
    ``None``. Raises ``StoreError`` if the temporary folder cannot hold the index.
    """
    errors: dict[int, AudioError] = {}
    tracks: list[_Track] = []
    matches: list[Match] = []
    packed = describe_files(
        paths,
        lambda path: fingerprint(path).pack(),
        "fingerprint",
        VERSION,
        "Fingerprinting",
        cache=cache,
        jobs=jobs,
        progress=progress,
    )
    try:
        with closing(LandmarkIndex()) as index, closing(Spool()) as changes:
            for number, words in packed:
                if isinstance(words, AudioError):
                    errors[number] = words
                    continue
                recording = Fingerprint.unpack(words)
                seconds = recording.samples / RATE
                tracks.append(_Track(number, seconds, changes.size, len(recording.changes)))
                changes.extend(recording.changes)
                index.add(recording)
            for one, other, offsets in _candidates(index, len(tracks), progress):
                if match := _verify(tracks[one], tracks[other], offsets, changes):
                    matches.append(match)
    except OSError as error:
        raise StoreError(
            f"the index of fingerprints cannot be kept in the temporary folder: {error.strerror}"
            " (TMPDIR names another)"
        ) from error
    matches.sort(key=lambda match: (match.first, match.second))
    return matches, dict(sorted(errors.items()))


def _candidates(
    index: LandmarkIndex, total: int, progress: Progress | None
) -> Iterator[tuple[int, int, list[int]]]:
    """Yield the index's candidates, and report how many recordings are dealt with."""
    if not progress or not total:
        yield from index.candidates()
        return
    done = 0
    progress("Matching", done, total)
    for candidate in index.candidates():
        if candidate[0] > done:
            done = candidate[0]
            progress("Matching", done, total)
        yield candidate
    progress("Matching", total, total)


def _verify(one: _Track, other: _Track, offsets: Sequence[int], changes: Spool) -> Match | None:
    """Return the best match at any of the offsets (steps into ``one``), if there is one."""
    if one.number > other.number:
        one, other, offsets = other, one, [-offset for offset in offsets]
    found = (_compare(one, other, offset, changes) for offset in offsets)
    return max(filter(None, found), key=lambda m: m.overlap * m.similarity**2, default=None)


def _compare(one: _Track, other: _Track, offset: int, changes: Spool) -> Match | None:
    """Find the stretch that two tracks share at an offset, and judge whether it is enough."""
    first, stop = max(0, offset), min(one.steps, offset + other.steps)
    if stop <= first:
        return None
    ours = changes.read(one.start + first, one.start + stop)
    theirs = changes.read(other.start + first - offset, other.start + stop - offset)
    agreeing = _count_bits(ours & theirs)
    balance = agreeing - _count_bits(ours & (theirs << 32 | theirs >> 32))
    clear = (_count_bits(ours) + _count_bits(theirs)) / 2

    # The small bonus lets the stretch run on through silence that both files have.
    begin, end = _best_stretch(balance - _BREAK_EVEN * clear + 0.01)
    begin = 0 if begin * _STEP_S <= _EDGE_S else begin
    end = len(ours) if (len(ours) - end) * _STEP_S <= _EDGE_S else end
    similarity = float(balance[begin:end].sum() / max(1.0, clear[begin:end].sum()))

    seconds = offset * _STEP_S
    if end - begin < len(ours):
        overlap, shortest = (end - begin) * _STEP_S, _SHORTEST_PASSAGE_S
    else:
        overlap = min(one.seconds, seconds + other.seconds) - max(0.0, seconds)
        whole = max(_SHORTEST_FILE_S, _WHOLE * max(one.seconds, other.seconds))
        shortest = min(_SHORTEST_OVERLAP_S, whole)
    changing = np.count_nonzero(agreeing[begin:end] >= _FEWEST_BITS) * _STEP_S
    least = _LEAST_SIMILARITY if overlap >= _SHORTEST_OVERLAP_S else _LEAST_BRIEF_SIMILARITY
    if similarity < least or overlap < shortest or changing < _CHANGING * shortest:
        return None
    if _dissent(balance[begin:end], clear[begin:end]) > _MOST_DISSENT:
        return None
    return Match(one.number, other.number, round(seconds, 3), round(overlap, 3), similarity)


def _dissent(balance: np.ndarray, clear: np.ndarray) -> float:
    """Return the share of the clear bits that lie in dissimilar moments.

    A poor copy is a little unlike its source throughout. Another tune from the same synthesiser is
    the same in some notes and quite unlike it in the others, which a mean does not show.
    """
    scores = np.convolve(balance - _BREAK_EVEN * clear, np.ones(_MOMENT), "same")
    return float(clear[scores < 0].sum() / clear.sum())


def _best_stretch(scores: np.ndarray) -> tuple[int, int]:
    """Return the bounds of the slice with the greatest sum."""
    sums = np.append(0.0, np.cumsum(scores))
    end = int(np.argmax(sums - np.minimum.accumulate(sums)))
    return int(np.argmin(sums[: end + 1])), end


def _count_bits(words: np.ndarray) -> np.ndarray:
    quarters = _BIT_COUNTS[words.view(np.uint16)].reshape(-1, 4)
    return np.asarray(sum(quarters.T), np.int32)
