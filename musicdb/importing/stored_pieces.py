"""Bring the stored pieces that an import may concern into its plan, and tell what they hold."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from functools import cached_property

from musicdb.annotations.field import Field
from musicdb.errors import AudioError
from musicdb.formats.annotation_files.declared_ids import DeclaredIds
from musicdb.formats.document import file_digest
from musicdb.formats.registry import role_of
from musicdb.importing.evidence import Signature, signature_of
from musicdb.importing.names import (
    PathIds,
    declared_name,
    key_of,
    name_in_cell,
    stem_of,
    tidy_id,
    without_kind,
)
from musicdb.importing.plan import AudioContent, Draft, Link, Member, Plan, Role, StoredFile, enlist
from musicdb.importing.scanning.scan import Scan
from musicdb.importing.spool import Spool
from musicdb.store.database import Store
from musicdb.store.imports.bundled import Expected, expected_audio
from musicdb.store.imports.queries import ImportQueries
from musicdb.store.piece_ids import piece_row
from musicdb.store.pieces import load_pieces
from musicdb.store.sources import GONE, Source, mark_of, sources_of, stamp_of


class StoredPieces:
    def __init__(self, store: Store, plan: Plan, scan: Scan, spool: Spool) -> None:
        self._store, self._plan, self._scan, self._spool = store, plan, scan, spool
        self._headings: dict[int, Signature] = {}
        self._labels: dict[int, set[tuple[str, bool]]] = {}
        self._ids = PathIds(store.folders)
        self.queries = ImportQueries(store)
        self.is_empty = not self.queries.has_pieces()
        self._pieces: set[int] = set()
        self._keys: set[str] = set()
        self._sounds: dict[str | None, AudioContent] = {}

    def load_sources(self, sources: Iterable[int]) -> None:
        """These files, with their pieces and the other files of those."""
        wanted = [*sources]
        self._load_files(self.queries.sources(wanted))
        self._load(self.queries.pieces_of(wanted))

    def load_contents(self, digests: Iterable[str | None]) -> None:
        """The files that have one of these digests, of their bytes or of their sound."""
        if not self.is_empty:
            self.load_sources(self.queries.with_content(filter(None, digests)))

    def load_names(self, keys: Iterable[str]) -> None:
        """The pieces whose ids, files or rows have one of these keys."""
        if self.is_empty or not (wanted := set(keys) - self._keys):
            return
        self._keys |= wanted
        self._load(
            {
                piece
                for piece, name, path, kind, row, cell in self.queries.names()
                if key_of(name) in wanted or (path and wanted & _keys(path, kind, row, cell))
            }
        )

    def load_everything(self) -> None:
        self._load([piece for piece, *_ in self.queries.pieces()])

    def load_shared(self) -> None:
        """The files that a layout gives to several pieces."""
        self.load_sources(self.queries.shared_files())

    def load_incomplete(self) -> None:
        self._load(self.queries.incomplete_pieces())

    def load_bundled(self) -> list[Expected]:
        """The pieces from bundles that wait for their audio."""
        waiting = [wanted for wanted in expected_audio(self._store) if wanted.audio is None]
        self._load([wanted.piece for wanted in waiting])
        return waiting

    def annotations(self, piece: int) -> tuple[Field, ...]:
        found = next(load_pieces(self._store, [piece]))
        return found.annotations + found.coverage

    def fields(self, member: Member) -> list[Field]:
        """What the member's file says, whatever was edited."""
        if member.spooled is not None:
            return self._spool.fields(member.spooled)
        stored = member.was or member
        if stored.link is None or stored.file.source is None:
            return []
        return self.queries.fields(stored.link.piece, stored.file.source.id)

    def spooled(self, member: Member) -> int:
        """The key of the member's fields in the spool, so that another member can have them."""
        return self._spool.add(self.fields(member)) if member.spooled is None else member.spooled

    def sound_of(self, digest: str | None) -> AudioContent | None:
        """The sound of any stored file with this digest."""
        return self._sounds.get(digest)

    def signature(self, member: Member) -> Signature:
        if member.signature is None:
            member.signature = signature_of(self.fields(member))
        return member.signature

    def heading(self, member: Member) -> Signature:
        """A signature with the right titles and artists, made without the timed fields."""
        if member.signature or member.spooled is None:
            return self.signature(member)
        if member.spooled not in self._headings:
            self._headings[member.spooled] = signature_of(self._spool.untimed(member.spooled))
        return self._headings[member.spooled]

    def labels(self, member: Member) -> set[tuple[str, bool]]:
        """Those of the member's fields, each with whether it is timed."""
        if member.spooled is None:
            return {(field.label, field.span is not None) for field in self.fields(member)}
        if member.spooled not in self._labels:
            plain = self._spool.packed(member.spooled).plain
            self._labels[member.spooled] = {(f[0], f[2] is not None) for f in plain if f}
        return self._labels[member.spooled]

    def times(self, member: Member) -> list[float]:
        """The starts and ends of the member's fields."""
        if member.spooled is None:
            return [time for field in self.fields(member) for time in field.span or ()]
        plain = self._spool.packed(member.spooled).plain
        return [time for field in plain if field for time in field[2:] if time is not None]

    def is_edited(self, draft: Draft) -> bool:
        """Whether the piece has edits or predictions, which no import can bring back."""
        piece, queries = draft.piece, self.queries
        return piece is not None and (queries.is_edited(piece) or queries.has_predictions(piece))

    def owner(self, name: str) -> list[str] | None:
        """The files of the stored piece that has this id, or None if there is no such piece."""
        piece = None if self.is_empty else piece_row(self._store, name)
        return None if piece is None else [str(s.path) for s in sources_of(self._store, piece)]

    def root_of(self, directory: str) -> str:
        """The imported folder around ``directory``, or else that itself."""
        root = self._store.folders.root(directory)
        return str(root.path) if root else directory

    def _load(self, pieces: Collection[int]) -> None:
        if not (pieces := sorted(set(pieces) - self._pieces)):
            return
        self._pieces.update(pieces)
        self._load_files(self.queries.sources_of(pieces))
        drafts = {row: Draft([], row, name) for row, name in self.queries.ids_of(pieces).items()}
        for link, piece, source, row, cell, pinned in self.queries.links(pieces):
            file = self._plan.stored[source]
            if given := declared_name(file.options, row):
                name = tidy_id(self._ids.prefix(file.directory) + given)
            else:
                name = self._ids.of(file.directory, file.name.removesuffix(GONE))
            member = Member(file, role_in(file.format, row), name, row=row, cell=cell)
            member.link, member.pinned = Link(link, piece, bool(pinned)), bool(pinned)
            enlist(member, drafts[piece])
        self._plan.idle += [draft for draft in drafts.values() if not draft.members]

    def _load_files(self, sources: Iterable[Source]) -> None:
        for source in sources:
            if source.id not in self._plan.stored:
                file = StoredFile(
                    *os.path.split(source.path), source.format, source.stamp, source.digest
                )
                file.source = source
                if source.format == "audio":
                    file.sound = AudioContent(
                        source.duration, source.sound, source.outline, source.rate
                    )
                    self._sounds[source.digest] = file.sound
                if source.stated:
                    file.stated = DeclaredIds.loads(source.stated)
                if not self._scan.has_seen(source.id):
                    file.away = self._store.folders.root(file.directory) in self._absent
                    file.gone = not file.away and self._is_gone(source)
                self._plan.stored[source.id] = file

    def _is_gone(self, source: Source) -> bool:
        """Whether a file is missing or replaced. One that was not surveyed is looked at now."""
        if source.id in self._replaced:
            return True
        try:
            stamp = stamp_of(source.path.stat())
        except OSError as error:
            return isinstance(error, FileNotFoundError | NotADirectoryError)
        if stamp == source.stamp or file_digest(source.path, source.format) in (
            source.digest,
            None,
        ):
            return False
        if source.format != "audio":
            return (mark_of(source.stamp), source.digest) in self._marks
        from musicdb.audio.decode import inspect

        try:
            return inspect(source.path)[1] != source.sound
        except AudioError:
            return False

    @cached_property
    def _absent(self) -> list[object]:
        return [*self._store.folders.absent_roots()]

    @cached_property
    def _replaced(self) -> set[int | None]:
        return {file.predecessor for file in self._plan.found if file.digest}

    @cached_property
    def _marks(self) -> set[tuple[int | None, str | None]]:
        return {(file.mark, file.digest) for file in self._plan.found}


def role_in(format_name: str, row: str | None) -> Role:
    if row is not None:
        return "row"
    role = role_of(format_name)
    return "audio" if role == "audio" else "annotation" if role == "annotation" else "timed"


def _keys(path: str, format_name: str, row: str | None, cell: str | None) -> set[str]:
    if row is not None:
        return {key_of(tidy_id(row)), key_of(name_in_cell(cell or row))}
    stem = stem_of(path.rpartition("/")[2])
    other = stem if format_name in ("ann", "audio") else without_kind(stem)
    return {key_of(stem), key_of(name_in_cell(cell) if cell else other)}
