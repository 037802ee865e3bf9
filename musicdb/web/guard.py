"""Who may ask what. Every request passes here first."""

from __future__ import annotations

import ipaddress
import secrets
from collections.abc import Awaitable, Callable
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
    if (
        site.token
        and not path.startswith(OPEN_PREFIXES)
        and (refusal := _sign_in(request, site.token))
    ):
        return refusal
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


def _sign_in(request: Request, token: str) -> Response | None:
    """The token comes once in the address, and from then on in a cookie; scripts send a header."""
    cookie = f"musicdb-{request.url.port or 0}"

    def is_right(given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(), token.encode())

    bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
    if is_right(request.query_params.get("token")) and request.method == "GET":
        response = RedirectResponse(request.url.remove_query_params("token"), 303)
        response.set_cookie(cookie, token, httponly=True, samesite="lax")
        return response
    if is_right(request.cookies.get(cookie)) or is_right(bearer):
        return None
    return _error(401, "open the address that `musicdb serve` printed, with its token")


def _error(status: int, message: str) -> Response:
    return JSONResponse({"error": message}, status)
