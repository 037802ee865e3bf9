"""Find stored files again that were changed, and tell them from new ones under their names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator

from musicdb.importing.evidence import (
    FEW_CANDIDATES,
    KEPT_SHARE,
    SAMPLED_VALUES,
    Value,
    overlap,
    values_of,
)
from musicdb.importing.grouping import indexed
from musicdb.importing.identity.places import keys_of
from musicdb.importing.identity.view import View, sounds_alike
from musicdb.importing.names import place_of, split_ending
from musicdb.importing.plan import Draft, Member, ScannedFile, StoredFile, succeed, unite
from musicdb.importing.report import command

_SAME_ID, _RESEMBLES, _FOLLOWED_ITS_AUDIO, _SAME_PATH = 4.0, 2.0, 1.5, 1.0
"""How much speaks for a file being the stored one. Resemblance adds up to 1 to its own."""
_AT_HOME, _UNDER_ITS_NAME = 0.01, 0.001
"""These break ties. Audio is known by its content, so lying beside it says more than a name."""


def trace_changed(view: View) -> None:
    """Give each changed annotation or label file to the stored one that most speaks for it."""
    olds = [m for file in view.vacated() if file.gone for m in file.members if _is_text(m)]
    if not olds:
        return
    news = [m for file in view.untraced() for m in file.members if _is_text(m)]
    predecessors = _Predecessors(view)
    for new in news:
        if (old := predecessors.of(new)) and _has_undisturbed_company(view, new, old):
            _take_over(view, new, old)
    olds, news = [m for m in olds if not m.succeeded], [m for m in news if not m.file.source]
    if not (olds and news):
        return
    lookalikes = indexed(olds, lambda old: _features(view, old))
    arrivals = Counter(place_of(m.name) for f in view.untraced() for m in f.members)
    scored = []
    for new in news:
        predecessor = predecessors.of(new)
        home = [m for audio in view.audio_around(new.file) for m in audio.draft.members]
        alike = [m for f in _features(view, new) for m in lookalikes.get(f, ())[:FEW_CANDIDATES]]
        for old in dict.fromkeys([*filter(None, [predecessor]), *home, *alike]):
            if old.role == new.role and _is_gone(old):
                score = _score(
                    view,
                    new,
                    old,
                    is_former=old is predecessor,
                    is_home=old in home,
                    has_new_company=arrivals[place_of(new.name)] > 1,
                )
                scored += [(score, new, old)] * (score > 0)
    ties = Counter(key for score, new, old in scored for key in ((score, new), (score, old)))
    for score, new, old in sorted(scored, key=lambda entry: -entry[0]):
        if ties[score, new] == ties[score, old] == 1 and not (new.file.source or old.succeeded):
            _take_over(view, new, old)


def join_replaced_audio(view: View) -> None:
    """Other audio at a known path is the piece's while its other files and rows still name it."""
    predecessors = _Predecessors(view)
    for new in (m for file in view.untraced() for m in file.members if m.role == "audio"):
        if (old := predecessors.of(new)) and old.draft is not new.draft:
            others = old.draft.live()
            names_it = any(
                new.key in keys_of(m) or (m.role == "row" and not m.cell) for m in others
            )
            if names_it and view.may_unite(old.draft, new.draft):
                unite(old.draft, new.draft)


def resolve_reused_names(view: View) -> None:
    """A name alone hands a piece over only if nothing would remain of the old one but its id."""
    predecessors = _Predecessors(view)
    successors = {
        m: old for file in view.untraced() for m in file.members if (old := predecessors.of(m))
    }
    replaced = set(successors.values())
    told: set[Draft] = set()
    for new, old in successors.items():
        ours, theirs = new.draft, old.draft
        if ours is theirs or theirs in told:
            continue
        is_spent = all(m in replaced for m in theirs.members) and not view.known.is_edited(theirs)
        is_free = is_spent and not (
            theirs.having("audio") and view.known.queries.is_in_split(theirs.piece)
        )
        if is_free and not ours.piece and view.may_unite(theirs, ours):
            unite(theirs, ours)
        else:
            told.add(theirs)
            _warn_of_reuse(view, new, old)


def succeed_within_pieces(view: View) -> None:
    """A new file or row of a piece takes the place of one of its kind that has gone."""
    for file in view.plan.found if view.plan.stored else ():
        for new in [m for m in file.members if m.new and m.draft.piece]:
            gone = [m for m in new.draft.having(new.role) if not m.live and _is_kin(new, m)]
            if not gone or new.was:
                continue
            old = gone[0]
            view.successors.add(new)
            if new.role == "audio" and sounds_alike(file.sound, old.file.sound) is False:
                _warn_of_replacement(view, new)
            stored = old.file
            if (
                new.role != "row"
                and not file.source
                and isinstance(stored, StoredFile)
                and not stored.successor
            ):
                view.take_over(file, stored, reread=False)
            else:
                succeed(new, old)


