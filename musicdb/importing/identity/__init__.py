"""Find out what has become of the stored files and rows, and give new pieces their ids.

Content comes first, and stated ids next; ``docs/identity.md`` has the rules. Joins by name are no
part of this: a layout gives them, and ``joining`` makes them.
"""

from __future__ import annotations

from musicdb.importing.identity import (
    beside,
    changed,
    checksums,
    content,
    declared_files,
    ids,
    rows,
)
from musicdb.importing.identity.view import View

__all__ = ["View", "conclude", "join_by_files", "resolve_unclaimed", "trace"]


def trace(view: View) -> None:
    """Find each stored file and row again, wherever it is now."""
    content.trace_audio(view)
    content.adopt_copies(view)
    content.trace_texts(view)
    view.load_names()
    rows.trace_rows(view)
    changed.trace_changed(view)


def join_by_files(view: View) -> None:
    """Join what the files tie together: by a comment, by lying side by side, or by a path."""
    declared_files.join_declared_files(view)
    beside.join_beside(view)
    beside.join_named_audio(view)
    changed.join_replaced_audio(view)


def resolve_unclaimed(view: View) -> None:
    """Once all joins are made, decide on the files that have gone or that nothing has claimed."""
    changed.resolve_reused_names(view)
    checksums.follow_checksums(view)
    changed.succeed_within_pieces(view)
    rows.drop_rows(view)
    beside.refuse_spare_audio(view)
    beside.warn_of_strays(view)


def conclude(view: View) -> None:
    """Give the new pieces their ids, once it is known which files are refused."""
    view.leave_unnamed()
    ids.give_ids(view)
    view.tell()
