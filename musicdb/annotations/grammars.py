"""Load the Lark grammars, from the installed package or from a checkout."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lark import Lark


def load_grammar(name: str, **options: Any) -> Lark:
    """Build an LALR parser from ``grammar/NAME.lark``."""
    from lark import Lark

    package = Path(__file__).parent.parent
    folder = package / "grammar" if (package / "grammar").is_dir() else package.parent / "grammar"
    return Lark((folder / f"{name}.lark").read_text(encoding="utf-8"), parser="lalr", **options)
