"""Where a condition holds, in one annotator's fields or in one model's saved predictions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from musicdb.annotations.spans import Span
from musicdb.annotations.vocabulary import describe
from musicdb.query.compile import Compiler
from musicdb.query.conditions import ANY_PERSON, AnnotatorOf
from musicdb.query.matches.algebra import time_of, within_piece
from musicdb.query.subjects import Subject
from musicdb.store.database import Store
from musicdb.store.pieces import Piece

UNKNOWN_LENGTH = 1.0
"""Stands for the length of a piece that has none, whose fields hold throughout."""


def by_annotators(
    store: Store, condition: str, label: str, pieces: Mapping[str | None, Sequence[Piece]]
) -> dict[str, list[list[Span]]]:
    """For each piece, the time by each of its annotators of ``label``, who are the keys.

    Any other label is read from all people's annotations.
    """
    found = defaultdict(list)
    for name, own in pieces.items():

        def with_author(subject: Subject, name: str = name or "") -> Subject:
            usual = name if subject.label.key == describe(label).key else ANY_PERSON
            return replace(subject, author=subject.author or usual)

        for piece, spans in _times(store, condition, own, with_author).items():
            found[piece].append(spans)
    return found


def by_model(
    store: Store, condition: str, model: str, pieces: Sequence[Piece]
) -> dict[str, list[Span]]:
    return _times(store, condition, pieces, lambda s: replace(s, kind="predictions", author=model))


def _times(
    store: Store, condition: str, pieces: Sequence[Piece], annotator_of: AnnotatorOf
) -> dict[str, list[Span]]:
    compiler = Compiler(store, annotator_of)
    given = [(piece.row, piece.length or UNKNOWN_LENGTH, piece.id) for piece in pieces]
    return {
        name: time_of(within_piece(found.get(row, []), length, clip=False))
        for batch, found in compiler.run(compiler.time(condition), given)
        for row, length, name in batch.pieces
    }
