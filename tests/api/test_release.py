"""Nothing that was released goes away: no name, parameter, attribute, flag or route.

To record a release, with its checkout in RELEASE:

    PYTHONPATH=RELEASE python tests/api/test_release.py > tests/api/releases/VERSION.json

Then add its modules to ``releases/modules.txt``.
"""

import ast
import inspect
import json
import re
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest
from typer.main import get_command

import musicdb
from musicdb.aliases import MOVED_MEMBERS, MOVED_MODULES
from musicdb.catalogue import MODELS
from musicdb.cli import application
from musicdb.web.app import create_app
from musicdb.web.site import Site

RELEASES = sorted((Path(__file__).parent / "releases").glob("*.json"))
ITEM_METHODS = ("__next__", "__getitem__")
INTERNAL = ("FieldRow",)  # a conflict holds them for `resolve` alone


def commands(command, name="musicdb"):
    """Each command's arguments, a ``*``, and its flags."""
    arguments = ["ARGUMENT" for p in command.params if p.param_type_name == "argument"]
    options = [p for p in command.params if p.param_type_name == "option"]
    flags = [flag for p in options for flag in p.opts + p.secondary_opts]
    found = {name: " ".join([*arguments, "*", *flags])}
    for word, below in getattr(command, "commands", {}).items():
        found |= commands(below, f"{name} {word}")
    return found


def routes():
    """Each route's parameters."""
    paths = create_app(Site(Path("none.sqlite"))).openapi()["paths"]
    return {
        f"{verb} {path}": " ".join(["*", *(p["name"] for p in route.get("parameters", ()))])
        for path, verbs in paths.items()
        for verb, route in verbs.items()
    }


def parameters(function):
    """Those that can be given by position, a ``*``, and the others."""
    leading, keywords = [], []
    for p in inspect.signature(function).parameters.values():
        if p.kind is p.VAR_KEYWORD:  # Unpack[TypedDict]
            [options] = classes_in(p.annotation, function.__module__)
            keywords += options.__annotations__
        elif p.name != "self":
            (keywords if p.kind is p.KEYWORD_ONLY else leading).append(p.name)
    return " ".join([*leading, "*", *keywords])


def members(owner):
    """A class's public methods with their parameters, and its attributes with nothing."""
    found = {name: "" for base in owner.__mro__ for name in inspect.get_annotations(base)}
    for base in owner.__mro__:
        if base.__module__.startswith("musicdb."):
            found |= dict.fromkeys(vars(base), "")
            found |= dict.fromkeys(assigned_attributes(base), "")
    methods = inspect.getmembers(owner, lambda m: inspect.isfunction(m) or inspect.ismethod(m))
    found |= {
        name: parameters(method) for name, method in methods if name in found and name[0] != "_"
    }
    return {name: found[name] for name in sorted(found) if name[0] != "_"}


def assigned_attributes(owner):
    if "__init__" not in vars(owner) or hasattr(owner, "__dataclass_fields__"):
        return []
    nodes = ast.walk(ast.parse(inspect.getsource(owner)))
    stored = [n for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)]
    return [node.attr for node in stored if ast.unparse(node.value) == "self"]


def classes_in(annotation, module):
    """The classes of musicdb that an annotation names, even if only mypy imports them."""
    source = inspect.getsource(sys.modules[module])
    for name in re.findall(r"\b[A-Z]\w+", getattr(annotation, "__forward_arg__", str(annotation))):
        imported = re.search(rf"from (musicdb\S+) import .*\b{name}\b", source)
        value = getattr(import_module(imported[1] if imported else module), name, None)
        if (
            inspect.isclass(value)
            and value.__module__.startswith("musicdb.")
            and name not in INTERNAL
        ):
            yield value


def result_classes():
    """The exported classes, what their methods return, and what those results hold."""
    found = [value for name in musicdb.__all__ if inspect.isclass(value := getattr(musicdb, name))]
    for owner in found:  # it grows
        annotated = [
            (annotation, base.__module__)
            for base in owner.__mro__
            for name, annotation in inspect.get_annotations(base).items()
            if name[0] != "_"
        ]
        for name, method in inspect.getmembers(owner, inspect.isfunction):
            if (name[0] != "_" or name in ITEM_METHODS) and method.__module__.startswith(
                "musicdb."
            ):
                annotated.append((inspect.signature(method).return_annotation, method.__module__))
        for annotation, module in annotated:
            found += [new for new in classes_in(annotation, module) if new not in found]
    return found


