"""``evaluate``, ``score``, ``audit``, and ``runs``: the stored evaluations."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from musicdb import Collection
from musicdb.annotations.numbers import parse_number
from musicdb.cli.app import command, subcommands
from musicdb.cli.features import TOPIC as AUDIO_TOPIC
from musicdb.cli.features import print_listing
from musicdb.cli.output import finish, print_json, print_table, printable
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
from musicdb.cli.session import comma_separated, opened
from musicdb.cli.splits import TOPIC, Group
from musicdb.errors import UsageError
from musicdb.experiments.results import Comparison, Evaluation
from musicdb.reports.tables import breakdowns, cell, figures, interval_text, sizes
from musicdb.splits.groups import DEFAULT_GROUP

Report = Annotated[Path | None, typer.Option(help="Also write this HTML page, with plots.")]
Plot = Annotated[Path | None, typer.Option(help="Draw the ROC curve: .png, .svg, .pdf.")]
Number = Annotated[int, typer.Argument(min=1, help="The run's number.")]
runs = subcommands(TOPIC, "runs", "List, show and repeat stored evaluations.")


@command(TOPIC, 'evaluate "has Genre" --target Genre --split main')
def evaluate(
    target: Target,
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
    recipe: Annotated[
        list[str] | None, typer.Option(help="A published system; repeat it to compare several.")
    ] = None,
    features: Features = None,
    model: Model = None,
    embedding: Embedding = None,
    vectors: Vectors = None,
    leak_report: Annotated[
        bool, typer.Option("--leak-report", help="Also score folds that ignore the artist.")
    ] = False,
    lengths: Annotated[
        list[str] | None, typer.Option(help="Also test on excerpts of these seconds: 1,5,25.")
    ] = None,
    report: Report = None,
    plot: Plot = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Measure how well a label is predicted from the audio, on pieces unseen in training."""
    seconds = [parse_number(text) or 0.0 for text in comma_separated(lengths)]
    recipes = [
        r for text in recipe or () for r in ([text] if ":" in text else comma_separated([text]))
    ]
    check_report(report)
    with opened(jobs=jobs) as collection:
        comparison = collection.compare(
            query,
            target=target,
            recipes=recipes,
            level=level,
            task=task,
            during=during,
            split=split,
            folds=folds,
            folds_by=folds_by,
            train=train,
            test=test,
            group=group or DEFAULT_GROUP,
            features=features,
            model=model,
            embedding=embedding,
            vectors=vectors,
            leak_report=leak_report,
            lengths=seconds,
            seed=seed,
        )
        present(collection, comparison, style, report, plot)


@command(TOPIC, "score --target Genre --model mine")
def score(
    target: Annotated[
        str,
        typer.Option(
            help="What to score: as in evaluate; or Beat, Onset, Tempo, Key, Chord, Segment."
        ),
    ],
    query: Query = "",
    model: Annotated[
        list[str] | None,
        typer.Option(help="Whose saved predictions; repeat it to compare several."),
    ] = None,
    level: Level = None,
    task: Task = None,
    report: Report = None,
    plot: Plot = None,
    style: Format = "table",
) -> None:
    """Score saved predictions, whoever made them, against people's annotations."""
    check_report(report)
    with opened() as collection:
        comparison = collection.compare_scores(
            query, target=target, models=model or (), level=level, task=task
        )
        present(collection, comparison, style, report, plot)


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


@command(TOPIC, "runs list", "list", runs)
def list_runs(style: Format = "table") -> None:
    """List the stored evaluations, the newest first."""
    with opened() as collection:
        found = collection.runs()
    if style == "json":
        print_json(found)
    else:
        rows = (
            [
                r["run"],
                r["time"][:16].replace("T", " "),
                r["target"],
                r["query"],
                r["title"],
                cell(r["score"]),
            ]
            for r in found
        )
        print_table(["run", "time", "target", "query", "method", "score"], rows)


@command(TOPIC, "runs show 3 --report run3.html", group=runs)
def show(number: Number, report: Report = None, plot: Plot = None, style: Format = "table") -> None:
    """Print a stored evaluation."""
    with opened() as collection:
        result = collection.run(number)
        if report:
            collection.write_report(result, report)
        if plot:
            collection.plot_roc(result, plot)
    print_result(Comparison([result], []), style)
    finish([], result.warnings)


@command(TOPIC, "runs repeat 3", group=runs)
def repeat(
    number: Number,
    report: Report = None,
    plot: Plot = None,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Evaluate again with a run's settings and folds, and say whether the results differ."""
    check_report(report)
    with opened(jobs=jobs) as collection:
        before, result = collection.run(number), collection.repeat_run(number)
        print_result(Comparison([result], []), style)
        if report:
            collection.write_report(result, report)
        if plot:
            collection.plot_roc(result, plot)
    scores = [cell(run.scores[run.headline]) for run in (before, result)]
    same = before.predictions == result.predictions
    differs = (
        []
        if same
        else [f"the predictions differ from run {number}'s: {' then, '.join(scores)} now"]
    )
    finish(result.problems, [*result.warnings, *differs])


@command(TOPIC, "runs drop 3", group=runs)
def drop(number: Number) -> None:
    """Delete a stored evaluation."""
    with opened() as collection:
        collection.drop_run(number)


def check_report(report: Path | None) -> None:
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise UsageError("--report is a file ending in .html")


def present(
    collection: Collection,
    comparison: Comparison,
    style: str,
    report: Path | None,
    plot: Path | None,
) -> None:
    print_result(comparison, style)
    if report:
        collection.write_report(comparison, report)
    if plot:
        collection.plot_roc(comparison.evaluations[0], plot)
    finish(comparison.evaluations[0].problems, comparison.evaluations[0].warnings)


def print_result(comparison: Comparison, style: str) -> None:
    first, *others = comparison.evaluations
    if style == "json":
        print_json(comparison.to_json() if others else first.to_json())
    elif others:
        print_comparison(comparison)
    else:
        print_evaluation(first)


def print_evaluation(result: Evaluation) -> None:
    scores = result.scores
    run = f" (run {result.run})" if result.run else ""
    print(printable(f"{result.settings['target']}: scored {sizes(result)}; {result.title}{run}\n"))
    for name, value, remark in figures(result):
        print(f"{name:<19}{value}" + (remark and f"  ({remark})"))
    if result.folds[1:]:
        print(f"{'By round':<19}" + " ".join(cell(fold[result.headline]) for fold in result.folds))
    for header, rows in breakdowns(result):
        print()
        print_table(header, rows)
    if "confusion" in scores:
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


def print_comparison(comparison: Comparison) -> None:
    results = comparison.evaluations
    score, leaks = results[0].headline, results[0].leak is not None
    print_table(
        [
            "method",
            score.replace("_", " "),
            "95% interval",
            *(["artists mixed"] if leaks else []),
            "run",
        ],
        (
            [
                r.title,
                cell(r.scores[score]),
                interval_text(r.interval),
                *([cell(r.leak[score])] if r.leak else []),
                r.run,
            ]
            for r in results
        ),
    )
    print("\nPaired by artist, on the same pieces")
    print_table(
        ["first", "second", "difference", "p"],
        (
            [t["first"], t["second"], cell(t["difference"]), _p_value(t["p"])]
            for t in comparison.tests
        ),
    )


def _p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"
