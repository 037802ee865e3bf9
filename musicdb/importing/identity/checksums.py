"""Give new audio to the piece from a bundle that waits for it."""

from __future__ import annotations

from musicdb.importing.copies import by_label
from musicdb.importing.grouping import indexed
from musicdb.importing.identity.view import View, sounds_alike
from musicdb.importing.plan import AudioContent, Draft, Member, unite
from musicdb.store.imports.bundled import Expected


def follow_checksums(view: View) -> None:
    """A copy whose own files say something else stays a piece, and only shares its audio."""
    plan = view.plan
    new = [m for file in plan.found for m in file.members if m.role == "audio" and m.new]
    if not (new and (waiting := view.known.load_bundled())):
        return
    drafts = {d.piece: d for d in (*plan.idle, *(m.draft for m in plan.members())) if d.piece}
    by_content = indexed(waiting, lambda w: {w.recording.digest, w.recording.sound} - {None})
    by_name = {wanted.name: wanted for wanted in waiting}

    def give(audio: Member, wanted: Expected) -> None:
        home = drafts.get(wanted.piece)
        if (
            home
            and not (audio.draft.piece or home.having("audio"))
            and _agrees(view, audio.draft, wanted.piece)
            and view.may_unite(home, audio.draft)
        ):
            unite(home, audio.draft)

    strangers = []
    for audio in sorted(new, key=lambda member: member.name not in by_name):
        sound = audio.file.sound and audio.file.sound.digest
        found = by_content.get(audio.file.digest) or by_content.get(sound, [])
        for wanted in sorted(found, key=lambda wanted: wanted.name != audio.name):
            if wanted.name == audio.name or len(audio.draft.members) == 1:
                give(audio, wanted)
        if not found and audio.name in by_name:
            strangers.append(audio)
    for audio in strangers:
        recording = by_name[audio.name].recording
        known = AudioContent(recording.duration, recording.sound, recording.outline)
        if sounds_alike(audio.file.sound, known):
            give(audio, by_name[audio.name])


def _agrees(view: View, draft: Draft, piece: int) -> bool:
    """Whether the files with the audio say only what the bundle has said. Tags give way."""
    others = [member for member in draft.members if member.role != "audio"]
    said = by_label(field for member in others for field in view.known.fields(member))
    said.pop("length", None)
    return not said or said.items() <= by_label(view.known.annotations(piece)).items()
