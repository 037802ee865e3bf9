"""Find the rows of changed tables again: by their values and their audio, then by their ids."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence

from musicdb.formats.numeric import is_majority
from musicdb.importing.evidence import (
    FEW_CANDIDATES,
    KEPT_SHARE,
    SAMPLED_VALUES,
    hashes_of,
    is_bare_number,
    values_of,
)
from musicdb.importing.grouping import indexed
from musicdb.importing.identity import row_warnings
from musicdb.importing.identity.pairing import Pairing, Row
from musicdb.importing.identity.view import View, sounds_alike
from musicdb.importing.plan import Member, ScannedFile, StoredFile, succeed
from musicdb.store.sources import GONE


def trace_rows(view: View) -> None:
    _trace_tables(view)

    pairs: dict[Row, Row] = {}
    refused: set[Row] = set()

    def join(old: Row, new: Row) -> bool:
        if _names_other_music(view, old, new):
            refused.add(old)
            return False
        succeed(new.member, old.member)
        pairs[old] = new
        return True

    gone = [
        file
        for file in view.plan.stored.values()
        if (file.gone or file.successor) and file.has_rows
    ]
    for table in gone:
        if table.successor:
            olds = _old_rows(view, [table])
            pairing = Pairing(olds, _new_rows(view, [table.successor]), join)
            _pair_within_a_table(view, pairing)
            row_warnings.of_exchange(view, table.successor, olds, pairs, refused)
            row_warnings.of_guesses(view, table.successor, pairing.guessed)
    olds = _old_rows(view, gone)
    pairing = Pairing(olds, _new_rows(view, view.plan.found) if olds else [], join, is_part=True)
    pairing.by_content()
    pairing.by_slips()

    def keeps_its_id(old: Row, new: Row) -> bool:
        comparison = old.compare(new)
        if is_bare_number(new.name):
            return not comparison.differs and old.shared_with(new) > KEPT_SHARE
        return not comparison.contradicts

    pairing.by(lambda row: row.name, keeps_its_id)


def drop_rows(view: View) -> None:
    """Rows that their table has lost leave their pieces. Tell where that leaves an edit alone."""
    for table in view.plan.stored.values():
        successor = table.successor
        if not successor or (successor.reading and successor.reading.problems):
            continue  # a missing row may be an unreadable one
        lost = [member for member in table.members if not member.succeeded]
        arrived = {member.row: member for member in successor.members if member.new} if lost else {}
        for old in lost:
            view.plan.dropped.append(old)
            is_written = any(m.file.stated for m in old.draft.live("annotation"))
            if not old.draft.live("audio") and (is_written or view.known.is_edited(old.draft)):
                only = next(iter(arrived.values())) if len(arrived) == len(lost) == 1 else None
                row_warnings.of_loss(view, successor, old, arrived.get(old.row, only))


def row_of(view: View, member: Member) -> Row:
    audio = view.audio_named(member) or view.audio_by_id(member)
    return Row(member, member.row or "", view.known.signature(member), _hashes(view, member), audio)


def _hashes(view: View, member: Member) -> Callable[[], frozenset[str]]:
    return lambda: hashes_of(view.known.fields(member))


def _trace_tables(view: View) -> None:
    """A changed table is the stored one that had most of its rows, else the one at its path."""
    olds = [f for f in view.vacated() if f.gone and f.has_rows and not f.name.endswith(GONE)]
    news = [file for file in view.untraced() if file.has_rows]
    in_place = len(olds) == len(news) == 1 and view.plan.predecessor(news[0]) is olds[0]
    sought = olds if news and not in_place else []
    holders = indexed(sought, lambda old: {f for m in old.members for f in _features(view, m)})
    for new in news if holders else ():
        shared = Counter(
            old
            for member in new.members
            for old in {
                o for f in _features(view, member) for o in holders.get(f, ())[:FEW_CANDIDATES]
            }
        )
        predecessor = view.plan.predecessor(new)
        best = max(shared, key=lambda old: (shared[old], old is predecessor), default=None)
        if best and not best.successor and is_majority(shared[best], len(best.members)):
            stays = any(view.plan.predecessor(other) is best for other in news if other is not new)
            if not stays or predecessor:
                view.take_over(new, best)
    for file in view.untraced() if view.plan.stored else ():
        predecessor = view.plan.predecessor(file)
        if (
            predecessor
            and predecessor.gone
            and (predecessor.has_rows or file.has_rows or not predecessor.members)
        ):
            view.take_over(file, predecessor)


def _features(view: View, member: Member) -> list[Hashable]:
    """What a row is likely to keep when its table is changed."""
    values = sorted(values_of(view.known.fields(member)), key=lambda value: value[:2])
    heading = view.known.signature(member).heading
    return [*filter(None, [heading]), *((member.row, value) for value in values[:SAMPLED_VALUES])]


def _old_rows(view: View, tables: Sequence[StoredFile]) -> list[Row]:
    return [
        Row(
            member,
            member.row,
            view.known.signature(member),
            _hashes(view, member),
            next((audio.file for audio in member.draft.live("audio")), None),
        )
        for table in tables
        for member in table.members
        if member.row is not None and not member.succeeded
    ]


def _new_rows(view: View, tables: Sequence[ScannedFile]) -> list[Row]:
    return [row_of(view, m) for table in tables for m in table.members if m.new and m.role == "row"]


def _pair_within_a_table(view: View, pairing: Pairing) -> None:
    def keeps_its_id(old: Row, new: Row) -> bool:
        """An id outweighs one differing name; a number only if nothing else has changed."""
        comparison, draft = old.compare(new), old.member.draft
        is_numbered = is_bare_number(new.name)
        if is_numbered and pairing.renumbered:
            return not comparison.differs and (
                bool(comparison.title) or old.shared_with(new) > KEPT_SHARE
            )
        is_edited = view.known.is_edited(draft)
        if view.trusted or not (is_edited or len(draft.members) > 1):
            return True
        if comparison.title is False and view.known.queries.has_edited_title(draft.piece):
            return True
        size = min(old.signature.size, new.signature.size)
        kept = round(old.shared_with(new) * size)
        if comparison.title is False and (
            comparison.contradicts or (is_numbered and kept < size - 1)
        ):
            return False
        if is_numbered and is_edited and not kept and _same_labels(view, old, new):
            return False
        if comparison.differs:
            row_warnings.of_change(view, new.member)
        return True

    pairing.by_content()
    pairing.by(
        lambda row: row.name,
        lambda old, new: old.compare(new) in ((True, True), (True, None)),
    )
    pairing.by_slips()
    pairing.by_most_values()
    pairing.by(lambda row: row.name, keeps_its_id)


def _same_labels(view: View, old: Row, new: Row) -> bool:
    ours, theirs = ({f.key for f in view.known.fields(row.member)} for row in (old, new))
    return len(ours & theirs) > 1


def _names_other_music(view: View, old: Row, new: Row) -> bool:
    """Whether the row now names another recording, and its piece holds more than the row."""
    draft = old.member.draft
    own = draft.having("audio")
    if new.audio is None or not own or any(member.file is new.audio for member in own):
        return False
    if sounds_alike(own[0].file.sound, new.audio.sound):
        return False
    same_cell = old.member.cell in (None, new.member.cell)
    comparison = old.compare(new)
    is_titled = bool(comparison.title or (comparison.artist and old.has_values_of(new)))
    if old.has_values_of(new) and same_cell and old.name == new.name:
        return False
    if is_titled and (same_cell or not own[0].live):
        return False
    return len(draft.members) > 2 or view.known.is_edited(draft) or (same_cell and own[0].live)
