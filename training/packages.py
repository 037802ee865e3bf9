"""Fetch the music, scores and sound libraries that Debian 12 packages hold.

python training/packages.py PACKAGES

Each package is unpacked into PACKAGES/NAME with its copyright file, and nothing is installed.
"""

from __future__ import annotations

import subprocess
import tempfile
import zipfile
from pathlib import Path

import typer

MUSIC = """ardentryst asc-music asterisk-moh-opsound-wav btanks-data colobot-common-sounds
    drascula-music extremetuxracer-data fillets-ng-data flare-game freedroidrpg-data
    frozen-bubble-data hedgewars-data hyperrogue-music lincity-ng-data marsshooter-data
    megaglest-data naev-data neverball-common nexuiz-music planetblupi-music-ogg singularity-music
    starfighter-data supertux-data supertuxkart-data ufoai-music warmux-data warzone2100-music
    wesnoth-1.16-music widelands-data xmoto-data""".split()
GUITAR_SONGS = ["fretsonfire-songs-muldjord", "fretsonfire-songs-sectoid"]
"""Each song has its guitar in a file of its own."""
MIDI = ["openttd-openmsx", "planetblupi-music-midi", "simutrans-data"]
SOUNDFONTS = """fluid-soundfont-gm musescore-general-soundfont minuet-data denemo-data
    timgm6mb-soundfont csound-soundfont""".split()
DRUM_SOUNDFONTS, DRUM_KITS = "avldrums.lv2-soundfont", "hydrogen-drumkits"


def files_of(packages: Path, name: str, pattern: str) -> list[Path]:
    """A package's files that match a glob, in a fixed order and without links."""
    if not (packages / name).is_dir():
        raise FileNotFoundError(f"{packages / name} is missing: run training/packages.py")
    return sorted(path for path in (packages / name).rglob(pattern) if not path.is_symlink())


def fetch(packages: Path) -> None:
    packages.mkdir(exist_ok=True)
    for name in (*MUSIC, *GUITAR_SONGS, *MIDI, *SOUNDFONTS, DRUM_SOUNDFONTS, DRUM_KITS):
        if (packages / name).exists():
            continue
        with tempfile.TemporaryDirectory(dir=packages) as scratch:
            subprocess.run(["apt-get", "download", name], cwd=scratch, check=True)
            unpacked = Path(scratch, name)
            subprocess.run(["dpkg-deb", "-x", *Path(scratch).glob("*.deb"), unpacked], check=True)
            for archive in unpacked.rglob("*music.pk3"):
                with zipfile.ZipFile(archive) as music:
                    music.extractall(archive.with_suffix(""))
            unpacked.rename(packages / name)


if __name__ == "__main__":
    typer.run(fetch)
