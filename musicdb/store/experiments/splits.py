"""Stored splits."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from musicdb.annotations.fold import fold
from musicdb.errors import NotStoredError, UsageError
from musicdb.store.database import Store
from musicdb.store.fields import ACCEPTED

Parts = dict[str, list[str]]
"""The ids of the pieces in each part."""

_SAVED = "saved"
"""The key beside the recipe's own under which the parts' first sizes are stored."""

_NAME = re.compile(r"\w[\w.-]{0,99}")


def check_name(kind: str, name: str) -> None:
    """Refuse a name that could not be written in a query."""
    if not _NAME.fullmatch(name):
        raise UsageError(f"a {kind}'s name is letters, digits, `_`, `-` and `.`; {name!r} is not")


def split_names(store: Store) -> list[str]:
    return store.column("SELECT name FROM splits ORDER BY key")


def split_exists(store: Store, name: str) -> bool:
    return bool(store.one("SELECT 1 FROM splits WHERE key = ?", [fold(name)]))


def split_name(store: Store, name: str) -> str:
    """As it was spelled when the split was stored."""
    return str(_header(store, name)["name"])


def split_recipe(store: Store, name: str) -> dict[str, Any]:
    """How the split was made."""
    stored = json.loads(_header(store, name)["recipe"])
    return {key: value for key, value in stored.items() if key != _SAVED}


def saved_sizes(store: Store, name: str) -> dict[str, int]:
    """How many pieces each part of the first repeat had when the split was stored."""
    return dict(json.loads(_header(store, name)["recipe"]).get(_SAVED, {}))


def split_parts(store: Store, name: str) -> list[Parts]:
    """The parts of each repeat."""
    repeats: dict[int, Parts] = {}
    for repeat, part, piece in store.rows(
        """SELECT m.repeat, m.part, p.name FROM split_members m JOIN pieces p ON p.id = m.piece_id
        WHERE m.split_id = ? ORDER BY m.id""",
        [_header(store, name)["id"]],
    ):
        repeats.setdefault(repeat, {}).setdefault(part, []).append(piece)
    return list(repeats.values()) or [{}]


def save_split(
    store: Store, name: str, recipe: Mapping[str, Any], repeats: Sequence[Parts]
) -> None:
    """Store a split, in place of any of that name."""
    with store.change(f"split make {name}"):
        if split_exists(store, name):
            delete_split(store, name)
        add_split(store, name, recipe, repeats, {part: len(i) for part, i in repeats[0].items()})


def add_split(
    store: Store,
    name: str,
    recipe: Mapping[str, Any],
    repeats: Sequence[Parts],
    sizes: Mapping[str, int],
) -> None:
    """``sizes`` are those of the whole split. Needs an open change."""
    header = {"key": fold(name), "name": name, "recipe": json.dumps({**recipe, _SAVED: sizes})}
    split_id = store.table("splits").insert(header).last_rowid
    store.execute_many(
        """INSERT INTO split_members (split_id, repeat, part, piece_id)
        SELECT ?, ?, ?, id FROM pieces WHERE name = ?""",
        (
            (split_id, repeat, part, piece)
            for repeat, parts in enumerate(repeats, 1)
            for part, pieces in parts.items()
            for piece in pieces
        ),
    )


def drop_split(store: Store, name: str) -> None:
    with store.change(f"split drop {name}"):
        delete_split(store, name)


def delete_split(store: Store, name: str) -> None:
    """Needs an open change."""
    split_id = _header(store, name)["id"]
    store.table("split_members").delete_where("split_id = ?", [split_id])
    store.table("splits").delete(split_id)


def _header(store: Store, name: str) -> dict[str, Any]:
    # `status` reads splits, and is too short a command to load sqlite-utils for.
    for row in store.rows("SELECT id, name, recipe FROM splits WHERE key = ?", [fold(name)]):
        return dict(zip(("id", "name", "recipe"), row, strict=True))
    known = ", ".join(split_names(store)) or "none yet; see `musicdb split make`"
    raise NotStoredError(f"there is no split {name!r} (splits: {known})")


def is_tested(part: str) -> bool:
    """Any part but ``train`` is, and so is each fold."""
    return fold(part) != "train"


def accepted_in_tests(store: Store, name: str) -> dict[str, int]:
    """By label, how many pieces of a split's tested parts have it as an accepted prediction."""
    return dict(
        store.rows(
            f"""SELECT l.name, count(DISTINCT f.piece_id) FROM fields f
            CROSS JOIN label_values v ON v.id = +f.value_id CROSS JOIN labels l ON l.id = v.label_id
            WHERE {ACCEPTED} AND +f.hidden = 0 AND +f.piece_id IN (
                SELECT piece_id FROM split_members m JOIN splits s ON s.id = m.split_id
                WHERE s.key = ? AND lower(m.part) != 'train') GROUP BY l.id""",
            [fold(name)],
        )
    )
