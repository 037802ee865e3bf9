"""Decide which piece each file, row and recording belongs to.

Content comes first, stated ids next, and names last; ``docs/identity.md`` has the rules. Each
step sees all that the steps before it have decided, for the whole import.
"""

from __future__ import annotations

from musicdb.importing.identity import (
    beside,
    changed,
    checksums,
    content,
    ids,
    names,
    patterns,
    rows,
    ties,
)
from musicdb.importing.identity.view import View

__all__ = ["View", "conclude", "decide"]


def decide(view: View) -> None:
    """Put every member of the view's plan into its draft."""
    # What has become of the stored files and rows?
    content.trace_audio(view)
    content.adopt_copies(view)
    content.trace_texts(view)
    view.load_names()
    rows.trace_rows(view)
    changed.trace_changed(view)
    # What does each new or renamed one belong with?
    ties.follow_ties(view)
    beside.join_beside(view)
    beside.join_named_audio(view)
    changed.join_replaced_audio(view)
    names.join_by_name(view)
    patterns.join_by_pattern(view)
    changed.settle_reused_names(view)
    checksums.follow_checksums(view)
    # What is left?
    changed.succeed_within_pieces(view)
    rows.drop_rows(view)
    beside.refuse_spare_audio(view)
    beside.refuse_lone_guesses(view)
    beside.tell_of_strays(view)


def conclude(view: View) -> None:
    """Give the new pieces their ids, once it is known which files are refused."""
    view.leave_unnamed()
    ids.give_ids(view)
    view.tell()
