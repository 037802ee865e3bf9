"""The SQL of single conditions, and hints for those that can match nothing."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from typing import Any

from musicdb.annotations.fold import fold, unaccent
from musicdb.annotations.keys import MODES
from musicdb.annotations.numbers import parse_number
from musicdb.errors import QueryError
from musicdb.query.nodes import Comparison, Has, Name, Value
from musicdb.query.subjects import Subject, Subjects, suggestion
from musicdb.store.database import Store
from musicdb.store.pieces import PREDICTED

_DATE = re.compile(r"[0-9]{4}-[0-9]{2}(-[0-9]{2})?")
_DANGLING = re.compile(r"\s(and|or)[\s(]*+(not[\s(]*+)?(has\s*+)?$", re.IGNORECASE)
_MISTYPED_OPERATOR = re.compile(r"=|[<>~]+\s*[-0-9.:]*$")
_ORDERS = ("<", "<=", ">", ">=")
_MOST_SUGGESTIONS, _MOST_SLIPS = 3000, 20


class Conditions:
    """Builds SQL for the conditions of ``query``, binding their values in ``parameters``."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.subjects = Subjects(store)
        self.query = ""
        self.parameters: dict[str, Any] = {}
        self.hints: dict[str, None] = {}
        self.asked: list[str] = []
        self._suggested = 0

    def bind(self, value: object) -> str:
        name = f"p{len(self.parameters)}"
        self.parameters[name] = value
        return f":{name}"

    def subject(self, name: Name) -> Subject:
        subject = self.subjects.resolve(name, self.query)
        if hint := self.subjects.absence(subject):
            self.hints[hint] = None
        else:
            self.asked.append(PREDICTED * (subject.kind == "predictions") + subject.label.name)
        return subject

    def rows(self, subject: Subject, node: Has | Comparison, *, by_piece: bool) -> str:
        """``TABLE f WHERE ...`` for the matching fields: all of them, or those of piece ``p``."""
        values = self._values(subject, node)
        tests = [f"f.piece_id = p.id AND +f.value_id IN ({values})"]
        if not by_piece:
            tests = [f"f.value_id IN ({values})"]
        if subject.kind == "fields":
            tests.append("f.hidden = 0")
        if subject.author is not None:
            column = "annotator" if subject.kind == "fields" else "model"
            tests.append(f"fold(f.{column}) = {self.bind(fold(subject.author))}")
        if subject.confidence and isinstance(node, Has):
            tests.append("f.confidence IS NOT NULL")
        elif subject.confidence and isinstance(node, Comparison):
            measures = (self.measure("f.confidence", node.operator, v) for v in node.values)
            tests.append(f"({' OR '.join(measures)})")
        return f"{subject.kind} f WHERE {' AND '.join(tests)}"

    def of_piece(self, subject: Subject, node: Has | Comparison) -> str:
        """A condition on a piece's id or on its part in a split."""
        column = "p.key" if subject.kind == "id" else "fold(m.part)"
        if isinstance(node, Has):
            test = "1"
        elif node.operator in _ORDERS:
            raise self._error(f"{subject.kind}s compare with = or ~", node.values[0].position)
        elif node.operator == "~":
            test = self._contains(column, node.values[0])
        else:
            test = self._among(column, [fold(value.text) for value in node.values])
            if subject.kind == "id":
                # Ids that differ only in case are different pieces; an exact one picks its own.
                names = json.dumps([value.text for value in node.values])
                exact = f"(SELECT value FROM json_each({self.bind(names)}))"
                test += f""" AND (p.name IN {exact}
                    OR p.key NOT IN (SELECT key FROM pieces WHERE name IN {exact}))"""
        if subject.kind == "id":
            return f"({test})"
        first, last = map(self.bind, subject.ranks or (1, 1))
        return f"""p.id IN (SELECT m.piece_id FROM splits s, split_members m
            WHERE m.split_id = s.id AND s.key = {self.bind(fold(subject.label.name))}
            AND m.repeat BETWEEN {first} AND {last} AND {test})"""

    def measure(self, number: str, operator: str, value: Value) -> str:
        """Compare the SQL expression ``number`` with a number or a range."""
        if operator in ("=", "==") and (bounds := self._range(value)):
            return f"{number} BETWEEN {self.bind(bounds[0])} AND {self.bind(bounds[1])}"
        bound = parse_number(value.text, measure=True)
        if operator == "~" or bound is None:
            raise self._not_a_number(operator, value)
        return f"{number} {operator} {self.bind(bound)}"

    def _values(self, subject: Subject, node: Has | Comparison) -> str:
        """A SELECT of the ids of the values that match."""
        label_ids = ", ".join(map(str, self.subjects.label_ids(subject)))
        if subject.confidence or (isinstance(node, Has) and not (subject.part or subject.ranks)):
            return f"SELECT id FROM label_values WHERE label_id IN ({label_ids})"
        scope = f"SELECT value_id FROM terms WHERE label_id IN ({label_ids})"
        if subject.part:
            scope += f" AND part = {self.bind(subject.part)}"
        if subject.ranks:
            first, last = map(self.bind, subject.ranks)
            scope += f" AND rank BETWEEN {first} AND {last}"
        if isinstance(node, Has):
            return scope
        return " UNION ALL ".join(f"{scope} AND {test}" for test in self._tests(subject, node))

    def _tests(self, subject: Subject, node: Comparison) -> list[str]:
        """Conditions on a row of ``terms``, any of which makes a match."""
        value = node.values[0]
        if node.operator == "~":
            self._refuse_dangling(subject, value)
            return [f"NOT implied AND {self._contains('term', value)}"]
        if node.operator in _ORDERS and _DATE.fullmatch(value.text):
            dated = "term GLOB '[0-9][0-9][0-9][0-9]-[0-9][0-9]*'"
            prefix = f"substr(term, 1, {len(value.text)})"
            return [f"{dated} AND {prefix} {node.operator} {self.bind(value.text)}"]
        if node.operator in _ORDERS:
            return [self.measure("number", node.operator, value)]
        texts, numbers, paths, ranges = [], [], [], []
        taxonomy = subject.label.taxonomy if node.operator == "=" else None
        for value in node.values:
            texts.append(fold(value.text))
            number = parse_number(value.text, measure=subject.label.kind == "number")
            nodes = self._store.definitions.taxonomy(taxonomy).named(value.text) if taxonomy else []
            paths += [named.path for named in nodes]
            if (subject.label.name, node.operator) == ("Key", "=") and texts[-1] in MODES:
                paths.append(texts[-1])
            if bounds := self._range(value):
                ranges.append(bounds)
            elif number is not None and not value.quoted:
                numbers.append(number)
            elif not nodes and len(node.values) < 20:
                self._advise(subject, value)
        tests = [f"implied = 0 AND {self._among('term', texts)}"]
        if paths:
            tests.append(f"implied = 1 AND {self._among('term', paths)}")
        if numbers:
            tests.append(f"number IS NOT NULL AND {self._among('number', numbers)}")
        if len(ranges) > 100:
            raise self._error("a list may hold 100 ranges at most", value.position)
        for low, high in ranges:
            tests.append(f"number BETWEEN {self.bind(low)} AND {self.bind(high)}")
        return tests

    def _among(self, column: str, items: Iterable[object]) -> str:
        distinct = list(dict.fromkeys(items))
        if len(distinct) <= 3:
            return f"{column} IN ({', '.join(map(self.bind, distinct))})"
        return f"{column} IN (SELECT value FROM json_each({self.bind(json.dumps(distinct))}))"

    def _contains(self, column: str, value: Value) -> str:
        text = self.bind(unaccent(fold(value.text)))
        return f"instr(iif({column} GLOB '*[^ -~]*', unaccent({column}), {column}), {text})"

    def _range(self, value: Value) -> tuple[float, float] | None:
        ends = value.text.split("..")
        if value.quoted or len(ends) != 2:
            return None
        low, high = (parse_number(end, measure=True) for end in ends)
        if low is None or high is None:
            return None
        if low > high:
            raise self._error("this range ends before it starts", value.position)
        return low, high

    def _advise(self, subject: Subject, value: Value) -> None:
        """Explain a value that no field has, if it looks like a slip."""
        if value.quoted or self._occurs(subject, "term = ?", value):
            return
        self._refuse_dangling(subject, value)
        label, text = subject.label.name, " ".join(value.text.split())[:200]
        if _MISTYPED_OPERATOR.match(text):
            raise self._error("the operators are = == != ~ < <= > and >=", value.position)
        if subject.label.kind == "number" and ".." in text:
            raise self._error("a range is written 90..120", value.position)
        hint = f"no piece has {label}={text}"
        if len(options := re.split(r"\s+or\s+", text, flags=re.IGNORECASE)) > 1:
            hint += f"; for either, write `{label} in ({', '.join(options)})`"
        elif re.search(r"\sand\s", text, re.IGNORECASE):
            hint += "; `and` is an operator only before a condition, such as `has X` or `X=y`"
        elif re.search(r"\s\w+\s*[=<>~]", text):
            hint += "; is an `and` missing between two conditions?"
        elif near := self._suggestion(subject, text):
            hint += near
        else:
            return
        self.hints[hint] = None

    def _suggestion(self, subject: Subject, text: str) -> str:
        """Only for a query's first unknown values: each compares thousands of terms."""
        self._suggested += 1
        return suggestion(text, self._terms(subject)) if self._suggested <= _MOST_SLIPS else ""

    def _refuse_dangling(self, subject: Subject, value: Value) -> None:
        """A closing ``and`` is a slip, unless some value really has it."""
        dangling = not value.quoted and _DANGLING.search(value.text)
        if dangling and not self._occurs(subject, "instr(term, ?)", value):
            cause = f"expected a condition after `{dangling[1]}`; or quote the value"
            raise self._error(cause, value.position + len(value.text))

    def _occurs(self, subject: Subject, test: str, value: Value) -> bool:
        sql = f"SELECT 1 FROM terms WHERE label_id = ? AND {test}"
        label_ids = self.subjects.label_ids(subject)
        return any(self._store.one(sql, [label_id, fold(value.text)]) for label_id in label_ids)

    def _terms(self, subject: Subject) -> list[str]:
        sql = "SELECT DISTINCT term FROM terms WHERE label_id = ? AND NOT implied LIMIT ?"
        return [
            term
            for label_id in self.subjects.label_ids(subject)
            for term in self._store.column(sql, [label_id, _MOST_SUGGESTIONS])
        ]

    def _not_a_number(self, operator: str, value: Value) -> QueryError:
        cause = f"expected a number or a time after `{operator}`"
        if operator == "~":
            cause = "numbers compare with = != < <= > or >="
        elif re.search(r"\s(and|or)\b", value.text, re.IGNORECASE):
            cause += "; `and` and `or` need a whole condition after them"
        return self._error(cause, value.position)

    def _error(self, cause: str, position: int) -> QueryError:
        return QueryError(cause, self.query, position)
