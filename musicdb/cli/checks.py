"""``check`` and ``duplicates``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from musicdb.cli.app import command
from musicdb.cli.edits import print_differences
from musicdb.cli.output import (
    confirm_or_stop,
    counted,
    finish,
    is_interactive,
    print_json,
    print_table,
    printable,
    say,
)
from musicdb.cli.parameters import Format, Jobs, Query, Yes
from musicdb.cli.session import opened
from musicdb.messages import Message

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
        if fix and is_interactive() and not yes:
            repairs = [str(f) for f in collection.check(query).findings if f.repair]
            if repairs[1:]:
                confirm_or_stop(
                    Message("\n").join([*repairs, f"Make {counted(len(repairs), 'repair')}?"])
                )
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
        if report.findings:
            print()
        shares = report.completeness.items()
        rows = ([name, round(share * report.pieces), f"{share:.0%}"] for name, share in shares)
        print_table(["label", "pieces", "complete"], rows)
        warnings = counted(len(report.findings) - report.errors, "warning")
        fixable = sum(finding.repair is not None for finding in report.findings)
        print(
            f"\n{counted(report.pieces, 'piece')}: {counted(report.errors, 'error')}, {warnings}."
            + (f" --fix repairs {fixable:,}." if fixable else "")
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
        yield from ("  " + str(finding) for finding in examples)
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
