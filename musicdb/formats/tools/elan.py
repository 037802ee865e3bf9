"""ELAN's annotation documents."""

from __future__ import annotations

from collections import defaultdict
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

from musicdb import limits
from musicdb.annotations.field import MARK
from musicdb.annotations.numbers import parse_number
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, NoLabels, Record, check_size
from musicdb.formats.fields import make_field, one_line
from musicdb.formats.spreadsheets.columns import names_audio
from musicdb.formats.tables.markup import has_element, parse_xml
from musicdb.formats.tools.media import of_one_piece, path_of
from musicdb.formats.tools.tiers import Tier, fields_of

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

ENDINGS = (".eaf",)
_ROOT = "ANNOTATION_DOCUMENT"


def recognise(document: Document) -> bool:
    return document.ending in ENDINGS or (
        document.ending == ".xml" and has_element(document, _ROOT)
    )


def read(document: Document) -> list[Record]:
    check_size(len(document.data), limits.PIECE_FILE_BYTES)
    root = parse_xml("\n".join(document.lines))
    if root.tag != _ROOT:
        raise FormatError(f"this is no ELAN file: it has no {_ROOT}")
    header = root.find("HEADER")
    if header is not None and (unit := header.get("TIME_UNITS", "milliseconds")) != "milliseconds":
        raise FormatError(f"its times are in {unit[:40]!r}; ELAN itself knows only milliseconds")
    path, origin = _media(document, root)
    timeline, tiers = _Timeline(root), root.findall("TIER")
    for tier in _parents_first(tiers):
        timeline.add(tier)
    fields = fields_of(document, [_tier(document, tier, timeline, origin) for tier in tiers])
    if not fields and not document.problems:
        raise NoLabels("ELAN file with empty tiers")
    if timeline.estimated:
        document.notes.append("annotations with no times of their own share their parent's evenly")
    people = dict.fromkeys(one_line(tier.get("PARTICIPANT", "")) for tier in tiers if len(tier))
    fields += [make_field("Participant", person) for person in people if person]
    return [of_one_piece(document, fields, path)]


def _media(document: Document, root: Element) -> tuple[str, float]:
    """The linked recording that it joins, and the millisecond at which annotations start in it.

    That is the first audio file. Where offsets differ, one of the document's own name comes first.
    """
    linked, origins = root.iter("MEDIA_DESCRIPTOR"), dict[str, float]()
    for media in sorted(linked, key=lambda m: m.get("MIME_TYPE", "").startswith("video")):
        path = path_of(media.get("RELATIVE_MEDIA_URL") or media.get("MEDIA_URL", ""))
        if names_audio(path):
            origins.setdefault(path, parse_number(media.get("TIME_ORIGIN", "")) or 0.0)
    if len(set(origins.values())) < 2:
        return next(iter(origins.items()), ("", 0.0))
    path = min(origins, key=lambda path: PurePosixPath(path).stem != document.path.stem)
    document.notes.append(
        f"its recordings have different offsets; the times fit only {PurePosixPath(path).name!r}"
    )
    return path, origins[path]


def _parents_first(tiers: list[Element]) -> list[Element]:
    names = {tier.get("TIER_ID", "") for tier in tiers}
    children: dict[str | None, list[Element]] = defaultdict(list)
    for tier in tiers:
        children[parent if (parent := tier.get("PARENT_REF")) in names else None].append(tier)
    ordered = children.pop(None, [])
    for tier in ordered:
        ordered += children.pop(tier.get("TIER_ID"), [])
    return ordered


class _Timeline:
    """Each annotation's span in milliseconds. Some are ``estimated``, as ELAN draws them."""

    def __init__(self, root: Element) -> None:
        self.spans: dict[Element, tuple[float, float]] = {}
        self.estimated = False
        self._by_id: dict[str | None, tuple[float, float]] = {}
        self._slots = {
            slot.get("TIME_SLOT_ID", ""): time
            for slot in root.iter("TIME_SLOT")
            if (time := parse_number(slot.get("TIME_VALUE", ""))) is not None
        }

    def add(self, tier: Element) -> None:
        aligned = {
            a: (a.get("TIME_SLOT_REF1", ""), a.get("TIME_SLOT_REF2", ""))
            for a in tier.iter("ALIGNABLE_ANNOTATION")
        }
        self._align(dict(aligned.values()))
        for annotation, (first, last) in aligned.items():
            if first in self._slots and last in self._slots:
                self._place(annotation, self._slots[first], self._slots[last])
        parts: dict[str, list[Element]] = defaultdict(list)
        for annotation in tier.iter("REF_ANNOTATION"):
            parts[annotation.get("ANNOTATION_REF", "")].append(annotation)
        for parent, siblings in parts.items():
            if span := self._by_id.get(parent):
                times = self._divide(*span, len(siblings))
                for at, annotation in enumerate(_in_sequence(siblings)):
                    self._place(annotation, times[at], times[at + 1])

    def _align(self, following: dict[str, str]) -> None:
        """Time the unaligned slots of each chain of annotations that has both its ends."""
        for first in [slot for slot in following if slot in self._slots]:
            chain = [first, following.pop(first)]
            while chain[-1] not in self._slots and chain[-1] in following:
                chain.append(following.pop(chain[-1]))
            if chain[-1] in self._slots:
                times = self._divide(self._slots[first], self._slots[chain[-1]], len(chain) - 1)
                self._slots.update(zip(chain, times, strict=True))

    def _divide(self, start: float, end: float, parts: int) -> list[float]:
        self.estimated |= parts > 1
        return [*(start + (end - start) * part / parts for part in range(parts)), end]

    def _place(self, annotation: Element, start: float, end: float) -> None:
        self.spans[annotation] = self._by_id[annotation.get("ANNOTATION_ID")] = start, end


def _in_sequence(siblings: list[Element]) -> list[Element]:
    """In the order of their links, or as they stand if those make no one chain."""
    after = {annotation.get("PREVIOUS_ANNOTATION"): annotation for annotation in siblings}
    ordered, previous = [], None
    while previous in after:
        ordered.append(after.pop(previous))
        previous = ordered[-1].get("ANNOTATION_ID")
    return ordered if len(ordered) == len(siblings) else siblings


def _tier(document: Document, tier: Element, timeline: _Timeline, origin: float) -> Tier:
    name, annotator = tier.get("TIER_ID", ""), one_line(tier.get("ANNOTATOR", ""))
    fields = []
    for number, annotation in enumerate(tier.findall("ANNOTATION/*"), 1):
        text = one_line(annotation.findtext("ANNOTATION_VALUE", ""))
        if not text and annotation.tag == "REF_ANNOTATION":
            continue
        try:
            if annotation not in timeline.spans:
                raise FormatError("neither it nor a parent of it is aligned in time")
            start, end = (round((origin + time) / 1000, 6) for time in timeline.spans[annotation])
            comment = tier.get("PARTICIPANT")
            fields.append(make_field(name, text or MARK, (start, end), comment=comment))
        except FormatError as error:
            document.fault(f"tier {name[:40]!r}, annotation {number}: {error}")
    return Tier(name.removesuffix(f"@{annotator}") or "Segment", fields, annotator)


FORMAT = Format(
    "elan", "ELAN file", "timed", recognise, read, ("encoding", "label"), endings=ENDINGS
)
