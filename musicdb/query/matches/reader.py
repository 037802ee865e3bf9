"""Read the fields that conditions match, for a batch of pieces at a time."""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from math import inf
from typing import Any, NamedTuple

from musicdb.annotations.annotators import MODEL
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.vocabulary import topic
from musicdb.labels.reference import opinions
from musicdb.labels.times import held, holds_until_next
from musicdb.query.conditions import BATCH, Conditions, FieldTest
from musicdb.query.curves import CurveTest, curve_fields, curve_spans
from musicdb.query.matches.algebra import Match, either, span_of
from musicdb.query.subjects import Subject
from musicdb.store.database import Store
from musicdb.store.fields import is_annotated
from musicdb.store.values import decode_parts

Key = int | tuple[Any, ...]
"""A piece's row; or that row and annotators' names, for the piece as they annotated it."""

Found = dict[Key, list[Match]]
"""A piece with no match may be missing."""

_FIELDS_AT_ONCE, _MOST_PIECES, _BYTES_A_FRAME = 200_000, 20_000, 3
_WHO = {"fields": "coalesce(f.opinion, f.annotator, '')", "predictions": f"'{MODEL}' || f.model"}
_IN = "IN (SELECT value FROM json_each({}))".format


@dataclass(frozen=True, slots=True)
class Leaf:
    """A condition: its test for the subject's own rows, and for any that stand in for them.

    Where it serves ``as_time`` alone, a curve gives whole stretches, and not each of its values.
    """

    tests: tuple[tuple[Subject, FieldTest], ...]
    as_time: bool

    def __call__(self, batch: Batch) -> Found:
        return batch.read(self)


class _PieceFields(NamedTuple):
    annotations: list[Field]
    coverage: list[Field]
    length: float


class Reader:
    """Keeps what the batches of one run share.

    ``notes`` bear on the answer. Each has a ``{}`` for its number of pieces, which is counted.
    """

    def __init__(self, store: Store, conditions: Conditions) -> None:
        self.store, self.conditions, parameters = store, conditions, conditions.parameters
        self.column = cache(lambda sql: store.column(sql, parameters))
        self.members = cache(lambda sql: frozenset(store.column(sql, parameters)))
        self.notes = Counter[str]()
        self.field = cache(self._field)

    def batches(self, pieces: Iterable[Sequence[Any]]) -> Iterator[Batch]:
        """Of pieces that are each given as their row and their length, and whatever else."""
        fields, count = self.store.execute(
            f"""SELECT total(seq) + (SELECT total(length(data)) FROM curves) / {_BYTES_A_FRAME},
            (SELECT max(id) FROM pieces) FROM sqlite_sequence
            WHERE name IN ('fields', 'predictions')"""
        ).fetchone()
        size = min(_MOST_PIECES, 1 + int(_FIELDS_AT_ONCE * (count or 0) / (fields + 1)))
        remaining = iter(pieces)
        while some := list(islice(remaining, size)):
            yield Batch(self, some, {own[0]: inf if own[1] is None else own[1] for own in some})

    def rows(self, sql: str, pieces: Collection[int], values: Sequence[int] = ()) -> list[Any]:
        """A SELECT of rows ``f``, in which ``{chosen}`` tests for these pieces and values.

        The index of values finds only the rows that are asked for, but it is searched once for
        each value, and over all the pieces from the lowest to the highest.
        """
        low, high = min(pieces), max(pieces)
        bound = {"values": json.dumps(values), BATCH[0]: low, BATCH[1]: high}
        own, wanted = f"f.piece_id {_IN(':pieces')}", f"f.value_id {_IN(':values')}"
        chosen = f"{own} AND +{wanted}"
        if max(high - low, len(values)) <= 10 * len(pieces):
            chosen = f"{wanted} AND f.piece_id BETWEEN :{BATCH[0]} AND :{BATCH[1]}"
            has_gaps = high - low >= len(pieces)
            if has_gaps:
                chosen += f" AND +{own}"
        else:
            sql = sql.replace("f.hidden = 0", "+f.hidden = 0")
        sql = sql.replace("{chosen}", chosen)
        bound["pieces"] = json.dumps([*pieces]) if ":pieces" in sql else ""
        return self.store.all_rows(sql, self.conditions.parameters | bound)

    def _field(self, value_id: int) -> Field:
        """A stored value, as a field with no time."""
        sql = """SELECT l.name, v.value, v.parts FROM label_values v CROSS JOIN labels l
            WHERE v.id = ? AND l.id = v.label_id"""
        label, value, parts = self.store.execute(sql, [value_id]).fetchone()
        return Field(label, value, quoted_parts=decode_parts(parts))

    def text(self, what: int | str) -> str:
        return what if isinstance(what, str) else self.field(what).value


