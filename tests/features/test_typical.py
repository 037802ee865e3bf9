"""The most typical stretch of a recording."""

import numpy as np
import pytest

from melodies import RATE, melody, save
from musicdb.errors import AudioError, UsageError
from musicdb.features import typical
from musicdb.features.typical import typical_spans


def noise(seconds, level=0.1):
    return np.random.default_rng(0).normal(0, level, round(seconds * RATE))


def span_of(folder, *parts, seconds=5.0):
    [span] = typical_spans([save(folder / "a.wav", np.concatenate(parts))], seconds, cache=None)
    return span


@pytest.mark.parametrize("intro", [noise(8), noise(8, 0.3), noise(60, 0), noise(60, 0.001)])
def test_intros_and_silence_are_avoided(tmp_path, intro):
    start, end, confidence = span_of(tmp_path, intro, melody(1, 20), noise(6, 0))
    assert len(intro) / RATE <= start < end <= len(intro) / RATE + 20
    assert end - start == 5
    assert 0 < confidence <= 1


def test_fades_are_avoided(tmp_path):
    gain_db = np.interp(np.arange(30 * RATE) / RATE, [0, 10, 20, 30], [-50, 0, 0, -50])
    start, end, _ = span_of(tmp_path, melody(1, 30) * 10 ** (gain_db / 20))
    assert 7 <= start < end <= 23


def test_the_prevailing_harmony_wins(tmp_path):
    def chord(root, seconds):
        time = np.arange(seconds * RATE) / RATE
        return sum(0.2 * np.sin(2 * np.pi * root * ratio * time) for ratio in (1, 1.25, 1.5))

    start, end, _ = span_of(tmp_path, chord(233, 7), chord(220, 16), chord(208, 7))
    assert 6.5 <= start < end <= 23.5


def test_confidence_falls_with_variety_and_with_silence_in_the_stretch(tmp_path):
    uniform = span_of(tmp_path, noise(30))[2]
    assert span_of(tmp_path, noise(15), melody(1, 15))[2] < uniform - 0.2
    assert span_of(tmp_path, noise(1), noise(20, 0))[2] < uniform - 0.2


def test_a_short_file_is_returned_whole(tmp_path):
    assert span_of(tmp_path, melody(1, 3.1)) == (0, 3.1, 1)


@pytest.mark.parametrize("seconds", [0.01, 1.3, 5.09])
def test_a_stretch_has_the_length_asked_and_lies_in_the_file(tmp_path, seconds):
    start, end, _ = span_of(tmp_path, noise(3, 0), melody(1, 2.1), seconds=seconds)
    assert end - start == pytest.approx(seconds)
    assert 0 <= start < end <= 5.1


def test_silent_empty_and_missing_files_give_errors(tmp_path):
    paths = [save(tmp_path / f"{seconds}.wav", noise(seconds, 0)) for seconds in (0, 9)]
    paths.append(tmp_path / "missing.wav")
    for path, error in zip(paths, typical_spans(paths, 5, cache=None), strict=True):
        assert isinstance(error, AudioError)
        assert str(path) in str(error)


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), float("inf")])
def test_the_length_must_be_positive(seconds):
    with pytest.raises(UsageError, match="positive"):
        typical_spans([], seconds, cache=None)


def test_the_cache_serves_every_length_with_the_same_answers(tmp_path, monkeypatch):
    paths = [save(tmp_path / "a.wav", melody(1, 20))]
    expected = typical_spans(paths, 8, cache=None)
    typical_spans(paths, 5, cache=tmp_path / "cache")
    monkeypatch.delattr(typical, "stream")
    assert typical_spans(paths, 8, cache=tmp_path / "cache") == expected
