"""The guide can be followed to its end, and shows what its commands print.

A `console` block is a transcript, in which `...` stands for any text. A block with a title is a
file that the reader saves. After a message has changed, rewrite the transcripts with

    UPDATE_GUIDE=1 pytest tests/docs/test_guide.py
"""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from builders import ROOT, write

PAGES = ["start", "import", "ask", "edit", "export", "evaluate", "share"]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
STEP = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
FIGURE = re.compile(r"(-|\$-\$|<|\\textless\{\})?\d+(\.\d+)?|-{2,}")
ANALYSES = {"demo", "evaluate", "predict", "runs", "score", "suggest"}
"""Commands whose figures may differ from one processor to another."""


def run(line, cli):
    program, *args = shlex.split(line, comments=True)
    if program == "cd":
        os.chdir(*args)
        return ""
    if program == "head":
        return "".join(Path(args[2]).read_text("utf-8").splitlines(True)[: int(args[1])])
    status = int(found[1]) if (found := re.search(r"# exit status (\d)$", line)) else 0
    if program == "musicdb":
        return cli(*args, status=status).output
    assert program in ("git", "grep", "tail")
    done = subprocess.run(
        [program, *args], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def agrees(line, shown, printed):
    if ANALYSES & set(line.split()[1:2]):
        shown, printed = (re.sub(FIGURE, "0", text) for text in (shown, printed))
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(shown, printed, flags)


def follow(text, cli):
    """The page, with what was printed in the place of each output that it shows wrongly."""

    def step(match):
        line, shown = match.groups()
        printed = run(line, cli)
        if agrees(line, shown, printed):
            return match[0]
        lines = [part.rstrip() for part in printed.splitlines()]
        if shown.endswith("...\n"):
            lines[shown.count("\n") - 1 :] = ["..."]
        return "\n".join([f"$ {line}", *lines, ""])

    def block(match):
        language, title, body = match.groups()
        if title:
            write(title, body)
        elif language == "python":
            exec(body, {})
        elif language == "console":
            return f"```console\n{STEP.sub(step, body)}```"
        return match[0]

    return BLOCK.sub(block, text)


def check(page, cli):
    text = page.read_text("utf-8")
    followed = follow(text, cli)
    if os.environ.get("UPDATE_GUIDE"):
        page.write_text(followed, "utf-8")
    else:
        assert text == followed, f"{page.name} is out of date; see this module's docstring"


def test_the_guide(cli):
    folder = ROOT / "docs" / "guide"
    assert {page.stem for page in folder.glob("*.md")} == set(PAGES)
    for name in PAGES:
        check(folder / f"{name}.md", cli)


def test_the_results_of_a_paper(cli):
    check(ROOT / "docs" / "paper.md", cli)
    assert Path("curve.png").exists()


def test_from_git_to_a_published_set(cli, work, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    settings = "[user]\nname = Kim\nemail = kim@example.org\n[pull]\nrebase = false\n"
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(write(work / "gitconfig", settings)))
    monkeypatch.setenv("LC_ALL", "C")
    check(ROOT / "docs" / "collaborating.md", cli)
    assert "Kim" in Path("../published/README.md").read_text("utf-8")
