"""Each decision by a majority is needed: some input goes wrong if it takes all, or only one."""

import ast
import sys
from importlib import import_module

import pytest

from builders import ROOT
from musicdb.annotations.field import Field
from musicdb.annotations.vocabulary import describe
from musicdb.formats.curves import with_curves
from musicdb.formats.predictions.names import is_about_prediction
from musicdb.formats.tools.sv_layers import are_dense
from small_imports import (
    IN_MS,
    PLAYED,
    TITLED,
    answer,
    as_json,
    audio,
    file,
    folder,
    labels,
    lines,
    model,
)

RULES = ("is_majority", "is_half")


def every(count, total):
    return count >= total


def one(count, total):
    return count > 0


def frames(*spans):
    fields = [Field("Loudness", f"0.{n + 1}", *span) for n, span in enumerate(spans)]
    return lambda: f"{len(with_curves(describe, fields))} field(s)"


def renamed_with_a_change(_, home):
    (home / "c.ann").write_text("Title= Snow\n")
    home.rename(home.with_name("n"))


RAVEN = "Selection\tBegin Time (s)\tEnd Time (s)\tAnnotation\tNotes\n1\t0.5\t1.5\towl\n"
SONGS = {"a.ann": "Title= Owls\n", "b.ann": "Title= Tide\n", "c.ann": "Title= Moss\n"}

