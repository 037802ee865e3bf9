"""``split``: make, import, export, show, check and drop splits; and ``sample``."""

from __future__ import annotations

import os
import re
from dataclasses import asdict
from typing import Annotated, Literal

import typer

from musicdb.cli.app import command, subcommands
from musicdb.cli.output import (
    counted,
    finish,
    print_description,
    print_json,
    print_table,
    printable,
)
from musicdb.cli.parameters import Format, Level, Out, Overwrite, Query, Seed
from musicdb.cli.session import opened
from musicdb.errors import UsageError
from musicdb.splits.credits import JointCredit
from musicdb.splits.groups import DEFAULT_GROUP, Leak
from musicdb.splits.split import DEFAULT_STRATUM, Split, loss_warnings, prediction_warnings

TOPIC = "Split and classify"
splits = subcommands(TOPIC, "split", "Make and check splits that keep each artist on one side.")
Name = Annotated[str, typer.Argument(help="The split's name.")]
Group = Annotated[
    list[str] | None,
    typer.Option(help="Keep each value of this label on one side (Artist; `none`); repeatable."),
]


@command(TOPIC, 'split make main "has Genre" --test 0.3', group=splits)
def make(
    name: Name,
    query: Query = "",
    test: Annotated[float | None, typer.Option(help="Share to test on; 0.3 by default.")] = None,
    valid: Annotated[float | None, typer.Option(help="Share for a third part.")] = None,
    folds: Annotated[int | None, typer.Option(help="Make this many folds instead.")] = None,
    repeats: Annotated[int, typer.Option(help="Draw it this many times.")] = 1,
    stratify: Annotated[
        list[str] | None,
        typer.Option(help="Balance this label or condition (Genre; `none`); repeatable."),
    ] = None,
    group: Group = None,
    level: Level = None,
    seed: Seed = 0,
    overwrite: Overwrite = False,
    style: Format = "table",
) -> None:
    """Draw a split and store it."""
    with opened() as collection:
        split = collection.make_split(
            name,
            query,
            test=test,
            valid=valid,
            folds=folds,
            repeats=repeats,
            stratify=stratify or DEFAULT_STRATUM,
            group=group or DEFAULT_GROUP,
            level=level,
            seed=seed,
            overwrite=overwrite,
        )
    _print_split(split, style)
    finish([], split.warnings)


@command(TOPIC, "sample pilot --size 42 --balance Genre --max-per Artist=1")
def sample(
    name: Annotated[str, typer.Argument(help="The name of the split that will hold it.")],
    size: Annotated[int, typer.Option(min=1, help="The number of pieces.")],
    query: Query = "",
    balance: Annotated[
        list[str] | None,
        typer.Option(help="Give each value of this label as many pieces; repeatable."),
    ] = None,
    max_per: Annotated[
        list[str] | None,
        typer.Option(help="Take at most K pieces with one value of the label; repeatable."),
    ] = None,
    level: Level = None,
    seed: Seed = 0,
    overwrite: Overwrite = False,
    style: Format = "table",
) -> None:
    """Draw a random sample, and store it as a split whose one part is `sample`."""
    most: dict[str, int] = {}
    for label, _, count in (text.rpartition("=") for text in max_per or ()):
        if not (label.strip() and re.fullmatch(r"\s*[0-9]{1,9}\s*", count)) or label in most:
            raise UsageError("--max-per is written LABEL=K, as in Artist=1, once for each label")
        most[label.strip()] = int(count)
    with opened() as collection:
        split = collection.sample(
            name,
            query,
            size=size,
            balance=balance or (),
            max_per=most,
            level=level,
            seed=seed,
            overwrite=overwrite,
        )
    _print_split(split, style)
    finish([], split.warnings)


@command(TOPIC, "split import official train.txt test=held-out.txt", "import", splits)
def import_split(
    name: Name,
    files: Annotated[list[str], typer.Argument(help="Lists of ids, each as FILE or PART=FILE.")],
    overwrite: Overwrite = False,
    style: Format = "table",
) -> None:
    """Store a published split, from lists of ids or file names."""
    lists = [
        text.partition("=")[::2] if "=" in text and not os.path.exists(text) else text
        for text in files
    ]
    with opened() as collection:
        split = collection.import_split(name, lists, overwrite=overwrite)
        leaks = collection.check_split(name)
    _print_split(split, style)
    warning = f"the split has {counted(len(leaks), 'leak')}; see `musicdb split check {name}`"
    finish(split.problems, [*split.warnings, warning] if leaks else split.warnings)


@command(TOPIC, "split export main --out lists", group=splits)
def export(
    name: Name,
    out: Out,
    layout: Annotated[
        Literal["ids", "audiofolder"],
        typer.Option("--as", help="Lists of ids, or whole pieces in Hugging Face's layout."),
    ] = "ids",
    overwrite: Overwrite = False,
    style: Format = "table",
) -> None:
    """Write a split for other tools."""
    problems, notes, description = [], [], None
    with opened() as collection:
        if layout == "ids":
            files = collection.export_split(name, out, overwrite=overwrite)
        else:
            report = collection.export(out=out, split=name, during="", overwrite=overwrite)
            files, problems = [excerpt.file for excerpt in report.excerpts], report.problems
            notes, description = report.notes, report.description
    if style == "json":
        print_json({"files": [str(file) for file in files]})
    else:
        print(printable(f"Wrote {counted(len(files), 'file')} into {out}."))
        print_description(description)
    finish(problems, notes)


