"""What a table's columns are, by their names and their cells."""

from __future__ import annotations

from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.formats.fields import column_key, usual_label

ID_NAMES = tuple(
    """id trackid songid pieceid clipid audioid fileid recordingid itemid sampleid uid
    ytid""".split()
)
PATH_NAMES = tuple(
    """audio audiopath audiofile audiofilename path filepath file filename fname wav mp3""".split()
)

_ROLES = {
    "start": "start onset starttime onsettime segmentstart begin begintime tstart tmin from",
    "time": "time t timestamp instant",
    "boundary": "boundary",
    "end": "end offset endtime offsettime segmentend stop stoptime tend tmax to",
    "duration": "duration dur length",
    "label": """eventlabel label instrumentlabel event class annotation chord segment section
        value text name""",
    "field": "field",
    "scene": "scenelabel scene",
    "annotator": "annotator annotatorid",
    "confidence": "confidence probability",
    "comment": "comment",
    "file": " ".join([*PATH_NAMES, *ID_NAMES]),
}
ROLES = {name: role for role, names in _ROLES.items() for name in names.split()}
"""What a column of timed labels holds, by its name. An earlier name is the better match."""


def is_known_column(name: str) -> bool:
    return bool(name) and (column_key(name) in ROLES or usual_label(name) is not None)


def names_audio(cell: str) -> bool:
    return cell.lower().endswith(AUDIO_ENDINGS)
