"""Stretches of time in pieces."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from musicdb.annotations.spans import total
from musicdb.arguments import checked
from musicdb.frames import frame_of
from musicdb.store.pieces import samples_of

if TYPE_CHECKING:
    import numpy as np
    from pandas import DataFrame


@dataclass(frozen=True, slots=True)
class Segment:
    """A stretch of a piece, in seconds. ``audio`` is the piece's file."""

    id: str
    start: float
    end: float
    audio: Path | None = field(default=None, repr=False, compare=False)

    @checked
    def samples(self, *, rate: int | None = None, mono: bool = True) -> tuple[np.ndarray, int]:
        """The segment's audio and its rate, as ``Piece.samples`` gives them."""
        return samples_of(self.id, self.audio, self.start, self.end, rate, mono)

    def to_json(self) -> dict[str, Any]:
        return {"id": self.id, "start": self.start, "end": self.end}


class Segments(Iterator[Segment]):
    """An iterator over segments."""

    def __init__(self, find: Callable[[], Iterator[Segment]]) -> None:
        self._find, self._remaining = find, find()

    def __next__(self) -> Segment:
        return next(self._remaining)

    def close(self) -> None:
        """Stop early, as with a generator."""
        self._remaining = iter(())

    def to_pandas(self) -> DataFrame:
        """A row for each segment, also for those that were iterated over."""
        rows = ({**s.to_json(), "seconds": total([(s.start, s.end)])} for s in self._find())
        return frame_of(rows, ["id", "start", "end", "seconds"])
