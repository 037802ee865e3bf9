"""Audio, tables and timed labels find their pieces."""

import os
import shutil

import mediafile
import pytest
import soundfile

import musicdb
from builders import FIXTURES, contents, said, sound, tagged, write
from musicdb import UsageError

TRACK = "0.0\t0.5\tintro\n"


def values(collection, label):
    return {p.id: [f.value for f in p.fields(label)] for p in collection.query()}


@pytest.mark.parametrize("ending", ["flac", "mp3", "ogg", "wav", "aiff"])
def test_tags(collection, ending):
    tagged(
        f"c/a.{ending}",
        artist="A, B",
        title="T",
        album="L",
        genres=["rock", "pop"],
        year=1999,
        bpm=96,
        composer="C",
        initial_key="F#m",
    )
    collection.import_files("c")
    assert " ".join(f"{label}={value}" for label, value in said(collection.piece("a"))) == (
        "Artist=A, B Title=T Album=L Genre=rock Genre=pop Recording year=1999 Tempo=96 "
        "Composer=C Key=F#m Length=1"
    )


def test_a_wav_info_chunk(collection):
    with soundfile.SoundFile("a.wav", "w", 8000, 1) as file:
        file.artist, file.date = "Kiln", "2001-05-01"
        file.write([0.1] * 4000)
    collection.import_files("a.wav")
    assert said(collection.piece("a")) == [
        ("Artist", "Kiln"),
        ("Recording year", "2001"),
        ("Length", "0.5"),
    ]


def test_an_annotation_file_wins_over_a_tag_while_it_has_the_label(collection):
    tagged("c/a.flac", artist="Tagged", genre="pop")
    write("c/a.ann", "Genre= jazz")
    collection.import_files("c")
    assert said(collection.piece("a")) == [("Genre", "jazz"), ("Artist", "Tagged")]
    assert len(collection.query("Genre=pop")) == 0
    write("c/a.ann", "Artist= Written")
    collection.import_files("c")
    assert said(collection.piece("a")) == [("Artist", "Written"), ("Genre", "pop")]


def test_a_pattern_takes_labels_from_paths_and_is_remembered(collection):
    tagged("c/blues/Kiln - Up - Down.flac", genre="pop", album="L")
    sound("c/rock/odd.au")
    report = collection.import_files("c", pattern="{Genre}/{Artist} - {Title}")
    assert said(collection.piece("blues/Kiln - Up - Down"))[:4] == [
        ("Genre", "blues"),
        ("Artist", "Kiln"),
        ("Title", "Up - Down"),
        ("Album", "L"),
    ]
    assert "does not fit the pattern" in str(report.notes[0])
    sound("c/jazz/A - B.wav")
    collection.import_files("c")
    assert len(collection.query("Genre=jazz/blues")) == 2
    collection.import_files("c", pattern="{Genre}/*.wav")
    assert list(collection.query("Genre=rock and not has Title").ids()) == ["rock/odd"]
    for pattern in ("{Genre", "plain", "{A}{B}"):
        with pytest.raises(UsageError):
            collection.import_files("c", pattern=pattern)


def test_audio_files_of_one_name_are_pieces_of_their_own(collection):
    sound("c/a.wav")
    sound("c/a.ogg")
    shutil.copy("c/a.wav", "c/unnamed")
    collection.import_files("c")
    assert list(collection.query().ids()) == ["a", "a.ogg", "unnamed"]


def test_a_path_column_finds_the_audio_and_the_id_column_names_it(collection, work):
    sound("c/audio/x/one.flac")
    sound("c/audio/two.wav")
    write(
        "c/meta/list.csv",
        "id,path,Genre\n00601,x\\one.mp3,jazz\n00602,two.wav,pop\n00603,later/3.wav,pop\n",
    )
    collection.import_files("c")
    sound("d/later/3.wav")
    collection.import_files("d")
    assert {p.id: p.audio.relative_to(work).as_posix() for p in collection.query()} == {
        "00601": "c/audio/x/one.flac",
        "00602": "c/audio/two.wav",
        "00603": "d/later/3.wav",
    }


def test_a_changed_table_replaces_its_rows_and_remembers_its_options(cases):
    write("t.csv", "Code,Feel\njazz/01,calm\nnew,odd\ngone,odd\n")
    assert cases.import_files("t.csv", id_column="Code", column_map={"Feel": "Mood"}).joined == 1
    before = contents(cases.path)
    cases.import_files("t.csv")
    assert contents(cases.path) == before
    write("t.csv", "Code,Feel\nnew,glad\n")
    cases.import_files("t.csv")
    assert list(cases.query("has Mood or id=gone").ids()) == ["new"]
    assert cases.piece("jazz/01").value("Tempo") == "184"


def test_tables_of_other_music_with_the_same_ids_stay_apart(collection):
    write("a.csv", "id,Title\n1,Alpha\n2,Beta\n3,\n")
    write("b.csv", "id,Title\n1,Gamma\n2,Delta\n3,Zeta\n")
    write("c.csv", "id,path\nt1,01/1.mp3\n")
    report = collection.import_files(["a.csv", "b.csv", "c.csv"])
    assert list(collection.query().ids()) == ["1", "2", "3", "b/1", "b/2", "b/3", "t1"]
    assert "other music" in report.notes[0].cause


