"""Numbers, lengths, dates, keys and chords mean the same however they are spelled."""

import pytest

from builders import said, sound, write
from musicdb import QueryError
from musicdb.annotations.chords import read_chord
from musicdb.annotations.dates import read_date
from musicdb.annotations.keys import read_key
from musicdb.annotations.measures import read_duration, read_measure
from musicdb.annotations.near import nearest


@pytest.mark.parametrize(
    ("text", "meant", "unmeant"),
    [
        ("-7.5 dB", (-7.5, "db"), (-7.5, "db")),
        ("7,5 dB", (7.5, "db"), (7.5, "db")),
        ("44.1kHz", (44.1, "khz"), (44.1, "khz")),
        ("12%", (12, "%"), (12, "%")),
        ("12,000", (12000, ""), (12000, "")),
        ("1.234.567", (1234567, ""), (1234567, "")),
        ("1.234,5", (1234.5, ""), (1234.5, "")),
        ("1'500", (1500, ""), (1500, "")),
        ("1.500", (1.5, ""), (1.5, "")),
        ("0,125", (0.125, ""), None),
        ("96,5", (96.5, ""), None),
        ("60 120", (60120, ""), None),
        ("4 stars", (4, "stars"), None),
        ("80s", (80, "s"), None),
        ("2nd", None, None),
    ],
)
def test_measures(text, meant, unmeant):
    assert (read_measure(text, is_meant=True), read_measure(text, is_meant=False)) == (
        meant,
        unmeant,
    )


@pytest.mark.parametrize(
    "text",
    ["185", "3:05", "0:03:05", "3:05 min", "3m5s", "3 min 5 s", "3'05\"", "PT3M5S", "185,000 ms"],
)
def test_durations(text):
    assert read_duration(text) == 185


@pytest.mark.parametrize(
    ("texts", "days"),
    [
        ("1999-05-03|1999/5/3|03.05.1999|19990503", (19990503, 19990503)),
        ("3 May 1999|May 3rd, 1999|3-may-1999", (19990503, 19990503)),
        ("1999-05-03T10:20:30Z|1999-05-03 10:20", (19990503, 19990503)),
        ("23/11/2004|11/23/2004|11-23-2004", (20041123, 20041123)),
        ("03/05/1999|05/03/1999", (19990305, 19990503)),
        ("2000-02|Feb. 2000|02/2000|2000-02-00", (20000201, 20000229)),
        ("1720|c. 1720|[1720?]|1720-00-00", (17200101, 17201231)),
        ("1980s|80s|the '80s|1980-1989|1980–89", (19800101, 19891231)),
        ("1999-02-29|32.01.1999|99|unknown|Maybe 1999", None),
    ],
)  # fmt: skip
def test_dates(texts, days):
    for text in texts.split("|"):
        found = read_date(text, is_meant=True)
        assert (found and found[:2]) == days, text


@pytest.mark.parametrize(
    ("texts", "name"),
    [
        ("F# minor|F#m|Gb:min|f sharp minor|G♭ Minor|11A|11a|4m", "F# minor"),
        ("C|CM|C major|c:maj|B# major|8B|08B|1d", "C major"),
        ("Bb minor|bbm|A#min|3A|8m", "Bb minor"),
        ("B|1B|6d|Cb major", "B major"),
        ("D dorian|d:Dorian", "D dorian"),
        ("c|H|13A|modern", None),
    ],
)
def test_keys(texts, name):
    assert {key and key.name for key in map(read_key, texts.split("|"))} == {name}


CHORDS = [
    "C|C:maj|Cmaj|CM|C:(3,5)|C:maj/1|C major",
    "Cm|C:min|C-|Cmi|C minor|cm",
    "Cm7|C:min7|C-7|Cmin7|C:min(b7)|C:(b3,5,b7)",
    "CM7|C:maj7|Cmaj7|CΔ|CMA7",
    "C7|C:7|B#7",
    "Cm7b5|C:hdim7|Cø|Cm7(-5)",
    "Cdim7|C:dim7|C°7",
    "CmM7|C:minmaj7|Cm(maj7)",
    "C+|C:aug|Caug",
    "C/E|C:maj/3|C/3",
    "C7sus4|C:sus4(b7)|C7sus",
    "Cadd9|C:maj(9)",
    "C6/9|C69|C:maj6(9)",
    "C7#9|C:7(#9)",
    "C5|C:5|C:maj(*3)",
    "Db13|C#:13",
    "N|N.C.",
]


def test_chords():
    meanings = [{read_chord(text) for text in texts.split("|")} for texts in CHORDS]
    assert [texts for texts, found in zip(CHORDS, meanings, strict=True) if len(found) > 1] == []
    assert len(set().union(*meanings) - {None}) == len(CHORDS)
    assert {read_chord(text) for text in ("Chorus", "Bridge", "End", "A1", "H7", "C:wat")} == {None}


@pytest.mark.parametrize(
    ("text", "meant"),
    [("rokc", "rock"), ("electornica", "electronica"), ("elec", "electronica"), ("other", None),
     ("sock", None), ("pip", None)],
)  # fmt: skip
def test_a_correction_is_a_slip_away(text, meant):
    assert nearest(text, ["rock", "pop", "zither", "electronica"]) == meant


@pytest.fixture
def having(collection):
    """Makes the pieces 0, 1, 2... with one value each, and asks for the values that match."""

    def make(label, values):
        for number, value in enumerate(values):
            write(f"m/{number}.ann", f"{label}= {value}\n")
        collection.import_files("m")
        return lambda query, **how: [p.value(label) for p in collection.query(query, **how)]

    return make


