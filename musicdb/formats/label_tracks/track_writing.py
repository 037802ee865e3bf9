"""Write label tracks: Audacity's, and ``.lab``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from musicdb.annotations.numbers import format_number
from musicdb.annotations.syntax import render_field
from musicdb.formats.document import Document, Format, Written

_FREQUENCIES = re.compile(r"(-?[0-9.]+) to (-?[0-9.]+) Hz")


def _write(pieces: Sequence[Written], document: Document, *, audacity: bool) -> str:
    """The timed fields, a line each. With the option ``named``, each text is ``Label= value``."""
    fields, named = pieces[0].annotations, document.options.get("named")
    lines = []
    for field in sorted((f for f in fields if f.span), key=lambda field: field.start or 0.0):
        band = _FREQUENCIES.fullmatch(field.comment or "") if audacity else None
        bare = replace(field, start=None, end=None, comment=None if band else field.comment)
        times = "\t".join(map(format_number, field.span or ()))
        lines.append(f"{times}\t{render_field(bare) if named else field.value}\n")
        if band:
            lines.append(f"\\\t{band[1]}\t{band[2]}\n")
    return "".join(lines)


FORMATS = (
    Format("audacity", "label track", endings=(".txt",), write=partial(_write, audacity=True)),
    Format("lab", "label track", endings=(".lab",), write=partial(_write, audacity=False)),
)
"""Both are read as ``track``."""
