"""``bundle``, and what ``import`` tells of bundles."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from musicdb.cli.app import command
from musicdb.cli.output import counted, finish, print_json, printable
from musicdb.cli.parameters import Format, Jobs, Overwrite, Query
from musicdb.cli.session import opened

if TYPE_CHECKING:
    from musicdb.importing.report import ImportReport


@command("Import and export", 'bundle "has Genre" --out genres.zip')
def bundle(
    out: Annotated[Path, typer.Option(help="The zip file to write.")],
    query: Query = "",
    audio: Annotated[bool, typer.Option("--audio", help="Put the audio files in too.")] = False,
    overwrite: Overwrite = False,
    jobs: Jobs = None,
    style: Format = "table",
) -> None:
    """Pack annotations, splits, runs and checksums, so that a colleague can repeat the runs."""
    with opened(jobs=jobs) as collection:
        report = collection.bundle(query, out=out, audio=audio, overwrite=overwrite)
    if style == "json":
        print_json(report.to_json())
    else:
        parts = [counted(report.pieces, "piece"), counted(len(report.splits), "split")]
        parts += [counted(len(report.runs), "run")]
        files = counted(report.audio if audio else report.checksums, "audio file")
        parts += [files if audio else f"the checksums of {files}"]
        print(printable(f"Wrote {report.file}: {', '.join(parts)}."))
    finish(report.problems, report.warnings)


def print_restored(report: ImportReport) -> None:
    for restored in report.bundles:
        runs = [
            f"{new} (was {old})" if new != old else str(new) for old, new in restored.runs.items()
        ]
        parts = [counted(restored.pieces, "piece")]
        parts += [f"splits {', '.join(restored.splits.values())}"] * bool(restored.splits)
        parts += [f"runs {', '.join(runs)}"] * bool(runs)
        if restored.folder:
            parts.append(f"{counted(restored.unpacked, 'audio file')} put into {restored.folder}")
        print(printable(f"{restored.file}: {'; '.join(parts)}."))
    if copies := report.copies:
        counts = f"{len(copies.missing):,} missing, {len(copies.differing):,} different"
        print(f"Audio of bundled pieces: {copies.verified:,} verified, {counts}.")
