"""``suggest``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from musicdb.cli.app import command
from musicdb.cli.output import counted, finish, print_json_list, print_table, say
from musicdb.cli.parameters import AudioFiles, Format, Jobs, Query
from musicdb.cli.session import opened

if TYPE_CHECKING:
    from musicdb.suggest.suggestion import Suggestion

_LABELS = ("Genre", "Instruments", "Vocals", "Drums", "Tempo", "Key")
_DOUBTED = 0.7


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
        labels = _LABELS[tagger is None :]
        print_table(["id", *labels], (_row(item, labels) for item in result.items))
        print(f"\n? marks a confidence under {_DOUBTED}; --format json has all, and the times.")
    if save:
        saved = counted(len(result.items), "piece")
        say(f"Saved the suggestions for {saved}; `musicdb query --or-predicted` finds them.")
    finish(result.problems, result.warnings)


def _row(item: Suggestion, labels: tuple[str, ...]) -> list[str]:
    said = [(f.label, f.value + "?" * ((f.confidence or 0) < _DOUBTED)) for f in item.fields]
    return [item.id, *(", ".join(text for own, text in said if own == label) for label in labels)]
