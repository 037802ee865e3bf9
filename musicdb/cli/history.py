"""``write``, ``conflicts``, ``resolve``, ``merge``, ``log``, ``undo`` and ``redo``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from musicdb.cli.app import command
from musicdb.cli.edits import TOPIC
from musicdb.cli.output import (
    confirm_or_stop,
    counted,
    finish,
    is_interactive,
    print_json,
    print_table,
    printable,
)
from musicdb.cli.parameters import DryRun, Format, Query, Yes
from musicdb.cli.session import opened
from musicdb.errors import MusicdbError, UsageError
from musicdb.formats.document import display_path

if TYPE_CHECKING:
    from musicdb.editing.history import UndoResult

_MOST_LINES = 20
Steps = Annotated[int, typer.Argument(min=1, help="The number of changes.")]


@command(TOPIC, "write --dry-run")
def write(
    query: Query = "",
    ids: Annotated[
        bool, typer.Option("--ids", help="Test every piece for an id or a join that is in no file.")
    ] = False,
    dry_run: DryRun = False,
    yes: Yes = False,
    style: Format = "table",
) -> None:
    """Save edits, splits and taxonomies into the folder. Only the edited lines change."""
    with opened() as collection:
        if is_interactive() and not (yes or dry_run):
            plan = collection.write(query, dry_run=True, ids=ids)
            if (files := len(plan.changed + plan.created + plan.deleted)) > 1:
                confirm_or_stop(f"Write {counted(files, 'file')}?")
        report = collection.write(query, dry_run=dry_run, ids=ids)
    if style == "json":
        print_json(report.to_json())
    else:
        for verb, paths in (
            ("change", report.changed),
            ("create", report.created),
            ("delete", report.deleted),
        ):
            for path in paths:
                print(
                    printable(f"{f'would {verb}' if dry_run else f'{verb}d'} {display_path(path)}")
                )
        if not (report.changed or report.created or report.deleted or report.problems):
            print("There is nothing to write.")
        if report.kept:
            print(
                f"Tags, tables and timed files are never rewritten, so the annotation files hide "
                f"{counted(report.kept, 'field')} of theirs."
            )
    finish(report.problems, report.notes)


@command(TOPIC, "conflicts")
def conflicts(query: Query = "", style: Format = "table") -> None:
    """List conflicts: labels that were changed both by an edit and in a file."""
    with opened() as collection:
        found = collection.conflicts(query)
    if style == "json":
        print_json([conflict.to_json() for conflict in found])
    else:
        print(
            printable("\n".join(f"{display_path(c.file)}: {c}" for c in found)) or "No conflicts."
        )


@command(TOPIC, "resolve id=jazz/take5 --keep edit")
def resolve(
    keep: Annotated[Literal["edit", "file"], typer.Option(help="Which version to keep.")],
    query: Query = "",
    label: Annotated[list[str] | None, typer.Option(help="Only this label; repeatable.")] = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    style: Format = "table",
) -> None:
    """Resolve conflicts by keeping either your edit or the file's version."""
    with opened() as collection:
        found = collection.resolve(query, keep=keep, labels=label or (), dry_run=True)
        if len({conflict.id for conflict in found}) > 1 and not (yes or dry_run):
            confirm_or_stop(
                "\n".join([*map(str, found[:20]), f"Settle {len(found):,} for the {keep}?"])
            )
        settled = found if dry_run else collection.resolve(query, keep=keep, labels=label or ())
    if style == "json":
        print_json([conflict.to_json() for conflict in settled])
    else:
        verb = "Would settle" if dry_run else "Settled"
        print(f"{verb} {counted(len(settled), 'conflict')} for the {keep}.")


@command(TOPIC, "merge --install")
def merge(
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="The common ancestor, ours and theirs. The result replaces ours."),
    ] = None,
    install: Annotated[
        bool, typer.Option("--install", help="Make git use this in the current repository.")
    ] = False,
) -> None:
    """Merge two versions of an annotation file by field, as a merge driver for git."""
    from musicdb.editing import git

    if len(files or ()) != (0 if install else 3):
        raise UsageError("give three files, BASE OURS THEIRS, or else --install")
    if not files:
        changed = [display_path(path) for path in git.install()]
        print("git now merges .ann files by field in this clone.")
        if changed:
            print(printable(f"Commit {' and '.join(changed)}."))
    elif found := git.merge_files(*files):
        labels = ", ".join(dict.fromkeys(conflict.field.label for conflict in found))
        raise MusicdbError(f"conflict in {labels}; both sides are in the file, between markers")


@command(TOPIC, "log jazz/take5 --limit 5")
def log(
    piece_id: Annotated[
        str | None, typer.Argument(metavar="ID", help="Show what became of this piece's fields.")
    ] = None,
    limit: Annotated[
        int | None, typer.Option(min=0, help="List only this many of the newest changes.")
    ] = None,
    style: Format = "table",
) -> None:
    """List every change to the database, the newest first."""
    with opened() as collection:
        changes = collection.log(limit, piece=piece_id)
    if style == "json":
        print_json([change.to_json() for change in changes])
    elif piece_id is not None:
        for own in (change.to_json() for change in changes):
            print(printable(f"{own['id']}  {own['time'][:16].replace('T', ' ')}  {own['summary']}"))
            for sign, lines in (("-", own["removed"]), ("+", own["added"])):
                more = [f"and {len(lines) - _MOST_LINES:,} more"] * (len(lines) > _MOST_LINES)
                for line in (*lines[:_MOST_LINES], *more):
                    print(printable(f"  {sign} {line}"))
    else:
        rows = (
            [
                c.id,
                c.time[:16].replace("T", " "),
                f"(undone) {c.summary}" if c.undone else c.summary,
                c.outcome,
            ]
            for c in changes
        )
        print_table(["", "time", "change", "outcome"], rows)


@command(TOPIC, "undo 2")
def undo(
    steps: Steps = 1,
    change: Annotated[
        int | None,
        typer.Option(min=1, help="Undo this entry of the log alone, and keep later ones."),
    ] = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    style: Format = "table",
) -> None:
    """Undo the latest changes, including imports and writes to files."""
    with opened() as collection:
        if steps > 1 and is_interactive() and not (yes or dry_run or change):
            latest = [change.summary for change in collection.log() if not change.undone][:steps]
            confirm_or_stop("\n".join([*latest, f"Undo {counted(len(latest), 'change')}?"]))
        result = collection.undo(steps, change=change, dry_run=dry_run)
    _print_changes(result, "Would undo" if dry_run else "Undid", style)


@command(TOPIC, "redo")
def redo(
    steps: Steps = 1, yes: Yes = False, dry_run: DryRun = False, style: Format = "table"
) -> None:
    """Apply undone changes again."""
    with opened() as collection:
        if steps > 1 and is_interactive() and not (yes or dry_run):
            confirm_or_stop(f"Redo up to {counted(steps, 'change')}?")
        result = collection.redo(steps, dry_run=dry_run)
    _print_changes(result, "Would redo" if dry_run else "Redid", style)


def _print_changes(result: UndoResult, verb: str, style: str) -> None:
    if style == "json":
        print_json(result.to_json())
    else:
        for change in result.changes:
            print(printable(f"{verb} {change.id}: {change.summary}"))
    finish(result.problems, result.notes)
