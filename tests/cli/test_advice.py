"""No message names an option that its command lacks."""

import ast
import re
from itertools import takewhile

import pytest
import typer

from builders import ROOT, write
from musicdb.advice import options_in, within
from musicdb.cli import application

RUSSIAN = "Название песни\n".encode("cp1251")
ROOT_COMMAND = typer.main.get_command(application())
PRINTED_BY = {
    "formats/": "import",
    "importing/": "import",
    "catalogue/": "evaluate",
    "cluster.py": "export",
    "features/embedding.py": "evaluate",
    "files.py": "export",
    "listening/design.py": "listen make",
    "editing/conflicts.py": "resolve",
    "checking/check.py": "check",
}
"""The modules that may name an option within a cause, and the command that it must belong to."""


def options_of(words):
    command = ROOT_COMMAND
    for word in words:
        command = getattr(command, "commands", {}).get(word, command)
    return {o for p in (*ROOT_COMMAND.params, *command.params) for o in p.opts + p.secondary_opts}


def all_options(command=ROOT_COMMAND):
    below = map(all_options, getattr(command, "commands", {}).values())
    return {o for p in command.params for o in p.opts + p.secondary_opts}.union(*below, ["--help"])


def texts(node, is_usage=False):
    """Each string but docstrings, and whether it is that of a wrong call."""
    if isinstance(node, ast.JoinedStr):
        yield (
            "".join(v.value if isinstance(v, ast.Constant) else "X" for v in node.values),
            is_usage,
        )
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value, is_usage
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        is_usage |= isinstance(node, ast.Call) and getattr(node.func, "id", "") == "UsageError"
        for child in ast.iter_child_nodes(node):
            yield from texts(child, is_usage)


@pytest.fixture(scope="module")
def messages():
    return [
        (path.relative_to(ROOT / "musicdb").as_posix(), text, is_usage)
        for path in (ROOT / "musicdb").rglob("*.py")
        for text, is_usage in texts(ast.parse(path.read_text("utf-8")))
        if "--" in text and " " in text
    ]


def test_every_option_that_a_message_names_exists(messages):
    known = all_options()
    assert len(messages) > 100
    assert [text for _, text, _ in messages if not known.issuperset(options_in(text))] == []
    for _, text, _ in messages:
        for line in re.findall(r"`musicdb ([^`]*)`", text):
            words = takewhile(str.isalpha, line.split())
            assert options_of(words).issuperset(options_in(line)), text


def test_shared_code_names_options_only_in_advice_that_can_be_left_out(messages):
    """A wrong call names the options that were given, and a command's module its own."""
    for module, text, is_usage in messages:
        if not is_usage and not module.startswith("cli/"):
            owner = next((c for start, c in PRINTED_BY.items() if module.startswith(start)), "")
            own = options_of(owner.split())
            assert own.issuperset(options_in(text if owner else within((), text))), (module, text)


@pytest.mark.parametrize(
    ("message", "left"),
    [
        ("it failed; give --out; or --no-such thing", "it failed; give --out"),
        ("too few groups (see --group); try again", "too few groups; try again"),
        ("there is no column for --id-column", "there is no column"),
        ("none saved; see `musicdb predict --save`", None),
        ("a--b.txt: no piece; it names '--x'\n    a; --label", None),
    ],
)
def test_only_advice_is_left_out(message, left):
    assert within(["--out"], message) == (left or message)


def run(cli, line, status):
    """What a command prints, in which every option must be its own."""
    output = cli(*line.split(), status=status).output
    assert options_of(line.split()).issuperset(options_in(output.replace('"', ""))), output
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


def test_advice_for_evaluate_stays_with_it(collection, cli):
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
