"""Label Studio's exports of audio projects: JSON, JSON-MIN, CSV and TSV.

Only what people submitted is read: no predictions, drafts or skipped tasks.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import unquote

from musicdb.annotations.field import ANNOTATED, MARK, Field
from musicdb.annotations.numbers import parse_time
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, NoLabels, Record
from musicdb.formats.fields import make_field
from musicdb.formats.spreadsheets.columns import names_audio
from musicdb.formats.tables.trees import as_list, json_text, load_json, objects_in
from musicdb.formats.timed import label_of_values
from musicdb.formats.tools.delimited import Header, named_cells
from musicdb.formats.tools.media import name_of, path_of
from musicdb.formats.tools.tiers import label_of, tell_labels

_FLAT = ("annotation_id", "annotator", "lead_time")
_BOOKKEEPING = {*_FLAT, *"id created_at updated_at agreement history was_cancelled".split()}
_HEADER = Header(_FLAT, (*_BOOKKEEPING, "audio"))
_VALUES = ("labels", "choices", "taxonomy", "text", "rating", "number", "datetime")
_UNNAMED = ("label", "labels", "tag", "tags", "region", "regions")
_JSON = re.compile(r'\[?\{\s*"|\[\s*["\]]')
UPLOADED = "{upload}"
"""As ``audio``, it says that the recordings have the names that uploading gave them."""
_UPLOAD = re.compile(r"(?:^|/)upload/(?:[0-9]+/)?([^/]+)$")
_UPLOAD_PREFIX = re.compile(r"^[0-9a-f]{8}-(?=.)")
_LOCAL = re.compile(r"/data/(?:local-files/|[^/?]*)\?d=([^&]*)")

_NOT_OF_AUDIO = {"startOffset", "globalOffsets", "instant", "x", "points", "sequence", "ranges"}
"""Keys of the regions of hypertext, paragraphs, time series, images and video."""


class _Answer(NamedTuple):
    """A value that a ``control`` was given. Only JSON names the ``target`` that it is about."""

    control: str
    value: Any
    target: str = ""


_Answers = list[_Answer]


@dataclass(slots=True)
class _Task:
    """``place`` says where it is in the file. Each annotation has its annotator."""

    place: str
    line: int | None
    data: dict[str, Any]
    annotations: list[tuple[str, _Answers]] = field(default_factory=list)
    predictions: int = 0


def recognise(document: Document) -> bool:
    if _HEADER.is_in(document):
        return True
    if document.start not in ("[", "{") or document.ending == ".jsonl":
        return False
    text = document.decoded.text
    return any(
        all(f'"{key}"' in text for key in keys)
        for keys in (_FLAT, ("from_name", "to_name", "result", "data"))
    )


def read(document: Document) -> list[Record]:
    tasks = list(_json_tasks(document) if document.start in ("[", "{") else _csv_tasks(document))
    _keep_regions_of_audio(document, tasks)
    located = list(_by_recording(document, tasks))
    if not any(location for *_, location in located) and not document.problems:
        raise NoLabels("Label Studio export with no audio")
    files = _Files(document, [location for *_, location in located])
    regions = _region_label(document, [task for task, *_ in located])
    records: dict[str, Record] = {}
    turns = Counter[tuple[str, str]]()
    submitted: list[tuple[list[Field], str, str, int | None]] = []
    asked: dict[str, dict[str, None]] = defaultdict(dict)
    for task, key, location in located:
        name, path = files.of(location)
        if not name:
            document.fault(f"{task.place} names no audio", task.line)
            continue
        fields = records.setdefault(name, Record([], name, path)).fields
        data = ((label_of(k), json_text(v)) for k, v in task.data.items() if k != key)
        fields += [f for pair in data if (f := make_field(*pair)).value and f not in fields]
        for who, answers in task.annotations:
            turns[name, who] += 1
            annotator = f"{who} ({turns[name, who]})" if turns[name, who] > 1 else who
            submitted += [(fields, key, annotator, task.line)] * bool(who)
            for control, value, _ in answers:
                try:
                    made = _fields(control, value, regions, annotator, task.line)
                    fields += made
                    asked[key].update((f.label, None) for f in made if f.annotator)
                except FormatError as error:
                    document.fault(f"{task.place}, {control[:40]!r}: {error}", task.line)
    if predictions := sum(task.predictions for task in tasks):
        document.notes.append(f"left out {predictions:,} prediction(s), which no person made")
    answered = [field for record in records.values() for field in record.fields if field.annotator]
    tell_labels(document, answered)
    # Whoever submits a task has been asked all of the project's questions about its recording.
    for fields, key, annotator, line in submitted:
        blanks = [make_field(x, ANNOTATED, annotator=annotator, line=line) for x in asked[key]]
        given = {(field.label, field.annotator) for field in fields}
        fields += [blank for blank in blanks if (blank.label, blank.annotator) not in given]
    return list(records.values())


def _json_tasks(document: Document) -> Iterator[_Task]:
    content = load_json("\n".join(document.lines), as_text=True)
    for number, item in enumerate(content if isinstance(content, list) else [content], 1):
        if not isinstance(item, dict):
            document.fault(f"item {number} is no task")
            continue
        if isinstance(item.get("task"), dict):  # cloud storage has a file for each annotation
            item = {**item["task"], "annotations": [item]}
        place = f"task {json_text(item.get('id'))[:40] or number}"
        if isinstance(item.get("data"), dict):
            yield _whole_task(place, item)
        else:
            yield _flat_task(place, None, item, _data_keys(list(item)))


def _data_keys(keys: list[str]) -> set[str]:
    """JSON-MIN has a task's data, its id, the answers and the annotator, in that order."""
    if "id" in keys and "annotator" in keys[keys.index("id") :]:
        return set(keys[: keys.index("id")])
    return _texts_among(keys)


