"""Tell at once what ``check`` would find in an edit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.vocabulary import describe
from musicdb.checking.findings import Finding, about
from musicdb.checking.spellings import compared_terms, meant_label, meant_term
from musicdb.checking.times import RELATED, check_times
from musicdb.checking.values import ValueCheck
from musicdb.query.statistics.labels import label_names
from musicdb.store.database import Store
from musicdb.store.fields import SHOWN, field_rows, stated_length
from musicdb.store.label_usage import similar_terms
from musicdb.store.pieces import Piece

_MOST_COMPARED, _MOST_SPELLED = 5000, 50


class Review:
    """Finds the faults that an edit brings, before it is stored."""

    def __init__(self, store: Store) -> None:
        self._store, self._values = store, ValueCheck(store.definitions)
        self._spelled: dict[tuple[str, str | None], str | None] = {}

    def __call__(self, piece: Piece, wanted: Sequence[Field], added: list[Field]) -> list[str]:
        new = replace(piece, annotations=tuple(added))
        found = [*self._values(new), *self._spellings(new), *self._times(piece, wanted, added)]
        return [finding.text for finding in found]

    def _times(self, piece: Piece, wanted: Sequence[Field], added: list[Field]) -> list[Finding]:
        if not any(field.span or field.key in RELATED for field in added):
            return []
        loaded = {field.key for field in (*piece.annotations, *wanted)}
        others = [
            row.field for row in field_rows(self._store, piece.row, RELATED - loaded, upto=SHOWN)
        ]
        length = stated_length(self._store, piece.row)

        def faults(fields: Sequence[Field]) -> list[Finding]:
            whole = replace(piece, annotations=(*fields, *others), length=length)
            return list(check_times(whole, length if piece.audio else None))

        before = {f.message for f in faults([f for f in piece.annotations if f.key in RELATED])}
        after = [f for f in wanted if f.key in RELATED] + [f for f in added if f.key not in RELATED]
        return [finding for finding in faults(after) if finding.message not in before]

    def _spellings(self, piece: Piece) -> Iterator[Finding]:
        for field in piece.annotations:
            label = self._store.definitions.label(field.label)
            for term in (None, *compared_terms(label, field)):
                key = field.label, term
                if key not in self._spelled and len(self._spelled) < _MOST_SPELLED:
                    self._spelled[key] = self._meant(field.label, term)
                if meant := self._spelled.get(key):
                    what = f"{field.label} {term!r}" if term else f"the label {field.label!r}"
                    yield about(
                        piece,
                        field,
                        "spelling",
                        f"{what} is new",
                        severity="warning",
                        suggestion=meant,
                    )

    def _meant(self, label: str, term: str | None) -> str | None:
        """What a label, or a term of it, that no piece has yet is nearly."""
        store = self._store
        if term is None:
            known = [*(known.name for known in store.definitions.labels()), *label_names(store)]
            is_new = describe(label).key not in (describe(name).key for name in known)
            return meant_label(label, known) if is_new else None
        key = fold(term)
        similar = similar_terms(store, describe(label).key, key, _MOST_COMPARED)
        near = {other: value if fold(value) == other else other for other, value in similar}
        return None if key in near else meant_term(term, near.values())
