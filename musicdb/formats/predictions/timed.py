"""Predictions for windows and frames: classes' probabilities, and presence over time."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from musicdb.annotations.field import MARK, Field
from musicdb.annotations.spans import Span
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Record
from musicdb.formats.numeric import LONG_RUN, LONGEST_HOP, ROUNDING, hop_of
from musicdb.formats.predictions.names import class_in, number_in
from musicdb.formats.predictions.output import (
    NAMED_FROM,
    CollectionLookup,
    Probabilities,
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
    known: CollectionLookup, document: Document, records: Sequence[Record]
) -> list[dict[str, Probabilities]]:
    """Columns of classes' probabilities become timed classes. Returns each record's means."""
    columns = _numeric_labels(field for record in records for field in record.fields)
    terms = {label: class_in(label) or label for label in columns if not known.is_mark(label)}
    label = document.options.get("label") or known.label_with(terms.values())
    if not (label and any(known.has_term(label, term) for term in terms.values())):
        return [{} for _ in records]
    document.notes.append(f"took {', '.join(terms)[:60]} for the probabilities of {label}")
    windows = [_windows(record.fields, terms) for record in records]
    rows = [row for own in windows for row in own.values()]
    are_tags = known.has_several(label)
    as_probabilities = scale_of(document, rows, are_tags=are_tags)
    means = []
    for record, own in zip(records, windows, strict=True):
        chosen, sums = [], defaultdict[str, float](float)
        seconds = sum(end - start for start, end in own)
        for (start, end), row in own.items():
            probabilities = as_probabilities(row)
            for term, probability in probabilities.items():
                sums[term] += probability * ((end - start) / seconds if seconds else 1 / len(own))
            named = (field for field in likeliest(known, label, probabilities) if field.value)
            chosen += [
                replace(f, start=start, end=end, confidence=probabilities[f.value]) for f in named
            ]
        others = [field for field in record.fields if field.label not in terms]
        record.fields = others + (_joined(chosen) or [Field(label, "")])
        means.append({label: dict(sums)} if sums and not are_tags else {})
    return means


def _numeric_labels(fields: Iterable[Field]) -> list[str]:
    numeric: dict[str, bool] = {}
    for field in fields:
        is_number = bool(field.span) and number_in(field.value) is not None
        numeric[field.label] = numeric.get(field.label, True) and is_number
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
    windows = defaultdict[Span, Probabilities](dict)
    for (start, end), term, value in own:
        for span in [(start, end)] if is_alike else pairwise(times[place[start] : place[end] + 1]):
            windows[span][term] = number_in(value) or 0.0
    return dict(sorted(windows.items()))


def choose_marks(known: CollectionLookup, document: Document, records: Sequence[Record]) -> None:
    """Under a label that only marks time, keep the times in which the model says it holds."""
    columns = _numeric_labels(field for record in records for field in record.fields)
    if len(columns) == 1 and (given := document.options.get("label")):
        for record in records:
            record.fields = [
                replace(f, label=describe(given).name) if f.label in columns else f
                for f in record.fields
            ]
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
    for label in labels:
        if describe(label).key in _POINTS:
            _refuse_activations(label, records)
        elif known.is_mark(label):
            _keep_present(document, label, records)


def _refuse_activations(label: str, records: Sequence[Record]) -> None:
    for record in records:
        times = [f.start for f in record.fields if f.label == label and f.start is not None]
        hop = hop_of(times) if len(times) >= LONG_RUN else None
        if hop is not None and hop < LONGEST_HOP / 2:
            cause = f"it has a {label} every {hop * 1000:g} ms, as an activation function does"
            raise FormatError(f"{cause}; pick its peaks, and import their times")


def _keep_present(document: Document, label: str, records: Sequence[Record]) -> None:
    own = [[field for field in record.fields if field.label == label] for record in records]
    words = dict.fromkeys(field.value for fields in own for field in fields if field.value)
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
        kept = []
        for field in steps:
            probability = numbers[field.value]
            if probability is None and are_windows:
                probability = field.confidence
            if probability is not None and probability >= NAMED_FROM:
                kept.append(replace(field, value=MARK, confidence=probability))
            elif probability is None and not _ABSENT.fullmatch(field.value):
                kept.append(field)
        is_graded = any(numbers[f.value] is not None for f in steps) or len(kept) < len(steps)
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
        sure = [field.confidence for field in run if field.confidence is not None]
        mean = sum(sure) / len(sure) if sure else None
        joined.append(replace(run[0], end=run[-1].end, confidence=mean))
    return joined
