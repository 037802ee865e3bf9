"""Make a feature set of a plain function."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from musicdb.errors import AudioError
from musicdb.features.sets import FeatureSet
from musicdb.interface.registry import cause_of

if TYPE_CHECKING:
    from musicdb.features.spectrum import Block


def feature_set(
    function: Callable[[np.ndarray, int], ArrayLike],
    names: Sequence[str],
    *,
    description: str = "",
    rate: int = 22050,
    version: int = 1,
) -> FeatureSet:
    """Make a feature set of a function from audio to numbers.

    Parameters
    ----------
    function
        Is given up to 40 s of mono samples, with zero mean and unit RMS, and their rate. It gives
        one number for each name. A longer piece is cut into blocks, whose numbers are averaged.
    names
        The names of the numbers.
    description
        One line for the list of feature sets.
    rate
        The sample rate in Hz that the function wants.
    version
        Raise it whenever the numbers change, so that models trained on the old ones are refused.
        Cached numbers are also dropped whenever the function's file changes.

    Returns
    -------
    FeatureSet
        The object to name in the entry-point group ``musicdb.features``.

    Examples
    --------
    >>> PEAK = feature_set(lambda samples, rate: [abs(samples).max()], ["peak"])
    """
    columns = [*names]
    title = f"the plug-in's function {getattr(function, '__name__', type(function).__name__)}"

    class Averaged:
        def __init__(self) -> None:
            self._vectors: list[np.ndarray] = []
            self._lengths: list[int] = []

        @staticmethod
        def names() -> Sequence[str]:
            return columns

        def add(self, block: Block) -> None:
            try:
                numbers = np.asarray(function(block.samples.copy(), block.rate), float)
            except Exception as error:
                raise AudioError(f"{title} failed: {cause_of(error)}") from error
            if numbers.size != len(columns):
                raise AudioError(
                    f"{title} gave {numbers.size} number(s) for {len(columns)} name(s)"
                )
            self._vectors.append(numbers.ravel())
            self._lengths.append(len(block.samples))

        def result(self) -> np.ndarray:
            return np.asarray(np.average(self._vectors, axis=0, weights=self._lengths))

    return FeatureSet(lambda: Averaged, version, description, rate, source=_source_digest(function))


def _source_digest(function: object) -> str:
    try:
        source = Path(inspect.getfile(getattr(function, "func", function))).read_bytes()  # type: ignore[arg-type]
    except (OSError, TypeError):
        return ""
    return hashlib.blake2b(source, digest_size=4).hexdigest()
