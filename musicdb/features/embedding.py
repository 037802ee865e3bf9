"""Embeddings from a user's pretrained ONNX model, run through onnxruntime.

Two kinds of input are known, and told apart by the shape in the file: patches of the 96 mel bands
of Essentia's MusiCNN and Discogs-EffNet models, and a waveform at 16 kHz. The result has one frame
for each patch.
"""

from __future__ import annotations

import hashlib
import math
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from musicdb.cluster import to_read
from musicdb.errors import MusicdbError, missing_extra
from musicdb.features.spectrum import Block, load_librosa

RATE, FRAME, HOP, BANDS = 16_000, 512, 256, 96
_PATCH_FRAMES, _PATCH_SAMPLES, _BATCH = 187, 48_000, 8
# The models have heard mastered music, whose level is about 18 dB below full scale.
_LEVEL = 0.125

_loading = threading.Lock()


def embedding_set(path: Path) -> str:
    """The feature set that runs this model. Its digest keys the cache."""
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError as error:
        raise MusicdbError(f"{path}: {error.strerror}") from None
    return f"embedding:digest={digest},file={quote(bytes(path.absolute()))}"


class Network:
    """An ONNX model and its input. ``steps`` counts a patch's frames, or a waveform's samples."""

    def __init__(self, file: str) -> None:
        try:
            import onnxruntime
        except ImportError:
            raise missing_extra("--embedding", "embedding") from None
        self._file = file
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        try:
            self._session = onnxruntime.InferenceSession(
                str(to_read(Path(file))), options, ["CPUExecutionProvider"]
            )
        except Exception as error:  # onnxruntime's exceptions share no other base
            raise MusicdbError(f"{file}: this is no ONNX model that can be run: {error}") from error
        inputs, outputs = self._session.get_inputs(), self._session.get_outputs()
        shape = [size if isinstance(size, int) and size > 0 else 0 for size in inputs[0].shape]
        self._input, self._rank = inputs[0].name, len(shape)
        self.takes_mel = len(shape) in (3, 4) and shape[-1] == BANDS
        if len(inputs) != 1 or not (self.takes_mel or len(shape) in (1, 2)):
            raise MusicdbError(
                f"{file}: the model takes {[i.shape for i in inputs]}; musicdb can give it "
                f"[n, frames, {BANDS}] mel patches or [n, samples] at {RATE} Hz"
            )
        self.steps = (shape[-2] or _PATCH_FRAMES) if self.takes_mel else shape[-1] or _PATCH_SAMPLES
        self._batch = 1 if len(shape) == 1 else shape[0]
        named = [output for output in outputs if "embed" in output.name.lower()]
        widest = max(
            outputs, key=lambda o: o.shape[-1] if o.shape and isinstance(o.shape[-1], int) else 0
        )
        self._output = (named[0] if named else widest).name
        blank = np.zeros((1, self.steps, BANDS) if self.takes_mel else (1, self.steps), np.float32)
        self.width = self.run(blank).shape[1]

    def run(self, patches: np.ndarray) -> np.ndarray:
        """``(patches, values)``. Where the model has several rows for a patch, their mean."""
        size, rows = self._batch or _BATCH, []
        for first in range(0, len(patches), size):
            batch = patches[first : first + size]
            count = len(batch)
            if self._batch:
                batch = batch[np.arange(size) % count]
            fed = {1: batch[0], 4: batch[:, None]}.get(self._rank, batch)
            try:
                [out] = self._session.run([self._output], {self._input: np.ascontiguousarray(fed)})
            except Exception as error:
                raise MusicdbError(f"{self._file}: the model failed: {error}") from error
            rows.append(out.reshape(len(batch), -1, out.shape[-1]).mean(axis=1)[:count])
        return np.vstack(rows)


def network(file: str, digest: str) -> Network:
    with _loading:
        return _network(file, digest)


@lru_cache(maxsize=2)
def _network(file: str, digest: str) -> Network:
    if not file:
        raise MusicdbError("name the model with --embedding FILE.onnx")
    return Network(unquote(file, errors="surrogateescape"))


def mel_frames(samples: np.ndarray) -> np.ndarray:
    """``(frames, 96)``: Slaney mel bands of Hann frames' power, as ``log10(1 + 10000 x)``."""
    from scipy.fft import rfft

    frames = sliding_window_view(np.pad(samples, FRAME // 2), FRAME)[::HOP]
    power = np.abs(rfft(frames * np.hanning(FRAME).astype(np.float32))) ** 2
    bands: np.ndarray = np.log10(1 + 10_000 * (power @ _mel_filters()))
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
        signal, steps = block.samples * np.float32(_LEVEL), self._network.steps
        if self._network.takes_mel:
            signal = mel_frames(signal)
        count = math.ceil(len(signal) / steps - 0.1) or 1
        starts = np.linspace(0, max(0, len(signal) - steps), count).astype(int)
        self._rows.append(
            self._network.run(signal[(starts[:, None] + np.arange(steps)) % len(signal)])
        )

    def result(self) -> np.ndarray:
        return np.vstack(self._rows)
