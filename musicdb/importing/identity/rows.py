"""Find the rows of changed tables again: by their values and their audio, then by their ids."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

from musicdb.annotations.fold import loose
from musicdb.formats.numeric import FEWEST
from musicdb.importing.evidence import (
    FEW_CANDIDATES,
    KEPT_SHARE,
    LABEL_DIGITS,
    MOST_CANDIDATES,
    SAMPLED_VALUES,
    Signature,
    compare,
    hashes_of,
    is_bare_number,
    overlap,
    values_of,
)
from musicdb.importing.identity.view import View, sounds_alike, unique_pairs
from musicdb.importing.plan import File, Member, ScannedFile, StoredFile, succeed
from musicdb.importing.report import command
from musicdb.store.sources import GONE


@dataclass(slots=True, eq=False)
class Row:
    """A row as it was or as it is. ``audio`` is the recording that it names or had.

    ``hashes`` gives those of its values, which are seldom needed.
    """

    member: Member
    name: str
    signature: Signature
    hashes: Callable[[], frozenset[str]]
    audio: File | None = None
    paired: bool = False


class Pairing:
    """Pairs old rows with new ones, by ever weaker evidence.

    ``join`` is offered each pair, and returns whether it has taken it. A table is ``renumbered``
    once a row has turned up under another number: from then on, numbers prove nothing. With
    ``is_part``, the old rows are not all that one table had. ``guessed`` has the rows that share
    artist and title with others, and were paired by their order alone.
    """

    def __init__(
        self,
        olds: Sequence[Row],
        news: Sequence[Row],
        join: Callable[[Row, Row], bool],
        *,
        is_part: bool = False,
    ) -> None:
        self.olds, self.news, self._join = olds, news, join
        self.renumbered = False
        self.guessed: list[Row] = []
        self._whole = ((), ()) if is_part else (olds, news)
        self._digests = [Counter(row.signature.digest for row in rows) for rows in (olds, news)]

    def by(
        self, key: Callable[[Row], Hashable], test: Callable[[Row, Row], bool] = lambda *_: True
    ) -> None:
        self._prune()
        for old, new in unique_pairs(self.olds, self.news, key, key):
            if test(old, new):
                self._offer(old, new)

    def by_content(self) -> None:
        self.by(lambda row: row.audio and (row.audio, row.signature.digest))
        self._by_shift()
        self.by(lambda row: (row.name, row.signature.digest))
        self.by(lambda row: (row.signature.is_distinctive and row.signature.digest) or None)
        alike = self._by_other_values()
        self.by(lambda row: row.signature.heading and (row.name, row.signature.heading))
        self.guessed += [row for row in alike if row.paired and _is_named_by_order(row)]
        self.by(lambda row: row.audio if row.member.cell or not row.signature.titles else None)
        self.by(lambda row: row.signature.heading)
        self.by_plain_values(
            unique_pairs(self.olds, self.news, self._unique_digest, self._unique_digest)
        )

    def by_plain_values(self, pairs: Iterable[tuple[Row, Row]]) -> None:
        """Values with no title outweigh only running numbers, and only if corrections would not do.

        A few cells are easily exchanged by correction; an artist, or many cells or rows, are not.
        """
        moves = [
            (old, new)
            for old, new in pairs
            if is_bare_number(old.name)
            and is_bare_number(new.name)
            and not (old.paired or new.paired)
        ]
        names = {row.name for row in self.news}
        offsets = {_number(new) - _number(old) for old, new in moves}
        is_wholesale = len(moves) >= FEWEST or (len(moves) == 2 and len(offsets) == 1)
        for old, new in moves:
            size = min(old.signature.size or new.signature.size, new.signature.size)
            is_rich = (
                new.signature.artists or size >= FEWEST or (size == 2 and old.name not in names)
            )
            if is_rich or (size > 1 and (is_wholesale or self.renumbered)):
                self._offer(old, new)

    def by_slips(self) -> None:
        """Rows in which a title or an artist was corrected, and the other is the same."""
        keys: list[Callable[[Signature], tuple[str, ...]]] = [
            lambda p: p.artists,
            lambda p: p.titles,
        ]
        for key in keys:
            self._prune()
            alike: dict[Hashable, list[Row]] = defaultdict(list)
            for old in self.olds:
                alike[frozenset(map(loose, key(old.signature)))].append(old)
            pairs = [
                (old, new)
                for new in self.news
                if new.signature.titles
                for old in alike.get(frozenset(map(loose, key(new.signature))), ())[
                    :MOST_CANDIDATES
                ]
                if (comparison := compare([old.signature], [new.signature])).title
                and not comparison.differs
            ]
            counts = Counter(row for pair in pairs for row in pair)
            for old, new in pairs:
                if counts[old] == counts[new] == 1:
                    self._offer(old, new)

    def _by_other_values(self) -> list[Row]:
        """Tell apart rows that share artist and title. Returns the old ones that stay in doubt."""
        self._prune()
        groups: dict[Hashable, tuple[list[Row], list[Row]]] = defaultdict(lambda: ([], []))
        for side, rows in enumerate((self.olds, self.news)):
            for row in rows:
                if heading := row.signature.heading:
                    groups[heading][side].append(row)
        doubtful: list[Row] = []
        for olds, news in groups.values():
            if olds and news and len(olds) + len(news) > 2:
                heard = unique_pairs(olds, news, lambda row: row.audio, lambda row: row.audio)
                for old, new in [*heard, *_closest(olds, news)]:
                    if not (old.paired or new.paired):
                        self._offer(old, new)
                left = [row for row in olds if not row.paired]
                doubtful += left * (len(left) + sum(not row.paired for row in news) > 2)
        return doubtful

    def _by_shift(self) -> None:
        """Rows were inserted or deleted at one place, and those below were numbered anew."""
        olds, news = ([*sorted(rows, key=_number)] for rows in self._whole)
        is_counted = all(
            is_bare_number(row.name) and _number(row) - at == _number(rows[0])
            for rows in (olds, news)
            for at, row in enumerate(rows)
        )
        if len(olds) == len(news) or not is_counted:
            return
        above = sum(takewhile(bool, map(_are_equal, olds, news)))
        below = list(
            takewhile(
                lambda p: _are_equal(*p), zip(olds[above:][::-1], news[above:][::-1], strict=False)
            )
        )
        for old, new in (
            below if len(below) > 1 or any(self._unique_digest(p[0]) for p in below) else ()
        ):
            if not (old.paired or new.paired):
                self._offer(old, new)

    def _unique_digest(self, row: Row) -> str | None:
        digest = row.signature.digest
        return digest if all(digests[digest] == 1 for digests in self._digests) else None

    def _offer(self, old: Row, new: Row) -> None:
        if self._join(old, new):
            old.paired = new.paired = True
            self.renumbered |= old.name != new.name and is_bare_number(new.name)

    def _prune(self) -> None:
        self.olds, self.news = (
            [r for r in rows if not r.paired] for rows in (self.olds, self.news)
        )


def _closest(olds: Sequence[Row], news: Sequence[Row]) -> Iterator[tuple[Row, Row]]:
    """The pairs in which each shares more values with the other than with any other row.

    A value counts once by itself and once with its label, as its column may have been renamed.
    """

    def keys(row: Row) -> set[str]:
        return {key for value in row.hashes() for key in (value, value[LABEL_DIGITS:])}

    holders: dict[str, list[Row]] = defaultdict(list)
    for old in olds:
        for key in keys(old):
            holders[key].append(old)
    shared: dict[Row, Counter[Row]] = defaultdict(Counter)
    for new in news:
        for rows in (holders.get(key, ()) for key in keys(new)):
            for old in rows if len(rows) <= MOST_CANDIDATES else ():
                shared[old][new] += 1
                shared[new][old] += 1

    def best(row: Row) -> Row | None:
        ranked = shared[row].most_common(2)
        return ranked[0][0] if len({count for _, count in ranked}) == len(ranked) > 0 else None

    return ((old, other) for old in olds if (other := best(old)) and best(other) is old)


def _is_named_by_order(row: Row) -> bool:
    """Whether it has a running number, or no id but its title and a count of its namesakes."""
    return is_bare_number(row.name) or any(
        loose(t) in loose(row.name) for t in row.signature.titles
    )


def _number(row: Row) -> int:
    digits = re.search("[0-9]{1,9}$", row.name)
    return int(digits[0]) if digits else 0


def _are_equal(old: Row, new: Row) -> bool:
    return old.signature.digest == new.signature.digest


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
            _warn_of_exchange(view, table.successor, olds, pairs, refused)
            _warn_of_guesses(view, table.successor, pairing.guessed)
    olds = _old_rows(view, gone)
    pairing = Pairing(olds, _new_rows(view, view.plan.found) if olds else [], join, is_part=True)
    pairing.by_content()
    pairing.by_slips()

    def keeps_its_id(old: Row, new: Row) -> bool:
        comparison = compare([old.signature], [new.signature])
        if is_bare_number(new.name):
            return not comparison.differs and _shared(old, new) > KEPT_SHARE
        return not comparison.contradicts

    pairing.by(lambda row: row.name, keeps_its_id)


def drop_rows(view: View) -> None:
    """Rows that their table has lost leave their pieces. Tell where that leaves an edit alone."""
    for table in view.plan.stored.values():
        successor = table.successor
        if not successor or (
            successor.reading and successor.reading.problems
        ):  # it may be an unreadable row
            continue
        lost = [member for member in table.members if not member.succeeded]
        arrived = {member.row: member for member in successor.members if member.new} if lost else {}
        for old in lost:
            view.plan.dropped.append(old)
            is_written = any(m.file.stated for m in old.draft.live("annotation"))
            if not old.draft.live("audio") and (is_written or view.known.is_edited(old.draft)):
                only = next(iter(arrived.values())) if len(arrived) == len(lost) == 1 else None
                _warn_of_loss(view, successor, old, arrived.get(old.row, only))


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
    holders: dict[Hashable, list[StoredFile]] = defaultdict(list)
    for old in olds if news and not in_place else ():
        for feature in {f for member in old.members for f in _features(view, member)}:
            holders[feature].append(old)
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
        if best and not best.successor and shared[best] * 2 > len(best.members):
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
        comparison, draft = compare([old.signature], [new.signature]), old.member.draft
        is_numbered = is_bare_number(new.name)
        if is_numbered and pairing.renumbered:
            return not comparison.differs and (
                bool(comparison.title) or _shared(old, new) > KEPT_SHARE
            )
        is_edited = view.known.is_edited(draft)
        if view.trusted or not (is_edited or len(draft.members) > 1):
            return True
        if comparison.title is False and view.known.queries.has_edited_title(draft.piece):
            return True
        size = min(old.signature.size, new.signature.size)
        kept = round(_shared(old, new) * size)
        if comparison.title is False and (
            comparison.contradicts or (is_numbered and kept < size - 1)
        ):
            return False
        if is_numbered and is_edited and not kept and _same_labels(view, old, new):
            return False
        if comparison.differs:
            _warn_of_change(view, new.member)
        return True

    pairing.by_content()
    pairing.by(
        lambda row: row.name,
        lambda old, new: compare([old.signature], [new.signature]) in ((True, True), (True, None)),
    )
    pairing.by_slips()
    pair_by_values(pairing)
    pairing.by(lambda row: row.name, keeps_its_id)


def pair_by_values(pairing: Pairing) -> None:
    """Rows without titles that were renumbered, and in which a cell or a column has changed."""
    olds, news = ([r for r in rows if not r.paired] for rows in (pairing.olds, pairing.news))
    untitled = [row for row in olds + news if not row.signature.titles] if olds else []
    values = {row: row.hashes() for row in untitled}
    holders: dict[Hashable, list[Row]] = defaultdict(list)
    for old in olds:
        for value in values.get(old, ()):
            holders[value].append(old)
    pairs = [
        (old, new)
        for new in news
        for old in {o: 0 for v in values.get(new, ()) for o in holders.get(v, ())[:MOST_CANDIDATES]}
        if overlap(values[old], values[new]) > KEPT_SHARE
    ]
    counts = Counter(row for pair in pairs for row in pair)
    pairing.by_plain_values(pair for pair in pairs if counts[pair[0]] == counts[pair[1]] == 1)


def _shared(old: Row, new: Row) -> float:
    return overlap(old.hashes(), new.hashes())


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
    comparison = compare([old.signature], [new.signature])
    is_titled = bool(comparison.title or (comparison.artist and _are_equal(old, new)))
    if old.signature.digest == new.signature.digest and same_cell and old.name == new.name:
        return False
    if is_titled and (same_cell or not own[0].live):
        return False
    return len(draft.members) > 2 or view.known.is_edited(draft) or (same_cell and own[0].live)


def _warn_of_exchange(
    view: View, table: ScannedFile, olds: list[Row], pairs: dict[Row, Row], refused: set[Row]
) -> None:
    """Tell of pieces that kept their music, and so now have the row that was another piece's."""
    ids = {row.name for row in olds if not _is_named_by_order(row)}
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


def _warn_of_guesses(view: View, table: ScannedFile, rows: list[Row]) -> None:
    if edited := [row.member.draft for row in rows if view.known.is_edited(row.member.draft)]:
        view.note(
            table,
            lambda: (
                f"only their order tells some rows of one artist and title apart; if it has "
                f"changed, check the edits of {len(edited):,} piece(s), such as {edited[0].name!r}"
            ),
        )


def _warn_of_change(view: View, new: Member) -> None:
    view.note(
        new.file,
        lambda: (
            f"the row {new.row!r} has another title or artist, and stays with "
            f"{new.draft.name!r}; if it is other music: "
            + command("part", new.draft.name, file=new.file.shown)
        ),
    )


def _warn_of_loss(view: View, table: ScannedFile, old: Member, other: Member | None) -> None:
    view.note(
        table,
        lambda: (
            f"the row of {old.draft.name!r} is gone, and the piece is kept for its edits; if "
            f"it is now {f'the piece {other.draft.name!r}' if other else 'another piece'}: "
            + command("join", old.draft.name, other.draft.name if other else "OTHER")
        ),
    )
