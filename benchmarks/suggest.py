"""How right `suggest` is on real music, and what it costs.

python benchmarks/suggest.py DATA [--tagger FILE.onnx] [--genre] [--codecs] [--hour]

DATA holds the collections `tagged`, `songs` and `chorales`, and for --genre `genre`. With --codecs,
`tagged` is scored again as 8 kHz WAV and as low-rate MP3. --hour measures the memory.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
import soundfile
import typer
from sklearn.metrics import recall_score, roc_auc_score

import musicdb
from musicdb.audio.decode import stream
from musicdb.suggest.suggestion import Suggestion

FAMILIES = ("vocals", "drums", "guitar", "keyboards", "bowed", "synthesizer", "flute")
Pairs = list[tuple[musicdb.Piece, Suggestion]]


def suggested(folder: Path, tagger: Path | None) -> Pairs:
    with musicdb.open(":memory:", jobs=1) as collection:
        collection.import_files(folder)
        return list(zip(collection.query(), collection.suggest(tagger=tagger).items, strict=True))


def values(item: Suggestion, label: str) -> list[str]:
    return [field.value for field in item.fields if field.label == label]


def tags(title: str, pairs: Pairs) -> None:
    areas = {}
    for name in FAMILIES:
        tagged = [any(name in f.terms for f in piece.fields("Instruments")) for piece, _ in pairs]
        areas[name] = roc_auc_score(tagged, [item.probabilities[name] for _, item in pairs])
    each = ", ".join(f"{name} {area:.3f}" for name, area in areas.items())
    print(f"{title}: mean AUC {np.mean([*areas.values()]):.3f}; {each}")


def converted(pairs: Pairs, tagger: Path | None, ending: str, rate: int) -> Pairs:
    with tempfile.TemporaryDirectory() as folder, musicdb.open(":memory:", jobs=1) as collection:
        files = [Path(folder, f"{at}.{ending}") for at in range(len(pairs))]
        for file, (piece, _) in zip(files, pairs, strict=True):
            assert piece.audio
            samples = np.concatenate([*stream(piece.audio, rate=rate)]) / 4
            soundfile.write(
                file, samples, rate, compression_level=0.95 if ending == "mp3" else None
            )
        items = collection.suggest(files=files, tagger=tagger).items
    return [(piece, item) for (piece, _), item in zip(pairs, items, strict=True)]


def sung_seconds(pairs: Pairs) -> None:
    right: list[bool] = []
    for piece, item in pairs:
        sides = piece.fields("Sung"), [f for f in item.fields if f.label == "VocalsOn"]
        for second in np.arange(int(piece.length or 0)) + 0.5:
            truth, predicted = (
                any(f.span and f.span[0] <= second < f.span[1] for f in s) for s in sides
            )
            right.append(truth == predicted)
    print(f"songs: {np.mean(right):.3f} of {len(right)} seconds right")


def genres(pairs: Pairs) -> None:
    truths = [piece.fields("Genre")[0].terms[0] for piece, _ in pairs]
    predicted = [next(iter(values(item, "Genre")), "") for _, item in pairs]
    if any(predicted):
        recall = recall_score(truths, predicted, labels=sorted({*truths}), average="macro")
        print(f"genre: balanced accuracy {recall:.3f}; {predicted.count('')} unnamed")
    for genre in sorted({*truths}):
        own = [item for (_, item), truth in zip(pairs, truths, strict=True) if truth == genre]
        print(f"  {genre}, {len(own)} clips: {named(own)}")


def named(items: list[Suggestion]) -> str:
    counts = Counter(name for item in items for name in values(item, "Instruments"))
    return ", ".join(f"{name} {count}" for name, count in counts.most_common())


def memory(song: Path, tagger: Path | None) -> None:
    """The peak of a whole process, for a song that is repeated to these lengths."""
    samples = np.concatenate([*stream(song, rate=44_100)])
    for minutes in (5, 60):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "long.wav")
            with soundfile.SoundFile(file, "w", 44_100, 1) as out:
                while out.frames < minutes * 60 * 44_100:
                    out.write(samples / 2)
            command = [sys.executable, "-m", "musicdb", "suggest", "--file", str(file)]
            command += ["--tagger", str(tagger)] if tagger else []
            process = psutil.Popen(command, stdout=subprocess.DEVNULL)
            peak = 0
            while process.poll() is None:
                peak = max(peak, process.memory_info().rss)
                time.sleep(0.02)
        print(f"{minutes} minutes: {peak / 1e6:.0f} MB")


def main(
    data: Path,
    tagger: Path | None = None,
    genre: bool = False,
    codecs: bool = False,
    hour: bool = False,
) -> None:
    if hour:
        memory(min((data / "songs").glob("*.ogg")), tagger)
    sung_seconds(suggested(data / "songs", tagger))
    start = time.process_time()
    pairs = suggested(data / "tagged", tagger)
    print(f"{(time.process_time() - start) / len(pairs):.3f} processor seconds a clip")
    tags("tagged", pairs)
    for ending, rate in (("wav", 8000), ("mp3", 22_050)) if codecs else ():
        tags(f"as {ending} at {rate} Hz", converted(pairs, tagger, ending, rate))
    print(f"chorales: {named([item for _, item in suggested(data / 'chorales', tagger)])}")
    if genre:
        genres(suggested(data / "genre", tagger))


if __name__ == "__main__":
    typer.run(main)
