"""The help names each value, and commands of one sort take the same options."""

import re

import pytest
from command_tree import COMMANDS, flags_of

from builders import write


def help_of(cli, name):
    return cli(*name.split(), "--help", env={"COLUMNS": "200"}).stdout


@pytest.mark.parametrize("name", ["", "split", *COMMANDS])
def test_the_help_shows_no_python_type(cli, name):
    text = help_of(cli, name)
    assert "Usage" in text
    assert not re.search(r"<[a-z][^<>]*>|\[x>=|<=x", text)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_has_help_and_an_example(name):
    command = COMMANDS[name]
    assert command.help and all(parameter.help for parameter in command.params)
    assert command.epilog.startswith(f"Example: musicdb {name}")


def test_values_have_names_and_keep_their_ranges(cli):
    words = " ".join((help_of(cli, "evaluate") + help_of(cli, "export")).split())
    for shown in ("--model NAME", "--out PATH", "--folds N", "--format table|json", "[QUERY]"):
        assert shown in words
    assert "--level" in cli("evaluate", "--target", "Genre", "--level", 0, status=2).stderr


@pytest.mark.parametrize("name", [n for n, c in COMMANDS.items() if len(c.params) > 12])
def test_a_long_command_groups_its_options(cli, name):
    titles = re.findall(r"╭─ (.*?) ─", help_of(cli, name))
    assert len(set(titles) - {"Arguments", "Options"}) >= 2


@pytest.mark.parametrize(
    ("names", "flags"),
    [
        ("set,add,unset,rename,remove,accept,reject,resolve,write", "--yes --dry-run --format"),
        ("undo,redo", "--yes --dry-run --format"),
        ("join,part", "--file --dry-run --format"),
        ("evaluate,audit", "--split --folds --folds-by --train --test --group"),
        ("evaluate,audit,train", "--level --task --recipe --features --model --embedding --seed"),
        ("evaluate,score,runs show,runs repeat", "--report --plot --format"),
        ("split make,split import,sample,listen split", "--overwrite --format"),
    ],
)
def test_commands_of_one_sort_take_the_same_options(names, flags):
    for name in names.split(","):
        assert flags_of(COMMANDS[name]) >= set(flags.split()), name


def test_reject_can_be_tried_and_asks_a_person(collection, cli, monkeypatch):
    collection.import_files(write("t.csv", "id,Artist\na,A\nb,B\n"))
    collection.import_files(write("p.csv", "id,Genre\na,jazz\nb,rock\n"), predictions="m")
    assert cli("reject", "--dry-run").stdout == "Would delete 2 predictions.\n"
    assert cli.json("reject", "--dry-run") == {"predictions": 2, "saved": False}
    with monkeypatch.context() as terminal:
        terminal.setattr("musicdb.cli.predictions.is_interactive", lambda: True)
        assert "Delete 2 predictions?" in cli("reject", input="n\n", status=1).stderr
        assert collection.reject(dry_run=True) == 2
        assert cli("reject", "--yes").stdout == "Deleted 2 predictions.\n"
    assert collection.reject(dry_run=True) == 0
    cli("undo")
    assert cli.json("reject") == {"predictions": 2, "saved": True}


def test_resolve_can_be_tried(collection, cli):
    collection.import_files(write("a.ann", "Genre= jazz\n"))
    collection.set("", "Genre= rock")
    collection.import_files(write("a.ann", "Genre= classical\n"))
    assert "Would settle 1 conflict" in cli("resolve", "--keep", "edit", "--dry-run").stdout
    assert cli.json("resolve", "--keep", "edit", "--dry-run", "--label", "Tempo") == []
    assert len(collection.conflicts()) == 1


def test_a_stored_run_is_drawn_and_an_audit_takes_queries(genres, cli, work):
    division = ["--train", "Fold=1", "--test", "Fold=2", "--group", "none"]
    cli("audit", *division)
    assert genres.run(1).settings["test"] == "Fold=2"
    cli("runs", "show", 1, "--plot", "shown.png")
    cli("runs", "repeat", 1, "--plot", "repeated.png", "--report", "repeated.html")
    assert all(
        (work / name).stat().st_size for name in ("shown.png", "repeated.png", "repeated.html")
    )
