"""The fields that are proposed for one piece. What is uncertain is left out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from musicdb.annotations.field import MARK, Field
from musicdb.errors import Problem
from musicdb.features.own import network
from musicdb.interface.data_frames import frame_of
from musicdb.suggest import activation, key_network
from musicdb.suggest.analysis import Analysis
from musicdb.suggest.key import name_of
from musicdb.suggest.probabilities import Kind, Probabilities, curves_of

if TYPE_CHECKING:
    from pandas import DataFrame

WEIGHTS_FOR = {
    **dict.fromkeys(
        ["Instruments", "Vocals", "VocalsOn", "Drums", "DrumsOn", "DrumsOff"], network.WEIGHTS
    ),
    **dict.fromkeys(["Tempo", "Beat"], activation.WEIGHTS),
    "Key": key_network.WEIGHTS,
}
"""The network that each label comes from."""

_THRESHOLD = 0.6
"""The probability from which something is named, or called absent."""
_HIGHEST_CONFIDENCE = 0.99
_CLEAR_MEMBER = 0.7
_LEAST_GENRE = 0.25
_FIELD_KEYS = ("label", "value", "start", "end", "confidence")


class Suggestion:
    """``probabilities`` say of each instrument family whether it is heard, named or not.

    ``genres`` has the probability of each top-level genre, if a tagger was given.
    """

    def __init__(self, piece_id: str, analysis: Analysis, kind: Kind) -> None:
        self.id, self._analysis = piece_id, analysis
        self._calibrated = Probabilities(analysis.levels, analysis.scores, curves_of(kind))
        self.has_music = bool(self._calibrated.musical.any())
        self.probabilities = _rounded(self._calibrated.instruments())
        has_genres = kind == "tagger" and self.has_music
        self.genres = _rounded(self._calibrated.genres()) if has_genres else {}

    def __repr__(self) -> str:
        untimed = (f"{f.label}={f.value}" for f in self.fields if not f.span)
        return f"<Suggestion {self.id}: {', '.join(untimed)}>"

    @property
    def fields(self) -> list[Field]:
        """Made anew each time, since the beats of a whole collection would fill the memory."""
        if not self.has_music:
            return []
        parts = (self._genre, self._instruments, self._vocals, self._drums, self._music)
        return [field for part in parts for field in part()]

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        fields = [{key: getattr(field, key) for key in _FIELD_KEYS} for field in self.fields]
        genres = {"genres": self.genres} if self.genres else {}
        return {"id": self.id, "fields": fields, "probabilities": self.probabilities, **genres}

    def _genre(self) -> Iterator[Field]:
        for name in sorted(self.genres, key=self.genres.__getitem__)[-1:]:
            if self.genres[name] >= _LEAST_GENRE:
                yield _field("Genre", name, self.genres[name])

    def _instruments(self) -> Iterator[Field]:
        probabilities = self.probabilities
        named = [term for term, probability in probabilities.items() if probability >= _THRESHOLD]
        for family in sorted(named, key=probabilities.__getitem__, reverse=True):
            if family == "woodwinds" and "flute" in named:
                continue
            shares = self._calibrated.members(family).items()
            name, share = next((m for m in shares if m[1] >= _CLEAR_MEMBER), (family, 1.0))
            yield _field("Instruments", name, probabilities[family] * share)

    def _vocals(self) -> Iterator[Field]:
        probability = self.probabilities["vocals"]
        if probability >= _THRESHOLD:
            yield _field("Vocals", "yes", probability)
        if 1 - probability >= _THRESHOLD:
            yield _field("Vocals", "none", 1 - probability)
        else:
            yield from self._intervals(self._calibrated.over_time("vocals"), "VocalsOn")

    def _drums(self) -> Iterator[Field]:
        probability, seconds = self.probabilities["drums"], self._calibrated.over_time("drums")
        if probability >= _THRESHOLD:
            yield _field("Drums", "set", probability)
        if 1 - probability >= _THRESHOLD:  # no second can be likelier to have drums than its piece
            seconds = seconds.clip(max=probability)
        yield from self._intervals(seconds, "DrumsOn", "DrumsOff")

    def _intervals(
        self, probabilities: np.ndarray, on: str, off: str | None = None
    ) -> Iterator[Field]:
        is_on, start = probabilities >= 0.5, 0
        for end in [*(np.flatnonzero(np.diff(is_on)) + 1).tolist(), len(is_on)]:
            mean = float(probabilities[start:end].mean())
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
    """Proposed annotations, with one of the ``items`` for each piece or file."""

    items: list[Suggestion]
    warnings: list[str]
    problems: list[Problem]

    def to_json(self) -> list[dict[str, Any]]:
        """As plain data, for ``json.dumps``."""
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
    return Field(
        label, value, start, end, confidence=round(min(confidence, _HIGHEST_CONFIDENCE), 3)
    )


def _rounded(probabilities: dict[str, float]) -> dict[str, float]:
    return {name: round(probability, 5) for name, probability in probabilities.items()}
