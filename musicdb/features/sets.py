"""The interface of a feature set. The sets themselves are listed in ``musicdb.catalogue``."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from musicdb.interface.options import Option, Options

if TYPE_CHECKING:
    import numpy as np

    from musicdb.features.spectrum import Block


class Extractor(Protocol):
    """Computes one feature set of one clip, block by block."""

    def add(self, block: Block) -> None: ...

    def result(self) -> np.ndarray:
        """One vector; or for a set of frames, ``(frames, columns)``."""


class ExtractorClass(Protocol):
    """The class of an extractor. Both of its calls take the feature set's options as keywords."""

    def __call__(self, *args: Any, **options: Any) -> Extractor: ...

    def names(self, *args: Any, **options: Any) -> Sequence[str]:
        """The names of the columns."""


@dataclass(frozen=True, slots=True)
class FeatureSet:
    """A catalogue entry. Sets with the same ``rate`` (Hz) share decoding and a spectrogram.

    ``load`` gives the class, so that nothing is imported until it is needed. Raise ``version``
    whenever the values change: the cache and stored models rely on it. ``source`` is a digest of a
    plug-in's code, which only the cache goes by.
    """

    load: Callable[[], ExtractorClass]
    version: int
    description: str
    rate: int = 22050
    frames: bool = False
    options: Mapping[str, Option] = field(default_factory=dict)
    source: str = ""


@dataclass(frozen=True, slots=True)
class ChosenSet:
    """A feature set with values for its options. ``name`` spells both, as in ``rp:s3=off``."""

    name: str
    row: FeatureSet
    options: Options

    @property
    def lasting_name(self) -> str:
        """An embedding model is known by its digest, wherever its file lies."""
        return self.name.partition(",file=")[0]

    def columns(self) -> Sequence[str]:
        return self.row.load().names(**self.options)

    def extractor(self) -> Extractor:
        return self.row.load()(**self.options)
