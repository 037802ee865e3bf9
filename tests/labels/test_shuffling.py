"""The order of ids, files and rows changes no kind and no figure."""

import os
import random

import pytest

import musicdb
from builders import write
from musicdb.store.experiments.models import save_predictions

MOODS = ["calm", "sad", "glad", "tense"]
TARGETS = ["Mood", "Tags", "Stars", "Vote", "Beat"]


def invent(seed):
    """Each file's header and rows. ``{}`` stands for the piece, which comes first in a row."""
    draw, pieces = random.Random(seed), range(12)
    some = draw.choice([0.05, 0.3])

    def moods():
        return draw.sample(MOODS, 1 + (draw.random() < some))

    def stars():
        return "unsure" if draw.random() < 0.02 else draw.randint(1, 5)

    raters = [(p, who) for p in pieces for who in draw.sample("KLMN", draw.randint(1, 3))]
    tables = {
        "id,Mood": [(p, mood) for p in pieces for mood in moods()] + [(0, "odd"), (1, "odd")],
        "id,rater,Tags": [(p, who, f'"{", ".join(moods())}"') for p, who in raters],
        "id,Stars,Vote": [(p, stars(), draw.choice(MOODS)) for p in pieces for _ in range(4)],
    }
    takes = []
    for piece in pieces:
        beats = [draw.random() + at / 2 for at in range(12)]
        other = [time + draw.choice([0.02, 0.2]) for time in beats]
        takes += [(piece, sorted(own)) for own in (beats, [round(t, 2) for t in beats], other)]
    guesses = [
        (p, draw.choice(MOODS), draw.choice(MOODS), draw.randint(1, 5), "sad") for p in pieces
    ]
    return tables, takes, guesses


def figures(folder, seed, order):
    tables, takes, guesses = invent(seed)
    draw = random.Random(order)
    names = [f"p{number}x" for number in draw.sample(range(100, 1000), 12)]

    def table(header, rows):
        lines = [",".join(map(str, (names[p], *rest))) for p, *rest in draw.sample(rows, len(rows))]
        return "\n".join([header, *lines])

    os.chdir(folder)
    paths = [write(f"c/{draw.random()}.csv", table(*pair)) for pair in tables.items()]
    folders = draw.sample("xyz", 3)
    for at, (piece, times) in enumerate(takes):
        write(f"c/{folders[at % 3]}/{names[piece]}.beats", "".join(f"{t:.4f}\n" for t in times))
        write(f"p/{names[piece]}.beats", "".join(f"{at / 2}\n" for at in range(1, 13)))
    with musicdb.open(":memory:") as collection:
        for path in draw.sample(paths, len(paths)):
            assert not collection.import_files(path).problems
        collection.import_files("c")
        said = {names[p]: [*map(musicdb.Field, TARGETS, map(str, own))] for p, *own in guesses}
        save_predictions(collection._store, "m", said)
        assert not collection.import_files("p", predictions="m").problems
        assert len(collection.query()) == 12
        scores = [collection.score(target=target).scores for target in TARGETS]
        agreements = [collection.agree(target=target) for target in TARGETS[1:]]
        stars = collection.query().to_pandas()["Stars"]
        return {
            "kinds": {row["label"]: (row["kind"], row["time"]) for row in collection.labels()},
            "scores": [rounded(own.get(key)) for own in scores for key in ("f1", "pieces")],
            "alphas": [rounded(agreement.alpha) for agreement in agreements],
            "beats": rounded(agreements[-1].pairs[0].figures["f1"]),
            "stars": [rounded(stars[name]) for name in names],
            "votes": [(g.values, g.pieces) for g in collection.stats(by="Vote").groups],
        }


def rounded(figure):
    return figure and round(figure, 9)


@pytest.mark.parametrize("seed", range(6))
def test_shuffling_changes_nothing(work, tmp_path_factory, seed):
    first, *others = (figures(tmp_path_factory.mktemp("s"), seed, order) for order in range(3))
    assert others == [first, first]
    assert all(first["scores"][1::2]) and None not in first["alphas"][:-1]
