"""``demo``: the main job, run on an invented collection."""

from __future__ import annotations

import shlex
from contextlib import chdir
from pathlib import Path
from typing import Annotated

import typer

from musicdb.cli.app import app, command
from musicdb.cli.output import say
from musicdb.cli.parameters import Seed

STEPS = (
    "import collection",
    'query "Genre=jazz/blues and Drums=set"',
    'export "Genre=jazz/blues and Drums=set" --out clips --overwrite',
    "split make main --test 0.3 --overwrite",
    "evaluate --target Genre --split main",
)


@command("Get started", "demo")
def demo(
    folder: Annotated[Path, typer.Argument(help="Where to put it.")] = Path("musicdb-demo"),
    seed: Seed = 0,
) -> None:
    """Make a small invented collection with synthesised audio, and run the main job on it."""
    from musicdb.demo import make_collection

    pieces = make_collection(folder, seed)
    print(f"Made {pieces} invented pieces with synthesised audio in {folder / 'collection'}.")
    with chdir(folder):
        for step in STEPS:
            print(f"\n$ musicdb {step.removesuffix(' --overwrite')}", flush=True)
            if step.startswith("evaluate"):
                say("(After installing, the first analysis takes a minute while librosa compiles.)")
            if status := app(["--db", "musicdb.sqlite", *shlex.split(step)], standalone_mode=False):
                raise typer.Exit(status)
    print(
        "\nSynthesised genres are easy to tell apart: these figures say nothing about real music."
        f"\nTo go on: cd {shlex.quote(str(folder))} && musicdb stats --by Genre --during DrumsOn"
    )
