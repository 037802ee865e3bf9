"""Bring files and bundles into a collection."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from musicdb.api.base import Base, PathLike, paths_of
from musicdb.errors import UsageError
from musicdb.messages import Message, option
from musicdb.store.database import Store
from musicdb.workers.parallel import Progress

if TYPE_CHECKING:
    from musicdb.importing.report import ImportReport


class ImportMethods(Base):
    """Import"""

    def import_files(
        self,
        paths: PathLike | Sequence[PathLike],
        *,
        strict: bool = False,
        dry_run: bool = False,
        prefix: str = "",
        encoding: str | None = None,
        pattern: str | None = None,
        id_column: str | None = None,
        column_map: Mapping[str, str] | None = None,
        columns: Sequence[str] = (),
        sheet: str | None = None,
        decimal: Literal[".", ","] | None = None,
        join: bool = False,
        label: str | None = None,
        time_unit: Literal["s", "cs", "ms", "samples"] | None = None,
        layout: PathLike | None = None,
        predictions: str | None = None,
        guess: bool = True,
        prune: bool = False,
    ) -> ImportReport:
        """Import files and folders in one transaction. Unchanged files are not read again.

        Each file remembers the options with which it was read. A zip file is read as a bundle,
        which takes only ``prefix``.

        Parameters
        ----------
        paths
            Files, folders or bundles.
        strict
            Store nothing if anything is at fault. Otherwise the rest is stored.
        dry_run
            Report what would happen, and change nothing.
        prefix
            Start the ids of new pieces with this and a slash.
        encoding
            The encoding of text that is neither UTF-8 nor UTF-16, such as ``cp1251``.
        pattern
            Take labels from the paths of audio files, as in ``{Genre}/{Artist} - {Title}``.
        id_column
            The column of a table that holds the ids.
        column_map
            The label for each of these columns of a table. An empty one drops the column.
        columns
            What the columns of a table or of timed labels hold, in order.
        sheet
            The sheet to read from a workbook.
        decimal
            The decimal mark in a table.
        join
            Join rows to the pieces with their ids, even if titles and artists differ.
        label
            The label for the values in files of timed labels.
        time_unit
            What the times in those files count.
        layout
            A layout file, the name of a shipped layout, or ``"none"``.
        predictions
            Store what is read as the predictions of the model with this name, for ``score``.
        guess
            Guess what the layout and the options leave unsaid.
        prune
            Drop what came only from files that have gone from these folders, but no piece that
            has unwritten edits.

        Returns
        -------
        ImportReport
            What was ``added`` and ``updated``, the files that have ``gone``, and the ``problems``.

        Raises
        ------
        UsageError
            If no file can take one of the options.

        Examples
        --------
        >>> report = collection.import_files("musicdb-demo/collection")
        >>> report.added, report.unchanged_files, report.problems
        (0, 72, [])
        """
        from musicdb.editing.catching_up import CatchingUp
        from musicdb.formats.fields import as_label
        from musicdb.formats.tags import compile_pattern
        from musicdb.importing.importer import import_paths
        from musicdb.importing.layout_files.layout import codec_name

        if pattern:
            compile_pattern(pattern)
        options = {
            "time_unit": time_unit,
            "layout": layout and os.fspath(layout),
            "prefix": prefix,
            "encoding": encoding and codec_name(encoding),
            "pattern": pattern,
            "id_column": id_column,
            "map": dict(column_map or {}),
            "columns": list(columns),
            "sheet": sheet,
            "decimal": decimal,
            "join": join,
            "no_guess": not guess,
            "signature": self.annotator,
            "label": label and as_label(label),
        }
        if predictions is not None:
            from musicdb.importing.predictions import import_predictions

            if pattern or layout or join or prune or not guess or not predictions.strip():
                others = Message(", ").join(map(option, ("pattern", "layout", "join", "prune")))
                raise UsageError(
                    option("predictions")
                    + " takes a name, and goes without "
                    + others
                    + " and "
                    + option("guess", False)
                )
            return import_predictions(
                self._store, paths_of(paths), predictions, options, strict=strict, dry_run=dry_run
            )

        def import_others(others: Sequence[Path], dry_run: bool) -> ImportReport:
            return import_paths(
                self._store,
                others,
                options,
                strict=strict,
                dry_run=dry_run,
                progress=self.progress,
                prepare=lambda: CatchingUp(self._store, prunes=prune),
                jobs=self.jobs,
            )

        return _import_with_bundles(
            self._store,
            paths_of(paths),
            import_others,
            prefix=prefix,
            strict=strict,
            dry_run=dry_run,
            progress=self.progress,
        )

    def layouts(self) -> list[dict[str, str]]:
        """List the layouts that are shipped for public data sets.

        Returns
        -------
        list[dict[str, str]]
            Each has the ``name`` to give as ``layout``, the ``data_set``, its ``citation``, and the
            ``text`` of the layout file.

        Examples
        --------
        >>> "salami" in [layout["name"] for layout in collection.layouts()]
        True
        """
        from musicdb.importing.layout_files.layout import SHIPPED, shipped

        return [
            {
                "name": name,
                "data_set": layout.name.removeprefix("the "),
                "citation": layout.citation,
                "text": (SHIPPED / f"{name}.toml").read_text(encoding="utf-8"),
            }
            for name, layout in shipped().items()
        ]


def _import_with_bundles(
    store: Store,
    paths: Sequence[Path],
    import_others: Callable[[Sequence[Path], bool], ImportReport],
    *,
    prefix: str,
    strict: bool,
    dry_run: bool,
    progress: Progress | None,
) -> ImportReport:
    """The zip files among ``paths`` are bundles. Each is a change of its own, after the others.

    ``import_others`` takes the other paths, and whether it is a dry run.
    """
    bundles = [path for path in paths if path.suffix.lower() == ".zip" and os.path.isfile(path)]
    if not bundles:
        return import_others(paths, dry_run)
    from musicdb.bundles.restoring import import_bundle

    others = [path for path in paths if path not in bundles]

    def attempt(dry_run: bool) -> ImportReport:
        reports = [import_others(others, dry_run)] if others else []
        for path in bundles:
            reports.append(
                import_bundle(store, path, prefix=prefix, dry_run=dry_run, progress=progress)
            )
        for report in reports[1:]:
            reports[0].include(report)
        return reports[0]

    if strict and not dry_run and (trial := attempt(True)).problems:
        return trial
    return attempt(dry_run)
