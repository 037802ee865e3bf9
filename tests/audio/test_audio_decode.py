"""Excerpts equal slices of a full decode, in every format, and faults are named."""

import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st

from musicdb.audio import sndfile
from musicdb.audio.decode import inspect, probe, read, read_spans, stream, to_samples
from musicdb.errors import AudioError, UsageError

LOW_CBR = {"compression_level": 0.99, "bitrate_mode": "CONSTANT"}
BY_SOUNDFILE = {
    "a.wav": (8000, 2, {}),
    "gsm.wav": (8000, 1, {"subtype": "GSM610"}),
    "a.aiff": (8000, 1, {"subtype": "PCM_24"}),
    "a.au": (8000, 1, {"subtype": "ULAW"}),
    "a.flac": (22050, 2, {}),
    "a.ogg": (44100, 2, {}),
    "a.opus": (16000, 1, {"format": "OGG", "subtype": "OPUS", "compression_level": 0.99}),
    "vbr.mp3": (44100, 2, {}),
    "vbr22.mp3": (22050, 1, {}),
    "low8.mp3": (8000, 1, LOW_CBR),
    "low24.mp3": (24000, 2, LOW_CBR),
}
BY_PYAV = {
    "aac.m4a": "aac",
    "alac.m4a": "alac",
    "a.wma": "wmav2",
    "a.aac": "aac",
    "a.wv": "wavpack",
}
NAMES = [*BY_SOUNDFILE, *BY_PYAV]
ID3 = b"ID3\x03\x00\x00\x00\x00\x01\x00" + bytes(128)


def sound(frames, channels=2, seed=0):
    """A tone with bursts of noise, on the 16-bit grid."""
    index = np.arange(frames)[:, None]
    noise = np.random.default_rng(seed).uniform(-0.2, 0.2, (frames, channels))
    samples = 0.2 * np.sin(index / 9) + noise * (np.sin(index / 3000) > -0.5)
    return (np.rint(samples * 32768) / 32768).astype(np.float32)


def write_with_pyav(path, codec, samples, rate=22050, **options):
    with av.open(str(path), "w", options=options) as container:
        track = container.add_stream(codec, rate=rate, layout="stereo")
        track.bit_rate = 64000
        if codec in ("alac", "wavpack"):
            track.format = "s16p"
        frame = av.AudioFrame.from_ndarray(samples.T.copy(), format="fltp", layout="stereo")
        frame.rate, frame.pts = rate, 0
        container.mux([*track.encode(frame), *track.encode(None)])


def decode_whole(path):
    if path.name in BY_SOUNDFILE:
        return soundfile.read(path, dtype="float32", always_2d=True)
    with av.open(str(path)) as container:
        frames = list(container.decode(audio=0))
        samples = np.concatenate([frame.to_ndarray().T for frame in frames])
    return samples / 32768 if samples.dtype == np.int16 else samples, frames[0].rate


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Each name's path, full decode and rate. All last about 6 s."""
    folder = tmp_path_factory.mktemp("audio")
    for name, (rate, channels, options) in BY_SOUNDFILE.items():
        soundfile.write(folder / name, sound(6 * rate + 7, channels), rate, **options)
    for name, codec in BY_PYAV.items():
        write_with_pyav(folder / name, codec, sound(6 * 22050 + 7))
    return {name: (folder / name, *decode_whole(folder / name)) for name in NAMES}


def test_seconds_round_to_the_nearest_sample():
    assert [to_samples(s, 10) for s in (0, 0.14, 0.16, 0.25, 0.35)] == [0, 1, 2, 2, 4]


@pytest.mark.parametrize("name", NAMES)
def test_probe_agrees_with_a_full_decode(files, name):
    path, full, rate = files[name]
    info = probe(path)
    assert (info.rate, info.channels) == (rate, full.shape[1])
    assert info.format == path.suffix[1:]
    assert info.duration == pytest.approx(len(full) / rate, abs=0.1 if name == "a.wma" else 0)
    assert inspect(path)[0] == info


