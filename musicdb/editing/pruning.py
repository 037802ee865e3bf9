"""Drop what came only from files that have gone."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

from musicdb.editing.pending import is_unwritten
from musicdb.errors import Problem
from musicdb.importing.report import ImportReport
from musicdb.store.database import Store
from musicdb.store.fields import REMOVED, SHOWN, field_rows, mark_fields
from musicdb.store.imports import joins
from musicdb.store.imports.piece_files import pieces_of_file
from musicdb.store.imports.removals import follow_list
from musicdb.store.piece_ids import BY_IMPORT, BY_USER, piece_id, regrouped_pieces
from musicdb.store.reference import update_reference
from musicdb.store.sources import Source


def prune(store: Store, gone: Sequence[Source], report: ImportReport, *, is_whole: bool) -> None:
    """A piece with an unwritten edit or join stays as it is. Needs an open change.

    If a whole folder was imported, the pieces that lost their rows earlier go too.
    """
    lost: dict[int, list[Source]] = defaultdict(list)
    for source in gone:
        for piece in pieces_of_file(store, source.id):
            lost[piece].append(source)
    joined = set(regrouped_pieces(store, BY_USER).values())
    for piece, sources in lost.items():
        if piece in joined or is_unwritten(store, piece):
            text = "it has unwritten edits, and is not pruned; write or undo them, or remove it"
            report.notes.append(Problem(piece_id(store, piece), text))
            report.spared.append(piece_id(store, piece))
        else:
            _take_away(store, piece, sources)
    for source in gone:
        joins.delete_if_unlinked(store, source.id)
    empty = {row: name for row, name in joins.empty_pieces(store) if is_whole or row in lost}
    for piece, name in empty.items():
        joins.delete_piece(store, piece)
        report.pruned.append(name)
    report.updated += len(lost.keys() - empty.keys()) - len(report.spared)


def _take_away(store: Store, piece: int, sources: Sequence[Source]) -> None:
    """Only what the remaining annotation files hide stays hidden."""
    for source in sources:
        joins.unlink(store, piece, source.id)
        if source.format == "audio":
            joins.forget_duplicates(store, piece)
    joins.choose_audio(store, piece)
    mark_fields(store, (row for row in field_rows(store, piece) if row.hidden == REMOVED), SHOWN)
    follow_list(store, piece, Counter(), 0)
    update_reference(store, piece)
    joins.mark_regrouped(store, piece, BY_IMPORT)