class Batch:
    """Some ``pieces``, with the length of each under its key: infinity where it is unknown."""

    def __init__(
        self,
        reader: Reader,
        pieces: list[Sequence[Any]],
        lengths: dict[Key, float],
        pooled: Batch | None = None,
    ) -> None:
        self.reader, self.pieces, self.lengths, self.pooled = (
            reader,
            pieces,
            lengths,
            pooled or self,
        )
        self.rows: list[int] = pooled.rows if pooled else [own[0] for own in pieces]
        self.cache: dict[Hashable, Any] = {}
        self._apart = [key for key in lengths if isinstance(key, tuple)] if pooled else []

    def note(self, text: str, pieces: int) -> None:
        if pieces and self.pooled is self:
            self.reader.notes[text] += pieces

    def by_annotator(self, subjects: Iterable[Subject]) -> tuple[Batch, dict[Key, list[Key]]]:
        """The batch with a key for each annotator of a piece that has several, and those keys.

        They are the annotators of the first subject that has several. Another subject is then
        read as each of them gave it, and else as all its own annotators together did.
        """
        keys: dict[Key, list[Key]] = {}
        for subject in dict.fromkeys(subjects):
            for source in subject.sources(self.reader.conditions.or_predicted):
                several = self.pooled._several(source)
                for key in self.lengths if several else ():
                    row, *names = key if isinstance(key, tuple) else (key,)
                    if key not in keys and row in several and several[row].keys().isdisjoint(names):
                        keys[key] = [(row, *names, name) for name in several[row]]
        if not keys:
            return self, keys
        lengths = {own: n for key, n in self.lengths.items() for own in keys.get(key, [key])}
        return Batch(self.reader, self.pieces, lengths, self.pooled), keys

    def read(self, leaf: Leaf) -> Found:
        found: Found = {}
        for source, test in leaf.tests:
            curves = self.reader.column(self._curves_of(source)) if test.curve else []
            own = self._rows(source, test, curves)
            if self._apart or holds_until_next(source.label):
                self._by_opinion(source, own)
            if test.curve:
                self._unpack(own, {*curves}, test.curve, leaf.as_time)
            found.update(own)
        return {key: found[key] for key in self.lengths if key in found} if self._apart else found

    def count(self, leaf: Leaf) -> dict[Key, int] | None:
        """How many matches ``read`` would give, if the index can tell that without their times."""
        if self._apart or any(test.curve for _, test in leaf.tests):
            return None
        return {
            row: count
            for source, test in leaf.tests
            for row, count in self.reader.rows(
                f"""SELECT f.piece_id, count(*) FROM {source.kind} f
                WHERE {{chosen}} AND {test.shown} {test.sure} GROUP BY +f.piece_id""",
                self.rows,
                self.reader.column(test.values),
            )
        }

    def _curves_of(self, subject: Subject) -> str:
        return f"SELECT value_id FROM curves WHERE {self.reader.conditions.of_label(subject)}"

    def _rows(self, subject: Subject, test: FieldTest, curves: list[int]) -> Found:
        sure = test.sure and f"AND (1{test.sure} OR f.value_id IN ({self._curves_of(subject)}))"
        found = defaultdict(list)
        for start, end, value, who, row in self.reader.rows(
            f"""SELECT coalesce(f.start, 0.0), coalesce(f."end", f.start, 9e999), f.value_id,
            {_WHO[subject.kind]}, f.piece_id FROM {subject.kind} f
            WHERE {{chosen}} AND {test.shown} {sure}""",
            self.rows,
            self.reader.column(test.values) + curves,
        ):
            found[row].append((start, end, value, who))
        for matches in found.values():
            matches.sort()
        return dict(found)

    def _by_opinion(self, subject: Subject, found: Found) -> None:
        """Let keys and chords that are marked at points last, and add each annotator's own key."""
        pointed = self.pooled._pointed(subject)
        several = self.pooled._several(subject) if self._apart else {}
        marks = cache(lambda row: {(a, what, who) for a, _, what, who in found.get(row, ())})

        def matching(row: int, track: list[Match]) -> list[Match]:
            return [match for match in track if (match[0], *match[2:]) in marks(row)]

        for row, tracks in pointed.items():
            found[row] = matching(row, either(tracks.values()))
        for row, *names in self._apart:
            tracks = several.get(row, {})
            own = next((tracks[name] for name in names if name in tracks), None)
            found[row, *names] = found.get(row, []) if own is None else matching(row, own)
        for key in [key for key, matches in found.items() if not matches]:
            del found[key]

    def _unpack(self, found: Found, curves: set[int], test: CurveTest, as_time: bool) -> None:
        for key, matches in list(found.items()):
            found[key] = own = [match for match in matches if match[2] not in curves]
            for _, _, value, who in (match for match in matches if match[2] in curves):
                data = self.reader.store.one("SELECT data FROM curves WHERE value_id = ?", [value])
                if as_time:
                    own += [(start, end, "", who) for start, end in curve_spans(test, data)]
                else:
                    own += [(*field, who) for field in curve_fields(test, data)]
            own.sort(key=span_of)

    def _values(self, subject: Subject) -> str:
        label_ids = ", ".join(map(str, self.reader.conditions.subjects.topic_ids(subject)))
        return f"SELECT id FROM label_values WHERE label_id IN ({label_ids})"

    def _annotated(
        self, subject: Subject, columns: str, rows: list[int], rest: str = ""
    ) -> list[Any]:
        """Of the rows in which the subject is annotated, if only as "none"."""
        conditions = self.reader.conditions
        test = (is_annotated("f") if subject.kind == "fields" else "1") + conditions.whose(subject)
        test = conditions.shown(subject, in_batch=True) if subject.is_fallback else test
        sql = f"SELECT {columns} FROM {subject.kind} f WHERE {{chosen}} AND {test} {rest}"
        return (
            self.reader.rows(sql, rows, self.reader.column(self._values(subject))) if rows else []
        )

    def unannotated(self, subject: Subject, rows: list[int]) -> set[int]:
        """Those of the rows in which nobody has annotated the subject."""
        sources = subject.sources(self.reader.conditions.or_predicted)
        annotated = (self._annotated(source, "DISTINCT f.piece_id", rows) for source in sources)
        return set(rows).difference(row for own in annotated for (row,) in own)

    def _several(self, subject: Subject) -> dict[int, dict[str, list[Match]]]:
        """The pieces in which the subject has several annotators, with each one's fields."""
        if ("several", subject) not in self.cache:
            rows = [] if subject.is_fallback else self.rows
            if subject.kind == "fields":
                signed = f"""SELECT DISTINCT +piece_id FROM fields
                    WHERE (annotator NOT NULL OR opinion NOT NULL)
                    AND +value_id IN ({self._values(subject)})"""
                rows = [*self.reader.members(signed).intersection(rows)]
            who = _WHO[subject.kind]
            rest = f"GROUP BY f.piece_id HAVING min({who}) < max({who})"
            rows = [row for (row,) in self._annotated(subject, "f.piece_id", rows, rest)]
            tracks = ((row, _rivals(own)) for row, own in self._tracks(subject, rows).items())
            self.cache["several", subject] = {row: own for row, own in tracks if len(own) > 1}
        several: dict[int, dict[str, list[Match]]] = self.cache["several", subject]
        return several

    def _pointed(self, subject: Subject) -> dict[int, dict[str, list[Match]]]:
        """The same for the pieces in which a change of key or chord is marked at a point."""
        if ("pointed", subject) not in self.cache:
            rows = self.rows if holds_until_next(subject.label) else []
            found = self._annotated(subject, "DISTINCT f.piece_id", rows, 'AND f.start = f."end"')
            self.cache["pointed", subject] = self._tracks(subject, [row for (row,) in found])
        pointed: dict[int, dict[str, list[Match]]] = self.cache["pointed", subject]
        return pointed

    def _tracks(self, subject: Subject, rows: list[int]) -> dict[int, dict[str, list[Match]]]:
        """Each opinion's fields. While they are fields, their value is their value's id."""
        label_of, keys = self.reader.store.definitions.label, topic(subject.label.name)
        pieces = {row: _PieceFields([], [], self.lengths[row]) for row in rows}
        names = (
            "f.annotator, f.opinion" if subject.kind == "fields" else _WHO[subject.kind] + ", NULL"
        )
        is_shown = "1" if subject.is_fallback else self.reader.conditions.shown(subject)
        for row, value, start, end, annotator, opinion, shown in self._annotated(
            subject, f'f.piece_id, f.value_id, f.start, f."end", {names}, {is_shown}', rows
        ):
            label = self.reader.field(value).label
            field = Field(label, str(value), start, end, annotator=annotator, opinion=opinion)
            (pieces[row].annotations if shown else pieces[row].coverage).append(field)
        return {
            row: {
                fold(own.name or ""): sorted(
                    map(_match, (*own.fields, *held(label_of, own.accepted, piece.length)))
                )
                for own in opinions(label_of, piece, keys)
            }
            for row, piece in pieces.items()
        }


def _rivals(tracks: dict[str, list[Match]]) -> dict[str, list[Match]]:
    """Beside timed tracks, unsigned whole-piece values are no opinion: they hold in each."""
    timed = {name for name, own in tracks.items() if any(match[:2] != (0.0, inf) for match in own)}
    if not (timed and tracks.get("")) or "" in timed:
        return tracks
    return {name: sorted(own + tracks[""]) for name, own in tracks.items() if name}


def _match(field: Field) -> Match:
    return *(field.span or (0.0, inf)), int(field.value), field.opinion or field.annotator or ""
