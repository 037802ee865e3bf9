"""A split as text: how it was made, and then a line for each piece, sorted by id.

    # musicdb parts: ["train", "test"]
    # musicdb query: "has Genre"
    jazz/take5	train
    rock/owls	test

Tabs separate an id from its part in each repeat.
"""

from __future__ import annotations

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, get_args, get_origin

from musicdb.errors import FormatError
from musicdb.formats.text import printable_json

Places = frozenset[tuple[int, str]]
"""The repeats, from 0, and the parts that a piece is in."""

_SETTING = re.compile(r"# musicdb (\w+):(.*)")
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("name", "query"), str),
    **dict.fromkeys(("parts", "files", "stratify", "group", "warnings"), list[str]),
    **dict.fromkeys(("lost", "max_per"), dict[str, int]),
    **dict.fromkeys(("seed", "level", "size"), int),
}
_OF_A_DRAW = ("query", "stratify", "group", "seed")


@dataclass(slots=True)
class SplitFile:
    """``lost`` counts, by part, the pieces that it had when it was made and lists no longer."""

    name: str
    recipe: dict[str, Any]
    members: dict[str, Places]
    parts: list[str] = field(default_factory=list, compare=False)
    lost: dict[str, int] = field(default_factory=dict, compare=False)


def render(split: SplitFile, stem: str) -> str:
    """The file states the split's name only if that is not its ``stem``."""
    settings: dict[str, object] = {"name": split.name} if split.name != stem else {}
    settings |= {"parts": split.parts, **split.recipe}
    settings |= {"lost": split.lost} if split.lost else {}
    lines = [f"# musicdb {key}: {printable_json(value)}" for key, value in settings.items()]
    for piece, places in sorted(split.members.items()):
        repeats: list[list[str]] = [[] for _ in range(max(places)[0] + 1)]
        for repeat, part in sorted(places):
            repeats[repeat].append(_cell(part))
        lines += ["\t".join([_cell(piece), *row]) for row in zip_longest(*repeats, fillvalue="")]
    return "".join(f"{line}\n" for line in lines)


def read(lines: Iterable[str], stem: str, file_name: str) -> SplitFile:
    """A file that does not say how it was made counts as a published list."""
    settings: dict[str, Any] = {}
    members: dict[str, set[tuple[int, str]]] = defaultdict(set)
    used: dict[str, None] = {}
    for number, line in enumerate(lines, 1):
        if setting := _SETTING.match(line):
            settings[setting[1]] = _setting(setting[1], setting[2], number)
        elif line.strip() and not line.startswith("#"):
            piece, *parts = (_text(cell.strip(), number) for cell in line.split("\t"))
            if not (piece and any(parts)):
                raise FormatError("expected an id, a tab and the name of a part", number)
            members[unicodedata.normalize("NFC", piece)].update(
                (repeat, part) for repeat, part in enumerate(parts) if part
            )
            used.update(dict.fromkeys(filter(None, parts)))
    name, lost = settings.pop("name", stem), settings.pop("lost", {})
    order = [*dict.fromkeys([*settings.pop("parts", ()), *used])]
    if "files" not in settings and not all(key in settings for key in _OF_A_DRAW):
        settings["files"] = [file_name]
    return SplitFile(name, settings, {k: frozenset(v) for k, v in members.items()}, order, lost)


def merged(base: SplitFile, ours: SplitFile, theirs: SplitFile) -> SplitFile | None:
    """Both sides' changes, piece by piece. None if they cannot both hold."""
    if ours.recipe != theirs.recipe:
        return None
    members = {}
    for piece in {*ours.members, *theirs.members}:
        old, own, new = (side.members.get(piece) for side in (base, ours, theirs))
        if old != own != new != old:
            return None
        if places := new if own == old else own:
            members[piece] = places
    parts = [*dict.fromkeys([*theirs.parts, *ours.parts])]
    return SplitFile(theirs.name, theirs.recipe, members, parts, ours.lost | theirs.lost)


def _cell(text: str) -> str:
    is_plain = text.isprintable() and text == text.strip() and text[:1] not in '#"<=>|'
    return text if is_plain else printable_json(text)


def _text(cell: str, line: int) -> str:
    return str(_json(cell, line)) if cell.startswith('"') else cell


def _setting(key: str, text: str, line: int) -> object:
    value, kind = _json(text, line), _TYPES.get(key)
    if kind is None or (value is None and key == "level"):
        return value
    if isinstance(value, get_origin(kind) or kind):
        items: Sequence[object] = [*value.values()] if isinstance(value, dict) else value
        if not get_args(kind) or all(isinstance(item, get_args(kind)[-1]) for item in items):
            return value
    raise FormatError(
        f"{key} must be of the type {kind if get_args(kind) else kind.__name__}", line
    )


def _json(text: str, line: int) -> Any:
    try:
        value = json.loads(text)
        json.dumps(value, ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, RecursionError):
        raise FormatError(f"{text.strip()[:80]} is not JSON", line) from None
    return value
