"""Other tools' files, imported beside their audio."""

import bz2
import json
import shutil
from pathlib import Path

import pytest

from builders import FIXTURES, sound, tagged, write
from musicdb import limits, render_field

TOOLS = FIXTURES / "tools"
GRID = [
    'phrase= "entrée ""à"" deux!" @ 0.5 - 2.25',
    "phrase= item [2] goes on @ 2.25 - 4",
    "Beat= 1 @ 1",
    "Beat= sample @ 1.5",
]
TASKS = [
    "Artist= Ada Vale",
    "Segment= entrée @ 0.5 - 2 # {annotator: 1}",
    "Genre= jazz # {annotator: 1}",
    "Genre= folk # {annotator: bo@example.org}",
]
ITUNES = [
    'Title= """Marée"""',
    "Artist= Ada & Bo",
    "Genre= Jazz",
    "Recording year= 1998",
    "Rating= 4",
    "Playlist= calm",
]
EXPECTED = {
    "long.TextGrid": {"long": GRID},
    "short.TextGrid": {"short": GRID},
    "duet.eaf": {
        "tide": [
            "line= la marée @ 0.5 - 2.5 # Ada Vale {annotator: BR}",
            "word= la @ 0.5 - 1.5",
            "word= marée @ 1.5 - 2.5",
            "syllable= ma @ 1.5 - 2",
            "syllable= rée @ 2 - 2.5",
            "Participant= Ada Vale",
        ]
    },
    "turns.rttm": {
        "tide": ["Speaker= alto @ 0.3 - 3 # {confidence: 0.9}", "Event= music @ 3 - 3.5"],
        "moss": ["Speaker= ténor @ 1.1 - 3.3"],
    },
    "disc.cue": {
        "tide": [
            *["Genre= Folk Rock", "Recording year= 1998", "Artist= Ada Vale", "Album= First"],
            'Track= "Ebb, then ""Flow""" @ 0 - 2.2',
            "Track= Marée @ 2.2 - 4",
            "Track artist= Bo Renn @ 2.2 - 4",
        ],
        "moss": [
            *["Genre= Folk Rock", "Recording year= 1998", "Artist= Ada Vale", "Album= First"],
            *["Title= Moss", "Track number= 3"],
        ],
    },
    "evening.m3u8": {
        "tide": ["Artist= Ada Vale", "Title= Marée - live", "Album= First", "Playlist= evening"],
        "moss": ["Playlist= evening"],
    },
    "tasks.json": {"tide": TASKS},
    "tasks-min.json": {"tide": TASKS},
    "tasks.csv": {"tide": TASKS},
    "tide.Table.1.selections.txt": {
        "tide": [
            "Event= trill @ 0.5 - 1.25 # 200 to 900.5 Hz",
            "Singer= Zoé @ 0.5 - 1.25 # 200 to 900.5 Hz",
            "Event= sample @ 2 - 3 # 0 to 4000 Hz",
        ]
    },
    "sequence.txt": {"tide": ["Event= trill @ 0.5 - 1.25"], "moss": ["Event= glide @ 1 - 2.5"]},
    "Library.xml": {"tide": ITUNES},
    "calm.txt": {"tide": ITUNES},
    "rekordbox.xml": {
        "tide": [
            *["Title= Marée", "Artist= Ada Vale", "Tempo= 60", "Key= F#m", "Rating= 3"],
            *["Time signature= 4/4", 'Playlist= "warm, slow"'],
            *["Cue= drop @ 1.025", "Loop= B @ 2.026 - 3.526"],
            *["Beat= 4 @ 0.025", "Beat= 1 @ 1.025", "Beat= 2 @ 2.026", "Beat= 3 @ 2.776"],
            "Beat= 4 @ 3.526",
        ]
    },
    "set.txt": {
        "Ada Vale - Marée": [
            *["Title= Marée", "Artist= Ada Vale", "Genre= House", "Tempo= 124.5", "Key= 8A"],
            *["Rating= 3", "Playlist= set"],
        ]
    },
    "session.sv": {
        "tide": [
            "Beat= sample @ 0.5 # {annotator: vamp:tracker}",
            "Tempo= 120.5 @ 0.5",
            "Note= 440 @ 1 - 1.25 # tenu",
            "Text= a cough @ 2",
            "Event= trill @ 2 - 3 # 200 to 900 Hz",
            "form= entrée @ 0 - 3",
            "form= coda @ 3 - 4",
        ]
    },
    "tide.notes.csv": {"tide": ["Note= 440.1 @ 0.5 - 0.75", "Note= 493.883 @ 1 - 1.5"]},
}


