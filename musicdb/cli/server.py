"""``serve``."""

from __future__ import annotations

import sys
import webbrowser
from collections.abc import Callable
from importlib.util import find_spec
from typing import Annotated

import typer

from musicdb.cli.app import command
from musicdb.cli.output import say
from musicdb.cli.session import comma_separated, database, signature
from musicdb.errors import missing_extra

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 picks a free one.")]
Public = Annotated[
    bool, typer.Option("--public", help="Allow a --host that other machines can reach.")
]
AllowHost = Annotated[
    list[str] | None, typer.Option(help="Another host name to accept requests for; repeatable.")
]


def web_server(what: str) -> Callable[..., None]:
    """``musicdb.web.app.serve``, if its extra is installed."""
    if not all(map(find_spec, ("fastapi", "plotly", "uvicorn"))):
        raise missing_extra(what, "web")
    from musicdb.web.app import serve

    return serve


@command("Explore the audio", "serve --read-only")
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8765,
    public: Public = False,
    token: Annotated[
        str | None,
        typer.Option(
            envvar="MUSICDB_TOKEN", help="Require this access token; --public generates one."
        ),
    ] = None,
    allow_host: AllowHost = None,
    read_only: Annotated[bool, typer.Option("--read-only", help="Refuse all changes.")] = False,
    team: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="Give each of these annotators a link of their own."),
    ] = None,
    hide_others: Annotated[
        bool, typer.Option("--hide-others", help="Show each annotator no labels but their own.")
    ] = False,
    show: Annotated[
        list[str] | None,
        typer.Option(help="A label that --hide-others leaves in view; repeatable."),
    ] = None,
    hide_suggestions: Annotated[
        bool, typer.Option("--hide-suggestions", help="Show no predictions.")
    ] = False,
    browser: Annotated[bool, typer.Option(help="Open the web app in a browser.")] = True,
) -> None:
    """Start the web app, to browse, play and annotate the collection."""

    def announce(address: str, secret: str | None) -> None:
        address += f"/?token={secret}" if secret else "/"
        print(f"Serving at {address} (Ctrl-C stops it)", flush=True)
        if team:
            say("That link shows everything and changes nothing. Give each annotator their own.")
            if not token:
                say("The links end with this server. With the same --token, they stay the same.")
        elif browser and not public and sys.stdout.isatty():
            webbrowser.open(address)

    web_server("serve")(
        database(),
        host,
        port,
        announce,
        public=public,
        token=token,
        hosts=allow_host or (),
        read_only=read_only,
        annotator=signature(),
        hide_others=hide_others,
        hide_suggestions=hide_suggestions,
        shown=show or (),
        team=comma_separated(team),
        invite=lambda name, link: print(f"{name}: {link}", flush=True),
    )
