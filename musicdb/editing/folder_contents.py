"""What the database holds for one imported folder besides pieces: splits and definitions."""

from __future__ import annotations

import re
import zlib
from collections import Counter, defaultdict
from functools import cached_property
from textwrap import dedent

from musicdb.annotations.fold import fold
from musicdb.annotations.taxonomy import Taxonomy
from musicdb.annotations.vocabulary import TAXONOMIES, read_labels
from musicdb.errors import FormatError, UsageError
from musicdb.filesystem.writing import safe_name
from musicdb.formats import split_file
from musicdb.formats.split_file import SplitFile
from musicdb.importing.names import tidy_id
from musicdb.store.database import Store
from musicdb.store.definitions import VOCABULARY, save_definitions
from musicdb.store.experiments import splits
from musicdb.store.folder_files import pieces_in
from musicdb.store.folders import Folder
from musicdb.store.imports.joins import joined_ids

Content = SplitFile | str
"""A split, or the text of a vocabulary or taxonomy."""

SPLIT = ".split"
DEFINITIONS = {f"{VOCABULARY}.toml": VOCABULARY, **{f"{n}.taxonomy": n for n in TAXONOMIES}}
"""Their names, by those of their files."""

_REPLACES = "# musicdb: this replaces the built-in taxonomy\n"
_CONFLICT_MARKER = re.compile(r"([<=>|])\1{6}( .*)?")


def parse(file_name: str, text: str) -> Content:
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if _CONFLICT_MARKER.fullmatch(line):
            raise FormatError("git has marked a conflict here; keep one version", number)
    if file_name in DEFINITIONS:
        (read_labels if DEFINITIONS[file_name] == VOCABULARY else Taxonomy)(text)
        return text
    split = split_file.read(lines, tidy_id(file_name.removesuffix(SPLIT)), file_name)
    try:
        splits.check_name("split", split.name)
    except UsageError as error:
        raise FormatError(str(error)) from None
    if not split.members:
        raise FormatError("it lists no piece")
    return split


def render(file_name: str, content: Content) -> str:
    if isinstance(content, str):
        return content
    return split_file.render(content, tidy_id(file_name.removesuffix(SPLIT)))


def key_of(file_name: str, content: Content) -> str:
    """Equal for the files of one split, whatever they are called."""
    return file_name if isinstance(content, str) else fold(content.name) + SPLIT


def tidy_text(text: str) -> str:
    return text.rstrip() + "\n"


