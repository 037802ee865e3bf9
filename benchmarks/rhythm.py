"""Accuracy, calibration and cost of the tempo, beats and key that `suggest` proposes.

python benchmarks/rhythm.py FOLDER [--folds WEIGHTS] [--changed] [--hour]

FOLDER holds .ogg files, and .ann files with `Tempo`, `Beat` and maybe `Key`. If the shipped network
was trained on them, give --folds the output of `training/beats.py --folds`: each clip then gets a
network that has not heard it. --changed repeats the run at other gains, rates, codecs and tunings.
--hour measures the memory for an hour of the clips.
"""

from __future__ import annotations

import argparse
import io
import itertools
import re
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import mir_eval
import numpy as np
import soundfile
import soxr
from threadpoolctl import threadpool_limits

from musicdb.audio.decode import stream
from musicdb.suggest import RATE
from musicdb.suggest.activation import WEIGHTS
from musicdb.suggest.beats import BeatTracker
from musicdb.suggest.key import KeyFinder, name_of


class Clip(NamedTuple):
    samples: np.ndarray
    tempo: float
    beats: np.ndarray
    key: str | None
    weights: Path


class Outcome(NamedTuple):
    """``right`` is what ``confidence`` foretells. No answer scores zero."""

    score: float = 0.0
    right: float = 0.0
    confidence: float | None = None


def read(path: Path, weights: Path) -> Clip:
    text = path.with_suffix(".ann").read_text()
    key = re.search(r"^Key= *(.+)", text, re.M)
    return Clip(
        np.concatenate([*stream(path, 0.0, None, rate=RATE, seconds=30)]),
        float(re.findall(r"^Tempo= *([\d.]+)", text, re.M)[0]),
        np.array(re.findall(r"^Beat=.*@ *([\d.]+)", text, re.M), float),
        key[1] if key else None,
        weights,
    )


def score_clip(clip: Clip) -> tuple[dict[str, Outcome], float]:
    """The outcomes, and the processor seconds."""
    started = time.process_time()
    tracker, finder = BeatTracker(clip.weights), KeyFinder()
    tracker.add(clip.samples)
    finder.add(clip.samples)
    pulse, key = tracker.result(), finder.result()
    seconds = time.process_time() - started
    outcomes = dict.fromkeys(
        ["tempo", "beats", "key"] if clip.key else ["tempo", "beats"], Outcome()
    )
    if pulse:
        hit = float(abs(pulse.tempo / clip.tempo - 1) <= 0.04)
        outcomes["tempo"] = Outcome(hit, hit, pulse.confidence)
        f, precision, _ = mir_eval.onset.f_measure(clip.beats, pulse.beats, window=0.07)
        outcomes["beats"] = Outcome(f, precision, pulse.beat_confidence)
    if key and clip.key:
        weighted = mir_eval.key.weighted_score(clip.key, name_of(key.index))
        outcomes["key"] = Outcome(weighted, weighted == 1, key.confidence)
    return outcomes, seconds


def report(title: str, clips: list[Clip], *, in_detail: bool = False) -> None:
    scored, seconds = zip(*map(score_clip, clips), strict=True)
    print(f"{title}: {np.median(seconds):.3f} processor seconds a clip")
    for task in ("tempo", "beats", "key"):
        if not (outcomes := [each[task] for each in scored if task in each]):
            continue
        scores = np.array([outcome.score for outcome in outcomes])
        answers = sorted((o.confidence, o.right) for o in outcomes if o.confidence is not None)
        error = scores.std() / np.sqrt(len(scores))
        print(
            f"  {task:6}{scores.mean():.3f} ± {error:.3f}, {len(answers)} of {len(scores)} answered"
        )
        if in_detail and len(answers) >= 3:
            # The settings were chosen on the first of these halves.
            print(f"        alternate clips: {scores[::2].mean():.3f}, {scores[1::2].mean():.3f}")
            thirds = (part.mean(axis=0) for part in np.array_split(np.array(answers), 3))
            print("        confidence/right by thirds:", *(f"{c:.2f}/{r:.2f}" for c, r in thirds))


def encoded(clip: Clip, form: str, subtype: str) -> Clip:
    file = io.BytesIO()
    with soundfile.SoundFile(
        file, "w", RATE, 1, subtype, format=form, compression_level=0.9
    ) as out:
        out.write(clip.samples.clip(-1, 1))
    file.seek(0)
    return clip._replace(samples=soundfile.read(file, dtype="float32")[0])


def resampled(clip: Clip, rate: int) -> Clip:
    return clip._replace(samples=soxr.resample(soxr.resample(clip.samples, RATE, rate), rate, RATE))


def detuned(clip: Clip, cents: float) -> Clip:
    speed = 2 ** (cents / 1200)
    samples = soxr.resample(clip.samples, RATE * speed, RATE)
    return clip._replace(samples=samples, tempo=clip.tempo * speed, beats=clip.beats / speed)


CHANGES: dict[str, Callable[[Clip], Clip]] = {
    "40 dB quieter": lambda clip: clip._replace(samples=clip.samples / 100),
    "sampled at 8 kHz": lambda clip: resampled(clip, 8000),
    "low-rate MP3": lambda clip: encoded(clip, "MP3", "MPEG_LAYER_III"),
    "30 cents flat": lambda clip: detuned(clip, -30),
}


def hour(clips: list[Clip]) -> None:
    tracemalloc.start()
    tracker, finder, length = BeatTracker(), KeyFinder(), 0
    for clip in itertools.cycle(clips):
        tracker.add(clip.samples)
        finder.add(clip.samples)
        if (length := length + len(clip.samples)) >= 3600 * RATE:
            break
    tracker.result()
    finder.result()
    print(f"an hour: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB at the peak")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--folds", type=Path)
    parser.add_argument("--changed", action="store_true")
    parser.add_argument("--hour", action="store_true")
    given = parser.parse_args()
    weights = sorted(given.folds.glob("fold-*.npz")) if given.folds else [WEIGHTS]
    clips = [*map(read, sorted(given.folder.glob("*.ogg")), itertools.cycle(weights))]
    if len(clips) < 2:
        parser.error("found no clips, or no weights")
    threadpool_limits(1)
    report("all clips", clips, in_detail=True)
    for title, change in CHANGES.items() if given.changed else ():
        report(title, [*map(change, clips)])
    if given.hour:
        hour(clips)


if __name__ == "__main__":
    main()
