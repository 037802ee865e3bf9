"""Merge three versions of an annotation file by field, and keep all else that they hold."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, TypeVar

from musicdb.annotations.field import Field
from musicdb.annotations.syntax import CONFLICT_END, CONFLICT_START, parse_lines
from musicdb.annotations.vocabulary import describe
from musicdb.formats.annotation_files import declared_ids
from musicdb.formats.annotation_files.rewrite import raw_lines, style_of
from musicdb.formats.document import Document
from musicdb.labels.merging import FieldConflict, merge, numbered
from musicdb.labels.times import LabelOf

T = TypeVar("T")
_ID = "(id)"
"""The label under which a declared id is merged, so that two different ones conflict."""


class _Line(NamedTuple):
    """``raw`` is its bytes in the ``codec`` of its file, where it has one."""

    text: str
    raw: bytes = b""
    codec: str = ""


class _Block(NamedTuple):
    """The lines of one field, or a line that is none."""

    lines: list[_Line]
    field: Field | None = None

    @property
    def texts(self) -> list[str]:
        return [line.text for line in self.lines]


_Version = dict[Hashable, _Block]


class MergedFile(NamedTuple):
    """Each of the ``conflicts`` stands in the ``data`` between git's markers."""

    data: bytes
    conflicts: list[FieldConflict]


def merge_documents(
    base: Document, ours: Document, theirs: Document, *, label_of: LabelOf = describe
) -> MergedFile:
    """Whatever only one side has changed is as it has it, also the order and the encoding."""
    documents = base, ours, theirs
    old, mine, other = versions = [_blocks(document) for document in documents]
    fields = [[block.field for block in own.values() if block.field] for own in versions]
    conflicts = merge(*fields, label_of=label_of).conflicts
    conflict_of = {id(f): own for own in conflicts for f in (*own.ours, *own.theirs)}
    shared = [
        [key for key in own if key in mine and key in other and key in old] for own in versions
    ]
    anchors = _changed(*shared)
    following = [_following(own, {*anchors}) for own in (mine, other)]
    by_field = {id(block.field): block for own in (mine, other) for block in own.values()}
    parts: list[list[_Line] | FieldConflict] = []
    done = set[Hashable]()
    for anchor in (None, *anchors):
        if anchor is not None:
            parts.append((other if mine[anchor].texts == old[anchor].texts else mine)[anchor].lines)
        for key, block in _in_order(*(own[anchor] for own in following)):
            conflict = conflict_of.get(id(block.field))
            if (name := id(conflict) if conflict else key) not in done and (
                conflict or key not in old
            ):
                done.add(name)
                parts.append(conflict or block.lines)
    lines: list[_Line] = []
    for _, group in groupby(parts, type):  # neighbouring conflicts share their markers
        alike = [*group]
        if disputed := [own for own in alike if isinstance(own, FieldConflict)]:
            sides = ([f for own in disputed for f in own[at]] for at in (0, 1))
            left, right = ([line for f in side for line in by_field[id(f)].lines] for side in sides)
            lines += [_Line(f"{CONFLICT_START} ours"), *left, _Line("======="), *right]
            lines.append(_Line(f"{CONFLICT_END} theirs"))
        else:
            lines += [line for own in alike if isinstance(own, list) for line in own]
    return MergedFile(_encoded(_kept_apart(lines, versions), documents), conflicts)


def _blocks(document: Document) -> _Version:
    """By keys that are equal across the versions. A line that repeats goes by what it follows."""
    codec = style_of(document)[0]
    lines = [
        _Line(t, raw, codec)
        for t, (raw, _) in zip(document.lines, raw_lines(document), strict=False)
    ]
    entries = {entry.first: entry for entry in parse_lines(document.lines)}
    blocks, number = [], 1
    while number <= len(lines):
        entry, declared = entries.get(number), declared_ids.LINE.match(lines[number - 1].text)
        last, field = (entry.last, entry.field) if entry else (number, None)
        if declared and declared[1] == "id":
            field = Field(_ID, declared[2].strip())
        blocks.append(_Block(lines[number - 1 : last], field))
        number = last + 1
    keys = iter(numbered(block.field for block in blocks if block.field))
    counts = Counter(tuple(block.texts) for block in blocks)
    version: _Version = {}
    key: Hashable
    before: Hashable = None
    seen = Counter[Hashable]()
    for block in blocks:
        texts = tuple(block.texts)
        if block.field or (counts[texts] == 1 and any(texts)):
            key = before = next(keys) if block.field else texts
        else:
            seen[before, texts] += 1
            key = before, texts, seen[before, texts]
        version[key] = block
    return version


def _following(
    version: _Version, anchors: set[Hashable]
) -> dict[Hashable, list[tuple[Hashable, _Block]]]:
    """The blocks that not all versions have, under the last one before them that all have."""
    found, anchor = defaultdict(list), None
    for key, block in version.items():
        if key in anchors:
            anchor = key
        else:
            found[anchor].append((key, block))
    return found


def _in_order(*runs: list[tuple[Hashable, _Block]]) -> list[tuple[Hashable, _Block]]:
    """What the two sides have at one place, in an order that does not depend on which is which."""
    both = [pair for run in sorted(runs, key=lambda own: [b.texts for _, b in own]) for pair in run]
    fields = [block.field for _, block in both]
    if all(runs) and all(f and f.span for f in fields) and len({f and f.key for f in fields}) == 1:
        both.sort(key=lambda pair: (pair[1].field and pair[1].field.span) or ())
    return both


def _kept_apart(lines: list[_Line], versions: Sequence[_Version]) -> Iterator[_Line]:
    """An unreadable line could continue a field that it has come to follow. A blank stops that."""
    continued = {text for own in versions for block in own.values() for text in block.texts[1:]}
    joined = {
        number
        for entry in parse_lines([line.text for line in lines])
        if not lines[entry.first - 1].text.startswith(CONFLICT_START)
        for number in range(entry.first + 1, entry.last + 1)
    }
    for number, line in enumerate(lines, 1):
        if (
            number in joined
            and line.text not in continued
            and not line.text.lstrip().startswith("#")
        ):
            yield _Line("")
        yield line


def _encoded(lines: Iterator[_Line], documents: Sequence[Document]) -> bytes:
    """In UTF-8, if the files' own encoding lacks a character that the other side has brought."""
    styles = [style_of(document) for document in documents]
    codec, mark = _changed(
        *((own[0], d.decoded.mark) for own, d in zip(styles, documents, strict=True))
    )
    newline = _changed(*(end.decode(own) for own, end in styles))
    kept = [*lines]
    try:
        parts = [line.raw if line.codec == codec else line.text.encode(codec) for line in kept]
    except UnicodeEncodeError:
        codec, mark, parts = "utf-8", b"", [line.text.encode() for line in kept]
    return mark + b"".join(part + newline.encode(codec) for part in parts)


def _changed(base: T, ours: T, theirs: T) -> T:
    return theirs if ours == base else ours
