"""Stretches of time in pieces."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from musicdb.annotations.fold import label_key
from musicdb.annotations.spans import Span, total
from musicdb.interface.arguments import checked
from musicdb.interface.data_frames import data_frame
from musicdb.query.coverage import unannotated_time
from musicdb.query.outputs.amounts import amounts_of
from musicdb.query.rows import AUDIO, SelectedRows
from musicdb.store.audio_paths import audio_path
from musicdb.store.pieces import samples_of

if TYPE_CHECKING:
    import numpy as np
    from pandas import DataFrame

    from musicdb.query.matches.algebra import Match


@dataclass(frozen=True, slots=True)
class Segment:
    """A stretch of a piece, in seconds. ``audio`` is the piece's file.

    Where they were asked for, ``matched`` has the values that matched, ``annotator`` says whose
    they are, and ``fields`` has the text of each label or amount by its name.
    """

    id: str
    start: float
    end: float
    audio: Path | None = field(default=None, repr=False, compare=False)
    matched: str | None = field(default=None, repr=False, compare=False)
    annotator: str | None = field(default=None, repr=False, compare=False)
    fields: dict[str, str] | None = field(default=None, repr=False, compare=False)

    @checked
    def samples(self, *, rate: int | None = None, mono: bool = True) -> tuple[np.ndarray, int]:
        """Read the segment's audio.

        Parameters
        ----------
        rate, mono
            As in ``Piece.samples``.

        Returns
        -------
        tuple[np.ndarray, int]
            The samples and their rate.

        Raises
        ------
        MusicdbError
            If the piece has no audio in the segment, or it cannot be decoded.

        Examples
        --------
        >>> samples, rate = next(collection.segments(during="DrumsOn")).samples()
        >>> len(samples) / rate
        9.0
        """
        return samples_of(self.id, self.audio, self.start, self.end, rate, mono)

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        found: dict[str, Any] = {"id": self.id, "start": self.start, "end": self.end}
        if self.matched is not None:
            found |= {"matched": self.matched, "annotator": self.annotator}
        return found if self.fields is None else found | {"fields": self.fields}


class Segments(Iterator[Segment]):
    """An iterator over segments. ``columns`` are those of its table."""

    def __init__(
        self,
        find: Callable[[], Iterator[Segment]],
        details: Sequence[str] = (),
        fields: Sequence[str] = (),
    ) -> None:
        self._find, self._remaining, self._details = find, find(), details
        fixed = ["id", "start", "end", "seconds", *details]
        self.columns = fixed + [f"{name} (label)" if name in fixed else name for name in fields]

    def __next__(self) -> Segment:
        return next(self._remaining)

    def close(self) -> None:
        """Stop early, as with a generator."""
        self._remaining = iter(())

    def to_pandas(self) -> DataFrame:
        """A row for each segment, also for those that were iterated over."""
        return data_frame([*map(self.row, self._find())], columns=self.columns)

    def row(self, segment: Segment) -> list[Any]:
        """Lay out a segment as a row of a table.

        Parameters
        ----------
        segment
            One of these segments.

        Returns
        -------
        list[Any]
            A cell for each of the ``columns``.

        Examples
        --------
        >>> segments = collection.segments(during="DrumsOn")
        >>> segments.row(next(segments))
        ['jazz/01', 3.0, 12.0, 9.0]
        """
        times = [segment.start, segment.end, total([(segment.start, segment.end)])]
        details = [getattr(segment, name) for name in self._details]
        return [segment.id, *times, *details, *(segment.fields or {}).values()]


def segments_of(
    selected: SelectedRows,
    during: str,
    min_length: float,
    *,
    each: bool,
    matched: bool,
    fields: str | Sequence[str],
) -> Segments:
    """See ``Selection.segments``."""
    from musicdb.query.outputs.columns import Columns

    compiler, node = selected.compiler, selected.compiler.parse(during, timed=True)
    evaluator = compiler.measures.evaluator
    find = evaluator.matches(node) if each else evaluator.time(node, as_time=not matched)
    names = [fields] if isinstance(fields, str) else [*{label_key(n): n for n in fields}.values()]
    columns = Columns(
        selected.store, names, partial(amounts_of, selected), or_predicted=selected.or_predicted
    )
    unannotated_time(selected, during, only_negated=True)

    def listed() -> Iterator[Segment]:
        for batch, found in compiler.run(find, selected.select(f"{selected.timed}, {AUDIO}")):
            rows = [own[0] for own in batch.pieces if names and found.get(own[0])]
            loaded = selected.load(rows, columns.labels, all_predictions=False, packed=True)
            for row, _, name, folder_id, path, identity in batch.pieces:
                if not (matches := found.get(row)):
                    continue
                audio = audio_path(selected.store, folder_id, path, identity) if path else None
                cells = columns.over_time(next(loaded)) if names else None
                text = batch.reader.text if matched else None
                for own in _stretches(matches, batch.lengths[row], each=each, text=text):
                    if not min_length or total([own[:2]]) >= min_length:
                        yield Segment(
                            name, own[0], own[1], audio, *own[2:], cells and cells(own[:2])
                        )
        columns.tell()

    match_columns = ["matched", "annotator"] if matched else []
    return Segments(listed, match_columns, columns.names if names else [])


def spans_of(
    selected: SelectedRows, during: str, *, clip: bool, each: bool
) -> Iterator[tuple[str, list[Span]]]:
    """See ``Selection.spans``."""
    from musicdb.query.matches.algebra import span_of, time_of, within_piece

    find = selected.compiler.time(during, as_time=not each)
    unannotated_time(selected, during, only_negated=True)

    def spans(matches: list[Match], length: float) -> list[Span]:
        own = within_piece(matches, length, clip=clip)
        return [*{span_of(m): None for m in own if m[0] < m[1]}] if each else time_of(own)

    return (
        (name, spans(found.get(row, []), batch.lengths[row]))
        for batch, found in selected.compiler.run(find, selected.select(selected.timed))
        for row, _, name in batch.pieces
    )


def _stretches(
    matches: list[Match], length: float, *, each: bool, text: Callable[[int | str], str] | None
) -> Iterator[tuple[float, float, str | None, str | None]]:
    """A piece's segments, with what matched and its annotator if there is a ``text`` for that."""
    from musicdb.query.matches.algebra import time_of, within_piece

    matches = within_piece(matches, length)
    if each:
        for start, end, what, who in matches:
            yield (start, end, text(what), who or None) if text else (start, end, None, None)
        return
    at = 0
    for start, end in time_of(matches):
        if text is None:
            yield start, end, None, None
            continue
        first, at = at, bisect_left(matches, end, at, key=lambda match: match[0])
        own = [match for match in matches[first:at] if match[0] < match[1]]
        values = (value for value, _ in groupby(text(match[2]) for match in own) if value)
        who = ", ".join(dict.fromkeys(match[3] for match in own if match[3]))
        yield start, end, " | ".join(values), who or None
