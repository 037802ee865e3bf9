"""Train, test and run taggers.

With ``source=auto``, the default learns from notes if half of the training pieces have one tag,
and 70% of those last at most 15 s and keep their partials through the first second. It then makes
50 mixtures for each note, but at least 2,000 and at most ``mixtures``. On tagged pieces, a model
other than ``ridge`` is fitted once for each tag.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from operator import itemgetter
from typing import cast

import numpy as np
from threadpoolctl import threadpool_limits

from musicdb.annotations.field import Field
from musicdb.annotations.meaning import natural_order
from musicdb.annotations.spans import Span
from musicdb.catalogue.features import check_pretrained, feature_versions
from musicdb.catalogue.methods import ChosenRecipe, choose_recipe, resolve
from musicdb.catalogue.models import takes_streams
from musicdb.catalogue.own import NETWORK_FEATURES, TAG_FEATURES, TAGGING
from musicdb.catalogue.storage import DAMAGE
from musicdb.context import Context, some
from musicdb.errors import AudioError, MusicdbError, Problem, UsageError
from musicdb.features.clip_features import vector_of
from musicdb.labels.times import holds_during
from musicdb.messages import option
from musicdb.models.notes.partials import RATE
from musicdb.models.tagger import Note, Settings, Trained
from musicdb.query.groups import Grouping
from musicdb.store.pieces import Piece
from musicdb.tasks.confounds import common_bandwidth
from musicdb.tasks.examples import Example, with_features
from musicdb.tasks.method import Method
from musicdb.tasks.reference import ReferenceAnnotations
from musicdb.tasks.results import Details, TagRecord
from musicdb.tasks.tagging import window_tagger
from musicdb.tasks.tagging.analysis import Source, Tagger, analyse, read_note, windows
from musicdb.tasks.tagging.decisions import Confidences, field_of, piece_tags, runs, tags_by_second
from musicdb.tasks.tagging.note_taggers import learn_from_notes, note_tagger
from musicdb.tasks.task import Output, SavedPredictions, Task
from musicdb.workers.parallel import run_tasks

_RULE = "a tag counts if at least half of them name it"
_MOST_NOTES = 1000
_WINDOWS_A_PIECE = 16
_SCREENING = "attack"
"""A cheap feature set, whose extraction finds the silent, short and broken pieces."""


@dataclass(slots=True)
class _Extra:
    """An example's true ``labels``, the feature sets of its windows, and a sample of those."""

    labels: tuple[str, ...] = ()
    spec: str = ""
    sample: list[np.ndarray] = field(default_factory=list)


