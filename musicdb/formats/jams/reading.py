"""JAMS files, plain or gzipped, in the present layout and the one from before JAMS 0.2.

Reading does not validate, because published files break the schema. What our own files have in
their sandboxes under ``musicdb`` is read back.
"""

from __future__ import annotations

import gzip
import io
import math
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from operator import itemgetter
from types import NoneType
from typing import Any

from musicdb import limits
from musicdb.annotations.field import ANNOTATED, MARK, Field, quick_field
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.spans import Span
from musicdb.annotations.syntax import parse_field
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError
from musicdb.formats.curves import UNVOICED, curve_of
from musicdb.formats.document import Document, Record, check_size
from musicdb.formats.fields import (
    as_label,
    make_field,
    numbered_annotators,
    one_line,
    usual_name,
)
from musicdb.formats.jams.provenance import remember
from musicdb.formats.jams_namespaces import label_of, value_in
from musicdb.formats.numeric import hop_of, is_far
from musicdb.formats.tables.trees import as_dict, as_list, json_text, load_json
from musicdb.formats.text import decode
from musicdb.labels.kinds import may_be_curve

METADATA = {"artist": "Artist", "title": "Title", "release": "Album", "duration": "Length"}
_OF_OBSERVATION = itemgetter("time", "duration", "value", "confidence")
_OF_CONTOUR = itemgetter("index", "frequency", "voiced")
_MANY = 200
_EDGE = 1.0
"""Seconds by which an annotation may fall short of its piece, and still be of all of it."""


def recognise(document: Document) -> bool:
    if document.name.lower().endswith((".jams", ".jamz", ".jams.gz")):
        return True
    return document.start == "{" and '"file_metadata"' in document.decoded.text


def read(document: Document) -> list[Record]:
    jam = load_json(_text(document))
    if not isinstance(jam, dict) or not jam.keys() & {"annotations", "file_metadata"}:
        raise FormatError("this is not JAMS: it has no annotations and no file_metadata")
    annotations = [pair for pair in _annotations(jam) if not _ours(pair[1]).get("whole")]
    chosen = len({space for space, _ in annotations}) == 1 and document.options.get("label")
    if not chosen:
        document.unused.add("label")
    labels = [_label(space, annotation, chosen) for space, annotation in annotations]
    annotators = _annotators(document, labels, [_annotator(own) for _, own in annotations])
    fields = _whole_piece(jam)
    for space, annotation in _annotations(jam):
        if _ours(annotation).get("whole"):
            fields = _as_edited(fields, space, annotation)
    stated = as_dict(jam.get("file_metadata")).get("duration")
    document.options["namespaces"] = []
    for label, (space, annotation), annotator in zip(labels, annotations, annotators, strict=True):
        if "namespace" in annotation:
            who = make_field(label, "", annotator=annotator).annotator
            remember(document.options, label, who, annotation)
        lines, first = as_list(_ours(annotation).get("lines")), len(fields)
        observations = _observations(annotation)
        if document.keeps_curves and space.startswith("pitch") and not lines:
            like = make_field(label, "", annotator=annotator)
            if curve := _pitch_curve(like, observations):
                fields, observations = fields + curve, []
        if not lines and (plain := _plain_fields(label, annotator, observations)):
            fields, observations = fields + plain, []
        for number, observation in enumerate(observations, 1):
            try:
                field = read_observation(label, annotator, observation)
                fields.append(
                    _restored(field, space, lines[number - 1]) if number <= len(lines) else field
                )
            except FormatError as error:
                document.fault(f"{one_line(space)}, observation {number}: {error}")
        if "namespace" in annotation:
            spans = _coverage(annotation, fields[first:], stated)
            fields += [make_field(label, ANNOTATED, span, annotator=annotator) for span in spans]
    last = max((field.end or 0 for field in fields), default=0)
    if isinstance(stated, float) and last > stated + 1 and not _ours(jam):
        fields = [field for field in fields if field.label != "Length"]
        if "tracks" not in document.options:
            fields = _in_seconds(document, fields, stated, last)
    return [Record(fields)]


def _in_seconds(
    document: Document, fields: list[Field], duration: float, last: float
) -> list[Field]:
    """Where the duration is far too short, the labels that end with it are in its unit."""
    ends: dict[str, float] = {}
    for field in fields:
        ends[field.label] = max(ends.get(field.label, 0), field.end or 0)
    doubted = [label for label in ends if ends[label] == duration > 0 and is_far(last, duration)]
    if doubted:
        cause = (
            f"left out {', '.join(doubted)}, which ends with the duration long before the other "
        )
        cause += "labels do, and so is in another unit; to read it, add to its rule in a layout:"
        lines = ["[[files.tracks]]", f'path = "{doubted[0]}"', 'unit = "bars"']
        document.notes.append("\n    ".join([cause, *lines]))
    else:
        document.notes.append(
            f"its duration, {duration:g} s, is left out: it has labels to {last:g} s"
        )
    return [field for field in fields if field.label not in doubted]


