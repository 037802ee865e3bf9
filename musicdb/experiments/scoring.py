"""Score saved predictions, whoever made them, against people's annotations."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

from musicdb.annotations.annotators import MODEL
from musicdb.annotations.vocabulary import describe
from musicdb.context import Context, some
from musicdb.errors import MusicdbError, UsageError
from musicdb.experiments import checksums, pretraining
from musicdb.experiments.comparison import Run
from musicdb.experiments.results import Evaluation, Fold, Settings
from musicdb.experiments.summary import Summary, store_run, versions_of
from musicdb.features.networks import TrainingData
from musicdb.labels.times import held
from musicdb.messages import option
from musicdb.query.select import Selection, packed_pieces
from musicdb.splits.groups import DEFAULT_GROUP, Groups
from musicdb.store.experiments import models
from musicdb.store.experiments.runs import StoredRound, stored_groups
from musicdb.store.pieces import Piece
from musicdb.suggest import MODEL as SUGGEST
from musicdb.tasks.results import AnyRecord
from musicdb.tasks.targets import scorer_for
from musicdb.tasks.task import AnyScorer, SavedPredictions

_ROUND = "all"
_MOST_PROBABILITIES = 100
"""Of more classes, a run keeps each piece's likeliest. None of its figures needs the others."""
_SUSPICIOUS = 20
"""From so many pieces on, a perfect score gets a warning."""


def score(
    context: Context,
    query: str,
    target: str,
    level: int | None,
    names: Sequence[str],
    fixed: list[StoredRound] | None = None,
    kind: str | None = None,
) -> list[Run]:
    """Several models are scored on the pieces that all of them have. ``fixed`` are a run's."""
    only = set(fixed[0]["test"]) if fixed else None
    scorer, grouper = (
        scorer_for(context, target, level, kind),
        Groups(context.store, [DEFAULT_GROUP]),
    )
    names = _models(context, scorer, names)
    annotated = _annotated(context, scorer, query, [*scorer.labels, *grouper.labels], only)
    saved = {name: _saved(context, scorer, annotated, name) for name in names}
    common = [piece for piece in annotated if all(piece.id in own for own in saved.values())]
    if missing := [p.id for p in annotated if any(p.id not in own for own in saved.values())]:
        who = names[0] if len(names) == 1 else "one of the models"
        context.warn(
            f"{who} has no prediction for {len(missing)} of the {len(annotated)} annotated pieces, "
            f"which the figures leave out: {some(missing)}"
        )
    records: dict[str, list[AnyRecord]] = {
        name: scorer.test_saved([saved[name][piece.id] for piece in common], name) if common else []
        for name in names
    }
    if not all(records.values()):
        raise context.stop(f"no piece has both {target} and a prediction of it that can be scored")
    scored = set.intersection(*({record["id"] for record in own} for own in records.values()))
    if not scored:
        raise context.stop("no piece can be scored for all the models")
    records = {name: [r for r in own if r["id"] in scored] for name, own in records.items()}
    _warn_of_ignored_times(scorer, saved)
    ids = [piece.id for piece in common]
    group_of = dict(zip(ids, stored_groups(fixed, ids) or grouper.groups(common), strict=True))
    context.warnings += grouper.unnamed(common)
    summary, results = Summary(scorer, group_of, 0), []
    for name, own in records.items():
        _warn_of_training(context, name, common, grouper)
        heard = _pretraining_data(context, name, scorer.predicted)
        pretraining.warn_of_artists(context, name, heard, [p for p in common if p.id in scored])
        for record in own:
            record["fold"] = _ROUND
        scores = summary.scores(own)
        if scores[scorer.headline] is None:
            context.warn(f"every piece has the same {target}, so there is no R²")
            scorer.headline = "mae"
        elif (
            scorer.headline != "mae" and scores[scorer.headline] == 1 and len(common) >= _SUSPICIOUS
        ):
            context.warn(
                f"{name} is right in all {len(common)} pieces; if its file also has the truth, see "
                "that the model's column was imported, as by "
                "`musicdb import --map COLUMN=Predicted.LABEL FILE`"
            )
        figures = {key: value for key, value in scores.items() if key not in ("pieces", "artists")}
        fold = cast(Fold, {"name": _ROUND, "train": 0, "test": len(scored), **figures})
        results.append(
            Evaluation(
                scorer.name,
                name,
                _settings(query, target, level, name),
                scores | {"missing": len(missing), "unscored": len(common) - len(scored)},
                scorer.headline,
                summary.interval(own),
                [fold],
                own,
                versions_of("mir_eval", "scikit-learn"),
                kind=scorer.kind.name if scorer.kind else None,
                pretrained_on=[*heard],
            )
        )
    tested = [piece.id for piece in annotated]
    runs = []
    for result, given in zip(results, saved.values(), strict=True):
        sums = checksums.of_saved(scorer, [given[name] for name in ids])
        stored = StoredRound(name=_ROUND, train=[], test=tested, groups=group_of, checksums=sums)
        runs.append(Run(result, [stored]))
        store_run(context, runs[-1])
    return runs


