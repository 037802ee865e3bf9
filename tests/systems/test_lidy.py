import gc
import weakref
from itertools import product

import numpy as np
import pytest
from scipy import stats
from sklearn.svm import SVC

from builders import extract, sound
from musicdb import UsageError
from musicdb.catalogue.features import feature_names, feature_sets
from musicdb.catalogue.methods import resolve
from musicdb.catalogue.models import fit_model, make_model
from musicdb.catalogue.storage import dump_model, load_model
from musicdb.features.extract import Clip
from musicdb.features.spectrum import Block
from musicdb.systems.lidy import sonogram
from musicdb.systems.lidy.pairwise_svm import PairwiseSVM
from musicdb.systems.lidy.rhythm_patterns import MODULATION_HZ, fluctuation_strength, modulation
from musicdb.systems.lidy.segment_pool import SegmentPool
from musicdb.systems.lidy.sonogram import RATE, Steps
from musicdb.systems.lidy.spectrum_descriptor import statistics

KILOHERTZ_BAND = 8


def described(item, *blocks):
    [chosen] = feature_sets(item)
    extractor = chosen.extractor()
    for block in blocks:
        extractor.add(block)
    return extractor.result()


def tone(seconds=6.0, hz=1000, beating=0.0):
    time = np.arange(round(seconds * RATE)) / RATE
    level = 2**0.5 * (1 + 0.5 * np.sin(2 * np.pi * beating * time))
    return Block((level * np.sin(2 * np.pi * hz * time)).astype(np.float32), RATE)


def clicks(seconds):
    samples = np.random.default_rng(0).normal(size=seconds * RATE)
    samples *= np.exp(-(np.arange(len(samples)) / RATE % 0.5) / 0.01)
    return Block((samples / samples.std()).astype(np.float32), RATE)


@pytest.mark.parametrize(("taken", "expected"), [(0, 1), (1, 70), (2, 70), (3, 8)])
def test_a_kilohertz_tone_in_power_decibels_phons_and_sones(taken, expected):
    values = sonogram.sonogram(tone(0.5), Steps(False, taken > 0, taken > 1, taken > 2))
    assert values.mean(axis=0).argmax() == KILOHERTZ_BAND
    assert values[:, KILOHERTZ_BAND].mean() == pytest.approx(expected, rel=0.01)


def test_phons_follow_the_equal_loudness_contours():
    # The 40 phon contour is at 77.8 dB for 50 Hz, and at 50.4 dB for 250 Hz.
    level = np.zeros((1, 24))
    level[0, [0, 2]] = 77.8, 50.4
    assert sonogram.phons(level)[0, [0, 2, 23]] == pytest.approx([40, 40, 2.4], abs=0.2)


def test_masking_falls_by_10_db_a_band_upwards_and_25_downwards():
    level = 10 * np.log10(sonogram.spread(np.eye(24))[10])
    assert level[10] == pytest.approx(0, abs=0.01)
    assert (level[20] - level[21], level[1] - level[0]) == pytest.approx((10, 25), abs=0.2)


@pytest.mark.parametrize("seconds", [3, 12])
def test_a_120_bpm_click_peaks_at_2_hz(seconds):
    histogram = described("rh", clicks(seconds))
    assert MODULATION_HZ[histogram.argmax()] == pytest.approx(2, abs=0.09)


@pytest.mark.parametrize("item", ["rp", "rp:s3=off,r3=off", "rp:s4=off"])
def test_a_pattern_peaks_at_the_band_and_rate_of_a_tremolo(item):
    band, rate = divmod(described(item, tone(beating=5)).argmax(), 60)
    assert band == KILOHERTZ_BAND
    assert MODULATION_HZ[rate] == pytest.approx(5, abs=0.25)


@pytest.mark.parametrize("frames", [256, 512])
def test_modulation_keeps_its_amplitude_in_a_padded_segment(frames):
    wave = 9 + 3 * np.cos(2 * np.pi * 24 * np.arange(frames) / 512)
    assert modulation(wave[None, :, None])[0, 0, 23] == pytest.approx(3)


def test_each_step_changes_the_pattern_but_phons_and_sones_need_decibels():
    block, keys = clicks(1), ("s3", "s4", "s5", "s6", "r2", "r3")
    patterns = set()
    for values in product(["on", "off"], repeat=6):
        pattern = described("rp:" + ",".join(map("=".join, zip(keys, values, strict=True))), block)
        assert np.isfinite(pattern).all()
        patterns.add(pattern.tobytes())
    assert len(patterns) == 2 * (4 + 1) * 2 * 2


