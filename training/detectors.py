"""Train the detectors of `musicdb suggest`. It needs PyTorch and onnxruntime.

python training/detectors.py DATA mn04_as.onnx musicdb/suggest/detectors.npz

DATA holds the collections that docs/suggest.md names, each as a folder that `import` reads: genre,
remixes, notes, rhythm, onsets and tagged. With --hold-out, a sixth of the artists is left out, and
the agreement with the tagger on them is printed: compare designs by that.
"""

from __future__ import annotations

import zlib
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import torch
import typer
from torch import nn
from torch.nn import functional

from material import Examples, Item, prepare
from musicdb.suggest import network
from musicdb.suggest.detectors import TERMS, TIMED

_BATCH = 32
_OUTPUTS = len(TIMED) + len(TERMS)


def build(outputs: int) -> Any:
    """The twin of ``network.run``, with batch normalisation."""
    modules, channels, height = nn.ModuleList(), 3, network.BANDS
    for layer in network.LAYERS:
        padding = layer.padding(height)
        shape = (layer.kernel, layer.stride, padding, (layer.dilation, 1))
        convolution = nn.Conv2d(channels, layer.channels, *shape, bias=False)
        modules.append(nn.Sequential(convolution, nn.BatchNorm2d(layer.channels)))
        height = ((height + 2 * padding[1] - layer.kernel[1]) // layer.stride[1] + 1) // layer.pool[
            1
        ]
        channels = layer.channels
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


def loss_of(found: Any, wanted: Any) -> Any:
    timed = len(TIMED)
    probabilities = wanted[..., :timed].sigmoid()
    weights = torch.where(torch.arange(wanted.shape[2]) < _OUTPUTS, 0.6 / _OUTPUTS, 0.4 / 150)
    errors = (found - wanted)[..., timed:]
    # The mean over a crop counts most, since a piece is scored by its mean.
    squares = 0.3 * errors.square().mean(1) + 0.7 * errors.mean(1).square()
    entropy = functional.binary_cross_entropy_with_logits(found[..., :timed], probabilities)
    return 3 * entropy + (squares @ weights[timed:]).mean()


def train(items: list[Item], held: list[Item], steps: int) -> dict[str, np.ndarray]:
    torch.manual_seed(0)
    examples, modules = Examples(items, 0), build(items[0].targets.shape[1])
    with torch.no_grad():
        modules[-1].bias.copy_(torch.from_numpy(examples.batch(200)[1].mean(axis=(0, 1))))
    optimiser = torch.optim.AdamW(modules.parameters(), weight_decay=0.08, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, steps, pct_start=0.08)
    for step in range(1, steps + 1):
        powers, targets = examples.batch(_BATCH)
        loss = loss_of(forward(modules, powers), torch.from_numpy(targets))
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        if step % (steps // 4) == 0:
            print(step, f"{loss.item():.3f}", agreement(export(modules), held), flush=True)
    return export(modules)


def export(modules: Any) -> dict[str, np.ndarray]:
    """Each normalisation is folded into its convolution."""
    weights = {"kernel": modules[-1].weight.T[:, :_OUTPUTS], "bias": modules[-1].bias[:_OUTPUTS]}
    for at, (convolution, norm) in enumerate(modules[:-1]):
        scale = norm.weight / (norm.running_var + norm.eps).sqrt()
        weights[f"kernel{at}"] = convolution.weight.permute(2, 3, 1, 0) * scale
        weights[f"bias{at}"] = norm.bias - norm.running_mean * scale
    return {name: value.detach().half().numpy().copy() for name, value in weights.items()}


def agreement(weights: dict[str, np.ndarray], items: list[Item]) -> str:
    """Each output's correlation with its target: by the row if timed, else by the recording."""
    if not items:
        return ""
    weights = {name: value.astype(np.float32) for name, value in weights.items()}
    found = [network.run(weights, np.exp(item.versions[0].astype(np.float32))) for item in items]
    wanted = [i.targets_at(0, 0, len(f)) for i, f in zip(items, found, strict=True)]
    rows = [np.vstack(side) for side in (found, wanted)]
    means = [np.array([own.mean(axis=0) for own in side]) for side in (found, wanted)]
    names, figures = [*TIMED, *TERMS], []
    for at in range(_OUTPUTS):
        ours, theirs = rows if at < len(TIMED) else means
        figures.append(np.corrcoef(ours[:, at], theirs[:, at])[0, 1])
    shown = " ".join(f"{name[:6]} {r:.2f}" for name, r in zip(names, figures, strict=True))
    return f"mean {np.mean(figures):.3f}: {shown}"


def main(
    data: Path,
    tagger: Path,
    out: Path,
    steps: int = 7000,
    hold_out: bool = False,
    cache: Path | None = None,
) -> None:
    items = joblib.Memory(cache, verbose=0).cache(prepare)(data, tagger)
    held = {i.group for i in items if hold_out and zlib.crc32(i.group.encode()) % 6 == 0}
    checked = [i for i in items if i.group in held and i.kind not in ("notes", "noise", "stem")]
    weights = train([item for item in items if item.group not in held], checked, steps)
    np.savez_compressed(out, allow_pickle=False, **weights)


if __name__ == "__main__":
    typer.run(main)
