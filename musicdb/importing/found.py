"""Look at a file: is it known, has it changed, and what format is it?"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from musicdb import limits
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format
from musicdb.formats.registry import ENDINGS, FORMATS, detect
from musicdb.formats.text import may_be_text
from musicdb.store.database import Store
from musicdb.store.sources import Source, save_source, source_at, stamp_of

_NEVER_OURS = set(
    """.md .rst .html .htm .pdf .tex .bib .py .m .r .sh .js .ipynb .toml .yaml .yml .ini .cfg .log
    .lrc .srt .cue .m3u .m3u8 .pls .nfo .md5 .sfv .svg .rtf .bak .orig .tmp""".split()
)
_AUDIO_START = re.compile(
    rb"RIFF....WAVE|FORM....AIF|fLaC|OggS.{24}(.vorbis|Opus)|ID3[\2-\4]|\.snd\0", re.DOTALL
)


@dataclass(slots=True)
class Found:
    """A file that is not audio. It has no ``document`` if it need not be read again."""

    path: Path
    format: Format
    source: Source | None
    stamp: int
    document: Document | None


def look(store: Store, path: Path, chosen: Mapping[str, Any]) -> Found | None:
    """None if the file is in no format that we read. ``chosen`` are the user's options."""
    source, stamp = source_at(store, path), stamp_now(path)
    if source.format == "audio" if source else not is_worth_reading(path):
        return None
    before = FORMATS.get(source.format) if source else None
    options = {**(source.options if source else {}), **chosen}
    if source and before and _relevant(options, before) == _relevant(source.options, before):
        if source.stamp == stamp:
            return Found(path, before, source, stamp, None)
        document = Document(path, options)
        if source.stamp is not None and source.digest == document.digest:
            save_source(store, source, path, stamp=stamp)
            return Found(path, before, source, stamp, None)
    else:
        document = Document(path, options)
    kind = detect(document)
    if before and (kind is None or "annotation" in {kind.role, before.role}):
        kind = before
    if kind is None:
        return None
    document.options = _relevant(options, kind)
    return Found(path, kind, source, stamp, document)


def save_found(store: Store, found: Found, document: Document) -> int:
    return save_source(
        store,
        found.source,
        found.path,
        format=found.format.name,
        stamp=None if document.problems else found.stamp,
        digest=document.digest,
        options=document.options,
    )


def stamp_now(path: Path) -> int:
    try:
        return stamp_of(path.stat())
    except OSError as error:
        raise FormatError(error.strerror or "it cannot be read") from None


def is_audio(path: Path) -> bool:
    """Whether a file under some other ending starts as audio does."""
    return bool(_AUDIO_START.match(_start(path)))


def is_worth_reading(path: Path) -> bool:
    ending = path.suffix.lower()
    if ending in ENDINGS or ending == ".txt" or path.name.lower().endswith(".jams.gz"):
        return True
    if ending in _NEVER_OURS or path.stat().st_size > limits.PIECE_FILE_BYTES:
        return False
    return may_be_text(_start(path))


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(2000)


def _relevant(options: Mapping[str, Any], kind: Format) -> dict[str, Any]:
    return {name: options[name] for name in kind.options if name in options}
