"""``import`` and ``export``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from musicdb.annotations.numbers import format_duration
from musicdb.cli.app import Format, Jobs, Level, Overwrite, Query, command, database, opened
from musicdb.cli.output import counted, finish, print_json, printable
from musicdb.errors import UsageError

if TYPE_CHECKING:
    from musicdb.importing.report import ImportReport

TOPIC = "Import and export"


@command(TOPIC, "import ~/music/collection", name="import")
def import_files(
    paths: Annotated[list[Path], typer.Argument(help="Files or folders.", readable=False)],
    strict: Annotated[
        bool, typer.Option("--strict", help="Import nothing if anything is at fault.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Report, but store nothing.")] = False,
    prefix: Annotated[str, typer.Option(help="Start the new pieces' ids with PREFIX/.")] = "",
    encoding: Annotated[
        str | None, typer.Option(help="Of text that is not UTF-8 or UTF-16, such as cp1251.")
    ] = None,
    style: Format = "table",
) -> None:
    """Read annotations and audio into the database. Run it again after files change."""
    path = ":memory:" if dry_run and not database().exists() else None
    with opened(create=True, path=path) as collection:
        report = collection.import_files(
            paths, strict=strict, dry_run=dry_run, prefix=prefix, encoding=encoding
        )
    if style == "json":
        print_json(report.to_json())
    else:
        _print_import(report, dry_run)
    finish(report.problems, report.notes)


def _print_import(report: ImportReport, dry_run: bool) -> None:
    if report.read:
        print("Read " + ", ".join(counted(n, kind) for kind, n in report.read.items()) + ".")
    if report.skipped:
        reasons = ", ".join(f"{number:,} {why}" for why, number in report.skipped.items())
        print(f"Skipped {counted(report.skipped.total(), 'file')}: {reasons}.")
    parts = [f"{counted(report.added, 'piece')} added", f"{report.updated:,} updated"]
    parts += [f"{counted(report.fields, 'field')} read"] * bool(report.fields)
    parts += [f"{counted(report.joined, 'file or row', 'files or rows')} joined to a piece"] * bool(
        report.joined
    )
    parts += [f"{counted(report.unchanged_files, 'file')} unchanged"] * bool(report.unchanged_files)
    parts += [counted(len(report.problems), "problem")] * bool(report.problems)
    if report.saved:
        print(", ".join(parts) + ".")
    else:
        why = "--dry-run" if dry_run else "--strict"
        print(f"Nothing was stored ({why}). Without it: {', '.join(parts)}.")


@command(TOPIC, 'export "Genre=jazz/blues" --during "InstrumentRep=vocals" --out clips')
def export(
    out: Annotated[Path, typer.Option(help="The folder to write into.")],
    query: Query = "",
    during: Annotated[
        str | None, typer.Option(help="Which time; by default each piece's Representative.")
    ] = None,
    whole: Annotated[bool, typer.Option("--whole", help="Take each piece whole.")] = False,
    min_length: Annotated[float, typer.Option(min=0, help="Drop shorter stretches (seconds).")] = 0,
    window: Annotated[float | None, typer.Option(help="Cut into this many seconds each.")] = None,
    hop: Annotated[float | None, typer.Option(help="Seconds between windows' starts.")] = None,
    split: Annotated[str | None, typer.Option(help="Only this split, a folder a part.")] = None,
    folders: Annotated[
        list[str] | None,
        typer.Option(
            "--folders", "--by", help="A folder for each value of this label; repeatable."
        ),
    ] = None,
    level: Level = None,
    audio_format: Annotated[
        Literal["wav", "flac", "ogg", "mp3"],
        typer.Option(help="What to write.", case_sensitive=False),
    ] = "wav",
    rate: Annotated[int | None, typer.Option(help="Resample to this many Hz.")] = None,
    mono: Annotated[bool, typer.Option("--mono", help="Average the channels.")] = False,
    fade: Annotated[float, typer.Option(help="Seconds of fade at each end.")] = 0,
    peak: Annotated[float | None, typer.Option(help="Scale to this peak, in dBFS.")] = None,
    rms: Annotated[float | None, typer.Option(help="Scale to this RMS level, in dBFS.")] = None,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Cut audio excerpts into a folder, with a manifest of their labels."""
    if whole and during is not None:
        raise UsageError("give --whole or --during, not both")
    with opened(jobs=jobs) as collection:
        report = collection.export(
            query,
            out=out,
            during="" if whole else during,
            min_length=min_length,
            window=window,
            hop=hop,
            split=split,
            folders=folders or (),
            level=level,
            audio_format=audio_format,
            rate=rate,
            mono=mono,
            fade=fade,
            peak=peak,
            rms=rms,
            overwrite=overwrite,
        )
    if style == "json":
        print_json(report.to_json())
    else:
        seconds = format_duration(sum(e.end - e.start for e in report.excerpts))
        pieces = counted(len({excerpt.id for excerpt in report.excerpts}), "piece")
        written = f"{counted(len(report.excerpts), 'excerpt')} ({seconds}) of {pieces}"
        print(printable(f"Wrote {written}, listed in {report.manifest}."))
        if report.unselected:
            print(f"In {counted(report.unselected, 'piece')}, no time or too little was selected.")
    finish(report.problems, report.notes)
