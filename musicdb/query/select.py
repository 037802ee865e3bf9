"""Run queries: which pieces match, and which time within them."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from musicdb.annotations.annotators import is_predicted
from musicdb.annotations.spans import Span, total, unite
from musicdb.annotations.syntax import quote
from musicdb.arguments import checked
from musicdb.errors import MusicdbError, UsageError
from musicdb.labels.times import ALWAYS
from musicdb.query import functions
from musicdb.query.compile import Compiler, SelectionText
from musicdb.query.curves import Curve, curves_of
from musicdb.query.groups import fields_of
from musicdb.query.hints import logger, warn
from musicdb.query.kinds import averaged_over
from musicdb.query.nodes import Has, Name
from musicdb.query.segments import Segment, Segments
from musicdb.query.stand_ins import load_filled, topics
from musicdb.query.subjects import Subject
from musicdb.query.terms import sorting_by
from musicdb.store.database import Store
from musicdb.store.fields import has_accepted
from musicdb.store.json_texts import pieces_as_json
from musicdb.store.pieces import FIELD_ORDER, PREDICTED, Piece, load_pieces
from musicdb.store.sketches import likeness_join, sketch_pieces

if TYPE_CHECKING:
    from pandas import DataFrame


_AUDIO = ", ".join(
    f"(SELECT {c} FROM sources WHERE id = p.audio_id)" for c in ("folder_id", "path")
)
_GLANCE_LABELS, _GLANCE_PIECES = ("Artist", "Title", "Genre"), 20


class Selection:
    """The pieces that a query matches. It is checked at once, and run anew on each use.

    Iterating streams whole pieces, in the order of ``sort`` and then of their ids. A label in
    ``sort`` that starts or ends with ``-`` sorts downwards; pieces without it come last.

    With ``or_predicted``, saved predictions stand in for each label that a piece lacks. They are
    then among its ``annotations``, with their model as their ``origin``.
    """

    def __init__(
        self,
        store: Store,
        query: str = "",
        *,
        sort: Sequence[str] = (),
        limit: int | None = None,
        offset: int = 0,
        or_predicted: bool = False,
    ) -> None:
        store.refresh()
        store.add_functions(functions.SQL_FUNCTIONS)
        if (limit or 0) < 0 or offset < 0:
            raise UsageError("a limit or an offset cannot be negative")
        self.query, self.or_predicted = query, or_predicted
        self._sorts_predicted = or_predicted or getattr(query, "sorts_predicted", False)
        self._sort = (*sort, *(query.sort if isinstance(query, SelectionText) else ()))
        self._is_cut = limit is not None or offset > 0
        self._store = store
        self._compiler = Compiler(store, or_predicted=or_predicted)
        self._where = self._compiler.where(query)
        self._order = ", ".join([*map(self._sort_key, self._sort), "p.name"])
        self._window = f"LIMIT {-1 if limit is None else min(limit, 2**62)} OFFSET {int(offset)}"
        self._hinted, self._warned = 0, set[object]()
        self._hint()

    @property
    def hints(self) -> list[str]:
        """Why the query may not mean what was meant, such as a label that no piece has."""
        return list(self._compiler.hints)

    def __iter__(self) -> Iterator[Piece]:
        return self.pieces()

    def __len__(self) -> int:
        matches = f"SELECT 1 FROM pieces p WHERE {self._where} {self._window}"
        return int(self._store.one(f"SELECT count(*) FROM ({matches})", self._compiler.parameters))

    def __repr__(self) -> str:
        return f"<musicdb.Selection {self.query[:200]!r}>"

    def _repr_html_(self) -> str:
        from musicdb.query.frames import html_table

        first = list(islice(packed_pieces(self), _GLANCE_PIECES))
        return html_table(first, self.telling_labels(_GLANCE_LABELS), len(self))

    @checked
    def to_pandas(self, rows: Literal["pieces", "fields"] = "pieces") -> DataFrame:
        """A row a piece, indexed by id, in which numbers are numbers; or a row for each field."""
        from musicdb.query.frames import field_frame, piece_frame

        if rows == "fields":
            return field_frame(self)
        return piece_frame(self._store, packed_pieces(self), or_predicted=self.or_predicted)

    def as_query(self) -> SelectionText:
        """A query for these pieces in this order. Where its own text cannot, it lists their ids."""
        text, ids = self.query, getattr(self.query, "ids", None)
        if self._is_cut or self.or_predicted:
            ids = tuple(self.ids())
            text = f"id in ({', '.join(map(quote, ids))})" if ids else "not has id"
        made = SelectionText.of(text, self._sort, ids)
        made.sorts_predicted = self._sorts_predicted
        return made

    @checked
    def pieces(self, labels: Sequence[str] | None = None) -> Iterator[Piece]:
        """Stream the pieces; with ``labels``, only with those fields, which is quicker."""
        return _load(self, (row for (row,) in self._select("p.id")), labels)

    def sketches(self, labels: Sequence[str]) -> Iterator[Piece]:
        """Like ``pieces``, for counting and grouping alone: see ``sketch_pieces``."""
        join = likeness_join(self._store, topics(labels) if self.or_predicted else labels)
        rows = self._select(f"p.id, p.name, {self._compiler.length}, alike.likeness", join)
        return sketch_pieces(rows, lambda some: _load(self, some, labels, all_predictions=False))

    def telling_labels(self, usual: Sequence[str], most: int = 5) -> list[str]:
        """Columns for a glance: those of ``usual`` in use, then the query's own, then others."""
        first = islice(packed_pieces(self), 200)
        sample = [f for piece in first for f in piece.annotations if f.start is None]
        present = list(dict.fromkeys(field.label for field in sample))
        asked = self._compiler.conditions.asked
        wanted = [label for label in usual if label in present]
        wanted += [label for label in asked if label in present or label.startswith(PREDICTED)]
        return list(dict.fromkeys(wanted + (present[:3] if len(wanted) < 2 else [])))[:most]

    def ids(self) -> Iterator[str]:
        return (name for (name,) in self._select("p.name"))

    def paths(self) -> Iterator[Path]:
        """The audio files of the pieces that have one."""
        for folder_id, path in self._select(_AUDIO):
            if path is not None:
                yield self._store.folders.file(folder_id, path)

    @checked
    def segments(self, during: str, min_length: float = 0.0) -> Segments:
        """The stretches that ``during`` selects, touching ones joined."""
        columns = f"p.name, {_AUDIO}, {self._compiler.time(during)}"
        unannotated_time(self, during, only_negated=True)

        def find() -> Iterator[Segment]:
            for name, folder_id, path, *values in self._select(columns):
                spans = [s for s in functions.select_time(*values) if total([s]) >= min_length]
                audio = self._store.folders.file(folder_id, path) if spans and path else None
                yield from (Segment(name, start, end, audio) for start, end in spans)

        return Segments(find)

    @checked
    def spans(self, during: str, *, clip: bool = True) -> Iterator[tuple[str, list[Span]]]:
        """Each piece's id with the time that ``during`` selects in it, which may be none."""
        arguments = self._compiler.time(during)
        unannotated_time(self, during, only_negated=True)
        return (
            (name, functions.select_time(*values, clip=clip))
            for name, *values in self._select(f"p.name, {arguments}")
        )

    @checked
    def curves(self, label: str) -> Iterator[Curve]:
        """The pieces' numbers over time, as arrays.

        Parameters
        ----------
        label
            A label such as ``Pitch``, or ``Arousal@Kim`` for one annotator's.

        Returns
        -------
        Iterator[Curve]
            One for each piece and annotator. A piece without timed numbers gives none.
        """
        self._compiler.conditions.query = label
        subject = self._compiler.conditions.subject(Name(label, None, 0))
        self._hint()
        return (
            curve
            for piece in packed_pieces(self, [subject.label.name], all_predictions=False)
            for curve in curves_of(piece.id, subject.label, fields_of(piece, subject))
        )

    def _select(self, columns: str, join: str = "") -> Iterator[Any]:
        return self._store.rows(
            f"""SELECT {columns} FROM pieces p {join} WHERE {self._where}
            ORDER BY {self._order} {self._window}""",
            self._compiler.parameters,
        )

    def _sort_key(self, text: str) -> str:
        text = text.strip()
        direction = "DESC" if text.startswith("-") or text.endswith("-") else "ASC"
        conditions = self._compiler.conditions
        conditions.query = text
        name = text.strip("+-")
        if name.lower() == "duration()":
            return f"{self._compiler.length} {direction} NULLS LAST"
        ranked = self._compiler.parse(name, timed=True) if name.endswith("]") else None
        subject = conditions.subject(
            ranked.name if isinstance(ranked, Has) else Name(name, None, 0)
        )
        if subject.kind == "id":
            return f"p.name {direction}"
        if subject.kind == "split":
            raise UsageError(f"cannot sort by {text!r}: sort by a label or by id")
        values = [self._first_value(own) for own in subject.sources(self._sorts_predicted)]
        value = f"coalesce({', '.join(values)})" if values[1:] else values[0]
        return f"{value} {direction} NULLS LAST"

    def _first_value(self, subject: Subject) -> str:
        conditions = self._compiler.conditions
        by = conditions.bind(sorting_by(subject))
        key = "f.confidence" if subject.confidence else f"sort_value({by}, v.value, v.parts)"
        is_field, label = subject.kind == "fields", conditions.bind(subject.label.key)
        source = "LEFT JOIN sources s ON s.id = f.source_id" if is_field else ""
        rows = f"""FROM {subject.kind} f CROSS JOIN label_values v {source}
            WHERE v.id = f.value_id AND f.piece_id = p.id AND {conditions.shown(subject)}
            AND +v.label_id = (SELECT id FROM labels WHERE key = {label})"""
        first = f"(SELECT {key} {rows} ORDER BY {FIELD_ORDER if is_field else 'f.id'} LIMIT 1)"
        if not is_field or subject.confidence or not (time := averaged_over(self._store, subject)):
            return first
        curve = "(SELECT mean FROM curves WHERE value_id = v.id)"
        mean = f"round(avg(coalesce({curve}, iif(typeof({key}) = 'text', NULL, {key}))), 9)"
        raters = "count(DISTINCT coalesce(f.opinion, f.annotator, ''))"
        applies = f"{raters} > 1" if time == "whole" else "1"
        return f"coalesce((SELECT iif({applies}, {mean}, NULL) {rows}), {first})"

    def _hint(self) -> None:
        for hint in self.hints[self._hinted :]:
            logger.warning("%s", hint)
        self._hinted = len(self.hints)


