"""Look at a file: is it known, has it changed, and what format is it?"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format
from musicdb.formats.registry import FORMATS, detect
from musicdb.store.database import Store
from musicdb.store.sources import Source, save_source, source_at, stamp_of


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
    if before and (kind is None or kind.role != before.role):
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


def _relevant(options: Mapping[str, Any], kind: Format) -> dict[str, Any]:
    return {name: options[name] for name in kind.options if name in options}
