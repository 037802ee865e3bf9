"""The instrument tagger, which combines a network on partials, templates of notes, and timbres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from musicdb.models.notes.mixing import hold_out, try_on_mixtures
from musicdb.models.notes.network import PartialNetwork, network_confidences
from musicdb.models.notes.passages import passage_threshold
from musicdb.models.notes.templates import learn_templates, template_shares
from musicdb.models.notes.timbres import TimbreRegression, timbre_confidences
from musicdb.models.tagger import (
    Note,
    NoteTagger,
    Settings,
    Trained,
    best_threshold,
    prefixed,
    under,
)

_BEFORE_THRESHOLD = 0.6  # of the network's mixtures
_MIXTURES_A_NOTE = 50  # more than these teach the network little
_MIXTURES_A_TIMBRE = 4  # the regression has fewer weights, and needs fewer
_NETWORK_WEIGHT = 0.75  # templates ignore time, and so take a soft piano for a horn
_PRIOR_TRIALS = 10  # the weight of all instruments' mean in each one's own
_NEGLIGIBLE = 0.01  # of a confidence


class Partials(NoteTagger):
    """A tagger whose confidence is a geometric mean of the network's and the templates'.

    The network has the ``weight``, or else half. Where ``timbres`` were learned, the confidence is
    in turn the geometric mean of that and theirs. The odds are multiplied by each instrument's
    entry in ``gains``, if there are any.
    """

    def tag(self, samples: np.ndarray) -> np.ndarray:
        arrays = self.learned.arrays
        network = network_confidences(under("network", arrays), samples)
        weight, shares = arrays.get("weight", 0.5), template_shares(arrays, samples)
        confidences = network**weight * shares ** (1 - weight)
        if timbres := under("timbres", arrays):
            confidences = np.sqrt(confidences * timbre_confidences(timbres, samples))
        return _scaled(confidences, arrays.get("gains", 1))


def absence_gains(confidences: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """``(instruments,)`` factors, below 1 for those often detected where they do not play.

    Both arrays are ``(mixtures, instruments)``. Only absences count: they rest on the notes of all
    other instruments, whereas an instrument has few held-out notes of its own. The square root
    corrects half of the difference, which carries over to new notes better than all of it.
    """
    sums, counts = (confidences * ~truth).sum(axis=0), (~truth).sum(axis=0)
    usual = sums.sum() / max(1, counts.sum())
    levels = (sums + _PRIOR_TRIALS * usual) / (counts + _PRIOR_TRIALS) + _NEGLIGIBLE
    return np.asarray(np.sqrt(levels.mean() / levels))


def _scaled(confidences: np.ndarray, gains: np.ndarray | int) -> np.ndarray:
    return np.asarray(gains * confidences / (gains * confidences + (1 - confidences)))


def learn_partials(notes: Sequence[Note], labels: list[str], settings: Settings) -> Trained:
    """The thresholds and the gains come from notes that are at first held out."""
    random = np.random.default_rng(settings["seed"])
    kept, held = hold_out(notes, random)
    network, timbres = PartialNetwork(len(labels), random), TimbreRegression(len(labels), random)
    count = min(settings["mixtures"], max(2000, _MIXTURES_A_NOTE * len(notes)))

    def trained(known: Sequence[Note], share: float) -> Trained:
        network.learn(known, round(count * share))
        timbres.learn(known, round(count * share / _MIXTURES_A_TIMBRE))
        arrays = prefixed("network", network.arrays) | learn_templates(known)
        arrays |= prefixed("timbres", timbres.arrays)
        arrays["weight"] = np.array(_NETWORK_WEIGHT)
        return Trained("default", labels, settings, arrays)

    first = trained(kept, _BEFORE_THRESHOLD)
    confidences, truth = try_on_mixtures(Partials(first), held, random)
    gains = {"gains": absence_gains(confidences, truth)}
    second = piece = settings["threshold"]
    if not second:
        second = best_threshold(_scaled(confidences, gains["gains"]), truth)
        corrected = Partials(replace(first, arrays=first.arrays | gains))
        piece = passage_threshold(corrected, held, random)
    final = trained(notes, 1 - _BEFORE_THRESHOLD)
    return replace(final, arrays=final.arrays | gains).cut_at(second, piece)
