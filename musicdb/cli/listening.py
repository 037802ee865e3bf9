"""``listen``: make, serve, report and drop listening experiments."""

from __future__ import annotations

import sys
from typing import Annotated, Literal

import typer

from musicdb.api.listening import DURATIONS
from musicdb.cli.app import command, subcommands
from musicdb.cli.output import (
    confirm_or_stop,
    counted,
    finish,
    print_json,
    print_table,
    printable,
    say,
)
from musicdb.cli.parameters import Format, Jobs, Level, Overwrite, Query, Seed, Yes
from musicdb.cli.server import AllowHost, Host, Port, Public, web_server
from musicdb.cli.session import comma_separated, database, opened
from musicdb.errors import UsageError

TOPIC = "Explore the audio"
listen = subcommands(
    TOPIC, "listen", "Run listening experiments, to measure how well people classify."
)
Name = Annotated[str, typer.Argument(help="The experiment's name.")]


@command(TOPIC, 'listen make genres "has Genre" --target Genre', group=listen)
def make(
    name: Name,
    target: Annotated[str, typer.Option(help="The label whose classes listeners choose from.")],
    query: Query = "",
    level: Level = None,
    groups: Annotated[
        int, typer.Option(min=1, help="Groups of listeners, each with its own pieces.")
    ] = 2,
    pieces: Annotated[int, typer.Option(min=1, help="Pieces of each class in a group.")] = 10,
    practice: Annotated[int, typer.Option(min=0, help="Pieces of each class to practise on.")] = 2,
    durations: Annotated[
        str, typer.Option(help="Stimulus durations in milliseconds, separated by commas.")
    ] = ",".join(map(str, DURATIONS)),
    seed: Seed = 0,
    style: Format = "table",
) -> None:
    """Create a listening experiment with balanced classes, and print the path of its link."""
    with opened() as collection:
        experiment = collection.make_listening(
            name,
            query,
            target=target,
            level=level,
            groups=groups,
            pieces=pieces,
            practice=practice,
            durations=_numbers("--durations", [durations]),
            seed=seed,
        )
    if style == "json":
        print_json(experiment.to_json())
    else:
        design = experiment.design
        print(experiment.link, flush=True)
        say(
            f"{counted(groups, 'group')} of {len(design.groups[0])} pieces in "
            f"{len(design.classes)} classes: {design.trials} trials a listener, after "
            f"{len(design.practice)} for practice. `musicdb listen serve {name}` opens the link."
        )
    finish([], experiment.warnings)


@command(TOPIC, "listen list", "list", listen)
def list_experiments(style: Format = "table") -> None:
    """List the experiments, with their links and how many have taken part."""
    with opened() as collection:
        found = [collection.listening(name) for name in collection.listenings()]
    if style == "json":
        print_json([experiment.to_json() for experiment in found])
    else:
        rows = ([e.name, e.design.target, e.people, e.scripted, e.link] for e in found)
        print_table(["name", "target", "people", "scripted", "link"], rows)


@command(TOPIC, "listen serve genres", group=listen)
def serve(
    name: Name,
    host: Host = "127.0.0.1",
    port: Port = 8765,
    public: Public = False,
    allow_host: AllowHost = None,
) -> None:
    """Serve an experiment to listeners, without exposing the rest of the collection."""
    with opened() as collection:
        link = collection.listening(name).link

    def announce(address: str, _: str | None) -> None:
        print(address + link, flush=True)
        say("Give this link to each listener. Ctrl-C stops the server.")

    web_server("listen serve")(
        database(), host, port, announce, public=public, hosts=allow_host or (), listeners_only=True
    )


@command(TOPIC, "listen report genres --recipe default", group=listen)
def report(
    name: Name,
    model: Annotated[
        str | None, typer.Option(help="Compare with a stored model not trained on these artists.")
    ] = None,
    recipe: Annotated[
        str | None,
        typer.Option(help="Compare with this recipe, or `default`, trained on other artists."),
    ] = None,
    train: Annotated[
        str | None,
        typer.Option(help="The query that --recipe is trained on; by default the experiment's."),
    ] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(help="Leave out listeners by number; repeatable.")
    ] = None,
    scripted: Annotated[
        bool, typer.Option("--scripted", help="Report answers from scripts instead of people.")
    ] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    style: Annotated[
        Literal["table", "json", "csv"],
        typer.Option("--format", help="The output format; csv gives the raw answers."),
    ] = "table",
) -> None:
    """Report listeners' accuracy, confusions and significance tests, or compare a model."""
    from musicdb.listening.tables import tables

    with opened(jobs=jobs) as collection:
        result = collection.listening_report(
            name,
            model=model,
            recipe=recipe,
            train=train,
            scripted=scripted,
            exclude=_numbers("--exclude", exclude),
            seed=seed,
        )
    figures = result.figures
    if style == "json":
        print_json(result.to_json())
    elif style == "csv":
        result.write_csv(sys.stdout)
    else:
        nouns = ("scripted listener", None) if scripted else ("person", "people")
        who = counted(len(figures["listeners"]), *nouns) + (" (not people)" if scripted else "")
        print(printable(f"Experiment {name}: {who}, {counted(figures['trials'], 'answer')}."))
        for title, header, rows in tables(figures) if figures["trials"] else ():
            print(printable(f"\n{title}\n"))
            print_table(header, rows)
    finish(result.problems, result.warnings)


@command(TOPIC, "listen split genres", group=listen)
def split(name: Name, overwrite: Overwrite = False, style: Format = "table") -> None:
    """Store a split named after the experiment, to train a model for `listen report --model`."""
    with opened() as collection:
        stored = collection.split_listening(name, overwrite=overwrite)
    if style == "json":
        print_json(stored.to_json())
    else:
        pieces = counted(len(stored.parts["train"]), "piece")
        print(f"Split.{name}=train has {pieces} by artists that the listeners are not tested on.")


@command(TOPIC, "listen drop genres", group=listen)
def drop(name: Name, yes: Yes = False) -> None:
    """Delete an experiment and its answers. This cannot be undone."""
    with opened() as collection:
        found = collection.listening(name)
        if not yes:
            who = f"{counted(found.people, 'person', 'people')} and {found.scripted} scripted"
            confirm_or_stop(
                f"Delete {name} and {counted(found.answers, 'answer')} ({who})? There is no undo."
            )
        collection.drop_listening(name)


def _numbers(option: str, texts: list[str] | None) -> list[int]:
    try:
        return [int(item) for item in comma_separated(texts)]
    except ValueError:
        raise UsageError(f"{option} takes whole numbers, with commas between") from None
