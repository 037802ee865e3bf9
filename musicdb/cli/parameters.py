"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Query = Annotated[str, typer.Argument(help="Which pieces; all if left out.", show_default=False)]
Format = Annotated[Literal["table", "json"], typer.Option("--format", help="How to print it.")]
Level = Annotated[
    int | None, typer.Option(min=1, help="Depth in the genre hierarchy; 1 is the top and default.")
]
Seed = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="The same seed repeats exactly.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Cores to use; all by default.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what has the same name.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Report, but change nothing.")]
Id = Annotated[str, typer.Argument(metavar="ID", help="The piece.")]
MinLength = Annotated[float, typer.Option(min=0, help="Drop shorter stretches (seconds).")]
Out = Annotated[Path, typer.Option(help="The folder to write into.")]
Hop = Annotated[float | None, typer.Option(help="Seconds between windows' starts.")]
AudioFiles = Annotated[
    list[Path] | None, typer.Option(help="An audio file in place of a query; repeatable.")
]
MinConfidence = Annotated[float, typer.Option(min=0, max=1, help="Accept only the surer ones.")]

Target = Annotated[
    str, typer.Option(help="What to learn: Genre, Instruments, DrumsOn, or a condition.")
]
During = Annotated[
    str | None, typer.Option(help="Which time; by default Representative, else the whole piece.")
]
Recipe = Annotated[str | None, typer.Option(help="A published system; see `musicdb methods`.")]
Features = Annotated[str | None, typer.Option(help="Feature sets, joined by +.")]
Model = Annotated[str | None, typer.Option(help="The classifier, such as gmm:components=8.")]
Embedding = Annotated[Path | None, typer.Option(help="A pretrained ONNX model to add.")]
Vectors = Annotated[Path | None, typer.Option(help="Your own vectors by id: .npz or CSV.")]
Split = Annotated[str | None, typer.Option(help="Use this stored split.")]
Folds = Annotated[int | None, typer.Option(help="Draw this many folds; 5 by default.")]
FoldsBy = Annotated[str | None, typer.Option(help="A fold for each value of a label.")]
