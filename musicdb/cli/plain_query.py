"""Print the pieces of a query.

Loading the command line's parser takes longer than most queries do. So a plainly spelled ``query``
is answered from here, and typer gets every other: any that is wrong, or asks for help.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Literal, get_args

from musicdb import Collection, Piece
from musicdb.cli.output import counted, print_json_texts, print_table, printable, say
from musicdb.cli.pipes import stop_when_closed
from musicdb.cli.session import begin, comma_separated, errors_as_messages, opened
from musicdb.errors import AudioError
from musicdb.formats.spreadsheets.cells import write_rows
from musicdb.query.select import Selection, json_texts
from musicdb.store.audio_paths import check_audio
from musicdb.store.pieces import PREDICTED

Style = Literal["table", "ids", "paths", "json", "jsonl", "csv", "tsv", "m3u"]
_USUAL_COLUMNS = ("Artist", "Title", "Genre")


def answer_at_once(words: Sequence[str]) -> bool:
    """Run ``query`` with these words after it, and return True, if they are plain."""
    if (options := plain_options(words)) is None:
        return False
    db = options.pop("db", os.environ.get("MUSICDB_DB"))
    with errors_as_messages(SystemExit):
        begin(Path(db) if db else None)
        list_pieces(**options)
    return True


def plain_options(words: Sequence[str]) -> dict[str, Any] | None:
    options: dict[str, Any] = {}
    remaining = iter(words)
    for word in remaining:
        if word in ("--count", "--or-predicted"):
            options[word[2:].replace("-", "_")] = True
        elif not word.startswith("-") and "query" not in options:
            options["query"] = word
        elif not (value := next(remaining, "")) or value.startswith("--"):
            return None
        elif word in ("--fields", "--sort"):
            options.setdefault(word[2:], []).append(value)
        elif word == "--format" and value in get_args(Style):
            options["style"] = value
        elif word == "--limit" and value.isascii() and value.isdigit() and len(value) < 18:
            options["limit"] = int(value)
        elif word == "--db" and "db" not in options:
            options["db"] = value
        else:
            return None
    return options


def list_pieces(
    query: str = "",
    count: bool = False,
    fields: list[str] | None = None,
    sort: list[str] | None = None,
    limit: int | None = None,
    style: Style = "table",
    or_predicted: bool = False,
) -> None:
    stop_when_closed()
    columns = comma_separated(fields)
    with opened() as collection:
        found = collection.query(
            query, sort=comma_separated(sort), limit=limit, or_predicted=or_predicted
        )
        if count:
            print(len(found))
        elif style == "ids":
            sys.stdout.writelines(f"{name}\n" for name in found.ids())
        elif style == "paths":
            sys.stdout.writelines(f"{path}\n" for path in map(_checked, found.paths()))
        elif style == "m3u":
            _print_playlist(found.pieces(["Artist", "Title"]))
        elif style == "json":
            print_json_texts(json_texts(found, columns or None))
        elif style == "jsonl":
            sys.stdout.writelines(f"{text}\n" for text in json_texts(found, columns or None))
        else:
            _print_pieces(collection, found, columns, style)


def _print_pieces(collection: Collection, found: Selection, columns: list[str], style: str) -> None:
    if not columns and style == "table":
        columns = found.telling_labels(_USUAL_COLUMNS)
    elif not columns:
        from musicdb.query.statistics.labels import untimed_labels

        columns = ["audio", *untimed_labels(found)]
        if found.or_predicted:
            columns = list(dict.fromkeys(column.removeprefix(PREDICTED) for column in columns))
    if "id" not in (column.lower() for column in columns):
        columns = ["id", *columns]
    rows = collection.table(found, columns)
    header = next(rows)
    if style != "table":
        print_rows(style, header, rows)
        return
    if body := list(rows):
        print_table(header, body)
    sys.stdout.flush()
    say(counted(len(body), "piece"))


def print_rows(style: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    if style == "table":
        print_table(header, rows)
    else:
        write_rows(sys.stdout, chain([header], rows), "," if style == "csv" else "\t")


def _print_playlist(pieces: Iterable[Piece]) -> None:
    print("#EXTM3U")
    for piece in pieces:
        if piece.audio and len(str(piece.audio).splitlines()) == 1:
            name = " - ".join(filter(None, map(piece.value, ("Artist", "Title")))) or piece.id
            print(f"#EXTINF:{round(piece.length or -1)},{printable(name)}")
            print(_checked(piece.audio))


def _checked(path: Path) -> Path:
    """Another program will open it, so all that can be done about other audio is to warn."""
    try:
        check_audio(path)
    except AudioError as error:
        say("warning: " + str(error))
    return path
