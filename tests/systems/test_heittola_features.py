import numpy as np
import pytest

from builders import sound
from musicdb.catalogue.features import feature_names, feature_sets
from musicdb.features import mfcc
from musicdb.features.extract import Clip, extract_features
from musicdb.features.spectrum import Block

RATE = 22050


def noise(seconds):
    return np.random.default_rng(0).normal(size=int(seconds * RATE)).astype(np.float32)


def frames_of(extractor, samples):
    extractor.add(Block(samples, RATE))
    return extractor.result()


def test_cepstra_and_deltas_agree_with_librosa():
    import librosa
    from scipy.signal import lfilter

    samples = noise(4.2) + 5 * np.sin(np.arange(int(4.2 * RATE)) ** 2 * 1e-5)
    # librosa centres the 441 samples of a window among the 512 of a transform.
    emphasised = np.pad(lfilter([1, -0.97], 1, samples), (35, 36))
    spectra = librosa.stft(emphasised, n_fft=512, hop_length=331, win_length=441,
                           window=np.hamming(441), center=False)  # fmt: skip
    filters = librosa.filters.mel(
        sr=RATE, n_fft=512, n_mels=40, fmin=80, fmax=10_000, htk=True, norm=1
    )
    expected = librosa.feature.mfcc(S=np.log(filters @ np.abs(spectra)), n_mfcc=17, norm=None)
    expected = expected[1:].T / 2
    assert frames_of(mfcc.Cepstra(), samples) == pytest.approx(expected, abs=1e-3)
    slopes = librosa.feature.delta(expected, width=3, axis=0, mode="nearest")
    assert frames_of(mfcc.Deltas(), samples) == pytest.approx(slopes, abs=1e-3)


def test_gain_changes_nothing():
    assert mfcc.cepstra(noise(1) * 30, RATE) == pytest.approx(
        mfcc.cepstra(noise(1), RATE), abs=1e-3
    )


def test_a_signal_that_repeats_every_hop_has_no_deltas():
    samples = np.tile(noise(1)[:331], 30)
    assert np.abs(frames_of(mfcc.Deltas(), samples)[2:]).max() < 1e-4


def test_pauses_are_left_out_of_both_sets():
    samples = np.concatenate([noise(1), np.zeros(2 * RATE, np.float32), noise(1)])
    static, slopes = frames_of(mfcc.Cepstra(), samples), frames_of(mfcc.Deltas(), samples)
    assert static.shape == slopes.shape and len(static) == pytest.approx(2 / 0.015, abs=2)


def test_the_sets_share_one_analysis_and_hold_no_block(tmp_path, monkeypatch):
    calls, cepstra = [], mfcc.cepstra
    monkeypatch.setattr(mfcc, "cepstra", lambda *a: calls.append(1) or cepstra(*a))
    sound(tmp_path / "a.wav", seconds=1.0)
    [held] = extract_features(
        [Clip(tmp_path / "a.wav")], feature_sets("mfcc+delta"), cache=None, jobs=1
    )
    assert [part.frames().shape for part in held] == [(66, 16), (66, 16)]
    assert len(feature_names("mfcc+delta")) == 64
    assert len(calls) == 1 and not mfcc._analysed
