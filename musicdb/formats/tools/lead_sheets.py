"""Lead sheets in JSON: parts with their beats in seconds, and chords written in bars over them.

    {"metre": "4/4", "parts": [{"name": "Head", "beats": [0.2, ...], "chords": ["|C |F G:7 |"]}]}

Parts may hold parts. The chords of a bar share its beats equally.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from musicdb.annotations.field import Field
from musicdb.annotations.numbers import parse_number, parse_time
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.fields import make_field
from musicdb.formats.record import tree_of
from musicdb.formats.tables.labels import Columns
from musicdb.formats.tables.nesting import Flat
from musicdb.formats.tables.trees import json_text, select


def read(document: Document) -> list[Record]:
    tree = tree_of(document)
    cells = Flat(document, {key: value for key, value in tree.items() if key != "parts"}).cells
    fields = Columns(document, [*cells], [[cell] for cell in cells.values()]).fields(0, None)
    parts = [*_parts(tree, json_text(tree.get("metre")))]
    beats = [[parse_time(json_text(t)) for _, t in select(part, "beats/*")] for part, _ in parts]
    if not parts:
        raise FormatError("this is no lead sheet: it has no parts")
    for (part, metre), own, following in zip(parts, beats, [*beats[1:], []], strict=True):
        try:
            fields += _fields(part, metre, own, following[:1])
        except FormatError as error:
            document.fault(f"the part {json_text(part.get('name'))!r}: {error}")
    return [Record(fields)]


def _parts(tree: dict[str, Any], metre: str) -> Iterator[tuple[dict[str, Any], str]]:
    for part in (found for _, found in select(tree, "parts/*") if isinstance(found, dict)):
        own = json_text(part.get("metre")) or metre
        yield from _parts(part, own) if "parts" in part else [(part, own)]


def _fields(
    part: dict[str, Any], metre: str, beats: list[float], following: list[float]
) -> list[Field]:
    lines = (json_text(line) for _, line in select(part, "chords/*"))
    bars = [bar.split() for line in lines for bar in line.split("|") if bar.strip()]
    size = int(parse_number(metre.partition("/")[0]) or 0)
    if len(beats) < 2 or len(beats) != size * len(bars) or any(size % len(bar) for bar in bars):
        raise FormatError(f"its {len(bars)} bars of {metre} do not fit its {len(beats)} beats")
    # The last beat lasts until the next part, unless a passage between them is left out.
    step = beats[-1] - beats[-2]
    is_next = following and following[0] < beats[-1] + 2 * step
    edges = [*beats, following[0] if is_next else round(beats[-1] + step, 9)]
    fields = [make_field("Segment", json_text(part.get("name")), (edges[0], edges[-1]))]
    fields += [make_field("Beat", str(at % size + 1), (t, t)) for at, t in enumerate(beats)]
    for number, bar in enumerate(bars):
        own = edges[number * size : (number + 1) * size + 1 : size // len(bar)]
        fields += [
            make_field("Chord", chord, (own[at], own[at + 1])) for at, chord in enumerate(bar)
        ]
    return fields


FORMAT = Format("lead-sheet", "lead sheet", "timed", None, read, ("encoding", "map"))
