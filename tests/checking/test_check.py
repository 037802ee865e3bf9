import os
import subprocess
import sys

import pytest

from builders import said, sound, write
from musicdb import MusicdbError

FAULTY = """Genre= jaz/blues; bebop
Drums= Percussion-only; compp
Instruments= pianno, violins
Tempo= fast
Length= 9
DrumsOn= sample @ 0 - 2
DrumsOff= sample @ 1.5 - 4.5
Representative= sample @ 0 - 2
InstrumentRep= piano @ 1 - 3
Key= F# minor
Key= F# minor
not a field
"""


def test_a_sound_collection_passes(cases, cli):
    report = cli.json("check")
    assert (report["findings"], report["completeness"]["Tempo"]) == ([], pytest.approx(5 / 6))


@pytest.fixture
def faulty(collection):
    write("c/a.ann", FAULTY)
    sound("c/a.wav", 4)
    collection.import_files("c")
    return collection


def test_findings_have_file_line_and_the_nearest_value(faulty, cli):
    findings = cli.json("check", status=1)["findings"]
    assert [(f["line"], f["kind"], f["suggestion"]) for f in findings] == [
        (1, "taxonomy", "jazz/blues"),
        (2, "vocabulary", "percussion only"),
        (2, "vocabulary", "comp"),
        (3, "taxonomy", "piano"),
        (4, "vocabulary", None),
        (5, "length", None),
        (7, "interval", None),
        (7, "overlap", None),
        (9, "outside", None),
        (11, "repeat", None),
        (12, "syntax", None),
    ]
    assert (
        "c/a.ann:3: error: 'pianno' is not in the instrument taxonomy"
        in cli("check", status=1).stdout
    )


def test_fix_makes_only_safe_repairs_through_the_journal(faulty, cli):
    before = said(faulty.piece("a"))
    cli("check", "--fix", status=1)
    after = said(faulty.piece("a"))
    assert set(after) - set(before) == {
        ("Drums", "percussion only; compp"),
        ("Length", "4"),
        ("DrumsOff", "sample", 1.5, 4),
    }
    assert after.count(("Key", "F# minor")) == 1
    cli("undo")
    assert said(faulty.piece("a")) == before


def test_nothing_is_fixed_to_fit_audio_that_seems_cut_short(collection):
    write("c/a.ann", "Length= 200\nDrumsOn= sample @ 0 - 190")
    sound("c/a.wav")
    collection.import_files("c")
    report = collection.check(fix=True)
    assert (report.errors, report.fixed) == (2, None)


def test_missing_and_broken_files(collection):
    for name in ("gone", "broken", "mute", "moved"):
        write(f"c/{name}.ann", "Key= minor")
    sound("c/gone.wav")
    write("c/broken.wav", "no audio")
    collection.import_files("c")
    os.remove("c/gone.wav")
    os.remove("c/moved.ann")
    found = {
        (os.path.basename(f.file), f.kind, f.severity)
        for f in collection.check(decode=True).findings
    }
    assert found == {
        ("gone.wav", "audio", "error"),
        ("broken.wav", "audio", "error"),
        ("mute.ann", "audio", "warning"),
        ("moved.ann", "audio", "warning"),
        ("moved.ann", "file", "error"),
    }


def test_near_spellings_are_warnings(collection, cli):
    artists = ["The Paper Boats"] * 2 + [
        "paper boats",
        "The Papr Boats",
        "Act 1",
        "Act 2",
        "Artist A",
        "Artist B",
    ]
    for number, artist in enumerate(artists):
        write(f"c/{number}.ann", f"Artist= {artist}\n" + "Instrument= piano" * (not number))
    collection.import_files("c")
    assert [(f.id, f.suggestion) for f in collection.check().findings] == [
        ("0", "Instruments"),
        ("2", "The Paper Boats"),
        ("3", "The Paper Boats"),
    ]
    cli("check")
    cli("check", "--strict", status=1)


