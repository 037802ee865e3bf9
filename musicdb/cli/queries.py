"""``query``, ``segments``, ``show``, ``labels`` and ``stats``."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Annotated, Literal

import typer

from musicdb import render_field
from musicdb.annotations.annotators import PREDICTED_COLUMN
from musicdb.annotations.field import Field
from musicdb.annotations.numbers import format_duration, format_number
from musicdb.annotations.syntax import quote, render_interval
from musicdb.cli.app import command
from musicdb.cli.output import counted, print_json, print_json_list, printable, say
from musicdb.cli.parameters import Format, Id, Level, MinLength, OrPredicted, Query
from musicdb.cli.pipes import stop_when_closed
from musicdb.cli.plain_query import Style, list_pieces, print_rows
from musicdb.cli.session import comma_separated, opened
from musicdb.formats.document import display_path
from musicdb.labels.curves import PackedCurve, size_of, unpacked
from musicdb.query.select import packed_pieces, predicted_counts
from musicdb.query.statistics.stats import Stats, Tally

RowFormat = Annotated[
    Literal["table", "json", "csv", "tsv"], typer.Option("--format", help="The output format.")
]

_LONGEST_CURVE = 200


@command("Look", 'query "Genre=jazz/blues and Drums=set" --fields Artist,Tempo --sort -Tempo')
def query(
    query: Query = "",
    count: Annotated[
        bool, typer.Option("--count", help="Print only the number of matching pieces.")
    ] = False,
    fields: Annotated[
        list[str] | None, typer.Option(help="Labels or amounts to show, separated by commas.")
    ] = None,
    sort: Annotated[
        list[str] | None, typer.Option(help="Labels or amounts to sort by; -Tempo sorts downwards.")
    ] = None,
    limit: Annotated[int | None, typer.Option(min=0, help="List at most this many pieces.")] = None,
    style: Annotated[
        Style,
        typer.Option("--format", help="The output format."),
    ] = "table",
    or_predicted: OrPredicted = False,
) -> None:
    """List the pieces that match a query. Plain words search artists, titles, albums and ids."""
    list_pieces(query, count, fields, sort, limit, style, or_predicted)


@command("Look", 'segments "Genre=jazz" --during "InstrumentRep=vocals and not has DrumsOn"')
def segments(
    during: Annotated[
        str, typer.Option(help="The conditions that select time, written as a query.")
    ],
    query: Query = "",
    min_length: MinLength = 0,
    each: Annotated[
        bool, typer.Option("--each", help="Give a row for each match, and join none.")
    ] = False,
    matched: Annotated[
        bool, typer.Option("--matched", help="Show the values that matched, and their annotator.")
    ] = False,
    fields: Annotated[
        list[str] | None, typer.Option(help="Labels or amounts to show, separated by commas.")
    ] = None,
    style: RowFormat = "table",
    or_predicted: OrPredicted = False,
) -> None:
    """List the time segments in which the given conditions hold."""
    stop_when_closed()
    with opened() as collection:
        pieces = collection.query(query, or_predicted=or_predicted)
        found = pieces.segments(
            during, min_length, each=each, matched=matched, fields=comma_separated(fields)
        )
        for label, number in predicted_counts(pieces).items():
            say(f"{label} is predicted in {counted(number, 'piece')}")
        if style == "json":
            print_json_list(segment.to_json() for segment in found)
            return
        rows = (
            [name, *map(format_number, (start, end, round(seconds, 6))), *others]
            for name, start, end, seconds, *others in map(found.row, found)
        )
        print_rows(style, found.columns, rows)


@command("Look", "show jazz/take5")
def show(
    piece_id: Id,
    style: Format = "table",
) -> None:
    """Print one piece: its fields, file by file, and its saved predictions."""
    with opened() as collection:
        piece = collection.piece(piece_id)
        if style == "json":
            print_json(piece.to_json())
            return
        [piece] = packed_pieces(collection.query(f"id={quote(piece.id)}"))
    length = "" if piece.length is None else f", {format_duration(piece.length)}"
    audio = display_path(piece.audio) if piece.audio else "no audio"
    print(printable(f"# {piece.id} ({audio}{length})"))
    for heading, fields in groupby((*piece.annotations, *piece.coverage), _source_heading):
        print(printable("\n".join([f"\n# {heading}", *map(_line, fields)])))
    for origin, fields in groupby(piece.predictions, lambda field: field.origin):
        print(printable(f"\n# {origin}"))
        for field in fields:
            if not field.value:
                print(printable(f"# found no {field.label}"))
                continue
            rounded = replace(field, confidence=field.confidence and round(field.confidence, 2))
            print(printable(f"Predicted.{render_field(rounded)}"))


def _source_heading(field: Field) -> str:
    files = " and ".join(display_path(origin or "") for origin in (field.origin, *field.copies))
    who = field.opinion or field.annotator
    return f"{files}, annotator {who}" if who else files


def _line(field: Field) -> str:
    if not isinstance(field, PackedCurve):
        return render_field(replace(field, annotator=None))
    if (size := size_of(field.value) or 0) <= _LONGEST_CURVE:
        return "\n".join(map(_line, unpacked([field])))
    low, high = map(format_number, field.summary[:2])
    what = f"a curve of {counted(size, 'value')} from {low} to {high}"
    return f"# {field.label} is {what} {render_interval(field)}; `dump` writes them"


@command("Look", "labels Instruments")
def labels(
    label: Annotated[str | None, typer.Argument(help="List this label's values.")] = None,
    style: RowFormat = "table",
) -> None:
    """List the labels in use with their kinds, or the values of one label."""
    with opened() as collection:
        rows = collection.values(label) if label else collection.labels()
    if style == "json":
        print_json_list(rows)
    else:
        header = (
            ["value", "pieces"]
            if label
            else ["label", "pieces", "fields", "timed", "values", "kind", "time"]
        )
        print_rows(style, header, ([row.get(key) for key in header] for row in rows))


@command("Look", "stats --by Genre --count InstrumentRep=vocals --during DrumsOn")
def stats(
    query: Query = "",
    by: Annotated[
        list[str] | None, typer.Option(help="A label, amount or condition to group by; repeatable.")
    ] = None,
    level: Level = None,
    count: Annotated[
        list[str] | None,
        typer.Option(help="Add a column counting the pieces that match this; repeatable."),
    ] = None,
    during: Annotated[
        list[str] | None,
        typer.Option(help="Add a column with the share of time this selects; repeatable."),
    ] = None,
    mean: Annotated[
        list[str] | None, typer.Option(help="Add the mean of this label or amount; repeatable.")
    ] = None,
    median: Annotated[
        list[str] | None, typer.Option(help="Add the median of this label or amount; repeatable.")
    ] = None,
    within: Annotated[
        str | None, typer.Option(help="Count only the time that this selects.")
    ] = None,
    ngram: Annotated[
        int | None, typer.Option(min=1, help="Group by runs of this many steps, such as V -> I.")
    ] = None,
    sort: Annotated[
        list[str] | None, typer.Option(help="Columns to sort by; -pieces sorts downwards.")
    ] = None,
    limit: Annotated[int | None, typer.Option(min=0, help="List at most this many groups.")] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Also draw the table into this PNG, SVG or PDF file.")
    ] = None,
    style: RowFormat = "table",
    or_predicted: OrPredicted = False,
) -> None:
    """Count pieces and their duration, and average amounts, grouped by the values of labels."""
    with opened() as collection:
        result = collection.stats(
            query,
            by=by or (),
            level=level,
            count=count or (),
            during=during or (),
            or_predicted=or_predicted,
            mean=mean or (),
            median=median or (),
            within=within,
            ngram=ngram,
            sort=comma_separated(sort),
            limit=limit,
            plot=plot,
        )
    if style == "json":
        print_json(result.to_json())
    else:
        _print_stats(result, style)


def _print_stats(result: Stats, style: str) -> None:
    def share(part: float, whole: float) -> str:
        if not whole:
            return ""
        return f"{part / whole:.1%}" if style == "table" else f"{part / whole:.6f}"

    def number(value: float | None) -> str:
        if value is None:
            return ""
        places = 6 if style != "table" else 2 if abs(value) >= 1 else 4
        return format_number(round(value, places))

    def added(tally: Tally) -> dict[str, object]:
        """The columns of n-grams and of averages."""
        prefixes = ("mean ", "median ", "pieces with ")
        own = (name for name in tally.figures if name not in (*tally.counts, *tally.during))
        return {
            name: number(tally.figures[name])
            for name in own
            if name == "occurrences" or name.startswith(prefixes)
        }

    def row(names: list[str], tally: Tally) -> list[object]:
        seconds = format_duration if style == "table" else lambda s: format_number(round(s, 3))
        return [
            *names,
            tally.pieces,
            share(tally.pieces, result.total.pieces),
            seconds(tally.duration),
            *tally.counts.values(),
            *(share(time, tally.duration) for time in tally.during.values()),
            *added(tally).values(),
            *([] if tally.predicted is None else [tally.predicted]),
        ]

    header = [*result.by, "pieces", "share", "duration", *result.total.counts, *result.total.during]
    header += added(result.total)
    header += [] if result.total.predicted is None else [PREDICTED_COLUMN]
    rows = [row([g.values[name] or "(none)" for name in result.by], g) for g in result.groups]
    if style == "table" or not result.by:
        rows.append(row(["" if at else "total" for at in range(len(result.by))], result.total))
    print_rows(style, header, rows)
