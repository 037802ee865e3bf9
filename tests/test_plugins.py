"""An outside package adds a format, a feature set, a model and a metric."""

import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder
from sklearn.metrics import cohen_kappa_score

from builders import FIXTURES, said, sound, write
from musicdb.catalogue import FEATURE_SETS, MODELS
from musicdb.formats.registry import FORMATS
from musicdb.tasks.metrics import METRICS

FAULTY = """
from musicdb import Field
from musicdb.plugins import Format, Metric, Record, feature_set
CRASH = Format("crash", "crash file", endings=[".crash"], read=lambda document: 1 / 0)
BACK = Format("back", "back", endings=[".back"], read=lambda _: [Record([Field("A", "b", 2, 1)])])
ROWS = Format(
    "rows", "row list", "table", endings=[".rows"],
    read=lambda d: [Record([Field("Genre", line[2:])], line[0]) for line in d.lines if line],
    write=lambda pieces, _: "".join(f"{p.id} {p.value('Genre')}\\n" for p in pieces),
)
NOTHING = Metric(lambda truth, predicted: {}["key"])
SHORT = feature_set(lambda samples, rate: [1.0], ["one", "two"])
"""


def forget():
    for table in (FORMATS, FEATURE_SETS, MODELS, METRICS):
        vars(table).pop("plugins", None)
    for module in ("musicdb_taps", "faulty"):
        sys.modules.pop(module, None)


@pytest.fixture
def installed(work, monkeypatch):
    [wheel] = WheelBuilder(str(FIXTURES / "plugin")).build(
        directory=str(work / "dist"), versions=["standard"]
    )
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(work / "site")
    monkeypatch.syspath_prepend(work / "site")
    forget()
    yield
    forget()


@pytest.fixture
def faulty(installed):
    write("site/faulty.py", FAULTY)
    write("site/faulty-1.dist-info/METADATA", "Name: faulty\nVersion: 1\n")
    write(
        "site/faulty-1.dist-info/entry_points.txt",
        "[musicdb.formats]\ngone = nowhere:F\nwrong = faulty:NOTHING\njams = faulty:CRASH\n"
        "crash = faulty:CRASH\nback = faulty:BACK\nrows = faulty:ROWS\n"
        "[musicdb.metrics]\nnothing = faulty:NOTHING\n[musicdb.features]\nshort = faulty:SHORT\n",
    )


def test_a_format_is_read_joined_and_written(installed, cli, collection):
    sound("m/audio/a.wav", 2)
    write("m/labels/a.taps", "tap 500\ntip\ntap 1250\n")
    result = cli("import", "m", "--write-layout", "l.toml", status=1)
    assert "1 tap file" in result.stdout and "a.taps:2: expected `tap`" in result.stderr
    assert 'format = "taps"' in Path("l.toml").read_text()
    [piece] = collection.query()
    assert said(piece)[:2] == [("Beat", "sample", 0.5, 0.5), ("Beat", "sample", 1.25, 1.25)]
    assert "Length (1)" in cli("dump", "--as", "taps", "--out", "a.taps").stderr
    assert Path("a.taps").read_text() == "tap 500\ntap 1250\n"


def test_a_layout_applies_to_a_plugins_format(installed, collection):
    write("m/a.dat", "tap 500\n")
    write(
        "m/musicdb.toml", '[[files]]\nglob = "*.dat"\nformat = "taps"\noffset = 1\npiece = "x{id}"'
    )
    collection.import_files("m", guess=False)
    assert said(collection.piece("xa")) == [("Beat", "sample", 1.5, 1.5)]


def test_what_a_removed_plugin_read_is_kept(installed, cli, monkeypatch):
    path = write("m/a.taps", "tap 500\n")
    cli("import", "m")
    monkeypatch.setitem(vars(FORMATS), "plugins", {})
    path.touch()
    for command in (["import", "m"], ["check"], ["status"], ["set", "", "Genre= jazz"], ["write"]):
        cli(*command)
    assert cli.ids("has Beat") == ["a"]


def test_features_a_model_and_a_metric_are_evaluated(installed, genres, cli):
    assert "a random forest" in cli("methods").stdout
    method = ["--target", "Genre", "--folds", "2", "--features", "crossings", "--model", "forest"]
    result = cli.json("evaluate", *method)
    sides = ([test[side] for test in result["predictions"]] for side in ("truth", "predicted"))
    assert result["metrics"] == {"kappa": cohen_kappa_score(*sides)}
    assert result["balanced_accuracy"] > result["chance"]
    assert "kappa" in cli("runs", "show", result["run"]).stdout
    refused = cli("train", "mine", "--target", "Genre", "--model", "forest", status=2)
    assert "cannot be stored" in refused.stderr


def test_broken_plugins_are_named_and_stop_nothing(faulty, cli):
    for name in ("a.crash", "b.back", "c.taps"):
        write(f"m/{name}", "tap 500\n")
    told = cli("import", "m", status=1).stderr
    for name in ("gone", "wrong", "jams"):
        assert f"warning: left out the plug-in {name!r} of the package faulty" in told
    assert "a.crash: the plug-in 'crash' failed: ZeroDivisionError" in told and "b.back: A:" in told
    assert cli.ids() == ["c"]


def test_a_broken_metric_or_feature_set_is_named(faulty, genres, cli):
    method = ["evaluate", "--target", "Genre", "--folds", "2", "--features"]
    assert "the plug-in 'nothing' gave no figure" in cli(*method, "crossings").stderr
    assert "gave 1 number(s) for 2 name(s)" in cli(*method, "short", status=1).stderr


def test_a_format_of_many_pieces(faulty, cli):
    write("m/all.rows", "a jazz\nb folk\n")
    cli("import", "m")
    assert "cannot hold" not in cli("dump", "--as", "rows", "--out", "out").stderr
    assert Path("out/pieces.rows").read_text() == "a jazz\nb folk\n"


def test_our_own_names_load_no_plugin(faulty, genres, cli):
    forget()
    cli("query", "Genre=jazz")
    assert MODELS["ridge"] and FORMATS["ann"] and "faulty" not in sys.modules
