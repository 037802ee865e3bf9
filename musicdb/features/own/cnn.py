"""The built-in network's embedding, as a feature set."""

from __future__ import annotations

import numpy as np

from musicdb.features.networks import load_weights
from musicdb.features.own import network
from musicdb.features.seconds import RATE, SecondsExtractor


class Embedding(SecondsExtractor):
    """For each second, the mean of the network's last hidden layer."""

    @staticmethod
    def names() -> list[str]:
        return [str(channel) for channel in range(network.LAYERS[-1].channels)]

    @staticmethod
    def rows(samples: np.ndarray) -> np.ndarray:
        rows = network.embed(load_weights(network.WEIGHTS), network.mel_power(samples))
        later = np.arange(1, round(len(samples) / RATE)) * RATE
        seconds = np.split(rows, np.searchsorted(network.centres(len(rows)), later))
        return np.array([own.mean(axis=0) for own in seconds])
