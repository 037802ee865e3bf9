"""Several annotators on one server: each has a token, which says who makes a request."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import replace

from musicdb.annotations.annotators import person
from musicdb.annotations.fold import fold
from musicdb.errors import UsageError
from musicdb.web.site import Site

_ROUNDS = 100_000
"""Makes it slow to guess the server's token from a member's."""


def members(names: Sequence[str]) -> tuple[str, ...]:
    """The names as they sign. Two that would sign alike are refused."""
    found: dict[str, str] = {}
    for name in map(person, names):
        if fold(name) in found:
            raise UsageError(f"{found[fold(name)]} is in the team twice")
        found[fold(name)] = name
    return tuple(found.values())


def sites_by_token(site: Site) -> dict[str, Site]:
    """The site that each token opens.

    A member's token follows from the server's and the name, so their link lasts as long as that
    does. With a team, the server's own token shows everything, and changes nothing.
    """
    if not site.token:
        return {}
    if not site.team:
        return {site.token: site}
    overview = replace(site, read_only=True, hide_others=False, hide_suggestions=False, shown=())
    own = {_token_of(name, site.token): replace(site, annotator=name) for name in site.team}
    return own | {site.token: overview}


def _token_of(name: str, secret: str) -> str:
    salt = f"musicdb annotator {fold(name)}".encode()
    digest = hashlib.pbkdf2_hmac("sha256", secret.encode(), salt, _ROUNDS, 24)
    return base64.urlsafe_b64encode(digest).decode()
