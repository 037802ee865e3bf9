"""A comparison as tests on the rows of ``terms``, by what its values mean."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from musicdb.annotations.chords import read_quality
from musicdb.annotations.dates import Days
from musicdb.annotations.fold import fold, unaccent
from musicdb.annotations.keys import Key
from musicdb.annotations.meaning import Meaning, meaning, type_of
from musicdb.annotations.measures import Measure, read_duration
from musicdb.annotations.pitches import NAMES, NOTE, pitch_class
from musicdb.annotations.vocabulary import Label
from musicdb.errors import QueryError
from musicdb.query.curves import Range, closed
from musicdb.query.subjects import Subject
from musicdb.query.syntax.nodes import Value
from musicdb.store.values import DATE, IMPLIED, MEANT, UNIT, WRITTEN, aspect_term, day_term

ORDERS = ("<", "<=", ">", ">=")
_MOST_RANGES = 100
_TOO_MANY_RANGES = f"a list may hold {_MOST_RANGES} ranges at most"
_EXAMPLES = {"mode": "a mode, such as minor", "quality": "a quality, such as maj, min7 or sus4"}
_IN_ORDER = re.compile(r"\s(?:followed by|(?:and )?then|before|to)\s|=>|[→⇒➔>–—]|\w ?- ?\w", re.I)
_UNTYPED = Label("")
_IS_NUMBER = f"implied IN ({WRITTEN}, {UNIT}) AND number NOT NULL"


class Sql:
    """The ``parameters`` of one statement, and the ``query`` that is being compiled."""

    def __init__(self) -> None:
        self.query = ""
        self.parameters: dict[str, Any] = {}

    def bind(self, value: object) -> str:
        name = f"p{len(self.parameters)}"
        self.parameters[name] = value
        return f":{name}"

    def among(self, column: str, items: Iterable[object]) -> str:
        distinct = list(dict.fromkeys(items))
        if len(distinct) <= 3:
            return f"{column} IN ({', '.join(map(self.bind, distinct))})"
        return f"{column} IN (SELECT value FROM json_each({self.bind(json.dumps(distinct))}))"

    def contains(self, column: str, text: str) -> str:
        """Whatever the accents, which only text that is not ASCII can have."""
        bound = self.bind(unaccent(fold(text)))
        is_wide = f"length({column}) < length(CAST({column} AS BLOB))"
        return f"instr(iif({is_wide}, unaccent({column}), {column}), {bound})"

    def error(self, cause: str, position: int) -> QueryError:
        return QueryError(cause, self.query, position)

    def ranges(
        self,
        operator: str,
        values: Sequence[Value],
        read: Callable[[str], float | None] = read_duration,
    ) -> list[Range]:
        """The numbers that pass a comparison of plain numbers, such as seconds or confidences."""
        found, wide = [], 0
        for value in values:
            ends = [read(end.strip()) for end in value.text.split("..")]
            is_range = len(ends) == 2 and operator in ("=", "==", "!=") and not value.quoted
            if operator == "~" or None in ends or len(ends) > 1 + is_range:
                raise self.not_a_number(operator, value)
            low, high = None if "<" in operator else ends[0], None if ">" in operator else ends[-1]
            found.append(closed(low, high, is_strict=operator in ("<", ">")))
            if found[-1][0] > found[-1][1]:
                raise self.error("this range ends before it starts", value.position)
            if (wide := wide + is_range) > _MOST_RANGES:
                raise self.error(_TOO_MANY_RANGES, value.position)
        return found

    def in_ranges(self, number: str, ranges: Sequence[Range]) -> str:
        wide = (f"{number} BETWEEN {self.bind(a)} AND {self.bind(b)}" for a, b in ranges if a < b)
        exact = self.among(number, (low for low, high in ranges if low == high))
        return f"({' OR '.join([exact, *wide])})"

    def not_a_number(self, operator: str, value: Value) -> QueryError:
        cause = f"expected a number, a time or a date after `{operator}`"
        if operator == "~":
            cause = "numbers compare with = != < <= > or >="
        elif re.search(r"\s(and|or)\b", value.text, re.IGNORECASE):
            cause += "; `and` and `or` need a whole condition after them"
        return self.error(cause, value.position)


@dataclass(slots=True)
class Tests:
    """A row matches if ``any`` of these holds.

    A value that has no ``readable`` row is passed over; ``wanted`` says what it is not. ``amounts``
    are those that were asked for, with their spelling. ``plain`` values are text and no more.
    ``ranges`` and ``texts`` are the same test for the values of curves, which have no rows.
    """

    any: list[str] = field(default_factory=list)
    readable: list[str] = field(default_factory=list)
    wanted: str = ""
    amounts: list[tuple[str, Measure]] = field(default_factory=list)
    plain: list[Value] = field(default_factory=list)
    ranges: list[Range] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)


class Comparisons:
    """Makes the tests for one subject. ``paths`` gives the taxonomy's nodes that a term names."""

    def __init__(self, sql: Sql, subject: Subject, paths: Callable[[str], list[str]]) -> None:
        self._sql, self._subject, self._paths = sql, subject, paths
        self._tests = Tests()

    def ordered(self, operator: str, value: Value) -> Tests:
        bound = self._amount(value.text, value)
        if bound is None:
            raise self._sql.not_a_number(operator, value)
        is_upper = operator[0] == "<"
        self._bounded(*((None, bound) if is_upper else (bound, None)), is_strict=len(operator) == 1)
        return self._tests

    def equal(self, operator: str, values: Sequence[Value]) -> Tests:
        if self._subject.aspect:
            return self._in_aspect(self._subject.aspect, values)
        tests, ranges = self._tests, 0
        sought: dict[int, list[str]] = {WRITTEN: [], IMPLIED: [], MEANT: []}
        numbers: list[float] = []
        measures: list[Measure] = []
        days: list[Days] = []
        for value in values:
            found = meaning(self._subject.label, value.text.strip()) or Meaning()
            if found.harmony:
                sought[MEANT].append(found.harmony.name)
                if (
                    operator == "="
                    and isinstance(found.harmony, Key)
                    and found.harmony.tonic is None
                ):
                    sought[IMPLIED].append(aspect_term("mode", found.harmony.mode))
                self._expect_harmony()
                continue
            sought[WRITTEN].append(fold(value.text))
            sought[IMPLIED] += (paths := self._paths(value.text) if operator == "=" else [])
            if bounds := self._range(value):
                if (ranges := ranges + 1) > _MOST_RANGES:
                    raise self._sql.error(_TOO_MANY_RANGES, value.position)
                self._bounded(*bounds)
            elif value.quoted or not (found.measure or found.days):
                if not paths:
                    tests.plain.append(value)
                if value.quoted:
                    tests.texts.append(value.text)
            elif found.measure and found.measure.unit:
                measures.append(found.measure)
            else:
                numbers += [found.measure.number] if found.measure else []
                days += [found.days] if found.days and not found.days.in_doubt else []
        among = self._sql.among
        tests.any += [f"implied = {r} AND {among('term', ts)}" for r, ts in sought.items() if ts]
        if numbers:
            tests.ranges += [(number, number) for number in numbers]
            tests.any.append(f"{_IS_NUMBER} AND {among('number', numbers)}")
        if measures:
            self._among_measures(measures)
        self._within(days)
        return tests

    def _among_measures(self, measures: list[Measure]) -> None:
        """Each is sought in every unit of its kind, and as a bare number."""
        sql, tests = self._sql, self._tests
        pairs = list({pair: None for own in measures for pair in own.in_units().items()})
        is_bare = f"implied = {WRITTEN} AND number NOT NULL"
        has_unit = f"implied = {UNIT} AND {sql.among('term', (unit for unit, _ in pairs))}"
        tests.any += [
            f"""{has_unit} AND (term, number) IN (SELECT json_extract(value, '$[0]'),
                json_extract(value, '$[1]') FROM json_each({sql.bind(json.dumps(pairs))}))""",
            f"{is_bare} AND {sql.among('number', (own.number for own in measures))}",
        ]
        tests.ranges += [(own.number, own.number) for own in measures]
        tests.readable += [has_unit, is_bare]
        tests.wanted = f"no number of {measures[-1].unit}"

    def _in_aspect(self, aspect: str, values: Sequence[Value]) -> Tests:
        terms = []
        for value in values:
            text, found = value.text.strip(), meaning(self._subject.label, value.text.strip())
            if aspect in ("tonic", "root") and re.fullmatch(NOTE, text):
                terms.append(aspect_term(aspect, NAMES[pitch_class(text)]))
            elif aspect == "quality" and (quality := read_quality(text)):
                terms.append(aspect_term(aspect, quality))
            elif found and [*found.aspects] == [aspect] == ["mode"]:
                terms.append(aspect_term(aspect, found.aspects[aspect]))
            else:
                example = _EXAMPLES.get(aspect, "a note, such as F#")
                raise self._sql.error(f"expected {example}{order_advice(text)}", value.position)
        self._expect_harmony()
        self._tests.any.append(f"implied = {IMPLIED} AND {self._sql.among('term', terms)}")
        return self._tests

    def _expect_harmony(self) -> None:
        if not self._tests.wanted:
            self._tests.wanted = f"no {type_of(self._subject.label)}"
            known = (fold(term) for part in self._subject.label.values for term in part)
            self._tests.readable += [f"implied = {MEANT}", self._sql.among("term", known)]

    def _amount(self, text: str, value: Value) -> Meaning | None:
        """A bound of a comparison."""
        label = self._subject.label
        is_amount = type_of(label) in ("number", "duration", "date")
        found = meaning(label if is_amount else _UNTYPED, text.strip(), is_asked=True)
        if found and found.days and found.days.in_doubt:
            cause = f"the day and the month of {text.strip()} are in doubt; write YYYY-MM-DD"
            raise self._sql.error(cause, value.position)
        if found and found.measure:
            self._tests.amounts.append((text.strip(), found.measure))
        return found

    def _range(self, value: Value) -> tuple[Meaning, Meaning] | None:
        ends = value.text.split("..")
        if value.quoted or len(ends) != 2:
            return None
        low, high = (self._amount(end, value) for end in ends)
        if not (low and high and ((low.measure and high.measure) or (low.days and high.days))):
            return None
        if low.measure and high.measure:
            unit = high.measure.unit or low.measure.unit  # `1..2 kHz`
            low, high = (
                end._replace(measure=Measure(m.number, m.unit or unit))
                for end, m in ((low, low.measure), (high, high.measure))
            )
        if _is_reversed(low, high):
            raise self._sql.error("this range ends before it starts", value.position)
        return low, high

    def _bounded(
        self, low: Meaning | None, high: Meaning | None, *, is_strict: bool = False
    ) -> None:
        ends = [end for end in (low, high) if end]
        is_measure, is_date = all(e.measure for e in ends), all(e.days for e in ends)
        if is_measure:
            self._measures(low and low.measure, high and high.measure, is_strict)
        if is_date:
            self._dates(low and low.days, high and high.days, is_strict)
        is_dated = not is_measure or (is_date and type_of(self._subject.label) == "date")
        unit = ends[-1].measure and ends[-1].measure.unit
        self._tests.wanted = "no date or too vague a one" if is_dated else "no number"
        self._tests.wanted += f" of {unit}" if unit and not is_dated else ""

    def _measures(self, low: Measure | None, high: Measure | None, is_strict: bool) -> None:
        """A bound with no unit counts in whatever unit a value has, and so does a bare value."""
        bind, equal, tests = self._sql.bind, "" if is_strict else "=", self._tests
        ends = [(sign, end) for sign, end in ((">", low), ("<", high)) if end]

        def within(numbers: Iterable[float]) -> str:
            pairs = zip(ends, numbers, strict=True)
            return " AND ".join(f"number {sign}{equal} {bind(n)}" for (sign, _), n in pairs)

        unit = ends[-1][1].unit
        bare = (end.in_units().get(unit, end.number) if end else None for end in (low, high))
        tests.ranges.append(closed(*bare, is_strict=is_strict))
        if not unit:
            tests.any.append(f"{_IS_NUMBER} AND {within(end.number for _, end in ends)}")
            tests.readable.append(_IS_NUMBER)
            return
        amounts = [end.in_units() for _, end in ends]
        units = [name for name in amounts[0] if all(name in amount for amount in amounts)]
        rows = {f"implied = {UNIT} AND term = {bind(name)}": name for name in units}
        if units:
            rows[f"implied = {WRITTEN} AND number NOT NULL"] = unit
        cases = " ".join(
            f"WHEN {row} THEN {within(a[n] for a in amounts)}" for row, n in rows.items()
        )
        tests.any.append(f"number NOT NULL AND CASE {cases} END" if rows else "0")
        tests.readable += rows

    def _dates(self, low: Days | None, high: Days | None, is_strict: bool) -> None:
        """A date matches if all its days do. It is undecided if only some of them do."""
        bind, inside, decided = self._sql.bind, [f"implied = {DATE}"], [f"implied = {DATE}"]
        if low:
            first = low.last + 1 if is_strict else low.first
            inside.append(f"number >= {bind(first)}")
            decided.append(f"({inside[-1]} OR term < {bind(day_term(first))})")
        if high:
            last = high.first - 1 if is_strict else high.last
            inside += [f"number <= {bind(last)}", f"term <= {bind(day_term(last))}"]
            decided.append(f"({inside[-1]} OR number > {bind(last)})")
        self._tests.any.append(" AND ".join(inside))
        self._tests.readable.append(" AND ".join(decided))

    def _within(self, days: list[Days]) -> None:
        if len(days) == 1 and days[0] != Days.of(days[0].first // 10_000):
            self._bounded(Meaning(days=days[0]), Meaning(days=days[0]))
        elif days:
            spans = self._sql.bind(
                json.dumps({day_term(d.last): d.first for d in sorted(days)[::-1]})
            )
            self._tests.any.append(
                f"""implied = {DATE} AND number >= {self._sql.bind(min(days).first)} AND EXISTS
                (SELECT 1 FROM json_each({spans}) WHERE number >= value AND term <= key)"""
            )


def order_advice(text: str) -> str:
    """What to add to a message on a value that may have been meant as several, in order."""
    return "; for one after another, put `->` between them" if _IN_ORDER.search(text) else ""


def _is_reversed(low: Meaning, high: Meaning) -> bool:
    if low.measure and high.measure:
        return low.measure.in_base_unit.number > high.measure.in_base_unit.number
    return bool(low.days and high.days and low.days.first > high.days.last)
