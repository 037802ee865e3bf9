"""Store a plan: its files, then its new pieces in bulk, then the pieces that it changes."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from operator import itemgetter
from typing import Any

from musicdb.annotations.field import ANNOTATED, Field
from musicdb.annotations.fold import fold
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError, Problem
from musicdb.formats.document import display_path
from musicdb.formats.guessing.detect import read_guessed
from musicdb.formats.guessing.surroundings import Candidate
from musicdb.formats.registry import FORMATS
from musicdb.formats.rules import follow_rule
from musicdb.importing.names import name_in_cell, place_of
from musicdb.importing.plan import (
    TIMED,
    Draft,
    File,
    Member,
    Plan,
    ScannedFile,
    StoredFile,
    rank_of,
)
from musicdb.importing.report import ImportReport, command
from musicdb.importing.spool import Spool
from musicdb.labels.curves import PackedCurve, count_of
from musicdb.store.database import Store
from musicdb.store.fields import Content, annotated_length, stated_length
from musicdb.store.imports import joins
from musicdb.store.imports.bulk import Bulk, NewFields
from musicdb.store.imports.merge import conflicts_of, merge_fields
from musicdb.store.imports.queries import ImportQueries
from musicdb.store.imports.removals import contest, follow_list, save_list
from musicdb.store.piece_ids import BY_IMPORT
from musicdb.store.reference import stale_references, update_reference
from musicdb.store.sources import GONE, save_source
from musicdb.workers.parallel import Progress

_SOURCE_COLUMNS = "format stamp digest options duration sound outline rate codec stated".split()
_WORTH_REINDEXING, _FIELDS_WORTH_REINDEXING = 2000, 50_000


def apply(
    store: Store, plan: Plan, spool: Spool, report: ImportReport, progress: Progress | None
) -> dict[File, int]:
    """Returns the source of each file that was read and stored."""
    application = _Application(store, plan, spool, report, progress)
    application.run()
    files = (f for f in plan.found if f.named and f.reading and f not in plan.refused)
    return {file: application.source(file) for file in files}


class _Application:
    def __init__(
        self,
        store: Store,
        plan: Plan,
        spool: Spool,
        report: ImportReport,
        progress: Progress | None,
    ) -> None:
        self._store, self._plan, self._spool, self._report = store, plan, spool, report
        self._progress, self._queries = progress, ImportQueries(store)
        self._sources: dict[File, int] = {}
        self._last_piece = store.highest_id("pieces")
        self._last_field = store.highest_id("fields")
        self._unfinished: list[Draft] = []
        self._files_by_label: dict[Draft, Counter[str]] = {}
        self._dropped = [old for old in plan.dropped if _successor(old) not in plan.refused]
        self._bereft = {old.draft for old in self._dropped} | {*plan.left}

    def run(self) -> None:
        store, plan = self._store, self._plan
        self._queries.restamp((file.stamp, file.predecessor) for file in plan.restamped)
        if not (plan.found or plan.dropped):
            return
        changed = self._changed_drafts()
        is_large = len(plan.added) > max(_WORTH_REINDEXING, self._last_piece)
        tables = ["fields", "links", "pieces"] * is_large
        if plan.added and self._spool.entries > max(_FIELDS_WORTH_REINDEXING, self._last_field):
            tables.append("fields")
        with store.unindexed(*tables):
            self._save_sources()
            self._add_pieces()
        for draft in plan.displaced:
            joins.mark_regrouped(store, draft.piece or 0, BY_IMPORT)
        for draft in (*self._unfinished, *changed):
            self._move_members(draft)
        for old in self._dropped:
            self._drop(old)
        for draft in changed:
            for piece, name in draft.absorbed:
                joins.absorb(store, draft.piece or 0, piece)
                text = f"{name!r} has turned out to be this piece, and is joined to it; if it is "
                text += f"not: {command('part', draft.name)}"
                self._report.notes.append(Problem(draft.name, text))
        settled = {draft.piece for draft in (*self._unfinished, *changed) if self._update(draft)}
        for piece in sorted({*stale_references(store, self._last_field)} - settled):
            update_reference(store, piece)
        for source, file in plan.stored.items():
            if file.gone and not file.successor:
                joins.delete_if_unlinked(store, source)
        self._close_boundaries()

    def _is_stored(self, member: Member) -> bool:
        """Whether a member is to be stored now."""
        return member.link is None and member.file not in self._plan.refused

    def _changed_drafts(self) -> list[Draft]:
        plan = self._plan
        if not (plan.stored or plan.idle):
            return []
        drafts = [
            member.draft
            for member in plan.members()
            if self._is_stored(member) or member.draft.absorbed or _previous_piece(member)
        ]
        drafts += [*(old.draft for old in self._dropped), *plan.left]
        return [draft for draft in dict.fromkeys(drafts) if draft.piece]

    def _save_sources(self) -> None:
        """Tables are numbered before timed labels, which is the order of a piece's fields."""
        store, plan = self._store, self._plan
        for file in plan.found:
            predecessor = plan.predecessor(file)
            if predecessor and predecessor.gone and predecessor.source:
                place = predecessor.path.with_name(predecessor.name + GONE)
                save_source(store, predecessor.source, place, stamp=predecessor.stamp)
        files = [file for file in plan.found if file not in plan.refused]
        files.sort(key=lambda file: bool(file.members) and rank_of(file.members[0]) == TIMED)
        with Bulk(store, "sources", ["folder_id", "path", *_SOURCE_COLUMNS]) as sources:
            for file in files:
                if file.source is None:
                    folder = store.folders.holder(file.place)
                    row = (folder.id, folder.below(file.place), *self._columns(file))
                    self._sources[file] = sources.add(row)
                elif file.reading is None:
                    save_source(store, file.source, file.path, stamp=file.stamp)
                else:
                    columns = dict(zip(_SOURCE_COLUMNS, self._columns(file), strict=True))
                    store.update("sources", file.source.id, **columns)
                    save_source(store, file.source, file.path, digest=file.digest)

    def _columns(self, file: ScannedFile) -> tuple[Any, ...]:
        assert file.reading is not None
        options = file.reading.options
        if file in self._plan.apart:
            options = {**options, "apart": self._plan.apart[file]}
        return (
            file.format,
            # With no stamp it is read at each import, to tell its faults or to time its bars.
            None if file.reading.problems or file.reading.counted else file.stamp,
            file.digest,
            json.dumps(options) if options else None,
            *(file.sound or (None,) * 5),
            file.stated and file.stated.dumps(),
        )

    def source(self, file: File) -> int:
        return file.source.id if file.source else self._sources[file]

    def _add_pieces(self) -> None:
        """A piece of one plain file is complete at once. Any other is finished later."""
        store, added = self._store, self._plan.added
        self._report.added = len(added)
        with (
            Bulk(store, "pieces", ["name", "key", "place", "audio_id", "length"]) as pieces,
            Bulk(store, "links", ["piece_id", "source_id", "row", "audio", "pinned"]) as links,
            NewFields(store) as fields,
        ):
            for done, founder in enumerate(added, 1):
                draft, piece = founder.draft, pieces.next_id
                members = [m for m in draft.members if m.new and self._is_stored(m)]
                if members[1:]:  # so that the order of joining decides nothing
                    members.sort(key=lambda member: self.source(member.file))
                audio, length = None, None
                for member in members:
                    file, source = member.file, self.source(member.file)
                    links.add((piece, source, member.row, member.cell, member.pinned))
                    length = self._add_fields(fields, piece, source, member)
                    if file.sound and audio is None:
                        audio, length = source, file.sound.duration
                pieces.add((draft.name, fold(draft.name), _place(founder), audio, length))
                draft.piece = piece
                if (
                    len(draft.members) > 1
                    or founder.was
                    or founder.spooled is not None
                    or _hidden_by(founder)
                    or not members
                ):
                    self._report.joined += _joined(members, founder)
                    self._unfinished.append(draft)
                if self._progress and len(added) > _WORTH_REINDEXING:
                    self._progress("Storing", done, len(added))

    def _add_fields(
        self, fields: NewFields, piece: int, source: int, member: Member
    ) -> float | None:
        """Returns the length that they give. Those that end with the piece stay in the spool."""
        if member.spooled is None:
            return None
        packed = self._spool.packed(member.spooled)
        said = [field for field in packed.plain if field]
        ends = [field[3] for field in said]
        if math.inf in ends:
            return None
        if packed.details:
            fields.add_detailed(piece, source, packed.numbered(), packed.details)
        else:
            fields.add(piece, source, packed.numbered())
        for curve in self._spool.fields(member.spooled) if packed.curves else ():
            if isinstance(curve, PackedCurve):
                fields.keep_curve(curve)
        self._report.fields += len(said)
        if packed.curves or ANNOTATED in map(itemgetter(1), said):
            self._report.fields += count_of(map(itemgetter(1), said)) - len(said)
        if len(member.draft.members) > 1:
            keys = {describe(label).key for label in {*map(itemgetter(0), said)}}
            self._files_by_label.setdefault(member.draft, Counter()).update(keys)
        member.spooled = None
        return annotated_length([field[1] for field in said if field[0] == "Length"], ends)

    def _move_members(self, draft: Draft) -> None:
        for member in draft.members:
            if (piece := _previous_piece(member)) and (
                stored := (member.was or member).file.source
            ):
                joins.move_source(self._store, stored.id, piece, draft.piece or 0)

    def _drop(self, old: Member) -> None:
        """A row that is all that tells what an edited piece is stays, as gone."""
        store, source, piece = self._store, old.file.source, old.link.piece if old.link else 0
        assert source is not None
        if old.role == "row" and not old.draft.live() and self._queries.is_edited(piece):
            successor = _successor(old) or old.file
            gone = successor.path.with_name(successor.name + GONE)
            joins.hand_over(
                store, piece, source.id, save_source(store, None, gone, format=source.format)
            )
        else:
            joins.unlink(store, piece, source.id)

    def _update(self, draft: Draft) -> bool:
        """Merge what each of a piece's files now says with what is stored and edited.

        Returns whether all its labels are settled. Where a new piece's fields were all added at
        once, only the labels that several of its files have are.
        """
        store, report, piece = self._store, self._report, draft.piece or 0
        is_new = piece > self._last_piece
        members = sorted(filter(self._is_stored, draft.members), key=lambda m: m.role != "audio")
        changed = bool(draft.absorbed) or draft in self._bereft
        files = self._files_by_label.pop(draft, None)
        if changed or any(
            m.was or m.link or m.spooled is not None or _hidden_by(m) for m in draft.members
        ):
            files = None
        for member in members:
            changed |= self._link(piece, member, is_new)
        joins.choose_audio(store, piece)
        conflicts: list[str] = []
        listed: Counter[Content] | None = None
        for member in sorted(members, key=rank_of):
            source = self.source(member.file)
            if member.spooled is not None:
                fields = self._closed(self._spool.fields(member.spooled), piece, member.file)
                is_table = member.role == "row" and rank_of(member) != TIMED
                merge = merge_fields(store, piece, source, fields, is_table=is_table)
                report.fields += count_of(field.value for field in fields)
                changed |= merge.changed
                conflicts += merge.conflicts
            if member.role == "annotation" and (member.spooled is not None or member.new):
                listed = save_list(store, piece, source, _hidden_by(member))
                changed |= listed is not None
        if unanswered := follow_list(store, piece, listed, self._last_field):
            is_first = any(m.new for m in members if m.role == "annotation")
            tables = [
                m for m in draft.live("row") if (is_first and m.link) or (m in members and m.new)
            ]
            conflicts += contest(store, piece, unanswered, [self.source(m.file) for m in tables])
        if not is_new:
            if draft.absorbed or draft in self._bereft or any(m.fresh for m in members):
                joins.mark_regrouped(store, piece, BY_IMPORT)
            report.updated += changed
            report.joined += _joined([m for m in members if m.new], None)
            if joins.delete_if_empty(store, piece):
                return True
            if moved := [m for m in members if m.fresh and m.was and m.role != "timed"]:
                store.update("pieces", piece, place=_place(min(moved, key=rank_of)))
        update_reference(
            store, piece, None if files is None else [key for key, n in files.items() if n > 1]
        )
        for conflict in conflicts_of(store, piece) if conflicts else ():
            if conflict.label in conflicts:
                line = next((field.line for field in conflict.in_file), None)
                report.problems.append(Problem(display_path(conflict.file), str(conflict), line))
        return files is None

    def _link(self, piece: int, member: Member, is_new: bool) -> bool:
        """Store a member's link. Returns whether that changes the piece."""
        store, source, was = self._store, self.source(member.file), member.was
        columns = {"row": member.row, "audio": member.cell, "pinned": member.pinned}
        if not (was and was.link and was.file.source):
            if not is_new:
                store.insert("links", piece_id=piece, source_id=source, **columns)
            return True
        if was.file.source.id != source:
            joins.hand_over(store, piece, was.file.source.id, source)
        store.update("links", was.link.id, **columns)
        ours, theirs = member.file.sound, was.file.sound
        if ours and theirs and ours.digest != theirs.digest:
            joins.forget_duplicates(store, piece)
        return member.role == "audio" and member.file.digest != was.file.digest

    def _closed(self, fields: list[Field], piece: int, file: File) -> list[Field]:
        """End a last boundary with its piece. While that is not known, it is a point."""
        if not any(field.end == math.inf for field in fields):
            return fields
        length = stated_length(self._store, piece)
        if length is None:
            text = "its last label is a point until the piece's length is known"
            self._report.notes.append(Problem(file.shown, text))
            self._queries.mark_open_ended(self.source(file))
        return _ending_at(fields, length)

    def _close_boundaries(self) -> None:
        """Read the files again whose last boundary has waited for a length that is now known."""
        store = self._store
        for source in self._queries.open_ended():
            pieces = {
                row: (p, length)
                for row, p in self._queries.pieces_by_row(source.id).items()
                if (length := stated_length(store, p))
            }
            with suppress(FormatError):
                document, kind = Candidate(source.path, source.settings), FORMATS.get(source.format)
                if kind and pieces and document.digest == source.digest:
                    records = read_guessed(kind, document)
                    follow_rule(kind, document, records)
                    for record in records:
                        if record.name in pieces:
                            piece, length = pieces[record.name]
                            fields = _ending_at(record.fields, length)
                            merge_fields(store, piece, source.id, fields)
                            follow_list(store, piece, None, self._last_field)
                            update_reference(store, piece)


