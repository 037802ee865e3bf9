"""Find known files at new places, so that their pieces keep their ids, edits and splits.

Only a file that is gone from its old place can have moved; a copy is a new file. Audio is known
by its content. Annotation files are often alike, so they move only where their audio or their
folder speaks for it too.
"""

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
    stamp_of,
)

_SAMPLE = 40
_GONE = " (gone)"


class Moves:
    def __init__(self, store: Store, report: ImportReport, id_of: Callable[[Path], str]) -> None:
        self._store, self._report, self._id_of = store, report, id_of
        self._last = store.one("SELECT coalesce(max(id), 0) FROM sources")
        self._moved: set[int] = set()
        sample = "WHERE s.folder_id = ? ORDER BY s.digest LIMIT ?"
        self._absent = {
            root: select_sources(store, sample, root.id, _SAMPLE)
            for root in store.folders.absent_roots()
        }

    def relink_root(self, directory: Path) -> Folder | None:
        """The imported folder that ``directory`` is, under a new name."""
        for root, sample in self._absent.items():
            telling = [source for source in sample if source.format == "audio"] or sample
            same = sum(
                _digest(directory / root.below(s.path), s.format) == s.digest for s in telling
            )
            if same * 2 > len(telling):
                del self._absent[root]
                self.__dict__.pop("_gone", None)
                sql = "SELECT count(*) FROM sources WHERE folder_id = ?"
                self._report.relinked += self._store.one(sql, [root.id])
                return self._store.folders.move(root, directory)
        return None

    def relink(self, groups: Sequence[Group]) -> None:
        """Relink the files of one folder: by content, then those that were changed as well."""
        if not self._last:
            return
        origins: Counter[Path] = Counter()
        for group in groups:
            for path in (*group.audio, *group.others):
                known = source_at(self._store, path)
                is_new = known is None or (known.format == "audio" and _is_replaced(known))
                if is_new and (source := self._same(group, path)):
                    origins[source.path.parent] += 1
                    self._move_with_siblings(source, path, group)
        for origin, matched in origins.most_common(1):
            followers = [
                (source, path)
                for group in groups
                for path in (*group.audio, *group.others)
                if source_at(self._store, path) is None
                and (source := source_at(self._store, origin / path.name))
                and not source.path.exists()
                and self._fits(source, group)
            ]
            for source, path in followers if matched >= len(followers) else ():
                self._move(source, path)

    @cached_property
    def _gone(self) -> dict[str | None, dict[str, list[Source]]]:
        """By digest and name, the files that are missing, or whose place other audio has taken."""
        gone: dict[str | None, dict[str, list[Source]]] = {}
        for low in range(0, self._last, 5000):
            for source in select_sources(
                self._store, "WHERE s.id > ? AND s.id <= ?", low, low + 5000
            ):
                if not os.path.exists(source.path) or (
                    source.format == "audio" and _is_replaced(source)
                ):
                    gone.setdefault(source.digest, defaultdict(list))[source.path.name].append(
                        source
                    )
        return gone

    def _same(self, group: Group, path: Path) -> Source | None:
        """The one gone file with this content; of several, the one whose path ends alike."""
        if not self._gone:
            return None
        is_audio = path in group.audio
        by_name = self._gone.get(_digest(path, "audio" if is_audio else ""), {})
        found = by_name.get(path.name) or (
            next(iter(by_name.values())) if len(by_name) == 1 else []
        )
        found = [source for source in found[:200] if source.id not in self._moved]
        if not is_audio:
            roots = self._store.folders.root
            found = [
                source
                for source in found
                if roots(source.path.parent) not in self._absent
                and self._fits(source, group)
                and (source.path.name == path.name or source.path.parent == path.parent)
            ]
        likeness = [_shared_ending(source.path, path) for source in found]
        best = max(likeness, default=0)
        return found[likeness.index(best)] if likeness.count(best) == 1 else None

    def _fits(self, source: Source, group: Group) -> bool:
        """Whether the audio at the new place is that of the file's piece, or none is lost."""
        piece = pieces_of(self._store, source.id).get(None)
        own = (
            [s.path for s in sources_of(self._store, piece) if s.format == "audio"] if piece else []
        )
        if source.format == "audio" or not own:
            return True
        return own[0] in group.audio or (not group.audio and own[0].exists())

    def _move_with_siblings(self, source: Source, path: Path, group: Group) -> None:
        """Files that lay beside moved audio follow it, also if they were changed."""
        piece = pieces_of(self._store, source.id).get(None) if source.format == "audio" else None
        siblings = [s for s in sources_of(self._store, piece) if s.id != source.id] if piece else []
        was_replaced = source.path.exists()
        self._move(source, path)
        for sibling in siblings:
            ending = split_ending(sibling.path.name.removesuffix(_GONE))[1]
            heirs = [other for other in group.others if split_ending(other.name)[1] == ending]
            beside = sibling.path.parent == source.path.parent and sibling.format != "table"
            left = not sibling.path.exists() or was_replaced
            if len(heirs) == 1 and beside and left and heirs[0] != sibling.path:
                follows = not sibling.path.exists() or _is_replaced(sibling)
                if follows or _digest(heirs[0], sibling.format) == sibling.digest:
                    self._move(sibling, heirs[0])

    def _move(self, source: Source, path: Path) -> None:
        if occupant := source_at(self._store, path):  # which may yet be found elsewhere
            save_source(self._store, occupant, path.with_name(path.name + _GONE), stamp=None)
        save_source(self._store, source, path, digest=source.digest)
        self._moved.add(source.id)
        self._report.relinked += 1
        if source.format in ("audio", "ann") and (
            piece := pieces_of(self._store, source.id).get(None)
        ):
            self._store.update("pieces", piece, place=place_of(self._id_of(path)))


def _is_replaced(source: Source) -> bool:
    try:
        changed = source.stamp != stamp_of(source.path.stat())
    except OSError:
        return False
    return changed and _digest(source.path, source.format) != source.digest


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
