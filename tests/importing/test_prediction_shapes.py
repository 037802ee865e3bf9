"""Models' output as training loops and other programs write it."""

import json
import math

import pytest

from tests.builders import write

TRUTH = "id,Genre,Instruments\na1,jazz,piano\nb2,rock,guitar\nc3,rock,drums\n"


@pytest.fixture
def labelled(collection):
    write("m/s.ann", "Length= 10\nSung= sample @ 2 - 6\nKey= A minor\nTempo= 120\n")
    collection.import_files(write("m/truth.csv", TRUTH).parent)
    return collection


def take(collection, text, name="out.csv", **options):
    report = collection.import_files(write(name, text), predictions="mine", **options)
    assert report.problems == []
    return report


def said(collection, piece):
    return [(f.label, f.value, *(f.span or ())) for f in collection.piece(piece).predictions]


@pytest.mark.parametrize(
    "text",
    [
        "id,jazz,rock\na1,25,75\n",
        f"id,jazz,rock\na1,-1,{math.log(3) - 1}\n",
        f"id,logit_jazz,logit_rock\na1,0,{math.log(3)}\n",
        "index,id,jazz,rock,label,entropy,epoch\n0,a1,0.25,0.75,1,0.81,1\n",
        "id,jazz,rock,uncertainty,pred\na1,0.25,0.75,0.9,1\n",
        "id,pred_jazz,pred_rock\na1,0.25,0.75\n",
        "id,genre,genre_confidence\na1,rock,0.75\n",
        "id,genre,top1,top1_prob\na1,jazz,rock,0.75\n",
    ],
)
def test_the_likeliest_class_among_other_numbers(labelled, text):
    take(labelled, text)
    [field] = labelled.piece("a1").predictions
    assert (field.label, field.value, field.confidence) == ("Genre", "rock", pytest.approx(0.75))


def test_a_row_of_logits_may_look_like_probabilities(labelled):
    take(labelled, "id,piano,guitar\na1,0.2,0.1\nb2,-3,2\n")
    assert said(labelled, "a1") == [("Instruments", "piano"), ("Instruments", "guitar")]
    assert said(labelled, "b2") == [("Instruments", "guitar")]


@pytest.mark.parametrize(
    "classes", ["split,key,score,true", "0,1", "1,2,3", "tempo,p,loss", "film score,pop"]
)
@pytest.mark.parametrize("start", ["", "p_"])
def test_classes_may_be_named_like_other_columns(collection, classes, start):
    names = classes.split(",")
    rows = [f"t{at},{name}" for at, name in enumerate(names)]
    collection.import_files(write("truth.csv", "\n".join(["id,Kind", *rows])))
    rows = [
        ",".join([f"t{at}", *("0.4" if name == own else "0.1" for name in names)])
        for at, own in enumerate(names)
    ]
    take(collection, "\n".join([",".join(["id", *(start + name for name in names)]), *rows]))
    assert [said(collection, f"t{at}") for at in range(len(names))] == [
        [("Kind", name)] for name in names
    ]


def test_row_numbers_are_no_ids_beside_real_ones(collection):
    collection.import_files(write("truth.csv", "id,Genre\n0,jazz\n1,rock\n2,rock\n"))
    take(collection, ",track,pred\n0,2,rock\n1,0,jazz\n2,1,rock\n")
    assert collection.score(target="Genre").scores["accuracy"] == 1
    assert "row numbers" in str(take(collection, ",pred\n0,rock\n1,jazz\n").notes)


@pytest.mark.parametrize(
    "text",
    [
        "id,start,end,Genre,pred\na1,0,1,jazz,jazz\na1,1,2,jazz,rock\na1,2,3,jazz,rock\n",
        "id,start,end,label,prediction\na1,0,1,jazz,jazz\na1,1,2,jazz,rock\na1,2,3,jazz,rock\n",
        "file,id,start,end,Genre,pred\nx.wav,a1,0,1,jazz,jazz\ny.wav,a1,1,3,jazz,rock\n",
        "id,start,end,jazz,rock\na1,0,1,0.6,0.4\na1,1,2,0.3,0.7\na1,2,3,0.3,0.7\n",
        "id,Genre\na1,jazz\na1,rock\na1,rock\n",
        "id,Genre,confidence\na1,rock,0.8\na1,rock,0.6\na1,jazz,0.7\n",
    ],
)
def test_windows_vote_and_the_truth_beside_them_does_not(labelled, text):
    take(labelled, text)
    [record] = labelled.score(target="Genre").predictions
    assert (record["truth"], record["predicted"]) == ("jazz/blues", "rock/pop")


def rows(header, row):
    return "\n".join([header, *(row(t, 2 <= t < 6) for t in range(10))]) + "\n"