def test_declared_labels(collection, cli):
    write("c/a.ann", "Mood= clam\nSolo= sax; bass\nMedia= tape")
    write("c/b.ann", "Solo= kazoo")
    cli("import", "c")
    write(
        "v.toml",
        '[Mood]\nvalues = ["calm", "sad"]\nrequired = true\n'
        '[Solo]\nparts = ["lead", "rest"]\ntaxonomy = "instrument"',
    )
    cli("vocabulary", "load", "v.toml")
    assert [(f.id, f.kind) for f in collection.check().findings] == [
        ("a", "vocabulary"),
        ("b", "required"),
        ("b", "taxonomy"),
    ]
    assert cli.ids("Solo.lead=woodwinds") == ["a"]
    assert "calm, sad" in cli("vocabulary", "show").stdout
    cli("vocabulary", "reset")
    assert collection.check().findings == []


@pytest.mark.parametrize(
    "text",
    ["[Mood", "Mood = 1", "[Mood]\nvalue = []", "[Mood]\nkind = 'x'", "[Mood]\npattern = '('"],
)
def test_a_faulty_vocabulary_is_refused(collection, text):
    with pytest.raises(MusicdbError, match=r"v\.toml: "):
        collection.load_vocabulary(write("v.toml", text))


def test_signs_and_accidentals_are_never_repaired(collection):
    collection.load_vocabulary(write("v.toml", '[V]\nvalues = ["-1", "1", "B", "Bb"]'))
    collection.import_files(write("a.ann", "V= +1\nV= B♭\nV= B-\nVocals= yes?"))
    assert [finding.repair for finding in collection.check().findings] == [None] * 4


def test_findings_are_grouped_by_cause(collection, cli):
    for number in range(20):
        write(f"m/{number}.ann", f"Instruments= other\nTempo= {'fast' if number else 'slow'}\n")
    write("m/x.ann", "Gnere= rock\n")
    collection.import_files("m")
    lines = cli("check", status=1).stdout.partition("\n\n")[0].splitlines()
    assert lines[0] == "20 errors: Instruments has values that do not fit its taxonomy"
    assert "zither" not in lines[1] and lines[4] == "  and 17 more; --all lists them"
    assert "'fast'" in lines[6] and "'slow'" in lines[7]
    assert len(lines) == 11 and "did you mean 'Genre'?" in lines[-1]
    assert cli("check", "--all", status=1).stdout.count("error:") == 40
    assert [cause["count"] for cause in cli.json("check", status=1)["causes"]] == [20, 20, 1]


@pytest.mark.parametrize(
    ("field", "warning"),
    [
        ("Genre= rokc", "did you mean 'rock'?"),
        ("Gnere= rock", "did you mean 'Genre'?"),
        ("Mod= calm", "did you mean 'Mood'?"),
        ("Artist= Night Olws", "did you mean 'Night Owls'?"),
        ("Key= H moll", "no key"),
        ("Segment= verse @ 1 - 5", "ends after the audio"),
        ("DrumsOff= sample @ 0.5 - 2", "overlaps DrumsOn"),
        ("Length= 30", "the audio lasts 2.00 s"),
        ("Genre= rock", None),
        ("Venue= Night Olws", None),
        ("DrumsOff= sample @ 1 - 2", None),
    ],
)
@pytest.mark.parametrize("verb", ["set", "add"])
def test_an_edit_warns_of_what_check_would_find(collection, cli, verb, field, warning):
    sound("m/a.wav", 2)
    write("m/a.ann", "Artist= Night Owls\nMood= calm\nDrumsOn= sample @ 0 - 1\n")
    collection.import_files("m")
    told = cli(verb, "", field).stderr
    assert warning in told if warning else told == ""
    assert collection.piece("a").fields(field.partition("=")[0])


def test_without_audio_a_later_interval_is_no_fault(collection):
    collection.import_files(write("a.lab", "0\t1\tintro\n"))
    assert collection.add("", "Segment= verse @ 1 - 50").warnings == []


@pytest.mark.parametrize("words", [["check", "--format", "json"], ["check", "--all"]])
def test_a_closed_pipe_leaves_the_exit_status(collection, words):
    for number in range(300):
        write(f"m/{number}.ann", "Genre= rokc\n")
    collection.import_files("m")
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as closed:
        run = subprocess.run(
            [sys.executable, "-m", "musicdb", *words], stdout=closed, stderr=closed
        )
    assert run.returncode == 1
