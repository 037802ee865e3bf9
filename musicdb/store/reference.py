"""Decide which of a piece's stored fields are its reference annotations.

This is done whenever they change, and the outcome is kept in ``hidden``, ``opinion``, ``copy_of``
and ``cut_from``. So a query in SQL and a loaded piece see the same fields.
"""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from musicdb.annotations.annotators import is_model, nameless
from musicdb.annotations.field import ANNOTATED, Field
from musicdb.annotations.fold import fold
from musicdb.annotations.vocabulary import twins
from musicdb.labels import tracks
from musicdb.labels.accepted import remains
from musicdb.store.database import Store
from musicdb.store.fields import (
    ACCEPTED,
    OVERRULED,
    REMOVED,
    SHOWN,
    FieldRow,
    field_of,
    field_rows,
    is_annotated,
    set_length,
    stated_length,
)
from musicdb.store.sources import select_sources

_OWN = ("ann", None)
"""The formats of an annotation file and of an edit. Writing turns one into the other."""


def update_reference(store: Store, piece: int, keys: Collection[str] | None = None) -> None:
    """Also finds the piece's length. ``keys`` are those of the only labels that have changed."""
    if keys is not None:
        keys = {"length", *(twin for key in keys for twin in twins(key))}
    _ReferenceUpdate(store, piece, keys).run()


def stale_references(store: Store, after: int) -> list[int]:
    """The pieces that need ``settle`` though one file has given them all their fields.

    Only fields with ids ``after`` that one count.
    """
    raters = "SELECT id FROM sources WHERE json_extract(options, '$.raters') NOT NULL"
    return store.column(
        f"""SELECT piece_id FROM fields f INDEXED BY idx_fields_accepted
            WHERE {ACCEPTED} AND id > :after
        UNION SELECT f.piece_id FROM labels l CROSS JOIN label_values v CROSS JOIN fields f
            WHERE v.label_id = l.id AND v.value = :annotated AND f.value_id = v.id AND f.id > :after
        UNION SELECT k.piece_id FROM links k WHERE k.source_id IN ({raters})
            AND EXISTS (SELECT 1 FROM fields WHERE piece_id = k.piece_id AND +id > :after)""",
        {"after": after, "annotated": ANNOTATED},
    )


@dataclass(slots=True)
class _Track:
    """One annotator's timed fields of one label in one file. Edits count as the annotation file.

    It ``is_edited`` if an edit has taken fields from it.
    """

    source: int | None
    author: str
    rows: list[FieldRow] = field(default_factory=list)
    fields: list[Field] = field(default_factory=list)
    is_edited: bool = False


