"""Each format of other tools: its clean file, the ways it is really saved, and its faults."""

import gzip
import io
import re
import unicodedata
from datetime import time

import openpyxl
import pytest

import musicdb
from builders import FIXTURES, said, write

FOREIGN = FIXTURES / "foreign"
EXPECTED = {
    "audacity.txt": {
        "x": [
            ("Segment", "entrée", 0, 1.5),
            ("Segment", "slow music", 1.5, 3.25),
            ("Segment", "cough", 2, 2),
            ("Segment", "applause", 3.25, 1204.5),
        ]
    },
    "chords.lab": {
        "x": [
            ("Chord", "N", 0, 0.073469387),
            ("Chord", "F#:min", 0.073469387, 1.5),
            ("Chord", "C:maj(9,11)", 1.5, 3.25),
            ("Chord", "Bb:7/3", 3.25, 5),
        ]
    },
    "boundaries.txt": {
        "x": [
            ("Segment", "Silence", 0, 0.5),
            ("Segment", "Intro", 0.5, 12.25),
            ("Segment", "Refrão", 12.25, 40.75),
        ]
    },
    "song.onsets": {"x": [("Onset", "sample", t, t) for t in (0.25, 0.8, 1.375, 2)]},
    "regions.txt": {
        "x": [
            ("Segment", "intro, piano", 0.25, 9.5),
            ("Segment", "theme", 9.5, 40),
            ("Segment", "solo", 40, 52.25),
        ]
    },
    "events.tsv": {
        "a": [("Event", "Dog", 0, 1.25), ("Event", "Café noise", 0.5, 9)],
        "b": [],
        "c": [("Event", "Dog", 2.5, 3)],
    },
    "scenes.txt": {
        "audio/a": [
            ("Scene", "street"),
            ("Event", "car", 0.25, 2.5),
            ("Event", "people walking", 2, 4.5),
        ],
        "audio/b": [("Scene", "park"), ("Event", "bird", 1.5, 3.25)],
    },
    "layer.svl": {"x": [("Segment", "entrée", 0.25, 1), ("Segment", "verse & chorus", 1, 2.5)]},
    "two.jams": {
        "x": [
            *[("Artist", "Åsa Lindé"), ("Title", "Café"), ("Length", "20"), ("Genre", "jazz")],
            *[("Segment", "intro", 0.1, 0.3), ("Segment", "intro", 0, 9)],
            *[("Beat", "1", 1, 1), ("Beat", "2", 1.5, 1.5)],
        ]
    },
    "old.jams": {
        "x": [("Length", "4"), ("Chord", "A:min", 0, 2.5), ("Onset", "sample", 1.25, 1.25)]
    },
    "pieces.jsonl": {
        "00601": [
            ("Title", "Café, late"),
            ("Tempo", "120.5"),
            ("tags", "calm, night"),
            ("album year", "1999"),
        ],
        "00602": [("Title", "Über"), ("Tempo", "96"), ("live", "true")],
    },
    "pieces.csv": {
        name: list(
            zip(
                ["Title", "Artist", "Genre", "Tempo", "Recording year", "Length", "Rating", "Tags"],
                row.split("|"),
                strict=False,
            )
        )
        for name, row in {
            "00601": "Café, late|Åsa Lindé|jazz|120.5|1999|1234.5|4.5|calm,night",
            "00602": "Über alles hinweg|Moss, Fern & Stone|rock|96|2004|187.25|3|loud",
            "00603": "=1+1|The Paper Boats|hip hop|88.25|2011|201|2.75",
        }.items()
    },
}
SAVED = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 unmarked": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "nfd": lambda text: unicodedata.normalize("NFD", text).encode(),
    "crlf and blanks": lambda text: text.replace("\n", "\r\n\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").rstrip().encode(),
    "hard spaces": lambda text: text.replace(" ", "\xa0").encode(),
}


def load(name, content, **options):
    """Import one file into a fresh database. Returns its fields by piece, and the report."""
    with musicdb.open(":memory:") as collection:
        report = collection.import_files(write(name, content), **options)
        return {piece.id: said(piece) for piece in collection.query()}, report


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", EXPECTED)
def test_every_format_however_it_is_saved(work, name, saved):
    ending = (FOREIGN / name).suffix
    content = SAVED[saved]((FOREIGN / name).read_text("utf-8"))
    pieces, report = load("x" + (ending if saved == "clean" else ending.upper()), content)
    assert (pieces, report.problems) == (EXPECTED[name], [])


@pytest.mark.parametrize("delimiter", ["\t", ";"])
@pytest.mark.parametrize(
    "name", ["audacity.txt", "boundaries.txt", "events.tsv", "scenes.txt", "song.onsets"]
)
def test_a_title_and_decimal_commas(work, name, delimiter):
    text = re.sub(r"(\d)\.(\d)", r"\1,\2", (FOREIGN / name).read_text("utf-8"))
    pieces, report = load(
        "x" + (FOREIGN / name).suffix, "My labels\n\n" + text.replace("\t", delimiter)
    )
    assert (pieces, report.problems) == (EXPECTED[name], [])


