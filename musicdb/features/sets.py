"""The table of feature sets.

A family's module defines ``NAMES``, its column names, and a class ``Extractor`` that follows the
protocol below. It is imported on first use.
"""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Protocol

from musicdb.errors import UsageError

if TYPE_CHECKING:
    import numpy as np

    from musicdb.features.spectrum import Block


class Extractor(Protocol):
    """Describes one clip, which it is shown a block at a time."""

    def add(self, block: Block) -> None:
        """Take in the clip's next block."""

    def result(self) -> np.ndarray:
        """Return the features, with columns on the last axis. At least one block was added."""


@dataclass(frozen=True, slots=True)
class FeatureSet:
    """One row of the table. Sets with the same ``rate`` (Hz) share a decode and a spectrogram.

    Raise ``version`` whenever the set's values change, also through a change to the shared blocks
    or spectrogram: the cache and stored models rely on it.
    """

    module: str
    version: int
    description: str
    rate: int = 22050

    def names(self) -> list[str]:
        """Return the column names, without the set's own name."""
        return list(import_module(self.module).NAMES)

    def extractor(self) -> Extractor:
        """Return a fresh extractor for one clip."""
        extractor: Extractor = import_module(self.module).Extractor()
        return extractor


FEATURE_SETS: dict[str, FeatureSet] = {
    "timbre": FeatureSet("musicdb.features.timbre", 1, "MFCCs, spectral shape and contrast"),
    "rhythm": FeatureSet("musicdb.features.rhythm", 1, "loudness modulation and pulse clarity"),
    "tonal": FeatureSet("musicdb.features.tonal", 1, "interval content and harmonic change"),
    "texture": FeatureSet("musicdb.features.texture", 1, "how band levels spread and co-vary"),
}

DEFAULT_FEATURES = "timbre+rhythm+tonal+texture"


def parse_spec(spec: str) -> list[str]:
    """Return the sets that a spec such as ``timbre+rhythm`` names, in order and each once."""
    names = [name.strip().lower() for name in spec.split("+")]
    for name in names:
        if name not in FEATURE_SETS:
            raise UsageError(
                f"unknown feature set {name!r}; the sets are {', '.join(FEATURE_SETS)}"
                " (join several with +)"
            )
    return list(dict.fromkeys(names))


def feature_names(spec: str) -> list[str]:
    """Return the name of each column of a spec's vectors, such as ``timbre.mfcc1.mean``."""
    return [
        f"{name}.{column}" for name in parse_spec(spec) for column in FEATURE_SETS[name].names()
    ]


def feature_versions(spec: str) -> dict[str, int]:
    """Return the version of each set in a spec, for a stored model to record."""
    return {name: FEATURE_SETS[name].version for name in parse_spec(spec)}