class _ReferenceUpdate:
    def __init__(self, store: Store, piece: int, keys: Collection[str] | None) -> None:
        self._store, self._piece, self._keys = store, piece, keys
        self._stored = field_rows(store, piece, keys)
        self._rows = [row for row in self._stored if row.hidden != REMOVED]
        self._hidden: set[int] = set()
        self._opinions: dict[int, str] = {}
        self._originals: dict[int, int] = {}

    def run(self) -> None:
        store, piece = self._store, self._piece
        self._overrule_tags()
        self._name_raters()
        for candidates in self._tracks():
            self._name_tracks(self._without_copies(candidates))
        self._hide_repeats()
        length = stated_length(store, piece, self._shown())
        self._save_cuts(self._overrule_predictions(length))
        self._hidden |= {row.id for row in self._rows if row.value == ANNOTATED}
        self._save()
        if length is None:
            last = f'SELECT max("end") FROM fields f WHERE piece_id = ? AND {is_annotated("f")}'
            length = store.one(last, [piece])
        set_length(store, piece, length)

    def _shown(self) -> list[FieldRow]:
        return [row for row in self._rows if row.id not in self._hidden]

    def _overrule_tags(self) -> None:
        """Tags give way to any other file that has their label.

        The audio's ``Length`` gives way to any annotation file, and wins over any other file's.
        """
        untagged = {r.label_key for r in self._rows if r.format != "audio" and r.value != ANNOTATED}
        if self._store.one(
            f"""SELECT 1 FROM fields f CROSS JOIN sources s ON s.id = f.source_id
            WHERE f.piece_id = ? AND f.hidden < {REMOVED} AND s.format = 'ann' LIMIT 1""",
            [self._piece],
        ):
            untagged.add("length")
        lengths = [row for row in self._rows if row.label_key == "length"]
        formats = {row.format for row in lengths}
        if "audio" in formats and formats - {"audio", *_OWN}:
            self._hidden |= {row.id for row in lengths if row.format not in ("audio", *_OWN)}
            if formats.isdisjoint(_OWN):
                untagged.discard("length")
        self._hidden |= {
            r.id for r in self._rows if r.format == "audio" and r.label_key in untagged
        }

    def _name_raters(self) -> None:
        """A table's reader notes the labels of which each row is the opinion of another rater."""
        for source in {row.source_id for row in self._rows if row.format == "table"}:
            sql = "SELECT json_extract(options, '$.raters') FROM sources WHERE id = ?"
            if rated := json.loads(self._store.one(sql, [source]) or "[]"):
                table = self._file(source).stem
                for row in self._rows:
                    if row.source_id == source and row.label_key in rated:
                        self._opinions[row.id] = nameless(table, row.line or 0)

    def _tracks(self) -> Iterable[list[_Track]]:
        """The tracks of each label that has them in several files."""
        timed = [row for row in self._stored if row.is_timed and row.value != ANNOTATED]
        files = Counter(key for key, _ in {(row.label_key, _source_of(row)) for row in timed})
        found: dict[str, dict[tuple[int | None, str], _Track]] = defaultdict(dict)
        for row in timed:
            is_other = is_model(row.annotator) or row.id in self._opinions
            if files[row.label_key] > 1 and not is_other:
                own, key = found[row.label_key], (_source_of(row), fold(row.annotator or ""))
                track = own.get(key) or own.setdefault(key, _Track(*key))
                if row.hidden == REMOVED:
                    track.is_edited = True
                else:
                    track.rows.append(row)
                    track.fields.append(field_of(self._store, row))
        return ([track for track in own.values() if track.rows] for own in found.values())

    def _without_copies(self, candidates: list[_Track]) -> list[_Track]:
        """The copy that says most is shown, unless the annotation file has the track and more."""
        kept: list[_Track] = []
        candidates.sort(key=lambda track: str(self._file(track.source)) if track.source else "")
        candidates.sort(key=lambda t: (bool(t.author), not t.source, tracks.detail(t.fields)))
        for copy in reversed(candidates):
            label = self._store.definitions.label(copy.fields[0].label)
            for track in kept:
                if track.source == copy.source or copy.author not in ("", track.author):
                    continue
                found = tracks.originals(
                    label, track.fields, copy.fields, may_lack=not track.source
                )
                if found is not None:
                    for row, at in zip(copy.rows, found, strict=True):
                        self._hidden.add(row.id)
                        self._originals[row.id] = track.rows[at].id
                    break
            else:
                kept.append(copy)
        return kept

    def _name_tracks(self, candidates: list[_Track]) -> None:
        """Unsigned tracks of different files are different opinions.

        Those of an annotation file, or of one signer, are so only if they go over the same time.
        """

        def is_own_opinion(track: _Track, others: list[_Track]) -> bool:
            if track.source and not track.author:
                return True
            if not track.source and any(other.is_edited for other in others):
                return False
            return any(tracks.goes_over(track.fields, other.fields) for other in others)

        for author in {track.author for track in candidates}:
            alike = [track for track in candidates if track.author == author]
            apart = [t for t in alike if is_own_opinion(t, [o for o in alike if o is not t])]
            files = [self._file(max(row.source_id or 0 for row in t.rows)) for t in apart]
            for track, name in zip(apart, tracks.names_of(files), strict=True) if apart[1:] else ():
                first = track.rows[0]
                self._opinions |= {
                    row.id: f"{first.annotator} ({name})" if author else name
                    for row in self._rows
                    if (row.label_id, _source_of(row)) == (first.label_id, track.source)
                    and fold(row.annotator or "") == author
                }

    def _hide_repeats(self) -> None:
        """A field that another file has given already is shown once."""
        firsts: dict[object, FieldRow] = {}
        for row in self._shown():
            first = firsts.setdefault((row.content, self._opinions.get(row.id)), row)
            if first.source_id != row.source_id:
                self._hidden.add(row.id)
                if row.is_timed:
                    self._originals[row.id] = first.id

    def _overrule_predictions(self, length: float | None) -> list[tuple[object, ...]]:
        """Hides what a person has replaced, and returns the parts of it that are left."""
        keys = {key for r in self._rows if is_model(r.annotator) for key in twins(r.label_key)}
        rows = [row for row in self._shown() if row.label_key in keys]
        fields, cuts = [row.field for row in rows], list[tuple[object, ...]]()
        left = remains(self._store.definitions.label, fields, length)
        for row, whole, parts in zip(rows, fields, left, strict=True):
            if parts != [whole]:
                self._hidden.add(row.id)
                cuts += [(row.id, part.start, part.end) for part in parts]
        return cuts

    def _save_cuts(self, cuts: list[tuple[object, ...]]) -> None:
        stored = {
            tuple(cut): row
            for row, key, *cut in self._store.execute(
                """SELECT f.id, l.key, f.cut_from, f.start, f."end" FROM fields f
                CROSS JOIN label_values v ON v.id = f.value_id CROSS JOIN labels l
                WHERE l.id = v.label_id AND f.piece_id = ? AND f.cut_from NOT NULL""",
                [self._piece],
            )
            if self._keys is None or key in self._keys
        }
        if not (stored or cuts):
            return
        gone = [(stored[cut],) for cut in stored.keys() - cuts]
        self._store.execute_many("DELETE FROM fields WHERE id = ?", gone)
        same = "piece_id, value_id, comment, annotator, confidence, source_id, line"
        self._store.execute_many(
            f"""INSERT INTO fields ({same}, cut_from, start, "end")
            SELECT {same}, ?1, ?2, ?3 FROM fields WHERE id = ?1""",
            [cut for cut in cuts if cut not in stored],
        )

    def _save(self) -> None:
        changed = []
        for row in self._rows:
            hidden = OVERRULED if row.id in self._hidden else SHOWN
            outcome = hidden, self._opinions.get(row.id), self._originals.get(row.id)
            if outcome != (row.hidden, row.opinion, row.copy_of):
                changed.append((*outcome, row.id))
        if changed:
            sql = "UPDATE fields SET hidden = ?, opinion = ?, copy_of = ? WHERE id = ?"
            self._store.execute_many(sql, changed)

    def _file(self, source: int | None) -> Path:
        found = select_sources(self._store, "WHERE s.id = ?", source)
        return found[0].path if found else Path("edit")


def _source_of(row: FieldRow) -> int | None:
    return None if row.format in _OWN else row.source_id
