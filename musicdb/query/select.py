"""Run queries: which pieces match, and which time within them."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from musicdb.annotations.annotators import is_predicted
from musicdb.annotations.fold import label_key
from musicdb.annotations.spans import Span, total, unite
from musicdb.annotations.syntax import quote
from musicdb.errors import MusicdbError, UsageError
from musicdb.interface.arguments import checked
from musicdb.labels.times import ALWAYS
from musicdb.query.compile import Compiler, SelectionText
from musicdb.query.curves import Curve, curves_of
from musicdb.query.fallback import load_with_fallback, topics
from musicdb.query.hints import logger, warn
from musicdb.query.segments import Segment, Segments, stretches
from musicdb.query.sorting import sort_key
from musicdb.query.subjects import Subject
from musicdb.query.syntax.nodes import Amount, Name
from musicdb.query.value_names import fields_of
from musicdb.store.audio_paths import IDENTITY, audio_path
from musicdb.store.database import Store
from musicdb.store.fields import has_accepted
from musicdb.store.json_texts import pieces_as_json
from musicdb.store.pieces import PREDICTED, Piece, load_pieces
from musicdb.store.sketches import likeness_join, sketch_pieces

if TYPE_CHECKING:
    from pandas import DataFrame

    from musicdb.query.matches.algebra import Match
    from musicdb.query.matches.amounts import Ngram
    from musicdb.query.occurrences import Occurrence


_AUDIO = ", ".join(
    f"(SELECT {c} FROM sources s WHERE s.id = p.audio_id)" for c in ("folder_id", "path", IDENTITY)
)
_GLANCE_LABELS, _GLANCE_PIECES = ("Artist", "Title", "Genre"), 20


class Selection:
    """The pieces that a query matches. It is checked at once, and run anew on each use.

    Iterating streams whole pieces, in the order of ``sort`` and then of their ids. A label or an
    amount in ``sort`` that starts or ends with ``-`` sorts downwards; pieces without it come last.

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
        if (limit or 0) < 0 or offset < 0:
            raise UsageError("a limit or an offset cannot be negative")
        self.query, self.or_predicted = query, or_predicted
        self._sorts_predicted = or_predicted or getattr(query, "sorts_predicted", False)
        self._sort = (*sort, *(query.sort if isinstance(query, SelectionText) else ()))
        self._is_cut = limit is not None or offset > 0
        self._store = store
        self._compiler = Compiler(store, or_predicted=or_predicted)
        self._where = self._compiler.where(query)
        keys = (
            sort_key(store, self._compiler, key, self._where, self._sorts_predicted)
            for key in self._sort
        )
        self._order = ", ".join([*keys, "p.name"])
        self._window = f"LIMIT {-1 if limit is None else min(limit, 2**62)} OFFSET {int(offset)}"
        self._hinted, self._warned = 0, set[object]()
        self._hint()

    @property
    def hints(self) -> list[str]:
        """Why the query may not mean what was meant, such as a label that no piece has."""
        return [*self._compiler.hints, *self._compiler.warnings]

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
        """Make a data frame of the pieces, in which numbers are numbers.

        Parameters
        ----------
        rows
            ``pieces`` gives a row for each piece, indexed by id; ``fields`` one for each
            annotation.

        Returns
        -------
        DataFrame
            A piece's columns are ``audio``, ``length``, each label, and each split.

        Raises
        ------
        MusicdbError
            If pandas is not installed.

        Examples
        --------
        >>> collection.query("Genre=jazz").to_pandas().loc["jazz/01", "Title"]
        'First light'
        """
        from musicdb.query.frames import field_frame, piece_frame

        if rows == "fields":
            stored = None if self.or_predicted else list(self._select("p.id, p.name"))
            return field_frame(self._store, self, stored)
        return piece_frame(self._store, packed_pieces(self), or_predicted=self.or_predicted)

    def as_query(self) -> SelectionText:
        """Get a query for these pieces in this order, for a caller that needs a ``str``.

        Returns
        -------
        SelectionText
            The selection's own query, or where that cannot say it, a list of the ids.

        Examples
        --------
        >>> collection.query("Genre=jazz", limit=2).as_query()
        'id in ("jazz/01", "jazz/02")'
        """
        text, ids = self.query, getattr(self.query, "ids", None)
        if self._is_cut or self.or_predicted:
            ids = tuple(self.ids())
            text = f"id in ({', '.join(map(quote, ids))})" if ids else "not has id"
        made = SelectionText.of(text, self._sort, ids)
        made.sorts_predicted = self._sorts_predicted
        return made

    @checked
    def pieces(self, labels: Sequence[str] | None = None) -> Iterator[Piece]:
        """Stream the pieces.

        Parameters
        ----------
        labels
            Load only the fields with these labels, which is quicker.

        Returns
        -------
        Iterator[Piece]
            In the selection's order.

        Examples
        --------
        >>> next(collection.query("Genre=jazz").pieces(["Artist"])).value("Artist")
        'Dock Street Trio'
        """
        return _load(self, (row for (row,) in self._select("p.id")), labels)

    def sketches(self, labels: Sequence[str]) -> Iterator[Piece]:
        """Stream the pieces for counting and grouping alone, which is quicker than ``pieces``.

        Parameters
        ----------
        labels
            The labels that will be looked at.

        Returns
        -------
        Iterator[Piece]
            Pieces that are alike in these labels may share their fields.

        Examples
        --------
        >>> sum(1 for piece in collection.query().sketches(["Genre"]))
        36
        """
        join = likeness_join(self._store, topics(labels) if self.or_predicted else labels)
        rows = self._select(f"p.id, p.name, {self._compiler.length}, alike.likeness", join)
        return sketch_pieces(rows, lambda some: _load(self, some, labels, all_predictions=False))

    def telling_labels(self, usual: Sequence[str], most: int = 5) -> list[str]:
        """Choose the labels for a short table of the pieces.

        Parameters
        ----------
        usual
            The labels to take first, if they are in use. Those of the query come next.
        most
            The most labels to give.

        Returns
        -------
        list[str]
            The labels' names.

        Examples
        --------
        >>> collection.query("Tempo>100").telling_labels(["Artist", "Album"])
        ['Artist', 'Tempo']
        """
        first = islice(packed_pieces(self), 200)
        sample = [f for piece in first for f in piece.annotations if f.start is None]
        present = list(dict.fromkeys(field.label for field in sample))
        asked = self._compiler.conditions.asked
        wanted = [label for label in usual if label in present]
        wanted += [label for label in asked if label in present or label.startswith(PREDICTED)]
        return list(dict.fromkeys(wanted + (present[:3] if len(wanted) < 2 else [])))[:most]

    def ids(self) -> Iterator[str]:
        """Stream the ids of the pieces.

        Returns
        -------
        Iterator[str]
            In the selection's order.

        Examples
        --------
        >>> list(collection.query("Artist=Kiln").ids())
        ['rock/07', 'rock/08', 'rock/09']
        """
        return (name for (name,) in self._select("p.name"))

    def paths(self) -> Iterator[Path]:
        """Stream the audio files of the pieces that have one.

        Returns
        -------
        Iterator[Path]
            In the selection's order.

        Examples
        --------
        >>> next(collection.query("Artist=Kiln").paths()).name
        '07.flac'
        """
        for folder_id, path, identity in self._select(_AUDIO):
            if path is not None:
                yield audio_path(self._store, folder_id, path, identity)

    @checked
    def segments(
        self,
        during: str,
        min_length: float = 0.0,
        *,
        each: bool = False,
        matched: bool = False,
        fields: str | Sequence[str] = (),
    ) -> Segments:
        """Find the stretches of time in which a condition holds.

        Parameters
        ----------
        during
            The condition, such as ``DrumsOn`` or ``first(Segment=chorus)``.
        min_length
            Leave out segments that are shorter than so many seconds.
        each
            Give a segment for each match, points too. Otherwise touching ones are joined.
        matched
            Say which values matched, and who annotated them.
        fields
            Labels or amounts to give with each segment. A timed label gives what holds during it.

        Returns
        -------
        Segments
            An iterator, in the order of the pieces and then of time.

        Raises
        ------
        QueryError
            If the condition cannot be read.

        Examples
        --------
        >>> next(collection.query("Genre=jazz").segments("DrumsOn"))
        Segment(id='jazz/01', start=3.0, end=12.0)
        """
        from musicdb.query.columns import Columns

        compiler, node = self._compiler, self._compiler.parse(during, timed=True)
        evaluator = compiler.measures.evaluator
        find = evaluator.matches(node) if each else evaluator.time(node, as_time=not matched)
        names = (
            [fields] if isinstance(fields, str) else [*{label_key(n): n for n in fields}.values()]
        )
        columns = Columns(self._store, names, self.amounts, or_predicted=self.or_predicted)
        unannotated_time(self, during, only_negated=True)

        def listed() -> Iterator[Segment]:
            for batch, found in compiler.run(find, self._select(f"{self._timed}, {_AUDIO}")):
                rows = [own[0] for own in batch.pieces if names and found.get(own[0])]
                loaded = _load(self, rows, columns.labels, all_predictions=False, packed=True)
                for row, _, name, folder_id, path, identity in batch.pieces:
                    if not (matches := found.get(row)):
                        continue
                    audio = audio_path(self._store, folder_id, path, identity) if path else None
                    cells = columns.over_time(next(loaded)) if names else None
                    text = batch.reader.text if matched else None
                    for own in stretches(matches, batch.lengths[row], each=each, text=text):
                        if not min_length or total([own[:2]]) >= min_length:
                            yield Segment(
                                name, own[0], own[1], audio, *own[2:], cells and cells(own[:2])
                            )
            columns.tell()

        match_columns = ["matched", "annotator"] if matched else []
        return Segments(listed, match_columns, columns.names if names else [])

    @checked
    def spans(
        self, during: str, *, clip: bool = True, each: bool = False
    ) -> Iterator[tuple[str, list[Span]]]:
        """Stream each piece's id with the time that a condition selects in it.

        Parameters
        ----------
        during
            The condition.
        clip
            Cut intervals off at the piece's end.
        each
            Give a span for each match that lasts, so that spans may touch or overlap.

        Returns
        -------
        Iterator[tuple[str, list[Span]]]
            A span is a start and an end in seconds. A piece may have none.

        Raises
        ------
        QueryError
            If the condition cannot be read.

        Examples
        --------
        >>> dict(collection.query("id=jazz/01").spans("DrumsOn"))
        {'jazz/01': [(3.0, 12.0)]}
        """
        from musicdb.query.matches.algebra import span_of, time_of, within_piece

        find = self._compiler.time(during, as_time=not each)
        unannotated_time(self, during, only_negated=True)

        def spans(matches: list[Match], length: float) -> list[Span]:
            own = within_piece(matches, length, clip=clip)
            return [*{span_of(m): None for m in own if m[0] < m[1]}] if each else time_of(own)

        return (
            (name, spans(found.get(row, []), batch.lengths[row]))
            for batch, found in self._compiler.run(find, self._select(self._timed))
            for row, _, name in batch.pieces
        )

    @checked
    def amounts(self, amount: str, *, within: str | None = None) -> dict[str, float | None]:
        """Work out a number for each piece.

        Parameters
        ----------
        amount
            An amount such as ``count(Segment=chorus)``, or a label that has numbers.
        within
            A condition that selects the only time that counts.

        Returns
        -------
        dict[str, float | None]
            By id, in the selection's order. It is None for a piece that has no such amount.

        Raises
        ------
        QueryError
            If the amount or the condition cannot be read.

        Examples
        --------
        >>> collection.query("id=jazz/01").amounts("start(DrumsOn)")
        {'jazz/01': 3.0}
        """
        measure = self._compiler.amounts(amount, within)
        if isinstance(self._compiler.parse_column(amount), Amount):
            unannotated_time(self, amount)
        self._hint()
        return measure(self._select(self._timed))

    @checked
    def curves(self, label: str) -> Iterator[Curve]:
        """Stream the pieces' numbers over time, as arrays.

        Parameters
        ----------
        label
            A label such as ``Pitch``, or ``Arousal@Kim`` for one annotator's.

        Returns
        -------
        Iterator[Curve]
            One for each piece and annotator. A piece without timed numbers gives none.

        Examples
        --------
        >>> report = collection.add("id=jazz/01", ["Pitch= 220 @ 0 - 1", "Pitch= 330 @ 1 - 2"])
        >>> next(collection.query().curves("Pitch")).values.tolist()
        [220.0, 330.0]
        """
        self._compiler.conditions.query = label
        subject = self._compiler.conditions.subject(Name(label, None, 0))
        self._hint()
        return (
            curve
            for piece in packed_pieces(self, [subject.label.name], all_predictions=False)
            for curve in curves_of(piece.id, subject.label, fields_of(piece, subject))
        )

    @property
    def _timed(self) -> str:
        """The columns by which pieces are given to the evaluator."""
        return f"p.id, {self._compiler.length}, p.name"

    def _select(self, columns: str, join: str = "") -> Iterator[Any]:
        return self._store.rows(
            f"""SELECT {columns} FROM pieces p {join} WHERE {self._where}
            ORDER BY {self._order} {self._window}""",
            self._compiler.parameters,
        )

    def _hint(self) -> None:
        for hint in list(self._compiler.hints)[self._hinted :]:
            logger.warning(hint)
        self._hinted = len(self._compiler.hints)


