"""Damaged tables and records give faults, never an exception."""

import json
import random

import pytest
from test_fuzz import ROUNDS, damaged, survives

import musicdb
from builders import sound

EVENTS = [{"start": 0, "end": 1.5, "label": "a"}, {"start": 1.5, "end": 2, "label": "b"}]
RECORD = {
    "title": "Tide",
    "length": 309000,
    "artists": [{"artist": {"name": "Ada"}, "lead": True}],
    "stems": {"S01": {"instrument": "oud"}, "S02": {"instrument": ["gong", "a, b"]}},
    "segments": EVENTS,
    "chords": [[0, 1, "C"]],
    "beats": [0.5, 1.0],
}
TREES = {
    "one.json": RECORD,
    "keyed.json": {"take_1": RECORD, "take_2": RECORD},
    "listed.json": {"artist": "Bo", "tracks": [{"id": "a", **RECORD}, {"id": "b", "bpm": 9}]},
    "columns.json": {"id": {"0": "a", "1": "b"}, "mood": {"0": "calm", "1": ["sad"]}},
    "mood.json": {"take_1.wav": "calm", "take_2.wav": ["sad"]},
}
SEEDS = {name: json.dumps(tree, indent=1) for name, tree in TREES.items()} | {
    "song.yaml": "artist: A\nstems:\n  S1: &s\n    i: [a, 'b']\n"
    "  S2:\n    <<: *s\n? [k]\n: !!set {v}\n",
    "long.csv": "clip,rater,tag,relevance\ntake_1,k,oud,0.5\ntake_1,l,gong,0\ntake_2,k,oud,1\n",
    "pairs.csv": "id,label,value\na,bpm,90\na,mood,calm\nb,Artist,NA\n",
    "levels.csv": ",album,album,track\n,id,title,genres\ntrack_id,,,\n2,1,Up,[1]\n3,1,Up,[]\n",
    "lists.csv": "id,tags,Artist,length\na,\"['x', 'y;z']\",\"[{'name': 'B'}]\",99999\nb,p|q,,\n",
    "frames.csv": "song_id,sample_500ms,sample_1000ms,sample_1500ms\n2,0.1,0.2,0.3\n",
    "clips.csv": "ytid,start_s,end_s,label\ntake_1,30,40,a\ntake_2,0,10,b\n",
}


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_tables_and_records(work, name):
    rng = random.Random(name)
    for seed in (1, 2):
        sound(f"take_{seed}.wav", 0.1, seed=seed)
    for _ in range(ROUNDS):
        with musicdb.open(":memory:") as collection:
            survives(collection, name, damaged(SEEDS[name].encode(), rng))