def _ending_at(fields: list[Field], length: float | None) -> list[Field]:
    return [
        replace(f, end=max(length or 0.0, f.start or 0.0)) if f.end == math.inf else f
        for f in fields
    ]


def _previous_piece(member: Member) -> int | None:
    """The stored piece that a member has left, if it has."""
    link, draft = (member.was or member).link, member.draft
    if link and link.piece != draft.piece and all(link.piece != p for p, _ in draft.absorbed):
        return link.piece
    return None


def _successor(old: Member) -> ScannedFile | None:
    return old.file.successor if isinstance(old.file, StoredFile) else None


def _hidden_by(member: Member) -> Sequence[Field]:
    file = member.file
    return file.reading.hidden if isinstance(file, ScannedFile) and file.reading else ()


def _place(member: Member) -> str:
    return place_of(name_in_cell(member.cell) if member.cell else member.name)


def _joined(members: Sequence[Member], founder: Member | None) -> int:
    """How many joined a piece that something else had made. Audio that was asked for does not."""

    def is_asked_for(audio: Member) -> bool:
        others = audio.draft.members
        return any(
            m.cell or (m.role == "annotation" and m.file.group == audio.file.group) for m in others
        )

    return sum(m is not founder and not (m.role == "audio" and is_asked_for(m)) for m in members)
