"""Read what is needed to infer a label's kind, from all the pieces of a database."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property

from musicdb.annotations.annotators import MODEL
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.meaning import type_of
from musicdb.annotations.syntax import quote
from musicdb.errors import UsageError
from musicdb.labels.curves import Summary
from musicdb.labels.kinds import Kind, Shape, Time, Use, infer
from musicdb.query.groups import Grouping
from musicdb.query.subjects import Subject
from musicdb.store.database import Store
from musicdb.store.fields import has_accepted
from musicdb.store.values import decode_parts

_EDGE = 1.0
"""Seconds by which a field may fall short of its piece, and still span it."""

_PEOPLE = f"f.hidden = 0 AND coalesce(f.annotator, '') NOT GLOB '{MODEL}*'"
_SOURCES = [("fields", _PEOPLE), ("fields", "f.hidden = 0"), ("predictions", "v.value != ''")]


def kind_of(store: Store, grouping: Grouping, *, may_be_timed: bool = True) -> Kind:
    """That of the label, or of its part or rank, whoever's fields the grouping asks for.

    It is quicker if the caller knows that no field ``may_be_timed``.
    """
    if (subject := grouping.subject) is None:
        raise UsageError(f"{grouping.name!r} is no label")
    # A grouping keeps the spellings that it meets first, so the caller's is left alone.
    usage = _StoredUsage(store, grouping.afresh(), subject.label.key, may_be_timed)
    kind = infer(subject.label, usage)
    is_one_term = subject.ranks and subject.ranks[0] == subject.ranks[1]
    return Kind("class", kind.time) if kind.name == "tags" and is_one_term else kind


def kind_of_label(store: Store, label: str, *, may_be_timed: bool = True) -> Kind:
    return kind_of(store, Grouping(store, quote(label)), may_be_timed=may_be_timed)


def is_timed(store: Store, subject: Subject) -> bool:
    """Whether any field or prediction of the subject's label has a time."""
    sql = """SELECT 1 FROM labels l CROSS JOIN label_values v ON l.key = ? AND v.label_id = l.id
        CROSS JOIN {} f ON f.value_id = v.id WHERE f.start NOT NULL"""
    tables = ("fields", "predictions") if subject.kind in ("fields", "predictions") else ()
    return any(store.one(sql.format(table), [subject.label.key]) for table in tables)


def averaged_over(store: Store, subject: Subject) -> Time | None:
    """Whether a piece's value is the mean of a ``curve``, or of raters of the ``whole``, if any.

    Years are never averaged.
    """
    label = subject.label
    if not subject.is_whole or label.kind not in ("terms", "number") or type_of(label) == "date":
        return None
    sql = """SELECT 1 FROM labels l CROSS JOIN label_values v ON l.key = ? AND v.label_id = l.id
        CROSS JOIN fields f ON f.value_id = v.id AND f.hidden = 0
        WHERE coalesce(f.start, f.annotator, f.opinion) NOT NULL"""
    if not store.one(sql, [label.key]):
        return None
    kind = kind_of_label(store, label.name)
    return kind.time if kind.are_ratings and kind.time in ("whole", "curve") else None


class _StoredUsage:
    """People's fields; or if there are none, accepted predictions; or else saved ones."""

    def __init__(self, store: Store, grouping: Grouping, key: str, may_be_timed: bool) -> None:
        self._store, self._grouping, self._may_be_timed = store, grouping, may_be_timed
        self._label_id = store.one("SELECT id FROM labels WHERE key = ?", [key])
        for table, test in _SOURCES[not has_accepted(store, [key]) :]:
            self._is_stored = table == "fields"
            self._rows = f"""FROM label_values v CROSS JOIN {table} f
                ON v.label_id = {self._label_id or 0} AND f.value_id = v.id AND {test}"""
            if store.one(f"SELECT 1 {self._rows}"):
                break

    @cached_property
    def is_timed(self) -> bool:
        sql = f"SELECT 1 {self._rows} WHERE f.start NOT NULL"
        return self._may_be_timed and bool(self._store.one(sql))

    @cached_property
    def is_repeated(self) -> bool:
        return bool(self._store.one(f"SELECT count(*) > count(DISTINCT f.piece_id) {self._rows}"))

    @cached_property
    def counts(self) -> dict[tuple[int, Shape], int]:
        shape = f"""CASE WHEN f.start IS NULL THEN 'untimed' WHEN f.start = f."end" THEN 'point'
            WHEN f.start > {_EDGE} OR f."end" + {_EDGE} <
                (SELECT length FROM pieces WHERE id = f.piece_id) THEN 'interval'
            ELSE 'spanning' END"""
        sql = f"SELECT v.id, {shape}, count(*) {self._rows} GROUP BY 1, 2"
        if not self.is_timed:
            sql = f"SELECT v.id, 'untimed', count(*) {self._rows} GROUP BY v.id"
        return {(value, shape): count for value, shape, count in self._store.rows(sql)}

    @cached_property
    def curves(self) -> dict[int, Summary]:
        sql = f"""SELECT value_id, low, high, mean, is_whole FROM curves c WHERE label_id = ?
            AND EXISTS (SELECT 1 {self._rows} WHERE v.id = c.value_id)"""
        return {value: Summary(*row) for value, *row in self._store.rows(sql, [self._label_id])}

    @cached_property
    def terms(self) -> dict[int, list[str]]:
        used, [label] = {value for value, _ in self.counts}, self._grouping.labels
        sql = "SELECT id, value, parts FROM label_values WHERE label_id = ? ORDER BY value"
        names = self._grouping.of_fields
        return {value: list[str]() for value in self.curves} | {
            value: names([Field(label, text, quoted_parts=decode_parts(parts))])
            for value, text, parts in self._store.rows(sql, [self._label_id])
            if value in used and value not in self.curves
        }

    @cached_property
    def opinions(self) -> Collection[list[Use]]:
        file = "(SELECT id FROM sources WHERE id = f.source_id AND format != 'ann')"
        whose = f"coalesce(f.opinion, f.annotator, ''), {file}" if self._is_stored else "model, 0"
        found = defaultdict(list)
        for piece, name, *use in self._store.rows(
            f'SELECT f.piece_id, {whose}, v.id, f.start, f."end" {self._rows}'
        ):
            found[piece, name and fold(name)].append(Use(*use))
        return found.values()
