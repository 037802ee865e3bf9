"""A model's output: any of our formats, and tables of classes with their probabilities."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError
from musicdb.formats import table
from musicdb.formats.columns import ID_NAMES, PATH_NAMES
from musicdb.formats.document import Document, Format
from musicdb.formats.fields import as_label, column_key, one_line, usual_label
from musicdb.formats.tables.frames import frame_columns
from musicdb.formats.tables.labels import UNNAMED, Columns

_MARKED = re.compile(r"predicted\.(?=.)", re.IGNORECASE)
_GUESS = r"y?pred|yhat|predicted|predictions?|estimated?|est|output"
_IS_GUESS = re.compile(rf"({_GUESS})(label|class|tag)?s?")
_OF_LABEL = re.compile(rf"(?:{_GUESS})[ _.-]+(.+)|(.+?)[ _.-]+(?:{_GUESS})", re.IGNORECASE)
_IS_VALUE = re.compile(r"(label|class|tag|value)s?")
_IS_TRUTH = re.compile(
    r"(y[ _.-]?)?(true|truth|target|actual|reference|ref|gt|ground[ _.-]?truth)([ _.-].+)?"
    r"|.+[ _.-](true|truth|gt|ref)|y|correct|fold|split|loss",
    re.IGNORECASE,
)
_CHANCE = r"p|prob|probs|proba|probability|probabilities|score|scores|conf|confidence"
_IS_CONFIDENCE = re.compile(rf"({_GUESS})?({_CHANCE})")
_OF_CLASS = re.compile(
    rf"(?:{_CHANCE})(?:[ _.:-]+(.+)|\((.+)\))|(.+?)[ _.](?:{_CHANCE})", re.IGNORECASE
)
_SAMPLE = 200
_NAMED_FROM = 0.5
"""The probability from which a tag counts as predicted."""


@dataclass(frozen=True, slots=True)
class Output:
    """What a model says of the piece of this ``name``, or with none of its file's name.

    ``probabilities`` are those of all classes, by the label's key. A field with no value says that
    the model found nothing. ``row`` is the stored piece, where that is known already.
    """

    name: str | None
    fields: list[Field]
    probabilities: dict[str, dict[str, float]]
    row: int | None = None


def is_marked(label: str) -> bool:
    """Whether it is such as `Predicted.Genre`."""
    return bool(_MARKED.match(label))


def is_about_prediction(label: str) -> bool:
    """Beside a marked column, whether this one is the model's output too."""
    return is_marked(label) or bool(_OF_CLASS.fullmatch(label) or _is_confidence(label))


@dataclass(frozen=True, slots=True)
class Reader:
    """``count`` counts the pieces of some names, and ``label_with`` finds the label of terms."""

    count: Callable[[Iterable[str]], int]
    label_with: Callable[[Collection[str]], str | None]

    def read(self, document: Document, kind: Format, *, only_marked: bool) -> list[Output]:
        if kind is table.FORMAT:
            sheet, rows, cells = table.read_cells(document)
            is_timed = any(flat.timed for flat in sheet.nested.values())
            if rows and not (is_timed or frame_columns(sheet.header)):
                lines = [row.number for row in rows]
                return _Table(self, document, sheet.header, cells, only_marked).outputs(lines)
        records = list(kind.read(document))
        if any(is_marked(field.label) for record in records for field in record.fields):
            for record in records:
                marked = (field for field in record.fields if is_marked(field.label))
                record.fields = [replace(f, label=_MARKED.sub("", f.label)) for f in marked]
        nothing = [Field(document.read_as, "")] if document.read_as else []
        return [_output(r.name, r.fields or nothing, {}) for r in records if r.fields or nothing]


