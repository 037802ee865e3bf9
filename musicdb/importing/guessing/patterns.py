"""Find the rule that pairs a family of files or a table's rows with the audio, one to one."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from musicdb.annotations.fold import loose
from musicdb.formats.numeric import FEWEST, MOST
from musicdb.importing.evidence import LONG_NUMBER, MOST_CANDIDATES
from musicdb.importing.families import kinds_of
from musicdb.importing.grouping import grouped, unique_pairs
from musicdb.importing.guessing.forms import (
    WHOLE,
    Core,
    Form,
    Forms,
    dotted_words,
    index,
    is_kind,
    is_small_number,
    parts_of,
    stem_core,
)
from musicdb.importing.guessing.proposal import Proposal
from musicdb.importing.guessing.recordings import is_mix, main_recording
from musicdb.importing.identity.places import is_numbered
from musicdb.importing.identity.view import View
from musicdb.importing.names import key_of, name_in_cell, place_of
from musicdb.importing.plan import File, Member, ScannedFile

_PAIRED_SHARE = 0.5
"""A rule that pairs less of the smaller side has met its pairs by chance."""
_LONG_NAME = 16
"""So many letters do not lie within another name by chance."""
_UUID = re.compile(r"[0-9a-f]{24,}")


class Rule(NamedTuple):
    """Members of ``family`` whose id stands as ``ours`` go with those where it is ``theirs``."""

    family: Hashable
    ours: Form
    theirs: Form

    @property
    def is_by_part(self) -> bool:
        return "within" in (self.ours.where, self.theirs.where)

    def __str__(self) -> str:
        if self.ours == self.theirs == WHOLE:
            return "equal names, less folders, zeros and separators"
        return f"{self.ours} to {self.theirs}"


class _Pair(NamedTuple):
    core: Core
    seeker: Member
    target: Member


def propose_by_pattern(view: View, proposal: Proposal) -> None:
    """What has no audio looks for it; then labels look for rows, and last for other labels."""
    if not _is_worth_looking(view, proposal):
        return
    view.load_everything()
    members = [m for m in view.plan.members() if m.file not in view.plan.refused]
    members = [m for m in members if not is_numbered(m)]
    patterns = _Patterns(view, proposal, members)
    audio = [m for m in members if m.role == "audio"]
    lacking = [m for m in members if _lacks_audio(proposal, m) and m not in view.doubts]
    patterns.join_cells([m for m in lacking if m.cell], audio)
    patterns.join([m for m in lacking if not m.cell], audio)
    for roles in (("row", "annotation"), ("timed",)):
        lacking = [m for m in lacking if _lacks_audio(proposal, m) and m not in view.doubts]
        alone = [
            m
            for m in lacking
            if not m.cell and all(o.role == "timed" for o in proposal.piece(m).members)
        ]
        targets = [m for m in (lacking if "timed" in roles else members) if m.role in roles]
        patterns.join(alone, targets)


class _Patterns:
    def __init__(self, view: View, proposal: Proposal, members: Sequence[Member]) -> None:
        self._view, self._proposal, self._piece = view, proposal, proposal.piece
        self._forms = Forms(members)
        self._kinds = kinds_of({m.file for m in members if m.role == "timed"})
        self._mixed: set[Core] = set()

    def join_cells(self, rows: Sequence[Member], audio: Sequence[Member]) -> None:
        """A cell may spell its audio's name with other separators and punctuation."""

        def spelling(member: Member) -> str | None:
            name = loose(key_of(name_in_cell(member.cell or member.name)))
            return name if name and not name.isdigit() else None

        free = [member for member in audio if not self._piece(member).live("row")]
        joined: dict[File, list[tuple[Member, Member]]] = defaultdict(list)
        for row, other in unique_pairs(rows, free, spelling, spelling):
            if key_of(name_in_cell(row.cell or "")) != other.key:
                self._join(Rule(row.file, WHOLE, WHOLE), row, other)
                joined[row.file] += [(row, other)] * (self._piece(row) is self._piece(other))
        for file, pairs in ((file, pairs) for file, pairs in joined.items() if pairs):
            (row, other), more = pairs[0], f", and {len(pairs) - 1:,} more so" * bool(pairs[1:])
            text = f"it names {row.cell}, which is not there; took {other.file.name} for it{more}"
            self._view.plan.note(file, text)

    def join(self, seekers: Sequence[Member], targets: Sequence[Member]) -> None:
        """Each goes with the target that keeps most of its name, if a rule bears that out."""
        if not (seekers and targets):
            return
        ours, theirs = index(self._forms, seekers), index(self._forms, targets)
        self._mixed = self._mixed_cores(theirs) if targets[0].role == "timed" else set()
        sides: dict[Rule, dict[Core, tuple[dict[Member, None], dict[Member, None]]]] = {}
        for core, form, seeker, other_form, target in _matches(ours, theirs, seekers, targets):
            if self._piece(seeker) is not self._piece(target):
                by_core = sides.setdefault(Rule(self._family(seeker), form, other_form), {})
                own = by_core.setdefault(core, ({}, {}))
                own[0][seeker] = own[1][target] = None
        sizes = Counter((self._family(m), form) for found in ours.values() for form, m in found)
        counts = Counter(form for found in theirs.values() for form, _ in found)
        counts[WHOLE] = sum(len(self._piece(m).members) == 1 for m in targets) or counts[WHOLE]
        offers: dict[Member, list[tuple[Rule, _Pair]]] = defaultdict(list)
        borne_out = set()
        for rule, by_core in sides.items():
            pairs = [
                pair for core, own in by_core.items() for pair in self._pairs(rule, core, *own)
            ]
            least = min(
                sizes[rule.family, WHOLE if rule.ours.where == "within" else rule.ours],
                counts[WHOLE if rule.theirs.where == "within" else rule.theirs],
            )
            if pairs and _is_borne_out(rule, pairs, len({p.seeker for p in pairs}) / max(1, least)):
                borne_out.add(rule)
            for pair in pairs:
                if rule in borne_out or not rule.is_by_part:
                    offers[pair.seeker].append((rule, pair))
        siblings = grouped(targets if targets[0].role == "audio" else (), stem_core)
        for seeker, made in sorted(
            offers.items(), key=lambda item: item[1][0][0].ours.where == "folder"
        ):
            if firm := [offer for offer in made if offer[0] in borne_out]:
                self._choose(seeker, firm, made, siblings)

    def _choose(
        self,
        seeker: Member,
        firm: list[tuple[Rule, _Pair]],
        offers: list[tuple[Rule, _Pair]],
        siblings: dict[Core, list[Member]],
    ) -> None:
        """A rival is any that fits as well, or whose name differs only in its last word."""
        rule, best = min(firm, key=_fit)
        if best.target.role == "timed":
            for rule, pair in firm:
                self._join(rule, seeker, pair.target)
            return
        rivals = [offer[1].target for offer in offers if _fit(offer) <= _fit((rule, best))]
        if rule.theirs.where == "name" and len(rule.theirs.suffix) > len(rule.ours.suffix):
            rivals += [
                s
                for s in siblings.get(stem_core(best.target), ())
                if _share_folders(s, best.target)
            ]
        rivals = [*{self._piece(rival): rival for rival in reversed(rivals)}.values()][::-1]
        target = main_recording(rivals) if rivals[1:] else best.target
        # `take_snare` may as well describe `take_mix` as `take_snare_alone`.
        added = {*rule.theirs.suffix} - {*rule.ours.suffix}
        if target and rule.theirs.where == "name" and not all(map(is_kind, added)):
            mixes = [
                m for m in siblings.get(stem_core(seeker), ()) if is_mix(m) and m is not target
            ]
            rivals, target = rivals + mixes, None if mixes else target
        if target:
            self._join(
                next((r for r, pair in offers if pair.target is target), rule), seeker, target
            )
        elif seeker.fresh or any(rival.fresh for rival in rivals):
            self._view.doubts[seeker] = rivals

    def _family(self, member: Member) -> Hashable:
        if member.role == "row":
            return member.file
        kind = self._kinds.get(member.file)
        return self._view.known.root_of(member.file.directory), member.role, kind and kind.ending

    def _pairs(
        self, rule: Rule, core: Core, seekers: dict[Member, None], targets: dict[Member, None]
    ) -> Iterator[_Pair]:
        """Where an id occurs in several folders, the folders must tell which is whose."""
        is_small = is_small_number(core)
        ups = [len(form.suffix) * (form.where == "folder") for form in (rule.ours, rule.theirs)]
        fits = {
            s: [t for t in targets if _share_folders(s, t, *ups)]
            for s in seekers
            if s.role != "row"
        }
        for seeker in seekers if seekers.keys() == fits.keys() or len(seekers) == 1 else ():
            found = fits[seeker] if seeker in fits and (any(fits.values()) or is_small) else targets
            for target in found:
                if is_small and not self._view.share_root(seeker, target):
                    continue
                if target.role != "timed" or self._may_be_one(rule, core, seeker, target):
                    yield _Pair(core, seeker, target)

    def _may_be_one(self, rule: Rule, core: Core, ours: Member, theirs: Member) -> bool:
        """With no audio or row to hold them, label files need a name or a folder that is an id."""
        if rule.is_by_part:
            return False
        if "folder" in (rule.ours.where, rule.theirs.where):
            return core[-1].isdigit() and (len(core) == 1 or len(core[-1]) >= LONG_NUMBER)
        if is_small_number(core) and ours.file.directory != theirs.file.directory:
            return False
        is_alike = _own_words(rule.ours, ours) == _own_words(rule.theirs, theirs)
        return is_alike or core not in self._mixed

    def _mixed_cores(self, found: dict[Core, list[tuple[Form, Member]]]) -> set[Core]:
        """The ids under which names that differ in a word give one label, as two takes would.

        `bach_gould` is not `bach_richter`, although `bach_tonic` and `bach_phrases` are one piece.
        """
        mixed = set()
        for core, named in found.items():
            firsts: dict[str, frozenset[str]] = {}
            for form, member in named[:MOST_CANDIDATES] if named[1:] else ():
                words = _own_words(form, member)
                for label, _ in self._view.known.labels(member):
                    if firsts.setdefault(label, words) != words:
                        mixed.add(core)
        return mixed

    def _join(self, rule: Rule, seeker: Member, target: Member) -> None:
        view, ours, theirs = self._view, self._piece(seeker), self._piece(target)
        if ours is theirs or not any(m.fresh for m in ours.members + theirs.members):
            return
        if seeker.file in view.plan.apart and target.role != "audio":
            return
        # A file that has only its folder to go by gives way to one that has the piece's own name.
        named = (
            m
            for m in theirs.live("timed")
            if m not in self._proposal.reasons or m.key.startswith(target.key)
        )
        if (
            rule.ours.where == "folder"
            and target.role == "audio"
            and _reading(seeker) in map(_reading, named)
        ):
            return
        if (
            view.may_unite(ours, theirs)
            and not view.compare(ours.live(), theirs.live()).contradicts
        ):
            self._proposal.join(seeker, target, str(rule))


