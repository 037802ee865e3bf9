"""``runs``: the stored evaluations."""

from __future__ import annotations

from typing import Annotated

import typer

from musicdb.cli.app import command, subcommands
from musicdb.cli.output import print_json, print_table, say
from musicdb.cli.parameters import (
    Format,
    Jobs,
)
from musicdb.cli.results import Plot, Report, ResultFormat, check_files, present
from musicdb.cli.session import opened
from musicdb.cli.splits import TOPIC
from musicdb.reports.tables import cell

Number = Annotated[int, typer.Argument(min=1, help="The run's number.")]
runs = subcommands(TOPIC, "runs", "List, show, compare and repeat stored evaluations.")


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
def show(
    number: Number, report: Report = None, plot: Plot = None, style: ResultFormat = "table"
) -> None:
    """Print a stored evaluation."""
    check_files(report, plot)
    with opened() as collection:
        present(collection, collection.run(number), style, report, plot, is_new=False)


@command(TOPIC, "runs compare 3 4 7 --format latex", group=runs)
def compare(
    numbers: Annotated[list[int], typer.Argument(min=1, help="The runs' numbers.")],
    report: Report = None,
    plot: Plot = None,
    style: ResultFormat = "table",
) -> None:
    """Put stored runs in one table, and test their differences on the pieces that they share."""
    check_files(report, plot)
    with opened() as collection:
        present(collection, collection.compare_runs(numbers), style, report, plot, is_new=False)


@command(TOPIC, "runs repeat 3 --check", group=runs)
def repeat(
    number: Number,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with status 1 if the results differ.")
    ] = False,
    report: Report = None,
    plot: Plot = None,
    jobs: Jobs = None,
    style: ResultFormat = "table",
) -> None:
    """Evaluate again with a run's settings and folds, and say what has changed, if anything."""
    check_files(report, plot)
    with opened(jobs=jobs) as collection:
        before, result = collection.run(number), collection.repeat_run(number)
        scores = f"{cell(before.score)} then, {cell(result.score)} now"
        verdict = (
            f"identical to run {number}"
            if result.identical
            else f"differ from run {number}: {scores}"
        )
        (print if style == "table" else say)(
            f"The results {'are ' * bool(result.identical)}{verdict}."
        )
        present(collection, result, style, report, plot)
    if check and not result.identical:
        raise typer.Exit(1)


@command(TOPIC, "runs drop 3", group=runs)
def drop(number: Number) -> None:
    """Delete a stored evaluation."""
    with opened() as collection:
        collection.drop_run(number)
