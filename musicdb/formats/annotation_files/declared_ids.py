"""The comment lines in which an annotation file says whose it is.

    # musicdb id: t1
    # musicdb with: {"file": "songs.csv", "row": "t1", "digest": "…", "title": "Moss"}
    # musicdb hides: Genre= rock

With them a new database gives the piece its id, its other files and rows, and its edits.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from musicdb.annotations.field import Field
from musicdb.annotations.syntax import parse_field, render_field
from musicdb.errors import FormatError
from musicdb.formats.document import Document

START = "# musicdb "
LINE = re.compile(r"\s*# musicdb (id|with|without|hides): ?(.*)")
_BASE64 = re.compile(r"(?:[A-Za-z0-9+/]{4})*")
_FLAGS = ("joined", "gone")


class Tie(NamedTuple):
    """Another file of the piece, as a path from the annotation file's folder, or a ``row`` of one.

    ``digest`` is of the sound, the file or the row's values. Audio also has its ``outline``.
    ``joined`` says that a user put it there. A row has hashes of its ``values``, with spaces
    between them, and is ``gone`` if it was seen to leave its table.
    """

    file: str
    row: str = ""
    digest: str = ""
    artist: str = ""
    title: str = ""
    outline: str = ""
    joined: bool = False
    values: str = ""
    gone: bool = False

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value}


class DeclaredIds(NamedTuple):
    """The piece's ``id``, less any ``--prefix``; its ties; and what a user has set ``apart``."""

    id: str | None = None
    ties: tuple[Tie, ...] = ()
    apart: tuple[Tie, ...] = ()

    def dumps(self) -> str | None:
        return json.dumps(self) if self.id or self.ties else None

    @classmethod
    def loads(cls, text: str | None) -> DeclaredIds:
        name, *lists = json.loads(text or "[null]")
        return cls(name, *(tuple(Tie(*tie) for tie in ties) for ties in lists))


def has_declared_ids(document: Document) -> bool:
    return START in document.decoded.text and any(map(LINE.match, document.lines))


def read(document: Document) -> tuple[DeclaredIds, list[Field]]:
    """What the file states, and the fields of other files that it hides."""
    name, hidden = None, []
    ties: dict[str, list[Tie]] = {"with": [], "without": []}
    for number, text in enumerate(document.lines if has_declared_ids(document) else (), 1):
        if not (line := LINE.match(text)):
            continue
        try:
            if line[1] == "hides":
                hidden.append(parse_field(line[2]))
            elif line[1] in ties:
                ties[line[1]].append(_tie(line[2]))
            else:
                name = _id(line[2].strip())
        except FormatError as error:
            document.fault_at(number, error)
    return DeclaredIds(name, tuple(ties["with"]), tuple(ties["without"])), hidden


def render(stated: DeclaredIds, hidden: Iterable[Field]) -> list[str]:
    """The lines. Ids and ties are in ASCII, which every encoding has and no editor alters."""
    name = stated.id or ""
    is_plain = name.isascii() and name.isprintable() and name == name.strip() and name[:1] != '"'
    return [
        *([f"{START}id: {name if is_plain else json.dumps(name)}"] if name else []),
        *(f"{START}with: {json.dumps(tie.to_json())}" for tie in stated.ties),
        *(f"{START}without: {json.dumps(tie.to_json())}" for tie in stated.apart),
        *(f"{START}hides: {render_field(field)}" for field in hidden),
    ]


def _id(text: str) -> str:
    name = _json(text) if text.startswith('"') else text
    if not (isinstance(name, str) and name and _is_text(name)):
        raise FormatError("expected an id, plain or as a JSON string")
    return name


def _tie(text: str) -> Tie:
    """Keys that a later musicdb may add are passed over."""
    given = _json(text)
    if isinstance(given, dict) and "file" in given:
        tie = Tie(**{key: given[key] for key in Tie._fields if key in given})
        texts = [part for key, part in tie._asdict().items() if key not in _FLAGS]
        is_text = all(isinstance(part, str) and _is_text(part) for part in texts)
        if is_text and _BASE64.fullmatch(tie.outline):
            return tie._replace(joined=bool(tie.joined), gone=bool(tie.gone))
    raise FormatError('expected a JSON object of texts, such as {"file": "take5.wav"}')


def _json(text: str) -> object:
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    return None


def _is_text(text: str) -> bool:
    return not any(c == "\0" or "\ud800" <= c <= "\udfff" for c in text)
