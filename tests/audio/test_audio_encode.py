"""What each output format stores, and that a failed write leaves nothing."""

import os

import numpy as np
import pytest
import soundfile

from musicdb.audio.decode import probe, read
from musicdb.audio.encode import write
from musicdb.audio.endings import AUDIO_ENDINGS, AUDIO_FORMATS
from musicdb.errors import AudioError, UsageError


def noise(bits=16, frames=4000, channels=2):
    """Noise that needs all of this depth, with both extremes."""
    scale = 2 ** (bits - 1)
    whole = np.random.default_rng(0).integers(-scale, scale, (frames, channels))
    whole[0], whole[-1] = -scale, scale - 1
    return whole / scale


@pytest.mark.parametrize(
    ("audio_format", "bits", "source", "stored"),
    [
        ("wav", 8, "PCM_S8", "PCM_U8"),
        ("wav", 16, "PCM_16", "PCM_16"),
        ("wav", 16, "PCM_24", "PCM_24"),
        ("wav", 24, "PCM_24", "PCM_24"),
        ("wav", 32, "PCM_32", "PCM_32"),
        ("wav", 24, "PCM_16", "FLOAT"),
        ("wav", 24, "VORBIS", "FLOAT"),
        ("wav", 40, "DOUBLE", "DOUBLE"),
        ("flac", 16, "", "PCM_16"),
        ("flac", 24, "PCM_16", "PCM_24"),
    ],
)
def test_lossless_output_is_exact(tmp_path, audio_format, bits, source, stored):
    path = tmp_path / "out"
    assert write(path, noise(bits), 12345, audio_format, source) == 12345
    assert soundfile.info(path).subtype == stored
    assert np.array_equal(soundfile.read(path)[0], noise(bits))


def test_overs_are_kept_in_wav_and_clipped_in_flac(tmp_path):
    overs = np.array([[1.5], [-1.5], [1.0]], np.float32)
    write(tmp_path / "a.wav", overs, 8000, "wav", "PCM_16")
    write(tmp_path / "a.flac", overs, 8000, "flac")
    assert np.array_equal(read(tmp_path / "a.wav")[0], overs)
    assert np.allclose(read(tmp_path / "a.flac")[0].ravel(), [1, -1, 1])


@pytest.mark.parametrize(
    ("audio_format", "rate", "written"),
    [
        ("mp3", 44100, 44100),
        ("mp3", 96000, 48000),
        ("mp3", 20000, 22050),
        ("mp3", 4000, 8000),
        ("ogg", 12345, 12345),
        ("ogg", 100, 8000),
        ("ogg", 384000, 192000),
    ],
)
def test_lossy_output_takes_the_nearest_rate(tmp_path, audio_format, rate, written):
    path = tmp_path / f"a.{audio_format}"
    assert write(path, noise(frames=rate // 5), rate, audio_format) == written
    info = probe(path)
    assert (info.format, info.rate, info.frames) == (audio_format, written, written // 5)


@pytest.mark.parametrize("audio_format", AUDIO_FORMATS)
def test_one_frame_replaces_a_file_with_normal_permissions(tmp_path, audio_format):
    path = tmp_path / f"{'x' * 250}.{audio_format}"
    path.write_text("old")
    mode = path.stat().st_mode
    write(path, noise(frames=1), 44100, audio_format)
    assert (len(read(path)[0]), path.stat().st_mode) == (1, mode)
    assert os.listdir(tmp_path) == [path.name]
    assert path.suffix in AUDIO_ENDINGS


def test_long_ogg(tmp_path):
    write(tmp_path / "a.ogg", np.zeros((3_000_000, 1), np.float32), 44100, "ogg")
    assert probe(tmp_path / "a.ogg").frames == 3_000_000


@pytest.mark.parametrize(
    ("samples", "rate", "audio_format", "cause"),
    [
        (noise(channels=3), 8000, "mp3", "mono=True"),
        (noise(channels=9), 8000, "flac", "mono=True"),
        (noise(), 768_000, "flac", "768000 Hz"),
        (noise()[:0], 8000, "wav", "no samples"),
        (noise() * np.nan, 8000, "ogg", "NaN"),
    ],
)
def test_what_a_format_cannot_hold(tmp_path, samples, rate, audio_format, cause):
    with pytest.raises(AudioError, match=cause):
        write(tmp_path / "out", samples, rate, audio_format)
    assert os.listdir(tmp_path) == []


def test_wrong_format_and_missing_folder(tmp_path):
    with pytest.raises(UsageError, match="wav, flac"):
        write(tmp_path / "a.m4a", noise(), 8000, "m4a")
    with pytest.raises(AudioError, match=r"a\.wav: no such file"):
        write(tmp_path / "missing" / "a.wav", noise(), 8000, "wav")


@pytest.mark.parametrize("audio_format", AUDIO_FORMATS)
def test_running_out_of_room_keeps_the_old_file(tmp_path, audio_format):
    resource = pytest.importorskip("resource")
    path = tmp_path / "out"
    path.write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(AudioError, match="out: file too large"):
            write(path, noise(), 8000, audio_format)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (os.listdir(tmp_path), path.read_text()) == (["out"], "old")
