"""Feature vectors, similarity, and windows of audio for a model of your own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from musicdb.api.base import Base, PathLike, several
from musicdb.api.method import make_method
from musicdb.errors import UsageError
from musicdb.labels.kinds import TaskKind
from musicdb.messages import option
from musicdb.query.groups import Grouping
from musicdb.query.hints import logger
from musicdb.query.select import Selection
from musicdb.splits.groups import DEFAULT_GROUP, Groups
from musicdb.tasks.method import Method

if TYPE_CHECKING:
    from musicdb.datasets.dataset import Dataset
    from musicdb.experiments.explore import FeatureTable, Listing, Neighbour
    from musicdb.experiments.space import Space
    from musicdb.features.cache import CachedSet


class FeatureMethods(Base):
    """Features and data sets"""

    def features(
        self,
        query: str = "",
        *,
        during: str | None = None,
        features: str | None = None,
        embedding: PathLike | Sequence[PathLike] | None = None,
        vectors: PathLike | None = None,
        target: str | None = None,
        level: int | None = None,
        task: TaskKind | None = None,
        group: str | Sequence[str] = DEFAULT_GROUP,
        split: str | None = None,
        part: str | Sequence[str] | None = None,
        repeat: int = 1,
        out: PathLike | None = None,
        overwrite: bool = False,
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
        method = _feature_method(during, features, embedding, vectors)
        table = feature_table(work, query, method, targets, parts, grouper)
        if out is not None:
            write_vectors(Path(out), table.ids, table.names, table.values)
        return table

    def similar(
        self,
        piece_id: str | None = None,
        query: str = "",
        *,
        file: PathLike | None = None,
        other_artists: bool = False,
        during: str | None = None,
        features: str | None = None,
        embedding: PathLike | Sequence[PathLike] | None = None,
        vectors: PathLike | None = None,
    ) -> Listing[Neighbour]:
        """The matching pieces by their distance from a piece or an audio file, nearest first."""
        from musicdb.experiments.explore import similar

        if (piece_id is None) == (file is None):
            raise UsageError("give the id of a piece, or " + option("file"))
        path = None if file is None else Path(file)
        method = _feature_method(during, features, embedding, vectors)
        return similar(self._work(), piece_id, path, query, method, other_artists)

    def space(
        self,
        query: str = "",
        *,
        by: str = "Genre",
        level: int | None = None,
        during: str | None = None,
        features: str | None = None,
        embedding: PathLike | Sequence[PathLike] | None = None,
        vectors: PathLike | None = None,
    ) -> Space:
        """The matching pieces as ``points`` in three principal components, each with its ``group``.

        They come in their order along a principal ``curve``.
        """
        from musicdb.experiments.space import embed

        grouping = Grouping(self._store, by, level)
        table = self.features(
            query, during=during, features=features, embedding=embedding, vectors=vectors
        )
        pieces = Selection(self._store, query).pieces(grouping.labels)
        groups = {piece.id: next(iter(grouping.of(piece)), "(none)") for piece in pieces}
        return embed(table, groups)

    def dataset(
        self,
        query: str = "",
        *,
        target: str | None = None,
        level: int | None = None,
        task: TaskKind | None = None,
        during: str | None = None,
        window: float | None = None,
        hop: float | None = None,
        frame: float | None = None,
        min_length: float = 0.0,
        split: str | None = None,
        part: str | Sequence[str] | None = None,
        repeat: int = 1,
        rate: int | None = None,
        mono: bool = True,
        fade: float = 0.0,
        peak: float | None = None,
        rms: float | None = None,
        each: bool = False,
    ) -> Dataset:
        """The excerpts that ``export`` would write, each with its ``target``, read on demand.

        They come from the ``during`` time, by default each piece's ``Representative`` or else all
        of it. With ``each``, every match is an excerpt of its own. With a ``frame`` in seconds, a
        window has a target for each of its frames.

        ``part`` names one or more parts of ``split``, all of which have the same ``classes``.
        Outside ``train``, a model's accepted predictions are no targets unless ``target`` names it.
        ``task`` takes the target for a ``class`` or for ``tags``, whatever its kind.
        """
        from musicdb.audio.shape import Shape
        from musicdb.datasets.parts import SplitParts
        from musicdb.datasets.planning import plan_dataset
        from musicdb.datasets.targets import Targets
        from musicdb.exporting.cutting import Cutting

        if target is None and level is not None:
            raise UsageError("level is that of a target; give target too")
        cutting = Cutting(during, min_length, window, hop, each=each)
        shape = Shape(rate, mono, fade, peak, rms)
        work = self._work()
        parts = SplitParts(work, split, part, repeat)
        targets = None if target is None else Targets(work, target, level, task)
        data = plan_dataset(work, query, targets, parts, cutting, shape, frame)
        for text in (*data.warnings, *data.problems[:10]):
            logger.warning("%s", text)
        return data

    def cached(self) -> list[CachedSet]:
        """Each feature ``set`` in the cache, with its ``entries`` and ``bytes``."""
        from musicdb.features.cache import summary

        return summary(self._cache) if self._cache else []

    def clear_cache(self) -> int:
        """Delete the cache, and return how many entries it had."""
        from musicdb.features.cache import clear

        return clear(self._cache) if self._cache else 0


def _feature_method(
    during: str | None,
    features: str | None,
    embedding: PathLike | Sequence[PathLike] | None,
    vectors: PathLike | None,
) -> Method:
    """An embedding or vectors stand alone here, unless features are named too."""
    from musicdb.catalogue.own import DEFAULT_FEATURES

    method = make_method("", during=during, features=features, embedding=embedding, vectors=vectors)
    usual = None if method.embedding or method.vectors else DEFAULT_FEATURES
    return replace(method, features=method.features or usual)
