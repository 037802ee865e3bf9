"""Propose the joins that neither the files nor a layout state."""

from __future__ import annotations

from musicdb.importing.guessing.patterns import propose_by_pattern
from musicdb.importing.guessing.proposal import Proposal
from musicdb.importing.guessing.same_names import propose_by_name
from musicdb.importing.identity import View


def propose_joins(view: View) -> Proposal:
    """Equal names first. What has rivals goes into the view's ``doubts``, and joins none."""
    proposal = Proposal()
    propose_by_name(view, proposal)
    propose_by_pattern(view, proposal)
    return proposal
