"""Cue sheets. Each audio file is a piece; where it holds several tracks, they are its spans."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace

from musicdb.annotations.field import Field
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, NoLabels, Record
from musicdb.formats.fields import make_field
from musicdb.formats.tools.media import name_of, of_one_piece, path_of
from musicdb.formats.tools.tiers import uncut

ENDINGS = (".cue",)
_FRAMES = 75
_COMMAND = re.compile(r"\s*((?:REM\s+)?\S+)\s*(.*)", re.IGNORECASE)
_INDEX = re.compile(r"([0-9]{1,2})\s+([0-9]{1,5}):([0-9]{1,2}):([0-9]{1,2})")
_FILE_TYPE = re.compile(r"\s(WAVE?|MP3|AIFF|FLAC|BINARY|MOTOROLA)$", re.IGNORECASE)
_YEAR = re.compile("[12][0-9]{3}")
"""Some rippers write a whole date."""
_SHARED = {
    "PERFORMER": "Artist",
    "SONGWRITER": "Composer",
    "REM COMPOSER": "Composer",
    "REM GENRE": "Genre",
    "REM DATE": "Recording year",
}
_OF_DISC = _SHARED | {"TITLE": "Album", "CATALOG": "Catalogue number", "REM DISCNUMBER": "Disc"}
_OF_TRACK = _SHARED | {"TITLE": "Title", "ISRC": "ISRC"}
_UNUSED = ("REM", "FLAGS", "PREGAP", "POSTGAP", "CDTEXTFILE", "ARRANGER", "COMPOSER", "MESSAGE")


@dataclass(slots=True)
class _Track:
    """It starts at its ``INDEX 01``, in the file that is current there."""

    line: int
    number: str
    is_audio: bool
    tags: dict[str, str] = field(default_factory=dict)
    file: str = ""
    start: float | None = None


class _Sheet:
    """Rekordbox's sheets of recorded mixes differ in two ways.

    Their times are hours, minutes and seconds, and a ``FILE`` within a track is what was played.
    """

    def __init__(self) -> None:
        self.tags: dict[str, str] = {}
        self.tracks: list[_Track] = []
        self._file = ""
        self._is_mix = False

    def follow(self, command: str, rest: str, line: int) -> None:
        labels, tags = (_OF_TRACK, self.tracks[-1].tags) if self.tracks else (_OF_DISC, self.tags)
        if command == "FILE":
            if not (self._is_mix and self.tracks):
                named = rest[: rest.rfind('"') + 1] or _FILE_TYPE.sub("", rest)
                self._file = path_of(_unquoted(named))
        elif command == "TRACK":
            number, kind = [*rest.split(), "", ""][:2]
            self.tracks.append(_Track(line, number.lstrip("0"), kind.upper() in ("AUDIO", "")))
        elif command == "INDEX":
            self._index(rest)
        elif command == "REM RECORDED_BY":
            self._is_mix = "rekordbox" in rest.lower()
        elif command in labels:
            value = _unquoted(rest)
            if command == "REM DATE":
                value = "".join(_YEAR.findall(value)[:1])
            if value:
                tags[labels[command]] = value
        elif command.split()[0] not in (*_UNUSED, *_OF_DISC, *_OF_TRACK):
            raise FormatError("this is no command of a cue sheet")

    def _index(self, text: str) -> None:
        if not (index := _INDEX.fullmatch(text)):
            raise FormatError("expected INDEX 01 minutes:seconds:frames")
        if not self.tracks:
            raise FormatError("an INDEX stands before the first TRACK")
        number, first, second, third = map(int, index.groups())
        if second >= 60 or third >= _FRAMES:
            raise FormatError(f"a minute has 60 seconds, and a second {_FRAMES} frames")
        if number == 1:
            track, whole = self.tracks[-1], first * 60 + second
            if track.start is not None:
                raise FormatError("the track has an INDEX 01 already")
            track.start = whole * 60 + third if self._is_mix else round(whole + third / _FRAMES, 6)
            track.file = self._file


def recognise(document: Document) -> bool:
    return document.ending in ENDINGS


def read(document: Document) -> list[Record]:
    if not any(line.lstrip()[:6].upper() in ("TRACK ", "TRACK\t") for line in document.lines):
        raise NoLabels("cue file with no tracks")
    sheet = _Sheet()
    for number, line in enumerate(document.lines, 1):
        try:
            if (command := _COMMAND.match(line)) and not command[1].startswith((";", "//")):
                sheet.follow(" ".join(command[1].upper().split()), command[2].strip(), number)
        except FormatError as error:
            document.fault_at(number, error)
    files: dict[str, list[_Track]] = {}
    for track in sheet.tracks:
        if track.start is not None:
            files.setdefault(name_of(document, track.file), []).append(track)
        elif track.is_audio:
            document.fault_at(track.line, "the track has no INDEX 01")
    records = [
        Record(_fields(document, sheet.tags, tracks), name or document.path.stem, tracks[0].file)
        for name, tracks in files.items()
        if any(track.is_audio for track in tracks)
    ]
    if not records and not document.problems:
        raise NoLabels("cue sheet of a data disc")
    if len(records) == 1:
        return [of_one_piece(document, records[0].fields, records[0].audio or "")]
    return records


def _fields(document: Document, disc: dict[str, str], tracks: list[_Track]) -> list[Field]:
    """A track lasts until the next starts, so the gap before that is its own."""
    if len(tracks) == 1:
        tags = disc | tracks[0].tags | {"Track number": tracks[0].number}
        return [make_field(label, value) for label, value in tags.items() if value]
    fields = [make_field(label, value) for label, value in disc.items()]
    for track, after in zip(tracks, [*tracks[1:], None], strict=True):
        start = track.start or 0.0
        tags = {"Track": track.tags.get("Title") or track.number} | {
            f"Track {label if label.isupper() else label.lower()}": value
            for label, value in track.tags.items()
            if label != "Title"
        }
        span = start, (after.start or 0.0) if after else start
        try:
            for label, value in tags.items() if track.is_audio else ():
                made = uncut(make_field(label, value, span, line=track.line))
                fields.append(made if after else replace(made, end=math.inf))
        except FormatError:
            document.fault_at(track.line, "the next track starts before this one")
    return fields


def _unquoted(text: str) -> str:
    """Quotes within a text are not escaped."""
    return text[1:].removesuffix('"').strip() if text.startswith('"') else text


FORMAT = Format("cue", "cue sheet", "timed", recognise, read, endings=ENDINGS)
