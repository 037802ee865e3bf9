"""Builders of test data."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

import mediafile
import numpy as np
import soundfile

from musicdb import render_field
from musicdb.catalogue.features import feature_sets
from musicdb.features.clip_features import vector_of
from musicdb.features.extract import extract_features

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "fixtures"
RATE = 22050


def write(path, text, encoding="utf-8"):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return path


def sound(path, seconds=1.0, pitch=440.0, seed=0, rate=RATE, noise=0.05, channels=1):
    """A tone in noise; files with different seeds are different recordings."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    time = np.arange(round(seconds * rate))[:, None] / rate
    hiss = np.random.default_rng(seed).normal(size=(len(time), channels))
    soundfile.write(path, 0.3 * np.sin(2 * np.pi * pitch * time) + noise * hiss, rate)
    return path


def tagged(path, seed=0, pitch=440.0, **tags):
    file = mediafile.MediaFile(sound(path, seed=seed, pitch=pitch))
    file.update(tags)
    file.save()


def swap(first, second):
    os.rename(first, "aside")
    os.rename(second, first)
    os.rename("aside", second)


def genre_collection(folder):
    """Three genres that a pitch tells apart, each with four artists of two pieces."""
    for kind, genre in enumerate(["classical", "jazz/blues; jazz", "rock/pop; rock"]):
        for number in range(8):
            name = folder / f"{genre[:4]}{number}"
            fields = f"Artist= Act {kind}-{number // 2}\nGenre= {genre}\nFold= {number // 2 + 1}\n"
            write(name.with_suffix(".ann"), fields)
            pitch = 200 * 3**kind + 5 * number
            sound(name.with_suffix(".wav"), 1.5, pitch, kind * 8 + number, noise=0.1 ** (kind + 1))
    return folder


def said(piece):
    """A piece's fields as (label, value) or (label, value, start, end)."""
    return [(f.label, f.value, *(f.span or ())) for f in piece.annotations]


def seen(collection):
    """Each piece's audio and fields by its id, whatever their order and their files."""
    return {p.id: (p.audio, sorted(map(render_field, p.annotations))) for p in collection.query()}


def contents(path):
    """Everything in a database, as SQL."""
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


def state(collection):
    """All that a user can see of a collection."""
    pieces = [piece.to_json() for piece in collection.query()]
    splits = {name: collection.split(name).repeats for name in collection.splits()}
    return pieces, splits, [conflict.to_json() for conflict in collection.conflicts()]


def files(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes()
        for p in Path(folder).rglob("[!.]*")
        if p.is_file()
    }


def melody(seconds, seed):
    """Decaying notes of random pitch and length."""
    rng, notes = np.random.default_rng(seed), []
    while sum(map(len, notes)) < seconds * RATE:
        time = np.arange(round(rng.uniform(0.12, 0.4) * RATE)) / RATE
        pitches = rng.uniform(150, 900, 2)[:, None, None] * np.arange(1, 5)[:, None]
        notes.append(0.08 * np.sin(2 * np.pi * pitches * time).sum(axis=(0, 1)) * np.exp(-6 * time))
    return np.concatenate(notes)[: round(seconds * RATE)]


def extract(clips, spec, **options):
    """Each clip's vector of these feature sets, or its error."""
    results = extract_features(clips, feature_sets(spec), **options)
    return [result if isinstance(result, Exception) else vector_of(result) for result in results]