def _load(
    selection: Selection,
    rows: Iterable[int],
    labels: Sequence[str] | None,
    *,
    all_predictions: bool = True,
    packed: bool = False,
) -> Iterator[Piece]:
    load = load_with_fallback if selection.or_predicted else load_pieces
    return load(selection._store, rows, labels, all_predictions=all_predictions, packed=packed)


def packed_pieces(
    selection: Selection, labels: Sequence[str] | None = None, *, all_predictions: bool = True
) -> Iterator[Piece]:
    """As ``pieces``, with each curve as one field.

    Without ``all_predictions``, it leaves out those of other labels, such as thousands of beats.
    """
    rows = (row for (row,) in selection._select("p.id"))
    return _load(selection, rows, labels, all_predictions=all_predictions, packed=True)


def ngrams_of(
    selection: Selection, subject: Subject, size: int, level: int | None, within: str | None
) -> Iterator[dict[str, Ngram]]:
    """For each piece, its runs of so many steps, by their names."""
    compiler = selection._compiler
    time = None if within is None else compiler.time(within)
    find = compiler.measures.ngrams(subject, size, level, time)
    for batch, found in compiler.run(find, selection._select(selection._timed)):
        yield from (found.get(row, {}) for row in batch.rows)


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
    if selection._is_cut:
        pieces += f" ORDER BY {selection._order} {selection._window}"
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
    """Each piece's ``to_json()`` as text, which is many times quicker than through a ``Piece``.

    Any amounts among the ``labels`` come under the key ``amounts``.
    """
    parse = selection._compiler.parse_column
    names = [
        name for name in labels or () if name.endswith(")") and isinstance(parse(name), Amount)
    ]
    if labels and names:
        amounts = {name: selection.amounts(name) for name in names}
        texts = json_texts(selection, [name for name in labels if name not in names])
        return (
            f'{text.removesuffix("}")}, "amounts": '
            + json.dumps({name: own[piece] for name, own in amounts.items()}, ensure_ascii=False)
            + "}"
            for piece, text in zip(selection.ids(), texts, strict=True)
        )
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


def occurrences(pieces: Selection, ids: Sequence[str]) -> dict[str, list[Occurrence]]:
    """Where the selection's query holds in some of its pieces."""
    from musicdb.query.occurrences import find_occurrences

    return find_occurrences(pieces._store, pieces.query, ids)
