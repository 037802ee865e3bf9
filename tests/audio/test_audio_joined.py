"""Audio that goes on past its declared end is read whole, and other files as they were."""

import io
import re
import struct

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from builders import write
from musicdb.audio.decode import identify, inspect, probe, read, read_spans, stream
from musicdb.audio.joined import find_parts
from musicdb.errors import AudioError

RATE = 16000
ID3V1 = b"TAG" + bytes(125)
ID3V2 = b"ID3\3\0\0\0\0\x08\0" + bytes(1024)
INFO = b"LIST" + struct.pack("<I4s4sI", 1012, b"INFO", b"ICMT", 1000) + b"\xe9" * 1000
KINDS = {
    "ogg": {"format": "OGG"},
    "opus": {"format": "OGG", "subtype": "OPUS"},
    "mp3": {"format": "MP3"},
    "wav": {"format": "WAV"},
    "aiff": {"format": "AIFF"},
    "au": {"format": "AU"},
    "caf": {"format": "CAF"},
    "flac": {"format": "FLAC"},
}


def encoded(kind, seconds, seed=0, rate=RATE, channels=1):
    time = np.arange(round(seconds * rate))[:, None] / rate
    noise = np.random.default_rng(seed).uniform(-0.1, 0.1, (len(time), channels))
    soundfile.write(file := io.BytesIO(), 0.3 * np.sin(2765 * time) + noise, rate, **KINDS[kind])
    return file.getvalue()


def decoded(data):
    return soundfile.read(io.BytesIO(data), dtype="float32", always_2d=True)[0]


def assert_holds(path, full):
    assert probe(path).frames == identify(path)[0].frames == len(full)
    assert np.array_equal(read(path)[0], full)
    spans = [(0.5, 1.5), (0.9, 1.1), (2.9, 3.2), (4.5, 99)]
    for (start, end), excerpt in zip(spans, read_spans(path, spans), strict=True):
        assert np.array_equal(excerpt, full[round(start * RATE) : round(end * RATE)])
        assert np.array_equal(read(path, start, end)[0], excerpt)
    assert np.array_equal(np.concatenate(list(stream(path, rate=RATE))), full[:, 0])


@pytest.mark.parametrize("kind", KINDS)
def test_joined_files(tmp_path, capfd, kind):
    files = [encoded(kind, seconds, seed) for seed, seconds in enumerate((1, 2, 2))]
    path = write(tmp_path / "a", b"".join(files))
    assert_holds(path, np.concatenate([*map(decoded, files)]))
    assert capfd.readouterr().err == ""


def test_joined_mp3s_with_their_tags(tmp_path):
    files = [encoded("mp3", 2.5, seed) for seed in range(2)]
    path = write(tmp_path / "a.mp3", b"".join(ID3V2 + file + ID3V1 for file in files))
    assert_holds(path, np.concatenate([*map(decoded, files)]))


@pytest.mark.parametrize("lengths", [(1, 20), (20, 1), (10, 10)])
def test_ogg_links_that_share_a_serial_number(tmp_path, lengths):
    from mutagen.ogg import OggPage

    data = b""
    for seconds in lengths:
        file = io.BytesIO(link := encoded("ogg", seconds))
        while file.tell() < len(link):
            page = OggPage(file)
            page.serial = 7
            data += page.write()
    assert probe(write(tmp_path / "a.ogg", data)).duration == sum(lengths)


@pytest.mark.parametrize("kind", ["ogg", "mp3"])
def test_a_later_part_takes_the_rate_and_channels_of_the_first(tmp_path, kind):
    path = write(tmp_path / "a", encoded(kind, 2) + encoded(kind, 3, rate=44100, channels=2))
    full, rate = read(path)
    assert (full.shape, rate) == ((5 * RATE, 1), RATE)
    assert np.abs(np.fft.rfft(full[-RATE:, 0])).argmax() == 440
    assert_holds(path, full)


def test_an_mp3_whose_xing_header_understates(tmp_path):
    data = bytearray(encoded("mp3", 5))
    at = data.index(b"Xing") + 8
    data[at : at + 8] = struct.pack(">II", 30, len(data) // 5)
    path = write(tmp_path / "a.mp3", bytes(data))
    assert len(read(path)[0]) == probe(path).frames == pytest.approx(5.1 * RATE, abs=RATE / 10)


@pytest.mark.parametrize("tail", [b"", INFO, ID3V1, ID3V2], ids=["bare", "info", "v1", "v2"])
@pytest.mark.parametrize(("riff", "size"), [(32036, 32000), (160036, 32000), (36, 0), (0, 0)])
def test_a_wav_whose_header_understates(tmp_path, riff, size, tail):
    data = encoded("wav", 5)
    head = b"RIFF" + struct.pack("<I", riff) + data[8:40] + struct.pack("<I", size)
    path = write(tmp_path / "a.wav", head + data[44:] + tail)
    assert_holds(path, decoded(data))
    assert inspect(path) == inspect(write(tmp_path / "b.wav", data))


@pytest.mark.parametrize(("kind", "size"), {"aiff": 54, "au": 24, "caf": 4096, "flac": 42}.items())
def test_other_headers_that_understate(tmp_path, kind, size):
    head, data = encoded(kind, 1)[:size], encoded(kind, 5)
    assert_holds(write(tmp_path / "a", head + data[size:]), decoded(data))


def test_joined_flacs_of_one_length(tmp_path):
    assert probe(write(tmp_path / "a.flac", encoded("flac", 3) * 2)).duration == 6


def test_a_wav_too_large_for_its_header(tmp_path):
    with open(path := tmp_path / "a.wav", "wb") as file:
        file.write(encoded("wav", 2)[:40] + struct.pack("<I", 32000) + encoded("wav", 2)[44:])
        file.seek(44 + 2**32 + 31998)
        file.write(struct.pack("<h", 16384))
    assert probe(path).frames == 2**31 + 16000
    assert read(path, 2**31 / RATE)[0][-1] == 0.5


@pytest.mark.parametrize(
    "tail",
    [INFO, INFO[:700], bytes(9) + INFO, ID3V1, ID3V2, bytes(4096), b"\x93" * 40, b"a note\n" * 200],
    ids=range(8),
)
@pytest.mark.parametrize("kind", ["wav", "mp3", "au", "flac"])
def test_tags_and_padding_are_no_audio(tmp_path, kind, tail):
    data = encoded(kind, 1)
    assert inspect(write(tmp_path / "a", data + tail)) == inspect(write(tmp_path / "b", data))


JOINED = [encoded(kind, 0.3) * 2 for kind in KINDS]


@given(st.sampled_from(JOINED), st.floats(0, 1), st.integers(0, 3000), st.binary(max_size=8))
def test_damage_is_an_audio_error(tmp_path, data, place, cut, junk):
    at = int(place**3 * len(data))
    try:
        identify(path := write(tmp_path / "a", data[:at] + junk + data[at + cut :]))
        read(path)
    except AudioError as error:
        assert str(error).startswith(str(tmp_path))


def test_a_search_that_a_profiler_keeps_alive_is_no_error(work, monkeypatch):
    kept = []

    def parts(data):
        kept.append(re.finditer(b"fLaC", data))
        return []

    monkeypatch.setattr("musicdb.audio.flac.parts", parts)
    (work / "a.flac").write_bytes(b"fLaC" + bytes(100))
    assert find_parts(work / "a.flac") == []
    assert kept
