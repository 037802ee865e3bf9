"""What kind of label it is, inferred from all its fields in any order."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Protocol, cast

from musicdb.annotations.field import MARK
from musicdb.annotations.fold import fold
from musicdb.annotations.meaning import meaning, type_of
from musicdb.annotations.measures import Measure
from musicdb.annotations.spans import Span, total, unite
from musicdb.annotations.vocabulary import Label
from musicdb.errors import UsageError
from musicdb.labels.curves import Summary
from musicdb.labels.times import holds_until_next

KindName = Literal["class", "tags", "number", "text"]
TaskKind = Literal["class", "tags", "number"]
Time = Literal["whole", "intervals", "points", "curve"]
Shape = Literal["untimed", "spanning", "interval", "point"]
"""A field's time. One that is ``spanning`` has an interval, which is all of its piece."""

_DECLARED: dict[str, KindName] = {
    "class": "class",
    "path": "class",
    "timed": "class",
    "list": "tags",
    "number": "number",
    "text": "text",
}
_NAME_OF_CODES = re.compile(
    r"(?:class|category|label|code|cluster|type|tag|quadrant|[ _-]id)(?:e?s)?$"
)
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")
_COUNTED = ("beat", "downbeat", "bar", "onset", "hit", "lyrics")

_FEW_NUMBERS, _REPEATS = 20, 3
"""Whole numbers are few if they lie this close, or if so many recur this often on average."""

_SEVERAL = 0.1
"""Values are tags if more than this share of the opinions has several at once."""

_STRAYS = {"class": 0.05, "number": 0.2}
"""The share of words that leaves numbers what they are. Among codes, a word may be a code too."""

_PROSE_WORDS = 4
_SLACK = 0.1
"""Seconds by which neighbouring intervals may overlap, and still follow one another."""


class Use(NamedTuple):
    """A field. Its ``file`` is None for an annotation file or an edit, which add to any other."""

    file: int | None
    value: int
    start: float | None
    end: float | None


class Usage(Protocol):
    """All the fields of a label. Values are known by their numbers."""

    @property
    def counts(self) -> Mapping[tuple[int, Shape], int]:
        """How many fields have each value in each shape."""

    @property
    def terms(self) -> Mapping[int, Sequence[str]]:
        """The classes or tags of each value, each in one spelling."""

    @property
    def curves(self) -> Mapping[int, Summary]: ...

    @property
    def is_timed(self) -> bool:
        """Whether any field has a time."""

    @property
    def is_repeated(self) -> bool:
        """Whether any piece has more than one field."""

    @property
    def opinions(self) -> Collection[Sequence[Use]]:
        """The fields that each annotator has given each piece."""


@dataclass(frozen=True, slots=True)
class Kind:
    """What a label's values are, and how they lie in ``time``.

    Values that ``are_numbers`` may be classes, as codes and stars are. They ``are_ratings`` if
    their differences mean something, and then ``strays`` are the few values that are no numbers.
    A label that ``is_mark`` only says when something holds, as ``DrumsOn`` does.
    """

    name: KindName
    time: Time = "whole"
    are_numbers: bool = False
    are_ratings: bool = False
    strays: frozenset[str] = frozenset()
    is_mark: bool = False

    def overridden(self, task: str | None, label: str) -> Kind:
        """As ``--task`` has it for one run."""
        if task in (None, self.name):
            return self
        if task not in ("class", "tags", "number"):
            raise UsageError(f"the task is 'class', 'tags' or 'number', not {task!r}")
        if task != "number":
            return Kind(cast(KindName, task), self.time, self.are_numbers)
        if not self.are_numbers:
            raise UsageError(f"{label} has values that are no numbers")
        return replace(self, name="number", are_ratings=True)


def infer(label: Label, usage: Usage) -> Kind:
    """What the vocabulary declares stands, and the rest follows from the fields."""
    kind = _by_values(label, usage)
    kind = replace(kind, time=cast(Time, label.time or _time(label, kind, usage)))
    if label.kind == "timed" or (label.kind == "terms" and usage.is_timed and _are_marks(usage)):
        return Kind("class", "intervals" if kind.time == "whole" else kind.time, is_mark=True)
    is_open = label.kind == "terms" and kind.name != "text" and kind.time != "curve"
    return Kind("tags", kind.time) if is_open and _are_tags(kind, usage) else kind


def amount(label: Label, text: str) -> Measure | None:
    """Where a number is declared, a date within one year is that year. ``007`` is a code."""
    is_declared = label.kind == "number" or type_of(label) in ("number", "duration")
    found = meaning(label, text)
    if found is None or (not is_declared and _CODE.fullmatch(text)):
        return None
    if not found.measure and is_declared and found.days:
        first, last = found.days.first // 10_000, found.days.last // 10_000
        return Measure(first) if first == last else None
    return found.measure


def may_be_curve(label: Label) -> bool:
    """Whether numbers at even steps are a curve. Those of beats, bars and notes are not."""
    if label.time:
        return label.time == "curve"
    is_other = _is_counted(label) or label.key == "note" or holds_until_next(label)
    return label.kind in ("terms", "number") and not is_other


