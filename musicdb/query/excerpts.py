"""Which time of each piece is used, by an export or by a classifier."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from musicdb.annotations.spans import Span, unite
from musicdb.query.select import Selection, packed_pieces
from musicdb.store.pieces import Piece


def excerpts(
    selection: Selection,
    during: str | None,
    labels: Sequence[str] | None = None,
    *,
    each: bool = False,
    packed: bool = False,
) -> Iterator[tuple[Piece, list[Span] | None]]:
    """Each piece with the time that ``during`` selects, else its ``Representative``, else None.

    The spans are as annotated, so they may reach past the audio. With no ``labels`` named, a piece
    has all of them, and its curves are always ``packed``. With ``each``, spans that touch stay
    apart.
    """
    wanted = None if labels is None else [*labels, "Representative"]
    pieces = packed_pieces(selection, wanted) if packed or not wanted else selection.pieces(wanted)
    if during is not None:
        for piece, (_, spans) in zip(
            pieces, selection.spans(during, clip=False, each=each), strict=True
        ):
            yield piece, spans
        return
    for piece in pieces:
        fields = piece.fields("Representative")
        whole = (0.0, piece.length or 0.0)
        spans = [field.span or whole for field in fields]
        yield piece, (sorted({(a, b) for a, b in spans if a < b}) if each else unite(spans)) or None
