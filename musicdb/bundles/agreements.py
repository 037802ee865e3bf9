"""Take stored comparisons of annotators to another database."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field as Bounds

from musicdb.agreement.opinions import Opinions
from musicdb.agreement.results import Agreement, Dispute, Kind
from musicdb.bundles.contents import BundledAgreement, damaged, from_json
from musicdb.context import Context, some
from musicdb.errors import MusicdbError
from musicdb.store.database import Store
from musicdb.store.experiments import agreements
from musicdb.store.piece_ids import count_pieces

_Scale = Literal["nominal", "ordinal", "interval"] | None


@dataclass(slots=True)
class _Question:
    query: str
    target: str
    level: Annotated[int, Bounds(ge=1, le=1000)] | None
    scale: _Scale
    task: Literal["class", "tags", "number"] | None = None


@dataclass(slots=True)
class _Pair:
    annotators: tuple[str, str]
    pieces: int


@dataclass(slots=True)
class _Result:
    target: str
    kind: Kind
    pieces: int
    alpha: float | None
    pairs: list[_Pair]
    disputes: list[Dispute]
    by_second: bool = False
    scale: _Scale = None
    notes: list[str] = field(default_factory=list)
    nameless: int = 0


def pack_agreements(context: Context, ids: Collection[str]) -> Iterator[BundledAgreement]:
    """Those that compare no piece but these."""
    store, left_out = context.store, []
    is_all = len(ids) == count_pieces(store)
    for summary in reversed(agreements.list_agreements(store)):
        asked = {key: own for key, own in summary.items() if key in _Question.__slots__}
        packed = BundledAgreement(
            summary["time"], asked, agreements.read_agreement(store, summary["number"])
        )
        if is_all or all(piece in ids for piece in _compared(store, packed)):
            yield packed
        else:
            left_out.append(summary["target"])
    if left_out:
        context.warn(
            f"left out the agreement on {some(left_out)}, as not all its pieces are bundled"
        )


def _compared(store: Store, packed: BundledAgreement) -> list[str]:
    """The pieces that it names, and those that its question would compare now."""
    asked, named = _Question(**packed.question), packed.result["disagreements"]
    try:
        found = Opinions(store, asked.query, asked.target, asked.level, asked.task).pieces
    except MusicdbError:
        found = []
    return [*named, *(own.piece.id for own in found)]


def check_agreement(packed: BundledAgreement) -> None:
    """Refuse one that could not be shown."""
    from_json(_Question, json.dumps(packed.question), "an agreement")
    from_json(_Result, json.dumps(packed.result), "an agreement")
    try:
        _Question(**packed.question)
        result = Agreement.from_json(packed.result)
        keys = result.main_figures
        [f"{pair.figures[key] or 0:f}" for pair in result.pairs for key in (*keys, *pair.figures)]
    except (LookupError, TypeError, ValueError, OverflowError):
        raise damaged("the figures of an agreement are incomplete") from None


def restore_agreement(store: Store, packed: BundledAgreement, names: Mapping[str, str]) -> int:
    """Its number here. ``names`` has each piece's id here, by its id in the bundle."""
    result = Agreement.from_json(packed.result)
    result.disputes = [
        Dispute(names.get(d.id, d.id), d.distance, d.values) for d in result.disputes
    ]
    return agreements.add_agreement(store, packed.time, packed.question, result.to_json())
