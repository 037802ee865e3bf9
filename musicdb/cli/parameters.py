"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Query = Annotated[
    str, typer.Argument(help="A query that selects pieces; all by default.", show_default=False)
]
Format = Annotated[Literal["table", "json"], typer.Option("--format", help="The output format.")]
Level = Annotated[
    int | None, typer.Option(min=1, help="Depth in the genre hierarchy; 1 is the top and default.")
]
Task = Annotated[
    Literal["class", "tags", "number"] | None,
    typer.Option(help="Take the target for this kind, in place of that which `labels` shows."),
]
Seed = Annotated[
    int,
    typer.Option(min=0, max=2**32 - 1, help="The random seed; the same one gives the same result."),
]
Jobs = Annotated[int | None, typer.Option(min=1, help="Processor cores to use; all by default.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an existing result of the same name.")
]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask for confirmation.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show what would happen, and change nothing.")
]
OrPredicted = Annotated[
    bool,
    typer.Option("--or-predicted", help="Use saved predictions for the labels that a piece lacks."),
]
Id = Annotated[str, typer.Argument(metavar="ID", help="The id of the piece.")]
MinLength = Annotated[
    float, typer.Option(min=0, help="Drop segments shorter than this many seconds.")
]
Out = Annotated[Path, typer.Option(help="The folder to write into.")]
Hop = Annotated[
    float | None, typer.Option(help="Seconds from the start of one window to the next.")
]
AudioFiles = Annotated[
    list[Path] | None, typer.Option(help="Analyse this audio file instead of a query; repeatable.")
]
MinConfidence = Annotated[
    float, typer.Option(min=0, max=1, help="Accept only predictions with at least this confidence.")
]

Target = Annotated[
    str, typer.Option(help="What to predict: a label such as Genre or DrumsOn, or a condition.")
]
During = Annotated[
    str | None,
    typer.Option(help="The time to analyse; by default Representative, or else the whole piece."),
]
Recipe = Annotated[str | None, typer.Option(help="A published system; see `musicdb methods`.")]
Features = Annotated[
    str | None, typer.Option(help="Feature sets joined by +, such as timbre+rhythm.")
]
Model = Annotated[str | None, typer.Option(help="The model, such as gmm:components=8.")]
Embedding = Annotated[
    list[Path] | None,
    typer.Option(help="A pretrained ONNX model whose output is added to the features; repeatable."),
]
Vectors = Annotated[
    Path | None, typer.Option(help="An .npz or CSV file of your own feature vectors, by piece id.")
]
Split = Annotated[str | None, typer.Option(help="Use this stored split.")]
Folds = Annotated[
    int | None, typer.Option(help="The number of cross-validation folds; 5 by default.")
]
FoldsBy = Annotated[
    str | None, typer.Option(help="Cross-validate with one fold for each value of this label.")
]
Train = Annotated[str | None, typer.Option(help="A query for the training pieces.")]
Test = Annotated[str | None, typer.Option(help="A query for the test pieces.")]
Limit = Annotated[int, typer.Option(min=0, help="List at most this many pieces; 0 lists all.")]
