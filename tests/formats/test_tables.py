"""Tables in the shapes of public data sets. All their content is invented."""

import tracemalloc
from unittest.mock import Mock

import pytest

from builders import write
from musicdb import limits
from musicdb.errors import MusicdbError
from musicdb.formats.document import Record
from tabular import load, notes, read, values


def counts(collection, name, text, *queries):
    assert collection.import_files(write(name, text)).problems == []
    return [len(collection.query(query)) for query in ("", *queries)]


def test_mtg_jamendo_rows_run_past_the_header(collection):
    text = "TRACK_ID\tARTIST_ID\tALBUM_ID\tPATH\tDURATION\tTAGS\n" + "".join(
        f"track_{n}\tartist_{n // 2}\talbum_1\t0{n}/{n}.mp3\t99.5\t{tags}\n"
        for n, tags in enumerate(["i---harp", "i---oud\ti---harp", "i---oud"])
    )
    queries = "TAGS=i---harp", "TAGS=i---harp and TAGS=i---oud", "Artist=artist_0"
    assert counts(collection, "tags.tsv", text, *queries) == [3, 2, 1, 2]


def test_harmonix_bpm_is_tempo(collection):
    text = "File,Title,Artist,Duration,BPM,Time Signature,Genre,MusicBrainz Id\n"
    text += '0001_up,"Up, Up",Ada,142.4,120,4|4,Hip-Hop,a-1\n0002_on,On,Bo,99.1,84,3|4,Pop,\n'
    assert counts(collection, "metadata.csv", text, "Genre=Hip-Hop", "Tempo>=120") == [2, 1, 1]
    assert collection.piece("0001_up").value("Time signature") == "4|4"


def test_salami_has_a_class_and_annotation_times(collection):
    text = "SONG_ID,ANNOTATOR1,FILE_LOCATION,SONG_DURATION,SONG_TITLE,ANNOTATION_TIME1,CLASS\n"
    text += "2,5,/srv/a,264,Tide,37,jazz\n4,3,/srv/b,236,Moss,30,popular\n"
    assert counts(collection, "metadata.csv", text, "Class=jazz", "id=4") == [2, 1, 1]


RWC = "Piece No.,Cat. Suffix,Tr. No.,Title,Artist,Length\n" + "".join(
    f"No. {piece},M01,Tr. 0{track},Suite: part {track},Ada Vale,0{track}:30\n"
    for track, piece in enumerate([1, 2, 2, 3, 3], 1)
)


def test_rwc_piece_numbers_repeat_and_are_no_ids(collection):
    assert counts(collection, "c.csv", RWC, "Length=150", "Length>200") == [5, 1, 3]


def test_billboard_index_has_dates_and_empty_cells(collection):
    text = "id,chart_date,target_rank,actual_rank,title,artist\n1,1980-01-05,82,,,\n"
    text += "2,1971-03-06,14,,,\n3,1960-02-01,56,57,Tide,Ada Vale\n"
    assert counts(collection, "index.csv", text, "has chart_date", "has Title") == [3, 3, 1]


def test_dcase_weak_labels_are_a_list(collection):
    text = "filename\tevent_labels\nYa_30.000_40.000.wav\tDog,Speech\nYb_0.000_10.000.wav\tDog\n"
    queries = "event_labels=Dog", "event_labels=Speech"
    assert counts(collection, "weak.tsv", text, *queries) == [2, 2, 1]


def test_a_layout_names_pieces_and_audio_and_renames_values(work):
    layout = '[[files]]\nglob = "t.csv"\npiece = "P{No:3}"\naudio = "disc{Disc:1}/{Track:2}"\n'
    layout += 'values = { vn = "violin, fiddle", pf = "piano" }\n'
    table = 'No,Disc,Track,Used\nNo. 7,M01,3,"vn,pf"\nNo. 8,M02,3,pf\n'
    write("layout.toml", layout)
    pieces, audio, _ = load(
        {"t.csv": table}, ["disc1/03.wav", "disc2/03.wav"], layout="layout.toml"
    )
    assert values(pieces, "Used") == {"P007": ["violin, fiddle, piano"], "P008": ["piano"]}
    assert audio.keys() == pieces.keys()


