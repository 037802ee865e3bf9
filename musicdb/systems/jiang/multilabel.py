"""Jiang's taggers without a hierarchy: top-N features (chapter 3) and spectra (chapter 4)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from musicdb.models.notes.partials import RATE
from musicdb.models.tagger import Note, Settings, TrainableTagger, Trained, prefixed, under
from musicdb.systems.jiang.frame_classifiers import fit_frames, frame_confidences
from musicdb.systems.jiang.mpeg7 import BY_NAME
from musicdb.systems.jiang.note_frames import Frames, levelled, note_frames
from musicdb.systems.jiang.spectrum_search import SpectrumSearch, pyramid, unit_spectra

_LOG_FLOOR = 1e-6  # a log spectrum counts from 60 dB below the mean power
_REMNANT = 0.01  # of a frame's magnitudes, squared: below it nothing more is looked for


def describe(frames: Frames, spec: str) -> np.ndarray:
    """``(frames, columns)`` of the sets of ``musicdb.systems.jiang.mpeg7`` that the spec names."""
    return np.hstack([BY_NAME[name].describe(frames) for name in spec.split("+")])


class References:
    """About ``most`` reference frames, evenly spaced, and equally many from each note.

    Attributes:
        rows: for each of the ``specs``, ``(frames, columns)`` features.
        spectra: ``(frames, bins)`` power, of norm 1.
        notes, codes: ``(frames,)``, the index of each frame's note, and its instrument.
    """

    def __init__(self, notes: Sequence[Note], specs: Sequence[str], most: int) -> None:
        each, spectra = max(1, most // len(notes)), []
        rows: dict[str, list[np.ndarray]] = {spec: [] for spec in specs}
        for note in notes:
            # By the second, so that ratios and bases are those of an indexing window.
            count = max(1, round(len(note.samples) / RATE))
            starts = np.linspace(0, max(0, len(note.samples) - RATE), count).astype(int)
            seconds = [note_frames(note.samples[at : at + RATE]) for at in starts]
            power = np.vstack([frames.power for frames in seconds])
            kept = np.linspace(0, len(power) - 1, min(each, len(power))).astype(int)
            spectra.append(unit_spectra(power[kept]))
            for spec, parts in rows.items():
                parts.append(np.vstack([describe(frames, spec) for frames in seconds])[kept])
        self.rows = {spec: np.vstack(parts) for spec, parts in rows.items()}
        self.spectra = np.vstack(spectra)
        self.notes = np.repeat(np.arange(len(notes)), [*map(len, spectra)])
        self.codes = np.array([note.code for note in notes])[self.notes]


class Multilabel(TrainableTagger):
    """Keeps each frame's ``top`` highest confidences, and averages them over the second (3.4).

    With ``subtract`` (3.2), each of ``top`` rounds takes the best instrument and then removes the
    best-fitting one of its reference ``spectra`` from the frame.
    """

    @staticmethod
    def learn(notes: Sequence[Note], labels: list[str], settings: Settings) -> Trained:
        spec = settings["features"]
        known = References(notes, [spec], settings["frames"])
        fitted = fit_frames(settings["classifier"], known.rows[spec], known.codes, settings["seed"])
        arrays = prefixed("classifier", fitted)
        if settings["subtract"]:
            arrays |= {"spectra": unit_spectra(np.sqrt(known.spectra)), "codes": known.codes}
        return Trained("jiang-multilabel", labels, settings, arrays)

    def tag(self, samples: np.ndarray) -> np.ndarray:
        frames, settings = note_frames(samples), self.learned.settings
        if settings["subtract"]:
            return np.asarray(self._subtracting(frames).mean(axis=0))
        confidences = self._classify(frames)
        ranks = np.argsort(-confidences, axis=1, kind="stable")
        np.put_along_axis(confidences, ranks[:, settings["top"] :], 0, 1)
        return np.asarray(confidences.mean(axis=0))

    def _classify(self, frames: Frames) -> np.ndarray:
        learned, settings = self.learned, self.learned.settings
        rows, arrays = describe(frames, settings["features"]), under("classifier", learned.arrays)
        return frame_confidences(arrays, rows, len(learned.labels), settings["neighbours"])

    def _subtracting(self, frames: Frames) -> np.ndarray:
        spectra, codes = self.learned.arrays["spectra"], self.learned.arrays["codes"]
        left = unit_spectra(np.sqrt(frames.power))
        found = np.zeros((len(left), len(self.learned.labels)))
        for _ in range(self.learned.settings["top"]):
            audible = (left**2).sum(axis=1) >= _REMNANT
            confidences = self._classify(replace(frames, power=levelled(left**2)))
            best = confidences.argmax(axis=1)
            for code in np.unique(best[audible]):
                rows, own = np.flatnonzero(audible & (best == code)), spectra[codes == code]
                found[rows, code] = np.maximum(found[rows, code], confidences[rows, code])
                gains = left[rows] @ own.T
                fitted = gains.max(axis=1, keepdims=True) * own[gains.argmax(axis=1)]
                left[rows] = np.maximum(left[rows] - fitted, 0)
        return found


def _compared(power: np.ndarray, settings: Settings) -> np.ndarray:
    """Unit spectra on the recipe's ``scale``. Models of format 1 name none, and compare power."""
    is_log = settings.get("scale") == "log"
    return unit_spectra(np.log1p(levelled(power) / _LOG_FLOOR) if is_log else power)


class Spectrum(TrainableTagger):
    """``top`` votes among the nearest ``spectra``, each without the earlier winners (4.3).

    A winner scores the mean of its share of the vote and of one less its distance, which is
    scaled so that spectra with nothing in common are 1 apart.
    """

    def __init__(self, learned: Trained) -> None:
        super().__init__(learned)
        self._references = pyramid(learned.arrays["spectra"], learned.settings["smoothing"])

    @staticmethod
    def learn(notes: Sequence[Note], labels: list[str], settings: Settings) -> Trained:
        known = References(notes, [], settings["frames"])
        arrays = {"spectra": _compared(known.spectra, settings), "codes": known.codes}
        return Trained("jiang-spectrum", labels, settings, arrays)

    def tag(self, samples: np.ndarray) -> np.ndarray:
        settings, codes = self.learned.settings, self.learned.arrays["codes"]
        queries, classes = _compared(note_frames(samples).power, settings), len(self.learned.labels)
        rows, scores = np.arange(len(queries)), np.zeros((len(queries), classes))
        search = SpectrumSearch(pyramid(queries, settings["smoothing"]), self._references)
        allowed = np.ones((len(queries), len(codes)), bool)
        for _ in range(min(settings["top"], len(np.unique(codes)))):
            nearest, distances = search.nearest(settings["neighbours"], allowed)
            voters, real = codes[nearest], np.isfinite(distances)
            votes = ((voters[:, :, None] == voters[:, None]) & real[:, None]).sum(axis=2) * real
            first = votes.argmax(axis=1)  # the nearest of those whose instrument has most votes
            share, winners = votes[rows, first] / real.sum(axis=1), voters[rows, first]
            scores[rows, winners] = (share + 1 - distances[rows, first] / np.sqrt(2)) / 2
            allowed &= codes != winners[:, None]
        return np.asarray(scores.mean(axis=0).clip(0, 1))
