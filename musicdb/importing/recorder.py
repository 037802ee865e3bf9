"""Write what was read into the store, and count it."""

from __future__ import annotations

from collections.abc import Sequence

from musicdb.annotations.field import Field
from musicdb.errors import Problem
from musicdb.formats.document import display_path
from musicdb.importing.matching import Claim, Matcher
from musicdb.importing.report import ImportReport
from musicdb.store.database import Store
from musicdb.store.fields import add_fields, annotated_length, settle
from musicdb.store.merge import conflicts_of, merge_fields


class Recorder:
    """Gives sources their pieces and pieces their fields, within one import."""

    def __init__(self, store: Store, report: ImportReport) -> None:
        self.store, self.report = store, report
        self.matcher = Matcher(store, report)
        self._last_old = store.one("SELECT coalesce(max(id), 0) FROM pieces")
        self._updated: set[int] = set()
        self._empty: int | None = None

    def piece_for(self, claim: Claim) -> int:
        """The piece that the claim joins, or a new one."""
        # Annotation files come first and never share a piece, so in a new database none can join.
        piece = self.matcher.find(claim) if self._last_old or claim.kind != "annotation" else None
        if piece is None:
            return self.create(claim)
        self.report.joined += 1
        return piece

    def create(self, claim: Claim) -> int:
        self.report.added += 1
        self._empty = self.matcher.create(claim)
        return self._empty

    def link(self, piece: int, source: int, row: str | None = None) -> None:
        self.store.insert("links", piece_id=piece, source_id=source, row=row)
        self.touch(piece)

    def record(self, piece: int, source: int, fields: Sequence[Field]) -> None:
        """Make ``fields`` what the source says of the piece."""
        self.report.fields += len(fields)
        if piece == self._empty:  # nothing to replace or to overrule
            self._empty = None
            add_fields(self.store, piece, source, fields)
            stated = (field.value for field in fields if field.label == "Length")
            length = annotated_length(stated, (field.end for field in fields))
            self.store.update("pieces", piece, length=length)
            return
        merge = merge_fields(self.store, piece, source, fields)
        if merge.changed:
            self.touch(piece)
        settle(self.store, piece)
        for conflict in conflicts_of(self.store, piece) if merge.conflicts else ():
            if conflict.label in merge.conflicts:
                line = next((field.line for field in conflict.in_file), None)
                self.report.problems.append(
                    Problem(display_path(conflict.file), str(conflict), line)
                )

    def record_audio(self, piece: int, source: int, fields: Sequence[Field]) -> None:
        self._empty = None
        self.store.update("pieces", piece, audio_id=source)
        self.record(piece, source, fields)

    def unlink(self, piece: int, source: int) -> None:
        """The source no longer speaks of the piece. A piece that nothing else holds is deleted."""
        self.record(piece, source, [])
        self.touch(piece)
        self.store.execute(
            "DELETE FROM links WHERE piece_id = ? AND source_id = ?", [piece, source]
        )
        holders = ("links", "fields", "conflicts", "predictions", "split_members")
        unused = " AND ".join(
            f"NOT EXISTS (SELECT 1 FROM {t} WHERE piece_id = ?1)" for t in holders
        )
        self.store.execute(f"DELETE FROM pieces WHERE id = ?1 AND {unused}", [piece])

    def touch(self, piece: int) -> None:
        if piece <= self._last_old:
            self._updated.add(piece)
            self.report.updated = len(self._updated)
