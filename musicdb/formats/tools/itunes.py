"""The XML library of iTunes and Apple Music, and their playlists exported as text."""

from __future__ import annotations

from typing import Any

from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.tables.markup import ENTITIES, MALFORMED, has_element, undeclared
from musicdb.formats.tables.trees import as_dict, objects_in
from musicdb.formats.tools.delimited import Header, named_cells
from musicdb.formats.tools.library import Library, enlist, scaled

_LABELS = {
    "Name": "Title",
    "Year": "Recording year",
    "BPM": "Tempo",
    "Beats Per Minute": "Tempo",
    "Album Artist": "Album artist",
    "Track Number": "Track number",
    "Disc Number": "Disc",
    "Play Count": "Play count",
    "Plays": "Play count",
    "Movement Name": "Movement",
    **{name: name for name in "Artist Composer Album Genre Grouping Work Comments".split()},
}
_HEADER = Header(
    ("Location", "Name", "Artist", "Time", "Kind"), (*_LABELS, "My Rating"), is_quoted=False
)
_NO_MUSIC = ("Movie", "TV Show", "Podcast", "Audiobook")
_NO_PLAYLIST = ("Master", "Distinguished Kind", "Folder")
_PER_STAR = 20


def recognise(document: Document) -> bool:
    if has_element(document, "plist"):
        return "<key>Tracks</key><dict" in "".join(document.decoded.text[:5000].split())
    return _HEADER.is_in(document)


def read(document: Document) -> list[Record]:
    library = Library(document)
    if document.start == "<":
        _read_xml(document, library)
        return library.records("library")
    for number, row in named_cells(document, *_HEADER.split(document)):
        tags = _tags(row) | {"Length": row.get("Time", "")}
        tags["Rating"] = scaled(row.get("My Rating", ""), _PER_STAR)
        record = library.add(_from_volume(row.get("Location", "")), tags, number)
        enlist(record, document.path.stem)
    return library.records("playlist")


def _read_xml(document: Document, library: Library) -> None:
    content = _load(document)
    records, others = {}, 0
    for key, track in as_dict(content.get("Tracks")).items():
        texts = {k: str(v) for k, v in as_dict(track).items() if isinstance(v, str | int | float)}
        if any(as_dict(track).get(kind) for kind in _NO_MUSIC):
            others += 1
            continue
        tags = _tags(texts) | {"Length": scaled(texts.get("Total Time", ""), 1000)}
        if "Rating Computed" not in texts:  # then it is the album's
            tags["Rating"] = scaled(texts.get("Rating", ""), _PER_STAR)
        records[key] = library.add(texts.get("Location", ""), tags)
    if others:
        document.notes.append(f"left out {others:,} film(s), podcast(s) and audiobook(s)")
    for playlist in objects_in(content.get("Playlists")):
        if not any(map(playlist.get, _NO_PLAYLIST)):
            for item in objects_in(playlist.get("Playlist Items")):
                enlist(records.get(str(item.get("Track ID"))), str(playlist.get("Name", "")))


def _tags(track: dict[str, str]) -> dict[str, str]:
    return {label: track[name] for name, label in _LABELS.items() if name in track}


def _from_volume(location: str) -> str:
    """A Mac's text export starts a path with its disk, and an old one has colons for slashes."""
    if "/" not in location and "\\" not in location:
        location = location.replace(":", "/")
    disk, _, path = location.partition("/")
    return f"/{path}" if path.startswith("Users/") and ":" not in disk else location


def _load(document: Document) -> dict[str, Any]:
    import plistlib
    from xml.parsers.expat import ExpatError

    text = undeclared("\n".join(document.lines))
    try:
        return as_dict(plistlib.loads(text.encode(errors="replace"), fmt=plistlib.FMT_XML))
    except ExpatError as error:
        raise FormatError(MALFORMED, error.lineno) from None
    except plistlib.InvalidFileException:
        raise FormatError(ENTITIES) from None
    except (ValueError, LookupError, AttributeError, TypeError):
        cause = "a key, number or date of the library is damaged; export it again"
        raise FormatError(cause) from None


FORMAT = Format("itunes", "iTunes export", "table", recognise, read, ("encoding", "apart", "join"))
