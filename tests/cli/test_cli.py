import json
import os
import subprocess
import sys

import pytest

from builders import FIXTURES, write

CASES = str(FIXTURES / "cases" / "collection")


def test_the_database_is_named_anywhere(cli):
    cli("import", CASES, "--db", "a.db")
    assert cli("--db", "a.db", "query", "--count").stdout == "6\n"
    assert cli("query", "--db=a.db", "--count").stdout == "6\n"
    assert cli("query", "--count", env={"MUSICDB_DB": "a.db"}).stdout == "6\n"
    assert not os.path.exists("musicdb.sqlite")


def test_exit_statuses(cases, cli):
    assert cli("query", "Tempo=1", "--count").stdout == "0\n"
    assert "did you mean 'jazz/01'" in cli("show", "jazz/01.ann", status=1).stderr
    assert "^" in cli("query", "(", status=2).stderr
    assert "valid Unicode" in cli("query", "Title=\udcff", status=2).stderr


def test_a_closed_pipe_is_quiet(collection):
    write("c/a.ann", "".join(f"Onset= sample @ {n}\n" for n in range(9000)))
    collection.import_files("c")
    command = [sys.executable, "-m", "musicdb", "show", "a"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"# a")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_commands_without_audio_import_no_heavy_library(work):
    script = f"""
import sys
from musicdb.cli import application
for args in (["import", {CASES!r}], ["query", "Genre=jazz"], ["segments", "--during", "DrumsOn"],
             ["show", "pop/01"], ["labels"], ["stats", "--by", "Genre"], ["split", "make", "s"],
             ["split", "check", "s"], ["--help"]):
    assert not application()(args, standalone_mode=False), args
sys.exit(" ".join({{"librosa", "sklearn", "scipy", "av"}} & set(sys.modules)) or 0)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_commands_do_not_have_their_types_checked_again(cli, monkeypatch):
    monkeypatch.setattr(
        "musicdb.interface.arguments._validator", lambda types: pytest.fail(str(types))
    )
    cli("import", CASES)
    cli("set", "id=pop/01", "Mood= calm")
    assert "sample" in cli("sample", "s", "--size", 2, "--max-per", "Artist=1").stdout


def test_the_demo_leaves_other_files_alone(cli):
    write("mine/notes.txt", "keep")
    assert "holds other files" in cli("demo", "mine", status=1).stderr
    assert os.listdir("mine") == ["notes.txt"]


def test_a_query_loads_little_and_the_shell_completes(cases):
    def run(*args, **variables):
        command = [sys.executable, "-X", "importtime", "-m", "musicdb", *args]
        return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)

    result = run("query", "Genre=jazz/blues", "--count")
    assert result.stdout == "4\n"
    assert not {"sqlite_utils", "numpy"} & set(result.stderr.split())
    words = {"COMP_WORDS": "musicdb sp", "COMP_CWORD": "1", "_MUSICDB_COMPLETE": "complete_bash"}
    assert "split" in run(**words).stdout.split()


@pytest.mark.parametrize(
    ("words", "is_plain"),
    [
        ([], True),
        (["Genre=jazz", "--count"], True),
        (["--format", "csv", "", "--fields", "Tempo", "--fields", "Key", "--sort", "-Tempo"], True),
        (["--limit", "2", "--db", "musicdb.sqlite", "--format", "jsonl"], True),
        (["Gnere=jazz"], True),
        (["("], True),
        (["--db", "nowhere"], True),
        (["--limit", "-1"], False),
        (["--format=ids"], False),
        (["--format", "xml"], False),
        (["a=1", "b=2"], False),
        (["--sort"], False),
    ],
)
def test_a_plain_query_is_answered_as_typer_would(cases, cli, words, is_plain):
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "musicdb", "query", *words],
        capture_output=True,
        text=True,
    )
    errors = [line for line in ran.stderr.splitlines() if not line.startswith("import time")]
    assert ("typer" not in ran.stderr.split()) is is_plain
    through_typer = cli("query", *words, status=ran.returncode)
    assert ran.stdout == through_typer.stdout
    assert not is_plain or errors == through_typer.stderr.splitlines()


@pytest.mark.parametrize("labels", [None, ["Genre", "Segment"]])
def test_json_output_is_what_the_pieces_give(genres, cli, labels):
    genres.import_files([FIXTURES / name for name in ("foreign", "annotations", "cases")])
    genres.add("id=jazz0", ['Genre= "a, b" @ 1 # é "x"', "Beat= 1 @ 2 # {annotator: model:m}"])
    genres.train("m", "has Fold", target="Genre")
    genres.predict("m", "id=rock1", save=True)
    pieces = genres.query(sort="-Tempo").pieces(labels)
    wanted = [json.dumps(piece.to_json(), ensure_ascii=False) for piece in pieces]
    options = ["--fields", ",".join(labels)] if labels else []
    printed = cli("query", "--format", "jsonl", "--sort", "-Tempo", *options).stdout
    assert printed.splitlines() == wanted
