"""Queues, cards and saves, through the Python API."""

from pathlib import Path

import pytest

import musicdb
from builders import write
from musicdb import Field, MusicdbError, UsageError, render_field
from musicdb.store.experiments.models import save_predictions

FILES = {
    "a": "Title= First\nGenre= bebop\nMood= calm\nMood= sad # {annotator: Lee}\n"
    "Mood= tense # unsure {annotator: Kim}\nMood= calm @ 1 - 2 # {annotator: Kim}\n"
    "Representative= sample @ 3 - 5\n",
    "b": "Genre= rock\nMood= sad # {annotator: Lee}\nMood= sad # {annotator: Kim}\n",
    "c": "Genre= jazz; bebop\nInstruments= violoncello, piano # {annotator: Kim}\n",
    "d": "Mood= calm # {annotator: Lee}\nMood= sad # {annotator: Al}\n",
}


@pytest.fixture
def kim(collection):
    for name, text in FILES.items():
        write(f"c/{name}.ann", text)
    collection.import_files("c")
    with musicdb.open(collection.path, annotator="kim") as signed:
        yield signed


def lines(collection, name, label="Mood"):
    return sorted(map(render_field, collection.piece(name).fields(label)))


def test_a_save_changes_one_line_and_can_be_undone(kim):
    before = lines(kim, "a")
    kim.labeller("mood").save("a", ["happy"])
    assert kim.log(1)[0].summary.startswith('label "a" "Mood= happy')
    kim.write()
    assert Path("c/a.ann").read_text() == FILES["a"].replace("tense", "happy")
    kim.undo(2)
    assert lines(kim, "a") == before


def test_clearing_and_unsigned_saves_leave_everyone_else(kim, collection):
    kim.labeller("Mood").save("a", None)
    collection.labeller("Mood").save("a", ["happy"])
    assert lines(collection, "a") == [
        "Mood= calm @ 1 - 2 # {annotator: Kim}",
        "Mood= happy",
        "Mood= sad # {annotator: Lee}",
    ]


def test_the_same_answer_again_is_no_change(kim):
    changes = len(kim.log())
    kim.labeller("Instruments", values=["cello"]).save("c", ["cello", "piano"])
    kim.labeller("Mood").save("c", None)
    assert len(kim.log()) == changes


@pytest.mark.parametrize("label", ["Instruments", "Tags", "Genre", "Composer"])
@pytest.mark.parametrize("values", [[], ["x # 1", 'y @ 2 "z"'], ["one, two", "three"]])
def test_lists_come_back_as_they_were_given_also_from_the_file(kim, label, values):
    kim.labeller(label, several=True).save("d", values)
    kim.write()
    with musicdb.open(":memory:", annotator="Kim") as fresh:
        fresh.import_files("c")
        assert fresh.labeller(label, several=True).cards(["d"])[0].own == values


def test_adding_keeps_the_earlier_values(kim):
    kim.labeller("Instruments").save("c", ["flute", "piano"], adds=True)
    assert kim.piece("c").value("Instruments") == "violoncello, piano, flute"


def test_cards_hold_only_what_is_asked_for(kim):
    guesses = [Field("Mood", "sad", confidence=0.2), Field("Mood", "CALM", confidence=0.7)]
    save_predictions(kim._store, "m", {"a": guesses})
    labeller = kim.labeller("Mood", values=["Calm", "Tense"])
    [card] = labeller.cards(["a", "gone"])
    assert (card.about, card.start, card.own) == ("First", 3, ["Tense"])
    assert (card.others, card.suggestion) == ([], None)
    [card] = labeller.cards(["a"], others=True, model="m")
    assert [(o.by, o.values) for o in card.others] == [(None, ["Calm"]), ("Lee", ["sad"])]
    assert (card.suggestion.values, card.suggestion.confidence) == (["Calm"], 0.7)


def test_values_on_offer(kim):
    assert kim.labeller("Vocals").offer() == ["yes", "none", "speech"]
    assert kim.labeller("Vocals").offer("collection") == []
    assert kim.labeller("Genre").offer() == ["bebop", "rock"]
    assert "jazz/blues" in kim.labeller("Genre").offer("vocabulary")
    assert kim.labeller("Instruments").offer() == ["piano", "violoncello"]


def test_orders(kim):
    labeller = kim.labeller("Mood")
    assert labeller.queue(sort=["-id"]).ids == [*"dcba"]
    assert labeller.queue(unlabelled=True).ids == [*"cd"]
    assert labeller.queue(order="disagreement").ids == [*"adbc"]
    shuffles = [labeller.queue(order="shuffled", seed=seed).ids for seed in (1, 1, 2)]
    assert shuffles[0] == shuffles[1] != shuffles[2]
    assert sorted(shuffles[0]) == [*"abcd"]
    said = {"b": ("sad", 0.9), "c": ("sad", 0.4), "d": ("", None)}
    save_predictions(
        kim._store, "m", {k: [Field("Mood", v, confidence=c)] for k, (v, c) in said.items()}
    )
    queue = labeller.queue(order="uncertain")
    assert (queue.ids, queue.notes) == ([*"dcba"], ["1 piece(s) with no prediction come last"])


def test_a_list_is_as_certain_as_its_most_doubtful_value(kim):
    piano = [Field("Instruments", "piano", confidence=0.9)]
    chances = {"a": {"piano": 0.9, "flute": 0.02}, "b": {"piano": 0.9, "flute": 0.45}}
    save_predictions(kim._store, "m", {"a": piano, "b": piano}, chances)
    assert kim.labeller("Instruments").queue(order="uncertain").ids[:2] == ["b", "a"]


@pytest.mark.parametrize("label", ["", "id", "Predicted.Mood", "Mood@Lee", "a=b", "DrumsOn"])
def test_what_is_no_label_of_a_whole_piece_is_refused(kim, label):
    with pytest.raises(UsageError):
        kim.labeller(label)


def test_errors_name_their_cause(kim):
    labeller = kim.labeller("Mood")
    with pytest.raises(MusicdbError, match="no piece 'A'"):
        labeller.save("A", ["sad"])
    with pytest.raises(UsageError, match="one value"):
        labeller.save("a", [" "])
    with pytest.raises(MusicdbError, match="no predictions of Mood"):
        labeller.queue(order="uncertain")
    save_predictions(kim._store, "m", {"a": [Field("Mood", "sad")]})
    with pytest.raises(MusicdbError, match="no confidences"):
        labeller.queue(order="uncertain")
