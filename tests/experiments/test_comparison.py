"""Rows and their names, stored runs in one table, learning curves and repeats."""

import csv
import json

import numpy as np
import pytest

import musicdb
from builders import sound, write
from musicdb import MusicdbError
from musicdb.catalogue import RECIPES
from musicdb.experiments.learning_curve import smaller_rounds
from musicdb.experiments.protocols import Round
from musicdb.experiments.uncertainty import holm
from musicdb.tasks.method import Method
from musicdb.tasks.targets import make_task

ODD = r"[a_1] 50% & $x$ | =\b{"


def table(name, header, rows):
    return write(name, "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


@pytest.fixture
def truth(collection):
    rng = np.random.default_rng(0)
    codes, ids = rng.integers(0, 2, 120), [f"p{n:03}" for n in range(120)]
    rows = ((ids[n], f"artist {n // 3}", ["rock", "jazz"][code]) for n, code in enumerate(codes))
    collection.import_files(table("t.csv", "id,Artist,Mood", rows))
    for name, noise in (("good", 0.3), ("fair", 0.8), ("poor", 3)):
        np.savez(f"{name}.npz", ids=ids, X=codes[:, None] + noise * rng.normal(size=(120, 4)))
    return codes


def scored(collection, name, codes, wrong, count=120):
    rows = ((f"p{n:03}", ["rock", "jazz"][c ^ (n in wrong)]) for n, c in enumerate(codes[:count]))
    collection.import_files(table("p.csv", "id,Mood", rows), predictions=name)
    return collection.score(target="Mood", model=name).run


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_repeated_options_make_rows(cli, truth):
    asked = "--vectors good.npz --vectors poor.npz --model knn --model logistic".split()
    found = cli.json("evaluate", "--target", "Mood", "--folds", 2, *asked)
    titles = [f"{file}.npz, {model}" for file in ("good", "poor") for model in ("knn", "logistic")]
    assert [own["title"] for own in found["results"]] == titles
    assert [own["accuracy"] > 0.9 for own in found["results"]] == [True, True, False, False]
    assert len(found["tests"]) == 6


def test_each_row_has_its_own_inputs(genres):
    table = genres.features(features="tonal")
    np.savez("mine.npz", ids=table.ids, X=table.values)
    methods = [{"features": "timbre+mine.npz"}, {"recipe": "tzanetakis", "vectors": "mine.npz"}]
    methods += [{"recipe": "tzanetakis", "model": "knn"}, {"features": "mine.npz"}]
    found = genres.compare(target="Genre", folds=2, recipes=["tzanetakis"], methods=methods)
    assert [own.title for own in found.evaluations] == [
        "tzanetakis",
        "timbre+mine.npz, ridge",
        "tzanetakis (with mine.npz)",
        "tzanetakis (model knn)",
        "mine.npz, ridge",
    ]
    assert genres.repeat_run(found.evaluations[3].run).title == "tzanetakis (model knn)"


@pytest.mark.parametrize("name", [*RECIPES, "drums-gmm:genres=on", "lidy:s4=off"])
def test_an_unchanged_recipe_keeps_its_name(genres, name):
    kind = RECIPES[name.partition(":")[0]].task
    target = {"detection": "Genre=jazz", "presence": "DrumsOn"}.get(kind, "Genre")
    genres.add("", "DrumsOn= sample @ 0 - 1")
    task = make_task(genres._context(), kind, target, None)
    assert task.resolve_method(Method(target, recipe=name), ()).title == name


def test_an_option_with_one_value_says_which_of_two_counts(cli, truth):
    said = cli("stats", "--by", "Mood", "--within=has Mood", "--within", "has Artist").stderr
    assert "--within takes one value, so has Artist counts, and not has Mood" in said


def test_stored_runs_in_one_table(cli, collection, truth):
    for name, step in (("best", 30), (ODD, 4), ("=worst", 2)):
        scored(collection, name, truth, range(0, 120, step))
    found = cli.json("runs", "compare", 1, 2, 3)
    together = collection.compare_scores(target="Mood", models=["best", ODD, "=worst"])
    assert (found["tests"], found["warnings"]) == (together.tests, [])
    for test in found["tests"]:
        assert 0 < test["interval"][0] < test["difference"] < test["interval"][1]
        assert test["p"] <= test["p_holm"] < 0.01
    latex, markdown, text = (
        cli("runs", "compare", 1, 2, 3, "--format", f).stdout for f in ("latex", "markdown", "csv")
    )
    assert r"{[}a\_1{]} 50\% \& \$x\$ \textbar{} =\textbackslash{}b\{ & " in latex
    assert latex.count(r"\midrule") == 2
    assert r"| \[a\_1\] 50% \& \$x\$ \| =\\b{ " in markdown
    rows = list(csv.DictReader(text.splitlines()))
    assert [row["method"] for row in rows[:3]] == ["best", ODD, "'=worst"]
    assert float(rows[3]["p_holm"]) == found["tests"][0]["p_holm"]


def test_runs_are_compared_on_what_they_share(cli, collection, truth):
    """The first is wrong only in pieces that the second lacks, or that were relabelled."""
    first = scored(collection, "first", truth, [0, *range(100, 120)])
    collection.set("id=p000", f"Mood= {['jazz', 'rock'][truth[0]]}")
    second = scored(collection, "second", truth, [], count=100)
    trained = [collection.evaluate(target="Mood", vectors="poor.npz", folds=n).run for n in (2, 3)]
    found = collection.compare_runs([first, second, *trained])
    assert [own.scores["pieces"] for own in found.evaluations] == [99] * 4
    assert (found.evaluations[0].score, found.tests[0]["difference"]) == (1, 0)
    assert found.evaluations[3].title == "poor.npz, ridge (run 4)"
    for text in ("in their pieces; left out 20", "reference for 1 piece", "in their folds"):
        assert text in "".join(found.warnings)
    assert (
        "(run 4)"
        in cli("runs", "compare", 1, 2, 3, 4, "--report", "r.html", "--plot", "p.png").stdout
    )
    apart = collection.score("id~p11", target="Mood", model="first").run
    with pytest.raises(MusicdbError, match="no piece in common"):
        collection.compare_runs([second, apart])


def test_repeated_folds_weigh_no_more(collection, truth):
    collection.make_split("thrice", folds=2, repeats=3, stratify="Mood")
    asked = {"target": "Mood", "vectors": "good.npz", "model": "knn"}
    runs = [
        collection.evaluate(split="thrice", **asked).run,
        scored(collection, "k", truth, range(0, 120, 3)),
    ]
    [test] = collection.compare_runs(runs).tests
    assert test["p"] < 0.001 and test["interval"][0] < test["difference"] < test["interval"][1]


def test_smaller_training_sets_are_nested_and_of_whole_artists():
    groups, strata = (
        [n // 4 for n in range(100)],
        ["rare" if n < 8 else "usual" for n in range(100)],
    )
    fold = Round("one", [*range(80)], [*range(80, 100)])
    small, large = smaller_rounds(fold, strata, groups, [9, 41], np.random.default_rng(0))
    assert (len(small.train), len(large.train), large.test) == (8, 40, fold.test)
    assert {*small.train} < {*large.train} < {*fold.train}
    assert {strata[at] for at in small.train} == {"rare", "usual"}
    assert len({groups[at] for at in large.train}) == 10


def test_a_learning_curve(cli, work, truth):
    asked = (
        "evaluate",
        "--target",
        "Mood",
        "--vectors",
        "fair.npz",
        "--model",
        "knn",
        "--folds",
        2,
    )
    found = cli.json(*asked, "--train-sizes", "6,30,500", "--plot", "curve.svg")
    small, large = found["learning_curve"]
    assert (small["size"], small["pieces"], large["artists"]) == (6, 6, 10)
    assert small["score"] < large["score"]
    assert "lacks 500" in found["warnings"][-1]
    assert "training pieces" in (work / "curve.svg").read_text("utf-8")
    assert cli.json("runs", "repeat", 1)["learning_curve"] == found["learning_curve"]


def test_a_repeat_names_changed_annotations_and_predictions(cli, collection, truth):
    scored(collection, "k", truth, [1])
    assert "are identical to run 1" in cli("runs", "repeat", 1, "--check").stdout
    scored(collection, "k", truth, [1, 2])
    collection.set("id=p005", f"Mood= {['jazz', 'rock'][truth[5]]}")
    collection.remove("id=p119")
    found = cli.json("runs", "repeat", 1, "--check", status=1)
    assert found["identical"] is False
    assert found["changes"] == {
        "annotations": ["p005"],
        "predictions": ["p002"],
        "pieces": ["p119"],
    }


def test_a_repeat_names_changed_audio_and_versions_even_through_a_bundle(collection, work):
    for n in range(8):
        text = f"Artist= act {n}\nMood= {['calm', 'sad'][n % 2]}"
        write(sound(f"m/{n}.wav", pitch=300 + n % 2 * 900, seed=n).with_suffix(".ann"), text)
    collection.import_files("m")
    collection.evaluate(
        target="Mood", features="timbre", train="not id in (6, 7)", test="id in (6, 7)"
    )
    collection.bundle(out="b.zip")
    with musicdb.open("other.sqlite", jobs=1) as other:
        other.import_files(["b.zip", "m"])
        assert (other.repeat_run(1).identical, other.repeat_run(1).changes) == (True, {})
    sound("m/0.wav", pitch=500, seed=99)
    collection.import_files("m")
    result = collection.run(1).to_json()
    result["versions"]["numpy"] = "0.1"
    with collection._store.transaction():
        collection._store.table("runs").update(1, {"result": json.dumps(result)})
    again = collection.repeat_run(1)
    assert again.changes == {"audio": ["0"], "versions": {"numpy": ["0.1", np.__version__]}}
    assert "the audio of 1 piece(s) has changed: 0" in again.warnings
