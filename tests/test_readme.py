"""The README's examples run, on the demo's collection."""

import os
import re
import shlex

from builders import ROOT

README = (ROOT / "README.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", README, re.DOTALL)


def test_the_examples(cli, capsys):
    demo = cli("demo").stdout
    assert "synthesised" in demo and "Balanced accuracy" in demo
    os.rename("musicdb-demo/collection", "collection")
    lines = [line for block in blocks("sh") for line in block.splitlines()]
    examples = [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("musicdb ")
    ]
    assert len(examples) >= 5
    for example in examples:
        assert cli(*example).stdout
    for block in blocks("python"):
        exec(block, {})
    assert "jazz/01" in capsys.readouterr().out


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
