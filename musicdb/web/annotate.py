"""Routes for hearing, seeing and annotating one piece."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from fastapi.responses import FileResponse
from pydantic import BaseModel, FiniteFloat

from musicdb import Collection, Field, MusicdbError, StaleError
from musicdb.annotations.syntax import quote
from musicdb.api.edits import drafts_of
from musicdb.editing.accepting import is_contested
from musicdb.editing.drafts import Draft, Drafts
from musicdb.editing.edits import EditReport
from musicdb.editing.history import UndoResult
from musicdb.editing.ownership import refuse_anothers
from musicdb.labels.corrections import corrected_labels
from musicdb.messages import Message
from musicdb.reports.worst import worst_pieces
from musicdb.web import curves, media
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


class Which(BaseModel):
    """With ``curves_apart``, long curves are named under ``curves`` and have no fields."""

    id: str
    curves_apart: bool = False


class Edit(Which):
    """``revision`` is that of the piece as the page has it."""

    revision: str
    fields: list[FieldBody]


class Verdict(Edit):
    verdict: Literal["accept", "reject"]
    overrule: bool = False


class Rebase(Which):
    """``base`` are the fields as the page loaded them."""

    base: list[FieldBody]
    fields: list[FieldBody]


class Undo(Which):
    """With ``alone``, the change must be of this piece and no other."""

    change: int
    alone: bool = False


class Redo(Undo):
    """``undone_by`` is as the undo gave it."""

    undone_by: int | None = None


@contextmanager
def _opened(site: Site, which: Which) -> Iterator[tuple[Collection, Drafts]]:
    with site.open() as collection:
        yield collection, drafts_of(collection, curves_apart=which.curves_apart)


def _state(site: Site, drafts: Drafts, which: Which, *, changed: bool = False) -> dict[str, Any]:
    change = drafts.last_change if changed else None
    return _shown(site, drafts, drafts.load(which.id)) | {"change": change}


def _shown(site: Site, drafts: Drafts, draft: Draft) -> dict[str, Any]:
    piece = draft.piece
    return piece.to_json() | {
        "audio": piece.audio is not None,
        "revision": draft.revision,
        "signer": site.annotator,
        "declined": drafts.declined(piece),
        "corrected": corrected_labels(piece.annotations, site.annotator),
        "curves": curves.names(draft),
    }


def _notes(result: UndoResult) -> dict[str, Any]:
    """Of the files that were left as they are."""
    return {"notes": for_browser([*map(str, [*result.notes, *result.problems])])}


def _listed(fields: Sequence[Field]) -> list[dict[str, Any]]:
    return [field.to_json() for field in fields]


def _audio(site: Site, piece_id: str) -> tuple[Path, str]:
    """Audio is only ever found by a piece's id."""
    with site.open() as collection:
        path = drafts_of(collection, curves_apart=True).find(piece_id, ()).audio
    if path is None:
        raise MusicdbError(f"{piece_id} has no audio")
    return media.playable(path, site.scratch.path)


@router.get("/piece")
def piece(site: CurrentSite, id: str, curves_apart: bool = False) -> dict[str, Any]:
    with _opened(site, which := Which(id=id, curves_apart=curves_apart)) as (_, drafts):
        return _state(site, drafts, which)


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
    doubts, scored, now = {}, False, None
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
            if id in doubts:
                now = _present_value(collection, id, result.settings["target"])
        else:
            ids = [piece.id for piece in worst_pieces(result)]
    if run or agreement:  # they remember pieces that have since been removed
        present = {id, *ordered_ids(site, site.version(), "", "")}
        ids = [own for own in ids if own in present]
    at = ids.index(id) if id in ids else -1
    return {
        "place": at + 1,
        "page": max(at, 0) // PAGE + 1,
        "count": len(ids),
        "previous": ids[at - 1] if at > 0 else None,
        "next": ids[at + 1] if at + 1 < len(ids) else None,
        "doubt": doubts.get(id),
        "scored": scored,
        "now": now,
    }


