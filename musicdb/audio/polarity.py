"""Find the channels that were wired or stored upside down, which would cancel in a mono mix.

The verdict is on a whole file, so that every excerpt is mixed alike, and so that a passing effect
changes no sample of an ordinary recording.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from musicdb.audio.decoder import Decoder

# How many times the power of two channels' difference exceeds that of their sum.
_SUSPECT, _OPPOSED, _CANCELLED = 2, 8, 100
_FEW_WINDOWS, _MANY_WINDOWS = 4, 32
_WINDOW_S, _CELL_S, _TURN_S = 0.1, 0.25, 0.02
_CANCELLED_SHARE = 0.25  # of the windows that sound
_LOUD, _SILENT = 1e-6, 1e-9  # powers: 60 and 90 dB below full scale
_BACKGROUND = 1e-3  # of the loudest window's power
_FAINT_PAIR = 0.25  # of the loudest channel's power


def survey(decoder: Decoder) -> np.ndarray | None:
    """The sign that each channel mostly needs, or None if the plain mean will do.

    A file that is faint wherever it was looked at gets signs too, so that ``corrected`` attends to
    the rest. ``pull`` may not follow.
    """
    if decoder.channels == 1:
        return None
    frames = decoder.describe().frames
    few = _windows(decoder, frames, _FEW_WINDOWS)
    if all(own.trace() > _LOUD and not _cancels(own, _SUSPECT) for own in few):
        return None
    windows = _windows(decoder, frames, _MANY_WINDOWS)
    loudest = max(own.trace() for own in windows)
    floor = max(_SILENT, _BACKGROUND * loudest)
    if not (sounding := [own / own.trace() for own in windows if own.trace() > floor]):
        return np.ones(decoder.channels)
    signs = _signs(np.sum(sounding, axis=0), _OPPOSED)
    cancelled = np.mean([_cancels(own, _CANCELLED) for own in sounding])
    return signs if signs.min() < 0 or cancelled >= _CANCELLED_SHARE or loudest < _LOUD else None


def corrected(blocks: Iterable[np.ndarray], rate: int, signs: np.ndarray) -> Iterator[np.ndarray]:
    """Consecutive ``(frames, channels)`` blocks times their ``signs``, in other lengths.

    A passage that those would cancel, as where two recordings were joined, takes signs of its own.
    It must cancel by more to get them than to keep them, and each change is faded.
    """
    last = None
    for cell in _cells(blocks, max(1, round(_CELL_S * rate))):
        products = _products(cell)
        now = signs if last is None else last
        if products.trace() > _SILENT:
            factor = _CANCELLED if np.array_equal(now, signs) else _SUSPECT
            now = signs * _signs(products * np.outer(signs, signs), factor)
        gains = np.tile(now.astype(cell.dtype), (len(cell), 1))
        if last is not None:
            turn = min(len(cell), round(_TURN_S * rate))
            gains[:turn] += np.linspace(last - now, 0, turn)
        last = now
        yield cell * gains


def corrected_excerpt(samples: np.ndarray, rate: int, signs: np.ndarray | None) -> np.ndarray:
    """With its file's ``signs``. With none, it is changed only if it would cancel as a whole."""
    if not len(samples):
        return samples
    if signs is None:
        cells = _cells([samples], max(1, round(_CELL_S * rate)))
        signs = _signs(sum(map(_products, cells), np.zeros((1, 1))), _CANCELLED)
        if signs.min() > 0:
            return samples
    return np.concatenate([*corrected([samples], rate, signs)])


def _windows(decoder: Decoder, frames: int, count: int) -> list[np.ndarray]:
    """The ``_products`` of short windows that are spread evenly over the file."""
    size = max(2, round(_WINDOW_S * decoder.rate))
    firsts = (max(0, frames - size) * (2 * number + 1) // (2 * count) for number in range(count))
    return [_products(decoder.glimpse(first, size)) for first in firsts]


def _products(block: np.ndarray) -> np.ndarray:
    """The covariance of the channels; zero if there is none."""
    channels = np.array(block.T, float, order="C")
    with np.errstate(all="ignore"):
        channels -= channels.sum(axis=1, keepdims=True) / len(block)
        products: np.ndarray = np.einsum("it,jt->ij", channels, channels) / len(block)
    return products if np.isfinite(products).all() else np.zeros_like(products)


def _signs(products: np.ndarray, factor: float) -> np.ndarray:
    """Each channel takes the opposite sign of the first before it that it cancels."""
    powers = products.diagonal()
    pairs = powers + powers[:, None]
    opposed = pairs - 2 * products > factor * (pairs + 2 * products)
    opposed = np.tril(opposed & (pairs > _FAINT_PAIR * powers.max()), -1)
    signs = np.ones(len(powers))
    for channel in np.flatnonzero(opposed.any(axis=1)):
        signs[channel] = -signs[opposed[channel].argmax()]
    return signs


def _cancels(products: np.ndarray, factor: float) -> bool:
    return bool(_signs(products, factor).min() < 0)


def _cells(blocks: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    """The same frames in blocks of ``size``; the last takes the remainder too."""
    held = None
    for block in blocks:
        held = block if held is None else np.concatenate([held, block])
        while len(held) >= 2 * size:
            yield held[:size]
            held = held[size:]
    if held is not None:
        yield held
