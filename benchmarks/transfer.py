"""Train a method on each collection or sound library, and test it on each of the others.

python benchmarks/transfer.py TASK DATA RENDERED [--weights held-out.npz] [--method OPTIONS]...

TASK is drums, vocals, activity (vocals by the second), tags, families (a detector for each of those
tags), notes or ratings. DATA holds the collections remixes, tagged, songs, notes, chorales, genre
and emotion, and RENDERED is what `training/test_sets.py` writes. A --method takes the place of the
default: it has options of `evaluate`, as in "features=percussion model=ridge-trend". The shipped
network has heard remixes, notes and genre, so give the --weights that have not.
"""

from __future__ import annotations

import csv
import tempfile
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import typer
from tabulate import tabulate

import musicdb
from musicdb.features.own import network
from musicdb.tasks.scores.tagging import tag_scores

FAMILIES = ("guitar", "keyboards", "bowed", "synthesizer")
"""Those that both the tagged clips and the rendered bands have."""
EMOTIONS = ("calmness", "power", "joyful_activation", "tension", "sadness")
_PASSAGE_S = 3.0  # the shortest stretch of a song that counts as sung, or as not sung

Lines = Callable[[musicdb.Piece], list[str]]


class Source(NamedTuple):
    """``lines`` gives a piece's annotations for the task. Pieces with none are left out."""

    folder: Path
    lines: Lines
    trains: bool = True
    part: str = ""

    @property
    def name(self) -> str:
        return self.part or self.folder.name


def named(piece: musicdb.Piece, label: str) -> set[str]:
    return {term for field in piece.fields(label) for term in field.terms}


def kept(*labels: str) -> Lines:
    return lambda piece: [musicdb.render_field(f) for label in labels for f in piece.fields(label)]


def tagged_drums(piece: musicdb.Piece) -> list[str]:
    """Players tag drums only where they stand out, so absence is taken from classical music."""
    if "drums" in named(piece, "Instruments"):
        return [f"DrumsOn= sample @ 0 - {piece.length}"]
    return [f"DrumsOff= sample @ 0 - {piece.length}"] * ("classical" in named(piece, "Tags"))


def tagged_vocals(piece: musicdb.Piece) -> list[str]:
    term = "vocals" if "vocals" in named(piece, "Instruments") else "other"
    return [f"InstrumentRep= {term} @ 0 - {piece.length}"]


def sung_passages(piece: musicdb.Piece) -> list[str]:
    lines = [field.span for field in piece.fields("Sung") if field.span]
    rests = [(end, start) for (_, end), (start, _) in pairwise([(0, 0), *lines])]
    return [
        f"InstrumentRep= {term} @ {start} - {end}"
        for term, spans in (("vocals", lines), ("other", rests))
        for start, end in spans
        if end - start >= _PASSAGE_S
    ]


def as_activity(lines: Lines) -> Lines:
    """Intervals with and without vocals, as the labels `VocalsOn` and `VocalsOff`."""
    return lambda piece: [
        f"Vocals{'On' if 'vocals' in line else 'Off'}= sample @{line.partition('@')[2]}"
        for line in lines(piece)
    ]


def families(piece: musicdb.Piece) -> list[str]:
    own = sorted(named(piece, "Instruments") & {*FAMILIES})
    return [f"Instruments= {', '.join(own)}"] * bool(own)


def rated(table: Path, genre: str) -> Lines:
    """There is one collection of ratings, so each of its genres stands for a collection."""
    rows = {row["id"]: row for row in csv.DictReader(table.read_text().splitlines())}
    return lambda piece: [
        f"{name}= {rows[piece.id][name]}"
        for name in EMOTIONS
        if piece.fields("Genre")[0].terms[-1].startswith(genre)
    ]