@pytest.mark.parametrize(
    ("text", "label"),
    [
        (rows("time,Sung", lambda t, on: f"{t},{0.8 if on else 0.2}"), None),
        (rows("time,Sung,Drums", lambda t, on: f"{t},{0.8 if on else 0.2},0.1"), None),
        (rows("time,voice", lambda t, on: f"{t},{0.8 if on else 0.2}"), "Sung"),
        (rows("time,probability", lambda t, on: f"{t},{0.8 if on else 0.2}"), "Sung"),
        (rows("start,end,probability", lambda t, on: f"{t},{t + 1},{0.8 if on else 0.2}"), "Sung"),
        (rows("start,end,Sung", lambda t, on: f"{t},{t + 1},{on:d}"), None),
        (rows("start,end,y_true,y_pred", lambda t, on: f"{t},{t + 1},1,{on:d}"), "Sung"),
        (rows("start,end,label", lambda t, on: f"{t},{t + 1},{'no' * (not on)}sing"), "Sung"),
        ("start,end,event_label\n2,6,Sung\n7,8,Dog\n", None),
        ("start,end,confidence\n2,6,0.3\n", "Sung"),
    ],
)
def test_presence_over_time(labelled, text, label):
    take(labelled, text, "s.csv", label=label)
    assert [own[2:] for own in said(labelled, "s") if own[0] == "Sung"] == [(2, 6)]
    assert labelled.score(target="Sung").scores["accuracy"] == 1


def test_windows_that_overlap_meet_halfway(labelled):
    take(labelled, "start,end,Sung\n0,3,0.1\n1,4,0.9\n2,5,0.9\n3,6,0.2\n", "s.csv")
    assert said(labelled, "s") == [("Sung", "sample", 2, 4)]


def test_activations_are_no_beats(labelled):
    write("s.csv", "time,probability\n" + "".join(f"{t / 100},0.1\n" for t in range(300)))
    report = labelled.import_files("s.csv", predictions="mine", label="Beat")
    assert "pick its peaks" in str(report.problems[0])


def test_a_key_finders_columns(labelled):
    take(labelled, "file,key,scale,bpm,confidence\ns.wav,A,minor,119,3.2\n")
    assert said(labelled, "s") == [("Key", "A minor"), ("Tempo", "119")]
    take(labelled, "file,key\ns.wav,9\n")
    assert any("what is no Key" in text for text in labelled.score(target="Key").warnings)


def test_essentias_music_extractor(labelled):
    tree = {
        "lowlevel": {f"feature{n}": {"mean": n} for n in range(50)},
        "rhythm": {"bpm": 119.5, "beats_position": [0.5, 1.0]},
        "tonal": {"key_edma": {"key": "A", "scale": "minor", "strength": 0.6}},
    }
    take(labelled, json.dumps(tree), "s.json")
    beats = [("Beat", "sample", time, time) for time in (0.5, 1.0)]
    assert said(labelled, "s") == [("Tempo", "119.5"), *beats, ("Key", "A minor")]


def test_of_two_tempi_the_surer_counts(labelled):
    lines = [f"Tempo= {bpm} @ 0 - 9 # {{confidence: {c}}}\n" for bpm, c in ((60, 0.3), (120, 0.7))]
    take(labelled, "".join(lines), "out/s.ann")
    assert labelled.score(target="Tempo").scores["accuracy"] == 1


def test_our_own_table_comes_back_as_it_was(cli, labelled):
    take(labelled, "Sung= sample @ 1 - 2\nSung= sample @ 3 - 4.5\n", "out/s.ann")
    take(labelled, "id,Instruments\na1,piano\n")
    columns = "id,Predicted.Sung,Predicted.Instruments"
    write("back.csv", cli("query", "--format", "csv", "--fields", columns).stdout)
    before = {piece.id: said(labelled, piece.id) for piece in labelled.query()}
    labelled.drop_model("mine")
    cli("import", "back.csv")
    assert {piece.id: said(labelled, piece.id) for piece in labelled.query()} == before


def test_a_rating_beside_a_predicted_column_is_an_annotation(labelled):
    write("both.csv", "id,Critic score,Predicted.Genre\na1,80,rock\n")
    assert labelled.import_files("both.csv").problems == []
    assert labelled.piece("a1").value("Critic score") == "80"
    assert said(labelled, "a1") == [("Genre", "rock")]


def test_a_perfect_score_is_doubted(collection):
    table = "".join(f"p{n},{('jazz', 'rock')[n % 2]},rock\n" for n in range(20))
    collection.import_files(write("truth.csv", f"id,Genre,Other\n{table}"))
    take(collection, f"id,Genre,cnn\n{table}")
    assert any("right in all 20" in text for text in collection.score(target="Genre").warnings)
    take(collection, f"id,Genre,cnn\n{table}", column_map={"cnn": "Predicted.Genre"})
    assert collection.score(target="Genre").scores["accuracy"] == 0.5


@pytest.mark.parametrize("column", ["Vocals", "vocals_prob", "p_yes"])
def test_one_probability_of_yes(collection, column):
    collection.import_files(write("truth.csv", "id,Vocals\na,yes\nb,yes\nc,none\nd,none\n"))
    take(collection, f"id,{column}\na,0.9\nb,0.3\nc,0.4\nd,0.1\n", label="Vocals")
    scores = collection.score(target="Vocals=yes").scores
    assert (scores["balanced_accuracy"], scores["auc"]) == (0.75, 0.75)


def test_intervals_are_ranked_by_their_own_windows(collection):
    collection.import_files(write("m/a.ann", "Voice= male @ 0 - 1\nVoice= female @ 1 - 2\n").parent)
    take(collection, "id,start,end,male,female\na,0,1,0.8,0.2\na,1,2,0.3,0.7\n")
    assert collection.score(target="Voice=male").scores["auc"] == 1
    take(collection, "id,start,end,Voice\na,0,1,male\na,1,2,female\n")
    assert any("no confidence" in text for text in collection.score(target="Voice=male").warnings)
