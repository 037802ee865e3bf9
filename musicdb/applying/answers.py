"""Turn what the user's function returns into fields, and hold those as the cache does."""

from __future__ import annotations

import inspect
import json
import math
import re
import reprlib
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real

import numpy as np

from musicdb.annotations.field import ANNOTATED, MARK, Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.numbers import format_number
from musicdb.annotations.syntax import parse_lines
from musicdb.errors import FormatError
from musicdb.formats.fields import make_field
from musicdb.formats.predictions.output import overruns
from musicdb.formats.predictions.probabilities import is_probability

VERSION = 1
"""Of the packed form, and of the rules that make the fields."""

_WANTED = "a Field or a line such as 'Beat= sample @ 1.5'"
_NO_NUMBERS = ("nan", "NaN", "-nan", "inf", "-inf")
_NO_TIME = re.compile(r"(?:^| )@ (?:[-+]?[0-9.]+e|-[0-9.]|-?(?:nan|inf|None)\b|\[|np\.|tensor\()")
"""What Python prints for a bad time. The annotation format takes it for a part of the value."""


class NoFields(Exception):
    """The function has returned another kind of thing."""


@dataclass(frozen=True, slots=True)
class Answer:
    """The ``fields`` for one recording, the ``fault`` of those left out, and the ``run``'s id."""

    fields: list[Field]
    fault: str | None
    run: str

    def packed(self) -> np.ndarray:
        """As JSON and never as a pickle, so that reading a cache runs no code."""
        rows = [
            (f.label, f.value, f.start, f.end, f.confidence, f.quoted_parts) for f in self.fields
        ]
        data = zlib.compress(json.dumps([rows, self.fault, self.run]).encode())
        return np.frombuffer(data + bytes(-len(data) % 4), "<u4")

    @classmethod
    def of(cls, packed: np.ndarray) -> Answer:
        rows, fault, run = json.loads(zlib.decompress(packed.tobytes()))
        fields = [
            Field(label, value, start, end, None, None, sure, parts and tuple(map(tuple, parts)))
            for label, value, start, end, sure, parts in rows
        ]
        return cls(fields, fault, run)


def is_no_number(field: Field) -> bool:
    return field.value in _NO_NUMBERS


def items_of(result: object) -> list[object]:
    """Runs a generator to its end, so the user's code may raise here."""
    if result is None:
        return []
    if isinstance(result, str | Field):
        return [result]
    if inspect.iscoroutine(result):
        result.close()
        raise NoFields("is an async function, and must be a plain one")
    is_table = isinstance(result, Mapping | bytes) or getattr(result, "ndim", 1) != 1
    if is_table or not isinstance(result, Iterable):
        raise NoFields(f"returned {_shown(result)}, and no list in which each is {_WANTED}")
    return list(result)


def read(items: Iterable[object], seconds: float, run: str) -> Answer:
    """As in an annotation file, a bad line costs only itself."""
    fields, faults = [], []
    for item, found in _entries(items):
        try:
            if isinstance(found, str):
                raise FormatError(found)
            field = _checked(found)
            if field.value != ANNOTATED:
                fields.append(field)
        except FormatError as error:
            faults.append((item, error))
    last = max((field.end or 0.0 for field in fields), default=0.0)
    if overruns(last, seconds):
        cause = f"returned times up to {last:g} for {seconds:g} s of audio; they must be seconds"
        return Answer([], cause, run)
    if not faults:
        return Answer(fields, None, run)
    more = f" (and {len(faults) - 1:,} more faults)" if faults[1:] else ""
    return Answer(fields, f"returned {_shown(faults[0][0])}: {faults[0][1]}{more}", run)


def _entries(items: Iterable[object]) -> Iterator[tuple[object, Field | str]]:
    """Each field or line, with its field or its fault."""
    for item in items:
        if isinstance(item, str):
            lines = item.splitlines()
            for entry in parse_lines(lines):
                line, field = lines[entry.first - 1].strip(), entry.field
                if field and '"' not in line and _NO_TIME.search(field.value):
                    yield line, "write a time as seconds from 0 up, such as 1.500"
                else:
                    yield line, field or entry.fault or ""
        elif item is not None:
            yield item, item if isinstance(item, Field) else f"expected {_WANTED}"


def _checked(field: Field) -> Field:
    """With Python's own types in place of NumPy's or PyTorch's."""
    if not (isinstance(field.label, str) and label_key(field.label)):
        raise FormatError("it has no label")
    start, end = _number(field.start, "start"), _number(field.end, "end")
    if start is None and end is not None:
        raise FormatError("it has an end and no start")
    span = None if start is None else (start, start if end is None else end)
    if span and not all(0 <= time < math.inf for time in span):
        raise FormatError("a time is a number of seconds from 0 up")
    confidence = _number(field.confidence, "confidence")
    if confidence is not None and math.isfinite(confidence):
        if not is_probability(confidence):
            raise FormatError(f"its confidence is {confidence:g}, and not from 0 to 1")
        confidence = min(confidence, 1.0)
    value = _text(field.value) or (MARK if span and field.value == "" else "")
    made = make_field(field.label, value, span, confidence=confidence)
    return replace(made, quoted_parts=field.quoted_parts) if field.quoted_parts else made


def _plain(value: object) -> object:
    """Single precision is read as it prints, so that 0.1 does not become 0.10000000149."""
    if hasattr(value, "detach"):
        value = value.detach().cpu().numpy()
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    if isinstance(value, np.floating | Decimal):
        return float(str(value))
    return value.item() if isinstance(value, np.generic) else value


def _number(value: object, what: str) -> float | None:
    if (plain := _plain(value)) is None:
        return None
    if not isinstance(plain, Real):
        raise FormatError(f"its {what} is no number")
    return float(plain)


def _text(value: object) -> str:
    plain = _plain(value)
    if isinstance(plain, str):
        return plain
    if isinstance(plain, bool):
        return "yes" if plain else "no"
    if isinstance(plain, int):
        return str(plain)
    if plain is None or isinstance(plain, Real):
        number = math.nan if plain is None else float(plain)
        return format_number(number) if math.isfinite(number) else "nan"
    if isinstance(plain, list | tuple) and all(isinstance(term, str) for term in plain):
        return ", ".join(plain)
    raise FormatError("its value is no text and no number")


def _shown(item: object) -> str:
    if isinstance(item, Field):
        given = [item.label, item.value, item.start, item.end]
        return f"Field({', '.join(map(_shown, given[: 2 if given[2] is given[3] is None else 4]))})"
    shortener = reprlib.Repr()
    shortener.maxstring = 100
    return " ".join(shortener.repr(item.item() if isinstance(item, np.generic) else item).split())
