"""What labels and values a database has."""

from __future__ import annotations

from collections import Counter
from functools import cache
from typing import TypedDict

from musicdb.annotations.meaning import natural_order
from musicdb.annotations.vocabulary import known_labels
from musicdb.labels.curves import size_of
from musicdb.labels.kinds import Kind, KindName, Time
from musicdb.query.groups import Grouping
from musicdb.query.kinds import kind_of_label
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.store.pieces import PREDICTED


class LabelCounts(TypedDict):
    """How many pieces, fields, timed fields and different values a label has.

    A curve counts as one value, and as a field for each of its numbers.
    """

    label: str
    pieces: int
    fields: int
    timed: int
    values: int


class LabelUse(LabelCounts):
    """Also what its values are, and how they lie in time."""

    kind: KindName
    time: Time


class ValueUse(TypedDict):
    """A value of a label, with the number of pieces that have it."""

    value: str
    pieces: int


def list_labels(store: Store) -> list[LabelUse]:
    """A prediction is of the kind of its label."""
    rows = _counted(store)
    timed = {row["label"].removeprefix(PREDICTED) for row in rows if row["timed"]}
    kind_of = cache(lambda label: kind_of_label(store, label, may_be_timed=label in timed))
    return [
        {**row, "kind": kind.name, "time": kind.time}
        for row in rows
        for kind in [kind_of(row["label"].removeprefix(PREDICTED))]
    ]


def kind_in(selection: Selection, label: str) -> Kind:
    """The label's kind in the selection's database."""
    return kind_of_label(selection._store, label)


def untimed_labels(selection: Selection) -> list[str]:
    """The labels in the selection's database that some piece has as a whole."""
    return [row["label"] for row in _counted(selection._store) if row["timed"] < row["fields"]]


def _counted(store: Store) -> list[LabelCounts]:
    found: list[LabelCounts] = []
    further = Counter[str]()
    for name, value in store.rows(
        """SELECT l.name, v.value FROM curves c CROSS JOIN fields f ON f.value_id = c.value_id
        AND f.hidden = 0 JOIN label_values v ON v.id = c.value_id
        JOIN labels l ON l.id = c.label_id"""
    ):
        further[name] += (size_of(value) or 1) - 1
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
    for row in found:
        row["fields"] += further[row["label"]]
        row["timed"] += further[row["label"]]
    known = [label.name for label in known_labels().values()]
    return sorted(found, key=lambda r: known.index(r["label"]) if r["label"] in known else 999)


def label_names(store: Store) -> list[str]:
    """Also those hidden from an annotator: to leave them out would take reading all fields."""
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