def listing():
    return {
        "names": {
            name: parameters(value) if inspect.isfunction(value := getattr(musicdb, name)) else ""
            for name in musicdb.__all__
        },
        "classes": {f"{c.__module__}.{c.__name__}": members(c) for c in result_classes()},
        "commands": commands(get_command(application())),
        "routes": routes(),
    }


def gone(released, now):
    """The entries that are missing, or that no longer take what they took."""

    def still_takes(old, new):
        (leading, _, keywords), (now_leading, _, _) = old.partition("*"), new.partition("*")
        return now_leading.startswith(leading) and set(keywords.split()) <= set(new.split())

    return [
        key for key, old in released.items() if key not in now or not still_takes(old, now[key])
    ]


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text("utf-8"))


def test_names_commands_and_routes_are_still_there(release):
    now = listing()
    for part in ("names", "commands", "routes"):
        assert release[part]
        assert gone(release[part], now[part]) == []


def test_classes_are_still_in_their_modules_with_their_members(release):
    missing = []
    for path, released in release["classes"].items():
        module, _, name = path.rpartition(".")
        try:
            owner = getattr(import_module(module), name)
        except (ImportError, AttributeError):
            missing.append(path)
        else:
            missing += [f"{path}.{member}" for member in gone(released, members(owner))]
    assert "musicdb.api.collection.Collection" in release["classes"]
    assert missing == []


def test_the_listed_models_are_all_classifiers(cli):
    listed = cli.json("methods")
    classifiers = [row["model"] for row in listed["models"]]
    regressors = [row["regressor"] for row in listed["regressors"]]
    assert not any(MODELS[name].is_regressor for name in classifiers)
    assert "svr" in regressors and sorted(classifiers + regressors) == sorted(MODELS)


def test_a_program_can_put_a_row_into_the_catalogue(genres, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(MODELS, "mine", MODELS["knn"])
        assert genres.evaluate(target="Genre", features="timbre", model="mine", folds=2).predictions
    assert "mine" not in MODELS


@pytest.mark.parametrize(("old", "new"), MOVED_MODULES.items())
def test_a_module_that_has_moved_keeps_its_name(old, new):
    alias, module = import_module(f"musicdb.{old}"), import_module(f"musicdb.{new}")
    public = {name: member for name, member in vars(module).items() if name[0] != "_"}
    assert public
    assert all(getattr(alias, name) is member for name, member in public.items())


def test_every_released_module_can_be_imported():
    names = (RELEASES[0].parent / "modules.txt").read_text("utf-8").split()
    assert len(names) > 500
    assert [name for name in names if find_spec(f"musicdb.{name}") is None] == []


@pytest.mark.parametrize("module", MOVED_MEMBERS)
def test_members_that_have_moved_keep_their_names(module):
    alias = import_module(f"musicdb.{module}")
    for home, members in MOVED_MEMBERS[module].items():
        for member in members.split():
            old, _, new = member.partition("=")
            assert getattr(alias, old) is getattr(import_module(f"musicdb.{home}"), new or old)
    assert not hasattr(alias, "never_released")


def test_old_imports_work_in_a_new_process():
    script = """
from musicdb.api.reading import Reading
from musicdb.query.select import stand_in_counts
from musicdb.models.smoothing import switch_chance
from musicdb.systems.heittola import mfcc
from musicdb.features import timbre
print(Reading.query.__name__, stand_in_counts.__name__, timbre.Extractor.__name__)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.stderr, result.stdout) == ("", "query predicted_counts Timbre\n")


def test_a_renamed_class_keeps_its_name_in_its_former_module():
    assert import_module("musicdb.work").Work is import_module("musicdb.context").Context
    with pytest.raises(ModuleNotFoundError):
        import_module("musicdb.never_released")


@pytest.mark.parametrize(
    ("now", "is_gone"),
    [
        ("a b * c", False),
        ("a b c * d", False),
        ("b a * c", True),
        ("a * b c", True),
        ("a b *", True),
    ],
)
def test_what_counts_as_gone(now, is_gone):
    assert gone({"f": "a b * c", "g": ""}, {"f": now}) == (["f", "g"] if is_gone else ["g"])


if __name__ == "__main__":
    print(json.dumps(listing(), indent=1))
