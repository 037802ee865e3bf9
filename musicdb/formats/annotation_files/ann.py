"""Annotation files: one piece a file, ``label = value @ start - end # comment`` a line."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import islice

from musicdb import limits
from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.syntax import (
    CONFLICT_END,
    CONFLICT_START,
    Plain,
    parse_lines,
    parse_plain_lines,
    render_field,
)
from musicdb.annotations.vocabulary import known_labels
from musicdb.formats.annotation_files import declared_ids
from musicdb.formats.document import Document, Format, Record, Written, check_size
from musicdb.formats.numeric import is_half
from musicdb.labels.curves import unpacked

ENDINGS = (".ann", ".txt")
_LABEL = re.compile(r"\s*+([^\W\d][^=#\t,;:]{0,60})\t*=(?!=)")
_FIELD_SHARE = 0.2
"""A text in which fewer lines are fields is prose that quotes one, as a README may."""


def recognise(document: Document) -> bool:
    """A line with a known label decides; else most of the first lines must be fields."""
    if document.ending not in ENDINGS or document.is_archive:
        return False
    first = _LABEL.match(document.lines[0])
    if document.ending == ".ann" and first and label_key(first[1]) in known_labels():
        return True
    if declared_ids.has_declared_ids(document):
        return True
    passed = ("#", CONFLICT_START, "=======", "|||||||", CONFLICT_END)
    filled = (
        line for line in document.lines if line.strip() and not line.lstrip().startswith(passed)
    )
    lines = list(islice(filled, 200))
    labels = [match[1] for line in lines if (match := _LABEL.match(line))]
    if any(label_key(label) in known_labels() for label in labels[:20]):
        return len(labels) >= len(lines) * _FIELD_SHARE or document.ending == ".ann"
    starts = sum(not line[0].isspace() or "=" in line for line in lines)
    return bool(labels) and is_half(len(labels), starts)


def read(document: Document) -> list[Record]:
    check_size(len(document.data), limits.PIECE_FILE_BYTES)
    fields = []
    for entry in parse_lines(document.lines):
        if entry.field:
            fields.append(entry.field)
        else:
            document.fault_at(entry.first, entry.fault)
    return [Record(fields)]


def read_plain(document: Document) -> list[Plain | tuple[()]] | None:
    """The same as ``read`` in a lighter form, if every line is plain."""
    check_size(len(document.data), limits.PIECE_FILE_BYTES)
    return parse_plain_lines(document.lines)


def render(fields: Iterable[Field]) -> str:
    return "".join(render_field(field) + "\n" for field in fields)


def write(pieces: Sequence[Written], document: Document) -> str:
    return render(pieces[0].annotations)


FORMAT = Format(
    "ann",
    "annotation file",
    "annotation",
    recognise,
    read,
    endings=ENDINGS,
    write=write,
    prepare=unpacked,
)
