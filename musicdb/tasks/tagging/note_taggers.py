"""Train any of the taggers that learn from single notes, and find its thresholds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from musicdb.catalogue import RECIPES
from musicdb.models.notes.mixing import hold_out, try_on_mixtures
from musicdb.models.notes.passages import passage_threshold
from musicdb.models.notes.training import Partials, learn_partials
from musicdb.models.tagger import (
    Note,
    NoteTagger,
    Settings,
    TrainableTagger,
    Trained,
    best_threshold,
)


def note_tagger(learned: Trained) -> NoteTagger:
    return Partials(learned) if learned.kind == "default" else _tagger_class(learned.kind)(learned)


def learn_from_notes(
    kind: str, notes: Sequence[Note], labels: list[str], settings: Settings
) -> Trained:
    """Train the recipe ``kind``. Every label needs a note.

    Unless ``settings`` has a threshold, a second's is the best for mixtures of notes that were held
    out, and a piece's the best for passages of them. The tagger then learns from those notes too.
    """
    if kind == "default":
        return learn_partials(notes, labels, settings)
    random, tagger = np.random.default_rng(settings["seed"]), _tagger_class(kind)
    kept, held = hold_out(notes, random)
    second = piece = settings["threshold"]
    if not second:
        first = tagger(tagger.learn(kept, labels, settings))
        second = best_threshold(*try_on_mixtures(first, held, random))
        piece = passage_threshold(first, held, random)
    return tagger.learn(notes, labels, settings).cut_at(second, piece)


def _tagger_class(kind: str) -> type[TrainableTagger]:
    """Raises ``KeyError`` for a ``kind`` that no recipe has, as in a damaged model."""
    if (load := RECIPES[kind].tagger) is None:
        raise KeyError(kind)
    return load()
