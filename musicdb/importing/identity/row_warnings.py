"""Tell where the rows of a changed table may no longer fit the edits of their pieces."""

from __future__ import annotations

from musicdb.importing.identity.pairing import Row
from musicdb.importing.identity.view import View
from musicdb.importing.plan import Member, ScannedFile
from musicdb.importing.report import command


def of_exchange(
    view: View, table: ScannedFile, olds: list[Row], pairs: dict[Row, Row], refused: set[Row]
) -> None:
    """Tell of pieces that kept their music, and so now have the row that was another piece's."""
    ids = {row.name for row in olds if not row.is_named_by_order}
    moved = [
        (old.member.draft, new.name)
        for old in olds
        if (new := pairs.get(old))
        and (old in refused or (new.name != old.name and new.name in ids))
    ]
    if moved:
        draft, row = moved[0]
        view.note(
            table,
            lambda: (
                f"{len(moved):,} piece(s) keep their id, audio and edits, but now have another "
                f"row: {draft.name!r} has the row {row!r}; check that their edits still fit"
            ),
        )


def of_guesses(view: View, table: ScannedFile, rows: list[Row]) -> None:
    if edited := [row.member.draft for row in rows if view.known.is_edited(row.member.draft)]:
        view.note(
            table,
            lambda: (
                f"only their order tells some rows of one artist and title apart; if it has "
                f"changed, check the edits of {len(edited):,} piece(s), such as {edited[0].name!r}"
            ),
        )


def of_change(view: View, new: Member) -> None:
    view.note(
        new.file,
        lambda: (
            f"the row {new.row!r} has another title or artist, and stays with "
            f"{new.draft.name!r}; if it is other music: "
            + command("part", new.draft.name, file=new.file.shown)
        ),
    )


def of_loss(view: View, table: ScannedFile, old: Member, other: Member | None) -> None:
    view.note(
        table,
        lambda: (
            f"the row of {old.draft.name!r} is gone, and the piece is kept for its edits; if "
            f"it is now {f'the piece {other.draft.name!r}' if other else 'another piece'}: "
            + command("join", old.draft.name, other.draft.name if other else "OTHER")
        ),
    )
