"""Tags are read from every container, with several values apart and dates as years."""

import struct
from pathlib import Path

import av
import mediafile
import mutagen
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from mutagen import apev2, id3

from builders import said, sound, write
from musicdb.formats.tags import read_tags

TAGS = {"artist": "Björk", "title": "Jóga", "album": "Þrjú", "genre": "rock", "date": "1997-09-15"}
FIELDS = {
    "Artist": ["Björk"],
    "Title": ["Jóga"],
    "Album": ["Þrjú"],
    "Genre": ["rock"],
    "Recording year": ["1997"],
}
INFO = {"IART": "artist", "INAM": "title", "IPRD": "album", "IGNR": "genre", "ICRD": "date"}
CODECS = {
    "flac": "flac",
    "mp3": "libmp3lame",
    "m4a": "aac",
    "alac.m4a": "alac",
    "opus": "libopus",
    "wma": "wmav2",
    "wav": "pcm_s16le",
    "caf": "pcm_s16le",
    "mka": "flac",
    "webm": "libopus",
    "wv": "wavpack",
    "tta": "tta",
    "au": "pcm_s16be",
    "aiff": "pcm_s16be",
    "aac": "aac",
    "ac3": "ac3",
    "mp2": "mp2",
}


def muxed(folder, ending, tags=()):
    path = Path(folder) / f"full.{ending}"
    with av.open(str(path), "w") as file:
        file.metadata.update(tags)
        stream = file.add_stream(CODECS[ending], 48000, layout="mono", bit_rate=64000)
        samples = np.random.default_rng(0).integers(-999, 999, (1, 9600), np.int16)
        frame = av.AudioFrame.from_ndarray(samples, "s16", "mono")
        frame.sample_rate, frame.pts = 48000, 0
        file.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def tags_of(path):
    found = {}
    for field in read_tags(Path(path), 1)[:-1]:
        found.setdefault(field.label, []).append(field.value)
    return found


def with_id3(path, version=4, **frames):
    tag = id3.ID3()
    for name, text in frames.items():
        tag.add(type(name, (id3.TextFrame,), {})(encoding=1, text=text))
    tag.save(path, v2_version=version)
    return path


def info_list(encoding):
    texts = [(name.encode(), TAGS[key].encode(encoding) + b"\0") for name, key in INFO.items()]
    return b"INFO" + b"".join(chunk(name, text) for name, text in texts)


def chunk(name, content):
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


@pytest.mark.parametrize("ending", "flac mp3 m4a alac.m4a ogg opus wma aiff wav".split())
def test_a_fully_tagged_file(collection, work, ending):
    path = sound(work / "full.ogg") if ending == "ogg" else muxed(work, ending)
    tags = {"artist": "an artist", "album": "an album", "genre": "a genre"}
    more = {"original_year": 2003} if ending == "wav" else {"year": 2003, "bpm": 7}
    file = mediafile.MediaFile(path)
    file.update(tags | more | {"comp": True})
    file.save()
    assert not collection.import_files(path).problems
    assert said(next(iter(collection.query())))[:-1] == [
        *((name.title(), value) for name, value in tags.items()),
        *[("Recording year", "2003"), ("Tempo", "7")] * (ending != "wav"),
    ]


@pytest.mark.parametrize("ending", list(CODECS)[:12])
def test_what_ffmpeg_writes_whatever_the_files_name(tmp_path, ending):
    assert tags_of(muxed(tmp_path, ending, TAGS).rename(tmp_path / "a.mp3")) == FIELDS


def test_the_texts_of_au_and_aiff(tmp_path):
    assert tags_of(muxed(tmp_path, "au", TAGS)) == {k: FIELDS[k] for k in list(FIELDS)[:4]}
    with soundfile.SoundFile(tmp_path / "a.aiff", "w", 8000, 1) as file:
        file.artist, file.title = "Kiln", "Up"
        file.write([0.1] * 99)
    assert tags_of(file.name) == {"Artist": ["Kiln"], "Title": ["Up"]}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("container", ["wav", "rf64", "understated", "w64"])
def test_an_info_list(tmp_path, container, encoding):
    info = info_list(encoding)
    data = sound(tmp_path / f"a.{container.replace('understated', 'wav')}").read_bytes()
    if container == "understated":
        data = data[:40] + bytes(4) + data[44:]
    if container == "w64":
        guid = b"list" + bytes.fromhex("2f91cf11a5d628db04c10000")
        data += bytes(-len(data) % 8) + guid + struct.pack("<Q", 24 + len(info)) + info
    else:
        data += chunk(b"LIST", info)
    assert tags_of(write(tmp_path / "b", data)) == FIELDS


@pytest.mark.parametrize("place", ["chunk", "appended", "leading"])
def test_id3_in_a_wav_wins_and_info_fills_in(tmp_path, place):
    tag = with_id3(write(tmp_path / "tag", b""), TPE1="Kiln").read_bytes()
    data = sound(tmp_path / "a.wav").read_bytes() + chunk(b"LIST", info_list("utf-8"))
    data = {"chunk": data + chunk(b"ID3 ", tag), "appended": data + tag, "leading": tag + data}
    assert tags_of(write(tmp_path / "a.wav", data[place])) == FIELDS | {"Artist": ["Kiln"]}


