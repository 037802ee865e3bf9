"""Values against their label's vocabulary and taxonomy."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple

from musicdb.annotations.field import ANNOTATED, Field
from musicdb.annotations.fold import fold
from musicdb.annotations.meaning import identity, meaning, terms, type_of
from musicdb.annotations.near import nearest
from musicdb.annotations.vocabulary import Label
from musicdb.checking.findings import Finding, Severity, about
from musicdb.editing.operations import with_terms
from musicdb.labels.curves import PackedCurve, unpacked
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
        for field in self._with_values(piece.annotations):
            label = self._definitions.label(field.label)
            if label.key == "representative" and field.span is None:
                yield about(piece, field, "interval", "Representative has no interval")
            is_ruled = label.values or label.taxonomy or label.pattern or _checked_type(label)
            if not is_ruled or field.value == ANNOTATED:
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

    def _with_values(self, fields: Iterable[Field]) -> Iterator[Field]:
        """A curve holds numbers, so it is unpacked only where the vocabulary says which."""
        for field in fields:
            if not isinstance(field, PackedCurve):
                yield field
            elif (label := self._definitions.label(field.label)).values or label.pattern:
                yield from unpacked([field])

    def _find(self, label: Label, field: Field) -> Iterator[_Fault]:
        if label.pattern and re.fullmatch(label.pattern, field.value, re.IGNORECASE):
            return
        if kind := _checked_type(label):
            allowed = [value for part in label.values for value in part]
            for term in terms(label, field) or [""]:
                if fold(term) not in map(fold, allowed) and not _is_of_type(label, kind, term):
                    message = f"{label.name} is {term!r}, which is no {kind}"
                    yield _Fault("vocabulary", message, term, nearest(term, allowed))
                elif (
                    allowed
                    and kind != "key"
                    and identity(label, term) not in (identity(label, value) for value in allowed)
                ):
                    yield _Fault("vocabulary", f"{term!r} is not a value of {label.name}")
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
                yield _Fault("taxonomy", message, term, nearest(term, names))
            elif part == 1:
                top = top or {node.lineage[0] for node in nodes}
            elif label.kind == "path" and top and not any(n.lineage[0] in top for n in nodes):
                message = f"{term!r} belongs under {nodes[0].lineage[0].name}, not {field.terms[0]}"
                yield _Fault("taxonomy", message, severity="warning")


def _outside_vocabulary(label: Label, field: Field) -> Iterator[_Fault]:
    parts = ((field.value,),) if label.kind == "text" else field.parts
    allowed = label.values if label.parts else label.values[:1] * len(parts)
    for part, values in zip_longest(parts, allowed, fillvalue=()):
        for term in part:
            if fold(term) not in map(fold, values):
                choices = f" ({', '.join(values)})" if 0 < len(values) < 10 else ""
                message = f"{term!r} is not a value of {label.name}{choices}"
                yield _Fault("vocabulary", message, term, nearest(term, values))


def _checked_type(label: Label) -> str | None:
    """A type that was declared, or that of ``Chord`` or ``Date``. Other names only suggest one."""
    is_sure = label.type or label.kind == "number" or label.key in ("chord", "date")
    return kind if is_sure and (kind := type_of(label)) != "text" else None


def _is_of_type(label: Label, kind: str, term: str) -> bool:
    found = meaning(label, term)
    if found is None:
        return (kind, term) in (("chord", "X"), ("key", "N"), ("key", "X"))
    return bool({"date": found.days, "key": found.harmony, "chord": found.harmony}.get(kind, found))


def _is_same(term: str, other: str) -> bool:
    """Whether only spaces and hyphens between letters differ. Signs and accidentals mean much."""
    return _JOINER.sub("", fold(term)) == _JOINER.sub("", fold(other))


def _respelled(field: Field, spellings: dict[str, str]) -> Field:
    return with_terms(field, lambda term: spellings.get(term, term))