def _plain_fields(label: str, annotator: str, observations: list[Any]) -> list[Field]:
    """What ``read_observation`` gives, many times as fast, if all have a time and a plain value.

    Nothing if any is of another sort, or at fault.
    """
    try:
        times, lengths, values, sure = zip(*map(_OF_OBSERVATION, observations), strict=True)
    except (KeyError, TypeError, ValueError):
        return []
    kinds, numbers = {*map(type, values)} - {NoneType}, times + lengths
    is_plain = (
        {*map(len, observations)} == {4}
        and (kinds <= {float} or kinds == {str})
        and {*map(type, sure)} <= {float, NoneType}
        and {*map(type, numbers)} == {float}
    )
    if not (is_plain and min(numbers) >= 0 and max(numbers) <= limits.SECONDS / 2):
        return []
    one = cache(
        lambda value, sure: read_observation(label, annotator, {"value": value, "confidence": sure})
    )
    fields = []
    for time, length, like in zip(times, lengths, map(one, values, sure), strict=True):
        start = _rounded(time)
        end = _rounded(time + length) if length else start
        fields.append(
            quick_field(
                like.label,
                like.value,
                start,
                end,
                None,
                like.annotator,
                like.confidence,
                like.quoted_parts,
            )
        )
    return fields


def _rounded(time: float) -> float:
    """To the nanosecond. Most times are so already, which is quicker to tell."""
    near = round(time * 1e9) / 1e9
    return near if near == time else round(time, 9)


def _pitch_curve(like: Field, observations: list[Any]) -> list[Field]:
    """One contour of plain points, packed without a field for each. Nothing if it is any other."""
    if len(observations) < _MANY or not may_be_curve(describe(like.label)):
        return []
    import numpy as np

    from musicdb.labels.frames import Frames

    try:
        times, lengths, values, sure = zip(*map(_OF_OBSERVATION, observations), strict=True)
        if isinstance(values[0], dict):
            indexes, numbers, voiced = zip(*map(_OF_CONTOUR, values), strict=True)
            if len({*indexes}) > 1 or {*map(len, values)} != {3}:
                return []
            first = observations[voiced.index(True)]
            like = replace(like, comment=read_observation(like.label, "", first).comment)
            values = tuple(
                n if is_voiced else 0.0 for n, is_voiced in zip(numbers, voiced, strict=True)
            )
        texts = np.array([b"%.15g" % value for value in values])
        starts, confidences = np.array(times, float).round(9), np.array(sure, float)
    except (KeyError, TypeError, ValueError):
        return []
    is_in_order = starts[0] >= 0 and starts[-1] <= limits.SECONDS and (np.diff(starts) > 0).all()
    if any(lengths) or not is_in_order or (hop := hop_of(starts.tolist())) is None:
        return []
    graded = None if np.isnan(confidences).all() else confidences
    frames = Frames(starts, starts, texts, starts >= 0, np.zeros(len(starts), int), graded)
    return curve_of(like, frames.until_next(starts, hop))


def _coverage(annotation: dict[str, Any], fields: list[Field], length: Any) -> list[Span | None]:
    """The time that was annotated, if that is a part of the piece or nothing was found in it."""
    if listed := as_list(_ours(annotation).get("coverage")):
        return [parse_field(json_text(line)).span for line in listed]
    start, seconds = (parse_number(json_text(annotation.get(key))) for key in ("time", "duration"))
    start, last = start or 0.0, length if isinstance(length, float) else math.inf
    end = round(start + seconds, 9) if seconds else last
    is_part = start > _EDGE or end < last - _EDGE < math.inf
    is_kept = is_part and all(
        start - _EDGE <= (f.start or 0.0) <= (f.end or 0.0) <= end + _EDGE for f in fields
    )
    if is_kept and 0 <= start < end <= limits.SECONDS:
        return [(start, end)]
    return [] if _observations(annotation) else [None]


