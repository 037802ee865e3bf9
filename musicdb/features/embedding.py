"""Embeddings from a user's pretrained ONNX model, run through onnxruntime.

Three kinds of input are known, and told apart by the shape in the file: patches of the 96 mel bands
of Essentia's MusiCNN and Discogs-EffNet models, EfficientAT's spectrogram, and a waveform at
16 kHz. The result has one frame for each patch.
"""

from __future__ import annotations

import math
import re
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from musicdb.audio.stft import STFT, hann
from musicdb.errors import MusicdbError
from musicdb.features import efficientat
from musicdb.features.onnx import model_digest, open_session
from musicdb.features.outputs import are_readings_alike, by_last_axis, vectors_of, width_of
from musicdb.features.spectrum import Block, load_librosa
from musicdb.messages import option

RATE, FRAME, HOP, BANDS = 16_000, 512, 256, 96
_STFT = STFT(hann(FRAME), HOP, centre="constant")
_PATCH_FRAMES, _PATCH_SAMPLES, _BATCH = 187, 48_000, 8
# EfficientAT takes any length. Three seconds, as the others have, give a deviation over time.
_LONGEST_SPECTROGRAM, _SHORTEST_SPECTROGRAM = 300, 100
# The models have heard mastered music, whose level is about 18 dB below full scale.
_LEVEL = 0.125
_NUMBERS = re.compile(r"tensor\((float|double|u?int)")

_BY_CHANNELS = "-c"
"""Ends the digest of a model whose values do not lie along the last axis of its widest output.

Earlier versions took that axis in any case, and caches and stored models hold their numbers under
the plain digest.
"""

_loading = threading.Lock()
_stored_sets: ContextVar[Collection[str]] = ContextVar("stored_sets", default=())


@contextmanager
def as_trained_on(sets: Collection[str]) -> Iterator[None]:
    """Read each pretrained model as it was read for the stored model that has these sets."""
    token = _stored_sets.set(sets)
    try:
        yield
    finally:
        _stored_sets.reset(token)


def embedding_set(path: Path) -> str:
    """The feature set that runs this model. Its digest keys the cache."""
    digest, file = model_digest(path), quote(bytes(path.absolute()))
    model = network(file, digest + _BY_CHANNELS)
    if not model.is_by_last_axis:
        stored = {name.partition("digest=")[2] for name in _stored_sets.get()}
        if not (stored and stored & {digest, model_digest(path, weights=False)}):
            digest += _BY_CHANNELS
    name = "embedding-32k" if model.is_efficientat else "embedding"
    return f"{name}:digest={digest},file={file}"


