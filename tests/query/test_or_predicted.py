import csv
import io
import json
import random

import pytest

import musicdb
from builders import sound, write
from musicdb.annotations.syntax import parse_field
from musicdb.store.experiments.models import save_predictions


def predict(collection, model, **pieces):
    fields = {name: [*map(parse_field, lines)] for name, lines in pieces.items()}
    save_predictions(collection._store, model, fields)


def ids(collection, query, **options):
    return list(collection.query(query, or_predicted=True, **options).ids())


@pytest.fixture
def mixed(collection):
    write("c/heard.ann", "Tempo= 80\nGenre2= classical\nDrumsOff= sample @ 0 - 1\n")
    write("c/new.ann", "Artist= Owls\n")
    for name in ("heard", "new"):
        sound(f"c/{name}.wav", 3, seed=len(name))
    collection.import_files("c")
    said = ["Tempo= 120", "Genre= rock/pop", "Drums= set", "DrumsOn= sample @ 1 - 2.5"]
    said += ["Representative= sample @ 0.5 - 2"]
    predict(collection, "suggest", heard=said, new=said)
    return collection


def test_a_person_blocks_the_whole_topic(mixed):
    for query in ("Tempo=100..130", "Genre=rock/pop", "has DrumsOn", "duration(DrumsOn) > 1"):
        assert ids(mixed, query) == ["new"]
        assert not len(mixed.query(query))
    assert ids(mixed, "Drums=set") == ["heard", "new"]
    assert ids(mixed, "Predicted.Tempo=120") == ["heard", "new"]
    assert ids(mixed, "Tempo@Ann=120") == []


def test_the_last_model_counts_even_if_it_found_nothing(mixed):
    predict(mixed, "other", new=["Tempo= 60", "Drums=", "DrumsOff= sample @ 0 - 3"])
    assert ids(mixed, "Tempo=60 and not has Drums and not has DrumsOn and has Genre") == ["new"]
    mixed.undo()
    assert ids(mixed, "Tempo=120 and has Drums and has DrumsOn") == ["new"]


def test_output_tells_what_is_predicted(mixed, cli):
    listed = json.loads(cli("query", "--or-predicted", "--format", "json").stdout)
    origins = [[f["origin"] for f in p["annotations"] if f["label"] == "Tempo"] for p in listed]
    assert origins[0][0].endswith("heard.ann")
    assert origins[1] == ["model:suggest"]
    shown = cli("query", "--or-predicted", "--fields", "Tempo,Drums", "--format", "csv").stdout
    assert list(csv.reader(io.StringIO(shown))) == [
        ["id", "Tempo", "Drums", "predicted"],
        ["heard", "80", "set", "Drums"],
        ["new", "120", "set", "Tempo, Drums"],
    ]
    stats = json.loads(cli("stats", "--by", "Tempo", "--or-predicted", "--format", "json").stdout)
    assert [group["predicted"] for group in stats["groups"]] == [0, 1]
    assert "predicted" not in mixed.stats(by="Tempo").total.to_json()
    found = cli("segments", "--during", "DrumsOn", "--or-predicted", "--format", "json")
    assert json.loads(found.stdout) == [{"id": "new", "start": 1, "end": 2.5}]
    assert "DrumsOn is predicted in 1 piece" in found.stderr
    frame = mixed.query(or_predicted=True).to_pandas()
    assert list(frame["Tempo"]) == [80, 120]
    assert ["Tempo" in labels for labels in frame["predicted"]] == [False, True]


def test_export_takes_the_predicted_representative(mixed, cli):
    assert "--or-predicted" in cli("export", "--out", "none", status=1).stderr
    cli("export", "--or-predicted", "--by", "Tempo", "--out", "clips")
    with open("clips/manifest.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["file"] for row in rows] == ["80/heard_0.5-2.wav", "120/new_0.5-2.wav"]
    assert [row["DrumsOn"] for row in rows] == ["", "0.5 - 1.5"]
    assert rows[0]["predicted"] == "Drums, Representative"


def test_a_label_that_is_only_predicted_hints_at_the_option(mixed, cli):
    assert "give --or-predicted" in cli("query", "Drums=set").stderr
    assert not mixed.query("Drums=set", or_predicted=True).hints
    assert "--or-predicted" not in cli("dump", "Drums=set", "--as", "ann", "--out", "x").stderr


def test_a_selection_keeps_its_pieces_and_order_but_lends_no_predictions(mixed):
    predict(mixed, "slow", new=["Tempo= 40"])
    again = mixed.query(mixed.query("Drums=set", sort="Tempo", or_predicted=True))
    assert [(piece.id, piece.value("Tempo")) for piece in again] == [("new", None), ("heard", "80")]


TOPICS = [
    ["Genre= jazz/blues; blues", "Genre= classical", "Genre2= jazz/blues"],
    ["Tempo= 90", "Tempo= 125.5"],
    ["Key= F# minor", "Key= C major"],
    ["Drums= set; comp", "Drums= orchestral"],
    ["Instruments= piano, violin", "Instruments= electric guitar"],
    ["DrumsOn= sample @ 0 - 4", "DrumsOn= sample @ 6 - 9", "DrumsOff= sample @ 3 - 7"],
    ["Composer= Night Owls", "Composer= Tide"],
]
QUERIES = [
    *("Genre=jazz/blues", "Genre!=classical", "Tempo>100", "Key=minor", "Key=Gb minor"),
    *("Drums.playing=comp", "Instruments=guitar", "Instruments[2]=violin", "Instruments~viol"),
    *("not has DrumsOff", "duration(DrumsOn and not DrumsOff) > 3", "night owls", "Composer=tide"),
]


def test_it_answers_as_if_the_predictions_were_annotations(collection):
    chance, models = random.Random(0), {"first": {}, "second": {}}
    for name in (f"p{number}" for number in range(60)):
        given, filled = ["Length= 10"], ["Length= 10"]
        for lines in TOPICS:
            own, *guesses = (chance.sample(lines, chance.choice([0, 0, 1, 2])) for _ in range(3))
            if chance.random() < 0.2:
                guesses[1] = [lines[0].partition(" ")[0]]
            for pieces, guess in zip(models.values(), guesses, strict=True):
                pieces.setdefault(name, []).extend(guess)
            given += own
            filled += [line for line in own or guesses[1] or guesses[0] if not line.endswith("=")]
        write(f"given/{name}.ann", "\n".join(given))
        write(f"filled/{name}.ann", "\n".join(filled))
    collection.import_files("given")
    for model, pieces in models.items():
        predict(collection, model, **pieces)
    with musicdb.open(":memory:") as plain:
        plain.import_files("filled")
        for query in QUERIES:
            assert ids(collection, query) == list(plain.query(query).ids()) != [], query
        during = "Key=minor and DrumsOn or Tempo<100 and DrumsOff"
        found = collection.segments(during=during, or_predicted=True)
        assert list(found) == list(plain.segments(during=during))
        for label in ("Genre", "Tempo", "Key", "DrumsOn", "Instruments", "Drums.type"):
            assert ids(collection, "", sort=label) == list(plain.query(sort=label).ids())
            rows = collection.table(collection.query(or_predicted=True), [label])
            assert [row[:-1] for row in rows] == list(plain.table(plain.query(), [label]))
            for by in (label, [label, "Tempo>100"]):
                ours, theirs = collection.stats(by=by, or_predicted=True), plain.stats(by=by)
                assert [(g.values, g.pieces, g.duration) for g in ours.groups] == [
                    (g.values, g.pieces, g.duration) for g in theirs.groups
                ]
