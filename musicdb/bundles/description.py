"""The description inside a bundle."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from musicdb.annotations.numbers import format_duration
from musicdb.bundles.archive import Writer, opened
from musicdb.bundles.contents import Contents
from musicdb.context import Context
from musicdb.describing.description import README, describe, free_name, kept_note, selected_by
from musicdb.describing.markdown import counted, table
from musicdb.errors import FormatError
from musicdb.store.pieces import Piece


def add_description(
    context: Context,
    writer: Writer,
    contents: Contents,
    pieces: Sequence[Piece],
    query: str,
    out: Path,
) -> None:
    """What an author has written into the bundle at ``out`` goes into the one that replaces it."""
    name, earlier = README, dict[str, bytes | None]()
    with suppress(FormatError, OSError), opened(out) as archive:
        name = free_name(lambda own: earlier.setdefault(own, archive.unlisted(own)))
    for own, data in earlier.items():
        if own != name and data is not None:
            writer.add_unlisted(own, [data])
    if name != README:
        context.warn(f"in {out}, {kept_note(name)}")
    splits = [split.name for split in contents.splits]
    text = describe(context.store, pieces, _blocks(contents, pieces, query), splits, is_bundle=True)
    writer.add_unlisted(name, [text.encode()])


def _blocks(contents: Contents, pieces: Sequence[Piece], query: str) -> list[str]:
    seconds = format_duration(sum(piece.length or 0.0 for piece in pieces))
    sizes = {
        "Pieces with their audio": sum(own.member is not None for own in contents.pieces),
        "Pieces with checksums of their audio": sum(bool(own.recording) for own in contents.pieces),
        "Splits": len(contents.splits),
        "Runs": len(contents.runs),
        "Trained models": len(contents.models),
        "Agreement results": len(contents.agreements),
    }
    return [
        f"This bundle has the annotations of {counted(len(pieces), 'piece')}, which together last "
        f"{seconds}.{selected_by(str(query))} To use it, give the zip file to `musicdb import`.",
        table(["Content", "Number"], sizes.items()),
    ]