@pytest.mark.parametrize("name", NAMES)
def test_whole_file_and_its_edges(files, name):
    path, full, rate = files[name]
    samples, found_rate = read(path)
    assert (samples.dtype, found_rate) == (np.float32, rate)
    assert np.array_equal(samples, full)
    for last in (1, 999, 5000):
        assert np.array_equal(read(path, (len(full) - last) / rate, 99)[0], full[-last:])
    assert read(path, 50, 60)[0].shape == read(path, 2, 1)[0].shape == (0, full.shape[1])
    assert np.array_equal(read(path, -1, float("inf"), dtype="float64")[0], full)


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.floats(0, 6.5), st.floats(0, 2)), min_size=1, max_size=6))
def test_spans_equal_slices(files, name, starts_and_lengths):
    path, full, rate = files[name]
    spans = sorted((start, start + length) for start, length in starts_and_lengths)
    for (start, end), excerpt in zip(spans, read_spans(path, spans), strict=True):
        assert np.array_equal(excerpt, full[round(start * rate) : round(end * rate)])
        excerpt[:] = 9  # The next excerpt must not share this memory.
    assert np.array_equal(read(path, start, end)[0], full[round(start * rate) : round(end * rate)])


@pytest.fixture
def pulled(monkeypatch):
    """The size of each block that libsndfile decodes."""
    sizes, pull = [], sndfile.SndfileDecoder.pull

    def counting(*arguments):
        block = pull(*arguments)
        sizes.append(len(block))
        return block

    monkeypatch.setattr(sndfile.SndfileDecoder, "pull", counting)
    return sizes


def test_many_spans_decode_an_mp3_once(files, pulled):
    path, full, _ = files["vbr.mp3"]
    assert len(list(read_spans(path, [(i / 20, i / 20 + 1) for i in range(120)]))) == 120
    assert sum(pulled) == len(full)


@pytest.mark.parametrize("ending", ["wav", "flac", "ogg"])
def test_long_files_are_sought(tmp_path, pulled, ending):
    path = tmp_path / f"long.{ending}"
    with soundfile.SoundFile(path, "w", 8000, 1) as file:
        for seed in range(25):
            file.write(sound(80_000, 1, seed))
    full = soundfile.read(path, dtype="float32", always_2d=True)[0]
    spans = [(20, 21), (21.5, 22), (60, 61), (110, 111)]
    for (start, end), excerpt in zip(spans, read_spans(path, spans), strict=True):
        assert np.array_equal(excerpt, full[round(start * 8000) : end * 8000])
    assert sum(pulled) <= 4 * 8000
    assert np.array_equal(read(path, 249.9)[0], full[-800:])


def test_32_bit_pcm_survives_as_float64(tmp_path):
    whole = np.array([[2**31 - 1], [-(2**31)], [123_456_789]], np.int32)
    soundfile.write(tmp_path / "a.wav", whole, 8000, "PCM_32")
    assert np.array_equal(read(tmp_path / "a.wav", dtype="float64")[0] * 2**31, whole)


@pytest.mark.parametrize("opening", ["loud", "silent"])
@pytest.mark.parametrize(
    ("head", "tail"),
    [(b"", b""), (ID3, b"TAG" + bytes(125)), (ID3, bytes(5000))],
    ids=["bare", "tagged", "padded"],
)
def test_variable_mp3_without_a_xing_header(tmp_path, capfd, opening, head, tail):
    """libsndfile guesses too long a length after a silent opening, too short after a loud one."""
    parts = [sound(30_000), np.zeros((90_000, 2))]
    path = tmp_path / "a.mp3"
    soundfile.write(path, np.concatenate(parts if opening == "loud" else parts[::-1]), 44100)
    with av.open(str(path)) as container:
        packets = [bytes(packet) for packet in container.demux() if packet.size]
    path.write_bytes(b"".join(packets))
    guessed = soundfile.read(path, dtype="float32")[0]
    path.write_bytes(head + b"".join(packets) + tail)
    capfd.readouterr()
    samples = read(path)[0]
    assert len(samples) == inspect(path)[0].frames == 1152 * len(packets)
    assert (len(guessed) < len(samples)) == (opening == "loud")
    assert np.array_equal(samples[: len(guessed)], guessed)
    assert capfd.readouterr().err == ""


