"""Bare words search, and slips get a hint."""

import pytest

from builders import write


@pytest.fixture
def songs(collection):
    write("m/live/a.ann", "Artist= Night Owls\nTitle= Tide\nGenre= jazz\nMood= calm\n")
    write("m/live/a2.ann", "Artist= Earth, Wind & Fire\nAlbum= Études\nGenre= soul\n")
    write("m/b.ann", "Composer= Owlsley\nTitle= Ferry # night\nMood= tide\n")
    collection.import_files("m")
    return collection


@pytest.mark.parametrize(
    ("query", "ids"),
    [
        ("owls", "b live/a"),
        ("tide night", "live/a"),
        ('"tide night"', ""),
        ('"night owls" tide', "live/a"),
        ("etudes LIVE", "live/a2"),
        ("Earth, Wind & Fire", "live/a2"),
        ("owls and Genre=jazz", "live/a"),
        ("not owls or ferry", "b live/a2"),
        ("calm", ""),
        ("%", ""),
    ],
)
def test_bare_words(songs, query, ids):
    assert list(songs.query(query).ids()) == ids.split()


@pytest.mark.parametrize(
    ("words", "status", "hint"),
    [
        (["query", "Artist=night"], 0, "`Artist~night`"),
        (["query", "Mood"], 0, "`has Mood`"),
        (["query", "Genre=jazz and owls"], 0, "words to search for come first"),
        (["set", "live/a", "Mood= sad", "--yes"], 2, "`id=live/a`"),
        (["remove", "b"], 2, "`id=b`"),
        (["ls"], 2, "musicdb query"),
        (["search", "night", "tide"], 2, "musicdb query 'night tide'"),
    ],
)
def test_hints(songs, cli, words, status, hint):
    assert hint in " ".join(cli(*words, status=status).stderr.replace("│", "").split())
    assert (len(songs), len(songs.query("Mood=sad"))) == (3, 0)
