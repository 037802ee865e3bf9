"""Decide which piece of the database each piece of a bundle is, and store it there.

Runs, splits and queries go by the bundle's ids, so its pieces keep them wherever they can. A piece
of the user's is never contradicted: if it has the id and says something else, both are kept.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import count

from musicdb.annotations.annotators import MODEL, is_model
from musicdb.annotations.field import ANNOTATED, Field
from musicdb.annotations.fold import label_key
from musicdb.bundles.contents import BundledPiece, Contents
from musicdb.importing.copies import Library, by_label, is_copy
from musicdb.importing.identity.view import sounds_alike
from musicdb.importing.names import place_of
from musicdb.importing.plan import AudioContent
from musicdb.importing.report import ImportReport
from musicdb.store import piece_ids
from musicdb.store.database import Store
from musicdb.store.experiments.models import add_predictions
from musicdb.store.fields import REMOVED, add_fields, annotated_length, field_rows, set_length
from musicdb.store.imports import bundled
from musicdb.store.imports.joins import add_piece
from musicdb.store.pieces import Piece, load_pieces
from musicdb.store.reference import update_reference
from musicdb.store.sources import audio_source


class Placement:
    """``rows`` has each piece's row by its id in the bundle. Needs an open change.

    ``renamed`` are the old and new ids of the user's unlabelled audio, and ``apart`` the wanted and
    the given ids of the bundle's pieces that clash with the user's. ``extended`` are the user's
    labelled pieces that got more.
    """

    def __init__(self, store: Store, contents: Contents, key: str, library: Library) -> None:
        self._store, self._contents, self._key, self._library = store, contents, key, library
        self.rows = bundled.pieces_from(store, key)
        self.renamed: list[tuple[str, str]] = []
        self.extended: list[str] = []
        self.apart: list[tuple[str, str]] = []
        self._in_use = label_key(
            json.dumps([[*r.result["settings"].values()] for r in contents.runs])
        )

    def store_pieces(self, prefix: str, title: str, report: ImportReport) -> None:
        store = self._store
        new = [piece for piece in self._contents.pieces if piece.id not in self.rows]
        owners = piece_ids.piece_rows(store)
        matched = {
            piece.id: row
            for piece in new
            if (row := owners.get(prefix + piece.id)) and self._is_same(piece, row)
        }
        renamed_copies = self._unlabelled_copies(
            [piece for piece in new if piece.id not in matched], matched
        )
        old_names = {row: name for name, row in owners.items()}
        taken = owners.keys() - {old_names[row] for row in renamed_copies.values()}
        wanted = {prefix + piece.id for piece in new}
        for row in renamed_copies.values():  # they may swap their ids
            piece_ids.rename_piece(store, row, f"\n{row}")
        for piece in new:
            name, row = prefix + piece.id, matched.get(piece.id) or renamed_copies.get(piece.id)
            if piece.id not in matched and name in taken:
                name = next(
                    n for n in _alternative_ids(name, title) if n not in taken and n not in wanted
                )
                self.apart.append((prefix + piece.id, name))
            taken.add(name)
            if row is None:
                self.rows[piece.id] = add_piece(store, name, place_of(piece.id))
                self._fill(piece, Piece(name, None, None, (), (), self.rows[piece.id]), report)
                report.added += 1
            else:
                if piece.id in renamed_copies:
                    piece_ids.rename_piece(store, row, name)
                    if old_names[row] != name:
                        self.renamed.append((old_names[row], name))
                self.rows[piece.id] = row
                own = self._load(row)
                if self._fill(piece, own, report):
                    report.updated += 1
                    if any(f.key != "length" for f in own.annotations):
                        self.extended.append(name)
        bundled.add_bundled(store, self._key, ((self.rows[p.id], p.id, p.recording) for p in new))

    def _load(self, row: int) -> Piece:
        piece = next(load_pieces(self._store, [row]))
        return replace(piece, annotations=piece.annotations + piece.coverage)

    def _is_same(self, piece: BundledPiece, row: int) -> bool:
        """Whether it is the same music, and adding to it would contradict neither side."""
        own, audio = self._load(row), audio_source(self._store, row)
        source = audio and self._library.sources.get(audio.id)
        ours, theirs = by_label(own.annotations), by_label(piece.annotations)
        shared = (ours.keys() & theirs.keys()) - {"length"}
        if source and (recording := piece.recording):
            if not is_copy(source, recording) and (
                self._library.copies(recording, piece.id)
                or not sounds_alike(
                    AudioContent(source.duration, source.sound, source.outline),
                    AudioContent(recording.duration, recording.sound, recording.outline),
                )
            ):
                return False
            if self._is_only_audio(row):
                return True
        elif not shared and ours != theirs:
            return False
        if any(ours[key] != theirs[key] for key in shared):
            return False
        extra = ours.keys() - theirs.keys() - {"length"}
        if self._contents.runs and any(key in self._in_use or ours[key][0].span for key in extra):
            return False
        removed = {r.label_key for r in field_rows(self._store, row) if r.hidden == REMOVED}
        if removed & (theirs.keys() - ours.keys()):
            return False
        predicted = _by_model(piece)
        return all(predicted.get(model, saved) == saved for model, saved in _saved(own).items())

    def _unlabelled_copies(
        self, pieces: list[BundledPiece], matched: dict[str, int]
    ) -> dict[str, int]:
        """The user's pieces that are a copy of the audio and nothing else."""
        by_audio = piece_ids.pieces_by_audio(self._store)
        used, found = set(matched.values()), {}
        for piece in pieces:
            for source in (
                self._library.copies(piece.recording, piece.id) if piece.recording else ()
            ):
                if (
                    (row := by_audio.get(source.id))
                    and row not in used
                    and self._is_only_audio(row)
                ):
                    found[piece.id] = row
                    used.add(row)
                    break
        return found

    def _is_only_audio(self, row: int) -> bool:
        """Whether the user has done nothing with the piece but import its audio file."""
        return row not in self._in_experiments and piece_ids.is_only_audio(self._store, row)

    @cached_property
    def _in_experiments(self) -> set[int]:
        return piece_ids.pieces_in_experiments(self._store)

    def _fill(self, piece: BundledPiece, own: Piece, report: ImportReport) -> bool:
        """Add what the piece lacks. Returns whether there was any."""
        store, ours, theirs = self._store, by_label(own.annotations), by_label(piece.annotations)
        lacking = {key for key in theirs if ours.get(key) != theirs[key]}
        lacking -= {"length"} & ours.keys()
        fields = [field for field in piece.annotations if field.key in lacking]
        add_fields(store, own.row, None, fields)
        saved = _saved(own)
        predictions = [predicted for predicted in piece.predictions if predicted.model not in saved]
        for predicted in predictions:
            add_predictions(
                store, own.row, predicted.model, predicted.fields, predicted.probabilities
            )
        is_plain = not any(is_model(f.annotator) or f.value == ANNOTATED for f in fields)
        if fields and (own.annotations or not is_plain):
            update_reference(store, own.row)
        elif own.length is None:  # nothing can be overruled, so only the length follows
            stated = (field.value for field in theirs.get("length", ()))
            length = annotated_length(stated, (field.end for field in fields))
            set_length(store, own.row, piece.recording.duration if piece.recording else length)
        report.fields += len(fields)
        return bool(fields or predictions)


def _alternative_ids(name: str, title: str) -> Iterator[str]:
    """They sort next to the id, so that a run meets its pieces in the same order."""
    yield f"{name} ({title})"
    yield from (f"{name} ({title} {number})" for number in count(2))


def _by_model(piece: BundledPiece) -> dict[str, list[Field]]:
    found: dict[str, list[Field]] = defaultdict(list)
    for predicted in piece.predictions:
        found[predicted.model] += predicted.fields
    return dict(found)


def _saved(piece: Piece) -> dict[str, list[Field]]:
    found = defaultdict(list)
    for field in piece.predictions:
        found[(field.origin or "").removeprefix(MODEL)].append(field)
    return dict(found)
