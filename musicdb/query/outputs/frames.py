"""Pieces as a pandas data frame, and as a table for a notebook."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from operator import attrgetter
from typing import TYPE_CHECKING

from musicdb.annotations.annotators import (
    PREDICTED_COLUMN,
    predicted_cell,
    spelled_out,
)
from musicdb.annotations.field import Field
from musicdb.annotations.meaning import type_of
from musicdb.annotations.measures import Measure
from musicdb.annotations.syntax import render_interval
from musicdb.annotations.vocabulary import Label
from musicdb.interface.data_frames import data_frame
from musicdb.labels.curves import unpacked
from musicdb.labels.kinds import amount
from musicdb.query.hints import warn
from musicdb.query.kinds import kind_of_label
from musicdb.query.outputs.averages import Averages
from musicdb.store.database import Store
from musicdb.store.experiments.splits import split_names, split_parts
from musicdb.store.pieces import PREDICTED, Piece

if TYPE_CHECKING:
    from pandas import DataFrame

_OF_FIELDS = ("label", "value", "start", "end", "comment", "annotator", "confidence", "origin")
_LONGEST_CELL = 80


def piece_frame(store: Store, pieces: Iterable[Piece], *, or_predicted: bool) -> DataFrame:
    """A row a piece, and a column for each label, each predicted label and each split."""
    data_frame([])  # without pandas, fail before the pieces are read
    ids, files, lengths, predicted = [], [], [], []
    cells: dict[tuple[str, str], dict[str, list[Field]]] = defaultdict(dict)
    for piece in pieces:
        ids.append(piece.id)
        predicted += [predicted_cell(piece.annotations)]
        files.append(piece.audio and str(piece.audio))
        lengths.append(math.nan if piece.length is None else piece.length)
        for prefix, fields in (("", piece.annotations), (PREDICTED, piece.predictions)):
            for field in fields:
                cells[prefix, field.label].setdefault(piece.id, []).append(field)
    columns: dict[str, Sequence[object]] = {"id": ids, "audio": files, "length": lengths}
    columns |= {PREDICTED_COLUMN: predicted} if or_predicted or any(predicted) else {}
    fixed = set(columns)
    for prefix, label in sorted(cells, key=lambda key: key[0]):
        name = f"{label} (label)" if prefix + label in fixed else prefix + label
        found = cells[prefix, label]
        values = numbers_by_piece(store, name, store.definitions.label(label), found)
        if values is None:
            columns[name] = [
                _text(unpacked(found[piece])) if piece in found else None for piece in ids
            ]
        else:
            columns[name] = [values.get(piece, math.nan) for piece in ids]
    for split in split_names(store):
        parts = {p: part for part, members in split_parts(store, split)[0].items() for p in members}
        columns.setdefault(f"Split.{split}", [parts.get(piece) for piece in ids])
    return data_frame(columns).set_index("id")


def field_frame(
    store: Store, pieces: Iterable[Piece], stored: list[tuple[int, str]] | None
) -> DataFrame:
    """A row for each annotation. ``stored`` has the pieces' rows and ids, unless some stand in."""
    from musicdb.store.field_columns import field_columns

    data_frame([])  # without pandas, fail before the pieces are read
    names = ["id", *_OF_FIELDS]
    if stored and (columns := field_columns(store, stored)):
        return data_frame({name: columns[name] for name in names})
    cells = attrgetter(*_OF_FIELDS)
    rows = [(piece.id, *cells(spelled_out(own))) for piece in pieces for own in piece.annotations]
    return data_frame(rows, columns=names).astype(
        dict.fromkeys(["start", "end", "confidence"], float)
    )


def html_table(pieces: Sequence[Piece], labels: Sequence[str], total: int) -> str:
    """These first pieces of ``total``."""

    def row(tag: str, texts: Iterable[str]) -> str:
        short = (t if len(t) <= _LONGEST_CELL else t[:_LONGEST_CELL] + "…" for t in texts)
        return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in short)}</tr>"

    body = "".join(row("td", [p.id, *(_text(p.fields(name)) for name in labels)]) for p in pieces)
    count = f"{len(pieces)} of {total:,}" if len(pieces) < total else str(total)
    return (  # the classes keep a notebook from reading dollar signs as mathematics
        f'<table class="tex2jax_ignore mathjax_ignore"><thead>{row("th", ["id", *labels])}</thead>'
        f"<tbody>{body}</tbody></table><p>{count} {'piece' if total == 1 else 'pieces'}</p>"
    )


def _text(fields: Sequence[Field]) -> str:
    texts = (f"{field.value} {render_interval(field)}".strip() for field in fields)
    return " | ".join(dict.fromkeys(filter(None, texts)))


def numbers_by_piece(
    store: Store, name: str, label: Label, found: Mapping[str, list[Field]]
) -> dict[str, float] | None:
    """Each piece's number, or None if this is no column of numbers."""
    kind = kind_of_label(store, label.name)
    is_timed = kind.time in ("intervals", "points") and label.kind != "number"
    if not kind.are_numbers or (is_timed and type_of(label) not in ("number", "duration")):
        return None
    amounts: dict[str, Measure] = {}
    averages, unread, several = Averages(store), [], []
    for piece, fields in found.items():
        texts = [f.value for f in sorted(fields, key=lambda f: f.span is not None) if f.value]
        if not name.startswith(PREDICTED) and averages.apply_to(fields):
            read = [*filter(None, [averages.mean(fields)])]
        else:
            read = [*filter(None, (amount(label, text) for text in texts))]
        if read:
            amounts[piece] = read[0]
        elif texts:
            unread.append(piece)
        if len({own.in_base_unit.number for own in read}) > 1:
            several.append(piece)
    units = {own.unit for own in amounts.values()} - {""}
    if not amounts or len({Measure(1, unit).in_base_unit.unit for unit in units}) > 1:
        return None
    if len(units) > 1:
        amounts = {piece: own.in_base_unit for piece, own in amounts.items()}
    for pieces, what in (
        (unread, "no number, and get NaN"),
        (several, "several, and get the first"),
    ):
        if pieces:
            warn(f"{name}: {len(pieces)} piece(s) have {what}, such as {pieces[0]}")
    for note in averages.notes:
        warn(note)
    is_whole = all(a.number % 1 == 0 and abs(a.number) < 2**53 for a in amounts.values())
    return {piece: int(a.number) if is_whole else a.number for piece, a in amounts.items()}