class FolderContents:
    """Its ids lack the folder's prefix. The ``inner`` folders count as parts of it."""

    def __init__(self, store: Store, root: Folder, inner: list[int]) -> None:
        self._store, self._prefix, self._folders = store, root.prefix or "", [root.id, *inner]

    @cached_property
    def ids(self) -> dict[str, str]:
        """Those that its pieces have in the database, by those that they have in its files."""
        names = sorted(
            pieces_in(self._store, self._folders), key=lambda n: n.startswith(self._prefix)
        )
        return {name.removeprefix(self._prefix) or name: name for name in names}

    def file_names(self) -> dict[str, str]:
        """The name for a new file of each thing that the database holds, by its key."""
        stored = {name for name, _, _ in self._store.definitions.stored}
        names = {file: file for file, name in DEFINITIONS.items() if name in stored}
        for name in splits.split_names(self._store):
            stem = safe_name(name)
            stem += f"~{zlib.crc32(name.encode()):08x}" if stem != name else ""
            names[fold(name) + SPLIT] = stem + SPLIT
        return names

    def get(self, key: str, base: Content | None) -> Content | None:
        """What its file should hold, which was last known to hold ``base``."""
        if key in DEFINITIONS:
            return self._definition(DEFINITIONS[key])
        return self._split(key.removesuffix(SPLIT), base if isinstance(base, SplitFile) else None)

    def put(self, key: str, content: Content | None) -> None:
        store = self._store
        if isinstance(content, SplitFile) or key not in DEFINITIONS:
            assert not isinstance(content, str)
            self._put_split(key.removesuffix(SPLIT), content)
            return
        name = DEFINITIONS[key]
        save_definitions(store, name, None, replace=True)
        if content is not None:
            replaces = name == VOCABULARY or _REPLACES in content
            save_definitions(store, name, content.replace(_REPLACES, ""), replace=replaces)
        store.forget()
        store.values.ensure_indexed()

    def is_anothers(self, split: SplitFile) -> bool:
        """Whether the database has a split of that name, which was made in another way."""
        exists = splits.split_exists(self._store, split.name)
        return exists and splits.split_recipe(self._store, split.name) != split.recipe

    def _definition(self, name: str) -> str | None:
        rows = [row for row in self._store.definitions.stored if row[0] == name]
        if not rows:
            return None
        texts = [text.replace(_REPLACES, "") for _, text, _ in rows]
        text = texts[-1]
        if name != VOCABULARY and texts[1:]:
            text, tree = "".join(tidy_text(dedent(t)) for t in texts), Taxonomy(*texts).render()
            try:  # comments are kept, unless indentation ties one text to the other
                text = text if Taxonomy(text).render() == tree else tree
            except FormatError:
                text = tree
        return tidy_text(_REPLACES * (name != VOCABULARY and rows[0][2]) + text)

    def _split(self, key: str, base: SplitFile | None) -> SplitFile | None:
        """A piece that the file lists and this database lacks stays listed: others may have it."""
        store = self._store
        if not splits.split_exists(store, key):
            return None
        recipe, repeats = splits.split_recipe(store, key), splits.split_parts(store, key)
        short = {name: own for own, name in self.ids.items()}
        places: dict[str, set[tuple[int, str]]] = defaultdict(set)
        listed: dict[str, set[str]] = defaultdict(set)
        for repeat, parts in enumerate(repeats):
            for part, names in parts.items():
                for name in names:
                    if name in short:
                        places[short[name]].add((repeat, part))
                    if not repeat:
                        listed[part].add(short.get(name) or name.removeprefix(self._prefix))
        members = {piece: frozenset(own) for piece, own in places.items()}
        if base and base.recipe == recipe:
            joined = {name.removeprefix(self._prefix) for name in joined_ids(store)}
            for piece in base.members.keys() - self.ids.keys() - joined:
                members[piece] = base.members[piece]
                for part in (part for repeat, part in members[piece] if not repeat):
                    listed[part].add(piece)
        if not members:
            return None
        sizes = splits.saved_sizes(store, key)
        lost = {part: size - len(listed[part]) for part, size in sizes.items()}
        order = [*dict.fromkeys([*sizes, *(part for parts in repeats for part in parts)])]
        name = splits.split_name(store, key)
        return SplitFile(name, recipe, members, order, {p: n for p, n in lost.items() if n > 0})

    def _put_split(self, key: str, split: SplitFile | None) -> None:
        """The pieces of other folders keep their parts."""
        store, own = self._store, set(self.ids.values())
        repeats: dict[int, splits.Parts] = defaultdict(lambda: defaultdict(list))
        if exists := splits.split_exists(store, key):
            name, recipe = splits.split_name(store, key), splits.split_recipe(store, key)
            others = pieces_in(store, (folder.id for folder in store.folders.all())).keys() - own
            for repeat, parts in enumerate(splits.split_parts(store, key)):
                for part, names in parts.items():
                    for other in others.intersection(names):
                        repeats[repeat][part].append(other)
            splits.delete_split(store, key)
        sizes = Counter({part: len(names) for part, names in repeats.get(0, {}).items()})
        order = [*sizes]
        if split:
            name, recipe, order = split.name, split.recipe, [*split.parts, *order]
            sizes.update(split.lost)
            for piece, places in split.members.items():
                for repeat, part in places:
                    sizes[part] += not repeat
                    if piece in self.ids:
                        repeats[repeat][part].append(self.ids[piece])
        elif not (exists and repeats):
            return
        rank = {part: at for at, part in enumerate(dict.fromkeys(order))}
        in_order = [
            {p: sorted(parts[p]) for p in sorted(parts, key=lambda p: rank.get(p, len(rank)))}
            for _, parts in sorted(repeats.items())
        ]
        splits.add_split(store, name, recipe, in_order, {p: sizes[p] for p in rank if sizes[p]})
