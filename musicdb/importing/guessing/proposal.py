"""The joins that guessing proposes, kept apart from the plan until they are carried out."""

from __future__ import annotations

from musicdb.importing.plan import Draft, Member


class Proposal:
    """``joins`` gives each member the one that it goes with, and ``reasons`` says why."""

    def __init__(self) -> None:
        self.joins: list[tuple[Member, Member | Draft]] = []
        self.reasons: dict[Member, str] = {}
        self._into: dict[Draft, Draft] = {}

    def piece(self, member: Member) -> Draft:
        """Its piece as it would be after the joins so far."""
        return self._of(member.draft)

    def is_bound(self, member: Member) -> bool:
        """Whether a layout has said which piece these labels are of, so that no guess may.

        Timed labels that it has given to a row leave that row free to find its audio.
        """
        labels = [own for own in self.piece(member).members if own.role != "audio"]
        return any(own.is_bound for own in [m for m in labels if m.role != "timed"] or labels)

    def join(self, member: Member, other: Member | Draft, reason: str | None = None) -> None:
        ours = self.piece(member)
        theirs = self._of(other if isinstance(other, Draft) else other.draft)
        stored = theirs if theirs.piece else ours
        both = Draft(theirs.members + ours.members, stored.piece, stored.name)
        self._into[ours] = self._into[theirs] = both
        self.joins.append((member, other))
        if reason:
            self.reasons[member] = reason

    def _of(self, draft: Draft) -> Draft:
        while draft in self._into:
            draft = self._into[draft]
        return draft
