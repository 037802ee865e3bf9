"""The sections of a description, and the rule that keeps what its author has written."""

from __future__ import annotations

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import count

from musicdb.describing.annotators import annotator_blocks, model_blocks
from musicdb.describing.labels import LabelData, by_label, label_blocks
from musicdb.describing.markdown import BLANK, blank, counted, plain, table
from musicdb.describing.splits import split_blocks
from musicdb.store.database import Store
from musicdb.store.experiments.splits import split_parts
from musicdb.store.pieces import Piece
from musicdb.version import __version__

README = "README.md"
_LICENCE = re.compile(r"licen[cs]e|copyright|^rights$")
_SEAL = "<!-- musicdb replaces this file only while it is unchanged: {} -->\n"


def describe(
    store: Store,
    pieces: Sequence[Piece],
    contents: Sequence[str],
    splits: Sequence[str],
    *,
    is_bundle: bool,
    header: str = "",
) -> str:
    """``contents`` are the blocks that say what the files hold, and ``header`` is YAML.

    A bundle has its pieces' saved predictions and every repeat of its splits; an export has not.
    """
    labels, by_id = by_label(store, pieces), {piece.id: piece for piece in pieces}
    first = split_parts(store, splits[0])[0] if len(splits) == 1 else {}
    parts = {piece: part for part, ids in first.items() for piece in ids if piece in by_id}
    blocks = [
        *([f"---\n{header}---"] if header else []),
        f"# {BLANK}: the name of the data set",
        blank("What is the data set for, and where does its music come from?"),
        f"musicdb {__version__} made the figures on this page from the data that it comes with.",
        *("## Contents", *contents),
        *("## Labels", *label_blocks(store, labels, parts)),
        *("## Annotators", *annotator_blocks(store, labels, by_id)),
        *("## Values from models", *model_blocks(labels, pieces if is_bundle else ())),
        *(["## Splits"] if splits else []),
        *(b for name in splits for b in split_blocks(store, name, by_id, every_repeat=is_bundle)),
        *("## Licences", *_licences(labels, len(pieces))),
        "## Limitations",
        blank("Which music is missing or rare, and what should the data not be used for?"),
        "## Citation and contact",
        blank("How should the data set be cited, and who answers questions about it?"),
    ]
    text = "\n\n".join(blocks) + "\n\n"
    return text + _seal(text)


def selected_by(query: str) -> str:
    """A sentence to follow another, or nothing if the query is empty."""
    return f" The pieces were selected with the query “{plain(query)}”." if query.strip() else ""


def _licences(labels: Sequence[LabelData], size: int) -> Iterator[str]:
    pairs = {
        (field.label, field.value, piece.id): None
        for data in labels
        if _LICENCE.search(data.label.key)
        for piece in data.pieces
        for field in piece.annotations
        if field.value
    }
    if counts := Counter(pair[:2] for pair in pairs):
        rows = ([*key, number] for key, number in counts.most_common())
        yield table(["Label", "Value", "Pieces"], rows, 100)
    if not counts:
        yield "No piece names a licence."
    elif lacking := size - len({piece for _, _, piece in pairs}):
        yield f"No licence is named for {lacking:,} of the {counted(size, 'piece')}."
    yield blank("Under which licence may others use the annotations, and under which the audio?")


def _seal(text: str) -> str:
    return _SEAL.format(hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16])


def free_name(read: Callable[[str], bytes | None]) -> str:
    """The first name that holds nothing, or only a description that nobody has changed.

    ``read`` gives what is there under a name. git may have changed its line ends.
    """
    for number in count():
        name = f"README.new{number if number > 1 else ''}.md" if number else README
        if (data := read(name)) is None:
            break
        text, size = data.decode(errors="replace").replace("\r\n", "\n"), len(_seal(""))
        if text[-size:] == _seal(text[:-size]):
            break
    return name


def kept_note(name: str) -> str:
    """The warning that a new description has this other name."""
    return (
        f"{README} has text that musicdb did not write, so it is kept, and may be out of date; "
        f"the new description is {name}"
    )
