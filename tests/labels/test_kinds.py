"""A label's kind is inferred once, from all its fields, and every command goes by it."""

import pytest

from builders import sound, write


def kinds(collection):
    return {row["label"]: (row["kind"], row["time"]) for row in collection.labels()}


def given(collection, *texts):
    for number, text in enumerate(texts):
        write(f"c/p{number:03}.ann", text.replace("|", "\n") + "\nLength= 30\n")
    assert not collection.import_files("c").problems


def predict(collection, label, values):
    rows = "".join(f'p{number:03},"{value}"\n' for number, value in enumerate(values))
    collection.import_files(write("p.csv", f"id,{label}\n{rows}"), predictions="m")


@pytest.mark.parametrize(
    ("texts", "kind"),
    [
        (["X= sad", "X= calm"], ("class", "whole")),
        (["X= sad, calm", "X= calm"], ("tags", "whole")),
        (["X= sad|X= calm", "X= calm"], ("tags", "whole")),
        (["X= sad # {annotator: Kim}|X= calm # {annotator: Lee}"], ("class", "whole")),
        (["X= 1.5", "X= 3.25"], ("number", "whole")),
        (["X= 1", "X= 5", "X= 3"], ("class", "whole")),
        (["X= 12", "X= 97", "X= 55"], ("number", "whole")),
        (["X= 1.5", "X= 3.2", "X= 4.1", "X= unsure"], ("number", "whole")),
        (["X= -7 dB", "X= -9 dB"], ("number", "whole")),
        (["X= 007", "X= 012"], ("class", "whole")),
        (["X= a slow waltz on an old piano", "X= two guitars play in a hall"], ("text", "whole")),
        (["X= a @ 0 - 10|X= b @ 10 - 30"], ("class", "intervals")),
        (["X= dog @ 0 - 10|X= car @ 5 - 20"], ("tags", "intervals")),
        (["X= a @ 0 - 30", "X= b @ 0 - 30"], ("class", "whole")),
        (["X= kick @ 1|X= snare @ 2"], ("class", "points")),
        (["X= 0.1 @ 2 - 3|X= 0.4 @ 3 - 4|X= 0.2 @ 4 - 5"], ("number", "curve")),
    ],
)
def test_what_the_fields_show(collection, texts, kind):
    given(collection, *texts)
    assert kinds(collection)["X"] == kind


def test_the_last_pieces_count_as_much_as_the_first(collection):
    moods = ["calm", "sad"] * 260 + ["calm, sad"] * 100
    rows = "".join(f'p{number:03},"{mood}"\n' for number, mood in enumerate(moods))
    collection.import_files(write("c/t.csv", f"id,Mood\n{rows}"))
    predict(collection, "Mood", moods)
    assert kinds(collection)["Mood"] == kinds(collection)["Predicted.Mood"] == ("tags", "whole")
    result = collection.score(target="Mood")
    assert (result.task, result.kind, result.scores["f1"]) == ("lists", "tags", 1)


def test_the_vocabulary_declares_it(collection):
    given(collection, "A= sad|B= 1|C= 1.5|D= x @ 1|D= y @ 9", "A= calm|B= 2|C= 2.5")
    text = '[A]\nkind = "tags"\n[B]\nkind = "number"\n[C]\nkind = "class"\n[D]\ntime = "intervals"'
    collection.load_vocabulary(write("v.toml", text))
    found = kinds(collection)
    assert [found[label][0] for label in "ABC"] == ["tags", "number", "class"]
    assert [(s.start, s.end) for s in collection.segments(during="D=y")] == [(9, 30)]


def test_task_overrides_it_and_a_repeat_keeps_the_kind_of_its_run(collection, cli):
    given(collection, "Mood= sad", "Mood= calm", "Mood= sad")
    predict(collection, "Mood", ["sad", "calm", "calm"])
    assert cli.json("score", "--target", "Mood", "--task", "tags")["kind"] == "tags"
    first = collection.score(target="Mood")
    collection.add("", "Mood= slow")
    assert kinds(collection)["Mood"][0] == "tags"
    again = collection.repeat_run(first.run)
    assert (collection.run(first.run).kind, again.kind) == ("class", "class")
    assert again.scores["confusion"] == first.scores["confusion"]


def test_a_number_is_never_cut_into_classes(collection):
    values = ["1.5", "3.25", "1.5", "3.25"]
    given(collection, *(f"Valence= {value}" for value in values))
    predict(collection, "Valence", values)
    assert collection.score(target="Valence").task == "regression"
    assert collection.score(target="Valence", task="class").scores["accuracy"] == 1


def test_stars_are_classes_to_score_and_ratings_to_agree_despite_one_unsure(collection):
    pairs = [(1, 1), (2, 2), (5, 5), (4, 4), (3, "unsure")]
    given(
        collection,
        *(f"Stars= {a} # {{annotator: Kim}}|Stars= {b} # {{annotator: Lee}}" for a, b in pairs),
    )
    predict(collection, "Stars", [1, 2, 5, 4, 3])
    agreement, scored = collection.agree(target="Stars"), collection.score(target="Stars")
    assert (agreement.scale, agreement.alpha, agreement.pieces) == ("interval", 1, 4)
    assert (scored.scores["classes"], scored.scores["accuracy"]) == ([*"12345"], 1)
    assert "'unsure'" in agreement.notes[0] and any("'unsure'" in w for w in scored.warnings)
    assert collection.agree(target="Stars", task="class").scale == "nominal"


def test_a_key_at_a_point_holds_until_the_next(collection):
    given(collection, "Key= C major @ 0|Key= A minor @ 5|Key= G major @ 1 # {annotator: Lee}")
    sound("c/p000.wav", 30, rate=4000)
    collection.import_files("c")
    assert [(s.start, s.end) for s in collection.segments(during="Key=minor")] == [(5, 30)]
    seconds = {g.values["Key"]: g.duration for g in collection.stats(by="Key").groups}
    assert seconds == {"C major": 5, "A minor": 25, "G major": 29}
    collection.unset("", "Key@Lee")
    predict(collection, "Key", ["A minor"])
    assert collection.score(target="Key").scores["accuracy"] == 1
    data = collection.dataset(target="Key", during="", window=5)
    assert [data.classes[item["target"]] for item in data][:2] == ["C major", "A minor"]


def test_a_class_that_changes_is_the_one_that_holds_longest(collection):
    given(collection, "Mood= sad @ 0 - 4|Mood= calm @ 4 - 30", "Mood= sad @ 0 - 20")
    predict(collection, "Mood", ["calm", "sad"])
    result = collection.score(target="Mood")
    assert result.scores["accuracy"] == 1 and "holds longest" in result.warnings[0]