def _own_words(form: Form, member: Member) -> frozenset[str]:
    """Those around the id that do not say what kind of file it is."""
    words = {*form.prefix, *form.suffix} - dotted_words(member)
    return frozenset(word for word in words if not is_kind(word))


def _matches(
    ours: dict[Core, list[tuple[Form, Member]]],
    theirs: dict[Core, list[tuple[Form, Member]]],
    seekers: Sequence[Member],
    targets: Sequence[Member],
) -> Iterator[tuple[Core, Form, Member, Form, Member]]:
    """An id within a name is sought only among whole names."""
    for core, found in ours.items():
        if max(len(found), len(others := theirs.get(core, ()))) <= MOST_CANDIDATES:
            yield from ((core, *seeker, *target) for seeker in found for target in others)

    def whole(side: dict[Core, list[tuple[Form, Member]]]) -> dict[Core, list[Member]]:
        named = defaultdict(list)
        for core, found in side.items():
            for form, member in found[:MOST_CANDIDATES]:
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


def _is_borne_out(rule: Rule, pairs: list[_Pair], share: float) -> bool:
    """``share`` is of the smaller side. The less a rule says, the more it has to pair."""
    is_ample = len({core for core, _, _ in pairs}) >= FEWEST and share >= MOST
    core, seeker, target = pairs[0]
    if share < _PAIRED_SHARE:
        return False
    if rule.is_by_part:
        is_id = all(
            any(map(str.isdigit, c)) and len("".join(c)) >= LONG_NUMBER for c, _, _ in pairs
        )
        return is_id or is_ample or all(len("".join(c)) >= _LONG_NAME for c, _, _ in pairs)
    if rule.ours == rule.theirs and rule.ours.where == "name" and seeker.key == target.key:
        # Their names were equal all along, and their folders have kept them apart.
        is_other_kind = target.role == "timed" and _reading(seeker) != _reading(target)
        is_unique = all(_UUID.fullmatch("".join(c)) for c, _, _ in pairs)
        return not is_small_number(core) and (is_ample or is_other_kind or is_unique)
    # `blues_001` is not `rock_001`.
    differ = rule.ours.prefix and rule.theirs.prefix and rule.ours.prefix != rule.theirs.prefix
    return not (differ and len(core) == 1 and not is_kind(rule.ours.prefix[-1]))


