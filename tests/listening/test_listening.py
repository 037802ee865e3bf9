"""Listening experiments through the API and the command line. Every listener here is a script."""

import csv
import io
import shutil
from collections import Counter
from itertools import groupby
from random import Random

import numpy as np
import pytest
import soundfile

from builders import sound, write
from musicdb.errors import AudioError, MusicdbError, StaleError, UsageError
from musicdb.listening.order import random_start
from musicdb.listening.stimuli import render
from musicdb.store.experiments import listenings

SMALL = {"target": "Genre", "pieces": 1, "practice": 1, "durations": (250, 500)}


def stimuli(collection, listener, name="e"):
    store = collection._store
    [own] = listenings.read_listeners(store, collection.listening(name).row, listener.key)
    return [trial.stimulus for trial in listenings.read_trials(store, own.row)]


def take_part(collection, choose=lambda s: s.truth, **questionnaire):
    listener = collection.join_listening("e", questionnaire)
    for number, stimulus in enumerate(stimuli(collection, listener), 1):
        listener.play(number)
        listener.answer(number, choose(stimulus))
    return listener


@pytest.fixture
def large(collection, work):
    """Two genres of 26 pieces; rock has two subgenres, of which one is rare."""
    for n in range(52):
        genre = "classical" if n < 26 else "rock/pop; metal" if n < 46 else "rock/pop; country"
        write(work / f"in/p{n}.ann", f"Genre= {genre}\nRepresentative= sample @ 2 - 8\n")
        sound(work / f"in/p{n}.wav", 7.5, seed=n, rate=1000, pitch=100)
    collection.import_files(work / "in")
    return collection


def test_groups_are_balanced_apart_and_repeat_by_seed(large):
    design = large.make_listening("e", target="Genre", pieces=4).design
    for group in design.groups:
        assert Counter(entry.truth for entry in group) == {"classical": 4, "rock/pop": 4}
        assert sum(int(entry.id[1:]) >= 46 for entry in group) == 2
    assert len({entry.id for entry in [*design.tested, *design.practice]}) == 20
    assert large.make_listening("same", target="Genre", pieces=4).design == design
    assert (
        large.make_listening("other", target="Genre", pieces=4, seed=1).design.groups
        != design.groups
    )
    assert large.listening("same").key != large.listening("e").key


def test_the_order_of_trials(large):
    design = large.make_listening("e", target="Genre", pieces=12).design
    listeners = [large.join_listening("e") for _ in range(6)]
    plans = [stimuli(large, listener) for listener in listeners]
    for at, plan in enumerate(plans):
        practice, main = plan[:4], plan[4:]
        assert [s.ms for s in practice[:2]] == [5000, 5000] and practice[0].truth != practice[
            1
        ].truth
        assert {s.ms for s in practice[2:]} <= {250, 500}
        wanted = [(e.id, ms) for e in design.groups[at % 2] for ms in (250, 500, 1500, 5000)]
        assert sorted((s.piece, s.ms) for s in main) == sorted(wanted)
        blocks = [[s.ms for s in block] for _, block in groupby(main, lambda s: s.block)]
        assert sorted(map(len, blocks)) == [4] * 4 + [20] * 4
        assert all(len(set(block)) == 1 for block in blocks)
        assert all(2 <= s.start <= 7.5 - s.ms / 1000 for s in plan)
    assert len({tuple(s.ms for s in plan[4:]) for plan in plans}) == 6
    assert len({tuple(listener.state()["buttons"]) for listener in listeners}) == 2
    large.make_listening("same", target="Genre", pieces=12)
    assert stimuli(large, large.join_listening("same"), "same") == plans[0]


def test_starts_are_uniform_over_the_spans():
    random = Random(0)
    starts = np.array([random_start([(0, 2), (10, 14)], 1000, random) for _ in range(2000)])
    assert ((starts <= 1) | ((starts >= 10) & (starts <= 13))).all()
    assert (starts <= 1).mean() == pytest.approx(0.25, abs=0.03)
    assert random_start([(3, 4)], 1000, random) == 3


