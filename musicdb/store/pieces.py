"""Read pieces with their fields."""

from __future__ import annotations

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from musicdb.annotations.field import Field
from musicdb.annotations.syntax import render_field
from musicdb.annotations.vocabulary import family
from musicdb.arguments import checked
from musicdb.errors import ArgumentError, AudioError, UsageError
from musicdb.store.database import Store
from musicdb.store.values import decode_parts

if TYPE_CHECKING:
    import numpy as np

PREDICTED = "Predicted."
MODEL = "model:"
"""Starts the origin of a prediction, and the annotator of one that was accepted."""

EDIT = "edit"
"""The origin of a field that is in no file yet."""

FIELD_ORDER = """CASE coalesce(s.format, 'ann') WHEN 'ann' THEN 0 WHEN 'audio' THEN 2 ELSE 1 END,
    iif(s.format != 'ann', s.id, 0), f.line NULLS LAST, f.id"""
"""Annotation files and edits first, tags last; within a file, its own order."""

_BATCH = 200


@dataclass(frozen=True, slots=True)
class Piece:
    """A piece of music: its id, its audio file if it has one, and what is known of it.

    ``length`` is in seconds: the audio's, else ``Length``, else the last interval's end.
    """

    id: str
    audio: Path | None
    length: float | None
    annotations: tuple[Field, ...]
    predictions: tuple[Field, ...] = ()
    row: int = field(default=0, repr=False, compare=False)

    @property
    def revision(self) -> str:
        """A text that changes whenever the piece's annotations do."""
        lines = sorted(map(render_field, self.annotations))
        return hashlib.blake2b("\n".join(lines).encode(), digest_size=8).hexdigest()

    def fields(self, label: str) -> list[Field]:
        """The fields with this label. ``Predicted.Genre`` gives saved predictions."""
        if not isinstance(label, str):
            raise ArgumentError(f"label is a text, not {label!r}")
        pool = self.annotations
        if label[: len(PREDICTED)].lower() == PREDICTED.lower():
            pool, label = self.predictions, label[len(PREDICTED) :]
        return [f for key in family(label) for f in pool if f.key == key]

    def value(self, label: str) -> str | None:
        """The first value of a label, or None."""
        return next((f.value for f in self.fields(label)), None)

    @checked
    def samples(
        self,
        start: float = 0.0,
        end: float | None = None,
        *,
        rate: int | None = None,
        mono: bool = True,
    ) -> tuple[np.ndarray, int]:
        """The audio from ``start`` to ``end`` seconds, and its rate in Hz, by default the file's.

        The samples are float32, ``(frames,)`` if ``mono`` and else ``(channels, frames)``.
        """
        return samples_of(self.id, self.audio, start, end, rate, mono)

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "audio": str(self.audio) if self.audio else None,
            "length": self.length,
            "annotations": [f.to_json() for f in self.annotations],
            "predictions": [f.to_json() for f in self.predictions],
        }


def samples_of(
    name: str, audio: Path | None, start: float, end: float | None, rate: int | None, mono: bool
) -> tuple[np.ndarray, int]:
    from musicdb.audio.decode import read
    from musicdb.audio.shape import Shape, apply, as_array

    shape = Shape(rate, mono)
    if end is not None and end <= start:
        raise UsageError(f"the end, {end:g} s, must be after the start, {start:g} s")
    if audio is None:
        raise AudioError(f"{name} has no audio")
    samples, native = read(audio, start, end)
    if not len(samples):
        raise AudioError(f"{name} has no audio from {start:g} s on")
    shaped, rate = apply(samples, native, shape)
    return as_array(shaped, mono), rate


def is_file_origin(origin: str | None) -> bool:
    return origin is not None and origin != EDIT and not origin.startswith(MODEL)


def load_pieces(
    store: Store,
    rows: Iterable[int],
    labels: Sequence[str] | None = None,
    *,
    all_predictions: bool = True,
) -> Iterator[Piece]:
    """Stream the pieces with these row ids, in that order.

    ``labels`` limits the annotations that are read, and without ``all_predictions`` those too.
    """
    keys = None if labels is None else [key for label in labels for key in family(label)]
    remaining = iter(rows)
    while batch := list(islice(remaining, _BATCH)):
        wanted = json.dumps(batch)
        annotations = _annotations(store, wanted, keys)
        predictions = predictions_of(store, wanted, None if all_predictions else keys)
        for row, name, length, folder_id, path in store.rows(
            """SELECT p.id, p.name, p.length, s.folder_id, s.path
            FROM json_each(?) j CROSS JOIN pieces p ON p.id = j.value
            LEFT JOIN sources s ON s.id = p.audio_id ORDER BY j.key""",
            [wanted],
        ):
            audio = store.folders.file(folder_id, path) if path else None
            yield Piece(name, audio, length, tuple(annotations[row]), tuple(predictions[row]), row)


def _annotations(store: Store, wanted: str, keys: list[str] | None) -> dict[int, list[Field]]:
    only = "" if keys is None else "AND l.key IN (SELECT value FROM json_each(:keys))"
    found: dict[int, list[Field]] = defaultdict(list)
    origins: dict[tuple[int | None, str | None], str] = {(None, None): EDIT}
    for row, label, value, *details, parts, folder_id, path, line in store.rows(
        f"""SELECT f.piece_id, l.name, v.value, f.start, f."end", f.comment, f.annotator,
            f.confidence, v.parts, s.folder_id, s.path, f.line
        FROM fields f CROSS JOIN label_values v ON v.id = f.value_id
        CROSS JOIN labels l ON l.id = v.label_id LEFT JOIN sources s ON s.id = f.source_id
        WHERE f.piece_id IN (SELECT value FROM json_each(:wanted)) AND f.hidden = 0 {only}
        ORDER BY f.piece_id, {FIELD_ORDER}""",
        {"wanted": wanted, "keys": json.dumps(keys)},
    ):
        if (folder_id, path) not in origins:
            origins[folder_id, path] = str(store.folders.file(folder_id, path))
        accepted = path is None and (details[3] or "").startswith(MODEL)
        details += [decode_parts(parts), details[3] if accepted else origins[folder_id, path], line]
        found[row].append(Field(label, value, *details))
    return found


def predictions_of(
    store: Store, wanted: str, keys: list[str] | None = None
) -> dict[int, list[Field]]:
    """By their rows, the predictions of the pieces whose rows are in the JSON list ``wanted``."""
    only = """AND +f.value_id IN (SELECT id FROM label_values WHERE label_id IN (
        SELECT id FROM labels WHERE key IN (SELECT value FROM json_each(:keys))))"""
    found: dict[int, list[Field]] = defaultdict(list)
    for row, label, value, start, end, confidence, model in store.rows(
        f"""SELECT f.piece_id, l.name, v.value, f.start, f."end", f.confidence, f.model
        FROM predictions f CROSS JOIN label_values v ON v.id = f.value_id
        CROSS JOIN labels l ON l.id = v.label_id
        WHERE f.piece_id IN (SELECT value FROM json_each(:wanted)) {only * (keys is not None)}
        ORDER BY f.id""",
        {"wanted": wanted, "keys": json.dumps(keys)},
    ):
        origin = MODEL + model
        found[row].append(Field(label, value, start, end, confidence=confidence, origin=origin))
    return found
