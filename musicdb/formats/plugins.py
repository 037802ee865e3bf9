"""Check what a plug-in's format gives, so that its faults are those of one file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from musicdb.annotations.field import Field
from musicdb.errors import FormatError, MusicdbError
from musicdb.formats.document import Document, Format, Record, Written
from musicdb.formats.fields import make_field
from musicdb.interface.registry import cause_of, of_type, warn


def adopted(name: str, given: object) -> Format:
    """The format under its entry point's name. By default its endings tell its files."""
    kind = of_type(Format)(name, given)
    if isinstance(kind.endings, str) or not all(e.startswith(".") for e in kind.endings):
        raise ValueError('its endings are a list, such as [".taps"]')
    if kind.role not in ("timed", "table") or (kind.write and not kind.endings):
        raise ValueError('its role is "timed" or "table", and to be written it needs an ending')
    endings = tuple(ending.lower() for ending in kind.endings)

    def recognise(document: Document) -> bool:
        if not kind.read or (endings and document.ending not in endings):
            return False
        try:
            return bool(kind.recognise(document) if kind.recognise else endings)
        except FormatError:
            return False
        except Exception as error:  # noqa: BLE001
            warn(f"the plug-in {name!r} failed to look at a file", error)
            return False

    def read(document: Document) -> list[Record]:
        with _blaming(name):
            return [_checked(record, document) for record in kind.records(document)]

    def write(pieces: Sequence[Written], document: Document) -> str | bytes:
        with _blaming(name):
            content = kind.write and kind.write(pieces, document)
            if not isinstance(content, str | bytes):
                raise TypeError("write() returns a text or bytes")
            return content

    one_file = f"pieces{endings[0]}" if kind.write and kind.role == "table" else None
    return replace(
        kind,
        name=name,
        recognise=recognise,
        read=kind.read and read,
        write=kind.write and write,
        options=(*kind.options, "encoding", *(("apart", "join") if kind.role == "table" else ())),
        endings=endings,
        one_file=kind.one_file or one_file,
    )


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except (MusicdbError, MemoryError):
        raise
    except Exception as error:
        raise FormatError(f"the plug-in {name!r} failed: {cause_of(error)}") from error


def _checked(record: Record, document: Document) -> Record:
    """A field that cannot be stored is a fault of its line, as in our own formats."""
    if not isinstance(record, Record):
        raise TypeError(f"read() gives Records, and not {type(record).__name__}")
    name, audio = (None if text is None else str(text) for text in (record.name, record.audio))
    fields = []
    for field in record.fields:
        try:
            fields.append(_as_storable(field))
        except FormatError as error:
            document.fault(f"{field.label}: {error}", field.line)
    return Record(fields, name, audio)


def _as_storable(field: Field) -> Field:
    return make_field(
        field.label,
        str(field.value),
        field.span and (float(field.span[0]), float(field.span[1])),
        comment=field.comment,
        annotator=field.annotator,
        confidence=field.confidence,
        line=field.line,
    )