def test_mp3_with_junk_between_frames(files, tmp_path):
    data = files["low8.mp3"][0].read_bytes()
    path = tmp_path / "joined.mp3"
    path.write_bytes(data + b"junk" * 9 + data)
    full = soundfile.read(path, dtype="float32", always_2d=True)[0]
    assert probe(path).frames == len(full)
    assert np.array_equal(read(path)[0], full)


def test_wma_with_the_remains_of_an_old_header(files, tmp_path):
    path, full, _ = files["a.wma"]
    data = path.read_bytes()
    end = int.from_bytes(data[16:24], "little")
    (tmp_path / "a.wma").write_bytes(data[:end] + "old tags".encode("utf-16-le") * 9 + data[end:])
    assert np.array_equal(read(tmp_path / "a.wma")[0], full)


def test_wav_written_to_a_pipe_is_not_truncated(files, tmp_path):
    path, full, _ = files["a.wav"]
    data = path.read_bytes()
    (tmp_path / "a.wav").write_bytes(data[:40] + b"\xff" * 4 + data[44:])
    assert np.array_equal(read(tmp_path / "a.wav")[0], full)


@pytest.mark.parametrize("name", ["a.flac", "vbr.mp3", "aac.m4a"])
@pytest.mark.parametrize("rate", [16000, 22050])
def test_stream_is_the_resampled_mix(files, name, rate):
    path, full, native = files[name]
    blocks = list(stream(path, 1, 5.5, rate=rate, seconds=2))
    assert [len(block) for block in blocks] == [2 * rate, 2 * rate, rate // 2]
    assert {block.dtype.name for block in blocks} == {"float32"}
    expected = soxr.resample(full[native : round(5.5 * native)].mean(axis=1), native, rate)
    assert np.allclose(np.concatenate(blocks), expected, atol=1e-5)
    assert list(stream(path, 99, rate=rate)) == []


def test_stream_holds_little_memory(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(8000 * 600, np.int16), 8000)
    tracemalloc.start()
    try:
        frames = sum(len(block) for block in stream(tmp_path / "a.wav", rate=4000, seconds=5))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert frames == 4000 * 600
    assert peak < 4_000_000


def test_stream_refuses_nan(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.array([0, np.nan]), 8000, "FLOAT")
    with pytest.raises(AudioError, match=r"a\.wav: .*NaN"):
        list(stream(tmp_path / "a.wav", rate=8000))


def test_digest_follows_the_sound_not_the_container(files, tmp_path):
    path, full, rate = files["a.flac"]
    with soundfile.SoundFile(tmp_path / "same.wav", "w", rate, 2) as file:
        file.title = "Tagged"
        file.write(full)
    soundfile.write(tmp_path / "other.wav", sound(len(full), seed=1), rate)
    soundfile.write(tmp_path / "silent.wav", full * 0, rate)
    same = [path, tmp_path / "same.wav", files["alac.m4a"][0], files["a.wv"][0]]
    digests = {inspect(each)[1] for each in same}
    assert len(digests) == 1
    assert inspect(tmp_path / "other.wav")[1] not in {None, *digests}
    assert inspect(tmp_path / "silent.wav")[1] is None


@pytest.mark.parametrize("name", ["vbr.mp3", "low24.mp3"])
def test_mp3_digest_ignores_tags_and_is_quiet(files, tmp_path, capfd, name):
    path = files[name][0]
    (tmp_path / name).write_bytes(ID3 + path.read_bytes() + b"TAG" + bytes(125))
    assert inspect(tmp_path / name) == inspect(path)
    assert inspect(path)[1] is not None
    assert capfd.readouterr().err == ""


def assert_refused(path, cause):
    for call in (probe, inspect, read, lambda path: list(stream(path, rate=8000))):
        with pytest.raises(AudioError, match=cause) as caught:
            call(path)
        assert str(caught.value).startswith(f"{path}: ")


def test_files_that_are_not_there_to_read(tmp_path):
    assert_refused(tmp_path / "missing.wav", "no such file")
    assert_refused(tmp_path, "a folder")
    (tmp_path / "empty.wav").touch()
    assert_refused(tmp_path / "empty.wav", "is empty")
    soundfile.write(tmp_path / "header.wav", np.zeros(0), 8000)
    assert_refused(tmp_path / "header.wav", "no audio")
    os.mkfifo(tmp_path / "pipe.wav")
    assert_refused(tmp_path / "pipe.wav", "not a regular file")


def test_no_permission(files, monkeypatch):
    def deny(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "open", deny)  # File modes do not stop root.
    assert_refused(files["a.wav"][0], "permission denied")


@pytest.mark.parametrize("ending", ["wav", "mp3", "au", "raw", "m4a"])
def test_text_is_not_audio(tmp_path, capfd, ending):
    (tmp_path / f"a.{ending}").write_text("These are lyrics.\n" * 500)
    assert_refused(tmp_path / f"a.{ending}", "not audio")
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    "name", ["a.wav", "a.aiff", "a.au", "a.flac", "a.ogg", "a.opus", "vbr.mp3"]
)
def test_truncated_files(files, tmp_path, capfd, name):
    data = files[name][0].read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) * 2 // 3])
    assert_refused(tmp_path / name, "truncated")
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("flags", ["faststart", "0"])
def test_truncated_m4a(tmp_path, flags):
    path = tmp_path / "a.m4a"
    write_with_pyav(path, "aac", sound(60_000), movflags=flags)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert_refused(path, "damaged|truncated")


