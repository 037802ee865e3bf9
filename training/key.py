"""Train the network that finds the key.

python training/key.py DATA PACKAGES PEER OUT

DATA holds Emotify as `genre` and Isophonics as `corpora/isophonics`, PACKAGES is what packages.py
has fetched, and PEER is the file that key_peer.py names. Prints the weighted score on each held-out
collection and the calibration for musicdb/suggest/key.py, and writes OUT/key.npz, to be copied
beside that. The collections are kept in OUT for the next run. Needs PyTorch, and what scores.py and
rendering.py need.

A first network learns from rendered music. It labels the real music of games, and a second learns
from both, on changed excerpts (the noisy student method).
"""

from __future__ import annotations

import pickle
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import torch
import typer
from mir_eval.key import weighted_score
from sklearn.linear_model import LogisticRegression
from torch import nn
from torch.nn import functional

from key_material import GENRES, HELD_OUT, RENDERED, Clip, Sources, clips
from musicdb.suggest.key import name_of
from musicdb.suggest.key_network import (
    DILATIONS,
    REGISTERS,
    TAPS,
    KeyNetwork,
    Listener,
    inputs_of,
    lead_of,
)
from musicdb.suggest.partials import PITCHES

CHANNELS = 12
TEACHER_STEPS, STEPS, BATCH = 700, 2000, 32
ROWS = 56  # of an excerpt: 16 s

Weights = dict[str, np.ndarray]


class Circular(nn.Module):  # type: ignore[misc]
    """A convolution over time, and round the pitch classes."""

    def __init__(self, inputs: int, outputs: int, taps: int = 1, dilation: int = 1) -> None:
        super().__init__()
        self.kernel = nn.Parameter(
            torch.randn(taps, 12, inputs, outputs) / (taps * 12 * inputs) ** 0.5
        )
        self.bias, self.dilation = nn.Parameter(torch.zeros(outputs)), dilation

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        kernel = self.kernel[:, (torch.arange(12)[:, None] - torch.arange(12)) % 12]
        kernel = kernel.permute(2, 4, 1, 3, 0).reshape(12 * len(self.bias), -1, len(kernel))
        bias = self.bias.repeat(12)
        return functional.conv1d(rows, kernel, bias, padding="same", dilation=self.dilation)


class Network(nn.Module):  # type: ignore[misc]
    """``musicdb.suggest.key_network`` runs the same layers with numpy."""

    def __init__(self) -> None:
        super().__init__()
        sizes = zip((REGISTERS, CHANNELS, CHANNELS), DILATIONS, strict=True)
        layers = [Circular(size, CHANNELS, TAPS, dilation) for size, dilation in sizes]
        self.layers = nn.ModuleList([*layers, Circular(CHANNELS, 16), Circular(16, 2)])

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        first, *others, pooled, last = self.layers
        hidden = first(inputs.transpose(1, 2)).relu()
        for layer in others:
            hidden = hidden + layer(hidden).relu()
        mean = functional.dropout(hidden.mean(2, keepdim=True), 0.1)
        return last(pooled(mean).relu()).reshape(-1, 12, 2).transpose(1, 2).flatten(1)

    def arrays(self) -> Weights:
        return {
            f"{name}{number}": values.detach().numpy().astype(np.float16)
            for number, layer in enumerate(self.layers)
            for name, values in layer.named_parameters()
        }


def excerpt(clip: Clip, others: Sequence[Clip], rng: np.random.Generator) -> tuple[np.ndarray, int]:
    """Inputs and key at another tempo, pitch and timbre, among scraps of other music."""
    steps = (np.arange(ROWS) * 2 ** rng.uniform(-0.3, 0.4)).astype(int)
    start = rng.integers(max(1, len(clip.passage) - steps[-1]))
    shift = int(rng.integers(-4, 5))
    rows = np.roll(clip.passage.take(start + steps, axis=0, mode="wrap"), shift, axis=1)
    if rng.random() < 0.3:
        for harmonic in (12, 19, 24, 28):
            rows[:, harmonic:] += rng.uniform(0, 0.25) * rows[:, :-harmonic]
    rows = (rows / rows.max(initial=1e-9)) ** rng.uniform(0.8, 1.25)
    if rng.random() < 0.5:
        other = others[int(rng.integers(len(others)))].passage
        places = np.arange(PITCHES) + rng.integers(-6, 7, (ROWS, 1))
        scraps = other[rng.integers(len(other), size=(ROWS, 1)), places % PITCHES]
        rows += scraps * rng.uniform(0, 0.8) * rows.mean() / (scraps.mean() + 1e-9)
    gains = np.interp(np.arange(PITCHES), np.linspace(24, 102, 7), rng.normal(0, 0.4, 7))
    key = clip.key // 12 * 12 + (clip.key + shift) % 12
    return inputs_of((rows * np.exp(gains)).astype(np.float32)), key


