"""The last steps of an import, after which the database says what its folders do."""

from __future__ import annotations

from musicdb.editing.folder_files import folder_files
from musicdb.editing.following import follow_declarations
from musicdb.editing.pruning import prune
from musicdb.errors import Problem
from musicdb.formats.document import display_path
from musicdb.importing.importer import Outcome
from musicdb.importing.report import ImportReport
from musicdb.store.database import Store


class CatchingUp:
    """Made within the import's change, before anything is stored."""

    def __init__(self, store: Store, *, prunes: bool) -> None:
        self._store, self._prunes = store, prunes
        self._earlier = {files.root.id: files.before_import() for files in folder_files(store)}

    def __call__(self, report: ImportReport, outcome: Outcome) -> None:
        store = self._store
        follow_declarations(store, outcome, report)
        if self._prunes:
            is_whole = any(str(files.root.path) in outcome.walked for files in folder_files(store))
            prune(store, outcome.gone, report, is_whole=is_whole)
        folders = folder_files(store)
        for files in folders:
            is_named = str(files.root.path) in outcome.walked
            if is_named or files.root.id in outcome.folders:
                files.read(report, self._earlier.get(files.root.id), from_disk=is_named)
        for path in sorted({*outcome.own_folders} - {str(files.path) for files in folders}):
            text = "its splits and definitions are read only if its own folder is imported first"
            report.notes.append(Problem(display_path(path), text))
