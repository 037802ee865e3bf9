"""What an import has in view, and what it has decided. Nothing here touches the store.

A file is a ``StoredFile`` if the database knows it, and a ``ScannedFile`` if it is new or changed
on disk. A *member* is what a file says of one piece: all of it, or one row. A *draft* is a piece as
it will be. Each scanned member starts in a draft of its own, and deciding unites drafts.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from musicdb.annotations.field import Field
from musicdb.errors import Problem
from musicdb.formats.annotation_files.declared_ids import DeclaredIds, Tie
from musicdb.formats.document import display_path
from musicdb.importing.evidence import Signature
from musicdb.importing.names import key_of, stem_of
from musicdb.store.sources import Source, mark_of

Role = Literal["annotation", "audio", "row", "timed"]


class AudioContent(NamedTuple):
    """What is known of an audio file's content. ``digest`` is None for silence."""

    duration: float | None
    digest: str | None
    outline: str | None
    rate: int | None = None
    codec: str | None = None


class Reading(NamedTuple):
    """How a file was read. ``hidden`` are the fields of other files that it hides.

    ``options`` are as they are stored, and ``counted`` is as in ``Document``.
    """

    title: str
    options: Mapping[str, Any]
    problems: Sequence[Problem] = ()
    notes: Sequence[str] = ()
    hidden: Sequence[Field] = ()
    counted: Mapping[tuple[str, str | None], str] | None = None


@dataclass(slots=True, eq=False)
class File:
    """``source`` is the file's row in the store; for a found file, that of the one it succeeds."""

    directory: str
    name: str
    format: str
    stamp: int | None
    digest: str | None = None
    source: Source | None = None
    sound: AudioContent | None = None
    stated: DeclaredIds | None = None
    members: list[Member] = field(default_factory=list)

    @property
    def place(self) -> str:
        return self.directory.removesuffix(os.sep) + os.sep + self.name

    @property
    def path(self) -> Path:
        return Path(self.directory, self.name)

    @property
    def shown(self) -> str:
        return display_path(self.place)

    @property
    def group(self) -> tuple[str, str]:
        """Equal for files that lie beside each other under one name."""
        return self.directory, stem_of(self.name)

    @property
    def mark(self) -> int | None:
        return mark_of(self.stamp)

    @property
    def options(self) -> Mapping[str, Any]:
        """As it has just been read, or else as it is stored."""
        if isinstance(self, ScannedFile) and self.reading:
            return self.reading.options
        return self.source.options if self.source else {}

    @property
    def declared_id(self) -> str | None:
        return self.stated.id if self.stated else None

    @property
    def ties(self) -> tuple[Tie, ...]:
        return self.stated.ties if self.stated else ()

    @property
    def has_rows(self) -> bool:
        return any(member.role == "row" for member in self.members[:1])


@dataclass(slots=True, eq=False)
class StoredFile(File):
    """It is ``gone`` from its path, or ``away`` with its whole folder, as on an unmounted disk."""

    gone: bool = False
    away: bool = False
    successor: ScannedFile | None = None


@dataclass(slots=True, eq=False)
class ScannedFile(File):
    """``predecessor`` is the id of the source that is stored at this path.

    A file that the user has not ``named`` is only evidence. One with no ``reading`` has the
    content of a stored file, and need not be parsed if it is that file.
    """

    named: bool = True
    predecessor: int | None = None
    reading: Reading | None = None

    @property
    def moved(self) -> bool:
        return self.source is not None and str(self.source.path) != self.place


class Link(NamedTuple):
    """A member's row in the store. A user has ``pinned`` it to its piece."""

    id: int
    piece: int
    pinned: bool


@dataclass(slots=True, eq=False)
class Member:
    """``name`` is the id that it would give a piece, and ``cell`` names a row's audio.

    A stored member has a ``link``. A found one has its fields ``spooled``, or else those of the
    stored member that it ``was``.
    """

    file: File
    role: Role
    name: str
    draft: Draft = field(init=False)
    spooled: int | None = None
    row: str | None = None
    cell: str | None = None
    link: Link | None = None
    was: Member | None = None
    succeeded: bool = False
    pinned: bool = False
    signature: Signature | None = None

    @property
    def live(self) -> bool:
        """Whether it is where the plan says it is."""
        file = self.file
        return not (
            self.succeeded or (isinstance(file, StoredFile) and (file.gone or file.successor))
        )

    @property
    def new(self) -> bool:
        return self.link is None and self.was is None

    @property
    def fresh(self) -> bool:
        """Whether it is new, or has a new name, and so may join others."""
        if self.link or not self.was:
            return not self.link
        if self.role == "row":
            return (self.row, self.cell) != (self.was.row, self.was.cell)
        return self.file.place != self.was.file.place or self.file.stated != self.was.file.stated

    @property
    def is_declared(self) -> bool:
        """Whether a layout has named its piece."""
        options = self.file.options
        if self.row is None:
            return "name" in options
        return "piece" in options or self.row in options.get("pieces", ())

    @property
    def is_bound(self) -> bool:
        """Whether a layout has named its piece or its audio."""
        return self.is_declared or bool(self.cell and "audio" in self.file.options)

    @property
    def key(self) -> str:
        return key_of(self.name)


