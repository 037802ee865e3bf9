import json

import pytest

from builders import contents, said, sound, write

TRUTH = "id,Genre,Instruments\njazz/a1,jazz,piano\nrock/b2,rock,guitar\nrock/c3,rock,drums\n"


@pytest.fixture
def labelled(collection):
    collection.import_files(write("m/truth.csv", TRUTH).parent)
    return collection


def predicted(collection):
    return {
        piece.id: [(f.label, f.value, f.confidence, *(f.span or ())) for f in piece.predictions]
        for piece in collection.query()
        if piece.predictions
    }


def take(collection, name, text, **options):
    return collection.import_files(write(name, text), predictions="mine", **options)


@pytest.mark.parametrize(
    ("text", "confidence"),
    [
        ("id,Genre\njazz/a1,rock\n", None),
        ("id,Genre,confidence\njazz/a1,rock,0.75\n", 0.75),
        ("id,Genre,Predicted.Genre\njazz/a1,jazz,rock\n", None),
        ("file,label,prediction,score\n/data/jazz/a1.wav,jazz,rock,0.75\n", 0.75),
        (",track,y_true,y_pred\n0,a1,jazz,rock\n1,gone,rock,rock\n2,lost,rock,jazz\n", None),
        ("id,true_genre,pred_genre\nA01,jazz,rock\n", None),
        ("id,jazz,rock\njazz/a1,0.25,0.75\n", 0.75),
        ("id,Genre,p_jazz,p_rock\njazz/a1,jazz,0.25,0.75\n", 0.75),
        ("id;Genre_jazz;Genre_rock\njazz/a1;0,25;0,75\n", 0.75),
        ("id,class,probability\njazz/a1,jazz,0.25\njazz/a1,rock,0.75\n", 0.75),
        ("C:\\set\\a1.wav\trock\n", None),
    ],
)
def test_a_table_of_classes_in_any_usual_shape(labelled, text, confidence):
    options = {"label": "Genre"} if "\t" in text else {}
    report = take(labelled, "out.csv", text, **options)
    assert (report.problems, report.added, report.predicted) == ([], 0, 1)
    assert predicted(labelled) == {"jazz/a1": [("Genre", "rock", confidence)]}
    assert said(labelled.piece("jazz/a1"))[0] == ("Genre", "jazz")


def test_json_records(labelled):
    take(labelled, "out.json", json.dumps([{"id": "rock/b2", "genre": "jazz", "confidence": 0.5}]))
    assert predicted(labelled) == {"rock/b2": [("Genre", "jazz", 0.5)]}


def test_tags_count_from_a_half_and_none_is_an_answer(labelled):
    take(labelled, "out.csv", "id,piano,guitar,drums\na1,0.9,0.5,0.1\nb2,0.2,0.3,0.1\n")
    assert predicted(labelled) == {
        "jazz/a1": [("Instruments", "piano", 0.9), ("Instruments", "guitar", 0.5)],
        "rock/b2": [("Instruments", "", None)],
    }
    assert [piece.id for piece in labelled.query("has Predicted.Instruments")] == ["jazz/a1"]
    result = labelled.score(target="Instruments").scores
    assert (result["pieces"], result["missing"], result["f1"]) == (2, 1, 0.5)


def test_files_of_one_piece_each_and_an_empty_one(labelled):
    write("out/a1_madmom.beats", "0.5\n1.0\n1.5\n")
    write("out/b2_madmom.beats", "")
    write("out/zz_madmom.beats", "0.5\n1.0\n1.5\n")
    report = labelled.import_files("out", predictions="mine")
    assert "1 name(s) of no piece here: zz_madmom" in str(report.notes[-1])
    found = predicted(labelled)
    assert [row[3] for row in found["jazz/a1"]] == [0.5, 1.0, 1.5]
    assert found["rock/b2"] == [("Beat", "", None)]
    assert len(labelled.query()) == 3


def test_one_label_replaces_only_itself_and_a_repeat_changes_nothing(labelled):
    take(labelled, "a.csv", "id,Genre,Tempo\na1,rock,90\n")
    take(labelled, "b.csv", "id,Tempo\na1,120\n")
    assert predicted(labelled) == {"jazz/a1": [("Genre", "rock", None), ("Tempo", "120", None)]}
    assert take(labelled, "b.csv", "id,Tempo\na1,120\n").updated == 0
    labelled.undo()
    assert ("Tempo", "90", None) in predicted(labelled)["jazz/a1"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,Genre\nnobody,rock\n", "name(s) of no piece"),
        ("id,jazz,rock\na1,0.5,high\nb2,0.5,0.5\nc3,1,0\n", "out.csv:2: rock is high, and no"),
        ("id,piano,guitar\na1,15,32\n", "neither probabilities"),
        ("id,x,y2\na1,0.5,0.5\n", "give `label`"),
        ("id,prediction\na1,3\n", "give `label`"),
    ],
)
def test_what_cannot_be_told_is_a_fault(labelled, text, cause):
    before = contents("musicdb.sqlite")
    report = take(labelled, "out.csv", text, strict=True)
    assert cause in str(report.problems[0])
    assert contents("musicdb.sqlite") == before


def test_namesakes_go_by_their_folders_or_are_a_fault(collection):
    collection.import_files(write("t.csv", "id,Genre\nx/01,jazz\ny/01,rock\n"))
    report = take(collection, "out.csv", "path,Genre\n/set/y/01.wav,jazz\n01.wav,rock\n")
    assert predicted(collection) == {"y/01": [("Genre", "jazz", None)]}
    assert "may be x/01 or y/01" in str(report.problems[0])


def test_times_must_fit_and_annotations_beside_them_are_no_predictions(collection):
    sound("m/a.wav", seconds=3)
    write("m/a.ann", "Genre= jazz\n")
    collection.import_files("m")
    write("m/a.onsets", "500\n1500\n2750\n")
    report = collection.import_files("m", predictions="mine")
    assert "`time_unit`" in str(report.problems[0])
    collection.import_files("m", predictions="mine", time_unit="ms")
    assert [(row[0], row[3]) for row in predicted(collection)["a"]] == [
        ("Onset", time) for time in (0.5, 1.5, 2.75)
    ]


def test_a_predicted_column_needs_no_option(cli, labelled):
    write("mine.csv", "id,Predicted.Genre,confidence\njazz/a1,rock,0.5\nnew,rock,0.5\n")
    assert "model 'mine'" in cli("import", "mine.csv").stderr
    assert cli.ids() == ["jazz/a1", "rock/b2", "rock/c3"]
    assert predicted(labelled) == {"jazz/a1": [("Genre", "rock", 0.5)]}
    write("both.csv", "id,Mood,Predicted.Mood\nother,sad,glad\n")
    cli("import", "both.csv")
    assert cli.ids("Mood=sad and Predicted.Mood=glad and not Mood=glad") == ["other"]
    cli("reject")
    assert cli.ids("has Predicted.Genre") == []
