"""All the evidence of one import, and the questions that every rule asks of it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable

from musicdb.formats.annotation_files.declared_ids import Tie
from musicdb.importing.evidence import SAME_LENGTH, Comparison, Signature, compare, signature_of_tie
from musicdb.importing.identity.places import Places, is_numbered, keys_of
from musicdb.importing.names import key_of, place_of, stem_of
from musicdb.importing.plan import (
    AudioContent,
    Draft,
    File,
    Member,
    Plan,
    ScannedFile,
    StoredFile,
    enlist,
    succeed,
)
from musicdb.importing.reading import Reader
from musicdb.importing.scanning.scan import Scan
from musicdb.importing.stored_pieces import StoredPieces

_LENGTH_DRIFT = 0.01
"""The share by which a long MP3's length is off, where it is estimated from the file's size."""


class View:
    """With ``trusted``, the user has said that equal ids are the same music.

    ``successors`` are members that took the place of others whose content they do not share.
    A layout has given another piece to those that are ``renamed``. ``doubts`` has the rivals that
    fit a member equally well.
    """

    def __init__(
        self,
        plan: Plan,
        known: StoredPieces,
        reader: Reader,
        scan: Scan,
        *,
        trusted: bool,
        is_guessing: bool,
    ) -> None:
        self.plan, self.known, self.reader, self.scan = plan, known, reader, scan
        self.trusted, self.is_guessing = trusted, is_guessing
        self.successors: set[Member] = set()
        self.renamed: set[Member] = set()
        self.doubts: dict[Member, list[Member]] = {}
        self._audio: Places | None = None
        self._audio_at: dict[tuple[str, str], File] = {}
        self._told: list[tuple[File, Callable[[], str]]] = []

    def vacated(self) -> list[StoredFile]:
        """The stored files that are not at their paths, and have not been found elsewhere."""
        return [f for f in self.plan.stored.values() if (f.gone or f.away) and not f.successor]

    def untraced(self) -> list[ScannedFile]:
        return [file for file in self.plan.found if file.source is None]

    def take_over(self, file: ScannedFile, old: StoredFile, *, reread: bool = True) -> None:
        """``file`` is what has become of ``old``. The rows of a changed table are traced apart."""
        source, reader = old.source, self.reader
        assert source is not None
        if file.reading is None and reader.is_read_as(file, source):
            file.format, file.sound, file.stated = old.format, old.sound, old.stated
            for was in old.members:
                new = reader.member(file, was.role)
                if was.role == "row":
                    new.name, new.row, new.cell = was.name, was.row, was.cell
                succeed(new, was)
        else:
            is_signed = file.reading and "annotator" in file.reading.options  # as if it were new
            has_own_options = (
                reread and (source.options or is_signed) and file.predecessor != source.id
            )
            if file.reading is None or has_own_options:
                reader.read(file, source)
            if file in reader.failed:
                return
            if file.members and not (file.has_rows or old.has_rows):
                first = file.members[0]
                for number, was in enumerate(old.members):  # audio may be that of several pieces
                    succeed(copy_of(first) if number else first, was)
                if first.spooled is None:
                    file.stated = old.stated
        file.source, old.successor = source, file

    def load_names(self) -> None:
        """Have every piece in view that a found file or row may join by name."""
        if not self.known.is_empty:
            found = self.plan.found
            stems = (key_of(stem_of(file.name)) for file in found)
            others = (key for file in found for member in file.members for key in keys_of(member))
            self.known.load_names([*stems, *others])
        self._audio = None

    def load_everything(self) -> None:
        if not self.known.is_empty:
            self.known.load_everything()
            self._audio = None

    @property
    def audio(self) -> Places:
        """The live audio, by its places."""
        if self._audio is None:
            live = [member for member in self.plan.members() if member.role == "audio"]
            self._audio = Places(live)
            self._audio_at = {(m.file.directory, m.file.name): m.file for m in live}
        return self._audio

    def audio_named(self, member: Member) -> File | None:
        """The audio file that a row's cell names, if it is there."""
        if member.cell and self.audio:
            return self._audio_at.get(
                self.scan.locate(member.file.directory, member.cell) or ("", "")
            )
        return None

    def audio_by_id(self, member: Member) -> File | None:
        """The one audio file that has a row's id as its name."""
        if member.cell or not self.audio or is_numbered(member) or "*" in member.name:
            return None
        place = place_of(member.name)
        beside = self.audio.beside((member.file.directory, member.name.rpartition("/")[2]))
        files = {m.file for m in beside or self.audio.at(place) or self.audio.near(place)}
        return files.pop() if len(files) == 1 else None

    def audio_around(self, file: File) -> list[Member]:
        """The audio that a file's name points to: beside it, else in the likest folders."""
        if not self.audio:
            return []
        place = place_of(self.reader.ids.of(file.directory, file.name))
        return self.audio.beside(file.group) or self.audio.at(place) or self.audio.near(place)

    def rivals(self, file: File, draft: Draft) -> list[Member]:
        """The other audio that a file's name points to, if the piece has or had its own."""
        is_named = draft.having("audio") and "name" not in file.options
        around = self.audio_around(file) if is_named else []
        own = {member.file for member in draft.live("audio")}
        return [] if any(member.file in own for member in around) else around

    def share_root(self, ours: Member, theirs: Member) -> bool:
        """Whether they are in one imported folder."""
        return self.known.root_of(ours.file.directory) == self.known.root_of(theirs.file.directory)

    def accounts(self, member: Member) -> list[Signature]:
        """The titles and artists that a member gives, itself and through its ties."""
        return [self.known.heading(member), *map(signature_of_tie, member.file.ties)]

    def compare(self, ours: Iterable[Member], theirs: Iterable[Member]) -> Comparison:
        return compare(*([a for m in side for a in self.accounts(m)] for side in (ours, theirs)))

    def may_unite(self, first: Draft, second: Draft) -> bool:
        """A piece has one annotation file, one recording and one row of a table.

        Only a new file takes the place of one that has gone, and what a user has parted stays so.
        """
        if first.piece and second.piece and any(m.pinned for m in first.members + second.members):
            return False
        if {m.file for m in first.live("row")} & {m.file for m in second.live("row")}:
            return False
        for role in ("annotation", "audio"):
            ours, theirs = first.having(role), second.having(role)
            if role == "annotation" and not (
                any(map(_is_tied, ours)) and any(map(_is_tied, theirs))
            ):
                ours, theirs = ([m for m in side if not _is_tied(m)] for side in (ours, theirs))
            if ours and theirs:
                new, old = (ours, theirs) if ours[0].new else (theirs, ours)
                if not all(m.new for m in new) or any(m.live for m in old):
                    return False
                if role == "audio" and self._is_other_music(new[0], old[0]):
                    return False
        sides = [(first, second), (second, first)]
        return not any(is_tied_elsewhere(*side) or _was_parted(*side) for side in sides)

    def _is_other_music(self, new: Member, old: Member) -> bool:
        comparison = self.compare([new], [old])
        is_alike = sounds_alike(new.file.sound, old.file.sound)
        return comparison.title is False and comparison.contradicts and not is_alike

    def note(self, file: File, text: Callable[[], str]) -> None:
        """Tell the user something, once every piece has its id."""
        self._told.append((file, text))

    def tell(self) -> None:
        for file, text in self._told:
            if file not in self.plan.refused:
                self.plan.note(file, text())

    def leave_unnamed(self) -> None:
        """Files that were only evidence are stored if they have moved, or others depend on it."""
        plan = self.plan
        left = {f for f in plan.found if not (f.named or f.moved or f in plan.refused)}

        def is_stored(file: File | None) -> bool:
            return isinstance(file, ScannedFile) and file not in left and file not in plan.refused

        def is_needed(member: Member) -> bool:
            """Whether it took a row from a stored table, or a place among stored files."""
            giver = member.was and member.was.file
            if isinstance(giver, StoredFile) and is_stored(giver.successor):
                return True
            return member in self.successors and any(
                is_stored(m.file) for m in member.draft.members
            )

        while needed := {file for file in left if any(map(is_needed, file.members))}:
            left -= needed
        plan.refused.update(dict.fromkeys(left, ""))


