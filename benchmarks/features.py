"""The default features' cost against the usual librosa recipe, and two cores against one.

python benchmarks/features.py FOLDER [FILES]
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from pathlib import Path

import librosa
import numpy as np

from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.catalogue.features import feature_sets
from musicdb.catalogue.own import DEFAULT_FEATURES
from musicdb.features.extract import Clip, extract_features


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


def main(folder: str, files: str = "100") -> None:
    from threadpoolctl import threadpool_limits

    paths = sorted(p for p in Path(folder).rglob("*") if p.suffix.lower() in AUDIO_ENDINGS)
    clips = [Clip(path) for path in paths[: int(files)]]
    librosa_recipe(paths[0])  # neither side pays for imports and compilation
    extract_features(clips[:1], feature_sets(DEFAULT_FEATURES), cache=None)
    with threadpool_limits(1):
        theirs, _ = seconds(lambda: [librosa_recipe(clip.path) for clip in clips])
    ours, one = seconds(
        lambda: extract_features(clips, feature_sets(DEFAULT_FEATURES), cache=None, jobs=1)
    )
    _, two = seconds(
        lambda: extract_features(clips, feature_sets(DEFAULT_FEATURES), cache=None, jobs=2)
    )
    print(f"{len(clips)} files: {ours:.1f} s against librosa's {theirs:.1f} s: {ours / theirs:.2f}")
    print(f"two cores are {one / two:.2f} times as fast as one")


if __name__ == "__main__":
    main(*sys.argv[1:])