@command(TOPIC, "split show main --format json", group=splits)
def show(name: Name, style: Format = "table") -> None:
    """Print a split's sizes by class and how it was made; as JSON, its ids too."""
    with opened() as collection:
        split = collection.split(name)
    _print_split(split, style)
    finish([], split.warnings)


@command(TOPIC, "split list", "list", splits)
def list_splits(style: Format = "table") -> None:
    """List the stored splits."""
    with opened() as collection:
        found = [collection.split(name) for name in collection.splits()]
    sizes = [{part: len(ids) for part, ids in split.parts.items()} for split in found]
    pairs = list(zip(found, sizes, strict=True))
    if style == "json":
        print_json(
            [
                {"name": s.name, "sizes": n, "repeats": len(s.repeats), "lost": s.lost, **s.recipe}
                for s, n in pairs
            ]
        )
    else:
        rows = (
            [s.name, ", ".join(f"{p} {n}" for p, n in parts.items()), len(s.repeats), _made(s)]
            for s, parts in pairs
        )
        print_table(["name", "parts", "repeats", "made from"], rows)
    finish([], [text for split in found for text in loss_warnings(split.name, split.lost)])


@command(TOPIC, "split check official", group=splits)
def check(name: Name, group: Group = None, style: Format = "table") -> None:
    """Report artists, albums, recordings and pieces that are in two parts; exit 1 if any is."""
    with opened() as collection:
        leaks = collection.check_split(name, group)
        credits, split = collection.joint_credits(name, group), collection.split(name)
        unchecked = collection.unchecked(name, group)
    if style == "json":
        found = {"leaks": [*map(asdict, leaks)], "joint_credits": [*map(asdict, credits)]}
        print_json({"name": name, **found, "lost": split.lost, "unchecked": unchecked})
    else:
        _print_check(leaks, credits, is_complete=not unchecked)
    size = len({piece for parts in split.repeats for ids in parts.values() for piece in ids})
    warnings = [
        f"{count:,} of the {size:,} pieces have no known {label}, so any that share one go "
        "unnoticed; if another label names it, give --group LABEL"
        for label, count in unchecked.items()
    ]
    finish([], [*warnings, *loss_warnings(name, split.lost), *prediction_warnings(split.predicted)])
    raise typer.Exit(1 if leaks else 0)


def _print_check(leaks: list[Leak], credits: list[JointCredit], *, is_complete: bool) -> None:
    if credits:
        rows = ([c.credit, c.member, "yes" if c.tied else "no", c.reason] for c in credits)
        print_table(["joint credit", "member", "tied", "guessed from"], rows)
        print()
    if leaks:
        print_table(["shared", "value", "repeat", "pieces"], map(_leak_row, leaks))
        print(f"\n{counted(len(leaks), 'leak')}.")
    else:
        print(
            "No leaks."
            if is_complete
            else "Not all pieces could be compared; the rest share nothing."
        )


@command(TOPIC, "split drop main", group=splits)
def drop(name: Name) -> None:
    """Delete a split."""
    with opened() as collection:
        collection.drop_split(name)


def _leak_row(leak: Leak) -> list[object]:
    sides = [
        f"{part}: {ids[0]}" + (f" and {len(ids) - 1} more" if ids[1:] else "")
        for part, ids in leak.parts.items()
    ]
    return [leak.label, leak.value, leak.repeat, "; ".join(sides)]


def _made(split: Split) -> str:
    recipe = split.recipe
    if "files" in recipe:
        return ", ".join(recipe["files"])
    stratify, group = (", ".join(recipe[key]) or "nothing" for key in ("stratify", "group"))
    pieces = recipe["query"] or "all pieces"
    if "size" in recipe:
        rules = [f"balanced by {stratify}"] if recipe["stratify"] else []
        rules += [f"at most {k} for each {label}" for label, k in recipe.get("max_per", {}).items()]
        return "; ".join([f"a sample of {pieces}", *rules, f"seed {recipe['seed']}"])
    return f"{pieces}; stratified by {stratify}; grouped by {group}; seed {recipe['seed']}"


def _print_split(split: Split, style: str) -> None:
    if style == "json":
        print_json(split.to_json())
        return
    shown = f"; the first of {len(split.repeats)} repeats" if split.repeats[1:] else ""
    print(printable(f"Split {split.name}: {_made(split)}{shown}\n"))
    totals = [len(ids) for ids in split.parts.values()]
    rows: list[list[object]] = [[name, *sizes.values()] for name, sizes in split.sizes.items()]
    rows.append(["total", *totals])
    if totals[1:]:
        rows.append(["share", *(f"{n / sum(totals):.0%}" for n in totals)])
    print_table(["class", *split.parts], rows)
