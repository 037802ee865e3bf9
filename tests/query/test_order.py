"""Sequences, numerals, selectors and amounts."""

import pytest

import musicdb
from builders import write
from musicdb.store.experiments.models import save_predictions

SONGS = {
    "one": """Title= Calm (Ammonite)
        Genre= jazz
        Date= 1959-08-17
        Tempo= 118
        Length= 40
        Key= C major @ 0 - 20
        Key= D minor @ 20 - 40
        Segment= intro @ 0 - 4
        Segment= verse @ 4 - 12
        Segment= chorus @ 12 - 20
        Segment= chorus @ 20 - 28
        Chord= D:min7 @ 0 - 2
        Chord= G:7 @ 2 - 3
        Chord= G:maj @ 3 - 4
        Chord= C:maj7 @ 4 - 12
        Chord= N @ 12 - 14
        Chord= A:7 @ 19 - 24
        Chord= D:min @ 24 - 40""",
    "two": """Title= Dusk -> Dawn [Live]
        Genre= rock
        Date= 1971
        Tempo= 140
        Length= 20
        Segment= chorus @ 2 - 10
        Segment= verse @ 10 - 20
        Chord= C @ 0 - 10
        Chord= Am @ 10 - 20
        """
    + "\n".join(f"Beat= {n % 4 + 1} @ {n}" for n in range(20)),
    "three": "Title= The End (First Take)\nGenre= rock\nLength= 30",
}


@pytest.fixture
def songs(collection):
    for name, text in SONGS.items():
        write(f"songs/{name}.ann", text)
    assert not collection.import_files("songs").problems
    return collection


def spans(collection, during):
    return [(s.id, s.start, s.end) for s in collection.query().segments(during, each=True)]


@pytest.mark.parametrize(
    ("during", "expected"),
    [
        ("Chord=Dm7 -> G7", [("one", 0, 3)]),
        ("Chord=Dm7 -> G7 -> Cmaj7", []),
        ("Chord.root=D->G->C", [("one", 0, 12)]),
        ("Chord.numeral=ii -> V -> I", [("one", 0, 12)]),
        ("Chord.numeral=II -> V -> I", []),
        ("Chord.numeral=I -> V", []),  # N is a step between them
        ("Chord.numeral=I -> * -> V -> i", [("one", 4, 40)]),  # A7 is mostly in D minor
        ("Chord.quality=min7", [("one", 0, 2)]),
        ("Chord.quality=m7", [("one", 0, 2)]),
        ("Segment=intro -> * -> chorus", [("one", 0, 28)]),
        ("last(Segment=chorus)", [("one", 20, 28), ("two", 2, 10)]),
        ("nth(Segment=chorus, 2)", [("one", 20, 28)]),
        ("around(first(Beat=2), 1.5, 0:02)", [("two", 0, 3)]),
        ("between(Beat=1, 2)", [("two", 0, 8), ("two", 8, 16)]),
        ("Beat=3 and Segment=chorus", [("two", 2, 2), ("two", 6, 6)]),
        ("Chord=N and Segment=verse", []),
    ],
)
def test_matches(songs, during, expected):
    assert spans(songs, during) == expected
    if " and " not in during:
        assert [*songs.query(during).ids()] == [*{name: None for name, _, _ in expected}]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("start(Segment=chorus) < 0:10", ["two"]),
        ("start(Segment=chorus) != 2", ["one"]),
        ("not start(Segment=chorus) < 0:10", ["one", "three"]),
        ("start(Segment=chorus) < start(Segment=verse)", ["two"]),
        ("count(Segment=chorus) in (0, 2)", ["one", "three"]),
        ("end(Segment=chorus) = 20..30 and Genre=jazz", ["one"]),
        ("bin(Tempo, 20) = 100", ["one"]),
        ("bin(Date, 10) = 1970", ["two"]),
        ("Chord=N and Segment=verse", ["one"]),
        ("Title=Dusk -> Dawn [Live]", ["two"]),
        ("Title~k -> D", ["two"]),
        ("Dusk -> Dawn", ["two"]),
        ("Dawn [Live]", ["two"]),
        ("Calm (Ammonite)", ["one"]),
        ("The End (First Take)", ["three"]),
        ("Title=The End (First Take)", ["three"]),
    ],
)
def test_pieces(songs, query, expected):
    assert list(songs.query(query).ids()) == expected