def sample(name):
    return (TOOLS / name).read_text(encoding="utf-8")


def audio(*names):
    for seed, name in enumerate(names):
        sound(f"in/{name}.wav", 4, seed=seed, rate=8000)


def held(collection):
    """Each piece's fields, without the length that its audio gives."""
    return {
        piece.id: sorted(render_field(f) for f in piece.annotations if f.label != "Length")
        for piece in collection.query()
    }


def imported(collection, name, text, **options):
    write(f"in/{name}", text)
    report = collection.import_files("in", **options)
    assert not report.problems
    return held(collection)


def expected(name):
    return {piece: sorted(lines) for piece, lines in EXPECTED[name].items()}


def test_every_sample_has_its_result():
    assert {file.name for file in TOOLS.iterdir()} == EXPECTED.keys()


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("encoding, end", [("utf-8", "\n"), ("utf-16", "\r"), ("cp1252", "\r\n")])
def test_fields_join_their_audio(collection, name, encoding, end):
    audio(*EXPECTED[name])
    data = sample(name).replace("\n", end).encode(encoding)
    assert imported(collection, name, data) == expected(name)
    assert all(piece.audio for piece in collection.query())


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - {"tide.notes.csv"}))
def test_audio_may_come_later(collection, name):
    imported(collection, name, sample(name))
    audio(*EXPECTED[name])
    assert not collection.import_files("in").problems
    assert sorted(held(collection).values()) == sorted(expected(name).values())
    assert all(piece.audio for piece in collection.query())


@pytest.mark.parametrize("name", EXPECTED)
def test_audio_in_a_parallel_folder(collection, name):
    audio(*(f"audio/{piece}" for piece in EXPECTED[name]))
    found = imported(collection, f"annotations/{name}", sample(name))
    assert sorted(found.values()) == sorted(expected(name).values())
    assert all(piece.audio for piece in collection.query())


def test_several_tools_tell_of_one_piece(collection):
    audio("tide", "moss")
    for name in ("rekordbox.xml", "duet.eaf", "tasks.csv", "sequence.txt", "turns.rttm"):
        shutil.copy(TOOLS / name, "in")
    assert imported(collection, "a.m3u", "tide.wav\nmoss.wav\n").keys() == {"tide", "moss"}
    both = "Key=minor and Playlist=a and has syllable and Genre=folk and Speaker=alto"
    assert [piece.id for piece in collection.query(f"{both} and Event=trill")] == ["tide"]


@pytest.mark.parametrize(
    "name, old, new, line, cause",
    [
        ("long.TextGrid", "points: size = 2", "points: size = 3", 39, "ends before its last tier"),
        ("long.TextGrid", "points: size = 2", "points: size = 1", 38, "more here than the sizes"),
        ("long.TextGrid", "xmax = 2.25", "xmax = 0.25", 20, "ends before it starts"),
        ("long.TextGrid", "xmin = 2.25", "xmin = -2.25", 24, "between 0 and"),
        ("long.TextGrid", 'File type = "ooTextFile"', "ooBinaryFile", None, "binary"),
        ("duet.eaf", ' TIME_VALUE="2000"', "", None, "aligned in time"),
        ("duet.eaf", "milliseconds", "PAL-frames", None, "PAL-frames"),
        ("duet.eaf", "</HEADER>", "", 23, "well-formed"),
        ("turns.rttm", "ténor", "first ténor", 5, "no space in a name"),
        ("turns.rttm", "1.1", "soon", 5, "not a time"),
        ("disc.cue", "00:02:15", "00:02:75", 15, "75 frames"),
        ("disc.cue", "INDEX 01 00:00:00\n  T", "INDEX 01 00:03:00\n  T", 7, "starts before"),
        ("tasks.json", '"end": 2', '"end": 0.2', None, "task 1, 'label'"),
        ("tasks.csv", "}]", "", 2, "column 'label'"),
        ("sequence.txt", "File Offset (s)", "Delta Time (s)", None, "File Offset (s)"),
        ("Library.xml", "1998", "soon", None, "damaged"),
        ("rekordbox.xml", 'Bpm="80.00"', 'Bpm="0"', None, "no tempo at 2.026"),
        ("set.txt", "House", "House\tand\tmore", 2, "12 cells"),
    ],
)
def test_faults_are_named(collection, name, old, new, line, cause):
    assert old in sample(name)
    problem = collection.import_files(write(name, sample(name).replace(old, new))).problems[0]
    assert (problem.where, problem.line) == (name, line)
    assert cause in problem.cause


