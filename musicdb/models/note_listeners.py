"""Train any of the recognisers that learn from single notes, and find its threshold."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from musicdb.models.jiang_cascade import Cascade
from musicdb.models.jiang_frames import Multilabel, Spectrum
from musicdb.models.listener import Learned, Listener, best_threshold, prefixed, under
from musicdb.models.note_mixing import Note, hold_out, mixtures
from musicdb.models.note_templates import learn_templates, template_shares
from musicdb.models.partial_network import PartialNetwork, network_confidences

_BEFORE_THRESHOLD = 0.6  # of the network's mixtures
_MIXTURES_A_NOTE = 50  # more than these teach the network little
_TRIALS, _TRIALS_A_NOTE = 600, 5
_PRIOR_TRIALS = 10  # the weight of all instruments' mean in each one's own
_NEGLIGIBLE = 0.01  # of a confidence


class Partials(Listener):
    """The geometric mean of two opinions: the network's and the templates'.

    Its odds are multiplied by each instrument's entry in ``gains``, if there are any.
    """

    def hear(self, samples: np.ndarray) -> np.ndarray:
        arrays = self.learned.arrays
        network = network_confidences(under("network", arrays), samples)
        return _scaled(np.sqrt(network * template_shares(arrays, samples)), arrays.get("gains", 1))


def absence_gains(confidences: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """``(instruments,)`` factors, below 1 for those that are often heard where they do not play.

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


_RECIPES: dict[str, type[Multilabel | Spectrum | Cascade]] = {
    "jiang-multilabel": Multilabel,
    "jiang-spectrum": Spectrum,
    "jiang-cascade": Cascade,
}


def listener_of(learned: Learned) -> Listener:
    return Partials(learned) if learned.kind == "default" else _RECIPES[learned.kind](learned)


def learn_from_notes(
    kind: str, notes: Sequence[Note], labels: list[str], settings: Mapping[str, Any]
) -> Learned:
    """Train the recipe ``kind``. Every label needs a note.

    Unless ``settings`` has a threshold, it is the best one for mixtures of notes that were held
    out; the default's gains come from the same mixtures. The recogniser then learns from those
    notes too.
    """
    random = np.random.default_rng(settings["seed"])
    kept, held = hold_out(notes, random)

    def tried(trial: Learned) -> tuple[np.ndarray, np.ndarray]:
        listener, said, truth = listener_of(trial), [], []
        for samples, heard in mixtures(held, min(_TRIALS, _TRIALS_A_NOTE * len(held)), random):
            said.append(listener.hear(samples)[: len(labels)])
            truth.append(np.isin(np.arange(len(labels)), [held[at].code for at in heard]))
        return np.array(said), np.array(truth)

    if kind != "default":
        learn = _RECIPES[kind].learn
        cut = settings["threshold"] or best_threshold(*tried(learn(kept, labels, settings)))
        return replace(learn(notes, labels, settings), threshold=cut)
    network = PartialNetwork(len(labels), random)
    count = min(settings["mixtures"], max(2000, _MIXTURES_A_NOTE * len(notes)))

    def trained(known: Sequence[Note], share: float) -> Learned:
        network.learn(known, round(count * share))
        arrays = prefixed("network", network.arrays) | learn_templates(known)
        return Learned(kind, labels, dict(settings), arrays)

    said, truth = tried(trained(kept, _BEFORE_THRESHOLD))
    gains = absence_gains(said, truth)
    cut = settings["threshold"] or best_threshold(_scaled(said, gains), truth)
    final = trained(notes, 1 - _BEFORE_THRESHOLD)
    return replace(final, arrays=final.arrays | {"gains": gains}, threshold=cut)
