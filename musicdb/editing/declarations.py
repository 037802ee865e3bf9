"""The id and the files that a piece's annotation file must declare, and where a new one goes."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import count
from pathlib import Path

from musicdb.editing.folder_files import outer_folder
from musicdb.editing.pending import annotation_file
from musicdb.errors import FormatError
from musicdb.filesystem.writing import safe_name
from musicdb.formats.annotation_files.declared_ids import DeclaredIds, Tie
from musicdb.formats.document import display_path
from musicdb.formats.registry import role_of
from musicdb.importing.evidence import hashes_of, signature_of
from musicdb.importing.names import PathIds, key_of, name_in_cell, stem_of, tidy_id, without_kind
from musicdb.importing.scanning.walk import audio_among, is_hidden, names_by_stem
from musicdb.store.database import Store
from musicdb.store.fields import FieldRow, field_rows
from musicdb.store.folder_files import pieces_in
from musicdb.store.imports.piece_files import Link, links_of, pieces_of_file, pinned_pieces
from musicdb.store.piece_ids import BY_USER, regrouped_pieces
from musicdb.store.sources import GONE, source_at

_DEEPEST = 8
_MOST_VALUES = 24
"""Enough to know a row by, and few enough that a wide table makes no endless line."""


class Declarations:
    """Serves one ``write``, and gives no new path twice."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._ids = PathIds(store.folders)
        self._by_stem = lru_cache(maxsize=2000)(names_by_stem)
        self._given: set[str] = set()

    def candidates(self) -> dict[str, int]:
        """By their ids, the rows of the pieces that a new database might not get from names.

        A piece that is as one import made it needs no look: the next would make it again.
        """
        return regrouped_pieces(self._store) | pieces_in(self._store, self._inner)

    def is_unrecorded(self, name: str, piece: int) -> bool:
        """Whether the piece's annotation file has yet to say which its id and its files are."""
        links = links_of(self._store, piece)
        source = annotation_file([link.source for link in links])
        if not (source.path.exists() if source else any(k.source.path.exists() for k in links)):
            return False
        if source and source.stated:
            now = self.declare(name, source.path, links, field_rows(self._store, piece))
            then = DeclaredIds.loads(source.stated)
            return now != then if name in self._by_user else now[:2] != then[:2]
        return not self.is_implied(name, links)

    def is_implied(self, name: str, links: Sequence[Link]) -> bool:
        """Whether names alone would give a new database this piece, under this id."""
        ranks = ("annotation", "table", "audio", "timed")
        live = [link for link in links if not link.source.path.name.endswith(GONE)]
        if not live:
            return True
        first = min(live, key=lambda link: ranks.index(role_of(link.source.format)))
        if self._names(first)[0] != name or any(link.pinned for link in live):
            return False
        root = self._store.folders.root(first.source.path.parent)
        if first.row is None and root and root.id in self._inner:
            return False
        keys = {key_of(other) for other in self._names(first)}
        return all(keys & {key_of(other) for other in self._names(link)} for link in live)

    def declare(
        self, name: str, path: Path, links: Sequence[Link], rows: Sequence[FieldRow]
    ) -> DeclaredIds:
        """A tie to what the piece has lost stays, so that no other music takes its place.

        So does one to a file that this database has not imported.
        """
        own = next((link.source for link in links if link.source.path == path), None)
        ties = [_tie(link, path, rows) for link in links if link.source is not own]
        stated, files = DeclaredIds.loads(own.stated if own else None), {tie.file for tie in ties}
        earlier, members = stated.ties, {(tie.file, tie.row) for tie in ties}
        lost = Counter(map(_kind, earlier)) - Counter(map(_kind, ties))
        for tie in earlier:
            target = Path(os.path.normpath(path.parent / tie.file))
            is_unknown = os.path.exists(target) and source_at(self._store, target) is None
            is_lost = lost[_kind(tie)] > 0 and name not in self._by_user
            is_lost &= not (tie.joined and not tie.row and source_at(self._store, target))
            if tie.file not in files and (is_unknown or is_lost):
                lost[_kind(tie)] -= 1
                has_left = bool(tie.row and source_at(self._store, target))
                ties.append(tie._replace(gone=tie.gone or has_left))
        apart = [tie for tie in stated.apart if (tie.file, tie.row) not in members]
        is_same = {*ties} == {*earlier} and _first_audio(ties) == _first_audio(earlier)
        return DeclaredIds(
            name.removeprefix(self._ids.prefix(str(path.parent))) or name,
            earlier if is_same else tuple(ties),  # each database has its own order
            tuple(dict.fromkeys([*apart, *self._apart(path, links)])),
        )

    def new_path(self, name: str, links: Sequence[Link]) -> Path:
        """Beside the audio or the labels; else at the piece's id, below the folder of its row."""
        for path in self._paths(name, links):
            key = str(path).casefold()
            if key not in self._given and source_at(self._store, path) is None:
                self._given.add(key)
                return path
        raise AssertionError("the paths do not end")

    def _apart(self, path: Path, links: Sequence[Link]) -> tuple[Tie, ...]:
        """The files and rows that a user has parted from the piece, and that names would rejoin."""
        keys = {key_of(name) for link in links if link.pinned for name in self._names(link)}
        others = {
            (k.source.id, k.row): k for key in sorted(keys) for k in self._pinned.get(key, ())
        }
        own = {(link.source.id, link.row) for link in links}
        ties = (_tie(link, path, ()) for key, link in others.items() if key not in own)
        return tuple(Tie(tie.file, tie.row) for tie in ties)

    @cached_property
    def _by_user(self) -> dict[str, int]:
        return regrouped_pieces(self._store, BY_USER)

    @cached_property
    def _inner(self) -> set[int]:
        """The folders that were imported before one around them, so that their ids are shorter."""
        roots = (f for f in self._store.folders.all() if f.prefix is not None)
        return {f.id for f in roots if (outer_folder(self._store, f) or f).path != f.path}

    @cached_property
    def _pinned(self) -> dict[str, list[Link]]:
        by_key = defaultdict(list)
        for piece in pinned_pieces(self._store):
            for link in links_of(self._store, piece):
                for key in {key_of(name) for name in self._names(link)}:
                    by_key[key].append(link)
        return by_key

    def _names(self, link: Link) -> list[str]:
        directory, file = os.path.split(link.source.path)
        if link.row is None:
            name = self._ids.of(directory, file)
            if given := link.source.options.get("layout", {}).get("name"):
                name = tidy_id(self._ids.prefix(directory) + given)
            return [name, without_kind(name)]
        name = tidy_id(self._ids.prefix(directory) + link.row)
        return [name, name_in_cell(link.cell or link.row)]

    def _paths(self, name: str, links: Sequence[Link]) -> Iterator[Path]:
        files = [link.source for link in links if link.row is None]
        audio = [source for source in files if source.format == "audio"]
        there = [source for source in audio or files if source.path.exists()]
        if not there and (audio or len(files) == len(links) > 0):
            what = "its audio is missing" if audio else "its files are missing"
            raise FormatError(f"{what}: {display_path((audio or files)[0].path)}")
        for source in there[:1]:
            path = source.path
            same_stem = audio_among(self._by_stem(path.parent).get(stem_of(path.name), ()))
            if audio and len(pieces_of_file(self._store, source.id)) == 1:
                if len(same_stem) <= 1:
                    yield path.with_name(f"{path.stem}.ann")
                yield path.with_name(f"{path.name}.ann")
            elif not (audio or same_stem or any(link.row for link in links)):
                yield path.with_name(f"{stem_of(path.name)}.ann")
        homes = [link.source.path.parent for link in sorted(links, key=lambda k: k.row is None)]
        if (home := next(filter(os.path.isdir, homes), None)) is None:
            raise FormatError("there is no folder for its annotation file; see `musicdb dump`")
        root = self._store.folders.root(home)
        parts = name.removeprefix(self._ids.prefix(str(home))).split("/")[-_DEEPEST:]
        *folders, stem = (f"_{part}" if is_hidden(part) else part for part in map(safe_name, parts))
        folder = root.path if root else home
        for part in folders:
            is_taken = os.path.lexists(folder / part) and not os.path.isdir(folder / part)
            folder /= f"{part}_" if is_taken or part.lower().endswith(".ann") else part
        own = {source.path for source in files}
        for number in count(1):
            path = folder / (f"{stem}~{number}.ann" if number > 1 else f"{stem}.ann")
            if all(folder / n in own for n in self._by_stem(folder).get(stem_of(path.name), ())):
                yield path


def _first_audio(ties: Sequence[Tie]) -> Tie | None:
    """Of several, it is the one that is played and analysed."""
    return next((tie for tie in ties if tie.outline), None)


def _kind(tie: Tie) -> tuple[bool, bool]:
    return bool(tie.row), bool(tie.outline)


def _tie(link: Link, path: Path, rows: Sequence[FieldRow]) -> Tie:
    source = link.source
    try:
        file = Path(os.path.relpath(source.path, path.parent)).as_posix()
    except ValueError:  # on another drive
        file = source.path.as_posix()
    file = file.removesuffix(GONE)
    if link.row is None:
        digest = source.sound or source.digest or ""
        return Tie(file, digest=digest, outline=source.outline or "", joined=link.pinned)
    fields = [row.field for row in rows if row.source_id == source.id]
    signature, values = signature_of(fields), " ".join(sorted(hashes_of(fields))[:_MOST_VALUES])
    artist, title = ("".join(names[:1]) for names in (signature.artists, signature.titles))
    tie = Tie(file, link.row, signature.digest, artist, title, joined=link.pinned, values=values)
    return tie._replace(gone=source.path.name.endswith(GONE))