MAJORITIES = [
    ("formats.numeric:time_columns", every, file("x.txt", lines("{}", [*PLAYED, "oops"])),
     "Event= sample @ 0.52"),
    ("formats.annotation_files.ann:recognise", every,
     file("x.txt", "Colour= red\nsee my notes\n"), "Colour= red"),
    ("formats.curves:_are_frames", every, frames((0, 1), (1, 2), (2, 3), (7, 8)), "1 field(s)"),
    ("formats.curves:_are_frames", every, frames((0, 1), (1, 2), (2, 5), (5, 6)), "1 field(s)"),
    ("formats.guessing.audio_names:count_equal", every,
     folder(audio("owls", "tide") | {"t.csv": "owls,sad\nrain,calm\n"}), "<rain> Label= calm"),
    ("formats.guessing.audio_names:count_within", every,
     folder(audio("a_owls", "b_tide", "c_moss")
            | {"t.csv": "Mood,what\nsad,owls\ncalm,tide\nsad,rain\n"}), "<rain> Mood= sad"),
    ("formats.guessing.columns:_are_hits", every, file("x.txt", "0.5 KD\n0.75 HH\n1.25 gong\n"),
     "Hit= gong"),
    ("formats.guessing.records:_are_pairs", every,
     file("x.csv", "artist,Ada\ntitle,Owls\ngenre,rock,pop\n"), "<x> Artist= Ada"),
    ("formats.guessing.records:_by_id", every,
     as_json({"a1": {"artist": "Ada"}, "b2": {"artist": "Kim"}, "c3": {"genre": "pop"}}),
     "<b2> Artist= Kim"),
    ("formats.guessing.surroundings:marks_a_kind", one,
     folder({f"{stem}.txt": "0.5\n1.1\n" for stem in ("big_beat", "owls", "tide")}),
     "<big_beat> Event="),
    ("formats.guessing.tables:recognise", every,
     file("x.txt", '{"id": "a", "mood": "sad"}\n{"id": "b", "mood": "calm"}\n{"id": \n'),
     "<b> mood= calm"),
    ("formats.guessing.tracks:recognise", every,
     file("x.txt", "Owls\nby Ada\nDraft\n0.5\t2.5\tintro\n2.5\t4.5\tverse\n"), "verse @ 2.5"),
    ("formats.guessing.tracks:_hold_times", every,
     folder({"musicdb.toml": '[[files]]\nglob = "*.txt"\ncolumns = ["time", "label"]\n',
             "x.txt": "0.5 la\n1.5 li\noops lo\n"}), "li @ 1.5"),
    ("formats.label_tracks.tracks:_delimiter", every, file("x.txt", "0,52\n1,01\n1,55\n2\n"),
     "sample @ 0.52"),
    ("formats.predictions.names:is_about_prediction", every,
     answer(is_about_prediction, "p_rock", ["0.2", "failed"]), "True"),
    ("formats.predictions.table:_has_numbers", every,
     model("id,jazz,rock\na1,0.2,0.8\nb2,0.9,0.1\nc3,oops,0.4\n"), "<a1> Genre= rock"),
    ("formats.tables.headers:_header_index", one,
     file("t.csv", "Our survey\nwhat,first,second\nowls,a,b\ntide,c,d\n"), "first= a"),
    ("formats.tables.headers:_is_level", every,
     file("t.csv", ",album,album,track\n,title,type,title\nid,,,\n2,Moss,Live,Owls\n"),
     "<2> Album= Moss"),
    ("formats.tables.ids:are_paths", every,
     file("t.csv", "Mood,what\nsad,a.wav\ncalm,b.wav\nsad,lost\n"), "<a> Mood= sad"),
    ("formats.tables.long_form:_are_numbers", every,
     file("t.csv", "id,energy\na,1\na,2\nb,3\nb,unsure\n"), "another rater's opinion"),
    ("formats.tables.nesting:are_events", every,
     as_json({"artist": "Ada", "beats": [{"time": 0.5}, {"time": 1.1}, {"time": "?"}]}),
     "Beat= sample @ 0.5"),
    ("formats.tools.delimited:named_cells", every, file("x.txt", RAVEN), "owl @ 0.5 - 1.5"),
    ("formats.tools.sv_layers:are_dense", every, answer(are_dense, [0, 0.01, 0.02, 0.03, 5]),
     "True"),
    ("importing.guessing.forms:_is_affix", every,
     folder(audio("a/owls", "a/tide", "a/moss") | labels("b/owls_kim", "b/tide_kim", "b/moss")),
     "3 piece(s)"),
    ("importing.guessing.units:propose_units", every,
     folder({"a.wav": 4, "b.wav": 4, "c.wav": 4, "a.lab": IN_MS, "b.lab": IN_MS,
             "c.lab": "0\t3\tclick\n"}), "click @ 0 - 0.003"),
    ("importing.identity.rows:_trace_tables", every,
     folder({"t.csv": TITLED}, {"t.csv": None, "u.csv": TITLED.replace("107,wind\n", "")}),
     "7 piece(s)"),
    ("importing.reporting.unresolved:_rule", one,
     folder(audio("blues_1", "blues_2", "other") | labels("rock_1", "rock_2", "rock_3")),
     'piece = "blues_{id:1}"'),
    ("importing.scanning.roots:relink", every, folder(SONGS, renamed_with_a_change),
     "3 piece(s)"),
]  # fmt: skip


@pytest.mark.parametrize(
    ("place", "other_rule", "result", "right"), MAJORITIES, ids=[case[0] for case in MAJORITIES]
)
def test_a_result_is_right_only_by_a_majority(work, monkeypatch, place, other_rule, result, right):
    assert right in result()
    name, function = place.split(":")
    module = import_module(f"musicdb.{name}")

    def only_there(rule):
        def decide(count, total):
            is_there = function in sys._getframe(1).f_code.co_qualname.split(".")
            return (other_rule if is_there else rule)(count, total)

        return decide

    for rule in vars(module).keys() & RULES:
        monkeypatch.setattr(module, rule, only_there(getattr(module, rule)))
    assert right not in result()


def test_every_majority_has_a_case():
    places = {
        ".".join(path.relative_to(ROOT / "musicdb").with_suffix("").parts) + f":{function.name}"
        for package in ("formats", "importing")
        for path in (ROOT / "musicdb" / package).rglob("*.py")
        for function in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Name) and node.id in RULES
    }
    assert places == {case[0] for case in MAJORITIES}
