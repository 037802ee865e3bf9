"""Routes of the labelling mode. The database holds the queues, the page the saves still due."""

from __future__ import annotations

import threading
from dataclasses import asdict, replace
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from musicdb import Collection, StaleError
from musicdb.annotations.fold import fold
from musicdb.errors import StoreError
from musicdb.labelling.question import Source
from musicdb.labelling.queue import Order
from musicdb.query.statistics.labels import kind_in
from musicdb.web.site import CurrentSite, Site, for_browser

router = APIRouter(prefix="/label")
_MOST_RECEIPTS, _MOST_CARDS = 20_000, 200


class Task(BaseModel):
    """``values`` are those on offer. An empty ``annotator`` is nobody."""

    label: str
    values: list[str] = []
    several: bool = False
    annotator: str = ""


class Start(Task):
    """With ``keep``, the queue is stored, with whether it ``suggests`` and shows ``others``."""

    q: str = ""
    sort: str = ""
    order: Order = "query"
    seed: int = 0
    model: str | None = None
    unlabelled: bool = False
    keep: bool = False
    suggests: bool = False
    others: bool = False


class Named(BaseModel):
    name: str


class Draft(BaseModel):
    """Toggled values. Unless they are the ``whole`` answer, they add to what the piece has."""

    values: list[str]
    whole: bool


class Mark(BaseModel):
    """What has happened at one place of a queue."""

    answer: list[str] | None = None
    adds: bool = False
    skipped: bool = False
    draft: Draft | None = None


class Move(Named):
    """``marks`` are those that have changed, by place."""

    at: int
    marks: dict[int, Mark] = {}


class Wanted(Task):
    ids: list[str] = Field(max_length=_MOST_CARDS)
    others: bool = False
    model: str | None = None


class Save(Task):
    """No ``answer`` clears the label. ``token`` is the same each time that one save is sent."""

    database: str
    token: str = Field(min_length=1, max_length=100)
    id: str
    answer: list[str] | None
    adds: bool = False


class Receipts:
    """The replies to the latest saves, by their annotators and tokens.

    A save is sent again if its reply is lost. Made twice, it could overwrite a later answer.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.replies: dict[tuple[str, str], dict[str, Any]] = {}

    def keep(self, key: tuple[str, str], reply: dict[str, Any]) -> None:
        self.replies[key] = reply
        if len(self.replies) > _MOST_RECEIPTS:
            del self.replies[next(iter(self.replies))]


def _opened(site: Site, task: Task) -> Collection:
    """Under the name that the page gives, unless the server has one."""
    if site.annotator and fold(task.annotator) != fold(site.annotator):
        raise StaleError(
            f"this server labels as {site.annotator}, not {task.annotator or 'nobody'}"
        )
    return replace(site, annotator=site.annotator or task.annotator).open()


@router.get("/offer")
def offer(
    site: CurrentSite,
    label: str,
    several: bool = False,
    source: Annotated[Source | None, Query()] = None,
) -> dict[str, Any]:
    with site.open() as collection:
        labeller = collection.labeller(label, several=several)
        if not labeller.several and kind_in(collection.query(), labeller.label).name == "tags":
            labeller = collection.labeller(label, several=True)
        values, models = labeller.offer(source), labeller.models()
    return {"values": values, "several": labeller.several, "models": models}


@router.post("/queue")
def queue(site: CurrentSite, asked: Start) -> Response:
    with _opened(site, asked) as collection:
        labeller = collection.labeller(asked.label, values=asked.values, several=asked.several)
        found = labeller.queue(
            asked.q,
            order=asked.order,
            sort=[asked.sort] if asked.sort else (),
            seed=asked.seed,
            model=asked.model,
            unlabelled=asked.unlabelled,
        )
        task = {"label": labeller.label, "values": labeller.values, "several": labeller.several}
        task["annotator"] = collection.annotator or ""
    answer = {"task": task, "notes": for_browser(found.notes)}
    if asked.keep and found.ids:
        answer |= asked.model_dump(include={"q", "model", "suggests", "others"})
        with site.progress() as progress:
            answer["name"] = progress.start(answer, found.ids)
    return JSONResponse(answer | {"ids": found.ids})


@router.get("/queues")
def queues(site: CurrentSite) -> list[dict[str, Any]]:
    with site.progress() as progress:
        return progress.summaries()


@router.get("/resume")
def resume(site: CurrentSite, name: str) -> Response:
    with site.progress() as progress:
        return JSONResponse(progress.resume(name))


@router.get("/undone")
def undone(site: CurrentSite, name: str) -> list[int]:
    with site.progress() as progress:
        return progress.undone(name)


@router.post("/place")
def place(site: CurrentSite, asked: Move) -> Response:
    """A status of 503 says that trying again may help."""
    marks = {at: mark.model_dump(exclude_defaults=True) for at, mark in asked.marks.items()}
    try:
        with site.progress() as progress:
            progress.move(asked.name, asked.at, marks)
    except StoreError as error:
        return JSONResponse({"error": for_browser(str(error))}, 503)
    return JSONResponse({})


@router.post("/forget")
def forget(site: CurrentSite, asked: Named) -> dict[str, Any]:
    with site.progress() as progress:
        progress.forget(asked.name)
    return {}


@router.post("/cards")
def cards(site: CurrentSite, asked: Wanted) -> list[dict[str, Any]]:
    with _opened(site, asked) as collection:
        labeller = collection.labeller(asked.label, values=asked.values, several=asked.several)
        return [*map(asdict, labeller.cards(asked.ids, others=asked.others, model=asked.model))]


@router.post("/save")
def save(site: CurrentSite, asked: Save, request: Request) -> Response:
    """A status of 503 says that trying again may help."""
    if asked.database != site.identity:
        return JSONResponse({"error": "this address now serves another database"}, 503)
    receipts: Receipts = request.app.state.receipts
    try:
        with receipts.lock:
            if (key := (site.user, asked.token)) not in receipts.replies:
                receipts.keep(key, _saved(site, asked))
            return JSONResponse(receipts.replies[key])
    except StoreError as error:
        return JSONResponse({"error": for_browser(str(error))}, 503)


def _saved(site: Site, asked: Save) -> dict[str, Any]:
    with _opened(site, asked) as collection:
        labeller = collection.labeller(asked.label, values=asked.values, several=asked.several)
        report = labeller.save(asked.id, asked.answer, adds=asked.adds)
        own = next((card.own for card in labeller.cards([asked.id])), None)
    return {"own": own, "warnings": for_browser(report.warnings)}
