"""``vocabulary``: the declared labels."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from musicdb.cli.app import command, subcommands
from musicdb.cli.output import (
    print_json,
    print_table,
    say,
)
from musicdb.cli.parameters import Format
from musicdb.cli.session import database, opened

TOPIC = "Check"
group = subcommands(TOPIC, "vocabulary", "Show and declare labels and their allowed values.")


@command(TOPIC, "vocabulary show", group=group)
def show(style: Format = "table") -> None:
    """List the built-in labels and those that you have declared."""
    with opened(path=None if database().exists() else ":memory:") as collection:
        labels = collection.vocabulary()
    if style == "json":
        print_json([asdict(label) for label in labels])
    else:
        rows = (
            [
                label.name,
                ", ".join(
                    filter(None, [label.kind, label.type, "required" if label.required else None])
                ),
                "; ".join(map(", ".join, label.values)) or label.taxonomy or label.pattern,
            ]
            for label in labels
        )
        print_table(["label", "kind", "values"], rows, wraps=True)


@command(TOPIC, "vocabulary load labels.toml", group=group)
def load(
    file: Annotated[Path, typer.Argument(help="A TOML file with one table for each label.")],
) -> None:
    """Declare your own labels, replacing any earlier declarations."""
    with opened(create=True) as collection:
        collection.load_vocabulary(file)
    say(f"Loaded the labels of {file}; `musicdb check` holds the collection to them.")


@command(TOPIC, "vocabulary reset", group=group)
def reset() -> None:
    """Remove your label declarations. The annotations are kept."""
    with opened() as collection:
        collection.load_vocabulary(None)
