"""The time for which nobody has annotated a label. It is not time without that label."""

from __future__ import annotations

import math

from musicdb.annotations.field import ANNOTATED
from musicdb.annotations.spans import Span, complement, unite
from musicdb.annotations.vocabulary import topic
from musicdb.labels.reference import opinions
from musicdb.labels.times import ALWAYS
from musicdb.query.compile import Compiler
from musicdb.query.hints import warn
from musicdb.query.rows import SelectedRows
from musicdb.query.subjects import Subject
from musicdb.store.database import Store
from musicdb.store.fields import is_annotated
from musicdb.store.pieces import load_pieces


def unannotated_time(
    selected: SelectedRows, during: str, *, only_negated: bool = False
) -> dict[str, list[Span]]:
    """By id, the time in which nobody has annotated a label of ``during``. It is warned of."""
    compiler, found = selected.compiler, dict[str, list[Span]]()
    named = (own for own, negated in compiler.timed_subjects(during) if negated or not only_negated)
    for subject in dict.fromkeys(named):
        if compiler.conditions.subjects.absence(subject, selected.or_predicted):
            continue
        own = _unannotated(selected.store, compiler, subject, selected.subquery)
        whole = sum(spans == [ALWAYS] for spans in own.values())
        for count, where in ((whole, "in"), (len(own) - whole, "in a part of")):
            if count and (subject, where) not in selected.warned:
                selected.warned.add((subject, where))
                warn(
                    f"{subject.label.name} is not annotated {where} {count:,} of the "
                    f"{selected.count():,} piece(s), and that time counts as time without it"
                )
        found |= {name: unite([*found.get(name, ()), *spans]) for name, spans in own.items()}
    selected.hint()
    return found


def _unannotated(
    store: Store, compiler: Compiler, subject: Subject, pieces: str
) -> dict[str, list[Span]]:
    """By their ids, that time in those of ``pieces`` that have some. That is a SELECT of rows."""
    conditions = compiler.conditions
    label_ids = ", ".join(map(str, conditions.subjects.topic_ids(subject)))
    values = f"SELECT id FROM label_values WHERE label_id IN ({label_ids})"
    annotated = " UNION ALL ".join(
        f"""SELECT piece_id FROM {own.kind} f WHERE value_id IN ({values})
        AND {is_annotated("f") if own.kind == "fields" else 1} {conditions.whose(own)}"""
        for own in subject.sources(conditions.or_predicted)
    )
    sql = f"SELECT name FROM pieces WHERE id IN ({pieces}) AND id NOT IN ({annotated})"
    found = {name: [ALWAYS] for name in store.column(sql, compiler.parameters)}
    if subject.kind == "predictions":
        return found
    sql = f"""SELECT DISTINCT piece_id FROM fields WHERE start NOT NULL
        AND value_id IN ({values} AND value = '{ANNOTATED}') AND +piece_id IN ({pieces})"""
    keys = topic(subject.label.name)
    for piece in load_pieces(store, store.column(sql, compiler.parameters), keys, packed=True):
        given = opinions(store.definitions.label, piece, keys, subject.author)
        covered = unite(span for opinion in given for span in opinion.covered)
        if given and (rest := complement(covered, piece.length or math.inf)):
            found[piece.id] = rest
    return found
