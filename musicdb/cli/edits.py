"""``set``, ``add``, ``unset``, ``rename``, ``remove`` and ``edit``."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from musicdb import Collection, Field, MusicdbError, Piece, StaleError, render_field
from musicdb.annotations.vocabulary import describe
from musicdb.cli.app import command
from musicdb.cli.output import (
    confirm_or_stop,
    counted,
    finish,
    print_json,
    printable,
    say,
)
from musicdb.cli.parameters import DryRun, Format, Id, Query, Yes
from musicdb.cli.session import opened
from musicdb.labels.merging import merge, without
from musicdb.messages import Message, hinted, option

if TYPE_CHECKING:
    from musicdb.editing.edits import Confirm, EditReport

TOPIC = "Edit"
Which = Annotated[str, typer.Argument(metavar="QUERY", help='Which pieces; "" is all of them.')]
Fields = Annotated[
    list[str], typer.Argument(help="Lines of the annotation format; Label@Name names an annotator.")
]
_SHOWN = 20


def print_differences(report: EditReport, most: int | None = _SHOWN, *, err: bool = False) -> None:
    lines = []
    for difference in report.differences[:most]:
        lines.append(difference.id)
        for sign, fields in (("-", difference.removed), ("+", difference.added)):
            lines += [f"  {sign} {render_field(field)}" for field in fields[:most]]
            lines += [f"  {sign} and {len(fields[most:]):,} more"] if most and fields[most:] else []
    if most and report.differences[most:]:
        more = f"and {len(report.differences) - most:,} more"
        lines.append(printable(hinted(more, option("dry_run", True) + " shows them all")))
    if lines:
        print(printable("\n".join(lines)), file=sys.stderr if err else sys.stdout, flush=True)


def run_edit(
    edit: Callable[[Collection, Confirm], EditReport],
    yes: bool,
    dry_run: bool,
    style: str,
    verb: str = "Change",
) -> None:
    """Show what an edit would do, ask if it is to several pieces, and do it."""

    def confirm(report: EditReport) -> bool:
        asks = len(report.differences) > 1 and not (yes or dry_run)
        if style == "table" or asks:
            print_differences(report, None if dry_run else _SHOWN, err=style != "table")
        finish((), report.warnings)
        if report.unwritten:
            say(
                f"warning: {counted(len(report.unwritten), 'piece')}, such as "
                f"{report.unwritten[0]!r}, with unwritten edits: they are in no file, so no import "
                "brings them back; `musicdb undo` does"
            )
        if asks:
            confirm_or_stop(f"{verb} {counted(len(report.differences), 'piece')}?")
        return not dry_run

    with opened() as collection:
        report = edit(collection, confirm)
    changed = f"{len(report.differences):,} of {counted(report.matched, 'matching piece')}"
    if style == "json":
        print_json(report.to_json())
    elif not report.saved:
        print(f"Would {verb.lower()} {changed}." if dry_run else f"{verb}d {changed}.")
    elif verb == "Remove":
        print(f"Removed {changed}. Their files stay, and importing them brings the pieces back.")
    else:
        print(f"Changed {changed}. `musicdb write` saves that to the files.")


@command(TOPIC, 'set "Artist=Kiln" "Genre= rock/pop; metal" "Vocals= yes"', name="set")
def set_fields(
    query: Which, fields: Fields, yes: Yes = False, dry_run: DryRun = False, style: Format = "table"
) -> None:
    """Give pieces these fields, in place of any with the same labels."""
    run_edit(lambda c, confirm: c.set(query, fields, confirm=confirm), yes, dry_run, style)


@command(TOPIC, 'add id=jazz/take5 "DrumsOn= sample @ 12.5 - 200"')
def add(
    query: Which, fields: Fields, yes: Yes = False, dry_run: DryRun = False, style: Format = "table"
) -> None:
    """Add fields to pieces, beside those that they have."""
    run_edit(lambda c, confirm: c.add(query, fields, confirm=confirm), yes, dry_run, style)


@command(TOPIC, 'unset "Genre=classical" Drums Instruments=synthesizer')
def unset(
    query: Which,
    labels: Annotated[list[str], typer.Argument(help="Label, Label@Name, or Label=value.")],
    yes: Yes = False,
    dry_run: DryRun = False,
    style: Format = "table",
) -> None:
    """Take labels, values or terms off pieces."""
    run_edit(lambda c, confirm: c.unset(query, labels, confirm=confirm), yes, dry_run, style)


@command(TOPIC, 'rename Instruments=gtr "electric guitar"')
def rename(
    old: Annotated[str, typer.Argument(help="A label, a term, or Label=term.")],
    new: Annotated[str, typer.Argument(help="What it becomes.")],
    query: Query = "",
    term: Annotated[
        bool, typer.Option("--term", help="OLD is a term, though a label too.")
    ] = False,
    label: Annotated[str | None, typer.Option(help="OLD is a term of this label.")] = None,
    yes: Yes = False,
    dry_run: DryRun = False,
    style: Format = "table",
) -> None:
    """Rename a label, or a term wherever it occurs."""

    def edit(collection: Collection, confirm: Confirm) -> EditReport:
        labels = {describe(row["label"]).key for row in collection.labels()}
        named, sign, value = old.partition("=")
        if sign and not (term or label) and describe(named).key in labels:
            again, sign, rest = new.partition("=")
            to = rest if sign and describe(again).key == describe(named).key else new
            return collection.rename_term(value, to, query, label=named, confirm=confirm)
        if term or label or describe(old).key not in labels:
            return collection.rename_term(old, new, query, label=label, confirm=confirm)
        return collection.rename_label(old, new, query, confirm=confirm)

    run_edit(edit, yes, dry_run, style)


@command(TOPIC, 'remove "id~scratch/"')
def remove(
    query: Which, yes: Yes = False, dry_run: DryRun = False, style: Format = "table"
) -> None:
    """Take pieces out of the database. No file is deleted."""
    run_edit(lambda c, confirm: c.remove(query, confirm=confirm), yes, dry_run, style, "Remove")


@command(TOPIC, "edit jazz/take5")
def edit(piece_id: Id) -> None:
    """Open a piece's fields in $VISUAL or $EDITOR. A draft with an error is kept."""
    with opened() as collection:
        piece = collection.piece(piece_id)
        draft = Path(f"{collection.path}.draft-{zlib.crc32(piece.id.encode()):08x}.ann")
        base = draft.with_suffix(".base.ann")  # what the draft was made from
        if draft.exists() and base.exists():
            say(f"Going on with the draft {draft}; delete it to start afresh.")
        else:
            for path in (base, draft):
                path.write_text(_draft_text(piece), encoding="utf-8")
        try:
            _open_editor(draft)
            piece = collection.piece(piece.id)
            fields, conflicts = merge(_read_draft(base), piece.annotations, _read_draft(draft))
            if labels := sorted({conflict.field.label for conflict in conflicts}):
                now = "".join(f"\n    {render_field(f)}" for own in conflicts for f in own.ours)
                raise StaleError(f"{', '.join(labels)} changed meanwhile, to:{now or ' nothing'}")
            report = collection.replace_fields(piece.id, fields, revision=piece.revision)
        except MusicdbError as error:
            if not draft.exists() or draft.read_bytes() == base.read_bytes():
                draft.unlink(missing_ok=True)
                base.unlink()
                raise
            again = f"`musicdb edit {shlex.quote(piece.id)}` opens it"
            if isinstance(error, StaleError):
                _accept_changes(base, draft, piece)
                again += ", and saving it then overrules that"
            raise MusicdbError(str(error) + f"\nThe draft is kept in {draft}; {again}") from None
    draft.unlink()
    base.unlink()
    print_differences(report, None)
    finish((), report.warnings)
    print("`musicdb write` saves that to the file." if report.differences else "Nothing changed.")


