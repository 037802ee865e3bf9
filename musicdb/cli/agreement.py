"""``agree``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from musicdb.cli.app import command
from musicdb.cli.output import counted, finish, print_json, print_table, printable
from musicdb.cli.parameters import Format, Level, Query, Task
from musicdb.cli.session import opened

if TYPE_CHECKING:
    from musicdb.agreement.results import Agreement

_SHOWN = 20


@command("Check", "agree --target Genre --level 2")
def agree(
    target: Annotated[str, typer.Option(help="The label: Genre, Instruments, DrumsOn, Beat...")],
    query: Query = "",
    level: Level = None,
    task: Task = None,
    scale: Annotated[
        Literal["nominal", "ordinal", "interval"] | None,
        typer.Option(help="Whether values are codes, ranks or ratings."),
    ] = None,
    style: Format = "table",
) -> None:
    """Compare annotators, and list the pieces to discuss."""
    with opened() as collection:
        result = collection.agree(query, target=target, level=level, task=task, scale=scale)
    if style == "json":
        print_json(result.to_json())
    else:
        _print_pairs(result)
        _print_disputes(result)
    finish((), result.notes)


def _print_pairs(result: Agreement) -> None:
    raters = [counted(len(result.annotators), "annotator")] if result.annotators else []
    if result.nameless:
        raters.append(f"{counted(result.nameless, 'opinion')} of nameless raters")
    who = f"{' and '.join(raters)} on {counted(result.pieces, 'piece')}"
    print(printable(f"{result.target}: {who}, compared {result.method}."))
    if result.scale:
        print(f"Krippendorff's alpha ({result.scale}): {_figure(result.alpha)}")
    if not result.pairs:
        return
    print()
    pairs = sorted(result.pairs, key=lambda pair: -pair.pieces)
    keys = result.main_figures
    print_table(
        ["annotator", "with", "pieces", *keys],
        (
            [*p.annotators, f"{p.pieces:,}", *(_figure(p.figures.get(key)) for key in keys)]
            for p in pairs[:_SHOWN]
        ),
    )
    _print_rest(len(pairs), "pair")


def _print_disputes(result: Agreement) -> None:
    if not result.disputes:
        print("\nNo piece to discuss.")
        return
    print(f"\n{counted(len(result.disputes), 'piece')} to discuss, the worst first:\n")
    header = ["id", "distance", "values"] if result.disputes[0].values else ["id", "distance"]
    rows = [[d.id, _figure(d.distance), d.said][: len(header)] for d in result.disputes[:_SHOWN]]
    print_table(header, rows)
    _print_rest(len(result.disputes), "piece")


def _print_rest(number: int, noun: str) -> None:
    if number > _SHOWN:
        print(f"and {counted(number - _SHOWN, f'more {noun}')}; --format json lists them all")


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"
