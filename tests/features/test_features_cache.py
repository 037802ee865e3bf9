"""The feature cache: what it saves, what it notices, and what it survives."""

import dataclasses
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
import soundfile

from builders import extract
from musicdb.catalogue import FEATURE_SETS
from musicdb.catalogue.features import feature_names
from musicdb.errors import StoreError
from musicdb.features import blocks
from musicdb.features.extract import Clip
from musicdb.store.experiments.feature_cache import FeatureCache, Key, clear, summary


def write(path, seed, seconds=0.5, gain=0.1):
    samples = gain * np.random.default_rng(seed).standard_normal(round(seconds * 22050))
    soundfile.write(path, samples, 22050)
    return Clip(path)


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "features.cache"


@pytest.fixture
def clip(tmp_path):
    return write(tmp_path / "a.wav", 0)


@pytest.fixture
def decoded(monkeypatch):
    paths, stream = [], blocks.stream

    def spy(path, *arguments, **options):
        paths.append(path)
        return stream(path, *arguments, **options)

    monkeypatch.setattr(blocks, "stream", spy)
    return paths


def test_a_repeated_run_decodes_nothing(tmp_path, cache, clip, decoded):
    clips = [clip, write(tmp_path / "quiet.wav", 0, gain=0), write(tmp_path / "blip.wav", 0, 0.1)]
    first = extract(clips, "timbre+rhythm", cache=cache)
    second = extract(clips, "timbre+rhythm", cache=cache)
    assert len(decoded) == 3
    assert np.array_equal(first[0], second[0])
    assert list(map(str, first[1:])) == list(map(str, second[1:]))


def test_a_repeated_run_imports_neither_librosa_nor_scikit_learn(cache, clip):
    extract([clip], "timbre", cache=cache)
    script = """
import sys
from pathlib import Path
import musicdb.catalogue.models
from musicdb.features.extract import Clip, extract_features
from musicdb.catalogue.features import feature_names, feature_sets
clips, cache = [Clip(Path(sys.argv[1]))], Path(sys.argv[2])
[[found]] = extract_features(clips, feature_sets("timbre"), cache=cache)
print(len(found.vector) == len(feature_names("timbre")), {"librosa", "sklearn"} & set(sys.modules))
"""
    output = subprocess.check_output([sys.executable, "-c", script, clip.path, cache], text=True)
    assert output.split() == ["True", "set()"]


def test_a_moved_file_is_known_and_its_verdict_names_the_new_path(tmp_path, cache, decoded):
    quiet = write(tmp_path / "quiet.wav", 0, gain=0)
    extract([quiet], "timbre", cache=cache)
    moved = quiet.path.rename(tmp_path / "moved.wav")
    assert str(extract([Clip(moved)], "timbre", cache=cache)[0]) == f"{moved}: silent"
    assert decoded == [quiet.path]


def test_changed_audio_is_noticed(cache, clip):
    [before] = extract([clip], "timbre", cache=cache)
    modified = clip.path.stat().st_mtime_ns
    write(clip.path, 1)
    os.utime(clip.path, ns=(modified, modified + 10**9))
    [after] = extract([clip], "timbre", cache=cache)
    assert not np.array_equal(before, after)


def test_other_spans_sets_and_versions_are_computed_anew(cache, clip, decoded, monkeypatch):
    extract([clip, clip], "timbre", cache=cache)
    extract([Clip(clip.path, ((0, 0.3),))], "timbre", cache=cache)
    extract([clip], "timbre+rhythm", cache=cache)
    monkeypatch.setitem(
        FEATURE_SETS, "timbre", dataclasses.replace(FEATURE_SETS["timbre"], version=99)
    )
    extract([clip], "timbre", cache=cache)
    assert len(decoded) == 4


def test_an_interrupted_run_resumes(tmp_path, cache, decoded):
    clips = [write(tmp_path / f"{seed}.wav", seed) for seed in range(4)]

    def interrupt(title, done, total):
        if title == "Extracting features" and done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        extract(clips, "timbre", cache=cache, progress=interrupt)
    decoded.clear()
    extract(clips, "timbre", cache=cache)
    assert decoded == [clip.path for clip in clips[2:]]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:200],
        lambda data: b"x" * 16 + data[16:],
        lambda data: data[:4096] + b"\xff" * (len(data) - 4096),
        lambda data: data[:60] + b"\0\0\0\x63" + data[64:],
    ],
    ids=["emptied", "cut", "header", "pages", "other layout"],
)
def test_a_damaged_cache_is_rebuilt(cache, clip, decoded, damage):
    expected = extract([clip], "timbre", cache=cache)
    cache.write_bytes(damage(cache.read_bytes()))
    for _ in range(2):
        assert np.array_equal(extract([clip], "timbre", cache=cache), expected)
    assert len(decoded) == 2


def test_a_damaged_entry_is_computed_anew(cache, clip):
    expected = extract([clip], "timbre", cache=cache)
    with closing(sqlite3.connect(cache)) as connection, connection:
        connection.execute("UPDATE features SET data = zeroblob(length(data))")
    assert np.array_equal(extract([clip], "timbre", cache=cache), expected)


@pytest.mark.parametrize("database", [True, False])
def test_a_foreign_file_is_left_untouched(cache, clip, database):
    if database:
        with closing(sqlite3.connect(cache)) as connection:
            connection.execute("CREATE TABLE features (mine)")
    else:
        cache.write_text("my notes")
    before = cache.read_bytes()
    assert isinstance(extract([clip], "timbre", cache=cache)[0], np.ndarray)
    with pytest.raises(StoreError, match="not a musicdb feature cache"):
        clear(cache)
    assert cache.read_bytes() == before


def test_a_cache_that_cannot_be_made_only_costs_time(clip):
    assert isinstance(extract([clip], "timbre", cache=clip.path / "cache")[0], np.ndarray)


def test_two_processes_write_at_once(cache):
    script = """
import sys
from pathlib import Path
from musicdb.store.experiments.feature_cache import FeatureCache, Key
cache = FeatureCache(Path(sys.argv[1]))
for index in range(100):
    cache.put({Key(str(index), (), sys.argv[2], 1): "silent"})
"""
    writers = [subprocess.Popen([sys.executable, "-c", script, cache, name]) for name in "ab"]
    assert [writer.wait() for writer in writers] == [0, 0]
    assert [row["entries"] for row in summary(cache)] == [100, 100]


def test_arrays_keep_their_shape(cache):
    key, frames = Key("digest", ((0, 1),), "frames", 1), np.arange(6.0).reshape(3, 2)
    with closing(FeatureCache(cache)) as store:
        store.put({key: frames})
        assert np.array_equal(store.get(key), frames)


def test_summary_and_clear(cache, clip):
    assert (summary(cache), clear(cache), cache.exists()) == ([], 0, False)
    extract([clip], "timbre+rhythm", cache=cache)
    assert summary(cache) == [
        {"set": name, "entries": 1, "bytes": 4 * len(feature_names(name))}
        for name in ("rhythm", "timbre")
    ]
    assert (clear(cache), summary(cache)) == (2, [])