def test_a_histogram_sums_a_pattern_and_fluctuation_weighs_it():
    block, weights = clicks(6), fluctuation_strength(MODULATION_HZ)
    pattern = described("rp:s3=off,r3=off", block).reshape(24, 60)
    np.testing.assert_allclose(pattern.sum(axis=0), described("rh", block) * weights, rtol=1e-4)
    assert MODULATION_HZ[weights.argmax()] == pytest.approx(4, abs=0.09)


def test_statistics_agree_with_scipy_and_are_finite_for_a_constant():
    parts = np.random.default_rng(0).gamma(2, size=(2, 512, 24))
    functions = (np.mean, np.median, np.var, stats.skew, stats.kurtosis, np.min, np.max)
    expected = np.stack([function(parts, axis=1) for function in functions], axis=2)
    np.testing.assert_allclose(statistics(parts), expected)
    assert statistics(np.full((1, 9, 1), 0.1)).ravel() == pytest.approx(
        [0.1, 0.1, 0, 0, 0, 0.1, 0.1]
    )


def test_segments_are_pooled_by_mean_or_median_without_the_scraps():
    usual, odd, scrap = tone(1), tone(1, hz=3000), tone(0.1, hz=200)
    one, other = described("ssd", usual), described("ssd", odd)
    blocks = (scrap, usual, odd, usual, scrap)
    np.testing.assert_array_equal(described("ssd:pool=median", *blocks), one)
    np.testing.assert_allclose(described("ssd", *blocks), (2 * one + other) / 3, 1e-4, 1e-6)


def test_the_pool_of_a_very_long_clip_is_bounded_and_even():
    pool = SegmentPool()
    pool.add(np.arange(10_000)[:, None], 512)
    assert pool.rows().ravel().tolist() == list(range(0, 10_000, 8))


def test_sets_share_a_spectrogram_which_goes_with_its_block(monkeypatch):
    calls, band_power = [], sonogram.band_power
    monkeypatch.setattr(sonogram, "band_power", lambda x: calls.append(1) or band_power(x))
    block = tone(1)
    for item in ("rp", "ssd", "rh"):
        described(item, block)
    kept = weakref.ref(sonogram.sonogram(block, Steps(True, True, True, True)))
    assert len(calls) == 1 and kept() is not None
    del block
    gc.collect(0)
    assert kept() is None


@pytest.mark.parametrize(("rate", "seconds"), [(8000, 0.25), (96000, 0.25), (22050, 3)])
def test_any_rate_and_short_clips(tmp_path, rate, seconds):
    clip = Clip(sound(tmp_path / "a.wav", seconds, 1000, rate=rate))
    [vector] = extract([clip], "rp+ssd+rh", cache=None, jobs=1)
    found = dict(zip(feature_names("rp+ssd+rh"), vector, strict=True))
    assert len(found) == 1440 + 168 + 60
    assert found["ssd.bark9.mean"] == pytest.approx(8, rel=0.05)


@pytest.mark.parametrize("classes", [2, 5])
def test_votes_agree_with_scikit_learn(classes):
    X = np.random.default_rng(0).normal(size=(260, 6))
    y = np.arange(60) % classes
    reference = SVC(C=0.5, kernel="linear", break_ties=True).fit(X[:60], y)
    found = PairwiseSVM(cost=3).fit(X[:60], y).predict(X[60:])
    np.testing.assert_array_equal(found, reference.predict(X[60:]))


def test_awkward_data_is_stored_and_repeats():
    y = np.repeat(["a", "b", "lone"], [6, 6, 1])
    X = np.random.default_rng(0).normal(size=(13, 300)) + 3 * (y == "a")[:, None]
    X[:, :50] = 7
    model, again = make_model("pairwise-svm", 0), make_model("pairwise-svm", 0)
    for each in (model, again):
        fit_model(each, X, y, np.arange(13))
    assert dump_model(model) == dump_model(again)
    restored = load_model(dump_model(model))
    np.testing.assert_array_equal(restored.predict_proba(X), model.predict_proba(X))
    assert np.isfinite(model.predict_proba(X)).all() and model.score(X[:12], y[:12]) == 1


@pytest.mark.parametrize("option", ["s3=maybe", "pool=mode", "cost=-1", "cost=1e9", "s2=off"])
def test_bad_options(option):
    with pytest.raises(UsageError, match=option.partition("=")[0]):
        make_model(resolve(f"lidy:{option}", None, None)[1], 0)


def test_the_recipe_trains_and_predicts(genres):
    genres.train("l", "Fold<4", target="Genre", recipe="lidy:s3=on")
    found = [item.value for item in genres.predict("l", "Fold=4").items]
    assert found == ["classical"] * 2 + ["jazz/blues"] * 2 + ["rock/pop"] * 2
