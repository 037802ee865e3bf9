"""Labels that an audio file carries: in its tags, and in its path."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key, loose
from musicdb.annotations.numbers import format_number, parse_number
from musicdb.annotations.taxonomy import Taxonomy, builtin_text
from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.errors import UsageError
from musicdb.formats.fields import make_field, one_line, usual_name
from musicdb.formats.text import clean

_TAGS = {
    "Artist": "artists artist tpe1 ©art author iart",
    "Title": "title tit2 ©nam inam",
    "Album": "album talb ©alb albumtitle iprd",
    "Genre": "genre tcon ©gen ignr",
    "Recording year": "daterecorded recordeddate recorddate date year tdrc tyer ©day icrd "
    "datereleased tdrl",
    "Tempo": "bpm tbpm tmpo beatsperminute tempo ibpm",
    "Composer": "composer tcom ©wrt imus",
    "Key": "initialkey tkey key keysignature",
}
"""Each label's names in Vorbis comments, APE, Matroska, CAF, ID3, MP4, ASF and INFO, best first."""

_NAME_PREFIX = re.compile(r"^(?:TXXX:|WM/|----:[^:]*:)")
_SEVERAL = re.compile(r";|\\\\")
_YEAR = re.compile(
    r"(?<![0-9])(1[0-9]{3}|20[0-9]{2})(?:(?:0[0-9]|1[0-2])(?:[0-3][0-9](?:[0-9]{4,6})?)?)?(?![0-9])"
    r"|^[0-3][0-9][0-3][0-9]((?:19|20)[0-9]{2})$"
)
_GENRE_CODE = re.compile(r"\((?:[0-9]{1,3}|RX|CR)\)")
"""ID3 gives a genre of its list by number, and a remix or a cover by letters."""
_WITH_SLASHES = (2.2, 2.3)
"""The versions of ID3 that put ``/`` between several values."""
_SHORTEST_NAME = 3
"""A ``/`` beside anything shorter is part of a name, as in AC/DC."""

_PLACEHOLDER = re.compile(r"\{([^{}/]*)\}|\*")
_MOST_PLACEHOLDERS = 6


def read_tags(path: Path, seconds: float) -> list[Field]:
    """The file's tags and its ``Length``. Each label comes from the first tag that has it."""
    from musicdb.audio.tag_blocks import read_blocks

    found: dict[str, list[str]] = {label: [] for label in _TAGS}
    for block in read_blocks(path):
        texts: dict[str, list[str]] = defaultdict(list)
        for name, text in block.items:
            texts[label_key(_NAME_PREFIX.sub("", name))] += text.split("\0")
        for label, names in _TAGS.items():
            for name in names.split():
                found[label] = found[label] or [
                    value
                    for text in texts.get(name, ())
                    for value in map(one_line, _values(label, text, block.id3_version))
                    if value
                ]
    found["Recording year"] = found["Recording year"][:1]
    fields = [
        make_field(label, v) for label, values in found.items() for v in dict.fromkeys(values)
    ]
    return [*fields, Field("Length", format_number(round(seconds, 3)))]


def _values(label: str, text: str, id3_version: float) -> list[str]:
    if label == "Recording year":
        return [year[1] or year[2]] if (year := _YEAR.search(text)) else []
    if label == "Tempo":
        tempo = parse_number(text, measure=True) or 0
        return [format_number(tempo)] if tempo > 0 else []
    if label == "Genre":
        return [genre for part in _SEVERAL.split(text) for genre in _genres(part, id3_version)]
    if label in ("Artist", "Composer"):
        return [name for part in _SEVERAL.split(text) for name in _people(part, id3_version)]
    return [text]


def _people(text: str, id3_version: float) -> Iterator[str]:
    for part in text.split(" / "):
        names = part.split("/")
        are_several = id3_version in _WITH_SLASHES and min(map(len, names)) >= _SHORTEST_NAME
        yield from names if are_several else [part]


def _genres(text: str, id3_version: float) -> list[str]:
    """``Rock/Jazz`` is two genres, but ``Pop/Rock`` and ``Singer/Songwriter`` are one each."""
    from mutagen.id3 import TCON

    parts = [part.strip() for part in text.replace(",", "/").split("/")]
    if parts[1:] and loose(text) not in _genre_names():
        known = [loose(p) in _genre_names() or p.strip("()").isdecimal() for p in parts]
        if all(known) or (any(known) and id3_version in _WITH_SLASHES and "," not in text):
            return [genre for part in parts for genre in _genres(part, id3_version)]
    text = text.strip()
    if _GENRE_CODE.match(text) or (id3_version and text.isdecimal()):
        numbered = TCON(text=[text[:1000]]).genres
        return [genre for genre in numbered if genre != "Unknown"]
    return [text]


@cache
def _genre_names() -> frozenset[str]:
    """The names in our taxonomy and in ID3's list."""
    from mutagen.id3 import TCON

    nodes = Taxonomy(builtin_text("genre")).nodes()
    names = [name for node in nodes for name in (node.name, *node.aliases)]
    return frozenset(map(loose, [*names, *TCON.GENRES]))


@lru_cache(maxsize=16)
def compile_pattern(pattern: str) -> list[tuple[re.Pattern[str], list[str]]]:
    """For each folder and the name in ``{Genre}/{Artist} - {Title}``, an expression and labels."""
    text = clean(pattern).replace("\\", "/").strip("/")
    text = next((text[: -len(e)] for e in (*AUDIO_ENDINGS, ".*") if text.lower().endswith(e)), text)
    levels = []
    for level in text.split("/"):
        pieces = _PLACEHOLDER.split(level)
        literals, names = pieces[::2], [(name or "").strip(" _") for name in pieces[1::2]]
        if any("{" in literal or "}" in literal for literal in literals):
            raise UsageError(f"the braces in the pattern {pattern!r} do not pair up")
        if len(names) > _MOST_PLACEHOLDERS or "" in literals[1:-1]:
            raise UsageError(
                f"a name takes {_MOST_PLACEHOLDERS} placeholders at most, with text between them"
            )
        # Each placeholder but the last ends at the first place where its text follows.
        steps = [f"(?>(.+?){re.escape(literal)})" for literal in literals[1:-1]]
        steps += [f"(.+){re.escape(literals[-1])}"] if names else []
        levels.append((re.compile(re.escape(literals[0]) + "".join(steps), re.IGNORECASE), names))
    if not any(name for _, names in levels for name in names):
        raise UsageError(f"the pattern {pattern!r} names no label; write it as {{Genre}}/{{Title}}")
    return levels


def match_path(path: Path, pattern: str) -> list[tuple[str, str]] | None:
    """Each placeholder's name and its text at the end of the path, if that fits the pattern."""
    levels, found = compile_pattern(pattern), []
    parts = [*path.parent.parts, path.stem][-len(levels) :]
    for (expression, names), part in zip(levels, parts, strict=False):
        if len(parts) < len(levels) or not (match := expression.fullmatch(part)):
            return None
        found += [(name, text) for name, text in zip(names, match.groups(), strict=True) if name]
    return found


def read_path(path: Path, pattern: str) -> list[Field] | None:
    """The fields that the end of the path gives, or None if it does not fit the pattern."""
    found = match_path(Path(clean(str(path))), pattern)
    return None if found is None else [make_field(usual_name(n) or n, text) for n, text in found]
