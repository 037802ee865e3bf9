"""Values to narrow a query by, and values to complete a field with."""

from __future__ import annotations

from musicdb.annotations.fold import fold
from musicdb.annotations.meaning import ASPECTS, meaning, type_of
from musicdb.annotations.syntax import quote
from musicdb.query.compile import Compiler
from musicdb.query.statistics.labels import ValueUse
from musicdb.query.subjects import Subject
from musicdb.query.syntax.nodes import Name
from musicdb.query.terms import terms_in
from musicdb.store.database import Store
from musicdb.store.values import IMPLIED, MEANT


class Facet(ValueUse):
    """A value, with the ``condition`` that selects its pieces."""

    condition: str


def facet(store: Store, query: str, label: str, limit: int) -> list[Facet]:
    """The commonest values among the matching pieces, each with the condition that finds them."""
    compiler = Compiler(store)
    where, subjects = compiler.where(query), compiler.conditions.subjects
    subject = subjects.resolve(Name(label, None, 0), label)
    label_ids = ", ".join(map(str, subjects.label_ids(subject)))
    by_tree = subject.label.kind == "path"
    terms = "NOT implied AND part > 0"
    if by_tree:
        terms = f"implied = {IMPLIED} AND term NOT LIKE '% > % > %'"
    elif type_of(subject.label) in ASPECTS:
        meant = f"SELECT value_id FROM terms WHERE label_id IN ({label_ids}) AND implied = {MEANT}"
        terms = f"(implied = {MEANT} OR {terms} AND t.value_id NOT IN ({meant}))"
    within = f"AND +f.piece_id IN (SELECT id FROM pieces p WHERE {where})" if query.strip() else ""
    rows: list[Facet] = []
    for term, value, pieces in store.rows(
        f"""SELECT term, (SELECT value FROM label_values WHERE id = sample), pieces FROM (
            SELECT term, min(t.value_id) AS sample, count(DISTINCT f.piece_id) AS pieces
            FROM terms t CROSS JOIN fields f ON f.value_id = t.value_id AND f.hidden = 0
            WHERE label_id IN ({label_ids}) AND {terms} {within}
            GROUP BY term ORDER BY pieces DESC, term LIMIT {int(limit)})""",
        compiler.parameters,
    ):
        name = value if fold(value) == term else term.rpartition(" > ")[2] if by_tree else term
        name = _spelling(subject, value, term) or name
        operator = "==" if subject.label.taxonomy and not by_tree else "="
        condition = f"{_bare(subject.label.name)}{operator}{_bare(name)}"
        rows.append({"value": name, "pieces": pieces, "condition": condition})
    return rows


def _spelling(subject: Subject, value: str, name: str) -> str | None:
    """How a value spells the key or chord of this name."""
    for term in terms_in(subject, value, None):
        if (found := meaning(subject.label, term)) and found.harmony and found.harmony.name == name:
            return term
    return None


def completions(store: Store, label: str, start: str, limit: int) -> list[str]:
    """Terms of a label that start so: its vocabulary's, then those in use, then its taxonomy's."""
    subjects = Compiler(store).conditions.subjects
    subject, start = subjects.resolve(Name(label, None, 0), label), fold(start)
    known = subject.label
    terms = [v for n, part in enumerate(known.values, 1) if subject.part in (None, n) for v in part]
    for label_id in subjects.label_ids(subject):
        for term, value in store.rows(
            """SELECT term, min(value) FROM terms t JOIN label_values v ON v.id = t.value_id
            WHERE t.label_id = ?1 AND term >= ?2 AND term < ?2 || char(1114111) AND NOT implied
            AND part > 0 AND part = coalesce(?3, part)
            AND EXISTS (SELECT 1 FROM fields WHERE value_id = v.id AND hidden = 0)
            GROUP BY term LIMIT ?4""",
            [label_id, start, subject.part, limit],
        ):
            terms.append(value if fold(value) == term else term)
    if known.taxonomy:
        nodes = store.definitions.taxonomy(known.taxonomy).nodes()
        terms += [node.name for node in sorted(nodes, key=lambda node: len(node.lineage))]
    fitting = {fold(term): term for term in terms if fold(term).startswith(start)}
    return list(fitting.values())[:limit]


def _bare(text: str) -> str:
    """Text as it is written in a query: in quotes, unless it is plain words."""
    words = text.replace("/", " ").replace("-", " ").lower().split()
    plain = all(word.isalnum() and word not in ("and", "or", "not", "has", "in") for word in words)
    return text if plain and words else quote(text)
