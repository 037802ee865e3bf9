"""The cost of features against the usual librosa recipe, and two cores against one.

python benchmarks/features.py FOLDER [FILES [MODEL.onnx...]]

Each time is the least of three rounds. The cores should be otherwise idle.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import librosa
import numpy as np

from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.catalogue.features import feature_sets
from musicdb.catalogue.own import DEFAULT_FEATURES
from musicdb.features.embedding import embedding_set
from musicdb.features.extract import Clip, extract_features

ROUNDS = 3


def librosa_recipe(path: Path) -> np.ndarray:
    """The mean and deviation of the usual features, one call each."""
    y, rate = librosa.load(path)
    feature = librosa.feature
    frames = np.vstack(
        [
            feature.mfcc(y=y, sr=rate, n_mfcc=20),
            feature.chroma_stft(y=y, sr=rate),
            feature.spectral_centroid(y=y, sr=rate),
            feature.spectral_bandwidth(y=y, sr=rate),
            feature.spectral_rolloff(y=y, sr=rate),
            feature.spectral_contrast(y=y, sr=rate),
            feature.zero_crossing_rate(y),
            feature.rms(y=y),
        ]
    )
    return np.concatenate([frames.mean(axis=1), frames.std(axis=1)])


def seconds(work: Callable[[], object]) -> tuple[float, float]:
    """Processor and wall time."""
    processor, wall = time.process_time(), time.perf_counter()
    work()
    return time.process_time() - processor, time.perf_counter() - wall


def extract(paths: list[Path], spec: str, jobs: int = 1) -> None:
    extract_features([Clip(path) for path in paths], feature_sets(spec), cache=None, jobs=jobs)


def report(title: str, paths: list[Path], spec: str, theirs: float) -> None:
    """Two processes share no interpreter lock, so they show the most that the machine gives."""
    halves = [paths[::2], paths[1::2]]
    with ProcessPoolExecutor(2, get_context("spawn"), extract, (paths[:1], spec)) as pool:
        works = [
            lambda: extract(paths, spec),
            lambda: extract(paths, spec, jobs=2),
            lambda: list(pool.map(extract, halves, [spec] * 2)),
        ]
        extract(paths[:1], spec)  # nobody pays for imports and compilation
        rounds = [[seconds(work) for work in works] for _ in range(ROUNDS)]
    (ours, one), (_, threads), (_, processes) = np.min(rounds, axis=0)
    print(f"{title}: {ours:.1f} s against librosa's {theirs:.1f} s: {ours / theirs:.2f}")
    print(f"  two cores are {one / threads:.2f} times as fast as one", end="; ")
    print(f"two separate processes, {one / processes:.2f} times")


def main(folder: str, files: str = "100", *models: str) -> None:
    from threadpoolctl import threadpool_limits

    paths = sorted(p for p in Path(folder).rglob("*") if p.suffix.lower() in AUDIO_ENDINGS)
    paths = paths[: int(files)]
    librosa_recipe(paths[0])
    with threadpool_limits(1):
        theirs, _ = seconds(lambda: [librosa_recipe(path) for path in paths])
    report(f"{len(paths)} files", paths, DEFAULT_FEATURES, theirs)
    for model in map(Path, models):
        report(model.name, paths, embedding_set(model), theirs)


if __name__ == "__main__":
    main(*sys.argv[1:])
