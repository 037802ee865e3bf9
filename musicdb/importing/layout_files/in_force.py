"""Which layouts hold for a file: one that was named, its folders' own, and recognised sets'."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from musicdb.errors import FormatError, MusicdbError, Problem
from musicdb.formats.document import Document, display_path
from musicdb.formats.rules import SKIP
from musicdb.importing.layout_files.layout import Layout, Marker, as_keys, read_layout, shipped
from musicdb.importing.plan import ScannedFile
from musicdb.messages import hinted, option
from musicdb.store.database import Store
from musicdb.store.folders import Folder
from musicdb.store.imports.queries import ImportQueries

FILE_NAME = "musicdb.toml"
NONE = "none"


class _ActiveLayout(NamedTuple):
    """A layout in force.

    ``below`` leads from the imported folder to its own, and the lowest ``rank`` is asked first.
    ``file`` is where a user's layout is, and ``home`` the folder that it describes.
    """

    rank: tuple[int, int]
    title: str
    below: tuple[str, ...]
    layout: Layout
    home: Path
    file: str = ""


class _RuleUsage(NamedTuple):
    """A rule, the files that it has matched, and those that had no use for each of its keys."""

    placed: _ActiveLayout
    at: int
    files: set[tuple[str, str]]
    unused: dict[str, set[tuple[str, str]]]


class LayoutsInForce:
    """``given`` is a layout file, a shipped layout's name, or ``none``. Folders remember it.

    It notes which files each rule has matched, and which of its keys they had no use for.
    """

    def __init__(self, store: Store, given: str | None) -> None:
        self._store = store
        self._given: dict[str, Any] | None = None
        if given is not None and not os.path.isfile(given) and given in (NONE, *shipped()):
            self._given = {"sets": [] if given == NONE else [given], "chosen": True}
        elif given is not None:
            text = _text_of(given, f"; the shipped layouts are {', '.join(shipped())}")
            self._given = {"text": text, "file": display_path(given), "chosen": True}
            _parsed(text, given)
        self._used: dict[tuple[tuple[int, int], str, int], _RuleUsage] = {}
        self._use_by: dict[tuple[str, str], _RuleUsage] = {}
        self._stored = ImportQueries(store).layouts()
        self._folders: set[str] = set()
        self._around = cache(self._layouts_around)

    def adopt(self, root: Folder) -> None:
        """Make the given layout that of an imported folder."""
        if self._given is not None:
            self._save(root, self._given)

    def recognise(self, found: Mapping[Folder, Mapping[Marker, Iterable[str]]]) -> None:
        """Use a shipped layout in each imported folder that has its data set's telling files."""
        for root, met in found.items():
            state = self._stored.get(root.id, {})
            if state.get("chosen"):
                continue
            sets, within = [*state.get("sets", ())], dict(state.get("within", {}))
            for key, layout in shipped().items():
                for signs in (signs for signs in layout.recognise if met.keys() >= signs):
                    sets += [key] * (key not in sets)
                    if told := {folder for sign in signs if sign.texts for folder in met[sign]}:
                        within[key] = sorted({*within.get(key, ()), *told})
            if (sets, within) != (state.get("sets", []), state.get("within", {})):
                self._save(root, {"sets": sets, "within": within})

    def options(
        self, directory: str, name: str, stored: Mapping[str, Any] | None
    ) -> dict[str, Any]:
        """What the layouts say of a file. One outside any imported folder keeps what it had."""
        if layouts := self._around(directory):
            self._folders.add(directory)
        for placed in layouts:
            path, layout = Path(directory, name), placed.layout
            below = path.parts[len(placed.home.parts) :]
            if (at := layout.rule_for(below, path.parts)) is not None:
                key = placed.rank, placed.title, at
                use = self._used.get(key) or self._used.setdefault(
                    key, _RuleUsage(placed, at, set(), defaultdict(set))
                )
                if placed.file:
                    use.files.add((directory, name))
                    self._use_by[directory, name] = use
                return layout.options(at, path, below)
        is_loose = stored and not layouts and not self._store.folders.root(directory)
        return dict(stored or {}) if is_loose else {}

    def used(self) -> tuple[list[str], list[dict[str, Any]]]:
        """A line for the user on each layout that has decided something, and the rules that did."""
        keys = sorted(self._used)
        uses = (self._used[key] for key in keys)
        rules = [use.placed.layout.as_written(use.at, use.placed.below) for use in uses]
        return [*dict.fromkeys(title for _, title, _ in keys)], rules

    def is_users(self, file: ScannedFile) -> bool:
        """Whether a file's rule is from a user's layout, and not from a shipped one."""
        return (file.directory, file.name) in self._use_by

    def note_unused(self, file: ScannedFile, keys: Iterable[str]) -> None:
        if use := self._use_by.get((file.directory, file.name)):
            for key in keys:
                use.unused[key].add((file.directory, file.name))

    def check(self, walked: Container[str]) -> list[Problem]:
        """Refuse a key that none of its rule's files can take, and tell of rules with no file.

        Only a layout whose whole folder has been ``walked`` can be judged.
        """
        placed = {p.title: p for folder in self._folders for p in self._around(folder) if p.file}
        notes = []
        for own in (p for p in placed.values() if str(p.home) in walked):
            idle = []
            for at, (glob, rule) in enumerate(own.layout.rules):
                if (use := self._used.get((own.rank, own.title, at))) is None:
                    idle += [glob.text] * (rule.get("format") != SKIP)
                elif not own.layout.is_lenient:
                    _refuse_unused(use, rule)
            if idle:
                notes.append(
                    Problem(own.file, f"no file is left for the glob {', '.join(idle[:5])}")
                )
        return notes

    def is_in_force(self, directory: str) -> bool:
        return bool(self._around(directory))

    def _save(self, root: Folder, state: dict[str, Any]) -> None:
        self._stored[root.id] = state
        self._store.update("folders", root.id, layout=json.dumps(state))
        self._around.cache_clear()

    def _layouts_around(self, directory: str) -> list[_ActiveLayout]:
        root = self._store.folders.root(directory)
        state = (self._stored.get(root.id) if root else self._given) or {}
        here, top = Path(directory), root.path if root else Path(directory)
        layouts, depth = [], len(top.parts)
        if "text" in state:
            layout = _parsed(state["text"], state["file"])
            layouts.append(
                _ActiveLayout(
                    (0, 0), f"Used the layout {state['file']}.", (), layout, top, state["file"]
                )
            )
        for folder in (here, *here.parents[: len(here.parts) - depth]):
            if os.path.isfile(path := folder / FILE_NAME):
                title, base = f"Used the layout {display_path(path)}.", len(folder.parts)
                layout = _parsed(_text_of(path), path)
                layouts.append(
                    _ActiveLayout(
                        (1, -base), title, folder.parts[depth:], layout, folder, display_path(path)
                    )
                )
        for key in state.get("sets", ()):
            within = state.get("within", {}).get(key)
            is_outside = root and within is not None and root.below(directory) not in within
            if (layout_of_set := shipped().get(key)) and not is_outside:
                advice = option("layout", NONE) + " turns that off"
                title = hinted(f"Read it as {layout_of_set.name}", advice)
                title += f". {layout_of_set.note}".strip()
                layouts.append(_ActiveLayout((2, 0), title, (), layout_of_set, top))
        return layouts


def _refuse_unused(use: _RuleUsage, rule: Mapping[str, Any]) -> None:
    for key in (key for key in rule if use.unused.get(key) == use.files):
        [written] = as_keys({key: rule[key]})
        cause = f"rule {use.at + 1}: `{written}` applies to none of its files, such as "
        cause += display_path(os.path.join(*min(use.files)))
        raise MusicdbError(f"{use.placed.file}: {cause}; nothing was imported")


def _text_of(path: Path | str, advice: str = "") -> str:
    try:
        return "\n".join(Document(path).lines)
    except FormatError as error:
        problem = Problem(display_path(path), str(error), error.line)
        raise MusicdbError(str(problem) + advice) from None


def _parsed(text: str, path: Path | str) -> Layout:
    """Nothing is imported past a faulty layout: the guesses that it corrects would be stored."""
    try:
        return _read(text)
    except FormatError as error:
        raise MusicdbError(f"{display_path(path)}: {error}; nothing was imported") from None


_read = cache(read_layout)
