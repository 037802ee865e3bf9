"""Write the layout that repeats an import, from what the database holds."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from glob import escape
from pathlib import Path
from typing import Any

from musicdb.errors import FormatError
from musicdb.formats.annotation_files.declared_ids import DeclaredIds
from musicdb.formats.guessing.detect import read_guessed
from musicdb.formats.guessing.surroundings import Candidate
from musicdb.formats.registry import FORMATS
from musicdb.formats.rules import SKIP
from musicdb.formats.tables.ids import names_rows
from musicdb.importing.families import kinds_of
from musicdb.importing.grouping import grouped
from musicdb.importing.joining import SOUGHT, Names
from musicdb.importing.layout_files.globs import Glob, glob_of
from musicdb.importing.layout_files.id_patterns import Named, best_naming, name_of
from musicdb.importing.layout_files.layout import KEYS, as_keys, rule_text
from musicdb.importing.names import declared_name, name_in_cell, split_ending, stem_of, tidy_id
from musicdb.importing.reporting.entries import Entry

Locate = Callable[[str, str], tuple[str, str] | None]
"""The folder and the name of the audio that a cell of a table in some folder leads to."""

_HEADING = (
    "# The layout that musicdb followed. Correct it, and keep it in the folder as musicdb.toml."
)


def layout_text(entries: Sequence[Entry], unread: Mapping[str, str], locate: Locate) -> str:
    """``unread`` has the paths of the files that gave nothing, each with the reason."""
    writer = _Writer(entries, locate)
    rules = [(own, writer.rule(own)) for own in writer.families]
    groups = [([*{writer.path(entry): None for entry in own}], rule, "") for own, rule in rules]
    skipped = grouped(unread, lambda path: (unread[path], split_ending(path)[1]))
    groups += [(paths, {"format": SKIP}, reason) for (reason, _), paths in skipped.items()]
    groups.sort(key=lambda group: len(group[0]))
    blocks = [_HEADING]
    for at, (paths, rule, reason) in enumerate(groups):
        later = [path for others, other, _ in groups[at + 1 :] if other != rule for path in others]
        for glob, own in _globs(paths, later, writer.anchor):
            keys = {
                key: value for key, value in _for_files(rule, own, paths).items() if value != {}
            }
            comment = f"# {len(own):,} file(s){reason and ': '}{' '.join(reason.split())[:80]}\n"
            blocks.append(comment + rule_text({"glob": glob} | keys))
    text = "\n\n".join(blocks)
    return "".join(c if c.isprintable() or c == "\n" else "\ufffd" for c in text) + "\n"


class _Writer:
    """Groups the files that are read alike, and names each piece so that it is joined as it is."""

    def __init__(self, entries: Sequence[Entry], locate: Locate) -> None:
        self._has_one_root = len({entry.root for entry in entries}) < 2
        self.anchor = "/" * self._has_one_root
        self._pieces = grouped(entries, lambda entry: entry.piece)
        self._files = grouped(entries, lambda entry: entry.source)
        self._keys = {source: _reading_keys(own[0]) for source, own in self._files.items()}
        self._located = {
            (entry.piece, *place)
            for entry in entries
            if entry.cell and (place := locate(entry.directory, entry.cell))
        }
        kinds = kinds_of(
            own[0] for own in self._files.values() if own[0].format not in ("ann", "audio")
        )
        families: dict[Hashable, list[Entry]] = defaultdict(list)
        for source, own in self._files.items():
            first = own[0]
            kind = source if first.row else kinds.get(first) or split_ending(first.name)[1]
            families[first.root, kind, repr(self._keys[source])] += own
        self.families = sorted(families.values(), key=lambda own: own[0].role == "timed")
        self._names = {entry: _own_name(entry) for entry in entries}
        self._namings = {own[0]: self._name(own) for own in self.families}
        self._found = Names((name, entry) for entry in entries for name in self._all_names(entry))

    def path(self, entry: Entry) -> str:
        return entry.path if self._has_one_root else f"{os.path.basename(entry.root)}/{entry.path}"

    def rule(self, family: list[Entry]) -> dict[str, Any]:
        """Whatever its template would lead astray is listed under ``pieces``."""
        keys, missed = self._namings[family[0]]
        listed = {
            entry.row or entry.path: self._names[entry]
            for entry in family
            if entry in missed or self._strays(entry, is_declared=bool(keys))
        }
        rule = self._keys[family[0].source] | keys | {"pieces": listed}
        return {key: rule[key] for key in KEYS if key in rule}

    def _name(self, family: list[Entry]) -> tuple[dict[str, str], set[Entry]]:
        """A template, if any of them needs a name, and those that it misses."""
        first = family[0]
        if first.row and names_rows(self._keys[first.source]):
            return {}, {e for e in family if self._take(e, None)}
        if not any(map(self._needs_name, family)):
            return {}, set()
        named = {
            e: Named(Path(e.directory, e.name), e.path, e.row, self._fitting(e)) for e in family
        }
        keys = best_naming([named[e] for e in family if self._needs_name(e)])[0]
        names = {e: name_of(keys, named[e]) if keys else None for e in family}
        return keys, {entry for entry in family if self._take(entry, names[entry])}

    def _take(self, entry: Entry, name: str | None) -> bool:
        """Give it the template's name, or leave it its own. Returns whether it must be listed."""
        if name is None and not self._needs_name(entry):
            return False
        fitting = self._fitting(entry)
        self._names[entry] = name if name is not None and name in fitting else fitting[-1]
        return name not in fitting

    def _needs_name(self, entry: Entry) -> bool:
        others, own = self._pieces[entry.piece], _own_name(entry)
        if "*" in own or self._is_located(entry) or DeclaredIds.loads(entry.stated).id:
            return "*" in own and "name" in entry.settings
        if entry.role == "timed":
            is_beside = any(
                o.format == "audio"
                and o.directory == entry.directory
                and stem_of(o.name) == stem_of(entry.name)
                for o in others
            )
            if is_beside:
                return False
        return own != entry.id or any(other.root != entry.root for other in others)

    def _fitting(self, entry: Entry) -> list[str]:
        """The names that would do, the shortest first and the surest last."""
        if "*" in (own := _own_name(entry)) or (
            len(self._files[entry.source]) > 1 and not entry.row
        ):
            return [own]
        if entry.role != "timed":
            return [own, entry.id] if self._is_located(entry) else [entry.id]
        others = [o for o in self._pieces[entry.piece] if o.role != "timed"]
        names = [self._names[other] for other in others]
        return [*(name.rpartition("/")[2] for name in names), *names, entry.id]

    def _is_located(self, entry: Entry) -> bool:
        return (entry.piece, entry.directory, entry.name) in self._located

    def _all_names(self, entry: Entry) -> set[str]:
        return {self._names[entry], *filter(None, [DeclaredIds.loads(entry.stated).id])}

    def _strays(self, entry: Entry, *, is_declared: bool) -> bool:
        """Whether its name or its cell would find another piece than its own."""
        name, own = self._names[entry], self._pieces[entry.piece]
        if "*" in name:
            return False
        sought = [
            (name, roles) for roles in SOUGHT if is_declared or "piece" in self._keys[entry.source]
        ]
        sought += [(name_in_cell(entry.cell), SOUGHT[0])] if entry.cell else []
        is_short = name != entry.id and not any(
            self._names[o] == name for o in own if o.role != "timed"
        )
        is_short = is_short and entry.role == "timed" and is_declared
        strays = is_short and any(other.piece != entry.piece for other in self._found.equal(name))
        for text, roles in sought:
            if is_short or not any(other.role in roles for other in own):
                tiers = (
                    [o for o in found if o.role in roles] for found in self._found.ending(text)
                )
                strays |= any(other.piece != entry.piece for other in next(filter(None, tiers), []))
        if strays and is_short:
            self._names[entry] = entry.id
        return strays


