"""Read pieces with their fields."""

from __future__ import annotations

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from musicdb.annotations.annotators import MODEL, is_model
from musicdb.annotations.field import ANNOTATED, Field, quick_field
from musicdb.annotations.syntax import render_field
from musicdb.annotations.vocabulary import family
from musicdb.errors import ArgumentError, AudioError, UsageError
from musicdb.interface.arguments import checked
from musicdb.labels.curves import NAME_START, unpacked
from musicdb.labels.times import held
from musicdb.store.audio_paths import IDENTITY, audio_path
from musicdb.store.database import Store
from musicdb.store.values import decode_parts

if TYPE_CHECKING:
    import numpy as np

PREDICTED = "Predicted."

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
    ``coverage`` has a field with the value ``(annotated)`` for each annotator who found nothing
    under its label, or who annotated only its interval.
    """

    id: str
    audio: Path | None
    length: float | None
    annotations: tuple[Field, ...]
    predictions: tuple[Field, ...] = ()
    row: int = field(default=0, repr=False, compare=False)
    coverage: tuple[Field, ...] = field(default=(), repr=False)

    @property
    def revision(self) -> str:
        """A text that changes whenever the piece's annotations do."""
        lines = sorted(map(render_field, self.annotations))
        return hashlib.blake2b("\n".join(lines).encode(), digest_size=8).hexdigest()

    def fields(self, label: str) -> list[Field]:
        """Get the fields with a label.

        Parameters
        ----------
        label
            The label's name. ``Predicted.Genre`` gives saved predictions.

        Returns
        -------
        list[Field]
            Empty if the piece lacks the label.

        Examples
        --------
        >>> collection.piece("jazz/01").fields("DrumsOn")[0].span
        (3.0, 12.0)
        """
        if not isinstance(label, str):
            raise ArgumentError(f"label is a text, not {label!r}")
        pool = self.annotations
        if label[: len(PREDICTED)].lower() == PREDICTED.lower():
            pool, label = self.predictions, label[len(PREDICTED) :]
        return [f for key in family(label) for f in pool if f.key == key]

    def value(self, label: str) -> str | None:
        """Get the first value of a label.

        Parameters
        ----------
        label
            The label's name.

        Returns
        -------
        str | None
            None if the piece lacks the label.

        Examples
        --------
        >>> collection.piece("jazz/01").value("Genre")
        'jazz/blues; jazz'
        """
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
        """Read the piece's audio.

        Parameters
        ----------
        start, end
            The stretch to read, in seconds; by default all.
        rate
            Resample to this rate, in Hz.
        mono
            Average the channels, inverting any that is out of phase.

        Returns
        -------
        tuple[np.ndarray, int]
            The float32 samples, ``(frames,)`` if mono and else ``(channels, frames)``, and their
            rate.

        Raises
        ------
        MusicdbError
            If the piece has no audio in that stretch, or it cannot be decoded.

        Examples
        --------
        >>> samples, rate = collection.piece("jazz/01").samples(2, 5, rate=16000)
        >>> samples.shape
        (48000,)
        """
        return samples_of(self.id, self.audio, start, end, rate, mono)

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        coverage = {"coverage": [f.to_json() for f in self.coverage]} if self.coverage else {}
        return {
            "id": self.id,
            "audio": str(self.audio) if self.audio else None,
            "length": self.length,
            "annotations": [f.to_json() for f in self.annotations],
            "predictions": [f.to_json() for f in self.predictions],
            **coverage,
        }


def samples_of(
    name: str, audio: Path | None, start: float, end: float | None, rate: int | None, mono: bool
) -> tuple[np.ndarray, int]:
    from musicdb.audio.decode import read, signs_of
    from musicdb.audio.shape import Shape, apply, as_array

    shape = Shape(rate, mono)
    if end is not None and end <= start:
        raise UsageError(f"the end, {end:g} s, must be after the start, {start:g} s")
    if audio is None:
        raise AudioError(f"{name} has no audio")
    samples, native = read(audio, start, end)
    if not len(samples):
        raise AudioError(f"{name} has no audio from {start:g} s on")
    signs = signs_of(audio) if mono and samples.shape[1] > 1 else None
    shaped, rate = apply(samples, native, shape, signs)
    return as_array(shaped, mono), rate


def with_changes_held(store: Store, piece: Piece) -> Piece:
    """With each key or chord that is marked at a point lasting until the next."""
    annotations, predictions = (
        tuple(held(store.definitions.label, fields, piece.length))
        for fields in (piece.annotations, piece.predictions)
    )
    return replace(piece, annotations=annotations, predictions=predictions)


