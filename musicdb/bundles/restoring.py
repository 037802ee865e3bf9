"""Import a bundle: all of it, or nothing."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from musicdb.audio.decode import identify
from musicdb.bundles.agreements import restore_agreement
from musicdb.bundles.archive import Archive, opened
from musicdb.bundles.checks import check_contents
from musicdb.bundles.contents import BundledModel, BundledPiece, BundledSplit, Contents, damaged
from musicdb.bundles.folder import BundleFolder
from musicdb.bundles.models import data_of, model_names, rename_predictions
from musicdb.bundles.placement import Placement
from musicdb.bundles.runs import RunImport
from musicdb.context import some
from musicdb.errors import AudioError, FormatError, MusicdbError, Problem, StoreError
from musicdb.filesystem.writing import safe_name
from musicdb.formats.document import display_path, sampled_digest
from musicdb.importing.copies import Library, find_copies, is_verified
from musicdb.importing.names import tidy_id
from musicdb.importing.report import ImportReport, Restored
from musicdb.splits.split import load_split
from musicdb.store.database import Store
from musicdb.store.definitions import save_definitions
from musicdb.store.experiments import models, splits
from musicdb.store.experiments.runs import read_run
from musicdb.store.imports.duplicates import Pair, add_duplicates
from musicdb.store.piece_ids import count_pieces, piece_rows
from musicdb.store.sources import save_source, source_at, stamp_of
from musicdb.tasks.method import files_of, setting_of
from musicdb.workers.parallel import Progress


def import_bundle(
    store: Store, path: Path, *, prefix: str, dry_run: bool, progress: Progress | None
) -> ImportReport:
    """A bundle that is at fault is the report's one problem."""
    prefix = tidy_id(prefix).strip("/")
    try:
        with opened(path) as archive:
            contents = archive.contents()
            check_contents(contents, archive)
            members = [piece.member for piece in contents.pieces if piece.member]
            for member in dict.fromkeys([*members, *(v.member for v in contents.vectors)]):
                archive.verify(member)
            bundle_import = _BundleImport(store, path, archive, contents, dry_run=dry_run)
            return bundle_import.run(prefix and f"{prefix}/", progress)
    except FormatError as error:
        cause = str(error)
    except OSError as error:
        cause = error.strerror or str(error)
    except MemoryError:
        cause = "there is too little memory for this bundle, so nothing of it was imported"
    return ImportReport(problems=[Problem(display_path(path), cause)], saved=not dry_run)