def _own_name(entry: Entry) -> str:
    """The id that it would give a piece with no rule. A pattern for several pieces stays."""
    declared = declared_name(entry.settings, entry.row) or ""
    folder = entry.path.rpartition("/")[0]
    return (
        declared
        if "*" in declared
        else entry.row or tidy_id(f"{folder}/".lstrip("/")) + stem_of(entry.name)
    )


def _reading_keys(entry: Entry) -> dict[str, Any]:
    """An earlier version did not store its guesses, so those are made again."""
    settings, kind = entry.settings, FORMATS.get(entry.format)
    if kind and kind.recognise is None and "guessed" not in settings:
        document = Candidate(Path(entry.directory, entry.name), settings)
        with suppress(FormatError):
            read_guessed(kind, document)
        settings = document.options
    left_out = ("id", "pieces", *settings.get("unused", ()))
    keys = {key: value for key, value in as_keys(settings).items() if key not in left_out}
    if not (entry.row and (names_rows(keys) or "*" in keys.get("piece", ""))):
        keys.pop("piece", None)
    return ({"format": kind.name} if kind else {}) | keys


def _for_files(rule: Mapping[str, Any], own: Iterable[str], every: Sequence[str]) -> dict[str, Any]:
    """The rule for some of its files: it lists none of the others."""
    others = {*every} - {*own}
    listed = {key: name for key, name in rule.get("pieces", {}).items() if key not in others}
    return {**rule, "pieces": listed}


def _globs(
    paths: Sequence[str], later: Sequence[str], anchor: str
) -> Iterator[tuple[str, Sequence[str]]]:
    """Globs with their files. One that would catch a ``later`` file is cut up."""
    glob = Glob(anchor + glob_of(paths))
    if not (caught := [path for path in later if glob.matches(path.split("/"))]):
        yield glob.text, paths
        return
    by_folder = grouped(paths, lambda path: path.rpartition("/")[0])
    for own in by_folder.values():
        if len(by_folder) > 1:
            yield from _globs(own, caught, anchor)
        else:
            yield from ((anchor + escape(path), [path]) for path in own)
