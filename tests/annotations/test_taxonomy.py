import pytest

from builders import write
from musicdb import MusicdbError
from musicdb.annotations.field import split_value
from musicdb.annotations.taxonomy import Taxonomy, builtin_text

GENRES = Taxonomy(builtin_text("genre"))


@pytest.mark.parametrize(
    ("value", "levels"),
    [
        ("latin jazz", ["jazz/blues", "jazz", "latin jazz"]),
        ("Hip-Hop", ["hip hop"]),
        ("R&B", ["soul/rnb/funk", "rnb"]),
        ("electronic", ["electronic/dance"]),
        ("hip hop; alternative", ["hip hop", "alternative"]),
        ("alternative", ["rock/pop", "alternative"]),
        ("electronic; industrial, electro", ["electronic/dance", "industrial", "electro"]),
        ("electro", ["electronic/dance", "electro"]),
        ("rock, pop", ["rock/pop", "rock"]),
        ("jazz/blues; jazz, spy jazz", ["jazz/blues", "jazz", "spy jazz"]),
        ("birdsong; dawn", ["birdsong", "dawn"]),
    ],
)
def test_levels(value, levels):
    assert GENRES.levels(split_value("Genre", value)) == levels


def test_the_genres_have_seven_roots_and_three_levels():
    depths = [len(node.lineage) for node in GENRES.nodes()]
    assert (depths.count(1), max(depths)) == (7, 3)


@pytest.mark.parametrize("name", ["genre", "instrument"])
def test_a_printed_taxonomy_reads_as_itself(name):
    text = Taxonomy(builtin_text(name)).render()
    assert Taxonomy(text).render() == text


def test_the_path_settles_a_name_under_two_parents(collection):
    write("c/rap.ann", "Genre= hip hop; alternative")
    write("c/rock.ann", "Genre= rock/pop; alternative")
    collection.import_files("c")
    assert list(collection.query("Genre=rock/pop").ids()) == ["rock"]
    assert list(collection.query("Genre=alternative rap").ids()) == ["rap"]
    assert len(collection.query("Genre=alternative")) == 2


@pytest.mark.parametrize("family", ["saxophone", "sax", "woodwinds", "bowed", "bass", "keyboard"])
def test_instrument_families_and_plurals(collection, family):
    write("c/a.ann", "Instruments= Tenor Saxophones, double basses, pianos")
    collection.import_files("c")
    assert len(collection.query(f"Instruments={family}")) == 1
    assert len(collection.query(f"Instruments=={family}")) == 0


def test_extending_replacing_and_resetting_apply_to_what_is_imported(cases, cli):
    write("more.txt", "rock/pop\n  oddities = odd\n    bebop\n")
    write("own.txt", "quiet\n\tchamber music\n")
    cli("taxonomy", "extend", "genre", "more.txt")
    assert cli.ids("Genre=odd") == []  # jazz/01's path says which bebop it is
    cli("taxonomy", "replace", "genre", "own.txt")
    assert list(cases.query("Genre=quiet").ids()) == ["classical/01"]
    assert cli.ids("Genre=jazz") == ["jazz/01"]
    assert cli("taxonomy", "show", "genre").stdout == "quiet\n    chamber music\n"
    cli("taxonomy", "reset", "genre")
    assert cli.ids("Genre=jazz") == ["jazz/01", "jazz/03"]


def test_a_faulty_taxonomy_names_its_line(collection):
    write("bad.txt", "a\n    b\n  c\n")
    with pytest.raises(MusicdbError, match=r"bad\.txt:3: the indentation"):
        collection.load_taxonomy("genre", "bad.txt")
