"""Join files and rows into pieces as a layout names them. Nothing is guessed here."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import takewhile
from typing import Generic, TypeVar

from musicdb.annotations.fold import fold
from musicdb.importing.evidence import is_bare_number
from musicdb.importing.identity.view import View, copy_of
from musicdb.importing.names import key_of, name_in_cell, place_of, preference
from musicdb.importing.plan import Draft, Member, Role, ScannedFile, unite

T = TypeVar("T")

SOUGHT: tuple[tuple[Role, ...], ...] = (("audio",), ("annotation", "row"))
"""What a name is looked for among, if its piece has none of them yet."""


class Names(Generic[T]):
    """Finds things by the ids that a layout gives for them."""

    def __init__(self, named: Iterable[tuple[str, T]]) -> None:
        self._equal: dict[str, list[T]] = defaultdict(list)
        self._by_key: dict[str, list[str]] = defaultdict(list)
        for name, thing in named:
            if name not in self._equal:
                self._by_key[key_of(name)].append(name)
            self._equal[name].append(thing)

    def equal(self, name: str) -> list[T]:
        return self._equal.get(name, [])

    def ending(self, name: str) -> Iterator[list[T]]:
        """Those whose ids end so; then those that do without folders such as ``audio``."""
        others, end, place = self._by_key.get(key_of(name), ()), f"/{fold(name)}", place_of(name)
        yield [t for own in others if f"/{fold(own)}".endswith(end) for t in self._equal[own]]
        yield [t for own in others if place_of(own).startswith(place) for t in self._equal[own]]

    def matching(self, pattern: str) -> list[T]:
        """Those whose ids end as a pattern does, in which ``*`` is any text within one name."""
        parts = fold(pattern).replace("[", "[[]").replace("?", "[?]").split("/")
        start = max((part.partition("*")[0] for part in fold(pattern).split("/")), key=len)
        at = bisect_left(self._parts, (start, ""))
        rest = (self._parts[n] for n in range(at, len(self._parts)))
        return [
            thing
            for name in {own: None for _, own in takewhile(lambda p: p[0].startswith(start), rest)}
            if len(ends := fold(name).split("/")[-len(parts) :]) == len(parts)
            and all(map(fnmatchcase, ends, parts))
            for thing in self._equal[name]
        ]

    @cached_property
    def _parts(self) -> list[tuple[str, str]]:
        return sorted((part, name) for name in self._equal for part in fold(name).split("/"))


def leave_pieces(view: View) -> None:
    """A file or row to which a user's layout now gives another piece leaves the one that it had."""
    for file in view.plan.found if view.plan.stored else ():
        if not (file.source and view.scan.layouts.is_users(file)):
            continue
        keys = ("name", "piece", "pieces", "audio")
        if all(file.options.get(key) == file.source.options.get(key) for key in keys):
            continue
        for member in (m for m in file.members if m.was and not m.pinned and m.is_bound):
            view.renamed.add(member)
            if (draft := member.draft).piece and _is_misplaced(view, member):
                draft.members.remove(member)
                member.draft = Draft([member])
                view.plan.left.append(draft)


def join_declared(view: View) -> None:
    """Those with one id are one piece, and an id also finds the one whose own ends with it.

    Unless the import is guessing, the id that a file or row has by itself counts as declared.
    """
    plan, known = view.plan, view.known
    if not known.is_empty and any(f.format == "audio" and not f.source for f in plan.found):
        known.load_shared()
    if view.is_guessing and not any(m.is_bound for m in plan.members()):
        return
    if any("*" in m.name and m.is_declared for m in plan.members()):
        view.load_everything()
    members = [m for m in plan.members() if m.file not in plan.refused]
    # Rows go first, as a cell says more of a piece's audio than a label file's name does.
    members.sort(key=lambda m: (m.role != "row", m.role != "audio", m.new, preference(m.file.name)))
    names = Names((name, member) for member in members for name in _names(view, member))
    ids = {d.name: d for d in (*plan.idle, *(m.draft for m in members)) if d.piece}
    for member in (m for m in members if not (m.pinned or _is_shared(m))):
        for other in names.equal(member.name) if member.is_declared or not view.is_guessing else ():
            _join(view, member, other)
    for member in (m for m in members if not m.pinned):
        if _is_shared(member):
            _share(view, member, names)
        elif not _is_exact(member):
            if member.cell and ("audio" in member.file.options or not view.is_guessing):
                _seek(view, member, name_in_cell(member.cell), ("audio",), names)
            for roles in SOUGHT if member.is_declared else ():
                _seek(view, member, member.name, roles, names)
        is_alone = member.new and not member.draft.piece and member.name in ids
        if (
            is_alone
            and (member.is_declared or not view.is_guessing)
            and not ids[member.name].members
        ):
            unite(ids[member.name], member.draft)


