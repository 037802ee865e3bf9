"""Train any of the taggers that learn from single notes, and find its threshold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from musicdb.models.notes.mixing import Note, hold_out, try_on_mixtures
from musicdb.models.notes.training import Partials, learn_partials
from musicdb.models.tagger import NoteTagger, Settings, Trained, best_threshold
from musicdb.systems.jiang.recipes import TAGGERS


def note_tagger(learned: Trained) -> NoteTagger:
    return Partials(learned) if learned.kind == "default" else TAGGERS[learned.kind]()(learned)


def learn_from_notes(
    kind: str, notes: Sequence[Note], labels: list[str], settings: Settings
) -> Trained:
    """Train the recipe ``kind``. Every label needs a note.

    Unless ``settings`` has a threshold, it is the best one for mixtures of notes that were held
    out. The tagger then learns from those notes too.
    """
    if kind == "default":
        return learn_partials(notes, labels, settings)
    random, tagger = np.random.default_rng(settings["seed"]), TAGGERS[kind]()
    kept, held = hold_out(notes, random)
    threshold = settings["threshold"] or best_threshold(
        *try_on_mixtures(tagger(tagger.learn(kept, labels, settings)), held, random)
    )
    return replace(tagger.learn(notes, labels, settings), threshold=threshold)
