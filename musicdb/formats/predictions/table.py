"""A table of predictions for whole pieces."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.syntax import parse_field
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.fields import column_key, one_line, usual_label
from musicdb.formats.predictions import names
from musicdb.formats.predictions.names import number_in
from musicdb.formats.predictions.output import (
    CollectionLookup,
    Output,
    Probabilities,
    label_for,
    output_of,
)
from musicdb.formats.predictions.probabilities import (
    add_up_to,
    are_faults,
    is_probability,
    scale_of,
)
from musicdb.formats.spreadsheets.columns import ID_NAMES, PATH_NAMES
from musicdb.formats.spreadsheets.rows import SAMPLE
from musicdb.formats.tables.ids import no_such_column
from musicdb.formats.tables.labels import UNNAMED, Columns
from musicdb.messages import hinted, option

_TIMED_CELL = re.compile(r" @ [0-9][0-9.]*( - [0-9.]+)?$")
_BOOKKEEPING = ("index", "epoch", "step", "entropy", "margin", "start", "end", "duration")


class Table:
    """Its columns hold the ids, values, their confidence, or one class's probabilities each."""

    def __init__(
        self,
        known: CollectionLookup,
        document: Document,
        header: list[str],
        cells: list[list[str]],
        only_marked: bool,
    ) -> None:
        self._known, self._document, self._cells = known, document, cells
        mapping = {label_key(k): v for k, v in document.options.pop("map", {}).items()}
        self._header = header = [mapping.get(label_key(name), name) or "-" for name in header]
        self._id_at = self._id_column()
        rest = [
            at
            for at, name in enumerate(header)
            if at != self._id_at
            and name not in ("-", *UNNAMED)
            and (not only_marked or names.is_about_prediction(name, cells[at]))
        ]
        annotated = self._annotated_classes(rest)
        rest = [at for at in rest if at in annotated or self._may_be_output(header[at])]
        self._sure = self._confidence_columns([at for at in rest if at not in annotated])
        rest = [at for at in rest if at not in self._sure]
        self._classes = self._class_columns(rest, annotated)
        self._labels = self._value_columns([at for at in rest if at not in self._classes])
        self._label = self._label_of_classes() if self._classes else ""
        if not (self._labels or self._classes):
            advice = "name one, as in " + option("column_map", {"COLUMN": "Genre"})
            raise FormatError(hinted("no column holds predictions", advice))
        self._drop_unscaled_confidences()

    def outputs(self, lines: Sequence[int]) -> list[Output]:
        header, known = self._header, self._known
        labels = [self._labels.get(at, "-") for at in range(len(header))]
        columns = Columns(self._document, labels, self._cells)
        as_probabilities = scale_of(
            self._document,
            [self._numbers(self._classes, index) for index in range(len(lines))],
            are_tags=bool(self._label) and known.has_several(self._label),
            are_logits=any("logit" in header[at].lower() for at in self._classes),
        )
        # Our own tables leave a `Predicted.` cell empty where there is no prediction.
        lists = [
            label
            for at, label in self._labels.items()
            if describe(label).kind == "list" and not names.is_marked(header[at])
        ]
        fields = defaultdict[str, list[Field]](list)
        probabilities = defaultdict[str, Probabilities](dict)
        for index, line in enumerate(lines):
            if not (name := one_line(self._cells[self._id_at][index])):
                self._document.fault_at(line, "the row has no id")
                continue
            try:
                self._require_numbers(index)
                own = as_probabilities(self._numbers(self._classes, index))
                if own and probabilities.get(name):
                    raise FormatError(f"an earlier row has the probabilities of {name!r}")
                said = [*self._fields(columns, index, line)]
            except FormatError as error:
                self._document.fault_at(line, error)
                continue
            keys = {field.key for field in said}
            fields[name] += said + [Field(x, "") for x in lists if describe(x).key not in keys]
            probabilities[name] |= own
        return [
            output_of(
                known, name, own, {self._label: probabilities[name]} if probabilities[name] else {}
            )
            for name, own in fields.items()
            if own or probabilities[name]
        ]

    def _fields(self, columns: Columns, index: int, line: int) -> Iterator[Field]:
        """`query` writes the timed fields of a piece into one cell."""
        sure = {key: self._confidence(at, index) for at, key in self._sure.items()}
        timed = {
            describe(label).key: (label, cell)
            for at, label in self._labels.items()
            if _TIMED_CELL.search(cell := self._cells[at][index])
        }
        for label, cell in timed.values():
            yield from (parse_field(f"{label}= {part}") for part in cell.split(" | "))
        for field in columns.fields(index, line):
            if field.key not in timed:
                yield replace(field, confidence=sure.get(field.key, sure.get("")))

    def _id_column(self) -> int:
        """The one that names the most pieces; of equals, one that is called so."""
        header = self._header
        if wanted := self._document.options.get("id_column"):
            if (key := label_key(wanted)) not in (keys := [*map(label_key, header)]):
                raise no_such_column(wanted, header)
            return keys.index(key)

        def merit(at: int) -> tuple[bool, float, bool]:
            count = self._known.count({*self._cells[at][:SAMPLE]} - {""})
            is_called_so = column_key(header[at]) in (*ID_NAMES, *PATH_NAMES)
            return bool(count) and is_called_so, count / (1 + self._counts_rows(at)), is_called_so

        best = max(range(min(len(header), SAMPLE)), key=merit)
        if self._counts_rows(best) and merit(best)[1]:
            advice = "else give " + option("id_column")
            self._document.notes.append(hinted("took its row numbers for ids", advice))
        return best

    def _counts_rows(self, at: int) -> bool:
        """pandas' index fits pieces that have numbers for ids, but by chance."""
        cells = self._cells[at]
        is_index = self._header[at] in ("-", "index", *UNNAMED)
        return is_index and cells == [*map(str, range(len(cells)))]

    @staticmethod
    def _may_be_output(name: str) -> bool:
        return column_key(name) not in (*ID_NAMES, *PATH_NAMES) and not names.is_truth(name)

    def _annotated_classes(self, columns: list[int]) -> dict[int, str]:
        """Columns of numbers that are named for people's classes, be they `split` or `score`."""
        numeric = [at for at in columns if self._holds_numbers(at)]
        for class_in in (names.class_in, names.guessed_label, str):
            named = {at: term for at in numeric if (term := class_in(self._header[at]))}
            if len(named) < 2:
                continue
            label = self._document.options.get("label") or self._known.label_with(named.values())
            found = {at: t for at, t in named.items() if label and self._known.has_term(label, t)}
            if len(found) > 1:
                return found
        return {}

    def _confidence_columns(self, columns: list[int]) -> dict[int, str]:
        """With the key of the label whose confidence each is, or nothing for all labels."""
        header, found = self._header, dict[int, str]()
        labels = {label_key(names.tidy(names.guessed_label(name) or name)) for name in header}
        for at in columns:
            if names.is_confidence(header[at]):
                found[at] = "-" if "" in found.values() else ""
            elif (of := names.class_in(header[at])) and label_key(names.tidy(of)) in labels:
                found[at] = label_key(names.tidy(of))
        return found

    def _drop_unscaled_confidences(self) -> None:
        for at in [*self._sure]:
            numbers = [n for cell in self._cells[at] if (n := number_in(cell)) is not None]
            if not are_faults(sum(not is_probability(number) for number in numbers), len(numbers)):
                if "logit" in self._header[at].lower():
                    raise FormatError("logits need a column for each class")
                self._document.notes.append(f"left out {self._header[at]}, which is not 0 to 1")
                del self._sure[at]

    def _class_columns(self, columns: list[int], annotated: dict[int, str]) -> dict[int, str]:
        """Those that say that they hold probabilities, else several that hold only such."""
        header = self._header
        is_bare = any(header[at] == term for at, term in annotated.items())
        said = {at: term for at in columns if (term := names.class_in(header[at]))}
        if said and not is_bare:
            return said
        found = {
            at: annotated.get(at) or names.guessed_label(header[at]) or header[at]
            for at in columns
            if at in annotated or self._may_be_class(at)
        }
        if any(self._has_fractions(at) for at in found):  # whole numbers are codes or counts
            found = {a: t for a, t in found.items() if a in annotated or self._has_fractions(a)}
        if annotated and self._are_whole(annotated) and not self._are_whole(found):
            return annotated
        return found if len(found) > 1 else {}

    def _may_be_class(self, at: int) -> bool:
        name = self._header[at]
        is_other = names.is_measure(name) or column_key(name) in _BOOKKEEPING
        return self._holds_numbers(at) and not is_other

    def _are_whole(self, classes: dict[int, str]) -> bool:
        """Whether these classes' probabilities leave nothing for another."""
        rows = range(min(SAMPLE, len(self._cells[0])))
        return add_up_to([self._numbers(classes, index) for index in rows], 1)

    def _value_columns(self, columns: list[int]) -> dict[int, str]:
        """Beside a column that says it is predicted, a plain `Genre` or `label` is the truth."""
        header = self._header
        labels = {a: of for a in columns if (of := names.guessed_label(header[a])) is not None}
        if self._classes:  # numbers that are none of the classes count them
            classes = {*self._classes.values()}
            labels = {
                at: name
                for at, name in labels.items()
                if not self._holds_numbers(at)
                or classes.intersection(self._cells[at])
                or describe(names.tidy(name)).kind == "number"
            }
        if not labels:
            labels = {at: "" if names.is_value(header[at]) else header[at] for at in columns}
            labels = {at: name for at, name in labels.items() if describe(name).kind != "text"}
            if self._classes and labels:  # who can tell whether these are the truth
                ignored = ", ".join(header[at] for at in labels)
                self._document.notes.append(f"took the probabilities, and left out {ignored}")
                return {}
        if (given := self._document.options.get("label")) and len(labels) == 1:
            return dict.fromkeys(labels, given)
        return {
            at: names.tidy(name)
            if name
            else label_for(self._known, self._document, names.terms_in(self._cells[at][:SAMPLE]))
            for at, name in labels.items()
        }

    def _label_of_classes(self) -> str:
        """`Genre_rock` and `Genre_jazz` name theirs."""
        first, *others = self._classes.values()
        starts = [first[: match.end()] for match in re.finditer("[ _.:=-]+", first)]
        shared = [s for s in starts if others and all(text.startswith(s) for text in others)]
        start = shared[-1] if shared else ""
        name = start.rstrip(" _.:=-")
        if start and (usual_label(name) or name.lower() in ("label", "labels", "class")):
            self._classes = {at: text[len(start) :] for at, text in self._classes.items()}
            if usual_label(name) and "label" not in self._document.options:
                return names.tidy(name)
        if len(self._labels) == 1:
            return next(iter(self._labels.values()))
        return label_for(self._known, self._document, self._classes.values())

    def _holds_numbers(self, at: int) -> bool:
        filled = [cell for cell in self._cells[at][:SAMPLE] if cell]
        return sum(number_in(cell) is not None for cell in filled) * 2 > len(filled)

    def _has_fractions(self, at: int) -> bool:
        cells = self._cells[at]
        is_written_so = any("." in cell or "," in cell or "e-" in cell for cell in cells)
        return is_written_so and self._holds_numbers(at)

    def _numbers(self, classes: dict[int, str], index: int) -> Probabilities:
        found = ((term, number_in(self._cells[at][index])) for at, term in classes.items())
        return {term: number for term, number in found if number is not None}

    def _require_numbers(self, index: int) -> None:
        for at in (*self._classes, *self._sure):
            cell = self._cells[at][index]
            if cell.lower() not in ("", "nan") and number_in(cell) is None:
                raise self._not_a_probability(at, index)

    def _confidence(self, at: int, index: int) -> float | None:
        if (number := number_in(self._cells[at][index])) is None:
            return None
        if not is_probability(number):
            raise self._not_a_probability(at, index)
        return min(number, 1.0)

    def _not_a_probability(self, at: int, index: int) -> FormatError:
        cell = self._cells[at][index][:40]
        return FormatError(f"{self._header[at]} is {cell}, and no probability from 0 to 1")
