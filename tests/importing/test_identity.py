"""Edits and labels stay with their music, and what cannot be told is said."""

import os
import re
import shlex
import shutil

import pytest
import soundfile

import musicdb
from builders import melody, sound, swap, tagged, write
from musicdb.importing.evidence import is_near

SAD = "Mood= sad"


def audio_of(collection, query):
    [piece] = collection.query(query)
    return piece.audio and os.path.relpath(piece.audio, "m")


def follow_advice(cli, report):
    """Run the commands that an import's notes end with."""
    commands = [found for n in report.notes for found in re.findall("`musicdb ([^`]*)`$", n.cause)]
    assert commands
    for words in commands:
        cli(*shlex.split(words))


@pytest.mark.parametrize(("audio", "labels"), [("", ""), ("audio/", "labels/")])
@pytest.mark.parametrize("move", [os.rename, shutil.copyfile])
@pytest.mark.parametrize("part", ["m", "labels"])
def test_renumbered_files_and_new_ones_under_their_names(collection, audio, labels, move, part):
    wav, lab = f"m/{audio}0{{}}.wav".format, f"m/{labels}0{{}}.lab".format
    sound(wav(1), pitch=300)
    write(lab(1), "0\t1\told\n")
    collection.import_files("m")
    collection.add("", SAD)
    move(wav(1), wav(2))
    move(lab(1), lab(2))
    sound(wav(1), pitch=700)
    write(lab(1), "0\t1\tnew\n")
    collection.import_files("m" if part == "m" else lab(1))
    assert audio_of(collection, "Segment=old and Mood=sad and Segment!=new") == f"{audio}02.wav"
    collection.import_files("m")
    assert audio_of(collection, "Segment=new and not has Mood") == f"{audio}01.wav"
    assert len(collection) == 2


def test_identical_annotation_files_are_followed_through_a_swap(collection):
    for name in "ab":
        write(f"m/{name}.ann", "Genre= rock\n")
    collection.import_files("m")
    collection.add("id=a", SAD)
    swap("m/a.ann", "m/b.ann")
    collection.import_files("m")
    assert [path.name for path in collection.write().changed] == ["b.ann", "a.ann"]


def test_relabelling_two_files_is_no_swap(collection):
    write("m/a.ann", "Genre= rock\n")
    write("m/b.ann", "Genre= jazz\n")
    collection.import_files("m")
    write("m/a.ann", "Genre= jazz\n")
    write("m/b.ann", "Genre= rock\n")
    assert collection.import_files("m").relinked == 0
    assert collection.piece("a").value("Genre") == "jazz"


def test_a_renamed_and_changed_file_is_known_by_its_title(collection):
    write("m/01.ann", "Title= One\n")
    collection.import_files("m")
    collection.add("", SAD)
    write("m/02.ann", "Title= One\nKey= minor\n")
    write("m/01.ann", "Title= Zero\n")
    collection.import_files("m")
    assert list(collection.query("Title=One and Key=minor and Mood=sad").ids()) == ["01"]


def test_retagged_and_moved_audio(collection):
    sound("m/in/a.flac")
    collection.import_files("m")
    collection.add("", SAD)
    os.remove("m/in/a.flac")
    tagged("m/Abba/One.flac", artist="Abba")
    collection.import_files("m")
    assert (audio_of(collection, "Artist=Abba and Mood=sad"), len(collection)) == (
        "Abba/One.flac",
        1,
    )


@pytest.mark.parametrize("name", ["m/1.mp3", "m/other/new name.ogg"])
def test_converted_audio_is_known_by_how_it_sounds(collection, name):
    os.makedirs("m/other")
    for number in (1, 2):
        soundfile.write(f"m/{number}.wav", melody(4, number), 22050)
    collection.import_files("m")
    collection.add("id=1", SAD)
    os.remove("m/1.wav")
    soundfile.write(name, melody(4, 1) / 2, 22050)
    report = collection.import_files("m")
    assert (report.added, report.notes, audio_of(collection, "Mood=sad")) == (0, [], name[2:])


def test_other_audio_under_an_edited_name_is_kept_apart_until_joined(collection, cli):
    sound("m/a.wav", pitch=300)
    collection.import_files("m")
    collection.add("", SAD)
    sound("m/a.wav", pitch=900)
    report = collection.import_files("m")
    assert audio_of(collection, "Mood=sad") == "a.wav (gone)"
    follow_advice(cli, report)
    assert (audio_of(collection, "Mood=sad"), len(collection)) == ("a.wav", 1)
    assert collection.status().missing == []


