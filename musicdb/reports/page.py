"""An evaluation as one self-contained HTML page."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader

from musicdb.experiments.exploration import doubts
from musicdb.experiments.results import Comparison, Evaluation
from musicdb.experiments.tables import measure_name
from musicdb.filesystem.writing import make_folder, writing_text
from musicdb.reports import plots
from musicdb.reports.tables import (
    all_warnings,
    breakdowns,
    differences,
    figures,
    has_matrix,
    pretraining_notes,
)

_WORST = 20


def write_report(comparison: Comparison, path: Path, describe: Callable[[str], str]) -> None:
    """``describe`` gives a few words about the piece of an id."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    results = comparison.evaluations
    page = environment.get_template("report.html").render(
        first=results[0],
        sections=[_section(result, describe) for result in results],
        targets=[*dict.fromkeys(result.settings["target"] for result in results)],
        warnings=all_warnings(comparison),
        notes=pretraining_notes(comparison),
        overview=plots.as_url(plots.overview(results)) if results[1:] else None,
        differences=differences(comparison.tests),
    )
    make_folder(path.parent)
    with writing_text(path) as file:
        file.write(page)


def _section(result: Evaluation, describe: Callable[[str], str]) -> dict[str, Any]:
    drawn = {"ROC curves": plots.roc(result), "Scatter plot": plots.scatter(result)}
    drawn["Learning curve"] = plots.learning_curves([result]) if result.learning_curve else None
    names = ["pooled", *(fold["name"] for fold in result.folds[:25] if result.folds[1:])]
    rows = [result.scores | {"interval": result.interval}, *result.folds][: len(names)]
    if result.leak:
        names, rows = [*names, "artists mixed"], [*rows, result.leak]
    drawn["By round"] = plots.intervals(names, rows, result.headline, measure_name(result.headline))
    drawn["By excerpt length"] = plots.lengths(result) if result.lengths else None
    worst = doubts(result)[:_WORST] if result.task in ("classes", "regression") else []
    return {
        "result": result,
        "figures": figures(result),
        "tables": breakdowns(result, with_worst=not worst),
        "has_matrix": has_matrix(result),
        "plots": {title: plots.as_url(figure) for title, figure in drawn.items() if figure},
        "worst": [row | {"about": describe(row["id"])} for row in worst],
    }
