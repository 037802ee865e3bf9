"""Apply the keys of a layout rule that mean the same in every format."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from musicdb.annotations.annotators import is_by
from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.fields import as_signed, one_line, retimed
from musicdb.formats.jams_namespaces import label_of
from musicdb.formats.timed import COUNTED_UNITS, seconds_per_time
from musicdb.labels.curves import unpacked

SKIP = "skip"
FOR_ALL = ("layout", "format", "name", "exact", "piece", "pieces", "values", "annotator", "like")
FOR_TIMES = ("tracks", "offset", "rate")


def follow_rule(kind: Format, document: Document, records: list[Record]) -> None:
    """Change what a reader has given as the file's rule and its ``tracks`` say.

    ``stated_unit`` is a layout's unit for a format whose own times should be seconds.
    """
    options = document.options
    has_paths = kind.name in ("record", "table")  # their readers have followed the tracks
    for record in records:
        for track in () if has_paths else options.get("tracks", ()):
            record.fields = _with_track(document, record.fields, track)
        if unit := options.get("stated_unit"):
            record.fields = _scaled(record.fields, options | {"time_unit": unit})
        record.fields = as_ruled(document, record.fields, options)
    if "tracks" in options and not document.memo.get("tracks"):
        document.unused.add("tracks")


def as_ruled(document: Document, fields: list[Field], rule: Mapping[str, Any]) -> list[Field]:
    """With the rule's words, annotator and offset. Times in bars or beats are noted as such."""
    fields = with_words(fields, rule)
    if offset := rule.get("offset"):
        fields = [retimed(field, lambda time: time + offset) for field in unpacked(fields)]
    if (unit := rule.get("time_unit") or rule.get("stated_unit")) in COUNTED_UNITS:
        fields = unpacked(fields)
        who = document.options.get("annotator")
        document.counted |= {(f.key, f.annotator or who): unit for f in fields if f.span}
    return fields


def with_words(fields: list[Field], rule: Mapping[str, Any]) -> list[Field]:
    """With a layout's words in place of a data set's codes, and with its annotator."""
    if words := rule.get("values"):
        fields = [
            replace(f, value=one_line(words[f.value]), quoted_parts=None) if f.value in words else f
            for f in fields
        ]
    return as_signed(fields, rule)


def _with_track(document: Document, fields: list[Field], track: Mapping[str, Any]) -> list[Field]:
    """Here a track's path is a label or the JAMS namespace that gives it, and perhaps ``@who``."""
    name, _, who = track["path"].partition("@")
    keys = {label_key(name), label_key(label_of(name))}

    def is_chosen(field: Field) -> bool:
        return label_key(field.label) in keys and (not who or is_by(field, who))

    if not (own := unpacked([*filter(is_chosen, fields)])):
        return fields
    document.memo["tracks"] = True
    changes = {"label": track["label"]} if "label" in track else {}
    changes |= {"annotator": None} if "annotator" in track else {}
    own = [replace(field, **changes) for field in own]
    own = [] if track.get("format") == SKIP else as_ruled(document, _scaled(own, track), track)
    return [field for field in fields if not is_chosen(field)] + own


def _scaled(fields: list[Field], rule: Mapping[str, Any]) -> list[Field]:
    if (per := seconds_per_time(rule)) is None and "time_unit" in rule:
        raise FormatError("its rule in the layout needs `rate`")
    return [retimed(f, lambda time: time * per) for f in unpacked(fields)] if per else fields
