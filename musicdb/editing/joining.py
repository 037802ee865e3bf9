"""Join two pieces, move a file to another piece, and part them again."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from musicdb.errors import MusicdbError, UsageError
from musicdb.formats.document import display_path
from musicdb.importing.names import PathIds, place_of, tidy_id
from musicdb.messages import hinted, option
from musicdb.store.database import Store
from musicdb.store.fields import REMOVED, SHOWN, field_rows, mark_fields
from musicdb.store.imports import joins
from musicdb.store.imports.bundled import is_bundled
from musicdb.store.imports.merge import delete_conflicts
from musicdb.store.imports.piece_files import Link, links_of, pieces_of_file, pin_links
from musicdb.store.imports.removals import follow_list
from musicdb.store.piece_ids import BY_USER, piece_id, piece_row
from musicdb.store.pieces import Piece
from musicdb.store.reference import update_reference
from musicdb.store.sources import GONE, Source, source_at

_ONE_A_PIECE = ("ann", "audio")


def join(store: Store, piece: Piece, other: Piece | None, files: Sequence[Path]) -> None:
    """Needs an open change."""
    if other is None and not files:
        raise UsageError("name the other piece, or give " + option("files"))
    if other is not None and other.row == piece.row:
        raise UsageError(f"{piece.id!r} is one piece already")
    before = links_of(store, piece.row)
    if other is not None:
        _absorb(store, piece.row, other.row)
    for path in files:
        _take(store, piece.row, _source(store, path))
    _supersede(store, piece.row, {link.source.id for link in before})
    _finish(store, piece.row)


def part(store: Store, piece: Piece, files: Sequence[Path]) -> str:
    """Returns the id of the new piece. Needs an open change."""
    links = links_of(store, piece.row)
    if files:
        wanted = {_source(store, path).id: path for path in files}
        leaving = [link for link in links if link.source.id in wanted]
        for source in wanted.keys() - {link.source.id for link in leaving}:
            raise MusicdbError(f"{wanted[source]} is no file of {piece.id!r}; {_listed(links)}")
        other = make_piece(store, piece.row, leaving)
        if not (links_of(store, piece.row) or is_bundled(store, piece.row)):
            raise MusicdbError(f"nothing would be left of {piece.id!r}")
    elif (name := joins.last_joined(store, piece.row)) is not None:
        other = joins.release(store, piece.row, _unused_id(store, name))
    else:
        raise UsageError(
            hinted(
                f"no piece was joined to {piece.id!r} ({_listed(links)})",
                "name what is to leave it with " + option("files"),
            )
        )
    _finish(store, piece.row)
    _finish(store, other)
    return piece_id(store, other)


def _absorb(store: Store, piece: int, other: int) -> None:
    tables = {link.source.id for link in links_of(store, piece) if link.row is not None}
    for link in links_of(store, other):
        if link.source.id in tables:
            raise MusicdbError(
                f"both pieces have a row in {display_path(link.source.path)}; take one of them "
                "out and import the table, then join them"
            )
    joins.absorb(store, piece, other)


def _take(store: Store, piece: int, source: Source) -> None:
    """The piece's own file of that kind, if it can have only one, becomes a piece."""
    owners = pieces_of_file(store, source.id)
    if piece in owners:
        return
    if len(owners) != 1:
        raise MusicdbError(
            f"{display_path(source.path)} is of several pieces; name the one to join"
        )
    own = [link for link in links_of(store, piece) if link.source.format == source.format]
    if own := [k for k in own if source.format in _ONE_A_PIECE and k.source.path.exists()]:
        _finish(store, make_piece(store, piece, own))
    if len(links_of(store, owners[0])) == 1:
        joins.absorb(store, piece, owners[0])
    else:
        move_file(store, source, owners[0], piece)
        _finish(store, owners[0])


def _supersede(store: Store, piece: int, before: set[int]) -> None:
    """A missing file gives way to one of its kind from the other side, with what edits hid."""
    links = links_of(store, piece)
    there = [link.source for link in links if link.source.path.exists()]
    for old in (link.source for link in links if link.source not in there):
        for new in there:
            same_name = new.path.name == old.path.name.removesuffix(GONE)
            is_same_kind = new.format == old.format and (same_name or new.format in _ONE_A_PIECE)
            if is_same_kind and (new.id in before) != (old.id in before):
                rows = field_rows(store, piece)
                removed = {r.content for r in rows if (r.source_id, r.hidden) == (old.id, REMOVED)}
                again = (r for r in rows if r.source_id == new.id and r.content in removed)
                mark_fields(store, again, REMOVED)
                if old.format == "audio":
                    joins.forget_duplicates(store, piece)
                joins.unlink(store, piece, old.id)
                joins.delete_if_unlinked(store, old.id)
                break


def make_piece(store: Store, piece: int, links: Sequence[Link]) -> int:
    ids, first = PathIds(store.folders), links[0]
    directory, file = os.path.split(first.source.path)
    name = ids.of(directory, file.removesuffix(GONE))
    if first.row is not None:
        name = tidy_id(ids.prefix(directory) + first.row)
    other = joins.add_piece(store, _unused_id(store, name), place_of(name))
    for link in links:
        move_file(store, link.source, piece, other)
    return other


def move_file(store: Store, source: Source, piece: int, to: int) -> None:
    """The piece's edits stay behind, so the file's fields all show again."""
    delete_conflicts(store, piece, source=source.id)
    mark_fields(store, (r for r in field_rows(store, piece) if r.source_id == source.id), SHOWN)
    joins.move_source(store, source.id, piece, to)


def _finish(store: Store, piece: int) -> None:
    """No import undoes what the user has decided."""
    pin_links(store, piece)
    joins.mark_regrouped(store, piece, BY_USER)
    refresh(store, piece)


def refresh(store: Store, piece: int) -> None:
    joins.choose_audio(store, piece)
    follow_list(store, piece, Counter(), 0)
    update_reference(store, piece)


def _source(store: Store, path: Path) -> Source:
    for directory in (path.absolute().parent.resolve(), Path(os.path.abspath(path)).parent):
        if source := source_at(store, directory / path.name):
            return source
    raise MusicdbError(f"{path} has not been imported")


def _unused_id(store: Store, name: str) -> str:
    names = (f"{name} ({number})" if number > 1 else name for number in count(1))
    return next(n for n in names if piece_row(store, n) is None)


def _listed(links: Sequence[Link]) -> str:
    return "its files are " + (", ".join(display_path(k.source.path) for k in links) or "none")
