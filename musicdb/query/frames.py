"""Pieces as a pandas data frame, and as a table for a notebook."""

from __future__ import annotations

import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

from musicdb.annotations.field import Field
from musicdb.annotations.meaning import meaning, type_of
from musicdb.annotations.measures import Measure
from musicdb.annotations.syntax import render_interval
from musicdb.annotations.vocabulary import Label
from musicdb.frames import data_frame, frame_of
from musicdb.query.stand_ins import COLUMN, predicted_cell
from musicdb.store.database import Store
from musicdb.store.pieces import PREDICTED, Piece
from musicdb.store.splits import split_names, split_parts

if TYPE_CHECKING:
    from pandas import DataFrame

_OF_FIELDS = ("label", "value", "start", "end", "comment", "annotator", "confidence", "origin")
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")
_LONGEST_CELL = 80

logger = logging.getLogger("musicdb")


def piece_frame(store: Store, pieces: Iterable[Piece], *, or_predicted: bool) -> DataFrame:
    """A row a piece, and a column for each label, each predicted label and each split."""
    data_frame([])  # without pandas, fail before the pieces are read
    ids, files, lengths, predicted = [], [], [], []
    cells: dict[tuple[str, str], dict[str, list[Field]]] = defaultdict(dict)
    for piece in pieces:
        ids.append(piece.id)
        predicted += [predicted_cell(piece.annotations)] if or_predicted else []
        files.append(piece.audio and str(piece.audio))
        lengths.append(math.nan if piece.length is None else piece.length)
        for prefix, fields in (("", piece.annotations), (PREDICTED, piece.predictions)):
            for field in fields:
                cells[prefix, field.label].setdefault(piece.id, []).append(field)
    columns: dict[str, Sequence[object]] = {"id": ids, "audio": files, "length": lengths}
    columns |= {COLUMN: predicted} if or_predicted else {}
    fixed = set(columns)
    for prefix, label in sorted(cells, key=lambda key: key[0]):
        name = f"{label} (label)" if prefix + label in fixed else prefix + label
        found = cells[prefix, label]
        values = _numbers(name, store.definitions.label(label), found)
        if values is None:
            columns[name] = [_text(found[piece]) if piece in found else None for piece in ids]
        else:
            columns[name] = [values.get(piece, math.nan) for piece in ids]
    for split in split_names(store):
        parts = {p: part for part, members in split_parts(store, split)[0].items() for p in members}
        columns.setdefault(f"Split.{split}", [parts.get(piece) for piece in ids])
    return data_frame(columns).set_index("id")


def field_frame(pieces: Iterable[Piece]) -> DataFrame:
    """A row for each annotation."""
    rows = (
        {"id": piece.id, **{key: getattr(field, key) for key in _OF_FIELDS}}
        for piece in pieces
        for field in piece.annotations
    )
    frame = frame_of(rows, ["id", *_OF_FIELDS])
    return frame.astype(dict.fromkeys(["start", "end", "confidence"], float))


def html_table(pieces: Sequence[Piece], labels: Sequence[str], total: int) -> str:
    """These first pieces of ``total``."""

    def row(tag: str, texts: Iterable[str]) -> str:
        short = (t if len(t) <= _LONGEST_CELL else t[:_LONGEST_CELL] + "…" for t in texts)
        return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in short)}</tr>"

    body = "".join(row("td", [p.id, *(_text(p.fields(name)) for name in labels)]) for p in pieces)
    count = f"{len(pieces)} of {total:,}" if len(pieces) < total else str(total)
    return (  # the classes keep a notebook from reading dollar signs as mathematics
        f'<table class="tex2jax_ignore mathjax_ignore"><thead>{row("th", ["id", *labels])}</thead>'
        f"<tbody>{body}</tbody></table><p>{count} piece{'s' * (total != 1)}</p>"
    )


def _text(fields: Sequence[Field]) -> str:
    texts = (f"{field.value} {render_interval(field)}".strip() for field in fields)
    return " | ".join(dict.fromkeys(filter(None, texts)))


def _numbers(name: str, label: Label, found: Mapping[str, list[Field]]) -> dict[str, float] | None:
    """Each piece's number, or None if this is no column of numbers.

    It is one if the label is declared so, or if all its values are amounts of one kind.
    """
    is_declared = label.kind == "number" or type_of(label) in ("number", "duration")
    if not is_declared and any(field.span for fields in found.values() for field in fields):
        return None
    amounts: dict[str, Measure] = {}
    unread, several = [], []
    for piece, fields in found.items():
        texts = [f.value for f in sorted(fields, key=lambda f: f.span is not None) if f.value]
        read = [amount for text in texts if (amount := _amount(label, text, is_declared))]
        if len(read) < len(texts) and not is_declared:
            return None
        if read:
            amounts[piece] = read[0]
        unread += [piece] * (bool(texts) and not read)
        several += [piece] * (len({amount.in_base_unit.number for amount in read}) > 1)
    units = {amount.unit for amount in amounts.values()} - {""}
    if not amounts or len({Measure(1, unit).in_base_unit.unit for unit in units}) > 1:
        return None
    if len(units) > 1:
        amounts = {piece: amount.in_base_unit for piece, amount in amounts.items()}
    for pieces, what in (
        (unread, "no number, and get NaN"),
        (several, "several, and get the first"),
    ):
        if pieces:
            logger.warning(
                "%s: %d piece(s) have %s, such as %s", name, len(pieces), what, pieces[0]
            )
    is_whole = all(a.number % 1 == 0 and abs(a.number) < 2**53 for a in amounts.values())
    return {piece: int(a.number) if is_whole else a.number for piece, a in amounts.items()}


def _amount(label: Label, text: str, is_declared: bool) -> Measure | None:
    """Where a number is declared, a date within one year is that year. ``007`` is a code."""
    found = meaning(label, text)
    if found is None or (not is_declared and _CODE.fullmatch(text)):
        return None
    if not found.measure and is_declared and found.days:
        first, last = found.days.first // 10_000, found.days.last // 10_000
        return Measure(first) if first == last else None
    return found.measure
