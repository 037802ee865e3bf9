"""Tables with a piece a row: CSV, TSV, xlsx and JSON lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from musicdb import limits
from musicdb.annotations.fold import label_key
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError
from musicdb.formats import xlsx
from musicdb.formats.columns import ID_NAMES, PATH_NAMES, is_known_column, names_audio
from musicdb.formats.decimals import normalise_numbers
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.fields import (
    as_label,
    column_key,
    make_field,
    one_line,
    usual_label,
)
from musicdb.formats.rows import SPREADSHEET_ERRORS, Row, without_total
from musicdb.formats.sheets import Sheet, is_json, read_grid, read_sheet
from musicdb.formats.templates import fill

ENDINGS = (".csv", ".tsv", ".jsonl", ".ndjson", *xlsx.ENDINGS)
_NUMBERING = re.compile(r"(piece|track|song|clip|item)?(no|number|nr|name|index)?")
_LIST_COLUMN = re.compile(r"(tag|label|genre|instrument|mood|keyword)s$")


def recognise(document: Document) -> bool:
    """Under any other ending, a table must name a usual column and be cut evenly."""
    if document.ending in ENDINGS or xlsx.is_workbook(document):
        return True
    sheet = read_sheet(document)
    if len(sheet.header) < 2 or not sheet.rows or not any(map(is_known_column, sheet.header)):
        return False
    if is_json(document):
        return sum(not row.fault for row in sheet.rows) * 2 > len(sheet.rows) > 1
    least = 2 if sheet.delimiter == "\t" else len(sheet.header)
    return sum(len(row.cells) >= least for row in sheet.rows) >= 0.8 * len(sheet.rows)


def read(document: Document) -> Iterator[Record]:
    sheet = read_sheet(document)
    header = list(document.options.get("columns") or sheet.header)
    if not header and sheet.rows:
        cause = "there is no header row; name the columns, as in --columns id,Artist,Genre"
        raise FormatError(sheet.rows[0].fault or cause, sheet.rows[0].number)
    if len(header) > limits.COLUMNS:
        raise FormatError(f"a table may have {limits.COLUMNS:,} columns at most")
    if sheet.header and not is_json(document) and not any(map(is_known_column, sheet.header)):
        if document.options.get("columns"):
            sheet = Sheet([], read_grid(document)[0], [], sheet.delimiter)
        else:
            first = ", ".join(header)[:60]
            document.notes.append(
                f"took {first!r} for the header; if it is a piece, give --columns"
            )
    if sheet.above:
        first = " ".join(sheet.above[0].cells).strip()[:60]
        document.notes.append(f"skipped {len(sheet.above)} line(s) above the header: {first}")
    rows = list(_whole_rows(document, sheet, header))
    if not rows:
        return
    if len(rows) * len(header) > limits.TABLE_CELLS:
        raise FormatError(f"a table may have {limits.TABLE_CELLS:,} cells at most")
    cells = [[row.cell(at) for row in rows] for at in range(len(header))]
    path_at = _path_column(header, cells)
    piece, audio = (document.options.get(key) for key in ("piece", "audio"))
    id_at = None if piece else _id_column(document, header, cells, path_at)
    labels = _labels(document, header)
    for at in (id_at, path_at):
        own = at is not None and (at == id_at or label_key(header[at]) == "audio")
        if at is not None and own and describe(labels.get(at, "")).kind != "text":
            labels.pop(at, None)
    normalise_numbers(document, sheet.delimiter, header, labels, cells)
    names = _Names(document, labels, id_at, id_at == path_at)
    for index, row in enumerate(rows):
        fields = [
            make_field(label, cells[at][index], line=row.number)
            for at, label in labels.items()
            if cells[at][index] and cells[at][index] not in SPREADSHEET_ERRORS
        ]
        named = {name: row.cell(at) for at, name in enumerate(header)} if piece or audio else {}
        if name := names.of(row, index, fill(piece, named) if piece else None):
            yield Record(fields, name, (fill(audio, named) if audio else row.cell(path_at)) or None)


def _whole_rows(document: Document, sheet: Sheet, header: list[str]) -> Iterator[Row]:
    """Rows as wide as the header. Further cells belong to a last column that is a list."""
    width = len(header)
    ragged = sheet.delimiter == "\t" or bool(header and _LIST_COLUMN.search(column_key(header[-1])))
    for row in without_total(sheet.rows, document.notes):
        extra = [cell for cell in row.cells[width:] if cell]
        if row.fault:
            document.fault_at(row.number, row.fault)
        elif extra and not ragged:
            cause = f"the row has {width + len(extra)} cells and the header {width}"
            document.fault_at(row.number, f"{cause}; is a cell with a separator not in quotes?")
        elif extra:
            last = ", ".join(filter(None, [row.cells[width - 1], *extra]))
            yield Row(row.number, [*row.cells[: width - 1], last])
        elif width > 1 and _is_remark(row, sheet):
            document.notes.append(f"skipped line {row.number}, a remark: {row.cells[0][:60]}")
        else:
            yield row


def _is_remark(row: Row, sheet: Sheet) -> bool:
    text = row.cells[0]
    if row.filled > 1 or not text or names_audio(text):
        return False
    alone = sheet.delimiter is not None and len(row.cells) == 1
    return row.is_comment or (" " in text and alone)


def _path_column(header: list[str], cells: list[list[str]]) -> int | None:
    keys = [column_key(name) for name in header]
    named = [keys.index(name) for name in PATH_NAMES if name in keys]
    for at in [*named, *range(len(header))]:
        filled = [cell for cell in cells[at][:200] if cell]
        is_id = keys[at] in ID_NAMES and named
        if sum(map(names_audio, filled)) * 2 > len(filled) and not (
            is_id or usual_label(header[at])
        ):
            return at
    return next(iter(named), None)


def _id_column(
    document: Document, header: list[str], cells: list[list[str]], path_at: int | None
) -> int | None:
    """The column that was asked for or chosen before, else the likeliest."""
    keys = [column_key(name) for name in header]
    if wanted := document.options.get("id_column"):
        matches = [at for at, name in enumerate(header) if label_key(name) == label_key(wanted)]
        if not matches:
            cause = f"there is no column {wanted!r} for --id-column"
            raise FormatError(f"{cause}; the columns are {', '.join(header[:30])}")
        return matches[0]

    def distinct(at: int) -> float:
        return len(set(cells[at]) - {""}) / len(cells[at])

    named = [keys.index(name) for name in ID_NAMES if name in keys]
    paths = [] if path_at is None else [path_at]
    of_excerpts = "start" in keys and "end" in keys  # as in our manifest: the id is the source's
    candidates = [
        at for at in (paths + named if of_excerpts else named + paths) if distinct(at) >= 0.5
    ]
    numbering = _NUMBERING.fullmatch(keys[0]) or keys[0].endswith("id")
    if numbering and keys[0] and not usual_label(header[0]) and distinct(0) == 1:
        candidates.append(0)
    if not candidates:
        return None
    if label_key(header[candidates[0]]):
        document.options["id_column"] = header[candidates[0]]
    return candidates[0]


def _labels(document: Document, header: list[str]) -> dict[int, str]:
    """Each column's label. Of several names for one label, the best takes it."""
    mapping = {label_key(k): v for k, v in document.options.get("map", {}).items()}
    if unused := mapping.keys() - set(map(label_key, header)):
        document.notes.append(f"--map names no column here: {', '.join(sorted(unused))}")
    usual = [
        (as_label(mapping[key]), -1) if (key := label_key(name)) in mapping else usual_label(name)
        for name in header
    ]
    best: dict[str, int] = {}
    for label, rank in filter(None, usual):
        best[label] = min(rank, best.get(label, rank))
    labels = {}
    for at, (name, match) in enumerate(zip(header, usual, strict=True)):
        if name == "-" or mapping.get(label_key(name)) in ("", "-"):
            continue
        if match and match[1] == best[match[0]]:
            labels[at] = match[0]
        elif match and match[1] == 0:
            labels[at] = f"Original {match[0]}"
        else:
            labels[at] = as_label(name if label_key(name) else f"Column {at + 1}")
    return labels


