"""Keep the splits, the vocabulary and the taxonomies in step with their files.

These lie in the hidden folder ``.musicdb`` of each imported folder. Each is known in three states:
as it was last read or written (the base), as the database has it, and as it is on the disk.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from musicdb.editing.folder_contents import (
    DEFINITIONS,
    SPLIT,
    Content,
    FolderContents,
    key_of,
    parse,
    render,
    tidy_text,
)
from musicdb.errors import FormatError, Problem
from musicdb.filesystem.writing import is_read_only
from musicdb.formats.document import Document, display_path
from musicdb.formats.split_file import SplitFile, merged
from musicdb.importing.report import ImportReport
from musicdb.importing.scanning.walk import OWN_FOLDER, is_hidden, is_unicode
from musicdb.store.database import Store
from musicdb.store.folder_files import known_texts, save_text
from musicdb.store.folders import Folder
from musicdb.store.sqlite.file_transactions import FileChange


class _File(NamedTuple):
    name: str
    text: str
    content: Content


def outer_folder(store: Store, folder: Folder) -> Folder | None:
    """The imported folder whose clone would hold this folder's pieces.

    One within another is a part of that, unless it has a prefix or files of its own.
    """
    found = None
    for root in (f for f in store.folders.around(folder.path) if f.prefix is not None):
        if found and root.path == found.path:
            continue
        if found and (root.prefix != found.prefix or os.path.isdir(found.path / OWN_FOLDER)):
            break
        found = root
    return found


def folder_files(store: Store) -> list[FolderFiles]:
    """Those of each imported folder that is at hand."""
    inner: dict[Folder, list[int]] = {}
    for folder in store.folders.all():
        if root := outer_folder(store, folder):
            inner.setdefault(root, []).append(folder.id)
    absent = store.folders.absent_roots()
    return [FolderFiles(store, root, ids) for root, ids in inner.items() if root not in absent]


class FolderFiles:
    """Those of one imported folder. It remembers what it has read, so it serves one step."""

    def __init__(self, store: Store, root: Folder, inner: list[int]) -> None:
        self._store, self.root, self.path = store, root, root.path / OWN_FOLDER
        self._contents = FolderContents(store, root, inner)
        self._texts = known_texts(store, root.id)

    def unwritten(self) -> dict[str, str | None]:
        """The new text of each file that the database is ahead of. None deletes it."""
        if not self._texts and is_read_only(self.root.path):
            return {}
        texts = {}
        names = self._contents.file_names() | {key: f.name for key, f in self._bases.items()}
        for key, name in sorted(names.items()):
            base = self._base(key)
            if (ours := self._contents.get(key, base)) != base:
                texts[name] = None if ours is None else render(name, ours)
        return texts

    def changed(self) -> list[Path]:
        """The files that are not as they were last read or written, or have gone, or are new."""
        return [
            self.path / name
            for name in sorted({*self._names(), *self._texts})
            if not self._holds(name, self._texts.get(name))
        ]

    def plan(self, name: str, text: str | None) -> FileChange:
        """Raises ``FormatError`` if writing the file would lose what it holds."""
        path = self.path / name
        if os.path.islink(self.path) or os.path.islink(path):
            raise FormatError("it is behind a symbolic link; replace the link with a copy")
        if not (self._holds(name, self._texts.get(name)) or self._holds(name, text)):
            raise FormatError("it has changed since it was imported; import it, then write again")
        before = path.read_bytes() if path.exists() else None
        if before is not None and is_read_only(path):
            raise FormatError("it is read-only")
        end = "\r\n" if before and b"\r\n" in before else "\n"
        return FileChange(path, before, None if text is None else text.replace("\n", end).encode())

    def record(self, name: str, text: str | None) -> None:
        save_text(self._store, self.root.id, name, text)

    def before_import(self) -> Earlier:
        """An import moves pieces, so what the user has changed in a split is noted beforehand."""
        bases = {key: f.content for key, f in self._bases.items() if key not in DEFINITIONS}
        edited = {key for key, base in bases.items() if self._contents.get(key, base) != base}
        return Earlier(edited, self._contents.ids.keys() if bases else ())

    def read(self, report: ImportReport, earlier: Earlier | None, *, from_disk: bool) -> None:
        """Take what has changed in the files, and give new pieces their places in the splits."""
        earlier = earlier or Earlier((), ())
        for key, base in self._bases.items():
            if isinstance(base.content, SplitFile):
                self._place_new_pieces(key, base.content, earlier.ids)
        if not from_disk:
            return
        try:
            files, faulty = self._on_disk(report)
        except OSError as error:
            report.problems.append(Problem(display_path(self.path), error.strerror or str(error)))
            return
        for key in sorted({*files, *self._bases}):
            old, new = self._bases.get(key), files.get(key)
            if old == new or (old and old.name in faulty):
                continue
            if self._follow(report, key, old, new, earlier):
                if old:
                    self.record(old.name, None)
                if new:
                    self.record(new.name, new.text)

    def _follow(
        self, report: ImportReport, key: str, old: _File | None, new: _File | None, earlier: Earlier
    ) -> bool:
        """Returns whether the database now knows the file. A change outweighs a deletion."""
        base, theirs = old and old.content, new and new.content
        ours, file = self._contents.get(key, base), new or old
        assert file is not None
        shown, what = display_path(self.path / file.name), _title(file)
        is_edited = key in earlier.edited if isinstance(base, SplitFile) else ours != base
        if base == theirs or ours == theirs:
            return True
        if isinstance(theirs, SplitFile) and not base:
            if self._contents.is_anothers(theirs):
                report.problems.append(Problem(shown, _conflict(file)))
                return False
            base = replace(theirs, members={})
        if is_edited and theirs is None:
            text = f"it has gone, but your unwritten {what} is kept; `musicdb write` saves it"
            report.notes.append(Problem(shown, text))
            return True
        if is_edited and ours is None:
            report.notes.append(Problem(shown, f"it has changed, so the {what} is back"))
        elif is_edited:
            sides = [side for side in (base, ours, theirs) if isinstance(side, SplitFile)]
            if not (theirs := merged(*sides) if len(sides) == 3 else None):
                report.problems.append(Problem(shown, _conflict(file)))
                return False
        self._contents.put(key, theirs)
        (report.loaded if new else report.dropped).append(what)
        return True

    def _place_new_pieces(self, key: str, base: SplitFile, known: Collection[str]) -> None:
        if new := [p for p in base.members if p not in known and p in self._contents.ids]:
            ours = self._contents.get(key, base)
            if ours is None and not self._contents.is_anothers(base) and self._has(key):
                ours = replace(base, members={})
            if isinstance(ours, SplitFile) and ours.recipe == base.recipe:
                members = {piece: base.members[piece] for piece in new} | ours.members
                self._contents.put(key, replace(ours, members=members, lost=base.lost))

    def _has(self, key: str) -> bool:
        return key in self._contents.file_names()

    @cached_property
    def _bases(self) -> dict[str, _File]:
        files = (_File(name, text, parse(name, text)) for name, text in self._texts.items())
        return {key_of(file.name, file.content): file for file in files}

    def _base(self, key: str) -> Content | None:
        return self._bases[key].content if key in self._bases else None

    def _on_disk(self, report: ImportReport) -> tuple[dict[str, _File], set[str]]:
        """The files by their keys, and the names of those that are at fault."""
        files: dict[str, _File] = {}
        faulty, known = set(), {file.name: file for file in self._bases.values()}
        for name in sorted(self._listed(), key=lambda name: (name not in known, name)):
            try:
                text = self._text(name)
                is_known = name in known and known[name].text == text
                file = known[name] if is_known else _File(name, text, parse(name, text))
                if (first := files.setdefault(key_of(name, file.content), file)) is not file:
                    raise FormatError(f"{first.name} holds the {_title(file)} too")
            except FormatError as error:
                faulty.add(name)
                cause = f"{error}; the file was not read"
                report.problems.append(Problem(display_path(self.path / name), cause, error.line))
        return files, faulty

    def _listed(self) -> Iterator[str]:
        for name in os.listdir(self.path) if os.path.lexists(self.path) else ():
            is_split = name.endswith(SPLIT) and is_unicode(name) and not is_hidden(name)
            if is_split or name in DEFINITIONS:
                yield name

    def _names(self) -> list[str]:
        try:
            return [*self._listed()]
        except OSError:
            return []

    def _text(self, name: str) -> str:
        if not os.path.isfile(self.path / name):
            raise FormatError("it is no regular file")
        return tidy_text("\n".join(Document(self.path / name).lines))

    def _holds(self, name: str, text: str | None) -> bool:
        if not os.path.lexists(self.path / name):
            return text is None
        try:
            return self._text(name) == text
        except FormatError:
            return False


class Earlier(NamedTuple):
    """The keys of a folder's splits that had unwritten changes, and the ids of its pieces."""

    edited: Collection[str]
    ids: Collection[str]


def _title(file: _File) -> str:
    if isinstance(file.content, SplitFile):
        return f"split {file.content.name}"
    return " ".join(file.name.removesuffix(".toml").split("."))


def _conflict(file: _File) -> str:
    if isinstance(file.content, SplitFile):
        command = f"split drop {file.content.name}"
    else:
        name, _, kind = file.name.partition(".")
        command = f"taxonomy reset {name}" if kind == "taxonomy" else "vocabulary reset"
    return (
        f"the database has another {_title(file)}, and keeps it; to take the file's, run "
        f"`musicdb {command}`, and to keep yours, move the file away; then import again"
    )
