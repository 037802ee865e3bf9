"""From a detector's scores to probabilities. `training/calibration.py` fits the curves."""

from __future__ import annotations

import json
from functools import cache
from importlib.resources import files
from typing import Literal, TypedDict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from musicdb.features.blocks import SILENCE_PEAK
from musicdb.models.smoothing import smooth
from musicdb.suggest.detectors import GENRES, TERMS, TIMED
from musicdb.suggest.tagger import classes

Kind = Literal["built-in", "tagger"]

_STRETCH_S = 30
"""A piece is scored by its best stretch of this length, so that long ones are not diluted."""
_CLEAR_S = 6
_PAUSE = 10 ** (-50 / 20)  # of the level of the loud seconds
_MUSIC = -1.7  # Noise scores about -3.5, and music over -0.7.
_LEAST_MUSIC = 0.1  # of the seconds that sound
_SWITCH = {"vocals": 1 / 8, "drums": 1 / 30}
_OVERLAP = 0.6
"""Neighbouring seconds share their evidence, so each counts for less in the smoothing."""


class Curves(TypedDict):
    """For each term, weights and then an offset, which give its log odds.

    Those of ``seconds`` weigh a detector's columns, and those of ``pieces`` a ``statistic``.
    ``sharpness`` is the factor from the genres' scores to their log odds.
    """

    pieces: dict[str, list[float]]
    seconds: dict[str, list[float]]
    sharpness: float


@cache
def curves_of(kind: Kind) -> Curves:
    curves: Curves = json.loads((files(__package__) / "calibration.json").read_bytes())[kind]
    return curves


class Probabilities:
    """Of one piece. ``musical`` marks its seconds that are neither pauses nor noise."""

    def __init__(self, levels: np.ndarray, scores: np.ndarray, curves: Curves) -> None:
        self._scores, self._curves = scores, curves
        floor = max(SILENCE_PEAK / 2, float(np.percentile(levels, 95)) * _PAUSE)
        self.sounding = (levels > floor) & ~np.isnan(scores[:, 0])
        self.musical = self.sounding & (self._column("music") > _MUSIC)
        if self.musical.sum() < _LEAST_MUSIC * self.sounding.sum():
            self.musical[:] = False

    def statistic(self, term: str) -> float:
        """How strongly a piece with music holds a term."""
        if term in TIMED:  # these come and go, and a few clear seconds are enough
            odds = self._odds(term)[self.musical]
            stretches = np.sort(_stretches(odds), axis=1)
            return float(stretches[:, -min(_CLEAR_S, (len(odds) + 1) // 2) :].mean(axis=1).max())
        return float(
            np.log(_stretches(np.exp(self._column(term)[self.musical])).mean(axis=1).max())
        )

    def instruments(self) -> dict[str, float]:
        """The probability that each family is heard somewhere in the piece."""
        if not self.musical.any():
            return dict.fromkeys(classes().instruments, 0.0)
        curves = self._curves["pieces"]
        return {
            term: float(logistic(curves[term][0] * self.statistic(term) + curves[term][1]))
            for term in classes().instruments
        }

    def members(self, family: str) -> dict[str, float]:
        """Each member's share of the family. Squared, since AudioSet's classes overlap."""
        names = [*classes().members.get(family, ())]
        sums = np.exp([2 * self.statistic(name) for name in names])
        return dict(zip(names, (sums / sums.sum()).tolist(), strict=True))

    def over_time(self, term: str) -> np.ndarray:
        """The probability in each second, given all of them."""
        odds = np.where(self.musical, self._odds(term) * _OVERLAP, -np.inf)
        return np.where(self.musical, logistic(smooth(odds, _SWITCH[term])), 0.0)

    def genre_scores(self) -> np.ndarray:
        sums = np.exp(self._scores[self.musical, -len(GENRES) :]).mean(axis=0)
        scores: np.ndarray = np.log(sums * np.sqrt([classes().shares[name] for name in GENRES]))
        return scores

    def genres(self) -> dict[str, float]:
        odds = np.exp(self._curves["sharpness"] * self.genre_scores())
        return dict(zip(GENRES, (odds / odds.sum()).tolist(), strict=True))

    def _odds(self, term: str) -> np.ndarray:
        *weights, offset = self._curves["seconds"][term]
        odds: np.ndarray = self._scores @ weights + offset
        return odds

    def _column(self, term: str) -> np.ndarray:
        return self._scores[:, len(TIMED) + TERMS.index(term)]


def logistic(odds: np.ndarray | float) -> np.ndarray:
    probabilities: np.ndarray = 1 / (1 + np.exp(-np.clip(odds, -30, 30)))
    return probabilities


def _stretches(values: np.ndarray) -> np.ndarray:
    return sliding_window_view(values, min(len(values), _STRETCH_S))
