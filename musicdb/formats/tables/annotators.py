"""The columns that say who made a row's judgements, and how sure they were."""

from __future__ import annotations

from dataclasses import replace

from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.vocabulary import describe
from musicdb.formats.document import Document
from musicdb.formats.fields import annotator_name, column_key, read_confidence
from musicdb.formats.spreadsheets.columns import (
    PATH_NAMES,
    ROLES,
    is_annotator,
    is_surely_annotator,
)
from musicdb.messages import abridged, hinted, option

_FACTS = ("length", "recordingyear", "split", "subset", "fold", "sourceid", "url", *PATH_NAMES)
_NOBODY = ("nan", "null", "n/a", "#n/a", "-")


def is_judgement(label: str) -> bool:
    """Names, the length, the year, the file and the split of a piece are nobody's opinion."""
    return describe(label).kind != "text" and label_key(label) not in _FACTS


class AnnotatorColumns:
    """Takes the annotator's and the confidence's column out of ``labels``.

    They stay labels in a table with no judgement. A `user` or a `subject` is an annotator only in
    a table that ``is_long``, and there ``is_sure`` is False.
    """

    def __init__(
        self,
        document: Document,
        labels: dict[int, str],
        written: list[list[str]],
        cleaned: list[list[str]],
        *,
        is_long: bool,
        has_times: bool,
    ) -> None:
        sure = [at for at, label in labels.items() if is_surely_annotator(label)]
        who = [*sure, *(at for at, label in labels.items() if is_long and is_annotator(label))][:1]
        roles = [at for at, label in labels.items() if ROLES.get(column_key(label)) == "confidence"]
        how = sorted(roles, key=lambda at: column_key(labels[at]) != "confidence")[:1]
        judged = [name for at, name in labels.items() if at not in who + how and is_judgement(name)]
        if not (judged or has_times):
            who = how = []
        self._names = written[who[0]] if who else None
        self._confidences = cleaned[how[0]] if how else None
        self.is_sure = bool(who and sure)
        for at, role in [*((at, "annotator") for at in who), *((at, "confidence") for at in how)]:
            name = labels.pop(at)
            if len(judged) > 1:
                shown = abridged(judged, 3)
                advice = "to keep it as a label, give " + option("column_map", {name: "LABEL"})
                document.notes.append(hinted(f"took {name} for the {role} of {shown}", advice))

    def __bool__(self) -> bool:
        return self._names is not None or self._confidences is not None

    def stamped(self, fields: list[Field], index: int) -> list[Field]:
        """The fields of one row, with its annotator and confidence where they have none."""
        cell = self._names[index] if self._names else ""
        name = None if cell.lower() in _NOBODY else annotator_name(cell)
        number, remark = read_confidence(self._confidences[index] if self._confidences else "")
        return [
            replace(
                field,
                comment=" ".join(filter(None, [field.comment, remark])) or None,
                annotator=field.annotator or name,
                confidence=number if field.confidence is None else field.confidence,
            )
            for field in fields
        ]
