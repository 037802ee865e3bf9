"""How the trained defaults do on music, and on codecs, that they did not learn from.

python benchmarks/transfer.py drums REMIXES TAGGED [EVALUATE_OPTION=VALUE...]
python benchmarks/transfer.py vocals REMIXES TAGGED [EVALUATE_OPTION=VALUE...]
python benchmarks/transfer.py notes NOTES CHORALES [SOLO_AUDIO...] [EVALUATE_OPTION=VALUE...]

Each folder is a collection. REMIXES has DrumsOn, DrumsOff, InstrumentRep and Fold; TAGGED has
Instruments; NOTES has Set=reference, solo, duo and trio. The options are those of
Collection.train, such as features=strokes, model=ridge or seed=1. Encoding needs PyAV.
"""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

import musicdb
from musicdb.audio.decode import stream

TARGETS = {"drums": "DrumsOn", "vocals": "InstrumentRep=vocals"}
CODECS = {  # the encoder, the file's ending, Hz, bits a second
    "MP3, 64 kbit/s": ("libmp3lame", "mp3", 44_100, 64_000),
    "MP3, 32 kbit/s": ("libmp3lame", "mp3", 22_050, 32_000),
    "AAC, 32 kbit/s": ("aac", "m4a", 32_000, 32_000),
    "Opus, 16 kbit/s": ("libopus", "opus", 24_000, 16_000),
}
AS_GIVEN = "as given"


def encode(source: Path, path: Path, encoder: str, rate: int, bits: int) -> None:
    import av

    samples = np.concatenate(list(stream(source, 0.0, None, rate=rate, seconds=30))).clip(-1, 1)
    frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
    frame.sample_rate, frame.pts = rate, 0
    with av.open(str(path), "w") as container:
        track: Any = container.add_stream(encoder, rate=rate, layout="mono", bit_rate=bits)
        container.mux([*track.encode(frame), *track.encode(None)])


def across_codecs(
    collection: musicdb.Collection, target: str, scratch: Path, options: dict[str, Any]
) -> None:
    """Each fold's model learns from the files as given, and is tested on copies of the others."""
    pieces = list(collection.query())
    for number, (encoder, ending, rate, bits) in enumerate(CODECS.values()):
        folder = scratch / "coded" / f"codec{number}"
        folder.mkdir(parents=True)
        for at, piece in enumerate(pieces):
            assert piece.audio
            encode(piece.audio, folder / f"{at}.{ending}", encoder, rate, bits)
            labels = piece.audio.with_suffix(".ann").read_text()
            (folder / f"{at}.ann").write_text(f"{labels}\nCodec= {number}\n")
    collection.import_files(scratch / "coded")
    for fold in sorted({field.value for piece in pieces for field in piece.fields("Fold")}):
        known = f"Fold!={fold} and not has Codec"
        collection.train("fold", known, target=target, replace=True, **options)
        collection.predict("fold", f"Fold={fold}", save=True)
    print("| Test audio | Balanced accuracy | Recall |\n|---|--:|--:|")
    queries = ["not has Codec", *(f"Codec={number}" for number in range(len(CODECS)))]
    for name, query in zip([AS_GIVEN, *CODECS], queries, strict=True):
        scores = collection.score(query, target=target, model="fold").scores
        print(scores["per_class"], name, scores["balanced_accuracy"])