def _present_value(collection: Collection, piece_id: str, target: str) -> dict[str, str] | None:
    """None if the piece has been removed, or the target is not one that a table can show."""
    with suppress(MusicdbError):
        for row in [*collection.table(collection.query(f"id={quote(piece_id)}"), [target])][1:]:
            return {"label": target, "value": row[0]}
    return None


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


@router.get("/curves")
def curve_columns(
    site: CurrentSite,
    id: str,
    start: Seconds,
    end: Seconds,
    width: Annotated[int, Query(ge=1, le=4000)],
) -> dict[str, Any]:
    return curves.columns(site, id, start, max(end, start + 0.01), width)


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
    with _opened(site, edit) as (_, drafts):
        report = drafts.save(edit.id, [body.field() for body in edit.fields], edit.revision)
        state = _state(site, drafts, edit, changed=bool(report.differences))
        warnings = [text.removeprefix(f"{edit.id}: ") for text in for_browser(report.warnings)]
        return state | {"warnings": warnings}


@router.post("/rebase")
def rebase(site: CurrentSite, edit: Rebase) -> dict[str, Any]:
    """The piece as it is now, with a page's unsaved edits merged in. Stores nothing."""
    with _opened(site, edit) as (_, drafts):
        base, fields = ([body.field() for body in side] for side in (edit.base, edit.fields))
        found = drafts.rebase(draft := drafts.load(edit.id), base, fields)
        return {
            "piece": _shown(site, drafts, draft),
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
    with _opened(site, edit) as (collection, drafts):
        draft = drafts.load(edit.id)
        found = replace(draft.piece, annotations=(*draft.piece.annotations, *draft.apart))
        if draft.revision != edit.revision:
            raise StaleError(f"{found.id} has been changed meanwhile")
        query, only = f"id={quote(found.id)}", [body.field() for body in edit.fields]
        if edit.verdict == "reject":
            return _state(site, drafts, edit, changed=bool(collection.reject(query, only=only)))
        overrule = edit.overrule or is_contested(found, only)
        must_ask = overrule and not edit.overrule

        def confirm(preview: EditReport) -> bool:
            refuse_anothers(_removed(preview), site.annotator, "nothing was accepted")
            return not must_ask

        report = collection.accept(query, only=only, overrule=overrule, confirm=confirm)
        state = _state(site, drafts, edit, changed=report.saved and bool(report.differences))
        return state | ({"would_replace": _listed(_removed(report)) or None} if must_ask else {})


def _removed(report: EditReport) -> list[Field]:
    return [field for difference in report.differences for field in difference.removed]


@router.post("/undo")
def undo(site: CurrentSite, which: Undo) -> dict[str, Any]:
    """Where later changes stay in force, the undo is a change itself: that is ``undone_by``."""
    with _opened(site, which) as (collection, drafts):
        drafts.check_undo(which.change, which.id if which.alone else None)
        result = collection.undo(change=which.change)
        return _state(site, drafts, which) | _notes(result) | {"undone_by": drafts.last_change}


@router.post("/redo")
def redo(site: CurrentSite, which: Redo) -> dict[str, Any]:
    """``change`` is the number by which it can be undone again."""
    with _opened(site, which) as (collection, drafts):
        if which.undone_by is None:
            result = collection.redo(only=which.change)
        else:
            drafts.check_undo(which.undone_by, which.id if which.alone else None)
            result = collection.undo(change=which.undone_by)
        change = drafts.last_change or which.change
        return _state(site, drafts, which) | _notes(result) | {"change": change}


@router.post("/write")
def write(site: CurrentSite, which: Which) -> dict[str, Any]:
    with _opened(site, which) as (collection, drafts):
        report = collection.write(f"id={quote(which.id)}")
        if report.problems:
            raise MusicdbError(str(report.problems[0]))
        return _state(site, drafts, which, changed=bool(report.changed or report.created))
