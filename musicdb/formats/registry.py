"""The formats that can be imported, in the order in which they are tried."""

from __future__ import annotations

from contextlib import suppress

from musicdb.errors import FormatError
from musicdb.formats import ann, events, jams, pieces_json, record, table, tracks, value, xlsx
from musicdb.formats.document import Document, Format
from musicdb.formats.sheets import check_cells
from musicdb.formats.tools import (
    cue,
    elan,
    itunes,
    label_studio,
    m3u,
    praat,
    raven,
    rekordbox,
    rttm,
    sv_export,
    svl,
)

_TOOLS = (
    praat,
    elan,
    rttm,
    cue,
    m3u,
    label_studio,
    raven,
    itunes,
    rekordbox,
    sv_export,
)
# A session is packed, and so must be known before any format asks for the file's text.
_ORDER = (svl, jams, *_TOOLS, ann, pieces_json, record, value, events, tracks, table)
FORMATS: dict[str, Format] = {module.FORMAT.name: module.FORMAT for module in _ORDER}

_BY_ENDING = {".ann": ann.FORMAT}
ENDINGS = {*_BY_ENDING, ".jams", ".jamz", ".json", *table.ENDINGS, *tracks.ENDINGS}
"""Endings that promise one of our formats: such a file is never skipped in silence."""
ENDINGS.update(ending for tool in (svl, *_TOOLS) for ending in tool.ENDINGS)


def detect(document: Document) -> Format | None:
    """The format of a file, by its content. Raises ``FormatError`` if it is ours but unreadable."""
    check_cells(document)
    if document.ending in xlsx.ENDINGS and not xlsx.is_workbook(document):
        raise FormatError("this is not a workbook, or one with a password; save it as xlsx or CSV")
    try:
        return _recognise(document)
    except FormatError:
        if document.ending in ENDINGS or xlsx.is_workbook(document):
            raise
        # Lyrics in a foreign code page are skipped; labels in one need --encoding.
        in_any_encoding = None
        with suppress(FormatError):
            options = {**document.options, "encoding": "latin-1"}
            in_any_encoding = _recognise(Document(document.path, options, document.data))
        if in_any_encoding:
            raise
        return None


def _recognise(document: Document) -> Format | None:
    if document.ending == ".ann" and ann.recognise(document):  # they come by the thousand
        return ann.FORMAT
    found = next((kind for kind in FORMATS.values() if kind.recognise(document)), None)
    return found or _BY_ENDING.get(document.ending)


def role_of(format_name: str) -> str:
    return FORMATS[format_name].role if format_name in FORMATS else format_name