def test_a_reused_name_hands_over_a_piece_that_holds_nothing_else(collection):
    sound("m/a.wav", pitch=300)
    write("m/a.ann", "Title= One\n")
    collection.import_files("m")
    sound("m/a.wav", pitch=900)
    write("m/a.ann", "Title= Zero\n")
    collection.import_files("m")
    assert [(p.id, p.value("Title")) for p in collection.query()] == [("a", "Zero")]


def test_audio_replaced_beside_its_annotation_file_is_told_of(collection, cli):
    sound("m/a.wav", pitch=300)
    write("m/a.ann", "Genre= rock\n")
    collection.import_files("m")
    sound("m/a.wav", pitch=900)
    report = collection.import_files("m")
    assert audio_of(collection, "Genre=rock") == "a.wav"
    follow_advice(cli, report)
    collection.import_files("m")
    assert (audio_of(collection, "Genre=rock"), len(collection)) == (None, 2)


def test_swapped_annotation_files_stay_with_their_sound_until_told(collection, cli):
    for pitch, name in [(300, "a"), (900, "b")]:
        sound(f"m/{name}.wav", pitch=pitch)
        write(f"m/{name}.ann", f"Title= Was {name}\n")
    collection.import_files("m")
    swap("m/a.ann", "m/b.ann")
    report = collection.import_files("m")
    assert audio_of(collection, "Title=Was a") == "a.wav"
    assert [path.name for path in collection.status().misplaced] == ["a.ann", "b.ann"]
    follow_advice(cli, report)
    assert (audio_of(collection, "Title=Was a"), len(collection)) == ("b.wav", 2)
    assert collection.status().misplaced == []


def test_labels_renamed_to_match_their_audio_join_it_and_can_be_parted(collection, cli):
    sound("m/song.wav")
    write("m/v2.lab", "0\t1\tintro\n")
    collection.import_files("m")
    collection.add("id=v2", SAD)
    os.rename("m/v2.lab", "m/song.lab")
    report = collection.import_files("m")
    assert list(collection.query("Segment=intro and Mood=sad").ids()) == ["song"]
    follow_advice(cli, report)
    collection.import_files("m")
    assert list(collection.query("Segment=intro and Mood=sad").ids()) == ["v2"]


def test_a_renamed_folder_gives_the_pattern_its_new_name(collection):
    sound("m/hiphop/a.wav")
    collection.import_files("m", pattern="{Set}/{Genre}/*")
    os.rename("m/hiphop", "m/jazz")
    collection.import_files("m")
    os.rename("m", "n")
    collection.import_files("n")
    assert list(collection.query("Genre=jazz and Set=n").ids()) == ["hiphop/a"]


def test_links_to_known_folders_add_no_pieces(collection):
    write("m/jazz/a.ann", "Genre= jazz")
    write("outside/b.ann", "Genre= pop")
    os.symlink("jazz", "m/favourites")
    os.symlink("../outside", "m/more")
    collection.import_files("m")
    os.mkdir("n")
    os.symlink("../m", "n/all")
    write("m/jazz/a.ann", "Genre= blues")
    for path in ("n", "outside", "m/favourites", "m/favourites/a.ann"):
        assert collection.import_files(path).added == 0
    assert list(collection.query().ids()) == ["jazz/a", "more/b"]
    assert collection.piece("jazz/a").value("Genre") == "blues"


def test_importing_a_part_leaves_other_changes_for_later(collection):
    for name in "ab":
        write(f"m/{name}.ann", "Tempo= 1")
    collection.import_files("m")
    for name in "abc":
        write(f"m/{name}.ann", "Tempo= 2")
    collection.import_files("m/a.ann")
    assert [piece.value("Tempo") for piece in collection.query()] == ["2", "1"]


def edited_table(collection, before, after, query="Title=One"):
    write("m/t.csv", before.replace(" | ", "\n"))
    collection.import_files("m")
    collection.add(query, SAD)
    write("m/t.csv", after.replace(" | ", "\n"))
    return collection.import_files("m")