def test_a_german_spreadsheet(work):
    text = "Bestand, März\n;;\nID;BPM;Duration;Rating;Genre\n"
    text += '007;120,5;1.234,5;4,5;"rock; pop"\n;;;;\nTotal;1;2;3;\n'
    pieces, _ = load("x.csv", text.encode("cp1252"))
    assert pieces == {
        "007": [("Tempo", "120.5"), ("Length", "1234.5"), ("Rating", "4.5"), ("Genre", "rock; pop")]
    }


def test_a_workbook_reads_as_it_shows(work):
    book = openpyxl.Workbook()
    book.active.append(["Notes for readers"])
    sheet = book.create_sheet("Data")
    for row in (
        ["Our songs"],
        [],
        ["id", "Length", "BPM", "Year"],
        [601, time(3, 25), 0.1 + 0.2, 1999.0],
    ):
        sheet.append([None, *row])
    sheet["B4"].number_format, sheet["C4"].number_format = "00000", "h:mm"
    book.save(data := io.BytesIO())
    pieces, report = load("x.xlsx", data.getvalue())
    assert pieces == {"00601": [("Length", "3:25"), ("Tempo", "0.3"), ("Recording year", "1999")]}
    assert "`sheet`" in report.notes[0].cause


def test_a_gzipped_jams_file_keeps_annotators_apart(collection):
    collection.import_files(write("x.jamz", gzip.compress((FOREIGN / "two.jams").read_bytes())))
    segments = collection.piece("x").fields("Segment")
    assert [(f.annotator, f.confidence) for f in segments] == [("A", 0.5), ("B", None)]
    assert [(s.start, s.end) for s in collection.segments(during="Segment@a=intro")] == [(0.1, 0.3)]


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("1.0\t1.0\ta\n1.0\t1.0\ta\n1.0\t1.0\tb\n", [("Segment", v, 1, 1) for v in "aab"]),
        (
            "0.0 A\n0.0 intro\n0.0 a\n2.5 end\n",
            [("Segment", v, 0, 2.5) for v in ("A", "intro", "a")],
        ),
        ("0.0 1.0 A\n1.0 2.0 B\n", [("Segment", "A", 0, 1), ("Segment", "B", 1, 2)]),
        ("0 1.5 D\n1.5 2 G\n", [("Chord", "D", 0, 1.5), ("Chord", "G", 1.5, 2)]),
        ("0.0\t1.5\t1\n1.5\t3.0\t2\n", [("Segment", "1", 0, 1.5), ("Segment", "2", 1.5, 3)]),
        ("0.5, 1.5, two, words\n", [("Segment", "two, words", 0.5, 1.5)]),
        ("1,5\t3,25\tmusic\n", [("Segment", "music", 1.5, 3.25)]),
        ("0,25\n1,05\n", [("Event", "sample", 0.25, 0.25), ("Event", "sample", 1.05, 1.05)]),
        (
            "0.5 1\n1.1 2\n1.7 1\n2.3 2\n",
            [("Event", v, t, t) for t, v in ((0.5, "1"), (1.1, "2"), (1.7, "1"), (2.3, "2"))],
        ),
        ("Start (ms),Duration (ms),Chord\n500,250,Am\n", [("Chord", "Am", 0.5, 0.75)]),
        (
            "start;end;label;who\n1:00;1:30;solo;sax\n",
            [("Event", "solo", 60, 90), ("who", "sax", 60, 90)],
        ),
        ("0\t1\tDrumsOn= sample # loud\n", [("DrumsOn", "sample", 0, 1)]),
    ],
)
def test_columns_are_told_from_what_they_hold(work, text, fields):
    pieces, report = load("x.txt", text)
    assert (pieces, report.problems) == ({"x": fields}, [])


