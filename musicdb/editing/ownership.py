"""An edit that is held to its signer's name, and leaves other people's fields as they are."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from musicdb.annotations.annotators import author, is_by, is_model, rater
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.errors import MusicdbError
from musicdb.labels.merging import without


def is_anothers(field: Field, signer: str | None) -> bool:
    """What is nobody's or a model's is open to all, and an unsigned editor may change anything."""
    return bool(signer and rater(field) and not (is_model(field.annotator) or is_by(field, signer)))


def refuse_anothers(fields: Iterable[Field], signer: str | None, outcome: str) -> None:
    for field in fields:
        if is_anothers(field, signer):
            name = field.opinion or field.annotator
            raise MusicdbError(f"{signer} cannot change the {field.label} of {name}; {outcome}")


def own_edit(
    old: Sequence[Field], new: Sequence[Field], signer: str | None
) -> tuple[list[Field], list[str]]:
    """The ``new`` fields with no change under another's name, and what to tell the signer.

    A value for the whole piece that was typed over another's becomes the signer's, and the other's
    stays. Any other change to another's fields is refused.
    """
    if not signer:
        return [*new], []
    removed = [field for field in without(old, new) if is_anothers(field, signer)]
    fresh = without(new, old)
    fields, notes = [*new], []
    for typed in (field for field in fresh if is_anothers(field, signer)):
        scope = typed.key, rater(typed), None
        theirs = next((f for f in removed if (f.key, rater(f), f.span) == scope), None)
        if theirs is None or typed.span or fold(theirs.value) == fold(typed.value):
            refuse_anothers([typed], signer, "nothing was saved")
            continue
        removed.remove(theirs)
        own = [f for f in fields if (f.key, author(f), f.span) == (typed.key, fold(signer), None)]
        replaced = own if len(own) == 1 and own[0] in old else []
        gone = {*map(id, [typed, *replaced])}
        fields = [field for field in fields if id(field) not in gone]
        mine = Field(typed.label, typed.value, annotator=signer, quoted_parts=typed.quoted_parts)
        fields += [theirs, mine]
        notes.append(
            f"the {theirs.label} of {theirs.opinion or theirs.annotator} stays {theirs.value!r}, "
            f"and {typed.value!r} is yours"
            + "".join(f" in place of {field.value!r}" for field in replaced)
        )
    refuse_anothers(removed, signer, "nothing was saved")
    return fields, notes
