"""How the trained defaults do on music, and on codecs, that they did not learn from.

python benchmarks/transfer.py drums REMIXES TAGGED [OPTION=VALUE...]
python benchmarks/transfer.py vocals REMIXES TAGGED [OPTION=VALUE...]
python benchmarks/transfer.py notes NOTES CHORALES [SOLO_AUDIO...] [OPTION=VALUE...]

Each folder is a collection. REMIXES has DrumsOn, DrumsOff, InstrumentRep and Fold; TAGGED has
Tags and Instruments; NOTES has Set=reference, solo, duo and trio. The options are those of
Collection.train, such as features=strokes, model=ridge or seed=1. Encoding needs PyAV.
"""

from __future__ import annotations

import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from sklearn.metrics import roc_auc_score

import musicdb
from musicdb.audio.decode import stream
from musicdb.experiments.training import Prediction
from musicdb.tasks.results import ActivityRecord
from musicdb.tasks.scores.activity import SIDES
from musicdb.tasks.scores.tagging import tag_scores

TARGETS = {"drums": "DrumsOn", "vocals": "InstrumentRep=vocals"}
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


def across_codecs(
    collection: musicdb.Collection, target: str, scratch: Path, options: dict[str, Any]
) -> None:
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
        result = collection.evaluate(target=target, train=train, test=test, **options)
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


def to_tagged(
    collection: musicdb.Collection, tag: str, folder: Path, options: dict[str, Any]
) -> None:
    collection.train("all", AS_GIVEN, target=TARGETS[tag], **options)
    collection.import_files(folder)
    tagged = {piece.id for piece in collection.query(f"has Tags and Instruments={tag}")}
    items = collection.predict("all", "has Tags").items
    truth = [item.id in tagged for item in items]
    probabilities, lengths = zip(*map(presence, items), strict=True)
    print(f"\n{sum(truth)} of {len(truth)} clips are tagged {tag}")
    auc = roc_auc_score(truth, probabilities)
    print(f"AUC of the time detected, weighted by probability: {auc:.3f}")
    print(f"AUC of the time detected: {roc_auc_score(truth, lengths):.3f}")


def presence(item: Prediction) -> tuple[float, float]:
    """The seconds of presence: as expected from the fields' confidences, and as detected."""
    expected = detected = 0.0
    for field in item.fields:
        (start, end), confidence = field.span or (0, 0), field.confidence or 0
        on = field.label != "DrumsOff"
        expected += (end - start) * (confidence if on else 1 - confidence)
        detected += (end - start) * on
    return expected, detected


def from_notes(
    collection: musicdb.Collection,
    chorales: Path,
    solos: Sequence[Path],
    scratch: Path,
    options: dict[str, Any],
) -> None:
    """The ``solos`` are audio files, of which only the instruments that are named are shown."""
    (scratch / "alone").mkdir()
    for path in solos:
        shutil.copy(path, scratch / "alone")
        (scratch / "alone" / f"{path.stem}.ann").write_text("Instruments= unknown\nSet= alone\n")
    collection.import_files(chorales)
    if solos:
        collection.import_files(scratch / "alone")
    result = collection.evaluate(
        target="Instruments", train="Set=reference", test="Set!=reference", **options
    )
    records = {record["id"]: record for record in result.tag_records}
    print("| Test set | F | Precision | Recall | AUC |\n|---|--:|--:|--:|--:|")
    for part in ("solo", "duo", "trio", "chorale"):
        scores = tag_scores([records[piece.id] for piece in collection.query(f"Set={part}")])
        figures = scores["f1"], scores["precision"], scores["recall"], scores["auc"]
        print(f"| {part} |", *(f"{value:.3f} |" for value in figures))
    for piece in collection.query("Set=alone"):
        print(f"{piece.id}:", ", ".join(records[piece.id]["predicted"]) or "none")


def main(arguments: list[str]) -> None:
    pairs = (argument.split("=", 1) for argument in arguments if "=" in argument)
    options = {key: int(value) if key == "seed" else value for key, value in pairs}
    words = [argument for argument in arguments if "=" not in argument]
    if len(words) < 3 or words[0] not in (*TARGETS, "notes"):
        sys.exit(__doc__)
    check, (known, other, *solos) = words[0], [Path(word) for word in words[1:]]
    with (
        tempfile.TemporaryDirectory() as scratch,
        musicdb.open(f"{scratch}/db", jobs=1) as collection,
    ):
        collection.import_files(known)
        if check == "notes":
            from_notes(collection, other, solos, Path(scratch), options)
        else:
            across_codecs(collection, TARGETS[check], Path(scratch), options)
            to_tagged(collection, check, other, options)


if __name__ == "__main__":
    main(sys.argv[1:])
