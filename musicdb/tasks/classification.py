"""Classification: one class a piece, such as its genre."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Literal

import numpy as np

from musicdb.annotations.field import Field
from musicdb.annotations.meaning import natural_order
from musicdb.annotations.spans import Span
from musicdb.catalogue.features import embedding_option
from musicdb.catalogue.methods import resolve
from musicdb.catalogue.models import decide, fit_model, make_model, model_input
from musicdb.catalogue.own import LARGE, LARGE_MODEL
from musicdb.catalogue.storage import dump_model, load_model
from musicdb.context import Context, some
from musicdb.features.clip_features import Features
from musicdb.labels.reference import leading, main_field
from musicdb.labels.times import ALWAYS
from musicdb.messages import hinted, option
from musicdb.query.groups import Grouping
from musicdb.store.pieces import Piece
from musicdb.tasks.confounds import common_bandwidth, warn_of_confounds
from musicdb.tasks.examples import Example, with_features
from musicdb.tasks.method import Method
from musicdb.tasks.metrics import class_scores
from musicdb.tasks.nodes import node_scores
from musicdb.tasks.reference import ReferenceAnnotations
from musicdb.tasks.results import ClassRecord, Scores
from musicdb.tasks.task import Output, SavedPredictions, Task

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

_NO_CLASS = "(none)"
_SIDES: tuple[Literal["truth", "predicted"], ...] = ("truth", "predicted")


class Classification(Task["Pipeline", ClassRecord]):
    name = "classes"

    def __init__(self, context: Context, target: str, level: int | None) -> None:
        super().__init__(context, target, level)
        self._grouping = Grouping(context.store, target, level)
        self.labels = self.predicted = self._grouping.labels
        self.reference = ReferenceAnnotations(context, self.labels, self._grouping.author)
        self._classes: list[str] = []
        self._lineages: dict[str, tuple[str, ...]] = {}

    def resolve_method(self, method: Method, examples: Sequence[Example]) -> Method:
        features, model = resolve(method.recipe, method.features, method.model)
        if method.recipe in (None, "default") and method.model is None:
            if len(examples) > LARGE:
                model = LARGE_MODEL
                self.context.warnings.append(
                    f"above {LARGE:,} pieces the default model is {model}, which scales"
                )
            elif method.embedding and not method.vectors:
                model += embedding_option(method.spec)
        if method.vectors and not (method.recipe or method.features):
            features = ""
        bandwidth = method.bandwidth or common_bandwidth(self.context, examples, method)
        return replace(method, features=features, model=model, bandwidth=bandwidth)

    def label(self, examples: Sequence[Example]) -> list[Example]:
        truths = self._truths([(example.piece, [*example.clip.spans]) for example in examples])
        labelled = [
            replace(example, truth=truth[0], lineage=truth[1])
            for example in examples
            if (truth := truths.get(example.piece.id))
        ]
        self._lineages = {example.piece.id: example.lineage for example in labelled}
        name = self._grouping.name
        values, tops = {e.lineage[-1] for e in labelled}, {e.truth for e in labelled}
        if self.level is None and len(values) > len(tops):
            self.context.warnings.append(
                hinted(
                    f"the {len(values)} values of {name} make {len(tops)} classes at the top level",
                    option("level", 2) + " or 3 keeps more apart",
                )
            )
        labelled = self.usable(labelled)
        warn_of_confounds(self.context, labelled)
        return labelled

    def _truths(
        self, pieces: Sequence[tuple[Piece, list[Span]]]
    ) -> dict[str, tuple[str, tuple[str, ...]]]:
        """Each piece's class in these seconds, or in all, and its place in the hierarchy."""
        grouping, truths, unlabelled = self._grouping, {}, []
        several: dict[str, list[str]] = {"the first": [], "the one that holds longest": []}
        for piece, spans in pieces:
            by_annotator = [
                grouping.values_in(opinion.fields) for opinion in self.reference.opinions(piece)
            ]
            if not (
                votes := [name for own in by_annotator for name in leading(own, spans or [ALWAYS])]
            ):
                unlabelled.append(piece.id)
            elif winner := self.reference.majority(piece, votes):
                own = next(own for own in by_annotator if winner in dict(own))
                truths[piece.id] = winner, grouping.lineage(winner, (field for _, field in own))
                if any(name != winner for name, _ in own):
                    is_timed = all(field.span for _, field in own)
                    several["the one that holds longest" if is_timed else "the first"].append(
                        piece.id
                    )
        self.context.leave_out(unlabelled, f"with no {grouping.name}")
        self.reference.warn()
        for rule, ids in several.items():
            if ids:
                self.context.warn(
                    hinted(
                        f"{len(ids)} piece(s) have several values of {grouping.name}, of which "
                        f"{rule} counts: {some(ids)}",
                        option("task", "tags") + " counts them all",
                    )
                )
        return truths

    def test_saved(self, pieces: Sequence[SavedPredictions], model: str) -> list[ClassRecord]:
        """Of timed predictions, the class that holds longest. An empty one is wrong."""
        truths, records = self._truths([(saved.piece, []) for saved in pieces]), []
        classes_of = cache(lambda text: self._grouping.of_fields([Field(self.labels[0], text)])[:1])
        for piece, predicted, saved_probabilities in pieces:
            if piece.id not in truths:
                continue
            main = main_field(predicted.annotations)
            [estimate] = classes_of(main.value) or [_NO_CLASS]
            given = saved_probabilities or (
                {} if main.confidence is None else {main.value: main.confidence}
            )
            probabilities = dict.fromkeys([truths[piece.id][0], estimate] if given else [], 0.0)
            for text, probability in given.items():
                for name in classes_of(text):
                    probabilities[name] = probabilities.get(name, 0.0) + probability
            records.append(
                ClassRecord(
                    id=piece.id,
                    truth=truths[piece.id][0],
                    predicted=estimate,
                    probabilities=probabilities,
                )
            )
        annotated, named = ({record[key] for record in records} for key in _SIDES)
        if foreign := sorted(named - annotated):
            self.context.warn(
                f"{model} names {some(foreign)}, which no scored piece is annotated as"
            )
        self._classes = sorted({*self._classes, *annotated, *named}, key=natural_order)
        return records

    def describe(self, examples: Sequence[Example], method: Method) -> list[Example]:
        return with_features(self.context, examples, method)

    def usable(self, examples: list[Example]) -> list[Example]:
        """Drop classes of one piece, which cannot be both learned and tested."""
        sizes = Counter(example.truth for example in examples)
        lone = [f"{e.truth} ({e.piece.id})" for e in examples if sizes[e.truth] == 1]
        self.context.leave_out(lone, "whose class has only one piece")
        self._classes = sorted(
            (name for name, size in sizes.items() if size > 1), key=natural_order
        )
        if len(self._classes) < 2:
            found = f"only {self._classes[0]} has" if self._classes else "none has"
            raise self.context.stop(
                f"two classes with two usable pieces each are needed, and {found} that"
            )
        return [example for example in examples if sizes[example.truth] > 1]

    def fit(self, examples: Sequence[Example], groups: Sequence[int], method: Method) -> Pipeline:
        classes = np.array([example.truth for example in examples])
        if len(set(classes)) < 2:
            raise self.context.stop(f"every training piece is {classes[0]}; two classes are needed")
        model = make_model(method.model or "", method.seed)
        X = model_input(model, [example.features for example in examples])
        fit_model(model, X, classes, np.array(groups), [example.lineage for example in examples])
        return model

    def test(self, model: Pipeline, examples: Sequence[Example]) -> list[ClassRecord]:
        return [
            {
                "id": example.piece.id,
                "truth": example.truth,
                "predicted": output.fields[0].value,
                "probabilities": output.details["probabilities"],
            }
            for example, output in zip(examples, self.predict(model, examples), strict=True)
        ]

    def scores(self, records: Sequence[ClassRecord]) -> Scores:
        truth, estimates = [r["truth"] for r in records], [r["predicted"] for r in records]
        graded = [record for record in records if record["probabilities"]]
        unseen = sorted({r["truth"] for r in graded if r["truth"] not in r["probabilities"]})
        if unseen:
            self.context.warn(
                f"{some(unseen)}: tested with no training piece of that class, as happens when a "
                "class has one artist; those pieces count as errors"
            )
        scores = class_scores(truth, estimates, self._classes)
        if by_node := node_scores(records, self._lineages):
            scores["by_node"] = by_node
        return scores

    def predict(self, model: Pipeline, examples: Sequence[Example]) -> list[Output]:
        return classify(model, self.labels[0], [example.features for example in examples])

    def dump(self, model: Pipeline) -> bytes:
        return dump_model(model)

    def load(self, data: bytes, method: Method) -> Pipeline:
        return load_model(data)


def classify(model: Pipeline, label: str, described: Sequence[Features]) -> list[Output]:
    """The likeliest class of each, as a field of ``label``, and the ``probabilities`` of all."""
    if not described:
        return []
    outputs = []
    for best, row in decide(model, described):
        probabilities = {
            str(name): round(float(p), 8) for name, p in zip(model.classes_, row, strict=True)
        }
        value = str(model.classes_[best])
        field = Field(label, value, confidence=probabilities[value])
        outputs.append(Output([field], {"probabilities": probabilities}))
    return outputs
