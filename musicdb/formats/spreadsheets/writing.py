"""Write tables of pieces: CSV, TSV, xlsx and JSON lines."""

from __future__ import annotations

import io
import json
from collections import Counter
from collections.abc import Sequence

from musicdb.annotations.annotators import PREDICTED_COLUMN, predicted_cell
from musicdb.formats.document import Document, Written
from musicdb.formats.spreadsheets import xlsx
from musicdb.formats.spreadsheets.cells import write_rows


def write(pieces: Sequence[Written], document: Document) -> str | bytes:
    if document.ending != ".jsonl":
        return render(_rows(pieces), document.ending)
    contents = ({k: v for k, v in p.to_json().items() if k != "predictions"} for p in pieces)
    return "".join(json.dumps(content, ensure_ascii=False) + "\n" for content in contents)


def render(rows: list[list[str]], ending: str) -> str | bytes:
    if ending == ".xlsx":
        return xlsx.render(rows)
    text = io.StringIO()
    write_rows(text, rows, "," if ending == ".csv" else "\t")
    return text.getvalue()


def _rows(pieces: Sequence[Written]) -> list[list[str]]:
    """The whole-piece fields. A label that repeats within a piece has that many columns."""
    cells = []
    for piece in pieces:
        seen: Counter[str] = Counter()
        row = {}
        for annotation in piece.annotations:
            if annotation.span is None:
                seen[annotation.label] += 1
                row[annotation.label, seen[annotation.label]] = annotation.value
        cells.append(row)
    columns = list(dict.fromkeys(column for row in cells for column in row))
    predicted = [predicted_cell(f for f in p.annotations if f.span is None) for p in pieces]
    last = [PREDICTED_COLUMN] * any(predicted)
    return [["id", "audio", *(label for label, _ in columns), *last]] + [
        [piece.id, str(piece.audio or ""), *(row.get(c, "") for c in columns), *[cell] * len(last)]
        for piece, row, cell in zip(pieces, cells, predicted, strict=True)
    ]
