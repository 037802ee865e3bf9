"""Train the built-in network. It needs PyTorch and onnxruntime, and all that `scores.py` and
`rendering.py` need.

python training/packages.py PACKAGES
python training/detectors.py DATA PACKAGES mn04_as.onnx OUT
python training/calibration.py DATA PACKAGES mn04_as.onnx musicdb/suggest/calibration.json

DATA holds the collections that docs/suggest.md names, each as a folder that `import` reads: genre,
remixes, notes, rhythm, onsets and tagged. The network is taught in two stages. The first gives
OUT/held-out.npz, which has heard nothing of genre, remixes or notes: choose designs and measure
those collections with it. The second adds them, and gives OUT/network.npz. Beside each is a JSON
file of the data sets and artists that it has heard. Copy network.npz and network.json to
musicdb/features/own/ before the calibration. It all takes an hour and a half on one core, and the
packages take 5 GB.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import torch
import typer
from torch import nn
from torch.nn import functional

import teacher
from material import Examples, Item, prepare
from musicdb.features.own import network
from recordings import SOURCES, TESTED_SOURCES, Folders, credits_of

_BATCH = 32
_OUTPUTS = teacher.SCORES.stop


def build(outputs: int) -> Any:
    """The twin of ``network.run``, with batch normalisation."""
    modules, channels, height = nn.ModuleList(), 3, network.BANDS
    for layer in network.LAYERS:
        padding = layer.padding(height)
        shape = (layer.kernel, layer.stride, padding, (layer.dilation, 1))
        convolution = nn.Conv2d(channels, layer.channels, *shape, bias=False)
        modules.append(nn.Sequential(convolution, nn.BatchNorm2d(layer.channels)))
        convolved = (height + 2 * padding[1] - layer.kernel[1]) // layer.stride[1] + 1
        channels, height = layer.channels, convolved // layer.pool[1]
    modules.append(nn.Linear(channels, outputs))
    return modules.to(memory_format=torch.channels_last)


def forward(modules: Any, powers: np.ndarray) -> Any:
    values = torch.from_numpy(network.inputs(powers)).permute(0, 3, 1, 2)
    with torch.autocast("cpu", torch.bfloat16):
        for layer, module in zip(network.LAYERS, modules, strict=False):
            found = module(values)
            found = functional.max_pool2d(found, layer.pool) if layer.pool != (1, 1) else found
            found = functional.dropout(found.relu(), 0.1 * (found.shape[3] == 1), modules.training)
            values = values + found if layer.adds else found
    return modules[-1](values[..., 0].float().transpose(1, 2))


def losses(found: Any, wanted: Any) -> Any:
    """For each group of the teacher's columns, weighted. What is not known counts as right."""
    known, wanted = ~wanted.isnan(), wanted.nan_to_num()
    errors = (found - wanted) * known
    # The mean over a crop counts most, since a piece is scored by its mean.
    squares = 0.3 * errors.square().mean(1) + 0.7 * errors.mean(1).square()
    entropy = functional.binary_cross_entropy_with_logits
    odds, played = teacher.ODDS, teacher.PLAYED
    named = entropy(found[..., played].mean(1), wanted[:, 0, played], known[:, 0, played].float())
    return torch.stack(
        [
            4 * entropy(found[..., odds], wanted[..., odds].sigmoid()),
            0.6 * squares[:, teacher.SCORES].mean(),
            30 * named,
            0.4 * squares[:, teacher.LOGITS].mean(),
            1.0 * squares[:, teacher.EMBEDDING].mean(),
        ]
    )


def train(modules: Any, items: list[Item], steps: int, rate: float) -> None:
    targets = teacher.targets([item.recording for item in items], [item.opinion for item in items])
    examples, recent = Examples(items, targets, steps), []
    if not modules[0][1].num_batches_tracked:
        usual = np.nanmean(examples.batch(200)[1], axis=(0, 1))
        usual[teacher.PLAYED] = -3
        modules[-1].bias.data.copy_(torch.from_numpy(usual))
    optimiser = torch.optim.AdamW(modules.parameters(), weight_decay=0.08, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps, pct_start=0.06)
    for step in range(1, steps + 1):
        powers, wanted = examples.batch(_BATCH)
        parts = losses(forward(modules, powers), torch.from_numpy(wanted))
        optimiser.zero_grad()
        parts.sum().backward()
        optimiser.step()
        schedule.step()
        recent.append(parts.detach().numpy())
        if step % 500 == 0:
            print(step, np.mean(recent[-500:], axis=0).round(3), flush=True)


def export(modules: Any) -> dict[str, np.ndarray]:
    """Each normalisation is folded into its convolution."""
    weights = {"kernel": modules[-1].weight.T[:, :_OUTPUTS], "bias": modules[-1].bias[:_OUTPUTS]}
    for at, (convolution, norm) in enumerate(modules[:-1]):
        scale = norm.weight / (norm.running_var + norm.eps).sqrt()
        weights[f"kernel{at}"] = convolution.weight.permute(2, 3, 1, 0) * scale
        weights[f"bias{at}"] = norm.bias - norm.running_mean * scale
    return {name: value.detach().half().numpy().copy() for name, value in weights.items()}


def main(
    data: Path,
    packages: Path,
    tagger: Path,
    out: Path,
    steps: tuple[int, int] = (10_000, 12_000),
    cache: Path | None = None,
) -> None:
    prepared = joblib.Memory(cache, verbose=0).cache(prepare)
    learned, items = None, []
    stages = ("held-out", SOURCES, 3e-3), ("network", TESTED_SOURCES, 2e-3)
    heard: dict[str, list[str]] = {}
    out.mkdir(exist_ok=True)
    for (name, sources, rate), count in zip(stages, steps, strict=True):
        for source in sources:
            items += prepared(source, Folders(data, packages), tagger)
        torch.manual_seed(0)  # so that a stage depends on the last by its weights alone
        modules = build(teacher.EMBEDDING.stop)
        if learned:
            modules.load_state_dict(learned)
        train(modules, items, count, rate)
        learned = modules.state_dict()
        np.savez_compressed(out / f"{name}.npz", allow_pickle=False, **export(modules))
        heard = credits_of(sources, data) | heard
        listed = json.dumps(heard, indent=1, ensure_ascii=False)
        (out / f"{name}.json").write_text(listed + "\n", encoding="utf-8")


if __name__ == "__main__":
    typer.run(main)
