"""The formats that can be imported, in the order in which they are tried."""

from __future__ import annotations

from musicdb.formats import ann, events, jams, pieces_json, record, table, tracks, value
from musicdb.formats.document import Format
from musicdb.formats.tools import (
    cue,
    elan,
    itunes,
    label_studio,
    lead_sheets,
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
_ORDER = (svl, jams, *_TOOLS, ann, pieces_json, record, value, events, tracks, table, lead_sheets)
FORMATS: dict[str, Format] = {module.FORMAT.name: module.FORMAT for module in _ORDER}

ENDINGS = {".ann", ".jams", ".jamz", ".json", *table.ENDINGS, *tracks.ENDINGS}
"""Endings that promise one of our formats: such a file is never skipped in silence."""
ENDINGS.update(ending for tool in (svl, *_TOOLS) for ending in tool.ENDINGS)


def role_of(format_name: str) -> str:
    return FORMATS[format_name].role if format_name in FORMATS else format_name
