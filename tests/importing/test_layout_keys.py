"""What each key of a layout says, with nothing guessed."""

import json

import pytest

from builders import said, sound, write

BEATS = "".join(f"{at * 0.5 + 1}\t{at % 4 + 1}\n" for at in range(13))
BEAT_RULE = 'glob = "*.beats"\nformat = "track"\ncolumns = ["time", "label"]\nlabel = "Beat"'


@pytest.fixture
def imported(collection):
    """Imports files under some rules, and gives each piece's fields with these labels."""

    def run(files, *rules, labels=None, problems=()):
        for name, content in files.items():
            if isinstance(content, int):
                sound(f"m/{name}", content, seed=sum(name.encode()))
            else:
                write(f"m/{name}", content if isinstance(content, str) else json.dumps(content))
        audio = ['glob = "*.wav"'] * any(name.endswith(".wav") for name in files)
        write("m/musicdb.toml", "".join(f"[[files]]\n{rule}\n" for rule in (*rules, *audio)))
        report = collection.import_files("m", guess=False)
        assert len(report.problems) == len(problems), report.problems
        assert all(text in str(p) for text, p in zip(problems, report.problems, strict=True))
        return {
            piece.id: [f for f in said(piece) if f[0] in (labels or [f[0]]) and f[0] != "Length"]
            for piece in collection.query()
        }

    return run


def test_an_id_from_several_columns_with_a_letter(imported, collection):
    files = {"index.csv": "set,no,mood\nC,23A,calm\nC,23B,wild\nP,7,sad\n", "C023A.wav": 1}
    found = imported(files, 'glob = "*.csv"\npiece = "{set}{no:03}"', labels=["mood"])
    assert found == {
        "C023A": [("mood", "calm")],
        "C023B": [("mood", "wild")],
        "P007": [("mood", "sad")],
    }
    assert collection.piece("C023A").audio.name == "C023A.wav"


def test_numbers_can_be_shifted(imported):
    files = {"rock/1.wav": 1, "index.csv": "id,mood\n1,calm\n101,wild\n"}
    rules = 'glob = "rock/*"\npiece = "{id+100}"', 'glob = "*.csv"\nid_column = "id"'
    assert imported(files, *rules) == {"1": [("mood", "calm")], "101": [("mood", "wild")]}


def test_pieces_lists_what_no_template_gives(imported):
    files = {"a.wav": 2, "b.wav": 2, "x.lab": "0 1 verse\n", "y.lab": "0 1 chorus\n"}
    rule = 'glob = "*.lab"\nlabel = "Segment"\npieces = { "x.lab" = "b", "y.lab" = "a" }'
    assert imported(files, rule) == {
        "a": [("Segment", "chorus", 0, 1)],
        "b": [("Segment", "verse", 0, 1)],
    }


def test_one_annotation_for_several_recordings(imported):
    files = {"t1_mic.wav": 2, "t1_mix.wav": 2, "t10_mix.wav": 2, "t1.lab": "0 1 verse\n"}
    verse = [("Segment", "verse", 0, 1)]
    found = imported(files, 'glob = "*.lab"\nlabel = "Segment"\npiece = "{id}_*"')
    assert found == {"t1_mic": verse, "t1_mix": verse, "t10_mix": []}


def test_a_path_leads_to_the_records_and_keeps_a_key(imported):
    tree = {"parts": {"train": [{"id": "a", "mood": "calm"}], "test": [{"id": "b", "mood": "sad"}]}}
    rule = 'glob = "*.json"\nformat = "table"\npath = "parts/{Subset}"\nid_column = "id"'
    found = imported({"all.json": tree}, rule)
    assert {name: sorted(own) for name, own in found.items()} == {
        "a": [("Subset", "train"), ("mood", "calm")],
        "b": [("Subset", "test"), ("mood", "sad")],
    }


def test_tracks_lead_to_timed_labels_in_nested_json(imported):
    tree = {"mood": "calm", "parts": [{"taps": [500, 1000]}, {"taps": [1500]}], "junk": [[1, 2]]}
    rule = """glob = "*.json"\nformat = "record"
    [[files.tracks]]\npath = "parts/*/taps"\ncolumns = ["time"]\nlabel = "Beat"\nunit = "ms"
    [[files.tracks]]\npath = "junk"\nformat = "skip" """
    beats = [("Beat", "sample", time, time) for time in (0.5, 1, 1.5)]
    assert imported({"a.json": tree}, rule) == {"a": [*beats, ("mood", "calm")]}


def test_a_table_of_keys_and_values(imported):
    rule = 'glob = "meta.csv"\nformat = "record"\nid = "{id}/meta"\nmap = { who = "Artist" }'
    found = imported({"a/meta.csv": "who,Ada\nmood,calm\n"}, rule)
    assert found == {"a": [("Artist", "Ada"), ("mood", "calm")]}


def test_json_by_column(imported):
    tree = {"mood": {"a": "calm", "b": "sad"}, "genre": {"a": "jazz", "b": "folk"}}
    rule = 'glob = "*.json"\nformat = "table"\norient = "columns"\nid_column = "id"'
    assert imported({"all.json": tree}, rule)["b"] == [("mood", "sad"), ("Genre", "folk")]


