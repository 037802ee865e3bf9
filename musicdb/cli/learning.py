"""``evaluate``, ``train``, ``predict`` and ``model``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from musicdb.catalogue import FEATURE_SETS, MODELS
from musicdb.cli.app import (
    Format,
    Jobs,
    Level,
    Overwrite,
    Query,
    Seed,
    command,
    opened,
    subcommands,
)
from musicdb.cli.output import counted, finish, print_json, print_table, printable
from musicdb.cli.splits import TOPIC, Group
from musicdb.experiments.kinship import DEFAULT_GROUP

if TYPE_CHECKING:
    from musicdb.experiments.evaluate import Evaluation

Name = Annotated[str, typer.Argument(help="The model's name.")]
Target = Annotated[str, typer.Option(help="The label to learn, such as Genre.")]
During = Annotated[
    str | None, typer.Option(help="Which time; by default Representative, else the whole piece.")
]
Features = Annotated[
    str | None, typer.Option(help=f"Feature sets joined by +: {', '.join(FEATURE_SETS)}.")
]
Model = Annotated[str | None, typer.Option(help=f"The classifier: {', '.join(MODELS)}.")]


@command(TOPIC, 'evaluate "has Genre" --target Genre --split main')
def evaluate(
    target: Target,
    query: Query = "",
    level: Level = None,
    during: During = None,
    split: Annotated[str | None, typer.Option(help="Use this stored split.")] = None,
    folds: Annotated[int | None, typer.Option(help="Draw this many folds; 5 by default.")] = None,
    folds_by: Annotated[str | None, typer.Option(help="A fold for each value of a label.")] = None,
    train: Annotated[str | None, typer.Option(help="A query for the training pieces.")] = None,
    test: Annotated[str | None, typer.Option(help="A query for the test pieces.")] = None,
    group: Group = None,
    recipe: Annotated[str | None, typer.Option(help="A published system.")] = None,
    features: Features = None,
    model: Model = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Measure how well a label can be told from the audio, on pieces unseen in training."""
    with opened(jobs=jobs) as collection:
        result = collection.evaluate(
            query,
            target=target,
            level=level,
            during=during,
            split=split,
            folds=folds,
            folds_by=folds_by,
            train=train,
            test=test,
            group=group or DEFAULT_GROUP,
            recipe=recipe,
            features=features,
            model=model,
            seed=seed,
        )
    if style == "json":
        print_json(result.to_json())
    else:
        _print_evaluation(result)
    finish(result.problems, result.warnings)


def _print_evaluation(result: Evaluation) -> None:
    scores, settings = result.scores, result.settings
    tested = f"{counted(len(result.predictions), 'test')} in {counted(len(result.folds), 'round')}"
    method = f"{settings['features']} features, {settings['model']}"
    print(
        printable(
            f"{settings['target']}: {counted(scores['pieces'], 'piece')}, {tested}; {method}\n"
        )
    )
    print(f"Balanced accuracy  {scores['balanced_accuracy']:.3f}  (chance {scores['chance']:.3f})")
    print(f"Accuracy           {scores['accuracy']:.3f}  (largest class {scores['majority']:.3f})")
    print(f"Macro F1           {scores['f1']:.3f}")
    if result.folds[1:]:
        print(
            "By round           " + " ".join(f"{f['balanced_accuracy']:.3f}" for f in result.folds)
        )
    print()
    figures = ("precision", "recall", "f1")
    print_table(
        ["class", "tested", *figures],
        (
            [name, row["pieces"], *(f"{row[key]:.3f}" for key in figures)]
            for name, row in scores["per_class"].items()
        ),
    )
    print("\nConfusion (rows are annotated, columns predicted)")
    classes = scores["classes"]
    numbered = sum(len(name) + 4 for name in classes) > 60
    print_table(
        ["", *(map(str, range(1, len(classes) + 1)) if numbered else classes)],
        (
            [f"{at} {name}" if numbered else name, *row]
            for at, (name, row) in enumerate(zip(classes, scores["confusion"], strict=True), 1)
        ),
    )


@command(TOPIC, 'train genres "Split.main=train" --target Genre')
def train(
    name: Name,
    target: Target,
    query: Query = "",
    level: Level = None,
    during: During = None,
    recipe: Annotated[str | None, typer.Option(help="A published system.")] = None,
    features: Features = None,
    model: Model = None,
    seed: Seed = 0,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Train a classifier on all the matching pieces, and store it in the database."""
    with opened(jobs=jobs) as collection:
        result = collection.train(
            name,
            query,
            target=target,
            level=level,
            during=during,
            recipe=recipe,
            features=features,
            model=model,
            seed=seed,
            overwrite=overwrite,
        )
    if style == "json":
        print_json(result.to_json())
    else:
        classes = result.details["classes"]
        print(f"Stored the model {name}, trained on {counted(sum(classes.values()), 'piece')}.\n")
        print_table(["class", "pieces"], classes.items())
    finish(result.problems, result.warnings)


@command(TOPIC, 'predict genres "not has Genre" --save')
def predict(
    name: Name,
    query: Query = "",
    file: Annotated[
        list[Path] | None, typer.Option(help="An audio file in place of a query; repeatable.")
    ] = None,
    during: During = None,
    save: Annotated[bool, typer.Option("--save", help="Store them as Predicted.LABEL.")] = False,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Run a stored model on pieces or on audio files."""
    with opened(jobs=jobs) as collection:
        result = collection.predict(name, query, files=file or (), during=during, save=save)
    if style == "json":
        print_json(result.to_json())
    elif result.items:
        rows = ([item.id, item.value, f"{item.confidence:.2f}"] for item in result.items)
        print_table(["id", result.items[0].label, "confidence"], rows)
    finish(result.problems, result.warnings)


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
        print_table(header, ([row[key] for key in header] for row in found))


@command(TOPIC, "model drop genres", group=models)
def drop(name: Name) -> None:
    """Delete a model and its saved predictions."""
    with opened() as collection:
        collection.drop_model(name)
