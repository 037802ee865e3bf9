"""Measure duplicate finding on altered copies of the audio files in a folder.

    python benchmarks/duplicates.py FOLDER [--copies N]

Each file gets N copies, of kinds taken in turn. A copy is found if it is matched with its source
at the right offset. Pairs among the originals are listed with the correlation of their waveforms,
which is near 1 if they are the same throughout their overlap.
"""

from __future__ import annotations

import argparse
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import numpy as np
import soxr
from scipy.signal import correlate

from musicdb.audio import decode, encode
from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.duplicates.matching import Match, find_duplicates
from musicdb.errors import AudioError
from musicdb.workers.parallel import run_tasks

LONGEST_S = 60.0  # of a source that is copied
TOLERANCE_S = 0.2  # in the offset; an encoder's delay counts against it


@dataclass(frozen=True)
class Kind:
    """One way to alter a file. With ``kept`` seconds, the copy is a cut at a random place."""

    name: str
    ending: str
    rate: int
    codec: str = ""
    bit_rate: int = 0
    gain_db: float = 0.0
    channels: int = 1
    kept: float = 0.0
    runs_on: bool = False  # The cut is the source's end, and other audio follows it.


KINDS = (
    Kind("MP3, 32 kbit/s", "mp3", 22050, "libmp3lame", 32_000),
    Kind("MP3, 16 kbit/s, 8 kHz", "mp3", 8000, "libmp3lame", 16_000),
    Kind("Opus, 12 kbit/s", "opus", 48000, "libopus", 12_000),
    Kind("Ogg Vorbis, 11 kHz", "ogg", 11025),
    Kind("96 kHz, stereo", "flac", 96000, channels=2),
    Kind("gain -30 dB, 16 bits", "flac", 16000, "flac", gain_db=-30),
    Kind("gain +12 dB, clipped", "flac", 16000, gain_db=12),
    Kind("10 s cut", "flac", 16000, kept=10),
    Kind("5 s cut, MP3, 32 kbit/s", "mp3", 22050, "libmp3lame", 32_000, kept=5),
    Kind("6 s overlap, Ogg Vorbis", "ogg", 16000, kept=6, runs_on=True),
)


@dataclass(frozen=True)
class Copy:
    """An altered copy of the original with the index ``source``."""

    source: int
    original: Path
    kind: Kind
    path: Path
    seed: int


def make(copy: Copy) -> float:
    """Write a copy, and return the seconds into its source at which it starts."""
    kind = copy.kind
    samples, rate = decode.read(copy.original, 0, LONGEST_S)
    mono, first = samples.mean(axis=1), 0
    if 0 < (kept := round(kind.kept * rate)) < len(mono):
        if kind.runs_on:
            first = len(mono) - kept
            # Played backwards, the source is music that no other file holds.
            mono = np.concatenate([mono[first:], mono[::-1][: 2 * kept]])
        else:
            first = int(np.random.default_rng(copy.seed).integers(len(mono) - kept))
            mono = mono[first : first + kept]
    mono = (soxr.resample(mono, rate, kind.rate) * 10 ** (kind.gain_db / 20)).clip(-1, 1)
    if kind.codec:
        write_coded(copy.path, mono, kind)
    else:
        encode.write(copy.path, np.tile(mono[:, None], kind.channels), kind.rate, kind.ending)
    return first / rate


def write_coded(path: Path, mono: np.ndarray, kind: Kind) -> None:
    """Encode 16-bit samples with FFmpeg, which takes a bit rate."""
    words = np.rint(mono[None] * 32767).astype(np.int16)
    frame = av.AudioFrame.from_ndarray(words, format="s16", layout="mono")
    frame.sample_rate = kind.rate
    with av.open(str(path), "w") as container:
        stream = container.add_stream(kind.codec, rate=kind.rate, layout="mono")
        assert isinstance(stream, av.AudioStream)
        stream.bit_rate = kind.bit_rate
        container.mux([*stream.encode(frame), *stream.encode(None)])


