"""Tell a file of one value, such as ``take5.bpm``, whose path gives the label."""

from __future__ import annotations

from musicdb.annotations.keys import is_key
from musicdb.annotations.numbers import parse_number
from musicdb.formats.fields import as_label, usual_label
from musicdb.formats.guessing.surroundings import Candidate, path_label, path_labels
from musicdb.formats.numeric import LONG_RUN
from musicdb.formats.spreadsheets.columns import LABELS
from musicdb.formats.value import FORMAT, lines_of, tempo_in

_WHOLE_PIECE = ("Tempo", "Key", "Genre", "Mood", "Time signature")
_NO_KIND = set("txt text csv tsv dat data lab out wav mp3 flac ogg json xml".split())
_MOST_BYTES = 2000
"""A larger file is not decoded to see whether it is one value."""


def recognise(document: Candidate) -> bool:
    if len(document.data) > _MOST_BYTES or document.is_archive or document.options.get("columns"):
        return False
    lines = lines_of(document)
    if not lines or len(lines) > LONG_RUN or document.start in "{[<":
        return False
    label, is_known = _label(document)
    if label == "Tempo":
        return len(lines) == 1 and tempo_in(lines[0]) is not None
    if label == "Key":
        return all(map(is_key, lines))
    starts_with_time = any(_is_timed(line) for line in lines)
    is_one_cell = not any(mark in line for line in lines for mark in "\t=")
    if not is_known:
        return label is not None and len(lines) == 1 and is_one_cell and not starts_with_time
    is_header = usual_label(lines[0]) is not None or (len(lines) > 1 and "," in lines[0])
    return is_one_cell and not (starts_with_time or is_header)


def propose(document: Candidate) -> None:
    label, is_known = _label(document)
    document.is_doubtful = not is_known and "format" not in document.options
    document.propose(label=label or as_label(document.ending[1:]))


def _label(document: Candidate) -> tuple[str | None, bool]:
    """The label, and whether it is more than an ending that may mean anything."""
    if chosen := document.options.get("label"):
        is_meant = chosen in _WHOLE_PIECE or document.options.get("format") == FORMAT.name
        return (chosen if is_meant else None), is_meant
    if label := path_label(document, *_WHOLE_PIECE):
        return label, True
    for word in document.name.split(".")[1:][:-3:-1]:
        if (usual := usual_label(word)) and word.lower() not in LABELS:
            return usual[0], True
        if word.isalpha() and word.lower() not in _NO_KIND and word.lower() not in LABELS:
            return as_label(word), False
    folder = usual_label(document.folders[-1]) if document.folders else None
    return (folder[0], False) if folder and not path_labels(document) else (None, False)


def _is_timed(line: str) -> bool:
    cells = line.replace(",", " ").replace(";", " ").split()
    return (
        len(cells) > 1
        and parse_number(cells[0]) is not None
        and ("." in cells[0] or parse_number(cells[1]) is not None)
    )
