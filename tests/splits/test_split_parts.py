import pytest

from builders import write
from musicdb import UsageError


@pytest.fixture
def four(collection):
    write("t.csv", "id,Artist\na,A\nb,B\nc,C\nd,D\n")
    collection.import_files("t.csv")
    return collection


@pytest.mark.parametrize(
    "text",
    [
        "id,type\na,train\nb,train\nc,test\nd,test\n",
        "Split of May\n\nid,split\na,train\nb,Training\nc,test\nd,test\n",
        "a,train\nb,train\nc,test\nd,test\n",
        "a train\nb train\nc test\nd test\n",
        "song;use\na;train\nb;train\nc;test\nd;test\n",
        "subset\tsplit\tsong\nsmall\ttrain\ta\nsmall\ttrain\tb\nbig\ttest\tc\nbig\ttest\td\n",
        ",set,set\n,subset,split\ntrack_id,,\na,s,training\nb,s,training\nc,s,test\nd,s,test\n",
    ],
)
def test_parts_are_read_from_their_column(four, text):
    split = four.import_split("s", [write("train_test.csv", text)])
    assert (split.parts, split.problems) == ({"train": ["a", "b"], "test": ["c", "d"]}, [])


@pytest.mark.parametrize(
    ("cells", "parts"),
    [
        ("train test eval test-noisy", "train test eval test-noisy"),
        ("train dev val eval", "train dev val test"),
        ("train val test-clean test-other", "train valid test-clean test-other"),
        ("fold1_train fold1_test fold2_train fold2_test",) * 2,
    ],
)
def test_no_two_parts_become_one(four, cells, parts):
    rows = "".join(f"{name},{cell}\n" for name, cell in zip("abcd", cells.split(), strict=True))
    assert (
        list(four.import_split("s", [write("s.csv", "id,split\n" + rows)]).parts) == parts.split()
    )


def test_files_of_like_names_stay_apart_unless_told(four):
    files = [
        write(f"{n}.txt", p) for n, p in [("train_v2", "a"), ("test", "b"), ("test-noisy", "c")]
    ]
    split = four.import_split("s", files)
    assert split.parts == {"train": ["a"], "test": ["b"], "test-noisy": ["c"]}
    assert "test-noisy is kept" in split.warnings[0]
    assert four.import_split("t", [*files[:2], ("test", files[2])]).parts["test"] == ["b", "c"]


def test_a_label_is_no_part(four):
    write("test.txt", "a\ttrain\nb\ttrain\n")
    assert four.import_split("s", ["test.txt"]).parts == {"test": ["a", "b"]}


def test_a_part_is_never_made_up(four):
    with pytest.raises(UsageError, match="which part"):
        four.import_split("s", [write("train_test.txt", "a\nb\n")])
    split = four.import_split("s", [write("train.csv", "id,split\na,train\nb,\n")])
    assert [str(problem) for problem in split.problems] == ["train.csv:3: 'b' has no part"]


def test_a_split_says_that_it_has_lost_pieces(genres, cli):
    lost = genres.make_split("s", folds=3).parts["fold2"][0]
    genres.remove(f"id={lost}")
    for command in (["show", "s"], ["check", "s"], ["list"]):
        assert "no longer has 1 of its pieces (1 of fold2)" in cli("split", *command).stderr
    assert cli.json("split", "show", "s")["lost"] == {"fold2": 1}
    assert "no longer" in genres.evaluate(target="Genre", split="s").warnings[0]
    genres.undo()
    assert genres.split("s").lost == {}


def test_an_evaluation_names_the_parts_that_it_leaves_alone(genres):
    parts = ["train", "train", "test", "test-noisy"]
    rows = "".join(f"{p.id},{parts[int(p.value('Fold')) - 1]}\n" for p in genres.query())
    genres.import_split("s", [write("s.csv", "id,split\n" + rows)])
    result = genres.evaluate(target="Genre", split="s")
    assert result.folds[0]["test"] == 6
    assert any("nor tested: test-noisy" in warning for warning in result.warnings)
