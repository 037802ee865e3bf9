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
    from musicdb.experiments.exploration import FeatureTable, Listing, Neighbour
    from musicdb.experiments.space import Space
    from musicdb.store.experiments.feature_cache import CachedSet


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
        """Extract a feature vector for each piece.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        during
            A condition that selects the time to use. By default that is each piece's
            ``Representative``, or else the whole piece, which ``""`` always selects.
        features
            Feature sets joined by ``+``, such as ``timbre+rhythm``.
        embedding
            Pretrained ONNX models whose outputs serve as features.
        vectors
            An ``.npz`` or CSV file of your own feature vectors, by piece id. Without ``features``
            they stand alone.
        target
            A label or condition, whose reference annotations become the table's ``targets``.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        task
            Take the target for a ``class``, ``tags`` or a ``number``, whatever the kind of its
            label.
        group
            Labels whose pieces get one number in the table's ``groups`` if they share a value.
        split, part, repeat
            As in ``dataset``.
        out
            An ``.npz``, CSV or TSV file to write the vectors into.
        overwrite
            Replace what exists under that name.

        Returns
        -------
        FeatureTable
            Its ``values`` have a row for each of the ``ids`` and a column for each of the
            ``names``.

        Raises
        ------
        MusicdbError
            If a feature set is unknown, or the file exists and may not be overwritten.

        Examples
        --------
        >>> table = collection.features(target="Genre")
        >>> len(table.values), table.classes
        (36, ['classical', 'jazz/blues', 'rock/pop'])
        """
        from musicdb.datasets.parts import SplitParts
        from musicdb.datasets.targets import Targets
        from musicdb.experiments.exploration import feature_table
        from musicdb.features.vectors import check_ending, write_vectors
        from musicdb.filesystem.writing import check_free

        if out is not None:
            check_ending(Path(out))
            check_free(Path(out), overwrite=overwrite)
        if target is None and level is not None:
            raise UsageError("level is that of a target; give target too")
        context = self._context()
        targets = None if target is None else Targets(context, target, level, task)
        parts, grouper = (
            SplitParts(context, split, part, repeat),
            Groups(context.store, several(group)),
        )
        method = _feature_method(during, features, embedding, vectors)
        table = feature_table(context, query, method, targets, parts, grouper)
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
        """Rank pieces by how much they sound like one piece or audio file.

        Parameters
        ----------
        piece_id
            The piece to compare with.
        query
            A query that selects the pieces; all by default.
        file
            An audio file to compare with instead.
        other_artists
            Leave out the pieces by the same artist.
        during
            A condition that selects the time to use. By default that is each piece's
            ``Representative``, or else the whole piece, which ``""`` always selects.
        features
            Feature sets joined by ``+``, such as ``timbre+rhythm``.
        embedding
            Pretrained ONNX models whose outputs serve as features.
        vectors
            An ``.npz`` or CSV file of your own feature vectors, by piece id. Without ``features``
            they stand alone.

        Returns
        -------
        Listing[Neighbour]
            Its ``rows`` have each piece's ``distance``, the nearest first.

        Raises
        ------
        UsageError
            Unless exactly one of ``piece_id`` and ``file`` is given.

        Examples
        --------
        >>> len(collection.similar("jazz/01", "Genre=jazz", other_artists=True).rows)
        9
        """
        from musicdb.experiments.exploration import similar

        if (piece_id is None) == (file is None):
            raise UsageError("give the id of a piece, or " + option("file"))
        path = None if file is None else Path(file)
        method = _feature_method(during, features, embedding, vectors)
        return similar(self._context(), piece_id, path, query, method, other_artists)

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
        """Place pieces in the first three principal components of their features.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        by
            The label whose value is each point's ``group``.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        during
            A condition that selects the time to use. By default that is each piece's
            ``Representative``, or else the whole piece, which ``""`` always selects.
        features
            Feature sets joined by ``+``, such as ``timbre+rhythm``.
        embedding
            Pretrained ONNX models whose outputs serve as features.
        vectors
            An ``.npz`` or CSV file of your own feature vectors, by piece id. Without ``features``
            they stand alone.

        Returns
        -------
        Space
            The ``points``, in their order along a principal ``curve``.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> len(collection.space(by="Artist")["points"])
        36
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
        """Make windows of audio with their targets, to train a model of your own.

        They are the excerpts that ``export`` would write, but are read on demand. Outside the part
        ``train``, a model's accepted predictions are no targets unless ``target`` names the model.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        target
            The label or condition to learn. Without one, items have only audio.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        task
            Take the target for a ``class``, ``tags`` or a ``number``, whatever the kind of its
            label.
        during
            A condition that selects the time to use. By default that is each piece's
            ``Representative``, or else the whole piece, which ``""`` always selects.
        window, hop, rate, mono, fade, peak, rms, each
            As in ``export``, but ``mono`` is on by default.
        frame
            Give a target for each frame of so many seconds.
        min_length
            Leave out segments that are shorter than so many seconds.
        split
            The name of a stored split.
        part
            Keep only these parts of it. All parts have the same ``classes``.
        repeat
            Which of its repeats to use, from 1.

        Returns
        -------
        Dataset
            A sequence of items, which PyTorch's ``DataLoader`` takes.

        Raises
        ------
        UsageError
            If the split or a part is unknown.

        Examples
        --------
        >>> data = collection.dataset(target="Genre", split="main", part="train", window=2)
        >>> data[0]["audio"].shape
        (44100,)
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
        context = self._context()
        parts = SplitParts(context, split, part, repeat)
        targets = None if target is None else Targets(context, target, level, task)
        data = plan_dataset(context, query, targets, parts, cutting, shape, frame)
        for text in (*data.warnings, *data.problems[:10]):
            logger.warning("%s", text)
        return data

    def cached(self) -> list[CachedSet]:
        """List the feature sets in the cache.

        Returns
        -------
        list[CachedSet]
            Each ``set`` with its number of ``entries`` and ``bytes``.

        Examples
        --------
        >>> megabytes = sum(row["bytes"] for row in collection.cached()) / 1e6
        """
        from musicdb.store.experiments.feature_cache import summary

        return summary(self._cache) if self._cache else []

    def clear_cache(self) -> int:
        """Delete the cached features. They are extracted again when needed.

        Returns
        -------
        int
            The number of entries that the cache had.

        Examples
        --------
        >>> entries = collection.clear_cache()
        """
        from musicdb.store.experiments.feature_cache import clear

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
