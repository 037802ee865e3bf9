"""How the trained detectors do on lossy copies of music that they did not learn from.

python benchmarks/lossy.py REMIXES [--target "InstrumentRep=vocals"] [--weights held-out.npz]

REMIXES is a collection with DrumsOn, DrumsOff, InstrumentRep and Fold. Encoding needs PyAV.
"""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any, cast

import numpy as np
import typer

import musicdb
from musicdb.audio.decode import stream
from musicdb.features.own import network
from musicdb.tasks.results import ActivityRecord
from musicdb.tasks.scores.activity import SIDES

CODECS = {  # the encoder, the file's ending, Hz, bits a second
    "MP3, 64 kbit/s": ("libmp3lame", "mp3", 44_100, 64_000),
    "MP3, 32 kbit/s": ("libmp3lame", "mp3", 22_050, 32_000),
    "AAC, 32 kbit/s": ("aac", "m4a", 32_000, 32_000),
    "Opus, 16 kbit/s": ("libopus", "opus", 24_000, 16_000),
}
AS_GIVEN = "not has Codec"


def encode(source: Path, path: Path, encoder: str, rate: int, bits: int) -> None:
    import av

    samples = np.concatenate(list(stream(source, 0.0, None, rate=rate, seconds=30))).clip(-1, 1)
    frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
    frame.sample_rate, frame.pts = rate, 0
    with av.open(str(path), "w") as container:
        track: Any = container.add_stream(encoder, rate=rate, layout="mono", bit_rate=bits)
        container.mux([*track.encode(frame), *track.encode(None)])


def across_codecs(collection: musicdb.Collection, target: str, scratch: Path) -> None:
    """Each fold's model learns from the files as given, and is tested on copies of the others."""
    pieces = list(collection.query())
    for number, (encoder, ending, rate, bits) in enumerate(CODECS.values()):
        folder = scratch / "coded" / f"codec{number}"
        folder.mkdir(parents=True)
        for at, piece in enumerate(pieces):
            if piece.audio:
                encode(piece.audio, folder / f"{at}.{ending}", encoder, rate, bits)
                labels = piece.audio.with_suffix(".ann").read_text()
                (folder / f"{at}.ann").write_text(f"{labels}\nCodec= {number}\n")
    collection.import_files(scratch / "coded")
    codecs = [AS_GIVEN, *(f"Codec={number}" for number in range(len(CODECS)))]
    codec_of = {
        piece.id: at for at, query in enumerate(codecs) for piece in collection.query(query)
    }
    sums = np.zeros((len(codecs), 2, 2))  # without and with: the number right, and the number
    for fold in sorted({field.value for piece in pieces for field in piece.fields("Fold")}):
        train, test = f"Fold!={fold} and {AS_GIVEN}", f"Fold={fold}"
        result = collection.evaluate(target=target, train=train, test=test)
        if intervals := result.detection_records:
            for one in intervals:
                sums[codec_of[one["id"]], int(one["truth"])] += one["predicted"] == one["truth"], 1
        else:
            for timed in cast(list[ActivityRecord], result.predictions):
                counts = [(timed["right"][side], timed["seconds"][side]) for side in SIDES]
                sums[codec_of[timed["id"]]] += counts
    print("| Test audio | Balanced accuracy | Recall |\n|---|--:|--:|")
    for name, recalls in zip(["as given", *CODECS], sums[..., 0] / sums[..., 1], strict=True):
        print(f"| {name} | {recalls.mean():.3f} | {recalls[1]:.3f} |", flush=True)


def main(remixes: Path, target: str = "DrumsOn", weights: Path = network.WEIGHTS) -> None:
    network.WEIGHTS = weights
    with (
        tempfile.TemporaryDirectory() as scratch,
        musicdb.open(f"{scratch}/db", jobs=1) as collection,
    ):
        collection.import_files(remixes)
        across_codecs(collection, target, Path(scratch))


if __name__ == "__main__":
    typer.run(main)