def _fit(offer: tuple[Rule, _Pair]) -> tuple[bool, int, bool]:
    """Sorts first a whole name, then the longer id, and then the target that has nothing added.

    The less of a name a rule passes over, the less likely it is to have met it by chance.
    """
    rule, pair = offer
    return rule.is_by_part, -len(pair.core), rule.theirs != WHOLE


def _share_folders(ours: Member, theirs: Member, our_depth: int = 0, their_depth: int = 0) -> bool:
    """Whether the folders agree above their ids, which stand so many folders up."""
    a, b = (
        place_of(member.name.rsplit("/", depth)[0]).partition("/")[2]
        for member, depth in ((ours, our_depth), (theirs, their_depth))
    )
    return a.startswith(b) or b.startswith(a)


def _reading(member: Member) -> str:
    file = member.file
    return file.reading.title if isinstance(file, ScannedFile) and file.reading else file.name


def _lacks_audio(proposal: Proposal, member: Member) -> bool:
    """And may look for some: what states its own, or has it from a layout, does not."""
    if member.role == "audio" or member.pinned or member.file.stated:
        return False
    return not (proposal.piece(member).having("audio") or proposal.is_bound(member))


def _is_worth_looking(view: View, proposal: Proposal) -> bool:
    roles = {
        m.role
        for file in view.plan.found
        for m in file.members
        if m.fresh
        and (
            len(proposal.piece(m).members) == 1 if m.role == "audio" else _lacks_audio(proposal, m)
        )
    }
    if not roles or "timed" in roles:
        return bool(roles)
    has_audio = view.known.queries.has_pieces(with_audio=True) or any(
        file.format == "audio" for file in view.plan.found
    )
    if roles == {"audio"}:
        return view.known.queries.has_pieces(with_audio=False)
    return has_audio or ("row" in roles and view.known.queries.has_pieces(with_audio=False))
