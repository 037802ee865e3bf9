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
from musicdb.store.experiments.models import save_predictions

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
        """Cut audio excerpts into a folder, with a manifest of their labels and a description.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        out
            The folder to write into.
        during
            A condition that selects the time to cut; by default each piece's ``Representative``.
            ``""`` is the whole piece.
        auto
            From a piece with no ``Representative``, cut the most typical stretch of so many
            seconds.
        save
            Store that stretch as ``Predicted.Representative``.
        min_length
            Leave out segments that are shorter than so many seconds.
        window, hop
            Cut into windows of so many seconds, which start ``hop`` seconds apart.
        split
            Export only this split, with a folder for each part.
        folders
            Labels whose values each get a folder, below that of the part.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        audio_format
            ``wav``, ``flac``, ``ogg`` or ``mp3``.
        rate
            Resample to this rate, in Hz.
        mono
            Average the channels, inverting any that is out of phase.
        fade
            Seconds of fade at each end.
        peak, rms
            Scale each excerpt to this peak or RMS level, in dBFS.
        overwrite
            Replace what exists under that name. A description that was edited is always kept.
        or_predicted
            Let saved predictions stand in for the labels that a piece lacks.
        each
            Cut an excerpt for each match. Otherwise touching ones are joined.
        annotations
            A format in which to write each excerpt's fields beside it, timed from its start.

        Returns
        -------
        ExportReport
            The ``excerpts``, the ``manifest``, the ``description`` and the ``problems``.

        Raises
        ------
        MusicdbError
            If a file exists and may not be overwritten.

        Examples
        --------
        >>> len(collection.export("Artist=Kiln", out="clips", during="DrumsOn").excerpts)
        3
        """
        from musicdb.audio.shape import Shape
        from musicdb.describing.exports import describe_export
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
        shape, audio_format = Shape(rate, mono, fade, peak, rms), audio_format.lower().lstrip(".")
        report, pieces = export_excerpts(
            self._store,
            query,
            Path(out),
            Cutting(
                during, min_length, window, hop, spans | {p.where: None for p in problems}, each
            ),
            shape,
            audio_format=audio_format,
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
        describe_export(
            self._store,
            report,
            pieces,
            query=str(query),
            during=during,
            split=split,
            shape=shape,
            is_typical=bool(chosen),
        )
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
        """Write annotations in a format for other tools.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        as_format
            ``ann``, ``jams``, ``audacity`` or ``lab`` for a file for each piece; ``events``,
            ``table`` or ``parquet`` for one file; or a plug-in's format.
        out
            The folder to write into; for a format with one file, also that file.
        labels
            Write only these labels.
        overwrite
            Replace what exists under that name.

        Returns
        -------
        DumpReport
            The ``files``, and what the format could not hold.

        Raises
        ------
        MusicdbError
            If the format is unknown, or a file exists and may not be overwritten.

        Examples
        --------
        >>> len(collection.dump("Genre=jazz", as_format="ann", out="dumped").files)
        12
        """
        from musicdb.exporting.dump import dump

        return dump(self._store, query, as_format, Path(out), several(labels), overwrite)

    def bundle(
        self, query: str = "", *, out: PathLike, audio: bool = False, overwrite: bool = False
    ) -> BundleReport:
        """Pack pieces with their splits, runs, models and checksums, for ``import_files``.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        out
            The zip file to write.
        audio
            Put the audio files in too.
        overwrite
            Replace what exists under that name.

        Returns
        -------
        BundleReport
            What went into the file.

        Raises
        ------
        MusicdbError
            If the file exists and may not be overwritten.

        Examples
        --------
        >>> collection.bundle(out="demo.zip").splits
        ['main']
        """
        from musicdb.bundles.packing import write_bundle

        return write_bundle(self._context(), query, Path(out), audio=audio, overwrite=overwrite)
