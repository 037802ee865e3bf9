"""``check``, ``duplicates`` and ``vocabulary``."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from musicdb.cli.app import command, subcommands
from musicdb.cli.editing import print_differences
from musicdb.cli.output import agree, counted, finish, print_json, print_table, printable, say
from musicdb.cli.parameters import Format, Jobs, Query, Yes
from musicdb.cli.session import database, opened

if TYPE_CHECKING:
    from musicdb.checking.findings import Finding

TOPIC = "Check"


@command(TOPIC, "check --fix")
def check(
    query: Query = "",
    fix: Annotated[
        bool, typer.Option("--fix", help="Apply the safe repairs, as one edit.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 1 on warnings too.")
    ] = False,
    decode: Annotated[
        bool, typer.Option("--decode", help="Decode every audio file to its end.")
    ] = False,
    every: Annotated[bool, typer.Option("--all", help="List every finding, file by file.")] = False,
    yes: Yes = False,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Check labels, intervals and files for mistakes. Exits with status 1 if there is an error."""
    with opened(jobs=jobs) as collection:
        if fix and sys.stdin.isatty() and not yes:
            mendable = [str(f) for f in collection.check(query).findings if f.repair]
            if mendable[1:]:
                agree("\n".join([*mendable, f"Make {counted(len(mendable), 'repair')}?"]))
        report = collection.check(query, fix=fix, decode=decode)
    if style == "json":
        print_json(report.to_json())
    else:
        if report.fixed:
            print_differences(report.fixed)
            repaired = counted(len(report.fixed.differences), "piece")
            print(f"Repaired {repaired}. `musicdb write` saves that to the files.\n")
        for line in map(str, report.findings) if every else _by_cause(report.findings):
            print(printable(line))
        print(end="\n" * bool(report.findings))
        shares = report.completeness.items()
        rows = ([name, round(share * report.pieces), f"{share:.0%}"] for name, share in shares)
        print_table(["label", "pieces", "complete"], rows)
        warnings = counted(len(report.findings) - report.errors, "warning")
        fixable = sum(finding.repair is not None for finding in report.findings)
        print(
            f"\n{counted(report.pieces, 'piece')}: {counted(report.errors, 'error')}, {warnings}."
            + f" --fix repairs {fixable:,}." * bool(fixable)
        )
    raise typer.Exit(1 if report.errors or (strict and report.findings) else 0)


def _by_cause(findings: list[Finding]) -> Iterator[str]:
    from musicdb.checking.findings import by_cause

    for cause in by_cause(findings):
        first, examples = cause.findings[0], cause.examples
        if len(examples) == len(cause.findings):
            yield from map(str, cause.findings)
            continue
        yield f"{counted(len(cause.findings), first.severity)}: {cause.title}"
        yield from (f"  {finding}" for finding in examples)
        yield f"  and {len(cause.findings) - len(examples):,} more; --all lists them"


@command(TOPIC, "duplicates")
def duplicates(
    query: Query = "",
    save: Annotated[
        bool, typer.Option(help="Store the pairs, so that splits keep them together.")
    ] = True,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Find duplicate recordings, including re-encoded copies and overlapping excerpts."""
    with opened(jobs=jobs) as collection:
        found = collection.duplicates(query, save=save)
    if style == "json":
        print_json(found.to_json())
    else:
        rows = [
            [
                pair.first,
                pair.second,
                f"{pair.offset:.2f}",
                f"{pair.overlap:.1f}",
                f"{pair.similarity:.2f}",
            ]
            for pair in found.pairs
        ]
        if rows:
            print_table(["first", "second", "starts at", "seconds shared", "similarity"], rows)
        say(counted(len(rows), "pair"))
    finish(found.problems)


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
                ", ".join(filter(None, [label.kind, label.type, "required" * label.required])),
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


@command(TOPIC, "vocabulary reset", group=group)
def reset() -> None:
    """Remove your label declarations. The annotations are kept."""
    with opened() as collection:
        collection.load_vocabulary(None)
