"""``import`` and ``layouts``."""

from __future__ import annotations

import os
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import musicdb
from musicdb.cli.app import command
from musicdb.cli.output import counted, finish, print_json, print_table, printable, say
from musicdb.cli.parameters import (
    DryRun,
    Format,
)
from musicdb.cli.session import database, opened
from musicdb.errors import MusicdbError, UsageError
from musicdb.filesystem.writing import writing_text
from musicdb.interface.arguments import trusted_types

if TYPE_CHECKING:
    from musicdb.importing.report import Family, ImportReport

TOPIC = "Import and export"
_NAMED, _MOST_FAMILIES = 8, 25


@command(TOPIC, "import ~/music/collection", name="import")
def import_files(
    paths: Annotated[list[Path], typer.Argument(help="Files, folders or bundles.", readable=False)],
    strict: Annotated[
        bool, typer.Option("--strict", help="Import nothing if anything is at fault.")
    ] = False,
    dry_run: DryRun = False,
    prune: Annotated[
        bool, typer.Option("--prune", help="Drop what came only from files that have gone.")
    ] = False,
    prefix: Annotated[str, typer.Option(help="Start the new pieces' ids with PREFIX/.")] = "",
    encoding: Annotated[
        str | None, typer.Option(help="Of text that is not UTF-8 or UTF-16, such as cp1251.")
    ] = None,
    pattern: Annotated[
        str | None, typer.Option(help='Labels from audio paths: "{Genre}/{Artist} - {Title}".')
    ] = None,
    id_column: Annotated[str | None, typer.Option(help="The table column that holds ids.")] = None,
    mappings: Annotated[
        list[str] | None,
        typer.Option("--map", help="A column's label, or COLUMN= to drop it; repeatable."),
    ] = None,
    columns: Annotated[
        str | None, typer.Option(help="What the columns hold, such as start,duration,label.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet to read.")] = None,
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option(help="The decimal mark of a table's 1,234.")
    ] = None,
    join: Annotated[
        bool, typer.Option("--join", help="Join rows by id even if titles and artists differ.")
    ] = False,
    label: Annotated[str | None, typer.Option(help="The label of timed files' values.")] = None,
    time_unit: Annotated[
        Literal["s", "cs", "ms", "samples"] | None,
        typer.Option(help="What the times in label tracks and event lists count."),
    ] = None,
    layout: Annotated[
        str | None, typer.Option(help="A layout file, a shipped layout's name, or none.")
    ] = None,
    write_layout: Annotated[
        Path | None, typer.Option(help="Save how the files were read as a layout file to correct.")
    ] = None,
    no_guess: Annotated[
        bool, typer.Option("--no-guess", help="Read and join only as the layout and options say.")
    ] = False,
    predictions: Annotated[
        str | None, typer.Option(help="Store what is read as the predictions of a model NAME.")
    ] = None,
    style: Format = "table",
) -> None:
    """Read annotations, audio, tables and timed labels. Run it again after files change."""
    if any("=" not in mapping for mapping in mappings or ()):
        raise UsageError("--map is written COLUMN=Label")
    options: dict[str, Any] = {
        "strict": strict,
        "dry_run": dry_run,
        "prefix": prefix,
        "encoding": encoding,
        "pattern": pattern,
        "id_column": id_column,
        "column_map": dict(mapping.rpartition("=")[::2] for mapping in mappings or ()),
        "columns": [name.strip() or "-" for name in columns.split(",")] if columns else (),
        "sheet": sheet,
        "decimal": decimal,
        "join": join,
        "label": label,
        "time_unit": time_unit,
        "layout": layout,
        "guess": not no_guess,
        "prune": prune,
    }
    if predictions is not None:
        if write_layout:
            raise UsageError("--predictions goes without --write-layout")
        with opened() as collection:
            report = collection.import_files(paths, predictions=predictions, **options)
        return _finish_import(report, style, dry_run)
    if write_layout and os.path.lexists(write_layout):
        raise MusicdbError(f"{write_layout} exists; name a new file for --write-layout")
    target = database(create=True)
    is_new = not target.exists()
    keeps_none = is_new and (dry_run or not _reads_anything(paths, options))
    if is_new and not keeps_none and (above := database()) != target:
        say(f"hint: this makes a new database here; to add to the one above, give --db {above}")
    with opened(create=True, path=":memory:" if keeps_none else None) as collection:
        report = collection.import_files(paths, **options)
        if write_layout:
            with writing_text(write_layout) as file:
                file.write(report.to_layout())
    return _finish_import(report, style, dry_run, prune)


def _finish_import(report: ImportReport, style: str, dry_run: bool, prune: bool = False) -> None:
    if style == "json":
        print_json(report.to_json())
    else:
        _print_import(report, dry_run, prune)
    finish(report.problems, [*(report.copies.warnings if report.copies else ()), *report.notes])


class _FoundOne(Exception):
    pass


def _reads_anything(paths: list[Path], options: dict[str, Any]) -> bool:
    """Whether a trial import gets as far as one readable file. One annotation file may show it."""

    def stop(title: str, done: int, total: int) -> None:
        if done:
            raise _FoundOne

    def adds(some: list[Path]) -> bool:
        with (
            trusted_types(),
            musicdb.open(":memory:", progress=stop) as trial,
            suppress(UsageError),
        ):
            return bool(trial.import_files(some, **options).added)
        return False

    first = [*islice((file for path in paths for file in path.rglob("[!.]*.ann")), 1)]
    try:
        return any(map(adds, filter(None, (first, paths))))
    except _FoundOne:
        return True


