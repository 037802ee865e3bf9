"""One annotator's or model's numbers over time, as arrays."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from musicdb.annotations.annotators import is_model, rater
from musicdb.annotations.field import Field
from musicdb.annotations.measures import Measure
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.vocabulary import Label
from musicdb.labels.curves import PackedCurve
from musicdb.labels.kinds import amount, may_be_curve
from musicdb.labels.reference import mean_rating
from musicdb.labels.times import LabelOf

_FEWEST_VALUES = 5


class Series(NamedTuple):
    """Intervals in rising order, each with a number. NaN, like time between them, is a gap."""

    starts: np.ndarray
    ends: np.ndarray
    values: np.ndarray

    def at(self, times: np.ndarray) -> np.ndarray:
        """The value that holds at each time, or NaN."""
        if not len(self.starts):
            return np.full(len(times), np.nan)
        places = np.searchsorted(self.starts, times, "right") - 1
        holds = (places >= 0) & (times < self.ends[places])
        return np.where(holds, self.values[places], np.nan)


def series_of(label: Label, fields: Sequence[Field], unit: str = "") -> Series:
    """A point holds until the next, and the last one for as long as most others do.

    A number for the whole piece holds at all times. Numbers with a unit are turned into ``unit``.
    """
    if whole := mean_rating(label, [field for field in fields if field.span is None]):
        return Series(np.zeros(1), np.full(1, math.inf), np.full(1, in_unit(whole, unit)))
    curves = [field.frames for field in fields if isinstance(field, PackedCurve)]
    loose = [
        (*field.span, in_unit(amount(label, field.value), unit))
        for field in fields
        if field.span and not isinstance(field, PackedCurve)
    ]
    rows = np.vstack(
        [
            np.reshape(loose, (-1, 3)),
            *(np.column_stack([c.starts, c.ends, c.values]) for c in curves),
        ]
    )
    starts, ends, values = rows[np.argsort(rows[:, 0], kind="stable")].T
    if len(starts) > 1:
        following = np.append(starts[1:], starts[-1] + np.median(np.diff(starts)))
        ends = np.where(ends > starts, ends, following)
    return Series(starts, ends, values)


def in_unit(measure: Measure | None, unit: str) -> float:
    """A bare number is taken to be in that unit. One that cannot be converted is NaN."""
    if measure is None:
        return math.nan
    return measure.in_units().get(unit, math.nan) if unit and measure.unit else measure.number


def mean_at(series: Sequence[Series], times: np.ndarray) -> np.ndarray:
    """At each time, the mean of those that have a value, or NaN."""
    values = np.array([own.at(times) for own in series]).reshape(-1, len(times))
    counts = np.isfinite(values).sum(axis=0)
    return np.where(counts, np.nansum(values, axis=0) / np.maximum(counts, 1), np.nan)


def common_steps(series: Sequence[Series]) -> tuple[np.ndarray, np.ndarray]:
    """The middle and the length of each stretch of time in which none of them changes."""
    edges = np.unique(np.concatenate([np.append(s.starts, s.ends) for s in series]).round(6))
    edges = edges[np.isfinite(edges)]
    return (edges[:-1] + edges[1:]) / 2, np.diff(edges)


def curves_among(label_of: LabelOf, fields: Iterable[Field]) -> list[list[Field]]:
    """The fields of each annotator's or model's curve in one piece, be it packed or not."""
    tracks: dict[tuple[str, str | None], list[Field]] = defaultdict(list)
    for own in fields:
        if own.start is not None:
            model = own.origin if is_model(own.origin) else None
            tracks[own.key, rater(own) or model].append(own)
    return [
        track
        for track in tracks.values()
        if any(isinstance(own, PackedCurve) for own in track)
        or (may_be_curve(label_of(track[0].label)) and _are_even_numbers(track))
    ]


def _are_even_numbers(track: list[Field]) -> bool:
    """Equal neighbours may have been joined, so only a third of the steps must be alike."""
    starts = sorted({own.start or 0.0 for own in track if parse_number(own.value) is not None})
    if len(starts) < max(_FEWEST_VALUES, 0.8 * len(track)):
        return False
    steps = sorted(b - a for a, b in pairwise(starts))
    usual = steps[len(steps) // 4]
    return 3 * sum(abs(step - usual) <= max(usual / 20, 0.0011) for step in steps) > len(steps)
