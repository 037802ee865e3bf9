import csv
import os
from pathlib import Path

import numpy as np
import pytest
import soundfile

from builders import RATE, sound, write
from musicdb import MusicdbError


def manifest(folder="out"):
    with open(Path(folder) / "manifest.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def song(collection):
    sound("c/a.wav", 4, channels=2)
    timed = "DrumsOn= sample @ 0 - 1\nDrumsOn= sample @ 2 - 4.4\nTempo= 60 @ 0-2\nTempo= 90 @ 2-4"
    write("c/a.ann", f"Genre= jazz\nRepresentative= sample @ 0.5 - 1.75\n{timed}")
    collection.import_files("c")
    return collection


@pytest.mark.parametrize("ending", ["wav", "flac", "ogg", "mp3"])
def test_an_excerpt_is_the_same_slice_of_a_full_decode(collection, ending):
    full, _ = soundfile.read(sound(f"c/a.{ending}", 4), dtype="float32")
    write("c/a.ann", "Representative= sample @ 2.013 - 3.5")
    collection.import_files("c")
    [excerpt] = collection.export(out="out").excerpts
    cut, _ = soundfile.read(excerpt.file, dtype="float32")
    assert np.array_equal(cut, full[round(2.013 * RATE) : round(3.5 * RATE)])


def test_the_manifest_has_the_labels_that_hold_in_each_excerpt(song, cli):
    assert cli("export", "--during", "DrumsOn", "--out", "out").stderr == ""
    assert [
        [row[k] for k in ("file", "id", "start", "end", "Genre", "Tempo")] for row in manifest()
    ] == [
        ["a_0-1.wav", "a", "0", "1", "jazz", "60"],
        ["a_2-4.wav", "a", "2", "4", "jazz", "90"],
    ]


@pytest.mark.parametrize("audio_format", ["wav", "flac", "ogg", "mp3"])
def test_formats_rate_and_channels(song, cli, audio_format):
    cli("export", "--out", "out", "--audio-format", audio_format, "--rate", 16000, "--mono")
    info = soundfile.info(f"out/a_0.5-1.75.{audio_format}")
    assert (info.samplerate, info.channels) == (16000, 1)
    assert info.duration == pytest.approx(1.25, abs=0.01)


def test_fades_and_level(song):
    [excerpt] = song.export(out="out", fade=0.1, peak=-6).excerpts
    samples, _ = soundfile.read(excerpt.file)
    assert np.abs(samples).max() == pytest.approx(10 ** (-6 / 20), rel=0.01)
    assert np.abs(samples[[0, -1]]).max() < 1e-3


def test_windows_have_equal_lengths(song):
    excerpts = song.export(out="out", during="", window=0.77, hop=0.33).excerpts
    assert len(excerpts) == 10
    assert len({soundfile.info(excerpt.file).frames for excerpt in excerpts}) == 1


def test_folders_by_part_and_label(genres, cli):
    split = genres.make_split("s", "Genre!=classical")
    cli("export", "--whole", "--split", "s", "--folders", "Genre", "--out", "out")
    assert sorted(os.listdir("out/test")) == ["jazz_blues", "metadata.csv", "rock_pop"]
    assert [row["id"] for row in manifest() if row["split"] == "test"] == split.parts["test"]


def test_faults_are_reported_and_the_rest_goes_on(song, cli):
    for name, fields in {"late": "@ 8-9", "long": "@ 0-9", "gone": "@ 0-1", "bad": "@ 0-1"}.items():
        write(f"c/{name}.ann", f"Representative= sample {fields}")
        sound(f"c/{name}.wav")
    write("c/mute.ann", "Representative= sample @ 0-1")
    write("c/plain.ann", "Genre= jazz")
    sound("c/plain.wav")
    song.import_files("c")
    os.remove("c/gone.wav")
    write("c/bad.wav", "not audio")
    errors = cli("export", "--out", "out", status=1).stderr
    for message in ("gone: its audio is missing", "mute: it has no audio", "plain: it has no Rep"):
        assert message in errors
    assert "late: the interval starts" in errors and "bad: " in errors and "clipped" in errors
    assert [row["id"] for row in manifest()] == ["a", "long"]


def test_nothing_is_overwritten_unasked(song):
    taken = write("out/a_2-4.wav", "mine")
    with pytest.raises(MusicdbError, match="overwrite=True"):
        song.export(out="out", during="DrumsOn")
    assert (os.listdir("out"), taken.read_text()) == (["a_2-4.wav"], "mine")
    song.export(out="out", during="DrumsOn", overwrite=True)
    assert soundfile.info(taken).duration == 2


def test_no_label_or_id_writes_outside(collection, work):
    for number, mood in enumerate(["../../up", "/etc", "..", "CON", "x" * 400, "=A1"]):
        write(f"c/{number}.ann", f"Mood= {mood}")
        sound(f"c/{number}.wav", 0.1)
    for twin in ("c/a/b.wav", "c/a_b.wav", "c/A_B.wav"):
        sound(twin, 0.1)
    collection.import_files("c", prefix="../..")
    before = set(work.rglob("*"))
    report = collection.export(out="deep/out", during="", folders="Mood")
    assert len({str(excerpt.file).lower() for excerpt in report.excerpts}) == 9
    assert all(
        p.is_relative_to(work / "deep/out") for p in set(work.rglob("*")) - before - {work / "deep"}
    )
    assert "'=A1" in [row["Mood"] for row in manifest("deep/out")]


def test_a_link_out_of_the_folder_is_refused(song):
    os.makedirs("out")
    os.symlink("../c", "out/jazz_blues")
    with pytest.raises(MusicdbError, match="link out of"):
        song.export(out="out", folders="Genre")
