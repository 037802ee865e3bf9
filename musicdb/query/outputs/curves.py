"""The numbers that selected pieces have over time, as arrays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from musicdb.annotations.annotators import rater
from musicdb.annotations.field import Field
from musicdb.annotations.vocabulary import Label
from musicdb.labels.curves import PackedCurve
from musicdb.labels.kinds import amount
from musicdb.labels.times import is_point
from musicdb.query.rows import SelectedRows
from musicdb.query.syntax.nodes import Name
from musicdb.query.value_names import fields_of

if TYPE_CHECKING:
    import numpy as np

    from musicdb.labels.frames import Frames


@dataclass(frozen=True, slots=True)
class Curve:
    """One annotator's numbers over time in the piece ``id``.

    ``values[i]`` holds from ``times[i]`` seconds until the next time, and the last until ``end``.
    It is NaN in a gap, such as an unvoiced stretch. ``origin`` is the file that it came from.
    """

    id: str
    label: str
    annotator: str | None
    origin: str | None
    times: np.ndarray = field(repr=False, compare=False)
    values: np.ndarray = field(repr=False, compare=False)
    end: float


def curves_of(selected: SelectedRows, label: str) -> Iterator[Curve]:
    """See ``Selection.curves``."""
    selected.compiler.conditions.query = label
    subject = selected.compiler.conditions.subject(Name(label, None, 0))
    selected.hint()
    return (
        curve
        for piece in selected.packed_pieces([subject.label.name], all_predictions=False)
        for curve in _curves_in(piece.id, subject.label, fields_of(piece, subject))
    )


def _curves_in(piece: str, label: Label, fields: list[Field]) -> Iterator[Curve]:
    """Each packed curve, and one for each annotator's other timed numbers."""
    loose: dict[str, list[Field]] = {}
    for own in fields:
        if isinstance(own, PackedCurve):
            yield _curve(piece, own, own.frames)
        elif own.span and amount(label, own.value):
            loose.setdefault(rater(own), []).append(own)
    for track in loose.values():
        yield _curve(piece, track[0], _frames(label, sorted(track, key=lambda f: f.span or ())))


def _frames(label: Label, track: list[Field]) -> Frames:
    import numpy as np

    from musicdb.labels.frames import Frames

    frames = Frames.of_fields(track)
    are_points = np.array([*map(is_point, track[:-1]), False])
    frames.ends[are_points] = frames.starts[1:][are_points[:-1]]
    amounts = (amount(label, own.value) for own in track)
    return frames.with_numbers(np.array([found and found.number for found in amounts], float))


def _curve(piece: str, like: Field, frames: Frames) -> Curve:
    who = like.opinion or like.annotator
    return Curve(piece, like.label, who, like.origin, *frames.arrays(), float(frames.ends[-1]))