@pytest.mark.parametrize(
    ("label", "cell", "terms"),
    [
        ("aspects", "\"['sad', 'low, soft']\"", ["sad", "low, soft"]),
        ("aspects", '"[""it\'s sad"", ""caf\\u00e9""]"', ["it's sad", "café"]),
        ("aspects", "['sad' 'slow']", ["sad", "slow"]),
        ("aspects", "\"('sad',)\"", ["sad"]),
        ("aspects", "[]", []),
        ("codes", '"[21, 103]"', ["21", "103"]),
        ("tags", '"[calm, night]"', ["calm", "night"]),
        ("Genre", "Pop|Folk", ["Pop", "Folk"]),
        ("Genre", "\"[{'genre_id': '7', 'genre_title': 'Folk'}]\"", ["Folk"]),
        ("Artist", "\"['Moss, Fern', 'Kiln']\"", ["Moss, Fern", "Kiln"]),
        ("Title", "[1]", ["[1]"]),
        ("Remark", "[live]", ["[live]"]),
        ("Remark", "a|b", ["a|b"]),
    ],
)
def test_list_cells(collection, label, cell, terms):
    assert collection.import_files(write("t.csv", f"id,{label}\na,{cell}\n")).problems == []
    assert [term for field in collection.piece("a").fields(label) for term in field.terms] == terms


@pytest.mark.parametrize(
    ("label", "cells", "kept"),
    [
        ("Artist", "NA null None N/A", "None"),
        ("Chord", "N NaN C", "N C"),
        ("Vocals", "none yes <NA>", "none yes"),
        ("Tempo", "None - ? 90", "90"),
        ("Rating", "4.5 None - \\N", "4.5"),
        ("Region", "EU NA SA", "EU NA SA"),
        ("Stroke", "na dha NA", "na dha"),
    ],
)
def test_missing_marks(work, label, cells, kept):
    text = f"id,{label}\n" + "".join(f"t{n},{cell}\n" for n, cell in enumerate(cells.split()))
    assert [f[1] for fields in read("t.csv", text).values() for f in fields] == kept.split()


def test_a_cell_of_two_lines(work):
    pieces = read("t.csv", 'id,Remark\n1,"quiet start\nslow, sad"\n2,fine\n')
    assert values(pieces, "Remark") == {"1": ["quiet start slow, sad"], "2": ["fine"]}


@pytest.mark.parametrize("title", ["", "Our tracks,,,,,,,,,\n\n"])
def test_fma_has_three_header_rows(work, title):
    text = f"{title},album,album,artist,artist,set,track,track,track,track\n"
    text += ",id,title,id,name,split,duration,genre_top,genres,title\ntrack_id,,,,,,,,,\n"
    text += "2,1,Harbour,9,Ada Vale,test,168,Folk,[17],Tide\n"
    assert dict(read("tracks.csv", text)["2"]) == {
        "album id": "1",
        "Album": "Harbour",
        "artist id": "9",
        "Artist": "Ada Vale",
        "split": "test",
        "Length": "168",
        "Genre": "Folk",
        "genres": "17",
        "Title": "Tide",
    }


@pytest.mark.parametrize(
    "header",
    [
        ",valence,,arousal,\nid,mean,std,mean,std",
        "id,valence,valence,arousal,arousal\n,mean,std,mean,std",
        "id,valence,valence,arousal,arousal\nid,mean,std,mean,std",
        "level,valence,valence,arousal,arousal\nstatistic,mean,std,mean,std\nsong_id,,,,",
    ],
)
def test_groups_above_the_names(work, header):
    pieces = read("t.csv", f"{header}\na,1,2,3,4\nb,5,6,7,8\n")
    labels = ["valence mean", "valence std", "arousal mean", "arousal std"]
    assert pieces == {
        "a": [*zip(labels, "1234", strict=True)],
        "b": [*zip(labels, "5678", strict=True)],
    }