class Network:
    """An ONNX model and its input.

    A patch has from ``fewest_steps`` to ``steps`` frames, or samples of a waveform. Unless it is
    read ``by_channels``, the last axis of its output holds the values. It ``is_by_last_axis`` if
    both readings agree.
    """

    def __init__(self, file: str, session: Any, *, by_channels: bool) -> None:
        self._file, self._session, self._by_channels = file, session, by_channels
        inputs, outputs = self._session.get_inputs(), self._session.get_outputs()
        sizes = inputs[0].shape if len(inputs) == 1 else ()
        shape = [size if isinstance(size, int) and size > 0 else 0 for size in sizes]
        self._rank = len(shape)
        self._takes_mel = len(shape) in (3, 4) and shape[-1] == BANDS
        self.is_efficientat = not self._takes_mel and shape[1:-1] == [1, efficientat.BANDS]
        bands: tuple[int, ...] = ()
        if self._takes_mel:
            self.steps, bands = shape[-2] or _PATCH_FRAMES, (BANDS,)
        elif self.is_efficientat:
            self.steps, bands = shape[-1] or _LONGEST_SPECTROGRAM, (efficientat.BANDS,)
        elif len(shape) in (1, 2):
            self.steps = shape[-1] or _PATCH_SAMPLES
        else:
            raise MusicdbError(
                f"{file}: the model takes {[i.shape for i in inputs]}; musicdb can give it "
                f"[n, frames, {BANDS}] mel patches, EfficientAT's [n, 1, {efficientat.BANDS}, "
                f"frames], or [n, samples] at {RATE} Hz"
            )
        is_free = self.is_efficientat and not shape[-1]
        self.fewest_steps = _SHORTEST_SPECTROGRAM if is_free else self.steps
        self._input = inputs[0].name
        self._batch = 1 if len(shape) == 1 else shape[0] or int(self.is_efficientat)
        patch = np.zeros((1, self.fewest_steps, *bands), np.float32)
        widest = self._choose(outputs, lambda o: width_of(o.shape[-1:], has_batch=False))
        self._output, self.is_by_last_axis = widest, True
        if by_channels:
            if not (numbers := [output for output in outputs if _NUMBERS.match(output.type)]):
                raise MusicdbError(f"{file}: none of the model's outputs is an array of numbers")
            self._output = self._choose(numbers, lambda o: width_of(o.shape, len(shape) > 1))
            batch, out = next(self._outputs(patch.repeat(2, axis=0)))
            is_alike = are_readings_alike(out.shape, self._output.shape, batch.shape)
            self.is_by_last_axis = is_alike and self._output is widest
        self.width = self.run(patch).shape[1]

    def _choose(self, outputs: list[Any], width: Callable[[Any], int]) -> Any:
        """EfficientAT gives its classes, which may be the wider, and then its embedding."""
        named = [output for output in outputs if "embed" in output.name.lower()]
        return (
            named[0] if named else outputs[-1] if self.is_efficientat else max(outputs, key=width)
        )

    def signal(self, samples: np.ndarray) -> np.ndarray:
        """What patches are cut from, with time along the first axis."""
        if self.is_efficientat:
            return efficientat.mel_frames(samples)
        return mel_frames(samples) if self._takes_mel else samples

    def run(self, patches: np.ndarray) -> np.ndarray:
        """``(patches, values)``. Where the model has several rows for a patch, their mean."""
        rows = []
        for batch, out in self._outputs(patches):
            if self._by_channels:
                try:
                    rows.append(vectors_of(out, self._output.shape, batch.shape))
                except ValueError as error:
                    raise MusicdbError(f"{self._file}: {error}") from None
            else:
                rows.append(by_last_axis(out, len(batch)))
        return np.vstack(rows)[: len(patches)]

    def _outputs(self, patches: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each batch with its output. The last is filled up, if the model takes a fixed number."""
        size = self._batch or _BATCH
        if self.is_efficientat:
            patches = patches.transpose(0, 2, 1)
        for first in range(0, len(patches), size):
            batch = patches[first : first + size]
            count = len(batch)
            if self._batch:
                batch = batch[np.arange(size) % count]
            fed = {1: batch[0], 4: batch[:, None]}.get(self._rank, batch)
            try:
                feed = {self._input: np.ascontiguousarray(fed)}
                [out] = self._session.run([self._output.name], feed)
            except Exception as error:
                raise MusicdbError(f"{self._file}: the model failed: {error}") from error
            yield batch, out


def network(file: str, digest: str) -> Network:
    with _loading:
        return _network(file, digest)


@lru_cache(maxsize=16)
def _network(file: str, digest: str) -> Network:
    if not file:
        raise MusicdbError("name the model with " + option("embedding", "FILE.onnx"))
    name = unquote(file, errors="surrogateescape")
    session = _session(name, digest.removesuffix(_BY_CHANNELS))
    return Network(name, session, by_channels=digest.endswith(_BY_CHANNELS))


@lru_cache(maxsize=8)
def _session(file: str, digest: str) -> Any:
    return open_session(Path(file))


def mel_frames(samples: np.ndarray) -> np.ndarray:
    """``(frames, 96)``: Slaney mel bands of Hann frames' power, as ``log10(1 + 10000 x)``."""
    bands: np.ndarray = np.log10(1 + 10_000 * (_STFT.power(samples) @ _mel_filters()))
    return bands


@lru_cache(maxsize=1)
def _mel_filters() -> Any:
    return load_librosa().filters.mel(sr=RATE, n_fft=FRAME, n_mels=BANDS).T


class Embedding:
    """Embeds each block in patches that overlap as little as possible. A short block is looped."""

    @staticmethod
    def names(file: str, digest: str) -> list[str]:
        return [str(index) for index in range(network(file, digest).width)]

    def __init__(self, file: str, digest: str) -> None:
        self._network = network(file, digest)
        self._rows: list[np.ndarray] = []

    def add(self, block: Block) -> None:
        signal = self._network.signal(block.samples * np.float32(_LEVEL))
        steps = min(self._network.steps, max(self._network.fewest_steps, len(signal)))
        count = math.ceil(len(signal) / steps - 0.1) or 1
        starts = np.linspace(0, max(0, len(signal) - steps), count).astype(int)
        self._rows.append(
            self._network.run(signal[(starts[:, None] + np.arange(steps)) % len(signal)])
        )

    def result(self) -> np.ndarray:
        return np.vstack(self._rows)
