"""Look into a collection by its sound."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from musicdb.api.base import PathLike, paths_of, several
from musicdb.api.learning import Experiment, FeatureOptions, Learning, method_from
from musicdb.errors import UsageError
from musicdb.labels.kinds import TaskKind
from musicdb.query.groups import Grouping
from musicdb.query.select import Selection
from musicdb.splits.groups import DEFAULT_GROUP, Groups
from musicdb.tasks.method import Method

if TYPE_CHECKING:
    from musicdb.experiments.explore import Doubt, FeatureTable, Listing, Neighbour
    from musicdb.experiments.space import Space
    from musicdb.features.cache import CachedSet
    from musicdb.tasks.onsets import Onsets


class Exploring(Learning):
    def audit(
        self, query: str = "", *, target: str = "Genre", **options: Unpack[Experiment]
    ) -> Listing[Doubt]:
        """The pieces whose label the out-of-fold predictions dispute, the most doubtful first."""
        from musicdb.experiments.explore import Doubt, Listing, doubts

        result = self.evaluate(query, target=target, **options)
        return Listing(doubts(result), result.warnings, result.problems, (*Doubt.__annotations__,))

    def doubts(self, run: int) -> list[Doubt]:
        """The rows of an ``audit``, from a stored run."""
        from musicdb.experiments.explore import doubts

        return doubts(self.run(run))

    def space(
        self,
        query: str = "",
        *,
        by: str = "Genre",
        level: int | None = None,
        **options: Unpack[FeatureOptions],
    ) -> Space:
        """The matching pieces as ``points`` in three principal components, each with its ``group``.

        They come in their order along a principal ``curve``.
        """
        from musicdb.experiments.space import embed

        grouping, table = Grouping(self._store, by, level), self.features(query, **options)
        pieces = Selection(self._store, query).pieces(grouping.labels)
        groups = {piece.id: next(iter(grouping.of(piece)), "(none)") for piece in pieces}
        return embed(table, groups)

    def similar(
        self,
        piece_id: str | None = None,
        query: str = "",
        *,
        file: PathLike | None = None,
        other_artists: bool = False,
        **options: Unpack[FeatureOptions],
    ) -> Listing[Neighbour]:
        """The matching pieces by their distance from a piece or an audio file, nearest first."""
        from musicdb.experiments.explore import similar

        if (piece_id is None) == (file is None):
            raise UsageError("give the id of a piece, or --file")
        path = None if file is None else Path(file)
        return similar(self._work(), piece_id, path, query, _described_by(options), other_artists)

    def features(
        self,
        query: str = "",
        *,
        target: str | None = None,
        level: int | None = None,
        task: TaskKind | None = None,
        group: str | Sequence[str] = DEFAULT_GROUP,
        split: str | None = None,
        part: str | Sequence[str] | None = None,
        repeat: int = 1,
        out: PathLike | None = None,
        overwrite: bool = False,
        **options: Unpack[FeatureOptions],
    ) -> FeatureTable:
        """The matching pieces' features, also written to an ``.npz`` or CSV file ``out``.

        The table also has each piece's ``target``, its ``group``, and its part in ``split``, by
        the rules of ``dataset``, which also explains ``task``.
        """
        from musicdb.datasets.parts import SplitParts
        from musicdb.datasets.targets import Targets
        from musicdb.experiments.explore import feature_table
        from musicdb.features.vectors import check_ending, write_vectors
        from musicdb.files import check_free

        if out is not None:
            check_ending(Path(out))
            check_free(Path(out), overwrite=overwrite)
        if target is None and level is not None:
            raise UsageError("level is that of a target; give target too")
        work = self._work()
        targets = None if target is None else Targets(work, target, level, task)
        parts, grouper = SplitParts(work, split, part, repeat), Groups(work.store, several(group))
        table = feature_table(work, query, _described_by(options), targets, parts, grouper)
        if out is not None:
            write_vectors(Path(out), table.ids, table.names, table.values)
        return table

    def onsets(
        self,
        query: str = "",
        *,
        files: PathLike | Sequence[PathLike] = (),
        function: str = "superflux",
        score: str | None = None,
        tolerance: float = 0.05,
        save: bool = False,
    ) -> Onsets:
        """Find the onsets of the matching pieces, or of audio ``files``.

        ``score`` names a label to match them with, within ``tolerance`` seconds. With ``save``,
        queries find them as ``Predicted.Onset``.
        """
        from musicdb.tasks.onsets import find_onsets

        return find_onsets(self._work(), query, paths_of(files), function, score, tolerance, save)

    def cached(self) -> list[CachedSet]:
        """Each feature ``set`` in the cache, with its ``entries`` and ``bytes``."""
        from musicdb.features.cache import summary

        return summary(self._cache) if self._cache else []

    def clear_cache(self) -> int:
        """Delete the cache, and return how many entries it had."""
        from musicdb.features.cache import clear

        return clear(self._cache) if self._cache else 0


def _described_by(options: FeatureOptions) -> Method:
    """An embedding or vectors stand alone here, unless features are named too."""
    from musicdb.catalogue.own import DEFAULT_FEATURES

    method = method_from("", options, FeatureOptions)
    usual = None if method.embedding or method.vectors else DEFAULT_FEATURES
    return replace(method, features=method.features or usual)
