"""Play scores on libraries of recorded instruments. It needs pyfluidsynth and libfluidsynth."""

from __future__ import annotations

import ctypes
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from musicdb.audio.decode import stream
from packages import DRUM_KITS, DRUM_SOUNDFONTS, SOUNDFONTS, files_of
from scores import Part, Score

RATE = 32_000

PROGRAMS: dict[str, Sequence[int]] = {
    "piano": (0, 1, 2, 3),
    "electric piano": (4, 5),
    "harpsichord": (6, 7),
    "xylophone": (13, 9, 11, 12),
    "organ": (19, 16, 17, 18),
    "harmonium": (20, 21, 23),
    "nylon guitar": (24,),
    "acoustic guitar": (25,),
    "electric guitar": (26, 27, 28, 29, 30),
    "electric bass": (32, 33, 34, 35, 36),
    "harp": (46,),
    "banjo": (105,),
    "harmonica": (22,),
    "violin": (40, 110),
    "viola": (41,),
    "cello": (42,),
    "contrabass": (43,),
    "strings": (48, 44, 45, 49),
    "trumpet": (56,),
    "trombone": (57,),
    "tuba": (58,),
    "french horn": (60,),
    "brass section": (61, 59),
    "saxophone": (64, 65, 66, 67),
    "oboe": (68, 69),
    "bassoon": (70,),
    "clarinet": (71,),
    "flute": (73, 72),
    "recorder": (74, 75),
    "synthesizer": (38, 39, 50, 51, 62, 63, *range(80, 96)),
}
"""The General MIDI programs of each instrument."""
INSTRUMENT_OF = {program: name for name, own in PROGRAMS.items() for program in own}

RANGES = {
    0: (28, 100),
    4: (36, 91),
    6: (29, 89),
    13: (65, 103),
    11: (53, 89),
    19: (36, 96),
    20: (36, 89),
    21: (41, 89),
    22: (60, 91),
    24: (40, 83),
    25: (40, 83),
    27: (40, 86),
    33: (28, 62),
    46: (31, 98),
    40: (55, 96),
    41: (48, 84),
    42: (36, 76),
    43: (28, 62),
    56: (54, 84),
    57: (40, 72),
    58: (28, 60),
    60: (41, 77),
    64: (56, 87),
    65: (49, 80),
    66: (44, 75),
    67: (37, 68),
    68: (58, 89),
    70: (34, 72),
    71: (50, 91),
    73: (60, 96),
    74: (60, 96),
    48: (36, 91),
}
"""The lowest and highest pitch of the programs that play chamber music."""

_SUSTAINED = (*range(40, 44), *range(56, 61), *range(64, 76))
_VIBRATO = (*range(40, 43), *range(64, 71), 72, 73)
_STEP = 320  # samples between two changes of a player's pitch and loudness
_KITS = (0, 0, 8, 16, 24, 25, 32, 40)  # of General MIDI: standard, room, power … brushes
_STROKES = {  # the names in Hydrogen's kits, and the General MIDI pitches that they stand for
    r"kick|bass ?drum|thump|dun": (35, 36),
    r"snare|slap|clap": (38, 39, 40),
    r"stick|rim|cl[ai]": (37, 75),
    r"(hh|hat).*(clos|ped)|(clos|ped).*(hh|hat)|maraca": (42, 44, 69, 70, 82),
    r"(hh|hat).*op|op.*(hh|hat)": (46,),
    r"tom|conga|bongo|djembe": (41, 43, 45, 47, 48, 50, *range(60, 67)),
    r"ride|bell": (51, 53, 56, 59),
    r"crash|splash|china": (49, 52, 55, 57),
    r"tamb": (54,),
}


