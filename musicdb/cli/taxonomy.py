"""``taxonomy``: the genre and instrument trees."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import typer

from musicdb.cli.app import command, subcommands
from musicdb.cli.output import print_json, printable
from musicdb.cli.parameters import Format
from musicdb.cli.session import database, opened

TOPIC = "Check"
group = subcommands(TOPIC, "taxonomy", "Show, extend or replace the genre and instrument trees.")
Name = Annotated[Literal["genre", "instrument"], typer.Argument(help="The taxonomy.")]
File = Annotated[Path, typer.Argument(help="A text file of terms, each indented below its parent.")]


@command(TOPIC, "taxonomy show genre > my-genres.txt", group=group)
def show(name: Name, style: Format = "table") -> None:
    """Print a taxonomy, in the format that `extend` and `replace` read."""
    with opened(path=None if database().exists() else ":memory:") as collection:
        text = collection.taxonomy(name)
    if style == "json":
        print_json({"name": name, "text": text})
    else:
        print(printable(text), end="")


@command(TOPIC, "taxonomy extend instrument my-instruments.txt", group=group)
def extend(name: Name, file: File) -> None:
    """Add a file's terms and spellings to a taxonomy."""
    with opened(create=True) as collection:
        collection.load_taxonomy(name, file)


@command(TOPIC, "taxonomy replace genre my-genres.txt", group=group)
def replace(name: Name, file: File) -> None:
    """Replace a taxonomy with the one in a file."""
    with opened(create=True) as collection:
        collection.load_taxonomy(name, file, replace=True)


@command(TOPIC, "taxonomy reset genre", group=group)
def reset(name: Name) -> None:
    """Restore the built-in taxonomy."""
    with opened() as collection:
        collection.load_taxonomy(name, None)
