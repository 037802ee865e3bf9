"""How well outlines tell a converted recording from other music of the same length.

python benchmarks/outlines.py FOLDER_OF_CLIPS
"""

from __future__ import annotations

import sys
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
import soxr

from musicdb.audio.decode import identify, read
from musicdb.audio.encode import write
from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.audio.outline import ALIKE_DB, distance

CONVERSIONS = {
    "MP3": ("mp3", 44_100, 1.0, 0.0),
    "Ogg Vorbis at 16 kHz, 12 dB quieter": ("ogg", 16_000, 0.25, 0.0),
    "WAV at 8 kHz, starting 50 ms late": ("wav", 8_000, 0.9, 0.05),
}


def main(folder: str) -> None:
    paths = sorted(path for path in Path(folder).rglob("*") if path.suffix in AUDIO_ENDINGS)
    outlines = [identify(path)[2] for path in paths]
    with tempfile.TemporaryDirectory() as scratch:
        for name, (ending, rate, gain, delay) in CONVERSIONS.items():
            copy, alike = Path(scratch, f"copy.{ending}"), 0
            for path, outline in zip(paths, outlines, strict=True):
                samples, own_rate = read(path)
                samples = np.pad(samples, [(round(delay * own_rate), 0), (0, 0)])
                write(copy, gain * soxr.resample(samples, own_rate, rate), rate, ending)
                alike += distance(outline, identify(copy)[2]) < ALIKE_DB
            print(f"{name}: {alike} of {len(paths)} known again")
    apart = [distance(*pair) for pair in combinations(outlines, 2)]
    alike = sum(value < ALIKE_DB for value in apart)
    print(f"different clips: {alike} of {len(apart):,} pairs taken for one")
    print("their least distances in dB:", *(f"{value:.1f}" for value in sorted(apart)[:12]))


if __name__ == "__main__":
    main(*sys.argv[1:])
