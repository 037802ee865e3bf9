"""Train a model and store it; predict with a stored one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from musicdb import __version__
from musicdb.annotations.field import Field
from musicdb.errors import MusicdbError, Problem
from musicdb.experiments.evaluate import Method, fit, prepare
from musicdb.experiments.examples import Example, Work, class_target, gather, with_features
from musicdb.experiments.kinship import DEFAULT_GROUP, Kinship
from musicdb.features.extract import Clip
from musicdb.features.sets import feature_versions
from musicdb.models.registry import model_input
from musicdb.models.storage import dump_model, load_model
from musicdb.store import models
from musicdb.store.pieces import Piece


@dataclass(frozen=True, slots=True)
class Training:
    """A model that was stored. ``details`` says how it was made."""

    name: str
    details: dict[str, Any]
    warnings: list[str]
    problems: list[Problem]

    def to_json(self) -> dict[str, Any]:
        report = asdict(self)
        return {"name": self.name, **report.pop("details"), **report}


@dataclass(frozen=True, slots=True)
class Prediction:
    """A model's answer for a piece or a file. ``trained_on`` if it saw the piece in training."""

    id: str
    label: str
    value: str
    confidence: float
    probabilities: dict[str, float]
    trained_on: bool


@dataclass(frozen=True, slots=True)
class Predictions:
    items: list[Prediction]
    warnings: list[str]
    problems: list[Problem]

    def to_json(self) -> list[dict[str, Any]]:
        return [asdict(item) for item in self.items]


def train(work: Work, name: str, query: str, method: Method) -> Training:
    kinship = Kinship(work.store, [DEFAULT_GROUP])
    examples = prepare(work, query, method, kinship)
    model = fit(work, examples, kinship.groups([e.piece for e in examples]), method)
    details = {
        "query": query,
        **asdict(method),
        "label": class_target(work.store, method.target, method.level).labels[0],
        "classes": dict(sorted(Counter(example.truth for example in examples).items())),
        "feature_versions": feature_versions(method.features),
        "musicdb": __version__,
    }
    trained_on = [example.piece.id for example in examples]
    models.save_model(work.store, name, {**details, "pieces": trained_on}, dump_model(model))
    return Training(name, details, work.warnings, work.problems)


def predict(
    work: Work, name: str, query: str, files: Sequence[Path], during: str | None, save: bool
) -> Predictions:
    details, data = models.read_model(work.store, name)
    if details["feature_versions"] != feature_versions(details["features"]):
        raise MusicdbError(f"the model {name!r} needs features that this musicdb does not have")
    model, label = load_model(data), details["label"]
    if files:
        examples = [Example(Piece(str(file), file, None, ()), Clip(file)) for file in files]
    else:
        examples = gather(work, query, details["during"] if during is None else during)
    examples = with_features(work, examples, details["features"])
    rows = (
        model.predict_proba(model_input(model, [e.features for e in examples])) if examples else []
    )
    trained_on, items = set(details["pieces"]), []
    for example, row in zip(examples, rows, strict=True):
        chances = dict(zip(map(str, model.classes_), map(float, row), strict=True))
        best, piece = max(chances, key=chances.__getitem__), example.piece.id
        items.append(Prediction(piece, label, best, chances[best], chances, piece in trained_on))
    if seen := sum(item.trained_on for item in items):
        work.warnings.append(
            f"{name} was trained on {seen} of these pieces; for a fair accuracy use `evaluate`"
        )
    if save:
        fields = {i.id: [Field(label, i.value, confidence=i.confidence)] for i in items}
        models.save_predictions(work.store, name, [label], fields)
    return Predictions(items, work.warnings, work.problems)