def _texts_among(keys: list[str]) -> set[str]:
    """Artist, title and their like are given with a task, and are nobody's answer."""
    return {key for key in keys if describe(label_of(key)).kind == "text"}


def _whole_task(place: str, item: dict[str, Any]) -> _Task:
    task = _Task(place, None, item["data"], predictions=len(as_list(item.get("predictions"))))
    for annotation in objects_in(item.get("annotations") or item.get("completions")):
        if not (annotation.get("was_cancelled") or annotation.get("skipped")):
            who = annotation.get("completed_by")
            who = who.get("email") or who.get("id") if isinstance(who, dict) else who
            results = objects_in(annotation.get("result"))
            answers = [
                _Answer(json_text(r.get("from_name")), r["value"], json_text(r.get("to_name")))
                for r in results
                if "value" in r
            ]
            task.annotations.append((json_text(who), answers))
    return task


def _csv_tasks(document: Document) -> Iterator[_Task]:
    header, rows = _HEADER.split(document)
    data = _texts_among(header)
    for line, cells in named_cells(document, header, rows):
        item: dict[str, Any] = {}
        try:
            for name, cell in cells.items():
                item[name] = load_json(cell, as_text=True) if _JSON.match(cell) else cell
        except FormatError as error:
            document.fault_at(line, f"in the column {name[:40]!r}, {error}")
        else:
            yield _flat_task("the row", line, item, data)


def _flat_task(place: str, line: int | None, item: dict[str, Any], data: set[str]) -> _Task:
    """One annotation beside its task's data, of which ``data`` has the keys that are known."""
    kept = {key: value for key, value in item.items() if key not in _BOOKKEEPING}
    audio = _recordings(kept)
    is_annotated = bool(item.get("annotation_id") or item.get("annotator"))
    task = _Task(place, line, {})
    answers: _Answers = []
    for key, value in kept.items():
        is_region = any("start" in part for part in objects_in(value))
        if not is_region and (key in data or key in audio or not is_annotated):
            task.data[key] = value
        else:
            answers += [_Answer(key, v) for v in (value if isinstance(value, list) else [value])]
    task.annotations.append((json_text(item.get("annotator")), answers))
    return task


def _recordings(data: dict[str, Any], targets: Container[str] = ()) -> dict[str, str]:
    """The locations of a task's audio by their keys, ``audio`` first.

    A bare file name beside a location, or the same file again, only describes the recording.
    """
    texts = {key: value for key, value in data.items() if isinstance(value, str) and value}
    found: dict[str, str] = {}
    for key in sorted(texts, key=lambda key: key != "audio"):
        text, first = texts[key], next(iter(found.values()), None)
        if key == "audio" or names_audio(path_of(text).partition("&")[0]):
            is_remark = first and (
                first.endswith(text) or text.endswith(first) or ("/" in first and "/" not in text)
            )
            if key in targets or not is_remark:
                found[key] = text
    return found


