"""From fields to what mir_eval takes.

Each reader raises ``Unscorable`` for what it cannot read, unless it ``is_lenient``. Then that part
is read as an answer that cannot be right, which is how an estimate is treated.

In keys, Ionian counts as major and Aeolian as minor. Any two other modes on one tonic are parallel
keys, which are worth 0.2.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from musicdb.annotations.chords import harte_label
from musicdb.annotations.field import Field
from musicdb.annotations.keys import Key, read_key
from musicdb.annotations.meaning import terms
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.pitches import HIGHEST_MIDI, midi_number
from musicdb.annotations.vocabulary import describe
from musicdb.errors import MusicdbError
from musicdb.labels.curves import PackedCurve
from musicdb.labels.kinds import amount
from musicdb.labels.reference import main_field
from musicdb.labels.series import series_of
from musicdb.labels.times import is_point

Fields = Sequence[Field]
Tiles = tuple[np.ndarray, list[str]]
"""Intervals that follow each other without gap or overlap, and their labels."""

_SAME_MODES = {"ionian": "major", "aeolian": "minor"}
_MOST_BEATS_A_BAR = 32
_LONGEST_FRAME = 0.05
_FRAME = 0.01
"""Seconds between the frames of a melody that is given as longer intervals, as in MIREX."""


class Unscorable(MusicdbError):
    """The fields cannot be read as what their label says, or hold nothing to compare."""


class Track(NamedTuple):
    """One annotator's or model's fields of a piece that lasts ``length`` seconds."""

    fields: Fields
    length: float | None
    is_lenient: bool = False

    def refuse(self, cause: str) -> None:
        if not self.is_lenient:
            raise Unscorable(cause)


def read_times(track: Track) -> np.ndarray:
    times = sorted({field.start for field in track.fields if field.start is not None})
    if track.fields and not times:
        track.refuse(f"its {track.fields[0].label} has no times")
    return np.array(times, float)


def read_downbeats(track: Track) -> np.ndarray:
    """The ``Downbeat`` fields, or else the beats with the number 1."""
    if own := [field for field in track.fields if field.key == "downbeat"]:
        return read_times(track._replace(fields=own))
    numbers = [parse_number(field.value) or 0 for field in track.fields]
    firsts = [field for field, number in zip(track.fields, numbers, strict=True) if number == 1]
    if not firsts or max(numbers) > _MOST_BEATS_A_BAR:
        track.refuse("its beats are not numbered within their bars")
        firsts = []
    return read_times(track._replace(fields=firsts))


def read_tempi(track: Track) -> tuple[float, float, float]:
    """The main tempo, a second one or else the same again, and the share of the first."""
    label, main = describe("Tempo"), main_field(track.fields)
    others = [f for f in track.fields if f is not main and not (f.span or main.span)]
    others.sort(key=lambda field: -(field.confidence or 0))
    tempi = [
        (max(0.0, found.number) if (found := amount(label, term)) else 0.0, field.confidence)
        for field in (main, *others)
        for term in terms(label, field) or [""]
    ]
    (first, ours), (second, theirs) = tempi[0], next((t for t in tempi[1:] if t[0]), tempi[0])
    if not first:
        track.refuse(f"{main.value!r} is no tempo")
    return first, second, ours / (ours + theirs) if ours and theirs else 0.5


def read_tonality(track: Track) -> Key | None:
    value = main_field(track.fields).value
    key = read_key(value)
    if key is None or key.tonic is None:
        track.refuse(f"{value!r} is no key with a tonic")
        return None
    return key._replace(mode=_SAME_MODES.get(key.mode, key.mode))


def read_chords(track: Track) -> Tiles:
    times, labels = _tiled(track.fields, track.length, "N")
    if not labels:
        track.refuse("its chords have no times")
    if unread := [label for label in labels if not _in_harte(label)]:
        track.refuse(f"{unread[0]!r} is no chord")
    return times, [_in_harte(label) or "N" for label in labels]


def read_segments(track: Track) -> Tiles:
    times, labels = _tiled(track.fields, track.length, "")
    if not labels:
        track.refuse("its segments have no times")
    return times, labels


def read_notes(track: Track) -> tuple[np.ndarray, np.ndarray, bool]:
    """Intervals, pitches in hertz, and whether the notes have ends.

    Numbers are MIDI notes, unless they are marked as hertz or one is too high for MIDI.
    """
    notes = [field for field in track.fields if field.span]
    if not notes:
        track.refuse("its notes have no times")
    measures = [amount(describe("Note"), field.value) for field in notes]
    in_hertz = any(m and (m.unit or m.number > HIGHEST_MIDI) for m in measures)
    pitches = []
    for field, measure in zip(notes, measures, strict=True):
        number = measure.in_base_unit.number if measure else midi_number(field.value)
        if number is None or (measure and in_hertz and number <= 0):
            track.refuse(f"{field.value!r} is no note")
            number = 1e-3 if measure else -100
        pitches.append(number if measure and in_hertz else 440 * 2 ** ((number - 69) / 12))
    times = np.array([field.span for field in notes], float).reshape(-1, 2)
    times[:, 1] = np.maximum(times[:, 1], times[:, 0] + 1e-6)
    return times, np.array(pitches, float), not all(map(is_point, notes))


def read_melody(track: Track) -> tuple[np.ndarray, np.ndarray]:
    """Times and frequencies in hertz. Where none sounds, that is zero, or a negative guess."""
    timed = [field for field in track.fields if field.span]
    if len(timed) == 1 and isinstance(timed[0], PackedCurve):
        frames = timed[0].frames
        starts, values = frames.starts, frames.written_numbers
        hop = float(np.median(np.diff(starts))) if len(starts) > 1 else _FRAME
    else:
        series = series_of(describe("Pitch"), timed, "hz")
        starts, values = series.starts, series.values
        if not np.isfinite(values).any():
            track.refuse("its pitches are no numbers with times")
            return np.zeros(1), np.zeros(1)
        hop = float(np.median(np.diff(starts))) if len(starts) > 1 else _FRAME
        is_framed = len(starts) > 1 and (series.ends - starts).max() < 1.5 * hop
        if not (is_framed or all(map(is_point, timed))):
            # Neighbours of one pitch may have been joined, so the shortest interval is a frame.
            hop = max(1e-3, round(float((series.ends - starts).min()), 9))
            hop = hop if hop <= _LONGEST_FRAME else _FRAME
            end = max(series.ends.max(), track.length or 0)
            starts = np.arange(round(starts[0] % hop, 9) % hop, end - hop / 2, hop)
            values = series.at(starts + hop / 2)
        # Nothing sounds after the last field, where mir_eval would hold its pitch.
        if track.is_lenient:
            starts, values = np.append(starts, starts[-1] + hop), np.append(values, 0.0)
    # mir_eval would draw a line through frames that are missing.
    edges = np.append(-hop, starts)
    gaps = np.flatnonzero(np.diff(edges) > 1.5 * hop)
    silent = [np.arange(edges[at] + hop, edges[at + 1] - hop / 2, hop) for at in gaps]
    times, firsts = np.unique(np.concatenate([starts, *silent]).round(9), return_index=True)
    return times, np.nan_to_num(np.append(values, np.zeros(sum(map(len, silent)))))[firsts]


@lru_cache(maxsize=4096)
def _in_harte(text: str) -> str | None:
    from mir_eval import chord

    for label in (text, harte_label(text)):
        try:
            chord.encode(label or "?")
        except chord.InvalidChordException:
            continue
        return label
    return None


def _tiled(fields: Fields, length: float | None, gap: str) -> Tiles:
    """Where all are points, each holds until the next. A gap under 1 ms is rounding."""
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
