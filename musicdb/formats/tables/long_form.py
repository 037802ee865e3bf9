"""Long tables, which have several rows a piece: one for each tag, caption, rating or annotator."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from musicdb.annotations.field import ANNOTATED, Field
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.vocabulary import describe
from musicdb.formats.document import Document
from musicdb.formats.fields import as_label, column_key, one_line, usual_name
from musicdb.formats.numeric import are_slips, is_majority
from musicdb.formats.spreadsheets.columns import is_annotator, names_audio
from musicdb.formats.spreadsheets.rows import GLANCE
from musicdb.formats.tables.annotators import is_judgement
from musicdb.formats.tables.labels import Columns
from musicdb.formats.tables.values import fields_of
from musicdb.messages import abridged

_OF_ONE_ROW = re.compile(r"(tag|label|instrument|caption|class|mood|emotion|keyword|aspect)(name)?")
_LISTED = ("tag", "instrument", "caption", "keyword", "aspect")
_NAMES_LABEL = "label field attribute property variable key feature name tag".split()
_WEIGHTS = "relevance weight score response present presence".split()
_MOST_CLASSES = 600
"""More are free tags, too many for a label each. The largest sets of classes have some 500."""
_REPEATED_SHARE = 0.25
"""If fewer rows share their id with another, those are faults, and the table is not long."""


def is_long(header: list[str], cells: Sequence[list[str]], id_at: int) -> bool:
    """Whether rows with one id are about one piece. They are not if its title or audio differs."""
    ids, keys = cells[id_at], [column_key(name) for name in header]
    repeated = [count for cell, count in Counter(ids).items() if cell and count > 1]
    if not repeated:
        return False
    is_judged = any(map(is_annotator, header))
    varying = [at for at in range(len(header)) if _varies(ids, cells[at])]
    for at in varying:
        label = usual_name(header[at])
        is_single = describe(label).kind == "text" or label == "Length"
        is_measure = describe(label).kind == "number" and not is_judged
        if is_single or is_measure or any(map(names_audio, cells[at][:GLANCE])):
            return False
    if is_judged or any(_OF_ONE_ROW.fullmatch(keys[at]) or keys[at] == "value" for at in varying):
        return True
    return bool(varying) and len(repeated) > 1 and sum(repeated) > len(ids) * _REPEATED_SHARE


class LongForm:
    """Gives the fields of a piece's rows. What all repeat is said once, unless each judges it."""

    def __init__(self, document: Document, columns: Columns, ids: list[str]) -> None:
        self._cells, self._labels = columns.cells, dict(columns.labels)
        keys = {at: column_key(columns.header[at]) for at in self._labels}
        self._annotators = columns.annotators
        self._varying = {at for at in keys if _varies(ids, self._cells[at])}
        self._value = next((at for at in keys if keys[at] == "value"), None)
        naming = (at for name in _NAMES_LABEL for at in keys if keys[at] == name)
        self._name = None if self._value is None else next(naming, None)
        self._subject = self._weight = None
        if self._name is None:
            self._subject = next((at for at in keys if _OF_ONE_ROW.fullmatch(keys[at])), None)
            weights = (at for name in _WEIGHTS for at in keys if keys[at] == name)
            self._weight = None if self._subject is None else next(weights, None)
        self._labels.pop(-1 if self._name is None else self._name, None)
        self._judged = {
            at
            for at, label in self._labels.items()
            if self._annotators
            and (at in self._varying or (self._annotators.is_sure and is_judgement(label)))
        }
        self._rated = set() if self._annotators else self._of_raters(ids)
        self._worded = {at for at in self._labels if not _are_numbers(self._cells[at])}
        document.options.pop("raters", None)
        if self._rated:
            rated = [self._labels[at] for at in sorted(self._rated)]
            document.options["raters"] = [describe(label).key for label in rated]
            shown = abridged(rated, 3)
            document.notes.append(f"took each row for another rater's opinion on {shown}")
        classes = set() if self._subject is None else set(self._cells[self._subject]) - {""}
        self._by_class = self._weight is not None and 0 < len(classes) <= _MOST_CLASSES
        if self._by_class and self._subject is not None and self._weight is not None:
            subject, weight = self._labels[self._subject], self._labels[self._weight]
            example = "_".join(f"{weight} {min(classes)}".split())
            document.notes.append(
                f"each {subject} is stored whatever its {weight}, even 0; "
                f"to select by that, query as in {example}>0.5"
            )

    def _of_raters(self, ids: list[str]) -> set[int]:
        """The columns in which the rows are nameless raters' opinions, and not a list of tags.

        Raters give numbers, or often the very same answer. A list names each tag once.
        """
        varying = [self._cells[at] for at in sorted(self._varying)]
        if self._name is not None or self._weight is not None or not varying:
            return set()
        are_ratings = self._subject is None and any(map(_are_numbers, varying))
        answers = [self._cells[at] for at in self._varying if at == self._subject] or varying
        rows = Counter(row for row in zip(ids, *answers, strict=True) if any(row[1:]))
        unanimous = {row[0] for row, count in rows.items() if count > 1}
        several = sum(count > 1 for count in Counter(ids).values())
        subject = "" if self._subject is None else self._labels[self._subject].lower()
        if not are_ratings and (subject.startswith(_LISTED) or are_slips(len(unanimous), several)):
            return set()
        return {at for at in self._varying if is_judgement(self._labels[at])}

    def fields(self, rows: Sequence[tuple[int, int]]) -> list[Field]:
        """From the index and the line of each of the piece's rows."""
        fields = []
        for at, label in self._labels.items():
            filled = [(index, line) for index, line in rows if self._cells[at][index]]
            is_paired = self._name is not None and at == self._value
            is_judged = at in self._judged or at in self._rated
            is_own = is_judged or is_paired or at in (self._subject, self._weight)
            if not is_own and len({self._cells[at][index] for index, _ in filled}) == 1:
                fields += fields_of(label, self._cells[at][filled[0][0]], filled[0][1])
            else:
                fields += [f for index, line in filled for f in self._of_row(at, index, line)]
            if is_judged and not is_paired and at != self._weight:
                fields += self._blanks(at, rows)
        return fields

    def _blanks(self, at: int, rows: Sequence[tuple[int, int]]) -> list[Field]:
        """A rater with an empty cell has marked nothing. Where a number is asked, that is none."""
        blanks = [
            field
            for index, line in rows
            if not self._cells[at][index] and at in self._worded
            for field in self._annotators.stamped(
                [Field(self._labels[at], ANNOTATED, line=line)], index
            )
        ]
        return [blank for blank in blanks if blank.annotator or at in self._rated]

    def _of_row(self, at: int, index: int, line: int) -> list[Field]:
        label, cell = self._labels[at], self._cells[at][index]
        name, subject, weight = (
            "" if role is None else one_line(self._cells[role][index])
            for role in (self._name, self._subject, self._weight)
        )
        if name and at == self._value:
            label = usual_name(name) or as_label(name)
        fields = fields_of(label, cell, line)
        if at == self._subject:
            fields = [replace(field, confidence=parse_number(weight)) for field in fields]
        elif subject and self._weight is not None:
            fields = [replace(field, comment=subject) for field in fields]
            if at == self._weight and self._by_class:
                fields += fields_of(f"{label} {subject}", cell, line)
        return self._annotators.stamped(fields, index) if self._annotators else fields


def _varies(ids: list[str], cells: list[str]) -> bool:
    """Whether two rows of one id have different values."""
    pairs = {(name, cell) for name, cell in zip(ids, cells, strict=True) if name and cell}
    return len(pairs) > len({name for name, _ in pairs})


def _are_numbers(cells: list[str]) -> bool:
    """Most of them are, so that one "unsure" changes nothing."""
    counts = Counter(filter(None, cells))
    numbers = sum(n for cell, n in counts.items() if parse_number(cell) is not None)
    return is_majority(numbers, counts.total())