@pytest.mark.parametrize(
    ("before", "after", "now"),
    [
        ("No,Artist,Title | 1,Abba,One", "No,Artist,Title | 1,Yes,Zero | 2,Abba,One", "Title=One"),
        ("id,Title,Key | 1,One,a | 2,Two,b", "id,Title,Key | 1,Two,b | 2,One,c", "Key=c"),
        ("Artist,Title | Abba,One | Abba,Two", "Artist,Title | Abba,Two | Abba,Oen", "Title=Oen"),
        ("Artist,Title | Abab,One | Blur,One", "Artist,Title | Abba,One | Blur,One", "Artist=Abba"),
        ("id,Artist,Title | t1,Abba,One", "id,Artist,Title | t1,Abba,Waterloo", "Title=Waterloo"),
        ("No,X,Y,Z | 1,a,b,c | 2,d,e,f", "No,X,Y,Z | 1,g,h,i | 2,a,b,x | 3,d,e,f", "X=a and Z=x"),
        ("No,X | 1,a | 2,b | 3,c", "No,X | 1,z | 2,a | 3,b | 4,c", "X=a"),
        ("No,X | 1,a", "No,X | 1,z | 2,a", "X=a"),
        ("id,Genre | 1,rock | 2,jazz", "id,Genre | 1,jazz | 2,pop", "Genre=jazz"),
    ],
)  # fmt: skip
def test_an_edit_follows_its_row(collection, before, after, now):
    first = "id=1 or id=t1 or Title=One and Artist!=Blur"
    assert not edited_table(collection, before, after, first).problems
    assert [*collection.query("Mood=sad").ids()] == [*collection.query(now).ids()] != []
    assert len(collection) == after.count("|")


def test_a_number_that_other_music_has_taken_keeps_both(collection, cli):
    report = edited_table(
        collection, "id,Artist,Title | 1,Abba,One", "id,Artist,Title | 1,Zappa,Zero"
    )
    assert [p.value("Artist") for p in collection.query("Mood=sad")] == ["Abba"]
    follow_advice(cli, report)
    assert [(p.id, p.value("Artist"), p.value("Mood")) for p in collection.query()] == [
        ("1", "Zappa", "sad")
    ]


def test_a_row_that_comes_back_in_another_table_finds_its_edit(collection):
    edited_table(collection, "Artist,Title | Abba,One | Blur,Two", "Artist,Title | Blur,Two")
    write("m/u.csv", "Artist,Title,Key\nAbba,One,minor\n")
    collection.import_files("m")
    assert list(collection.query("Mood=sad and Key=minor").ids()) == ["t/Abba - One"]
    assert (len(collection), collection.status().missing) == (2, [])


def test_a_renamed_and_changed_table_keeps_its_ids_and_options(collection):
    write("m/songs.csv", "Artist,Title,Feel\nAbba,One,calm\nBlur,Two,wild\n")
    collection.import_files("m", column_map={"Feel": "Mood"})
    os.remove("m/songs.csv")
    write("m/library.csv", "Artist,Title,Feel\nAbba,One,glad\nBlur,Two,wild\nCure,Three,odd\n")
    assert collection.import_files("m").added == 1
    assert list(collection.query("Mood=glad").ids()) == ["songs/Abba - One"]


def test_rows_follow_the_audio_that_their_ids_name(collection):
    sound("m/1.wav", pitch=300)
    sound("m/2.wav", pitch=900)
    write("m/t.csv", "id,Genre\n1,rock\n2,jazz\n")
    collection.import_files("m")
    collection.add("Genre=rock", SAD)
    swap("m/1.wav", "m/2.wav")
    write("m/t.csv", "id,Genre\n1,jazz\n2,rock\n")
    collection.import_files("m")
    assert (audio_of(collection, "Genre=rock and Mood=sad"), len(collection)) == ("2.wav", 2)


def test_a_column_that_moves_to_a_second_table_stays_with_its_piece(collection):
    write("m/a.csv", "id,Title,Key\nt1,One,minor\nt2,Two,major\n")
    collection.import_files("m")
    collection.add("id=t1", SAD)
    write("m/a.csv", "id,Title\nt1,One\nt2,Two\n")
    write("m/b.csv", "id,Key\nt1,minor\nt2,major\n")
    assert collection.import_files("m").added == 0
    assert list(collection.query("Title=One and Key=minor and Mood=sad").ids()) == ["t1"]


