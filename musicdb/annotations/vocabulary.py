"""The known labels, with their kinds, parts and values. The data is in ``data/labels.toml``."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from musicdb.annotations.fold import label_key
from musicdb.errors import FormatError

DATA = Path(__file__).parent / "data"
TAXONOMIES = ("genre", "instrument")

_SETTINGS = {
    "kind": str,
    "parts": list,
    "values": list,
    "taxonomy": str,
    "pattern": str,
    "required": bool,
    "type": str,
    "time": str,
}
_CHOICES = {
    "kind": ("terms", "text", "number", "list", "path", "timed", "class", "tags"),
    "time": ("whole", "intervals", "points", "curve"),
    "taxonomy": TAXONOMIES,
    "type": ("number", "duration", "date", "key", "chord", "text"),
}


@dataclass(frozen=True, slots=True)
class Label:
    """What is known of a label. ``values`` holds the allowed terms of each part.

    ``kind`` says how a value is cut into terms, and ``type`` what a term means. Any kind but
    ``terms`` also decides how many values a piece has, and ``time`` how they lie in it.
    """

    name: str
    kind: str = "terms"
    parts: tuple[str, ...] = ()
    values: tuple[tuple[str, ...], ...] = ()
    taxonomy: str | None = None
    counts_as: str | None = None
    aliases: tuple[str, ...] = ()
    pattern: str | None = None
    required: bool = False
    type: str | None = None
    time: str | None = None

    @property
    def key(self) -> str:
        return label_key(self.name)


def read_labels(text: str, known: Mapping[str, Label] | None = None) -> list[Label]:
    """The labels of a vocabulary file. What it leaves unsaid of a known label stays as it is."""
    try:
        entries = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise FormatError(f"this is not TOML: {error}") from None
    declared = known is None
    known = known_labels() if known is None else known
    return [
        replace(known.get(label_key(name)) or Label(name), **_settings(name, entry, declared))
        for name, entry in entries.items()
    ]


def _settings(name: str, entry: Any, declared: bool) -> dict[str, Any]:
    types = _SETTINGS if declared else {**_SETTINGS, "counts_as": str, "aliases": list}
    if not isinstance(entry, dict):
        raise FormatError(f"{name} must be a table: start it with [{name}]")
    for key, value in entry.items():
        if not isinstance(value, types.get(key, ())):
            raise FormatError(
                f"{name}: {key} is unknown or of the wrong type; the keys are {', '.join(types)}"
            )
        if key in _CHOICES and value not in _CHOICES[key]:
            raise FormatError(f"{name}: {key} is one of {', '.join(_CHOICES[key])}")
    try:
        re.compile(entry.get("pattern", ""))
    except re.error as error:
        raise FormatError(f"{name}: the pattern is no regular expression: {error}") from None
    settings = {k: tuple(map(str, v)) if isinstance(v, list) else v for k, v in entry.items()}
    if entry.get("kind") == "tags":
        settings["kind"] = "list"
    if values := entry.get("values"):
        by_part = values if all(isinstance(part, list) for part in values) else [values]
        settings["values"] = tuple(tuple(map(str, part)) for part in by_part)
    return settings


@cache
def known_labels() -> dict[str, Label]:
    """The known labels, under the key of each name and alias."""
    labels = read_labels((DATA / "labels.toml").read_text(encoding="utf-8"), {})
    return {label_key(name): label for label in labels for name in (label.name, *label.aliases)}


@lru_cache(maxsize=4096)
def describe(label: str) -> Label:
    """The known label that ``label`` spells, or a plain label of that name."""
    return known_labels().get(label_key(label)) or Label(" ".join(label.split()))


def family(label: str) -> list[str]:
    """The keys of ``label`` and of the labels that count as it, its own first."""
    own = describe(label)
    return [own.key, *(k.key for k in known_labels().values() if k.counts_as == own.name)]


@lru_cache(maxsize=4096)
def topic(label: str) -> tuple[str, ...]:
    """The keys of the labels that answer one question: Genre and Genre2, DrumsOn and DrumsOff."""
    own = describe(label)
    pair = twins(own.key)
    return pair if pair[1:] else tuple(family(own.counts_as or own.name))


@lru_cache(maxsize=4096)
def twins(key: str) -> tuple[str, ...]:
    """The keys of DrumsOn and DrumsOff for either of them, and any other key alone."""
    stem = re.fullmatch(r"(.+)(?:on|off)", key)
    return (f"{stem[1]}on", f"{stem[1]}off") if stem else (key,)
