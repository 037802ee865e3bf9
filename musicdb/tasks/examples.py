"""From a query to examples: pieces, the time to analyse, and their features."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from musicdb.annotations.spans import total
from musicdb.catalogue.features import check_pretrained, feature_sets
from musicdb.context import Context
from musicdb.errors import AudioError, Problem
from musicdb.features.clip_features import Features, hold_vector
from musicdb.features.extract import Clip, extract_features
from musicdb.features.vectors import arranged, read_vectors
from musicdb.query.excerpts import excerpts
from musicdb.query.select import Selection
from musicdb.store.pieces import Piece
from musicdb.tasks.method import Method


@dataclass(frozen=True, slots=True)
class Example:
    """``truth`` is the piece's class, and ``lineage`` that with its place in the hierarchy."""

    piece: Piece
    clip: Clip
    truth: str = ""
    lineage: tuple[str, ...] = ()
    features: Features = ()
    extra: object = None
    """Whatever else its task keeps of it."""

    @property
    def seconds(self) -> float:
        """How long is analysed; 0 if that is not known."""
        return total(self.clip.spans) or self.piece.length or 0.0


def gather(
    context: Context,
    query: str,
    during: str | None,
    labels: Sequence[str] = (),
    wanted: Callable[[Piece], bool] | None = None,
    *,
    needs_audio: bool = True,
    packed: bool = False,
) -> list[Example]:
    """The matching pieces, each with its ``during`` time, else its Representative, else all.

    Pieces with no audio are left out if the method ``needs_audio``. Curves may stay ``packed``.
    """
    examples, silent, unselected = [], [], []
    for piece, spans in excerpts(
        Selection(context.store, query), during or None, labels, packed=packed
    ):
        if wanted and not wanted(piece):
            continue
        if piece.audio is None and needs_audio:
            silent.append(piece.id)
        elif spans == []:
            unselected.append(piece.id)
        else:
            chosen = () if during == "" else tuple(spans or ())
            examples.append(Example(piece, Clip(piece.audio or Path(), chosen)))
    context.leave_out(silent, "with no audio")
    context.leave_out(unselected, "in which no time is selected")
    return examples


def file_examples(files: Sequence[Path]) -> list[Example]:
    return [Example(Piece(str(file), file, None, ()), Clip(file)) for file in files]


def with_features(context: Context, examples: Sequence[Example], method: Method) -> list[Example]:
    """The examples that the method can describe, each with its features."""
    described = [replace(example, features=()) for example in examples]
    if method.vectors:
        described = _with_vectors(context, described, Path(method.vectors), method.vector_names)
    if not (spec := method.spec):
        return described
    check_pretrained(spec)
    clips = [replace(example.clip, bandwidth=method.bandwidth) for example in described]
    results = extract_features(
        clips, feature_sets(spec), cache=context.cache, jobs=context.jobs, progress=context.progress
    )
    usable = []
    for example, result in zip(described, results, strict=True):
        if isinstance(result, AudioError):
            context.problems.append(Problem(example.piece.id, f"{result}; left out"))
        else:
            usable.append(replace(example, features=(*result, *example.features)))
    return usable


def _with_vectors(
    context: Context, examples: list[Example], path: Path, names: Sequence[str] | None
) -> list[Example]:
    vectors, found, lacking = read_vectors(path), [], []
    if names is not None:
        vectors = arranged(vectors, names, path, context.warn)
    for example in examples:
        row = vectors.row_of(example.piece.id, example.piece.audio)
        if row is None:
            lacking.append(example.piece.id)
        elif np.isfinite(row).all():
            found.append(replace(example, features=(hold_vector(row),)))
        else:
            context.problems.append(
                Problem(example.piece.id, f"its vector in {path.name} is not finite")
            )
    context.leave_out(lacking, f"that {path.name} has no vector for")
    return found
