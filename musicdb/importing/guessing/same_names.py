"""Propose to join what has the same id or file name, unless the evidence is against it."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from musicdb.annotations.fold import loose
from musicdb.formats.document import display_path
from musicdb.importing.evidence import Comparison, is_bare_number, values_of
from musicdb.importing.grouping import shared_start
from musicdb.importing.guessing.proposal import Proposal
from musicdb.importing.guessing.recordings import main_recording
from musicdb.importing.identity.beside import is_stray
from musicdb.importing.identity.places import Places, is_numbered, keys_of, names_of
from musicdb.importing.identity.view import View
from musicdb.importing.names import is_track_number, key_of, place_of, split_ending, stem_of
from musicdb.importing.plan import Draft, File, Member, Role
from musicdb.importing.report import command
from musicdb.messages import hinted, option

EXACT, NEAR, FAR = 3, 2, 1
_IF_OTHER_MUSIC = "if it is other music, undo and give " + option("prefix")

_CHOICES: list[tuple[Role, tuple[Role, ...]]] = [
    ("row", ("audio",)),
    ("annotation", ("audio",)),
    ("row", ("annotation",)),
    ("row", ("row",)),
    ("timed", ("audio", "annotation", "row")),
    ("timed", ("timed",)),
]
"""Who looks for whom, in this order."""


class Rank(NamedTuple):
    """How well two names fit. Each field decides only among those that are equal in the earlier.

    Another imported folder may hold other music under the same names. A ``same_id`` has even the
    folders that only say a kind of file. ``folders`` counts the like names from the file outwards,
    and ``common_path`` those from the top down. Labels describe audio sooner than a row.
    """

    same_root: bool
    kinship: int
    same_id: bool
    folders: int
    common_path: int
    is_audio: bool


def propose_by_name(view: View, proposal: Proposal) -> None:
    counts = Counter(key for member in view.plan.members() for key in set(keys_of(member)))
    if len(counts) < counts.total() or view.plan.stored or view.plan.idle:
        fresh = {key for f in view.plan.found for m in f.members if m.fresh for key in keys_of(m)}
        crowded = {key for key in fresh if counts[key] > 1}
        del counts
        members = [m for m in view.plan.members() if not crowded.isdisjoint(keys_of(m))]
        _SameNames(view, proposal, members).join()


class _SameNames:
    def __init__(self, view: View, proposal: Proposal, members: Iterable[Member]) -> None:
        self._view, self._proposal, self._piece = view, proposal, proposal.piece
        by_role: dict[Role, list[Member]] = defaultdict(list)
        for member in members:
            sound = member.file.sound
            is_unreadable = member.new and sound is not None and sound.duration is None
            if not (is_unreadable or is_stray(member)):
                by_role[member.role].append(member)
        self._members = by_role
        self._places = {role: Places(members) for role, members in by_role.items()}
        self._stating: dict[str, list[Member]] = defaultdict(list)
        for member in by_role["annotation"]:
            if (name := member.file.declared_id) and not member.file.ties:
                self._stating[view.reader.prefix_of(member.file) + name].append(member)
        self._order = {member: at for at, member in enumerate(by_role["row"])}
        self._other_music: set[tuple[File, Hashable]] = set()
        self._same_music: set[tuple[File, Hashable]] = set()
        self._weak: dict[tuple[str, str], list[Member]] = defaultdict(list)

    def join(self) -> None:
        self._judge_tables()
        for role, wanted in _CHOICES:
            if (role, wanted) == ("row", ("row",)):
                self._part_doubted_tables()
            choosers = (m for m in self._members[role] if self._is_looking(m, wanted))
            if role in wanted:  # each sees the joins of those before it
                for member in choosers:
                    self._accept(list(filter(None, [self._choose(member, wanted)])))
            else:
                self._accept([choice for m in choosers if (choice := self._choose(m, wanted))])
        self._join_by_stored_id()
        self._warn_of_weak_joins()

    def _is_looking(self, member: Member, wanted: tuple[Role, ...]) -> bool:
        draft = self._piece(member)
        if member.pinned or member.file in self._view.plan.refused or member in self._view.doubts:
            return False
        is_for_music = member.role != "row" or "audio" in wanted
        if member.is_declared or (is_for_music and self._proposal.is_bound(member)):
            return False
        if member.role == "timed":
            return all(other.role == "timed" for other in draft.live())
        return member.fresh if member.role in wanted else not draft.live(wanted[0])

    def _candidates(self, member: Member, name: str, role: Role) -> Iterator[tuple[int, Member]]:
        if (places := self._places.get(role)) is None:
            return
        place = place_of(name)
        beside = places.beside((member.file.directory, name.rpartition("/")[2]))
        near = [] if role == member.role else places.near(place)
        is_number = is_track_number(place)
        if member.role == "annotation" and is_number:
            near = []
        yield from ((EXACT, other) for other in places.at(place))
        if member.role == "row":
            yield from ((EXACT if role == "row" else NEAR, other) for other in beside)
        if (member.role, role) == ("row", "annotation"):
            yield from ((EXACT, other) for other in self._stating.get(name, ()))
        yield from ((NEAR, other) for other in near)
        # Labels in a folder that holds no audio belong to the audio of their name, wherever it is.
        is_far = (member.role, role, is_number) == ("timed", "audio", False)
        if is_far and not self._view.scan.holds_audio(member.file.directory):
            yield from ((FAR, other) for other in places.with_same_name(place))

    def _choose(
        self, member: Member, wanted: tuple[Role, ...]
    ) -> tuple[Rank, Member, Member] | None:
        """The one namesake that fits best."""
        view, is_fresh = self._view, _is_fresh(self._piece(member))
        for name in names_of(member):
            best: dict[Draft, tuple[Rank, Member]] = {}
            for role in wanted:
                for kinship, other in self._candidates(member, name, role):
                    is_later = self._order.get(other, -1) > self._order.get(
                        member, len(self._order)
                    )
                    if self._piece(other) is self._piece(member) or (is_later and other.fresh):
                        continue
                    if is_fresh or _is_fresh(self._piece(other)):
                        rank = self._rank(member, name, kinship, other)
                        if self._piece(other) not in best or rank > best[self._piece(other)][0]:
                            best[self._piece(other)] = rank, other
            ranked = sorted(best.values(), key=lambda pair: pair[0], reverse=True)
            fitting = (pair for pair in ranked if self._fits(member, pair[1]))
            if (first := next(fitting, None)) is None:
                if ranked and view.may_unite(self._piece(member), self._piece(ranked[0][1])):
                    self._warn_of_refusal(member, ranked[0][1])
                continue
            tied = [first[1], *(p[1] for p in takewhile(lambda p: p[0] == first[0], fitting))]
            if first[0].is_audio and (main := main_recording(tied)):
                return first[0], member, main
            are_of_one_piece = first[0].kinship == EXACT and wanted == ("timed",)
            if are_of_one_piece or len(tied) == 1:
                return first[0], member, tied[0]
            view.doubts[member] = tied
            break
        return None

    def _accept(self, choices: list[tuple[Rank, Member, Member]]) -> None:
        """The best fits first. Of two equally loose ones that exclude each other, neither."""
        claims = Counter((rank, other, _slot(member)) for rank, member, other in choices)
        for rank, member, other in sorted(choices, key=lambda choice: choice[0], reverse=True):
            if self._piece(member) is self._piece(other):
                continue
            if rank.kinship < EXACT and claims[rank, other, _slot(member)] > 1:
                self._view.doubts.setdefault(other, []).append(member)
            elif self._fits(member, other):
                self._warn_of_join(rank, member, other)
                reason = "equal names, in any folder" if rank.kinship == FAR else None
                self._proposal.join(member, other, reason)

    def _rank(self, member: Member, name: str, kinship: int, other: Member) -> Rank:
        ours, theirs = member.file.directory, other.file.directory
        places = [place_of(text).split("/") for text in (name, other.name)]
        return Rank(
            self._view.share_root(member, other),
            kinship,
            member.name == other.name,
            len(shared_start(places)),
            len(shared_start([ours.split(os.sep), theirs.split(os.sep)])),
            other.role == "audio",
        )

    def _fits(self, member: Member, other: Member) -> bool:
        ours, theirs = self._piece(member), self._piece(other)
        if not self._view.may_unite(ours, theirs) or self._lie_apart(member, other):
            return False
        if self._is_trusted(member, other):
            return True
        has_declared_ids = member.file.stated or other.file.stated
        is_twin = member.row == other.row
        if (is_numbered(member) or is_numbered(other)) and not (has_declared_ids or is_twin):
            return False
        pairs = [
            pair
            for a in ours.live()
            for b in theirs.live()
            for pair in ((a.file, self._origin(b)), (b.file, self._origin(a)))
        ]
        if not self._other_music.isdisjoint(pairs):
            return False
        comparison = self._verdict(ours, theirs)
        if not comparison.differs:
            return True in comparison or not (
                self._is_apart(member, other) or self._is_apart(other, member)
            )
        by_tags = not (_told(ours) and _told(theirs))
        if by_tags and comparison.title is not False and self._view.share_root(member, other):
            return True  # an artist's tag is often wrong
        is_confirmed = not self._same_music.isdisjoint(pairs) or not is_bare_number(member.name)
        return is_confirmed and not comparison.contradicts

    def _lie_apart(self, member: Member, other: Member) -> bool:
        """Whether one's imported folder is in the other's, and from there their folders differ."""
        roots = sorted(self._view.known.root_of(own.file.directory) for own in (member, other))
        is_within = roots[1].startswith(roots[0] + os.sep)
        if not is_within or {member.role, other.role} & {"row", "timed"}:
            return False
        paths = (os.path.relpath(own.file.directory, roots[0]) for own in (member, other))
        shorter, longer = sorted(place_of(f"{path}/name".replace(os.sep, "/")) for path in paths)
        return not longer.startswith(shorter)

    def _verdict(self, ours: Draft, theirs: Draft) -> Comparison:
        """Tags speak only where no other file does."""
        view = self._view
        comparison = view.compare(_told(ours), _told(theirs))
        return (
            comparison if comparison != (None, None) else view.compare(ours.live(), theirs.live())
        )

    def _is_trusted(self, *members: Member) -> bool:
        return self._view.trusted or any(_options(m.file).get("join") for m in members)

    def _is_apart(self, row: Member, other: Member) -> bool:
        """Whether a row's table was kept apart before, and the other is not from its own folder."""
        is_beside = row.file.directory == other.file.directory
        is_own = is_beside if other.role == "row" else self._view.share_root(row, other)
        return bool(_options(row.file).get("apart")) and not is_own

    def _origin(self, member: Member) -> Hashable:
        """A table, or the files of one kind in a folder."""
        return member.file if member.role == "row" else (member.file.directory, member.role)

    def _judge_tables(self) -> None:
        """If most of a table's rows tell of other music than their namesakes, none joins those."""
        view = self._view
        votes: dict[tuple[File, Hashable], Counter[bool]] = defaultdict(Counter)
        examples: dict[tuple[File, Hashable], tuple[Member, Member]] = {}
        related = self._related_tables()
        for row in self._members["row"]:
            if not row.new or self._is_trusted(row):
                continue
            others = (
                other
                for role in self._places
                for _, other in self._candidates(row, row.name, role)
                if self._piece(other) is not self._piece(row)
                and other.file is not row.file
                and role != "timed"
            )
            for other in dict.fromkeys(others):
                if self._order.get(other, -1) > self._order[row]:
                    continue
                if row.file in related and other.file in related:
                    self._other_music.add((row.file, other.file))
                    self._keep_apart(row, other)
                elif (agrees := self._agrees(row, other)) is not None:
                    votes[row.file, self._origin(other)][agrees] += 1
                    examples.setdefault((row.file, self._origin(other)), (row, other))
        for pair, count in votes.items():
            row, other = examples[pair]
            if count[True] > max(1, count[False]):
                self._same_music.add(pair)
            elif count[False] > max(1, count[True]):
                is_told = view.compare([row], [other]) != (None, None)
                if is_told or is_bare_number(row.name):
                    self._other_music.add(pair)
                    self._keep_apart(row, other)
                else:
                    text = f"its rows have the ids of {other.file.shown} and join them, although "
                    text += "their values all differ"
                    view.note(row.file, partial(hinted, text, _IF_OTHER_MUSIC))

    def _part_doubted_tables(self) -> None:
        """Ids that fit several recordings do not show that the rows of two tables are one."""
        for row in self._view.doubts:
            for _, other in self._candidates(row, row.name, "row") if row.role == "row" else ():
                if self._order[other] < self._order[row] and other.file is not row.file:
                    self._other_music.add((row.file, other.file))
                    self._keep_apart(row, other)

    def _related_tables(self) -> set[File]:
        """Those of one database: ``takes`` with a ``sound_id`` beside its ids, and ``sounds``."""
        firsts = {row.file: row for row in reversed(self._members["row"])}
        tables = {(f.directory, loose(stem_of(f.name)).removesuffix("s") + "id"): f for f in firsts}
        related: set[File] = set()
        for file, row in firsts.items() if len(firsts) > 1 else ():
            for field in self._view.known.fields(row):
                other = tables.get((file.directory, loose(field.label)), file)
                if other is not file and all(_has_own_numbers(firsts[f]) for f in (file, other)):
                    related |= {file, other}
        return related

    def _agrees(self, row: Member, other: Member) -> bool | None:
        """By title, else by artist, else by any label that two tables share."""
        comparison = self._view.compare([row], [other])
        if comparison != (None, None) or other.role != "row":
            return (
                comparison.artist
                if comparison.title is None and other.role != "audio"
                else comparison.title
            )
        ours, theirs = (set(values_of(self._view.known.fields(m))) for m in (row, other))
        labels = {v[0] for v in ours if v[2] is None} & {v[0] for v in theirs if v[2] is None}
        labels.discard("artist")  # an id and a name, or else they would have been compared
        return bool(ours & theirs) if labels else None

    def _keep_apart(self, row: Member, other: Member) -> None:
        """The table's ids get a start of their own, if they are those of the other's pieces."""
        view, table = self._view, row.file
        if table in view.plan.apart or _options(table).get("apart") or row.name != other.name:
            return
        start = split_ending(table.name)[0]
        if table.name == other.file.name:
            start = os.path.basename(table.directory) or start
        view.plan.apart[table] = start
        text = f"its ids are those of other music here, so they start with {start}/"
        advice = "if it is the same music, undo and give " + option("join", True)
        view.note(table, partial(hinted, text, advice))

    def _join_by_stored_id(self) -> None:
        """A row or a stated id may name a piece whose files have other names by now."""
        view = self._view
        drafts = [*view.plan.idle, *(self._piece(m) for m in view.plan.members())]
        by_id = {draft.name: draft for draft in drafts if draft.piece}
        for file in view.plan.found if by_id else ():
            for member in file.members:
                if not member.new or self._piece(member).piece:
                    continue
                stated = None if file.ties else file.declared_id
                name = view.reader.ids.prefix(file.directory) + stated if stated else member.name
                draft = by_id.get(name) if stated or member.role == "row" else None
                if draft is None or not draft.piece or len(self._piece(member).members) > 1:
                    continue
                others = draft.live()
                if others and key_of(name) in (key for m in others for key in keys_of(m)):
                    continue  # it was weighed by its name
                if self._fits(member, others[0]) if others else not draft.members:
                    self._proposal.join(member, draft)

    def _warn_of_join(self, rank: Rank, member: Member, other: Member) -> None:
        """Tell of a join that rests on less than usual."""
        if self._is_trusted(member, other):
            return
        comparison = self._verdict(self._piece(member), self._piece(other))
        new = other if other.new and not member.new else member
        if comparison.differs:
            what = "title" if comparison.title is False else "artist"
            self._view.note(
                new.file,
                lambda: (
                    f"joined to {new.draft.name!r}, although its {what} differs; if it is "
                    f"other music: {command('part', new.draft.name, file=new.file.shown)}"
                ),
            )
        is_weak = not rank.same_root and (rank.kinship == FAR or is_bare_number(member.name))
        if is_weak and comparison == (None, None):
            old = other if new is member else member
            self._weak[new.file.directory, old.file.directory].append(new)

    def _warn_of_weak_joins(self) -> None:
        for (_, directory), members in self._weak.items():
            first, more = members[0], f", as were {len(members) - 1:,} more" * (len(members) > 1)

            def text(first: Member = first, more: str = more, directory: str = directory) -> str:
                part = command("part", first.draft.name, file=first.file.shown)
                return hinted(
                    f"joined to {first.draft.name!r} by its name alone, from another folder than "
                    f"{display_path(directory)}{more}",
                    _IF_OTHER_MUSIC + f", or: {part}",
                )

            self._view.note(first.file, text)

    def _warn_of_refusal(self, member: Member, other: Member) -> None:
        pairs = {(member.file, self._origin(other)), (other.file, self._origin(member))}
        if (
            self._other_music.isdisjoint(pairs)
            and self._verdict(self._piece(member), self._piece(other)).differs
        ):
            old, new = (member, other) if other.new and not member.new else (other, member)
            self._view.note(
                new.file,
                lambda: (
                    f"{new.draft.name!r} is named like {old.draft.name!r}, but its title or "
                    "artist differs, so both are kept; if they are one: "
                    + command("join", old.draft.name, new.draft.name)
                ),
            )


def _is_fresh(draft: Draft) -> bool:
    return any(member.fresh for member in draft.members)


def _told(draft: Draft) -> list[Member]:
    return [member for member in draft.live() if member.role != "audio"]


def _slot(member: Member) -> Hashable:
    """Equal for members of which a piece takes only one."""
    return member.file if member.role != "annotation" else member.role


def _has_own_numbers(row: Member) -> bool:
    return str(row.file.options.get("id_column")).lower() == "id" and is_bare_number(row.name)


def _options(file: File) -> dict[str, object]:
    return file.source.options if file.source else {}