class Tagging(Task[Tagger, TagRecord]):
    name = "lists"
    headline = "f1"
    whole_pieces = True

    def __init__(self, context: Context, target: str, level: int | None) -> None:
        super().__init__(context, target, level)
        self._grouping = Grouping(context.store, target, level)
        self.labels = self.predicted = self._grouping.labels
        self.reference = ReferenceAnnotations(context, self.labels, self._grouping.author)

    def resolve_method(self, method: Method, examples: Sequence[Example]) -> Method:
        features, model = resolve(method.recipe, method.features, method.model, TAGGING)
        name, recipe, options = chosen = choose_recipe(method.recipe, TAGGING)
        _check_ranges(chosen)
        has_model = bool(model or method.embedding or method.vectors)
        if recipe.tagger:
            _check_inputs(chosen, features, has_model=has_model)
        elif has_model or features:
            if options["source"] == "notes":
                raise UsageError("source=notes has its own features and model")
            model = model or window_tagger.OWN_MODEL
            if takes_streams(model):
                raise UsageError(f"for several labels a piece, a model takes vectors: not {model}")
            features = features or ("" if method.vectors else TAG_FEATURES)
        return replace(
            method,
            recipe=method.recipe or (None if model else name),
            features=features,
            model=model,
            bandwidth=method.bandwidth or common_bandwidth(self.context, examples, method),
        )

    def label(self, examples: Sequence[Example]) -> list[Example]:
        labelled, unlabelled = [], []
        for example in examples:
            if names := self._tags(example.piece, example.clip.spans):
                labelled.append(replace(example, truth=names[0], extra=_Extra(names)))
            else:
                unlabelled.append(example.piece.id)
        self.context.leave_out(unlabelled, f"with no {self._grouping.name}")
        self.reference.warn(_RULE)
        return self.usable(labelled)

    def _tags(self, piece: Piece, spans: Sequence[Span] = ()) -> tuple[str, ...]:
        """Those that hold in these seconds, or at any time."""

        def is_heard(field: Field) -> bool:
            return not spans or any(holds_during(field, span) for span in spans)

        opinions = self.reference.opinions(piece)
        votes = [self._grouping.of_fields([*filter(is_heard, own.fields)]) for own in opinions]
        return tuple(sorted(self.reference.majority_tags(piece, votes), key=natural_order))

    def test_saved(self, pieces: Sequence[SavedPredictions], model: str) -> list[TagRecord]:
        """A tag's confidence is its saved probability, or else that of its surest field.

        A tag that is finer than the annotations counts as their term above it.
        """
        truths = [self._tags(saved.piece) for saved in pieces]
        annotated = {name for truth in truths for name in truth}
        counted = cache(partial(self._grouping.nearest, among=annotated))
        records, named, used = [], self._grouping.of_fields, set[str]()
        for (piece, predicted, probabilities), truth in zip(pieces, truths, strict=True):
            rated = [(f, f.confidence) for f in predicted.annotations if f.confidence is not None]
            saved = [(Field(self.labels[0], text), p) for text, p in probabilities.items()]
            rated = [pair for own in (rated, saved) for pair in sorted(own, key=itemgetter(1))]
            confidences = {name: confidence for f, confidence in rated for name in named([f])}
            ranked = sorted(confidences, key=confidences.__getitem__)
            used.update(names := named(predicted.annotations))
            records.append(
                TagRecord(
                    id=piece.id,
                    truth=[*truth],
                    predicted=[*dict.fromkeys(map(counted, names))],
                    confidences={counted(name): confidences[name] for name in ranked},
                )
            )
        self.reference.warn(_RULE)
        if finer := [f"{n} as {counted(n)}" for n in sorted(used) if counted(n) != n]:
            self.context.warn(f"{model} is finer than the annotations; counted {some(finer)}")
        if foreign := sorted({*map(counted, used)} - annotated):
            self.context.warn(
                f"{model} names {some(foreign)}, which no scored piece is annotated with"
            )
        return records

    def describe(self, examples: Sequence[Example], method: Method) -> list[Example]:
        """Only ``vectors`` become features. The audio is checked here, and read when needed."""
        spec = method.spec if method.model else TAG_FEATURES
        check_pretrained(spec)
        screening = replace(method, features=_SCREENING if spec else None, embedding=None)
        return [
            replace(
                example,
                clip=replace(example.clip, bandwidth=method.bandwidth),
                features=example.features[1:] if spec else example.features,
                extra=_Extra(_extra(example).labels, spec),
            )
            for example in with_features(self.context, examples, screening)
        ]

    def fit(self, examples: Sequence[Example], groups: Sequence[int], method: Method) -> Tagger:
        kind, _, options = choose_recipe(method.recipe, TAGGING)
        seed = abs(method.seed) % 2**32
        settings = cast(Settings, {**options, "seed": seed, "features": method.features})
        source = "pieces" if method.model else options.get("source", "notes")
        if source != "pieces":
            notes, labels = self._notes(examples, seed, only_if_notes=source == "auto")
            if notes:
                if kind == "default":
                    settings["versions"] = feature_versions(NETWORK_FEATURES)
                return note_tagger(learn_from_notes(kind, notes, labels, settings))
        kept = [at for at, example in enumerate(examples) if len(self._sample(example))]
        sets = [_extra(examples[at]).labels for at in kept]
        labels = sorted({name for names in sets for name in names}, key=natural_order)
        if len(set(sets)) < 2:
            raise self.context.stop("training needs two usable pieces whose labels differ")
        settings["model"] = method.model or window_tagger.OWN_MODEL
        settings["versions"] = {} if method.model else feature_versions(TAG_FEATURES)
        truth = np.array([np.isin(labels, names) for names in sets])
        pieces = [self._sample(examples[at]) for at in kept]
        settings["columns"] = pieces[0].shape[1]
        learned = window_tagger.learn_tags(pieces, truth, np.array(groups)[kept], labels, settings)
        return window_tagger.WindowTagger(learned)

    def _notes(
        self, examples: Sequence[Example], seed: int, *, only_if_notes: bool
    ) -> tuple[list[Note], list[str]]:
        """The pieces of one label as notes, and their labels.

        If ``only_if_notes``, there are none unless most pieces have one label and most of those
        sound like one note.
        """
        single = [example for example in examples if len(_extra(example).labels) == 1]
        if only_if_notes and 2 * len(single) < len(examples):
            return [], []
        seen, ranks = Counter[str](), []
        for at in np.random.default_rng(seed).permutation(len(single)):
            seen[single[at].truth] += 1
            ranks.append((seen[single[at].truth], int(at)))
        chosen = [single[at] for _, at in sorted(ranks)[:_MOST_NOTES]]
        read = [(e.truth, *note) for e in chosen if (note := read_note(e.clip))]
        labels = sorted({name for name, _, _ in read}, key=natural_order)
        if only_if_notes and (
            len(labels) < 2 or sum(steady for *_, steady in read) < 0.7 * len(read)
        ):
            return [], []
        if len(labels) < 2:
            raise self.context.stop(
                "this method learns from pieces of one instrument each, and needs two instruments; "
                "the default also learns from pieces of several"
            )
        if len(single) < len(examples):
            self.context.warn(
                "training pieces with several labels are unused: it learns from notes"
            )
        if len(read) == len(labels):
            self.context.warn("each instrument has one note, so none is held out for the threshold")
        return [Note(samples, labels.index(name)) for name, samples, _ in read], labels

    def _sample(self, example: Example) -> np.ndarray:
        """``(windows, columns)``, spread over the piece. All rounds share them."""
        extra = _extra(example)
        if not extra.sample:
            rows = np.array([row for _, _, row in windows(_source(example))])
            kept = np.linspace(0, len(rows) - 1, min(len(rows), _WINDOWS_A_PIECE)).astype(int)
            if not len(rows):
                self.context.warn(f"{example.piece.id} is too short for the features; not learned")
            extra.sample[:] = [rows[kept]]
        return np.asarray(extra.sample[0])

    def _usable(self, example: Example, result: Confidences | MusicdbError) -> Confidences | None:
        """The confidences. If the audio is at fault, the piece is noted as a problem."""
        if isinstance(result, AudioError):
            self.context.problems.append(Problem(example.piece.id, f"{result}; nothing is named"))
            return None
        if isinstance(result, MusicdbError):
            raise result
        return result

    def test(self, model: Tagger, examples: Sequence[Example]) -> list[TagRecord]:
        records, labels = list[TagRecord](), model.learned.labels
        for example in examples:
            found = self._usable(example, analyse(model, _source(example, model)))
            summary = _summary(model, found) if found else Details(predicted=[], confidences={})
            record = TagRecord(
                id=example.piece.id,
                truth=[*_extra(example).labels],
                predicted=summary["predicted"],
                confidences=summary["confidences"],
            )
            if "families" in summary:
                record["families"] = summary["families"]
            records.append(record)
        if unseen := sorted({name for r in records for name in r["truth"]} - {*labels}):
            self.context.warn(f"{some(unseen)}: tested but not learned, so counted as missed")
        return records

    def predict(self, model: Tagger, examples: Sequence[Example]) -> list[Output]:
        outputs, label = [], self.labels[0]
        names = [*model.learned.labels, *model.families]
        for example, found in zip(examples, self._analyse_all(model, examples), strict=True):
            if not found:
                outputs.append(Output([]))
                continue
            named = tags_by_second(model.learned, model.families, found.confidences)
            fields = [
                field_of(label, names[code], confidence, *(span if _extra(example).spec else ()))
                for code, *span, confidence in sorted(runs(found, named), key=lambda run: run[1])
            ]
            outputs.append(Output(fields, _summary(model, found)))
        return outputs

    def _analyse_all(self, model: Tagger, examples: Sequence[Example]) -> list[Confidences | None]:
        sources = [_source(example, model) for example in examples]
        with threadpool_limits(1):
            results = run_tasks(
                partial(analyse, model),
                sources,
                "Recognising",
                jobs=self.context.jobs,
                progress=self.context.progress,
                threads=True,
                remote=any(source.spec for source in sources),
            )
            return [self._usable(*pair) for pair in zip(examples, results, strict=True)]

    def dump(self, model: Tagger) -> bytes:
        return model.learned.to_bytes()

    def load(self, data: bytes, method: Method) -> Tagger:
        """Runs the model once, so that arrays that do not fit together fail here and not later."""
        try:
            learned = Trained.from_bytes(data)
            model: Tagger
            versions = learned.settings.get("versions")
            if versions and versions != feature_versions("+".join(versions)):
                raise MusicdbError("the model was trained on other features than these")
            if learned.kind == window_tagger.KIND:
                model = window_tagger.WindowTagger(learned)
                confidences = model.predict(np.zeros((1, learned.settings["columns"])))[0]
            else:
                model = note_tagger(learned)
                confidences = model.tag(np.sin(np.arange(RATE, dtype=np.float32)))
            if confidences.shape != (len(learned.labels) + len(model.families),):
                raise ValueError("the arrays do not match the labels")
        except DAMAGE as error:
            raise MusicdbError("the stored model is damaged, or is not a musicdb model") from error
        return model

    def feature_versions(self, model: Tagger, method: Method) -> dict[str, int]:
        """The default chooses its sets as it learns, so its method names none."""
        return model.learned.settings.get("versions") or super().feature_versions(model, method)

    def tree(self, model: Tagger) -> tuple[np.ndarray, list[str]] | None:
        linkage = model.learned.arrays.get("linkage")
        return None if linkage is None else (linkage, model.learned.labels)


