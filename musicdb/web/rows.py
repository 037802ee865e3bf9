"""Routes for editing the selected rows of Browse, and for taking such an edit back."""

from __future__ import annotations

import hashlib
import hmac
from typing import Any, Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from musicdb.annotations.annotators import author, is_model
from musicdb.annotations.fold import fold
from musicdb.annotations.syntax import quote
from musicdb.editing.edits import Difference, EditReport
from musicdb.errors import MusicdbError, StaleError
from musicdb.store.sqlite.journal import Change
from musicdb.web.site import CurrentSite, Site, for_browser

router = APIRouter(prefix="/rows")
_MOST_DIFFERENCES = 20


class RowEdit(BaseModel):
    """``text`` is an argument of ``set`` or ``unset``. ``plan`` is what its preview answered."""

    ids: list[str] = Field(min_length=1)
    action: Literal["set", "unset"]
    text: str
    plan: str | None = None


class RowUndo(BaseModel):
    """Both are as the edit answered."""

    change: int
    receipt: str


@router.post("")
def edit_rows(site: CurrentSite, edit: RowEdit) -> dict[str, Any]:
    """With no ``plan``, only tell what would change. With one, do it, if it is still the same."""

    def confirm(report: EditReport) -> bool:
        if site.annotator:
            for difference in report.differences:
                _refuse_others(difference, site.annotator)
        if edit.plan not in (None, _plan(report)):
            raise StaleError("the pieces changed while you were asked; nothing was edited")
        return edit.plan is not None

    with site.open() as collection:
        run = collection.set if edit.action == "set" else collection.unset
        report = run(f"id in ({', '.join(map(quote, edit.ids))})", edit.text, confirm=confirm)
        change = report.change and next(c for c in collection.log() if c.id == report.change)
        return {
            "matched": report.matched,
            "changed": len(report.differences),
            "differences": [d.to_json() for d in report.differences[:_MOST_DIFFERENCES]],
            "warnings": for_browser(report.warnings),
            "plan": _plan(report),
            "change": report.change,
            "receipt": _receipt(site, change) if change else None,
        }


@router.post("/undo")
def undo_rows(site: CurrentSite, asked: RowUndo) -> dict[str, Any]:
    """Later changes stay, whoever made them."""
    with site.open() as collection:
        change = next((own for own in collection.log() if own.id == asked.change), None)
        if not (
            change and hmac.compare_digest(_receipt(site, change).encode(), asked.receipt.encode())
        ):
            raise MusicdbError(
                f"this server cannot tell that change {asked.change} is yours; see `musicdb log`"
            )
        collection.undo(change=change.id)
    return {}


def _refuse_others(difference: Difference, annotator: str) -> None:
    """An accepted prediction may give way, wholly or for a part of its time."""
    accepted = [field for field in difference.removed if is_model(field.annotator)]
    cut = {(field.key, field.value, field.annotator) for field in accepted}
    touched = [field for field in difference.removed if not is_model(field.annotator)]
    touched += [f for f in difference.added if (f.key, f.value, f.annotator) not in cut]
    for field in touched:
        if author(field) != fold(annotator):
            whose = f"of {field.annotator}" if field.annotator else "that names nobody"
            raise MusicdbError(
                f"you sign as {annotator}, and so cannot change the {field.label} {whose}"
            )


def _plan(report: EditReport) -> str:
    return hashlib.sha256(ascii([d.to_json() for d in report.differences]).encode()).hexdigest()


def _receipt(site: Site, change: Change) -> str:
    """Shows who made a change. No member of a team knows the token that it is signed with."""
    text = ascii([site.user, change.id, change.time, change.summary])
    return hmac.new((site.token or "").encode(), text.encode(), "sha256").hexdigest()
