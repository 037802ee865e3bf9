import os
import sys

import mediafile
import pytest

from builders import said, sound, state, write
from musicdb import MusicdbError, StaleError, UsageError
from musicdb.cli.edits import editor_command


def lines(collection, piece, label):
    return [(f.value, *(f.span or ())) for f in collection.piece(piece).fields(label)]


def test_set_replaces_a_label_and_keeps_its_place_and_comment(cases):
    before = [field.label for field in cases.piece("jazz/01").annotations]
    report = cases.set("Genre=jazz/blues and has Tempo", "tempo = 100")
    assert (report.matched, len(report.differences)) == (4, 3)
    assert lines(cases, "jazz/02", "Tempo") == [("100",)]
    piece = cases.piece("jazz/01")
    assert [field.label for field in piece.annotations] == before
    [tempo] = piece.fields("Tempo")
    assert (tempo.origin, tempo.comment) == ("edit", "rushes in the last chorus, like rock")


def test_add_and_unset(cases):
    for _ in range(2):
        cases.add("id=classical/02", ["DrumsOn= sample @ 1 - 500", "Mood= calm"])
    cases.unset("id=classical/02", ["length", "Instruments=Choir", "DrumsOn=sample @ 7 - 8"])
    assert lines(cases, "classical/02", "Instruments") == [("string section, timpani",)]
    assert lines(cases, "classical/02", "DrumsOn") == [("sample", 1, 500)]
    assert cases.piece("classical/02").length == 500
    assert list(cases.query("Mood=calm and not has Length").ids()) == ["classical/02"]


def test_rename(cases, cli):
    cli("rename", "Vocals", "Singing", "--yes")
    cli("rename", "piano", "grand piano, tuned", "--yes")
    cli("rename", "Instruments=drums", "Instruments=drum kit", "id=pop/01")
    cli("rename", "--term", "Salt and the Sea", "Salt, Sea", "--yes")
    cli("rename", "singing", "SINGING")
    assert (len(cli.ids("Singing=yes")), cli.ids("has Vocals")) == (3, [])
    piece = cases.piece("pop/01")
    assert piece.fields("Instruments")[0].terms == [
        "female vocals",
        "grand piano",
        "tuned",
        "drum kit",
    ]
    assert piece.fields("InstrumentRep")[0].parts[1] == ("grand piano", "tuned", "drums")
    assert (piece.value("Artist"), piece.fields("singing")[0].label) == ("Salt, Sea", "SINGING")


def test_a_bulk_change_shows_its_diff_and_asks(cases, cli):
    before = state(cases)
    for answer in ("n\n", ""):
        result = cli("set", "Genre=classical", "Key= modern", input=answer, status=1)
        assert "classical/01\n  - Key= minor\n  + Key= modern" in result.stdout
    assert "Would change 2" in cli("set", "Genre=classical", "Key= modern", "--dry-run").stdout
    assert state(cases) == before
    cli("set", "Genre=classical", "Key= modern", input="y\n")
    assert len(cli.ids("Key=modern")) == 2


def test_what_was_agreed_to_is_what_is_done(cases, cli):
    def confirm(report):
        cli("set", "id=pop/01", "Genre= classical")
        return True

    with pytest.raises(MusicdbError, match="changed while you were asked"):
        cases.set("Genre=classical", "Key= modern", confirm=confirm)
    assert cli.ids("Key=modern") == []


def test_a_bad_field_changes_nothing(cases):
    for field in ("Tempo", "X= y @ 5 - 1", "X= a\nY= b"):
        with pytest.raises(MusicdbError):
            cases.set("", ["Mood= calm", field])
    with pytest.raises(UsageError):
        cases.set("", "Predicted.Genre= jazz")
    assert len(cases.log()) == 1


def test_edits_of_tags(collection):
    file = mediafile.MediaFile(sound("c/a.flac"))
    file.update({"genre": "pop", "artist": "Kiln", "album": "One"})
    file.save()
    collection.import_files("c")
    collection.add("", "Genre= jazz")
    collection.unset("", "Album")
    file.update({"artist": "Kiln Two"})
    file.save()
    assert not collection.import_files("c").problems
    assert sorted(said(collection.piece("a"))) == [
        ("Artist", "Kiln Two"),
        ("Genre", "jazz"),
        ("Genre", "pop"),
        ("Length", "1"),
    ]


def test_remove_leaves_the_files_and_can_be_undone(genres, genre_folder, cli):
    genres.make_split("s")
    before = state(genres)
    cli("remove", "Genre=classical", "--yes")
    assert (len(genres), sum(map(len, genres.split("s").parts.values()))) == (16, 16)
    assert genres.import_files(genre_folder).added == 8
    cli("undo", 2)
    assert state(genres) == before


@pytest.fixture
def editor(work, monkeypatch):
    def use(statement):
        script = "import sys, pathlib\npath = pathlib.Path(sys.argv[1])\n"
        script += f"text = path.read_text('utf-8')\n{statement}\n"
        write("editor.py", script + "path.write_text(text, 'utf-8')")

    monkeypatch.delenv("VISUAL", raising=False)
    monkeypatch.setenv("EDITOR", f"{sys.executable} editor.py")
    return use


def test_the_editor_keeps_a_draft_with_an_error(cases, cli, editor):
    editor("text = text.replace('= 96', '= 97') + 'Mood= calm @ 9 - 1'")
    assert "ends before it starts" in cli("edit", "jazz/03", status=1).stderr
    assert cli.ids("Tempo=97") == []
    editor("text = text.replace('9 - 1', '1 - 9')")
    assert "+ Tempo= 97" in cli("edit", "jazz/03").stdout
    assert cli.ids("Tempo=97 and Mood=calm") == ["jazz/03"]
    assert not [name for name in os.listdir() if "draft" in name]


@pytest.mark.parametrize("statement", ["text = ''", "sys.exit(3)"])
def test_an_emptied_text_or_a_failed_editor_changes_nothing(cases, cli, editor, statement):
    editor(statement)
    cli("edit", "jazz/03", status=1)
    assert len(cases.log()) == 1


def test_a_stale_edit_is_refused(cases):
    piece = cases.piece("jazz/03")
    cases.set("id=jazz/03", "Tempo= 1")
    with pytest.raises(StaleError):
        cases.replace_fields(piece.id, piece.annotations, revision=piece.revision)


def test_a_kept_draft_merges_with_later_changes_and_shows_a_clash_once(cases, cli, editor):
    editor("text = text.replace('= 96', '= 97') + 'oops'")
    cli("edit", "jazz/03", status=1)
    cases.set("id=jazz/03", ["Mood= calm", "Tempo= 50"])
    editor("text = text.replace('oops', '')")
    assert "Tempo changed meanwhile, to:\n    Tempo= 50" in cli("edit", "jazz/03", status=1).stderr
    cli("edit", "jazz/03")
    assert cli.ids("Tempo=97 and Mood=calm") == ["jazz/03"]


@pytest.mark.parametrize(
    ("editor", "on_windows", "words"),
    [
        (r'"C:\Program Files\Code\code.exe" -w', True, [r"C:\Program Files\Code\code.exe", "-w"]),
        (r"C:\Program Files\Vim\vim.exe -f", True, [r"C:\Program Files\Vim\vim.exe", "-f"]),
        ("code --wait", True, ["code", "--wait"]),
        (None, True, ["notepad"]),
        (r"/opt/my\ editor -w", False, ["/opt/my editor", "-w"]),
    ],
)
def test_the_editor_is_named_by_the_rules_of_its_system(editor, on_windows, words):
    assert editor_command(editor, on_windows=on_windows) == words