def train(rendered: Sequence[Clip], real: Sequence[Clip] = (), steps: int = STEPS) -> Weights:
    """Half of each batch is ``real``, if there is any, and half is in minor."""
    torch.manual_seed(0)
    rng, network = np.random.default_rng(0), Network()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=steps)
    sources = [
        [clip for clip in own if clip.key // 12 == mode]
        for own in (rendered, real or rendered)
        for mode in (0, 1)
    ]
    for _ in range(steps):
        batch = [excerpt(own[rng.integers(len(own))], own, rng) for own in sources * (BATCH // 4)]
        inputs, keys = (torch.from_numpy(np.stack(part)) for part in zip(*batch, strict=True))
        loss = functional.cross_entropy(network(inputs), keys, label_smoothing=0.05)
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    return network.arrays()


def log_probabilities(weights: Weights, found: Sequence[Clip]) -> np.ndarray:
    listener = Listener(KeyNetwork(weights))
    return np.array([listener.log_probabilities(clip.passage) for clip in found])


def self_labelled(weights: Weights, found: Sequence[Clip]) -> list[Clip]:
    """Each clip with the key that it and the rest of its track suggest, where that is clear."""
    logs, tracks = log_probabilities(weights, found), defaultdict(list)
    for clip, own in zip(found, logs, strict=True):
        tracks[clip.group].append(np.exp(own))
    labelled = []
    for clip, own in zip(found, logs, strict=True):
        votes = np.exp(own) * np.mean(tracks[clip.group], axis=0)
        if votes.max() > 0.7 * votes.sum() and votes.max() > 0.1:
            labelled.append(clip._replace(key=int(votes.argmax())))
    return labelled


def scores_of(name: str, found: Sequence[Clip], keys: Sequence[int]) -> np.ndarray:
    """MIREX's. Many of the titled pieces are played at Baroque pitch, a semitone low."""
    shifts = (0, -1) if name == "titles" else (0,)
    rights = [[name_of(c.key // 12 * 12 + (c.key + s) % 12) for s in shifts] for c in found]
    pairs = zip(rights, map(name_of, keys), strict=True)
    return np.array([max(weighted_score(right, key) for right in own) for own, key in pairs])


def calibration(weights: Weights, collections: Mapping[str, list[Clip]]) -> np.ndarray:
    """The log odds of agreeing with the peer: a constant, and the slope on the network's own."""
    found = [clip for name in GENRES for clip in collections[name]]
    logs = log_probabilities(weights, found)
    odds = np.array([*map(lead_of, logs)])
    fit = LogisticRegression().fit(odds[:, None], logs.argmax(axis=1) == [c.key for c in found])
    return np.array([fit.intercept_[0], fit.coef_[0, 0]])


def collection(name: str, sources: Sources, out: Path) -> list[Clip]:
    if not (path := out / f"{name}.pickle").exists():
        path.write_bytes(pickle.dumps([*clips(name, sources)]))
    found: list[Clip] = pickle.loads(path.read_bytes())
    return found


def main(data: Path, packages: Path, peer: Path, out: Path) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    out.mkdir(parents=True, exist_ok=True)
    sources = Sources(data, packages, peer)
    collections = {n: collection(n, sources, out) for n in (*RENDERED, "games", *HELD_OUT)}
    rendered = [clip for name in RENDERED for clip in collections[name]]
    teacher = train(rendered, steps=TEACHER_STEPS)
    weights = train(rendered, self_labelled(teacher, collections["games"]))
    for name in HELD_OUT:
        keys = log_probabilities(weights, collections[name]).argmax(axis=1)
        print(f"{name}: {scores_of(name, collections[name], keys).mean():.3f}")
    print("_CALIBRATION:", calibration(weights, collections).round(3))
    np.savez_compressed(out / "key.npz", allow_pickle=False, **weights)


if __name__ == "__main__":
    typer.run(main)
