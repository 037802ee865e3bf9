"""Compare a collection with a bundle, or with another database."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from musicdb.annotations.annotators import spelled_out
from musicdb.annotations.field import Field
from musicdb.annotations.syntax import render_field
from musicdb.annotations.vocabulary import TAXONOMIES
from musicdb.bundles.restoring import import_bundle
from musicdb.errors import MusicdbError
from musicdb.labels.merging import without
from musicdb.query.select import Selection
from musicdb.store.database import Store, UntouchedStore
from musicdb.store.experiments.splits import split_names, split_parts
from musicdb.store.piece_ids import piece_rows
from musicdb.store.pieces import load_pieces


class ChangedPiece(NamedTuple):
    """The fields that a piece had only ``before``, and those that it has only ``after``."""

    id: str
    before: list[Field]
    after: list[Field]


@dataclass(slots=True)
class Diff:
    """The ids of the pieces that were ``added`` and ``removed``, and the ``changed`` pieces.

    Each of those has its ``id``, the fields that it had only ``before``, and those that it has
    only ``after``. ``splits`` says of each that differs whether it was ``added``, ``removed`` or
    ``changed``. ``definitions`` names the vocabulary and the taxonomies that differ.
    """

    added: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    changed: list[ChangedPiece] = field(default_factory=list)
    splits: dict[str, str] = field(default_factory=dict)
    definitions: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        changed = [
            {"id": name, "before": [*map(render_field, old)], "after": [*map(render_field, new)]}
            for name, old, new in self.changed
        ]
        return {name: getattr(self, name) for name in self.__slots__} | {"changed": changed}


def compare(store: Store, path: Path, query: str) -> Diff:
    """A piece counts if it matches the query on either side."""
    store.refresh()
    with _opened(path) as other:
        old, new = piece_rows(other), piece_rows(store)
        ids = {name for side in (store, other) for name in Selection(side, str(query)).ids()}
        both = sorted(ids & old.keys() & new.keys())
        diff = Diff(sorted(ids - old.keys()), sorted(ids - new.keys()))
        sides = _fields(other, [old[i] for i in both]), _fields(store, [new[i] for i in both])
        for name, before, after in zip(both, *sides, strict=True):
            piece = ChangedPiece(name, without(before, after), without(after, before))
            if piece.before or piece.after:
                diff.changed.append(piece)
        then, now = _splits(other, ids), _splits(store, ids)
        for name in sorted({*then, *now}):
            if then.get(name) != now.get(name):
                both_have = name in then and name in now
                diff.splits[name] = (
                    "changed" if both_have else "added" if name in now else "removed"
                )
        were, are = _definitions(other), _definitions(store)
        diff.definitions = [name for name in are if were[name] != are[name]]
    return diff


@contextmanager
def _opened(path: Path) -> Iterator[Store]:
    if not path.is_file():
        raise MusicdbError(f"{path}: there is no such file; name a bundle or a database")
    if path.suffix.lower() != ".zip":
        with closing(UntouchedStore(path)) as store:
            yield store
        return
    with closing(Store(None)) as store:
        report = import_bundle(store, path, prefix="", dry_run=False, progress=None)
        for problem in report.problems:
            raise MusicdbError(str(problem))
        yield store


def _fields(store: Store, rows: Sequence[int]) -> Iterator[list[Field]]:
    for piece in load_pieces(store, rows):
        yield [*map(spelled_out, piece.annotations + piece.coverage)]


def _splits(store: Store, ids: set[str]) -> dict[str, set[tuple[int, str, str]]]:
    """Those that have any of these pieces."""
    found = {
        name: {
            (repeat, part, piece)
            for repeat, parts in enumerate(split_parts(store, name))
            for part, pieces in parts.items()
            for piece in ids.intersection(pieces)
        }
        for name in split_names(store)
    }
    return {name: members for name, members in found.items() if members}


def _definitions(store: Store) -> dict[str, object]:
    trees = {f"{n} taxonomy": store.definitions.taxonomy(n).render() for n in TAXONOMIES}
    return {"vocabulary": store.definitions.declared, **trees}
