"""Train and test a classifier in rounds, and pool the results."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from musicdb.errors import Problem
from musicdb.experiments.examples import (
    Example,
    Work,
    class_target,
    gather,
    some,
    with_classes,
    with_features,
)
from musicdb.experiments.kinship import Kinship
from musicdb.experiments.metrics import class_scores
from musicdb.experiments.protocols import Division, Protocol
from musicdb.features.sets import parse_spec
from musicdb.models.registry import fit_model, make_model, model_input
from musicdb.query.groups import Grouping
from musicdb.query.stats import natural_order

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline


@dataclass(frozen=True, slots=True)
class Method:
    """What is learned, from which time of each piece, and how."""

    target: str
    level: int | None
    during: str | None
    features: str
    model: str
    seed: int


@dataclass(frozen=True, slots=True)
class Evaluation:
    """``scores`` are pooled over the ``folds``; ``predictions`` has each tested piece's result."""

    settings: dict[str, Any]
    scores: dict[str, Any]
    folds: list[dict[str, Any]]
    predictions: list[dict[str, Any]]
    warnings: list[str]
    problems: list[Problem]

    def to_json(self) -> dict[str, Any]:
        details = asdict(self)
        return {**details.pop("scores"), **details}


def evaluate(
    work: Work, query: str, method: Method, division: Division, group: Sequence[str]
) -> Evaluation:
    kinship = Kinship(work.store, group)
    protocol = Protocol(work, division, kinship, method.seed)
    examples = prepare(work, query, method, kinship, protocol)
    groups = kinship.groups([example.piece for example in examples])
    rounds = protocol.rounds(examples, groups)
    classes = sorted({example.truth for example in examples}, key=natural_order)
    folds, predictions, unseen = [], [], set()
    for done, turn in enumerate(rounds):
        if work.progress:
            work.progress("Training", done, len(rounds))
        train, test = [examples[at] for at in turn.train], [examples[at] for at in turn.test]
        model = fit(work, train, [groups[at] for at in turn.train], method, f" for {turn.name}")
        guesses = [
            str(name) for name in model.predict(model_input(model, [e.features for e in test]))
        ]
        truth = [example.truth for example in test]
        unseen |= set(truth) - set(model.classes_)
        scores = class_scores(truth, guesses, classes)
        folds.append({"name": turn.name, "train": len(train), "test": len(test), **scores})
        predictions += [
            {"id": example.piece.id, "fold": turn.name, "truth": example.truth, "predicted": guess}
            for example, guess in zip(test, guesses, strict=True)
        ]
    if work.progress:
        work.progress("Training", len(rounds), len(rounds))
    if unseen:
        work.warnings.append(
            f"{some(sorted(unseen))}: tested with no training piece of that class, as happens when "
            "a class has one artist; those pieces count as errors"
        )
    truth, guesses = [p["truth"] for p in predictions], [p["predicted"] for p in predictions]
    pooled = class_scores(truth, guesses, classes)
    settings = {"query": query, **asdict(method), **asdict(division), "group": list(group)}
    pooled["pieces"] = len(examples)
    return Evaluation(settings, pooled, folds, predictions, work.warnings, work.problems)


def prepare(
    work: Work, query: str, method: Method, kinship: Kinship, protocol: Protocol | None = None
) -> list[Example]:
    """The usable examples, with their classes and features."""
    parse_spec(method.features)
    make_model(method.model, method.seed)
    target = class_target(work.store, method.target, method.level)
    labels = [*target.labels, *kinship.labels]
    wanted = protocol.includes if protocol else lambda _: True
    examples = with_classes(work, gather(work, query, method.during, labels, wanted), target)
    _tell_of_merged_levels(work, examples, method)
    examples = with_features(work, _enough(work, examples), method.features)
    return _enough(work, examples)


def fit(
    work: Work, examples: Sequence[Example], groups: Sequence[int], method: Method, when: str = ""
) -> Pipeline:
    classes = np.array([example.truth for example in examples])
    if len(set(classes)) < 2:
        raise work.stop(f"every training piece{when} is {classes[0]}; two classes are needed")
    model = make_model(method.model, method.seed)
    X = model_input(model, [example.features for example in examples])
    with threadpool_limits(1):
        fit_model(model, X, classes, np.array(groups), [example.lineage for example in examples])
    return model


def _enough(work: Work, examples: list[Example]) -> list[Example]:
    """Drop classes of one piece, which cannot be both learned and tested."""
    sizes = Counter(example.truth for example in examples)
    lone = [f"{e.truth} ({e.piece.id})" for e in examples if sizes[e.truth] == 1]
    work.leave_out(lone, "whose class has only one piece")
    classes = [name for name, size in sizes.items() if size > 1]
    if len(classes) < 2:
        found = f"only {classes[0]} has" if classes else "none has"
        raise work.stop(f"two classes with two usable pieces each are needed, and {found} that")
    return [example for example in examples if sizes[example.truth] > 1]


def _tell_of_merged_levels(work: Work, examples: list[Example], method: Method) -> None:
    if method.level is None:
        deepest = Grouping(work.store, method.target, level=99)
        values = {name for example in examples for name in deepest.of(example.piece)[:1]}
        classes = {example.truth for example in examples}
        if len(values) > len(classes):
            work.warnings.append(
                f"the {len(values)} values of {deepest.name} make {len(classes)} classes at the "
                "top level; --level 2 or 3 keeps more apart"
            )
