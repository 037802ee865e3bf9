import pytest

from builders import write


def details(collection, text, piece="a", **options):
    write("t.csv", text)
    assert not collection.import_files("t.csv", **options).problems
    fields = collection.piece(piece).annotations
    return [(f.label, f.value, f.annotator, f.confidence) for f in fields]


@pytest.mark.parametrize("column", ["annotator", "Annotator ID", "rater", "worker_id"])
def test_one_row_a_piece(collection, column):
    text = f"id,Title,Mood,{column},confidence\na,Tide,sad,Kim,80%\nb,Moss,calm,Lee,0.5\n"
    assert details(collection, text) == [("Title", "Tide", None, None), ("Mood", "sad", "Kim", 0.8)]


def test_annotators_who_always_agree_are_still_two(collection):
    text = "id,Title,Genre,annotator,confidence\na,Tide,jazz,Kim,1\na,Tide,jazz,Lee,0.5\n"
    assert details(collection, text) == [
        ("Title", "Tide", None, None),
        ("Genre", "jazz", "Kim", 1),
        ("Genre", "jazz", "Lee", 0.5),
    ]


def test_the_same_columns_in_an_event_list(collection):
    text = "id,start,end,label,rater,confidence\na,0,2,dog,Kim,80%\n"
    assert [row[1:] for row in details(collection, text)] == [("dog", "Kim", 0.8)]


def test_a_confidence_for_each_tag(collection):
    text = "id;tag;confidence\na;calm;0,9\na;slow;0,25\n"
    assert details(collection, text) == [("tag", "calm", None, 0.9), ("tag", "slow", None, 0.25)]


def test_a_word_for_a_confidence_and_no_name(collection):
    assert details(collection, "id,Mood,annotator,confidence\na,sad,,high\n") == [
        ("Mood", "sad", None, None)
    ]
    assert collection.piece("a").annotations[0].comment == "(confidence high)"


@pytest.mark.parametrize(
    ("text", "mapping", "label"),
    [
        ("id,Mood,user\na,sad,Kim\n", {}, "user"),
        ("id,Title,annotator\na,Tide,Kim\n", {}, "annotator"),
        ("id,Mood,annotator\na,sad,Kim\n", {"annotator": "Curator"}, "Curator"),
    ],
)
def test_columns_that_stay_labels(collection, text, mapping, label):
    assert details(collection, text, column_map=mapping)[1] == (label, "Kim", None, None)


def test_a_mapped_column(collection):
    text = "id,Tempo,coder\na,90,Kim\na,180,Lee\n"
    assert details(collection, text, column_map={"coder": "annotator"}) == [
        ("Tempo", "90", "Kim", None),
        ("Tempo", "180", "Lee", None),
    ]
