"""Values against their label's vocabulary and taxonomy."""

from __future__ import annotations

import re
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import zip_longest
from typing import NamedTuple

from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold, loose
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.vocabulary import Label
from musicdb.checking.findings import Finding, Severity, about
from musicdb.editing.operations import with_terms
from musicdb.store.definitions import Definitions
from musicdb.store.pieces import Piece

_JOINER = re.compile(r"(?<=[^\W\d])[ _-]+(?=[^\W\d])")


class _Fault(NamedTuple):
    kind: str
    message: str
    term: str = ""
    suggestion: str | None = None
    severity: Severity = "error"


class ValueCheck:
    """Checks each distinct value once."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._faults: dict[tuple[object, ...], list[_Fault]] = {}

    def __call__(self, piece: Piece) -> Iterator[Finding]:
        for field in piece.annotations:
            label = self._definitions.label(field.label)
            if label.key == "representative" and field.span is None:
                yield about(piece, field, "interval", "Representative has no interval")
            if not (label.values or label.taxonomy or label.pattern or label.kind == "number"):
                continue
            key = (field.label, field.value, field.quoted_parts)
            if key not in self._faults:
                self._faults[key] = list(self._find(label, field))
            faults = self._faults[key]
            safe = {
                f.term: f.suggestion
                for f in faults
                if f.suggestion and _is_same(f.term, f.suggestion)
            }
            for kind, message, term, suggestion, severity in faults:
                repair = (field, _respelled(field, safe)) if term in safe else None
                yield about(
                    piece,
                    field,
                    kind,
                    message,
                    severity=severity,
                    suggestion=suggestion,
                    repair=repair,
                )

    def _find(self, label: Label, field: Field) -> Iterator[_Fault]:
        if label.kind == "number" and parse_number(field.value, measure=True) is None:
            yield _Fault("vocabulary", f"{label.name} is {field.value!r}, which is no number")
        elif label.pattern and re.fullmatch(label.pattern, field.value, re.IGNORECASE):
            return
        elif label.values:
            yield from _outside_vocabulary(label, field)
        elif label.taxonomy:
            yield from self._outside_taxonomy(label.taxonomy, label, field)
        elif label.pattern:
            yield _Fault("vocabulary", f"{field.value!r} is not in the form of {label.name}")

    def _outside_taxonomy(self, name: str, label: Label, field: Field) -> Iterator[_Fault]:
        taxonomy, top = self._definitions.taxonomy(name), None
        for part, rank, nodes in taxonomy.resolve(field.parts, as_path=label.kind == "path"):
            term = field.parts[part - 1][rank - 1]
            if not nodes:
                names = [spelling for n in taxonomy.nodes() for spelling in (n.name, *n.aliases)]
                message = f"{term!r} is not in the {name} taxonomy"
                yield _Fault("taxonomy", message, term, _nearest(term, names, 0.7))
            elif part == 1:
                top = top or {node.lineage[0] for node in nodes}
            elif label.kind == "path" and top and not any(n.lineage[0] in top for n in nodes):
                message = f"{term!r} belongs under {nodes[0].lineage[0].name}, not {field.terms[0]}"
                yield _Fault("taxonomy", message, severity="warning")


def _outside_vocabulary(label: Label, field: Field) -> Iterator[_Fault]:
    parts = ((field.value,),) if label.kind == "text" else field.parts
    allowed = label.values if label.parts else label.values[:1] * len(parts)
    for terms, values in zip_longest(parts, allowed, fillvalue=()):
        for term in terms:
            if fold(term) not in map(fold, values):
                choices = f" ({', '.join(values)})" if 0 < len(values) < 10 else ""
                message = f"{term!r} is not a value of {label.name}{choices}"
                yield _Fault("vocabulary", message, term, _nearest(term, list(values), 0.4))


def _nearest(term: str, choices: list[str], cutoff: float) -> str | None:
    by_key = {loose(choice): choice for choice in reversed(choices)}
    near = get_close_matches(loose(term)[:100], by_key, n=1, cutoff=cutoff)
    return by_key[near[0]] if near else None


def _is_same(term: str, other: str) -> bool:
    """Whether only spaces and hyphens between letters differ. Signs and accidentals mean much."""
    return _JOINER.sub("", fold(term)) == _JOINER.sub("", fold(other))


def _respelled(field: Field, spellings: dict[str, str]) -> Field:
    return with_terms(field, lambda term: spellings.get(term, term))
