"""Import a folder of invented tables, and see what became of them."""

import json

import musicdb
from builders import said, sound, write


def load(files, audio=(), seconds=0.1, **options):
    """Returns each piece's fields (less the audio's Length), its audio's name, and the report."""
    for name, content in files.items():
        write(f"set/{name}", content if isinstance(content, str | bytes) else json.dumps(content))
    for seed, name in enumerate(audio):
        sound(f"set/{name}", seconds, seed=seed, rate=8000)
    with musicdb.open(":memory:", jobs=1) as collection:
        report = collection.import_files("set", **options)
        found = list(collection.query())
    pieces = {p.id: [f for f in said(p) if not (p.audio and f[0] == "Length")] for p in found}
    return pieces, {p.id: p.audio.name for p in found if p.audio}, report


def read(name, content, **options):
    """The fields of one file that has no fault."""
    pieces, _, report = load({name: content}, **options)
    assert report.problems == []
    return pieces


def values(pieces, label):
    return {name: [f[1] for f in fields if f[0] == label] for name, fields in pieces.items()}


def notes(report):
    return "\n".join(note.cause for note in report.notes)
