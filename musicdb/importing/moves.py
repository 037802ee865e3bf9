"""Find known files at new places, so that their pieces keep their ids, edits and splits."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.importing.found import is_worth_reading
from musicdb.importing.names import place_of, split_ending
from musicdb.importing.report import ImportReport
from musicdb.importing.sounds import sampled_digest
from musicdb.importing.walk import Group
from musicdb.store.database import Store
from musicdb.store.folders import Folder
from musicdb.store.sources import (
    Source,
    pieces_of,
    save_source,
    select_sources,
    source_at,
    sources_of,
)

_SAMPLE = 40


class Moves:
    """Only a file that is gone from its old place can have moved; a copy is a new file."""

    def __init__(self, store: Store, report: ImportReport, id_of: Callable[[Path], str]) -> None:
        self._store, self._report, self._id_of = store, report, id_of
        self._last = store.one("SELECT coalesce(max(id), 0) FROM sources")

    def relink_root(self, directory: Path) -> Folder | None:
        """The imported folder that ``directory`` is, under a new name."""
        for folder in self._store.folders.absent_roots():
            where = "WHERE s.folder_id = ? ORDER BY s.digest LIMIT ?"
            sample = select_sources(self._store, where, folder.id, _SAMPLE)
            there = [
                (s, new) for s in sample if (new := directory / folder.below(s.path)).is_file()
            ]
            same = {s.id for s, new in there if _digest(new, s.format) == s.digest}
            sounds = [source for source, _ in there if source.format == "audio"]
            telling = sounds or [source for source, _ in there]
            if (
                len(there) * 2 >= len(sample)
                and sum(s.id in same for s in telling) * 2 >= len(telling) > 0
            ):
                sql = "SELECT count(*) FROM sources WHERE folder_id = ?"
                self._report.relinked += self._store.one(sql, [folder.id])
                return self._store.folders.move(folder, directory)
        return None

    def relink(self, groups: Sequence[Group]) -> None:
        """Relink the files of one folder: by content, then those that were changed as well."""
        if not self._last:
            return
        new = [
            (g, p) for g in groups for p in (*g.audio, *g.others) if not source_at(self._store, p)
        ]
        if not new or not self._missing:
            return
        origins: Counter[Path] = Counter()
        for group, path in new:
            if source_at(self._store, path) is None and (source := self._same(group, path)):
                origins[source.path.parent] += 1
                self._move_with_siblings(source, path, group)
        for origin, _ in origins.most_common(1):
            for group, path in new:
                source = (
                    None
                    if source_at(self._store, path)
                    else source_at(self._store, origin / path.name)
                )
                if source and self._is_missing(source) and not self._has_other_audio(source, group):
                    self._move(source, path)

    @cached_property
    def _missing(self) -> dict[str | None, dict[str, list[Source]]]:
        """The files that are gone, by digest and name."""
        missing: dict[str | None, dict[str, list[Source]]] = {}
        for low in range(0, self._last, 5000):
            for source in select_sources(
                self._store, "WHERE s.id > ? AND s.id <= ?", low, low + 5000
            ):
                if not os.path.exists(source.path):
                    missing.setdefault(source.digest, defaultdict(list))[source.path.name].append(
                        source
                    )
        return missing

    def _is_missing(self, source: Source) -> bool:
        return source in self._missing.get(source.digest, {}).get(source.path.name, ())

    def _same(self, group: Group, path: Path) -> Source | None:
        """The one missing file with this content; of several, the one whose path ends alike."""
        is_audio = path in group.audio
        by_name = self._missing.get(_digest(path, "audio" if is_audio else ""), {})
        found = list(by_name.get(path.name, ()))
        if not found and len(by_name) == 1:
            # Short annotation files are often alike, so under a new name they must be near.
            root = self._store.folders.root(path.parent)
            found = [
                s
                for same in by_name.values()
                for s in same
                if is_audio or self._store.folders.root(s.path.parent) == root
            ]
        found = [
            source for source in found[:200] if is_audio or not self._has_other_audio(source, group)
        ]
        likeness = [_shared_ending(source.path, path) for source in found]
        best = max(likeness, default=0)
        return found[likeness.index(best)] if likeness.count(best) == 1 else None

    def _has_other_audio(self, source: Source, group: Group) -> bool:
        """Whether the file's piece has audio, and the audio at the new place is not that."""
        piece = pieces_of(self._store, source.id).get(None)
        own = (
            [s.path for s in sources_of(self._store, piece) if s.format == "audio"] if piece else []
        )
        return bool(own and group.audio) and own[0] not in group.audio

    def _move_with_siblings(self, source: Source, path: Path, group: Group) -> None:
        self._move(source, path)
        piece = pieces_of(self._store, source.id).get(None)
        for sibling in sources_of(self._store, piece) if piece and source.format == "audio" else ():
            ending = split_ending(sibling.path.name)[1]
            heirs = [
                p
                for p in group.others
                if split_ending(p.name)[1] == ending and not source_at(self._store, p)
            ]
            if (
                len(heirs) == 1
                and sibling.path.parent == source.path.parent
                and self._is_missing(sibling)
            ):
                self._move(sibling, heirs[0])

    def _move(self, source: Source, path: Path) -> None:
        self._missing[source.digest][source.path.name].remove(source)
        save_source(self._store, source, path, digest=source.digest)
        self._report.relinked += 1
        if source.format in ("audio", "ann") and (
            piece := pieces_of(self._store, source.id).get(None)
        ):
            self._store.update("pieces", piece, place=place_of(self._id_of(path)))


def _digest(path: Path, format_name: str) -> str:
    """As the store has it; nothing if the file cannot be read, or is too large to be ours."""
    try:
        if format_name == "audio":
            return sampled_digest(path)
        return Document(path).digest if format_name or is_worth_reading(path) else ""
    except (FormatError, OSError):
        return ""


def _shared_ending(first: Path, second: Path) -> int:
    pairs = zip(reversed(first.parts), reversed(second.parts), strict=False)
    return next((at for at, (a, b) in enumerate(pairs) if a != b), len(first.parts))
