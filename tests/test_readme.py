"""The examples of the README and the ten questions run."""

import re
import shlex

from builders import ROOT, sound, write

README = (ROOT / "README.md").read_text("utf-8")


def blocks(language, page=README):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def commands(page):
    lines = [line for block in blocks("sh", page) for line in block.splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("musicdb ")]


def test_the_examples(cli, capsys, monkeypatch):
    demo = cli("demo").stdout
    assert "synthesised" in demo and "Balanced accuracy" in demo
    monkeypatch.chdir("musicdb-demo")
    examples = commands(README)
    assert len(examples) >= 5
    for example in examples:
        assert cli(*example).stdout
    for block in blocks("python"):
        exec(block, {})
    assert "jazz/01" in capsys.readouterr().out


def test_the_ten_questions(cli, work):
    """Each song has twelve bars of a second, and its chorus starts a bar later than the last."""
    for n, genre in enumerate(["rock", "rock", "jazz"]):
        sections = [("verse" if n else "intro", 0, n + 3), ("chorus", n + 3, 10), ("verse", 10, 12)]
        lines = [f"Artist= Act {n}", f"Title= Song {n}", f"Genre= {genre}", "Tempo= 120", "Key= C"]
        lines += [f"Segment= {name} @ {start} - {end}" for name, start, end in sections]
        chords = ["Dm", "G7", "C", "F"] * (n + 1)
        lines += [f"Chord= {chord} @ {bar} - {bar + 1}" for bar, chord in enumerate(chords)]
        lines += [f"Beat= {beat % 2 + 1} @ {beat / 2}" for beat in range(24)]
        write(sound(f"songs/{n}.wav", 12, seed=n).with_suffix(".ann"), "\n".join(lines))
    cli("import", "songs")
    steps = commands((ROOT / "docs/questions.md").read_text("utf-8"))
    answers = [" ".join(cli(*step).stdout.split()) for step in steps]
    expected = ["3", "- 2 Song 2 3 1 Song 1 2", "Dm -> G7 -> C", "- IV 3 100.0% 0:03", "V -> I"]
    expected += ["rock/pop 2 66.7% 0:24 3.5", "1", "120 3", "3 excerpts", "6 excerpts"]
    expected += ["total 3", "Song 2"]
    for part, answer in zip(expected, answers, strict=True):
        assert part == answer if part.isdigit() else part in answer
    assert (work / "transitions.png").exists() and len([*work.glob("bars/*.jams")]) == 6
