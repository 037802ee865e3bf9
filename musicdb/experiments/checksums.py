"""Checksums of what a run has read of each piece, by which a repeat can tell what has changed."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence

from musicdb.annotations.field import Field
from musicdb.store.experiments.runs import Checksums
from musicdb.store.experiments.task_queries import audio_digests
from musicdb.store.pieces import Piece
from musicdb.tasks.examples import Example
from musicdb.tasks.method import Method
from musicdb.tasks.task import AnyScorer, SavedPredictions


def of_examples(task: AnyScorer, examples: Sequence[Example], method: Method) -> Checksums:
    found = {"annotations": _annotations(task, (example.piece for example in examples))}
    if method.spec or not method.vectors:
        digests = audio_digests(task.context.store)
        found["audio"] = {e.piece.id: _checksum(digests.get(e.piece.row)) for e in examples}
        found["excerpts"] = {e.piece.id: _checksum(e.clip.spans) for e in examples}
    if method.vectors:
        vectors = {e.piece.id: e.features[-1].vector.astype("<f4") for e in examples if e.features}
        found["vectors"] = {name: _checksum(own.tobytes()) for name, own in vectors.items()}
    return found


def of_saved(scorer: AnyScorer, pieces: Sequence[SavedPredictions]) -> Checksums:
    return {
        "annotations": _annotations(scorer, (saved.piece for saved in pieces)),
        "predictions": {
            piece.id: _checksum((_contents(predicted.annotations), probabilities))
            for piece, predicted, probabilities in pieces
        },
    }


def _annotations(scorer: AnyScorer, pieces: Iterable[Piece]) -> dict[str, str]:
    """The annotators' names and the order of their files do not count."""
    return {
        piece.id: _checksum(
            sorted((_contents(own.track), own.covered) for own in scorer.reference.opinions(piece))
        )
        for piece in pieces
    }


def _contents(fields: Iterable[Field]) -> list[str]:
    return sorted(repr((f.key, f.value, f.span, f.confidence)) for f in fields)


def _checksum(value: object) -> str:
    return hashlib.blake2b(repr(value).encode(), digest_size=5).hexdigest()
