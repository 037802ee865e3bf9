"""From confidences over time to the labels of a piece, and to its timed fields."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from musicdb.annotations.field import Field
from musicdb.models.notes.passages import TRIAL_S
from musicdb.models.tagger import FEWEST_SECONDS, Trained, best_third

_SECTION_S = 30
_FAMILY_THRESHOLD = 0.5


@dataclass(frozen=True, slots=True)
class Confidences:
    """``(steps, 2)`` starts and ends in seconds, and ``(steps, names)`` confidences."""

    times: np.ndarray
    confidences: np.ndarray

    def by_the_second(self) -> Confidences:
        """From overlapping windows: each second gets their mean, weighted by the overlap."""
        times, rows = [], []
        starts, ends = self.times.T
        for run in np.split(np.arange(len(starts)), np.flatnonzero(starts[1:] > ends[:-1]) + 1):
            last = ends[run].max()
            for start in np.arange(starts[run[0]], last - 1e-3):
                end = min(start + 1, last)
                overlaps = np.minimum(ends[run], end) - np.maximum(starts[run], start)
                near = overlaps > 0
                times.append((round(start, 6), round(end, 6)))
                rows.append(overlaps[near] @ self.confidences[run[near]] / overlaps[near].sum())
        return Confidences(np.array(times), np.array(rows))


def piece_tags(
    learned: Trained, families: Mapping[str, Sequence[int]], seconds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From ``(seconds, names)`` confidences: the piece's, and which names it gets.

    The best third of a clip of three seconds is all of it, and is cut as a second is. The more
    seconds there are to choose from, the higher it is by chance, and so is the threshold. The
    likeliest label needs only that of a second, since something plays.
    """
    settings = learned.settings
    overall = seconds.mean(axis=0) if settings.get("pooling") == "mean" else best_third(seconds)
    ends = learned.threshold, settings.get("piece_threshold", learned.threshold)
    threshold = float(np.interp(-1 / len(seconds), (-1 / FEWEST_SECONDS, -1 / TRIAL_S), ends))
    threshold = min(threshold, max(learned.threshold, overall[: len(learned.labels)].max()))
    return overall, choose_tags(overall, threshold, settings["count"], families)


def tags_by_second(
    learned: Trained, families: Mapping[str, Sequence[int]], seconds: np.ndarray
) -> np.ndarray:
    """Which of the ``(seconds, names)`` are named.

    Among many seconds, some pass the threshold for nearly every label. So except in a short clip,
    a second gets only labels that its piece gets, or in a long piece its half minute.
    """
    count, labels = learned.settings["count"], len(learned.labels)
    if "piece_threshold" in learned.settings and not count and len(seconds) >= TRIAL_S:
        whole, seconds = piece_tags(learned, families, seconds)[1], seconds.copy()
        for section in np.array_split(seconds, max(1, round(len(seconds) / _SECTION_S))):
            section[:, :labels] *= (whole | piece_tags(learned, families, section)[1])[:labels]
    return np.array([choose_tags(row, learned.threshold, count, families) for row in seconds])


def choose_tags(
    confidences: np.ndarray, threshold: float, count: int, families: Mapping[str, Sequence[int]]
) -> np.ndarray:
    """Which are named, of confidences for the labels and then the ``families``.

    Labels are named from the ``threshold`` up, or the ``count`` best if that is not 0. A family is
    named if it is more likely than not, and nothing within it is named.
    """
    labels = len(confidences) - len(families)
    named = np.zeros(len(confidences), bool)
    own = confidences[:labels]
    named[
        np.argsort(-own, kind="stable")[:count] if count else np.flatnonzero(own >= threshold)
    ] = 1
    covered = named[:labels].copy()
    members = [list(codes) for codes in families.values()]
    for at in reversed(range(len(members))):  # a family comes after those that hold it
        if confidences[labels + at] >= max(threshold, _FAMILY_THRESHOLD):
            named[labels + at] = not covered[members[at]].any()
            covered[members[at]] |= named[labels + at]
    return named


def runs(found: Confidences, named: np.ndarray) -> Iterator[tuple[int, float, float, float]]:
    """Each name's code, start, end and mean confidence, for as long as it is named unbroken."""
    starts, ends = found.times.T
    for code in np.flatnonzero(named.any(axis=0)):
        steps = np.flatnonzero(named[:, code])
        for run in np.split(steps, np.flatnonzero(starts[steps[1:]] > ends[steps[:-1]] + 1e-3) + 1):
            confidence = round(float(found.confidences[run, code].mean()), 4)
            yield int(code), float(starts[run[0]]), float(ends[run[-1]]), confidence


def field_of(
    label: str, name: str, confidence: float, start: float | None = None, end: float | None = None
) -> Field:
    """A field of one term, even if the name has a comma or a semicolon."""
    parts = ((name,),) if set(name) & set(",;") else None
    return Field(label, name, start, end, confidence=confidence, quoted_parts=parts)
