"""``train``, ``predict``, ``methods`` and ``model``."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from musicdb.annotations.numbers import format_number
from musicdb.cli.app import command, subcommands
from musicdb.cli.edits import run_edit
from musicdb.cli.output import counted, finish, print_json, print_table
from musicdb.cli.parameters import (
    AudioFiles,
    During,
    Embedding,
    Features,
    Format,
    Hop,
    Jobs,
    Level,
    MinConfidence,
    Model,
    Overwrite,
    Query,
    Recipe,
    Seed,
    Target,
    Task,
    Vectors,
    Yes,
)
from musicdb.cli.session import opened
from musicdb.cli.splits import TOPIC
from musicdb.interface.options import Option, option_text

if TYPE_CHECKING:
    from musicdb.experiments.training import Prediction

Name = Annotated[str, typer.Argument(help="The model's name.")]


@command(TOPIC, 'train genres "Split.main=train" --target Genre')
def train(
    name: Name,
    target: Target,
    query: Query = "",
    level: Level = None,
    task: Task = None,
    during: During = None,
    recipe: Recipe = None,
    features: Features = None,
    model: Model = None,
    embedding: Embedding = None,
    vectors: Vectors = None,
    seed: Seed = 0,
    overwrite: Overwrite = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the learned tree, if there is one.")
    ] = None,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Train a model on all the matching pieces, and store it in the database."""
    with opened(jobs=jobs) as collection:
        result = collection.train(
            name,
            query,
            target=target,
            level=level,
            task=task,
            during=during,
            recipe=recipe,
            features=features,
            model=model,
            embedding=embedding,
            vectors=vectors,
            seed=seed,
            overwrite=overwrite,
            plot=plot,
        )
    if style == "json":
        print_json(result.to_json())
    else:
        classes = result.details["classes"]
        print(f"Stored the model {name}, trained on {counted(sum(classes.values()), 'piece')}.\n")
        heading = "values" if result.details["task"] == "regression" else "class"
        print_table([heading, "pieces"], classes.items())
    finish(result.problems, result.warnings)


@command(TOPIC, 'predict genres "not has Genre" --save')
def predict(
    name: Name,
    query: Query = "",
    file: AudioFiles = None,
    during: During = None,
    window: Annotated[
        float | None, typer.Option(help="Follow each piece in windows of this many seconds.")
    ] = None,
    hop: Hop = None,
    embedding: Embedding = None,
    vectors: Vectors = None,
    save: Annotated[bool, typer.Option("--save", help="Store them as Predicted.LABEL.")] = False,
    accept: Annotated[
        bool, typer.Option("--accept", help="Save them, and make them annotations where none are.")
    ] = False,
    min_confidence: MinConfidence = 0,
    yes: Yes = False,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Run a stored model on pieces or on audio files."""
    with opened(jobs=jobs) as collection:
        result = collection.predict(
            name,
            query,
            files=file or (),
            during=during,
            window=window,
            hop=hop,
            embedding=embedding,
            vectors=vectors,
            save=save or accept,
        )
    if style == "json":
        print_json(result.to_json())
    elif result.items:
        print_predictions(result.items)
    if accept:
        with redirect_stdout(sys.stderr):
            run_edit(
                lambda c, confirm: c.accept(
                    query, model=name, min_confidence=min_confidence, confirm=confirm
                ),
                yes,
                False,
                "table",
            )
    finish(result.problems, result.warnings)


def print_predictions(items: list[Prediction]) -> None:
    pairs = [(item, field) for item in items for field in item.fields]
    if any(field.span for _, field in pairs) or not pairs:
        print_table(
            ["id", "start", "end", "label", "value", "confidence"],
            (
                [
                    item.id,
                    *(format_number(round(time, 3)) for time in f.span or (0, 0)),
                    f.label,
                    f.value,
                    "-" if f.confidence is None else f"{f.confidence:.2f}",
                ]
                for item, f in pairs
            ),
        )
        return
    if all(f.confidence is None for _, f in pairs):
        print_table(["id", pairs[0][1].label], ([item.id, f.value] for item, f in pairs))
        return
    classes = list(items[0].details.get("probabilities", ()))
    shown = classes if len(classes) <= 6 else []
    print_table(
        ["id", pairs[0][1].label, *(shown or ["confidence"])],
        (
            [
                item.id,
                f.value,
                *(
                    f"{p:.2f}"
                    for p in [item.details["probabilities"][c] for c in shown]
                    or [f.confidence or 0]
                ),
            ]
            for item, f in pairs
        ),
    )


@command(TOPIC, "methods")
def methods(style: Format = "table") -> None:
    """List the recipes, feature sets and models, with their options."""
    from musicdb.catalogue import FEATURE_SETS, MODELS, RECIPES

    listing = {
        "recipes": [
            {
                "recipe": name,
                "what": row.description,
                "made of": ", ".join(filter(None, [row.features, row.model])),
                "options": _options(row.options),
            }
            for name, row in RECIPES.items()
        ],
    }
    for key, title, table in (
        ("features", "feature set", FEATURE_SETS),
        ("models", "model", {name: row for name, row in MODELS.items() if not row.is_regressor}),
        (
            "regressors",
            "regressor",
            {name: row for name, row in MODELS.items() if row.is_regressor},
        ),
    ):
        listing[key] = [
            {
                title: name,
                "what": row.description,
                "options": _options(row.options),
            }
            for name, row in table.items()
        ]
    if style == "json":
        print_json(listing)
        return
    for rows in listing.values():
        print_table(list(rows[0]), ([*row.values()] for row in rows), wraps=True)
        print()
    print("Give options as NAME:option=value,option=value.\nOf a|b, the first is the default.")


def _options(options: Mapping[str, Option]) -> str:
    return ",".join(f"{key}={option_text(value)}" for key, value in options.items() if value != "")


models = subcommands(TOPIC, "model", "List and delete stored models.")


@command(TOPIC, "model list", "list", models)
def list_models(style: Format = "table") -> None:
    """List the stored models."""
    with opened() as collection:
        found = collection.models()
    if style == "json":
        print_json(found)
    else:
        header = ["name", "target", "features", "model", "query"]
        print_table(header, ([row.get(key) for key in header] for row in found))


@command(TOPIC, "model drop genres", group=models)
def drop(name: Name) -> None:
    """Delete a model and its saved predictions."""
    with opened() as collection:
        collection.drop_model(name)
