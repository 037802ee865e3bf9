"""The SQL of single conditions."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from typing import NamedTuple

from musicdb.annotations.annotators import MODEL
from musicdb.annotations.fold import fold, unaccent
from musicdb.query.comparisons import ORDERS, Comparisons, Sql, Tests
from musicdb.query.curves import CurveTest
from musicdb.query.fallback import FOUND, is_fallback
from musicdb.query.hints import Hints
from musicdb.query.subjects import Subject, Subjects
from musicdb.query.syntax.nodes import Comparison, Has, Name, Value
from musicdb.store.database import Store
from musicdb.store.pieces import PREDICTED
from musicdb.store.values import IMPLIED, aspect_term

AnnotatorOf = Callable[[Subject], Subject]
ANY_PERSON = "\n"
"""As a subject's author: anybody but a model. The empty author is the one with no name."""

BATCH = ("lowest", "highest")
"""The parameters for the first and the last row of a batch of pieces."""

_SEARCHED = ("Artist", "Title", "Album", "Composer")
_SAMPLE = """WITH RECURSIVE n (at) AS (SELECT 0 UNION ALL SELECT at + 1 FROM n WHERE at < 100)
    SELECT at * 7919 * 7919 % (SELECT max(id) + 1 FROM pieces) FROM n"""
_RARE = 0.1


class FieldTest(NamedTuple):
    """SQL for a condition: which rows are ``shown``, and the ids of the ``values`` that match.

    ``sure`` adds a test of the confidence. ``curve`` is None if the label has no curves.
    """

    shown: str
    values: str
    sure: str
    curve: CurveTest | None


