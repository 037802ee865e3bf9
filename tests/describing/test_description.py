import re
import zipfile
from pathlib import Path

import pytest

import musicdb
from builders import sound, write

PIECES = {
    "a": "Artist= Ash\nGenre= jazz\nTempo= 90\nMood@Kim= calm\nMood@Lee= calm\nLicense= CC BY 4.0",
    "b": "Artist= Birch\nGenre= jazz\nTempo= 100\nMood@Kim= sad\nMood@Lee= sad\nLicense= CC BY 4.0",
    "c": "Artist= Ash\nGenre@model:net= rock\nTempo= 140\nMood@Kim= calm\nMood@Lee= sad",
    "d": "Artist= Birch\nGenre= classical\nTempo= 60\nMood@Kim= sad\nMood@Max= calm\nLicense= own",
}


@pytest.fixture
def lab(collection):
    for seed, (name, lines) in enumerate(PIECES.items()):
        sound(f"c/{name}.wav", 4, seed=seed)
        write(f"c/{name}.ann", re.sub("@(.+)(=.*)", r"\2 # {annotator: \1}", lines))
    assert not collection.import_files("c").problems
    collection.import_split("s", [write("train.txt", "a\nb"), write("test.txt", "c\nd")])
    return collection


def described(collection, query="", during="", **options):
    report = collection.export(query, out="out", during=during, overwrite=True, **options)
    return report.description.read_text(encoding="utf-8")


def test_it_describes_the_exported_pieces_alone(lab):
    text = described(lab, "not id=d", split="s", window=2)
    alpha = lab.agree("not id=d", target="Mood").alpha
    assert alpha == pytest.approx(4 / 9)
    for expected in (
        "6 excerpts of 3 pieces",
        "| train | 4 | 0:08 | train |",
        "| jazz/blues | 2 | 67% | 2 | 0 |",
        "| (undecided) | 1 | 33% | 0 | 1 |",
        "| Tempo | 3 | 90 | 100 | 110 | 140 |",
        "| Kim | 3 | Mood |",
        "| Mood | as classes | 3 | 0.444 (nominal) | kappa 0.400, observed 0.667 |",
        "| Genre | net | 1 | accepted |",
        "imported from train.txt, test.txt",
        "**1 leak**",
        "| Artist | Ash | 1 | train (1), test (1) |",
        "| License | CC BY 4.0 | 2 |",
        "No licence is named for 1 of the 3 pieces",
        "**FILL IN:**",
    ):
        assert expected in text
    assert not any(word in text for word in ("Max", "Birch", "classical", "| own"))


def test_it_describes_the_exported_time_alone(lab):
    lines = ["Part@Kim= x @ 0 - 1", "Part@Kim= y @ 1 - 2", "Part@Kim= late @ 2 - 4"]
    lines += ["Part@Lee= x @ 0 - 1", "Part@Lee= y @ 1 - 2", "Part@Lee= other @ 2 - 4"]
    lab.add("id=a", [*lines, "Representative= sample @ 0 - 2"])
    text = described(lab, "id=a", during=None)
    assert "| x | 1 | 2 | 0:01 |" in text and "late" not in text and "sample |" not in text
    assert "| Part | as classes, second by second | 1 | 1.000 (nominal)" in text
    assert lab.agree(target="Part").alpha < 0.6


def test_a_drawn_split_says_how_it_was_made(lab):
    lab.make_split("drawn", test=0.5, seed=7)
    text = described(lab, split="drawn")
    assert "with the seed 7. It is stratified by Genre. Pieces with the same Artist" in text
    assert "It found no leak." in text


def test_text_stays_text(lab):
    lab.set("id=a", ['License= "<b>a|b</b> [x](y) *z*"'])
    assert r"| License | \<b\>a\|b\</b\> \[x\](y) \*z\* | 1 |" in described(lab)


def test_an_edited_description_is_kept(lab, cli):
    readme = Path("out/README.md")
    readme.write_bytes(described(lab, "id=a").replace("\n", "\r\n").encode())
    assert "4 excerpts" in described(lab) and not Path("out/README.new.md").exists()
    readme.write_text(mine := readme.read_text().replace("FILL IN", "Ours", 2))
    for _ in range(2):
        warning = cli("export", "id=a", "--whole", "--out", "out", "--overwrite").stderr
        assert "the new description is README.new.md" in warning
    assert readme.read_text() == mine and "1 excerpt of" in Path("out/README.new.md").read_text()


def test_an_import_passes_over_descriptions(lab):
    write("out/README.md", "Title= Mine")
    described(lab, split="s")
    with musicdb.open(":memory:") as again:
        report = again.import_files("out")
        assert (report.problems, len(again)) == ([], 4)
        assert report.skipped["readme, licence or lyrics"] == 2


def test_a_bundle_has_one_that_its_author_may_fill_in(lab):
    lab.bundle("not id=d", out="first.zip")
    with zipfile.ZipFile("first.zip") as first, zipfile.ZipFile("b.zip", "w") as filled:
        text = first.read("README.md").decode()
        for name in first.namelist():
            filled.writestr(name, "Ours" if name == "README.md" else first.read(name))
    assert "the annotations of 3 pieces" in text and "| test | 1 | 2 |" in text
    with musicdb.open(":memory:") as again:
        assert again.import_files("b.zip").added == 3
    assert "README.new.md" in lab.bundle(out="b.zip", overwrite=True).warnings[0]
    with zipfile.ZipFile("b.zip") as second:
        assert second.read("README.md") == b"Ours" and b"4 pieces" in second.read("README.new.md")
