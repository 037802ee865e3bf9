"""A family of files joins the audio or the rows by the rule that its names share."""

import pytest

from builders import sound, write

NUMBERS = (7, 12, 130)


@pytest.mark.parametrize(
    ("audio", "labels"),
    [
        ("audio/take{}.wav", "labels/take{}_ground_truth.lab"),
        ("audio/take{}_MIX.wav", "labels/take{}_SOURCEID.lab"),
        ("audio/take{}.wav", "labels/myset_take{}.lab"),
        ("audio/song_{:04}.wav", "labels/song-{}.lab"),
        ("take{}.wav", "take{}REF.lab"),
        ("audio/song{}.wav", "annotations/song{}/parsed/textfile.lab"),
        ("song{}/mixture.wav", "labels/song{}.lab"),
        ("audio/SMC_{:03}.wav", "labels/SMC_{0:03}_{0}_1_a.lab"),
    ],
)
def test_label_files(collection, audio, labels):
    for number in NUMBERS:
        sound("m/" + audio.format(number), pitch=100 + number * 9)
        write("m/" + labels.format(number), f"0\t0.5\tpart {number}\n")
    report = collection.import_files("m")
    assert (len(collection), report.notes) == (3, [])
    for number in NUMBERS:
        [piece] = collection.query(f"Segment=part {number}")
        assert piece.audio.as_posix().endswith(audio.format(number))


@pytest.mark.parametrize("audio", ["000/{:06}.wav", "track_{}.wav", "set_train-{0}_{0}f3a.wav"])
@pytest.mark.parametrize("first", ["m", "m/t.csv", "m/audio"])
def test_rows_in_any_order_of_import(collection, audio, first):
    numbers = [n + 1000 for n in NUMBERS]
    write("m/t.csv", "id,Mood\n" + "".join(f"{n},mood {n}\n" for n in numbers))
    for number in numbers:
        sound("m/audio/" + audio.format(number), pitch=number)
    collection.import_files(first)
    collection.import_files("m")
    assert len(collection) == 3
    for number in numbers:
        [piece] = collection.query(f"Mood=mood {number}")
        assert piece.audio.as_posix().endswith(audio.format(number))


def test_of_several_recordings_the_labels_take_the_mix(collection):
    write("m/t.csv", "id,Mood\nowls,calm\ntide,wild\n")
    for name in ("owls", "tide"):
        for seed, version in enumerate(("drums", "mix")):
            sound(f"m/audio_{version}/{name}_{version}.wav", seed=seed, pitch=ord(name[0]) * 3)
    collection.import_files("m")
    assert [p.audio.name for p in collection.query("has Mood")] == ["owls_mix.wav", "tide_mix.wav"]


@pytest.mark.parametrize(
    ("audio", "labels"),
    [("rock_{:03}.wav", "blues_{:03}.lab"), ("one/{}.wav", "two/{}.lab"), ("a{}.wav", "b{}.lab")],
)
def test_numbers_alone_join_nothing_and_that_is_told(collection, audio, labels):
    for number in NUMBERS:
        sound("m/" + audio.format(number), pitch=100 + number * 9)
        write("m/" + labels.format(number), "0\t0.5\tintro\n")
    [note] = collection.import_files("m").notes
    assert len(collection) == 6
    assert "labels with no audio (3," in note.cause


def test_rows_that_name_missing_audio_are_told_of(collection):
    sound("m/a.wav")
    write("m/t.csv", "path,Mood\na.wav,calm\nb.wav,wild\n")
    [note] = collection.import_files("m").notes
    assert note.cause == "1 of its 2 rows name audio that is not there, such as b.wav"


@pytest.mark.parametrize("audio", ["{}.wav", "audio/track_{:02}.wav", "t/{}.wav"])
@pytest.mark.parametrize("first", ["m", "m/t.csv"])
def test_a_rows_place_in_its_table_is_no_id(collection, audio, first):
    write("m/t.csv", "Mood,Genre\ncalm,folk\nwild,rock\nsad,jazz\n")
    write("m/u.csv", "id,Tempo\n1,90\n2,100\n3,110\n")
    for number in (1, 2, 3):
        sound("m/" + audio.format(number), pitch=100 * number)
    collection.import_files(first)
    collection.import_files("m")
    assert len(collection.query("has Mood")) == len(collection.query("has Tempo and Length>0")) == 3
    assert len(collection.query("has Mood and (has Length or has Tempo)")) == 0


def test_the_tables_of_one_database_number_different_things(collection):
    write("m/packs.csv", "id,Remark\n1,scales\n2,long notes\n")
    write("m/sounds.csv", "id,pack_id,pitch\n1,2,C4\n2,2,D4\n")
    write("m/takes.csv", "id,sound_id,microphone\n1,2,near\n2,2,far\n")
    report = collection.import_files("m")
    assert len(collection) == 6
    assert all("join=True" in note.cause for note in report.notes) and report.notes
