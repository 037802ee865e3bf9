"""The formats that can be imported, in the order in which they are tried."""

from __future__ import annotations

from musicdb.formats import ann
from musicdb.formats.document import Document, Format

FORMATS = {kind.name: kind for kind in (ann.FORMAT,)}


def detect(document: Document) -> Format | None:
    """The format of a file, by its content."""
    found = next((kind for kind in FORMATS.values() if kind.recognise(document)), None)
    return found or (ann.FORMAT if document.ending == ".ann" else None)


def role_of(format_name: str) -> str:
    return FORMATS[format_name].role if format_name in FORMATS else format_name