def sources_of(task: str, data: Path, rendered: Path) -> tuple[str, list[Source]]:
    """The target, and the collections."""
    bands, notes = (sorted(rendered.glob(f"{kind}-*")) for kind in ("bands", "notes"))
    if task == "drums":
        exact = [Source(f, kept("DrumsOn", "DrumsOff")) for f in (data / "remixes", *bands)]
        return "DrumsOn", [Source(data / "tagged", tagged_drums), *exact]
    if task == "vocals":
        return "InstrumentRep=vocals", [
            Source(data / "remixes", kept("InstrumentRep")),
            Source(data / "songs", sung_passages),
            Source(data / "tagged", tagged_vocals),
        ]
    if task == "activity":
        _, sung = sources_of("vocals", data, rendered)
        return "VocalsOn", [own._replace(lines=as_activity(own.lines)) for own in sung]
    if task == "ratings":
        table, genres = data / "emotion" / "means.csv", ("classical", "electronic", "pop", "rock")
        return "", [Source(data / "genre", rated(table, name), part=name) for name in genres]
    if task in ("tags", "families"):
        return "Instruments", [Source(f, families) for f in (data / "tagged", *bands)]
    if task == "notes":
        libraries = [Source(f, kept("Instruments", "Set")) for f in (data / "notes", *notes)]
        return "Instruments", [
            Source(data / "chorales", kept("Instruments", "Set"), False),
            *libraries,
        ]
    raise typer.BadParameter(
        "the tasks are drums, vocals, activity, tags, families, notes and ratings"
    )


def gather(source: Source, folder: Path) -> None:
    """Link a collection's audio into a folder, beside the annotations for the task."""
    folder.mkdir(parents=True)
    with musicdb.open(":memory:") as collection:
        collection.import_files(source.folder)
        for number, piece in enumerate(collection.query()):
            if piece.audio and (lines := source.lines(piece)):
                (folder / f"{number}{piece.audio.suffix}").symlink_to(piece.audio)
                lines += [
                    f"Source= {folder.name}",
                    f"Artist= {folder.name} {piece.value('Artist') or number}",
                ]
                (folder / f"{number}.ann").write_text("\n".join(lines) + "\n")


def scores(
    collection: musicdb.Collection, task: str, trained: str, others: list[str], **method: Any
) -> Iterator[float]:
    """On each of the ``others``: balanced accuracy; AUC for tags, F for notes, R² for ratings."""
    train, test = f"Source={trained}", [f"Source={name}" for name in others]
    if task not in ("tags", "notes"):
        targets: list[dict[str, Any]] = {
            "families": [{"target": f"Instruments={name}"} for name in FAMILIES],
            "ratings": [{"target": name, "task": "number"} for name in EMOTIONS],
        }.get(task, [{}])
        for query in test:
            runs = [collection.evaluate(train=train, test=query, **method | t) for t in targets]
            yield float(np.mean([run.score for run in runs]))
        return
    if task == "notes":
        train, test = f"{train} and Set=reference", [f"{q} and Set in (duo, chorale)" for q in test]
    result = collection.evaluate(train=train, test=" or ".join(f"({q})" for q in test), **method)
    records = {record["id"]: record for record in result.tag_records}
    for query in test:
        found = tag_scores([records[piece.id] for piece in collection.query(query)])
        yield found["f1"] if task == "notes" else found["auc"] or np.nan


def main(
    task: str,
    data: Path,
    rendered: Path,
    weights: Path = network.WEIGHTS,
    method: list[str] | None = None,
) -> None:
    network.WEIGHTS = weights
    target, sources = sources_of(task, data.resolve(), rendered.resolve())
    names = [source.name for source in sources]
    with (
        tempfile.TemporaryDirectory() as scratch,
        musicdb.open(f"{scratch}/db", jobs=1) as collection,
    ):
        for source in sources:
            gather(source, Path(scratch, "music", source.name))
        collection.import_files(Path(scratch, "music"))
        for text in method or [""]:
            options, rows = dict(pair.split("=", 1) for pair in text.split()), []
            for trained in (source.name for source in sources if source.trains):
                others = [name for name in names if name != trained]
                found = scores(collection, task, trained, others, target=target, **options)
                rows.append(
                    {
                        "trained on": trained,
                        **dict.fromkeys(names),
                        **dict(zip(others, found, strict=True)),
                    }
                )
            mean = np.mean([row[name] for row in rows for name in names if row[name] is not None])
            print(f"\n{text or 'the default'}: mean {mean:.3f}")
            print(tabulate(rows, "keys", "github", floatfmt=".3f"), flush=True)


if __name__ == "__main__":
    typer.run(main)