def correlation(paths: Sequence[Path], match: Match) -> float:
    """Return the peak of the normalised cross-correlation of the waveforms where they overlap."""
    one, other = (
        np.concatenate(list(decode.stream(paths[index], start, start + LONGEST_S, rate=16000)))
        for index, start in (
            (match.first, max(0, match.offset)),
            (match.second, max(0, -match.offset)),
        )
    )
    size = min(len(one), len(other))
    one, other = one[:size], other[:size]
    return float(np.abs(correlate(one, other)).max() / np.linalg.norm(one) / np.linalg.norm(other))


def report(
    originals: Sequence[Path], copies: Sequence[tuple[Copy, float]], matches: Sequence[Match]
) -> None:
    """Print the recall of each kind, the pairs among the originals, and the false pairs."""
    by_pair = {(match.first, match.second): match for match in matches}
    made = Counter(copy.kind for copy, _ in copies)
    found: Counter[Kind] = Counter()
    for index, (copy, offset) in enumerate(copies, len(originals)):
        match = by_pair.get((copy.source, index))
        found[copy.kind] += match is not None and abs(match.offset - offset) <= TOLERANCE_S
    for kind, count in made.items():
        print(f"{kind.name:28}{found[kind]:5} of {count:<5}{found[kind] / count:7.1%}")
    print(f"{'all':28}{found.total():5} of {made.total():<5}{found.total() / len(copies):7.1%}")

    among = [match for match in matches if match.second < len(originals)]
    print(f"\npairs among the {len(originals)} originals: {len(among)}")
    for match in among:
        print(
            f"  {originals[match.first].name} {originals[match.second].name}:"
            f" offset {match.offset:.2f} s, overlap {match.overlap:.1f} s,"
            f" similarity {match.similarity:.2f}, correlation {correlation(originals, match):.2f}"
        )
    sources = [*range(len(originals)), *(copy.source for copy, _ in copies)]
    pairs = [sorted((sources[match.first], sources[match.second])) for match in matches]
    false = [(one, other) for one, other in pairs if one != other and (one, other) not in by_pair]
    print(f"false pairs (files whose originals differ and do not match): {len(false)}")
    for one, other in sorted(set(false)):
        print(f"  from {originals[one].name} and {originals[other].name}")


def is_audio(path: Path) -> bool:
    """Tell whether a file has an audio ending and holds samples."""
    try:
        return path.suffix.lower() in AUDIO_ENDINGS and decode.probe(path).frames > 0
    except AudioError:
        return False


def main() -> None:
    """Make the copies, search twice, and report."""
    parser = argparse.ArgumentParser(description="Measure duplicate finding on altered copies.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--copies", type=int, default=1, choices=range(1, len(KINDS) + 1))
    arguments = parser.parse_args()
    originals = sorted(filter(is_audio, arguments.folder.rglob("*")))
    if not originals:
        parser.error(f"{arguments.folder} holds no audio")

    with TemporaryDirectory() as scratch:
        planned = []
        for number in range(len(originals) * arguments.copies):
            source, kind = number // arguments.copies, KINDS[number % len(KINDS)]
            path = Path(scratch, f"{number}.{kind.ending}")
            planned.append(Copy(source, originals[source], kind, path, number))
        offsets = run_tasks(make, planned, "Copying", threads=True)
        copies = [(c, at) for c, at in zip(planned, offsets, strict=True) if isinstance(at, float)]
        paths = [*originals, *(copy.path for copy, _ in copies)]
        cache = Path(scratch, "cache")
        for run in ("first", "repeated"):
            began = time.perf_counter()
            matches, errors = find_duplicates(paths, cache=cache)
            print(f"{run} run on {len(paths)} files: {time.perf_counter() - began:.1f} s")
        print(f"cache: {cache.stat().st_size / 1e6:.1f} MB; unreadable files: {len(errors)}\n")
        report(originals, copies, matches)


if __name__ == "__main__":
    main()
