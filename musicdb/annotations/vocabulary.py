"""The known labels, with their kinds, parts and values. The data is in ``data/labels.toml``."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from musicdb.annotations.fold import label_key

DATA = Path(__file__).parent / "data"


@dataclass(frozen=True, slots=True)
class Label:
    """What is known of a label. ``values`` holds the allowed terms of each part."""

    name: str
    kind: str = "terms"
    parts: tuple[str, ...] = ()
    values: tuple[tuple[str, ...], ...] = ()
    taxonomy: str | None = None
    counts_as: str | None = None
    aliases: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return label_key(self.name)

    @classmethod
    def from_entry(cls, name: str, entry: dict[str, Any]) -> Label:
        """A label from its table in a vocabulary file."""
        values = entry.get("values", [])
        by_part = values if all(isinstance(part, list) for part in values) else [values]
        return cls(
            name,
            entry.get("kind", "terms"),
            tuple(entry.get("parts", ())),
            tuple(tuple(str(value) for value in part) for part in by_part),
            entry.get("taxonomy"),
            entry.get("counts_as"),
            tuple(entry.get("aliases", ())),
        )


@cache
def known_labels() -> dict[str, Label]:
    """The known labels, under the key of each name and alias."""
    entries = tomllib.loads((DATA / "labels.toml").read_text(encoding="utf-8"))
    labels = [Label.from_entry(name, entry) for name, entry in entries.items()]
    return {label_key(name): label for label in labels for name in (label.name, *label.aliases)}


@lru_cache(maxsize=4096)
def describe(label: str) -> Label:
    """The known label that ``label`` spells, or a plain label of that name."""
    return known_labels().get(label_key(label)) or Label(" ".join(label.split()))


def family(label: str) -> list[str]:
    """The keys of ``label`` and of the labels that count as it, its own first."""
    own = describe(label)
    return [own.key, *(k.key for k in known_labels().values() if k.counts_as == own.name)]
