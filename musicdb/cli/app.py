"""The application, and the options that commands share."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from itertools import islice, pairwise, takewhile
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

import musicdb
from musicdb.cli.help import Command, Group
from musicdb.cli.output import running_options, say
from musicdb.cli.session import DEFAULT_DATABASE, begin, errors_as_messages

Function = TypeVar("Function", bound=Callable[..., Any])


TOPICS = (
    "Get started",
    "Import and export",
    "Look",
    "Edit",
    "Check",
    "Split and classify",
    "Explore the audio",
)
_FOR_QUERY = ("ls", "list", "search", "find")
_SHARED = ("--db", "--scheduler", "--path-map", "--annotator")


class _Root(Group):
    """Takes the shared options anywhere on the line, and turns our errors into messages."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        shared, rest, words = [], [], iter(args)
        for word in words:
            if word == "--":
                rest += [word, *words]
            elif word in _SHARED:
                shared += [word, *islice(words, 1)]
            else:
                (shared if word.partition("=")[0] in _SHARED else rest).append(word)
        if not ctx.resilient_parsing:
            _warn_of_dropped_values(self.params, shared)
        return super().parse_args(ctx, shared + rest)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args and args[0] in _FOR_QUERY:
            words = " ".join(takewhile(lambda word: word[:1] != "-", args[1:]))
            words = words and shlex.quote(words)
            ctx.fail(f"No such command {args[0]!r}. To list pieces: musicdb query {words}".strip())
        return super().resolve_command(ctx, args)

    def list_commands(self, ctx: Any) -> list[str]:
        def topic(name: str) -> int:
            return TOPICS.index(getattr(self.commands[name], "rich_help_panel", TOPICS[0]))

        return sorted(self.commands, key=topic)

    def invoke(self, ctx: Any) -> Any:
        try:
            with errors_as_messages(typer.Exit):
                return super().invoke(ctx)
        finally:
            running_options.clear()


def _warn_of_dropped_values(parameters: list[Any], args: list[str]) -> None:
    """Of an option that takes one value, the last counts, as when an alias has given the first."""
    words = [part for word in args for part in word.split("=", word.startswith("--"))]
    for own in parameters:
        if own.param_type_name == "option" and not (own.multiple or own.is_flag):
            *dropped, last = [value for flag, value in pairwise(words) if flag in own.opts] or [""]
            if others := [value for value in dropped if value != last]:
                say(
                    f"warning: {own.opts[0]} takes one value, so {last} counts, and not {others[0]}"
                )


class _Command(Command):
    """Tells its options, so that no message advises another."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:
            _warn_of_dropped_values(self.params, args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        running_options.update(_SHARED, *(p.opts + p.secondary_opts for p in self.params))
        return super().invoke(ctx)


app = typer.Typer(
    cls=_Root,
    help="Import, query, split and classify annotated music collections.",
    epilog="New here? `musicdb demo` runs the main job on a small invented collection.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def command(
    topic: str, example: str, name: str | None = None, group: typer.Typer = app
) -> Callable[[Function], Function]:
    """Register a command under a topic of the help, with an example."""
    epilog = f"Example: musicdb {example}"
    panel = topic if group is app else None
    return group.command(name, cls=_Command, rich_help_panel=panel, epilog=epilog)


def subcommands(topic: str, name: str, summary: str) -> typer.Typer:
    group = typer.Typer(cls=Group, help=summary, no_args_is_help=True)
    app.add_typer(group, name=name, rich_help_panel=topic)
    return group


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"musicdb {musicdb.__version__}")
        raise typer.Exit


@app.callback()
def _start(
    db: Annotated[
        Path | None,
        typer.Option(
            envvar="MUSICDB_DB",
            help="The database; any command takes this.",
            show_default=f"{DEFAULT_DATABASE}, here or in a folder above",
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(envvar="MUSICDB_SCHEDULER", help="Do audio work on this Dask cluster."),
    ] = None,
    path_map: Annotated[
        list[str] | None, typer.Option(help="A path prefix here, and as the workers see it.")
    ] = None,
    annotator: Annotated[
        str | None,
        typer.Option(envvar="MUSICDB_ANNOTATOR", help="Sign edits and imports with this name."),
    ] = None,
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    begin(db, scheduler, path_map or (), annotator)
