"""The examples of the README and the tutorial run, on the demo's collection."""

import os
import re
import shlex

from builders import ROOT

README = (ROOT / "README.md").read_text("utf-8")


def blocks(language, page=README):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def commands(page):
    lines = [line for block in blocks("sh", page) for line in block.splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("musicdb ")]


def test_the_examples(cli, capsys):
    demo = cli("demo").stdout
    assert "synthesised" in demo and "Balanced accuracy" in demo
    os.rename("musicdb-demo/collection", "collection")
    examples = commands(README)
    assert len(examples) >= 5
    for example in examples:
        assert cli(*example).stdout
    for block in blocks("python"):
        exec(block, {})
    assert "jazz/01" in capsys.readouterr().out


def test_the_tutorial(cli, monkeypatch):
    cli("demo")
    monkeypatch.chdir("musicdb-demo")
    outputs = [cli(*step).output for step in commands((ROOT / "docs/tutorial.md").read_text())]
    assert len(outputs) > 10 and all(outputs)
    assert "jazz/" in outputs[-1]


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
