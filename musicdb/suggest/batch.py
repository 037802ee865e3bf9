"""Make suggestions for many pieces, and save them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from musicdb.annotations.field import Field
from musicdb.context import Context, some
from musicdb.errors import AudioError, Problem
from musicdb.features.extract import describe_files
from musicdb.features.onnx import model_digest
from musicdb.store.experiments.models import add_predictions
from musicdb.store.experiments.task_queries import clear_predictions
from musicdb.suggest import MODEL
from musicdb.suggest.analysis import VERSION, Analysis, analyse
from musicdb.suggest.suggestion import Suggestion, Suggestions
from musicdb.suggest.tagger import tagger

_ALWAYS_ANSWERED = ("Instruments", "VocalsOn")


def suggest(
    context: Context, query: str, files: Sequence[Path], model: Path | None, *, save: bool
) -> Suggestions:
    """For the ``files`` if there are any, else for the matching pieces."""
    chosen = (model.absolute(), model_digest(model)) if model else None
    if chosen:
        tagger(*chosen)  # a model that cannot run stops everything, and not each piece
    with_audio = context.audio_of(query, files)
    found: dict[int, Suggestion] = {}
    for index, packed in describe_files(
        [path for _, path in with_audio],
        partial(analyse, tagger=chosen),
        MODEL + (f":digest={chosen[1]}" if chosen else ""),
        VERSION,
        "Listening",
        cache=context.cache,
        jobs=context.jobs,
        progress=context.progress,
    ):
        if isinstance(packed, AudioError):
            context.problems.append(Problem(with_audio[index][0], str(packed)))
        else:
            analysis = Analysis.of(packed)
            found[index] = Suggestion(
                with_audio[index][0], analysis, "tagger" if model else "built-in"
            )
    items = [found[index] for index in sorted(found)]
    if quiet := [item.id for item in items if not item.has_music]:
        context.warn(f"heard no music in {len(quiet)} piece(s), which get no fields: {some(quiet)}")
    if save:
        _save(context, items)
    return Suggestions(items, context.warnings, context.problems)


def _save(context: Context, items: Sequence[Suggestion]) -> None:
    """An empty field says that nothing was found, so that `score` counts it as an answer."""
    store = context.store
    with store.change(f"save predictions of {MODEL}") as change:
        change.outcome = f"{len(items):,} piece(s)"
        for done, item in enumerate(items, 1):
            if piece := clear_predictions(store, item.id, MODEL):
                fields = item.fields
                probabilities = {"Genre": item.genres, "Instruments": item.probabilities}
                labels = [field.label for field in fields]
                if item.has_music:
                    labels += _ALWAYS_ANSWERED
                for label in dict.fromkeys(labels):
                    own = [field for field in fields if field.label == label] or [Field(label, "")]
                    add_predictions(store, piece, MODEL, own, probabilities.get(label))
            if context.progress:
                context.progress("Saving", done, len(items))
