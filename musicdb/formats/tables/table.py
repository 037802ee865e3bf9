"""Tables of pieces: CSV, TSV, xlsx, and lists of records in JSON or YAML."""

from __future__ import annotations

from collections.abc import Iterator

from musicdb import limits
from musicdb.annotations.field import ANNOTATED, Field
from musicdb.annotations.fold import label_key
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.fields import column_key
from musicdb.formats.spreadsheets import writing, xlsx
from musicdb.formats.spreadsheets.columns import is_annotator, is_known_column, names_audio
from musicdb.formats.spreadsheets.rows import Row, without_total
from musicdb.formats.tables.frames import Spans, frame_columns, frame_fields, is_of_raters
from musicdb.formats.tables.ids import Names, column_names, keys_of, names_rows
from musicdb.formats.tables.labels import Columns
from musicdb.formats.tables.long_form import LongForm
from musicdb.formats.tables.nesting import warn_of_arrays
from musicdb.formats.tables.sheets import Sheet, has_records, read_grid, read_sheet
from musicdb.formats.tables.trees import LINES_ENDINGS, load_tree
from musicdb.formats.templates import fill
from musicdb.messages import hinted, option

ENDINGS = (".csv", ".tsv", *LINES_ENDINGS, *xlsx.ENDINGS)
_LISTS = ("tags", "labels", "genres", "instruments", "moods", "keywords")


def read_cells(document: Document) -> tuple[Sheet, list[Row], list[list[str]]]:
    """The sheet under its header, its whole rows, and their cells by column."""
    if "table" not in document.memo:
        document.memo["table"] = _read_cells(document)
    table: tuple[Sheet, list[Row], list[list[str]]] = document.memo["table"]
    return table


def _read_cells(document: Document) -> tuple[Sheet, list[Row], list[list[str]]]:
    sheet = _headed(document, read_sheet(document))
    header = sheet.header
    if not header and has_records(document) and document.ending not in ENDINGS:
        tree = load_tree(document)
        raise tree if isinstance(tree, FormatError) else FormatError("it holds no list of records")
    if len(header) > limits.COLUMNS:
        raise FormatError(f"a table may have {limits.COLUMNS:,} columns at most")
    if sheet.above and "header" not in document.options:
        first = " ".join(sheet.above[0].cells).strip()[:60]
        document.notes.append(f"skipped {len(sheet.above)} line(s) above the header: {first}")
    rows = list(_whole_rows(document, sheet, header))
    if len(rows) * len(header) > limits.TABLE_CELLS:
        raise FormatError(f"a table may have {limits.TABLE_CELLS:,} cells at most")
    width = len(header)
    whole = (row.cells[:width] + [""] * (width - len(row.cells)) for row in rows)
    return sheet, rows, [*map(list, zip(*whole, strict=True))] or [[] for _ in header]


def read(document: Document) -> Iterator[Record]:
    sheet, rows, cells = read_cells(document)
    if not rows or not (header := sheet.header):
        return
    frames = frame_columns(document, header)
    if is_of_raters(header, frames):
        document.read_as = label = document.needed("label")
        yield Record([field for row in rows for field in frame_fields(label, frames, row, 0)])
    else:
        yield from _records(document, sheet, rows, cells, frames)


def _records(
    document: Document, sheet: Sheet, rows: list[Row], cells: list[list[str]], frames: Spans
) -> Iterator[Record]:
    header, options = sheet.header, document.options
    keys, audio = keys_of(document, header, cells), options.get("audio")
    if frames:
        document.read_as = document.needed("label")
    elif "labelled" not in document.memo:
        document.unused.add("label")
    naming = [] if keys.id_at is None else [keys.id_at]
    if keys.path_at is not None and label_key(header[keys.path_at]) == "audio":
        naming.append(keys.path_at)
    has_times = bool(frames) or any(flat.timed for flat in sheet.nested.values())
    columns = Columns(
        document,
        header,
        cells,
        sheet.delimiter,
        [*naming, *frames],
        is_long=keys.is_long,
        has_times=has_times,
    )
    names, pieces = Names(document, columns.labels, keys), dict[str, list[int]]()
    annotator_at = next((at for at, name in enumerate(header) if is_annotator(name)), None)

    def filled(template: str, row: Row) -> str:
        return fill(template, {name: row.cell(at) for at, name in by_name})

    def path(row: Row) -> str:
        return (
            filled(audio, row)
            if audio and keys.path_at in (None, by_id)
            else row.cell(keys.path_at)
        )

    def timed(row: Row) -> list[Field]:
        if frames:
            return frame_fields(options["label"], frames, row, annotator_at)
        return sheet.nested[row.number].timed if row.number in sheet.nested else []

    by_name = [*enumerate(column_names(header))][::-1]  # of two with one name, the first counts
    by_id = keys.id_at if audio != f"{{{options.get('id_column')}}}" else None
    given = [filled(options["piece"], row) for row in rows] if names_rows(options) else None
    for index, row in enumerate(rows):
        if name := names.of(row, index, given[index] if given else None):
            pieces.setdefault(name, []).append(index)
    long_form = None
    if keys.is_long and (ids := given or (keys.id_at is not None and cells[keys.id_at])):
        long_form = LongForm(document, columns, ids)
    for number, flat in sheet.nested.items():
        for fault in flat.faults:
            document.fault(fault, number)
    warn_of_arrays(document, {name: 0 for flat in sheet.nested.values() for name in flat.arrays})
    for name, indexes in pieces.items():
        own = [(index, rows[index].number) for index in indexes]
        fields = long_form.fields(own) if long_form else columns.fields(*own[0])
        for index in indexes if has_times else ():
            fields += columns.annotators.stamped(timed(rows[index]), index)
        yield Record(fields, name, next(filter(None, (path(rows[i]) for i in indexes)), None))


def _headed(document: Document, sheet: Sheet) -> Sheet:
    """The sheet under the names that its columns are to have."""
    given = list(document.options.get("columns") or ())
    if given and may_lack_header(document, sheet):
        sheet = Sheet([], read_grid(document)[0], [], sheet.delimiter)
    if sheet.rows and not (given or sheet.header):
        advice = "name the columns, as in " + option("columns", ["id", "Artist", "Genre"])
        cause = hinted("there is no header row", advice)
        raise FormatError(sheet.rows[0].fault or cause, sheet.rows[0].number)
    return Sheet(given or sheet.header, sheet.rows, sheet.above, sheet.delimiter, sheet.nested)


def may_lack_header(document: Document, sheet: Sheet) -> bool:
    """Whether the row that was taken for the header names no usual column."""
    is_certain = has_records(document) or "header" in document.options
    return bool(sheet.header) and not (is_certain or any(map(is_known_column, sheet.header)))


def _whole_rows(document: Document, sheet: Sheet, header: list[str]) -> Iterator[Row]:
    """Rows as wide as the header. Further cells belong to a last column that is a list."""
    width = len(header)
    ragged = sheet.delimiter == "\t" or bool(header and column_key(header[-1]).endswith(_LISTS))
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


FORMAT = Format(
    "table",
    "table",
    "table",
    None,
    read,
    (
        *("encoding", "id_column", "map", "columns", "sheet", "decimal", "apart", "join", "audio"),
        *("time_unit", "rate", "label", "times", "long", "path", "orient", "delimiter", "header"),
    ),
    endings=ENDINGS,
    write=writing.write,
    prepare=lambda fields: [field for field in fields if field.value != ANNOTATED],
    one_file="pieces.csv",
)
