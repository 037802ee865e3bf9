"""Predicted numbers, and numbers that a model's output lacks."""

import json

import pytest

from builders import write

MISSING = ["NaN", "nan", "", "NA", "N/A", "null", "None", "#N/A", "-", "?", "inf", "-Infinity"]
TRUTH = """id,Genre,Instruments,valence,arousal,calm
a,rock,piano,1.5,0.2,1
b,jazz,guitar,-3.2,0.4,0
c,pop,drums,5.1,0.9,1
"""


@pytest.fixture
def take(collection):
    collection.import_files(write("truth.csv", TRUTH))

    def run(text, name="out.csv", **options):
        report = collection.import_files(write(name, text), predictions="m", **options)
        assert report.problems == []
        run.told = [note.cause for note in report.notes if "missing" in note.cause]
        return {
            piece.id: [(f.label, f.value, *(f.span or ())) for f in piece.predictions]
            for piece in collection.query()
            if piece.predictions
        }

    return run


@pytest.mark.parametrize("gap", MISSING)
def test_a_missing_probability_chooses_no_class(take, gap):
    rows = [{"id": "a", "rock": gap or None, "jazz": 0.1}, {"id": "b", "rock": 0.3, "jazz": 0.7}]
    for name, text in [
        ("out.csv", f"id,rock,jazz,pop\na,{gap},0.1,0.05\nb,0.2,0.5,0.3\n"),
        ("out.csv", f"id,rock,jazz\na,{gap},{gap}\nb,30,70\n"),
        ("out.csv", f"id,rock,jazz\na,{gap},9\nb,-2,3\n"),
        ("out.csv", f"id,class,probability\na,rock,{gap}\na,jazz,0.1\nb,jazz,0.8\n"),
        ("out.json", json.dumps(rows)),
    ]:
        take("id,Genre\na,pop\n")
        assert take(text, name) == {"b": [("Genre", "jazz")]}
        assert "Genre is left out for 1 piece(s): a" in take.told[0]


@pytest.mark.parametrize("gap", MISSING)
def test_a_window_that_lacks_a_probability_says_nothing(take, gap):
    rows = f"a,0,1,{gap},0.1\na,1,2,0.8,0.2\nb,0,1,{gap},{gap}\n"
    assert take(f"id,start,end,rock,jazz\n{rows}") == {"a": [("Genre", "rock", 1, 2)]}
    assert len(take.told) == 2
    for text in (
        f"time,DrumsOn\n0,0.9\n1,{gap}\n2,0.7\n3,0.1\n",
        f"start,end,probability\n0,1,0.9\n1,2,{gap}\n2,3,0.7\n3,4,0.1\n",
    ):
        found = take(text, "c.csv", label="DrumsOn")["c"]
        assert [field[2:] for field in found] == [(0, 1), (2, 3)] and take.told


@pytest.mark.parametrize("gap", MISSING)
def test_what_the_other_numbers_settle_stands(collection, take, gap):
    assert take(f"id,Genre,confidence\na,pop,{gap}\nb,pop,0.8\n")["a"] == [("Genre", "pop")]
    assert collection.piece("a").predictions[0].confidence is None and take.told
    assert take(f"id,rock,jazz,pop\na,{gap},0.7,0.1\n")["a"] == [("Genre", "jazz")] and take.told
    assert take(f"id,piano,guitar\nc,{gap},0.7\n")["c"] == [("Instruments", "guitar")]
    assert collection.score(target="Genre").scores["pieces"] == 2


def test_the_likeliest_few_classes_and_a_file_a_piece(take):
    tree = {"a": {"rock": 0.3, "jazz": 0.1}, "b": {"pop": 0.2, "jazz": 0.1}}
    assert take(json.dumps(tree), "out.json") == {"a": [("Genre", "rock")], "b": [("Genre", "pop")]}
    assert take('{"rock": 0.2, "jazz": 0.8}', "a.json")["a"] == [("Genre", "jazz")]
    assert "a" not in take('{"rock": NaN, "jazz": 0.1}', "a.json")


@pytest.mark.parametrize(
    "text",
    [
        "id,valence,calm\na,-0.25,0.75\n",
        "id;valence;calm\na;-0,25;0,75\n",
        "id,valence,calm,pred_valence,pred_calm\na,1.5,1,-0.25,0.75\n",
        "id,valence_score,calm_score\na,-0.25,0.75\n",
        "id,valence,arousal,calm\na,-0.25,NA,0.75\n",
    ],
)
def test_a_column_of_numbers_is_a_label(take, text):
    assert take(text) == {"a": [("valence", "-0.25"), ("calm", "0.75")]}


def test_ratings_may_look_like_probabilities(take):
    assert take("id,arousal,calm\na,0.25,0.75\n") == {"a": [("arousal", "0.25"), ("calm", "0.75")]}
    assert take("id,score\nb,0.5\n", label="valence")["b"] == [("valence", "0.5")]
    assert take("id,calm,rock,jazz\nc,1,0.2,0.8\n")["c"] == [("Genre", "jazz")]


@pytest.mark.parametrize(
    "text",
    [
        "id,time,arousal\na,0,-0.5\na,0.5,NA\na,1,0.25\n",
        "id,start,end,arousal\na,0,0.5,-0.5\na,0.5,1,\na,1,1.5,0.25\n",
        "id,sample_0ms,sample_500ms,sample_1000ms\na,-0.5,inf,0.25\n",
    ],
)
def test_a_predicted_curve(take, text):
    found = take(text, label="arousal")
    assert found == {"a": [("arousal", "-0.5", 0, 0.5), ("arousal", "0.25", 1, 1.5)]}


@pytest.mark.parametrize("unvoiced", ["0", "-220", "nan", ""])
def test_unvoiced_frames_are_gaps(take, unvoiced):
    rows = [
        f"{p},{n / 100},{220 if p == 'a' and n > 9 else unvoiced}" for p in "ab" for n in range(30)
    ]
    found = take("\n".join(["id,time,Pitch", *rows]))
    assert found == {"a": [("Pitch", "220", 0.1, 0.3)], "b": [("Pitch", "")]}
