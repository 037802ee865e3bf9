"""Feed a model of your own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from musicdb.api.base import Base
from musicdb.errors import UsageError
from musicdb.labels.kinds import TaskKind
from musicdb.query.hints import logger

if TYPE_CHECKING:
    from musicdb.datasets.dataset import Dataset


class Datasets(Base):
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
        cutting, shape = (
            Cutting(during, min_length, window, hop, each=each),
            Shape(rate, mono, fade, peak, rms),
        )
        work = self._work()
        parts = SplitParts(work, split, part, repeat)
        targets = None if target is None else Targets(work, target, level, task)
        data = plan_dataset(work, query, targets, parts, cutting, shape, frame)
        for text in (*data.warnings, *data.problems[:10]):
            logger.warning("%s", text)
        return data
