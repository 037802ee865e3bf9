"""Mixing down, resampling, fades and levels."""

import numpy as np
import pytest

from musicdb.audio.shape import Shape, apply
from musicdb.errors import UsageError

TONE = np.sin(np.arange(8000) * 2 * np.pi / 16)[:, None] * [0.5, 0.25]


def test_nothing_to_do_changes_nothing():
    for shape in (Shape(), Shape(rate=8000)):
        samples, rate = apply(TONE, 8000, shape)
        assert samples is TONE
        assert rate == 8000


def test_mono_and_rate():
    samples, rate = apply(TONE, 8000, Shape(rate=16000, mono=True))
    assert (samples.shape, samples.dtype, rate) == ((16000, 1), np.float32, 16000)
    expected = 0.375 * np.sin(np.arange(16000) * 2 * np.pi / 32)
    assert np.allclose(samples[500:-500, 0], expected[500:-500], atol=1e-4)


@pytest.mark.parametrize(
    ("fade", "expected"), [(0.2, [0, 0.5, 1, 1, 0.5, 0]), (1e308, [0, 0.25, 0.75, 0.75, 0.25, 0])]
)
def test_fades_are_half_hann_and_never_overlap(fade, expected):
    ones = np.ones((6, 1))
    assert np.allclose(apply(ones, 10, Shape(fade=fade))[0].ravel(), expected)
    assert ones.all()


def test_levels():
    assert np.abs(apply(TONE, 8000, Shape(peak=-20, fade=0.1))[0]).max() == pytest.approx(0.1)
    assert np.std(apply(TONE, 8000, Shape(rms=-20))[0]) == pytest.approx(0.1, rel=1e-4)
    assert np.abs(apply(TONE, 8000, Shape(rms=-1))[0]).max() == 1


@pytest.mark.parametrize("frames", [0, 1, 2, 100])
@pytest.mark.parametrize("value", [0, 1e-42, 0.5])
@pytest.mark.parametrize("level", [{"peak": -1}, {"rms": -20}])
def test_silence_and_short_clips_stay_finite(frames, value, level):
    clip = np.full((frames, 2), value, np.float32)
    samples, _ = apply(clip, 8000, Shape(rate=11025, mono=True, fade=1, **level))
    assert samples.shape[1] == 1
    assert (np.abs(samples) <= (1 if value else 0)).all()


@pytest.mark.parametrize(
    "options",
    [
        {"rate": 0},
        {"rate": 10**9},
        {"rate": 8000.5},
        {"fade": -1},
        {"fade": float("nan")},
        {"peak": 3},
        {"rms": float("nan")},
        {"peak": -1, "rms": -20},
    ],
)
def test_senseless_shapes_are_refused(options):
    with pytest.raises(UsageError):
        Shape(**options)
