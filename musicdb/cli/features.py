"""``similar``, ``features`` and ``cache``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from musicdb.cli.app import command, subcommands
from musicdb.cli.output import counted, finish, print_json, print_table, printable, say
from musicdb.cli.parameters import (
    During,
    Embedding,
    Features,
    Format,
    Jobs,
    Limit,
    Overwrite,
    Query,
    Vectors,
)
from musicdb.cli.session import opened
from musicdb.reports.tables import cell

if TYPE_CHECKING:
    from musicdb.experiments.exploration import Doubt, Listing, Neighbour

TOPIC = "Explore the audio"


def print_listing(listing: Listing[Doubt] | Listing[Neighbour], limit: int, style: str) -> None:
    rows = listing.rows[: limit or None]
    if style == "json":
        print_json(rows)
    else:
        if rows:
            print_table(list(rows[0]), ([*map(cell, row.values())] for row in rows))
        say(f"{len(rows):,} of {counted(len(listing.rows), 'piece')}")
    finish(listing.problems, listing.warnings)


@command(TOPIC, 'similar jazz/take5 "Genre=rock/pop" --other-artists')
def similar(
    piece_id: Annotated[
        str | None,
        typer.Argument(metavar="ID", help="The piece to compare with; omit it with --file."),
    ] = None,
    query: Query = "",
    file: Annotated[
        Path | None, typer.Option(help="Compare with this audio file instead of a piece.")
    ] = None,
    limit: Limit = 10,
    other_artists: Annotated[
        bool, typer.Option("--other-artists", help="Leave out pieces by the same artist.")
    ] = False,
    during: During = None,
    features: Features = None,
    embedding: Embedding = None,
    vectors: Vectors = None,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """List the pieces that sound most like one piece or file."""
    if file and not query:
        piece_id, query = None, piece_id or ""
    with opened(jobs=jobs) as collection:
        listing = collection.similar(
            piece_id,
            query,
            file=file,
            other_artists=other_artists,
            during=during,
            features=features,
            embedding=embedding,
            vectors=vectors,
        )
    print_listing(listing, limit, style)


@command(TOPIC, 'features "has Genre" --features timbre+rhythm --out features.npz')
def features(
    query: Query = "",
    out: Annotated[
        Path | None,
        typer.Option(help="The .npz, .csv or .tsv file to write; without it, only cache them."),
    ] = None,
    during: During = None,
    features: Features = None,
    embedding: Embedding = None,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Extract audio features, and write them to a file with piece ids and feature names."""
    with opened(jobs=jobs) as collection:
        table = collection.features(
            query,
            out=out,
            overwrite=overwrite,
            during=during,
            features=features,
            embedding=embedding,
        )
    if style == "json":
        print_json({"ids": table.ids, "names": table.names, "file": out and str(out)})
    else:
        what = f"{counted(len(table.names), 'feature')} of {counted(len(table.ids), 'piece')}"
        print(printable(f"Wrote {what} to {out}." if out else f"The cache has {what}."))
    finish(table.problems, table.warnings)


cache = subcommands(TOPIC, "cache", "List and clear the cached features.")


@command(TOPIC, "cache list", "list", cache)
def list_cache(style: Format = "table") -> None:
    """List the cached feature sets and their sizes."""
    with opened() as collection:
        rows = collection.cached()
    if style == "json":
        print_json(rows)
    else:
        print_table(
            ["set", "entries", "MB"],
            ([r["set"], r["entries"], f"{r['bytes'] / 1e6:.1f}"] for r in rows),
        )


@command(TOPIC, "cache clear", group=cache)
def clear() -> None:
    """Delete the cached features. They are extracted again when needed."""
    with opened() as collection:
        print(f"Deleted {counted(collection.clear_cache(), 'entry', 'entries')}.")
