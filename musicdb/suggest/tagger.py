"""A user's EfficientAT model, with AudioSet's classes mapped onto our terms."""

from __future__ import annotations

import threading
import tomllib
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from musicdb.errors import MusicdbError
from musicdb.features import efficientat
from musicdb.features.onnx import open_session
from musicdb.messages import option

RATE = efficientat.RATE
_CLASSES = 527
_LEVEL = 0.1
"""The level of mastered music, as the models have heard it."""
_FRAME_RATE = RATE // efficientat.HOP

_loading = threading.Lock()


class Classes(NamedTuple):
    """The AudioSet classes of each term, as `audioset.toml` lists them."""

    instruments: dict[str, list[int]]
    members: dict[str, dict[str, list[int]]]
    genres: dict[str, list[int]]
    music: list[int]
    shares: dict[str, float]

    @property
    def terms(self) -> dict[str, list[int]]:
        """All but the genres."""
        members = {name: own for family in self.members.values() for name, own in family.items()}
        return {"music": self.music, **self.instruments, **members}


@cache
def classes() -> Classes:
    return Classes(**tomllib.loads((files(__package__) / "audioset.toml").read_text("utf-8")))


class Tagger:
    def __init__(self, path: Path) -> None:
        self._path, self._session = path, open_session(path)
        inputs, outputs = self._session.get_inputs(), self._session.get_outputs()
        shapes = [port.shape for port in inputs]
        self._input = inputs[0].name
        self._outputs = [port.name for port in sorted(outputs, key=lambda p: not _are_logits(p))]
        is_fed = len(shapes) == 1 and len(shapes[0]) == 4 and shapes[0][2] == efficientat.BANDS
        if not (is_fed and any(map(_are_logits, outputs))):
            raise MusicdbError(
                f"{path}: the model takes {shapes} and gives {[port.shape for port in outputs]}; "
                + option("tagger")
                + f" needs an EfficientAT model, from [n, 1, {efficientat.BANDS}, frames] "
                f"to {_CLASSES} classes"
            )
        self._fixed = shapes[0][3] if isinstance(shapes[0][3], int) and shapes[0][3] > 0 else None

    def run(
        self, mel: np.ndarray, seconds: float, hop: float, times: np.ndarray
    ) -> list[np.ndarray]:
        """Each output, the logits first, as ``(times, values)``, from windows of ``seconds``."""
        width = round(seconds * _FRAME_RATE)
        spare = max(0, len(mel) - width)
        starts = np.linspace(0, spare, 1 + int(np.ceil(spare / (hop * _FRAME_RATE) - 0.1))).round()
        rows = [self._run(mel[start : start + width], width) for start in starts.astype(int)]
        centres = (starts + width / 2) / _FRAME_RATE
        return [interpolate(np.vstack(own), centres, times) for own in zip(*rows, strict=True)]

    def _run(self, window: np.ndarray, width: int) -> list[np.ndarray]:
        """A window that is too short, also for a model of a fixed length, is looped."""
        fed = window[np.arange(self._fixed or width) % len(window)].T[None, None]
        try:
            found = self._session.run(self._outputs, {self._input: np.ascontiguousarray(fed)})
        except Exception as error:  # onnxruntime's exceptions share no other base
            raise MusicdbError(f"{self._path}: the model failed: {error}") from error
        return [output.reshape(1, -1) for output in found]


def tagger(path: Path, digest: str) -> Tagger:
    """One for all threads."""
    with _loading:
        return _tagger(path, digest)


@lru_cache(maxsize=1)
def _tagger(path: Path, digest: str) -> Tagger:
    return Tagger(path)


def mel_frames(samples: np.ndarray) -> np.ndarray:
    return efficientat.mel_frames(samples * np.float32(_LEVEL / samples.std()))


def summed(logits: np.ndarray, lists: Sequence[list[int]]) -> np.ndarray:
    """``(times, lists)``: the logarithm of the sum of each list's probabilities."""
    probabilities = 1 / (1 + np.exp(-logits.clip(-30, 30)))
    sums: np.ndarray = np.log(np.column_stack([probabilities[:, own].sum(axis=1) for own in lists]))
    return sums


def interpolate(rows: np.ndarray, known: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The ``rows`` hold at the ``known`` times, and change evenly between them."""
    places = np.interp(times, known, np.arange(len(rows)))
    below = places.astype(int)
    share = (places - below)[:, None].astype(np.float32)
    between: np.ndarray = rows[below] * (1 - share) + rows[np.ceil(places).astype(int)] * share
    return between


def _are_logits(port: Any) -> bool:
    return bool(port.shape) and port.shape[-1] == _CLASSES