class _Table:
    """Its columns hold the ids, values, their confidence, or one class's probabilities each."""

    def __init__(
        self,
        reader: Reader,
        document: Document,
        header: list[str],
        cells: list[list[str]],
        only_marked: bool,
    ) -> None:
        self._reader, self._document, self._cells = reader, document, cells
        mapping = {label_key(k): v for k, v in document.options.pop("map", {}).items()}
        self._header = header = [mapping.get(label_key(name), name) or "-" for name in header]
        self._id_at = self._id_column()
        rest = [
            at
            for at, name in enumerate(header)
            if at != self._id_at
            and name not in ("-", *UNNAMED)
            and column_key(name) not in (*ID_NAMES, *PATH_NAMES)
            and not _IS_TRUTH.fullmatch(name)
            and (is_about_prediction(name) or not only_marked)
        ]
        sure = [at for at in rest if _is_confidence(header[at])]
        self._confidence_at = sure[0] if sure else None
        rest = [at for at in rest if at not in sure]
        self._classes = self._class_columns(rest)
        self._labels = self._value_columns([at for at in rest if at not in self._classes])
        self._label = self._label_of_classes() if self._classes else ""
        if not (self._labels or self._classes):
            raise FormatError("no column holds predictions; name one, as in --map COLUMN=Genre")

    def outputs(self, lines: Sequence[int]) -> list[Output]:
        names = [self._labels.get(at, "-") for at in range(len(self._header))]
        columns = Columns(self._document, names, self._cells)
        fields = defaultdict[str, list[Field]](list)
        chances = defaultdict[str, dict[str, float]](dict)
        for index, line in enumerate(lines):
            if not (name := one_line(self._cells[self._id_at][index])):
                self._document.fault_at(line, "the row has no id")
                continue
            try:
                sure = self._chance(self._confidence_at, index)
                own = {term: self._chance(at, index) for at, term in self._classes.items()}
                if own and name in chances:
                    raise FormatError(f"an earlier row has the probabilities of {name!r}")
            except FormatError as error:
                self._document.fault_at(line, error)
                continue
            said = [replace(field, confidence=sure) for field in columns.fields(index, line)]
            keys = {field.key for field in said}
            lists = (label for label in self._labels.values() if describe(label).kind == "list")
            fields[name] += said + [Field(x, "") for x in lists if describe(x).key not in keys]
            chances[name] |= {term: chance for term, chance in own.items() if chance is not None}
        return [
            _output(name, own, {self._label: chances[name]} if chances[name] else {})
            for name, own in fields.items()
            if own or chances[name]
        ]

    def _id_column(self) -> int:
        """The one that names the most pieces; of equals, one that is called so."""
        header = self._header
        if wanted := self._document.options.get("id_column"):
            if (key := label_key(wanted)) not in (keys := [*map(label_key, header)]):
                cause = f"there is no column {wanted!r} for --id-column"
                raise FormatError(f"{cause}; the columns are {', '.join(header[:30])}")
            return keys.index(key)

        def merit(at: int) -> tuple[bool, int, bool]:
            count = self._reader.count({*self._cells[at][:_SAMPLE]} - {""})
            is_called_so = column_key(header[at]) in (*ID_NAMES, *PATH_NAMES)
            return bool(count) and is_called_so, count, is_called_so

        return max(range(min(len(header), _SAMPLE)), key=merit)

    def _class_columns(self, columns: list[int]) -> dict[int, str]:
        """Those that say that they hold probabilities, else several that hold only such."""
        said = {at: m for at in columns if (m := _OF_CLASS.fullmatch(self._header[at]))}
        if said:
            return {at: next(filter(None, match.groups())) for at, match in said.items()}
        numeric = [at for at in columns if self._holds_numbers(at)]
        measures = [at for at in numeric if _is_measure(self._header[at])]
        found = [at for at in numeric if at not in measures]
        return {at: self._header[at] for at in found} if len(found) > 1 else {}

    def _value_columns(self, columns: list[int]) -> dict[int, str]:
        """Beside a column that says it is predicted, a plain `Genre` or `label` is the truth."""
        header, labels = self._header, {}
        for at in columns:
            if _IS_GUESS.fullmatch(column_key(header[at])):
                labels[at] = ""
            elif match := _OF_LABEL.fullmatch(header[at]):
                labels[at] = match[1] or match[2]
        if not labels:
            is_bare = (_IS_VALUE.fullmatch(column_key(header[at])) for at in columns)
            labels = {
                a: "" if bare else header[a] for a, bare in zip(columns, is_bare, strict=True)
            }
            labels = {at: name for at, name in labels.items() if describe(name).kind != "text"}
            if self._classes and labels:  # who can tell whether these are the truth
                ignored = ", ".join(header[at] for at in labels)
                self._document.notes.append(f"took the probabilities, and left out {ignored}")
                return {}
        if (given := self._document.options.get("label")) and len(labels) == 1:
            return dict.fromkeys(labels, given)
        return {
            at: _tidy(name) if name else self._label_for(_terms(self._cells[at][:_SAMPLE]))
            for at, name in labels.items()
        }

    def _label_of_classes(self) -> str:
        """`Genre_rock` and `Genre_jazz` name theirs."""
        first, *others = self._classes.values()
        starts = [first[: match.end()] for match in re.finditer("[ _.:=-]+", first)]
        shared = [s for s in starts if others and all(text.startswith(s) for text in others)]
        start = shared[-1] if shared else ""
        name = _MARKED.sub("", start.rstrip(" _.:=-"))
        if start and (usual_label(name) or label_key(name) == "predicted" or "label" in name):
            self._classes = {at: text[len(start) :] for at, text in self._classes.items()}
            if usual_label(name) and "label" not in self._document.options:
                return _tidy(name)
        if len(self._labels) == 1:
            return next(iter(self._labels.values()))
        return self._label_for(self._classes.values())

    def _label_for(self, terms: Collection[str]) -> str:
        if given := self._document.options.get("label"):
            return str(given)
        if not (label := self._reader.label_with(terms)):
            shown = ", ".join([*terms][:4])
            raise FormatError(f"it does not say what label has the values {shown}; give --label")
        self._document.notes.append(f"took the predictions for {label}; else give --label")
        return label

    def _holds_numbers(self, at: int) -> bool:
        filled = [cell for cell in self._cells[at][:_SAMPLE] if cell]
        return bool(filled) and sum(_number(cell) is not None for cell in filled) * 2 > len(filled)

    def _chance(self, at: int | None, index: int) -> float | None:
        if at is None or (cell := self._cells[at][index]).lower() in ("", "nan"):
            return None
        if (number := _number(cell)) is None or not 0 <= number <= 1 + 1e-4:
            raise FormatError(f"{self._header[at]} is {cell[:40]}, and no probability from 0 to 1")
        return min(number, 1.0)


