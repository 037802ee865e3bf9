import mir_eval
import numpy as np
import pytest
from pytest import approx
from sklearn.metrics import cohen_kappa_score

from builders import write
from musicdb import MusicdbError, UsageError
from musicdb.agreement.coefficients import krippendorff_alpha

# Krippendorff (2011), "Computing Krippendorff's Alpha-Reliability": 4 observers, 12 units.
PUBLISHED = {"A": "123321412...", "B": "1233224125.3", "C": ".3332342251.", "D": "12332441251."}


def annotate(collection, **pieces):
    for name, lines in pieces.items():
        write(f"m/{name}.ann", "Title= t\n")
        collection.import_files("m")
        collection.add(f"id={name}", lines.split("|"))
    return collection


def published(collection, label):
    rows = [f"u{at},{who},{v}" for who, row in PUBLISHED.items() for at, v in enumerate(row)]
    write("t.csv", "\n".join([f"id,annotator,{label}", *(r for r in rows if r[-1] != ".")]))
    collection.import_files("t.csv")
    return collection


@pytest.mark.parametrize(
    ("label", "scale", "alpha"),
    [
        ("Class", None, 0.743),
        ("Valence", None, 0.849),
        ("Valence", "nominal", 0.743),
        ("Class", "interval", 0.849),
    ],
)
def test_krippendorffs_example(collection, label, scale, alpha):
    result = published(collection, label).agree(target=label, scale=scale)
    assert result.alpha == approx(alpha, abs=5e-4) and result.pieces == 11
    assert result.disagreements[0] == "u5" and set(result.disagreements) == {"u1", "u5", "u7"}
    assert len(result.pairs) == 6
    for pair in result.pairs:
        rows = (PUBLISHED[name] for name in pair.annotators)
        both = [values for values in zip(*rows, strict=True) if "." not in values]
        assert pair.pieces == len(both)
        assert pair.figures["kappa"] == approx(cohen_kappa_score(*zip(*both, strict=True)))


def test_the_command(collection, cli):
    published(collection, "Class")
    result = cli.json("agree", "not id=u5", "--target", "Class")
    assert result["pairs"][0]["annotators"] == ["A", "B"] and result["pairs"][0]["kappa"] == 1
    assert result["disagreements"] == ["u1", "u7"]
    shown = cli("agree", "--target", "Class").stdout
    assert "alpha (nominal): 0.743" in shown and "A: 1 | B: 2 | C: 3 | D: 4" in shown


def test_levels_spellings_models_and_the_unnamed(collection):
    annotate(
        collection,
        a="Genre@Kim= rock/pop; metal|Genre= Rock / Pop; punk|Genre= folk # {annotator: model:m}",
        b="Genre@kim= classical|Genre= Classical",
        c="Genre= folk # {annotator: model:m}",
    )
    top = collection.agree(target="Genre")
    assert (top.annotators, top.alpha, top.disagreements) == (["(unnamed)", "Kim"], 1, [])
    assert "count as one annotator" in top.notes[0] and "models" in top.notes[1]
    assert collection.agree(target="Genre", level=2).disagreements == ["a"]


def test_tags(collection):
    annotate(
        collection,
        a="Instruments@Kim= piano, bass|Instruments@Lee= Piano",
        b="Instruments@Kim= flute|Instruments@Lee= bass",
        c="Instruments@Kim= flute, piano|Instruments@Lee= piano|Instruments@Lee= flute",
    )
    result = collection.agree(target="Instruments")
    kappa = cohen_kappa_score([1, 1, 0, 0, 0, 1, 1, 0, 1], [1, 0, 0, 0, 1, 0, 1, 0, 1])
    assert result.pairs[0].figures["kappa"] == approx(kappa) and result.disagreements == ["b", "a"]
    assert collection.agree("not id=c", target="Instruments[1]").kind == "classes"


def test_a_response_of_zero_denies_a_tag(collection):
    rows = ["a,1,cello,1", "a,2,cello,0", "b,1,banjo,1", "b,2,banjo,1", "b,2,cello,1"]
    write("t.csv", "\n".join(["id,worker_id,instrument,response", *rows]))
    collection.import_files("t.csv")
    assert collection.agree(target="instrument").disagreements == ["a"]


@pytest.mark.parametrize(
    ("lines", "target", "kim", "lee"),
    [
        (
            "DrumsOn@Kim= x @ 0-4|DrumsOff@Kim= x @ 4-8|"
            "DrumsOn@Lee= x @ 0-6|DrumsOff@Lee= x @ 6-10",
            "DrumsOn",
            "11110000",
            "11111100",
        ),
        ("DrumsOn@Kim= x @ 0-4|DrumsOn@Lee= x @ 0-6", "DrumsOn", "1111000000", "1111110000"),
        (
            "Event@Kim= dog @ 0-3|Event@Kim= car @ 7.6-7.9|"
            "Event@Lee= Dog @ 1-3|Event@Lee= car @ 7-9",
            "Event",
            "ddd....c..",
            ".dd....cc.",
        ),
        (
            "Event@Kim= dog @ 0-5|Event@Kim= car @ 0-3|Event@Lee= dog @ 2-5",
            "Event",
            "1111100000" + "1110000000",
            "0011100000" + "0000000000",
        ),
    ],
)
def test_second_by_second(collection, lines, target, kim, lee):
    result = annotate(collection, a=f"Length= 10|{lines}").agree(target=target)
    assert result.by_second and result.disagreements == ["a"]
    assert result.pairs[0].figures["kappa"] == approx(cohen_kappa_score([*kim], [*lee]))


