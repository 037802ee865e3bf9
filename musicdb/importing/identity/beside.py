"""Join files that lie beside each other under one name, and rows to the audio that they name."""

from __future__ import annotations

from collections import Counter, defaultdict

from musicdb.errors import Problem
from musicdb.importing.evidence import FEW_CANDIDATES
from musicdb.importing.identity.places import is_named_for_its_row, names_of
from musicdb.importing.identity.view import View, copy_of
from musicdb.importing.names import place_of, preference, split_ending
from musicdb.importing.plan import Draft, File, Member, rank_of, unite
from musicdb.importing.report import command


def join_beside(view: View) -> None:
    """``x.mp3.ann`` goes with ``x.mp3``, and ``x.ann`` with the preferred of the other ``x.*``."""
    for members in _groups(view):
        if not any(member.fresh for member in members):
            continue
        audio = [member for member in members if member.role == "audio"]
        texts = [m for m in members if m.role != "audio" and not (is_stray(m) or m.is_declared)]
        # Labels follow an annotation file. What is stored keeps its audio, whatever comes later.
        texts.sort(key=lambda m: (rank_of(m), m.new, len(m.file.name)))
        owned = {split_ending(m.file.name)[0] for m in texts} if len(audio) > 1 else set()
        audio.sort(key=lambda m: (m.file.name in owned, m.new, preference(m.file.name)))
        for at, text in enumerate(texts):
            own = [m for m in audio if m.file.name == split_ending(text.file.name)[0]]
            above = texts[:at] if text.role == "timed" else []
            chosen = [m for m in audio if any(m.draft is other.draft for other in above)]
            for other in (own or chosen or audio or above)[:1]:
                if not text.draft.live("audio") and view.may_unite(text.draft, other.draft):
                    unite(text.draft, other.draft)


def join_named_audio(view: View) -> None:
    """Rows that name one file are pieces of their own, which share it."""
    rows: dict[tuple[File, str | None], Member] = {}
    for row in [m for m in view.plan.members() if m.cell]:
        own = row.draft.live("audio")
        if own:
            rows.setdefault((own[0].file, row.row), row)
        if (own and not row.fresh) or (audio := view.audio_named(row)) is None:
            continue
        if any(member.file is audio for member in own):
            continue
        if own and not _lets_go(view, row, own[0]):
            _warn_of_stray(view, row, next(m for m in audio.members if m.live))
            continue
        holders = [member for member in audio.members[:FEW_CANDIDATES] if member.live]
        if not (holders and (row.fresh or holders[0].fresh)):
            continue
        # Of several pieces with this audio, it may join the one of its id, or one with no row.
        drafts = [m.draft for m in holders if len(holders) == 1 or not m.draft.live("row")]
        twin = rows.setdefault((audio, row.row), row)
        drafts[:0] = [twin.draft] * (twin is not row)
        if draft := next((d for d in drafts if view.may_unite(row.draft, d)), None):
            unite(row.draft, draft)
        elif not row.draft.having("audio") or (row.fresh and holders[0].draft.live("row")):
            copy = copy_of(holders[0], row.draft)
            copy.spooled = view.known.spooled(holders[0])


def refuse_spare_audio(view: View) -> None:
    """New audio that nothing claims is no piece if it is unreadable, or a second copy."""
    for file in view.plan.found:
        if file.format != "audio" or file.source or not (file.members and file.sound):
            continue
        if any(len(member.draft.members) > 1 or member.draft.piece for member in file.members):
            continue
        others = [m.draft for m in view.audio.beside(file.group) if m.file is not file]
        if any(m.file.group == file.group for d in others for m in d.live("annotation")):
            view.plan.refused[file] = "second audio file of an annotated piece"
        elif file.sound.duration is None and file.reading:
            view.plan.refused[file] = Problem(file.shown, file.reading.notes[0])


def warn_of_strays(view: View) -> None:
    """Tell of files that stay with their music, although their names now point to other audio."""
    for member in view.plan.members() if view.audio else ():
        if member.role == "audio" or member.pinned or member.is_declared:
            continue
        if member.role == "row":
            own, named = member.draft.live("audio"), view.audio_by_id(member)
            is_other = own and named and named is not own[0].file and not member.new
            if is_other and named and (member.fresh or named.members[0].fresh):
                _warn_of_stray(view, member, named.members[0])
            continue
        rivals = view.rivals(member.file, member.draft) if not member.new else []
        if member.file.stated and not (member.draft.live("audio") or is_named_for_its_row(member)):
            rivals = view.audio.beside(member.file.group)
        if rivals and (member.fresh or any(m.fresh for m in rivals)):
            _warn_of_stray(view, member, rivals[0])


def is_stray(member: Member) -> bool:
    """Whether a file's name says nothing of its piece, whose music goes by another."""
    if member.role in ("row", "audio") or member.is_declared:
        return False
    if is_named_for_its_row(member):
        return True
    draft = member.draft
    company = draft.live("audio")
    if member.file.ties and not company:
        company = draft.live("timed") + draft.live("row")
    if not company or any(m.role != "row" and m.file.group == member.file.group for m in company):
        return False
    ours, theirs = (
        [place_of(name) for m in side for name in names_of(m)]
        for side in ([member], company + draft.live("row"))
    )
    return not any(a.startswith(b) or b.startswith(a) for a in ours for b in theirs)


def _groups(view: View) -> list[list[Member]]:
    """The members of files that share a folder and a stem with another."""
    counts = Counter(hash(m.file.group) for m in view.plan.members() if m.role != "row")
    groups = defaultdict(list)
    for member in view.plan.members() if len(counts) < counts.total() else ():
        if member.role != "row" and counts[hash(group := member.file.group)] > 1:
            groups[group].append(member)
    return list(groups.values())


def _lets_go(view: View, row: Member, audio: Member) -> bool:
    """A row whose cell was changed leaves its audio, unless an annotation file lies beside that."""
    was, draft = row.was, row.draft
    is_changed = was is not None and was.cell != row.cell and (was.cell or not audio.fresh)
    is_held = audio.pinned or any(
        m.file.group == audio.file.group for m in draft.live("annotation")
    )
    if is_held or not is_changed or rank_of(row) > rank_of(audio):
        return False
    if len(audio.file.members) > 1:
        view.plan.dropped.append(audio.was or audio)
        audio.file.members.remove(audio)
        draft.members.remove(audio)
        return True
    leaving = Draft(
        [m for m in draft.live() if m.role != "row" and m.file.group == audio.file.group]
    )
    for member in leaving.members:
        draft.members.remove(member)
        member.draft = leaving
    return True


def _warn_of_stray(view: View, member: Member, audio: Member) -> None:
    file: File = member.file if member.role != "row" else audio.file
    what = f"the row {member.row!r}" if member.role == "row" else "this"

    def text() -> str:
        to = audio.draft if member.role != "row" else member.draft
        return (
            f"{what} stays with {member.draft.name!r}, although by name it goes with the audio of "
            f"{audio.draft.name!r}; if the name is right: "
            + command("join", to.name, file=file.shown)
        )

    view.note(member.file, text)