class Conditions(Sql):
    """Builds SQL for the conditions of ``query``. ``asked`` are the labels that they name.

    ``annotator_of`` says whose fields or predictions stand for each label that names nobody.
    With ``or_predicted``, predictions stand in where a piece lacks such a label.
    """

    def __init__(self, store: Store, annotator_of: AnnotatorOf | None, or_predicted: bool) -> None:
        super().__init__()
        self._store, self._annotator_of, self.or_predicted = store, annotator_of, or_predicted
        self.subjects = Subjects(store)
        self.hints = Hints(store, self, self.subjects)
        self.asked: list[str] = []

    def subject(self, name: Name) -> Subject:
        subject = self.subjects.resolve(name, self.query)
        if self._annotator_of and subject.kind == "fields":
            return self._annotator_of(subject)
        if hint := self.subjects.absence(subject, self.or_predicted):
            self.hints.add(hint)
        else:
            prefix = PREDICTED if subject.kind == "predictions" else ""
            self.asked.append(prefix + subject.label.name)
            self.hints.on_rank(subject)
        return subject

    def pieces(self, subject: Subject, node: Has | Comparison) -> str:
        """A SELECT of the rows of the pieces that have a matching field."""
        selects = []
        for own in subject.sources(self.or_predicted):
            test = self.field_test(own, node)
            select = f"SELECT f.piece_id FROM {own.kind} f WHERE {test.shown} AND f.value_id IN"
            selects.append(f"{select} ({test.values}){test.sure}")
            if test.curve:
                bound = self.bind(json.dumps(test.curve))
                passes = f"coalesce(curve_passes({bound}, low, high), curve_holds({bound}, data))"
                curves = f"SELECT value_id FROM curves WHERE {self.of_label(own)} AND {passes}"
                selects.append(f"{select} ({curves})")
        return " UNION ALL ".join(selects)

    def field_test(
        self, subject: Subject, node: Has | Comparison, *, in_batch: bool = False
    ) -> FieldTest:
        shown = self.shown(subject, is_compared=isinstance(node, Comparison))
        values, test = self._values(subject, node, shown)
        sure = ""
        if subject.confidence and isinstance(node, Has):
            sure = " AND f.confidence IS NOT NULL"
        elif subject.confidence and isinstance(node, Comparison):
            ranges = self.ranges(node.operator, node.values)
            sure = f" AND {self.in_ranges('f.confidence', ranges)}"
            test = test._replace(ranges=tuple(ranges))
        is_first_term = subject.part in (None, 1) and (subject.ranks or (1,))[0] == 1
        may_be_curve = subject.kind == "fields" and is_first_term and not subject.aspect
        has_curves = may_be_curve and self._store.one(
            f"SELECT 1 FROM curves WHERE {self.of_label(subject)}"
        )
        if in_batch and subject.is_fallback:
            shown = self.shown(subject, in_batch=True)
        return FieldTest(shown, values, sure, test if has_curves else None)

    def of_label(self, subject: Subject) -> str:
        return f"label_id IN ({', '.join(map(str, self.subjects.label_ids(subject)))})"

    def shown(self, subject: Subject, *, is_compared: bool = True, in_batch: bool = False) -> str:
        """Which rows ``f`` count. Where no ``Length`` is stated, the audio's is compared."""
        if subject.is_fallback:
            among = "piece_id BETWEEN :{} AND :{}".format(*BATCH) if in_batch else "1"
            return is_fallback(self.subjects.topic_ids(subject), among)
        test = "f.hidden = 0" if subject.kind == "fields" else FOUND
        if subject.kind == "fields" and subject.label.key == "length" and is_compared:
            label_ids = ", ".join(map(str, self.subjects.label_ids(subject)))
            test = f"""(f.hidden = 0
                OR f.source_id = (SELECT audio_id FROM pieces WHERE id = f.piece_id)
                AND NOT EXISTS (SELECT 1 FROM fields g CROSS JOIN label_values w
                    WHERE g.piece_id = f.piece_id AND +g.hidden = 0 AND w.id = g.value_id
                    AND w.label_id IN ({label_ids})))"""
        return test + self.whose(subject)

    def whose(self, subject: Subject) -> str:
        """``AND`` a test that the row ``f`` is by the subject's author, if it names one."""
        if subject.author is None:
            return ""
        if subject.author == ANY_PERSON:
            return f" AND coalesce(f.annotator, '') NOT GLOB '{MODEL}*'"
        if not subject.author:
            is_unsigned = " AND coalesce(f.annotator, f.opinion) IS NULL"
            return is_unsigned if subject.kind == "fields" else ""
        names = (
            "fold(f.annotator), fold(f.opinion)" if subject.kind == "fields" else "fold(f.model)"
        )
        return f" AND {self.bind(fold(subject.author))} IN ({names})"

    def search(self, words: Sequence[Value]) -> list[str]:
        """Tests that each word occurs in the id of piece ``p``, or in a label that names it.

        A rare word finds a few pieces, and then only those are looked at for the other words.
        """
        subjects = [self.subjects.resolve(Name(label, None, 0), label) for label in _SEARCHED]
        label_ids = ", ".join(str(row) for s in subjects for row in self.subjects.label_ids(s))

        def predicted(word: str) -> str:
            """Further rows for ``among_all``."""
            asked = (s for subject in subjects for s in subject.sources(self.or_predicted)[1:])
            return "".join(
                f""" UNION ALL SELECT f.piece_id FROM predictions f WHERE f.value_id IN (
                    SELECT value_id FROM terms WHERE label_id = {row}
                    AND {self.contains("term", word)} AND NOT implied) AND {self.shown(subject)}"""
                for subject in asked
                for row in self.subjects.label_ids(subject)
            )

        def among_all(word: str) -> str:
            return f"""p.id IN (SELECT id FROM pieces WHERE {self.contains("key", word)}
                UNION ALL SELECT piece_id FROM fields WHERE hidden = 0 AND value_id IN (
                    SELECT value_id FROM terms WHERE label_id IN ({label_ids})
                    AND {self.contains("term", word)} AND NOT implied){predicted(word)})"""

        def in_piece(word: str) -> str:
            return f"""({self.contains("p.key", word)} OR EXISTS (
                SELECT 1 FROM fields f CROSS JOIN label_values v WHERE f.piece_id = p.id
                AND +f.hidden = 0 AND v.id = f.value_id AND +v.label_id IN ({label_ids})
                AND instr(unaccent(fold(v.value)), {self.bind(unaccent(fold(word)))})))"""

        def share(word: str) -> float:
            sql = f"SELECT avg({in_piece(word)}) FROM pieces p WHERE p.id IN ({_SAMPLE})"
            return float(self._store.one(sql, self.parameters) or 0)

        for word in words:
            self.hints.on_word(word)
        texts = sorted(dict.fromkeys(word.text for word in words), key=len, reverse=True)
        shares = {text: share(text) for text in texts[:8]} if texts[1:] else {}
        rarest = min(shares, key=shares.__getitem__, default=texts[0])
        is_rare = shares.get(rarest, 0) < _RARE and not self.or_predicted
        further = in_piece if is_rare else among_all
        return [among_all(rarest), *(further(text) for text in texts if text != rarest)]

    def of_piece(self, subject: Subject, node: Has | Comparison) -> str:
        """A condition on a piece's id or on its part in a split."""
        column = "p.key" if subject.kind == "id" else "fold(m.part)"
        if isinstance(node, Has):
            test = "1"
        elif node.operator in ORDERS:
            raise self.error(f"{subject.kind}s compare with = or ~", node.values[0].position)
        elif node.operator == "~":
            test = self.contains(column, node.values[0].text)
        else:
            test = self.among(column, [fold(value.text) for value in node.values])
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

    def _values(
        self, subject: Subject, node: Has | Comparison, shown: str
    ) -> tuple[str, CurveTest]:
        """A SELECT of the ids of the values that match, and the same test for curves."""
        if subject.confidence or (isinstance(node, Has) and subject.is_whole):
            every = f"SELECT id FROM label_values WHERE {self.of_label(subject)}"
            return every, CurveTest(of_confidence=subject.confidence)
        scope = f"SELECT value_id FROM terms WHERE {self.of_label(subject)}"
        if subject.part:
            scope += f" AND part = {self.bind(subject.part)}"
        if subject.ranks:
            first, last = map(self.bind, subject.ranks)
            scope += f" AND rank BETWEEN {first} AND {last}"
        if isinstance(node, Has):
            start = subject.aspect and self.bind(aspect_term(subject.aspect, "*"))
            aspect = f" AND implied = {IMPLIED} AND term GLOB {start}" if start else ""
            return scope + aspect, CurveTest()
        tests = self._tests(subject, node)
        for value in tests.plain if len(node.values) < 20 else ():
            self.hints.on_text(subject, value)
        self.hints.on_meaning(subject, tests, scope, shown)
        part = node.values[0].text if node.operator == "~" else None
        values = " UNION ALL ".join(f"{scope} AND {test}" for test in tests.any)
        return values, CurveTest(tuple(tests.ranges), tuple(tests.texts), part)

    def _tests(self, subject: Subject, node: Comparison) -> Tests:
        value, taxonomy = node.values[0], subject.label.taxonomy
        if subject.aspect and node.operator not in ("=", "=="):
            raise self.error(f"a {subject.aspect} compares with = or `in (...)`", value.position)
        if node.operator == "~":
            self.hints.refuse_dangling(subject, value)
            return Tests([f"NOT implied AND {self.contains('term', value.text)}"])

        def paths(term: str) -> list[str]:
            nodes = self._store.definitions.taxonomy(taxonomy).named(term) if taxonomy else []
            return [named.path for named in nodes]

        comparisons = Comparisons(self, subject, paths)
        if node.operator in ORDERS:
            return comparisons.ordered(node.operator, value)
        return comparisons.equal(node.operator, node.values)