def _print_families(families: list[Family], *, in_full: bool) -> None:
    """A line for each family in which there was anything to decide."""
    families = [
        family
        for family in families
        if in_full or family.settings.keys() - {"format"} or family.joined_by
    ]
    most = _MOST_FAMILIES if in_full else _NAMED
    for family in families[:most]:
        settings = family.settings
        details = [f"as {settings['label']}"] if "label" in settings else []
        details += [f"columns {','.join(settings['columns'])}"] if "columns" in settings else []
        details += [f"in {settings['unit']}"] if "unit" in settings else []
        details += [f"ids from {settings['id_column']}"] if "id_column" in settings else []
        details += [f"joined by {rule}" for rule in family.joined_by[:1]]
        if 0 < family.with_audio < family.pieces:
            details.append(f"{family.with_audio:,} of {family.pieces:,} with audio")
        lines = [f"{family.glob}: {', '.join([counted(family.files, family.read_as), *details])}"]
        lines += [f"    {line[:120]}" for line in family.sample if in_full]
        print(printable("\n".join(lines)))
    if families[most:]:
        print(f"and {len(families) - most:,} more kinds; --format json lists them all")


def _print_import(report: ImportReport, dry_run: bool, prune: bool) -> None:
    for sentence in report.layouts:
        print(printable(sentence))
    guessed = [family for family in report.families if dry_run or not family.by_layout]
    _print_families(guessed, in_full=dry_run)
    if report.read:
        kinds = ((number, *kind.partition(" (")) for kind, number in report.read.items())
        print(printable(f"Read {', '.join(counted(n, kind) + a + b for n, kind, a, b in kinds)}."))
    _print_restored(report)
    if report.skipped:
        reasons = ", ".join(f"{number:,} {why}" for why, number in report.skipped.items())
        print(f"Skipped {counted(report.skipped.total(), 'file')}: {reasons}.")
        _print_some(report.skipped_files)
    if report.loaded:
        print(printable(f"Read the {', the '.join(dict.fromkeys(report.loaded))}."))
    if report.dropped:
        print(printable(f"Dropped with its file: the {', the '.join(report.dropped)}."))
    if report.gone:
        advice = "" if prune else "; --prune drops what came only from there"
        print(f"{counted(len(report.gone), 'file has', 'files have')} gone{advice}:")
        _print_some(report.gone)
    parts = [f"{counted(report.added, 'piece')} added", f"{report.updated:,} updated"]
    unless_zero = [
        (len(report.pruned), f"{len(report.pruned):,} pruned"),
        (report.predicted, f"predictions for {counted(report.predicted, 'piece')}"),
        (report.fields, f"{counted(report.fields, 'field')} read"),
        (
            report.joined,
            f"{counted(report.joined, 'file or row', 'files or rows')} joined to a piece",
        ),
        (report.relinked, f"{counted(report.relinked, 'moved file')} relinked"),
        (report.unchanged_files, f"{counted(report.unchanged_files, 'file')} unchanged"),
        (len(report.problems), counted(len(report.problems), "problem")),
    ]
    parts += [text for number, text in unless_zero if number]
    if report.saved:
        print(", ".join(parts) + ".")
    else:
        why = "--dry-run" if dry_run else "--strict"
        print(f"Nothing was stored ({why}). Without it: {', '.join(parts)}.")


def _print_some(paths: list[str]) -> None:
    print(printable("  " + ", ".join(paths[:_NAMED] + ["…"] * (len(paths) > _NAMED))))


def _print_restored(report: ImportReport) -> None:
    for restored in report.bundles:
        runs = [
            f"{new} (was {old})" if new != old else str(new) for old, new in restored.runs.items()
        ]
        parts = [counted(restored.pieces, "piece")]
        if restored.splits:
            parts.append(f"splits {', '.join(restored.splits.values())}")
        if runs:
            parts.append(f"runs {', '.join(runs)}")
        if restored.models:
            parts.append(f"models {', '.join(restored.models.values())}")
        if restored.agreements:
            parts.append(counted(len(restored.agreements), "agreement result"))
        if restored.folder:
            parts.append(f"{counted(restored.unpacked, 'audio file')} put into {restored.folder}")
        print(printable(f"{restored.file}: {'; '.join(parts)}."))
    if copies := report.copies:
        counts = f"{len(copies.missing):,} missing, {len(copies.differing):,} different"
        print(f"Audio of bundled pieces: {copies.verified:,} verified, {counts}.")


@command(TOPIC, "layouts salami")
def layouts(
    name: Annotated[
        str | None, typer.Argument(help="Print this layout, to copy or correct.")
    ] = None,
    style: Format = "table",
) -> None:
    """List the public data sets for which a layout is shipped."""
    with musicdb.open(":memory:") as collection:
        found = collection.layouts()
    if name is not None:
        found = [layout for layout in found if layout["name"] == name]
        if not found:
            raise UsageError(f"no layout is called {name!r}; `musicdb layouts` lists them")
    if style == "json":
        print_json(found)
    elif name is not None:
        print(found[0]["text"], end="")
    else:
        rows = [[layout[key] for key in ("name", "data_set", "citation")] for layout in found]
        print_table(["name", "data set", "citation"], rows)