@pytest.mark.parametrize("ending", ["mp3", "mp2", "aac", "ac3", "wv", "tta", "wav"])
def test_ape_and_id3v1(tmp_path, ending):
    path = muxed(tmp_path, ending)
    texts = b"".join(
        TAGS[key].encode("cp1252").ljust(30, b"\0") for key in ("title", "artist", "album")
    )
    old = b"TAG" + texts + b"1997" + bytes(30) + b"\x11"
    assert tags_of(write(tmp_path / "b", path.read_bytes() + old)) == FIELDS | {"Genre": ["Rock"]}
    tag = apev2.APEv2()
    tag.update({"Artist": ["Ann", "Bob"], "Year": "2004"})
    tag.save(path)
    assert tags_of(path) == {"Artist": ["Ann", "Bob"], "Recording year": ["2004"]}
    assert tags_of(write(path, path.read_bytes() + old))["Artist"] == ["Ann", "Bob"]


def element(kind, *content):
    return bytes.fromhex(kind) + (0x4000 + len(b"".join(content))).to_bytes(2) + b"".join(content)


def matroska_tag(level, *pairs, chapter=b"\0"):
    targets = element("63c0", element("68ca", bytes([level])), element("63c4", chapter))
    simple = [element("67c8", element("45a3", n), element("4487", text)) for n, text in pairs]
    return element("7373", targets, *simple)


def test_matroska_levels_and_repeated_tags(tmp_path):
    live = element("1a45dfa3") + bytes.fromhex("18538067ff1f43b675ff") + element("a3", bytes(9))
    album = matroska_tag(50, (b"TITLE", b"L"), (b"ARTIST", b"Various"))
    track = [(b"TITLE", b"T"), (b"ARTIST", b"Ann"), (b"ARTIST", b"Bob")]
    path = write(tmp_path / "a", live + element("1254c367", album, matroska_tag(30, *track)))
    assert tags_of(path) == {"Artist": ["Ann", "Bob"], "Title": ["T"], "Album": ["L"]}
    chapters = [matroska_tag(30, *track, chapter=uid) for uid in (b"\1", b"\2")]
    write(path, live + element("1254c367", album, *chapters))
    assert tags_of(path) == {"Artist": ["Various"], "Album": ["L"]}


@pytest.mark.parametrize(
    ("version", "frame", "text", "values"),
    [
        (4, "TCON", ["Rock", "Jazz"], "Rock|Jazz"),
        (4, "TCON", "Rock;Jazz", "Rock|Jazz"),
        (4, "TCON", "Rock, Jazz", "Rock|Jazz"),
        (3, "TCON", "Rock/Zeuhl", "Rock|Zeuhl"),
        (3, "TCON", "Pop/Rock", "Pop/Rock"),
        (3, "TCON", "Singer/Songwriter", "Singer/Songwriter"),
        (3, "TCON", "Folk, World, & Country", "Folk, World, & Country"),
        (3, "TCON", "(17)(8)Zeuhl", "Rock|Jazz|Zeuhl"),
        (3, "TCON", "(17)Rock", "Rock"),
        (3, "TCON", "17/8", "Rock|Jazz"),
        (4, "TCON", ["17", "255", "2 Tone"], "Rock|2 Tone"),
        (3, "TPE1", "Ann/Bob", "Ann|Bob"),
        (3, "TPE1", "AC/DC", "AC/DC"),
        (4, "TPE1", "Ann/Bob", "Ann/Bob"),
        (4, "TPE1", "Ann; Earth, Wind & Fire", "Ann|Earth, Wind & Fire"),
        (3, "TCOM", "Ann Lee / Bo", "Ann Lee|Bo"),
        (3, "TIT2", "Either/Or; Both", "Either/Or; Both"),
        (3, "TBPM", "120,5", "120.5"),
        (3, "TBPM", "0", ""),
        (3, "TYER", "03/05/1999", "1999"),
        (4, "TDRC", "May 1999", "1999"),
    ],
)
def test_id3_values(tmp_path, version, frame, text, values):
    found = tags_of(with_id3(sound(tmp_path / "a.mp3"), version, **{frame: text}))
    assert "|".join(value for listed in found.values() for value in listed) == values


def test_id3_2_2_with_utf8_where_latin1_belongs(tmp_path):
    frame = b"TP1\0\0\x07\0" + "Björk".encode()
    data = b"ID3\2\0\0\0\0\0\x0d" + frame + sound(tmp_path / "a.mp3").read_bytes()
    assert tags_of(write(tmp_path / "a.mp3", data)) == {"Artist": ["Björk"]}


@pytest.mark.parametrize(
    ("date", "year"),
    [
        *[(date, ["1999"]) for date in ("03.05.1999", "19990503", "03051999", "199905", "℗ 1999")],
        *[(date, ["1999"]) for date in ("1999-05-03T20:15:00Z", "3 May 1999", "1999/2004")],
        ("20051999", ["1999"]),
        *[(date, None) for date in ("0000", "unknown", "03/05/99")],
    ],
)
def test_a_date_gives_its_year(tmp_path, date, year):
    file = mutagen.File(sound(tmp_path / "a.flac"))
    file["date"] = date
    file.save()
    assert tags_of(file.filename).get("Recording year") == year


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tags")
    return [muxed(folder, ending, TAGS).read_bytes() for ending in CODECS]


@given(st.integers(0, len(CODECS) - 1), st.integers(-200, 700), st.binary(min_size=1, max_size=6))
def test_damaged_tags_leave_the_length(tmp_path, samples, which, at, junk):
    data = bytearray(samples[which])
    data[at : at + len(junk)] = junk
    assert read_tags(write(tmp_path / "a", bytes(data)), 2)[-1].value == "2"