def _by_recording(document: Document, tasks: list[_Task]) -> Iterator[tuple[_Task, str, str]]:
    """A task for each recording, with the answers about it, and its key and location."""
    targets = {a.target for task in tasks for _, answers in task.annotations for a in answers}
    unplaced = 0
    for task in tasks:
        recordings = _recordings(task.data, targets)
        if len(recordings) < 2:
            yield task, *next(iter(recordings.items()), ("", ""))
            continue
        unplaced += sum(
            bool(a.value) and a.target not in recordings for _, own in task.annotations for a in own
        )
        keys = [key for key in recordings if key in targets] or [*recordings]
        data = {key: value for key, value in task.data.items() if key not in keys}
        for key in keys:
            about = [(who, [a for a in own if a.target == key]) for who, own in task.annotations]
            yield _Task(task.place, task.line, data, about), key, recordings[key]
    if unplaced:
        document.notes.append(
            f"left out {unplaced:,} answer(s) that do not say which of a task's recordings they "
            "are about; export as JSON, with each Audio tag named as its key in the task's data"
        )


def _keep_regions_of_audio(document: Document, tasks: list[_Task]) -> None:
    """Regions of a task's text, image or table are not measured in seconds."""
    left_out = 0
    for task in tasks:
        answers = [answer for _, own in task.annotations for answer in own]
        others = {a.target for a in answers if a.target and _is_of_other_data(a.value)}
        others |= task.data.keys()
        others -= _recordings(task.data, others).keys()
        for _, own in task.annotations:
            kept = [
                a
                for a in own
                if not (_is_of_other_data(a.value) or (_is_region(a.value) and a.target in others))
            ]
            left_out += len(own) - len(kept)
            own[:] = kept
    if left_out:
        document.notes.append(
            f"left out {left_out:,} region(s) of text or other data, not of audio"
        )


def _is_region(value: Any) -> bool:
    return isinstance(value, dict) and "start" in value


def _is_of_other_data(value: Any) -> bool:
    """A span of text counts characters, and quotes them. What is typed of a region is a list."""
    if not isinstance(value, dict) or "channel" in value:
        return False
    is_counted = all(json_text(value.get(key)).isdigit() for key in ("start", "end"))
    return bool(value.keys() & _NOT_OF_AUDIO) or (is_counted and isinstance(value.get("text"), str))


def names_uploads(document: Document, stems: Iterable[str]) -> bool:
    """Whether any of these recordings has kept the name that it got as an upload."""
    return any(_UPLOAD_PREFIX.match(stem) and stem in document.decoded.text for stem in stems)


class _Files:
    """Finds the user's audio again from what Label Studio calls it.

    An upload gets eight random digits before its name, which also loses its spaces and punctuation.
    """

    def __init__(self, document: Document, locations: list[str]) -> None:
        self._document = document
        uploads = {found[1] for place in locations if (found := _UPLOAD.search(path_of(place)))}
        self._originals = Counter(_UPLOAD_PREFIX.sub("", name) for name in uploads)
        if repeated := [name for name, count in self._originals.items() if count > 1]:
            document.notes.append(
                f"{len(repeated):,} name(s), such as {min(repeated)!r}, were uploaded more than "
                "once, and keep their prefixes"
            )

    def of(self, location: str) -> tuple[str, str]:
        """The piece's name, and the path of its audio."""
        local = _LOCAL.search(location)
        path = path_of(unquote(local[1]) if local else location)
        if local or not (upload := _UPLOAD.search(path)):
            return name_of(self._document, path), path
        stored, original = upload[1], _UPLOAD_PREFIX.sub("", upload[1])
        if self._originals[original] > 1:
            original = stored
        file = stored if self._document.options.get("audio") == UPLOADED else original
        return name_of(self._document, original), unquote(file)


def _region_label(document: Document, tasks: list[_Task]) -> str:
    """The label of regions whose control has one of the templates' names, which say nothing."""
    values = (
        text
        for task in tasks
        for _, answers in task.annotations
        for control, value, _ in answers
        if control.lower() in _UNNAMED
        for text in _texts(value)
    )
    return document.options.get("label") or label_of_values(values, "Segment")


def _fields(
    control: str, value: Any, regions: str, annotator: str, line: int | None
) -> list[Field]:
    label, span = label_of(control), None
    if _is_region(value):
        start, end = (parse_time(json_text(value.get(key))) for key in ("start", "end"))
        span = round(start, 9), round(end, 9)
        label = regions if control.lower() in _UNNAMED else label
    texts = _texts(value) or [MARK] * bool(span)
    return [make_field(label, text, span, annotator=annotator, line=line) for text in texts]


def _texts(value: Any) -> list[str]:
    """A taxonomy's choice is a path, whose levels become parts."""
    if isinstance(value, dict):
        value = next((value[key] for key in _VALUES if key in value), None)
    items = value if isinstance(value, list) else [value]
    texts = ("; ".join(map(json_text, i)) if isinstance(i, list) else json_text(i) for i in items)
    return list(filter(None, texts))


FORMAT = Format(
    "label-studio", "Label Studio export", "timed", recognise, read, ("encoding", "label", "audio")
)
