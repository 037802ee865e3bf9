import hashlib
import io
import json
import os
import random
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import soundfile

import musicdb
from builders import FIXTURES, contents, files, sound, write
from musicdb import MusicdbError, UsageError, limits, render_field


@pytest.fixture(scope="module")
def sender(tmp_path_factory, genre_folder):
    """A collection with edits, a split and three runs, bundled with and without its audio."""
    home = tmp_path_factory.mktemp("sender")
    with musicdb.open(home / "musicdb.sqlite", jobs=1) as collection:
        collection.import_files(genre_folder)
        collection.load_taxonomy("genre", write(home / "g.txt", "humppa\n"))
        collection.load_vocabulary(write(home / "v.toml", '[Mood]\nkind = "list"\n'))
        collection.set("id=clas0", ["Genre= jazz"])
        collection.add(
            "id=jazz1", ['Mood= "a, b", c @ 0.25 - 1 # so {annotator: Kim; confidence: 0.5}']
        )
        collection.make_split("main", test=0.5)
        ids, rng = list(collection.query().ids()), random.Random(0)
        rows = "".join(
            f"{n}.wav,{rng.random() + i // 8},{rng.random() / 1e7}\n" for i, n in enumerate(ids)
        )
        vectors = write(home / "mine.csv", "file,energy,swing\n" + rows)
        collection.evaluate("has Split.main", target="Genre", split="main", features="timbre")
        collection.evaluate(target="Genre", folds=4, vectors=vectors)
        collection.train("m", "Split.main=train", target="Genre", vectors=vectors)
        collection.predict("m", save=True)
        collection.score("Split.main=test", target="Genre", model="m")
        collection.bundle(out=home / "light.zip")
        collection.bundle(out=home / "full.zip", audio=True)
        vectors.unlink()
        yield collection


@pytest.fixture
def light(sender):
    return sender.path.with_name("light.zip")


@pytest.fixture
def full(sender):
    return sender.path.with_name("full.zip")


def labels(collection):
    return {
        p.id: ([render_field(f) for f in p.annotations if f.label != "Length"], p.predictions)
        for p in collection.query()
    }


def assert_repeats(sender, collection, numbers=None):
    for old, new in (numbers or {1: 1, 2: 2, 3: 3}).items():
        before, again = sender.run(old), collection.repeat_run(new)
        assert (again.scores, again.interval) == (before.scores, before.interval)
        assert again.predictions == collection.run(new).predictions


def own_copy(genre_folder, shuffled=False):
    """The audio under other names, or under each other's; some of it as FLAC."""
    originals = sorted(genre_folder.glob("*.wav"))
    os.mkdir("own")
    for number, file in enumerate(originals):
        name = originals[number - 5].stem if shuffled else f"track{23 - number}"
        samples, rate = soundfile.read(file, dtype="int16")
        soundfile.write(f"own/{name}.{'flac' if number % 3 else 'wav'}", samples, rate)
    return "own"


def test_a_bundle_with_audio_restores_everything(sender, full, collection):
    report = collection.import_files(full)
    assert (report.added, report.copies.verified, report.problems, report.notes) == (24, 24, [], [])
    assert labels(collection) == labels(sender)
    assert collection.split("main").to_json() == sender.split("main").to_json()
    assert collection.runs() == sender.runs()
    assert collection.vocabulary() == sender.vocabulary()
    assert collection.taxonomy("genre") == sender.taxonomy("genre")
    assert_repeats(sender, collection)
    assert collection.import_files(".").added == 0


def test_a_bundle_names_no_path_of_the_sender(sender, light, genre_folder):
    text = zipfile.ZipFile(light).read("contents.json").decode()
    assert str(sender.path.parent) not in text and str(genre_folder) not in text


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("bundle_first", [False, True])
def test_checksums_find_a_copy(sender, light, collection, genre_folder, bundle_first, shuffled):
    paths = [own_copy(genre_folder, shuffled), light]
    *_, last = (collection.import_files(path) for path in paths[:: -1 if bundle_first else 1])
    assert (last.copies.verified, last.copies.warnings) == (24, [])
    assert labels(collection) == labels(sender)
    assert_repeats(sender, collection)
    before = contents(collection.path)
    collection.import_files(paths)
    assert contents(collection.path) == before


