"""Selected pieces as JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence

from musicdb.query.outputs.amounts import amounts_of
from musicdb.query.rows import SelectedRows
from musicdb.query.syntax.nodes import Amount
from musicdb.store.json_texts import pieces_as_json


def texts_of(selected: SelectedRows, labels: Sequence[str] | None) -> Iterator[str]:
    """See ``select.json_texts``."""
    parse = selected.compiler.parse_column
    names = [
        name for name in labels or () if name.endswith(")") and isinstance(parse(name), Amount)
    ]
    if labels and names:
        amounts = {name: amounts_of(selected, name) for name in names}
        texts = texts_of(selected, [name for name in labels if name not in names])
        return (
            f'{text.removesuffix("}")}, "amounts": '
            + json.dumps({name: own[piece] for name, own in amounts.items()}, ensure_ascii=False)
            + "}"
            for (piece,), text in zip(selected.select("p.name"), texts, strict=True)
        )
    if selected.or_predicted:
        pieces = selected.load(selected.ids(), labels)
        return (json.dumps(piece.to_json(), ensure_ascii=False) for piece in pieces)
    return pieces_as_json(selected.store, selected.ids(), labels)
