"""Bring files into a collection, and take excerpts and annotations out."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from musicdb.annotations.field import Field
from musicdb.api.base import Base, PathLike, paths_of, several
from musicdb.api.bundling import import_with_bundles
from musicdb.errors import Problem, UsageError
from musicdb.query.select import Selection
from musicdb.store.models import save_predictions

if TYPE_CHECKING:
    from musicdb.exporting.dump import DumpReport
    from musicdb.exporting.excerpts import ExportReport
    from musicdb.importing.report import ImportReport


class Exchange(Base):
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
    ) -> ImportReport:
        """Import files and folders in one transaction. Unchanged files are not read again.

        Faults go into the report and the rest is stored, unless ``strict``. ``prefix`` starts the
        ids of new pieces. ``encoding`` is for text that is neither UTF-8 nor UTF-16.

        ``pattern`` takes labels from the paths of audio files. ``id_column``, ``column_map``
        (column to label), ``sheet`` and ``decimal`` are for tables, ``label`` and ``time_unit`` are
        for timed labels, and ``columns`` names the columns of either. With ``join``, rows join the
        pieces of their ids whatever their titles and artists. Each file remembers these choices.

        ``layout`` is a layout file, the name of a shipped one, or ``"none"``. What it leaves unsaid
        is guessed, unless ``guess`` is off. An option that no file can take raises ``UsageError``.

        With ``predictions``, the files are the output of the model of that name, for ``score``.
        A zip file is read as a bundle, which takes only ``prefix``.
        """
        from musicdb.formats.fields import as_label
        from musicdb.formats.tags import compile_pattern
        from musicdb.formats.timed import TIME_UNITS
        from musicdb.importing.importer import import_paths
        from musicdb.importing.layout import codec_name

        if pattern:
            compile_pattern(pattern)
        if time_unit not in (None, *TIME_UNITS):
            raise UsageError(f"the time units are {', '.join(TIME_UNITS)}, not {time_unit!r}")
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

            if pattern or layout or join or not guess or not predictions.strip():
                raise UsageError(
                    "--predictions takes a name, and goes without --pattern, --layout, --join and "
                    "--no-guess"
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
                jobs=self.jobs,
            )

        return import_with_bundles(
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
        >>> [layout["name"] for layout in collection.layouts()]
        """
        from musicdb.importing.layout import SHIPPED, shipped

        return [
            {
                "name": name,
                "data_set": layout.name.removeprefix("the "),
                "citation": layout.citation,
                "text": (SHIPPED / f"{name}.toml").read_text(encoding="utf-8"),
            }
            for name, layout in shipped().items()
        ]

    def export(
        self,
        query: str = "",
        *,
        out: PathLike,
        during: str | None = None,
        auto: float | None = None,
        save: bool = False,
        min_length: float = 0.0,
        window: float | None = None,
        hop: float | None = None,
        split: str | None = None,
        folders: str | Sequence[str] = (),
        level: int | None = None,
        audio_format: str = "wav",
        rate: int | None = None,
        mono: bool = False,
        fade: float = 0.0,
        peak: float | None = None,
        rms: float | None = None,
        overwrite: bool = False,
        or_predicted: bool = False,
        each: bool = False,
        annotations: Literal["ann", "jams", "lab"] | None = None,
    ) -> ExportReport:
        """Write each matching piece's ``Representative``, or its ``during`` time, into ``out``.

        ``during=""`` is the whole piece. With ``auto``, a piece with no ``Representative`` gives
        its most typical stretch of that length, which ``save`` stores as a prediction.

        With ``each``, every match is an excerpt, and touching ones are not joined. ``annotations``
        is a format in which to write each excerpt's fields beside it, timed from its start.

        Times are seconds, ``rate`` is Hz, and ``peak`` and ``rms`` are dBFS. Files go into a folder
        for their part of ``split``, and below that one for their value of each of the ``folders``
        labels. With ``or_predicted``, saved predictions stand in for each label that a piece lacks.
        """
        from musicdb.audio.shape import Shape
        from musicdb.exporting.cutting import Cutting
        from musicdb.exporting.excerpts import export_excerpts

        if (auto is not None and during is not None) or (save and auto is None):
            raise UsageError("--auto goes without --during and --whole, and --save needs --auto")
        chosen: dict[str, Field] = {}
        problems: list[Problem] = []
        if auto is not None:
            from musicdb.exporting.typical import MODEL, choose_excerpts

            within = (
                f'has "Split.{split}"' + (query.strip() and f" and ({query})") if split else query
            )
            chosen, problems = choose_excerpts(
                Selection(self._store, within, or_predicted=or_predicted),
                auto,
                cache=self._cache,
                jobs=self.jobs,
                progress=self.progress,
            )
        spans = {name: field.span for name, field in chosen.items()}
        report = export_excerpts(
            self._store,
            query,
            Path(out),
            Cutting(
                during, min_length, window, hop, spans | {p.where: None for p in problems}, each
            ),
            Shape(rate, mono, fade, peak, rms),
            audio_format=audio_format.lower().lstrip("."),
            annotations=annotations,
            split=split,
            folders=several(folders),
            level=level,
            overwrite=overwrite,
            or_predicted=or_predicted,
            jobs=self.jobs,
            progress=self.progress,
        )
        report.problems += problems
        if save:
            predicted = {name: [field] for name, field in chosen.items()}
            save_predictions(self._store, MODEL, predicted)
        return report

    def dump(
        self,
        query: str = "",
        *,
        as_format: str,
        out: PathLike,
        labels: str | Sequence[str] = (),
        overwrite: bool = False,
    ) -> DumpReport:
        """Write the matching pieces' annotations, or only those with these ``labels``.

        ``ann``, ``jams``, ``audacity`` and ``lab`` make a file for each piece in the folder
        ``out``; ``events`` and ``table`` make one file. The report tells what they could not hold.
        """
        from musicdb.exporting.dump import dump

        return dump(self._store, query, as_format, Path(out), several(labels), overwrite)
