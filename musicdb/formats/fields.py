"""Fields from other tools' text, and our labels for their usual names."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from musicdb.annotations.annotators import signed
from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key, loose
from musicdb.annotations.numbers import check_interval, parse_number
from musicdb.annotations.vocabulary import describe, known_labels
from musicdb.formats.text import clean

_USUAL = {
    "Tempo": "bpm tempobpm beatsperminute",
    "Recording year": "year",
    "Length": "duration songduration trackduration tracklength songlength",
    "Title": "songtitle tracktitle songname trackname",
    "Artist": "artistname performer artists trackartist artistid",
    "Album": "albumtitle albumname",
    "Genre": "genres genretop trackgenre trackgenres",
    "Composer": "composers composername trackcomposer",
}
_BY_NAME = {
    name: (label, rank)
    for label, names in _USUAL.items()
    for rank, name in enumerate(names.split(), 1)
}
_UNIT = re.compile(
    r"\s*[(\[][^()\[\]]*[)\]]$|[ _-](?:s|secs?|seconds|ms|msec|milliseconds)$", re.IGNORECASE
)
_TIME_UNIT = re.compile(
    r"[ _(\[-](?:(ms|msec|milliseconds)|min|mins|minutes)[)\]]?$", re.IGNORECASE
)
_UNPRINTABLE = re.compile("[\x00-\x08\ud800-\udfff]")


def one_line(text: str) -> str:
    text = " ".join(text.split())
    return (
        text
        if text.isascii() and text.isprintable()
        else clean(_UNPRINTABLE.sub("\ufffd", text)).strip()
    )


@lru_cache(maxsize=4096)
def as_label(name: str) -> str:
    """A column's name as a label, which cannot hold ``=`` or ``#``."""
    label = one_line(name.replace("#", " No ").replace("=", " "))
    return {"": "Label", "id": "Source id"}.get(label_key(label)) or describe(label).name


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """A column's name without case, punctuation or unit: ``Begin Time (s)`` is ``begintime``."""
    return loose(_UNIT.sub("", name[:200].strip()) or name)


def seconds_per_unit(name: str) -> float:
    unit = _TIME_UNIT.search(name)
    return 1.0 if unit is None else 0.001 if unit[1] else 60.0


def usual_label(name: str) -> tuple[str, int] | None:
    """Our label for a usual column name, and how good the match is: 0 is the label's own name."""
    if known := known_labels().get(label_key(name)):
        return known.name, 0
    if known := known_labels().get(column_key(name)):
        return known.name, 1
    return _BY_NAME.get(column_key(name))


def usual_name(name: str) -> str:
    """That label alone, or nothing."""
    return usual[0] if (usual := usual_label(name)) else ""


def column_map(options: Mapping[str, Any]) -> dict[str, str]:
    """The option ``map`` by the keys of the old names. A column that it drops is named `-`."""
    return {label_key(old): new or "-" for old, new in options.get("map", {}).items()}


def numbered_annotators(tracks: Sequence[tuple[str, str]]) -> list[str]:
    """Those of tracks with these labels and annotators, numbered where both are the same."""
    totals, seen, names = Counter(tracks), Counter[tuple[str, str]](), []
    for label, who in tracks:
        seen[label, who] += 1
        names.append(f"{who or 'annotator'} {seen[label, who]}" if totals[label, who] > 1 else who)
    return names


def annotator_name(text: str) -> str | None:
    """Another tool's name for an annotator, as an annotation file can hold it."""
    return one_line(text).replace("{", "(") or None


def read_confidence(cell: str) -> tuple[float | None, str]:
    """A number or a percentage; else, for a word such as `high`, a remark for the comment."""
    number = parse_number(cell.removesuffix("%").strip(), measure=True)
    if number is None:
        return None, cell and f"(confidence {one_line(cell)})"
    return number / 100 if cell.endswith("%") else number, ""


def as_signed(fields: list[Field], options: Mapping[str, Any]) -> list[Field]:
    """A file's fields, with the annotator that a layout or its import has given it."""
    name = options.get("annotator")
    return signed(fields, annotator_name(name)) if name else fields


def retimed(field: Field, seconds: Callable[[float], float]) -> Field:
    """With its times converted. What would fall before the start of the piece is put there."""
    if field.span is None:
        return field
    start, end = (max(0.0, round(seconds(time), 9)) for time in field.span)
    return replace(field, start=start, end=end)


def make_field(
    label: str,
    value: str,
    span: tuple[float, float] | None = None,
    *,
    comment: str | None = None,
    annotator: str | None = None,
    confidence: float | None = None,
    line: int | None = None,
) -> Field:
    """A field that an annotation file could hold. Raises ``FormatError`` for a bad interval."""
    if span:
        check_interval(*span)
    label, value = as_label(label), one_line(value)
    whole = label == "Chord" and "," in value  # C:maj(9,11) is one chord
    return Field(
        label,
        value,
        span[0] if span else None,
        span[1] if span else None,
        one_line(comment or "") or None,
        annotator_name(annotator or ""),
        confidence if confidence is not None and math.isfinite(confidence) else None,
        ((value,),) if whole else None,
        line=line,
    )
