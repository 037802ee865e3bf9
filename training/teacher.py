"""What the detectors should say of each recording: a tagger's output, corrected by what is known.

The targets are on a grid of ``STEP`` seconds. Their columns are the log odds of singing and of
drums, the scores of our terms, and the tagger's logits for music, which only help it to learn.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from musicdb.suggest.detectors import TERMS, TIMED
from musicdb.suggest.tagger import Tagger, classes, mel_frames, summed
from recordings import RATE, Recording

STEP = 0.5
_FURTHER = [0, *range(27, 38), *range(138, 276)]
_ABSENT, _PRESENT, _LOWEST, _CERTAIN = -6.0, -1.0, -8.0, 8.0
_CLEARLY_DRUMS = -2.5


class Opinion(NamedTuple):
    """The tagger's ``logits`` and ``embedding`` of three seconds, and of one: ``near``."""

    logits: np.ndarray
    embedding: np.ndarray
    near_logits: np.ndarray
    near_embedding: np.ndarray

    def score(self, term: str) -> np.ndarray:
        own = [classes().terms[term]]
        both: np.ndarray = (summed(self.logits, own) + summed(self.near_logits, own))[:, 0] / 2
        return both


def opinion(tagger: Tagger, recording: Recording) -> Opinion:
    times = np.arange(0, len(recording.samples) / RATE + STEP, STEP)
    mel = mel_frames(recording.samples)
    return Opinion(*tagger.run(mel, 3, 1.5, times), *tagger.run(mel, 1, 0.5, times))


def targets(recordings: Sequence[Recording], opinions: Sequence[Opinion]) -> list[np.ndarray]:
    timed = [_log_odds(term, recordings, opinions) for term in TIMED]
    found = []
    for recording, own, *odds in zip(recordings, opinions, *timed, strict=True):
        scores = summed(own.logits, [*classes().terms.values()])
        # An instrument seldom comes and goes within a clip, and the mean has less noise.
        steady = [at for at, term in enumerate(TERMS) if term not in TIMED]
        scores[:, steady] = 0.6 * scores[:, steady] + 0.4 * scores[:, steady].mean(axis=0)
        for term, is_present in recording.known.items():
            column = scores[:, TERMS.index(term)]
            if not is_present:
                np.minimum(column, _ABSENT, out=column)
            elif term not in TIMED:
                np.maximum(column, _PRESENT, out=column)
        columns = [np.column_stack(odds), scores, own.logits[:, _FURTHER]]
        found.append(np.hstack(columns).clip(_LOWEST, _CERTAIN).astype(np.float32))
    return found


def _log_odds(
    term: str, recordings: Sequence[Recording], opinions: Sequence[Opinion]
) -> list[np.ndarray]:
    """The embedding tells more than the classes do, once a classifier is fitted where it is known.

    That classifier has heard few songs, so the classes keep a share.
    """
    scores = [own.score(term)[:, None] for own in opinions]
    vectors = [own.embedding + own.near_embedding for own in opinions]
    truths = []
    for recording, score in zip(recordings, scores, strict=True):
        truth = np.full(len(score), recording.known.get(term, -1), int)
        if term == "drums" and recording.kind != "remix":
            truth[(truth < 0) & (score[:, 0] > _CLEARLY_DRUMS)] = 1
        truths.append(truth)
    truth = np.concatenate(truths)
    is_remix = np.repeat([r.kind == "remix" for r in recordings], [*map(len, truths)])
    weights = np.where(is_remix, 1, 0.25)[truth >= 0]
    probe = make_pipeline(StandardScaler(), LogisticRegression(C=0.003, max_iter=1000))
    probe.fit(
        np.vstack(vectors)[truth >= 0], truth[truth >= 0], logisticregression__sample_weight=weights
    )
    plain = LogisticRegression().fit(np.vstack(scores)[is_remix], truth[is_remix])
    share = 0.5 if term == "vocals" else 0.25
    return [
        np.full(len(score), -_CERTAIN)
        if recording.known.get(term) is False
        else share * plain.decision_function(score) + (1 - share) * probe.decision_function(vector)
        for recording, score, vector in zip(recordings, scores, vectors, strict=True)
    ]
