"""NIST's Rich Transcription Time Marked files, as diarisation tools write them."""

from __future__ import annotations

import re
from collections import defaultdict

from musicdb.annotations.field import MARK, Field
from musicdb.annotations.numbers import parse_number, parse_time
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, NoLabels, Record
from musicdb.formats.fields import make_field
from musicdb.formats.tools.media import name_of, of_one_piece, path_of
from musicdb.formats.tools.tiers import tell_labels

ENDINGS = (".rttm",)
_FIRST_LINE = re.compile(rb"(SPEAKER|SPKR-INFO)\s.{1,300}<NA>")
_LABELS = {"SPEAKER": "Speaker", "LEXEME": "Word", "NON-SPEECH": "Event", "NON-LEX": "Event"}
_OTHERS = "SEGMENT NOSCORE NO_RT_METADATA FILLER EDIT IP SU CB A/P".split()
_NONE = ("<NA>", "NA", "")


def recognise(document: Document) -> bool:
    return document.ending in ENDINGS or bool(_FIRST_LINE.match(document.data))


def read(document: Document) -> list[Record]:
    recordings: dict[str, list[Field]] = defaultdict(list)
    for number, line in enumerate(document.lines, 1):
        cells = line.split()
        if cells and not cells[0].startswith((";", "#")) and cells[0].upper() != "SPKR-INFO":
            try:
                field = _field(document, cells, number)
                recordings["" if cells[1] in _NONE else path_of(cells[1])].append(field)
            except FormatError as error:
                document.fault_at(number, error)
    if not recordings and not document.problems:
        raise NoLabels("RTTM file with no turns")
    tell_labels(document, [field for fields in recordings.values() for field in fields])
    if len(recordings) == 1:
        [(path, fields)] = recordings.items()
        if (record := of_one_piece(document, fields, path)).audio is None:
            return [record]
    records: dict[str, Record] = {}
    for path, fields in recordings.items():
        name = name_of(document, path) or document.path.stem
        records.setdefault(name, Record([], name)).fields += fields
    return list(records.values())


def _field(document: Document, cells: list[str], line: int) -> Field:
    """The cells are type, file, channel, start, duration, word, subtype, speaker, confidence."""
    kind = cells[0].upper()
    if (kind not in _LABELS and kind not in _OTHERS) or not 8 <= len(cells) <= 10:
        raise FormatError(
            "expected SPEAKER FILE CHANNEL START DURATION <NA> <NA> NAME <NA> <NA>, "
            "with no space in a name"
        )
    start = parse_time(cells[3])
    end = start if cells[4] in _NONE else round(start + parse_time(cells[4]), 9)
    word, subtype, speaker, sure = ("" if c in _NONE else c for c in [*cells, ""][5:9])
    if sure and parse_number(sure) is None:
        raise FormatError(f"the confidence {sure[:40]!r} is no number; has the name a space?")
    label = _LABELS.get(kind) or f"RTTM {kind.lower()}"
    if kind == "SPEAKER":
        label, word, speaker = document.options.get("label") or label, speaker, ""
    return make_field(
        label,
        word or subtype or MARK,
        (start, end),
        comment=speaker,
        confidence=parse_number(sure),
        line=line,
    )


FORMAT = Format(
    "rttm", "RTTM file", "timed", recognise, read, ("encoding", "label"), endings=ENDINGS
)