def test_a_date_matches_if_all_its_days_do(collection, having):
    ask = having("Date", ["May 3, 1999", "2004-11-23", "1999", "03/05/1999", "1980s", "soon"])
    assert ask("Date<2000") == ["May 3, 1999", "1999", "03/05/1999", "1980s"]
    assert ask("Date=1999") == ["May 3, 1999", "1999", "03/05/1999"]
    assert ask("Date=1999-05") == ask("Date=3.5.1999") == ["May 3, 1999"]
    assert ask("Date>1999") == ask("Date in (2003, 2004, 2005, 2006)") == ["2004-11-23"]
    assert ask("Date<1999-06") == ["May 3, 1999", "03/05/1999", "1980s"]
    assert collection.query("Date<1999-04").hints == [
        "passed over 3 values of Date that are no date or too vague a one, such as '03/05/1999'"
    ]
    assert ask("", sort="Date") == [
        "1980s",
        "1999",
        "03/05/1999",
        "May 3, 1999",
        "2004-11-23",
        "soon",
    ]
    with pytest.raises(QueryError, match="in doubt"):
        ask("Date<03/05/1999")


def test_units_convert_where_the_query_has_one(collection, having):
    ask = having("Rate", ["44.1 kHz", "8000 Hz", "high", "3 dB"])
    assert ask("Rate>16 kHz") == ask("Rate=44100 Hz") == ask("Rate=40..50 kHz") == ["44.1 kHz"]
    assert "2 values of Rate that are no number of khz" in collection.query("Rate>1 kHz").hints[0]
    assert "give the number a unit" in collection.query("Rate>100").hints[0]
    assert ask("Rate~hz", sort="Rate") == ["8000 Hz", "44.1 kHz"]


def test_thousands(collection, having):
    ask = having("Plays", ["1,500", "12,000", "800"])
    assert ask("Plays>1,000") == ask("Plays=1,000..20,000") == ["1,500", "12,000"]
    assert ask("Plays=500") == []
    assert collection.query("Plays>1,000").hints == ["took 1,000 as 1000"]
    assert [row["value"] for row in collection.values("Plays")] == ["800", "1,500", "12,000"]


def test_keys_in_queries_groups_and_edits(collection, having):
    ask = having("Key", ["F#m", "Gb minor", "11A", "minor", "F#", "Am", "AM", "modern", "odd"])
    assert ask("Key=f# minor") == ask("Key==4m") == ["F#m", "Gb minor", "11A"]
    assert ask("Key=major") == ask("Key.mode=maj") == ["F#", "AM"]
    assert (len(ask("Key=minor")), ask("Key==minor"), len(ask("Key.tonic=Gb"))) == (5, ["minor"], 4)
    assert collection.query("Key=minor").hints == [
        "passed over 1 value of Key that is no key, such as 'odd'"
    ]
    groups = {g.values["Key"]: g.pieces for g in collection.stats(by="Key").groups}
    assert [*groups.items()][:4] == [("F#", 1), ("F#m", 3), ("AM", 1), ("Am", 1)]
    assert {row["value"]: row["pieces"] for row in collection.values("Key.mode")} == {
        "minor": 5,
        "major": 2,
    }
    assert collection.add("Key=F#m", "Key= Gbm").differences == []
    assert [d.id for d in collection.unset("", "Key=Am").differences] == ["5"]
    assert [f.id for f in collection.check().findings] == ["8"]


def test_case_tells_chords_apart(collection):
    write("a.lab", "0 1 CM7\n1 2 Cm7\n2 3 C:min7\n3 4 G:maj(9,11)\n")
    collection.import_files("a.lab")
    assert [(s.start, s.end) for s in collection.segments(during="Chord==Cm7")] == [(1, 3)]
    assert [(s.start, s.end) for s in collection.segments(during="Chord.root=G")] == [(3, 4)]
    collection.rename_term("Cmaj7", "C")
    assert [field[1] for field in said(collection.piece("a"))][:2] == ["C", "Cm7"]


def test_a_label_of_ones_own_gets_a_type(collection, having):
    ask = having("Wait", ["1:30", "2 min", "500 ms", "long"])
    collection.load_vocabulary(write("v.toml", '[Wait]\ntype = "duration"\n'))
    assert ask("Wait>60") == ["1:30", "2 min"]
    assert ask("has Wait", sort="Wait") == ["500 ms", "1:30", "2 min", "long"]
    assert [f.message for f in collection.check().findings] == [
        "Wait is 'long', which is no duration"
    ]
    collection.load_vocabulary(write("v.toml", '[Wait]\ntype = "text"\n'))
    assert ask("Wait=90") == []


def test_the_audio_has_a_length_where_no_file_states_one(collection, cli):
    for name, seconds, text in [("a", 2, ""), ("b", 1, "Length= 4 min\n"), ("c", 1, "")]:
        sound(f"m/{name}.wav", seconds)
        write(f"m/{name}.ann", f"Genre= rock\n{text}")
    collection.import_files("m")
    assert cli.ids("Length<3:00") == ["a", "c"]
    listed = cli("query", "--sort", "Length", "--fields", "Length", "--format", "csv").stdout
    assert listed.split() == ["id,Length", "c,1", "a,2", "b,4", "min"]


def test_sorting_goes_by_what_is_shown(collection):
    write("m/a.ann", "Genre2= blues\nGenre= rock\nDrums= orchestral; partial\nSolo= b, a\n")
    write("m/b.ann", "Genre= jazz\nDrums= set; comp\nSolo= a, b\n")
    collection.import_files("m")
    firsts = [
        next(collection.query(sort=by).ids())
        for by in ("Genre", "Drums.playing", "Drums", "Solo[2]")
    ]
    assert firsts == ["b", "b", "a", "a"]