def test_a_delimiter_and_a_header_line(imported):
    rule = 'glob = "*.dat"\nformat = "table"\ndelimiter = "|"\nheader = 2\nid_column = "id"'
    found = imported({"all.dat": "made|by|hand\nid|mood\na|calm, still\n"}, rule)
    assert found == {"a": [("mood", "calm, still")]}


def test_a_wide_table_of_curves(imported, collection):
    table = "song,at_0,at_500,at_1000\n1,0.1,0.2,0.6\n"
    rule = 'glob = "*.csv"\nid = "{scale}_mean"\nid_column = "song"\nlabel = "{scale}"'
    files = {"arousal_mean.csv": table, "valence_mean.csv": table.replace("0.6", "0.9")}
    imported(files, rule + '\ntimes = "at_{time}"\nunit = "ms"')
    assert len(collection.query("max(arousal) = 0.6 and max(valence) = 0.9")) == 1
    assert len(collection.query("start(valence > 0.5) = 1")) == 1


def test_rows_with_no_times_take_them_from_a_rate(imported):
    rule = 'glob = "*.pv"\nformat = "track"\ncolumns = ["label"]\nlabel = "State"\nrate = 4'
    found = imported({"a.pv": "on\noff\n"}, rule)
    assert found == {"a": [("State", "on", 0, 0.25), ("State", "off", 0.25, 0.5)]}


def test_frames_and_an_offset(imported):
    rule = 'glob = "*.lab"\nlabel = "Segment"\nrate = 100\noffset = -0.5'
    assert imported({"a.lab": "100 250 verse\n"}, rule) == {"a": [("Segment", "verse", 0.5, 2)]}


def test_long_makes_one_piece_of_several_rows(imported):
    rule = 'glob = "*.csv"\nid_column = "id"\nlong = true'
    found = imported({"tags.csv": "id,mood\na,calm\na,sad\nb,wild\n"}, rule)
    assert {name: [field[1] for field in own] for name, own in found.items()} == {
        "a": ["calm", "sad"],
        "b": ["wild"],
    }


@pytest.mark.parametrize(
    ("unit", "line", "span"), [("bars", "2 3.5 verse", (3, 6)), ("beats", "2 4 verse", (1.5, 2.5))]
)
def test_bars_and_beats_are_timed_by_the_pieces_own(imported, unit, line, span):
    rule = f'glob = "*.lab"\nlabel = "Segment"\nunit = "{unit}"'
    found = imported({"a.beats": BEATS, "a.lab": line}, BEAT_RULE, rule, labels=["Segment"])
    assert found == {"a": [("Segment", "verse", *span)]}


@pytest.mark.parametrize(
    ("beats", "cause"), [({}, "has no bars in seconds"), ({"a.beats": BEATS}, "lie beyond")]
)
def test_bars_that_nothing_times_are_refused(imported, beats, cause):
    rules = [BEAT_RULE] * bool(beats) + ['glob = "*.lab"\nlabel = "Segment"\nunit = "bars"']
    files = {"a.wav": 9, "a.lab": "2 30 verse", **beats}
    assert imported(files, *rules, labels=["Segment"], problems=[cause]) == {"a": []}


def test_bars_follow_corrected_beats(imported):
    rules = BEAT_RULE, 'glob = "*.lab"\nlabel = "Segment"\nunit = "bars"'
    imported({"a.beats": BEATS, "a.lab": "2 3 verse"}, *rules)
    later = "".join(f"{at + 2}\t{at % 4 + 1}\n" for at in range(13))
    found = imported({"a.beats": later}, *rules, labels=["Segment"])
    assert found == {"a": [("Segment", "verse", 6, 10)]}


def test_paths_lead_into_xml(imported):
    events = "".join(f"<e at='{at}'><drum>{drum}</drum></e>" for at, drum in ((1, "KD"), (2, "SD")))
    rule = """glob = "*.xml"\nformat = "events"\npath = "hits/e"\nlabel = "Hit"
    map = { at = "time", drum = "label" }"""
    found = imported({"a.xml": f"<take><hits>{events}</hits></take>"}, rule)
    assert found == {"a": [("Hit", "KD", 1, 1), ("Hit", "SD", 2, 2)]}


def test_a_column_of_times_for_each_recording(imported):
    rule = """glob = "*.csv"\nformat = "events"\norient = "columns"\nlabel = "Beat"
    map = { beat = "label", bar = "" }"""
    found = imported({"times.csv": "bar,beat,p1,p2\n1,1,0.3,0.4\n1,2,0.8,\n"}, rule)
    assert found == {
        "p1": [("Beat", "1", 0.3, 0.3), ("Beat", "2", 0.8, 0.8)],
        "p2": [("Beat", "1", 0.4, 0.4)],
    }


def test_counted_times_may_be_fractions(imported):
    rule = 'glob = "*.csv"\nformat = "events"\nlabel = "Segment"\nunit = "beats"'
    files = {"a.beats": BEATS, "a.csv": "start,end,label\n3/2,4,verse\n"}
    found = imported(files, BEAT_RULE, rule, labels=["Segment"])
    assert found == {"a": [("Segment", "verse", 1.25, 2.5)]}


def test_a_rule_reads_a_file_that_is_named_as_a_document(imported):
    rule = 'glob = "*_lyrics.txt"\nformat = "value"\nlabel = "Words"\nid = "{id}_lyrics"'
    assert imported({"a_lyrics.txt": "owls\n"}, rule) == {"a": [("Words", "owls")]}
