"""JAMS files, plain or gzipped, in the present layout and the one from before JAMS 0.2.

Reading does not validate, because published files break the schema. What we write is valid. What
JAMS has no place for goes into sandboxes under ``musicdb``, from which it is read back.
"""

from __future__ import annotations

import gzip
import io
import json
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from musicdb import limits
from musicdb.annotations.field import Field
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.syntax import parse_field, render_field
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, Record, check_size
from musicdb.formats.fields import MARK, as_label, make_field, one_line, usual_label
from musicdb.formats.sheets import json_text, load_json
from musicdb.formats.text import decode

_METADATA = {"artist": "Artist", "title": "Title", "release": "Album", "duration": "Length"}
_NAMESPACES = {
    "segment_salami_upper": "Segment upper",
    "segment_salami_lower": "Segment lower",
    "multi_segment": "Segment",
    "tag_gtzan": "Genre",
    "tag_medleydb_instruments": "Instruments",
}
_FAMILIES = {"beat", "chord", "genre", "key", "lyrics", "mood", "note", "onset", "pattern"}
_FAMILIES |= {"pitch", "segment", "tag", "tempo"}

_DEGREE = r"(?:b*|#*)(?:[1-9]|1[0-3])"
_QUALITY = "maj|min|dim|aug|maj7|min7|7|dim7|hdim7|minmaj7|maj6|min6|9|maj9|min9|sus2|sus4"
_DEGREES = rf"\(\*?{_DEGREE}(?:,\*?{_DEGREE})*\)"
_HARTE = rf"N|[A-G](?:b*|#*)(?::(?:(?:{_QUALITY})(?:{_DEGREES})?|{_DEGREES}))?(?:/{_DEGREE})?"
_STRICT = {
    "Chord": ("chord", re.compile(_HARTE)),
    "Key": ("key_mode", re.compile(r"N|[A-G][b#]?(?::(?:major|minor))?")),
    "Beat": ("beat", re.compile(rf"{MARK}|0|[1-9][0-9]{{0,8}}")),
    "Onset": ("onset", re.compile(MARK)),
}
"""The namespaces that take only some values."""


def recognise(document: Document) -> bool:
    if document.name.lower().endswith((".jams", ".jamz", ".jams.gz")):
        return True
    return document.start == "{" and '"file_metadata"' in document.decoded.text


def read(document: Document) -> list[Record]:
    jam = load_json(_text(document))
    if not isinstance(jam, dict) or not jam.keys() & {"annotations", "file_metadata"}:
        raise FormatError("this is not JAMS: it has no annotations and no file_metadata")
    annotations = list(_annotations(jam))
    chosen = len({space for space, _ in annotations}) == 1 and document.options.get("label")
    labels = [_label(space, annotation, chosen) for space, annotation in annotations]
    fields = _whole_piece(jam)
    for label, (space, annotation), annotator in zip(
        labels, annotations, _annotators(labels, annotations), strict=True
    ):
        lines = _list(_ours(annotation).get("lines"))
        for number, observation in enumerate(_observations(annotation), 1):
            try:
                field = _field(label, annotator, observation)
                fields.append(
                    _restored(field, lines[number - 1]) if number <= len(lines) else field
                )
            except FormatError as error:
                document.fault(f"{one_line(space)}, observation {number}: {error}")
    stated = _dict(jam.get("file_metadata")).get("duration")
    last = max((field.end or 0 for field in fields), default=0)
    if isinstance(stated, float) and last > stated + 1 and not _ours(jam):
        document.notes.append(
            f"its duration, {stated:g} s, is left out: it has labels to {last:g} s"
        )
        fields = [field for field in fields if field.label != "Length"]
    return [Record(fields)]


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


