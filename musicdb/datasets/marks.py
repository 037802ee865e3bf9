"""What one annotator says of a piece over time, and what that makes of a window or its frames."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from musicdb.annotations.spans import Span, intersect, total
from musicdb.labels.times import ALWAYS, overlaps

UNKNOWN = -1
NO, YES = "no", "yes"


@dataclass(slots=True)
class Marks:
    """``whole`` names what holds throughout, ``timed`` what holds in some time.

    ``points`` are the sorted times of events, each of which is a ``YES``. Nothing is known outside
    the ``covered`` time.
    """

    whole: list[str] = field(default_factory=list)
    timed: dict[str, list[Span]] = field(default_factory=dict)
    points: list[float] = field(default_factory=list)
    covered: list[Span] = field(default_factory=lambda: [ALWAYS])

    def covers(self, spans: list[Span]) -> bool:
        """Whether at least half of this time was annotated."""
        return 2 * total(intersect(self.covered, spans)) >= total(spans)

    def class_in(self, spans: list[Span]) -> str | None:
        """The class that lasts longest, if timed ones cover half the time; else the whole's."""
        if any(start <= point < end for start, end in spans for point in self.points):
            return YES
        seconds = {name: total(intersect(own, spans)) for name, own in self.timed.items()}
        if seconds and 2 * sum(seconds.values()) >= total(spans):
            return max(seconds, key=seconds.__getitem__)
        return next(iter(self.whole), None)

    def tags_in(self, spans: list[Span]) -> list[str]:
        """All that holds at some time, and for longer than a sliver."""
        timed = [
            name
            for name, own in self.timed.items()
            if any(overlaps(a, b) for b in spans if intersect(own, [b]) for a in own)
        ]
        return list(dict.fromkeys([*self.whole, *timed])) if intersect(self.covered, spans) else []

    def by_frame(self, edges: np.ndarray, classes: Sequence[str], *, several: bool) -> np.ndarray:
        """``(frames, classes)``: what holds in the middle of each frame, or is an event in it."""
        middles = (edges[:-1] + edges[1:]) / 2
        codes = {name: code for code, name in enumerate(classes)}
        held = np.zeros((len(middles), len(classes)), bool)
        for name, spans in self.timed.items():
            if name in codes:
                held[:, codes[name]] = np.searchsorted(np.ravel(spans), middles, "right") % 2
        if self.points:
            held[:, codes[YES]] = np.diff(np.searchsorted(self.points, edges)) > 0
        rest = np.ones(len(middles), bool) if several else ~held.any(axis=1)
        for name in self.whole if several else self.whole[:1]:
            if name in codes:
                held[rest, codes[name]] = True
        held[np.searchsorted(np.ravel(self.covered), middles, "right") % 2 == 0] = False
        return held


def frame_targets(
    opinions: Sequence[Marks], edges: np.ndarray, classes: Sequence[str], *, several: bool
) -> np.ndarray:
    """Each frame's tags by half the annotators; or its class by most, and else ``UNKNOWN``."""
    votes = np.sum([marks.by_frame(edges, classes, several=several) for marks in opinions], axis=0)
    if several:
        return np.asarray(2 * votes >= len(opinions), np.float32)
    most = votes.max(axis=1, keepdims=True)
    is_clear = ((votes == most).sum(axis=1) == 1) & (most[:, 0] > 0)
    return np.where(is_clear, votes.argmax(axis=1), UNKNOWN).astype(np.int64)
