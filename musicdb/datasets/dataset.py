"""A sequence of windows, whose audio is read on demand."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, NotRequired, Self, TypedDict, overload

import numpy as np

from musicdb.audio import decode
from musicdb.audio.shape import Shape, as_array
from musicdb.datasets.marks import Marks, frame_targets
from musicdb.datasets.targets import multi_hot
from musicdb.errors import ArgumentError, AudioError, Problem
from musicdb.exporting.cutting import read_cuts
from musicdb.interface.data_frames import frame_of
from musicdb.labels.series import Series, mean_at

if TYPE_CHECKING:
    from pandas import DataFrame


class Item(TypedDict):
    """``audio`` is float32: ``(samples,)`` if mono, else ``(channels, samples)``.

    ``target`` is an index into the classes, a number, or for tags an array of 0 and 1, in float32.
    With frames, it is an array with one of those for each. A frame with no number has NaN.
    """

    audio: np.ndarray
    target: NotRequired[int | np.float32 | np.ndarray]
    id: str
    start: float
    end: float


class Source(NamedTuple):
    """A piece, with each annotator's marks or numbers if the targets go by frame."""

    id: str
    audio: Path
    part: str | None
    opinions: list[Marks]
    series: Sequence[Series] = ()


class Window(NamedTuple):
    """Its target is the class or the tags in ``names``, or else a ``number``."""

    source: Source
    start: float
    end: float
    names: tuple[str, ...]
    number: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Windows of audio with their targets. It holds no database, and can be pickled.

    ``rate`` is in Hz, and None if the pieces differ in it. ``warnings`` and ``problems`` tell what
    was left out.
    """

    classes: list[str]
    rate: int | None
    warnings: list[str]
    problems: list[Problem]
    _windows: list[Window]
    _shape: Shape
    _seconds: float | None
    _frame: float | None
    _has_tags: bool

    def __len__(self) -> int:
        return len(self._windows)

    def __iter__(self) -> Iterator[Item]:
        return map(self._item, self._windows)

    def __repr__(self) -> str:
        return f"<musicdb.Dataset of {len(self)} windows and {len(self.classes)} classes>"

    @overload
    def __getitem__(self, index: int) -> Item: ...

    @overload
    def __getitem__(self, index: slice) -> Self: ...

    def __getitem__(self, index: int | slice) -> Item | Self:
        if isinstance(index, slice):
            return replace(self, _windows=self._windows[index])
        try:
            at = operator.index(index)
        except TypeError:
            raise ArgumentError(f"an index is a whole number or a slice, not {index!r}") from None
        return self._item(self._windows[at])

    def to_pandas(self) -> DataFrame:
        """Make a data frame with a row for each window. No audio is read.

        Returns
        -------
        DataFrame
            With ``id``, ``start``, ``end``, ``part``, and the names of the ``target``.

        Raises
        ------
        MusicdbError
            If pandas is not installed.

        Examples
        --------
        >>> collection.dataset("id=jazz/01", window=4).to_pandas()["start"].tolist()
        [2.0, 6.0]
        """
        rows = (
            {"id": source.id, "start": start, "end": end, "part": source.part}
            | {"target": [*names] if self._has_tags else next(iter(names), number)}
            for source, start, end, names, number in self._windows
        )
        return frame_of(rows, ["id", "start", "end", "part", "target"])

    def _item(self, window: Window) -> Item:
        source, start, end, *_ = window
        info = decode.probe(source.audio)
        [cut] = read_cuts(source.audio, info, [(start, end)], self._shape, self._seconds)
        if cut.early_end is not None:
            raise AudioError(f"{source.audio}: the audio now ends before {end:g} s")
        audio = as_array(cut.samples, self._shape.mono)
        item = Item(audio=audio, id=source.id, start=start, end=end)
        if self.classes or window.number is not None:
            item["target"] = self._target(window)
        return item

    def _target(self, window: Window) -> int | np.float32 | np.ndarray:
        if self._frame is not None:
            count = math.ceil((self._seconds or window.end - window.start) / self._frame - 1e-6)
            edges = (window.start + self._frame * np.arange(count + 1)).round(9).clip(0, window.end)
            if window.number is not None:
                return mean_at(window.source.series, (edges[:-1] + edges[1:]) / 2).astype(
                    np.float32
                )
            opinions = window.source.opinions
            return frame_targets(opinions, edges, self.classes, several=self._has_tags)
        if window.number is not None:
            return np.float32(window.number)
        if self._has_tags:
            return np.asarray(multi_hot([window.names], self.classes)[0])
        return self.classes.index(window.names[0])
