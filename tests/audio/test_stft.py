import subprocess
import sys

import librosa
import numpy as np
import pytest

from builders import sound
from musicdb.audio.stft import STFT, StreamingSTFT, hann

NOISE = np.random.default_rng(0).normal(size=200_000).astype(np.float32)


@pytest.mark.parametrize("centre", [None, "constant", "reflect"])
def test_the_transform_is_librosas_in_single_precision(centre):
    stft = STFT(hann(1024, periodic=True), 256, centre=centre)
    padding = {"pad_mode": centre} if centre else {"center": False}
    expected = librosa.stft(NOISE, n_fft=1024, hop_length=256, **padding).T
    assert stft(NOISE).dtype == np.complex64
    np.testing.assert_allclose(stft(NOISE), expected, atol=1e-4)
    np.testing.assert_allclose(stft.power(NOISE, 9), np.abs(expected[:, :9]) ** 2, atol=1e-2)


def test_overlapping_batches_hold_every_frame():
    stft = STFT(hann(400), 160, size=512)
    first, *others = stft.batches(NOISE, overlap=2)
    assert others
    joined = np.vstack([first, *(batch[2:] for batch in others)])
    np.testing.assert_allclose(joined, stft(NOISE), atol=1e-4)


def test_streamed_magnitudes_do_not_depend_on_the_cuts():
    def streamed(cuts):
        stft = StreamingSTFT(1536, 441)
        return np.vstack([b for chunk in np.split(NOISE, cuts) for b in stft.magnitudes(chunk)])

    np.testing.assert_allclose(streamed([10, 700, 90_001]), streamed([]), atol=1e-6)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_chosen_frames_are_transformed_as_among_all(dtype):
    stft = STFT(hann(512), 128, centre="constant", dtype=dtype)
    chosen = stft.transform(stft.frames(NOISE)[[0, 7, -1]])
    assert chosen.real.dtype == dtype
    np.testing.assert_allclose(chosen, stft(NOISE)[[0, 7, -1]], atol=1e-4)


def test_importing_audio_loads_no_scipy(work):
    sound("m/a.wav")
    script = """import sys, musicdb
assert musicdb.open(jobs=1).import_files("m").added == 1
sys.exit("musicdb.audio.stft" not in sys.modules or "scipy" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
