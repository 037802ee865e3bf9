"""Channels that are out of phase are music, and all other audio is mixed as it always was."""

import hashlib
import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
import soundfile

import musicdb
from musicdb.audio.checksums import file_checksum, samples_checksum
from musicdb.audio.decode import identify, read, signs_of, stream
from musicdb.audio.shape import Shape, apply
from musicdb.features.extract import describe_files
from musicdb.listening.stimuli import render
from musicdb.store.experiments.feature_cache import FeatureCache, Key
from musicdb.web.media import picture, playable

RATE = 16_000


def voice(seconds, hertz=220.0):
    """On the 16-bit grid."""
    phase = 2 * np.pi * hertz * np.arange(round(seconds * RATE)) / RATE
    return np.rint((0.2 * np.sin(phase) + 0.1 * np.sin(2.51 * phase)) * 32768) / 32768


def written(path, *channels):
    soundfile.write(path, np.column_stack(channels), RATE)
    return path


def mixed(path, *span):
    return np.concatenate([*stream(path, *span, rate=RATE)])


def mean_of(path, signs=1):
    samples = read(path)[0] * np.float32(signs)
    return sum(channel / samples.shape[1] for channel in samples.T)


A, B, NOTHING = voice(8), voice(8, 331), np.zeros(8 * RATE)


@pytest.mark.parametrize("ending", ["wav", "flac", "ogg", "mp3"])
@pytest.mark.parametrize("right", [-A, -0.6 * A, 0.4 * B - A], ids=["exact", "softer", "stereo"])
def test_an_inverted_channel_is_turned_back(tmp_path, ending, right):
    path = written(tmp_path / f"a.{ending}", A, right)
    whole = mixed(path)
    assert np.array_equal(whole, mean_of(path, [1, -1]))
    assert np.array_equal(mixed(path, 3, 3.125), whole[3 * RATE : 3 * RATE + RATE // 8])


@pytest.mark.parametrize(
    ("channels", "signs"),
    [
        ((A, B, -A, -B), (1, 1, -1, -1)),
        ((A, -A, B, NOTHING, NOTHING, NOTHING), (1, -1, 1, 1, 1, 1)),
        ((A, -A, -A), (1, -1, -1)),
    ],
)
def test_more_channels(tmp_path, channels, signs):
    path = written(tmp_path / "a.wav", *channels)
    assert np.array_equal(mixed(path), mean_of(path, signs))


EFFECT = np.where(abs(np.arange(len(A)) / RATE - 3) < 0.5, -A, A)


@pytest.mark.parametrize(
    "channels",
    [(A, A), (A, B), (A, B - A), (A, -0.1 * A), (A, NOTHING), (A, EFFECT), (A, A, B / 9, -B / 9)],
    ids=["mono", "apart", "wide", "crosstalk", "one side", "a passing effect", "faint surround"],
)
def test_other_audio_gets_the_plain_mean(tmp_path, channels):
    path = written(tmp_path / "a.wav", *channels)
    assert signs_of(path) is None
    assert np.array_equal(mixed(path), mean_of(path))
    samples = read(path)[0]
    assert np.array_equal(apply(samples, RATE, Shape(mono=True))[0][:, 0], samples.mean(axis=1))


@pytest.mark.parametrize("hiss", [0, 3e-4])
@pytest.mark.parametrize("seconds", [0.5, 8])
def test_music_after_a_long_silence(tmp_path, hiss, seconds):
    start, music = np.random.default_rng(0).normal(0, hiss, (2, 100 * RATE)), voice(seconds)
    path = written(tmp_path / "a.wav", np.append(start[0], music), np.append(start[1], -music))
    assert np.allclose(mixed(path)[-RATE // 4 :], music[-RATE // 4 :], atol=1e-4)


def test_a_change_of_polarity_is_followed_without_a_click(tmp_path):
    middle = np.cos(np.pi * np.interp(np.arange(len(A)) / RATE, [2, 2.1, 6, 6.1], [0, 1, 1, 0]))
    mix = mixed(written(tmp_path / "a.wav", A, A * middle))
    for start, end in ((0, 2), (2.5, 6), (6.5, 8)):
        own = slice(round(start * RATE), round(end * RATE))
        assert np.allclose(mix[own], A[own], atol=1e-4)
    assert np.abs(np.diff(mix)).max() < 1.05 * np.abs(np.diff(A)).max()


def test_memory_is_flat(tmp_path):
    path = written(tmp_path / "a.wav", np.tile(A, 40), np.tile(-A, 40))
    tracemalloc.start()
    level = min(block.std() for block in stream(path, rate=RATE, seconds=2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert level > 0.1
    assert peak < 4e6


def test_identity_is_that_of_the_plain_mean(tmp_path):
    path = written(tmp_path / "a.wav", A, -A)
    silence = hashlib.sha256(str(RATE).encode() + bytes(4 * len(A))).hexdigest()
    assert samples_checksum(path) == silence
    assert identify(path)[1:] == ("b8c522572b4cb919107dc848497b05fb", "")


def test_pictures_stimuli_and_playback_are_those_of_a_correct_copy(tmp_path):
    other = A + np.rint(B * 8192) / 32768
    wrong, right = (written(tmp_path / f"{n}.wav", A, n * other, NOTHING) for n in (-1, 1))
    assert picture(wrong, 1, 3, 50) == picture(right, 1, 3, 50)
    assert render(wrong, 1, 500) == render(right, 1, 500)
    (scratch := tmp_path / "scratch").mkdir()
    assert playable(wrong, scratch)[0].read_bytes() == playable(right, scratch)[0].read_bytes()


def test_export_samples_and_data_sets(tmp_path):
    (music := tmp_path / "music").mkdir()
    expected = mean_of(written(music / "a.wav", A, 0.4 * B - A), [1, -1])
    with musicdb.open(tmp_path / "a.db") as collection:
        collection.import_files(music)
        assert np.array_equal(collection.piece("a").samples()[0], expected)
        assert np.array_equal(collection.dataset(during="")[0]["audio"], expected)
        collection.export(out=tmp_path / "mono", during="", mono=True)
        collection.export(out=tmp_path / "stereo", during="")
    [mono], [stereo] = ((tmp_path / name).rglob("*.wav") for name in ("mono", "stereo"))
    assert np.array_equal(read(mono)[0][:, 0], expected)
    assert np.array_equal(read(stereo)[0], read(music / "a.wav")[0])


def test_a_mono_excerpt_of_a_passing_effect_is_not_silent(tmp_path):
    path = written(tmp_path / "a.wav", A, EFFECT)
    samples, _ = apply(*read(path, 2.6, 3.4), Shape(mono=True), signs_of(path))
    assert np.array_equal(samples[:, 0], read(path, 2.6, 3.4)[0][:, 0])


def test_the_cache_forgets_only_what_came_of_a_cancelled_mix(tmp_path):
    paths = [written(tmp_path / f"{sign}.wav", A, sign * A) for sign in (-1, 1)]
    cache = tmp_path / "cache"
    with closing(FeatureCache(cache)) as store:
        store.put({Key(file_checksum(path), (), "level", 1): "silent" for path in paths})
    with closing(sqlite3.connect(cache)) as released, released:
        for path in paths:
            status = path.stat()
            stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
            row = bytes(path), stamp, file_checksum(path)
            released.execute("INSERT INTO files VALUES (?, ?, ?)", row)
    found = dict(
        describe_files(paths, lambda p: mixed(p).std()[None], "level", 1, "", cache=cache, jobs=1)
    )
    assert found[0] == pytest.approx([A.std()])
    assert str(found[1]).endswith("silent")
