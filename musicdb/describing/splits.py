"""How a split was made, and what leaks between the described pieces of its parts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from musicdb.describing.markdown import counted, listed, plain, table
from musicdb.errors import UsageError
from musicdb.splits.groups import Groups
from musicdb.splits.split import find_leaks, find_unchecked
from musicdb.store.database import Store
from musicdb.store.experiments.splits import saved_sizes, split_parts, split_recipe
from musicdb.store.pieces import Piece


def split_blocks(
    store: Store, name: str, pieces: Mapping[str, Piece], *, every_repeat: bool
) -> Iterator[str]:
    recipe, repeats = split_recipe(store, name), split_parts(store, name)
    yield f"### {plain(name)}"
    yield _how_made(recipe)
    if repeats[1:]:
        which = "The sizes are those of the first." if every_repeat else "This is the first."
        yield f"It has {len(repeats)} repeats. {which}"
    sizes = {part: len(ids) for part, ids in repeats[0].items()} | saved_sizes(store, name)
    held = {part: sum(piece in pieces for piece in repeats[0].get(part, ())) for part in sizes}
    rows = ([part, held[part], size] for part, size in sizes.items())
    yield table(["Part", "Pieces here", "Pieces when it was made"], rows)
    if warnings := recipe.get("warnings"):
        yield "When it was made, musicdb warned:"
        yield "\n".join(f"- Warning: {plain(text)}." for text in warnings[:10])
    if sizes.keys() - [*sizes][:1]:
        try:
            yield from list(
                _leak_check(store, name, recipe, pieces, len(repeats) if every_repeat else 1)
            )
        except UsageError as error:
            yield f"**It could not be checked for leaks:** {plain(error)}."


def _how_made(recipe: Mapping[str, Any]) -> str:
    if "files" in recipe:
        return f"The split was imported from {listed(recipe['files'])}."
    query, stratify = recipe.get("query"), listed(recipe.get("stratify", ()))
    among = f"the pieces that match the query “{plain(query)}”" if query else "all pieces"
    what = "The sample" if "size" in recipe else "The split"
    sentences = [
        f"{what} was drawn at random from {among}, with the seed {plain(recipe.get('seed'))}."
    ]
    if stratify:
        level = f" at level {plain(recipe['level'])}" if recipe.get("level") else ""
        sentences += [
            f"It is {'balanced' if 'size' in recipe else 'stratified'} by {stratify}{level}."
        ]
    if group := listed(recipe.get("group", ())):
        sentences += [f"Pieces with the same {group} were kept in one part."]
    for label, most in recipe.get("max_per", {}).items():
        sentences += [f"It has at most {counted(most, 'piece')} for each {plain(label)}."]
    return " ".join(sentences)


def _leak_check(
    store: Store, name: str, recipe: Mapping[str, Any], pieces: Mapping[str, Piece], repeats: int
) -> Iterator[str]:
    leaks = []
    for leak in find_leaks(store, name, None):
        sizes = {part: sum(piece in pieces for piece in ids) for part, ids in leak.parts.items()}
        sides = [f"{part} ({size})" for part, size in sizes.items() if size]
        if leak.repeat <= repeats and sides[1:]:
            leaks.append([leak.label, leak.value, leak.repeat, ", ".join(sides)])
    labels = listed(dict.fromkeys(["Artist", "Album", *recipe.get("group", ())]))
    found = f"found **{counted(len(leaks), 'leak')}**" if leaks else "found no leak"
    yield (
        f"The leak check looked for pieces in different parts that have identical audio, are "
        f"known duplicates, or share one of these labels: {labels}. It {found}."
    )
    if leaks:
        yield table(["Shared", "Value", "Repeat", "Pieces"], leaks)
    members = {
        piece for parts in split_parts(store, name) for ids in parts.values() for piece in ids
    }
    for label in find_unchecked(store, name, None):
        own = [piece for piece in pieces.values() if piece.id in members]
        if count := Groups(store, [label]).count_unnamed(own):
            yield (
                f"No {plain(label)} is known for {count:,} of the {counted(len(own), 'piece')}, "
                "so any that share one go unnoticed."
            )
