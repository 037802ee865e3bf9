"""Labels that an audio file carries: in its tags, and in its path."""

from __future__ import annotations

import re
from functools import lru_cache
from pathlib import Path

from musicdb.annotations.field import Field
from musicdb.annotations.numbers import format_number
from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.errors import UsageError
from musicdb.formats.fields import make_field, usual_label
from musicdb.formats.text import clean

_TAGS = {
    "Artist": "artist",
    "Title": "title",
    "Album": "album",
    "Genre": "genres",
    "Recording year": "year",
    "Tempo": "bpm",
    "Composer": "composer",
    "Key": "initial_key",
}
# mediafile gives only the first of several names, and cuts a tempo to a whole number.
_IN_FULL = {
    "Artist": ("artist", "tpe1", "©art"),
    "Composer": ("composer", "tcom", "©wrt"),
    "Tempo": ("bpm", "tbpm"),
}
_PLAIN_TAGS = {"Artist": "artist", "Title": "title", "Album": "album", "Genre": "genre"}
_PLACEHOLDER = re.compile(r"\{([^{}/]*)\}|\*")
_MOST_PLACEHOLDERS = 6


def read_tags(path: Path, seconds: float) -> list[Field]:
    """The file's tags and its ``Length``. Damaged tags count as none."""
    tags = _mediafile_tags(path) or _container_tags(path)
    fields = [
        make_field(label, str(value))
        for label, values in tags.items()
        for value in (values if isinstance(values, list) else [values])
    ]
    length = Field("Length", format_number(round(seconds, 3)))
    return [*(field for field in fields if field.value), length]


def _mediafile_tags(path: Path) -> dict[str, object]:
    import mediafile

    try:
        tagged = mediafile.MediaFile(path)
        tags = {label: value for label, name in _TAGS.items() if (value := getattr(tagged, name))}
        raw = {key.lower(): values for key, values in (tagged.mgfile.tags or {}).items()}
        for label, keys in _IN_FULL.items():
            found = next((raw[key] for key in keys if key in raw), None)
            if found and label in tags:
                tags[label] = [str(value) for value in getattr(found, "text", found)]
        return tags
    except (mediafile.UnreadableFileError, ValueError, TypeError, LookupError, OverflowError):
        return {}


def _container_tags(path: Path) -> dict[str, object]:
    """The INFO chunk of a WAV file and its like, which mediafile does not read."""
    import soundfile

    if path.suffix.lower() not in (".wav", ".w64", ".rf64", ".aif", ".aiff", ".aifc", ".caf"):
        return {}
    try:
        with soundfile.SoundFile(path) as file:
            found = file.copy_metadata()
    except soundfile.SoundFileError:
        return {}
    tags: dict[str, object] = {k: found[name] for k, name in _PLAIN_TAGS.items() if name in found}
    if year := re.match(r"[0-9]{4}", found.get("date", "")):
        tags["Recording year"] = year[0]
    return tags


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


def read_path(path: Path, pattern: str) -> list[Field] | None:
    """The fields that the end of the path gives, or None if it does not fit the pattern."""
    levels = compile_pattern(pattern)
    names = [*path.parent.parts, path.stem][-len(levels) :]
    fields = []
    for (expression, labels), name in zip(levels, names, strict=False):
        match = expression.fullmatch(clean(name))
        if match is None or len(names) < len(levels):
            return None
        fields += [
            make_field((usual_label(label) or (label,))[0], value)
            for label, value in zip(labels, match.groups(), strict=True)
            if label
        ]
    return fields
