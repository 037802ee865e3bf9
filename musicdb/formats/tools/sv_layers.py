"""What the points of each kind of Sonic Visualiser layer mean, in its XML and its CSV alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from musicdb.annotations.field import MARK, Field
from musicdb.annotations.numbers import check_interval, format_number, parse_number
from musicdb.errors import FormatError
from musicdb.formats.curves import as_frames
from musicdb.formats.document import Document
from musicdb.formats.fields import make_field, one_line
from musicdb.formats.numeric import LONGEST_HOP, is_majority
from musicdb.formats.timed import hold_until_next, label_of_values
from musicdb.formats.tools.tiers import Tier, kind_named

UNLABELLED = ("New Point", "New Region", "New Box")
POINTS = ("Onset", "Beat", "Downbeat", "Event")
_BY_UNITS = {"hz": "Pitch", "bpm": "Tempo"}


class Point(NamedTuple):
    """A box reaches from its ``value`` up by its ``extent``."""

    span: tuple[float, float]
    label: str
    value: float | None
    extent: float | None


class Layer(NamedTuple):
    """``kind`` is instant, value, note, region, text or box."""

    kind: str
    points: list[Point]
    name: str = ""
    units: str = ""


def point_of(cells: Mapping[str, str], seconds_per_unit: float) -> Point:
    """From the attributes of a ``point`` element."""
    frame, frames, value, extent = (
        parse_number(cells.get(name, default), measure=True)
        for name, default in (("frame", ""), ("duration", "0"), ("value", ""), ("extent", ""))
    )
    if frame is None or frames is None:
        raise FormatError("its time or duration is no number")
    if value is None and cells.get("value"):
        raise FormatError(f"the value {cells['value'][:40]!r} is no number")
    span = round(frame * seconds_per_unit, 9), round((frame + frames) * seconds_per_unit, 9)
    check_interval(*span)
    label = one_line(cells.get("label", ""))
    return Point(span, "" if label in UNLABELLED else label, value, extent)


def tier_of(document: Document, layer: Layer) -> Tier:
    """Notes and measurements give their values; other layers their labels, where they have any."""
    said, chosen = kind_named(layer.name), document.options.get("label")
    document.memo.setdefault("layers", []).append(layer)
    are_worded = any(p.label and parse_number(p.label, measure=True) is None for p in layer.points)
    if layer.kind == "note":
        return Tier("Note", _valued("Note", layer))
    if layer.kind == "value" and (layer.units or not are_worded):
        label = _BY_UNITS.get(layer.units.lower()) or said or layer.name or chosen or "Value"
        points = _valued(label, layer)
        are_frames = label not in POINTS and are_dense([p.span[0] for p in layer.points])
        frames = as_frames(points, packed=False) if are_frames else None
        return Tier(label, points if frames is None else frames)
    values = [point.label or _unlabelled(layer, point) for point in layer.points]
    said = said or chosen
    are_boundaries = layer.kind in ("instant", "value") and are_worded and said not in POINTS
    default = {"region": "Segment", "text": "Text", "box": "Event"}.get(layer.kind)
    default = default or ("Segment" if are_boundaries else said or "Event")
    label = kind_named(layer.name) or chosen or label_of_values(values, default)
    fields = [
        make_field(label, value, point.span, comment=_band(layer, point))
        for point, value in zip(layer.points, values, strict=True)
    ]
    return Tier(label, hold_until_next(fields) if are_boundaries else fields)


def _valued(label: str, layer: Layer) -> list[Field]:
    return [make_field(label, _number(p), p.span, comment=p.label) for p in layer.points]


def are_dense(times: Sequence[float]) -> bool:
    """Whether they are mostly as close as the frames of an analysis."""
    return is_majority(sum(b - a <= LONGEST_HOP for a, b in pairwise(times)), len(times))


def _number(point: Point) -> str:
    return MARK if point.value is None else format_number(point.value)


def _unlabelled(layer: Layer, point: Point) -> str:
    return MARK if layer.kind in ("box", "text") else _number(point)


def _band(layer: Layer, point: Point) -> str:
    if layer.kind != "box" or point.value is None or point.extent is None:
        return ""
    top = format_number(round(point.value + abs(point.extent), 6))
    return f"{format_number(point.value)} to {top} {layer.units}"
