"""Write label tracks: Audacity's, and ``.lab``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from musicdb.annotations.field import Field
from musicdb.annotations.numbers import format_number
from musicdb.annotations.syntax import render_field

_FREQUENCIES = re.compile(r"(-?[0-9.]+) to (-?[0-9.]+) Hz")


def render(fields: Sequence[Field], *, audacity: bool, named: bool) -> str:
    """The timed fields, a line each. If ``named``, each text is ``Label= value``."""
    lines = []
    for field in sorted((f for f in fields if f.span), key=lambda field: field.start or 0.0):
        band = _FREQUENCIES.fullmatch(field.comment or "") if audacity else None
        bare = replace(field, start=None, end=None, comment=None if band else field.comment)
        times = "\t".join(map(format_number, field.span or ()))
        lines.append(f"{times}\t{render_field(bare) if named else field.value}\n")
        if band:
            lines.append(f"\\\t{band[1]}\t{band[2]}\n")
    return "".join(lines)
