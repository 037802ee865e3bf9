"""Sonic Visualiser's layer files."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from musicdb import limits
from musicdb.annotations.numbers import parse_number
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, Record, check_size
from musicdb.formats.fields import MARK, make_field
from musicdb.formats.timed import choose_label, hinted_label, hold_until_next

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def recognise(document: Document) -> bool:
    return document.start == "<" and bool(re.search(r"<sv[\s>]", document.decoded.text[:5000]))


def read(document: Document) -> list[Record]:
    root = _parse(document)
    datasets = {dataset.get("id"): dataset for dataset in root.iter("dataset")}
    record = Record()
    for model in root.iter("model"):
        dataset = datasets.pop(model.get("dataset"), None)
        if dataset is not None:
            rate = parse_number(model.get("sampleRate", ""))
            if not rate or rate < 0:
                raise FormatError("a model has no sample rate, so its frames cannot be timed")
            _read_points(document, record, dataset.findall("point"), rate)
    return [record]


def _read_points(document: Document, record: Record, points: list[Element], rate: float) -> None:
    """Instants with names are boundaries; numbered or unnamed ones stay points."""
    values = [point.get("label") or point.get("value") or MARK for point in points]
    regions = any("duration" in point.attrib for point in points)
    named = any(v not in (MARK, "New Point") and parse_number(v) is None for v in values)
    hinted = hinted_label(document)
    boundaries = named and not regions and hinted not in ("Onset", "Beat", "Event")
    default = "Segment" if regions or boundaries else hinted or "Event"
    document.read_as = label = choose_label(document, values, default)
    fields = []
    for number, (point, value) in enumerate(zip(points, values, strict=True), 1):
        frame, frames = (
            parse_number(point.get(*key)) for key in (("frame", ""), ("duration", "0"))
        )
        try:
            if frame is None or frames is None:
                raise FormatError("its frame or duration is no number")
            span = round(frame / rate, 9), round((frame + frames) / rate, 9)
            fields.append(make_field(label, value, span))
        except FormatError as error:
            document.fault(f"point {number}: {error}")
    record.fields += hold_until_next(fields) if boundaries else fields


def _parse(document: Document) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, fromstring

    check_size(len(document.data), limits.PIECE_FILE_BYTES)
    try:
        root: Element = fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", "\n".join(document.lines)))
    except DefusedXmlException:
        raise FormatError("the file declares XML entities, which are not expanded") from None
    except ParseError as error:
        raise FormatError("this is not well-formed XML", error.position[0]) from None
    return root


FORMAT = Format("svl", "Sonic Visualiser layer", "timed", recognise, read, ("encoding", "label"))
