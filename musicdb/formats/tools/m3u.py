"""M3U playlists, plain or extended."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

from musicdb.annotations.fold import loose
from musicdb.formats.document import Document, Format, NoLabels, Record
from musicdb.formats.spreadsheets.columns import names_audio
from musicdb.formats.tags import read_tags
from musicdb.formats.tools.library import Library, enlist
from musicdb.formats.tools.media import is_remote, name_of, path_of

ENDINGS = (".m3u", ".m3u8")
_INFO = re.compile(r'\s*+(-?[0-9.]*+)(?:[^,"]|"[^"]*+")*+,?(.*)')
_TRACK_NUMBER = re.compile(r"^[0-9]{1,2}(?:\. | - )")
_LABELS = {"#EXTALB": "Album", "#EXTART": "Artist", "#EXTGENRE": "Genre"}


class _Entry(NamedTuple):
    """``shown`` is what a player shows for it, most often ``Artist - Title``."""

    line: int
    location: str
    shown: str
    tags: dict[str, str]


def recognise(document: Document) -> bool:
    return document.ending in ENDINGS or document.data.startswith(b"#EXTM3U")


def read(document: Document) -> list[Record]:
    if any(line.startswith("#EXT-X-") for line in document.lines):
        raise NoLabels("playlist of streams")
    name, entries = _entries(document)
    is_title_first = sum(map(_title_first, entries)) > 0
    if is_title_first:
        document.notes.append("read its entries as `Title - Artist`, as their paths suggest")
    library = Library(document)
    for entry in entries:
        tags = entry.tags | _heading(document, entry, is_title_first)
        for label in _tagged(document, entry.location) if tags else ():
            tags.pop(label, None)
        enlist(library.add(entry.location, tags, entry.line), name)
    return library.records("playlist")


def _entries(document: Document) -> tuple[str, list[_Entry]]:
    """The playlist's name and entries. Tags above the first ``#EXTINF`` hold until changed."""
    name, entries, others = document.path.stem, [], 0
    lasting: dict[str, str] = {}
    tags, shown = dict[str, str](), ""
    for number, line in enumerate(map(str.strip, document.lines), 1):
        directive, _, rest = line.partition(":")
        directive = directive.upper()
        if directive == "#EXTINF" and (info := _INFO.match(rest)):
            tags, shown = {"Length": info[1]}, info[2].strip()
            for dash in (" – ", " — "):
                shown = shown if " - " in shown else shown.replace(dash, " - ", 1)
        elif directive == "#PLAYLIST":
            name = rest.strip() or name
        elif directive in _LABELS:
            (tags or lasting)[_LABELS[directive]] = rest
        elif line and not line.startswith("#"):
            location = line.strip('"')
            if names_audio(location) or is_remote(location):
                entries.append(_Entry(number, location, shown, lasting | tags))
            else:
                others += 1
            tags, shown = {}, ""
    if others and not entries:
        raise NoLabels("playlist with no audio files")
    if others:
        document.notes.append(f"left out {others:,} line(s) that name no audio file")
    return name, entries


def _heading(document: Document, entry: _Entry, is_title_first: bool) -> dict[str, str]:
    """Artist and title. Players show the file's name where they know neither."""
    shown = _TRACK_NUMBER.sub("", entry.shown)
    if names_audio(shown):
        return {}
    if " - " in shown:
        halves = shown.rsplit(" - ", 1)[::-1] if is_title_first else shown.split(" - ", 1)
        return dict(zip(("Artist", "Title"), halves, strict=True))
    is_name = f"/{name_of(document, path_of(entry.location))}".endswith(f"/{entry.shown}")
    return {"Title": shown} if shown and not is_name else {}


def _tagged(document: Document, location: str) -> set[str]:
    """The labels of the audio's own tags, which a player's caption must not replace."""
    path = document.path.parent / path_of(location)
    if is_remote(location) or not os.path.isfile(path):
        return set()
    return {field.label for field in read_tags(path, 0)} - {"Length"}


def _title_first(entry: _Entry) -> int:
    """1 if the path speaks for iTunes' order, -1 if for the usual one.

    An artist names a folder, and a title ends the file's name.
    """
    first, dash, last = entry.shown.partition(" - ")
    *folders, file = path_of(entry.location).split("/")
    halves, stem = (loose(first), loose(last)), loose(file.rpartition(".")[0])
    if not (dash and all(halves)):
        return 0
    in_folders = [half in map(loose, folders) for half in halves]
    in_name = [half in stem for half in halves]
    return (in_name[0] - in_name[1]) or (in_folders[1] - in_folders[0])


FORMAT = Format(
    "m3u", "playlist", "table", recognise, read, ("encoding", "apart", "join"), endings=ENDINGS
)
