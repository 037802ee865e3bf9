"""Print an evaluation or a comparison, and write its report and its plot."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Annotated, Literal

import typer

from musicdb import Collection
from musicdb.cli.output import finish, print_json, print_table, printable, say
from musicdb.errors import UsageError
from musicdb.experiments.results import Comparison, Evaluation
from musicdb.experiments.tables import measure_name
from musicdb.reports.tables import (
    all_warnings,
    breakdowns,
    cell,
    differences,
    figures,
    has_matrix,
    interval_text,
    pretraining_notes,
    sizes,
)

_NOTE_WIDTH = 80

Style = Literal["table", "json", "latex", "markdown", "csv"]
ResultFormat = Annotated[Style, typer.Option("--format", help="The output format.")]
Report = Annotated[Path | None, typer.Option(help="Also write this HTML page, with plots.")]
Plot = Annotated[
    Path | None,
    typer.Option(help="Draw the learning curve, scores, scatter plot or ROC: .png, .svg, .pdf."),
]


def check_files(report: Path | None, plot: Path | None) -> None:
    """Before any work is done."""
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise UsageError("--report is a file ending in .html")
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise UsageError("--plot is a file ending in .png, .svg or .pdf")


def present(
    collection: Collection,
    result: Comparison | Evaluation,
    style: Style,
    report: Path | None,
    plot: Path | None,
    *,
    is_new: bool = True,
) -> None:
    """The problems of a run that is not new were told when it was made."""
    comparison = result if isinstance(result, Comparison) else Comparison([result], [])
    if style == "json":
        print_json(result.to_json())
    elif style != "table":
        print(*map(printable, comparison.to_table(style).splitlines()), sep="\n")
    elif isinstance(result, Comparison):
        _print_comparison(result)
    else:
        _print_evaluation(result)
    for note in pretraining_notes(comparison):
        if style == "table":
            print("", textwrap.fill(printable(note), _NOTE_WIDTH), sep="\n")
        elif style != "json":
            say(note)
    if report:
        collection.write_report(result, report)
    if plot:
        collection.plot_result(result, plot)
    results = comparison.evaluations
    problems = [*dict.fromkeys(problem for own in results for problem in own.problems)]
    finish(problems if is_new else [], all_warnings(comparison))


def alone_or_together(comparison: Comparison) -> Comparison | Evaluation:
    return comparison if comparison.evaluations[1:] else comparison.evaluations[0]


def _print_evaluation(result: Evaluation) -> None:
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
    if has_matrix(result):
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


def _print_comparison(comparison: Comparison) -> None:
    results = comparison.evaluations
    measures = [measure_name(result.headline) for result in results]
    targets = [result.settings["target"] for result in results]
    metrics = dict.fromkeys(name for result in results for name in result.scores.get("metrics", ()))
    sizes_drawn = sorted({point["size"] for result in results for point in result.learning_curve})
    columns: dict[str, list[object]] = {
        "target": [*targets] if len({*targets}) > 1 else [],
        "method": [result.title for result in results],
        "measure": [*measures] if len({*measures}) > 1 else [],
        "score" if len({*measures}) > 1 else measures[0]: [cell(own.score) for own in results],
        "95% interval": [interval_text(result.interval) for result in results],
    }
    optional = {
        "raters' ceiling": [result.scores.get("ceiling") for result in results],
        "artists mixed": [
            result.leak[result.headline] if result.leak else None for result in results
        ],
        **{name: [r.scores.get("metrics", {}).get(name) for r in results] for name in metrics},
        **{
            f"on {size}": [
                next((p["score"] for p in result.learning_curve if p["size"] == size), None)
                for result in results
            ]
            for size in sizes_drawn
        },
    }
    columns |= {name: [*map(cell, own)] for name, own in optional.items() if {*own} != {None}}
    columns = {name: own for name, own in columns.items() if own} | {
        "run": [r.run for r in results]
    }
    print_table([*columns], zip(*columns.values(), strict=True))
    if comparison.tests:
        print("\nPaired by artist, on the same pieces")
        print_table(*differences(comparison.tests))
