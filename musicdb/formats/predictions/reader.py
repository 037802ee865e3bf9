"""Read a file of any format as a model's output."""

from __future__ import annotations

from dataclasses import replace

from musicdb.annotations.field import ANNOTATED, MARK, Field
from musicdb.formats import record
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.fields import column_key, make_field
from musicdb.formats.guessing import tables
from musicdb.formats.guessing.detect import propose
from musicdb.formats.guessing.surroundings import Candidate
from musicdb.formats.label_tracks import events, tracks
from musicdb.formats.predictions import names
from musicdb.formats.predictions.missing import MissingNumbers, is_missing
from musicdb.formats.predictions.output import CollectionLookup, Output, label_for, output_of
from musicdb.formats.predictions.table import Table
from musicdb.formats.predictions.timed import choose_classes, choose_marks, settle_numbers
from musicdb.formats.spreadsheets.columns import ID_NAMES, PATH_NAMES
from musicdb.formats.spreadsheets.rows import SAMPLE
from musicdb.formats.tables import table
from musicdb.formats.tables.sheets import Sheet, has_records, read_grid, read_sheet
from musicdb.formats.tables.trees import as_dict, as_list, load_tree
from musicdb.formats.timed import Roles

_ESSENTIA_KEYS = ("key_edma", "key_krumhansl", "key_temperley")


def read(
    known: CollectionLookup, document: Candidate, kind: Format, *, only_marked: bool
) -> list[Output]:
    """``kind`` is the format in which it would be read as annotations."""
    missing = MissingNumbers()
    outputs = _read(known, document, kind, only_marked, missing)
    missing.tell(document)
    return outputs


def _read(
    known: CollectionLookup,
    document: Candidate,
    kind: Format,
    only_marked: bool,
    missing: MissingNumbers,
) -> list[Output]:
    if kind is record.FORMAT and _is_of_classes(known, document):
        flat = record.flattened(document).cells
        cells = [[cell] for cell in (document.path.stem, *flat.values())]
        outputs = Table(known, document, ["id", *flat], cells, only_marked).outputs([1], missing)
        return [replace(output, name=None) for output in outputs]
    if kind in (table.FORMAT, tracks.FORMAT) and _take_numbered_header(known, document):
        kind = table.FORMAT
    if kind is table.FORMAT:
        tables.propose_header(document)
        sheet, rows, cells = table.read_cells(document)
        is_timed = any(flat.timed for flat in sheet.nested.values())
        if _is_of_frames(known, sheet, cells):
            kind = events.FORMAT
        elif rows and not (is_timed or "times" in document.options):
            lines = [row.number for row in rows]
            whole = Table(known, document, sheet.header, cells, only_marked, sheet.delimiter)
            return whole.outputs(lines, missing)
    if kind is events.FORMAT and not document.options.get("columns"):
        _name_columns(known, document, only_marked)
    if kind is events.FORMAT:
        missing.mark_cells(document)
    if not (records := _of_essentia(document) if kind is record.FORMAT else []):
        propose(kind, document)
        records = kind.records(document)
    for own in records:
        own.fields = [field for field in own.fields if field.value != ANNOTATED]
    missing.mark_fields(document, records)
    if any(names.is_marked(field.label) for own in records for field in own.fields):
        for own in records:
            marked = (field for field in own.fields if names.is_marked(field.label))
            own.fields = [replace(f, label=names.MARKED.sub("", f.label)) for f in marked]
        missing.labels.update(
            {name: {names.MARKED.sub("", x) for x in own} for name, own in missing.labels.items()}
        )
    probabilities = choose_classes(known, document, records, missing)
    choose_marks(known, document, records, missing)
    settle_numbers(known, document, records, missing)
    nothing = [Field(document.read_as, "")] if document.read_as else []
    return [
        output_of(known, own.name, own.fields or ([] if is_undecided else nothing), given, missing)
        for own, given in zip(records, probabilities, strict=True)
        if (is_undecided := own.name in missing.undecided) or own.fields or nothing
    ]


def _is_of_classes(known: CollectionLookup, document: Document) -> bool:
    """Whether a piece's file has only a number for each class, as `{"rock": 0.8, "jazz": 0.2}`."""
    flat = record.flattened(document)
    are_numbers = all(is_missing(c) or names.number_in(c) is not None for c in flat.cells.values())
    terms = [names.class_in(key) or key for key in flat.cells]
    return are_numbers and len(terms) > 1 and not flat.timed and bool(known.label_with(terms))