def test_video_without_sound(tmp_path):
    with av.open(str(tmp_path / "a.mp4"), "w") as container:
        track = container.add_stream("mpeg4", rate=1, width=16, height=16)
        container.mux([*track.encode(av.VideoFrame(16, 16, "yuv420p")), *track.encode(None)])
    assert_refused(tmp_path / "a.mp4", "no audio stream")


@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile a.aac\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\na.aac\n#EXT-X-ENDLIST\n",
    ],
)
def test_a_playlist_is_not_followed(files, tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    Path("a.aac").write_bytes(files["a.aac"][0].read_bytes())
    Path("x.m4a").write_text(text)
    assert_refused(Path("x.m4a"), "not audio")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("name", ["a.flac", "low8.mp3", "aac.m4a"])
def test_a_name_that_is_not_utf8(files, tmp_path, name):
    path = tmp_path / (os.fsdecode(b"caf\xe9: ") + name)
    path.write_bytes(files[name][0].read_bytes())
    assert np.array_equal(read(path)[0], files[name][1])


def test_wrong_calls(files):
    path = files["a.wav"][0]
    with pytest.raises(UsageError, match="sorted"):
        list(read_spans(path, [(2, 3), (1, 2)]))
    with pytest.raises(UsageError, match="NaN"):
        read(path, float("nan"))
    with pytest.raises(UsageError, match="int16"):
        read(path, dtype="int16")
    with pytest.raises(UsageError, match="positive"):
        list(stream(path, rate=0))


def test_libraries_load_only_when_needed(files):
    script = """
import pathlib, sys
import musicdb.audio.endings
assert "numpy" not in sys.modules
from musicdb.audio import decode, encode, shape
decode.inspect(pathlib.Path(sys.argv[1]))
print(sorted({"av", "librosa", "sklearn"} & set(sys.modules)))
"""
    command = [sys.executable, "-c", script, files["vbr.mp3"][0]]
    assert subprocess.check_output(command, text=True) == "[]\n"
