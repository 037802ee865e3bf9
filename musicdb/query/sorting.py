"""Turn the keys of ``sort`` into SQL that orders the pieces ``p``."""

from __future__ import annotations

from musicdb.errors import UsageError
from musicdb.query.compile import Compiler
from musicdb.query.conditions import Conditions
from musicdb.query.kinds import averaged_over
from musicdb.query.subjects import Subject
from musicdb.query.syntax.nodes import Amount, Has, Name
from musicdb.query.terms import sorting_by
from musicdb.store.database import Store
from musicdb.store.pieces import FIELD_ORDER


def sort_key(store: Store, compiler: Compiler, text: str, where: str, or_predicted: bool) -> str:
    """A term of ``ORDER BY``. An amount is worked out for the pieces that ``where`` selects."""
    text = text.strip()
    direction = "DESC" if text.startswith("-") or text.endswith("-") else "ASC"
    conditions = compiler.conditions
    conditions.query = text
    name = text.strip("+-")
    ranked = compiler.parse_column(name) if name.endswith(("]", ")")) else None
    if isinstance(ranked, Amount):
        return compiler.rank(ranked, where, descending=direction == "DESC")
    subject = conditions.subject(ranked.name if isinstance(ranked, Has) else Name(name, None, 0))
    if subject.kind == "id":
        return f"p.name {direction}"
    if subject.kind == "split" or subject.is_numeral:
        raise UsageError(f"cannot sort by {text!r}: sort by a label, an amount or id")
    values = [_first_value(store, conditions, own) for own in subject.sources(or_predicted)]
    value = f"coalesce({', '.join(values)})" if values[1:] else values[0]
    return f"{value} {direction} NULLS LAST"


def _first_value(store: Store, conditions: Conditions, subject: Subject) -> str:
    """Or the mean, of several raters or of a curve."""
    by = conditions.bind(sorting_by(subject))
    key = "f.confidence" if subject.confidence else f"sort_value({by}, v.value, v.parts)"
    is_field, label = subject.kind == "fields", conditions.bind(subject.label.key)
    source = "LEFT JOIN sources s ON s.id = f.source_id" if is_field else ""
    rows = f"""FROM {subject.kind} f CROSS JOIN label_values v {source}
        WHERE v.id = f.value_id AND f.piece_id = p.id AND {conditions.shown(subject)}
        AND +v.label_id = (SELECT id FROM labels WHERE key = {label})"""
    first = f"(SELECT {key} {rows} ORDER BY {FIELD_ORDER if is_field else 'f.id'} LIMIT 1)"
    if not is_field or subject.confidence or not (time := averaged_over(store, subject)):
        return first
    curve = "(SELECT mean FROM curves WHERE value_id = v.id)"
    mean = f"round(avg(coalesce({curve}, iif(typeof({key}) = 'text', NULL, {key}))), 9)"
    raters = "count(DISTINCT coalesce(f.opinion, f.annotator, ''))"
    applies = f"{raters} > 1" if time == "whole" else "1"
    return f"coalesce((SELECT iif({applies}, {mean}, NULL) {rows}), {first})"
