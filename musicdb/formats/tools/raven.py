"""Raven's selection tables."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from musicdb.annotations.field import MARK, Field
from musicdb.annotations.numbers import format_number, parse_number, parse_time
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, NoLabels, Record
from musicdb.formats.fields import make_field
from musicdb.formats.tools.delimited import Header, named_cells
from musicdb.formats.tools.media import name_of, of_one_piece, path_of
from musicdb.formats.tools.tiers import label_of, tell_labels

_BEGIN, _END, _OFFSET = "Begin Time (s)", "End Time (s)", "File Offset (s)"
_CONFIDENCES, _COMMENTS = ("Confidence", "Score"), ("Notes", "Comments", "Comment")
_KNOWN = "Annotation,Begin File,Begin Path,End File,Low Freq (Hz),High Freq (Hz)".split(",")
_HEADER = Header((_BEGIN, _END, "Selection"), (*_KNOWN, _OFFSET, *_CONFIDENCES, *_COMMENTS))
_MEASUREMENT = re.compile(
    r"Selection|View|Channel|(Begin|End|Beg) (File|Path|Date|Clock|Hour).*|.*\([^()]*\)"
    r"|.*(Relative|Rel\.|Inf Pts)|Occupancy",
    re.IGNORECASE,
)
_TABLE_NAME = re.compile(r"\.(Table\.[0-9]+\.)?selections$|\.BirdNET\.selection\.table$")

_Cells = dict[str, str]


def recognise(document: Document) -> bool:
    return _HEADER.is_in(document)


def read(document: Document) -> list[Record]:
    rows = list(_selections(document))
    if not rows and not document.problems:
        raise NoLabels("empty selection table")
    paths = {_path(cells) for _, cells in rows}
    if len(paths) > 1 and _OFFSET not in rows[0][1]:
        raise FormatError(
            f"its times run through several files; in Raven, add the measurement {_OFFSET}"
        )
    labels = _labels(document, [cells for _, cells in rows])
    files: dict[str, list[Field]] = defaultdict(list)
    for line, cells in rows:
        try:
            if len(paths) > 1 and not name_of(document, _path(cells)):
                raise FormatError("the row names no file")
            files[_path(cells)] += _fields(document, cells, labels, line)
        except FormatError as error:
            document.fault_at(line, error)
    if crossing := sum(c.get("End File") not in (None, c.get("Begin File")) for _, c in rows):
        document.notes.append(
            f"{crossing:,} selection(s) go on into the next file, which lacks them"
        )
    tell_labels(document, [field for fields in files.values() for field in fields])
    if len(paths) == 1:
        path = paths.pop()
        named = path or _TABLE_NAME.sub("", document.path.stem)
        return [of_one_piece(document, files[path], named)]
    records: dict[str, Record] = {}
    for path, fields in files.items():
        name = name_of(document, path)
        records.setdefault(name, Record([], name, path)).fields += fields
    return list(records.values())


def _selections(document: Document) -> Iterator[tuple[int, _Cells]]:
    """A selection has a row for each view and channel, of which the first is taken."""
    selections: dict[tuple[str, ...], tuple[int, _Cells]] = {}
    for line, cells in named_cells(document, *_HEADER.split(document)):
        key = cells["Selection"], cells[_BEGIN], cells[_END], _path(cells)
        first = selections.setdefault(key, (line, cells))[1]
        first.update({name: cell for name, cell in cells.items() if not first[name]})
    yield from selections.values()


def _path(cells: _Cells) -> str:
    return path_of(cells.get("Begin Path") or cells.get("Begin File", ""))


def _labels(document: Document, rows: list[_Cells]) -> dict[str, str]:
    """The label of each column that people have filled in."""
    names = [
        name
        for name in (rows[0] if rows else ())
        if name not in (*_CONFIDENCES, *_COMMENTS) and any(row[name] for row in rows)
        if not _MEASUREMENT.fullmatch(name) or _is_text(name, rows)
    ]
    labels = {name: "Event" if name == "Annotation" else label_of(name) for name in names}
    if names and (chosen := document.options.get("label")):
        labels["Annotation" if "Annotation" in labels else names[0]] = chosen
    return labels


def _is_text(name: str, rows: list[_Cells]) -> bool:
    """Whether a column such as ``Call (type)`` only looks like a measurement with its unit."""
    return name.endswith(")") and not any(map(str.isdigit, "".join(r[name] for r in rows[:200])))


def _fields(document: Document, cells: _Cells, labels: dict[str, str], line: int) -> list[Field]:
    start, end = parse_time(cells[_BEGIN]), parse_time(cells[_END])
    if _OFFSET in cells and _path(cells) and (offset := parse_time(cells[_OFFSET])) != start:
        start, end = offset, round(offset + end - start, 9)
    band = [parse_number(cells.get(f"{e} Freq (Hz)", ""), measure=True) for e in ("Low", "High")]
    remarks = [cells.get(name) for name in _COMMENTS]
    if band[0] is not None and band[1] is not None:
        remarks.insert(0, f"{format_number(band[0])} to {format_number(band[1])} Hz")
    sure = next(filter(None, map(cells.get, _CONFIDENCES)), "")
    values = [(label, cells[name]) for name, label in labels.items() if cells[name]]
    return [
        make_field(
            label,
            value,
            (start, end),
            comment="; ".join(filter(None, remarks)),
            confidence=parse_number(sure, measure=True),
            line=line,
        )
        for label, value in values or [(document.options.get("label") or "Event", MARK)]
    ]


FORMAT = Format("raven", "Raven selection table", "timed", recognise, read, ("encoding", "label"))
