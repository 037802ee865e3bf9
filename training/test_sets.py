"""Render small collections on single sound libraries, for `benchmarks/transfer.py`.

python training/test_sets.py PACKAGES OUT

For each library, OUT/notes-NAME has single notes (Set=reference) and duos (Set=duo), and
OUT/bands-NAME has accompaniments, each without and then with its drums.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import soundfile
import typer

import scores
from recordings import families_of
from rendering import INSTRUMENT_OF, RANGES, RATE, Player

LIBRARIES = {
    "musescore": "musescore-general-soundfont",
    "generaluser": "minuet-data",
    "a320u": "denemo-data",
}
_PROGRAMS = (0, 19, 20, 24, 25, 27, 33, 40, 42, 43, 46, 56, 57, 58, 60, 65, 70, 71, 73)
_NOTES, _DUOS, _BANDS = 14, 50, 24
_NOTE_S, _DUO_S, _BAND_S = 2.0, 6.0, 10.0


def save(path: Path, samples: np.ndarray, *lines: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path.with_suffix(".flac"), 0.8 * samples / abs(samples).max(), RATE)
    path.with_suffix(".ann").write_text("".join(f"{line}\n" for line in lines))


def write_notes(folder: Path, player: Player, rng: np.random.Generator) -> None:
    for program in _PROGRAMS:
        for pitch in np.linspace(*RANGES[program], _NOTES).round():
            part = scores.Part(program, np.array([[0, _NOTE_S - 0.3, pitch, 90]]))
            if (samples := player.play(part, _NOTE_S, rng)).std() > 1e-5:
                name = f"Instruments= {INSTRUMENT_OF[program]}"
                save(folder / f"{program}-{pitch:.0f}", samples, name, "Set= reference")
    for number in range(_DUOS):
        starts = np.arange(0, _DUO_S, rng.uniform(0.4, 1))
        duo = [_melody(int(p), starts, rng) for p in rng.choice(_PROGRAMS, 2, replace=False)]
        samples, heard = player.mix(duo, _DUO_S, rng)
        names = ", ".join(INSTRUMENT_OF[part.program or 0] for part in heard)
        save(folder / f"duo{number}", samples, f"Instruments= {names}", "Set= duo")


def _melody(program: int, starts: np.ndarray, rng: np.random.Generator) -> scores.Part:
    """A walk along the scale of C major, from the middle of the instrument's range."""
    scale = [p for p in range(*RANGES[program]) if p % 12 in (0, 2, 4, 5, 7, 9, 11)]
    steps = (len(scale) // 2 + rng.integers(-2, 3, len(starts)).cumsum()).clip(0, len(scale) - 1)
    notes = [starts, starts + 0.97 * starts[1], np.take(scale, steps), np.full(len(starts), 85)]
    return scores.Part(program, np.column_stack(notes))


def write_bands(folder: Path, player: Player, rng: np.random.Generator) -> None:
    grooves, written = scores.grooves(), 0
    while written < _BANDS:
        groove = grooves[rng.integers(len(grooves))]
        score = scores.accompaniment(groove, rng.uniform(80, 150), scores.random_chords(10, rng))
        parts = [part.cut(0, _BAND_S) for part in score]
        parts = [part for part in parts if part.longest_rest(_BAND_S) < 2]
        drums, struck = player.mix([p for p in parts if p.program is None], _BAND_S, rng)
        others, heard = player.mix([p for p in parts if p.program in INSTRUMENT_OF], _BAND_S, rng)
        if not (struck and heard):
            continue
        both = others / others.std() + drums / drums.std() * 10 ** rng.uniform(-0.7, 0)
        families = families_of(INSTRUMENT_OF[part.program or 0] for part in heard)
        save(
            folder / str(written := written + 1),
            np.concatenate([others / others.std(), both / both.std()]),
            f"Artist= {groove[0].stem}",
            f"Instruments= {', '.join(['drums', *families])}",
            f"DrumsOff= sample @ 0 - {_BAND_S}",
            f"DrumsOn= sample @ {_BAND_S} - {2 * _BAND_S}",
        )


def main(packages: Path, out: Path) -> None:
    rng = np.random.default_rng(0)
    for name, package in LIBRARIES.items():
        player = Player(packages, [package])
        write_notes(out / f"notes-{name}", player, rng)
        write_bands(out / f"bands-{name}", player, rng)


if __name__ == "__main__":
    typer.run(main)
