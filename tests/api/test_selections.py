import sys
from itertools import islice

import numpy as np
import pytest
import soundfile

import musicdb
from builders import RATE, sound, write
from musicdb import MusicdbError, UsageError


def pieces(collection, **texts):
    for name, text in texts.items():
        write(f"c/{name}.ann", text)
    collection.import_files("c")
    return collection.query()


@pytest.mark.parametrize(
    ("label", "values", "expected"),
    [
        ("Tempo", ["120 bpm", "99,5", "fast"], [120, 99.5, None]),
        ("Length", ["3:05", "90", "2 min"], [185, 90, 120]),
        ("Recording year", ["1999", "2001-05-03"], [1999, 2001]),
        ("Plays", ["12,000", "7"], [12000, 7]),
        ("Rate", ["44.1 kHz", "8000 Hz"], [44100, 8000]),
        ("Loudness", ["-7.5 dB", "-3 dB"], [-7.5, -3]),
        ("Size", ["3 kb", "3 Hz"], ["3 kb", "3 Hz"]),
        ("Code", ["007", "12"], ["007", "12"]),
        ("Title", ["1999", "1984"], ["1999", "1984"]),
        ("Take", ["1", "last"], ["1", "last"]),
    ],
)
def test_numbers_are_numbers(collection, label, values, expected):
    texts = {f"p{n}": f"{label}= {value}" for n, value in enumerate(values)}
    column = pieces(collection, **texts).to_pandas()[label]
    assert [None if value != value else value for value in column] == expected


def test_a_frame_of_pieces_and_of_fields(collection, caplog):
    found = pieces(collection, a="Tempo= 60\nTempo= 120\nChord= C @ 0-1\nChord= G @ 1-2", b="X= y")
    frame = found.to_pandas()
    assert (frame.index.name, [*frame.index]) == ("id", ["a", "b"])
    assert frame.loc["a", ["length", "Tempo", "Chord"]].tolist() == [2, 60, "C @ 0 - 1 | G @ 1 - 2"]
    assert "Tempo: 1 piece(s) have several" in caplog.text
    assert found.to_pandas("fields")["end"].dropna().tolist() == [1, 2]
    assert collection.query("id=none").to_pandas().empty
    stats = collection.stats(by="X").to_pandas()
    assert (stats["X"][0], stats["pieces"].tolist()) == ("y", [1, 1])


def test_a_frame_of_agreement(collection):
    said = "Mood= {0} # {{annotator: Ann}}\nMood= {0} # {{annotator: Bo}}".format
    found = pieces(collection, a=said("calm"), b=said("wild"))
    [pair] = collection.agree(found, target="Mood").to_pandas().itertuples()
    assert (pair.first, pair.second, pair.pieces, pair.kappa) == ("Ann", "Bo", 2, 1)


def test_without_pandas(cases, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(MusicdbError, match="needs the pandas extra"):
        cases.query().to_pandas()
    assert "<table" in cases.query()._repr_html_()


def test_a_notebook_shows_the_first_pieces_with_their_text_escaped(collection):
    page = pieces(collection, **{f"p{n}": "Title= <b>A & B</b>" for n in range(25)})._repr_html_()
    assert "<b>" not in page and page.count("&lt;b&gt;A &amp; B") == 20 and "20 of 25" in page


def test_segments_are_an_iterator_with_samples(collection):
    full, _ = soundfile.read(sound("c/a.wav", 3, channels=2), dtype="float32")
    pieces(collection, a="Solo= x @ 0.5 - 1\nSolo= x @ 2 - 3", b="Solo= x @ 0 - 1")
    segments = collection.segments(during="Solo")
    samples, rate = next(segments).samples(mono=False)
    assert rate == RATE and np.array_equal(samples, full[RATE // 2 : RATE].T)
    assert [segment.start for segment in islice(segments, 1)] == [2]
    assert segments.to_pandas()["seconds"].tolist() == [0.5, 1, 1]
    with pytest.raises(MusicdbError, match="b has no audio"):
        next(segments).samples()
    piece = collection.piece("a")
    assert np.array_equal(piece.samples()[0], full.mean(axis=1))
    assert piece.samples(1, 2, rate=8000)[0].shape == (8000,)
    with pytest.raises(UsageError):
        piece.samples(2, 1)


def test_a_selection_stands_for_a_query(genres):
    chosen, ids = genres.query("Genre=rock/pop", sort="-id", limit=3), ["rock7", "rock6", "rock5"]
    assert [*genres.query(chosen).ids()] == ids == genres.features(chosen, features="timbre").ids
    assert [*genres.query(genres.query(chosen), limit=2).ids()] == ids[:2]
    assert [e.id for e in genres.export(chosen, out="o", during="").excerpts] == ids
    assert [item["id"] for item in genres.dataset(chosen)] == ids
    assert genres.stats(chosen).total.pieces == genres.facet(chosen, "Genre")[0]["pieces"] == 3
    genres.set(chosen, "Mood= odd")
    genres.set(genres.query(limit=0), "Mood= odd")
    assert [*genres.query("has Mood").ids()] == ids[::-1]
    with musicdb.open(":memory:") as other, pytest.raises(UsageError, match="another collection"):
        other.remove(chosen)


def test_a_run_on_a_selection_repeats(genres):
    chosen = genres.query(sort="-id", limit=16)
    result = genres.evaluate(chosen, target="Genre", features="timbre", folds=2)
    assert result.scores["classes"] == ["jazz/blues", "rock/pop"]
    assert genres.repeat_run(result.run).predictions == result.predictions
    assert result.to_pandas("folds")["test"].sum() == 16
    assert result.to_pandas("classes")["pieces"].tolist() == [8, 8]
    sides = {"train": genres.query("Fold<3"), "test": genres.query("Fold=4", limit=3)}
    assert len(genres.evaluate(target="Genre", features="timbre", **sides).to_pandas()) == 3
    genres.train("m", chosen, target="Genre", features="timbre")
    said = genres.predict("m", genres.query(chosen, limit=1)).to_pandas().loc["rock7"]
    assert (said["value"], said["confidence"]) == ("rock/pop", said["probabilities.rock/pop"])
