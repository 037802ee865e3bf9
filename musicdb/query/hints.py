"""Hints on conditions that may not mean what was meant."""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Sequence
from itertools import pairwise

from musicdb.annotations.fold import fold
from musicdb.annotations.meaning import identity, meaning, type_of
from musicdb.annotations.measures import UNITS
from musicdb.annotations.syntax import quote
from musicdb.labels.numerals import read_numeral
from musicdb.query.comparisons import Sql, Tests, order_advice
from musicdb.query.subjects import Subject, Subjects, suggestion
from musicdb.query.syntax.nodes import Value
from musicdb.store.database import Store
from musicdb.store.values import UNIT, WRITTEN

_DANGLING = re.compile(r"\s(and|or)[\s(]*+(not[\s(]*+)?(has\s*+)?$", re.IGNORECASE)
_MISTYPED_OPERATOR = re.compile(r"=|[<>~]+\s*[-0-9.:]*$")
_ONE_COMMA = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_MOST_SUGGESTIONS, _MOST_LOOKS = 3000, 20


logger = logging.getLogger("musicdb")


def warn(text: str) -> None:
    """Tell of something that bears on an answer. Anything else that is logged is a hint."""
    logger.warning(text, extra={"kind": "warning"})


class Hints:
    """Gathers the hints of one statement. Only its first conditions get those that take time."""

    def __init__(self, store: Store, sql: Sql, subjects: Subjects) -> None:
        self._store, self._sql, self._subjects = store, sql, subjects
        self.texts: dict[str, None] = {}
        self._looks = 0

    def add(self, hint: str) -> None:
        self.texts[hint] = None

    def on_text(self, subject: Subject, value: Value) -> None:
        """Explain a value that no field has, if it looks like a slip."""
        if value.quoted or self._occurs(subject, "term = ?", value):
            return
        self.refuse_dangling(subject, value)
        label, text = subject.label.name, " ".join(value.text.split())[:200]
        if _MISTYPED_OPERATOR.match(text):
            raise self._sql.error("the operators are = == != ~ < <= > and >=", value.position)
        if subject.label.kind == "number" and ".." in text:
            raise self._sql.error("a range is written 90..120", value.position)
        words = re.split(r"\s*(?:followed by|(?:and )?\bthen\b|=>|[→⇒➔>–—-])\s*", text)
        if re.match(rf"{re.escape(label)}[\w.]*\s*=", text, re.IGNORECASE):
            advice = f"; the label is written once, as in `{label}=A -> B`"
        elif type_of(subject.label) == "chord" and all(map(read_numeral, words)):
            advice = f"; numerals are asked for with `{label}.numeral={' -> '.join(words)}`"
        elif self._are_steps(subject, text, words):
            advice = f"; for one after another, write `{label}={' -> '.join(words)}`"
        elif "," in text and self._are_steps(subject, text, listed := re.split(r"\s*,\s*", text)):
            advice = f"; for any of them, write `{label} in ({text})`, and for one after another, "
            advice += f"`{label}={' -> '.join(listed)}`"
        elif len(options := re.split(r"\s+or\s+", text, flags=re.IGNORECASE)) > 1:
            advice = f"; for either, write `{label} in ({', '.join(options)})`"
        elif re.search(r"\sand\s", text, re.IGNORECASE):
            advice = "; `and` is an operator only before a condition, such as `has X` or `X=y`, "
            advice += "so words to search for come first"
        elif re.search(r"\s\w+\s*[=<>~]", text):
            advice = "; is an `and` missing between two conditions?"
        elif not self._may_look():
            return
        elif self._occurs(subject, "NOT implied AND instr(term, ?)", value):
            advice = f"; `{label}~{text}` finds the values that contain it"
        else:
            advice = suggestion(text, self._terms(subject))
        if advice:
            self.add(f"no piece has {label}={text}{advice}")

    def on_rank(self, subject: Subject) -> None:
        """A rank may have been meant as a place in time."""
        if not (subject.ranks and subject.kind in ("fields", "predictions") and self._may_look()):
            return
        label_ids = ", ".join(map(str, self._subjects.label_ids(subject)))
        is_timed = f"""SELECT 1 FROM label_values v CROSS JOIN {subject.kind} f
            WHERE v.label_id IN ({label_ids}) AND f.value_id = v.id AND f.start NOT NULL"""
        if not self._exists(subject, "rank > 1") and self._store.one(is_timed):
            label, rank = subject.label.name, subject.ranks[0]
            self.add(
                f"[{rank}] picks a term of a list, and {label} has no lists; in time, number "
                f"{rank} is `nth({label}, {rank})`, and the pieces in which that is X have "
                f"`count(nth({label}, {rank}) and {label}=X) > 0`"
            )

    def on_steps(self, subject: Subject, steps: Sequence[Value | None]) -> None:
        label = subject.label
        names = [
            step and (step.text if subject.aspect else identity(label, step.text.strip()))
            for step in steps
        ]
        is_exact = subject.aspect or (subject.is_whole and not label.taxonomy)
        for step, (one, other) in zip(steps[1:], pairwise(names), strict=True):
            if step and one == other and is_exact and ".." not in step.text:
                self.add(
                    f"equal neighbours are one step, so {step.text} never follows {step.text}; "
                    "count() tells how many fields there are"
                )

    def on_meaning(self, subject: Subject, tests: Tests, scope: str, shown: str) -> None:
        """Tell what a comparison passes over. ``scope`` selects terms, and ``shown`` fields."""
        if not (tests.readable and self._may_look()):
            return
        self._on_amounts(subject, tests)
        doubtful = "AND number IS NULL" if tests.amounts and "date" not in tests.wanted else ""
        count, example = self._store.execute(
            f"""SELECT count(*), min(v.value) FROM label_values v CROSS JOIN {subject.kind} f
            WHERE v.id IN ({scope} AND implied = {WRITTEN} AND part > 0 {doubtful})
            AND v.id NOT IN ({scope} AND ({" OR ".join(tests.readable)}))
            AND f.value_id = v.id AND {shown}""",
            self._sql.parameters,
        ).fetchone()
        if count:
            values, verb = ("1 value", "is") if count == 1 else (f"{count:,} values", "are")
            hint = f"passed over {values} of {subject.label.name} that {verb} {tests.wanted}"
            self.add(f"{hint}, such as {example[:60]!r}")

    def on_word(self, word: Value) -> None:
        """A word to search for may have been meant as an id or a label."""
        if word.quoted or not self._may_look():
            return
        if "/" in word.text and self._store.one("SELECT 1 FROM pieces WHERE name = ?", [word.text]):
            self.add(id_hint(word.text))
        elif self._subjects.is_used(word.text):
            self.add(
                f"this searches for the word {word.text!r}; for the label, write `has {word.text}`"
            )

    def refuse_dangling(self, subject: Subject, value: Value) -> None:
        """A closing ``and`` is a slip, unless some value really has it."""
        dangling = not value.quoted and _DANGLING.search(value.text)
        if dangling and not self._occurs(subject, "instr(term, ?)", value):
            cause = f"expected a condition after `{dangling[1]}`; or quote the value"
            raise self._sql.error(cause, value.position + len(value.text))

    def _are_steps(self, subject: Subject, text: str, words: list[str]) -> bool:
        """Hyphens join steps only where each is a value of its own, as in ``verse-chorus``."""
        if len(words) < 2 or not all(words) or type_of(subject.label) == "text":
            return False
        if order_advice(text.replace("-", " ")):
            return True
        return all(
            meaning(subject.label, word) or self._exists(subject, "term = ?", fold(word))
            for word in words[:5]
        )

    def _on_amounts(self, subject: Subject, tests: Tests) -> None:
        label = subject.label.name
        for text, amount in tests.amounts:
            if _ONE_COMMA.fullmatch(text):
                self.add(f"took {text} as {amount.number:g}")
        units = {amount.unit for _, amount in tests.amounts}
        if units == {""} and len({UNITS[unit] for unit in self.units(subject)}) > 1:
            some = " and ".join(self.units(subject)[:3])
            self.add(f"{label} has values in {some}; give the number a unit to compare them alike")
        scaled = [unit for unit in units if UNITS.get(unit, ("", 1))[1] != 1]
        if scaled and self._exists(subject, f"implied = {WRITTEN} AND number NOT NULL"):
            self.add(f"took the values of {label} that have no unit as {scaled[-1]}")

    def _may_look(self) -> bool:
        self._looks += 1
        return self._looks <= _MOST_LOOKS

    def _occurs(self, subject: Subject, test: str, value: Value) -> bool:
        return self._exists(subject, test, fold(value.text))

    def _exists(self, subject: Subject, test: str, *parameters: str) -> bool:
        sql = f"SELECT 1 FROM terms WHERE label_id = ? AND {test}"
        label_ids = self._subjects.label_ids(subject)
        return any(self._store.one(sql, [label_id, *parameters]) for label_id in label_ids)

    def units(self, subject: Subject) -> list[str]:
        label_ids = ", ".join(map(str, self._subjects.label_ids(subject)))
        sql = f"""SELECT u.value FROM json_each(?) u WHERE EXISTS (SELECT 1 FROM terms
            WHERE label_id IN ({label_ids}) AND term = u.value AND implied = {UNIT})"""
        return self._store.column(sql, [json.dumps([*UNITS])])

    def _terms(self, subject: Subject) -> list[str]:
        sql = "SELECT DISTINCT term FROM terms WHERE label_id = ? AND NOT implied LIMIT ?"
        return [
            term
            for label_id in self._subjects.label_ids(subject)
            for term in self._store.column(sql, [label_id, _MOST_SUGGESTIONS])
        ]


def id_hint(name: str) -> str:
    value = name if re.fullmatch(r"[\w/.-]+", name) else quote(name)
    return f"bare words search; for the one piece {name!r}, write `id={value}`"
