"""AUC and average precision of tags, and from seconds' confidences to a piece's tags."""

import numpy as np
import pytest
from sklearn.metrics import average_precision_score, roc_auc_score

from musicdb.models.notes.partials import RATE
from musicdb.models.notes.passages import passages
from musicdb.models.tagger import Note, Trained, best_threshold
from musicdb.tasks.scores.tagging import tag_scores
from musicdb.tasks.tagging.decisions import piece_tags, tags_by_second

TAGS = ["flute", "harp", "viola"]
RELEASED = Trained("default", TAGS, {"count": 0}, {}, 0.2)
TUNED = RELEASED.cut_at(0.2, 0.5)


def record(truth, predicted=(), **confidences):
    return {"truth": [*truth], "predicted": [*predicted], "confidences": confidences}


def test_rankings_are_scored_as_by_scikit_learn():
    random = np.random.default_rng(0)
    truth = random.random((40, 3)) < [0.2, 0.5, 0.7]
    said = (0.3 * truth + 0.7 * random.random(truth.shape)).round(1)
    scores = tag_scores(
        [
            record(np.array(TAGS)[own], **dict(zip(TAGS, row, strict=True)))
            for own, row in zip(truth, said, strict=True)
        ]
    )
    for key, measure in (("auc", roc_auc_score), ("average_precision", average_precision_score)):
        assert scores[key] == pytest.approx(measure(truth, said, average="macro"))
        each = [scores["per_class"][name][key] for name in TAGS]
        assert each == pytest.approx(measure(truth, said, average=None))


def test_only_tags_that_some_pieces_have_and_some_lack_are_ranked():
    scores = tag_scores([record("abd", "ac", a=0.9, b=0.3, c=0.8), record("a", "a", a=0.5)])
    found = {name: row["auc"] for name, row in scores["per_class"].items()}
    assert found == {"a": None, "b": 1, "c": None, "d": 0.5}
    assert scores["auc"] == scores["average_precision"] == 0.75


def test_without_confidences_nothing_is_ranked():
    scores = tag_scores([record("a", "a"), record("b", "b")])
    assert (scores["f1"], scores["auc"], scores["average_precision"]) == (1, None, None)


@pytest.mark.parametrize(
    ("learned", "seconds", "harp"), [(TUNED, 2, True), (TUNED, 20, False), (RELEASED, 20, True)]
)
def test_a_long_piece_needs_more_confidence_than_a_short_clip(learned, seconds, harp):
    said = np.tile([0.8, 0.3, 0.1], (seconds, 1))
    assert piece_tags(learned, {}, said)[1].tolist() == [True, harp, False]
    assert tags_by_second(learned, {}, said).any(axis=0).tolist() == [True, harp, False]


@pytest.mark.parametrize(("best", "named"), [(0.4, 1), (0.15, 0)])
def test_the_likeliest_tag_needs_only_the_threshold_of_a_second(best, named):
    assert piece_tags(TUNED, {}, np.tile([best, 0.75 * best, 0], (20, 1)))[1].sum() == named


def test_a_solo_in_a_long_piece_is_found_and_a_stray_second_is_not():
    said = np.tile([0.8, 0.0, 0.0], (300, 1))
    said[100:115, 1] = said[200, 1:] = 0.9
    assert piece_tags(TUNED, {}, said)[1].tolist() == [True, False, False]
    named = tags_by_second(TUNED, {}, said)
    assert np.flatnonzero(named[:, 1:].any(axis=1)).tolist() == [*range(100, 115)]


def test_a_tagger_of_windows_is_cut_on_the_mean():
    said = np.repeat([[0.9, 0.6, 0], [0.0, 0.6, 0]], [4, 8], axis=0)
    overall, named = piece_tags(
        Trained("tagger", TAGS, {"count": 0, "pooling": "mean"}, {}), {}, said
    )
    assert overall == pytest.approx([0.3, 0.6, 0]) and named.tolist() == [False, True, False]


def test_a_strict_threshold_is_the_highest_good_one():
    assert best_threshold(np.array([[0.2, 0.6]]), np.array([[False, True]]), strict=True) == 0.6


def test_a_passage_holds_the_notes_that_it_lists():
    pitches, time = [200, 700, 1900], np.arange(RATE, dtype=np.float32) / RATE
    notes = [Note(np.sin(2 * np.pi * pitch * time), code) for code, pitch in enumerate(pitches)]
    for passage in passages(notes, 12, 3, np.random.default_rng(0)):
        power = sum(np.abs(np.fft.rfft(samples)) ** 2 for samples, _ in passage)
        found = {at for at, pitch in enumerate(pitches) if power[pitch] > 1e-4 * power.max()}
        assert found == {at for _, heard in passage for at in heard}
