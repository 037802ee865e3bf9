"""Put the app together, and run it."""

from __future__ import annotations

import secrets
import socket
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path

import uvicorn
from fastapi import Depends, FastAPI, Request, Response
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from musicdb.errors import MusicdbError, QueryError, StaleError, UsageError
from musicdb.messages import hinted, option
from musicdb.web import annotate, browse, experiments, labelling, listen, rows
from musicdb.web.guard import guard, is_loopback
from musicdb.web.site import STATIC, CurrentSite, Site, for_browser
from musicdb.web.team import members, sites_by_token

_PAGES = ("/", "/piece", "/label", "/space", "/experiments")


def create_app(site: Site, *, listeners_only: bool = False) -> FastAPI:
    """With ``listeners_only``, nothing is served but listening experiments."""
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)
    app.state.site, app.state.sites = site, sites_by_token(site)
    app.middleware("http")(guard)
    app.exception_handler(MusicdbError)(_explain)
    app.mount("/static", StaticFiles(directory=STATIC))
    app.state.receipts = labelling.Receipts()
    app.include_router(listen.router, dependencies=[Depends(_unless_hiding)])
    if not listeners_only:
        for module in (browse, rows, annotate, labelling):
            app.include_router(module.router, prefix="/api")
        app.include_router(
            experiments.router, prefix="/api", dependencies=[Depends(_unless_hiding)]
        )
        for page in _PAGES:
            app.get(page)(_page)
        app.get("/plotly.js")(_plotly)
    return app


def _unless_hiding(site: CurrentSite, request: Request) -> None:
    """GenreSpace shows no stored result."""
    if request.url.path != "/api/space":
        site.allow_experiments()


def _page() -> FileResponse:
    return FileResponse(STATIC / "index.html")


def _plotly() -> FileResponse:
    return FileResponse(str(files("plotly") / "package_data" / "plotly.min.js"))


def _explain(_: Request, error: Exception) -> Response:
    status = 409 if isinstance(error, StaleError) else 400
    place = (
        {"cause": error.cause, "position": error.position} if isinstance(error, QueryError) else {}
    )
    return JSONResponse(for_browser({"error": str(error), **place}), status)


def serve(
    database: Path,
    host: str,
    port: int,
    announce: Callable[[str, str | None], None],
    *,
    public: bool = False,
    token: str | None = None,
    hosts: Sequence[str] = (),
    read_only: bool = False,
    listeners_only: bool = False,
    annotator: str | None = None,
    hide_others: bool = False,
    hide_suggestions: bool = False,
    shown: Sequence[str] = (),
    team: Sequence[str] = (),
    invite: Callable[[str, str], None] | None = None,
) -> None:
    """Run until interrupted. ``announce`` gets the address and the token once it listens.

    Then ``invite`` gets the name and the link of each member of the ``team``.
    """
    if not is_loopback(host) and not public:
        raise UsageError(
            hinted(
                f"{host} can be reached from other machines",
                "give " + option("public", True) + " to allow that",
            )
        )
    if token is not None and not (
        len(token) >= 8 and token.isascii() and token.replace("-", "").replace("_", "").isalnum()
    ):
        raise UsageError("a token is 8 or more letters, digits, `-` and `_`")
    if hide_others and not (annotator or team):
        raise UsageError(
            hinted(
                option("hide_others") + " must know whose labels to show",
                "give " + option("annotator") + " or " + option("team"),
            )
        )
    if shown and not hide_others:
        raise UsageError(option("shown") + " needs " + option("hide_others"))
    token = token or (secrets.token_urlsafe(24) if public or team else None)
    names = (*hosts, *([host, socket.gethostname()] if public else []))
    site = Site(
        database,
        read_only,
        token,
        tuple(name.lower() for name in names),
        None if team else annotator,
        hide_others=hide_others,
        hide_suggestions=hide_suggestions,
        shown=tuple(shown),
        team=members(team),
    )
    site.open().close()
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise MusicdbError(
            hinted(
                f"cannot listen on {host}:{port}: {error.strerror}", "try another " + option("port")
            )
        ) from None
    name = f"[{host}]" if ":" in host else host
    if host in ("0.0.0.0", "::"):
        name = socket.gethostname()
    app = create_app(site, listeners_only=listeners_only)
    with listener, site.scratch:
        address = f"http://{name}:{listener.getsockname()[1]}"
        announce(address, token)
        for own, member in app.state.sites.items():
            if invite and team and member.annotator:
                invite(member.annotator, f"{address}/?token={own}")
        config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2)
        uvicorn.Server(config).run([listener])