class Player:
    """Renders at ``RATE`` Hz, with any of the ``libraries``: the names of their packages."""

    def __init__(self, packages: Path, libraries: Sequence[str] = SOUNDFONTS) -> None:
        import fluidsynth

        self.libraries, self._packages = libraries, packages
        effects = {"synth.reverb.active": 0, "synth.chorus.active": 0}
        self._synth = fluidsynth.Synth(gain=1.0, samplerate=RATE, **effects)
        self._fonts = {
            name: self._load(files_of(packages, name, "*.sf[23]")[0]) for name in libraries
        }
        kits = {path.name: path for path in files_of(packages, DRUM_SOUNDFONTS, "*.sf2")}
        self._drum_fonts = [*map(self._load, kits.values())]
        self._kits = files_of(packages, DRUM_KITS, "drumkit.xml")
        buffer = [("", ctypes.c_void_p, 1), ("", ctypes.c_int, 1), ("", ctypes.c_int, 1)]
        self._write = fluidsynth.cfunc(
            "fluid_synth_write_float", ctypes.c_int, *buffer[:2], *buffer * 2
        )

    def mix(
        self, score: Score, seconds: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, Score]:
        """All parts at about one level, each from a random library, and those that sound."""
        mixed, heard = np.zeros(round(seconds * RATE), np.float32), []
        for part in score:
            samples = self.play(part, seconds, rng)
            if (level := samples.std()) > 1e-5:
                mixed += samples * np.float32(10 ** rng.uniform(-0.25, 0.25) / level)
                heard.append(part)
        return mixed, heard

    def play(self, part: Part, seconds: float, rng: np.random.Generator) -> np.ndarray:
        font = self._fonts[self.libraries[int(rng.integers(len(self.libraries)))]]
        self._synth.system_reset()
        if part.program is not None:
            self._synth.program_select(0, font, 0, part.program)
        elif (choice := rng.random()) < 0.45:
            return _drummed(self._kits[rng.integers(len(self._kits))], part, seconds, rng)
        elif choice < 0.6:
            self._synth.program_select(0, int(rng.choice(self._drum_fonts)), 0, 0)
        elif self._synth.program_select(0, font, 128, int(rng.choice(_KITS))):
            self._synth.program_select(0, font, 128, 0)
        return self._perform(part, round(seconds * RATE), rng)

    def _perform(self, part: Part, length: int, rng: np.random.Generator) -> np.ndarray:
        """A wind or string player tunes each note a little differently, and may add vibrato."""
        events = [(round(start * RATE), 1, pitch, force) for start, _, pitch, force in part.notes]
        if part.program is not None:
            events += [(round(end * RATE), 0, pitch, 0) for _, end, pitch, _ in part.notes]
        if part.program in _SUSTAINED:
            events += [(at, 2, 0, 0) for at in range(0, length, _STEP)]
        depth = rng.uniform(0, 0.3) * (part.program in _VIBRATO and rng.random() < 0.7)
        speed, tuning, began, at = rng.uniform(4.5, 6.5), 0.0, 0, 0
        left, right = np.zeros((2, length), np.float32)
        for time, kind, pitch, force in [
            *sorted(e for e in events if e[0] < length),
            (length, 2, 0, 0),
        ]:
            if time > at:
                self._write(
                    self._synth.synth, time - at, left.ctypes.data, at, 1, right.ctypes.data, at, 1
                )
                at = time
            if kind == 0:
                self._synth.noteoff(0, int(pitch))
            elif kind == 1:
                self._synth.noteon(0, int(pitch), int(force))
                tuning, began = rng.normal(0, 0.07), time
            else:
                grown = min(1, (time - began) / RATE / 0.4)
                swing = grown * np.sin(2 * np.pi * speed * time / RATE)
                self._synth.pitch_bend(0, round(4096 * (tuning + depth * swing)))
        samples: np.ndarray = left + right
        if part.program in _SUSTAINED:
            swells = rng.normal(0, 2.5, length // (RATE // 3) + 2)
            places = np.linspace(0, len(swells) - 1, length)
            samples *= 10 ** (np.interp(places, range(len(swells)), swells) / 20)
        return samples

    def _load(self, path: Path) -> int:
        return int(self._synth.sfload(str(path)))


def arranged(score: Score, players: int, rng: np.random.Generator) -> Score:
    """Some parts of a score, in another key, each for a random instrument that can play it."""
    shift, parts = rng.integers(-4, 5), []
    # Winds and strings are the hardest to tell apart, so they get most of the parts.
    weights = np.array(
        [1 + 2 * (p in _SUSTAINED) / len(PROGRAMS[INSTRUMENT_OF[p]]) for p in RANGES]
    )
    for at in rng.permutation(len(score))[:players]:
        program = int(rng.choice([*RANGES], p=weights / weights.sum()))
        notes, (low, high) = score[at].notes.copy(), RANGES[program]
        pitches = notes[:, 2] + shift
        octaves = np.arange(-4, 5) * 12
        outside = ((pitches + octaves[:, None] < low) | (pitches + octaves[:, None] > high)).sum(1)
        fitting = octaves[outside == outside.min()]
        notes[:, 2] = pitches + (
            fitting[abs(fitting).argmin()] if rng.random() < 0.6 else rng.choice(fitting)
        )
        notes[:, 1] -= (notes[:, 1] - notes[:, 0]) * rng.choice([0.01, 0.01, 0.1, 0.3])
        notes[:, :2] = (notes[:, :2] + rng.normal(0, 0.012, (len(notes), 1))).clip(min=0)
        notes[:, 3] = rng.normal(rng.uniform(50, 105), 8, len(notes)).clip(25, 127)
        parts.append(Part(program, notes))
    return parts


def _drummed(kit: Path, part: Part, seconds: float, rng: np.random.Generator) -> np.ndarray:
    """On one of Hydrogen's kits. A drum that it lacks is left out."""
    samples = np.zeros(round(seconds * RATE), np.float32)
    drums: dict[int, list[Path]] = {}
    for pattern, pitches in _STROKES.items():
        if own := [files for name, files in _drums_of(kit) if re.search(pattern, name, re.I)]:
            drums |= {pitch: own[rng.integers(len(own))] for pitch in pitches}
    for start, _, pitch, force in part.notes:
        if layers := drums.get(int(pitch)):
            at = round(start * RATE)
            stroke = _stroke(layers[int(force / 128 * len(layers))])[: len(samples) - at]
            samples[at : at + len(stroke)] += stroke * np.float32(force / 127)
    return samples


@cache
def _drums_of(kit: Path) -> list[tuple[str, list[Path]]]:
    """Each drum's name, and its recordings from soft to loud."""
    drums = [
        (
            drum.findtext("{*}name", ""),
            [kit.with_name(f.text) for f in drum.iterfind(".//{*}filename") if f.text],
        )
        for drum in ElementTree.parse(kit).iterfind(".//{*}instrument")
    ]
    return [(name, files) for name, files in drums if files and all(map(Path.exists, files))]


@cache
def _stroke(path: Path) -> np.ndarray:
    return np.concatenate([*stream(path, 0, 3, rate=RATE, seconds=30)])