def _is_tied(member: Member) -> bool:
    """Whether ``write`` has tied the file to others. Such a one leaves room for the user's own."""
    return member.live and bool(member.file.ties)


def copy_of(member: Member, draft: Draft | None = None) -> Member:
    """A further member of a file, or the same row again, for another piece."""
    copy = Member(member.file, member.role, member.name, member.spooled, member.row, member.cell)
    return enlist(copy, draft)


def sounds_alike(first: AudioContent | None, second: AudioContent | None) -> bool | None:
    """Whether two files hold one recording, or None if that cannot be told."""
    if not (first and second) or first.duration is None or second.duration is None:
        return None
    if abs(first.duration - second.duration) > max(SAME_LENGTH, first.duration * _LENGTH_DRIFT):
        return False
    if first.digest and first.digest == second.digest:
        return True
    if first.outline is None or second.outline is None or not (first.outline or second.outline):
        return None
    return _are_close(first.outline, second.outline)


def is_tied_elsewhere(draft: Draft, other: Draft) -> bool:
    """Whether a piece's annotation file was written for a recording that is not the other's."""
    for audio in other.live("audio"):
        sound = audio.file.sound
        for member in draft.live("annotation"):
            ties = [tie for tie in member.file.ties if tie.outline]
            if ties and sound and sound.outline:
                return not any(_are_close(tie.outline, sound.outline) for tie in ties)
    return False


def _was_parted(draft: Draft, other: Draft) -> bool:
    """Whether a piece's annotation file says that one of the other's files is not its own."""
    return any(
        (tie_path(member.file, tie), tie.row) == (theirs.file.place, theirs.row or "")
        for member in draft.members
        if member.file.stated
        for tie in member.file.stated.apart
        for theirs in other.live()
    )


def tie_path(file: File, tie: Tie) -> str:
    return os.path.normpath(os.path.join(file.directory, tie.file))


def _are_close(first: str, second: str) -> bool:
    from musicdb.audio.outline import ALIKE_DB, distance

    return len(first) == len(second) and distance(first, second) < ALIKE_DB