@pytest.mark.parametrize(
    ("query", "hint"),
    [
        ("Chord=C followed by Am", "`Chord=C -> Am`"),
        ("Segment=verse then chorus", "`Segment=verse -> chorus`"),
        ("Segment=verse-chorus", "`Segment=verse -> chorus`"),
        ("Chord=C → Am", "`Chord=C -> Am`"),
        ("Chord=ii-V-I", "`Chord.numeral=ii -> V -> I`"),
        ("Segment[1]=chorus", "`nth(Segment, 1)`"),
        ("Segment=chorus -> chorus", "equal neighbours are one step"),
        ("duration(Beat=1) > 0", "`between(Beat=1)`"),
    ],
)
def test_near_misses_get_a_hint(songs, query, hint):
    assert hint in " ".join(songs.query(query).hints)


def test_a_numeral_needs_a_key(collection):
    write("c/a.ann", "Chord= C @ 0 - 1")
    collection.import_files("c")
    found = collection.query("Chord.numeral=I")
    assert not len(found) and "Key" in found.hints[0]


@pytest.mark.parametrize(
    ("query", "column", "cause"),
    [
        ("Chord=Dm -> G7 ->", 17, "expected a value"),
        ("Chord.numeral=ii -> V7", 20, "expected a numeral"),
        ("nth(Segment, 0)", 13, "a whole number from 1"),
        ("count(Segment)", 14, "needs a comparison"),
        ("first(Segment)=chorus", 0, "gives matches"),
        ("bin(Tempo, 0)=1", 11, "a width above 0"),
    ],
)
def test_a_bad_expression_gets_a_caret(songs, cli, query, column, cause):
    first, shown, caret = cli("query", query, status=2).stderr.splitlines()[:3]
    assert cause in first and caret.index("^") - shown.index(query) == column


def test_a_count_of_nothing_says_where_nobody_looked(songs, caplog):
    assert list(songs.query("count(Segment=intro) = 0").ids()) == ["three", "two"]
    assert "Segment is not annotated in 1 piece(s), whose count() is 0" in caplog.text


def test_runs_never_mix_annotators(collection, caplog):
    heard = {"Kim": ["verse", "chorus", "outro"], "Lee": ["intro", "chorus", "chorus"]}
    lines = [
        f"Segment= {name} @ {10 * n + late} - {10 * n + 10} # {{annotator: {who}}}"
        for late, (who, names) in enumerate(heard.items())
        for n, name in enumerate(names)
    ]
    write("c/a.ann", "\n".join(lines))
    collection.import_files("c")
    assert not spans(collection, "Segment=verse -> intro")
    found = collection.query().segments("first(Segment=chorus)", each=True, matched=True)
    assert [(s.start, s.annotator) for s in found] == [(10, "Kim"), (11, "Lee")]
    assert collection.query().amounts("count(Segment=chorus)") == {"a": 1.5}
    assert "the mean of several annotators'" in caplog.text
    assert collection.query().amounts("count(Segment@Lee=chorus)") == {"a": 2}


def test_the_numbers_of_raters_and_of_curves(collection):
    ratings = [f"Calm= {n} # {{annotator: r{n}}}" for n in (1, 2, 6)]
    write("c/a.ann", "\n".join([*ratings, "Segment= chorus @ 5 - 10"]))
    write("c/a.pitch.txt", "".join(f"{n / 100}\t{100 + n // 500 * 50}\n" for n in range(1000)))
    collection.import_files("c")
    asked = [f"{f}({label})" for label in ("Calm", "Pitch") for f in ("min", "mean", "max")]
    found = [collection.query().amounts(amount)["a"] for amount in asked]
    assert found == pytest.approx([1, 3, 6, 100, 125, 150], abs=0.1)
    assert collection.query().amounts("mean(Pitch)", within="Segment=chorus") == {"a": 150}


def test_predictions_have_an_order_too(songs):
    sections = [musicdb.Field("Segment", v, n, n + 5.0) for v, n in (("verse", 0), ("solo", 5))]
    save_predictions(songs._store, "model", {"three": sections})
    assert not len(songs.query("Segment=verse -> solo"))
    assert list(songs.query("Predicted.Segment=verse -> solo").ids()) == ["three"]
    assert list(songs.query("Segment=verse -> solo", or_predicted=True).ids()) == ["three"]


