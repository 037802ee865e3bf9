"""Write an invented collection of any size, with some twenty fields a piece and no audio.

python benchmarks/generate.py FOLDER PIECES
"""

from __future__ import annotations

import random
import sys
from collections.abc import Iterator
from pathlib import Path

GENRES = [
    *("classical; chamber music", "classical; symphonic", "electronic/dance; house"),
    *(
        "electronic/dance; ambient",
        "hip hop",
        "jazz/blues; jazz",
        "rock/pop; rock",
        "rock/pop; pop",
    ),
    *("rock/pop; metal", "soul/rnb/funk; funk", "soul/rnb/funk; soul", "world/folk; folk"),
]
INSTRUMENTS = [
    *("piano", "electric guitar", "bass guitar", "drums", "male vocals", "female vocals"),
    *("violin", "cello", "saxophones", "brass section", "synthesizer", "flute"),
]
WORDS = """amber birch cedar delta ember fjord grove harbour iris juniper kite lantern meadow north
    orchid prairie quartz river stone thistle""".split()
CHOICES = {
    "Drums": ["set; comp", "set; partial", "percussion only; comp", "orchestral; partial"],
    "Acoustic": ["strictly", "mostly", "both acoustic and electronic", "electronic"],
    "Vocals": ["yes", "none", "speech"],
    "Number of players": ["solo", "duet", "band", "ensemble", "orchestra"],
    "Key": ["major", "minor"],
    "Time signature": ["4/4", "4/4", "3/4", "6/8"],
    "Recording environment": ["studio", "live"],
    "Media": ["CD"],
}


def artist(number: int) -> str:
    return f"The {WORDS[number % len(WORDS)].title()} Band {number}"


def pieces(count: int) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Each piece's id, and its labels with what follows their ``=``. An artist has ten pieces."""
    rng = random.Random(0)
    for number in range(count):
        act, length = number // 10, rng.randint(120, 480)
        start, (first, second) = rng.randint(10, 55), sorted(rng.uniform(0, 60) for _ in range(2))
        played = rng.sample(INSTRUMENTS, rng.randint(2, 5))
        last = rng.uniform(second, length)
        fields = [
            ("Artist", artist(act)),
            ("Title", f"{' '.join(rng.sample(WORDS, 3)).capitalize()} {number}"),
            ("Album", f"Songs of {WORDS[act % 7]} {act}"),
            ("Genre", GENRES[act % len(GENRES)]),
            ("Instruments", ", ".join(played)),
            *((label, rng.choice(values)) for label, values in CHOICES.items()),
            ("Tempo", str(rng.randint(50, 200))),
            ("Recording year", str(rng.randint(1950, 2020))),
            ("Composer", artist(rng.randrange(count // 10 + 1))),
            ("Representative", f"sample @ {start}-{start + 60}"),
            ("InstrumentRep", f"{played[0]}; {', '.join(played[1:3])} @ {start + 5}-{start + 15}"),
            ("Length", str(length)),
            ("DrumsOn", f"sample @ 0 - {first:.4f}"),
            ("DrumsOff", f"sample @ {first:.4f} - {second:.4f}"),
            ("DrumsOn", f"sample @ {second:.4f} - {last:.4f}"),
        ]
        yield f"{number // 1000:04}/{number:07}", fields


def write_collection(folder: Path, count: int) -> None:
    for name, fields in pieces(count):
        path = folder / f"{name}.ann"
        if name.endswith("000"):
            path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(f"{label}= {text}\n" for label, text in fields), encoding="utf-8")


if __name__ == "__main__":
    write_collection(Path(sys.argv[1]), int(sys.argv[2]))
