import re
from pathlib import Path

import pytest

import musicdb
from musicdb.catalogue import RECIPES

ROOT = Path(musicdb.__file__).parent


@pytest.mark.parametrize("package", ["tasks", "experiments"])
def test_no_published_system_is_named(package):
    systems = [path.parent.name for path in ROOT.glob("systems/*/recipes.py")]
    names = re.compile(rf"\b({'|'.join([*systems, *RECIPES])})\b", re.IGNORECASE)
    found = {path: names.findall(path.read_text()) for path in (ROOT / package).rglob("*.py")}
    assert systems
    assert not {path: own for path, own in found.items() if own}


@pytest.mark.parametrize("name", [name for name, row in RECIPES.items() if row.tagger])
def test_the_limits_of_a_recipe_are_on_its_own_options(name):
    recipe = RECIPES[name]
    assert {*recipe.counts, *recipe.confidences} <= recipe.options.keys()
