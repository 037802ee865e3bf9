"""Find the curves among a file's fields, and pack them."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from musicdb.annotations.field import ANNOTATED, Field
from musicdb.annotations.numbers import parse_number
from musicdb.formats.numeric import (
    COMMA_PAIR,
    FEWEST,
    are_slips,
    count_beats,
    hop_of,
    is_majority,
    slack_of,
)
from musicdb.labels.curves import PackedCurve, unpacked
from musicdb.labels.kinds import may_be_curve
from musicdb.labels.times import LabelOf, is_point

UNVOICED = "unvoiced"
if TYPE_CHECKING:
    from musicdb.labels.frames import Frames

PITCHES = ("pitch", "f0", "frequency")
"""The labels under which zero or less is no pitch."""

_GAPS = ("", "nan", "na", "n/a", UNVOICED)
_CONTOUR = re.compile(r"index: [0-9]+")
_SAMPLE = 50


def with_curves(label_of: LabelOf, fields: list[Field]) -> list[Field]:
    """The fields, with numbers that follow each other at even steps packed.

    Intervals stay what they are, and points come to hold until the next.
    """

    def pack(track: list[Field]) -> list[Field]:
        if len(track) < FEWEST or not may_be_curve(label_of(track[0].label)):
            return track
        if not all(map(is_point, track)):
            return _packed(track, lambda frames: frames) if _are_frames(track) else track
        times = sorted(field.start or 0.0 for field in track)
        hop = hop_of(times) if len({*times}) == len(times) and _are_measured(track) else None
        return track if hop is None else _packed(track, lambda f: f.until_next(f.starts, hop))

    timed = {f.label for f in fields if f.start is not None and f.value[-1:].isdigit()}
    if not any(may_be_curve(label_of(label)) for label in timed):
        return fields
    return _replaced(fields, _by_contour(fields), pack)


def as_held_values(label_of: LabelOf, fields: list[Field]) -> list[Field]:
    """As predictions hold a curve: a field for each value, up to the next, and none for a gap."""
    return unpacked(with_curves(label_of, fields))


def as_frames(points: list[Field], *, packed: bool) -> list[Field] | None:
    """A table's numbers as curves, or None unless its rows lie on an even grid.

    Each holds until the next row, and equal ones in a row are one field.
    """
    times = sorted({point.start for point in points if point.start is not None})
    hop = hop_of(times)
    if hop is None or not _are_numbers(points):
        return None
    import numpy as np

    def held(frames: Frames) -> Frames:
        return replace(frames.until_next(np.array(times), hop), joins_equal=True)

    fields = _replaced(points, _by_column(points), lambda track: _packed(track, held))
    return fields if packed else unpacked(fields)


def curve_of(like: Field, frames: Frames) -> list[Field]:
    return PackedCurve.of(like, frames.with_gaps(is_pitch=like.label.lower() in PITCHES))


def _by_contour(fields: Iterable[Field]) -> Iterable[list[Field]]:
    """JAMS numbers the contours of one annotation, which we keep in the comment."""
    tracks = defaultdict(list)
    for field in filter(_is_frame, fields):
        contour = _CONTOUR.search(field.comment or "")
        tracks[field.label, field.annotator, contour and contour[0]].append(field)
    return tracks.values()


def _by_column(points: Iterable[Field]) -> Iterable[list[Field]]:
    """Several columns may have one label, as the voices of a chord do."""
    tracks, seen = defaultdict(list), Counter[object]()
    for point in filter(_is_frame, points):
        seen[place := (point.label, point.annotator, point.start)] += 1
        tracks[point.label, point.annotator, seen[place]].append(point)
    return tracks.values()


def _is_frame(field: Field) -> bool:
    return type(field) is Field and field.start is not None and field.value != ANNOTATED


def _replaced(
    fields: list[Field], tracks: Iterable[list[Field]], pack: Callable[[list[Field]], list[Field]]
) -> list[Field]:
    """What is made of a track stands where its first field stood."""
    made: dict[int, list[Field]] = {}
    for track in tracks:
        if (packed := pack(track)) is not track:
            made |= {id(field): [] for field in track} | {id(track[0]): packed}
    return [new for field in fields for new in made.get(id(field), [field])]


def _packed(track: list[Field], hold: Callable[[Frames], Frames]) -> list[Field]:
    """A word among the numbers, or a value with a comment of its own, stays a field."""
    from musicdb.labels.frames import Frames

    track = sorted(map(_with_point, track), key=lambda field: field.start or 0.0)
    frames = hold(Frames.of_fields(track))
    said = [field for field in track if field.value.lower() not in _GAPS]
    comment = next(iter(Counter(field.comment for field in said).most_common(1)), [None])[0]
    apart = []
    for at, (field, number) in enumerate(zip(track, frames.values.tolist(), strict=True)):
        if (number != number or field.comment != comment) and field.value.lower() not in _GAPS:
            frames.values[at] = float("nan")
            apart.append(replace(field, end=float(frames.ends[at])))
    return [*curve_of(replace(track[0], comment=comment), frames), *apart]


def _with_point(field: Field) -> Field:
    if "," in field.value and COMMA_PAIR.fullmatch(field.value.removeprefix("-")):
        return replace(field, value=field.value.replace(",", "."))
    return field


def _is_number_or_gap(text: str) -> bool:
    is_number = parse_number(text) is not None and ":" not in text
    return is_number or text.lower() in _GAPS or bool(COMMA_PAIR.fullmatch(text.removeprefix("-")))


def _are_numbers(fields: Sequence[Field]) -> bool:
    values = [field.value for field in fields[:_SAMPLE]]
    return any(values) and are_slips(sum(not _is_number_or_gap(v) for v in values), len(values))


def _are_measured(points: list[Field]) -> bool:
    """Numbers that count the points, and the codes of events, are no measurements."""
    values = [point.value for point in points[:_SAMPLE]]
    if not _are_numbers(points) or count_beats(values):
        return False
    if not all(value.isdecimal() for value in values):
        return True
    is_counted = all(int(b) == int(a) + 1 for a, b in pairwise(values)) and int(values[0]) < 2
    return points[0].label != "Event" and not is_counted


def _are_frames(track: list[Field]) -> bool:
    """Whether intervals follow each other, and last one step or, if joined, several."""
    if not _are_numbers(track):
        return False
    spans = sorted(field.span or (0.0, 0.0) for field in track)
    lengths = [end - start for start, end in spans]
    if (hop := min(lengths[:-1])) <= 0:
        return False
    slack = min(slack_of(hop), hop / 2)
    gaps = [after - end for (_, end), (after, _) in pairwise(spans)]
    touch = min(gaps) > -slack and is_majority(sum(gap < slack for gap in gaps), len(gaps))
    return touch and is_majority(sum(length < hop + slack for length in lengths), len(lengths))


def as_contours(fields: Iterable[Field]) -> list[Field]:
    """Unpacked, with a pitch contour from JAMS as it was there: a point a frame, voiced or not."""
    found = []
    for field in fields:
        if isinstance(field, PackedCurve) and (contour := _CONTOUR.search(field.comment or "")):
            frames, silent = field.frames, f"{contour[0]}; voiced: false"
            every = replace(
                frames, ends=frames.starts, voiced=frames.starts >= 0, joins_equal=False
            )
            found += [
                point if voiced else replace(point, value=UNVOICED, comment=silent)
                for point, voiced in zip(every.fields(field), frames.voiced.tolist(), strict=True)
            ]
        else:
            found += unpacked([field])
    return found