@pytest.mark.parametrize("bundle_first", [False, True])
def test_missing_and_differing_audio_is_named(light, cli, genre_folder, bundle_first):
    shutil.copytree(genre_folder, "own", ignore=shutil.ignore_patterns("*.ann", "jazz2*"))
    samples, rate = soundfile.read("own/rock1.wav", dtype="int16")
    soundfile.write("own/rock2.wav", soundfile.read("own/rock2.wav")[0] / 2, rate)
    soundfile.write("own/rock1.wav", np.concatenate([samples[:-99], samples[-99:] // 2]), rate)
    sound("own/clas3.wav", 3, pitch=3000, seed=99)
    order = [light, "own"] if bundle_first else ["own", light]
    *_, copies = (cli.json("import", path)["copies"] for path in order)
    differing = {problem["where"].split()[0] for problem in copies["differing"]}
    assert (copies["verified"], copies["missing"]) == (20, ["jazz2"])
    assert differing == {"clas3", "rock1", "rock2"}
    assert "is missing: jazz2" in cli("import", light).stderr


def test_runs_on_vectors_and_predictions_need_no_audio(sender, light, cli):
    assert "runs 1, 2, 3" in cli("import", light).stdout
    for number in (2, 3):
        result = cli("runs", "repeat", number, "--format", "json")
        assert json.loads(result.stdout)["accuracy"] == sender.run(number).scores["accuracy"]
        assert "differ" not in result.stderr
    assert "with no audio" in cli("runs", "repeat", 1, status=1).stderr


@pytest.mark.parametrize("bundle_first", [False, True])
def test_the_same_data_set_keeps_its_labels(sender, light, collection, genre_folder, bundle_first):
    for path in [genre_folder, light][:: -1 if bundle_first else 1]:
        report = collection.import_files(path)
    assert not report.problems and any("clas0" in note.cause for note in report.notes)
    assert len(collection) == 25
    genres = {p.value("Genre") for p in collection.query("id~clas0")}
    assert genres == {"classical", "jazz"}
    assert bundle_first or collection.piece("clas0").value("Genre") == "classical"
    assert_repeats(sender, collection)


def test_own_splits_runs_and_definitions_are_kept(sender, full, genres):
    genres.load_taxonomy("genre", write("g.txt", "zamba\n"))
    own = genres.make_split("main", folds=2)
    run = genres.evaluate(target="Genre", split="main", features="timbre")
    report = genres.import_files(full)
    [restored] = report.bundles
    assert (restored.splits, restored.runs) == ({"main": "main-2"}, {1: 2, 2: 3, 3: 4})
    assert (restored.ids, restored.unpacked) == ({"clas0": "clas0 (full)"}, 0)
    assert genres.split("main").parts == own.parts and genres.run(1).scores == run.scores
    assert "zamba" in genres.taxonomy("genre") and "humppa" not in genres.taxonomy("genre")
    assert "your genre taxonomy is kept" in str(report.notes)
    before = contents(genres.path)
    genres.import_files(full)
    assert contents(genres.path) == before
    assert_repeats(sender, genres, restored.runs)


def test_a_second_import_leaves_later_edits_alone(full, collection):
    collection.import_files(full)
    collection.set("id=rock1", ["Genre= jazz"])
    before = contents(collection.path), files("musicdb.sqlite.bundles")
    assert collection.import_files(shutil.copy(full, "renamed.zip")).added == 0
    assert (contents(collection.path), files("musicdb.sqlite.bundles")) == before


def test_dry_run_prefix_and_undo(sender, full, collection):
    before = contents(collection.path)
    assert collection.import_files(full, dry_run=True).added == 24
    assert contents(collection.path) == before and not Path("musicdb.sqlite.bundles").exists()
    collection.import_files(full, prefix="kim")
    collection.undo()
    assert len(collection) == 0
    collection.import_files(full, prefix="kim")
    assert list(collection.query().ids()) == [f"kim/{name}" for name in sender.query().ids()]
    assert_repeats(sender, collection)


def test_pieces_keep_their_lengths_without_audio(sender, light, collection):
    collection.import_files(light)
    collection.add("id=rock1", ["DrumsOn= sample @ 0 - 1"])
    assert [p.length for p in collection.query()] == [p.length for p in sender.query()]


def test_a_query_takes_its_share(sender, work, collection):
    report = sender.bundle("Split.main=test", out="test.zip")
    assert (report.splits, report.runs) == (["main"], [3])
    assert any("left out the run(s) 1, 2" in text for text in report.warnings)
    collection.import_files("test.zip")
    assert list(collection.split("main").lost) == ["train"]
    assert_repeats(sender, collection, {3: 3})


def test_intervals_repeat_although_the_artists_that_tied_credits_stay_behind(collection):
    rows = [f"p{n},Ada{n} & {'xyzuvw'[n // 2 % 6]}ren,{['jazz', 'rock'][n % 2]}" for n in range(24)]
    rows = [row.replace(f"Ada{n}", "a" * (n + 3)) for n, row in enumerate(rows)]
    rows += [f"s{c},{c}ren," for c in "xyzuvw"]
    collection.import_files(write("t.csv", "\n".join(["id,Artist,Genre", *rows])))
    rng = random.Random(1)
    write("v.csv", "".join(f"p{n},{rng.gauss(n % 2, 1)}\n" for n in range(24)))
    assert collection.evaluate(target="Genre", vectors="v.csv").scores["artists"] == 6
    collection.bundle("has Genre", out="b.zip")
    with musicdb.open("other.sqlite") as other:
        other.import_files("b.zip")
        assert_repeats(collection, other, {1: 1})


def test_known_duplicates_travel(collection):
    sound("c/a.wav", 12, seed=1)
    shutil.copy("c/a.wav", "c/b.wav")
    collection.import_files("c")
    collection.duplicates()
    collection.bundle(out="b.zip")
    with musicdb.open("other.sqlite") as other:
        other.import_files("b.zip")
        other.import_split("s", [write("train.txt", "a"), write("test.txt", "b")])
        assert [leak.label for leak in other.check_split("s")] == ["the same recording"]


def test_lost_vectors_are_asked_for(sender, work, cli):
    assert "vectors of run 2 are not" in sender.bundle(out="b.zip").warnings[0]
    assert "to repeat run 2" in cli("import", "b.zip").stderr
    assert "mine.csv" in cli("runs", "repeat", 2, status=1).stderr


def test_wrong_calls(genres, cli):
    with pytest.raises(UsageError):
        genres.bundle(out="b.tar")
    with pytest.raises(MusicdbError, match="no piece"):
        genres.bundle("Tempo=1", out="b.zip")
    assert cli.json("bundle", "id=rock1", "--out", "b.zip", "--audio")["audio"] == 1
    assert "--overwrite" in cli("bundle", "--out", "b.zip", status=1).stderr


def altered(source, change):
    """A copy of a bundle with other contents, and checksums that fit them."""
    with zipfile.ZipFile(source) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest, held = (json.loads(members.pop(n)) for n in ("musicdb-bundle.json", "contents.json"))
    change(held, members)
    members["contents.json"] = json.dumps(held).encode()
    manifest["members"] = {name: hashlib.sha256(data).hexdigest() for name, data in members.items()}
    with zipfile.ZipFile("altered.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in {**members, "musicdb-bundle.json": json.dumps(manifest)}.items():
            archive.writestr(name, data)
    return "altered.zip"


def test_no_path_leads_out_of_the_bundles_folder(full, collection, work):
    outside = str(work / "outside")

    def change(held, members):
        for name in ("../../../outside", outside, "..\\outside", ".."):
            members[f"{name}.sh"] = members["audio/1.wav"] + name.encode()
            recording = held["pieces"][0]["recording"]
            held["pieces"].append({"id": name, "member": f"{name}.sh", "recording": recording})
        held["runs"][0]["result"]["settings"] |= {"embedding": outside, "vectors": outside}
        held["runs"][1]["result"]["settings"]["vectors"] = "../../../outside.csv"

    assert not collection.import_files(altered(full, change)).problems
    assert all(name.startswith(("musicdb.sqlite", "altered")) for name in os.listdir())
    [folder] = (work / "musicdb.sqlite.bundles").iterdir()
    paths = [collection.run(n).settings["vectors"] for n in (1, 2)]
    paths += [collection.run(1).settings["embedding"], *collection.query().paths()]
    assert all(Path(path).resolve().is_relative_to(folder) for path in paths)
    assert not list(folder.rglob("*.sh"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c, m: m.pop("audio/24.wav"), "lacks 'audio/24.wav'"),
        (lambda c, m: c["pieces"].pop(), "none of its pieces"),
        (lambda c, m: c["pieces"].append(c["pieces"][0]), "occurs twice"),
        (lambda c, m: c["pieces"][3]["annotations"][0].update(start="x"), "pieces.3.annotations.0"),
        (lambda c, m: c["pieces"][3]["annotations"][0].update(value="a\nb= c"), "one line"),
        (lambda c, m: c["pieces"][3]["recording"].update(outline="A"), "outline"),
        (lambda c, m: c["splits"][0]["recipe"].update(stratify=["Tempo>"]), "the split main"),
        (lambda c, m: c["splits"][0].update(name='a" or "b'), "name"),
        (lambda c, m: c["runs"][0]["result"].pop("classes"), "incomplete"),
        (lambda c, m: c["runs"][0]["result"]["settings"].update(seed="1"), "seed"),
        (
            lambda c, m: c["runs"][0]["result"]["settings"].update(features="embedding:File =x"),
            "file",
        ),
        (lambda c, m: m.update({"vectors/1.f32": b"1234"}), "wrong size"),
        (lambda c, m: c["definitions"][1].update(text="["), "TOML"),
    ],
)
def test_a_faulty_bundle_changes_nothing(full, collection, change, cause):
    before = contents(collection.path)
    [problem] = collection.import_files(altered(full, change)).problems
    assert cause in problem.cause
    assert contents(collection.path) == before and not Path("musicdb.sqlite.bundles").exists()


def test_damaged_bytes_give_an_error_or_do_not_matter(sender, light, work):
    data, rng, refused = light.read_bytes(), random.Random(0), 0
    for turn in range(60):
        at = rng.randrange(len(data)) if turn % 2 else len(data) - rng.randrange(1, 700)
        write("b.zip", data[:at] + (bytes([data[at] ^ 0x55]) + data[at + 1 :]) * bool(turn % 5))
        with musicdb.open(":memory:") as collection:
            problems = collection.import_files("b.zip").problems
            assert labels(collection) == ({} if problems else labels(sender))
            refused += bool(problems)
    assert refused > 40


def test_other_zip_files_make_no_database(cli):
    with zipfile.ZipFile("music.zip", "w") as archive:
        archive.writestr("a.ann", "Genre= rock")
    assert "no bundle; unpack it" in cli("import", "music.zip", status=1).stderr
    assert os.listdir() == ["music.zip"]


@pytest.mark.parametrize(
    "limit", ["BUNDLE_BYTES", "BUNDLE_MEMBER_BYTES", "BUNDLE_CONTENTS_BYTES", "BUNDLE_MEMBERS"]
)
def test_limits(sender, full, collection, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 20)
    [problem] = collection.import_files(full).problems
    assert "limit" in problem.cause or "at most" in problem.cause
    with pytest.raises(MusicdbError, match="not written"):
        sender.bundle(out="b.zip", audio=True)
    assert not Path("b.zip").exists()


def test_a_bundle_that_swells_is_refused(light, collection, monkeypatch):
    monkeypatch.setattr(limits, "BUNDLE_CONTENTS_BYTES", 10**6)
    swollen = altered(light, lambda c, members: members.update(zeros=bytes(10**7)))
    assert "times its size" in collection.import_files(swollen).problems[0].cause


def test_strict_stores_nothing_beside_a_bad_bundle(light, collection):
    report = collection.import_files([light, write("bad.zip", "PK")], strict=True)
    assert not report.saved and len(collection) == 0
    assert collection.import_files([light, "bad.zip"]).added == 24


def test_a_bundle_from_before_models_imports_whole(collection):
    report = collection.import_files(FIXTURES / "bundle-1" / "study.zip")
    assert (report.added, report.copies.verified, report.problems, report.notes) == (8, 8, [], [])
    piece = collection.piece("p1")
    assert [(f.start, f.annotator, f.comment) for f in piece.fields("Onset")] == [
        (0.05, "Kim", "soft")
    ]
    assert (piece.value("Genre"), piece.value("Predicted.Genre")) == ("rock", "rock/pop")
    assert [len(ids) for ids in collection.split("main").parts.values()] == [4, 4]
    assert collection.repeat_run(1).scores == collection.run(1).scores
    assert collection.models() == []


def test_a_model_predicts_as_it_did(sender, light, collection):
    [restored] = collection.import_files(light, prefix="x").to_json()["bundles"]
    assert restored["models"] == {"m": "m"}
    items, train = collection.predict("m").items, sender.split("main").parts["train"]
    assert {item.id: item.value for item in items} == {
        f"x/{piece.id}": piece.value("Predicted.Genre") for piece in sender.query()
    }
    assert {item.id for item in items if item.trained_on} == {f"x/{name}" for name in train}
    collection.undo()
    assert collection.models() == []


def test_a_model_of_that_name_is_kept(sender, light, genres):
    genres.train("m", target="Genre", features="timbre")
    for _ in range(2):
        [restored] = genres.import_files(light).bundles
        assert restored.models == {"m": "m-2"}
        assert [(m["name"], bool(m["vectors"])) for m in genres.models()] == [
            ("m", False),
            ("m-2", True),
        ]
    assert {f.origin for piece in genres.query() for f in piece.predictions} == {"model:m-2"}
    assert genres.repeat_run(restored.runs[3]).scores == sender.run(3).scores


def test_a_model_goes_only_with_all_that_it_learned_from(sender, work):
    report = sender.bundle("Split.main=test", out="test.zip")
    assert report.models == [] and any("model(s) m," in text for text in report.warnings)


def pickled(held, members):
    np.savez(file := io.BytesIO(), header=np.array([print], object))
    members["models/1.npz"] = file.getvalue()


@pytest.mark.parametrize(
    "change, cause",
    [
        (pickled, "is not arrays of numbers"),
        (
            lambda held, _: held["models"][0]["details"].update(features="embedding:file=x"),
            "a file",
        ),
        (lambda held, _: held["models"][0]["details"].update(task="other"), "the model m at task"),
        (lambda held, _: held["models"][0].update(name="../m"), "a model's name"),
        (lambda held, _: held["models"][0].update(vectors=5), "lacks the vectors"),
        (
            lambda held, _: held.update(
                agreements=[{"time": held["runs"][0]["time"], "question": {}, "result": {}}]
            ),
            "an agreement",
        ),
    ],
)
def test_a_faulty_model_or_agreement_changes_nothing(light, collection, change, cause):
    [problem] = collection.import_files(altered(light, change)).problems
    assert cause in problem.cause and (len(collection), collection.models()) == (0, [])


def test_no_path_of_a_model_is_followed(light, collection, work):
    def change(held, members):
        del held["models"][0]["vectors"]
        held["models"][0]["details"] |= {"vectors": "/outside/v.csv", "embedding": "../e.onnx"}

    notes = collection.import_files(altered(light, change)).notes
    [model] = collection.models()
    for key in ("vectors", "embedding"):
        assert Path(model[key]).parent.parent == work / "musicdb.sqlite.bundles"
        assert any(note.cause.endswith(model[key]) for note in notes)


def test_agreement_results_travel(collection):
    for name, moods in {"a": "xx", "b": "xy", "c": "yy"}.items():
        collection.import_files(write(f"c/{name}.ann", f"Title= {name}"))
        collection.add(f"id={name}", [f"Mood@Kim= {moods[0]}", f"Mood@Lee= {moods[1]}"])
    result = collection.agree(target="Mood")
    assert collection.bundle(out="all.zip").agreements == 1
    assert (
        "left out the agreement on Mood" in collection.bundle("not id=c", out="ab.zip").warnings[0]
    )
    with musicdb.open(":memory:") as other:
        for _ in range(2):
            other.import_files("all.zip", prefix="x")
        assert other.agreements() == collection.agreements()
        again = other.agreement(1)
        assert (again.alpha, again.pairs, again.disagreements) == (
            result.alpha,
            result.pairs,
            ["x/b"],
        )
