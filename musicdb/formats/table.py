"""Tables of pieces: CSV, TSV, xlsx, and lists of records in JSON or YAML."""

from __future__ import annotations

import re
from collections.abc import Iterator

from musicdb import limits
from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.numbers import parse_number
from musicdb.errors import FormatError
from musicdb.formats import xlsx
from musicdb.formats.columns import (
    is_annotator,
    is_known_column,
    label_of_file,
    names_audio,
)
from musicdb.formats.document import Document, Format, NoLabels, Record
from musicdb.formats.fields import column_key, usual_label
from musicdb.formats.rows import SAMPLE, Row, without_total
from musicdb.formats.sheets import Sheet, has_records, read_grid, read_sheet
from musicdb.formats.tables.audio_names import audio_of
from musicdb.formats.tables.frames import frame_columns, frame_fields
from musicdb.formats.tables.ids import Keys, Names, find_keys
from musicdb.formats.tables.labels import UNNAMED, Columns
from musicdb.formats.tables.long_form import LongForm
from musicdb.formats.tables.nesting import tell_of_arrays
from musicdb.formats.tables.purpose import other_purpose
from musicdb.formats.tables.trees import LINES_ENDINGS, load_tree
from musicdb.formats.templates import fill

ENDINGS = (".csv", ".tsv", *LINES_ENDINGS, *xlsx.ENDINGS)
_LIST_COLUMN = re.compile(r"(tag|label|genre|instrument|mood|keyword)s$")
_ONE_OF_SEVERAL = re.compile(r"(clip|song|track)[12ab]id")
_MOST_UNNAMED = 10
_TOLD = ("columns", "id_column", "piece", "format")


def recognise(document: Document) -> bool:
    """Under any other ending, a table must name a usual column or audio, and be cut evenly."""
    if document.ending in ENDINGS or xlsx.is_workbook(document):
        return True
    sheet = read_sheet(document)
    if has_records(document):
        return sum(not row.fault for row in sheet.rows) * 2 > len(sheet.rows)
    if not sheet.header:
        return _labels_audio(document, sheet.rows)
    if len(sheet.header) < 2 or not sheet.rows or not any(map(is_known_column, sheet.header)):
        return False
    least = 2 if sheet.delimiter == "\t" else len(sheet.header)
    return sum(len(row.cells) >= least for row in sheet.rows) >= 0.8 * len(sheet.rows)


def read_cells(document: Document) -> tuple[Sheet, list[Row], list[list[str]]]:
    """The sheet under its header, its whole rows, and their cells by column."""
    sheet = _headed(document, read_sheet(document))
    header = sheet.header
    if not header and has_records(document) and document.ending not in ENDINGS:
        tree = load_tree(document)
        raise tree if isinstance(tree, FormatError) else FormatError("it holds no list of records")
    if len(header) > limits.COLUMNS:
        raise FormatError(f"a table may have {limits.COLUMNS:,} columns at most")
    if sheet.above:
        first = " ".join(sheet.above[0].cells).strip()[:60]
        document.notes.append(f"skipped {len(sheet.above)} line(s) above the header: {first}")
    rows = list(_whole_rows(document, sheet, header))
    if len(rows) * len(header) > limits.TABLE_CELLS:
        raise FormatError(f"a table may have {limits.TABLE_CELLS:,} cells at most")
    return sheet, rows, [[row.cell(at) for row in rows] for at in range(len(header))]


def read(document: Document) -> Iterator[Record]:
    is_told = not document.options.keys().isdisjoint(_TOLD)
    if not is_told and (purpose := other_purpose(document, may_be_settings=False)):
        raise NoLabels(purpose)
    sheet, rows, cells = read_cells(document)
    if not rows or not (header := sheet.header):
        return
    frames = frame_columns(header)
    if frames and is_annotator(header[0]) and len(header) == len(frames) + 1:
        document.read_as = label = label_of_file(document)
        yield Record([field for row in rows for field in frame_fields(label, frames, row, 0)])
        return
    keys = find_keys(document, header, cells)
    if not is_told:
        _refuse_unlabelled(document, sheet, keys)
    yield from _records(document, sheet, rows, cells, keys)


def _records(
    document: Document, sheet: Sheet, rows: list[Row], cells: list[list[str]], keys: Keys
) -> Iterator[Record]:
    header, frames = sheet.header, frame_columns(sheet.header)
    piece, audio = (document.options.get(key) for key in ("piece", "audio"))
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
        return fill(template, {name: row.cell(at) for at, name in enumerate(header)})

    def path(row: Row) -> str:
        if audio:
            return filled(audio, row)
        cell = str(row.cell(keys.path_at))
        return audio_of(document).spelling(cell) if keys.by_title else cell

    def timed(row: Row) -> list[Field]:
        if frames:
            return frame_fields(label_of_file(document), frames, row, annotator_at)
        return sheet.nested[row.number].timed if row.number in sheet.nested else []

    for index, row in enumerate(rows):
        if name := names.of(row, index, filled(piece, row) if piece else None):
            pieces.setdefault(name, []).append(index)
    long_form = None
    if keys.is_long and keys.id_at is not None:
        document.notes.append(
            f"took rows with the same {header[keys.id_at] or 'id'} for one piece: {len(rows):,} "
            f"rows make {len(pieces):,}; if each row is a piece, give --id-column"
        )
        long_form = LongForm(document, columns, cells[keys.id_at])
    for number, flat in sheet.nested.items():
        for fault in flat.faults:
            document.fault(fault, number)
    tell_of_arrays(document, {name: 0 for flat in sheet.nested.values() for name in flat.arrays})
    for name, indexes in pieces.items():
        own = [(index, rows[index].number) for index in indexes]
        fields = long_form.fields(own) if long_form else columns.fields(*own[0])
        for index in indexes if has_times else ():
            fields += columns.judges.stamped(timed(rows[index]), index)
        yield Record(fields, name, next(filter(None, (path(rows[i]) for i in indexes)), None))