class _BundleImport:
    def __init__(
        self, store: Store, path: Path, archive: Archive, contents: Contents, *, dry_run: bool
    ) -> None:
        self._store, self._key, self._contents = store, archive.key, contents
        self._archive = archive
        self._title = safe_name(display_path(path.stem))[:40]
        database = store.path or Path.cwd() / "musicdb.sqlite"
        self._folder = BundleFolder(archive, database, writes=bool(store.path) and not dry_run)
        self._restored = Restored(display_path(path), len(contents.pieces))
        self._report = ImportReport(saved=not dry_run, bundles=[self._restored])
        self._report.read["bundle"] = 1
        self._names: dict[str, str] = {}

    def run(self, prefix: str, progress: Progress | None) -> ImportReport:
        store, report = self._store, self._report
        try:
            with store.ample_cache(), store.change(f"import {self._restored.file}") as change:
                self._define()
                self._restored.models = model_names(store, self._contents, self._archive)
                rename_predictions(self._contents, self._restored.models)
                library = Library(store)
                rows = self._store_pieces(library, prefix)
                self._unpack_audio(library)
                report.copies = find_copies(store, progress, bundle=self._key)
                self._add_duplicates(rows)
                for split in self._contents.splits:
                    self._restored.splits[split.name] = self._add_split(split)
                self._add_runs()
                for model in self._contents.models:
                    self._add_model(model)
                self._restored.agreements = [
                    restore_agreement(store, own, self._names) for own in self._contents.agreements
                ]
                change.outcome = f"{report.added:,} piece(s) added, {report.updated:,} updated"
                if not report.saved:
                    store.roll_back()
        except BaseException:
            self._folder.discard()
            raise
        return report

    def _note(self, text: str) -> None:
        self._report.notes.append(Problem(self._restored.file, text))

    def _define(self) -> None:
        """The user's own definitions stay. Those of the bundle count where there are none."""
        store, given = self._store, self._contents.definitions
        for name in dict.fromkeys(definition.name for definition in given):
            theirs = [(d.name, d.text, d.replaces) for d in given if d.name == name]
            ours = [row for row in store.definitions.stored if row[0] == name]
            what = name if name == "vocabulary" else f"{name} taxonomy"
            if not ours:
                for _, text, replaces in theirs:
                    save_definitions(store, name, text, replace=replaces)
                store.forget()
                store.values.ensure_indexed()
                if count_pieces(store):
                    self._note(f"its {what} now holds for your own pieces too")
            elif ours != theirs:
                file = self._folder.text(name, "\n".join(text for _, text, _ in theirs))
                self._note(
                    f"your {what} is kept, so figures may differ; the bundle's is in "
                    f"{display_path(file)}"
                )

    def _store_pieces(self, library: Library, prefix: str) -> dict[str, int]:
        placement = Placement(self._store, self._contents, self._key, library)
        placement.store_pieces(prefix, self._title, self._report)
        names = {row: name for name, row in piece_rows(self._store).items()}
        self._names = {name: names[row] for name, row in placement.rows.items()}
        self._restored.ids = {old: new for old, new in self._names.items() if prefix + old != new}
        self._restored.renamed = dict(placement.renamed)
        if pairs := [f"{old} is {new}" for old, new in placement.renamed]:
            self._note(f"{len(pairs):,} of your audio files took the bundle's ids: {some(pairs)}")
        if more := placement.extended:
            self._note(
                f"{len(more):,} of your pieces got further labels or predictions from it; those "
                f"labels replace audio tags, and nothing else: {some(more)}"
            )
        if given := [new for _, new in placement.apart]:
            self._note(
                f"{len(given):,} of your pieces have its ids but other labels or audio, and are "
                f"kept as they are; the bundle's are {some(given)}"
            )
        return placement.rows

    def _unpack_audio(self, library: Library) -> None:
        """Only that of which the user has no copy. The checksums then find it like any other."""
        store = self._store
        lacking = {p.member: p for p in self._contents.pieces if p.member and _lacks(library, p)}
        if lacking and not self._folder.writes:
            self._note(f"{len(lacking):,} audio file(s) are not unpacked in this import")
            return
        self._folder.require_room(lacking)
        if lacking and not any(f.path == self._folder.path for f in store.folders.all()):
            store.folders.add(self._folder.path, None)
        for member, piece in lacking.items():
            path = self._folder.audio(member, piece.id)
            try:
                info, sound, outline = identify(path)
            except AudioError as error:
                self._note(f"the audio of {piece.id} cannot be read here: {error}")
                continue
            save_source(
                store,
                source_at(store, path),
                path,
                format="audio",
                stamp=stamp_of(path.stat()),
                digest=sampled_digest(path),
                duration=info.duration,
                rate=info.rate,
                codec=info.format,
                sound=sound,
                outline=outline,
            )
        self._restored.unpacked = len(lacking)
        self._restored.folder = display_path(self._folder.path) if lacking else None

    def _add_duplicates(self, rows: dict[str, int]) -> None:
        pairs = (
            Pair(rows[pair.id], rows[pair.other], pair.offset, pair.overlap, pair.similarity)
            for pair in self._contents.duplicates
        )
        add_duplicates(self._store, pairs)

    def _add_split(self, split: BundledSplit) -> str:
        """Under its name, unless a split with other parts has that."""
        store, names = self._store, self._names
        repeats = [{p: [names[i] for i in ids] for p, ids in ps.items()} for ps in split.repeats]
        for number in count(1):
            name = split.name if number == 1 else f"{split.name[:90]}-{number}"
            if not splits.split_exists(store, name):
                splits.add_split(store, name, split.recipe, repeats, split.sizes)
                break
            if splits.split_parts(store, name) == repeats:
                return name
        try:
            load_split(store, name)
        except StoreError:
            raise
        except MusicdbError as error:
            raise damaged(f"the split {split.name}: {error}") from None
        if number > 1:
            self._note(f"your split {split.name} is kept; the bundle's is called {name}")
        return name

    def _add_runs(self) -> None:
        runs = RunImport(self._store, self._names)
        for run in self._contents.runs:
            settings = self._located(run.result["settings"], run.vectors)
            located = replace(run, result=run.result | {"settings": settings})
            number = runs.find(run) or runs.add(located, self._restored.splits)
            self._restored.runs[run.number] = number
            stored = read_run(self._store, number)[0]["settings"]
            self._ask_for_files(f"repeat run {number}", stored, run.vectors)

    def _add_model(self, model: BundledModel) -> None:
        store, name = self._store, self._restored.models[model.name]
        if not models.model_exists(store, name):
            details = self._located(model.details, model.vectors)
            details["pieces"] = [self._names[i] for i in details["pieces"] if i in self._names]
            models.add_model(store, name, details, data_of(model, self._archive))
            self._ask_for_files(f"use the model {name}", details, model.vectors)
            if name != model.name:
                self._note(
                    f"your model {model.name} and its predictions are kept; the bundle's is "
                    f"called {name}"
                )

    def _located(self, given: dict[str, Any], place: int | None) -> dict[str, Any]:
        """A method with its files in the bundle's own folder, whatever paths it names."""
        settings = dict(given)
        for key in ("vectors", "embedding"):
            if not (name := settings.get(key)):
                continue
            if key == "vectors" and place is not None:
                vectors = self._contents.vectors[place]
                settings[key] = str(self._folder.vectors(vectors, name, self._names))
            else:
                settings[key] = setting_of([str(self._folder.awaited(f)) for f in files_of(name)])
        return settings

    def _ask_for_files(self, purpose: str, settings: dict[str, Any], place: int | None) -> None:
        for key in ("vectors", "embedding"):
            for file in files_of(settings.get(key)):
                if not os.path.exists(file) and (key != "vectors" or place is None):
                    self._note(f"to {purpose}, ask for this file and put it at {file}")


def _lacks(library: Library, piece: BundledPiece) -> bool:
    for source in library.copies(piece.recording, piece.id) if piece.recording else ():
        with suppress(AudioError):
            if piece.recording and is_verified(source, piece.recording):
                return False
    return True
