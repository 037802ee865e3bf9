"""The file formats: ours in the order in which they are tried, and those of plug-ins."""

from __future__ import annotations

from musicdb.formats import jams, record, value
from musicdb.formats.annotation_files import ann
from musicdb.formats.document import Format
from musicdb.formats.label_tracks import events, track_writing, tracks
from musicdb.formats.plugins import adopted
from musicdb.formats.tables import table
from musicdb.formats.tools import (
    cue,
    elan,
    itunes,
    label_studio,
    lead_sheets,
    m3u,
    pieces_json,
    praat,
    raven,
    rekordbox,
    rttm,
    sv_export,
    svl,
)
from musicdb.interface.registry import Registry

_TOOLS = (praat, elan, rttm, cue, m3u, label_studio, raven, itunes, rekordbox, sv_export)
# A session is packed, and so must be known before any format asks for the file's text.
_ORDER = (svl, jams, *_TOOLS, ann, pieces_json, record, value, events, tracks, table, lead_sheets)
_OWN: list[Format] = [*(module.FORMAT for module in _ORDER), *track_writing.FORMATS]

FORMATS = Registry("musicdb.formats", {kind.name: kind for kind in _OWN}, adopted)
_OWN_ENDINGS = {ending for kind in _OWN for ending in kind.endings} - {".txt"}


def is_claimed(ending: str) -> bool:
    """Whether an ending promises some format, so that such a file is never skipped in silence."""
    return ending in _OWN_ENDINGS or any(ending in k.endings for k in FORMATS.plugins.values())


def role_of(format_name: str) -> str:
    """That of a plug-in which is no longer installed is taken to be timed labels."""
    if format_name == "audio":
        return format_name
    return kind.role if (kind := FORMATS.get(format_name)) else "timed"