def is_file_origin(origin: str | None) -> bool:
    return origin is not None and origin != EDIT and not origin.startswith(MODEL)


def load_pieces(
    store: Store,
    rows: Iterable[int],
    labels: Sequence[str] | None = None,
    *,
    all_predictions: bool = True,
    packed: bool = False,
) -> Iterator[Piece]:
    """Stream the pieces with these row ids, in that order.

    ``labels`` limits the annotations that are read, and without ``all_predictions`` those too.
    If ``packed``, each curve is one field.
    """
    keys = None if labels is None else [key for label in labels for key in family(label)]
    remaining = iter(rows)
    while batch := list(islice(remaining, _BATCH)):
        wanted = json.dumps(batch)
        annotations, coverage, curves = _annotations(store, wanted, keys)
        predictions = predictions_of(store, wanted, None if all_predictions else keys)
        for row, name, length, folder_id, path, identity in store.rows(
            f"""SELECT p.id, p.name, p.length, s.folder_id, s.path, {IDENTITY}
            FROM json_each(?) j CROSS JOIN pieces p ON p.id = j.value
            LEFT JOIN sources s ON s.id = p.audio_id ORDER BY j.key""",
            [wanted],
        ):
            audio = audio_path(store, folder_id, path, identity) if path else None
            fields, predicted = list(annotations[row]), tuple(predictions[row])
            for at, value_id in curves.get(row, ()):  # one piece's at a time, as they are large
                fields[at] = store.values.with_curve(value_id, fields[at])
            fields = unpacked(fields) if row in curves and not packed else fields
            yield Piece(name, audio, length, tuple(fields), predicted, row, tuple(coverage[row]))


def _annotations(
    store: Store, wanted: str, keys: list[str] | None
) -> tuple[dict[int, list[Field]], dict[int, list[Field]], dict[int, list[tuple[int, int]]]]:
    """By piece: its fields, its coverage, and the place and the value's id of each curve."""
    only = "" if keys is None else "AND l.key IN (SELECT value FROM json_each(:keys))"
    found, coverage = defaultdict[int, list[Field]](list), defaultdict[int, list[Field]](list)
    curves = defaultdict[int, list[tuple[int, int]]](list)
    origins: dict[tuple[int | None, str | None], str] = {(None, None): EDIT}
    copies: dict[int, tuple[str, ...]] = {}
    for row, own, copy_of, curve, folder_id, path, line, opinion, parts, *cells in store.rows(
        f"""SELECT f.piece_id, f.id, f.copy_of, iif(v.value GLOB '{NAME_START}*', v.id, 0),
            s.folder_id, s.path, f.line, f.opinion, v.parts,
            l.name, v.value, f.start, f."end", f.comment, f.annotator, f.confidence
        FROM fields f CROSS JOIN label_values v ON v.id = f.value_id
        CROSS JOIN labels l ON l.id = v.label_id LEFT JOIN sources s ON s.id = f.source_id
        WHERE f.piece_id IN (SELECT value FROM json_each(:wanted)) {only}
        AND (+f.hidden = 0 OR +f.hidden = 1 AND (f.copy_of NOT NULL OR +v.value = :annotated))
        ORDER BY f.piece_id, f.copy_of IS NULL, {FIELD_ORDER}""",
        {"wanted": wanted, "keys": json.dumps(keys), "annotated": ANNOTATED},
    ):
        if (origin := origins.get((folder_id, path))) is None:
            origin = origins[folder_id, path] = str(store.folders.file(folder_id, path))
        if copy_of:
            others = copies.get(copy_of, ())
            copies[copy_of] = others if origin in others else (*others, origin)
            continue
        value, annotator = cells[1], cells[5]
        if path is None and is_model(annotator):
            origin = annotator
        if curve:
            curves[row].append((len(found[row]), curve))
        cells += decode_parts(parts), origin, line, opinion, copies.pop(own, ())
        (coverage if value == ANNOTATED else found)[row].append(quick_field(*cells))
    return found, coverage, curves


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
        WHERE f.piece_id IN (SELECT value FROM json_each(:wanted)) {"" if keys is None else only}
        ORDER BY f.id""",
        {"wanted": wanted, "keys": json.dumps(keys)},
    ):
        origin = MODEL + model
        found[row].append(
            quick_field(label, value, start, end, confidence=confidence, origin=origin)
        )
    return found
