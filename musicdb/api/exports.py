"""Write excerpts, annotations and bundles."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from musicdb.annotations.field import Field
from musicdb.api.base import Base, PathLike, several
from musicdb.errors import Problem, UsageError
from musicdb.messages import option
from musicdb.query.select import Selection
from musicdb.store.models import save_predictions

if TYPE_CHECKING:
    from musicdb.bundles.packing import BundleReport
    from musicdb.exporting.dump import DumpReport
    from musicdb.exporting.excerpts import ExportReport


class ExportMethods(Base):
    """Export"""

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

        if auto is not None and during is not None:
            raise UsageError(option("auto") + " goes without " + option("during"))
        if save and auto is None:
            raise UsageError(option("save") + " needs " + option("auto"))
        chosen: dict[str, Field] = {}
        problems: list[Problem] = []
        if auto is not None:
            from musicdb.exporting.typical import MODEL, choose_excerpts

            within = query
            if split:
                in_split = f'has "Split.{split}"'
                within = f"{in_split} and ({query})" if query.strip() else in_split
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

    def bundle(
        self, query: str = "", *, out: PathLike, audio: bool = False, overwrite: bool = False
    ) -> BundleReport:
        """Write the matching pieces with their splits, runs and checksums into a zip file.

        With ``audio`` it holds their audio files too. ``import_files`` restores it.
        """
        from musicdb.bundles.packing import write_bundle

        return write_bundle(self._work(), query, Path(out), audio=audio, overwrite=overwrite)
