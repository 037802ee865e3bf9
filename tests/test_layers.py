"""Borders between packages that import-linter cannot see."""

import ast
import re

import pytest

from builders import ROOT
from quick_tier import QUICK_FILES, QUICK_TIER

SQL = re.compile(
    r"""\bSELECT\s|\b(INSERT|REPLACE)\s+(OR\s+\w+\s+)?INTO\b|\bUPDATE\s+\S+\s+SET\b
    |\bDELETE\s+FROM\b|\b(CREATE|DROP|ALTER)\s+(TEMP\s+|UNIQUE\s+)?(TABLE|INDEX|VIEW|TRIGGER)\b
    |\bPRAGMA\s|\bWHERE\s|\bJOIN\s|\b(ORDER|GROUP)\s+BY\b""",
    re.VERBOSE,
)
PACKAGES = sorted(
    {path.relative_to(ROOT / "musicdb").parts[0] for path in (ROOT / "musicdb").rglob("*.py")}
    - {"store", "query"}
)


def strings(node):
    """Each string but docstrings, with its line. An f-string's placeholders read as X."""
    if isinstance(node, ast.JoinedStr):
        parts = (part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
        yield node.lineno, "".join(parts)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.lineno, node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from strings(child)


def lines_with_sql(source):
    return [line for line, text in strings(ast.parse(source)) if SQL.search(text)]


@pytest.mark.parametrize("package", PACKAGES)
def test_sql_is_only_in_store_and_query(package):
    top = ROOT / "musicdb" / package
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in (top.rglob("*.py") if top.is_dir() else [top])
        for line in lines_with_sql(path.read_text("utf-8"))
    ]
    assert found == []


@pytest.mark.parametrize(
    ("source", "is_sql"),
    [
        ('store.one("SELECT 1 FROM pieces")', True),
        ('sql = f"UPDATE {table} SET x = 1"', True),
        ('select_sources(store, "WHERE s.id = ?", 1)', True),
        ('into = "INSERT OR IGNORE INTO terms"', True),
        ('"""A docstring may say SELECT x FROM y."""', False),
        ('hint = "select a piece from the list"', False),
    ],
)
def test_sql_is_recognised(source, is_sql):
    assert bool(lines_with_sql(source)) == is_sql


def test_the_quick_tier_has_tests_of_every_package():
    assert set(QUICK_TIER) == {path.parent.name for path in ROOT.glob("musicdb/*/__init__.py")}
    assert [name for name in QUICK_FILES if not (ROOT / "tests" / name).exists()] == []