class _Names:
    """Names each row: by its id or its audio, else by artist and title, else by its number."""

    def __init__(
        self, document: Document, labels: dict[int, str], id_at: int | None, is_path: bool
    ) -> None:
        self._document, self._id_at, self._is_path = document, id_at, is_path
        first = {label: at for at, label in reversed(labels.items())}
        self._telling = [first.get("Artist"), first["Title"]] if "Title" in first else []
        self._seen: dict[str, Row] = {}
        self._repeats: Counter[str] = Counter()
        if id_at is None and not document.options.keys() & {"piece", "audio"}:
            by = "artist and title" if self._telling else "number, so keep their order"
            document.notes.append(f"no column holds ids (see --id-column); rows are named by {by}")

    def of(self, row: Row, index: int, given: str | None) -> str | None:
        document = self._document
        if given is not None:
            name = one_line(given)
        elif self._id_at is None or (self._is_path and not row.cell(self._id_at)):
            name = " - ".join(filter(None, map(row.cell, self._telling))).replace("/", "_")
            name = f"{document.path.stem}/{one_line(name[:200]) or index + 1}"
        else:
            name = one_line(row.cell(self._id_at))
            name = document.name_of_audio(name) if self._is_path else name
        if not name:
            document.fault_at(row.number, "the row has no id")
            return None
        first = self._seen.setdefault(name, row)
        if first is row:
            return name
        shared = name
        while name in self._seen:
            self._repeats[shared] += 1
            name = f"{shared} ({self._repeats[shared] + 1})"
        self._seen[name] = row
        if self._id_at is not None:
            cause = f"line {first.number} has this id too (see --id-column); this row is {name!r}"
            document.fault_at(row.number, cause)
        return name


FORMAT = Format(
    "table",
    "table",
    "table",
    recognise,
    read,
    (
        *("encoding", "id_column", "map", "columns", "sheet", "decimal", "apart", "join"),
        *("piece", "audio", "values"),
    ),
)