def _headed(document: Document, sheet: Sheet) -> Sheet:
    """The sheet under the names that its columns are to have."""
    given = list(document.options.get("columns") or ())
    is_unsure = not has_records(document) and not any(map(is_known_column, sheet.header))
    if sheet.header and is_unsure:
        is_list = len(sheet.header) == 1 and all(len(r.cells) < 2 for r in sheet.rows[:SAMPLE])
        if given or is_list or audio_of(document).has(sheet.header[0]):
            sheet = Sheet([], read_grid(document)[0], [], sheet.delimiter)
        elif not any(_is_measure(sheet.rows, at) for at in range(len(sheet.header))):
            first = ", ".join(sheet.header)[:60]
            document.notes.append(
                f"took {first!r} for the header; if it is a piece, give --columns"
            )
    header = given or sheet.header or (_guessed_header(document, sheet.rows) if sheet.rows else [])
    return Sheet(header, sheet.rows, sheet.above, sheet.delimiter, sheet.nested)


def _guessed_header(document: Document, rows: list[Row]) -> list[str]:
    sample = rows[:SAMPLE]
    if not any(row.fault for row in sample):
        if all(row.filled == 1 for row in sample):
            raise NoLabels("list of ids")
        if _labels_audio(document, rows):
            document.read_as = label = label_of_file(document)
            labels = [label, *(f"Column {at + 1}" for at in range(2, len(rows[0].cells)))]
            named = ", ".join(labels)
            document.notes.append(
                f"it has no header, so its values are labelled {named}; else give --columns"
            )
            return ["file" if names_audio(rows[0].cells[0]) else "id", *labels]
        if _are_numbers(sample) and not audio_of(document).are_named({r.cells[0] for r in rows}):
            raise NoLabels("table of numbers with no header")
    cause = "there is no header row; name the columns, as in --columns id,Artist,Genre"
    raise FormatError(rows[0].fault or cause, rows[0].number)


def _labels_audio(document: Document, rows: list[Row]) -> bool:
    """Whether each row is the name of a recording, and a few values that are no other files."""
    if not rows or not 2 <= (width := len(rows[0].cells)) <= _MOST_UNNAMED:
        return False
    if any(len(r.cells) != width or any(map(names_audio, r.cells[1:])) for r in rows[:SAMPLE]):
        return False
    names = {row.cell(0) for row in rows}
    are_numbers = all(name.isdigit() for name in names)
    return all(map(names_audio, names)) or (not are_numbers and audio_of(document).are_named(names))


def _refuse_unlabelled(document: Document, sheet: Sheet, keys: Keys) -> None:
    """Ids with nothing said of them, and values that belong to nothing, make no pieces."""
    header = [name for name in sheet.header if name not in UNNAMED]
    if sum(bool(_ONE_OF_SEVERAL.fullmatch(column_key(name))) for name in header) > 1:
        raise NoLabels("comparisons of pieces")
    if any(map(usual_label, header)) or any(flat.timed for flat in sheet.nested.values()):
        return
    is_numbered = sheet.header[0] in UNNAMED and _is_measure(sheet.rows, 0)
    if len(sheet.header) == 1 or (is_numbered and len(header) == 1):
        raise NoLabels("features" if sheet.nested else "list of ids")
    if keys.id_at is None and keys.path_at is None:
        if _are_numbers(sheet.rows[:SAMPLE]):
            raise NoLabels("table of numbers with no ids")
        if has_records(document) and document.ending not in ENDINGS:
            raise NoLabels("JSON or YAML with no labels")


def _is_measure(rows: list[Row], at: int) -> bool:
    return all(parse_number(row.cell(at), measure=True) is not None for row in rows[:SAMPLE])


def _are_numbers(rows: list[Row]) -> bool:
    cells = (cell for row in rows for cell in row.cells if cell and cell.lower() != "nan")
    return all(parse_number(cell, measure=True) is not None for cell in cells)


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


FORMAT = Format(
    "table",
    "table",
    "table",
    recognise,
    read,
    (
        *("encoding", "id_column", "map", "columns", "sheet", "decimal", "apart", "join"),
        *("piece", "audio", "values", "time_unit"),
    ),
)