def _check_ranges(chosen: ChosenRecipe) -> None:
    for key in chosen.row.counts:
        if chosen.options[key] == 0:
            raise UsageError(f"{key} is 1 or more")
    for key in chosen.row.confidences:
        if chosen.options.number(key) > 1:
            raise UsageError(f"{key} is a confidence, from 0 to 1")


def _check_inputs(chosen: ChosenRecipe, features: str, *, has_model: bool) -> None:
    """A recipe with a tagger of its own takes no model, and only the features that it lists."""
    allowed = chosen.row.tagger_features
    if not has_model and set(features.split("+")) <= {"", *allowed}:
        return
    if not allowed:
        raise UsageError(f"{chosen.name} takes no features or model")
    refused = option("model") + ", " + option("embedding") + " or " + option("vectors")
    raise UsageError(
        f"{chosen.name} takes no " + refused + f", and its features are among {', '.join(allowed)}"
    )


def _extra(example: Example) -> _Extra:
    return example.extra if isinstance(example.extra, _Extra) else _Extra()


def _source(example: Example, model: Tagger | None = None) -> Source:
    """A stored default keeps to the feature sets that were the default when it was trained."""
    vector = vector_of(example.features) if example.features else None
    own = model.learned.settings.get("versions", {}) if model else {}
    return Source(example.clip, "+".join(own) or _extra(example).spec, vector)


def _summary(model: Tagger, found: Confidences) -> Details:
    """The labels of the whole piece, each label's confidence, and any families named instead."""
    overall, named = piece_tags(model.learned, model.families, found.confidences)
    labels, own = model.learned.labels, len(model.learned.labels)
    summary: Details = {
        "predicted": [labels[at] for at in np.flatnonzero(named[:own])],
        "confidences": {name: round(float(overall[at]), 4) for at, name in enumerate(labels)},
    }
    if families := list(model.families):
        summary["families"] = [families[at] for at in np.flatnonzero(named[own:])]
    return summary
