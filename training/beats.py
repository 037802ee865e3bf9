"""Train the network that says how likely a beat is in each frame.

python training/beats.py BEATS ONSETS OUT [--folds 5]

BEATS and ONSETS are folders of audio with .ann files, which mark `Beat` and `Onset`. The onsets are
a second task that shares the first layers. Writes OUT/beats.npz, trained on all clips, to be copied
to musicdb/suggest/; or with --folds, OUT/fold-N.npz for benchmarks/rhythm.py, each trained without
every clip whose place in sorted order is N modulo the number of folds. Needs PyTorch.
"""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from musicdb.audio.decode import stream
from musicdb.audio.stft import StreamingSTFT
from musicdb.suggest import RATE
from musicdb.suggest.accents import ACCENTS, BANDS, FRAME, HOP, accents_of, bands_of
from musicdb.suggest.activation import DILATIONS, TAPS

CHANNELS = 24
STEPS = 1500
EXCERPT = 600  # frames
BEAT_EXCERPTS = 6  # in a batch, with one more of onsets or of synthetic sound
ONSET_LAYERS = 2
# Analysing with another hop changes the tempo and leaves the attacks as sharp as they were.
HOPS = [round(HOP * 2**octaves) for octaves in np.linspace(-0.3, 0.3, 9)]


class Example(NamedTuple):
    bands: np.ndarray
    target: np.ndarray


class Network(nn.Module):  # type: ignore[misc]
    """``musicdb.suggest.activation`` runs the same layers with numpy."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Conv1d(ACCENTS, CHANNELS, TAPS, padding="same")
        self.layers = nn.ModuleList(
            nn.Conv1d(CHANNELS, CHANNELS, TAPS, padding="same", dilation=d) for d in DILATIONS
        )
        self.beat, self.onset = nn.Conv1d(CHANNELS, 1, 1), nn.Conv1d(CHANNELS, 1, 1)
        with torch.no_grad():
            self.beat.bias.fill_(-2.5)
            self.onset.bias.fill_(-2.0)

    def forward(self, accents: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        hidden = self.first(functional.dropout1d(accents, 0.1)).relu()
        for depth, layer in enumerate(self.layers, 1):
            hidden = hidden + functional.dropout1d(layer(hidden).relu(), 0.15)
            if depth == ONSET_LAYERS:
                onsets = self.onset(hidden)
        return self.beat(hidden)[:, 0], onsets[:, 0]

    def arrays(self) -> dict[str, np.ndarray]:
        """Kernels are ``(taps, inputs, outputs)``."""
        arrays = {}
        for number, layer in enumerate([self.first, *self.layers, self.beat]):
            arrays[f"kernel{number}"] = layer.weight.detach().numpy().T.astype(np.float16)
            arrays[f"bias{number}"] = layer.bias.detach().numpy().astype(np.float16)
        return arrays


def example(samples: np.ndarray, times: np.ndarray, hop: int) -> Example:
    bands = np.concatenate([*map(bands_of, StreamingSTFT(FRAME, hop).magnitudes(samples))])
    away = np.abs(np.arange(len(bands))[:, None] - times * RATE / hop).min(axis=1, initial=99)
    return Example(bands, np.exp(-0.5 * (away / 1.2) ** 2).astype(np.float32))


def read(folder: Path, label: str, hops: list[int]) -> list[list[Example]]:
    """Each clip at each tempo."""
    clips = []
    for path in sorted(folder.glob("*.ogg")):
        marks = re.findall(rf"^{label}=.*@ *([\d.]+)", path.with_suffix(".ann").read_text(), re.M)
        samples = np.concatenate([*stream(path, 0.0, None, rate=RATE, seconds=30)])
        clips.append([example(samples, np.array(marks, float), hop) for hop in hops])
    return clips


def beatless(random: np.random.Generator) -> Example:
    """Noise and a held chord, in any proportion."""
    seconds = np.arange(15 * RATE) / RATE
    samples = random.normal(size=len(seconds)) * 10 ** random.uniform(-4, -1)
    for hertz in 55 * 2 ** random.uniform(0, 5, random.integers(0, 6)):
        samples += 0.05 * np.sin(2 * np.pi * hertz * seconds)
    return example(samples, np.empty(0), HOP)


def metronome(random: np.random.Generator) -> Example:
    """Where all strokes are alike, each is a beat, however fast or slow."""
    samples = random.normal(size=15 * RATE) * 10 ** random.uniform(-7, -2)
    seconds = np.arange(RATE // 4) / RATE
    tone = np.sin(2 * np.pi * 60 * 2 ** random.uniform(0, 6) * seconds)
    stroke = tone if random.random() < 0.6 else random.normal(size=len(seconds))
    stroke *= 0.3 * np.exp(-seconds / 10 ** random.uniform(-3, -1.3))
    times = np.arange(random.uniform(0, 1), 14.7, 60 / random.uniform(45, 220))
    for start in np.round(times * RATE).astype(int):
        samples[start : start + len(stroke)] += stroke
    return example(samples, times, HOP)


def excerpt(whole: Example, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Accents and target of a random stretch, transposed, equalised and maybe reverberant."""
    from scipy.signal import lfilter

    start = random.integers(-50, max(len(whole.bands) - EXCERPT, 0) + 50)
    frames = np.arange(start, start + EXCERPT)
    inside = (frames >= 0) & (frames < len(whole.bands))
    shifted = np.arange(BANDS) + np.round(
        random.uniform(-4, 4) * np.minimum(np.arange(BANDS) / 16, 1)
    )
    bands = whole.bands.take(frames, axis=0, mode="clip") * inside[:, None]
    bands = bands.take(shifted.astype(int), axis=1, mode="clip")
    decibels = np.interp(np.arange(BANDS), np.linspace(0, BANDS, 6), random.normal(0, 6, 6))
    if random.random() < 0.15:
        decibels[random.integers(55, BANDS) :] -= 60
    bands = bands * 10 ** (decibels / 20)
    if random.random() < 0.3:
        decay = random.uniform(0.7, 0.93)
        tail = lfilter([0, 1 - decay], [1, -decay], bands**2, axis=0)
        bands = np.sqrt(bands**2 + random.uniform(0, 1) * tail)
    return accents_of(bands.astype(np.float32)).T, whole.target.take(frames, mode="clip") * inside