def test_stimuli_differ_only_in_their_sound(work):
    quiet = work / "quiet.wav"
    soundfile.write(quiet, np.resize([0.01, 0, -0.01, 0], 44100), 44100)
    paths = [
        quiet,
        sound(work / "a.flac", rate=48000, channels=2),
        sound(work / "b.wav", rate=11025),
    ]
    files = [render(path, 0.333, 250) for path in paths]
    assert {(len(file), file[:44]) for file in files} == {(44 + 2 * 11025, files[0][:44])}
    sounds = [soundfile.read(io.BytesIO(file))[0] for file in files]
    assert [20 * np.log10(s.std()) for s in sounds] == pytest.approx([-26] * 3, abs=0.01)
    envelope = np.hypot(sounds[0][1:], sounds[0][:-1]) / np.abs(sounds[0]).max()
    assert envelope[:882] == pytest.approx(np.hanning(1764)[:882], abs=0.01)
    assert envelope[-882:] == pytest.approx(np.hanning(1764)[882:], abs=0.01)
    soundfile.write(quiet, np.zeros(8000), 8000)
    assert not any(render(quiet, 0, 250)[44:])
    with pytest.raises(AudioError, match="ends before"):
        render(quiet, 0.9, 250)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--pieces", 4], "classical has 8, jazz/blues has 8, rock/pop has 8; give --pieces 3"),
        (["--durations", "5000"], "shorter than 5000 ms"),
        (["Genre=classical"], "only classical has"),
        (["--durations", "0.25"], "whole numbers"),
        (["--durations", "5"], "from 50 to"),
        (["--target", "Tempo>3"], "one class a piece"),
    ],
)
def test_what_cannot_be_made(genres, cli, options, message):
    status = 1 if "has" in message or "shorter" in message else 2
    given = ["--target", "Genre", "--durations", "250", *options]
    assert message in cli("listen", "make", "e", *given, status=status).stderr
    assert genres.listenings() == []


def test_one_play_and_answers_in_order(genres):
    genres.make_listening("e", **SMALL)
    listener = genres.join_listening("e")
    for number, stimulus in enumerate(stimuli(genres, listener)[:3], 1):
        assert listener.play(number) == listener.play(number)
        assert listener.answer(number, "classical") == stimulus.truth
    for early in (
        lambda: listener.answer(4, "classical"),
        lambda: listener.skip(4),
        lambda: listener.play(5),
    ):
        with pytest.raises(StaleError):
            early()
    listener.play(4)
    again = genres.listener("e", listener.key)
    assert again.state()["trial"]["played"]
    with pytest.raises(StaleError):
        again.play(4)
    with pytest.raises(UsageError):
        again.answer(4, "polka")
    assert again.answer(4, "classical") is None
    with pytest.raises(StaleError):
        again.answer(4, "rock/pop")


def test_scripts_are_never_reported_as_people(genres, cli):
    genres.make_listening("e", **SMALL)
    take_part(genres, name="=1+1")
    take_part(genres, lambda s: "classical")
    people = cli.json("listen", "report", "e")
    assert (people["people"], people["trials"], people["accuracy"]) == (0, 0, None)
    assert cli("listen", "report", "e").stdout == "Experiment e: 0 people, 0 answers.\n"
    assert len(cli("listen", "report", "e", "--format", "csv").stdout.splitlines()) == 1

    scripts = cli.json("listen", "report", "e", "--scripted")
    assert (scripts["people"], scripts["trials"], scripts["accuracy"]) == (0, 12, 8 / 12)
    assert scripts["durations"][0]["confusion"] == [[2, 0, 0], [1, 1, 0], [1, 0, 1]]
    assert [group["accuracy"] for group in scripts["groups"]] == [1, 2 / 6]
    assert cli.json("listen", "report", "e", "--scripted", "--exclude", 2)["accuracy"] == 1
    table = cli("listen", "report", "e", "--scripted").stdout
    assert "2 scripted listeners (not people)" in table and table.lower().count("people") == 1
    raw = cli("listen", "report", "e", "--scripted", "--format", "csv").stdout
    rows = list(csv.DictReader(io.StringIO(raw)))
    assert (len(rows), rows[0]["name"], rows[0]["scripted"]) == (18, "'=1+1", "1")


