"""No command takes other music for a piece's audio, whatever has taken its file's name."""

import copy
import os
import pickle
import shutil
import zipfile
from pathlib import Path

import mediafile
import numpy as np
import pytest
import soundfile
from fastapi.testclient import TestClient

from builders import RATE, sound, swap, write
from musicdb.errors import AudioError
from musicdb.listening.stimuli import audio_of, render
from musicdb.web.app import create_app
from musicdb.web.site import Site

AGAIN = "import its folder again"


@pytest.fixture
def three(collection):
    for number, name in enumerate("abc"):
        sound(f"m/{name}.flac", 3, 300 * (number + 1), seed=number)
        write(f"m/{name}.ann", "Mood= calm\nRepresentative= sample @ 0 - 2\n")
    collection.import_files("m")
    return collection


@pytest.fixture
def swapped(three):
    swap("m/a.flac", "m/b.flac")
    return three


@pytest.mark.parametrize(
    "command",
    ["export --out o", "bundle --audio --out b.zip", "features --out f.csv", "duplicates", "check"],
)
def test_a_command_names_the_pieces_and_goes_on(swapped, cli, command):
    told = cli(*command.split(), status=1).output
    assert told.count(AGAIN) == 2 and "c.flac: this" not in told
    if command.startswith("export"):
        assert sorted(os.listdir("o")) == ["README.md", "c_0-2.wav", "manifest.csv"]
    if command.startswith("bundle"):
        with zipfile.ZipFile("b.zip") as bundle:
            audio = [bundle.read(name) for name in bundle.namelist() if name.endswith(".flac")]
        assert audio == [Path("m/c.flac").read_bytes()]


@pytest.mark.parametrize("command", ["features --overwrite --out f.csv", "suggest", "onsets"])
def test_what_is_cached_of_the_other_music_is_not_used(three, cli, command):
    cli(*command.split())
    swap("m/a.flac", "m/b.flac")
    for _ in range(2):
        assert cli(*command.split(), status=1).output.count(AGAIN) == 2
    cli("import", "m")
    cli(*command.split())


def test_the_cache_may_know_the_file_from_another_database(swapped, cli):
    cli("suggest", "--file", "m/a.flac")
    assert AGAIN in cli("suggest", "id=a", status=1).output


def test_training(collection, cli, genre_folder):
    collection.import_files(shutil.copytree(genre_folder, "m"))
    swap("m/jazz0.wav", "m/rock0.wav")
    assert cli("train", "g", "--target", "Genre", status=1).stderr.count(AGAIN) == 2


def test_samples_and_stimuli(swapped):
    segment = next(swapped.query("id=a").segments("Representative"))
    for read in (
        swapped.piece("a").samples,
        segment.samples,
        lambda: render(audio_of(swapped._store, "a"), 0, 250),
    ):
        with pytest.raises(AudioError, match=AGAIN):
            read()


def test_a_data_set_checks_when_it_is_made_and_when_it_is_read(three):
    before = pickle.loads(pickle.dumps(three.dataset(window=2)))
    sound("m/a.flac", 2.5, seed=9)
    with pytest.raises(AudioError, match=AGAIN):
        before[0]
    after = three.dataset(window=2)
    assert [item["id"] for item in after] == ["b", "c"] and after.problems[0].where == "a"


def test_the_web_player(swapped):
    web = TestClient(create_app(Site(swapped.path)), "http://127.0.0.1:8765")
    assert web.get("/api/audio?id=c").status_code == 200
    for route in ("audio?id=a", "picture?id=a&start=0&end=1&width=10"):
        response = web.get(f"/api/{route}")
        assert response.is_error and AGAIN in response.text


@pytest.mark.parametrize("style", ["paths", "m3u"])
def test_a_list_of_paths_warns(swapped, cli, style):
    result = cli("query", "--format", style)
    assert result.stdout.count(".flac") == 3 and result.stderr.count(AGAIN) == 2


def test_the_same_sound_is_no_mismatch(collection, cli):
    for name in "abc":
        sound(f"m/{name}.flac", seed=ord(name))
    click = np.zeros(4 * RATE)
    click[round(0.8 * RATE)] = 0.5  # outside the windows of the digest
    soundfile.write("m/d.flac", click, RATE)
    collection.import_files("m")
    os.utime("m/a.flac", (0, 0))
    os.replace(shutil.copy("m/b.flac", "copy"), "m/b.flac")
    for name in "cd":
        file = mediafile.MediaFile(f"m/{name}.flac")
        file.title = "Moss"
        file.save()
    assert not cli("export", "--whole", "--out", "o").stderr.count(AGAIN)


def test_it_is_a_path_like_any_other(swapped):
    audio, plain = swapped.piece("a").audio, Path("m/a.flac").resolve()
    assert isinstance(audio, Path) and {audio} == {plain} and repr(audio) == repr(plain)
    assert audio.with_suffix(".ann").read_text().startswith("Mood")
    audio.with_name("c.flac").check()
    for twin in (pickle.loads(pickle.dumps(audio)), copy.deepcopy(audio)):
        with pytest.raises(AudioError, match=AGAIN):
            twin.check()
