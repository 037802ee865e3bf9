"""From test records to an evaluation's figures, for trained models and saved predictions."""

from __future__ import annotations

import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from statistics import mean
from typing import cast

from musicdb.context import Context
from musicdb.errors import MusicdbError
from musicdb.experiments.comparison import Run
from musicdb.experiments.results import Fold, Variant
from musicdb.experiments.uncertainty import FEWEST_GROUPS, interval
from musicdb.messages import without_options
from musicdb.store.experiments.runs import save_run
from musicdb.tasks.metrics import plugin_scores
from musicdb.tasks.results import AnyRecord, Scores
from musicdb.tasks.scores.table import scoring_of
from musicdb.tasks.task import AnyScorer
from musicdb.version import __version__

Records = Sequence[AnyRecord]


class Summary:
    """``group_of`` numbers each piece's artist, with those that a shared piece ties to it."""

    def __init__(self, scorer: AnyScorer, group_of: Mapping[str, int], seed: int) -> None:
        self._scorer, self._group_of, self._seed = scorer, group_of, seed

    def scores(self, records: Records) -> Scores:
        """With how many pieces and artists were scored."""
        pieces, artists = len({r["id"] for r in records}), len(set(self._groups(records)))
        if artists < FEWEST_GROUPS:
            self._scorer.context.warn(
                f"there is no interval: it is found by drawing artists, which needs "
                f"{FEWEST_GROUPS}, and {artists} {'was' if artists == 1 else 'were'} tested"
            )
        return self._figures(records) | {"pieces": pieces, "artists": artists}

    def fold(self, name: str, trained: int, records: Records) -> Fold:
        tested = len({record["id"] for record in records})
        return {"name": name, "train": trained, "test": tested, **self._figures(records)}

    def interval(self, records: Records) -> list[float] | None:
        scoring = scoring_of(self._scorer.name, self._scorer.headline)
        return interval(
            scoring.counts(records), self._groups(records), scoring.headline, self._seed
        )

    def variant(self, draws: Sequence[Records]) -> Variant:
        """The mean of the draws' figures, and the interval of all their records together."""
        each = [dict(self._scorer.scores(records)) for records in draws]
        columns = {key: [scores[key] for scores in each] for key in each[0]}
        figures = {
            key: mean(cast(list[float], column))
            for key, column in columns.items()
            if all(isinstance(value, float) for value in column)
        }
        pooled = self.interval([record for records in draws for record in records])
        spread = {"draws": columns[self._scorer.headline]} if draws[1:] else {}
        return cast(Variant, {**figures, "interval": pooled, **spread})

    def _figures(self, records: Records) -> Scores:
        return self._scorer.scores(records) | plugin_scores(self._scorer.name, records)

    def _groups(self, records: Records) -> list[int]:
        return [self._group_of[record["id"]] for record in records]


def versions_of(*libraries: str) -> dict[str, str | dict[str, int]]:
    own = {"musicdb": __version__, "python": platform.python_version()}
    return {**own, **{name: version(name) for name in ("numpy", *libraries)}}


def store_run(context: Context, run: Run) -> None:
    """A stored warning is plain text for any front, so it loses the hints that name an option."""
    result, rounds = run
    result.warnings, result.problems = context.warnings, context.problems
    stored_warnings = {"warnings": [*map(without_options, context.warnings)]}
    try:
        result.run = save_run(context.store, result.to_json() | stored_warnings, rounds)
    except MusicdbError as error:
        context.warn(f"the run was not stored: {error}")