def _accept_changes(base: Path, draft: Path, piece: Piece) -> None:
    """The user has seen the other side of each conflict, so that is the draft's base now."""
    old = _read_draft(base)
    conflicts = merge(old, piece.annotations, _read_draft(draft)).conflicts
    fields = without(old, [field for own in conflicts for field in own.base])
    fields += [field for own in conflicts for field in own.ours]
    base.write_text(_draft_text(replace(piece, annotations=tuple(fields))), encoding="utf-8")


def _draft_text(piece: Piece) -> str:
    head = f"# {piece.id}: a field a line. Order and lines of comment, like this one, are not kept."
    return "\n".join([head, *map(render_field, piece.annotations), ""])


def editor_command(editor: str | None, *, on_windows: bool) -> list[str]:
    """On Windows a backslash is part of a path, and a path with spaces may stand without quotes."""
    if not (editor and editor.strip()):
        return ["notepad" if on_windows else "vi"]
    if not on_windows:
        return shlex.split(editor)
    if editor[0] != '"' and (program := re.match(r"(?i).*?\.(exe|cmd|bat)(?= |$)", editor)):
        editor = f'"{program[0]}"{editor[program.end() :]}'
    return [word.strip('"') for word in shlex.split(editor, posix=False)]


def _open_editor(path: Path) -> None:
    editor = os.environ.get("VISUAL") or os.environ.get("EDITOR")
    try:
        program, *options = editor_command(editor, on_windows=os.name == "nt")
        words = [shutil.which(program) or program, *options]  # Windows finds `code.cmd` only so
        status = subprocess.run([*words, path], check=False).returncode
    except (OSError, ValueError) as error:
        raise MusicdbError(f"the editor cannot be started ({error}); set $EDITOR") from None
    if status:
        raise MusicdbError(f"the editor ended with status {status}; nothing was changed")


def _read_draft(path: Path) -> list[Field]:
    from musicdb.formats.annotation_files import ann
    from musicdb.formats.document import Document

    document = Document(path)
    [record] = ann.read(document)
    if document.problems:
        raise MusicdbError(
            "nothing was changed:\n" + Message("\n").join(map(str, document.problems))
        )
    if not any(line.strip() for line in document.lines):
        path.unlink()
        raise MusicdbError("the text is empty; nothing was changed")
    return record.fields