def _is_counted(label: Label) -> bool:
    return label.key in _COUNTED or label.key.startswith("segment")


def _by_values(label: Label, usage: Usage) -> Kind:
    declared = _DECLARED.get(label.kind) or ("text" if label.type == "text" else None)
    if declared in ("text", "tags") or label.taxonomy or type_of(label) in ("key", "chord"):
        return Kind(declared or "class")
    term_counts = Counter[str]()
    for (value, _), count in usage.counts.items():
        term_counts.update(dict.fromkeys(usage.terms[value], count))
    amounts = {text: found.in_base_unit for text in term_counts if (found := amount(label, text))}
    strays = frozenset(term_counts.keys() - amounts.keys())
    if label.kind == "number" or label.type in ("number", "duration"):
        return Kind(declared or "number", "whole", True, True, strays)
    curves = usage.curves.values()
    numbers = {found.number for found in amounts.values()}
    numbers |= {end for curve in curves for end in (curve.low, curve.high)}
    units = {found.unit for found in amounts.values()} - {""}
    are_whole = all(n % 1 == 0 for n in numbers) and all(curve.is_whole for curve in curves)
    is_few = are_whole and not units and _are_few(numbers, 0 if curves else term_counts.total())
    name: KindName = "class" if is_few else "number"
    most_strays = max(term_counts.total() > 3, term_counts.total() * _STRAYS[name])
    is_mixed = len(units) > 1 or sum(term_counts[text] for text in strays) > most_strays
    if not numbers or (is_mixed and not curves):
        return Kind(declared or ("text" if _is_prose(term_counts) else "class"))
    is_coded = are_whole and (label.key == "note" or _NAME_OF_CODES.search(fold(label.name)))
    if declared or is_coded or _is_counted(label):
        return Kind("class", are_numbers=not strays)
    return Kind(name, "whole", True, True, strays)


def _are_few(numbers: Collection[float], fields: int) -> bool:
    """The steps of a scale, or codes that recur."""
    is_scale = max(numbers, default=0) - min(numbers, default=0) <= _FEW_NUMBERS
    return is_scale or len(numbers) <= min(_FEW_NUMBERS, fields / _REPEATS)


def _is_prose(term_counts: Counter[str]) -> bool:
    """Long phrases, most of which occur once."""
    words = sum(len(text.split()) * count for text, count in term_counts.items())
    return words > _PROSE_WORDS * term_counts.total() and len(term_counts) * 2 > term_counts.total()


def _are_marks(usage: Usage) -> bool:
    forms = {(shape != "untimed", *usage.terms[value]) for value, shape in usage.counts}
    return forms - {(False,), (True,)} == {(True, MARK)}


def _time(label: Label, kind: Kind, usage: Usage) -> Time:
    """By what most fields are. A blank with no time says nothing."""
    if usage.curves:
        return "curve"
    if not usage.is_timed:
        return "whole"
    shapes = Counter[Shape]()
    for (value, shape), count in usage.counts.items():
        if shape != "untimed" or usage.terms[value]:
            shapes[shape] += count
    if (shapes["point"] + shapes["interval"]) * 2 <= shapes.total():
        return "whole"
    if shapes["point"] > shapes["interval"]:
        return "intervals" if holds_until_next(label) else "points"
    if not (kind.are_ratings and may_be_curve(label)):
        return "intervals"
    uses = [use for own in usage.opinions if own[2:] for use in own if use.start is not None]
    lengths = Counter(round((use.end or 0.0) - (use.start or 0.0), 2) for use in uses)
    return "curve" if max(lengths.values(), default=0) * 2 > shapes.total() else "intervals"


def _are_tags(kind: Kind, usage: Usage) -> bool:
    """Whether annotators often give a piece several values at once.

    Separate fields of ratings are several ratings, and points follow one another.
    """
    values = {value: frozenset(terms) - kind.strays for value, terms in usage.terms.items()}
    listed = sum(count for (value, _), count in usage.counts.items() if len(values[value]) > 1)
    if kind.are_ratings or kind.time == "points" or not usage.is_repeated:
        return listed > _SEVERAL * sum(n for (value, _), n in usage.counts.items() if values[value])
    several = given = 0
    for opinion in usage.opinions:
        own = [use for use in opinion if values[use.value]]
        files = {use.file for use in own} - {None} or {None}
        given += bool(own)
        several += any(_overlap([u for u in own if u.file in (None, f)], values) for f in files)
    return several > _SEVERAL * given


def _overlap(uses: Sequence[Use], values: Mapping[int, frozenset[str]]) -> bool:
    whole = frozenset().union(*(values[use.value] for use in uses if use.start is None))
    if len(whole) > 1 or sum(len(values[use.value]) > 1 for use in uses) > _SEVERAL * len(uses):
        return True
    times: dict[Hashable, list[Span]] = defaultdict(list)
    for use in uses:
        if use.start is not None:
            times[values[use.value]].append((use.start, use.end or use.start))
    spans = [span for own in times.values() for span in unite(own)]
    return total(spans) - total(unite(spans)) > _SLACK * len(spans)
