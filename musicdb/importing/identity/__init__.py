"""Decide which piece each file, row and recording belongs to.

Content comes first, stated ids next, and names last; ``docs/identity.md`` has the rules. Each
step sees all that the steps before it have decided, for the whole import.
"""

from __future__ import annotations

from musicdb.importing.identity import beside, changed, content, ids, names, rows, ties
from musicdb.importing.identity.view import View

__all__ = ["View", "decide"]


def decide(view: View) -> None:
    """Complete the view's plan: every member is in its draft, and every draft has an id."""
    # What has become of the stored files and rows?
    content.trace_audio(view)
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
    changed.settle_reused_names(view)
    # What is left?
    changed.succeed_within_pieces(view)
    rows.drop_rows(view)
    beside.refuse_spare_audio(view)
    beside.tell_of_strays(view)
    view.leave_unnamed()
    ids.give_ids(view)
    view.tell()
