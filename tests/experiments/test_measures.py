"""`score`, `agree` and `onsets` by the measures of MIREX's tasks."""

import mir_eval
import numpy as np
import pytest

from builders import sound, write
from musicdb import MusicdbError


def scored(collection, target, truths, predictions, ending=".ann", **options):
    for folder, texts in (("m", truths), ("p", predictions)):
        for name, text in zip("abcd", texts, strict=False):
            write(f"{folder}/{name}{ending}", text)
    assert not collection.import_files("m", **options).problems
    assert not collection.import_files("p", predictions="k", **options).problems
    return collection.score(target=target, model="k")


def timed(label, times, values=None):
    return "".join(
        f"{label}= {v} @ {t}\n" for t, v in zip(times, values or ["sample"] * 99, strict=False)
    )


def test_chords_are_also_weighted_by_duration_and_count_what_has_nothing_to_compare(
    cli, collection
):
    truths = ["0 300 C:maj\n", "0 10 G:maj\n", "0 60 X\n", "0 30 E:5\n30 60 A:sus4\n"]
    result = scored(
        collection, "Chord", truths, [truths[0], "0 10 A:min\n", *truths[2:]], ".lab", label="Chord"
    )
    scores = result.scores
    assert (scores["majmin"], scores["pooled_majmin"]) == pytest.approx((1 / 2, 300 / 310))
    assert (scores["root"], scores["pooled_root"]) == pytest.approx((2 / 3, 360 / 370))
    assert (scores["pieces"], scores["unscored"], scores["left_out"]["majmin"]) == (3, 1, 1)
    assert "weighted by duration 0.968" in cli("runs", "show", 1, "--report", "r.html").stdout


def test_pooled_and_mean_figures_have_their_own_keys(collection):
    truths = [timed("Onset", range(1, 10)), timed("Onset", [1])]
    result = scored(collection, "Onset", truths, [truths[0], "Onset=\n"])
    assert (result.scores["f1"], result.scores["mean_f1"]) == (0.5, 0.5)
    assert result.scores["pooled_f1"] == pytest.approx(18 / 19)
    assert "mir_eval on k, in 1 piece(s): Estimated onsets are empty. b" in result.warnings


def test_onsets_gives_what_score_gives(collection):
    write(sound("m/a.wav", 2).with_suffix(".ann"), timed("Onset", [0, 1]))
    collection.import_files("m")
    found = collection.onsets(score="Onset", save=True).scores
    again = collection.score(target="Onset").scores
    assert (found["f1"], found["mean_f1"]) == (again["pooled_f1"], again["f1"]) != (1, 1)


def test_downbeats_come_from_numbered_beats(collection):
    beats = [1 + n / 2 for n in range(40)]
    truth = timed("Beat", beats, [n % 4 + 1 for n in range(40)])
    shifted = timed("Beat", beats, [(n + 1) % 4 + 1 for n in range(40)])
    predictions = [timed("Downbeat", beats[::4]), shifted, truth]
    result = scored(collection, "Downbeat", [truth, truth, timed("Beat", beats)], predictions)
    assert [record["figures"]["f1"] for record in result.predictions] == [1, 0]
    assert any("not numbered" in warning for warning in result.warnings)
    for name, text in (("Kim", truth), ("Lee", shifted)):
        collection.set("id=c", text.replace("Beat=", f"Beat@{name}=").splitlines())
    [pair] = collection.agree("id=c", target="Downbeat").pairs
    assert (pair.figures["f1"], "cemgil" in pair.figures) == (0, True)


def test_notes_are_scored_with_their_times(collection):
    truth = "Note= 60 @ 1 - 2\nNote= 62 @ 3 - 4\n"
    result = scored(collection, "Note", [truth], ["Note= 62 @ 6 - 7\nNote= 60 @ 8 - 9\n"])
    assert (result.task, result.scores["f1"]) == ("mirex", 0)


def test_a_note_of_the_whole_piece_is_a_class(collection):
    result = scored(collection, "Note", ["Note= 60", "Note= 62"], ["Note= 60", "Note= 60"])
    assert (result.task, result.scores["accuracy"]) == ("classes", 0.5)


def test_other_timed_labels_say_that_their_times_are_ignored(collection):
    truth = "Stroke= ta @ 1 - 2\nStroke= ki @ 3 - 5\n"
    result = scored(collection, "Stroke", [truth], ["Stroke= ki @ 6 - 9\n"])
    assert any("times are ignored" in warning for warning in result.warnings)


def test_melody(collection):
    rng = np.random.default_rng(0)
    times, own_times = np.arange(600) / 100, np.arange(300) / 50
    truth = (220 + 40 * np.sin(times)).round(2) * ((times % 2 > 0.5) & (times < 5.5))
    guess = np.abs(truth[::2] * rng.choice([1, 1, 2, 0, 1.2], 300) + 100 * (own_times > 5.7)).round(
        2
    )
    texts = [
        ["".join(f"{t:.2f}\t{f:.2f}\n" for t, f in zip(*own, strict=True))]
        for own in ((times, truth), (own_times, guess))
    ]
    scores = scored(collection, "Pitch", *texts, ".txt", label="Pitch").scores
    theirs = mir_eval.melody.evaluate(times, truth, own_times, guess)
    assert 0.2 < scores["overall_accuracy"] < 0.8
    for key, value in theirs.items():
        assert scores[key.lower().replace(" ", "_")] == pytest.approx(value, abs=1e-6)


def test_tempo_is_also_scored_as_a_number(collection):
    scores = scored(
        collection, "Tempo", ["Tempo= 60", "Tempo= 100"], ["Tempo= 120", "Tempo= 102"]
    ).scores
    assert (scores["accuracy"], scores["accuracy2"], scores["mae"]) == (0.5, 1, 31)


def test_nothing_to_compare_at_all_is_an_error(collection):
    with pytest.raises(MusicdbError, match="no chord that can be compared"):
        scored(collection, "Chord", ["Chord= X @ 0 - 9"], ["Chord= C @ 0 - 9"])


def test_a_melody_is_silent_after_its_last_pitch(collection):
    text = "time,Pitch\n" + "".join(f"{n / 100},{220 * (n < 100)}\n" for n in range(200))
    assert scored(collection, "Pitch", [text], [text], ".csv").score == 1


def test_one_note_a_piece_is_scored_with_its_time(collection):
    assert scored(collection, "Note", ["Note= C4 @ 0 - 2"] * 2, ["Note= C4 @ 5 - 7"] * 2).score == 0


def test_a_missing_tempo_is_counted_where_it_is_left_out(collection):
    result = scored(
        collection,
        "Tempo",
        [f"Tempo= {n}" for n in (90, 99, 60)],
        ["Tempo= 90", "Tempo=", "Tempo= 60"],
    )
    assert (result.scores["r2"], result.scores["left_out"]["r2"]) == (1, 1)
    assert any("from R²" in warning for warning in result.warnings)


def test_a_last_chord_with_no_end_is_named(collection):
    result = scored(collection, "Chord", *([f"Chord= C @ 0\nChord= {last} @ 2"] for last in "GD"))
    assert any("the last Chord has no end" in warning for warning in result.warnings)
