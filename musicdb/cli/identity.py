"""``status``, ``diff``, ``join`` and ``part``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from musicdb.annotations.syntax import render_field
from musicdb.cli.app import command
from musicdb.cli.output import counted, print_json, printable
from musicdb.cli.parameters import DryRun, Format, Id, Query
from musicdb.cli.session import opened
from musicdb.formats.document import display_path

_SHOWN = 5


@command("Look", "status")
def status(
    everything: Annotated[
        bool, typer.Option("--all", help="List everything, not just examples.")
    ] = False,
    style: Format = "table",
) -> None:
    """Show unwritten edits, conflicts, changed or missing files, and unmatched labels or audio."""
    with opened() as collection:
        found, path = collection.status(), collection.path
    if style == "json":
        print_json(found.to_json())
        return
    changed, missing, misplaced, unwritten, unmerged = (
        [*map(display_path, paths)]
        for paths in (
            found.changed,
            found.missing,
            found.misplaced,
            found.unwritten_files,
            found.unmerged,
        )
    )
    conflicts = [f"{conflict.id}: {conflict.label}" for conflict in found.conflicts]
    sections = [
        ("Unwritten edits", "piece", found.unwritten, "`musicdb write` saves them"),
        ("Unwritten ids and joins", "piece", found.unrecorded, "`musicdb write` saves them"),
        ("Unwritten splits and definitions", "file", unwritten, "`musicdb write` saves them"),
        ("Conflicts", "label", conflicts, "`musicdb conflicts` shows them"),
        ("Conflicts marked by git", "file", unmerged, "settle them there, and import again"),
        ("Changed since the import", "file", changed, "`musicdb import` reads them again"),
        (
            "Missing",
            "file",
            missing,
            "if they have moved, import them at their new place; else `musicdb import --prune`",
        ),
        (
            "Beside another piece's audio",
            "file",
            misplaced,
            "rename them, or `musicdb join --file`",
        ),
        ("Labels with no audio", "piece", found.labels_without_audio, ""),
        ("Audio with no labels", "piece", found.audio_without_labels, ""),
    ]
    lines = [f"{display_path(path or '')}: {counted(found.pieces, 'piece')}"]
    if not any(items for _, _, items, _ in sections[:-2]):
        lines.append("The database and its files agree.")
    for title, noun, items, advice in sections:
        shown = items if everything or len(items) == _SHOWN + 1 else items[:_SHOWN]
        if items:
            lines += ["", f"{title}: {counted(len(items), noun)}{advice and f'; {advice}'}"]
            lines += [f"  {item}" for item in shown]
            if len(shown) < len(items):
                lines.append(f"  and {len(items) - len(shown):,} more")
    if found.labels_without_audio and found.audio_without_labels:
        lines += ["", "If such labels and audio belong together: `musicdb join ID OTHER`"]
    print(printable("\n".join(lines)))


@command("Look", "diff paper.zip")
def diff(
    other: Annotated[
        Path, typer.Argument(metavar="FILE", help="A bundle or another database.", readable=False)
    ],
    query: Query = "",
    style: Format = "table",
) -> None:
    """Show the pieces and fields that differ from those of a bundle or another database."""
    with opened() as collection:
        found = collection.diff(other, query)
    if style == "json":
        print_json(found.to_json())
        return
    lines = [f"added {name}" for name in found.added]
    lines += [f"removed {name}" for name in found.removed]
    for piece in found.changed:
        lines.append(f"changed {piece.id}")
        lines += [f"  - {render_field(field)}" for field in piece.before]
        lines += [f"  + {render_field(field)}" for field in piece.after]
    lines += [f"The split {name} was {how}." for name, how in found.splits.items()]
    lines += [f"The {name} was changed." for name in found.definitions]
    counts = f"{len(found.removed):,} removed, {len(found.changed):,} changed"
    total = f"Since {other}: {counted(len(found.added), 'piece')} added, {counts}."
    print(printable("\n".join([*lines, total] if lines else [f"Nothing differs from {other}."])))


@command("Edit", "join jazz/take5 labels/take_five")
def join(
    piece_id: Annotated[str, typer.Argument(metavar="ID", help="The piece that keeps its id.")],
    other: Annotated[str | None, typer.Argument(help="The piece to merge into it.")] = None,
    file: Annotated[
        list[Path] | None, typer.Option(help="Move only this file to the piece; repeatable.")
    ] = None,
    dry_run: DryRun = False,
    style: Format = "table",
) -> None:
    """Merge two pieces into one, with the files, edits, splits and predictions of both."""
    with opened() as collection:
        piece = collection.join(piece_id, other, files=file or (), dry_run=dry_run)
    if style == "json":
        print_json(piece.to_json())
    else:
        what = ", ".join([*filter(None, [other]), *map(str, file or ())])
        print(printable(f"{'Would join' if dry_run else 'Joined'} {what} to {piece.id}."))


@command("Edit", "part jazz/take5 --file labels/take5.lab")
def part(
    piece_id: Id,
    file: Annotated[
        list[Path] | None,
        typer.Option(help="Separate this file, or the piece's row in this table; repeatable."),
    ] = None,
    dry_run: DryRun = False,
    style: Format = "table",
) -> None:
    """Reverse a piece's last join, or make a separate piece of some of its files."""
    with opened() as collection:
        piece = collection.part(piece_id, files=file or (), dry_run=dry_run)
    if style == "json":
        print_json(piece.to_json())
    else:
        print(printable(f"{'Would part' if dry_run else 'Parted'} {piece.id} from {piece_id}."))
