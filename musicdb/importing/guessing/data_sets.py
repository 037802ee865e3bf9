"""Look for the files that tell the data sets for which a layout is shipped."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from musicdb.importing.layout_files.layout import Marker, shipped
from musicdb.importing.names import split_ending
from musicdb.importing.plan import ScannedFile
from musicdb.store.folders import Folder, Folders

_FIRST_NAMES, _FIRST_BYTES = 30, 2**18
"""A telling file is among the first of its folder or of its ending, and tells at its start."""


def markers_among(
    folders: Folders, files: Iterable[ScannedFile]
) -> dict[Folder, dict[Marker, list[str]]]:
    """For each imported folder, the signs that are met, each with the folders below where it is."""
    by_ending = defaultdict(list)
    for sign in {sign for own in shipped().values() for signs in own.recognise for sign in signs}:
        ending = split_ending(sign.glob.text.rpartition("/")[2])[1]
        by_ending[ending if ending[1:].isalnum() else ""].append(sign)
    names: dict[str, list[str]] = defaultdict(list)
    for file in files:
        if not file.name.endswith(".ann"):
            names[file.directory].append(file.name)
    met: dict[Folder, dict[Marker, list[str]]] = defaultdict(dict)
    for directory, own in names.items():
        if root := folders.root(directory):
            firsts = {split_ending(name)[1]: name for name in reversed(own)}
            for name in {*own[:_FIRST_NAMES], *firsts.values()}:
                path, ending = Path(directory, name), split_ending(name)[1]
                for sign in (*by_ending[ending], *by_ending[""]):
                    if sign.glob.matches(path.parts) and (
                        not sign.texts or (name == firsts[ending] and _holds(path, sign))
                    ):
                        met[root].setdefault(sign, []).append(root.below(directory))
    return met


def _holds(path: Path, sign: Marker) -> bool:
    with suppress(OSError), path.open("rb") as file:
        start = file.read(_FIRST_BYTES)
        return all(text.encode() in start for text in sign.texts)
    return False