def _take_numbered_header(known: CollectionLookup, document: Document) -> bool:
    """A first row such as `id,0,1,2` names classes by their numbers."""
    if has_records(document) or document.options.get("columns"):
        return False
    width = len(read_sheet(document).header)
    if width > SAMPLE and not any(map(str.isdigit, read_sheet(document).header)):
        return False  # which spares a wide table a second reading
    rows, delimiter = read_grid(document)
    first, *numbers = rows[0].cells if rows[1:] and rows[0].cells else [""]
    is_header = numbers and all(map(str.isdigit, numbers))
    if not (is_header and column_key(first) in ("", *ID_NAMES, *PATH_NAMES)):
        return False
    if not known.count({row.cell(0) for row in rows[1:SAMPLE]}):
        return False
    document.memo["sheet"] = Sheet([first or "id", *numbers], rows[1:], [], delimiter)
    return True


def _is_of_frames(known: CollectionLookup, sheet: Sheet, cells: list[list[str]]) -> bool:
    """Whether it has times, and no column that gives each row a piece of its own."""
    layout = Roles.named(sheet.header)
    if layout.start is None or sheet.nested:
        return False
    if any(names.number_in(cell) is None for cell in cells[layout.roles[layout.start]][:SAMPLE]):
        return False
    counts = [known.count({*column[:SAMPLE]} - {""}) for column in cells[:SAMPLE]]
    if "file" not in layout.roles:
        return not any(counts)
    ids = cells[counts.index(max(counts))]
    return "end" in layout.roles and len(set(ids)) < len(ids)


def _name_columns(known: CollectionLookup, document: Document, only_marked: bool) -> None:
    """Of timed rows too, only the column counts that says it is predicted."""
    sheet = read_sheet(document)
    header, roles = [*sheet.header], Roles.named(sheet.header).roles
    guesses = {
        at: label
        for at, name in enumerate(header)
        if (label := names.guessed_label(name)) is not None
        and not names.is_confidence(name)
        and (names.is_marked(name) or not only_marked)
    }
    kept = {at for role, at in roles.items() if role not in ("label", "field", "scene")}
    naming = [at for at, name in enumerate(header) if column_key(name) in (*ID_NAMES, *PATH_NAMES)]
    if naming[1:]:  # a manifest names the excerpt's file too
        best = max(naming, key=lambda at: known.count({r.cell(at) for r in sheet.rows[:SAMPLE]}))
        kept = kept - {*naming} | {best}
    for at, name in enumerate(sheet.header):
        if at in guesses:
            terms = names.terms_in(row.cell(at) for row in sheet.rows[:SAMPLE])
            label = names.tidy(guesses[at]) if guesses[at] else label_for(known, document, terms)
            header[at] = f"Predicted.{label}"
        elif at in kept:
            continue
        elif names.is_confidence(name) and "confidence" not in roles:
            header[at], roles["confidence"] = "confidence", at
        elif guesses or names.is_truth(name) or at in naming:
            header[at] = "-"
    if header != sheet.header:
        document.options["columns"] = header


def _of_essentia(document: Document) -> list[Record]:
    """The tempo, beats and key among the features of Essentia's music extractor."""
    tree = as_dict(load_tree(document)) if has_records(document) else {}
    rhythm, tonal = as_dict(tree.get("rhythm")), as_dict(tree.get("tonal"))
    fields = []
    if "beats_position" in rhythm and "map" not in document.options:
        fields += [make_field("Tempo", str(rhythm["bpm"]))] if "bpm" in rhythm else []
        times = (names.number_in(str(time)) for time in as_list(rhythm["beats_position"]))
        marks = [make_field("Beat", MARK, (time, time)) for time in times if time is not None]
        fields += marks or [Field("Beat", "")]
        older = {"key": tonal.get("key_key"), "scale": tonal.get("key_scale")}
        for key in (*map(tonal.get, _ESSENTIA_KEYS), older):
            if isinstance(key, dict) and key.get("key") and key.get("scale"):
                fields.append(make_field("Key", f"{key['key']} {key['scale']}"))
                break
    return [Record(fields)] if fields else []