@pytest.mark.parametrize(
    ("name", "content", "flag", "options", "last"),
    [
        (
            "x.txt",
            "1.5 1.0 a\n5.5 2.0 b\n9.5 1.0 c",
            "columns",
            {"columns": ["start", "duration", "label"]},
            ("Segment", "c", 9.5, 10.5),
        ),
        (
            "x.lab",
            "0,10\n10,25\n",
            "columns",
            {"columns": ["start", "end"]},
            ("Segment", "sample", 10, 25),
        ),
        (
            "x.txt",
            "0.1 220.5\n0.2 221.5\n0.3 222.5",
            "columns",
            {"columns": ["time", "label"], "label": "F0"},
            ("F0", "222.5", 0.3, 0.4),
        ),
        (
            "x.csv",
            "1,Moss,jazz\n2,Fern,rock\n",
            "columns",
            {"columns": ["id", "Artist", "Genre"]},
            ("Genre", "rock"),
        ),
        (
            "x.txt",
            "Artist= Хор Севера".encode("cp1251"),
            "`encoding`",
            {"encoding": "cp1251"},
            ("Artist", "Хор Севера"),
        ),
        (
            "x.txt",
            "0.5\t1\t表ササゲ".encode("cp932"),
            "`encoding`",
            {"encoding": "cp932"},
            ("Segment", "表ササゲ", 0.5, 1),
        ),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(work, name, content, flag, options, last):
    pieces, report = load(name, content)
    assert pieces == {} and flag in report.problems[0].cause
    pieces, report = load(name, content, **options)
    assert ([*pieces.values()][-1][-1], report.problems) == (last, [])


def test_a_stray_byte_does_not_spoil_the_accents_around_it(work):
    pieces, report = load("x.ann", "Title= Néfé ".encode() + b"\xe9")
    assert pieces == {"x": [("Title", "Néfé é")]} and "Windows-1252" in report.notes[0].cause


def test_one_reversed_interval_does_not_block_the_file(work):
    pieces, report = load("x.lab", "160.5\t162.922\ta\n162.922\t162.907\tb\n162.907\t170\tc\n")
    assert [field[1] for field in pieces["x"]] == ["a", "c"]
    assert str(report.problems[0]).startswith(
        "x.lab:2: the interval ends before it starts (162.922"
    )


def test_rows_past_the_header_extend_a_list_and_are_otherwise_a_fault(work):
    pieces, _ = load("x.tsv", "TRACK_ID\tARTIST_ID\tTAGS\nt1\ta1\tpiano\tdrums\n")
    assert pieces == {"t1": [("Artist", "a1"), ("TAGS", "piano, drums")]}
    pieces, report = load("x.csv", 'id,Artist,Year\n1,Moss, Fern,1999\n2,"open,2000\n3,Kiln,2001\n')
    assert (list(pieces), [problem.line for problem in report.problems]) == (["3"], [2, 3])


def test_ids_of_rows(work):
    text = "Piece No.,Title,Code\n1,One,a\n1,Two,b\n"
    assert list(load("x.csv", text)[0]) == ["x/One", "x/Two"]
    pieces, _ = load("x.csv", text, id_column="code", column_map={"piece no.": "Disc", "Title": ""})
    assert pieces == {"a": [("Disc", "1")], "b": [("Disc", "1")]}
    pieces, report = load("x.csv", text, id_column="Piece No.")
    assert list(pieces) == ["1", "1 (2)"] and "line 2 has this id too" in report.problems[0].cause
    assert "the columns are" in load("x.csv", text, id_column="nope")[1].problems[0].cause


def test_lengths_in_other_units_and_mangled_by_a_spreadsheet(work):
    assert load("x.csv", "id,duration_ms\na,1500\n")[0] == {"a": [("Length", "1.5")]}
    assert load("x.csv", "id,Length\na,3:22\nb,6:15\nc,04:30:00\n")[0]["c"] == [("Length", "04:30")]


@pytest.mark.parametrize(
    ("text", "label", "values"),
    [
        ("id;V\na;0,25\nb;1,5E-05\nc;n/a\n", "V", ["0.25", "1.5E-05"]),
        ('id,V\na,"1,2"\nb,2\n', "V", ["1,2", "2"]),
        ("id,V\na,100 200\nb,300 400\n", "V", ["100 200", "300 400"]),
        ('id\tV\tW\n1\t"Up\tA\n2\tx\tB\n3\t7"\tC\n', "V", ['"Up', "x", '7"']),
        ("Title,Artist,Start,End\na,A,10,40\nb,B,15,45\n", "Start", ["10", "15"]),
        ("Name,Singer,Time\na,A,3:05\nb,B,4:10\n", "Time", ["3:05", "4:10"]),
        ("Band,Song\nKiln,Time\nElm,Up\n", "Song", ["Time", "Up"]),
        ("Album:,Blue,\nid,Title,Genre\n1,Up,jazz\n", "Title", ["Up"]),
        ("Title,Artist\nUp,A\nTotal,B\n", "Title", ["Up", "Total"]),
        ("id;Duration\n1;03:25:00\n2;04:10:00\n", "Length", ["03:25", "04:10"]),
        ("file,onset,offset,label\n#1.wav,0,1,Dog\nb.wav,0,1,Cat\n", "Event", ["Dog", "Cat"]),
        ("start,length,label\n0,1,Dog\n", "Event", ["Dog"]),
        ("0.0 - 4.5 intro\n4.5-9.0 verse\n", "Segment", ["intro", "verse"]),
    ],
)
def test_files_that_invite_a_misreading(work, text, label, values):
    pieces, report = load("x.csv", text)
    found = [field[1] for fields in pieces.values() for field in fields if field[0] == label]
    assert (found, report.problems) == (values, [])


def test_rows_with_no_end_and_times_in_samples_are_faults(work):
    _, report = load("x.txt", "0.0\t4.5\tintro\n4.5\tverse\n9.0\t12.5\tchorus\n12.5\toutro\n")
    assert [problem.line for problem in report.problems] == [2, 4]
    _, report = load("x.csv", "start (samples),end (samples),label\n0,44100,a\n")
    assert "not in seconds" in report.problems[0].cause