@pytest.mark.parametrize("name", ["duet.eaf", "Library.xml", "rekordbox.xml", "session.sv"])
def test_xml_entities_are_refused(collection, name):
    body = [line for line in sample(name).splitlines() if not line.startswith(("<?", "<!"))]
    text = "\n".join(['<!DOCTYPE x [<!ENTITY a "text">]>', *body])
    assert "entities" in collection.import_files(write(name, text)).problems[0].cause


@pytest.mark.parametrize(
    "name, text",
    [
        ("a.m3u", ""),
        ("a.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\npart0.aac\n"),
        ("a.m3u", "https://radio.invalid/a.mp3\n"),
        ("a.cue", 'FILE "game.bin" BINARY\nTRACK 01 MODE1/2352\nINDEX 01 00:00:00\n'),
        ("a.cue", "package settings\nport: 80\n"),
        ("a.TextGrid", '"ooTextFile" "TextGrid" 0 4 <exists> 1 "IntervalTier" "x" 0 4 1 0 4 ""'),
        ("a.json", sample("tasks.json").replace('"audio":', '"image":').replace("wav", "png")),
        ("a.sv", "module counter(input clock);\nendmodule\n"),
    ],
)
def test_files_with_no_labels_are_skipped(collection, name, text):
    assert imported(collection, name, text) == {}


def test_chronological_textgrid_and_tiers_of_one_name(collection):
    text = '"Praat chronological TextGrid text file"\n0 4 ! Time domain.\n2\n'
    text += '"IntervalTier" "form" 0 4\n"IntervalTier" "form" 0 4\n1 0 2\n "A"\n2 0 3\n "B"\n'
    assert imported(collection, "a.TextGrid", text, label="Segment")["a"] == [
        "Segment= A @ 0 - 2 # {annotator: annotator 1}",
        "Segment= B @ 0 - 3 # {annotator: annotator 2}",
    ]


def test_audio_of_a_files_own_name_beats_the_one_it_names(collection):
    audio("duet")
    assert imported(collection, "duet.eaf", sample("duet.eaf")) == {
        "duet": expected("duet.eaf")["tide"]
    }


def test_cue_sheet_of_a_rekordbox_mix_counts_hours(collection):
    text = 'REM RECORDED_BY "rekordbox-dj"\nFILE "mix.wav" WAVE\n'
    for number, time in enumerate(["00:00:00", "00:04:12", "01:00:05"], 1):
        text += f'TRACK 0{number} AUDIO\nFILE "/music/{number}.mp3" WAVE\nINDEX 01 {time}\n'
    assert imported(collection, "mix.cue", text)["mix"][:2] == [
        "Track= 1 @ 0 - 252",
        "Track= 2 @ 252 - 3605",
    ]


def test_playlist_paths_of_every_kind(collection):
    audio("a b/one", "a b/two", "a b/3%20", "four")
    lines = ["..\\a b\\one.wav", Path("in/a b/two.wav").absolute().as_uri(), "../a b/3%20.wav"]
    lines += [str(Path("in/four.wav").absolute()), "../a b/one.wav"]
    found = imported(collection, "lists/x.m3u", "\n".join(lines))
    assert found == {name: ["Playlist= x"] for name in ("a b/one", "a b/two", "a b/3%20", "four")}


