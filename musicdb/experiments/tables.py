"""A comparison as one table for a paper: LaTeX, Markdown or CSV."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from musicdb.formats.spreadsheets.cells import write_rows

TableFormat = Literal["latex", "markdown", "csv"]

_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after a line break, they would be its options
    "−": "$-$",
    "²": "$^2$",
}
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|~$&]")
_MEASURES = {"r2": "R²", "mae": "MAE", "f1": "F1"}


class Row(NamedTuple):
    """A method's score, or with ``against`` the difference between two."""

    target: str
    measure: str
    method: str
    against: str | None
    value: float
    low: float | None
    high: float | None
    p: float | None = None
    p_holm: float | None = None
    pieces: int | None = None
    artists: int | None = None
    run: int | None = None


def measure_name(headline: str) -> str:
    return _MEASURES.get(headline) or headline.replace("_", " ")


def p_text(p: float | None) -> str:
    return "" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def render(rows: Sequence[Row], style: TableFormat) -> str:
    """CSV keeps every digit. The others name the target and the measure only where rows differ."""
    if style == "csv":
        text = io.StringIO()
        write_rows(text, [Row._fields, *rows])
        return text.getvalue()
    is_one_measure = len({row.measure for row in rows}) == 1
    value = measure_name(rows[0].measure) if is_one_measure else "score"
    columns: dict[str, list[str]] = {
        "target": [row.target for row in rows] if len({row.target for row in rows}) > 1 else [],
        "method": [" − ".join(filter(None, [row.method, row.against])) for row in rows],
        "measure": [] if is_one_measure else [measure_name(row.measure) for row in rows],
        value: [_number(row.value) for row in rows],
        "95% interval": [
            "" if row.low is None else f"{_number(row.low)} to {_number(row.high)}" for row in rows
        ],
        "pieces": [str(row.pieces or "") for row in rows],
        "p": [p_text(row.p) for row in rows],
        "p (Holm)": [p_text(row.p_holm) for row in rows],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    sides = ["left" if name in ("target", "method", "measure") else "right" for name in columns]
    lines = [[*columns], *map(list, zip(*columns.values(), strict=True))]
    lines = [[" ".join(cell.split()) for cell in line] for line in lines]
    if style == "markdown":
        from tabulate import tabulate

        header, *body = ([_MARKDOWN.sub(r"\\\g<0>", cell) for cell in line] for line in lines)
        return tabulate(body, header, "pipe", colalign=sides, disable_numparse=True) + "\n"
    # tabulate's LaTeX has no rule between the scores and the differences.
    head, *texts = (
        " & ".join("".join(_LATEX.get(sign, sign) for sign in cell) for cell in line) + r" \\"
        for line in lines
    )
    if (scores := sum(row.against is None for row in rows)) < len(rows):
        texts.insert(scores, r"\midrule")
    start = rf"\begin{{tabular}}{{{''.join(side[0] for side in sides)}}}"
    return "\n".join(
        [start, r"\toprule", head, r"\midrule", *texts, r"\bottomrule", "\\end{tabular}\n"]
    )


def _number(value: float | None) -> str:
    return f"{round(value or 0.0, 3) + 0.0:.3f}".replace("-", "−")
