"""What an import did."""

from __future__ import annotations

import shlex
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from musicdb.errors import Problem
from musicdb.formats.document import display_path
from musicdb.importing.copies import Copies

_MOST_NAMED = 1000


@dataclass(slots=True)
class Family:
    """Files of one kind, and how they were read: the ``settings`` are a layout file's.

    Of the ``pieces`` that they speak of, ``joined`` have another file too, and ``with_audio``
    have audio. ``joined_by`` are the rules that were inferred for that. ``by_layout`` is whether
    a layout has a rule for them. ``paths`` lists the files where the ``glob`` matches others too.
    """

    glob: str
    files: int
    read_as: str
    settings: dict[str, Any]
    pieces: int
    joined: int
    with_audio: int
    joined_by: list[str]
    by_layout: bool
    sample: list[str]
    paths: list[str] = field(default_factory=list)


@dataclass(slots=True)
class Restored:
    """A bundle. ``splits`` and ``runs`` have their names and numbers here, by those in the bundle.

    So has ``ids``, for pieces whose ids were taken. ``renamed`` has the new ids of the user's
    unlabelled audio, by the old. The audio that was ``unpacked`` is in ``folder``. ``models``
    has their names here by those in the bundle, and ``agreements`` the numbers of those results.
    """

    file: str
    pieces: int
    splits: dict[str, str] = field(default_factory=dict)
    runs: dict[int, int] = field(default_factory=dict)
    ids: dict[str, str] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)
    unpacked: int = 0
    folder: str | None = None
    models: dict[str, str] = field(default_factory=dict)
    agreements: list[int] = field(default_factory=list)


@dataclass(slots=True)
class ImportReport:
    """Counts of pieces, fields and files, with the faults found.

    ``joined`` counts files and rows that were given to a piece that something else had made.
    ``relinked`` counts known files found at a new place.
    ``read`` counts files by format and ``skipped`` by reason; ``skipped_files`` names the first
    thousand. ``notes`` are worth a look, but are no faults. Nothing was stored unless ``saved``.
    ``layouts`` has a sentence on each layout that was used, and ``rules`` those of their rules.
    ``predicted`` counts the pieces that were given predictions.
    ``copies`` tells of the audio of pieces from ``bundles``, those of earlier imports too.
    ``gone`` are the known files that are no longer in the imported folders. Pruning has removed
    the pieces in ``pruned``, and ``spared`` those with unwritten edits. The folders' own files
    have ``loaded`` or ``dropped`` some splits, taxonomies or the vocabulary.
    """

    added: int = 0
    updated: int = 0
    joined: int = 0
    relinked: int = 0
    fields: int = 0
    unchanged_files: int = 0
    read: Counter[str] = field(default_factory=Counter)
    skipped: Counter[str] = field(default_factory=Counter)
    skipped_files: list[str] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    saved: bool = False
    families: list[Family] = field(default_factory=list)
    layouts: list[str] = field(default_factory=list)
    rules: list[dict[str, Any]] = field(default_factory=list)
    predicted: int = 0
    bundles: list[Restored] = field(default_factory=list)
    copies: Copies | None = None
    gone: list[str] = field(default_factory=list)
    pruned: list[str] = field(default_factory=list)
    spared: list[str] = field(default_factory=list)
    loaded: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    _own_folders: list[str] = field(default_factory=list, repr=False, compare=False)
    _layout: Callable[[], str] = field(default=str, repr=False, compare=False)

    def include(self, bundle: ImportReport) -> None:
        """Add what the import of a bundle did."""
        for name in ("added", "updated", "fields", "read", "notes", "problems", "bundles"):
            setattr(self, name, getattr(self, name) + getattr(bundle, name))
        if self.copies and bundle.copies and self.bundles[1:]:
            self.copies.verified += bundle.copies.verified
            self.copies.missing += bundle.copies.missing
            self.copies.differing += bundle.copies.differing
        else:
            self.copies = bundle.copies or self.copies

    def skip(self, path: Path | str, reason: str) -> None:
        self.skipped[reason] += 1
        if len(self.skipped_files) < _MOST_NAMED:
            self.skipped_files.append(display_path(path))

    def to_layout(self) -> str:
        """The text of a layout file that, with ``guess=False``, repeats this import."""
        return self._layout()

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        counts = {name: getattr(self, name) for name in self.__slots__ if name[0] != "_"}
        nested = ("notes", "problems", "families", "bundles")
        lists = {name: [asdict(item) for item in counts[name]] for name in nested}
        return counts | lists | {"copies": self.copies and asdict(self.copies)}


def command(verb: str, *ids: str, file: str | None = None) -> str:
    """The command that settles what a note tells of, as the user would type it."""
    options = ["--file", file] if file else []
    has_dash = any(name.startswith("-") for name in ids)
    words = [verb, *options, "--", *ids] if has_dash else [verb, *ids, *options]
    return f"`musicdb {shlex.join(words)}`"