class _Predecessors:
    """Finds the gone file whose name a new one has: at its path, or in a renamed folder."""

    def __init__(self, view: View) -> None:
        self._plan = view.plan
        gone = (m for file in view.vacated() for m in file.members[:1] if _is_gone(m))
        self._gone = {_identity(m, m.file.directory): m for m in gone if m.role != "row"}
        moves = Counter(
            (file.directory, str(file.source.path.parent))
            for file in view.plan.found
            if file.source and file.moved and file.source.path.name == file.name
        )
        self._origins = dict(move for move, _ in reversed(moves.most_common()))

    def of(self, new: Member) -> Member | None:
        file = new.file
        if not self._gone or new.role == "row" or not isinstance(file, ScannedFile):
            return None
        predecessor = self._plan.predecessor(file)
        if predecessor and predecessor.members and predecessor.members[0].role == new.role:
            return predecessor.members[0] if _is_gone(predecessor.members[0]) else None
        for directory in (file.directory, self._origins.get(file.directory)):
            if directory and (old := self._gone.get(_identity(new, directory))) and _is_gone(old):
                return old
        return None


def _identity(member: Member, directory: str) -> Hashable:
    """Audio and annotation files may change their endings; those of label files tell them apart."""
    file = member.file
    return directory, member.role, file.name if member.role == "timed" else file.group[1]


def _is_text(member: Member) -> bool:
    return member.role in ("annotation", "timed")


def _is_gone(member: Member) -> bool:
    file = member.file
    return isinstance(file, StoredFile) and file.gone and not (file.successor or member.succeeded)


def _is_kin(new: Member, old: Member) -> bool:
    ours, theirs = new.file, old.file
    if new.role == "row":
        return ours.source is not None and ours.source is theirs.source
    if new.role != "timed" or ours.name == theirs.name:
        return True
    same_ending = split_ending(ours.name)[1] == split_ending(theirs.name)[1]
    return same_ending and ours.directory == theirs.directory


def _has_undisturbed_company(view: View, new: Member, old: Member) -> bool:
    """Whether the piece's audio, or without audio another of its files, is still as it was."""
    company = old.draft.having("audio") or [m for m in old.draft.members if m is not old]
    stayed = any(m.live and not m.fresh and new.key in keys_of(m) for m in company)
    return stayed and new.file.place == old.file.place and not view.rivals(new.file, old.draft)


def _features(view: View, member: Member) -> Iterator[Hashable]:
    """What a file is likely to keep through an edit, and few others have."""
    if name := member.file.declared_id:
        yield name
    if heading := view.known.signature(member).heading:
        yield heading
    timed = [value for value in values_of(view.known.fields(member)) if value[2] is not None]
    yield from sorted(timed, key=lambda value: hash(value[2:]))[:SAMPLED_VALUES]


def _score(
    view: View, new: Member, old: Member, *, is_former: bool, is_home: bool, has_new_company: bool
) -> float:
    known, ids = view.known, [m.file.declared_id for m in (new, old)]
    if all(ids):
        return _SAME_ID * (ids[0] == ids[1])
    comparison = view.compare([new], [old])
    if comparison.title is False and not (
        is_former and known.queries.has_edited_title(old.draft.piece)
    ):
        return 0
    if comparison.artist is False and not is_former:
        return 0
    a, b = known.signature(new), known.signature(old)
    ours, theirs = (values_of(known.fields(member)) for member in (new, old))
    shared = overlap(ours, theirs)
    has_rival = bool(view.rivals(new.file, old.draft))
    resembles = (a.heading and a.heading == b.heading) or (
        min(a.timed, b.timed) > 1 and shared >= KEPT_SHARE
    )
    if resembles and (is_former or is_home or not has_rival):
        return _RESEMBLES + shared + is_home * _AT_HOME + is_former * _UNDER_ITS_NAME
    if is_home and (new.role == "annotation" or _is_kin(new, old) or _followed(new, old)):
        return _FOLLOWED_ITS_AUDIO + is_former * _UNDER_ITS_NAME
    is_other = False
    if not old.draft.live():
        if len(old.draft.members) > 1:  # all its files have gone at once
            is_other = has_new_company or bool(a.titles) != bool(b.titles)
        is_other |= not shared and bool(old.file.stated)
        is_other |= new.role == "timed" and _have_nothing_in_common(ours, theirs)
    return _SAME_PATH * (is_former and (old.pinned or not (has_rival or is_other)))


def _have_nothing_in_common(ours: list[Value], theirs: list[Value]) -> bool:
    """Whether two label tracks share no text, and no time but their start."""
    a, b = ({part for value in values for part in value[1:] if part} for values in (ours, theirs))
    return a.isdisjoint(b)


def _followed(new: Member, old: Member) -> bool:
    """Whether a label file lies beside the audio that its like lay beside."""
    same_ending = split_ending(new.file.name)[1] == split_ending(old.file.name)[1]
    return same_ending and any(
        m.was and m.was.file.group == old.file.group and m.file.group == new.file.group
        for m in old.draft.live("audio")
    )


def _take_over(view: View, new: Member, old: Member) -> None:
    assert isinstance(new.file, ScannedFile) and isinstance(old.file, StoredFile)
    view.take_over(new.file, old.file)


def _warn_of_reuse(view: View, new: Member, old: Member) -> None:
    view.note(
        new.file,
        lambda: (
            f"this seems to be other music than {old.draft.name!r}, which had its name, so "
            f"both are kept; if they are one: {command('join', old.draft.name, new.draft.name)}"
        ),
    )


def _warn_of_replacement(view: View, new: Member) -> None:
    view.note(
        new.file,
        lambda: (
            f"this does not sound like the audio that {new.draft.name!r} had, and has taken "
            "its place; if it is other music: "
            + command("part", new.draft.name, file=new.file.shown)
        ),
    )
