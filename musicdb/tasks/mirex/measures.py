"""The table of measures: for each label, how its fields are read and compared."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from musicdb.annotations.spans import Span
from musicdb.annotations.vocabulary import describe
from musicdb.labels.curves import unpacked
from musicdb.labels.kinds import Kind
from musicdb.labels.times import ALWAYS, cut_to
from musicdb.tasks.mirex import figures, inputs
from musicdb.tasks.mirex.figures import Figures
from musicdb.tasks.mirex.inputs import Fields, Track, Unscorable
from musicdb.tasks.results import Headline

_EXPLAINED = ("No reference chords were comparable", "Non-uniform timescale")
"""Warnings whose causes are dealt with here: such figures are left out, and gaps are filled."""


@dataclass(frozen=True, slots=True)
class Measure:
    """``keys`` name the main figures. The first that any piece has is the headline.

    It reads the target's fields and those of the ``other_labels``. One that ``is_of_piece``
    compares one value a piece. One that ``needs_times`` is only for a label that has them.
    """

    keys: tuple[Headline, ...]
    _read: Callable[[Track], Any]
    _figures: Callable[..., Figures]
    other_labels: tuple[str, ...] = ()
    is_of_piece: bool = False
    needs_times: bool = False

    def read(self, fields: Fields, length: float | None) -> Any:
        """As mir_eval takes them. Raises ``Unscorable``."""
        return self._read(Track(fields, length))

    def compare(
        self,
        reference: Fields,
        estimate: Fields,
        length: float | None,
        within: Sequence[Span] = (ALWAYS,),
        **options: float,
    ) -> Figures:
        """An estimate that cannot be read counts as wrong. Raises ``Unscorable``.

        Only the time ``within`` counts. Where the reference has nothing, so must the estimate.
        """
        spans = list(within)
        if spans != [ALWAYS]:
            reference, estimate = (cut_to(unpacked(own), spans) for own in (reference, estimate))
        if not reference:
            wrong = {"f1": [0.0, len(estimate)], "precision": [0.0, len(estimate)]}
            values: dict[str, float] = dict.fromkeys(self.keys, float(not estimate))
            return Figures(values, wrong if "f1" in values else {})
        length = min(length, spans[-1][1]) if length else None
        starts_at_zero = self._figures in (figures.segments, figures.melody)
        if starts_at_zero and (skipped := spans[0][0]):
            reference, estimate = (_earlier(fields, skipped) for fields in (reference, estimate))
            length = length and length - skipped
        read = self.read(reference, length), self._read(Track(estimate, length, is_lenient=True))
        return self.compare_read(*read, **options)

    def compare_read(self, reference: Any, estimate: Any, **options: float) -> Figures:
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                found = self._figures(reference, estimate, **options)
        except ValueError as error:
            raise Unscorable(str(error)) from None
        texts = (str(own.message) for own in caught if own.category is UserWarning)
        found.warnings.extend(dict.fromkeys(t for t in texts if not t.startswith(_EXPLAINED)))
        return found


def measure_for(label: str, kind: Kind | None = None) -> Measure | None:
    """With its ``kind``, none is given for a ``Note`` or ``Pitch`` that is of the whole piece."""
    known = describe(label)
    measure = _MEASURES.get(describe(known.counts_as or known.name).key)
    if measure and kind and measure.needs_times:
        is_melody = measure is _MELODY
        return None if kind.time == "whole" or (is_melody and not kind.are_numbers) else measure
    return measure


def _earlier(fields: Fields, seconds: float) -> Fields:
    return [
        replace(f, start=f.span[0] - seconds, end=f.span[1] - seconds) if f.span else f
        for f in fields
    ]


_MELODY = Measure(
    ("overall_accuracy", "raw_pitch_accuracy", "raw_chroma_accuracy"),
    inputs.read_melody,
    figures.melody,
    needs_times=True,
)
_MEASURES = {
    "beat": Measure(("f1", "f1_after_5s"), inputs.read_times, figures.beats),
    "downbeat": Measure(("f1", "f1_after_5s"), inputs.read_downbeats, figures.beats, ("Beat",)),
    "onset": Measure(("f1",), inputs.read_times, figures.onsets),
    "tempo": Measure(("accuracy", "accuracy2"), inputs.read_tempi, figures.tempi, is_of_piece=True),
    "key": Measure(("weighted", "accuracy"), inputs.read_tonality, figures.keys, is_of_piece=True),
    "chord": Measure(("majmin", "root", "sevenths"), inputs.read_chords, figures.chords),
    "segment": Measure(
        ("boundary_f1", "boundary_f1_3s", "pairwise_f1"), inputs.read_segments, figures.segments
    ),
    "note": Measure(("f1", "f1_no_offset"), inputs.read_notes, figures.notes, needs_times=True),
    **dict.fromkeys(["pitch", "f0", "frequency", "melody"], _MELODY),
}
