"""Tell a table of pieces from other files, and propose its header, ids, audio and times."""

from __future__ import annotations

import re

from musicdb import limits
from musicdb.annotations.numbers import parse_number
from musicdb.formats.document import NoLabels
from musicdb.formats.fields import column_key, usual_label
from musicdb.formats.guessing.ids import propose_keys
from musicdb.formats.guessing.purpose import other_purpose
from musicdb.formats.guessing.surroundings import Candidate, label_of_file
from musicdb.formats.numeric import MOST, hop_of, is_majority
from musicdb.formats.spreadsheets import xlsx
from musicdb.formats.spreadsheets.columns import is_known_column, names_audio
from musicdb.formats.spreadsheets.rows import SAMPLE, Row
from musicdb.formats.tables.frames import TIME, frame_columns, is_of_raters
from musicdb.formats.tables.ids import column_names
from musicdb.formats.tables.labels import UNNAMED
from musicdb.formats.tables.sheets import Sheet, has_records, read_grid, read_sheet
from musicdb.formats.tables.table import ENDINGS, may_lack_header, read_cells
from musicdb.messages import hinted, option

_ONE_OF_SEVERAL = re.compile(r"(clip|song|track)[12ab]id")
_TIMED = re.compile(r"((?:(?:sample|frame|time|t)[ _]?)?)([0-9]{1,9}(?:\.[0-9]+)?)( ?(?:ms|s|sec))")
_MOST_UNNAMED = 10
"""More columns with no header are features, and no labels."""
_TOLD = ("columns", "id_column", "piece", "format")


def recognise(document: Candidate) -> bool:
    """Under any other ending, a table must name a usual column or audio, and be cut evenly."""
    if document.ending in ENDINGS or xlsx.is_workbook(document):
        return True
    sheet = read_sheet(document)
    if has_records(document):
        return is_majority(sum(not row.fault for row in sheet.rows), len(sheet.rows))
    if not sheet.header:
        return _labels_audio(document, sheet.rows)
    if len(sheet.header) < 2 or not sheet.rows or not any(map(is_known_column, sheet.header)):
        return False
    least = 2 if sheet.delimiter == "\t" else len(sheet.header)
    return sum(len(row.cells) >= least for row in sheet.rows) >= MOST * len(sheet.rows)


def propose(document: Candidate) -> None:
    is_told = not document.options.keys().isdisjoint(_TOLD)
    if not is_told and (purpose := other_purpose(document, may_be_settings=False)):
        raise NoLabels(purpose)
    propose_header(document)
    sheet, rows, cells = read_cells(document)
    if not rows or not (header := sheet.header):
        return
    if frames := frame_columns(document, header):
        document.propose(label=label_of_file(document))
    if is_of_raters(header, frames):
        return
    propose_keys(document, header, cells)
    if not is_told:
        _refuse_unlabelled(document, sheet)
    if document.options.get("long") and not is_told:
        name = document.options["id_column"]
        ids = cells[column_names(header).index(name)]
        note = f"took rows with the same {name} for one piece: {len(ids):,} rows make "
        note += f"{len({*ids} - {''}):,}"
        document.notes.append(hinted(note, "if each row is a piece, give " + option("id_column")))


def propose_header(document: Candidate) -> None:
    """Names for the columns of a table that has none, and the pattern of those that are times."""
    sheet = read_sheet(document)
    rows = None if sheet.header else sheet.rows
    if may_lack_header(document, sheet) and not document.options.get("columns"):
        is_list = len(sheet.header) == 1 and all(len(r.cells) < 2 for r in sheet.rows[:SAMPLE])
        if is_list or document.around.audio.has(sheet.header[0]):
            rows = read_grid(document)[0]
        elif "format" not in document.options and _looks_like_data(sheet):
            first = ", ".join(sheet.header)[:60]
            document.notes.append(
                hinted(
                    f"took {first!r} for the header", "if it is a piece, give " + option("columns")
                )
            )
    if rows and not document.options.get("columns"):
        document.propose(columns=_guessed_header(document, rows))
    timed = [found for name in sheet.header if (found := _TIMED.fullmatch(name.lower()))]
    times, around = [float(found[2]) for found in timed], {found.group(1, 3) for found in timed}
    if (
        len(around) == 1
        and hop_of(times)
        and times == sorted({*times})
        and times[-1] < limits.SECONDS / 2
    ):
        [(before, after)] = around
        document.propose(times=before + TIME + after, time_unit="ms" if "ms" in after else "s")


def _looks_like_data(sheet: Sheet) -> bool:
    """Whether the rows below the header have no column of numbers or of audio to set it apart."""
    has_audio = any(names_audio(cell) for row in sheet.rows[:1] for cell in row.cells)
    return not (has_audio or any(_is_measure(sheet.rows, at) for at in range(len(sheet.header))))


def _guessed_header(document: Candidate, rows: list[Row]) -> list[str] | None:
    sample = rows[:SAMPLE]
    if not any(row.fault for row in sample):
        if all(row.filled == 1 for row in sample):
            raise NoLabels("list of ids")
        if _labels_audio(document, rows):
            label = label_of_file(document)
            labels = [label, *(f"Column {at + 1}" for at in range(2, len(rows[0].cells)))]
            named = ", ".join(labels)
            document.notes.append(
                hinted(
                    f"it has no header, so its values are labelled {named}",
                    "else give " + option("columns"),
                )
            )
            return ["file" if names_audio(rows[0].cells[0]) else "id", *labels]
        if _are_numbers(sample) and not document.around.audio.are_named({r.cells[0] for r in rows}):
            raise NoLabels("table of numbers with no header")
    return None


def _labels_audio(document: Candidate, rows: list[Row]) -> bool:
    """Whether each row is the name of a recording, and a few values that are no other files."""
    if not rows or not 2 <= (width := len(rows[0].cells)) <= _MOST_UNNAMED:
        return False
    if any(len(r.cells) != width or any(map(names_audio, r.cells[1:])) for r in rows[:SAMPLE]):
        return False
    names = {row.cell(0) for row in rows}
    are_numbers = all(name.isdigit() for name in names)
    return all(map(names_audio, names)) or (
        not are_numbers and document.around.audio.are_named(names)
    )


def _refuse_unlabelled(document: Candidate, sheet: Sheet) -> None:
    """Ids with nothing said of them, and values that belong to nothing, make no pieces."""
    header = [name for name in sheet.header if name not in UNNAMED]
    if sum(bool(_ONE_OF_SEVERAL.fullmatch(column_key(name))) for name in header) > 1:
        raise NoLabels("comparisons of pieces")
    if any(map(usual_label, header)) or any(flat.timed for flat in sheet.nested.values()):
        return
    is_numbered = sheet.header[0] in UNNAMED and _is_measure(sheet.rows, 0)
    if len(sheet.header) == 1 or (is_numbered and len(header) == 1):
        raise NoLabels("features" if sheet.nested else "list of ids")
    if not document.options.keys() & {"id_column", "audio"}:
        if _are_numbers(sheet.rows[:SAMPLE]):
            raise NoLabels("table of numbers with no ids")
        if has_records(document) and document.ending not in ENDINGS:
            raise NoLabels("JSON or YAML with no labels")


def _is_measure(rows: list[Row], at: int) -> bool:
    return all(parse_number(row.cell(at), measure=True) is not None for row in rows[:SAMPLE])


def _are_numbers(rows: list[Row]) -> bool:
    cells = (cell for row in rows for cell in row.cells if cell and cell.lower() != "nan")
    return all(parse_number(cell, measure=True) is not None for cell in cells)
