"""The audio that another tool's file names, as a path or a URL. No URL is ever fetched."""

from __future__ import annotations

import os
import re
from urllib.parse import unquote

from musicdb.annotations.field import Field
from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.formats.document import Document, Record
from musicdb.formats.fields import one_line
from musicdb.formats.text import clean

_FILE_URL = re.compile(r"file:(?://(?:localhost(?=/))?)?(?:/(?=[a-z]:))?", re.IGNORECASE)
_URL = re.compile(r"[a-z][a-z0-9+.-]{1,20}://[^/]*/?", re.IGNORECASE)
_OUTSIDE = re.compile(r"^(?:[A-Za-z]:/|\.{0,2}/)+")
_UNPRINTABLE = re.compile("[\x00-\x1f\ud800-\udfff]")


def is_remote(location: str) -> bool:
    return bool(_URL.match(location)) and not _FILE_URL.match(location)


def path_of(location: str) -> str:
    """A path with forward slashes. Of a remote URL, what follows the host."""
    path = location.strip()
    if local := _FILE_URL.match(path):
        path = unquote(path[local.end() :])
    elif remote := _URL.match(path):
        path = unquote(path[remote.end() :].partition("?")[0])
    return clean(_UNPRINTABLE.sub(" ", path)).replace("\\", "/")


def name_of(document: Document, path: str) -> str:
    """The name of the piece whose audio is at ``path``."""
    return one_line(_OUTSIDE.sub("", document.name_of_audio(path)))


def of_one_piece(document: Document, fields: list[Field], path: str) -> Record:
    """The record of a file about one recording, which it says is at ``path``.

    Files get renamed together, and the path inside stays as it was. So audio of the file's own name
    beside it comes first.
    """
    own, named = document.path.stem, document.name_of_audio(path).rpartition("/")[2]
    if not named or named == own:
        return Record(fields)
    if not _lies_beside(document, own):
        return Record(fields, audio=path)
    if _lies_beside(document, named):
        document.notes.append(f"it names the audio {named!r}, but joins that of its own name")
    return Record(fields)


def _lies_beside(document: Document, stem: str) -> bool:
    start = os.path.join(document.path.parent, stem)
    return any(os.path.isfile(start + ending) for ending in AUDIO_ENDINGS)
