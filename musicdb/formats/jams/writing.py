"""Write valid JAMS. What it has no place for goes into sandboxes under ``musicdb``."""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from musicdb.annotations.field import ANNOTATED, Field
from musicdb.annotations.spans import unite
from musicdb.annotations.syntax import render_field
from musicdb.formats.document import Document, Written
from musicdb.formats.jams.provenance import Provenance
from musicdb.formats.jams.reading import METADATA, observation_of, read_observation
from musicdb.formats.jams_namespaces import LEVEL, is_valid, open_namespace, usual_namespace

_ANNOTATED = ("Genre", "Key", "Tempo")
"""The whole-piece labels that other tools expect as annotations."""


def write(pieces: Sequence[Written], document: Document) -> str:
    """The fields that had to leave their namespace are counted in the memo's ``displaced``."""
    imported = document.options.get("imported", {})
    text, document.memo["displaced"] = _render(pieces[0].annotations, pieces[0].length, imported)
    return text


def _render(
    fields: Sequence[Field], length: float | None, imported: Mapping[tuple[Any, ...], Provenance]
) -> tuple[str, Counter[str]]:
    """The file, and how many fields are not in their namespace, by ``Label (namespace)``.

    ``imported`` has the annotations that came from JAMS files, by origin, label and annotator.
    """
    tracks: dict[tuple[str, str | None, bool], list[Field]] = defaultdict(list)
    original: dict[tuple[str, str | None, bool], Provenance] = {}
    coverage: dict[tuple[str, str | None], list[Field]] = defaultdict(list)
    for field in sorted(fields, key=lambda field: field.span is None):
        if field.value == ANNOTATED:
            coverage[field.label, field.annotator].append(field)
            continue
        if field.span or field.label in _ANNOTATED:
            level = LEVEL.fullmatch(field.label)
            label = level[1] if level else field.label
            source = imported.get((field.origin, label, field.annotator))
            has_levels = source and source.namespace == "multi_segment"
            key = label if has_levels else field.label, field.annotator
            tracks[*key, not field.span].append(field)
            if source:
                original[*key, not field.span] = source
    whole = [field for field in fields if field.span is None and field.value != ANNOTATED]
    first = {field.label: field.value for field in reversed(whole)}
    duration = max([length or 0.0, *(field.end or 0.0 for field in fields)])
    annotations, displaced = [], Counter[str]()
    for track_key, track in tracks.items():
        label = track_key[0]
        track.sort(key=lambda field: field.start or 0.0)
        source = original.get(track_key)
        wanted = [*filter(None, [source and source.namespace, usual_namespace(label, track)])]
        namespace = next((n for n in wanted if _holds(n, track, duration)), open_namespace(label))
        if wanted and namespace != wanted[0]:
            displaced[f"{label} ({wanted[0]})"] += len(track)
        annotations.append(_annotation(namespace, *track_key[:2], track, duration))
        _restore(annotations[-1], source, track)
        if track[0].span:
            _cover(annotations[-1], coverage.pop(track_key[:2], []))
    for (label, annotator), covered in coverage.items():  # nothing was found there
        source = imported.get((covered[0].origin, label, annotator))
        namespace = source.namespace if source else open_namespace(label)
        annotations.append(_annotation(namespace, label, annotator, [], duration))
        _restore(annotations[-1], source, covered)
        _cover(annotations[-1], covered)
    metadata = {key: first.get(label, "") for key, label in METADATA.items()}
    jam = {
        "file_metadata": metadata
        | {"duration": duration, "identifiers": {}, "jams_version": "0.3.4"},
        "annotations": annotations,
        "sandbox": {"musicdb": {"fields": [render_field(field) for field in whole]}},
    }
    return json.dumps(jam, ensure_ascii=False, indent=1) + "\n", displaced


def _holds(namespace: str, fields: list[Field], duration: float) -> bool:
    observations = (observation_of(namespace, field, duration) for field in fields)
    return all(is_valid(namespace, o["value"], o["confidence"]) for o in observations)


def _restore(annotation: dict[str, Any], source: Provenance | None, fields: list[Field]) -> None:
    """The range that a file stated says nothing of fields that were added from elsewhere."""
    if source:
        annotation["annotation_metadata"] |= source.metadata
        if len({field.origin for field in fields}) == 1:
            annotation |= source.range


def _cover(annotation: dict[str, Any], coverage: list[Field]) -> None:
    """JAMS has one range for an annotation. Where ours are several, the sandbox lists them."""
    if spans := unite(field.span for field in coverage if field.span):
        annotation |= {"time": spans[0][0], "duration": round(spans[-1][1] - spans[0][0], 12)}
    if spans[1:]:
        annotation["sandbox"]["musicdb"]["coverage"] = [*map(render_field, coverage)]


def _annotation(
    namespace: str, label: str, annotator: str | None, fields: list[Field], duration: float
) -> dict[str, Any]:
    data = [observation_of(namespace, field, duration) for field in fields]
    ours: dict[str, Any] = {"label": label}
    if fields and fields[0].span is None:
        ours["whole"] = True
    elif any(
        _details(field) != _details(read_observation(label, "", observation))
        for field, observation in zip(fields, data, strict=True)
    ):
        ours["lines"] = [render_field(field) for field in fields]
    return {
        "namespace": namespace,
        "annotation_metadata": {"annotator": {"name": annotator} if annotator else {}},
        "time": 0.0,
        "duration": duration,
        "data": data,
        "sandbox": {"musicdb": ours},
    }


def _details(field: Field) -> tuple[object, ...]:
    return field.value, field.parts, field.comment, field.confidence