def test_a_written_file_used_as_a_template_is_a_piece_of_its_own(collection):
    sound("m/a.wav", pitch=300)
    collection.import_files("m")
    collection.add("", SAD)
    collection.write()
    sound("m/b.wav", pitch=900)
    shutil.copyfile("m/a.ann", "m/b.ann")
    collection.import_files("m")
    with musicdb.open("fresh.sqlite") as fresh:
        fresh.import_files("m")
        for each in (collection, fresh):
            sad = [(piece.id, piece.audio.name) for piece in each.query("Mood=sad")]
            assert sad == [("a", "a.wav"), ("b", "b.wav")]


def test_a_backup_of_a_written_file_does_not_take_its_id(collection):
    write("m/t.csv", "id,Title\nt1,One\n")
    collection.import_files("m")
    collection.add("", SAD)
    [written] = collection.write().created
    write("m/backup/old.ann", written.read_text().replace("sad", "glad"))
    with musicdb.open("fresh.sqlite") as fresh:
        fresh.import_files("m")
        assert list(fresh.query("Title=One and Mood=sad and Mood!=glad").ids()) == ["t1"]


def test_what_was_parted_and_written_stays_apart_in_a_fresh_database(collection, cli):
    sound("m/a.wav")
    write("m/a.lab", "0\t1\tintro\n")
    collection.import_files("m")
    cli("part", "a", "--file", "m/a.lab")
    collection.add("id=a", SAD)
    collection.write()
    with musicdb.open("fresh.sqlite") as fresh:
        fresh.import_files("m")
        assert (audio_of(fresh, "Mood=sad and not has Segment"), len(fresh)) == ("a.wav", 2)


def test_audio_moved_by_a_copy_and_a_later_deletion_keeps_its_edits(collection):
    sound("m/a.wav")
    collection.import_files("m")
    collection.add("", SAD)
    shutil.copyfile("m/a.wav", "m/b.wav")
    assert collection.import_files("m").added == 1
    os.remove("m/a.wav")
    collection.import_files("m")
    assert (audio_of(collection, "id=a and Mood=sad"), len(collection)) == ("b.wav", 1)


def test_a_corrected_path_gives_the_row_its_audio(collection):
    sound("m/x.wav", pitch=300)
    sound("m/y.wav", pitch=900)
    for rows in ("t1,x.wav,One\nt2,y.wav,Two\n", "t1,y.wav,One\nt2,x.wav,Two\n"):
        write("m/t.csv", f"id,path,Title\n{rows}")
        collection.import_files("m")
    assert [(p.id, p.value("Title"), p.audio.name) for p in collection.query()] == [
        ("t1", "One", "y.wav"),
        ("t2", "Two", "x.wav"),
    ]


@pytest.mark.parametrize("together", [True, False])
def test_two_data_sets_with_the_same_ids_stay_apart(collection, together):
    write("m/A/meta.csv", "id,Genre,Tempo\n1,rock,100\n2,jazz,110\n")
    write("m/B/meta.csv", "id,Genre,Tempo\n1,folk,60\n2,soul,70\n3,pop,80\n")
    sound("m/B/1.wav")
    for path in ["m"] if together else ["m/A", "m/B"]:
        report = collection.import_files(path)
    assert list(collection.query().ids()) == ["1", "2", "B/1", "B/2", "B/3"]
    assert audio_of(collection, "Genre=folk") == "B/1.wav"
    assert "other music" in report.notes[0].cause


@pytest.mark.parametrize(("tags", "pieces"), [({"artist": "Kiln", "title": "Up"}, 2), ({}, 1)])
def test_a_number_from_another_folder_is_told_of(collection, tags, pieces):
    write("A/01.ann", "Artist= Abba\nTitle= Intro\n")
    tagged("B/01.flac", **tags)
    collection.import_files("A")
    assert "`musicdb " in collection.import_files("B").notes[-1].cause
    assert len(collection) == pieces


@pytest.mark.parametrize(
    ("first", "second", "near"),
    [
        ("One", "Oen", True),
        ("The Beatles", "Beatles", True),
        ("Yesterday", "Yesterday (2009 remaster)", True),
        ("Symphony 5", "Symphony 6", False),
        ("Song 1", "Song 12", False),
        ("Suite, Part II", "Suite, Part III", False),
        ("Op. 10 No. 1", "Op. 10 No. 2", False),
        ("Up", "Upward", False),
    ],
)
def test_near_names(first, second, near):
    assert is_near(first, second) is is_near(second, first) is near
