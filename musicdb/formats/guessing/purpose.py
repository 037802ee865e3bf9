"""Files that come with a data set and describe no music: settings, and lists of classes."""

from __future__ import annotations

import re

from musicdb.formats.guessing.surroundings import Candidate
from musicdb.formats.spreadsheets.columns import names_audio
from musicdb.formats.spreadsheets.rows import GLANCE

_SETTINGS = re.compile(
    r"(.*[._-])?((ts)?configs?|conf|cfg|settings|h?params|hyperparameters|schema|checksums?)"
    r"([._-].*)?|package(-lock)?|environment|mkdocs|docker-compose|datapackage|dataset_infos?",
    re.IGNORECASE,
)
_CLASSES = re.compile(
    r"(.*[._-])?(vocab(ulary)?|ontology|taxonomy|(class|label)[ _-]?(map(ping)?|info|names|list)"
    r"|labels?[ _-]indices)([._-].*)?",
    re.IGNORECASE,
)
_CELL = re.compile(r'[^\s,;:"][^\t,;:"]{3,}')
_OF_MUSIC = ("artist", "composer")


def other_purpose(document: Candidate, *, may_be_settings: bool = True) -> str | None:
    """What the file's name says that it is, unless it names a recording or an artist."""
    stem = document.path.stem
    if _CLASSES.fullmatch(stem):
        purpose = "list of classes"
    elif may_be_settings and _SETTINGS.fullmatch(stem):
        purpose = "settings"
    else:
        return None
    audio, lines = document.around.audio, () if document.is_archive else document.lines[:GLANCE]
    cells = [cell.strip() for line in lines for cell in _CELL.findall(line[:1000])]
    if audio.has(stem) or any(cell.lower().startswith(_OF_MUSIC) for cell in cells):
        return None
    names_some = any(
        names_audio(cell) or (audio.has(cell) and not cell.isdigit()) for cell in cells
    )
    return None if names_some and purpose != "settings" else purpose