def _warn_of_ignored_times(
    scorer: AnyScorer, saved: dict[str, dict[str, SavedPredictions]]
) -> None:
    if scorer.name in ("classes", "lists"):
        keys = {describe(label).key for label in scorer.predicted}
        if any(
            all(any(f.span for f in side.annotations if f.key in keys) for side in own[:2])
            for pieces in saved.values()
            for own in pieces.values()
        ):
            scorer.context.warn(
                f"{scorer.target} is compared piece by piece, and its times are ignored; to score "
                f"them, make the target a condition, as in {scorer.labels[0]}=VALUE"
            )


def _models(context: Context, scorer: AnyScorer, names: Sequence[str]) -> list[str]:
    """With no name given, the one model that has predictions of the target."""
    labels = models.predicted_labels(context.store)
    keys = {describe(label).key for label in scorer.predicted}
    able = [name for name, own in labels.items() if keys & {describe(label).key for label in own}]
    for name in names:
        if name not in labels:
            known = ", ".join(labels) or "none; see `musicdb import --predictions`"
            raise MusicdbError(f"no predictions of the model {name!r} are saved (models: {known})")
        if name not in able:
            raise MusicdbError(
                f"{name} has predicted no {scorer.predicted[0]}, only {some(labels[name])}; "
                f"to name their label: `musicdb import --predictions {name} --label LABEL FILE`"
            )
    if not names and len(able) != 1:
        known = ", ".join(able) or "none; see `musicdb import --predictions`"
        raise UsageError(
            "name the model with "
            + option("model")
            + f" (those with {scorer.predicted[0]}: {known})"
        )
    return list(dict.fromkeys(names or able))


def _annotated(
    context: Context, scorer: AnyScorer, query: str, labels: list[str], only: Collection[str] | None
) -> list[Piece]:
    selection = Selection(context.store, query if only is None else "")
    labels = [*labels, "Representative"]
    found = packed_pieces(selection, labels) if scorer.packs_curves else selection.pieces(labels)
    pieces = [
        piece
        for piece in found
        if (only is None or piece.id in only) and scorer.reference.opinions(piece)
    ]
    accepted = [piece.id for piece in pieces if scorer.reference.is_accepted_prediction(piece)]
    context.leave_out(accepted, f"whose {scorer.predicted[0]} is a model's accepted prediction")
    if only is not None:
        context.leave_out(
            sorted({*only} - {p.id for p in pieces}), "of the run that are gone or unlabelled"
        )
    return [piece for piece in pieces if not scorer.reference.is_accepted_prediction(piece)]


def _saved(
    context: Context, scorer: AnyScorer, pieces: Sequence[Piece], name: str
) -> dict[str, SavedPredictions]:
    keys = {describe(label).key for label in scorer.predicted}
    most = _MOST_PROBABILITIES if scorer.name == "classes" else None
    probabilities = models.saved_probabilities(context.store, name, keys, most)
    found = {}
    for piece in pieces:
        own = [f for f in piece.predictions if f.origin == MODEL + name and f.key in keys]
        if own:
            lasting = held(context.store.definitions.label, own, piece.length)
            predicted = replace(piece, annotations=tuple(lasting), coverage=())
            found[piece.id] = SavedPredictions(piece, predicted, probabilities.get(piece.row, {}))
    return found


def _warn_of_training(
    context: Context, name: str, pieces: Sequence[Piece], grouper: Groups
) -> None:
    """Of a stored model it is known what it learned from."""
    if not models.model_exists(context.store, name):
        return
    learned = set(models.read_model(context.store, name)[0]["pieces"])
    if seen := [piece.id for piece in pieces if piece.id in learned]:
        context.warn(
            f"{name} was trained on {len(seen)} of these pieces, so the figures are too high"
        )
        return
    trained = [p for p in Selection(context.store).pieces(grouper.labels) if p.id in learned]
    if leaks := grouper.leaks({"train": trained, "test": pieces}):
        shared = some([*dict.fromkeys(leak.value for leak in leaks)])
        context.warn(f"leak: {name} was trained on {shared} too, so the figures may be too high")


def _pretraining_data(context: Context, name: str, labels: Sequence[str]) -> TrainingData:
    """Nothing is known of a model from elsewhere."""
    if not models.model_exists(context.store, name):
        return pretraining.behind_suggestions(labels) if name == SUGGEST else {}
    sets = models.feature_sets_of(context.store, name)
    if not sets:  # the default tagger keeps its own
        from musicdb.experiments.training import Predictor

        with suppress(MusicdbError):
            stored = Predictor.load(context, name)
            sets = [*stored.task.feature_versions(stored.model, stored.method)]
    return pretraining.behind_features(sets)


def _settings(query: str, target: str, level: int | None, name: str) -> Settings:
    return Settings(
        query=query, target=target, level=level, model=name, scored=True, group=[DEFAULT_GROUP],
        seed=0, leak_report=False, lengths=[], during=None, split=None, folds=None, folds_by=None,
        train=None, test=None, recipe=None, features=None, embedding=None, vectors=None,
        bandwidth=None,
    )  # fmt: skip