def test_itunes_playlists_have_the_title_first(collection):
    audio("Ada Vale/First/01 Tide")
    text = "#EXTM3U\n#EXTINF:4,Tide - Ada Vale\n/Users/ada/Ada Vale/First/01 Tide.wav\n"
    assert imported(collection, "x.m3u", text) == {
        "Ada Vale/First/01 Tide": ["Artist= Ada Vale", "Playlist= x", "Title= Tide"]
    }


def test_a_playlists_captions_do_not_replace_tags(collection):
    tagged("in/a.flac", artist="Ada Vale", title="Tide")
    audio("b")
    text = "#EXTINF:1,Tide - Vale\na.flac\n#EXTINF:4,02 - Moss\nb.wav\n"
    assert imported(collection, "x.m3u", text) == {
        "a": ["Artist= Ada Vale", "Playlist= x", "Title= Tide"],
        "b": ["Playlist= x", "Title= Moss"],
    }


def test_our_own_playlist_comes_back(cli):
    audio("jazz/take5")
    cli("import", "in")
    write("again.m3u", cli("query", "--format", "m3u").stdout)
    cli("import", "again.m3u")
    assert cli.ids("Playlist=again and not has Title") == cli.ids() == ["jazz/take5"]


@pytest.mark.parametrize(
    "location, name",
    [
        ("/data/upload/3/5f3a9c1e-Night_Tide_live.wav", "Night Tide (live)"),
        ("/data/upload/3/5f3a9c1e-tide.wav", "5f3a9c1e-tide"),
        ("/data/local-files/?d=music/jazz/a%20b.wav", "jazz/a b"),
        ("s3://bucket/20240102-tide.wav", "20240102-tide"),
        ("https://store.invalid/jazz/tide.wav?signature=a.b", "jazz/tide"),
    ],
)
def test_label_studio_finds_the_audio_again(collection, location, name):
    audio(name)
    text = sample("tasks.json").replace("/data/upload/3/5f3a9c1e-tide.wav", location)
    assert imported(collection, "tasks.json", text) == {name: sorted(TASKS)}


def test_label_studio_uploads_of_one_name_stay_apart(collection):
    text = sample("tasks.csv").replace("5f3a9c1e", "00aa11bb", 1)
    assert imported(collection, "t.csv", text).keys() == {"00aa11bb-tide", "5f3a9c1e-tide"}


def test_label_studio_controls(collection):
    values = {
        "lyrics": {"start": 1, "end": 2, "text": ["la la"]},
        "instruments": {"choices": ["piano", "bass"]},
        "genre": {"taxonomy": [["jazz/blues", "jazz"]]},
        "quality": {"rating": 4},
    }
    result = [{"from_name": key, "to_name": "a", "value": value} for key, value in values.items()]
    stored = {"result": result, "task": {"id": 1, "data": {"url": "s3://bucket/tide.mp3"}}}
    assert imported(collection, "17", json.dumps(stored))["tide"] == [
        "Genre= jazz/blues; jazz",
        "Instruments= bass",
        "Instruments= piano",
        "lyrics= la la @ 1 - 2",
        "quality= 4",
    ]


def test_what_is_left_out_is_told(cli, monkeypatch):
    monkeypatch.setattr(limits, "GRID_BEATS", 4)
    told = cli("import", *(TOOLS / name for name in ("tasks.json", "rekordbox.xml"))).output
    assert "left out 1 prediction" in told and "left out the beat grids" in told
    assert cli.ids("has Beat or Genre=rock") == []


def test_packed_session(collection):
    audio("tide")
    packed = bz2.compress(sample("session.sv").encode())
    assert imported(collection, "session.sv", packed) == expected("session.sv")


def test_a_session_is_not_unpacked_past_the_limit(collection, monkeypatch):
    monkeypatch.setattr(limits, "PIECE_FILE_BYTES", 1024**2)
    report = collection.import_files(write("a.sv", bz2.compress(b" " * 2_000_000)))
    assert "unpacked, the file" in report.problems[0].cause


