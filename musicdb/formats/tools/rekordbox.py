"""Rekordbox's collection as XML, and its playlists exported as text."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from musicdb import limits
from musicdb.annotations.field import MARK, Field
from musicdb.annotations.numbers import format_number, parse_number, parse_time
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.fields import make_field
from musicdb.formats.tables.markup import has_element, parse_xml
from musicdb.formats.tools.delimited import Header, named_cells
from musicdb.formats.tools.library import Library, enlist, scaled

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_SHARED = {name: name for name in "Artist Composer Album Genre Grouping Remixer Comments".split()}
_SHARED |= {"Year": "Recording year", "Label": "Record label"}
_ATTRIBUTES = _SHARED | {
    "Name": "Title",
    "AverageBpm": "Tempo",
    "Tonality": "Key",
    "TotalTime": "Length",
    "TrackNumber": "Track number",
    "DiscNumber": "Disc",
    "PlayCount": "Play count",
    "Mix": "Mix",
}
_COLUMNS = _SHARED | {
    "Track Title": "Title",
    "BPM": "Tempo",
    "Key": "Key",
    "Time": "Length",
    "Track number": "Track number",
    "DJ Play Count": "Play count",
    "Mix Name": "Mix",
    "Album Artist": "Album artist",
    "My Tag": "My Tag",
    "Color": "Color",
}
_UNUSED = {"#", "Artwork", "Rating", "Location", "File Name", "File Type", "Date Added", "Bitrate"}
_HEADER = Header(("Track Title", "#", "Artist"), (*_COLUMNS, *_UNUSED), is_quoted=False)
_MARKS = {"1": "Fade in", "2": "Fade out", "3": "Load", "4": "Loop"}
_PADS = {str(number): letter for number, letter in enumerate("ABCDEFGHIJKLMNOPQRST")}
_PER_STAR = 51


class _Stretch(NamedTuple):
    """Even beats. The first is at ``start``, and is beat ``position`` of its bar, from 0."""

    start: float
    period: float
    beats: int
    position: int
    per_bar: int


def recognise(document: Document) -> bool:
    return has_element(document, "DJ_PLAYLISTS") or _HEADER.is_in(document)


def read(document: Document) -> list[Record]:
    library = Library(document)
    if document.start == "<":
        _read_xml(document, library)
        return library.records("library")
    for number, row in named_cells(document, *_HEADER.split(document)):
        tags = {_COLUMNS.get(name, name): cell for name, cell in row.items() if name not in _UNUSED}
        tags["Rating"] = str(sum(map(row.get("Rating", "").count, "*★")))
        record = library.add(row.get("Location") or row.get("File Name", ""), tags, number)
        enlist(record, document.path.stem)
    return library.records("playlist")


def _read_xml(document: Document, library: Library) -> None:
    root = parse_xml("\n".join(document.lines))
    records: dict[str | None, Record] = {}
    grids: dict[str | None, tuple[Record, list[_Stretch]]] = {}
    for track in root.iterfind("COLLECTION/TRACK"):
        tags = {label: track.get(name, "") for name, label in _ATTRIBUTES.items()}
        tags["Rating"] = scaled(track.get("Rating", ""), _PER_STAR)
        metres = {tempo.get("Metro", "") for tempo in track.iter("TEMPO")}
        tags["Time signature"] = metres.pop() if len(metres) == 1 else ""
        if (record := library.add(track.get("Location", ""), tags)) is None:
            continue
        records[track.get("TrackID", "")] = records[track.get("Location", "")] = record
        try:
            record.fields += map(_mark, track.iter("POSITION_MARK"))
            grids[record.name] = record, list(_grid(track))
        except FormatError as error:
            document.fault(f"the cues or beat grid of {record.name!r}: {error}")
    for node in root.iterfind("PLAYLISTS//NODE"):
        for entry in node.iterfind("TRACK"):
            enlist(records.get(entry.get("Key")), node.get("Name", ""))
    if sum(part.beats for _, grid in grids.values() for part in grid) > limits.GRID_BEATS:
        document.notes.append(
            f"left out the beat grids, which have more than {limits.GRID_BEATS:,} beats"
        )
    else:
        for record, grid in grids.values():
            record.fields += [beat for stretch in grid for beat in _beats(stretch)]


def _mark(mark: Element) -> Field:
    """A hot cue with no name has its pad's letter."""
    start, pad = parse_time(mark.get("Start", "")), mark.get("Num", "")
    end = parse_time(mark.get("End", "")) if mark.get("End") else start
    label = _MARKS.get(mark.get("Type", ""), "Cue")
    return make_field(label, mark.get("Name", "").strip() or _PADS.get(pad, MARK), (start, end))


def _grid(track: Element) -> Iterator[_Stretch]:
    """Each ``TEMPO`` holds until the next, whose own first beat may come a little early or late."""
    tempos = sorted(track.iter("TEMPO"), key=lambda tempo: parse_time(tempo.get("Inizio", "")))
    starts = [parse_time(tempo.get("Inizio", "")) for tempo in tempos]
    length = parse_number(track.get("TotalTime", "")) or 0.0
    for at, (tempo, start) in enumerate(zip(tempos, starts, strict=True)):
        rate = parse_number(tempo.get("Bpm", ""), measure=True)
        if rate is None or not 1 <= rate <= 1000 or max(abs(start), abs(length)) > limits.SECONDS:
            raise FormatError(f"there is no tempo at {format_number(start)[:20]} s")
        period = 60 / rate
        end = starts[at + 1] - period / 2 if at + 1 < len(starts) else length
        per_bar = parse_number(tempo.get("Metro", "").partition("/")[0]) or 4
        position = parse_number(tempo.get("Battito", "")) or 1
        beats = max(1, math.ceil((end - start) / period))
        yield _Stretch(start, period, beats, int(position) - 1, max(1, int(per_bar)))


def _beats(stretch: _Stretch) -> Iterator[Field]:
    for beat in range(stretch.beats):
        if (time := round(stretch.start + beat * stretch.period, 3)) >= 0:
            yield Field("Beat", str((stretch.position + beat) % stretch.per_bar + 1), time, time)


FORMAT = Format(
    "rekordbox", "Rekordbox export", "table", recognise, read, ("encoding", "apart", "join")
)
