"""Routes for hearing, seeing and annotating one piece."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from fastapi.responses import FileResponse
from pydantic import BaseModel, FiniteFloat

from musicdb import Collection, Field, MusicdbError, Piece, StaleError
from musicdb.annotations.syntax import quote
from musicdb.editing.accepting import is_contested
from musicdb.messages import Message
from musicdb.reports.worst import worst_pieces
from musicdb.web import media
from musicdb.web.browse import PAGE, ordered_ids
from musicdb.web.experiments import cell_confidences
from musicdb.web.site import CurrentSite, Site, for_browser

router = APIRouter()
Seconds = Annotated[float, Query(ge=0, le=1e9)]


class FieldBody(BaseModel):
    label: str
    value: str
    start: FiniteFloat | None = None
    end: FiniteFloat | None = None
    comment: str | None = None
    annotator: str | None = None
    confidence: FiniteFloat | None = None
    parts: tuple[tuple[str, ...], ...] | None = None
    origin: str | None = None
    opinion: str | None = None

    def field(self) -> Field:
        if set(self.label) & set("=#"):
            raise MusicdbError(f"a label cannot hold = or #, as {self.label!r} does")
        plain = Field(**self.model_dump(exclude={"parts"}))
        return replace(plain, quoted_parts=self.parts)


class Edit(BaseModel):
    """``revision`` is that of the piece as the page has it."""

    id: str
    revision: str
    fields: list[FieldBody]


class Verdict(Edit):
    verdict: Literal["accept", "reject"]
    overrule: bool = False


class Rebase(BaseModel):
    """``base`` are the fields as the page loaded them."""

    id: str
    base: list[FieldBody]
    fields: list[FieldBody]


class Undo(BaseModel):
    id: str
    change: int


class Which(BaseModel):
    id: str


def _state(collection: Collection, piece_id: str, *, changed: bool = False) -> dict[str, Any]:
    change = collection.log(1)[0].id if changed else None
    return _shown(collection, collection.piece(piece_id)) | {"change": change}


def _shown(collection: Collection, piece: Piece) -> dict[str, Any]:
    return piece.to_json() | {
        "audio": piece.audio is not None,
        "revision": piece.revision,
        "signer": collection.annotator,
    }


def _listed(fields: Sequence[Field]) -> list[dict[str, Any]]:
    return [field.to_json() for field in fields]


def _audio(site: Site, piece_id: str) -> tuple[Path, str]:
    """Audio is only ever found by a piece's id."""
    with site.open() as collection:
        path = collection.piece(piece_id).audio
    if path is None:
        raise MusicdbError(f"{piece_id} has no audio")
    return media.playable(path, site.scratch.path)


@router.get("/piece")
def piece(site: CurrentSite, id: str) -> dict[str, Any]:
    with site.open() as collection:
        return _state(collection, id)


@router.get("/neighbours")
def neighbours(
    site: CurrentSite,
    id: str,
    q: str = "",
    sort: str = "",
    run: int = 0,
    agreement: int = 0,
    truth: str = "",
    predicted: str = "",
) -> dict[str, Any]:
    """The pieces before and after one: in a query's result, or among an experiment's worst."""
    doubts, scored = {}, False
    if run or agreement:
        site.allow_experiments()
    with site.open() as collection:
        if agreement:
            ids = collection.agreement(agreement).disagreements
        elif not run:
            ids = ordered_ids(site, site.version(), q, sort)
        elif truth or predicted:
            ids = list(cell_confidences(collection.run(run), truth, predicted))
        elif (result := collection.run(run)).task == "classes":
            doubts = {row["id"]: row for row in collection.doubts(run)}
            ids, scored = list(doubts), result.settings.get("scored", False)
        else:
            ids = [piece.id for piece in worst_pieces(result)]
    at = ids.index(id) if id in ids else -1
    return {
        "place": at + 1,
        "page": max(at, 0) // PAGE + 1,
        "count": len(ids),
        "previous": ids[at - 1] if at > 0 else None,
        "next": ids[at + 1] if at + 1 < len(ids) else None,
        "doubt": doubts.get(id),
        "scored": scored,
    }


@router.get("/audio")
def audio(site: CurrentSite, id: str) -> FileResponse:
    path, kind = _audio(site, id)
    return FileResponse(path, media_type=kind)