def test_openmic_has_a_row_for_each_instrument(collection):
    labels = "sample_key,instrument,relevance,num_responses\n"
    labels += "07_10,cello,0.8,3\n07_10,banjo,0.0,3\n09_0,cello,0.2,4\n"
    write("set/labels.csv", labels)
    write(
        "set/meta.csv", "track_id,artist_name,sample_key,start_time\n7,Ada,07_10,1.5\n9,Bo,09_0,0\n"
    )
    report = collection.import_files("set")
    assert [piece.id for piece in collection.query("instrument=cello")] == ["07_10", "09_0"]
    [piece] = collection.query("relevance_cello>0.5")
    assert [(f.value, f.confidence) for f in piece.fields("instrument")] == [
        ("cello", 0.8),
        ("banjo", 0),
    ]
    assert piece.value("Artist") == "Ada" and len(piece.fields("num_responses")) == 1
    assert "even 0" in notes(report) and "3 rows make 2" in notes(report)


def test_rows_of_id_label_and_value(work):
    pieces = read("t.csv", "id,label,value\na,bpm,90\na,mood,calm\nb,bpm,120\n")
    assert pieces == {"a": [("Tempo", "90"), ("mood", "calm")], "b": [("Tempo", "120")]}


def test_a_row_for_each_annotator(collection):
    text = "clip,rater,Title,valence\nx1,kim,Tide,3\nx1,lee,Tide,3\nx2,kim,Moss,1\nx2,lee,Moss,2\n"
    assert counts(collection, "t.csv", text, "valence@lee=2") == [2, 1]
    said = [(f.value, f.annotator) for f in collection.piece("x1").annotations]
    assert said == [("Tide", None), ("3", "kim"), ("3", "lee")]


def test_song_describer_has_a_row_for_each_caption(work):
    text = "caption_id,track_id,caption,path,duration\n1,1004,calm,04/1004.mp3,200.5\n"
    text += "2,1004,slow,04/1004.mp3,200.5\n3,1107,loud,07/1107.mp3,99.0\n"
    pieces, audio, _ = load({"c.csv": text}, ["audio/04/1004.2min.wav", "audio/07/1107.2min.wav"])
    assert values(pieces, "caption") == {"1004": ["calm", "slow"], "1107": ["loud"]}
    assert audio.keys() == pieces.keys()


@pytest.mark.parametrize("rest", ["Title\n1,Up\n1,On\n2,At\n2,By", "Genre\n1,pop\n1,folk\n2,pop"])
def test_an_id_that_repeats_by_mistake_is_a_fault(work, rest):
    pieces, _, report = load({"t.csv": f"id,{rest}\n"})
    assert "1 (2)" in pieces and "has this id too" in report.problems[0].cause


@pytest.mark.parametrize("has_audio", [True, False])
def test_medley_solos_song_ids_are_shared(work, has_audio):
    codes = [f"0a1b-77c{n}" for n in range(4)]
    text = "subset,instrument,instrument_id,song_id,uuid4\n"
    text += "".join(f"test,flute,3,{21 + n // 2},{code}\n" for n, code in enumerate(codes))
    names = [f"audio/Solos_test-3_{code}.wav" for code in codes] * has_audio
    pieces, audio, _ = load({"meta.csv": text}, names)
    assert list(pieces) == codes and len(audio) == len(names)


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("id,take,mood\n1,dawn_a,calm\n2,dusk_b,sad\n", ["dawn_a", "dusk_b"]),
        ("id,Title,mood\n1,Dawn A,calm\n2,Dusk B,sad\n", ["1", "2"]),
        ("id,path,clip\n1,full/x.mp3,dawn_a\n2,full/y.mp3,dusk_b\n", ["dawn_a", "dusk_b"]),
        ("dawn_a,calm\ndusk_b,sad\n", ["dawn_a", "dusk_b"]),
    ],
)
def test_the_audio_shows_which_column_names_it(work, text, ids):
    pieces, audio, _ = load({"t.csv": text}, ["dawn_a.wav", "dusk_b.wav"])
    assert list(pieces) == ids and audio == dict(
        zip(ids, ["dawn_a.wav", "dusk_b.wav"], strict=True)
    )