@dataclass(slots=True, eq=False)
class Draft:
    """``piece`` is its row in the store, if it has one, and ``absorbed`` are rows joined to it."""

    members: list[Member]
    piece: int | None = None
    name: str = ""
    absorbed: tuple[tuple[int, str], ...] = ()

    def having(self, role: Role) -> list[Member]:
        return [member for member in self.members if member.role == role]

    def live(self, role: Role | None = None) -> list[Member]:
        return [m for m in self.members if role in (None, m.role) and m.live]

    @property
    def rank(self) -> int:
        """The lowest of its members' ranks, by which the first gives a piece its id."""
        return min(map(rank_of, self.members), default=len(_RANKS))


_RANKS = ("annotation", "row", "audio", "timed")
TIMED = _RANKS.index("timed")


def rank_of(member: Member) -> int:
    is_event_list = member.role == "row" and member.file.format not in ("table", "pieces")
    return _RANKS.index("timed" if is_event_list else member.role)


@dataclass(slots=True)
class Plan:
    """``stored`` has, by their ids, only the files whose pieces the found ones may concern.

    ``idle`` are stored pieces that have no file. ``restamped`` files are unchanged but for their
    stamps, and ``refused`` ones are not stored, for any reason given. ``added`` has the member that
    names each new piece, and ``dropped`` the stored members that leave theirs. The rows of a table
    that is ``apart`` get ids that start with that name. A file has ``left`` some stored pieces.
    ``displaced`` are the new pieces whose ids a stored piece has.
    """

    found: list[ScannedFile] = field(default_factory=list)
    stored: dict[int, StoredFile] = field(default_factory=dict)
    idle: list[Draft] = field(default_factory=list)
    restamped: list[ScannedFile] = field(default_factory=list)
    added: list[Member] = field(default_factory=list)
    dropped: list[Member] = field(default_factory=list)
    refused: dict[ScannedFile, Problem | str] = field(default_factory=dict)
    apart: dict[File, str] = field(default_factory=dict)
    left: list[Draft] = field(default_factory=list)
    displaced: list[Draft] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)

    def members(self) -> Iterator[Member]:
        """The live members, the stored ones first."""
        for stored in self.stored.values():
            yield from (member for member in stored.members if member.live)
        for found in self.found:
            yield from found.members

    def note(self, file: File, text: str) -> None:
        self.notes.append(Problem(file.shown, text))

    def predecessor(self, file: ScannedFile) -> StoredFile | None:
        """The stored file whose path ``file`` has, unless that was found elsewhere."""
        predecessor = self.stored.get(file.predecessor or 0)
        return predecessor if predecessor and not predecessor.successor else None


def enlist(member: Member, draft: Draft | None = None) -> Member:
    """Add a member to its file, and to a draft or a new one."""
    member.draft = draft or Draft([])
    member.draft.members.append(member)
    member.file.members.append(member)
    return member


def unite(first: Draft, second: Draft, *, keep_first: bool = False) -> Draft:
    """Make two drafts one. Of two stored pieces, the one whose id ranks first stays."""
    if first is second:
        return first
    is_better = (
        first.piece and second.piece and (second.rank, second.piece) < (first.rank, first.piece)
    )
    if second.piece and (not first.piece or (is_better and not keep_first)):
        first, second = second, first
    if second.piece:
        first.absorbed += ((second.piece, second.name), *second.absorbed)
    for member in second.members:
        member.draft = first
    first.members += second.members
    second.members, second.piece = [], None
    return first


def succeed(new: Member, old: Member) -> None:
    """``new`` is what has become of ``old``, and takes its place in its piece."""
    unite(old.draft, new.draft).members.remove(old)
    new.was, new.pinned, old.succeeded = old, old.pinned, True