@router.get("/picture")
def picture(
    site: CurrentSite,
    id: str,
    start: Seconds,
    end: Seconds,
    width: Annotated[int, Query(ge=1, le=4000)],
) -> dict[str, Any]:
    return media.picture(_audio(site, id)[0], start, max(end, start + 0.01), width)


@router.get("/timeline")
def timeline(site: CurrentSite, id: str, model: str) -> dict[str, Any]:
    """A model's probabilities through the piece, in at most 600 steps."""
    site.allow_models()
    with site.open() as collection:
        found = collection.piece(id)
        hop = max(1.0, round((found.length or 0) / 600))
        result = collection.predict(model, f"id={quote(found.id)}", during="", window=6, hop=hop)
    if not result.items:
        raise MusicdbError(Message("; ").join(map(str, [*result.problems, *result.warnings])))
    return result.items[0].to_json()


@router.get("/detected")
def detected(site: CurrentSite, id: str, label: Literal["Beat", "Onset"]) -> list[float]:
    """The times of the beats or onsets that are found in the audio. They are not stored."""
    site.allow_models()
    with site.open() as collection:
        collection.jobs, query = 1, f"id={quote(collection.piece(id).id)}"
        if label == "Onset":
            onsets = collection.onsets(query)
            problems, times = onsets.problems, [t for p in onsets.pieces for t in p["onsets"]]
        else:
            suggested = collection.suggest(query)
            fields = [field for item in suggested.items for field in item.fields]
            problems, times = (
                suggested.problems,
                [f.start or 0.0 for f in fields if f.label == label],
            )
    if problems:
        raise MusicdbError(str(problems[0]))
    return times


@router.post("/piece")
def save(site: CurrentSite, edit: Edit) -> dict[str, Any]:
    with site.open() as collection:
        fields = [body.field() for body in edit.fields]
        report = collection.replace_fields(edit.id, fields, revision=edit.revision)
        state = _state(collection, edit.id, changed=bool(report.differences))
        warnings = [text.removeprefix(f"{edit.id}: ") for text in for_browser(report.warnings)]
        return state | {"warnings": warnings}


@router.post("/rebase")
def rebase(site: CurrentSite, edit: Rebase) -> dict[str, Any]:
    """The piece as it is now, with a page's unsaved edits merged in. Stores nothing."""
    with site.open() as collection:
        base, fields = ([body.field() for body in side] for side in (edit.base, edit.fields))
        found = collection.rebase_fields(edit.id, fields, base=base)
        return {
            "piece": _shown(collection, found.piece),
            "differs": found.differs,
            "fields": _listed(found.fields),
            "clashes": [
                {"label": c.label, "annotator": c.annotator}
                | {"mine": _listed(c.mine), "theirs": _listed(c.theirs)}
                for c in found.clashes
            ],
        }


@router.post("/predictions")
def judge(site: CurrentSite, edit: Verdict) -> dict[str, Any]:
    """An acceptance that needs to ``overrule`` changes nothing, and tells what it would replace."""
    with site.open() as collection:
        found = collection.piece(edit.id)
        if found.revision != edit.revision:
            raise StaleError(f"{found.id} has been changed meanwhile")
        query, only = f"id={quote(found.id)}", [body.field() for body in edit.fields]
        if edit.verdict == "reject":
            changed = bool(collection.reject(query, only=only))
        elif not edit.overrule and is_contested(found, only):
            preview = collection.accept(query, only=only, overrule=True, confirm=lambda _: False)
            replaced = [field for one in preview.differences for field in one.removed]
            return _state(collection, found.id) | {"would_replace": _listed(replaced) or None}
        else:
            changed = bool(collection.accept(query, only=only, overrule=edit.overrule).differences)
        return _state(collection, found.id, changed=changed)


@router.post("/undo")
def undo(site: CurrentSite, which: Undo) -> dict[str, Any]:
    with site.open() as collection:
        collection.undo(only=which.change)
        return _state(collection, which.id)


@router.post("/redo")
def redo(site: CurrentSite, which: Undo) -> dict[str, Any]:
    with site.open() as collection:
        collection.redo(only=which.change)
        return _state(collection, which.id) | {"change": which.change}


@router.post("/write")
def write(site: CurrentSite, which: Which) -> dict[str, Any]:
    with site.open() as collection:
        report = collection.write(f"id={quote(which.id)}")
        if report.problems:
            raise MusicdbError(str(report.problems[0]))
        return _state(collection, which.id, changed=bool(report.changed or report.created))
