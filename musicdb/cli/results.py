"""Print evaluations, and ``runs``: the stored ones."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from musicdb.cli.app import command, subcommands
from musicdb.cli.output import counted, finish, print_json, print_table, printable
from musicdb.cli.parameters import Format, Jobs
from musicdb.cli.session import opened
from musicdb.cli.splits import TOPIC
from musicdb.experiments.results import Comparison, Evaluation
from musicdb.reports.tables import breakdowns, cell, figures, interval_text

Report = Annotated[Path | None, typer.Option(help="Also write this HTML page, with plots.")]
Number = Annotated[int, typer.Argument(min=1, help="The run's number.")]
runs = subcommands(TOPIC, "runs", "List, show and repeat stored evaluations.")


def print_evaluation(result: Evaluation) -> None:
    scores = result.scores
    sizes = f"{counted(scores['pieces'], 'piece')}, {counted(len(result.folds), 'round')}"
    run = f" (run {result.run})" if result.run else ""
    print(printable(f"{result.settings['target']}: {sizes}; {result.title}{run}\n"))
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
        ["method", score.replace("_", " "), "95% interval", *["artists mixed"] * leaks, "run"],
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
    print("\nPaired by artist, on the same folds")
    print_table(
        ["first", "second", "difference", "p"],
        ([t["first"], t["second"], cell(t["difference"]), cell(t["p"])] for t in comparison.tests),
    )


def print_result(comparison: Comparison, style: str) -> None:
    first, *others = comparison.evaluations
    if style == "json":
        print_json(comparison.to_json() if others else first.to_json())
    elif others:
        print_comparison(comparison)
    else:
        print_evaluation(first)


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
def show(number: Number, report: Report = None, style: Format = "table") -> None:
    """Print a stored evaluation."""
    with opened() as collection:
        result = collection.run(number)
        if report:
            collection.write_report(result, report)
    print_result(Comparison([result], []), style)
    finish([], result.warnings)


@command(TOPIC, "runs repeat 3", group=runs)
def repeat(number: Number, jobs: Jobs = None, style: Format = "table") -> None:
    """Evaluate again with a run's settings and folds, and say whether the results differ."""
    with opened(jobs=jobs) as collection:
        before, result = collection.run(number), collection.repeat_run(number)
    print_result(Comparison([result], []), style)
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
