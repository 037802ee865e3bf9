"""Give each annotation file that ``write`` made the files and rows that it is tied to."""

from __future__ import annotations

import os
from collections import defaultdict
from functools import partial

from musicdb.formats.annotation_files.declared_ids import Tie
from musicdb.importing.evidence import (
    KEPT_SHARE,
    is_bare_number,
    signature_of_tie,
)
from musicdb.importing.grouping import grouped
from musicdb.importing.identity.pairing import Pairing, Row
from musicdb.importing.identity.rows import row_of
from musicdb.importing.identity.view import View, tie_path
from musicdb.importing.names import stem_of, tidy_id
from musicdb.importing.plan import Member, unite

Claim = tuple[Member, Tie]


def join_declared_files(view: View) -> None:
    plan, known = view.plan, view.known
    if not known.is_empty and any(m.fresh for file in plan.found for m in file.members):
        known.load_incomplete()
        ties = [(f, tie) for f in plan.found for tie in f.ties]
        known.load_contents(tie.digest for _, tie in ties if not tie.row)
        tables = {os.path.split(tie_path(file, tie)) for file, tie in ties if tie.row}
        known.load_sources(filter(None, (view.scan.source_id(*table) for table in tables)))
        view.load_names()
    stating = [member for member in plan.members() if member.file.stated]
    if not stating:
        return
    # Of files that declare the same, the original is the stored one, or else the one at home.
    stating.sort(key=lambda member: (member.new, _distance_from_home(view, member)))
    originals: dict[object, Member] = {}
    for member in stating:
        digests = frozenset(tie.digest for tie in member.file.ties)
        what = member.file.declared_id, digests or view.known.root_of(member.file.directory)
        if originals.setdefault(what, member) is not member and member.new:
            member.file.stated = None  # a copy, so what it states is not its own
    claims = [(m, tie) for m in stating for tie in m.file.ties]
    _tie_rows(view, [claim for claim in claims if claim[1].row])
    _tie_files(view, [claim for claim in claims if not claim[1].row])


def _tie_files(view: View, claims: list[Claim]) -> None:
    by_digest: dict[str | None, list[Member]] = defaultdict(list)
    by_place: dict[str, Member] = {}
    for member in view.plan.members():
        if member.role != "row":
            file = member.file
            by_digest[(file.sound and file.sound.digest) or file.digest].append(member)
            by_place[file.place] = member
    for member, tie in claims:
        path = tie_path(member.file, tie)
        alike = [other for other in by_digest.get(tie.digest, ()) if other is not member]
        if any(other.draft is member.draft for other in alike):
            continue
        found = [other for other in alike if other.file.place == path]
        found = found or [other for other in alike if other.file.name == os.path.basename(path)]
        if (
            not found
            and len(alike) == 1
            and (tie.outline or view.known.signature(alike[0]).is_distinctive)
        ):
            found = alike
        if not found and tie.joined and path in by_place:
            found = [by_place[path]]
        if len(found) == 1:
            _join(view, member, found[0], tie)


def _tie_rows(view: View, claims: list[Claim]) -> None:
    """In the table that the tie names, or in any table if that one is not there."""
    rows = [m for m in view.plan.members() if m.role == "row"] if claims else []
    tables = grouped(rows, lambda row: row.file.place)
    waiting: dict[str, dict[Row, Tie]] = defaultdict(dict)
    for member, tie in claims:
        path, own = tie_path(member.file, tie), member.draft.live("row")
        rows_tied = sum(bool(t.row) for t in member.file.ties)
        has_had_it = any(row.file.place == path for row in member.draft.having("row"))
        if len(own) < rows_tied and not has_had_it:
            hashes = partial(frozenset[str], tie.values.split())
            waiting[path][Row(member, tie.row, signature_of_tie(tie), hashes)] = tie
    for path, ties in waiting.items():
        members = tables.get(path) or rows
        _pair(view, ties, [row_of(view, member) for member in members], in_place=path in tables)


def _pair(view: View, ties: dict[Row, Tie], rows: list[Row], *, in_place: bool) -> None:
    def join(old: Row, new: Row) -> bool:
        """A row that was seen to go is found again only with all its values."""
        if ties[old].gone and not (old.has_values_of(new) or old.shared_with(new) == 1):
            return False
        return _join(view, old.member, new.member, ties[old])

    pairing = Pairing([*ties], rows, join, is_part=True)

    def keeps_its_id(old: Row, new: Row) -> bool:
        comparison = old.compare(new)
        if is_bare_number(new.name) and (pairing.renumbered or comparison.differs or not in_place):
            return bool(comparison.title) and not comparison.differs
        is_untitled = is_bare_number(new.name) and comparison.title is None
        is_comparable = is_untitled and len(old.hashes()) > 1
        if is_comparable and old.shared_with(new) < KEPT_SHARE:
            return False
        is_known = not (new.member.new or old.member.new)  # then their history has told them apart
        return not (comparison.contradicts or is_known)

    pairing.by_content()
    pairing.by_slips()
    pairing.by_most_values()
    pairing.by(lambda row: row.name, keeps_its_id)


def _join(view: View, member: Member, other: Member, tie: Tie) -> bool:
    ours, theirs = member.draft, other.draft
    if not any(m.fresh for m in ours.members + theirs.members):
        return False
    if tie.joined and member.fresh and ours.piece and theirs.piece and ours is not theirs:
        return False  # the file may have left its piece, which ``editing.following`` sees to
    is_claimed = any(m.file.ties for m in theirs.live("annotation"))
    was_forced = tie.joined and not is_claimed and not (ours.piece and theirs.piece)
    if not (ours is theirs or was_forced or view.may_unite(ours, theirs)):
        return False
    unite(ours, theirs)
    other.pinned |= tie.joined
    return True


def _distance_from_home(view: View, member: Member) -> int:
    """0 if its path gives the id that it states, 1 if it is named as ``write`` would, else 2."""
    name, stem = tidy_id(member.file.declared_id or ""), stem_of(member.file.name)
    if member.name == view.reader.prefix_of(member.file) + name:
        return 0
    names = [name.rpartition("/")[2], *(stem_of(tie.file) for tie in member.file.ties)]
    return 1 if stem in names else 2
