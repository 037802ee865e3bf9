"""Find what is new or changed on disk, by its stamp alone."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path

from musicdb.errors import Problem
from musicdb.formats.annotation_files import ann
from musicdb.formats.document import display_path
from musicdb.importing.layout_files.globs import glob_of
from musicdb.importing.layout_files.in_force import FILE_NAME, LayoutsInForce
from musicdb.importing.names import split_ending, stem_of, tidy_id, without_audio_ending
from musicdb.importing.plan import File, ScannedFile
from musicdb.importing.report import ImportReport
from musicdb.importing.scanning.roots import Roots
from musicdb.importing.scanning.walk import (
    OWN_FOLDER,
    Entry,
    audio_among,
    has_audio_ending,
    is_unicode,
    list_folder,
    names_by_stem,
)
from musicdb.store.database import Store
from musicdb.store.folders import Folder
from musicdb.store.imports.queries import ImportQueries
from musicdb.store.sources import mark_of, stamp_of, stamps_in


class Scan:
    """Walks the named paths, and on request the rest of their imported folders.

    With ``everything``, even an unchanged file is given, as options may change how it is read.
    ``explicit`` are the files that the user named one by one, and ``companions`` text files that
    count only if they are the annotation files of those.
    """

    def __init__(
        self,
        store: Store,
        report: ImportReport,
        prefix: str,
        pattern: str | None,
        everything: bool,
        layouts: LayoutsInForce,
    ) -> None:
        self._store, self._report, self._everything = store, report, everything
        self._prefix, self._pattern = prefix, pattern
        self.layouts, self._queries = layouts, ImportQueries(store)
        self.roots = Roots(store)
        self.explicit: set[str] = set()
        self.companions: set[str] = set()
        self._seen = bytearray(store.highest_id("sources") + 1)
        self.walked: set[str] = set()
        self.named_folders: set[str] = set()
        self._single: set[str] = set()
        self._around: dict[int, Folder] = {}
        self.by_stem = lru_cache(maxsize=2000)(names_by_stem)
        self._stamps = lru_cache(maxsize=200)(lambda directory: stamps_in(store, directory))
        self._usual = lru_cache(maxsize=2000)(self.roots.usual_path)

    def named(self, paths: Sequence[Path]) -> Iterator[ScannedFile]:
        self._store.folders.record_places()
        folders, files = [], []
        for path in paths:
            if not is_unicode(os.path.realpath(path)):
                self._fault(self._report, path, "the path is not UTF-8; rename it")
            elif OWN_FOLDER in (parts := Path(os.path.abspath(path)).parts)[-2:]:
                at = len(parts) - 1 - parts[::-1].index(OWN_FOLDER)
                folders.append(Path(self._usual(os.path.realpath(Path(*parts[:at])))))
            elif os.path.isdir(path):
                folders.append(Path(self._usual(os.path.realpath(path))))
            elif os.path.isfile(path):
                files.append((os.path.realpath(path.absolute().parent), path.name))
            else:
                self._fault(self._report, path, "there is no such file or folder")
        outermost = [
            folder
            for folder in dict.fromkeys(folders)
            if not any(above in folders for above in folder.parents)
        ]
        for folder in outermost:
            self._add_root(folder)
        files = [(self._usual(directory), name) for directory, name in files]
        self.explicit.update(os.path.join(*file) for file in files)
        yield from self._walk([*map(str, outermost)], self._report)
        self.named_folders = set(self.walked)
        for directory, name in files:
            yield from self._with_companions(directory, name)

    def surroundings(self) -> Iterator[ScannedFile]:
        """What has changed elsewhere in the imported folders that hold the named paths."""
        roots = [str(root.path) for root in self._around.values() if root.prefix is not None]
        yield from self._walk([root for root in roots if root not in self.walked], None)
        for directory in sorted({os.path.dirname(place) for place in self._single} - self.walked):
            names = (name for names in self.by_stem(directory).values() for name in names)
            known = (name for name in names if name in self._stamps(directory))
            for name in known:
                yield from self.single(directory, name, named=False)

    def single(self, directory: str, name: str, *, named: bool = True) -> Iterator[ScannedFile]:
        """One file, unless it has been looked at."""
        place = os.path.join(directory, name)
        if directory in self.walked or place in self._single:
            return
        self._single.add(place)
        self._note_around(directory)
        if found := self._look(directory, name, place, self._report if named else None):
            yield found

    def locate(self, home: str, cell: str) -> tuple[str, str] | None:
        """The audio that a cell names, from its table's folder, the one above, or the root."""
        folder, _, name = cell.replace("\\", "/").rpartition("/")
        root = self._store.folders.root(home)
        bases = [home, os.path.dirname(home), *([root.path] if root else [])]
        stem, ending = tidy_id(without_audio_ending(name)), split_ending(name)[1]
        for base in dict.fromkeys(map(str, bases)):
            for directory in (os.path.join(base, folder), os.path.join(base, "audio", folder)):
                if audio := audio_among(self.by_stem(directory).get(stem, ())):
                    same = [name for name in audio if split_ending(name)[1] == ending]
                    return self._usual(os.path.realpath(directory)), (same or audio)[0]
        return None

    def holds_audio(self, directory: str) -> bool:
        return any(has_audio_ending(names[0]) for names in self.by_stem(directory).values())

    def source_id(self, directory: str, name: str) -> int | None:
        known = self._stamps(directory).get(name)
        return known[0] if known else None

    def is_second_audio(self, file: ScannedFile) -> bool:
        """Whether audio and an annotation file of this name are both stored and unchanged."""
        stamps, names = self._stamps(file.directory), self.by_stem(file.directory)
        if file.predecessor or not stamps:
            return False
        others = [name for name in names.get(stem_of(file.name), ()) if name != file.name]
        if any(name.startswith(f"{file.name}.") for name in others):
            return False
        known = [stamps[name] for name in others if name in stamps]
        return {"audio", "ann"} <= {kind for source, _, kind, _ in known if self._seen[source]}

    def has_seen(self, source: int) -> bool:
        """Whether a stored file was met unchanged."""
        return bool(self._seen[source])

    def marks_of(self, sources: Iterable[int | None]) -> dict[int | None, int]:
        """Those of these stored files that have a mark, by it."""
        return {mark_of(own.stamp): own.id for own in self._queries.sources(sources) if own.stamp}

    def confirm(self, source: int) -> None:
        self._seen[source] = True

    def unseen(self) -> list[int]:
        """The stored files of the folders in view that are changed, missing or were not reached."""
        return [
            source
            for folder in self._around
            for source in self._queries.files_in(folder)
            if not self._seen[source]
        ]

    def below(self, file: File) -> str:
        """A file's path from its imported folder on."""
        root = self._store.folders.root(file.directory)
        return root.below(file.place) if root else file.name

    def glob_of(self, files: Iterable[File]) -> str:
        return glob_of({self.below(file) for file in files})

    def folder_ids(self) -> list[int]:
        """Those of the folders in view."""
        return [*self._around]

    def _add_root(self, folder: Path) -> None:
        folders = self._store.folders
        root = folders.root(folder) or self.roots.relink(folder)
        if root is None or (self._prefix and root.prefix != self._prefix):
            root = folders.add(folder, self._prefix)
        if self._pattern and root.path == folder:
            self._store.update("folders", root.id, pattern=self._pattern)
        self.layouts.adopt(root)

    def _walk(self, directories: list[str], report: ImportReport | None) -> Iterator[ScannedFile]:
        """In order of name. Links are followed last, so that a folder is met under its own name."""
        pending, links = directories[::-1], list[str]()
        while pending or links:
            directory = self.roots.usual_path(pending.pop() if pending else links.pop(0))
            if directory in self.walked:
                continue
            self.walked.add(directory)
            self.roots.remember(directory)
            self.roots.relink(directory)
            self._note_around(directory)
            try:
                files, folders = list_folder(
                    directory, report or ImportReport(), partial(self._has_rule, directory)
                )
            except OSError as error:
                self._fault(report, directory, error.strerror or str(error))
                continue
            for entry in files:
                if entry.path not in self._single and (
                    found := self._look(directory, entry.name, entry, report)
                ):
                    yield found
            pending += reversed([entry.path for entry in folders if not entry.is_symlink()])
            links += [entry.path for entry in folders if entry.is_symlink()]

    def _has_rule(self, directory: str, name: str) -> bool:
        return "format" in self.layouts.options(directory, name, None)

    def _with_companions(self, directory: str, name: str) -> Iterator[ScannedFile]:
        """A named file, with the annotation file or the audio that lies beside it."""
        beside = self.by_stem(directory).get(stem_of(name), [])
        if directory in self.walked:
            if name not in beside:  # hidden, or named as a document is
                place = os.path.join(directory, name)
                yield from filter(None, [self._look(directory, name, place, self._report)])
            return
        yield from self.single(directory, name)
        audio = audio_among(beside)
        if not any(os.path.join(directory, other) in self.explicit for other in audio):
            for other in audio[:1]:
                yield from self.single(directory, other)
        for other in beside:
            place = os.path.join(directory, other)
            if split_ending(other)[1] in ann.ENDINGS and place not in self.explicit:
                self.companions.add(place)
                yield from self.single(directory, other)

    def _look(
        self, directory: str, name: str, file: Entry | str, report: ImportReport | None
    ) -> ScannedFile | None:
        """Without a ``report``, the file was not named."""
        own = self._store.path
        if own and name.startswith(own.name) and directory == str(own.parent):
            return None  # opening the database's files, and closing them, would drop our locks
        if name == FILE_NAME:
            return None
        try:
            stamp = stamp_of(os.stat(file) if isinstance(file, str) else file.stat())
        except OSError as error:
            self._fault(report, os.fspath(file), error.strerror or "it cannot be read")
            return None
        source, stored, kind, options = self._stamps(directory).get(name) or (None, None, "", None)
        again = (report and self._everything) or (kind == "audio" and self.roots.relinked)
        if source and report and not again and (options or self.layouts.is_in_force(directory)):
            before = json.loads(options or "{}").get("layout", {})
            again = self.layouts.options(directory, name, before) != before
        if source and stored == stamp and not again:
            self._seen[source] = True
            if report:
                report.unchanged_files += 1
            return None
        kind = kind or ("audio" if has_audio_ending(name) else "")
        return ScannedFile(
            directory, name, kind, stamp, named=report is not None, predecessor=source
        )

    def _note_around(self, directory: str) -> None:
        self._around.update((f.id, f) for f in self._store.folders.around(directory))

    @staticmethod
    def _fault(report: ImportReport | None, path: Path | str, cause: str) -> None:
        if report:
            report.problems.append(Problem(display_path(path), cause))
