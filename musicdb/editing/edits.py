"""Apply an edit to pieces, as one change in the journal."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from musicdb.annotations.annotators import is_model
from musicdb.annotations.field import ANNOTATED, Field
from musicdb.annotations.syntax import render_field
from musicdb.annotations.vocabulary import describe
from musicdb.editing.conflicts import contested_pieces
from musicdb.editing.pending import is_unwritten
from musicdb.errors import MusicdbError, UsageError
from musicdb.labels.accepted import remains
from musicdb.labels.curves import size_of, unpacked
from musicdb.labels.merging import without
from musicdb.labels.reference import is_editable
from musicdb.query.hints import id_hint
from musicdb.query.select import Selection, packed_pieces
from musicdb.store.database import Store
from musicdb.store.experiments.models import decline
from musicdb.store.fields import (
    REMOVED,
    SHOWN,
    FieldRow,
    add_fields,
    content_of,
    delete_fields,
    field_of,
    field_rows,
    mark_fields,
    unpack_curves,
)
from musicdb.store.imports.joins import remove_piece
from musicdb.store.imports.merge import delete_conflicts
from musicdb.store.piece_ids import piece_row, pieces_in_conflict
from musicdb.store.pieces import Piece
from musicdb.store.reference import update_reference

Edit = Callable[[Piece], Sequence[Field]]
"""The fields that a piece should have."""


@dataclass(frozen=True, slots=True)
class Difference:
    """What an edit does to one piece."""

    id: str
    removed: list[Field]
    added: list[Field]

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        lines = {side: [*map(render_field, getattr(self, side))] for side in ("removed", "added")}
        return {"id": self.id, **lines}


@dataclass(slots=True)
class EditReport:
    """``matched`` counts the pieces of the query. Nothing was changed unless ``saved``.

    ``unwritten`` has the ids of removed pieces whose edits are in no file. ``warnings`` tell
    what ``check`` would find in the new fields.
    """

    matched: int = 0
    differences: list[Difference] = field(default_factory=list)
    saved: bool = False
    unwritten: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        differences = [difference.to_json() for difference in self.differences]
        counts = {"matched": self.matched, "saved": self.saved, "unwritten": self.unwritten}
        return counts | {"differences": differences, "warnings": self.warnings}


Confirm = Callable[[EditReport], bool]
"""Shown what would change, with no lock held. Returns whether to go ahead."""

Review = Callable[[Piece, Sequence[Field], list[Field]], Iterable[str]]
"""Given a piece, the fields that it is to have and those of them that are new, warns of them."""

Caution = Callable[[Piece], Iterable[str]]
"""Given a piece as it is, warns of what the edit does to it or leaves undone."""


def run_edit(
    store: Store,
    summary: str,
    query: str,
    edit: Edit,
    confirm: Confirm | None,
    *,
    resolves: Collection[str] | None = (),
    labels: Sequence[str] | None = None,
    removes: bool = False,
    unpacks: bool = False,
    review: Review | None = None,
    caution: Caution | None = None,
) -> EditReport:
    """``resolves`` has the keys of the labels whose conflicts it ends; None is those it changes.

    ``labels`` are the only ones that the edit looks at, if that is known. An edit that ``removes``
    takes every matching piece out of the database. It is given each piece with its coverage among
    its annotations, and with each curve as one field unless it ``unpacks`` them.
    """
    _refuse_bare_id(store, query)
    preview = None

    def plan() -> tuple[EditReport, list[tuple[Piece, Sequence[Field]]]]:
        selection = Selection(store, query)
        pieces = selection.pieces(labels) if unpacks else packed_pieces(selection, labels)
        return _plan(store, pieces, edit, review, caution, removes=removes)

    if confirm:
        revision = store.revision()
        preview = plan()
        if not confirm(preview[0]):
            return preview[0]
    with store.change(summary) as change:
        if preview and revision == store.revision():
            report, work = replace(preview[0]), preview[1]
        else:
            with store.blinded():
                report, work = plan()
        if preview and preview[0].differences != report.differences:
            raise MusicdbError("the pieces changed while you were asked; nothing was edited")
        if resolves and pieces_in_conflict(store):
            for row, key in product(contested_pieces(store, query), resolves):
                delete_conflicts(store, row, label_key=key)
        for (piece, wanted), difference in zip(work, report.differences, strict=True):
            if removes:
                remove_piece(store, piece.row)
            else:
                decline(store, piece.row, difference.removed)
                store_fields(store, piece, wanted, difference, resolves=resolves is None)
        change.outcome = f"{len(work):,} piece(s)"
        report.saved = True
    return report


def _refuse_bare_id(store: Store, query: str) -> None:
    """An id alone is a search, which may change more than its piece."""
    name = query.strip()
    if piece_row(store, name) and "=" not in name:
        raise UsageError(id_hint(name))


def _plan(
    store: Store,
    pieces: Iterable[Piece],
    edit: Edit,
    review: Review | None,
    caution: Caution | None,
    *,
    removes: bool,
) -> tuple[EditReport, list[tuple[Piece, Sequence[Field]]]]:
    report, work = EditReport(), []
    warned: dict[str, list[str]] = defaultdict(list)
    for piece in pieces:
        report.matched += 1
        if piece.coverage:
            piece = replace(piece, annotations=piece.annotations + piece.coverage)
        wanted = edit(piece)
        if any(is_model(f.annotator) for f in wanted):
            left = remains(store.definitions.label, wanted, piece.length)
            wanted = [part for parts in left for part in parts]
        removed, added = without(piece.annotations, wanted), without(wanted, piece.annotations)
        if removes and is_unwritten(store, piece.row):
            report.unwritten.append(piece.id)
        if removed or added or removes:
            report.differences.append(Difference(piece.id, removed, added))
            work.append((piece, wanted))
        found = [*review(piece, wanted, added)] if review and added else []
        for warning in dict.fromkeys([*found, *(caution(piece) if caution else ())]):
            warned[warning].append(piece.id)
    for warning, (first, *others) in warned.items():
        more = f" and {len(others):,} more" if others else ""
        report.warnings.append(f"{first}{more}: " + warning)
    return report, work


def store_fields(
    store: Store,
    piece: Piece,
    wanted: Sequence[Field],
    difference: Difference,
    *,
    resolves: bool = False,
    restores: bool = False,
) -> None:
    """Make ``wanted`` the piece's visible fields, touching only the labels that differ.

    An edit that ``restores`` an earlier state shows a table's value again, and makes no copy of it.
    """
    names = dict.fromkeys(f.label for f in (*difference.removed, *difference.added))
    labels = {describe(name).key: name for name in names}
    rows, wanted = _with_curves_matched(store, piece.row, labels, wanted)
    if blinding := store.blinding:  # what the editor could not see stays
        stored = (
            field_of(store, row)
            for row in rows
            if row.hidden == SHOWN or is_model(row.annotator) or row.value == ANNOTATED
            if row.hidden != REMOVED
        )
        unseen = [f for f in stored if not blinding.is_visible(f.label, f.annotator)]
        wanted = [*without(wanted, unseen), *unseen]
    annotation_lines = {row.line for row in rows if row.format in ("ann", None)} - {None}
    for key, name in labels.items():
        label = store.values.label_id(name)
        own = [row for row in rows if row.label_id == label]
        new, freed = _keep(store, own, [f for f in wanted if f.key == key], restores)
        # A new field takes the line of the one that it replaces, so that `write` edits in place.
        lines = [f.line if f.line in annotation_lines and is_editable(f) else None for f in new]
        spare = iter(sorted({*freed} - {*lines}))
        placed = [
            replace(f, line=at or next(spare, None)) for f, at in zip(new, lines, strict=True)
        ]
        add_fields(store, piece.row, None, placed)
        if resolves:
            delete_conflicts(store, piece.row, label_key=key)
    update_reference(store, piece.row, labels)


def _with_curves_matched(
    store: Store, piece: int, keys: Collection[str], wanted: Sequence[Field]
) -> tuple[list[FieldRow], Sequence[Field]]:
    """The rows of these labels, and what is wanted, with curves packed in both or in neither.

    A stored curve is unpacked only if the edit keeps some of its values and not all.
    """
    rows, cut = field_rows(store, piece, keys), set()
    for row in rows:
        if row.hidden == SHOWN and size_of(row.value):
            values = unpacked([curve := field_of(store, row)])
            rest = without(wanted, values)
            if len(wanted) - len(rest) == len(values):
                wanted = [*rest, curve]
            elif len(rest) < len(wanted):
                cut.add(row.id)
    whole = {row.id for row in rows if size_of(row.value)} - cut
    cut |= {row.id for row in rows if row.id in whole and row.copy_of not in (None, *whole)}
    if not cut:
        return rows, wanted
    unpack_curves(store, piece, [row for row in rows if row.id in cut])
    update_reference(store, piece, keys)
    return field_rows(store, piece, keys), wanted


def _keep(
    store: Store, rows: list[FieldRow], wanted: list[Field], restores: bool
) -> tuple[list[Field], list[int]]:
    """Keep or revive the rows of one label that are wanted, and remove the rest.

    Returns the fields that no row holds, and the annotation file's lines that became free. A tag
    counts only if the tags are all that is wanted, since any other field would overrule it.
    """
    contents = [content_of(store, f) for f in wanted]
    tags = Counter(row.content for row in rows if row.format == "audio")
    overruled = any(row.label_key == "length" for row in rows) or bool(Counter(contents) - tags)
    own = {row.content for row in rows if row.format in ("ann", None)}
    # The annotation file must get the new value of each annotator whose field it loses.
    replacing = {content[4] for content in own - set(contents)}
    usable = defaultdict(list)
    # Equal fields of two opinions are two rows, and the edit says which of them it keeps.
    named = {(content, f.opinion) for f, content in zip(wanted, contents, strict=True)}
    asked = {row.id for row in rows if row.opinion and (row.content, row.opinion) in named}
    for row in sorted(
        rows, key=lambda r: (r.id in asked, r.format == "ann", r.hidden == SHOWN, -(r.line or 0))
    ):
        is_foreign = row.format not in ("ann", None) and row.content[1] is None
        moves = is_foreign and row.content[4] in replacing and not restores
        if not (row.format == "audio" and overruled) and not moves:
            usable[row.content].append(row)
    kept, new = set(), []
    for annotation, content in zip(wanted, contents, strict=True):
        if usable[content]:
            kept.add(usable[content].pop().id)
        else:
            new.append(annotation)
    if any(row.format != "audio" and row.id in kept for row in rows):
        tagged = [row for row in rows if row.format == "audio" and row.id in kept]
        new += [wanted[contents.index(row.content)] for row in tagged]
        kept -= {row.id for row in tagged}
    kept |= {row.id for row in rows if row.copy_of in kept and row.hidden != REMOVED}
    gone = [row for row in rows if row.id not in kept]
    delete_fields(store, (row for row in gone if row.source_id is None))
    mark_fields(store, (row for row in gone if row.source_id), REMOVED)
    mark_fields(store, (row for row in rows if row.id in kept and row.hidden == REMOVED), SHOWN)
    return new, sorted({row.line for row in gone if row.line and row.format in ("ann", None)})