def test_make_list_and_drop(genres, cli):
    make = ["listen", "make", "e", "--target", "Genre", "--pieces", 1, "--durations", "250"]
    link = cli(*make).stdout.strip()
    assert "exists" in cli(*make, status=1).stderr
    take_part(genres)
    assert link in cli("listen", "list").stdout
    assert [(e["people"], e["scripted"]) for e in cli.json("listen", "list")] == [(0, 1)]
    assert "9 answers" in cli("listen", "drop", "e", input="n\n", status=1).stderr
    cli("listen", "drop", "e", input="y\n")
    assert genres.listenings() == [] and genres._store.one("SELECT count(*) FROM trials") == 0


def test_a_recipe_learns_from_other_artists_and_hears_the_same_stimuli(genres, cli):
    genres.make_listening("e", **SMALL | {"groups": 1, "durations": (100, 250)})
    take_part(genres, lambda s: "classical")
    report = genres.listening_report("e", scripted=True, recipe="default")
    model = report.figures["model"]
    assert (model["trained_on"], model["short_excerpts"]) == (18, True)
    assert [(own["trials"], own["accuracy"]) for own in model["durations"]] == [(0, None), (3, 1)]
    assert model["agreement"] == {"A": 1 / 3, "A_trials": 3, "B": None, "B_trials": 0}
    assert any("no answer to 3 of 6" in warning for warning in report.warnings)
    with pytest.raises(MusicdbError, match="nothing is left of jazz/blues, rock/pop"):
        genres.listening_report("e", recipe="default", train="Genre=classical")


def test_a_stored_model_must_not_know_the_artists(genres, cli):
    design = genres.make_listening("e", **SMALL).design
    take_part(genres)
    others = f"not id in ({', '.join(entry.id for entry in design.tested)})"
    genres.train("leaky", others, target="Genre", features="timbre", model="knn")
    assert "share their artist" in cli("listen", "report", "e", "--model", "leaky", status=1).stderr
    cli("listen", "split", "e")
    assert genres.check_split("e") == [] and "total" in cli("split", "show", "e").stdout
    genres.train("fair", "Split.e=train", target="Genre", features="timbre", model="knn")
    options = ["listen", "report", "e", "--scripted", "--model", "fair"]
    assert cli.json(*options)["model"]["trials"] == 6
    assert "Agreement" in cli(*options).stdout


def test_lost_audio_is_skipped_and_not_counted(collection, genre_folder, work):
    collection.import_files(shutil.copytree(genre_folder, work / "in"))
    collection.make_listening("e", **SMALL | {"practice": 0})
    listener = collection.join_listening("e")
    (work / "in" / f"{stimuli(collection, listener)[0].piece}.wav").unlink()
    with pytest.raises(AudioError):
        listener.play(1)
    listener.skip(1)
    assert listener.state()["trial"]["number"] == 2
    figures = collection.listening_report("e", scripted=True).figures
    assert (figures["trials"], figures["listeners"][0]["skipped"]) == (0, 1)
    assert "audio is missing" in collection.make_listening("later", **SMALL).warnings[0]


def test_a_model_of_frames_learns_from_whole_excerpts(genres):
    genres.make_listening("e", **SMALL | {"groups": 1, "durations": (250,)})
    take_part(genres)
    model = genres.listening_report("e", scripted=True, recipe="heittola-gmm").figures["model"]
    assert (model["short_excerpts"], model["trained_on"], model["trials"]) == (False, 18, 3)


def test_listeners_are_never_held_to_a_models_word(large):
    write("guesses.csv", "id,Genre\n" + "".join(f"p{n},classical\n" for n in range(26, 52)))
    large.import_files("guesses.csv", predictions="mine")
    large.unset("Genre=rock/pop", "Genre")
    large.accept()
    with pytest.raises(MusicdbError, match=r"26 piece\(s\) whose Genre is a model's accepted"):
        large.make_listening("e", **SMALL)
