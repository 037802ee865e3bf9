"""Intervals and ``Length`` against the audio and against each other."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

from musicdb.annotations.field import Field
from musicdb.annotations.measures import read_duration
from musicdb.annotations.spans import Span, intersect, total, unite
from musicdb.checking.findings import Finding, about
from musicdb.labels.curves import PackedCurve
from musicdb.store.pieces import Piece

TOLERANCE = 0.05
"""Seconds by which decoders and rounding differ."""

RELATED = frozenset({"drumson", "drumsoff", "representative", "instrumentrep", "length"})
"""The keys of the labels that are held against each other."""


def check_times(piece: Piece, audio_seconds: float | None) -> Iterator[Finding]:
    past = list(_past_the_end(piece, audio_seconds))
    yield from past
    for field in piece.fields("Length") if audio_seconds is not None else ():
        stated = read_duration(field.value)
        if (
            stated is not None
            and audio_seconds is not None
            and abs(stated - audio_seconds) >= 1 + TOLERANCE
        ):
            # Labels far past the audio suggest that the audio is cut short, not the Length wrong.
            safe = all(finding.repair for finding in past)
            right = replace(field, value=str(math.floor(audio_seconds)))
            message = f"Length is {field.value}, but the audio lasts {audio_seconds:.2f} s"
            yield about(piece, field, "length", message, repair=(field, right) if safe else None)
    yield from _drums(piece)
    if representative := _covered(piece, "Representative"):
        for field in piece.fields("InstrumentRep"):
            if field.span and total([field.span]) - _shared(field.span, representative) > TOLERANCE:
                yield about(
                    piece, field, "outside", f"{_named(field)} is not within Representative"
                )


def _past_the_end(piece: Piece, audio_seconds: float | None) -> Iterator[Finding]:
    """Without audio, a second is allowed for, as ``Length`` is rounded down."""
    end = piece.length if audio_seconds is None else audio_seconds
    slack, what = (1.0, "the Length") if audio_seconds is None else (TOLERANCE, "the audio")
    for field in piece.annotations:
        if end is not None and field.span and field.span[1] > end + slack:
            clipped = replace(field, end=math.floor(end * 1000) / 1000)
            safe = (
                audio_seconds is not None
                and not isinstance(field, PackedCurve)
                and field.span[1] <= end + 1
                and field.span[0] < end - 0.001
            )
            message = f"{_named(field)} ends after {what}, at {end:g} s"
            yield about(
                piece, field, "interval", message, repair=(field, clipped) if safe else None
            )


def _drums(piece: Piece) -> Iterator[Finding]:
    for annotator in {field.annotator for field in piece.fields("DrumsOff")}:
        own = replace(
            piece, annotations=tuple(f for f in piece.annotations if f.annotator == annotator)
        )
        on = _covered(own, "DrumsOn")
        for field in own.fields("DrumsOff"):
            shared = _shared(field.span or (0.0, piece.length or math.inf), on)
            if shared > 0.001:
                yield about(
                    piece, field, "overlap", f"{_named(field)} overlaps DrumsOn for {shared:g} s"
                )


def _covered(piece: Piece, label: str) -> list[Span]:
    return unite(field.span or (0.0, piece.length or math.inf) for field in piece.fields(label))


def _shared(span: Span, spans: list[Span]) -> float:
    first, last = (bisect_right(spans, (time, math.inf)) for time in span)
    return total(intersect([span], spans[max(0, first - 1) : last]))


def _named(field: Field) -> str:
    return f"{field.label} @ {field.start:g} - {field.end:g}" if field.span else field.label