def _text(document: Document) -> str:
    check_size(len(document.data), limits.PIECE_FILE_BYTES)
    if document.data[:2] != b"\x1f\x8b":
        return "\n".join(document.lines)
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(document.data)).read(limits.PIECE_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise FormatError("the gzip archive is damaged") from None
    check_size(len(data), limits.PIECE_FILE_BYTES, "unpacked, the file")
    return decode(data, document.options.get("encoding")).text


def _ours(holder: dict[str, Any]) -> dict[str, Any]:
    return as_dict(as_dict(holder.get("sandbox")).get("musicdb"))


def _annotations(jam: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each annotation with its namespace. The old layout has a list for each task."""
    for key, listed in jam.items():
        for annotation in map(as_dict, as_list(listed)):
            yield json_text(annotation.get("namespace")) or key, annotation


def _label(namespace: str, annotation: dict[str, Any], chosen: Any) -> str:
    return as_label(json_text(_ours(annotation).get("label")) or chosen or label_of(namespace))


def _annotator(annotation: dict[str, Any]) -> str:
    who = as_dict(annotation.get("annotation_metadata")).get("annotator")
    if isinstance(who, dict):
        who = next(filter(None, map(who.get, ("name", "id", "email"))), None)
    return json_text(who)


def _annotators(document: Document, labels: list[str], names: list[str]) -> list[str]:
    """Those that would be taken for one another are numbered."""
    tracks = [*zip(labels, names, strict=True)]
    numbered = sorted({label for (label, _), count in Counter(tracks).items() if count > 1})
    if numbered and "tracks" not in document.options:
        document.notes.append(
            f"it has several annotations of {', '.join(numbered)} by one or no name, which are "
            "numbered and count as opinions; if they are parts of one, or different kinds, give "
            f'a layout\'s [[files.tracks]] with path = "{numbered[0]}" or "{numbered[0]}@NAME"'
        )
    return numbered_annotators(tracks)


def _observations(annotation: dict[str, Any]) -> list[Any]:
    data = annotation.get("data")
    if not isinstance(data, dict):
        return as_list(data)
    dense = {key: as_list(data.get(key)) for key in ("time", "duration", "value", "confidence")}
    return [
        {key: values[at] for key, values in dense.items() if at < len(values)}
        for at in range(len(dense["time"]))
    ]


def read_observation(label: str, annotator: str, observation: Any) -> Field:
    if not isinstance(observation, dict):
        raise FormatError("it is not an object")

    def number(key: str) -> float | None:
        value = observation.get(key)
        value = value.get("value") if isinstance(value, dict) else value
        return value if isinstance(value, float) else parse_number(json_text(value))

    start = number("time" if "time" in observation else "start")
    if start is None and observation.keys() & {"time", "start"}:
        raise FormatError("its time is no number")
    span = None
    if start is not None:
        end = start + (number("duration") or 0) if number("end") is None else number("end")
        span = round(start, 9), round(end or 0, 9)
    value, confidence = observation.get("value"), number("confidence")
    if isinstance(old := observation.get("label"), dict):
        value, confidence = old.get("value"), parse_number(json_text(old.get("confidence")))
    comment = None
    if isinstance(value, dict):
        if "level" in value:
            label = f"{label} level {json_text(value['level'])}"
        if main := next((key for key in ("label", "position", "frequency") if key in value), None):
            rest = {key: item for key, item in value.items() if key not in (main, "level")}
            is_unvoiced = value.get("voiced") is False
            if is_unvoiced and value[main]:
                rest[main] = value[main]
            value, comment = UNVOICED if is_unvoiced else value[main], json_text(rest)
    text = MARK if value is None or (label == "Onset" and not value) else json_text(value)
    return make_field(
        label, text, span, comment=comment, annotator=annotator, confidence=confidence
    )


def observation_of(namespace: str, field: Field, duration: float) -> dict[str, Any]:
    """A field as the namespace would hold it. A tempo must have a confidence."""
    start, end = field.span or (0.0, duration)
    is_sure = namespace == "tempo" and field.confidence is None
    return {
        "time": start,
        "duration": round(end - start, 12),
        "value": value_in(namespace, field),
        "confidence": 1.0 if is_sure else field.confidence,
    }


def _as_read(field: Field, namespace: str, label: str) -> Field:
    return read_observation(label, "", observation_of(namespace, field, 0))


def _restored(field: Field, namespace: str, line: Any) -> Field:
    """The spelling and comment that we wrote beside an observation, if it is still the same one."""
    written = parse_field(one_line(line)) if isinstance(line, str) else None
    if written is None or (read := _as_read(written, namespace, field.label)).value != field.value:
        return field
    return replace(
        field,
        value=written.value,
        comment=written.comment,
        quoted_parts=written.quoted_parts,
        confidence=(written if read.confidence == field.confidence else field).confidence,
    )


def _as_edited(fields: list[Field], namespace: str, annotation: dict[str, Any]) -> list[Field]:
    """The whole-piece fields, with any change that another tool made to their annotation."""
    label = _label(namespace, annotation, None)
    annotator = _annotator(annotation)
    old = [f for f in fields if f.label == label and (f.annotator or "") == annotator]
    new = [read_observation(label, annotator, item) for item in _observations(annotation)]
    if [_as_read(f, namespace, label).value for f in old] == [f.value for f in new]:
        return fields
    return [f for f in fields if f not in old] + [replace(f, start=None, end=None) for f in new]


def _whole_piece(jam: dict[str, Any]) -> list[Field]:
    metadata = as_dict(jam.get("file_metadata"))
    if "fields" in _ours(jam):
        fields = [parse_field(json_text(line)) for line in as_list(_ours(jam)["fields"])]
        for key in ("artist", "title", "release"):  # another tool may have changed them
            old = next((field for field in fields if field.label == METADATA[key]), None)
            if (text := json_text(metadata.get(key))) and text != one_line(
                old.value if old else ""
            ):
                fields = [*(f for f in fields if f is not old), make_field(METADATA[key], text)]
        return fields
    pairs = [(label, metadata.get(key)) for key, label in METADATA.items()]
    for key, value in {
        **as_dict(metadata.get("identifiers")),
        **as_dict(jam.get("sandbox")),
    }.items():
        if not isinstance(value, dict):
            pairs.append((usual_name(one_line(key)) or key, value))
    return [make_field(label, text) for label, value in pairs if (text := json_text(value))]
