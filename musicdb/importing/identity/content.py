"""Find stored files again by their content.

Only a file that is no longer at its path can have moved: a copy is a new file.
"""

from __future__ import annotations

import os
from bisect import bisect
from collections.abc import Callable, Hashable, Sequence
from operator import attrgetter

from musicdb.importing.evidence import SAME_LENGTH
from musicdb.importing.grouping import grouped, one_to_one, unique_pairs
from musicdb.importing.identity.view import View, sounds_alike
from musicdb.importing.names import place_of, split_ending
from musicdb.importing.plan import Draft, File, ScannedFile, StoredFile, unite
from musicdb.store.sources import GONE

Key = Callable[[File], Hashable]
Test = Callable[[StoredFile, ScannedFile], bool]

_digest, _mark, _place = attrgetter("digest"), attrgetter("mark"), attrgetter("place")
_BY_PATH: list[Key] = [
    lambda file: (os.path.basename(file.directory), file.name.removesuffix(GONE)),
    lambda file: file.name.removesuffix(GONE),
    lambda file: True,
]
"""Tell files of equal content apart: by folder and name, by name, or not at all."""


def trace_audio(view: View) -> None:
    """By the file's digest, by the sound's, and then by how it sounds."""
    if not view.plan.stored:
        return

    def sides() -> tuple[list[StoredFile], list[ScannedFile]]:
        olds, news = view.vacated(), view.untraced()
        return [f for f in olds if f.format == "audio"], [f for f in news if f.format == "audio"]

    def sound(file: File) -> Hashable:
        return file.sound and file.sound.digest

    def trace(content: Key, keys: Sequence[Key], test: Test = lambda *_: True) -> None:
        olds, news = sides()
        for key in keys:
            _pair(view, olds, news, content, key, key, test)

    trace(_digest, [_mark, _place])
    for file in sides()[1]:
        if file.reading is None and not file.sound:  # that of any stored file with its digest
            file.sound = view.known.sound_of(file.digest)
    trace(sound, [_place])
    trace(_digest, _BY_PATH, lambda old, new: bool(sound(old)) or not _is_rewritten(view, old, new))
    trace(sound, _BY_PATH)
    olds, news = sides()
    spare = grouped(reversed(olds), sound)
    for file in news:  # copies of one recording: it does not matter which is which
        if sound(file) and spare.get(sound(file)):
            view.take_over(file, spare[sound(file)].pop())
    for file in sides()[1]:
        if file.reading is None:
            view.reader.read_late(file)

    def name(file: File) -> Hashable:
        return place_of(file.members[0].name) if file.members else None

    def heading(file: File) -> Hashable:
        return view.known.signature(file.members[0]).heading if file.members else None

    def is_converted(old: StoredFile, new: ScannedFile) -> bool:
        alike = sounds_alike(old.sound, new.sound)
        if old.away or not new.members or view.compare(old.members, new.members).contradicts:
            return False
        return bool(alike) or (alike is None and old.group == new.group)

    trace(lambda file: True, [_place, lambda file: file.group, name, heading], is_converted)
    _trace_conversions(view, *sides())


def adopt_copies(view: View) -> None:
    """A piece whose audio has gone takes a copy of it that has been a piece with nothing else."""
    copies = {
        file.sound.digest: file.members[0]
        for file in view.plan.stored.values()
        if file.sound
        and file.sound.digest
        and len(file.members) == 1
        and file.members[0].live
        and file.members[0].draft.members == file.members
        and not file.members[0].pinned
    }
    for old in view.vacated():
        copy = copies.get(old.sound.digest) if old.gone and old.sound and old.sound.digest else None
        if copy and len(old.members) == 1 and not view.known.is_edited(copy.draft):
            draft = old.members[0].draft
            if len(copy.draft.members) == 1 and (draft.live() or view.known.is_edited(draft)):
                view.plan.dropped.append(old.members[0])
                draft.members.remove(old.members[0])
                unite(draft, copy.draft, keep_first=True)


