"""Which pieces of a stored split are wanted."""

from __future__ import annotations

from collections.abc import Sequence

from musicdb.annotations.fold import fold
from musicdb.context import Context
from musicdb.errors import UsageError
from musicdb.store.experiments.splits import is_tested, split_parts
from musicdb.store.pieces import Piece


class SplitParts:
    """One ``repeat`` of a split, and the wanted ``part`` or parts: by default all.

    ``part_of`` has each piece's part. It is ``tested`` if that is any but ``train``.
    """

    def __init__(
        self, context: Context, split: str | None, part: str | Sequence[str] | None, repeat: int
    ) -> None:
        wanted = [part] if isinstance(part, str) else [*(part or ())]
        if part is not None and not wanted:
            raise UsageError("part is an empty list; leave it out for all parts")
        if split is None and (wanted or repeat != 1):
            raise UsageError("part and repeat are those of a split; give split too")
        repeats = [{}] if split is None else split_parts(context.store, split)
        if repeat > len(repeats):
            raise UsageError(f"the split {split!r} has {len(repeats)} repeat(s), not {repeat}")
        parts = repeats[repeat - 1]
        if unknown := [name for name in wanted if fold(name) not in map(fold, parts)]:
            raise UsageError(f"{split!r} has no part {unknown[0]!r}; it has {', '.join(parts)}")
        self._context, self._split = context, split
        self._wanted = {*map(fold, wanted)}
        self.part_of = {piece: part for part, ids in parts.items() for piece in ids}
        self.tested = {piece: is_tested(part) for piece, part in self.part_of.items()}

    def members(self, pieces: Sequence[Piece]) -> list[Piece]:
        """Those in any part. The classes come from these, so that all parts have the same."""
        if self._split is None:
            return list(pieces)
        outside = [piece.id for piece in pieces if piece.id not in self.part_of]
        self._context.leave_out(outside, f"that no part of {self._split} holds")
        return [piece for piece in pieces if piece.id in self.part_of]

    def is_wanted(self, piece: Piece) -> bool:
        return not self._wanted or fold(self.part_of[piece.id]) in self._wanted