def join_proposed(view: View, joins: Iterable[tuple[Member, Member | Draft]]) -> None:
    for member, other in joins:
        unite(other if isinstance(other, Draft) else other.draft, member.draft)


def _is_exact(member: Member) -> bool:
    options = member.file.options
    return bool(options.get("exact")) or member.row in options.get("pieces", ())


def _is_shared(member: Member) -> bool:
    return "*" in member.name and member.is_declared


def _names(view: View, member: Member) -> set[str]:
    name = member.file.declared_id
    return {member.name, view.reader.prefix_of(member.file) + name} if name else {member.name}


def _is_misplaced(view: View, member: Member) -> bool:
    """Whether its piece has audio, or failing that a row, that its new name does not find."""
    others = [other for other in member.draft.live() if other.file is not member.file]
    is_row = member.role == "row"
    audio = [other for other in others if other.role == "audio"]
    telling = audio or [o for o in others if o.role != "timed" and (o.is_declared or not is_row)]
    names = Names((name, other) for other in others for name in _names(view, other))
    if _is_shared(member):
        return bool(telling) and not names.matching(member.name)
    if audio and view.audio_named(member) is audio[0].file:
        return False
    sought = [member.name, *([name_in_cell(member.cell)] if member.cell else [])]
    return bool(telling) and not any(any(names.ending(name)) for name in sought)


def _seek(
    view: View, member: Member, name: str, roles: tuple[Role, ...], names: Names[Member]
) -> None:
    """Several that fit leave it alone. Those of its own imported folder come first."""
    if any(member.draft.live(role) for role in roles):
        return
    for found in (names.equal(name), *names.ending(name)):
        found = [o for o in found if o.role in roles and _may_join(view, member, o)]
        found = [o for o in found if view.share_root(member, o)] or found
        if len({other.draft if other.row else other.file.group for other in found}) > 1:
            view.doubts[member] = found
        elif found:
            _join(view, member, found[0])
        if found:
            return


def _may_join(view: View, member: Member, other: Member) -> bool:
    """A layout speaks of the folders that are being imported. Any other may hold other music."""
    ours, theirs = member.draft, other.draft
    if not any(m.fresh or m in view.renamed for m in (member, other)):
        return False
    if view.share_root(member, other):
        return True
    if not (member.is_bound or other.is_bound):
        return False
    if all(isinstance(own.file, ScannedFile) for own in (member, other)):
        return True
    comparison = view.compare(ours.live(), theirs.live())
    return not comparison.contradicts and (True in comparison or not is_bare_number(member.name))


def _join(view: View, member: Member, other: Member) -> None:
    ours, theirs = member.draft, other.draft
    if ours is not theirs and _may_join(view, member, other) and view.may_unite(ours, theirs):
        unite(theirs, ours)


def _share(view: View, member: Member, names: Names[Member]) -> None:
    """Give its fields to each recording that its pattern matches, or failing that to each row."""
    found = [
        o for o in names.matching(member.name) if o.file is not member.file and not _is_shared(o)
    ]
    found = [o for o in found if o.role == "audio"] or [o for o in found if o.role != "timed"]
    for other in (other for other in found if _may_join(view, member, other)):
        if any(own.file is member.file for own in other.draft.live()):
            continue
        if all(_is_shared(own) for own in member.draft.members):
            unite(other.draft, member.draft)
        else:
            copy_of(member, other.draft).spooled = view.known.spooled(member)
