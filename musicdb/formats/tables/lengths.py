"""A column of lengths in seconds, whatever its unit, and whatever a spreadsheet made of it."""

from __future__ import annotations

import math
import re
from collections import Counter
from statistics import median

from musicdb.annotations.numbers import format_number, parse_number
from musicdb.formats.document import Document
from musicdb.formats.fields import column_key, seconds_per_unit
from musicdb.formats.spreadsheets.rows import SAMPLE
from musicdb.formats.timed import SECONDS_PER
from musicdb.messages import hinted, option

_RATES = ("samplerate", "samplingrate", "sr", "fs", "framerate")
_IN_SAMPLES = re.compile(r"(samples|frames)[)\]]?$", re.IGNORECASE)
_STRETCHED = re.compile(r"(0[2-9]|[2-9]|[1-5][0-9]):[0-5][0-9]:00")
_LONGEST_USUAL = 10_000
"""Seconds. No collection's median piece lasts three hours."""


def settle_lengths(
    document: Document, header: list[str], labels: dict[int, str], cells: list[list[str]]
) -> None:
    """A column whose unit cannot be told is kept as it is, under another label."""
    rates = next((cells[at] for at, name in enumerate(header) if column_key(name) in _RATES), None)
    for at in [at for at, label in labels.items() if label == "Length"]:
        name, column = header[at], cells[at]
        unit: float | None = seconds_per_unit(name)
        is_counted = bool(_IN_SAMPLES.search(name))
        if unit == 1 and not is_counted and not _are_too_long(column):
            cells[at] = _unstretched(document, name, column)
            continue
        given = document.options.get("time_unit")
        if unit == 1:
            unit = None if is_counted else SECONDS_PER.get(given or "")
        if unit:
            cells[at] = [_scaled(cell, unit) for cell in column]
        elif rates and (is_counted or given == "samples"):
            cells[at] = [
                _scaled(cell, 1 / rate) if (rate := parse_number(text) or 0) >= 1 else ""
                for cell, text in zip(column, rates, strict=True)
            ]
        else:
            labels[at] = "Original Length"
            units = "s, ms or samples" if rates else "s or ms"
            note = f"{name} seems not in seconds: kept as {labels[at]}"
            advice = "to convert it, give " + option("time_unit") + f" {units}"
            document.notes.append(note if is_counted else hinted(note, advice))


def _are_too_long(cells: list[str]) -> bool:
    numbers = [n for cell in cells[:SAMPLE] if ":" not in cell and (n := parse_number(cell))]
    return bool(numbers) and median(numbers) > _LONGEST_USUAL


def _scaled(cell: str, unit: float) -> str:
    number = None if ":" in cell else parse_number(cell)
    if number is None or not math.isfinite(number * unit):
        return cell
    return format_number(round(number * unit, 6))


def _unstretched(document: Document, name: str, cells: list[str]) -> list[str]:
    """A spreadsheet takes 3:25 for hours, and saves it as 03:25:00."""
    clocks = Counter(cell.count(":") for cell in cells)
    stretched = set(filter(_STRETCHED.fullmatch, cells))
    all_stretched = all(cell in stretched for cell in cells if cell.count(":") == 2)
    if stretched and all_stretched and clocks[1] + clocks[2] > 1:
        example = min(stretched)
        document.notes.append(f"read {example} in {name} as {example[:-3]}, minutes and seconds")
        return [cell[:-3] if cell in stretched else cell for cell in cells]
    return cells
