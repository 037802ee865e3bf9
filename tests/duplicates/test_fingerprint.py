"""Fingerprints, their index, and the matches that come of them."""

import subprocess
import sys
from contextlib import closing
from itertools import combinations

import numpy as np
import pytest

from melodies import RATE, melody, save
from musicdb.duplicates import fingerprint as fingerprints
from musicdb.duplicates import spool as fingerprint_spool
from musicdb.duplicates.fingerprint import Fingerprint, fingerprint
from musicdb.duplicates.index import LandmarkIndex
from musicdb.duplicates.matching import find_duplicates
from musicdb.errors import AudioError, StoreError
from musicdb.store.experiments.feature_cache import FeatureCache


def cut(samples, start, end=None):
    return samples[round(start * RATE) : end and round(end * RATE)]


def save_all(folder, sounds):
    return [save(folder / f"{number}.wav", samples) for number, samples in enumerate(sounds)]


def matches_among(folder, *sounds):
    matches, errors = find_duplicates(save_all(folder, sounds), cache=None)
    assert not errors
    return matches


@pytest.mark.parametrize(
    ("name", "rate", "gain", "channels", "options"),
    [
        ("poor.mp3", 16000, 1, 1, {"compression_level": 0.95, "bitrate_mode": "CONSTANT"}),
        ("poor.ogg", 11025, 1, 1, {"compression_level": 1.0}),
        ("poor.opus", 16000, 1, 1, {"format": "OGG", "subtype": "OPUS", "compression_level": 0.95}),
        ("narrow.wav", 8000, 1, 1, {}),
        ("wide.wav", 96000, 1, 2, {}),
        ("quiet.flac", 16000, 0.01, 1, {}),
    ],
)
def test_another_encoding_matches(tmp_path, name, rate, gain, channels, options):
    paths = save_all(tmp_path, [melody(1, 8), melody(2, 8)])
    samples = np.tile(gain * melody(2, 8)[:, None], channels)
    paths.append(save(tmp_path / name, samples, rate, **options))
    [match], errors = find_duplicates(paths, cache=None)
    assert (match.first, match.second, errors) == (1, 2, {})
    assert (match.offset, match.overlap) == pytest.approx((0, 8), abs=0.15)
    assert 0.6 < match.similarity <= 1


@pytest.mark.parametrize("start", [0.0, 13.217, 29.5])
def test_an_excerpt_is_placed_in_either_order(tmp_path, start):
    whole = melody(3, 36)
    for sign in (1, -1):
        [match] = matches_among(tmp_path, *[whole, cut(whole, start, start + 5)][::sign])
        assert (match.offset, match.overlap) == pytest.approx((sign * start, 5), abs=0.04)


def test_excerpts_match_only_if_they_overlap_enough(tmp_path):
    whole = melody(4, 30)
    [match] = matches_among(tmp_path, cut(whole, 0, 12), cut(whole, 6.9, 20), cut(whole, 18))
    assert (match.first, match.second) == (0, 1)
    assert (match.offset, match.overlap) == pytest.approx((6.9, 5.1), abs=0.04)


def test_a_passage_is_found_between_other_music(tmp_path):
    one = np.concatenate([melody(5, 8), melody(6, 14), melody(7, 8)])
    other = np.concatenate([melody(8, 5), melody(6, 14), melody(9, 8)])
    [match] = matches_among(tmp_path, one, other)
    assert match.offset == pytest.approx(3, abs=0.04)
    assert match.overlap == pytest.approx(14, abs=1.5)


@pytest.mark.parametrize("seconds", [1.0, 2.0])
def test_very_short_files_match_as_wholes(tmp_path, seconds):
    paths = save_all(tmp_path, [melody(seed, seconds, note=0.125) for seed in (1, 2)])
    paths.append(save(tmp_path / "copy.ogg", melody(1, seconds, note=0.125), 22050))
    [match], _ = find_duplicates(paths, cache=None)
    assert (match.first, match.second) == (0, 2)
    assert match.overlap == pytest.approx(seconds, abs=0.04)


@pytest.mark.parametrize(
    "style", [{}, {"decay": 0, "harmonics": 1}, {"note": 0.5}, {"seconds": 2, "note": 0.2}]
)
def test_different_melodies_do_not_match(tmp_path, style):
    assert matches_among(tmp_path, *(melody(seed, **style) for seed in range(20))) == []