def _load(
    selection: Selection,
    rows: Iterable[int],
    labels: Sequence[str] | None,
    *,
    all_predictions: bool = True,
    packed: bool = False,
) -> Iterator[Piece]:
    load = load_filled if selection.or_predicted else load_pieces
    return load(selection._store, rows, labels, all_predictions=all_predictions, packed=packed)


def packed_pieces(
    selection: Selection, labels: Sequence[str] | None = None, *, all_predictions: bool = True
) -> Iterator[Piece]:
    """As ``pieces``, with each curve as one field.

    Without ``all_predictions``, it leaves out those of other labels, such as thousands of beats.
    """
    rows = (row for (row,) in selection._select("p.id"))
    return _load(selection, rows, labels, all_predictions=all_predictions, packed=True)


def predicted_counts(selection: Selection) -> Counter[str]:
    """For each label that its conditions have named, the pieces in which a model gave it."""
    asked = [name for name in selection._compiler.conditions.asked if PREDICTED not in name]
    has_any = selection.or_predicted or has_accepted(selection._store, asked)
    return Counter(
        label
        for piece in (packed_pieces(selection, asked, all_predictions=False) if has_any else ())
        for label in dict.fromkeys(f.label for f in piece.annotations if is_predicted(f))
    )


def unannotated_time(
    selection: Selection, during: str, *, only_negated: bool = False
) -> dict[str, list[Span]]:
    """By id, the time in which nobody has annotated a label of ``during``. It is warned of."""
    from musicdb.query.coverage import unannotated

    compiler, found = selection._compiler, dict[str, list[Span]]()
    pieces = f"SELECT p.id FROM pieces p WHERE {selection._where}"
    pieces += f" ORDER BY {selection._order} {selection._window}" * selection._is_cut
    named = (own for own, negated in compiler.timed_subjects(during) if negated or not only_negated)
    for subject in dict.fromkeys(named):
        if compiler.conditions.subjects.absence(subject, selection.or_predicted):
            continue
        own = unannotated(selection._store, compiler, subject, pieces)
        whole = sum(spans == [ALWAYS] for spans in own.values())
        for count, where in ((whole, "in"), (len(own) - whole, "in a part of")):
            if count and (subject, where) not in selection._warned:
                selection._warned.add((subject, where))
                warn(
                    f"{subject.label.name} is not annotated {where} {count:,} of the "
                    f"{len(selection):,} piece(s), and that time counts as time without it"
                )
        found |= {name: unite([*found.get(name, ()), *spans]) for name, spans in own.items()}
    selection._hint()
    return found


def is_of(selection: Selection, store: Store) -> bool:
    """Whether a selection is of this database, through this connection or another."""
    ours, theirs = store.path, selection._store.path
    return selection._store is store or bool(ours and theirs and ours.resolve() == theirs.resolve())


def json_texts(selection: Selection, labels: Sequence[str] | None = None) -> Iterator[str]:
    """Each piece's ``to_json()`` as text, which is many times quicker than through a ``Piece``."""
    if selection.or_predicted:
        return (json.dumps(p.to_json(), ensure_ascii=False) for p in selection.pieces(labels))
    return pieces_as_json(selection._store, (row for (row,) in selection._select("p.id")), labels)


def find_piece(store: Store, piece_id: str) -> Piece:
    """The piece with this id. Case counts only between ids that differ in nothing else."""
    found = list(Selection(store, f"id={quote(piece_id)}", limit=2))
    if len(found) == 1:
        return found[0]
    near = Selection(store, f"id~{quote(piece_id.rpartition('.')[0] or piece_id)}", limit=3).ids()
    names = " or ".join(map(repr, near))
    raise MusicdbError(f"there is no piece {piece_id!r}" + (names and f"; did you mean {names}?"))