def test_ratings_over_time(collection):
    lines = "Arousal@Kim= 0.1 @ 0-2|Arousal@Kim= 0.5 @ 2-6|Arousal@Lee= 0.2 @ 0-4"
    result = annotate(collection, a=lines).agree(target="Arousal")
    assert (result.scale, result.pairs[0].figures["difference"]) == ("interval", approx(0.2))


def test_beats(collection):
    kim, lee = np.arange(1, 9.0), np.arange(1, 9.0, 2) + 0.02

    def beats(**times):
        return "|".join(f"Beat@{who}= 1 @ {t}" for who, own in times.items() for t in own)

    annotate(collection, a=beats(Kim=kim[:3], Lee=kim[:3]), b=beats(Kim=kim, Lee=lee))
    result = collection.agree(target="Beat")
    assert result.pairs[0].figures["f1"] == approx((1 + mir_eval.beat.f_measure(kim, lee)) / 2)
    assert (result.alpha, result.disagreements) == (None, ["b"])


def test_keys_and_tempi(collection):
    annotate(
        collection,
        a="Key@Kim= F# minor|Key@Lee= Gb minor|Tempo@Kim= 100|Tempo@Lee= 102 bpm",
        b="Key@Kim= C major|Key@Lee= A minor|Tempo@Kim= 60|Tempo@Lee= 120",
        c="Key@Kim= C major|Key@Lee= minor",
    )
    keys, tempi = collection.agree(target="Key"), collection.agree(target="Tempo")
    assert keys.pairs[0].figures == approx(
        {"weighted": 0.65, "accuracy": 0.5, "weighted_score": 0.65}
    )
    assert keys.disagreements == ["b"] and "left out Lee in c" in keys.notes[0]
    assert [tempi.pairs[0].figures[key] for key in tempi.main_figures] == [0.5, 1]
    assert collection.agree(target="Key.mode").disagreements == ["b", "c"]


def test_keys_with_no_tonic_are_classes(collection):
    annotate(collection, a="Key@Kim= minor|Key@Lee= minor", b="Key@Kim= major|Key@Lee= major")
    assert collection.agree(target="Key").pairs[0].figures["kappa"] == 1


def test_one_value_has_no_kappa(collection, cli):
    annotate(collection, a="Mood@Kim= sad|Mood@Lee= sad")
    result = cli.json("agree", "--target", "Mood")
    assert result["alpha"] is None and result["pairs"][0]["kappa"] is None


@pytest.mark.parametrize(
    ("query", "message"),
    [("id=a", "only Kim gave Mood"), ("id=c", "names its annotator"), ("", "different pieces")],
)
def test_too_few_annotators(collection, query, message):
    annotate(
        collection, a="Mood@Kim= a|Mood= b # {annotator: model:m}", b="Mood@Lee= a", c="Mood= a"
    )
    with pytest.raises(MusicdbError, match=message):
        collection.agree(query, target="Mood")


@pytest.mark.parametrize(
    "options",
    [{"target": t} for t in ("Mood@Kim", "Mood=sad", "Predicted.Mood", "id", "Moood")]
    + [{"target": "Mood", "scale": s} for s in ("interval", "ordinal")],
)
def test_wrong_arguments(collection, options):
    annotate(collection, a="Mood@Kim= sad|Mood@Lee= calm")
    with pytest.raises(UsageError):
        collection.agree(**options)


def test_ordinal_alpha_is_krippendorffs():
    """The example of "Computing Krippendorff's Alpha-Reliability" (2011)."""
    units = "111 2232 3333 3333 2222 1234 4444 1121 2222 555 11 3".split()
    given = [([*map(float, unit)], 1) for unit in units]
    assert krippendorff_alpha(given, "ordinal") == pytest.approx(0.815, abs=0.0005)


def test_words_are_ranked_as_the_vocabulary_lists_them(collection):
    for label, values in (("Energy", ["low", "mid", "high"]), ("Stars", ["1", "2", "90"])):
        rows = zip("abcdabcd", ["Kim"] * 4 + ["Lee"] * 4, [0, 1, 2, 2, 1, 1, 2, 0], strict=True)
        text = "".join(f"{name},{who},{values[at]}\n" for name, who, at in rows)
        collection.import_files(write(f"{label}.csv", f"id,rater,{label}\n{text}"))
    with pytest.raises(UsageError, match="have no order"):
        collection.agree(target="Energy", scale="ordinal")
    collection.load_vocabulary(write("v.toml", '[Energy]\nvalues = ["low", "mid", "high"]'))
    words, numbers = (collection.agree(target=t, scale="ordinal") for t in ("Energy", "Stars"))
    assert words.alpha == numbers.alpha != collection.agree(target="Stars", scale="interval").alpha


def test_kappas_of_raters_who_overlap_in_part_are_scikit_learns(collection):
    rng = np.random.default_rng(0)
    given = {
        (f"r{r}", f"p{p}"): rng.choice([*"abc"])
        for r in range(6)
        for p in range(30)
        if rng.random() < 0.6
    }
    text = "".join(f"{piece},{who},{value}\n" for (who, piece), value in given.items())
    collection.import_files(write("t.csv", "id,rater,Mood\n" + text))
    pairs = collection.agree(target="Mood").pairs
    assert len(pairs) == 15
    for pair in pairs:
        shared = [
            p for who, p in given if who == pair.annotators[0] and (pair.annotators[1], p) in given
        ]
        kappa = cohen_kappa_score(*([given[who, p] for p in shared] for who in pair.annotators))
        assert (pair.pieces, pair.figures["kappa"]) == (len(shared), pytest.approx(kappa))