def _output(name: str | None, fields: list[Field], given: dict[str, dict[str, float]]) -> Output:
    """A label that has only probabilities gets its likeliest class, or its likely tags."""
    by_label = defaultdict[str, list[Field]](list, {label: [] for label in given})
    for field in fields:
        by_label[field.label].append(field)
    chosen, probabilities = [], {}
    for label, own in by_label.items():
        own = [field for field in own if field.value] or own[:1]
        chances = given.get(label, {})
        is_ranking = len(own) > 1 and all(not f.span and f.confidence is not None for f in own)
        if is_ranking and not chances:
            chances, own = {field.value: field.confidence or 0.0 for field in own}, []
        if chances:
            probabilities[describe(label).key] = chances
            own = own or _likeliest(label, chances)
            own = [replace(f, confidence=chances.get(f.value, f.confidence)) for f in own]
        chosen += own
    return Output(name, chosen, probabilities)


def _likeliest(label: str, chances: dict[str, float]) -> list[Field]:
    ranked = sorted(chances, key=chances.__getitem__, reverse=True)
    kind = describe(label).kind
    is_open = kind == "terms" and not math.isclose(sum(chances.values()), 1, abs_tol=0.02)
    if kind != "list" and not is_open:
        return [Field(label, ranked[0])]
    return [Field(label, t) for t in ranked if chances[t] >= _NAMED_FROM] or [Field(label, "")]


def _is_confidence(name: str) -> bool:
    return bool(_IS_CONFIDENCE.fullmatch(column_key(name)))


def _is_measure(name: str) -> bool:
    match = _OF_LABEL.fullmatch(name)
    label = _tidy((match[1] or match[2]) if match else name)
    return describe(label).kind == "number" or bool(_IS_GUESS.fullmatch(column_key(name)))


def _tidy(name: str) -> str:
    return (usual_label(name) or [as_label(name)])[0]


def _terms(cells: Iterable[str]) -> list[str]:
    terms = (term.strip(" []'\"") for cell in cells for term in re.split("[,;|]", cell))
    return [*dict.fromkeys(filter(None, terms))]


def _number(cell: str) -> float | None:
    try:
        number = float(cell.replace(",", ".").removesuffix("%"))
    except ValueError:
        return None
    return number / (100 if cell.endswith("%") else 1) if math.isfinite(number) else None
