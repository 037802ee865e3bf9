"""A table of predictions for whole pieces."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice

from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.syntax import parse_field
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.fields import column_key, one_line, usual_label
from musicdb.formats.numeric import is_majority
from musicdb.formats.predictions import names
from musicdb.formats.predictions.missing import MissingNumbers, is_missing, is_nan
from musicdb.formats.predictions.names import number_in
from musicdb.formats.predictions.output import (
    CollectionLookup,
    Output,
    Probabilities,
    known_of,
    label_for,
    lacks_any,
    output_of,
)
from musicdb.formats.predictions.probabilities import (
    add_up_to,
    are_faults,
    is_probability,
    scale_of,
)
from musicdb.formats.spreadsheets.columns import ID_NAMES, PATH_NAMES
from musicdb.formats.spreadsheets.rows import GLANCE, SAMPLE
from musicdb.formats.tables.ids import no_such_column
from musicdb.formats.tables.labels import UNNAMED, Columns
from musicdb.messages import hinted, option

_TIMED_CELL = re.compile(r" @ [0-9][0-9.]*( - [0-9.]+)?$")
_AFTER_LABEL = re.compile("[ _.:=-]+")
"""What stands between a label and a class in the name of a column."""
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
        delimiter: str | None = None,
    ) -> None:
        self._delimiter = delimiter
        self._known, self._document, self._cells = known, document, cells
        self._column, self._holds_numbers = cache(self._read_column), cache(self._has_numbers)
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
        numbers = self._number_columns(rest, annotated)
        annotated = {at: term for at, term in annotated.items() if at not in numbers}
        rest = [at for at in rest if at in annotated or self._may_be_output(header[at])] or [
            *numbers
        ]
        self._sure = self._confidence_columns(
            [at for at in rest if at not in annotated and at not in numbers]
        )
        rest = [at for at in rest if at not in self._sure]
        others = [at for at in rest if at not in numbers]
        is_of_numbers = numbers.keys() & rest and not (
            annotated or self._is_label_of_classes_given()
        )
        is_of_numbers = is_of_numbers and not any(names.class_in(header[at]) for at in others)
        self._classes = {} if is_of_numbers else self._class_columns(others, annotated)
        self._labels = self._value_columns([at for at in rest if at not in self._classes])
        self._labels |= {at: of for at, of in numbers.items() if of and at in self._labels}
        self._label = self._label_of_classes() if self._classes else ""
        if not (self._labels or self._classes):
            advice = "name one, as in " + option("column_map", {"COLUMN": "Genre"})
            raise FormatError(hinted("no column holds predictions", advice))
        self._drop_unscaled_confidences()

    def outputs(self, lines: Sequence[int], missing: MissingNumbers) -> list[Output]:
        header, known = self._header, self._known
        labels = [self._labels.get(at, "-") for at in range(len(header))]
        gaps = self._clear_gaps()
        shown = [self._cells[at] if at in self._labels else [] for at in range(len(header))]
        columns = Columns(self._document, labels, shown, self._delimiter)
        rows = self._as_top_lists(self._rows(self._classes)) or [{} for _ in lines]
        as_probabilities = scale_of(
            self._document,
            rows,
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
        unknown = defaultdict[str, list[str]](list)
        for index, line in enumerate(lines):
            if not (name := one_line(self._cells[self._id_at][index])):
                self._document.fault_at(line, "the row has no id")
                continue
            try:
                self._require_numbers(index, rows[index])
                own, earlier = as_probabilities(rows[index]), known_of(probabilities[name])
                if earlier and known_of(own):
                    raise FormatError(f"an earlier row has the probabilities of {name!r}")
                said = [*self._fields(columns, index, line)]
            except FormatError as error:
                self._document.fault_at(line, error)
                continue
            keys = {field.key for field in said}
            fields[name] += said + [Field(x, "") for x in lists if describe(x).key not in keys]
            if not earlier:
                probabilities[name] = own
            if any(is_nan(field.confidence) for field in said):
                missing.note(name)
            unknown[name] += gaps.get(index, ())
        for name, own_labels in unknown.items():
            for label in own_labels:
                is_given = any(field.key == describe(label).key for field in fields[name])
                missing.note(name, None if is_given or label == self._label else label)
        return [
            output_of(known, name, own, {self._label: given} if given else {}, missing)
            for name, own in fields.items()
            if (given := probabilities[name]) or own or name in missing.undecided
        ]

    def _clear_gaps(self) -> dict[int, list[str]]:
        """Empty the cells of missing values among numbers. Returns each row's labels of those."""
        gaps = defaultdict[int, list[str]](list)
        for at, label in self._labels.items():
            cells = self._cells[at]
            has_any = any(number_in(cell) is not None for cell in cells)
            if self._holds_numbers(at) and (has_any or self._known.is_number(label)):
                self._cells[at] = cells = [*cells]
                for index, cell in enumerate(cells):
                    if is_missing(cell) and not (cell and self._known.has_term(label, cell)):
                        cells[index] = ""
                        if cell or not names.is_marked(self._header[at]):
                            gaps[index].append(label)
        return gaps

    def _as_top_lists(self, rows: list[Probabilities]) -> list[Probabilities]:
        """If all rows fill equally many cells, but not the same, they hold the likeliest few."""
        if not (rows and all(map(lacks_any, rows))):
            return rows
        filled = [*map(known_of, rows)]
        [size, *other_sizes] = {len(row) for row in filled}
        is_alike = all(row.keys() == filled[0].keys() for row in filled)
        is_written = any(c and is_missing(c) for at in self._classes for c in {*self._cells[at]})
        if size < 2 or other_sizes or is_alike or is_written:
            return rows
        self._document.notes.append(f"took each row's {size} numbers for its likeliest classes")
        return filled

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

        def may_name(at: int) -> bool:
            """Looking names up is slow, and a table may have thousands of probabilities."""
            return at < GLANCE or not self._has_fractions(at)

        best = max(filter(may_name, range(min(len(header), SAMPLE))), key=merit)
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

    def _number_columns(self, columns: list[int], classes: dict[int, str]) -> dict[int, str]:
        """Those of labels that people have given numbers, each with its label unless it says so."""
        header, known = self._header, self._known
        numeric = [at for at in columns if self._holds_numbers(at)]
        given = self._document.options.get("label")
        if given and known.is_number(given) and len(columns) == 1:
            return dict.fromkeys(numeric, "")
        plain = {at: names.tidy(names.guessed_label(header[at]) or header[at]) for at in numeric}
        found = {at: "" for at, label in plain.items() if known.is_number(label)}
        named = {label_key(plain[at]) for at in found}
        for at in numeric:  # as in `valence_score`, unless that is the confidence of `valence`
            of = names.class_in(header[at])
            if of and at not in found and known.is_number(of) and label_key(of) not in named:
                found[at] = names.tidy(of)
            elif names.is_marked(header[at]) and not (classes or given or of):
                found.setdefault(at, "")
        if self._is_label_of_classes_given() or classes.keys() - found.keys():
            found = {at: label for at, label in found.items() if at not in classes}
        if any(at not in found and self._may_be_output(header[at]) for at in columns):
            return {at: of for at, of in found.items() if not names.is_confidence(header[at])}
        return found

    def _is_label_of_classes_given(self) -> bool:
        given = self._document.options.get("label")
        return bool(given and not self._known.is_number(given))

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
            numbers = [number for number in self._column(at) if not math.isnan(number)]
            if not numbers and all(map(self._known.has_several, self._labels.values())):
                self._document.notes.append(f"left out {self._header[at]}, which has no number")
                del self._sure[at]
            elif not are_faults(
                sum(not is_probability(number) for number in numbers), len(numbers)
            ):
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
        if (
            annotated
            and found != annotated
            and self._are_whole(annotated)
            and not self._are_whole(found)
        ):
            return annotated
        return found if len(found) > 1 else {}

    def _may_be_class(self, at: int) -> bool:
        name = self._header[at]
        is_other = names.is_measure(name) or column_key(name) in _BOOKKEEPING
        return self._holds_numbers(at) and not is_other and not self._is_empty(at)

    def _are_whole(self, classes: dict[int, str]) -> bool:
        """Whether these classes' probabilities leave nothing for another."""
        rows = self._rows(classes, SAMPLE)
        return add_up_to([row for row in rows if not lacks_any(row)] or [*map(known_of, rows)], 1)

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
                or self._known.is_number(name)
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
        starts = [first[: match.end()] for match in _AFTER_LABEL.finditer(first)]
        shared = [s for s in starts if others and all(text.startswith(s) for text in others)]
        start = shared[-1] if shared else ""
        name = start.rstrip(" _.:=-")
        if start and (usual_label(name) or name.lower() in ("label", "labels", "class")):
            self._classes = {at: text[len(start) :] for at, text in self._classes.items()}
            if usual_label(name) and "label" not in self._document.options:
                return names.tidy(name)
        if len(self._labels) == 1:
            return next(iter(self._labels.values()))
        try:
            return label_for(self._known, self._document, self._classes.values())
        except FormatError as error:
            advice = "if each column is a label of numbers, first import people's values of them"
            raise FormatError(hinted(str(error), advice)) from None

    def _has_numbers(self, at: int) -> bool:
        """Most of what is not missing. A column in which all are missing may be of numbers too."""
        cells = self._cells[at]
        with suppress(ValueError):
            return bool([*map(float, cells[:SAMPLE])])
        filled = [*islice((cell for cell in cells if not is_missing(cell)), SAMPLE)]
        return not filled or is_majority(sum(number_in(c) is not None for c in filled), len(filled))

    def _is_empty(self, at: int) -> bool:
        return all(map(is_missing, self._cells[at]))

    def _has_fractions(self, at: int) -> bool:
        cells = self._cells[at]
        is_written_so = any("." in cell or "," in cell or "e-" in cell for cell in cells)
        return is_written_so and self._holds_numbers(at)

    def _read_column(self, at: int) -> list[float]:
        """With NaN for each cell that is no number."""
        with suppress(ValueError):
            if math.isfinite(sum(numbers := [*map(float, self._cells[at])])):
                return numbers
        return [math.nan if (n := number_in(cell)) is None else n for cell in self._cells[at]]

    def _rows(self, classes: dict[int, str], most: int | None = None) -> list[Probabilities]:
        rows = islice(zip(*map(self._column, classes), strict=True), most)
        return [dict(zip(classes.values(), row, strict=True)) for row in rows]

    def _require_numbers(self, index: int, row: Probabilities) -> None:
        is_complete = len(row) == len(self._classes) and not lacks_any(row)
        for at in self._sure if is_complete else (*self._classes, *self._sure):
            if math.isnan(self._column(at)[index]) and not is_missing(self._cells[at][index]):
                raise self._not_a_probability(at, index)

    def _confidence(self, at: int, index: int) -> float:
        if math.isnan(number := self._column(at)[index]):
            return number
        if not is_probability(number):
            raise self._not_a_probability(at, index)
        return min(number, 1.0)

    def _not_a_probability(self, at: int, index: int) -> FormatError:
        cell = self._cells[at][index][:40]
        return FormatError(f"{self._header[at]} is {cell}, and no probability from 0 to 1")
