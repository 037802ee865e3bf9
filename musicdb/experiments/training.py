"""Train a model and store it; predict with a stored one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from threadpoolctl import threadpool_limits

from musicdb.annotations.field import Field
from musicdb.catalogue import RECIPES
from musicdb.catalogue.features import feature_sets
from musicdb.context import Context
from musicdb.errors import MusicdbError, Problem, UsageError
from musicdb.experiments.evaluation import prepare, warn_of_predicted_labels
from musicdb.features.vectors import read_vectors
from musicdb.interface.data_frames import frame_of
from musicdb.interface.options import split_choice
from musicdb.messages import hinted, option
from musicdb.splits.groups import DEFAULT_GROUP, Groups
from musicdb.store.experiments import models
from musicdb.store.experiments.models import ModelDetails
from musicdb.tasks.confounds import full_band, storage_of
from musicdb.tasks.examples import Example, file_examples, gather
from musicdb.tasks.method import Method
from musicdb.tasks.results import Details
from musicdb.tasks.targets import make_task, task_for
from musicdb.tasks.task import AnyTask
from musicdb.tasks.timeline import Windows, timeline
from musicdb.version import __version__

if TYPE_CHECKING:
    from pandas import DataFrame

_AMPLE_SECONDS = 18
_BATCH = 2000
"""Pieces predicted at a time, so that their features need not all be in memory."""


@dataclass(frozen=True, slots=True)
class Training:
    """A model that was stored. ``details`` says how it was made."""

    name: str
    details: ModelDetails
    warnings: list[str]
    problems: list[Problem]

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        report = asdict(self)
        return {"name": self.name, **report.pop("details"), **report}


@dataclass(frozen=True, slots=True)
class Prediction:
    """A model's output for a piece or a file. ``trained_on`` if it saw the piece in training.

    ``details`` may hold ``probabilities`` by class, and a ``timeline`` of them.
    """

    id: str
    fields: list[Field]
    trained_on: bool = False
    details: Details = field(default_factory=Details)

    @property
    def value(self) -> str | None:
        """The value of the first field."""
        return self.fields[0].value if self.fields else None

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        keys = ("label", "value", "start", "end", "confidence")
        listed = [{key: getattr(f, key) for key in keys} for f in self.fields]
        whole = listed[0] if len(listed) == 1 and listed[0]["start"] is None else {}
        own = {"fields": listed, "trained_on": self.trained_on}
        return {"id": self.id, **whole, **self.details, **own}


@dataclass(frozen=True, slots=True)
class Predictions:
    """A model's answers, with one of the ``items`` for each piece or file."""

    items: list[Prediction]
    warnings: list[str]
    problems: list[Problem]

    def to_json(self) -> list[dict[str, Any]]:
        """As plain data, for ``json.dumps``."""
        return [item.to_json() for item in self.items]

    def to_pandas(self) -> DataFrame:
        """A row for each predicted field, indexed by id. A piece with none has an empty row."""
        keys = ("label", "value", "start", "end", "confidence")
        rows = (
            {"id": item.id, "trained_on": item.trained_on}
            | {key: getattr(found, key, None) for key in keys}
            | {key: value for key, value in item.details.items() if isinstance(value, dict)}
            for item in self.items
            for found in cast(list[Field | None], item.fields) or [None]
        )
        frame = frame_of(rows, ["id", *keys, "trained_on"], "id")
        return frame.astype(dict.fromkeys(keys[2:], float))


def train(
    context: Context,
    name: str,
    query: str,
    method: Method,
    plot: Callable[[np.ndarray, list[str]], None] | None = None,
    kind: str | None = None,
) -> Training:
    task, grouper = (
        task_for(context, method.target, method.level, kind),
        Groups(context.store, [DEFAULT_GROUP]),
    )
    [method], [examples] = prepare(task, query, [method], grouper)
    warn_of_predicted_labels(task, examples)
    if method.vectors:
        method = replace(method, vector_names=read_vectors(Path(method.vectors)).names)
    with threadpool_limits(1):
        model = task.fit(examples, grouper.groups([e.piece for e in examples]), method)
    details = {
        "task": task.name,
        "query": query,
        **asdict(method),
        "classes": dict(sorted(Counter(example.truth for example in examples).items())),
        "feature_versions": _versions(method),
        "columns": sum(len(held.vector) for held in examples[0].features),
        "seconds": median(example.seconds for example in examples),
        "musicdb": __version__,
    }
    trained_on = [example.piece.id for example in examples]
    models.save_model(context.store, name, {**details, "pieces": trained_on}, task.dump(model))
    if plot and (tree := task.tree(model)):
        plot(*tree)
    elif plot:
        context.warn("this model learns no tree, so there is nothing to plot")
    return Training(name, cast(ModelDetails, details), context.warnings, context.problems)


