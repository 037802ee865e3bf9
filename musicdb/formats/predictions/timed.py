"""Predictions for windows and frames: classes' probabilities, and presence over time."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from musicdb.annotations.field import MARK, Field
from musicdb.annotations.spans import Span
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError
from musicdb.formats.curves import PITCHES, as_held_values
from musicdb.formats.document import Document, Record
from musicdb.formats.fields import as_label
from musicdb.formats.numeric import LONG_RUN, LONGEST_HOP, ROUNDING, hop_of
from musicdb.formats.predictions.missing import GAP, MissingNumbers, is_nan, without_nan
from musicdb.formats.predictions.names import class_in, number_in
from musicdb.formats.predictions.output import (
    NAMED_FROM,
    CollectionLookup,
    Probabilities,
    known_of,
    lacks_any,
    likeliest,
)
from musicdb.formats.predictions.probabilities import is_probability, scale_of

_POINTS = ("beat", "downbeat", "onset")
_ABSENT = re.compile(
    r"n|no|none|false|off|absent|silence|silent|(no|non|not)[ _-].+"
    r"|non?(sing|sung|vocal|voice|drum|music|speech).*",
    re.IGNORECASE,
)


def choose_classes(
    known: CollectionLookup, document: Document, records: Sequence[Record], missing: MissingNumbers
) -> list[dict[str, Probabilities]]:
    """Columns of classes' probabilities become timed classes. Returns each record's means."""
    columns = _numeric_labels(records, missing)
    terms = {label: class_in(label) or label for label in columns if not known.is_mark(label)}
    label = document.options.get("label") or known.label_with(terms.values())
    if "label" not in document.options or known.is_number(label or ""):
        terms = {column: term for column, term in terms.items() if not known.is_number(column)}
    if not label or known.is_number(label):
        return [{} for _ in records]
    if not any(known.has_term(label, term) for term in terms.values()):
        return [{} for _ in records]
    document.notes.append(f"took {', '.join(terms)[:60]} for the probabilities of {label}")
    windows = [_windows(record.fields, terms) for record in records]
    rows = [row for own in windows for row in own.values()]
    are_tags = known.has_several(label)
    as_probabilities = scale_of(document, rows, are_tags=are_tags)
    means = []
    for record, own in zip(records, windows, strict=True):
        chosen, sums = [], defaultdict[str, float](float)
        scaled = {span: as_probabilities(row) for span, row in own.items()}
        found = {span: likeliest(known, label, row) for span, row in scaled.items()}
        decided = [span for span in own if found[span]]
        seconds = sum(end - start for start, end in decided)
        for start, end in decided:
            probabilities = known_of(scaled[start, end])
            share = (end - start) / seconds if seconds else 1 / len(decided)
            for term, probability in probabilities.items():
                sums[term] += probability * share
            named = (field for field in found[start, end] if field.value)
            chosen += [
                replace(f, start=start, end=end, confidence=probabilities[f.value]) for f in named
            ]
        is_lacking = any(map(lacks_any, own.values())) or terms.keys() & missing.labels[record.name]
        record.fields = [field for field in record.fields if field.label not in terms]
        if is_lacking:
            missing.note(record.name, None if decided else label)
        if decided or not is_lacking:
            record.fields += _joined(chosen) or [Field(label, "")]
        means.append({label: dict(sums)} if sums and not are_tags else {})
    return means


def _numeric_labels(records: Sequence[Record], missing: MissingNumbers) -> list[str]:
    """A curve that is all gaps has no field."""
    numeric: dict[str, bool] = {}
    for field in (field for record in records for field in record.fields):
        is_number = bool(field.span) and (field.value == GAP or number_in(field.value) is not None)
        numeric[field.label] = numeric.get(field.label, True) and is_number
    for label in sorted(set().union(*missing.labels.values())):
        numeric.setdefault(label, True)
    return [label for label, is_so in numeric.items() if is_so]


def _windows(fields: Sequence[Field], terms: dict[str, str]) -> dict[Span, Probabilities]:
    """Equal numbers in a row have been read as one field, which is cut again here."""
    own = [(f.span, terms[f.label], f.value) for f in fields if f.label in terms and f.span]
    by_term = defaultdict[str, list[Span]](list)
    for span, term, _ in own:
        by_term[term].append(span)
    is_alike = len({tuple(spans) for spans in by_term.values()}) == 1
    times = sorted({time for span, _, _ in own for time in span})
    place = {time: at for at, time in enumerate(times)}
    windows = defaultdict[Span, Probabilities](lambda: dict.fromkeys(terms.values(), math.nan))
    for (start, end), term, value in own:
        for span in [(start, end)] if is_alike else pairwise(times[place[start] : place[end] + 1]):
            windows[span][term] = math.nan if value == GAP else number_in(value) or 0.0
    return dict(sorted(windows.items()))


def choose_marks(
    known: CollectionLookup, document: Document, records: Sequence[Record], missing: MissingNumbers
) -> None:
    """Under a label that only marks time, keep the times in which the model says it holds."""
    columns = _numeric_labels(records, missing)
    if len(columns) == 1 and (given := document.options.get("label")):
        for record in records:
            record.fields = [
                replace(f, label=describe(given).name) if f.label in columns else f
                for f in record.fields
            ]
            if missing.labels[record.name]:
                missing.labels[record.name] = {describe(given).name}
    for record in records:
        record.fields = [
            replace(f, label=describe(f.value).name, value=MARK)
            if f.label == "Event"
            and known.is_mark(f.value)
            and not known.has_term("Event", f.value)
            else f
            for f in record.fields
        ]
    labels = dict.fromkeys(field.label for record in records for field in record.fields)
    for label in labels | dict.fromkeys(sorted(set().union(*missing.labels.values()))):
        if describe(label).key in _POINTS:
            _refuse_activations(label, records)
        elif known.is_mark(label):
            _keep_present(document, label, records, missing)


def settle_numbers(
    known: CollectionLookup, document: Document, records: Sequence[Record], missing: MissingNumbers
) -> None:
    """Curves hold each value until the next, and have gaps. No pitch at all is an answer too."""
    layout, unnamed = document.memo.get("frames") or (None, "")
    columns = [*layout.others.values(), *[unnamed] * ("label" in layout.roles)] if layout else []
    for record in records:
        before = dict.fromkeys([*(field.label for field in record.fields), *map(as_label, columns)])
        if any(f.value[:1] == "-" and f.label.lower() in PITCHES for f in record.fields):
            document.notes.append("a negative pitch is unvoiced, and its guess is not kept")
        if any(field.span and field.start == field.end for field in record.fields):
            record.fields = as_held_values(known.definition, record.fields)
        record.fields = [
            replace(f, value=MARK) if f.value == GAP else f
            for f in record.fields
            if f.value != GAP or (f.span and describe(f.label).key in _POINTS)
        ]
        left = {field.label for field in record.fields}
        for label in (label for label in before if label not in left):
            if label.lower() in PITCHES and ("label" not in document.options or not left):
                record.fields.append(Field(document.options.get("label", label), ""))
            elif label in missing.labels[record.name] and not (
                left or record.name in missing.undecided
            ):
                missing.note(record.name, label)


def _refuse_activations(label: str, records: Sequence[Record]) -> None:
    for record in records:
        times = [f.start for f in record.fields if f.label == label and f.start is not None]
        hop = hop_of(times) if len(times) >= LONG_RUN else None
        if hop is not None and hop < LONGEST_HOP / 2:
            cause = f"it has a {label} every {hop * 1000:g} ms, as an activation function does"
            raise FormatError(f"{cause}; pick its peaks, and import their times")


def _keep_present(
    document: Document, label: str, records: Sequence[Record], missing: MissingNumbers
) -> None:
    own = [[field for field in record.fields if field.label == label] for record in records]
    words = dict.fromkeys(f.value for fields in own for f in fields if f.value not in ("", GAP))
    numbers = {word: number_in(word) for word in words}
    if any(number is not None for number in numbers.values()):
        if odd := [word for word, number in numbers.items() if not is_probability(number)]:
            raise FormatError(f"{label} is {odd[0][:40]}, and no probability from 0 to 1")
    elif len(present := [word for word in words if not _ABSENT.fullmatch(word)]) > 1:
        document.notes.append(f"took each of {', '.join(present)[:60]} for {label}")
    for record, fields in zip(records, own, strict=True):
        steps = _steps([field for field in fields if field.value])
        # Rows that leave no gap are windows, whose confidence is that of presence.
        are_windows = len(steps) > 1 and all(
            (b.start or 0) - (a.end or 0) < ROUNDING for a, b in pairwise(steps)
        )
        are_windows = are_windows and len({field.value for field in steps}) == 1
        said = [f for f in steps if f.value != GAP and not (are_windows and is_nan(f.confidence))]
        if len(said) < len(steps) or label in missing.labels[record.name]:
            missing.note(record.name, None if said else label)
            if not said:
                record.fields = [field for field in record.fields if field.label != label]
                continue
        kept = []
        for field in said:
            probability = numbers[field.value]
            if probability is None and are_windows:
                probability = field.confidence
            if probability is not None and probability >= NAMED_FROM:
                kept.append(replace(field, value=MARK, confidence=probability))
            elif probability is None and not _ABSENT.fullmatch(field.value):
                kept.append(field)
        is_graded = any(numbers[f.value] is not None for f in said) or len(kept) < len(steps)
        others = [field for field in record.fields if field.label != label]
        if is_graded or not steps:
            record.fields = others + (_joined(kept) or [Field(label, "")])


def _steps(fields: list[Field]) -> list[Field]:
    """Frames on an even grid last until the next; of windows that overlap, the nearer counts."""
    if not all(field.span for field in fields):
        return fields
    fields = sorted(fields, key=lambda field: field.span or ())
    spans = [[*(field.span or ())] for field in fields]
    if all(start == end for start, end in spans):
        is_graded = all(field.confidence is not None for field in fields)
        if is_graded and (hop := hop_of([start for start, _ in spans])):
            ends = [start for start, _ in spans[1:]] + [spans[-1][0] + hop]
            spans = [[start, end] for (start, _), end in zip(spans, ends, strict=True)]
    elif len({round(end - start, 3) for start, end in spans[:-1]}) == 1:
        for earlier, later in pairwise(spans):
            if later[0] < earlier[1]:
                earlier[1] = later[0] = round((later[0] + earlier[1]) / 2, 6)
    return [replace(f, start=start, end=end) for f, (start, end) in zip(fields, spans, strict=True)]


def _joined(fields: list[Field]) -> list[Field]:
    """Fields of one value that touch are one, with their mean confidence."""
    runs: list[list[Field]] = []
    last: dict[str, list[Field]] = {}
    for field in fields:
        if (run := last.get(field.value)) and field.span and run[-1].end == field.start:
            run.append(field)
        else:
            last[field.value] = [field]
            runs.append(last[field.value])
    joined = []
    for run in runs:
        sure = [field.confidence for field in without_nan(run) if field.confidence is not None]
        mean = sum(sure) / len(sure) if sure else None
        joined.append(replace(run[0], end=run[-1].end, confidence=mean))
    return joined
