"""Who may ask what. Every request passes here first."""

from __future__ import annotations

import ipaddress
import secrets
from collections.abc import Awaitable, Callable, Mapping
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import JSONResponse, RedirectResponse

from musicdb.web.site import Site

OPEN_PREFIXES = ("/listen/", "/static/")
"""What needs no token: a listener's pages, which check the listener's own key, and our scripts."""

_HEADERS = {
    # Plotly compiles its shaders' glue code, and sets styles inline.
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; media-src 'self' blob:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


async def guard(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
    request.state.site = request.app.state.site
    response = _refusal(request, request.app.state.site) or await proceed(request)
    response.headers.update(_HEADERS)
    return response


def _refusal(request: Request, site: Site) -> Response | None:
    host, path = request.headers.get("host", ""), request.scope["path"]
    if not _is_ours(host, site):
        advice = "`musicdb serve --allow-host NAME` adds one"
        return _error(400, f"this server does not answer to that host name; {advice}")
    writes = request.method not in ("GET", "HEAD")
    origin = request.headers.get("origin")
    foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    foreign = foreign or (origin is not None and origin.partition("://")[2] != host)
    if foreign and (writes or path.startswith("/api/")):
        return _error(403, "requests from other sites are refused")
    if site.token and not path.startswith(OPEN_PREFIXES):
        own = _sign_in(request, request.app.state.sites)
        if isinstance(own, Response):
            return own
        site = request.state.site = own
    # A page may outlast its server, and the tabs of a browser share one cookie.
    if request.headers.get("musicdb-user", site.user) != site.user:
        message = "this address now serves another annotator or database; open your own link again"
        return _error(403, message, displaced=True)
    if writes and path == "/api/sign-out":
        response = JSONResponse({})
        response.delete_cookie(_cookie(request))
        return response
    if writes and site.read_only:
        return _error(403, "this server is read-only")
    # Another site's form can send anything but JSON.
    if writes and request.headers.get("content-type", "").partition(";")[0] != "application/json":
        return _error(415, "send JSON")
    return None


def _is_ours(header: str, site: Site) -> bool:
    """A foreign name may be an attacker's, pointed at this machine. An address cannot be."""
    try:
        name = urlsplit(f"//{header}").hostname or ""
        if "@" in header or is_loopback(name) or name in site.hosts:
            return "@" not in header
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return site.token is not None


def _sign_in(request: Request, sites: Mapping[str, Site]) -> Response | Site:
    """The token comes once in the address, and from then on in a cookie; scripts send a header.

    A wrong token in the address is refused even with a cookie, which may be someone else's.
    """
    cookie = _cookie(request)

    def opened_by(given: str) -> Site | None:
        right = (s for t, s in sites.items() if secrets.compare_digest(given.encode(), t.encode()))
        return next(right, None)

    message = "open the address that `musicdb serve` printed, with its token"
    refusal = _error(401, message, displaced=True)
    if (token := request.query_params.get("token")) is not None and request.method == "GET":
        if not opened_by(token):
            return refusal
        response = RedirectResponse(request.url.remove_query_params("token"), 303)
        response.set_cookie(cookie, token, httponly=True, samesite="lax")
        return response
    bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
    return opened_by(bearer) or opened_by(request.cookies.get(cookie, "")) or refusal


def _cookie(request: Request) -> str:
    return f"musicdb-{request.url.port or 0}"


def _error(status: int, message: str, **details: bool) -> Response:
    return JSONResponse({"error": message, **details}, status)
