"""Fit the curves from the detectors' scores to probabilities. It needs onnxruntime.

python training/calibration.py DATA PACKAGES mn04_as.onnx musicdb/suggest/calibration.json

The curves of pieces are fitted on `tagged`. They only rise, so they change no AUC. What is printed
is cross-validated: each clip's probability is from curves that were fitted without its artist.
"""

from __future__ import annotations

import json
from pathlib import Path

import joblib
import numpy as np
import typer
from scipy.optimize import minimize, minimize_scalar
from scipy.special import log_softmax
from sklearn.linear_model import LogisticRegression

import recordings
import teacher
from material import Item, prepare
from musicdb.features.blocks import whole_blocks
from musicdb.store.pieces import Piece
from musicdb.suggest.analysis import seconds_of
from musicdb.suggest.detectors import GENRES, TIMED, BuiltIn, Detector, Tagged, of_logits
from musicdb.suggest.probabilities import Curves, Probabilities, logistic
from musicdb.suggest.tagger import classes

_WITH_SINGING = ("genre", "rhythm", "onsets", "remix", "stem")
_FALSE_TAGS = 0.01
_SPREADS = np.array([1.0, 0.4, 1.0])
_BINS = (0.1, 0.4, 0.6, 0.9)
_LIKE = {"drums": ("vocals",), "brass": ("guitar", "keyboards", "bowed")}
"""These get the mean curve of others. Drums were tagged only where they stand out, brass never."""
_TAGGED_AS = {"woodwinds": "flute"}


def fit_tagger(data: Path, items: list[Item]) -> tuple[dict[str, list[float]], float]:
    """On the training audio: weights for each second, and the sharpness of the genres.

    The log odds of a second are the mean of the network's and of those fitted to the tagger.
    """
    found, opinions = [item.recording for item in items], [item.opinion for item in items]
    columns = [
        of_logits(own.logits.astype(float), own.near_logits.astype(float)) for own in opinions
    ]
    targets = teacher.targets(found, opinions)
    real = [at for at, own in enumerate(found) if own.kind in _WITH_SINGING]
    both, odds = (
        np.vstack([columns[at] for at in real] * 2),
        np.vstack([targets[at] for at in real]),
    )
    seconds = {}
    for at, term in enumerate(TIMED):
        probabilities = logistic(odds[:, at])
        fitted = LogisticRegression(C=0.01, max_iter=500).fit(
            both,
            np.repeat([1, 0], len(probabilities)),
            np.concatenate([probabilities, 1 - probabilities]),
        )
        weights = [*np.eye(BuiltIn.columns)[at], *fitted.coef_[0], *fitted.intercept_]
        seconds[term] = [float(weight) / 2 for weight in weights]
    blank, scores, truths = Curves(pieces={}, seconds={}, sharpness=1), [], []
    clips = (values for own, values in zip(found, columns, strict=True) if own.kind == "genre")
    for piece, values in zip(recordings.by_untested_artists(data), clips, strict=True):
        scores.append(Probabilities(np.ones(len(values)), values, blank).genre_scores())
        truths.append(GENRES.index(piece.fields("Genre")[0].terms[0]))

    def loss(factor: float) -> float:
        return -float(log_softmax(factor * np.array(scores), 1)[range(len(truths)), truths].sum())

    return seconds, float(minimize_scalar(loss, bounds=(0.3, 5)).x)


def fit_curve(term: str, scores: np.ndarray, tagged: np.ndarray) -> list[float]:
    """A missing tag is no absence: players tag only a share of what plays, which is fitted too.

    The clips are few, so the midpoint, the log slope and that share's log odds have priors.
    """
    prior = np.array([1.0 if term in TIMED else -2.0, np.log(1.5), 0.7])

    def loss(parameters: np.ndarray) -> float:
        present = logistic(np.exp(parameters[1]) * (scores - parameters[0]))
        probability = _FALSE_TAGS + (1 - _FALSE_TAGS) * logistic(parameters[2]) * present
        surprise = -np.log(np.where(tagged, probability, 1 - probability)).sum()
        return float(surprise + (((parameters - prior) / _SPREADS) ** 2).sum() / 2)

    middle, log_slope, _ = minimize(loss, prior).x
    return [float(np.exp(log_slope)), float(-middle * np.exp(log_slope))]


def fit_pieces(pieces: list[Piece], detector: Detector, curves: Curves) -> None:
    analysed = [_probabilities(piece, detector, curves) for piece in pieces]
    folds = np.array([piece.value("Fold") for piece in pieces])
    checks: list[tuple[int, bool]] = []
    for term in classes().instruments:
        if term in _LIKE:
            like = [curves["pieces"][other] for other in _LIKE[term]]
            curves["pieces"][term] = np.mean(like, axis=0).tolist()
            continue
        tag = _TAGGED_AS.get(term, term)
        tagged = np.array([any(tag in f.terms for f in p.fields("Instruments")) for p in pieces])
        scores = np.array([own.statistic(term) for own in analysed])
        curves["pieces"][term] = fit_curve(term, scores, tagged)
        for fold in sorted({*folds}):
            slope, offset = fit_curve(term, scores[folds != fold], tagged[folds != fold])
            probabilities = logistic(slope * scores[folds == fold] + offset)
            if tag == term:
                checks += zip(np.digitize(probabilities, _BINS), tagged[folds == fold], strict=True)
    for at, low in enumerate((0, *_BINS)):
        tags = [is_tagged for place, is_tagged in checks if place == at]
        print(f"  from {low}: {sum(tags)} of {len(tags)} are tagged")


def _probabilities(piece: Piece, detector: Detector, curves: Curves) -> Probabilities:
    assert piece.audio
    blocks = [seconds_of(block, detector) for block in whole_blocks(piece.audio, detector.rate)]
    levels, scores = map(np.concatenate, zip(*blocks, strict=True))
    return Probabilities(levels, scores, curves)


def main(data: Path, packages: Path, tagger: Path, out: Path, cache: Path | None = None) -> None:
    prepared, folders = (
        joblib.Memory(cache, verbose=0).cache(prepare),
        recordings.Folders(data, packages),
    )
    sources = (*recordings.SOURCES, *recordings.TESTED_SOURCES)
    seconds, sharpness = fit_tagger(
        data, [i for s in sources for i in prepared(s, folders, tagger)]
    )
    # The network has learned the log odds of each second itself.
    own = {term: np.eye(BuiltIn.columns + 1)[at].tolist() for at, term in enumerate(TIMED)}
    curves = {
        "built-in": Curves(pieces={}, seconds=own, sharpness=1),
        "tagger": Curves(pieces={}, seconds=seconds, sharpness=sharpness),
    }
    pieces = recordings.pieces_of(data / "tagged")
    detectors: list[Detector] = [BuiltIn(), Tagged(tagger, "")]
    for kind, detector in zip(curves, detectors, strict=True):
        print(kind)
        fit_pieces(pieces, detector, curves[kind])
    rounded = json.loads(json.dumps(curves), parse_float=lambda text: round(float(text), 3))
    out.write_text(json.dumps(rounded, indent=1) + "\n")


if __name__ == "__main__":
    typer.run(main)
