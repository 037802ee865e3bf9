"""Which axis of a pretrained model's output holds its values. The others are averaged."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

Declared = Sequence[int | str | None]
"""A shape as the model's file gives it, with a name or None for a size that is not fixed."""


def width_of(shape: Declared, has_batch: bool) -> int:
    """The last fixed size that is not 1, by which outputs are compared."""
    sizes = [size for size in shape[has_batch and len(shape) > 1 :] if isinstance(size, int)]
    return next((size for size in reversed(sizes) if size > 1), int(bool(sizes)))


def vectors_of(output: np.ndarray, declared: Declared, fed: Sequence[int]) -> np.ndarray:
    """``(patches, values)`` for a batch of the shape ``fed``. Raises ``ValueError`` if unclear."""
    count = fed[0]
    if not output.size or output.size % count:
        raise ValueError(f"the model gives {list(output.shape)} for {count} patch(es)")
    if output.ndim == 1 and not isinstance(next(iter(declared), None), int):
        return output.reshape(count, -1)
    axis = _axis_of_values(output.shape, declared, fed)
    values = np.moveaxis(np.atleast_1d(output), axis, -1)
    vectors: np.ndarray = values.reshape(count, -1, values.shape[-1]).mean(axis=1)
    return vectors


def by_last_axis(output: np.ndarray, count: int) -> np.ndarray:
    """The reading of earlier versions, on which stored models rely."""
    vectors: np.ndarray = output.reshape(count, -1, output.shape[-1]).mean(axis=1)
    return vectors


def are_readings_alike(shape: Sequence[int], declared: Declared, fed: Sequence[int]) -> bool:
    output = np.arange(math.prod(shape)).reshape(shape)
    try:
        return np.array_equal(vectors_of(output, declared, fed), by_last_axis(output, fed[0]))
    except (IndexError, ValueError):
        return False


def _axis_of_values(shape: Sequence[int], declared: Declared, fed: Sequence[int]) -> int:
    if len(shape) < 3:
        return -1
    known = declared if len(declared) == len(shape) else shape
    axes = [axis for axis in range(1, len(shape)) if shape[axis] > 1]
    fixed = [axis for axis in axes if isinstance(known[axis], int)]
    if len(fixed) == 1 and (len(axes) == 1 or fixed[0] in (1, len(shape) - 1)):
        # A last axis of 1 after as many rows as the patch has frames is one value a frame.
        return -1 if shape[fixed[0]] == fed[1] and shape[-1] == 1 and len(shape) == 3 else fixed[0]
    if len(axes) == 1:  # its size is free, so it is time, unless the file fixes no size at all
        is_time = len(shape) == 3 and known[-1] == 1 and axes == [1]
        return -1 if is_time else axes[0]
    if len(shape) == 3:
        return 1 if shape[2] in fed[1:] and shape[2] == max(fed[1:]) != shape[1] else -1
    if len(shape) == 4 and shape[1] > 1:
        return 1 if shape[3] == 1 or _misfit(shape[2:], fed) <= _misfit(shape[1:3], fed) else -1
    return axes[-1] if axes else -1


def _misfit(sides: Sequence[int], fed: Sequence[int]) -> float:
    """How unlike the patch a map with these sides is. Its channels come first or last."""
    patch = abs(math.log(fed[1] / fed[2])) if fed[2:] else 0.0
    return abs(abs(math.log(sides[0] / sides[1])) - patch)
