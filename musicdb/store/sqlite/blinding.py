"""Blinding: keep other people's labels, or predictions, from all that one connection reads.

SQLite looks for a name among the temporary tables first. So a temporary view called ``fields``
stands in for the table in every statement, and no query, count, order or export can reveal a row
that it leaves out.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from musicdb.annotations.annotators import is_model
from musicdb.annotations.fold import fold
from musicdb.annotations.vocabulary import describe
from musicdb.store.sqlite.connection import Connection

FACTS = ("Artist", "Title", "Album", "Composer", "Length", "Recording year", "Representative")
"""The labels that say which piece it is and what to play of it, and are shown whoever gave them."""

_PREDICTIONS = ("predictions", "models")
_RESULTS = ("runs", "agreements")
"""These hold copies of labels and of predictions."""


@dataclass(frozen=True, slots=True)
class Blinding:
    """What ``annotator`` is not to see. The labels in ``shown`` are exempt from ``others``."""

    annotator: str | None
    others: bool
    predictions: bool
    shown: tuple[str, ...] = ()

    def is_visible(self, label: str, annotator: str | None) -> bool:
        """Whether a field is seen. An accepted prediction counts as a prediction."""
        who = fold(annotator or "")
        if describe(label).key in {describe(name).key for name in (*FACTS, *self.shown)}:
            return True
        if is_model(who):
            return not self.predictions
        return not self.others or who == fold(self.annotator or "")

    def apply(self, store: Connection) -> None:
        store.add_functions({"is_visible": cache(self.is_visible)})
        label = """SELECT l.name FROM label_values v CROSS JOIN labels l ON l.id = v.label_id
            WHERE v.id = value_id"""
        tests = {"fields": f"is_visible(({label}), annotator)"}
        emptied = _RESULTS + _PREDICTIONS if self.predictions else _RESULTS
        tests |= dict.fromkeys(emptied, "0")
        for table, test in tests.items():
            view = f"CREATE TEMP VIEW IF NOT EXISTS {table}"
            store.execute(f"{view} AS SELECT * FROM main.{table} WHERE {test}")

    def suspend(self, store: Connection) -> None:
        for table in ("fields", *_RESULTS, *_PREDICTIONS):
            store.execute(f"DROP VIEW IF EXISTS temp.{table}")
