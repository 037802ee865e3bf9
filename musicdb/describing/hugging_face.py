"""The header of a README by which Hugging Face's ``load_dataset`` finds the parts of a split.

The loader refuses the part ``all``, which becomes ``all_``, and hyphens, which become ``_``. If it
knows the names of all the parts, they get its usual ones, so ``dev`` and ``eval`` become
``validation`` and ``test``.
"""

from __future__ import annotations

import glob
import re
from collections.abc import Mapping, Sequence

import yaml

from musicdb.describing.markdown import BLANK
from musicdb.filesystem.writing import safe_name

_USUAL = {
    **dict.fromkeys(["train", "training"], "train"),
    **dict.fromkeys(["validation", "valid", "val", "dev"], "validation"),
    **dict.fromkeys(["test", "testing", "eval", "evaluation"], "test"),
}
"""The folders that the loader knows without a header, and what it calls them."""


def split_names(parts: Sequence[str]) -> dict[str, str]:
    """For each part, a name that the loader takes: word characters, and not ``all``.

    If it would find all the parts by itself, they keep the names that it would give them.
    """
    if len({_USUAL[part] for part in parts if part in _USUAL}) == len(parts):
        return {part: _USUAL[part] for part in parts}
    names, taken = {}, {"all"}
    for part in sorted(parts, key=lambda part: bool(re.search(r"\W", part))):
        is_ours = part == "valid" and "validation" not in parts
        name = "validation" if is_ours else re.sub(r"\W", "_", part)
        while name.casefold() in taken:
            name += "_"
        names[part] = name
        taken.add(name.casefold())
    return {part: names[part] for part in parts}


def header(names: Mapping[str, str]) -> str:
    """``names`` has the loader's name for each part that has files."""
    files = [
        {"split": name, "path": f"{glob.escape(safe_name(part))}/**"}
        for part, name in names.items()
    ]
    configs = {"configs": [{"config_name": "default", "data_files": files}]} if files else {}
    text = yaml.safe_dump({"tags": ["audio", "music"], **configs}, sort_keys=False)
    return f"# license: {BLANK}, such as cc-by-4.0, and take away the first #\n{text}"
