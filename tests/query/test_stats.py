import pytest

from builders import write


def test_pieces_and_duration_by_genre(cases):
    stats = cases.stats(by="genre")
    assert [(g.values["Genre"], g.pieces, g.share, g.duration) for g in stats.groups] == [
        ("classical", 2, pytest.approx(2 / 6), 721),
        ("jazz/blues", 3, 0.5, 530),
        ("rock/pop", 1, pytest.approx(1 / 6), 95),
    ]
    assert (stats.total.pieces, stats.total.duration) == (6, 1346)


def test_instruments_by_genre(cases):
    vocals = "InstrumentRep.melody=vocals or InstrumentRep.accompaniment[1..2]=vocals"
    stats = cases.stats(by="Genre", count=["InstrumentRep=bowed", vocals])
    assert [list(group.counts.values()) for group in stats.groups] == [[1, 0], [1, 1], [0, 1]]
    crossed = cases.stats("Genre=jazz", by=["Genre", "Instruments"])
    assert {g.values["Instruments"]: g.pieces for g in crossed.groups}["piano"] == 2


def test_share_of_time_with_drums_by_genre(cases, cli):
    report = cli.json(
        "stats", "has DrumsOn or has DrumsOff", "--by", "Genre", "--during", "DrumsOn"
    )
    shares = [group["during_share"]["DrumsOn"] for group in report["groups"]]
    assert shares == pytest.approx([0, (187.5 + 50 + 150) / 530, 25 / 95])


def test_timed_values_last_as_long_as_their_intervals(cases):
    groups = cases.stats("id=jazz/02", by=["Tempo", "has DrumsOn"], during="DrumsOn").groups
    assert [(*g.values.values(), g.duration, g.during["DrumsOn"]) for g in groups] == [
        ("60", "yes", 90, 0),
        ("120", "yes", 90, 50),
    ]


def test_labels_and_values(cases, cli):
    tempo = next(row for row in cli.json("labels") if row["label"] == "Tempo")
    counts = {"pieces": 5, "fields": 6, "timed": 2, "values": 6}
    assert tempo == {"label": "Tempo", **counts, "kind": "number", "time": "whole"}
    assert cli.json("labels", "Drums.type")[0] == {"value": "set", "pieces": 3}
    assert "did you mean 'Tempo'" in cli("labels", "Temp", status=2).stderr


@pytest.mark.parametrize("columns", [40, 60, 80])
def test_tables_fit_the_terminal(cases, cli, columns):
    from wcwidth import wcswidth

    write("c/wide.ann", f"Title= {'零距離' * 40}\nArtist= \x1b[31mred")
    cases.import_files("c")
    for args in (["query"], ["stats", "--by", "Title", "--by", "Genre", "--during", "DrumsOn"]):
        output = cli(*args, env={"COLUMNS": str(columns)}).stdout
        assert max(map(wcswidth, output.splitlines())) <= columns
        assert "零距" in output and "\x1b" not in output


def test_pieces_that_are_alike_count_with_their_own_lengths_and_intervals(collection):
    texts = ["Mood= calm\nLength= 10", "Mood= calm\nLength= 30", "Mood= calm @ 0 - 5\nLength= 50"]
    texts += ["Mood= Calm\nMood= wild\nLength= 7", "Length= 100", "Mood= calm"]
    for number, text in enumerate(texts):
        write(f"music/{number}.ann", text)
    collection.import_files("music")
    for options in ({}, {"count": ["has Length"]}):
        groups = collection.stats(by="Mood", **options).groups
        found = [(group.values["Mood"], group.pieces, group.duration) for group in groups]
        assert found == [("calm", 5, 52), ("wild", 1, 7), (None, 1, 100)]
