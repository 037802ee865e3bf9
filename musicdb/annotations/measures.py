"""Numbers as people write them: with separators and units, and lengths of time."""

from __future__ import annotations

import re
from typing import NamedTuple

from musicdb.annotations.numbers import parse_number

SECONDS = "s"

_SCALES: dict[str, dict[str, float]] = {
    SECONDS: {"ms msec": 0.001, "s sec secs second seconds": 1, "h hr hrs hour hours": 3600,
              "min mins minute minutes": 60},
    "hz": {"hz": 1, "khz": 1e3},
    "bps": {"bps bit/s": 1, "kbps kbit/s kb/s": 1e3, "mbps mbit/s": 1e6},
    "byte": {"byte bytes": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 2**10, "mib": 2**20},
    "bit": {"bit bits": 1},
    "cent": {"cent cents": 1, "semitone semitones": 100},
    **{unit: {unit: 1} for unit in "db dbfs dbtp lufs lu bpm %".split()},
}  # fmt: skip
UNITS = {
    name: (base, float(size))
    for base, scale in _SCALES.items()
    for names, size in scale.items()
    for name in names.split()
}
"""Each unit's base unit, and its size in that."""

_WITH_UNIT = re.compile(r"(.*[0-9.,])\s?([^\W\d_]{1,20}(?:/s)?|%)")
_THOUSANDS = re.compile(
    r"[-+−]?[1-9][0-9]{0,2}([,.'’ \u00a0\u202f])[0-9]{3}(?:\1[0-9]{3})*+(?!\1)([.,][0-9]+)?"
)
_PART = r"(?:([0-9]{{1,6}}(?:[.,][0-9]{{1,9}})?) ?(?:{}) ?)?".format
_SPELLED_OUT = re.compile(
    "(?:PT)?"
    + _PART("hours?|hrs?|h")
    + _PART("minutes?|mins?|m|['′’]")
    + _PART("seconds?|secs?|s|[\"″”]|''"),
    re.IGNORECASE,
)


class Measure(NamedTuple):
    """A number with its unit as written, in lower case; none if it is bare."""

    number: float
    unit: str = ""

    @property
    def in_base_unit(self) -> Measure:
        base, size = UNITS.get(self.unit, (self.unit, 1.0))
        return self if size == 1 and base == self.unit else Measure(_tidy(self.number * size), base)

    def in_units(self) -> dict[str, float]:
        """The same amount in each unit of its kind."""
        amount = self.in_base_unit
        kin = {unit: size for unit, (base, size) in UNITS.items() if base == amount.unit}
        converted = {unit: _tidy(amount.number / size) for unit, size in kin.items()}
        return converted | {self.unit: self.number}


def read_measure(text: str, *, is_meant: bool, has_thousands: bool = True) -> Measure | None:
    """``-7.5 dB``, ``12,000`` or ``3:05``.

    Where a number ``is_meant``, it may have a decimal comma, spaces between thousands and any word
    for a unit. Without ``has_thousands``, the comma of ``1,500`` is a decimal one.
    """
    if (number := parse_number(text)) is not None:
        return Measure(number)
    unit = ""
    if found := _WITH_UNIT.fullmatch(text):
        is_apart = text[found.end(1)].isspace()
        is_decade = not is_meant and not is_apart and found[2] == "s" and found[1].endswith("0")
        if is_decade or not (found[2].lower() in UNITS or (is_meant and is_apart)):
            return None
        text, unit = found[1], found[2].lower()
    if grouped := _THOUSANDS.fullmatch(text):
        mark, is_single = grouped[1], not grouped[2] and text.count(grouped[1]) == 1
        if mark == " " and not (is_meant or unit):
            return None
        if not (is_single and (mark == "." or (mark == "," and not has_thousands))):
            text = text.replace(mark, "").replace(",", ".")
    number = parse_number(text.replace(",", ".") if is_meant or unit else text)
    return None if number is None else Measure(number, unit)


def read_duration(text: str) -> float | None:
    """Seconds from ``185``, ``3:05``, ``250 ms``, ``3 min 5 s``, ``3'05"`` or ``PT3M5S``."""
    if (seconds := parse_number(text)) is not None:
        return seconds
    if (spelled := _SPELLED_OUT.fullmatch(text)) and any(spelled.groups()):
        counts = (float((n or "0").replace(",", ".")) for n in spelled.groups())
        return _tidy(sum(count * size for count, size in zip(counts, (3600, 60, 1), strict=True)))
    measure = read_measure(text, is_meant=True, has_thousands=text.lower().endswith("ms"))
    if measure is None or (":" in text and measure.unit in ("min", "mins")):
        return measure and measure.number  # `3:05 min`
    amount = measure.in_base_unit
    return amount.number if amount.unit in ("", SECONDS) else None


def _tidy(number: float) -> float:
    """Without the error that a conversion leaves in the last digits."""
    return float(f"{number:.12g}")