def train(beats: list[list[Example]], onsets: list[list[Example]]) -> Network:
    torch.manual_seed(0)
    random = np.random.default_rng(0)
    made = [[make(random)] for make in (beatless, metronome, metronome) for _ in range(30)]
    network = Network()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 6e-3, total_steps=STEPS, pct_start=0.1
    )
    entropy = functional.binary_cross_entropy_with_logits
    for step in range(STEPS):
        extra = onsets if step % 2 else made
        clips = [clips[random.integers(len(clips))] for clips in [beats] * BEAT_EXCERPTS + [extra]]
        batch = [excerpt(clip[random.integers(len(clip))], random) for clip in clips]
        accents, targets = (torch.from_numpy(np.stack(part)) for part in zip(*batch, strict=True))
        beat, onset = network(accents)
        last = onset if extra is onsets else beat
        loss = entropy(beat[:-1], targets[:-1]) + 0.2 * entropy(last[-1], targets[-1])
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        optimiser.step()
        schedule.step()
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("beats", "onsets", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--folds", type=int, default=0)
    given = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    beats, onsets = read(given.beats, "Beat", HOPS), read(given.onsets, "Onset", [HOP])
    parts = {
        f"fold-{fold}": [clip for n, clip in enumerate(beats) if n % given.folds != fold]
        for fold in range(given.folds)
    }
    given.out.mkdir(parents=True, exist_ok=True)
    for name, clips in (parts or {"beats": beats}).items():
        np.savez_compressed(
            given.out / f"{name}.npz", allow_pickle=False, **train(clips, onsets).arrays()
        )
        print(name, flush=True)


if __name__ == "__main__":
    main()
