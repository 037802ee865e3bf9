"""What each annotator says of a target, piece by piece."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from musicdb.annotations.annotators import is_predicted
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.vocabulary import Label, describe, family
from musicdb.errors import MusicdbError, UsageError
from musicdb.labels.curves import unpacked
from musicdb.labels.reference import Opinion, opinions, without_strays
from musicdb.messages import hinted, option
from musicdb.query.groups import Grouping
from musicdb.query.kinds import kind_of
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.store.pieces import Piece
from musicdb.tasks.targets import measure_of

UNNAMED = "(unnamed)"


class AnnotatedPiece(NamedTuple):
    """A piece, and the opinion of each of its two or more annotators."""

    piece: Piece
    opinions: dict[str, Opinion]

    @property
    def fields(self) -> dict[str, list[Field]]:
        return {name: opinion.fields for name, opinion in self.opinions.items()}


class Opinions:
    """``pieces`` are those that can be compared, and ``notes`` tell what was left out.

    ``off`` is the twin of a label such as ``DrumsOn``, if it has one. ``measure`` is mir_eval's for
    the target, if there is one. Pieces that are ``given`` take the place of the query's.
    """

    def __init__(
        self,
        store: Store,
        query: str,
        target: str,
        level: int | None,
        task: str | None = None,
        given: Iterable[Piece] | None = None,
    ) -> None:
        self._grouping = grouping = Grouping(store, target, level)
        subject = grouping.subject
        if subject is None or subject.kind != "fields" or subject.confidence:
            raise UsageError(f"the target is a label that people have annotated, not {target!r}")
        if subject.author:
            raise UsageError(
                hinted(
                    "all annotators are compared", "give " + option("target", subject.label.name)
                )
            )
        self.target, self.label = grouping.name, subject.label
        self.is_whole, self.off = subject.is_whole, _twin(store, subject.label)
        self.pieces: list[AnnotatedPiece] = []
        self.notes: list[str] = []
        self.measure, kind = None, None
        if self.is_whole and not task:
            self.measure, kind = measure_of(store, grouping)
        if kind is None:
            kind = kind_of(store, grouping if self.off else grouping.require())
        self.kind = kind.overridden(task, self.target)
        self._gather(store, Selection(store, query), given)

    def values(self, field: Field) -> list[str]:
        """A field's classes or terms, each in one spelling."""
        return self._grouping.of_fields([field])

    def _gather(self, store: Store, selection: Selection, given: Iterable[Piece] | None) -> None:
        others = map(describe, self.measure.other_labels if self.measure else ())
        labels = [label for label in (self.label, self.off, *others) if label]
        keys, akin = {label.key for label in labels}, set[str]()
        names, alone, by_models, strays = {"": UNNAMED}, 0, 0, 0
        seen: dict[str, None] = {}
        may_be_blank = self.kind.is_mark or self.kind.name == "tags"
        loaded = selection.pieces([label.name for label in labels])
        for piece in loaded if given is None else (_with_only(keys, own) for own in given):
            akin |= {field.label for field in piece.annotations if field.key not in keys}
            by_models += sum(f.key in keys and is_predicted(f) for f in piece.annotations)
            numbers = without_strays(piece.annotations, keys, self.kind.strays)
            strays += len(piece.annotations) - len(numbers)
            fields = tuple(f for f in numbers if f.span or f.value or may_be_blank)
            found = {
                names.setdefault(fold(own.name or ""), own.name or ""): own
                for own in opinions(
                    store.definitions.label, replace(piece, annotations=fields), keys
                )
                if not own.is_predicted
            }
            seen |= dict.fromkeys(found)
            alone += len(found) == 1
            if len(found) > 1:
                self.pieces.append(AnnotatedPiece(piece, dict(sorted(found.items(), key=_by_name))))
        if strays:
            words = ", ".join(sorted(map(repr, self.kind.strays))[:5])
            self.notes.append(f"left out {strays:,} value(s) that are no numbers: {words}")
        if not self.pieces:
            raise MusicdbError(self._lack(list(seen), by_models, akin))
        if any(UNNAMED in annotated.fields for annotated in self.pieces):
            self.notes.append(f"fields that name no annotator count as one annotator, {UNNAMED}")
        if by_models:
            self.notes.append(f"left out {by_models:,} field(s) that models made")
        if alone:
            self.notes.append(f"left out {alone:,} piece(s) with only one annotator")

    def _lack(self, names: list[str], by_models: int, akin: set[str]) -> str:
        label = self.label.name
        if len(names) > 1:
            shown = ", ".join(names[:5]) + (", …" if len(names) > 5 else "")
            return f"no piece has {label} from two annotators: {shown} annotated different pieces"
        if names == [UNNAMED]:
            found = f"no {label} names its annotator"
        else:
            found = f"only {names[0]} gave {label}" if names else f"nobody gave {label}"
        cause = f"agreement needs two annotators, and in the matching pieces {found}"
        if by_models:
            cause += " (models do not count)"
        if akin and len(family(label)) > 1:
            return hinted(cause, "try " + option("target", min(akin)))
        return f'{cause}; name one as in `musicdb add QUERY "{label}@Kim= VALUE"`'


def _with_only(keys: set[str], piece: Piece) -> Piece:
    fields = unpacked(field for field in piece.annotations if field.key in keys)
    return replace(piece, annotations=tuple(fields))


def _by_name(item: tuple[str, object]) -> str:
    return item[0].casefold()


def _twin(store: Store, label: Label) -> Label | None:
    if not label.name.endswith("On"):
        return None
    name = label.name.removesuffix("On") + "Off"
    is_known = describe(name).kind == "timed" or not Grouping(store, name).absence
    return describe(name) if is_known else None