@pytest.mark.parametrize(
    ("audio", "labels"),
    [
        ("c/song.wav", "c/song.txt"),
        ("c/song.wav", "c/song.wav.txt"),
        ("c/song.wav", "c/song_segments.lab"),
        ("c/audio/jazz/01.wav", "c/annotations/jazz/01.lab"),
        ("c/set/song.wav", "c/truth/song.lab"),
        ("c/café.wav", "c/labels/cafe\u0301.lab"),
    ],
)
def test_timed_labels_join_their_audio(collection, audio, labels):
    sound(audio)
    sound("c/audio/rock/01.wav", seed=1)
    write(labels, TRACK)
    collection.import_files("c")
    [piece] = collection.query("Segment=intro")
    assert (piece.audio.samefile(audio), len(collection)) == (True, 2)


@pytest.mark.parametrize("order", [1, -1])
def test_labels_and_audio_join_across_imports(collection, order):
    sound("music/jazz/song.wav", 3)
    write("truth/song.lab", "0.0 intro\n1.5 outro\n")
    write("truth/list.tsv", "filename\tonset\toffset\tevent_label\nsong.wav\t1\t2\tDog\n")
    for folder in ["music", "truth"][::order]:
        collection.import_files(folder)
    [piece] = collection.query()
    assert {("Segment", "outro", 1.5, 3), ("Event", "Dog", 1, 2)} < set(said(piece))


def test_labels_that_fit_two_pieces_are_given_to_neither(collection):
    sound("c/a/01.wav")
    sound("c/b/01.wav")
    write("c/labels/01.lab", TRACK)
    assert "fits both" in collection.import_files("c").notes[0].cause
    assert len(collection.query("has Segment and has Length")) == 0


def test_one_name_in_two_albums_is_two_pieces(collection):
    write("c/a/intro.lab", TRACK)
    write("c/b/intro.lab", TRACK)
    collection.import_files("c", label="Part")
    assert values(collection, "Part") == {"a/intro": ["intro"], "b/intro": ["intro"]}


def test_what_is_no_piece_is_skipped_and_counted(cli):
    sound("c/song.wav")
    lyrics = "Oh, the river, oh\nE = mc2, she said\nla la la\n99 red kites\n"
    junk = {
        "song.txt": lyrics,
        "README.txt": "Genre= jazz",
        "LICENSE": "",
        ".DS_Store": "\0",
        "._song.wav": "\0",
        "cover.jpg": "\0" * 99,
        "train.txt": "00601\n00602\n",
        "words.txt": "Хор Севера".encode("cp1251"),
        "order.txt": "1 Intro\n2 Song\n",
    }
    for name, content in junk.items():
        write(f"c/{name}", content)
    report = cli.json("import", "c")
    assert sorted(map(os.path.basename, report["skipped_files"])) == sorted(junk)
    assert cli.ids() == ["song"]
    assert "Skipped 9 files" in cli("import", "c").stdout
    assert "no format" in cli("import", "c/song.txt", status=1).stderr


def test_the_database_in_the_imported_folder_is_left_alone(cli):
    shutil.copytree(FIXTURES / "foreign", "foreign")
    assert cli.json("import", ".", "--db", "odd-name")["problems"] == []
    assert cli.json("import", ".", "--db", "odd-name")["added"] == 0


@pytest.mark.parametrize(
    ("first", "second", "pieces"),
    [
        ("id,Artist\n1,Kiln\n2,Elm", "id,Artist\n1,Moss\n2,Fern", 4),
        ("id,Artist,Title\n1,A,Up\n2,A,In", "id,Artist,Title\n1,A,Out\n2,A,Upward", 4),
        ("id,Artist id\n1,a0001\n2,a0002", "id,Artist\n1,Moss\n2,Fern", 2),
    ],
)
def test_titles_and_artists_tell_other_music_unless_joined_on_purpose(
    collection, first, second, pieces
):
    collection.import_files(write("a.csv", first))
    collection.import_files(write("b.csv", second))
    assert len(collection) == pieces
    collection.undo()
    collection.import_files("b.csv", join=True)
    assert len(collection) == 2


def test_every_artist_and_the_exact_tempo_of_a_tag(collection):
    file = mediafile.MediaFile(sound("c/...and more.flac")).mgfile
    file["artist"], file["bpm"] = ["A", "B"], "120.7"
    file.save()
    collection.import_files("c")
    assert said(collection.piece("...and more"))[:3] == [
        ("Artist", "A"),
        ("Artist", "B"),
        ("Tempo", "120.7"),
    ]


def test_ids_with_an_audio_ending_survive_a_dump(collection):
    for ending in ("wav", "aiff", "ogg"):
        sound(f"c/a.{ending}")
    collection.import_files("c")
    for kind in ("ann", "table"):
        collection.dump(as_format=kind, out=kind)
        with musicdb.open(":memory:") as again:
            again.import_files(kind)
            assert list(again.query().ids()) == ["a", "a.aiff", "a.ogg"]
