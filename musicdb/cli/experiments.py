"""``evaluate``, ``score`` and ``audit``."""

from __future__ import annotations

from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from musicdb.annotations.numbers import parse_number
from musicdb.cli.app import command
from musicdb.cli.features import TOPIC as AUDIO_TOPIC
from musicdb.cli.features import print_listing
from musicdb.cli.parameters import (
    During,
    Embedding,
    Features,
    Folds,
    FoldsBy,
    Format,
    Jobs,
    Level,
    Limit,
    Model,
    Query,
    Recipe,
    Seed,
    Split,
    Target,
    Task,
    Test,
    Train,
    Vectors,
)
from musicdb.cli.results import Plot, Report, ResultFormat, alone_or_together, check_files, present
from musicdb.cli.session import comma_separated, opened
from musicdb.cli.splits import TOPIC, Group
from musicdb.splits.groups import DEFAULT_GROUP

_ROWS = "; repeat it for a row each."
Targets = Annotated[
    list[str], typer.Option(help="What to predict: a label such as Genre, or a condition" + _ROWS)
]


@command(TOPIC, 'evaluate "has Genre" --target Genre --split main')
def evaluate(
    target: Targets,
    query: Query = "",
    level: Level = None,
    task: Task = None,
    during: During = None,
    split: Split = None,
    folds: Folds = None,
    folds_by: FoldsBy = None,
    train: Train = None,
    test: Test = None,
    group: Group = None,
    recipe: Annotated[list[str] | None, typer.Option(help="A published system" + _ROWS)] = None,
    features: Annotated[
        list[str] | None,
        typer.Option(help="Feature sets or files joined by +, such as timbre+mine.npz" + _ROWS),
    ] = None,
    model: Annotated[
        list[str] | None, typer.Option(help="The model, such as gmm:components=8" + _ROWS)
    ] = None,
    embedding: Embedding = None,
    vectors: Annotated[
        list[Path] | None, typer.Option(help="An .npz or CSV file of your own vectors" + _ROWS)
    ] = None,
    leak_report: Annotated[
        bool, typer.Option("--leak-report", help="Also score folds that ignore the artist.")
    ] = False,
    lengths: Annotated[
        list[str] | None, typer.Option(help="Also test on excerpts of these seconds: 1,5,25.")
    ] = None,
    train_sizes: Annotated[
        list[str] | None,
        typer.Option(help="Also train on so many pieces, for a learning curve: 50,100,200."),
    ] = None,
    report: Report = None,
    plot: Plot = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    style: ResultFormat = "table",
) -> None:
    """Measure how well a label is predicted from the audio, on pieces unseen in training."""
    seconds = [parse_number(text) or 0.0 for text in comma_separated(lengths)]
    recipes = [
        r for text in recipe or () for r in ([text] if ":" in text else comma_separated([text]))
    ]
    sizes = [int(text) if text.isdecimal() else 0 for text in comma_separated(train_sizes)]
    choices: dict[str, Any] = {
        "recipe": recipes,
        "features": features,
        "vectors": vectors,
        "model": model,
    }
    given = {key: own for key, own in choices.items() if own}
    methods = [dict(zip(given, row, strict=True)) for row in product(*given.values())]
    check_files(report, plot)
    with opened(jobs=jobs) as collection:
        comparison = collection.compare(
            query,
            target=target,
            methods=methods,
            level=level,
            task=task,
            during=during,
            split=split,
            folds=folds,
            folds_by=folds_by,
            train=train,
            test=test,
            group=group or DEFAULT_GROUP,
            embedding=embedding,
            leak_report=leak_report,
            lengths=seconds,
            train_sizes=sizes,
            seed=seed,
        )
        present(collection, alone_or_together(comparison), style, report, plot)


@command(TOPIC, "score --target Genre --model mine")
def score(
    target: Annotated[
        list[str],
        typer.Option(
            help="What to score: as in evaluate, or Beat, Downbeat, Onset, Tempo, Key, Chord, "
            "Segment, Note or Pitch" + _ROWS
        ),
    ],
    query: Query = "",
    model: Annotated[
        list[str] | None,
        typer.Option(help="Whose saved predictions" + _ROWS),
    ] = None,
    level: Level = None,
    task: Task = None,
    report: Report = None,
    plot: Plot = None,
    style: ResultFormat = "table",
) -> None:
    """Score saved predictions, whoever made them, against people's annotations."""
    check_files(report, plot)
    with opened() as collection:
        comparison = collection.compare_scores(
            query, target=target, models=model or (), level=level, task=task
        )
        present(collection, alone_or_together(comparison), style, report, plot)


@command(AUDIO_TOPIC, "audit --target Genre --level 2")
def audit(
    query: Query = "",
    target: Target = "Genre",
    level: Level = None,
    task: Task = None,
    limit: Limit = 30,
    during: During = None,
    split: Split = None,
    folds: Folds = None,
    folds_by: FoldsBy = None,
    train: Train = None,
    test: Test = None,
    group: Group = None,
    recipe: Recipe = None,
    features: Features = None,
    model: Model = None,
    embedding: Embedding = None,
    vectors: Vectors = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """List pieces that may be mislabelled, judged by models that were not trained on them."""
    with opened(jobs=jobs) as collection:
        listing = collection.audit(
            query,
            target=target,
            level=level,
            task=task,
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
            embedding=embedding,
            vectors=vectors,
            seed=seed,
        )
    print_listing(listing, limit, style)
