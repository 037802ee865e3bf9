"""Imports of a few invented files, each told as one text in which a test looks for its result."""

import json
from functools import partial
from itertools import count
from pathlib import Path

from mutagen.id3 import ID3, TCON, TPE1

import musicdb
from builders import sound, write
from musicdb.importing.identity.view import sounds_alike
from musicdb.importing.plan import AudioContent

_folders = count()


def imported(*steps, predicted=None):
    """Import a folder after each step, and tell all that came of it as one text.

    A step maps paths to texts, to seconds of audio, or to None for a file that goes. Paths
    that start with `../n/` are in a second imported folder. A step may also be a function.
    """
    top, seeds = Path(f"run{next(_folders)}"), count()
    (top / "m").mkdir(parents=True)
    with musicdb.open(top / "db.sqlite", jobs=1) as collection:
        for step in steps:
            if callable(step):
                step(collection, top / "m")
            for name, content in {} if callable(step) else step.items():
                if content is None:
                    (top / "m" / name).unlink()
                elif isinstance(content, str):
                    write(top / "m" / name, content)
                else:
                    sound(top / "m" / name, content, 100 + 9 * (n := next(seeds)), n, rate=8000)
            report = collection.import_files(sorted(top.glob("[mn]")), layout="none")
        if predicted:
            report = collection.import_files(write(top / "s.csv", predicted), predictions="mine")
        lines = [f"{len(collection)} piece(s), {len(report.notes)} note(s)"]
        for piece in collection.query():
            fields = piece.predictions if predicted else piece.annotations
            shown = map(musicdb.render_field, fields)
            audio = f" with {piece.audio.name}" if piece.audio else ""
            lines.append(f"<{piece.id}{audio}> {' | '.join(shown)}")
    told = (problem.cause for problem in (*report.problems, *report.notes))
    return "\n".join([*lines, *told, *(f"skipped: {why}" for why in report.skipped), ""])


def folder(*steps):
    return partial(imported, *steps)


def file(name, text, seconds=None):
    return folder({name: text} | ({"x.wav": seconds} if seconds else {}))


def as_json(tree, name="x.json"):
    return file(name, json.dumps(tree))


def model(text):
    truth = "id,Genre,Instruments\na1,jazz,piano\nb2,rock,guitar\nc3,pop,drums\nd4,pop,drums\n"
    marks = "Length= 10\nSung= sample @ 2 - 6\n"
    return partial(imported, {"t.csv": truth, "s.ann": marks}, predicted=text)


def audio(*stems):
    return {f"{stem}.wav": 0.1 for stem in stems}


def labels(*stems):
    return {f"{stem}.lab": "0\t0.1\tintro\n" for stem in stems}


def named(of_audio, of_labels, ids=(7, 12, 130), others=()):
    files = {of_audio.format(n): 0.1 for n in ids} | dict.fromkeys(others, 0.1)
    return folder(files | {of_labels.format(n): "0\t0.1\tintro\n" for n in ids})


def lines(pattern, *columns):
    return "".join(pattern.format(*cells) + "\n" for cells in zip(*columns, strict=False))


def grid(hop, size, start=0.0):
    return [round(start + hop * n, 3) for n in range(size)]


def edit(text):
    return lambda collection, _: collection.set("", text)


def played_by(artist="Ada", genre="Folk"):
    """A recording with an ID3 tag of version 2.3."""

    def record(_, home):
        tag = ID3()
        tag.add(TPE1(text=artist))
        tag.add(TCON(text=genre))
        tag.save(sound(home / "x.mp3"), v2_version=3)

    return folder(record)


def answer(function, *args):
    return lambda: str(function(*args))


def recordings(*seconds):
    return answer(sounds_alike, *(AudioContent(length, "same", None) for length in seconds))


PLAYED = [0.52, 1.01, 1.55, 2.02, 2.58, 3.05, 3.61, 4.09, 4.55, 5.11, 5.62, 6.08]
CHORDS = lines("{}\t{}\t{}", range(6), range(1, 7), "C:maj A:min F:maj G:7 D:min oops".split())
STROKES = lines("{} {}", grid(0.21, 24, 0.1), "dha dha tin na".split() * 6)
PITCH = lines("{},{}", grid(0.01, 8), grid(1.5, 8, 220))
IN_MS = "0\t1500\tintro\n1500\t3900\tverse\n"
BARS = lines("{}\t{}", [1, 2, 2.333, 3, 4.5, 5, 6, 6.5, 8], "C G C F G C F G C".split())
BEATS = lines("{} {}", PLAYED, [1, 2, 3] * 4)
WORDS = "owls tide moss rain dusk fern lake wind".split()
FEATURES = ",".join(f"mfcc{n}" for n in range(40)), ",".join(map(str, grid(1.5, 40)))
FAMILY = {f"{name}.txt": STROKES for name in WORDS[:3]} | {"z.txt": "0.5 dha\n0.9 tin\n"}
TITLED = "id,Title\n" + lines("{},{}", range(100, 108), WORDS)
