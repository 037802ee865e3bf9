"""Score beats, onsets, tempo, key, chords and segments of one piece, as mir_eval does."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from musicdb.annotations.chords import harte_label
from musicdb.annotations.field import Field
from musicdb.annotations.keys import read_key
from musicdb.annotations.meaning import meaning, terms
from musicdb.annotations.spans import Span
from musicdb.annotations.vocabulary import describe
from musicdb.errors import MusicdbError
from musicdb.labels.times import ALWAYS, cut_to
from musicdb.tasks.results import Headline

Fields = Sequence[Field]

TEMPO_TOLERANCE = 0.04
_MOST_FRAMES = 12_000  # pairwise scores take the square of this in bytes


class Unscorable(MusicdbError):
    """The reference cannot be read as what its label says."""


@dataclass(frozen=True, slots=True)
class Measure:
    """``keys`` name the figures, the headline first."""

    keys: tuple[Headline, ...]
    _figures: Callable[[Fields, Fields, float | None], Sequence[float]]

    def can_read(self, estimate: Fields, length: float | None) -> bool:
        try:
            self.compare(estimate, estimate, length)
        except Unscorable:
            return False
        return True

    def compare(
        self,
        reference: Fields,
        estimate: Fields,
        length: float | None,
        within: Sequence[Span] = (ALWAYS,),
    ) -> dict[str, float]:
        """An estimate that cannot be read counts as wrong. Raises ``Unscorable``.

        Only the time ``within`` counts. Where the reference has nothing, so must the estimate.
        """
        spans = list(within)
        reference, estimate = cut_to(reference, spans), cut_to(estimate, spans)
        if not reference:
            return dict.fromkeys(self.keys, float(not estimate))
        length = min(length, spans[-1][1]) if length else None
        if self._figures is _segments and (skipped := spans[0][0]):  # they must start at zero
            reference, estimate = (_earlier(fields, skipped) for fields in (reference, estimate))
            length = length and length - skipped
        try:
            with warnings.catch_warnings(action="ignore"):  # of empty lists, which score zero
                figures = self._figures(reference, estimate, length)
        except ValueError as error:
            raise Unscorable(str(error)) from None
        return dict(zip(self.keys, np.nan_to_num(figures).astype(float).tolist(), strict=True))


def _earlier(fields: Fields, seconds: float) -> Fields:
    return [
        replace(f, start=f.span[0] - seconds, end=f.span[1] - seconds) if f.span else f
        for f in fields
    ]


def measure_for(label: str) -> Measure | None:
    known = describe(label)
    return _MEASURES.get(describe(known.counts_as or known.name).key)


def _beats(reference: Fields, estimate: Fields, _: float | None) -> list[float]:
    """``mir_eval.beat.evaluate`` leaves out the first five seconds, as the second figure does."""
    from mir_eval import beat

    times = _times(reference, is_needed=True), _times(estimate)
    return [beat.f_measure(*times), beat.f_measure(*map(beat.trim_beats, times))]


def _onsets(reference: Fields, estimate: Fields, _: float | None) -> list[float]:
    from mir_eval import onset

    return [onset.f_measure(_times(reference, is_needed=True), _times(estimate))[0]]


def _tempo(reference: Fields, estimate: Fields, _: float | None) -> list[float]:
    from mir_eval import tempo

    def beats_a_minute(fields: Fields) -> float:
        label = describe("Tempo")
        found = meaning(label, next(iter(terms(label, main_field(fields))), ""))
        return max(0.0, found.measure.number) if found and found.measure else 0.0

    truth, estimated = beats_a_minute(reference), beats_a_minute(estimate)
    if not truth:
        raise Unscorable(f"{main_field(reference).value!r} is no tempo")
    hits = [
        tempo.detection(np.full(2, truth * factor), 1.0, np.full(2, estimated), TEMPO_TOLERANCE)[1]
        for factor in (1, 2, 1 / 2, 3, 1 / 3)
    ]
    return [hits[0], any(hits)]


def _key(reference: Fields, estimate: Fields, _: float | None) -> list[float]:
    from mir_eval import key

    def name(fields: Fields) -> str | None:
        found = read_key(main_field(fields).value)
        if found is None or found.tonic is None:
            return None
        return found.name if found.mode in ("major", "minor") else f"{found.name.split()[0]} other"

    truth, estimated = name(reference), name(estimate)
    if truth is None:
        raise Unscorable(f"{main_field(reference).value!r} is no key with a tonic")
    weighted = key.weighted_score(truth, estimated) if estimated else 0.0
    return [weighted, weighted == 1]


def _chords(reference: Fields, estimate: Fields, length: float | None) -> list[float]:
    from mir_eval import chord, util

    def spelled(text: str) -> str | None:
        for label in (text, harte_label(text)):
            try:
                chord.encode(label or "?")
            except chord.InvalidChordException:
                continue
            return label
        return None

    times, labels = _tiled(reference, length, "N")
    if not labels or (unread := [label for label in labels if not spelled(label)]):
        raise Unscorable(f"{unread[0]!r} is no chord" if labels else "its chords have no times")
    own_times, own = _tiled(estimate, length, "N")
    own_times, own = util.adjust_intervals(
        own_times, [spelled(label) or "N" for label in own], times.min(), times.max(), "N", "N"
    )
    shared, truths, estimates = util.merge_labeled_intervals(
        times, [*map(spelled, labels)], own_times, own
    )
    seconds = util.intervals_to_durations(shared)
    rules = (chord.majmin, chord.root, chord.sevenths)
    return [chord.weighted_accuracy(rule(truths, estimates), seconds) for rule in rules]


def _segments(reference: Fields, estimate: Fields, length: float | None) -> list[float]:
    from mir_eval import segment, util

    times, labels = _tiled(reference, length, "")
    if not labels:
        raise Unscorable("its segments have no times")
    times, labels = util.adjust_intervals(times, labels, t_min=0.0)
    own_times, own = util.adjust_intervals(*_tiled(estimate, length, ""), 0.0, times.max())
    kept = own_times[:, 1] > own_times[:, 0]
    own_times, own = own_times[kept], [label for label, k in zip(own, kept, strict=True) if k]
    frame = max(0.1, times.max() / _MOST_FRAMES)
    boundaries = [segment.detection(times, own_times, window=window)[2] for window in (0.5, 3)]
    return [*boundaries, segment.pairwise(times, labels, own_times, own, frame_size=frame)[2]]


def _times(fields: Fields, *, is_needed: bool = False) -> np.ndarray:
    times = sorted({field.start for field in fields if field.start is not None})
    if is_needed and not times:
        raise Unscorable(f"its {fields[0].label} has no times")
    return np.array(times, float)


def main_field(fields: Fields) -> Field:
    """The value for the whole piece, the surest of several, else the commonest.

    Of timed values it is the one that holds longest, and of those the surest.
    """
    if whole := [field for field in fields if field.span is None]:
        counts = Counter(field.value for field in whole)
        return max(whole, key=lambda field: (field.confidence or 0, counts[field.value]))
    seconds = dict.fromkeys((field.value for field in fields), 0.0)
    for field in fields:
        seconds[field.value] += (field.end or 0) - (field.start or 0)
    return max(
        fields, key=lambda f: (round(seconds[f.value], 6), f.confidence or 0), default=Field("", "")
    )


def _tiled(fields: Fields, length: float | None, gap: str) -> tuple[np.ndarray, list[str]]:
    """Intervals that follow each other without gap or overlap, and their labels.

    Where all are points, each holds until the next. A gap under 1 ms is rounding.
    """
    spans = sorted((*(f.span or (0.0, length or 0.0)), f.value) for f in fields)
    if spans and all(start == end for start, end, _ in spans):
        ends = [start for start, *_ in spans[1:]] + [max(length or 0.0, spans[-1][0])]
        spans = [(start, end, label) for (start, _, label), end in zip(spans, ends, strict=True)]
    spans = [span for span in spans if span[0] < span[1]]
    tiles = []
    following = [start for start, _, _ in spans[1:]] + [end for _, end, _ in spans[-1:]]
    for (start, end, label), after in zip(spans, following, strict=True):
        end = after if after - end < 0.001 else end
        tiles += [tile for tile in ((start, end, label), (end, after, gap)) if tile[0] < tile[1]]
    return np.array([tile[:2] for tile in tiles], float).reshape(-1, 2), [tile[2] for tile in tiles]


_MEASURES = {
    **dict.fromkeys(["beat", "downbeat"], Measure(("f1", "f1_after_5s"), _beats)),
    "onset": Measure(("f1",), _onsets),
    "tempo": Measure(("accuracy", "accuracy2"), _tempo),
    "key": Measure(("weighted", "accuracy"), _key),
    "chord": Measure(("majmin", "root", "sevenths"), _chords),
    "segment": Measure(("boundary_f1", "boundary_f1_3s", "pairwise_f1"), _segments),
}
