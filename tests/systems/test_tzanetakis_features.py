import librosa
import numpy as np
import pytest

from builders import extract, sound
from musicdb.catalogue.features import feature_names
from musicdb.features.extract import Clip
from musicdb.features.spectrum import Block
from musicdb.systems.tzanetakis import beat_histogram, cepstrum, surface

RATE = 22050
SETS = "surface+beat+cepstrum"
EXTRACTORS = {
    surface: surface.Surface,
    beat_histogram: beat_histogram.BeatHistogram,
    cepstrum: cepstrum.CepstrumStatistics,
}


def described(module, *blocks):
    extractor = EXTRACTORS[module]()
    for samples in blocks:
        extractor.add(Block(samples.astype(np.float32), RATE))
    return dict(zip(module.NAMES, extractor.result(), strict=True))


def noise(frames):
    return np.random.default_rng(0).normal(size=frames * 512).astype(np.float32)


def clicks(bpm, seconds=12):
    return librosa.clicks(times=np.arange(0, seconds, 60 / bpm), sr=RATE, length=seconds * RATE)


def test_the_surface_of_a_tone():
    found = described(surface, np.sin(2 * np.pi * 2000 * np.arange(2 * RATE) / RATE))
    assert found["centroid.mean"] == pytest.approx(2000, abs=10)
    assert found["rolloff.mean"] == pytest.approx(2000, abs=RATE / 512 * 1.5)
    assert found["zero_crossings.mean"] == pytest.approx(2 * 2000 * 512 / RATE, abs=1)
    assert found["flux.mean"] < 1e-3 and found["centroid.var"] < 1


def test_surface_and_cepstrum_agree_with_librosa():
    samples = noise(80)
    frames = {"y": samples, "hop_length": 512, "center": False}
    spectral = {**frames, "n_fft": 512, "sr": RATE}
    expected = {
        "centroid": librosa.feature.spectral_centroid(**spectral),
        "rolloff": librosa.feature.spectral_rolloff(**spectral),
        "zero_crossings": 512 * librosa.feature.zero_crossing_rate(**frames, frame_length=512),
        "mfcc1": librosa.feature.mfcc(**spectral, n_mels=40)[1],
        "mfcc5": librosa.feature.mfcc(**spectral, n_mels=40)[5],
    }
    found = described(surface, samples) | described(cepstrum, samples)
    for name, values in expected.items():
        windows = values.reshape(2, 40)
        assert found[f"{name}.mean"] == pytest.approx(windows.mean(), rel=1e-3)
        assert found[f"{name}.var"] == pytest.approx(windows.var(axis=1).mean(), rel=1e-3)


def test_spectra_with_nothing_in_common_have_the_greatest_flux():
    tones = np.sin(2 * np.pi * np.outer([20, 100], np.arange(512)) / 512) * [[1], [9]]
    assert described(surface, np.tile(tones.ravel(), 20))["flux.mean"] == pytest.approx(2**0.5)


def test_low_energy_weighs_windows_by_their_length():
    quarter = noise(40) * np.repeat([1, 0, 0, 0], 10 * 512)
    half = noise(20) * np.repeat([1, 0], 10 * 512)
    assert described(surface, quarter)["low_energy"] == 0.75
    assert described(surface, quarter, half)["low_energy"] == pytest.approx(40 / 60)


@pytest.mark.parametrize("bpm", [40, 75, 120, 200])
def test_a_click_peaks_at_its_tempo(bpm):
    assert described(beat_histogram, clicks(bpm))["period0"] == bpm


def test_the_next_peaks_of_a_click_are_its_multiples_in_time():
    found = described(beat_histogram, clicks(120))
    assert (found["ratio_period1"], found["ratio_period2"]) == pytest.approx((1 / 2, 1 / 3))
    assert found["amplitude0"] > found["amplitude1"] > found["amplitude2"]
    assert found["amplitude0"] > 5 * described(beat_histogram, noise(500))["amplitude0"]


def test_a_clip_shorter_than_any_beat_has_no_peaks():
    assert set(described(beat_histogram, noise(11)).values()) == {0}


def test_autocorrelation_is_the_sum_of_equation_10():
    signal = noise(8)
    [found] = beat_histogram.autocorrelations(signal, 2000)
    centred = signal - signal.mean()
    expected = np.correlate(centred, centred, "full")[4095:][:2000] / 4096
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize(("rate", "seconds"), [(8000, 0.25), (96000, 0.25), (44100, 3)])
def test_any_rate_and_short_clips(tmp_path, rate, seconds):
    path = sound(tmp_path / "a.wav", seconds, rate=rate)
    spans = tuple((start, start + 0.06) for start in np.arange(0, seconds - 0.06, 0.1))
    clips = [Clip(path), Clip(path, spans)] if seconds > 1 else [Clip(path)]
    for vector in extract(clips, SETS, cache=None, jobs=1):
        assert len(vector) == len(feature_names(SETS)) == 9 + 8 + 10
