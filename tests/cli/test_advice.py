"""Messages name options as data, and a command prints only flags that it has."""

import ast
import inspect
import re
from itertools import takewhile

import pytest
from command_tree import COMMANDS, ROOT_COMMAND, flags_of
from fastapi.testclient import TestClient

import musicdb
from builders import ROOT, write
from musicdb.cli.output import as_flag
from musicdb.messages import Option, hinted, option
from musicdb.query.hints import warn
from musicdb.web.app import create_app, serve
from musicdb.web.site import Site

RUSSIAN = "Название песни\n".encode("cp1251")
ALL_FLAGS = flags_of(ROOT_COMMAND).union(["--help"], *map(flags_of, COMMANDS.values()))
SOURCES = {
    path.relative_to(ROOT / "musicdb").as_posix(): path for path in (ROOT / "musicdb").rglob("*.py")
}
PACKAGES = sorted({name.partition("/")[0] for name in SOURCES})
WHOLE_COMMAND = re.compile(r"`musicdb ([^`]*)`")
JOURNAL_ENTRY = re.compile(r"(check|resolve X) --")
"""The journal records a change as the command that makes it."""
COMMAND_PARTS = {("editing", "--show-toplevel"), ("importing", "--file")}
"""Words from which a whole command is put together."""


def flags_in(text):
    return set(re.findall(r"(?<![\w/.-])--[a-z]+(?:-[a-z]+)*", text))


def flags_for(line):
    """Those that the command at the start of this line takes."""
    command = ROOT_COMMAND
    for word in takewhile(str.isalpha, line.split()):
        command = getattr(command, "commands", {}).get(word, command)
    return flags_of(ROOT_COMMAND) | flags_of(command) | {"--help"}


def trees(package):
    paths = (path for name, path in SOURCES.items() if name.partition("/")[0] == package)
    return [ast.parse(path.read_text("utf-8")) for path in paths]


def texts(node):
    """Each string but docstrings. X stands for what an f-string fills in."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(v.value if isinstance(v, ast.Constant) else "X" for v in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from texts(child)


def options(tree):
    """Each ``option("name")``, with its value if that is True or False."""
    for node in ast.walk(tree):
        is_option = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "option"
        if is_option and isinstance(node.args[0], ast.Constant):
            value = getattr(node.args[1], "value", None) if node.args[1:] else None
            yield Option(node.args[0].value, value if isinstance(value, bool) else None)


@pytest.mark.parametrize("package", PACKAGES)
def test_only_the_command_line_names_flags_outside_a_whole_command(package):
    for text in (text for tree in trees(package) for text in texts(tree)):
        for line in WHOLE_COMMAND.findall(text):
            assert flags_in(line) <= flags_for(line), text
        others = flags_in(WHOLE_COMMAND.sub("", text))
        if package == "cli":
            assert others <= ALL_FLAGS or " " not in text, text
        elif JOURNAL_ENTRY.match(text):
            assert others <= flags_for(text), text
        elif (package, text) not in COMMAND_PARTS:
            assert not others, text


def test_every_option_is_a_keyword_and_a_flag():
    methods = [method for _, method in inspect.getmembers(musicdb.Collection, inspect.isfunction)]
    keywords = {
        key for f in (*methods, musicdb.open, serve) for key in inspect.signature(f).parameters
    }
    named = {p: {own for tree in trees(p) for own in options(tree)} for p in PACKAGES}
    assert Option("hop") in named["api"]
    for package, found in named.items():
        for own in found:
            assert own.name in keywords or package == "cli", (package, own)
            assert as_flag(own) in ALL_FLAGS, (package, own)


def test_each_front_words_an_error_its_own_way(cases, cli):
    with pytest.raises(musicdb.UsageError, match="`hop` needs `window`"):
        cases.predict("m", hop=1)
    assert "--hop needs --window" in cli("predict", "m", "--hop", 1, status=2).stderr
    assert "--file goes with no query" in cli("suggest", "a", "--file", "a.wav", status=2).stderr
    cases.make_split("s")
    with pytest.raises(musicdb.MusicdbError, match="give overwrite=True to replace it"):
        cases.sample("s", size=1)
    assert "give --overwrite to" in cli("sample", "s", "--size", 1, status=1).stderr


def test_a_hint_is_left_out_where_its_option_cannot_be_given(cases, cli, monkeypatch):
    message = hinted("it is too long", "give " + option("limit", 3), "or wait")

    def refuse(*_, **__):
        warn(message)
        raise musicdb.MusicdbError(message)

    monkeypatch.setattr(musicdb.Collection, "log", refuse)
    monkeypatch.setattr(musicdb.Collection, "label_names", refuse)
    monkeypatch.setattr(musicdb.Collection, "status", refuse)
    said = "it is too long; give --limit 3; or wait"
    assert cli("log", status=1).stderr == f"warning: {said}\nerror: {said}\n"
    assert cli("status", status=1).stderr.endswith("error: it is too long; or wait\n")
    browser = TestClient(create_app(Site(cases.path)), base_url="http://127.0.0.1")
    assert browser.get("/api/info").json() == {"error": "it is too long; or wait"}


def run(cli, line, status):
    """What a command prints, in which every option must be its own."""
    output = cli(*line.split(), status=status).output
    assert flags_in(WHOLE_COMMAND.sub("", output)) <= flags_for(line), output
    return output


@pytest.mark.parametrize(
    "line",
    [
        "split import s train.txt",
        "taxonomy extend genre train.txt",
        "vocabulary load train.txt",
        "evaluate --target Genre --vectors train.txt",
    ],
)
def test_only_import_advises_its_encoding(genres, cli, line):
    write("train.txt", RUSSIAN)
    assert "save it as UTF-8" in run(cli, line, 1)


@pytest.mark.parametrize("line", ["check", "check --format json"])
def test_a_file_that_is_read_again(cli, line):
    cli("import", write("t.csv", "id,Genre\na,jazz\na,rock\n"), status=1)
    cli("import", write("a.ann", "Genre= jazz"))
    write("a.ann", b"Title= " + RUSSIAN)
    assert "has this id too" in (output := run(cli, line, 1)) and "save it as UTF-8" in output
    assert "--encoding" in run(cli, "import a.ann", 1)


def test_advice_on_groups(collection, cli):
    write("t.csv", "id,Artist,Genre\n" + "".join(f"{n},A,{'ab'[n % 2]}\n" for n in range(12)))
    write("v.csv", "id,x\n" + "".join(f"{n},{n}\n" for n in range(12)))
    collection.import_files("t.csv")
    assert "(see --group)" in run(cli, "evaluate --target Genre --vectors v.csv", 1)
    assert "must stay together" in run(cli, "audit --vectors v.csv", 1)


def test_a_long_list_of_repairs(collection, cli):
    for number in range(22):
        write(f"c/{number}.ann", f"Title= {number}\nTitle= {number}")
    collection.import_files("c")
    assert "and 2 more\n" in run(cli, "check --fix", 0)
    assert "and 2 more; --dry-run" in run(cli, "set Title!=x Genre=pop --yes", 0)