def trace_texts(view: View) -> None:
    """Annotation files are often alike, so equal content needs more to speak for it."""
    view.load_names()
    olds = [file for file in view.vacated() if file.format != "audio"]
    digests = {old.digest for old in olds}
    news = [f for f in view.untraced() if f.digest in digests and f.format != "audio"]
    occupants = {file.predecessor: file for file in view.plan.found if file.predecessor}

    def draft_of(old: File) -> Draft | None:
        return old.members[0].draft if old.members and not old.has_rows else None

    def home(file: File) -> Hashable:
        around = view.audio_around(file)
        return around[0].draft if len({member.draft for member in around}) == 1 else None

    def is_distinctive(old: StoredFile) -> bool:
        return (
            bool(old.stated)
            or old.has_rows
            or any(p.is_distinctive or p.artists for p in map(view.known.signature, old.members))
        )

    def has_successor(old: StoredFile, *, of_any_kind: bool) -> bool:
        """Whether its audio has stayed, and a file that is no other's has taken its path."""
        draft, file = draft_of(old), occupants.get(old.source.id if old.source else 0)
        if not (draft and file) or (file.digest in digests and file.digest != old.digest):
            return False
        audio = draft.live("audio")
        stayed = bool(audio) and not audio[0].fresh and not view.rivals(file, draft)
        return stayed and (of_any_kind or old.format == "ann")

    def is_renamed(old: StoredFile, new: ScannedFile) -> bool:
        return old.place == new.place or not has_successor(old, of_any_kind=False)

    def has_followed(old: StoredFile, new: ScannedFile) -> bool:
        return not old.away or any(audio.fresh for audio in view.audio_around(new))

    def is_in_place(old: StoredFile, new: ScannedFile) -> bool:
        draft = draft_of(old)
        has_doubt = draft and view.rivals(new, draft) and view.known.is_edited(draft)
        return not has_doubt or is_distinctive(old)

    def is_moved(old: StoredFile, new: ScannedFile) -> bool:
        draft = draft_of(old)
        if old.away or has_successor(old, of_any_kind=True):
            return False
        if is_distinctive(old):
            return True
        if _is_rewritten(view, old, new) or (draft and view.rivals(new, draft)):
            return False
        is_alone = not view.audio_around(new) and not (draft and draft.having("audio"))
        return old.name == new.name or (old.directory == new.directory and is_alone)

    _pair(view, olds, news, _digest, _mark, _mark, is_renamed)
    _pair(view, olds, news, _digest, draft_of, home, has_followed)
    _pair(view, olds, news, _digest, _place, _place, is_in_place)
    for key in _BY_PATH:
        _pair(view, olds, news, _digest, key, key, is_moved)
    for file in view.untraced():
        if file.reading is None and file not in view.reader.failed:
            view.reader.read_late(file)
    for file in view.untraced():  # a ruined file takes nothing away
        is_ruined = any(m.spooled is None for m in file.members)
        if (predecessor := view.plan.predecessor(file)) and is_ruined:
            view.take_over(file, predecessor)
        elif predecessor and file in view.reader.failed:
            predecessor.gone = False


def _trace_conversions(view: View, olds: list[StoredFile], news: list[ScannedFile]) -> None:
    """Audio in another format and under another name, if it is like only one file that has gone."""
    gone = sorted(
        (
            (f.sound.duration or 0.0, f.sound.outline, f)
            for f in olds
            if f.gone and f.sound and f.sound.outline
        ),
        key=lambda entry: entry[0],
    )
    if not (gone and news):
        return
    from musicdb.audio.outline import ALIKE_DB, distances, levels

    durations, outlines = [entry[0] for entry in gone], levels([entry[1] for entry in gone])
    pairs = []
    for new in news:
        if new.members and new.sound and new.sound.outline and (seconds := new.sound.duration):
            low, high = (
                bisect(durations, seconds - SAME_LENGTH),
                bisect(durations, seconds + SAME_LENGTH),
            )
            close = (
                distances(levels([new.sound.outline])[0], outlines[low:high]) < ALIKE_DB
            ).nonzero()
            pairs += [(gone[low + at][2], new) for at in close[0][:2]]
    for old, new in one_to_one(pairs):
        if split_ending(old.name.removesuffix(GONE))[1] != split_ending(new.name)[1]:
            view.take_over(new, old)


def _pair(
    view: View,
    olds: Sequence[StoredFile],
    news: Sequence[ScannedFile],
    content: Key,
    old_key: Key,
    new_key: Key,
    test: Test,
) -> None:
    """Trace the files that are alone in having their content and their key."""

    def keyed(key: Key) -> Key:
        return lambda file: (what, how) if (what := content(file)) and (how := key(file)) else None

    olds, news = [f for f in olds if not f.successor], [f for f in news if not f.source]
    for old, new in unique_pairs(olds, news, keyed(old_key), keyed(new_key)):
        if test(old, new):
            view.take_over(new, old)


def _is_rewritten(view: View, old: StoredFile, new: ScannedFile) -> bool:
    """Whether changes in place explain it as well as a move does."""
    return view.plan.predecessor(new) is not None or os.path.exists(old.place)
