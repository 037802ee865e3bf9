"""Piece ids from paths, and the key by which files in parallel folders find each other."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from musicdb.annotations.fold import fold
from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.formats.templates import ROW, fill
from musicdb.importing.evidence import LONG_NUMBER, running_number
from musicdb.store.folders import Folders

_KINDS = r"""annotations?|annots?|ann|annotators?|labels?|labs?|jams|audacity|sonic.?visuali[sz]er
    |svl|txt|csv|meta|metadata|references?|ground.?truth|gt|chords?|beats?|downbeats?|onsets?
    |segments?|structure|events?"""
_ROLE = re.compile(
    rf"""(?:{_KINDS}|audios?|wavs?|mp3s?|flacs?|oggs?|sounds?|clips|data|music|songs|tracks
    |recordings)(?:[ _-]?(?:[0-9]+|files))?""",
    re.VERBOSE,
)
_KIND_AT_END = re.compile(rf"[._ -](?:{_KINDS}|key)$", re.VERBOSE | re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")


class PathIds:
    """The ids that paths give: the path below the imported folder, without the ending."""

    def __init__(self, folders: Folders) -> None:
        self._folders = folders
        self._below: dict[str, tuple[str, str]] = {}

    def of(self, directory: str, file_name: str, prefix: str = "") -> str:
        own, folders = self._start(directory)
        return (prefix or own) + folders + stem_of(file_name)

    def prefix(self, directory: str) -> str:
        return self._start(directory)[0]

    def _start(self, directory: str) -> tuple[str, str]:
        if directory not in self._below:
            root = self._folders.root(directory)
            folders = tidy_id(f"{root.below(directory)}/".lstrip("/")) if root else ""
            self._below[directory] = (root and root.prefix) or "", folders
        return self._below[directory]


def declared_name(options: Mapping[str, Any], row: str | None) -> str | None:
    """The id that a file's options give its piece, or that of one of its rows."""
    if row is None:
        return options.get("name")
    template = options.get("piece", "")
    by_template = fill(template, {ROW: row}) if f"{{{ROW}" in template else None
    return options.get("pieces", {}).get(row) or by_template or row


def tidy_id(text: str) -> str:
    """An id is one line, with composed accents."""
    if text.isascii() and text.isprintable():
        return text
    return _CONTROL.sub(" ", unicodedata.normalize("NFC", text))


def split_ending(file_name: str) -> tuple[str, str]:
    """``("take5", ".wav")`` from ``take5.WAV``."""
    stem, dot, ending = file_name.rpartition(".")
    return (stem, dot + ending.lower()) if stem else (file_name, "")


def without_audio_ending(name: str) -> str:
    stem, ending = split_ending(name)
    return stem if ending in AUDIO_ENDINGS else name


def stem_of(file_name: str) -> str:
    """What a file shares with the others of its piece: ``take5`` of ``take5.wav.txt`` too."""
    stem = split_ending(file_name)[0]
    return tidy_id(without_audio_ending(stem.removesuffix(".jams")))


def without_kind(name: str) -> str:
    """``take5`` from ``take5.beats`` or ``take5_chords``."""
    return _KIND_AT_END.sub("", name) or name


def place_of(name: str) -> str:
    """The file's name, then its folders outwards, less those that only say what kind it is.

    ``audio/jazz/take5`` and ``annotations/jazz/take5`` are both ``take5/jazz/``.
    """
    *folders, stem = fold(name).split("/")
    return "".join(f"{part}/" for part in [stem, *reversed(folders)] if _counts(part, stem))


def key_of(name: str) -> str:
    """The first name in the place of ``name``. Only files with one key can join by name."""
    return fold(name.rpartition("/")[2])


def name_in_cell(cell: str) -> str:
    """The id that the audio which a table's cell names would have."""
    return without_audio_ending(tidy_id(cell).replace("\\", "/"))


def preference(file_name: str) -> tuple[int, str]:
    """Sorts audio files of one name, the preferred first."""
    ending = split_ending(file_name)[1]
    return AUDIO_ENDINGS.index(ending) if ending in AUDIO_ENDINGS else len(AUDIO_ENDINGS), file_name


def is_role(name: str) -> bool:
    """Whether a name, such as ``annotations`` or ``wav``, only says what kind of file it holds."""
    return bool(_ROLE.fullmatch(name.lower()))


def is_track_number(place: str) -> bool:
    """Whether the file's name is one that any album may have."""
    return 0 < len(running_number(place.partition("/")[0])) < LONG_NUMBER


def _counts(part: str, stem: str) -> bool:
    return part is stem or (part not in ("", ".", "..") and not _ROLE.fullmatch(part))
