"""The tracks of a music library or a playlist, as one record for each piece."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from musicdb.annotations.field import Field
from musicdb.annotations.numbers import format_number, parse_number
from musicdb.formats.document import Document, NoLabels, Record
from musicdb.formats.fields import make_field, one_line
from musicdb.formats.tools.media import is_remote, name_of, path_of
from musicdb.formats.tools.tiers import uncut

_ZERO_IS_UNSET = ("Tempo", "Recording year", "Length", "Track number", "Disc", "Rating")


class Library:
    """Gathers tracks. One that is listed again is the same piece."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._records: dict[str, Record] = {}
        self._streams = 0

    def add(self, location: str, tags: Mapping[str, str], line: int | None = None) -> Record | None:
        """A track with no location is named by its artist and title. A stream is no piece."""
        if is_remote(location):
            self._streams += 1
            return None
        path, fields = path_of(location), list(_fields(tags, line))
        heading = " - ".join(filter(None, (tags.get("Artist"), tags.get("Title"))))
        name = name_of(self._document, path) or one_line(heading[:200].replace("/", "_"))
        if not name:
            self._document.fault("a track has neither a file nor a title", line)
            return None
        if not path and name in self._records and self._differs(name, fields):
            name = f"{name} ({one_line(tags.get('Album', '')[:100].replace('/', '_')) or 2})"
        record = self._records.setdefault(name, Record([], name, path or None))
        record.fields += [field for field in fields if field not in record.fields]
        return record

    def records(self, what: str) -> list[Record]:
        """``what`` is the kind of file, to say so if it has no track."""
        if not self._records and not self._document.problems:
            raise NoLabels(f"{what} of streams" if self._streams else f"empty {what}")
        if self._streams:
            self._document.notes.append(f"left out {self._streams:,} URL(s), which are not fetched")
        return list(self._records.values())

    def _differs(self, name: str, fields: list[Field]) -> bool:
        ours, theirs = (
            {field.value for field in side if field.label == "Album"}
            for side in (fields, self._records[name].fields)
        )
        return ours != theirs


def enlist(record: Record | None, playlist: str) -> None:
    """Say that a track is in a playlist."""
    field = uncut(make_field("Playlist", playlist))
    if record and field.value and field not in record.fields:
        record.fields.append(field)


def scaled(text: str, per_unit: float) -> str:
    number = parse_number(text)
    return "" if number is None else format_number(round(number / per_unit, 3))


def _fields(tags: Mapping[str, str], line: int | None) -> Iterator[Field]:
    for label, text in tags.items():
        number = parse_number(text, measure=True) if label in _ZERO_IS_UNSET else None
        if number is not None:
            text = format_number(number) if number > 0 else ""
        if (field := make_field(label, text, line=line)).value:
            yield field
