"""The fields that are proposed for one piece. What cannot be told is left unnamed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from musicdb.annotations.field import MARK, Field
from musicdb.errors import Problem
from musicdb.frames import frame_of
from musicdb.suggest.analysis import Analysis
from musicdb.suggest.chances import Chances, Kind, curves_of
from musicdb.suggest.key import name_of

if TYPE_CHECKING:
    from pandas import DataFrame

_SURE = 0.6
"""The probability from which something is named, or called absent."""
_SUREST = 0.99
_CLEAR_MEMBER = 0.7
_LEAST_GENRE = 0.25
_FIELD_KEYS = ("label", "value", "start", "end", "confidence")


class Suggestion:
    """``probabilities`` say of each instrument family whether it is heard, named or not.

    ``genres`` has the probability of each top-level genre, if a tagger was given.
    """

    def __init__(self, piece_id: str, analysis: Analysis, kind: Kind) -> None:
        self.id, self._analysis = piece_id, analysis
        self._chances = Chances(analysis.levels, analysis.scores, curves_of(kind))
        self.has_music = bool(self._chances.musical.any())
        self.probabilities = _rounded(self._chances.instruments())
        has_genres = kind == "tagger" and self.has_music
        self.genres = _rounded(self._chances.genres()) if has_genres else {}

    def __repr__(self) -> str:
        said = (f"{f.label}={f.value}" for f in self.fields if not f.span)
        return f"<Suggestion {self.id}: {', '.join(said)}>"

    @property
    def fields(self) -> list[Field]:
        """Made anew each time, since the beats of a whole collection would fill the memory."""
        if not self.has_music:
            return []
        parts = (self._genre, self._instruments, self._vocals, self._drums, self._music)
        return [field for part in parts for field in part()]

    def to_json(self) -> dict[str, Any]:
        fields = [{key: getattr(field, key) for key in _FIELD_KEYS} for field in self.fields]
        genres = {"genres": self.genres} if self.genres else {}
        return {"id": self.id, "fields": fields, "probabilities": self.probabilities, **genres}

    def _genre(self) -> Iterator[Field]:
        for name in sorted(self.genres, key=self.genres.__getitem__)[-1:]:
            if self.genres[name] >= _LEAST_GENRE:
                yield _field("Genre", name, self.genres[name])

    def _instruments(self) -> Iterator[Field]:
        chances = self.probabilities
        named = [term for term, chance in chances.items() if chance >= _SURE]
        for family in sorted(named, key=chances.__getitem__, reverse=True):
            if family == "woodwinds" and "flute" in named:
                continue
            shares = self._chances.members(family).items()
            name, share = next((m for m in shares if m[1] >= _CLEAR_MEMBER), (family, 1.0))
            yield _field("Instruments", name, chances[family] * share)

    def _vocals(self) -> Iterator[Field]:
        chance = self.probabilities["vocals"]
        if chance >= _SURE:
            yield _field("Vocals", "yes", chance)
        if 1 - chance >= _SURE:
            yield _field("Vocals", "none", 1 - chance)
        else:
            yield from self._intervals(self._chances.over_time("vocals"), "VocalsOn")

    def _drums(self) -> Iterator[Field]:
        chance, seconds = self.probabilities["drums"], self._chances.over_time("drums")
        if chance >= _SURE:
            yield _field("Drums", "set", chance)
        if 1 - chance >= _SURE:  # no second can be likelier to have drums than its piece
            seconds = seconds.clip(max=chance)
        yield from self._intervals(seconds, "DrumsOn", "DrumsOff")

    def _intervals(self, chances: np.ndarray, on: str, off: str | None = None) -> Iterator[Field]:
        is_on, start = chances >= 0.5, 0
        for end in [*(np.flatnonzero(np.diff(is_on)) + 1).tolist(), len(is_on)]:
            mean = float(chances[start:end].mean())
            span = start, end if end < len(is_on) else self._analysis.length
            if is_on[start]:
                yield _field(on, MARK, mean, span)
            elif off:
                yield _field(off, MARK, 1 - mean, span)
            start = end

    def _music(self) -> Iterator[Field]:
        _, _, _, pulse, key, typical = self._analysis
        if key:
            yield _field("Key", name_of(key.index), key.confidence)
        if pulse:
            yield _field("Tempo", f"{round(pulse.tempo, 1):g}", pulse.confidence)
        if typical:
            yield _field("Representative", MARK, typical[2], typical[:2])
        if pulse:
            for time in pulse.beats.tolist():
                yield _field("Beat", MARK, pulse.beat_confidence, (time, time))


@dataclass(frozen=True, slots=True)
class Suggestions:
    items: list[Suggestion]
    warnings: list[str]
    problems: list[Problem]

    def to_json(self) -> list[dict[str, Any]]:
        return [item.to_json() for item in self.items]

    def to_pandas(self) -> DataFrame:
        """A row a piece, indexed by id: its untimed fields, and the probabilities."""
        return frame_of(map(_row, self.items), ["id"], "id")


def _row(item: Suggestion) -> dict[str, Any]:
    row: dict[str, Any] = {"id": item.id, "Instruments": []}
    for field in item.fields:
        if field.label == "Instruments":
            row["Instruments"].append(field.value)
        elif not field.span:
            row[field.label] = float(field.value) if field.label == "Tempo" else field.value
    return row | {"probabilities": item.probabilities}


def _field(
    label: str, value: str, confidence: float, span: tuple[float, float] | None = None
) -> Field:
    start, end = (round(float(time), 3) for time in span) if span else (None, None)
    return Field(label, value, start, end, confidence=round(min(confidence, _SUREST), 3))


def _rounded(chances: dict[str, float]) -> dict[str, float]:
    return {name: round(chance, 5) for name, chance in chances.items()}
