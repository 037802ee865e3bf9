"""Which pieces a model may have learned from, if it is to be compared with the listeners."""

from __future__ import annotations

from collections.abc import Hashable

from musicdb.errors import MusicdbError
from musicdb.listening.design import Design
from musicdb.messages import hinted, option
from musicdb.query.select import Selection
from musicdb.splits.groups import DEFAULT_GROUP, Groups
from musicdb.splits.split import Split, load_split
from musicdb.store.database import Store
from musicdb.store.experiments.splits import save_split, split_exists


def excluded_pieces(store: Store, design: Design) -> set[str]:
    """The tested pieces, and those that share an artist or a recording with one."""
    groups, tested = Groups(store, [DEFAULT_GROUP]), {entry.id for entry in design.tested}
    ties: dict[str, set[Hashable]] = {
        piece.id: {key for key, _ in groups.ties(piece)}
        for piece in Selection(store).pieces(groups.labels)
    }
    taken = {key for name in tested for key in ties.get(name, ())}
    return tested | {name for name, own in ties.items() if own & taken}


def store_split(store: Store, name: str, design: Design, overwrite: bool) -> Split:
    if split_exists(store, name) and not overwrite:
        hint = "give " + option("overwrite", True) + " to replace it"
        raise MusicdbError(hinted(f"a split is called {name!r} already", hint))
    out = excluded_pieces(store, design)
    train = [own for own in Selection(store, design.query).ids() if own not in out]
    if not train:
        raise MusicdbError("without the experiment's pieces and their artists, no piece is left")
    recipe = {"listening": name, "query": design.query, "level": design.level, "seed": design.seed}
    rules = {"stratify": [design.target], "group": [DEFAULT_GROUP]}
    parts = {"train": train, "test": sorted(entry.id for entry in design.tested)}
    save_split(store, name, {**recipe, **rules}, [parts])
    return load_split(store, name)