def test_a_header_is_not_skipped_for_a_guess(work):
    pieces = read("t.csv", "clip,valence,arousal\na,0.1,0.5\nb,0.2,0.7\n")
    assert pieces["b"] == [("valence", "0.2"), ("arousal", "0.7")]


def test_a_list_of_labels_that_names_audio_is_no_list_of_classes(work):
    assert read("label_list.csv", "file,label\na.wav,horn\n") == {"a": [("label", "horn")]}


def test_small_numbers_name_audio_only_by_chance(work):
    _, _, report = load({"t.csv": ",code,rank\n0,x,2\n1,y,1\n"}, ["1.wav", "2.wav"])
    assert "no column holds ids" in notes(report)


@pytest.mark.parametrize(
    "text",
    [
        "slice_file_name,fsID,start,end,fold,class\na.wav,7,58.5,62.5,1,horn\nb.wav,7,60.5,62,1,horn",
        "ytid,start_s,end_s,caption\na,30,40,calm\nb,0,10,loud",
        "# Segments csv\n# num_ytids=2, num_segs=2, num_labels=2, positive=3\n"
        '# YTID, start_seconds, end_seconds, positive_labels\na, 30.0, 40.0, "/m/1,/m/2"\n'
        'b, 0.0, 10.0, "/m/1"',
        "ytid,start,end,label\na,30,40,horn\nb,5,9,choir",
        "audiocap_id,youtube_id,start_time,caption\n1,a,30,calm\n2,a,30,slow\n3,b,0,loud",
        "file,start,end,label\na.wav,30,40,horn\nb.wav,50,60,horn\nc.wav,0,10,choir",
        "clip_name,start,end,mood\na,30,40,calm\nb,0,10,sad",
    ],
)
def test_times_in_the_source_recording_are_no_events(work, text):
    names = ["a", "b", "c"][: 2 + ("c.wav" in text)]
    pieces, audio, report = load({"t.csv": text}, [f"{name}.wav" for name in names])
    assert list(pieces) == list(audio) == names and report.problems == []
    assert all(fields and {len(field) for field in fields} == {2} for fields in pieces.values())


def test_events_of_many_pieces_under_an_unusual_id(work):
    text = "segment_id\tstart_time_seconds\tend_time_seconds\tlabel\n"
    text += (
        "abcdefg_30000\t0.0\t1.5\thorn\nabcdefg_30000\t2.0\t3.0\tdog\nhijklmn_0\t1.0\t2.0\tdog\n"
    )
    assert values(read("strong.tsv", text), "Event") == {
        "abcdefg_30000": ["horn", "dog"],
        "hijklmn_0": ["dog"],
    }


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("arousal.csv", "song_id,sample_15000ms,sample_15500ms,sample_16000ms\n2,0.1,0.2,\n"),
        ("arousal/2.csv", "WorkerId,sample_15000ms,sample_15500ms,sample_16000ms\nw1,0.1,0.2,\n"),
        ("t.csv", "musicId,frameTime,arousal\n2,15,0.1\n2,15.5,0.2\n2,16,0.3\n3,15,0.5\n"),
        ("2.lab", "time,arousal\n15.0,0.1\n15.5,0.2\n16.0,0.3\n"),
    ],
)
def test_a_frame_holds_until_the_next(work, name, text):
    fields = next(iter(read(name, text).values()))
    assert fields[:2] == [("arousal", "0.1", 15, 15.5), ("arousal", "0.2", 15.5, 16)]


