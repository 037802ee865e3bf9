"""What the detectors should say of each recording: a tagger's output, corrected by what is known.

The targets are on a grid of ``STEP`` seconds. Their columns are the log odds of singing and of
drums, the scores of our terms, and three groups that only help it to learn: whether each
instrument plays, the tagger's logits for music, and its embedding. NaN is not known.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from musicdb.suggest.detectors import TERMS, TIMED
from musicdb.suggest.tagger import Tagger, classes, mel_frames, summed
from recordings import Recording
from rendering import PROGRAMS, RATE

STEP = 0.5
_FURTHER = [0, *range(27, 38), *range(138, 276)]
_ABSENT, _PRESENT, _LOWEST, _CERTAIN = -6.0, -1.0, -8.0, 8.0
_SURE = 5.0
_CLEAR = {"vocals": (-3.4, -1.5), "drums": (-5.5, -2.5)}
"""The tagger's scores below which a term is clearly absent, and above which clearly present."""
_PLAIN = {"vocals": (2.0, -2.6), "drums": (1.5, -4.0)}
"""The slope and the midpoint of the line from the tagger's score to log odds. For vocals, the
midpoint and the clear scores were set with the remixes in view."""
_MOST_ROWS = 3000
_COMPONENTS = 96  # of the embedding
_ends = np.cumsum([0, len(TIMED), len(TERMS), len(PROGRAMS), len(_FURTHER), _COMPONENTS])
ODDS, SCORES, PLAYED, LOGITS, EMBEDDING = map(slice, _ends[:-1].tolist(), _ends[1:].tolist())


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
    outputs = *tagger.run(mel, 3, 2, times), *tagger.run(mel, 1, 1, times)
    return Opinion(*(output.astype(np.float16) for output in outputs))


def targets(recordings: Sequence[Recording], opinions: Sequence[Opinion]) -> list[np.ndarray]:
    opinions = [Opinion(*(output.astype(np.float32) for output in own)) for own in opinions]
    real = np.vstack(
        [own.embedding[::8] for r, own in zip(recordings, opinions, strict=True) if not r.played]
    )
    components = make_pipeline(StandardScaler(), PCA(_COMPONENTS, random_state=0)).fit(real)
    spread = components.transform(real).std()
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
        played = [
            np.nan if recording.played is None else name in recording.played for name in PROGRAMS
        ]
        columns = [np.column_stack(odds), scores, np.tile(played, (len(scores), 1))]
        columns += [own.logits[:, _FURTHER], components.transform(own.embedding) / spread]
        found.append(np.hstack(columns).clip(_LOWEST, _CERTAIN).astype(np.float32))
    return found


def of_mixture(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Whatever plays in either recording plays in their mixture."""
    both: np.ndarray = np.maximum(ours, theirs)
    both[:, PLAYED][np.fmax(ours[:, PLAYED], theirs[:, PLAYED]) > 0.5] = 1
    both[:, EMBEDDING] = np.nan
    return both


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
        clear = np.select(
            [score[:, 0] < _CLEAR[term][0], score[:, 0] > _CLEAR[term][1]], [0, 1], -1
        )
        truths.append(np.full(len(score), recording.known.get(term, clear)).astype(int))
    truth = np.concatenate(truths)
    kinds = np.repeat([r.kind for r in recordings], [*map(len, truths)])
    rng, chosen = np.random.default_rng(0), []
    for kind in sorted({*kinds}):  # each kind of recording has the same say, if it is large enough
        for value in (0, 1):
            found = rng.permutation(np.flatnonzero((kinds == kind) & (truth == value)))
            chosen += found[:_MOST_ROWS].tolist()
    weights = np.where(kinds == "remix", 1, 0.25)[chosen]
    probe = make_pipeline(StandardScaler(), LogisticRegression(C=0.003, class_weight="balanced"))
    probe.fit(np.vstack(vectors)[chosen], truth[chosen], logisticregression__sample_weight=weights)
    share, (slope, middle) = 0.5 if term == "vocals" else 0.25, _PLAIN[term]
    odds = []
    for recording, score, vector in zip(recordings, scores, vectors, strict=True):
        if recording.known.get(term) is False:
            odds.append(np.full(len(score), -_CERTAIN))
        elif term in (recording.played or ()):
            odds.append(np.full(len(score), _SURE))
        else:
            plain = slope * (score[:, 0] - middle)
            odds.append(share * plain + (1 - share) * probe.decision_function(vector))
    return odds
