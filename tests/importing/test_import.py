import os
import shutil

import pytest

from builders import FIXTURES, contents, said, sound, write
from musicdb.importing.reading import Reader


def test_ids_are_paths_and_audio_lies_beside(collection, work):
    write("c/jazz/take.5.ann", "Genre= jazz")
    sound("c/jazz/take.5.WAV", 2)
    write("c/bare.txt", "Artist= Nobody\nLength= 1:30")
    write("c/timed.ann", "DrumsOn= sample @ 1 - 7")
    assert collection.import_files("c").added == 3
    assert [(p.id, p.audio, p.length) for p in collection.query()] == [
        ("bare", None, 90),
        ("jazz/take.5", work / "c/jazz/take.5.WAV", 2),
        ("timed", None, 7),
    ]


def test_importing_twice_changes_nothing(cases):
    before = contents(cases.path)
    report = cases.import_files(FIXTURES / "cases" / "collection")
    assert (report.added, report.updated, report.unchanged_files) == (0, 0, 6)
    assert contents(cases.path) == before


def test_a_changed_file_replaces_its_own_fields_even_with_its_old_date(collection):
    path = write("c/a.ann", "Genre= jazz\nTempo= 90")
    write("c/b.ann", "Genre= jazz")
    collection.import_files("c")
    status = path.stat()
    write(path, "Genre= rock\nKey= none")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert collection.import_files("c").updated == 1
    assert said(collection.piece("a")) == [("Genre", "rock"), ("Key", "none")]
    assert list(collection.query("Genre=jazz").ids()) == ["b"]


def test_ids_stay_when_part_of_a_folder_is_imported(collection):
    write("c/jazz/a.ann", "Tempo= 1")
    collection.import_files("c")
    write("c/jazz/b.ann", "Tempo= 2")
    write("c/jazz/c.ann", "Tempo= 3")
    collection.import_files(["c/jazz/a.ann", "c/jazz/b.ann"])
    collection.import_files("c/jazz")
    assert list(collection.query().ids()) == ["jazz/a", "jazz/b", "jazz/c"]


def test_pieces_that_would_share_an_id_stay_apart(cli):
    write("a/01.ann", "Title= First")
    write("b/01.ann", "Title= Second")
    write("b/01.txt", "Title= Third")
    assert "another piece has the id '01'" in cli("import", "a", "b").stderr
    cli("import", "b", "a")
    titles = {p["id"]: p["annotations"][0]["value"] for p in cli.json("query")}
    assert titles == {
        "01": "First",
        "b/01": "Second",
        f"{os.path.basename(os.getcwd())}/b/01": "Third",
    }


def test_a_prefix_starts_the_ids_of_later_files_too(collection):
    write("c/a.ann", "Tempo= 1")
    collection.import_files("c", prefix="set")
    write("c/b.ann", "Tempo= 2")
    collection.import_files("c")
    assert list(collection.query().ids()) == ["set/a", "set/b"]


def test_audio_and_annotations_may_come_in_either_order(collection):
    write("c/a.ann", "Tempo= 1")
    sound("c/b.wav")
    collection.import_files("c")
    sound("c/a.wav", seed=1)
    write("c/b.ann", "Tempo= 2")
    collection.import_files("c")
    assert [(p.id, p.audio.name, p.value("Tempo")) for p in collection.query()] == [
        ("a", "a.wav", "1"),
        ("b", "b.wav", "2"),
    ]


def test_converted_audio_takes_the_place_of_the_old(collection):
    write("c/a.ann", "Tempo= 1")
    sound("c/a.wav")
    collection.import_files("c")
    os.remove("c/a.wav")
    sound("c/a.flac", 3)
    collection.import_files("c")
    assert [(p.audio.name, p.length) for p in collection.query()] == [("a.flac", 3)]


def test_bad_lines_are_told_each_time_and_the_rest_is_kept(cli):
    shutil.copy(FIXTURES / "annotations" / "faulty.ann", "faulty.ann")
    for _ in range(2):
        errors = cli("import", "faulty.ann", status=1).stderr
        assert "faulty.ann:2: expected `label = value`" in errors
        assert "faulty.ann:3: the interval ends before it starts" in errors
        assert '    Title= "never closed' in errors
    assert [a["label"] for a in cli.json("show", "faulty")["annotations"]] == ["Artist", "Tempo"]


def test_strict_and_dry_runs_store_nothing(cli, work):
    cli("import", FIXTURES / "cases" / "collection", "--dry-run")
    assert not list(work.iterdir())
    cli("import", FIXTURES / "annotations", "--strict", status=1)
    cli("import", FIXTURES / "cases" / "collection", "--dry-run")
    assert cli.ids() == []


def test_an_interrupted_import_stores_nothing(collection):
    def interrupt(title, done, total):
        if done == 4:
            raise KeyboardInterrupt

    collection.progress = interrupt
    with pytest.raises(KeyboardInterrupt):
        collection.import_files(FIXTURES / "cases" / "collection")
    collection.progress = None
    assert len(collection) == 0
    collection.import_files(FIXTURES / "cases" / "collection")
    assert len(collection.query("Genre=classical")) == 2


def test_an_unreadable_file_keeps_its_earlier_fields(collection):
    write("c/a.ann", "Tempo= 1")
    write("c/b.ann", "Tempo= 2")
    collection.import_files("c")
    write("c/a.ann", b"\x00\x01\x02\xff" * 9)
    os.remove("c/b.ann")
    problems = collection.import_files(["c", "nowhere"]).problems
    assert [problem.where for problem in problems] == ["nowhere", "c/a.ann"]
    assert len(collection.query("has Tempo")) == 2


def test_links_that_loop_and_special_files_do_not_hang(collection):
    write("c/a.ann", "Tempo= 1")
    os.symlink("..", "c/up")
    os.mkfifo("c/pipe.ann")
    assert collection.import_files("c").added == 1


def test_a_name_that_is_not_unicode_is_reported(collection):
    write(os.fsdecode(b"c/caf\xe9.ann"), "Tempo= 1")
    write("c/fine.ann", "Tempo= 1")
    report = collection.import_files("c")
    assert (report.added, report.problems[0].cause) == (1, "the name is not UTF-8; rename it")


def test_importing_again_opens_only_what_changed(collection, monkeypatch):
    for name in ("a", "b", "sub/a"):
        write(f"music/{name}.ann", "Tempo= 1")
    collection.import_files("music")
    write("music/sub/a.ann", "Tempo= 22")
    looked, open_ = [], Reader.open
    monkeypatch.setattr(
        Reader, "open", lambda self, f, p: looked.append(f.path) or open_(self, f, p)
    )
    report = collection.import_files("music")
    assert [path.parent.name for path in looked] == ["sub"]
    assert (report.unchanged_files, report.updated) == (2, 1)
