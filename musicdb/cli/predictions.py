"""``suggest``, ``apply``, ``onsets``, ``accept`` and ``reject``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from musicdb import Field
from musicdb.annotations.numbers import format_number
from musicdb.annotations.syntax import render_interval
from musicdb.cli.app import command
from musicdb.cli.edits import run_edit
from musicdb.cli.output import (
    confirm_or_stop,
    counted,
    finish,
    is_interactive,
    print_json,
    print_json_list,
    print_table,
    say,
)
from musicdb.cli.parameters import AudioFiles, DryRun, Format, Jobs, MinConfidence, Query, Yes
from musicdb.cli.session import opened
from musicdb.reports.tables import cell

if TYPE_CHECKING:
    from musicdb.suggest.suggestion import Suggestion

_LABELS = ("Instruments", "Vocals", "Drums", "Tempo", "Key")
_LOW_CONFIDENCE = 0.7
_MOST_TIMES = 3
Labels = Annotated[list[str] | None, typer.Option("--label", help="Only this label; repeatable.")]
Model = Annotated[str | None, typer.Option(help="Only this model's predictions.")]


@command("Explore the audio", 'suggest "not has Instruments" --save')
def suggest(
    query: Query = "",
    file: AudioFiles = None,
    tagger: Annotated[
        Path | None, typer.Option(help="An EfficientAT model in ONNX, which also names the genre.")
    ] = None,
    save: Annotated[
        bool, typer.Option("--save", help="Store them as the predictions of the model suggest.")
    ] = False,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Propose instruments, vocals, drums, tempo, beats and key from the audio alone."""
    with opened(jobs=jobs, path=":memory:" if file else None) as collection:
        result = collection.suggest(query, files=file or (), tagger=tagger, save=save)
    if style == "json":
        print_json_list(item.to_json() for item in result.items)
    elif result.items:
        labels = ("Genre", *_LABELS) if tagger else _LABELS
        print_table(["id", *labels], (_row(item, labels) for item in result.items))
        print(
            f"\n? marks a confidence under {_LOW_CONFIDENCE}; --format json has all, and the times."
        )
    if save:
        saved = counted(len(result.items), "piece")
        say(f"Saved the suggestions for {saved}; `musicdb query --or-predicted` finds them.")
    finish(result.problems, result.warnings)


def _row(item: Suggestion, labels: tuple[str, ...]) -> list[str]:
    def shown(field: Field) -> str:
        return field.value if (field.confidence or 0) >= _LOW_CONFIDENCE else f"{field.value}?"

    fields = item.fields
    return [item.id, *(", ".join(shown(f) for f in fields if f.label == label) for label in labels)]


@command("Explore the audio", "apply tracker.py:beats --rate 44100 --save tracker")
def apply(
    function: Annotated[
        str,
        typer.Argument(help="FILE.py:FUNCTION or MODULE:FUNCTION, which takes (samples, rate)."),
    ],
    query: Query = "",
    file: AudioFiles = None,
    rate: Annotated[int, typer.Option(help="The sample rate that the function gets.")] = 16000,
    save: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Store the fields as the predictions of this model."),
    ] = None,
    rerun: Annotated[
        bool, typer.Option("--rerun", help="Discard the results kept from earlier runs.")
    ] = False,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Run your own Python function, or an outside model, on the audio of each piece."""
    with opened(jobs=jobs, path=":memory:" if file else None) as collection:
        result = collection.apply(
            function, query, files=file or (), rate=rate, save=save, rerun=rerun
        )
    labels = [*dict.fromkeys(field.label for item in result.items for field in item.fields)]
    if style == "json":
        print_json_list(item.to_json() for item in result.items)
    elif labels:
        rows = ([item.id, *(_summary(item.fields, x) for x in labels)] for item in result.items)
        print_table(["id", *labels], rows)
    if save and labels:
        saved = counted(len(result.items), "piece")
        say(f"Saved the predictions of {save} for {saved}; `musicdb score` measures them.")
    finish(result.problems, result.warnings)


def _summary(fields: list[Field], label: str) -> str:
    own = [field for field in fields if field.label == label]
    if own[_MOST_TIMES:] and any(field.span for field in own):
        return counted(len(own), "field")
    return " | ".join(f"{field.value} {render_interval(field)}".strip() for field in own)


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
def reject(
    query: Query = "",
    label: Labels = None,
    model: Model = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    style: Format = "table",
) -> None:
    """Delete saved predictions."""
    with opened() as collection:
        if is_interactive() and not (yes or dry_run):
            number = collection.reject(query, labels=label or (), model=model, dry_run=True)
            if number > 1:
                confirm_or_stop(f"Delete {counted(number, 'prediction')}?")
        number = collection.reject(query, labels=label or (), model=model, dry_run=dry_run)
    if style == "json":
        print_json({"predictions": number, "saved": not dry_run})
    else:
        print(f"{'Would delete' if dry_run else 'Deleted'} {counted(number, 'prediction')}.")
