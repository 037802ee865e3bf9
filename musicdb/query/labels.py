"""What labels and values a database has."""

from __future__ import annotations

from collections import Counter
from typing import TypedDict

from musicdb.annotations.vocabulary import known_labels
from musicdb.query.groups import Grouping
from musicdb.query.select import Selection
from musicdb.query.stats import natural_order
from musicdb.store.database import Store
from musicdb.store.pieces import PREDICTED


class LabelUse(TypedDict):
    """How many pieces, fields, timed fields and different values a label has."""

    label: str
    pieces: int
    fields: int
    timed: int
    values: int


class ValueUse(TypedDict):
    value: str
    pieces: int


def list_labels(store: Store) -> list[LabelUse]:
    found: list[LabelUse] = []
    for table, prefix, shown in (
        ("fields", "", "f.hidden = 0"),
        ("predictions", PREDICTED, "v.value != ''"),
    ):
        found += [
            {"label": prefix + name, "pieces": p, "fields": f, "timed": timed, "values": values}
            for name, p, f, timed, values in store.rows(
                f"""SELECT l.name, count(DISTINCT f.piece_id), count(*), count(f.start),
                    count(DISTINCT f.value_id)
                FROM labels l CROSS JOIN label_values v ON v.label_id = l.id
                CROSS JOIN {table} f ON f.value_id = v.id AND {shown}
                GROUP BY l.id ORDER BY l.id"""
            )
        ]
    known = [label.name for label in known_labels().values()]
    return sorted(found, key=lambda r: known.index(r["label"]) if r["label"] in known else 999)


def label_names(store: Store) -> list[str]:
    """Also those that ``Blinds`` hide from an annotator: to tell would take reading all fields."""
    return [
        prefix + name
        for table, prefix, shown in (
            ("main.fields", "", "AND f.hidden = 0"),
            ("predictions", PREDICTED, ""),
        )
        if store.one(f"SELECT 1 FROM {table}")
        for name in store.column(
            f"""SELECT name FROM labels l WHERE EXISTS (SELECT 1 FROM label_values v
            CROSS JOIN {table} f ON f.value_id = v.id {shown} WHERE v.label_id = l.id)"""
        )
    ]


def list_values(store: Store, label: str) -> list[ValueUse]:
    """Each value of a label, or each term of a list, with its pieces; the commonest first."""
    grouping = Grouping(store, label, level=99).require()
    counts = Counter(
        name for piece in Selection(store).pieces(grouping.labels) for name in grouping.of(piece)
    )
    ordered = sorted(counts, key=lambda name: (-counts[name], natural_order(name, grouping.label)))
    return [{"value": name, "pieces": counts[name]} for name in ordered]
