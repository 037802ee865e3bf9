"""Find the rule that pairs a family of files or a table's rows with the audio, and join by it."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from musicdb.importing.families import kinds_of
from musicdb.importing.identity.forms import (
    WHOLE,
    Core,
    Form,
    Forms,
    index,
    is_kind,
    is_small_number,
    parts_of,
)
from musicdb.importing.identity.places import is_numbered
from musicdb.importing.identity.recordings import main_recording, standing
from musicdb.importing.identity.view import View
from musicdb.importing.names import place_of
from musicdb.importing.plan import Found, Member, unite

_MOST_NAMESAKES = 60
_LONG_NAME = 16
"""So many letters do not lie within another name by chance."""
_UUID = re.compile(r"[0-9a-f]{24,}")


class Rule(NamedTuple):
    """Members of ``family`` whose id stands as ``ours`` go with those where it is ``theirs``."""

    family: Hashable
    ours: Form
    theirs: Form

    def __str__(self) -> str:
        if self.ours == self.theirs == WHOLE:
            return "equal names, less folders, zeros and separators"
        return f"{self.ours} to {self.theirs}"


def join_by_pattern(view: View) -> None:
    """What has no audio looks for it; then labels look for rows, and last for other labels."""
    if not _is_worth_looking(view):
        return
    view.load_everything()
    members = [m for m in view.plan.members() if m.file not in view.plan.refused]
    members = [m for m in members if not is_numbered(m)]
    patterns = _Patterns(view, members)
    patterns.join(
        [m for m in members if _lacks_audio(m)], [m for m in members if m.role == "audio"]
    )
    for roles in (("row", "annotation"), ("timed",)):
        alone = [
            m
            for m in members
            if _lacks_audio(m) and all(o.role == "timed" for o in m.draft.members)
        ]
        targets = [m for m in members if m.role in roles and (m.role != "timed" or _lacks_audio(m))]
        patterns.join(alone, targets)


class _Patterns:
    def __init__(self, view: View, members: Sequence[Member]) -> None:
        self._view, self._forms = view, Forms(members)
        self._kinds = kinds_of({m.file for m in members if m.role == "timed"})

    def join(self, seekers: Sequence[Member], targets: Sequence[Member]) -> None:
        """The rule that pairs most goes first."""
        if not (seekers and targets):
            return
        ours, theirs = index(self._forms, seekers), index(self._forms, targets)
        pairs: dict[Rule, dict[Core, tuple[dict[Member, None], dict[Member, None]]]] = {}
        for core, form, seeker, other_form, target in _matches(ours, theirs, seekers, targets):
            if seeker.draft is not target.draft:
                by_core = pairs.setdefault(Rule(self._family(seeker), form, other_form), {})
                for side, member in zip(
                    by_core.setdefault(core, ({}, {})), (seeker, target), strict=True
                ):
                    side[member] = None
        sizes = Counter((self._family(m), form) for found in ours.values() for form, m in found)
        free = [m for m in targets if len(m.draft.members) == 1]
        counts = Counter(form for found in theirs.values() for form, _ in found)
        counts[WHOLE] = len(free) or counts[WHOLE]
        chosen = {
            rule: [
                pair for core, sides in by_core.items() for pair in self._pair(rule, core, *sides)
            ]
            for rule, by_core in pairs.items()
        }
        for rule in sorted(filter(chosen.get, chosen), key=lambda rule: _order(rule, chosen[rule])):
            found = chosen[rule]
            least = min(
                sizes[rule.family, WHOLE if rule.ours.where == "within" else rule.ours],
                counts[WHOLE if rule.theirs.where == "within" else rule.theirs],
            )
            if _is_borne_out(rule, found, len(found) / max(1, least)):
                for _, seeker, target in found:
                    self._join(rule, seeker, target)

    def _family(self, member: Member) -> Hashable:
        if member.role == "row":
            return member.file
        kind = self._kinds.get(member.file)
        return self._view.known.root_of(member.file.directory), member.role, kind and kind.ending

    def _pair(
        self, rule: Rule, core: Core, seekers: dict[Member, None], targets: dict[Member, None]
    ) -> Iterator[tuple[Core, Member, Member]]:
        """Where an id occurs in several folders, the folders must tell which is whose."""
        by_folder = "folder" in (rule.ours.where, rule.theirs.where)
        fits = {s: [t for t in targets if _share_folders(s, t)] for s in seekers if s.role != "row"}
        for seeker in seekers if seekers.keys() == fits.keys() or len(seekers) == 1 else ():
            found = [target for target in targets if target.draft is not seeker.draft]
            if seeker in fits and (any(fits.values()) or is_small_number(core)) and not by_folder:
                found = [target for target in fits[seeker] if target.draft is not seeker.draft]
            if is_small_number(core):
                root_of = self._view.known.root_of
                found = [
                    t for t in found if root_of(t.file.directory) == root_of(seeker.file.directory)
                ]
            if found and found[0].role == "timed":
                yield from (
                    (core, seeker, t) for t in found[:1] if self._may_be_one(rule, core, seeker, t)
                )
            elif len({target.draft for target in found}) == 1:
                yield core, seeker, found[0]
            elif found and found[0].role == "audio" and (main := main_recording(found)):
                yield core, seeker, main

    def _may_be_one(self, rule: Rule, core: Core, ours: Member, theirs: Member) -> bool:
        """With no audio or row to hold them, label files need a name or a folder that is an id."""
        if "within" in (rule.ours.where, rule.theirs.where):
            return False
        if "folder" in (rule.ours.where, rule.theirs.where):
            return core[-1].isdigit() and (len(core) == 1 or len(core[-1]) > 3)
        return not is_small_number(core) or ours.file.directory == theirs.file.directory

    def _join(self, rule: Rule, seeker: Member, target: Member) -> None:
        view, ours, theirs = self._view, seeker.draft, target.draft
        if ours is theirs or not any(m.fresh for m in ours.members + theirs.members):
            return
        if seeker.file in view.plan.apart and target.role != "audio":
            return
        if (
            view.may_unite(ours, theirs)
            and not view.compare(ours.live(), theirs.live()).contradicts
        ):
            unite(theirs, ours)
            view.rules[seeker] = str(rule)


def _matches(
    ours: dict[Core, list[tuple[Form, Member]]],
    theirs: dict[Core, list[tuple[Form, Member]]],
    seekers: Sequence[Member],
    targets: Sequence[Member],
) -> Iterator[tuple[Core, Form, Member, Form, Member]]:
    """An id within a name is sought only among whole names."""
    for core, found in ours.items():
        if max(len(found), len(others := theirs.get(core, ()))) <= _MOST_NAMESAKES:
            yield from ((core, *seeker, *target) for seeker in found for target in others)

    def whole(side: dict[Core, list[tuple[Form, Member]]]) -> dict[Core, list[Member]]:
        named = defaultdict(list)
        for core, found in side.items():
            for form, member in found[:_MOST_NAMESAKES]:
                if form == WHOLE:
                    named[core].append(member)
        return named

    ids = whole(ours)
    for target in targets:
        for form, core in parts_of(target, ids):
            yield from ((core, WHOLE, s, form, target) for s in ids[core] if s.role == "row")
    ids = whole(theirs)
    for seeker in seekers:
        for form, core in parts_of(seeker, ids) if seeker.role != "row" else ():
            yield from ((core, form, seeker, WHOLE, target) for target in ids[core])


def _is_borne_out(rule: Rule, pairs: list[tuple[Core, Member, Member]], share: float) -> bool:
    """``share`` is of the smaller side. The less a rule says, the more it has to pair."""
    is_ample = len({core for core, _, _ in pairs}) >= 3 and share >= 0.8
    core, seeker, target = pairs[0]
    if share < 0.5:
        return False
    if "within" in (rule.ours.where, rule.theirs.where):
        is_id = all(any(run.isdigit() for run in c) and len("".join(c)) > 3 for c, _, _ in pairs)
        return is_id or is_ample or all(len("".join(c)) >= _LONG_NAME for c, _, _ in pairs)
    if rule.ours == rule.theirs and rule.ours.where == "name" and seeker.key == target.key:
        # Their names were equal all along, and their folders have kept them apart.
        is_other_kind = target.role == "timed" and _reading(seeker) != _reading(target)
        is_unique = all(_UUID.fullmatch("".join(c)) for c, _, _ in pairs)
        return not is_small_number(core) and (is_ample or is_other_kind or is_unique)
    # `blues_001` is not `rock_001`.
    differ = rule.ours.prefix and rule.theirs.prefix and rule.ours.prefix != rule.theirs.prefix
    return not (differ and len(core) == 1 and not is_kind(rule.ours.prefix[-1]))


def _order(rule: Rule, pairs: list[tuple[Core, Member, Member]]) -> tuple[object, ...]:
    """Those that keep the most of a name first, and of those, the ones to the main recording."""
    core, _, target = pairs[0]
    by_part = "within" in (rule.ours.where, rule.theirs.where)
    return by_part, -len(pairs), -len(core), standing(target)[0] if target.role == "audio" else 0


def _share_folders(ours: Member, theirs: Member) -> bool:
    a, b = (place_of(member.name).partition("/")[2] for member in (ours, theirs))
    return a.startswith(b) or b.startswith(a)


def _reading(member: Member) -> str:
    file = member.file
    return file.reading.title if isinstance(file, Found) and file.reading else file.name


def _lacks_audio(member: Member) -> bool:
    """And may look for some: what states or names its own does not."""
    is_free = not (member.pinned or member.cell or member.file.stated)
    return member.role != "audio" and is_free and not member.draft.having("audio")


def _is_worth_looking(view: View) -> bool:
    roles = {
        m.role
        for file in view.plan.found
        for m in file.members
        if (len(m.draft.members) == 1 if m.role == "audio" else _lacks_audio(m)) and m.fresh
    }
    if not roles or "timed" in roles:
        return bool(roles)
    has_audio = view.known.has_audio() or any(file.format == "audio" for file in view.plan.found)
    if roles == {"audio"}:
        return view.known.has_silent_pieces()
    return has_audio or ("row" in roles and view.known.has_silent_pieces())