def _dict(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _ours(holder: dict[str, Any]) -> dict[str, Any]:
    return _dict(_dict(holder.get("sandbox")).get("musicdb"))


def _annotations(jam: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each annotation with its namespace. The old layout has a list for each task."""
    for key, listed in jam.items():
        for annotation in map(_dict, _list(listed)):
            yield json_text(annotation.get("namespace")) or key, annotation


def _label(namespace: str, annotation: dict[str, Any], chosen: Any) -> str:
    family = namespace.partition("_")[0]
    usual = _NAMESPACES.get(namespace) or (family.title() if family in _FAMILIES else namespace)
    return as_label(json_text(_ours(annotation).get("label")) or chosen or usual)


def _annotators(labels: list[str], annotations: list[tuple[str, dict[str, Any]]]) -> list[str]:
    """Each annotation's annotator. Those that would be taken for one another are numbered."""
    names = []
    for _, annotation in annotations:
        who = _dict(annotation.get("annotation_metadata")).get("annotator")
        if isinstance(who, dict):
            who = next(filter(None, map(who.get, ("name", "id", "email"))), None)
        names.append(json_text(who))
    totals, seen = Counter(zip(labels, names, strict=True)), Counter[tuple[str, str]]()
    for at, key in enumerate(zip(labels, list(names), strict=True)):
        seen[key] += 1
        if totals[key] > 1:
            names[at] = f"{key[1] or 'annotator'} {seen[key]}"
    return names


def _observations(annotation: dict[str, Any]) -> list[Any]:
    data = annotation.get("data")
    if not isinstance(data, dict):
        return _list(data)
    dense = {key: _list(data.get(key)) for key in ("time", "duration", "value", "confidence")}
    return [
        {key: values[at] for key, values in dense.items() if at < len(values)}
        for at in range(len(dense["time"]))
    ]


def _field(label: str, annotator: str, observation: Any) -> Field:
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
            value, comment = (
                "unvoiced" if value.get("voiced") is False else value[main],
                json_text(rest),
            )
    text = MARK if value is None or (label == "Onset" and not value) else json_text(value)
    return make_field(
        label, text, span, comment=comment, annotator=annotator, confidence=confidence
    )


def _restored(field: Field, line: Any) -> Field:
    """The comment and quotes that we wrote beside an observation, if it is still the same one."""
    written = parse_field(one_line(line)) if isinstance(line, str) else None
    if written is None or written.value != field.value:
        return field
    return replace(field, comment=written.comment, quoted_parts=written.quoted_parts)


def _whole_piece(jam: dict[str, Any]) -> list[Field]:
    metadata = _dict(jam.get("file_metadata"))
    if "fields" in _ours(jam):
        fields = [parse_field(json_text(line)) for line in _list(_ours(jam)["fields"])]
        for key in ("artist", "title", "release"):  # another tool may have changed them
            old = next((field for field in fields if field.label == _METADATA[key]), None)
            if (text := json_text(metadata.get(key))) and text != one_line(
                old.value if old else ""
            ):
                fields = [*(f for f in fields if f is not old), make_field(_METADATA[key], text)]
        return fields
    pairs = [(label, metadata.get(key)) for key, label in _METADATA.items()]
    for key, value in {**_dict(metadata.get("identifiers")), **_dict(jam.get("sandbox"))}.items():
        if not isinstance(value, dict):
            pairs.append(((usual_label(one_line(key)) or (key,))[0], value))
    return [make_field(label, text) for label, value in pairs if (text := json_text(value))]


def render(fields: Sequence[Field], length: float | None) -> str:
    """One annotation for each label and annotator; whole-piece fields go into the sandbox."""
    whole = [field for field in fields if field.span is None]
    tracks: dict[tuple[str, str | None], list[Field]] = defaultdict(list)
    for field in fields:
        if field.span:
            tracks[field.label, field.annotator].append(field)
    first = {field.label: field.value for field in reversed(whole)}
    duration = max([length or 0.0, *(field.end or 0.0 for field in fields)])
    metadata = {key: first.get(label, "") for key, label in _METADATA.items()}
    jam = {
        "file_metadata": metadata
        | {"duration": duration, "identifiers": {}, "jams_version": "0.3.4"},
        "annotations": [_annotation(track, duration) for track in tracks.values()],
        "sandbox": {"musicdb": {"fields": [render_field(field) for field in whole]}},
    }
    return json.dumps(jam, ensure_ascii=False, indent=1) + "\n"


def _annotation(fields: list[Field], duration: float) -> dict[str, Any]:
    label, annotator = fields[0].label, fields[0].annotator
    fields = sorted(fields, key=lambda field: field.start or 0.0)
    namespace = "segment_open" if label.startswith("Segment") else "tag_open"
    if label in _STRICT and all(_STRICT[label][1].fullmatch(field.value) for field in fields):
        namespace = _STRICT[label][0]

    def value(field: Field) -> object:
        if namespace not in ("beat", "onset"):
            return field.value
        return None if field.value == MARK else int(field.value)

    ours: dict[str, Any] = {"label": label}
    if any(field.comment or field.quoted_parts for field in fields):
        ours["lines"] = [render_field(field) for field in fields]
    return {
        "namespace": namespace,
        "annotation_metadata": {"annotator": {"name": annotator} if annotator else {}},
        "time": 0.0,
        "duration": duration,
        "data": [
            {
                "time": field.start,
                "duration": round((field.end or 0.0) - (field.start or 0.0), 12),
                "value": value(field),
                "confidence": field.confidence,
            }
            for field in fields
        ],
        "sandbox": {"musicdb": ours},
    }


FORMAT = Format("jams", "JAMS file", "timed", recognise, read, ("encoding", "label"))
