"""Routes for editing the selected rows of Browse, and for taking such an edit back."""

from __future__ import annotations

import hashlib
from typing import Any, Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from musicdb import Collection
from musicdb.annotations.annotators import is_model
from musicdb.annotations.syntax import quote
from musicdb.api.edits import drafts_of
from musicdb.editing.edits import Difference, EditReport
from musicdb.editing.ownership import refuse_anothers
from musicdb.errors import MusicdbError, StaleError
from musicdb.web.site import CurrentSite, for_browser

router = APIRouter(prefix="/rows")
_MOST_DIFFERENCES = 20


class RowEdit(BaseModel):
    """``text`` is an argument of ``set`` or ``unset``. ``plan`` is what its preview answered."""

    ids: list[str] = Field(min_length=1)
    action: Literal["set", "unset"]
    text: str
    plan: str | None = None


class RowUndo(BaseModel):
    """Both are as the edit answered. The time tells it from a change of a rebuilt database."""

    change: int
    time: str


@router.post("")
def edit_rows(site: CurrentSite, edit: RowEdit) -> dict[str, Any]:
    """With no ``plan``, only tell what would change. With one, do it, if it is still the same."""

    def confirm(report: EditReport) -> bool:
        if site.annotator:
            for difference in report.differences:
                _check_owner(difference, site.annotator)
        if edit.plan not in (None, _plan(report)):
            raise StaleError("the pieces changed while you were asked; nothing was edited")
        return edit.plan is not None

    with site.open() as collection:
        run = collection.set if edit.action == "set" else collection.unset
        report = run(f"id in ({', '.join(map(quote, edit.ids))})", edit.text, confirm=confirm)
        made = drafts_of(collection).last_change if report.saved and report.differences else None
        return {
            "matched": report.matched,
            "changed": len(report.differences),
            "differences": [d.to_json() for d in report.differences[:_MOST_DIFFERENCES]],
            "warnings": for_browser(report.warnings),
            "plan": _plan(report),
            "change": made,
            "time": _time_of(collection, made) if made else None,
        }


@router.post("/undo")
def undo_rows(site: CurrentSite, asked: RowUndo) -> dict[str, Any]:
    """Later changes stay, whoever made them."""
    with site.open() as collection:
        if _time_of(collection, asked.change) != asked.time:
            raise MusicdbError(f"change {asked.change} is not in the log")
        drafts_of(collection).check_undo(asked.change, None)
        collection.undo(change=asked.change)
    return {}


def _check_owner(difference: Difference, annotator: str) -> None:
    """Nor may anyone sign as a model: all that is added in its name is what a cut has left."""
    refuse_anothers([*difference.removed, *difference.added], annotator, "nothing was edited")
    cut = {(field.key, field.value, field.annotator) for field in difference.removed}
    for field in difference.added:
        if is_model(field.annotator) and (field.key, field.value, field.annotator) not in cut:
            raise MusicdbError(f"{annotator} cannot sign as {field.annotator}; nothing was edited")


def _plan(report: EditReport) -> str:
    return hashlib.sha256(ascii([d.to_json() for d in report.differences]).encode()).hexdigest()


def _time_of(collection: Collection, change: int) -> str | None:
    return next((own.time for own in collection.log() if own.id == change), None)