@pytest.mark.parametrize(
    ("text", "options", "field"),
    [
        ("duration (milliseconds)\na,1500", {}, ("Length", "1.5")),
        ("length\na,661794", {}, ("Original Length", "661794")),
        ("length\na,309000", {"time_unit": "ms"}, ("Length", "309")),
        ("length\na,309", {"time_unit": "ms"}, ("Length", "309")),
        ("length (samples),sample_rate\na,4000,8000", {}, ("Length", "0.5")),
        ("length (samples)\na,4000", {}, ("Original Length", "4000")),
    ],
)
def test_lengths_in_other_units(work, text, options, field):
    assert read("t.csv", f"id,{text}\n", **options)["a"][0] == field


FEATURES = ";".join(["frameTime", *(f"mfcc{n}" for n in range(40))]) + "\n"
FEATURES += "".join(f"{time / 2}{';-3.5' * 40}\n" for time in range(4))


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("split01_train.csv", "000101_3840\n000102_7680\n", "list of ids"),
        ("test.csv", "filename\na.wav\nb.wav\n", "list of ids"),
        ("test.csv", "id\n17\n4\n", "list of ids"),
        ("train_clip.csv", ",clip_name\n0,a.mid\n1,b.mid\n", "list of ids"),
        ("votes.csv", "clip1_id,clip2_id,votes\n1,2,5\n1,3,0\n", "comparisons"),
        ("vocabulary.csv", "0,Horn,/m/1\n1,Choir,/m/2\n", "list of classes"),
        ("class_labels_indices.csv", "index,mid,display_name\n0,/m/1,Horn\n", "list of classes"),
        ("m.csv", "3,9,4,1,7,2\n1,0,2,8,8,5\n2,6,1,0,3,3\n", "table of numbers"),
        ("m.csv", "mfcc1,mfcc2\n0.5,-1.5\n0.2,3.5\n", "table of numbers"),
        ("2.csv", FEATURES, "features"),
    ],
)
def test_what_holds_no_labels_makes_no_pieces(work, cli, name, text, kind):
    pieces, _, report = load({name: text}, ["x.wav"])
    assert (pieces, report.problems) == ({"x": []}, [])
    assert kind in cli("import", "set").output


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_cell_limit_is_refused_before_parsing(collection, monkeypatch, encoding):
    monkeypatch.setattr(limits, "TABLE_CELLS", 100_000)
    path = write("t.csv", "id,a,b,c\n" + "1,2,3,4\n" * 2_000_000, encoding)
    tracemalloc.start()
    [problem] = collection.import_files(path).problems
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "100,000 cells at most" in problem.cause and peak < 2 * path.stat().st_size


def test_commas_within_quotes_are_no_cells(work, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 100)
    text = "id,Remark\n" + "".join(f't{n},"a, b, c, d, e, f"\n' for n in range(40))
    assert len(read("t.csv", text)) == 40


def test_a_table_too_large_for_the_memory_is_one_fault(work, monkeypatch):
    def some_rows(document, *_):
        yield Record([], document.name)
        if document.name == "large.csv":
            raise MemoryError

    monkeypatch.setattr("musicdb.formats.tables.table._records", some_rows)
    pieces, _, report = load(dict.fromkeys(["large.csv", "small.csv"], "id,Mood\na,calm\n"))
    [problem] = report.problems
    assert [*pieces] == ["small.csv"]
    assert problem.where.endswith("large.csv") and "too little memory" in problem.cause


def test_an_import_that_runs_out_of_memory_says_so(collection, monkeypatch):
    monkeypatch.setattr("musicdb.importing.importer.trace", Mock(side_effect=MemoryError))
    with pytest.raises(MusicdbError, match="too little memory"):
        collection.import_files(write("t.csv", "id,Mood\na,calm\n"))
    assert len(collection) == 0


def test_one_record_under_a_part_of_its_audios_name(work):
    pieces, audio, _ = load({"meta.json": {"Ada_Owls": {"artist": "Ada"}}}, ["Ada_Owls_MIX.wav"])
    assert (pieces, audio) == ({"Ada_Owls": [("Artist", "Ada")]}, {"Ada_Owls": "Ada_Owls_MIX.wav"})