def test_pitch_layer_is_frames_that_end_at_gaps(collection):
    pitches = {0: 220, 80: 220, 160: 220, 240: 221.5, 320: 0, 400: 0, 480: 230, 4000: 230}
    points = "".join(f'<point frame="{f}" value="{hz}" label=""/>' for f, hz in pitches.items())
    model = '<model sampleRate="8000" dataset="0" units="Hz"/>'
    text = f'<sv><data>{model}<dataset id="0">{points}</dataset></data></sv>'
    assert imported(collection, "a.svl", text)["a"] == [
        "Pitch= 220 @ 0 - 0.03",
        "Pitch= 221.5 @ 0.03 - 0.04",
        "Pitch= 230 @ 0.06 - 0.07",
        "Pitch= 230 @ 0.5 - 0.51",
    ]


@pytest.mark.parametrize(
    "text, fields",
    [
        (
            "TIME,LABEL\n0.5,intro\n2.0,verse",
            ["Segment= intro @ 0.5 - 2", "Segment= verse @ 2 - 4"],
        ),
        ("FRAME,LABEL\n4000,New Point\n8000", ["Event= sample @ 0.5", "Event= sample @ 1"]),
        ("TIME,VALUE,LABEL\n0.5,120.5,New Point", ["Value= 120.5 @ 0.5"]),
        ("TIME\tVALUE\tDURATION\tLABEL\n0.5\t1\t2.0\tintro", ["Segment= intro @ 0.5 - 2.5"]),
        ("TIME,HEIGHT,LABEL\n0.5,0.7,a cough", ["Text= a cough @ 0.5"]),
        (
            "STARTFRAME,ENDFRAME,EXTENT START,EXTENT END,LABEL\n4000,8000,200,900,trill",
            ["Event= trill @ 0.5 - 1 # 200 to 900"],
        ),
    ],
)
def test_sonic_visualiser_exports_with_a_header(collection, text, fields):
    audio("a")
    assert imported(collection, "a.csv", text) == {"a": fields}


@pytest.mark.parametrize(
    "rows, first",
    [
        (["0.5T,120.5", "1.0T,118.2", "1.5T,121"], "Event= 120.5 @ 0.5 - 1"),
        (["0.5T,120.5,120.5 bpm", "1.0T,118,118 bpm"], "Event= 120.5 @ 0.5"),
        (["0.0T,1,C major", "2.0T,22,A minor"], "Key= C major @ 0 - 2"),
        (["0.0T,1,intro", "2.0T,2,verse", "3.5T,1,intro"], "Segment= intro @ 0 - 2"),
        (["0.5T,440.1,0.2T,0.8,New Point", "1.0T,494,0.5T,1"], "Note= 440.1 @ 0.5 - 0.7"),
        (["0.5T,440.1,0.2T,New Point", "1.0T,494,0.5T,New Point"], "Note= 440.1 @ 0.5 - 0.7"),
        (["0.5T,1,1.0T,intro", "2.0T,2,1.5T,verse"], "Segment= intro @ 0.5 - 1.5"),
        (["0.5T,0,1.0T", "2.0T,1,1.5T"], "Segment= 0 @ 0.5 - 1.5"),
        (["0.5T,0.61,cough", "2.0T,0.4,door"], "Text= cough @ 0.5"),
        (["0.5T,1.0T,200.5,900,trill", "2.0T,3.0T,300,800,glide"], "Event= trill @ 0.5 - 1"),
        (["0.5T,1.0T,200.5,900", "2.0T,3.0T,300,800"], "Event= sample @ 0.5 - 1"),
    ],
)
def test_sonic_visualiser_exports_are_told_by_their_nine_decimals(collection, rows, first):
    audio("a")
    imported(collection, "a.csv", "\n".join(rows).replace("T", "0" * 8))
    [piece] = collection.query()
    timed = [render_field(field) for field in piece.annotations if field.span]
    assert (timed[0], len(timed)) == (first, len(rows))


@pytest.mark.parametrize("name", ["sequence.txt", "tasks.csv", "calm.txt", "tide.notes.csv"])
def test_exports_that_went_through_a_spreadsheet(collection, name):
    audio(*EXPECTED[name])
    header, rows = sample(name).split("\n", 1)
    text = f"Field trip\n\n{header.upper()}\n{rows}"
    assert imported(collection, name, text) == expected(name)