@dataclass(frozen=True, slots=True)
class Predictor:
    """A stored model, ready to run."""

    name: str
    task: AnyTask
    method: Method
    model: object
    details: ModelDetails

    @classmethod
    def load(
        cls,
        context: Context,
        name: str,
        *,
        during: str | None = None,
        embedding: str | list[str] | None = None,
        vectors: str | None = None,
    ) -> Predictor:
        """``during``, ``embedding`` and ``vectors`` replace the stored method's, where given."""
        changes = {"during": during, "embedding": embedding, "vectors": vectors}
        recipe = RECIPES.get(split_choice(name)[0])
        if recipe and recipe.untrained and not models.model_exists(context.store, name):
            task = make_task(context, recipe.task, recipe.untrained, None)
            method = task.resolve_method(Method(recipe.untrained, None, during, name), ())
            return cls(name, task, method, task.load(b"", method), {"pieces": []})
        details, data = models.read_model(context.store, name)
        method = Method(**{f.name: details[f.name] for f in fields(Method) if f.name in details})
        for key in ("embedding", "vectors"):
            if changes.get(key) and not getattr(method, key):
                raise UsageError(f"the model {name!r} was trained without " + option(key))
        given: dict[str, Any] = {key: value for key, value in changes.items() if value is not None}
        method = replace(method, **given)
        method = _as_trained(name, method, details["feature_versions"])
        task = make_task(context, details["task"], method.target, method.level)
        return cls(name, task, method, task.load(data, method), cast(ModelDetails, details))

    def predict(
        self, query: str, files: Sequence[Path], windows: Windows | None, *, save: bool
    ) -> Predictions:
        context, method = self.task.context, self.method
        if windows and (self.task.name != "classes" or method.vectors):
            raise UsageError(
                option("window") + " is for models of one class a piece that analyse audio"
            )
        during = "" if windows and method.during is None else self.task.during(method)
        needs_audio = bool(method.spec) or not method.vectors
        examples = (
            file_examples(files)
            if files
            else gather(context, query, during, needs_audio=needs_audio)
        )
        self._warn_of_narrow_bands(examples)
        usual = (
            min(self.details.get("seconds", 0), _AMPLE_SECONDS)
            if self.task.name == "classes"
            else 0
        )
        analysed = [windows.seconds] if windows else [e.seconds for e in examples if e.seconds]
        if needs_audio and analysed and min(analysed) < usual / 3:
            context.warn(
                f"{self.name} learned from longer excerpts than {min(analysed):g} s, and errs more"
            )
        items = []
        for first in range(0, len(examples), _BATCH):
            items += self._items(examples[first : first + _BATCH], windows)
        if seen := sum(item.trained_on for item in items):
            context.warn(f"{self.name} was trained on {seen} of these pieces; `evaluate` is fair")
        if save:
            probabilities = {
                item.id: item.details.get("probabilities") or item.details.get("confidences", {})
                for item in items
            }
            models.save_predictions(
                context.store, self.name, {item.id: item.fields for item in items}, probabilities
            )
        return Predictions(items, context.warnings, context.problems)

    def _items(self, examples: Sequence[Example], windows: Windows | None) -> list[Prediction]:
        described = self.task.describe(examples, self.method)
        if (
            described
            and self.method.vectors
            and sum(len(held.vector) for held in described[0].features) != self.details["columns"]
        ):
            raise MusicdbError(f"the model {self.name!r} was trained on vectors of another length")
        trained_on, items = set(self.details["pieces"]), []
        outputs = self.task.predict(self.model, described)
        if windows:
            outputs = timeline(self.task, self.model, self.method, described, outputs, windows)
        for example, output in zip(described, outputs, strict=True):
            name = example.piece.id
            items.append(Prediction(name, output.fields, name in trained_on, output.details))
        return items

    def _warn_of_narrow_bands(self, examples: Sequence[Example]) -> None:
        analysed = self.method.bandwidth or full_band(self.method)
        rates = [storage[0] for storage in storage_of(self.task.context, examples) if storage]
        if (
            self.method.spec
            and (narrow := sum(rate < analysed for rate in rates))
            and narrow < len(rates)
        ):
            self.task.context.warn(
                f"{narrow} piece(s) are sampled below {analysed} Hz, which may mislead the model"
            )


def _as_trained(name: str, method: Method, stored: dict[str, int]) -> Method:
    """The method with its pretrained models in the ``stored`` order. Raises if it has others."""
    trained, places = [key for key in stored if key.startswith("embedding")], {}
    for file in method.embeddings:
        [key] = _versions(Method("", embedding=file))
        if key not in stored:  # Format 1 did not digest the weights beside a model's file.
            from musicdb.features.onnx import model_digest

            old = f"embedding:digest={model_digest(Path(file), weights=False)}"
            stored = {key if known == old else known: stored[known] for known in stored}
        places[file] = [*stored, key].index(key)
    if len(places) > 1:
        method = replace(method, embedding=sorted(places, key=places.__getitem__))
    if stored == _versions(method):
        return method
    other = "another embedding model" if method.embedding else "other features than these"
    if len(places) < len(trained):
        other = hinted(
            f"{len(trained)} embedding models", "give " + option("embedding") + " for each"
        )
    raise MusicdbError(f"the model {name!r} was trained on " + other)


def _versions(method: Method) -> dict[str, int]:
    """The feature sets' versions, wherever an embedding model's file lies."""
    sets = feature_sets(method.spec) if method.spec else []
    return {chosen.lasting_name: chosen.row.version for chosen in sets}
