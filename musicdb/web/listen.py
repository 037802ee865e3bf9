"""A listener's routes. They need no token: the keys in the path are all that lets a request in."""

from __future__ import annotations

import logging
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Header, Request, Response
from fastapi.responses import FileResponse, JSONResponse
from fastapi.routing import APIRoute
from pydantic import BaseModel

from musicdb.errors import AudioError, MusicdbError, StaleError, UsageError
from musicdb.listening import questionnaire
from musicdb.listening.listener import Listener
from musicdb.store.experiments.listenings import UnknownKey
from musicdb.web.site import STATIC, CurrentSite, Site

_log = logging.getLogger("musicdb")


class _ListenerRoute(APIRoute):
    """Errors name files and pieces, so they go to the experimenter and not to the listener."""

    def get_route_handler(self) -> Any:
        handle: Callable[[Request], Awaitable[Response]] = super().get_route_handler()

        async def handle_errors(request: Request) -> Response:
            try:
                return await handle(request)
            except UnknownKey as error:
                return JSONResponse({"error": str(error)}, 404)
            except (StaleError, UsageError):
                raise
            except MusicdbError as error:
                _log.warning("a listener's request failed: %s", error)
                if isinstance(error, AudioError):
                    return JSONResponse({"error": "This excerpt cannot be played."}, 410)
                return JSONResponse({"error": "The server cannot do that now. Try again."}, 503)

        return handle_errors


router = APIRouter(prefix="/listen/{key}", route_class=_ListenerRoute)


class Joining(BaseModel):
    questionnaire: dict[str, str] = {}
    scripted: bool = True


class Turn(BaseModel):
    number: int


class Reply(Turn):
    answer: str


@contextmanager
def _listener(site: Site, key: str, own: str) -> Iterator[Listener]:
    with site.open() as collection:
        yield collection.listener(collection.listening_name(key), own)


@router.get("")
def page(site: CurrentSite, key: str) -> FileResponse:
    """Behind a wrong key, the same page tells a person what is wrong."""
    with site.open() as collection:
        try:
            collection.listening_name(key)
        except UnknownKey:
            return FileResponse(STATIC / "listen.html", 404)
    return FileResponse(STATIC / "listen.html")


@router.get("/about")
def about(site: CurrentSite, key: str) -> dict[str, Any]:
    with site.open() as collection:
        design = collection.listening(collection.listening_name(key)).design
    return {
        "target": design.target,
        "classes": [*design.classes.items()],
        "durations": design.durations,
        "trials": design.trials,
        "practice": len(design.practice),
        "questions": [asdict(question) for question in questionnaire.questions(design.classes)],
        "longest": questionnaire.LONGEST,
    }


@router.post("/join")
def join(
    site: CurrentSite, key: str, body: Joining, user_agent: Annotated[str, Header()] = ""
) -> dict[str, Any]:
    """A person is whoever says so from an ordinary browser."""
    scripted = body.scripted or "Headless" in user_agent or not user_agent.startswith("Mozilla/")
    with site.open() as collection:
        name = collection.listening_name(key)
        listener = collection.join_listening(name, body.questionnaire, scripted=scripted)
        return {"listener": listener.key, **listener.state()}


@router.get("/{own}/state")
def state(site: CurrentSite, key: str, own: str) -> dict[str, Any]:
    with _listener(site, key, own) as listener:
        return listener.state()


@router.post("/{own}/play")
def play(site: CurrentSite, key: str, own: str, body: Turn) -> Response:
    with _listener(site, key, own) as listener:
        return Response(listener.play(body.number), media_type="audio/wav")


@router.post("/{own}/answer")
def answer(site: CurrentSite, key: str, own: str, body: Reply) -> dict[str, Any]:
    with _listener(site, key, own) as listener:
        reference = listener.answer(body.number, body.answer)
        return listener.state() | ({} if reference is None else {"feedback": reference})


@router.post("/{own}/skip")
def skip(site: CurrentSite, key: str, own: str, body: Turn) -> dict[str, Any]:
    with _listener(site, key, own) as listener:
        listener.skip(body.number)
        return listener.state()