def test_silence_tones_noise_and_scraps_match_nothing(tmp_path):
    time = np.arange(6 * RATE) / RATE
    tones = [0.3 * np.sin(2 * np.pi * pitch * time) for pitch in (50, 440, 5000)]
    alike = [0 * time, time[:1], melody(1, 0.01), melody(1, 0.5), np.pad(tones[1], RATE), *tones]
    noises = list(np.random.default_rng(0).normal(0, 0.05, (4, len(time))))
    hissing = [tones[1] + noise for noise in noises[2:]]
    assert matches_among(tmp_path, *alike, *alike, *noises[:2], *hissing) == []


def test_bad_files_are_reported_and_the_rest_matched(tmp_path):
    good = save(tmp_path / "good.wav", melody(1))
    (tmp_path / "broken.wav").write_text("not audio")
    paths = [tmp_path / "missing.wav", good, tmp_path / "broken.wav", good]
    [match], errors = find_duplicates(paths, cache=tmp_path / "cache")
    assert (match.first, match.second, match.offset, match.similarity) == (1, 3, 0, 1)
    assert list(errors) == [0, 2]
    assert all(isinstance(e, AudioError) and str(paths[n]) in str(e) for n, e in errors.items())
    assert find_duplicates([], cache=None) == ([], {})


def test_a_repeated_run_decodes_nothing_even_after_a_rename(tmp_path, monkeypatch):
    paths = save_all(tmp_path, [melody(1), cut(melody(1), 3), np.zeros(RATE)])
    first = find_duplicates(paths, cache=tmp_path / "cache")
    paths[0] = paths[0].rename(tmp_path / "renamed.wav")
    monkeypatch.delattr(fingerprints, "stream")
    assert find_duplicates(paths, cache=tmp_path / "cache") == first
    assert len(first[0]) == 1


def test_a_cache_lost_during_a_run_costs_only_time(tmp_path, monkeypatch):
    paths = save_all(tmp_path, [melody(1), cut(melody(1), 3)])
    first = find_duplicates(paths, cache=tmp_path / "cache")
    get, asked = FeatureCache.get, set()
    monkeypatch.setattr(
        FeatureCache,
        "get",
        lambda self, key: None if key in asked else asked.add(key) or get(self, key),
    )
    assert find_duplicates(paths, cache=tmp_path / "cache") == first


def test_blocks_leave_no_trace_in_a_fingerprint(tmp_path, monkeypatch):
    path = save(tmp_path / "long.wav", melody(1, 50))
    in_blocks, stream = fingerprint(path), fingerprints.stream
    monkeypatch.setattr(
        fingerprints, "stream", lambda path, rate, seconds: stream(path, rate=rate, seconds=99)
    )
    assert np.array_equal(fingerprint(path).pack(), in_blocks.pack())


def test_many_copies_are_connected_by_a_linear_number_of_candidates(tmp_path):
    recording = Fingerprint.unpack(fingerprint(save(tmp_path / "a.wav", melody(1))).pack())
    with closing(LandmarkIndex()) as index:
        for _ in range(300):
            index.add(recording)
        assert [pair[:2] for pair in index.candidates()] == [(n, n + 1) for n in range(299)]


@pytest.mark.filterwarnings("ignore::UserWarning:joblib")  # The failure leaves tasks undone.
def test_an_index_on_disk_gives_the_same_matches(tmp_path, monkeypatch):
    sounds = [cut(melody(seed), start) for seed in range(3) for start in range(3)]
    in_memory = matches_among(tmp_path, *sounds)
    pairs = [pair for first in (0, 3, 6) for pair in combinations(range(first, first + 3), 2)]
    assert [(match.first, match.second) for match in in_memory] == pairs
    monkeypatch.setattr(fingerprint_spool, "_RUN", 50)
    monkeypatch.setattr(fingerprint_spool, "_IN_MEMORY", 100)
    assert matches_among(tmp_path, *sounds) == in_memory

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    with pytest.raises(StoreError, match="temporary folder"):
        matches_among(tmp_path, *sounds)


def test_progress_reaches_the_end_of_each_stage(tmp_path):
    stages = {}
    paths = save_all(tmp_path, [melody(seed % 4, 3) for seed in range(8)])
    find_duplicates(paths, cache=None, progress=lambda title, *count: stages.update({title: count}))
    assert stages == {"Fingerprinting": (8, 8), "Matching": (8, 8)}


def test_librosa_is_not_imported(tmp_path):
    script = """
import sys
from pathlib import Path
from musicdb.duplicates.matching import find_duplicates
from musicdb.features.typical import typical_spans
find_duplicates([Path(sys.argv[1])], cache=None)
typical_spans([Path(sys.argv[1])], 1, cache=None)
print("librosa" in sys.modules)
"""
    path = save(tmp_path / "a.wav", melody(1, 3))
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True) == "False\n"
