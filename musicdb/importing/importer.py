"""Import files and folders, all or nothing."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any

from musicdb.errors import FormatError, Problem
from musicdb.formats import ann
from musicdb.formats.document import Document, display_path
from musicdb.formats.text import MIXED
from musicdb.importing.found import Found, is_audio, look, save_found
from musicdb.importing.matching import Claim
from musicdb.importing.moves import Moves
from musicdb.importing.names import stem_of, tidy_id
from musicdb.importing.recorder import Recorder
from musicdb.importing.records import Records
from musicdb.importing.report import ImportReport
from musicdb.importing.sounds import Sounds
from musicdb.importing.walk import Group, Stamps, add_to_group, is_unicode, list_folder, walk
from musicdb.parallel import Progress
from musicdb.store.database import Store
from musicdb.store.sources import Source, pieces_of, source_at, sources_of, stamps_in

_KEPT_IN_MEMORY = 20


def import_paths(
    store: Store,
    paths: Sequence[Path],
    options: Mapping[str, Any],
    *,
    strict: bool,
    dry_run: bool,
    progress: Progress | None,
) -> ImportReport:
    """``options`` are for the readers, but for ``prefix``, which starts the ids of new pieces."""
    report = ImportReport()
    named = ", ".join(map(display_path, paths[:3])) + (", …" if len(paths) > 3 else "")
    with store.ample_cache(), store.change(f"import {named}") as change:
        Importer(store, report, options, progress).run(paths)
        change.outcome = f"{report.added:,} piece(s) added, {report.updated:,} updated"
        report.saved = not (dry_run or (strict and report.problems))
        if not report.saved:
            store.roll_back()
    return report


class Importer:
    """One import. What is read first decides a piece's id.

    So the order is: annotation files with their audio, tables, other audio, and timed labels.
    """

    def __init__(
        self,
        store: Store,
        report: ImportReport,
        options: Mapping[str, Any],
        progress: Progress | None,
    ) -> None:
        self._store, self._report, self._progress = store, report, progress
        self._options = {name: value for name, value in options.items() if value}
        prefix = tidy_id(self._options.pop("prefix", "")).strip("/")
        self._prefix = prefix and f"{prefix}/"
        self._recorder = Recorder(store, report)
        self._pattern = self._options.pop("pattern", None)
        self._sounds = Sounds(self._recorder, self._pattern)
        self._records = Records(self._recorder, self._sounds, self._id)
        self._moves = Moves(store, report, self._id)
        self._later: dict[str, list[Path | Found]] = {"table": [], "timed": []}
        self._named: set[Path] = set()
        self._audio: list[Path] = []
        self._files = 0

    def run(self, paths: Sequence[Path]) -> None:
        self._store.folders.record_places()
        for _, found in groupby(self._groups(paths), lambda group: group.directory):
            groups = [part for group in found for part in self._parts(group)]
            self._moves.relink(groups)
            for group in groups:
                self._import_group(group)
        self._import_later("table")
        stems = Counter(stem_of(path.name) for path in self._audio)
        for path in self._audio:
            with self._reading(path):
                if source_at(self._store, path) is None:
                    lone = stems[stem_of(path.name)] == 1
                    self._sounds.add(Claim("audio", self._id(path), path, lone=lone))
        self._import_later("timed")
        self._later["timed"] = [*self._records.reopened()]
        self._import_later("timed")
        if unfitting := self._sounds.unfitting:
            others = f", nor do {len(unfitting) - 1:,} more" if unfitting[1:] else ""
            note = Problem(display_path(unfitting[0]), f"this does not fit the pattern{others}")
            self._report.notes.append(note)

    def _import_later(self, role: str) -> None:
        for item in self._later[role]:
            with self._reading(item.path if isinstance(item, Found) else item):
                found = item if isinstance(item, Found) else look(self._store, item, self._options)
                if found and found.document:
                    self._records.add(found, found.document, self._prefix_at(found.path))
                    self._account(found, found.document)
                    found.document = None

    def _groups(self, paths: Sequence[Path]) -> Iterator[Group]:
        folders, files = [], []
        for path in paths:
            if not is_unicode(os.path.realpath(path)):
                self._fault(path, "the path is not UTF-8; rename it")
            elif os.path.isdir(path):
                folders.append(path.resolve())
            elif os.path.isfile(path):
                files.append(path.absolute().parent.resolve() / path.name)
            else:
                self._fault(path, "there is no such file or folder")
        self._named.update(files)
        for folder in dict.fromkeys(folders):
            if not any(folder.is_relative_to(other) for other in folders if other != folder):
                root = self._store.folders.root(folder) or self._moves.relink_root(folder)
                if root is None or (self._prefix and root.prefix != self._prefix):
                    root = self._store.folders.add(folder, self._prefix)
                if self._pattern and root.path == folder:
                    self._store.update("folders", root.id, pattern=self._pattern)
                yield from walk(folder, self._report, self._enter)
        loose = [file for file in files if not any(map(file.is_relative_to, folders))]
        yield from self._groups_of_files(loose)

    def _enter(self, directory: Path) -> Stamps:
        """With a reader's options, even an unchanged file may have to be read again."""
        self._moves.relink_root(directory)
        return {} if self._options or self._pattern else stamps_in(self._store, directory)

    def _parts(self, group: Group) -> Iterator[Group]:
        """A group without the database, and apart from it any audio with its own ``x.mp3.ann``."""
        for path in [path for path in group.others if self._is_database(path)]:
            group.others.remove(path)
        for audio in list(group.audio) if len(group.audio) > 1 else ():
            if own := [path for path in group.others if path.stem == audio.name]:
                group.audio.remove(audio)
                group.others = [path for path in group.others if path not in own]
                yield Group(group.directory, group.stem, [audio], own)
        yield group

    def _groups_of_files(self, files: list[Path]) -> Iterator[Group]:
        """Each named file, with the annotation file or the audio that lies beside it."""
        listings: dict[Path, dict[str, Group]] = {}
        chosen: dict[tuple[Path, str], Group] = {}
        for file in files:
            with self._reading(file):
                if file.parent not in listings:
                    listings[file.parent] = list_folder(file.parent, ImportReport())[0]
                group = add_to_group(listings[file.parent], file)
                chosen[file.parent, group.stem] = group
        for group in chosen.values():
            if any(path in self._named for path in group.audio):
                group.audio = [path for path in group.audio if path in self._named]
            else:
                group.audio = group.audio[:1]
            group.others = [p for p in group.others if p in self._named or self._is_annotation(p)]
            yield group

    def _is_annotation(self, path: Path) -> bool:
        try:
            found = path.suffix.lower() in ann.ENDINGS and look(self._store, path, self._options)
        except FormatError:
            return False
        return isinstance(found, Found) and found.format.role == "annotation"

    def _import_group(self, group: Group) -> None:
        annotations = []
        for path in group.others:
            with self._reading(path):
                found = look(self._store, path, self._options)
                if found is None:
                    self._skip(path, group)
                elif found.format.role == "annotation":
                    annotations.append(found)
                elif found.document is None:
                    self._report.unchanged_files += 1
                else:  # a few are kept as they were read; many would fill the memory
                    later = self._later[found.format.role]
                    later.append(found if len(later) < _KEPT_IN_MEMORY else path)
        annotations.sort(key=lambda found: (found.source is None, len(found.path.name)))
        pieces: list[int] = []
        for found in annotations:
            with self._reading(found.path):
                pieces.append(self._import_annotation(found, group))
        for path in group.audio:
            with self._reading(path):
                if source := source_at(self._store, path):
                    self._sounds.refresh(source)
                elif not pieces:
                    self._audio.append(path)
                elif not self._sounds.attach(path, pieces[0]):
                    self._report.skip(path, "second audio file of an annotated piece")

    def _import_annotation(self, found: Found, group: Group) -> int:
        found.source = found.source or self._renamed_annotation(group)
        piece = pieces_of(self._store, found.source.id).get(None) if found.source else None
        if found.document is None and piece is not None:
            self._report.unchanged_files += 1
            return piece
        document = found.document or Document(found.path, self._options)
        [record] = found.format.read(document)
        source = save_found(self._store, found, document)
        if piece is None:
            claim = Claim("annotation", self._id(found.path), found.path, record.fields)
            claim.has_audio = bool(group.audio)
            piece = self._unannotated(group) or self._recorder.piece_for(claim)
            self._recorder.link(piece, source)
        if record.fields or not document.problems:  # a ruined file takes nothing away
            self._recorder.record(piece, source, record.fields)
        self._account(found, document)
        return piece

    def _renamed_annotation(self, group: Group) -> Source | None:
        """The annotation file that the group's audio had beside it, if that is gone."""
        for piece in filter(None, map(self._sounds.piece_of, group.audio)):
            for source in sources_of(self._store, piece):
                beside = source.format == "ann" and source.path.parent == group.directory
                if beside and not source.path.exists():
                    return source
        return None

    def _unannotated(self, group: Group) -> int | None:
        """The piece of the group's audio, if it has no annotation file."""
        for piece in filter(None, map(self._sounds.piece_of, group.audio)):
            if all(source.format != "ann" for source in sources_of(self._store, piece)):
                return piece
        return None

    def _id(self, path: Path) -> str:
        """The path below the imported folder, without the ending."""
        root = self._store.folders.root(os.path.dirname(path))
        folders = path.parts[len(root.path.parts) : -1] if root else ()
        return tidy_id(self._prefix_at(path) + "/".join([*folders, stem_of(path.name)]))

    def _prefix_at(self, path: Path) -> str:
        root = self._store.folders.root(os.path.dirname(path))
        return self._prefix or (root and root.prefix) or ""

    def _is_database(self, path: Path) -> bool:
        """Opening the database's files here, and closing them, would drop our locks on them."""
        own = self._store.path
        return own is not None and path.name.startswith(own.name) and path.parent == own.parent

    def _account(self, found: Found, document: Document) -> None:
        read_as = f" (as {document.read_as})" if document.read_as else ""
        self._report.read[found.format.title + read_as] += 1
        self._report.problems += document.problems
        if "decoded" in vars(document) and document.decoded.encoding in ("cp1252", MIXED):
            document.notes.append("read as Windows-1252; if that is wrong, give --encoding")
        self._report.notes += [Problem(display_path(found.path), text) for text in document.notes]

    def _skip(self, path: Path, group: Group) -> None:
        if is_audio(path):
            group.audio.append(path)
        elif path in self._named:
            raise FormatError(
                "this is in no format that musicdb reads; if it holds timed labels or a table, "
                "name its columns with --columns"
            )
        else:
            self._report.skip(path, "in no known format")

    def _fault(self, path: Path, cause: str, line: int | None = None) -> None:
        self._report.problems.append(Problem(display_path(path), cause, line))

    @contextmanager
    def _reading(self, path: Path) -> Iterator[None]:
        """One bad file does not stop the others."""
        self._files += 1
        if self._progress:
            self._progress("Importing", self._files, 0)
        try:
            yield
        except FormatError as error:
            self._fault(path, str(error), error.line)
        except OSError as error:
            self._fault(path, error.strerror or str(error))
