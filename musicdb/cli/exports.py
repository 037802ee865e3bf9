"""``export``, ``dump`` and ``bundle``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import typer

from musicdb.annotations.numbers import format_duration
from musicdb.cli.app import command
from musicdb.cli.output import counted, finish, print_description, print_json, printable
from musicdb.cli.parameters import (
    Format,
    Hop,
    Jobs,
    Level,
    MinLength,
    OrPredicted,
    Out,
    Overwrite,
    Query,
)
from musicdb.cli.session import opened
from musicdb.errors import UsageError

TOPIC = "Import and export"


@command(TOPIC, 'export "Genre=jazz/blues" --during "InstrumentRep=vocals" --out clips')
def export(
    out: Out,
    query: Query = "",
    during: Annotated[
        str | None, typer.Option(help="Which time; by default each piece's Representative.")
    ] = None,
    each: Annotated[
        bool, typer.Option("--each", help="Cut an excerpt for each match, and join none.")
    ] = False,
    annotations: Annotated[
        Literal["ann", "jams", "lab"] | None,
        typer.Option(help="Write each excerpt's fields beside it, timed from its start."),
    ] = None,
    whole: Annotated[bool, typer.Option("--whole", help="Take each piece whole.")] = False,
    auto: Annotated[
        bool, typer.Option("--auto", help="With no Representative, take the most typical stretch.")
    ] = False,
    length: Annotated[float, typer.Option(help="Seconds of that stretch.")] = 30,
    save: Annotated[
        bool, typer.Option("--save", help="Store it as Predicted.Representative.")
    ] = False,
    min_length: MinLength = 0,
    window: Annotated[float | None, typer.Option(help="Cut into this many seconds each.")] = None,
    hop: Hop = None,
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
    mono: Annotated[
        bool,
        typer.Option("--mono", help="Average the channels, inverting any that is out of phase."),
    ] = False,
    fade: Annotated[float, typer.Option(help="Seconds of fade at each end.")] = 0,
    peak: Annotated[float | None, typer.Option(help="Scale to this peak, in dBFS.")] = None,
    rms: Annotated[float | None, typer.Option(help="Scale to this RMS level, in dBFS.")] = None,
    overwrite: Overwrite = False,
    or_predicted: OrPredicted = False,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Cut audio excerpts into a folder, with a manifest of their labels and a description."""
    if whole and during is not None:
        raise UsageError("give --whole or --during, not both")
    if whole and auto:
        raise UsageError("give --whole or --auto, not both")
    with opened(jobs=jobs) as collection:
        report = collection.export(
            query,
            out=out,
            during="" if whole else during,
            each=each,
            annotations=annotations,
            auto=length if auto else None,
            save=save,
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
            or_predicted=or_predicted,
            overwrite=overwrite,
        )
    if style == "json":
        print_json(report.to_json())
    else:
        seconds = format_duration(sum(e.end - e.start for e in report.excerpts))
        pieces = counted(len({excerpt.id for excerpt in report.excerpts}), "piece")
        written = f"{counted(len(report.excerpts), 'excerpt')} ({seconds}) of {pieces}"
        print(printable(f"Wrote {written}, listed in {report.manifest}."))
        print_description(report.description)
        if report.unselected:
            print(f"In {counted(report.unselected, 'piece')}, no time or too little was selected.")
    finish(report.problems, report.notes)


@command(TOPIC, 'dump "Genre=jazz" --as jams --out jams')
def dump(
    as_format: Annotated[
        str,
        typer.Option(
            "--as", help="ann, jams, audacity, lab, events, table, parquet, or a plug-in's format."
        ),
    ],
    out: Annotated[
        Path, typer.Option(help="A folder; for a format that holds many pieces, also a file.")
    ],
    query: Query = "",
    label: Annotated[
        list[str] | None, typer.Option(help="Only this label, such as Chord; repeatable.")
    ] = None,
    overwrite: Overwrite = False,
    style: Format = "table",
) -> None:
    """Write annotations for other tools, and say what the format cannot hold."""
    with opened() as collection:
        report = collection.dump(
            query, as_format=as_format, out=out, labels=label or (), overwrite=overwrite
        )
    if style == "json":
        print_json(report.to_json())
    else:
        written = f"{counted(report.fields, 'field')} of {counted(report.pieces, 'piece')}"
        print(printable(f"Wrote {written} to {out} ({counted(len(report.files), 'file')})."))
    warnings = report.losses(as_format)
    if report.renamed:
        ids = counted(len(report.renamed), "id")
        warnings.append(f"file names cannot hold {ids}, such as {report.renamed[0]!r}")
    finish([], warnings)


@command("Import and export", 'bundle "has Genre" --out genres.zip')
def bundle(
    out: Annotated[Path, typer.Option(help="The zip file to write.")],
    query: Query = "",
    audio: Annotated[bool, typer.Option("--audio", help="Put the audio files in too.")] = False,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Pack annotations, splits, runs, models and checksums for a colleague to import."""
    with opened(jobs=jobs) as collection:
        report = collection.bundle(query, out=out, audio=audio, overwrite=overwrite)
    if style == "json":
        print_json(report.to_json())
    else:
        parts = [counted(report.pieces, "piece"), counted(len(report.splits), "split")]
        parts += [counted(len(report.runs), "run")]
        parts += [counted(len(report.models), "model")] if report.models else []
        parts += [counted(report.agreements, "agreement result")] if report.agreements else []
        files = counted(report.audio if audio else report.checksums, "audio file")
        parts += [files if audio else f"the checksums of {files}"]
        print(printable(f"Wrote {report.file}: {', '.join(parts)}."))
    finish(report.problems, report.warnings)
