"""``onsets``, ``accept`` and ``reject``."""

from __future__ import annotations

from typing import Annotated

import typer

from musicdb.annotations.numbers import format_number
from musicdb.cli.app import command
from musicdb.cli.editing import run_edit
from musicdb.cli.output import counted, finish, print_json, print_table
from musicdb.cli.parameters import AudioFiles, DryRun, Format, Jobs, MinConfidence, Query, Yes
from musicdb.cli.session import opened
from musicdb.reports.tables import cell

Labels = Annotated[list[str] | None, typer.Option("--label", help="Only this label; repeatable.")]
Model = Annotated[str | None, typer.Option(help="Only this model's predictions.")]


@command("Explore the audio", "onsets --score Onset --tolerance 0.05")
def onsets(
    query: Query = "",
    file: AudioFiles = None,
    function: Annotated[
        str,
        typer.Option(
            help="The onset detection function: superflux, or West and Cox's fft, fft-second, "
            "fft-phase, mel or mel-phase."
        ),
    ] = "superflux",
    score: Annotated[
        str | None, typer.Option(help="Evaluate against the times annotated with this label.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(help="The largest error in seconds that counts as a match.")
    ] = 0.05,
    save: Annotated[
        bool, typer.Option("--save", help="Store the onsets as Predicted.Onset.")
    ] = False,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Detect onsets, and optionally save them or evaluate them against annotations."""
    with opened(jobs=jobs, path=":memory:" if file else None) as collection:
        result = collection.onsets(
            query, files=file or (), function=function, score=score, tolerance=tolerance, save=save
        )
    if style == "json":
        print_json(result.to_json())
    elif score:
        columns = ["annotated", "found", "precision", "recall", "f1"]
        rows = [*result.pieces, {"id": "pooled", **result.scores}]
        print_table(
            ["id", *columns], ([row["id"], *(cell(row[key]) for key in columns)] for row in rows)
        )
    elif save:
        print_table(
            ["id", "onsets"], ([piece["id"], len(piece["onsets"])] for piece in result.pieces)
        )
    else:
        times = (
            [piece["id"], format_number(t)] for piece in result.pieces for t in piece["onsets"]
        )
        print_table(["id", "time"], times)
    finish(result.problems, result.warnings)


@command("Edit", 'accept "Predicted.Genre=classical" --min-confidence 0.9')
def accept(
    query: Query = "",
    label: Labels = None,
    model: Model = None,
    min_confidence: MinConfidence = 0,
    overrule: Annotated[
        bool, typer.Option("--overrule", help="Also replace existing annotations of the label.")
    ] = False,
    yes: Yes = False,
    dry_run: DryRun = False,
    style: Format = "table",
) -> None:
    """Turn saved predictions into annotations, with the model as their annotator."""
    run_edit(
        lambda collection, confirm: collection.accept(
            query,
            labels=label or (),
            model=model,
            min_confidence=min_confidence,
            overrule=overrule,
            confirm=confirm,
        ),
        yes,
        dry_run,
        style,
    )


@command("Edit", "reject id=jazz/take5 --model drums")
def reject(query: Query = "", label: Labels = None, model: Model = None) -> None:
    """Delete saved predictions."""
    with opened() as collection:
        number = collection.reject(query, labels=label or (), model=model)
    print(f"Deleted {counted(number, 'prediction')}.")