def test_an_answer_follows_an_edit(songs):
    found = songs.query("count(Segment=chorus) = 1")
    assert list(found.ids()) == ["two"]
    songs.set("id=three", "Segment= chorus @ 1 - 2")
    assert list(found.ids()) == ["three", "two"]


def test_amounts_as_columns_and_sort_keys(songs, cli):
    amount = "start(nth(Segment, 2))"
    table = cli("query", "--fields", f"Genre,{amount}", "--sort", f"-{amount}", "--format", "csv")
    assert table.stdout.splitlines()[1:] == ["two,rock,10", "one,jazz,4", "three,rock,"]
    found = cli.json("query", "--fields", amount, "--sort", amount)
    assert [piece["amounts"][amount] for piece in found] == [4, 10, None]


def test_segments_show_what_matched(songs, cli):
    asked = ["--during", "Chord.numeral=ii -> V -> I", "--each", "--matched"]
    [row] = cli.json("segments", *asked, "--fields", "Genre,Key")
    assert row["matched"] == "D:min7 -> G:7, G:maj -> C:maj7"
    found = songs.query().segments(asked[1], each=True, matched=True, fields=["Genre", "Key"])
    [same] = found.to_pandas().to_dict("records")
    assert (same["matched"], same["Genre"], same["Key"]) == (row["matched"], "jazz", "C major")


def test_means_say_how_many_pieces_they_rest_on(songs, cli):
    amount = "start(Segment=chorus)"
    report = cli.json("stats", "--by", "Genre", "--mean", amount, "--median", "Tempo")
    rock = report["groups"][1]
    assert (rock["pieces"], rock["mean"], rock["median"]) == (2, {amount: 2}, {"Tempo": 140})
    assert rock["pieces_with"] == {amount: 1, "Tempo": 1}
    assert report["total"]["mean"] == {amount: 7}
    by_mean = songs.stats(by="Genre", mean=amount, sort="mean", limit=1)
    assert [group.values["Genre"] for group in by_mean.groups] == ["rock/pop"]


def test_bins(songs):
    groups = songs.stats(by="bin(Date, 10)", mean="Tempo").groups
    found = [(*g.values.values(), g.mean["Tempo"]) for g in groups]
    assert found == [("1950", 118), ("1970", 140), (None, None)]


def test_only_the_time_within_counts(songs):
    stats = songs.stats("has Key", by="Chord.numeral", within="Segment=chorus", sort="-duration")
    found = [(g.values["Chord.numeral"], g.duration) for g in stats.groups]
    assert found[:2] == [("V", 5), ("i", 4)]


def test_ngrams(songs):
    groups = songs.stats(by="Chord.numeral", ngram=2).groups
    found = {g.values["Chord.numeral"]: g.occurrences for g in groups if g.occurrences}
    assert found == {"ii -> V": 1, "V -> I": 1, "V -> i": 1}
    with pytest.raises(musicdb.UsageError, match="a label over time"):
        songs.stats(by="Genre", ngram=2)


def test_plots_hold_the_table(songs):
    from musicdb.reports.stats_plots import draw

    [bars] = draw(songs.stats(by="Genre", mean="Tempo"), []).axes
    assert [bar.get_width() for bar in bars.patches] == [118, 140]
    [histogram] = draw(songs.stats(by="bin(Tempo, 20)"), []).axes
    assert [(bar.get_x(), bar.get_width()) for bar in histogram.patches] == [(100, 20), (140, 20)]
    assert "1 piece(s) have none" in histogram.get_xlabel()
    heat = draw(songs.stats(by="Segment", ngram=2), []).axes[0]
    steps = [text.get_text() for text in heat.get_yticklabels()]
    cells = heat.images[0].get_array()
    assert cells[steps.index("intro"), steps.index("verse")] == 1
    assert cells.mask[steps.index("verse"), steps.index("intro")]


def test_a_plot_is_written(songs, cli, work):
    cli("stats", "--by", "Genre", "--by", "Segment", "--plot", "two.png")
    assert (work / "two.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "nothing to plot"
        in cli("stats", "--by", "bin(Year, 5)", "--plot", "x.png", status=1).stderr
    )


def test_an_unsigned_global_key_is_no_rival_of_local_keys(collection):
    write("m/a.ann", "Length= 40\nKey= D minor\nKey= Bb major @ 19 - 29 # {annotator: Kim}\n")
    collection.import_files("m")
    assert collection.piece("a").annotations[-1].annotator == "Kim"
    assert len(collection.query("duration(Key=Bb major) = 10")) == 1
