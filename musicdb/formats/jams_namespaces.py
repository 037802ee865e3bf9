"""JAMS namespaces: our label for each, and a field's value as each would hold it."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.util import find_spec
from typing import Any

from musicdb.annotations.chords import is_harte
from musicdb.annotations.field import MARK, Field
from musicdb.annotations.keys import key_mode
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.pitches import HIGHEST_MIDI, midi_number
from musicdb.formats.curves import UNVOICED

LEVEL = re.compile(r"(.+) level ([0-9]{1,3})")
"""The label of one level of ``multi_segment``."""

_PAIR = re.compile(r"(?:^|; )(\w+): ?(.*?)(?=; \w+:|$)")
"""A value runs up to the next key, and so may have a semicolon of its own."""
_GENRES = "gtzan fma_genre fma_subgenre audioset_genre msd_tagtraum_cd1 msd_tagtraum_cd2"
_LABELS = {
    "segment_salami_upper": "Segment upper",
    "segment_salami_lower": "Segment lower",
    "multi_segment": "Segment",
    "tag_medleydb_instruments": "Instruments",
    "tag_audioset_instruments": "Instruments",
    **{f"tag_{name}": "Genre" for name in _GENRES.split()},
}
_FAMILIES = {"beat", "chord", "genre", "key", "lyrics", "mood", "note", "onset", "pattern"}
_FAMILIES |= {"pitch", "segment", "tag", "tempo"}
_USUAL = {
    "Beat": "beat",
    "Downbeat": "beat",
    "Chord": "chord",
    "Key": "key_mode",
    "Lyrics": "lyrics",
    "Onset": "onset",
    "Tempo": "tempo",
}
_NUMBERS = ("beat", "onset", "tempo", "note_hz", "note_midi", "pitch_hz", "pitch_midi")
_MAIN_KEYS = {"beat_position": "position", "pitch_contour": "frequency", "scaper": "label"}
_RECORDS = ("chord_roman", "pattern_jku", "pitch_class")
_TEXT_KEYS = ("label", "source_file", "chord")


def label_of(namespace: str) -> str:
    family = namespace.partition("_")[0]
    if family == "tag" and "genre" in namespace:
        return "Genre"
    return _LABELS.get(namespace) or (family.title() if family in _FAMILIES else namespace)


def usual_namespace(label: str, fields: Sequence[Field]) -> str | None:
    """The namespace in which other tools would look for a label that came from no JAMS file.

    Notes are in hertz if one is too high for MIDI, and MIDI if all are whole numbers or names.
    Other pitches could be either, which is told by a namespace that does not exist.
    """
    if label not in ("Note", "Pitch"):
        return _USUAL.get(label)
    numbers = [abs(parse_number(field.value) or 0.0) for field in fields]
    if max(numbers) > HIGHEST_MIDI:
        return f"{label.lower()}_hz"
    unit = "midi" if all(number.is_integer() for number in numbers) else "hz or _midi"
    return f"{label.lower()}_{unit}"


def open_namespace(label: str) -> str:
    """The namespace that takes any text."""
    return "segment_open" if label.startswith("Segment") else "tag_open"


def value_in(namespace: str, field: Field) -> object:
    """The field's value in the namespace's form. If it has none, the result is not valid."""
    text = field.value
    if namespace in ("beat", "onset") and text == MARK:
        return None
    if namespace.endswith("_midi") and (note := midi_number(text)) is not None:
        return note
    if namespace in _NUMBERS:
        return _typed(text, measure=namespace == "tempo")
    if namespace == "key_mode":
        return key_mode(text)
    if namespace == "multi_segment":
        level = LEVEL.fullmatch(field.label)
        return {"label": text, "level": level and int(level[2])}
    if main := _MAIN_KEYS.get(namespace):
        value = text if main in _TEXT_KEYS else 0 if text == UNVOICED else _typed(text)
        return {main: value, **_record(field.comment or "")}
    if namespace in _RECORDS:
        return _record(text)
    if namespace in ("mood_thayer", "vector"):
        return [_typed(item) for item in text.split(", ")]
    return text


def is_valid(namespace: str, value: object, confidence: float | None) -> bool:
    """Whether the namespace allows such an observation: by the ``jams`` library, if installed."""
    return _is_valid(namespace, json.dumps([value, confidence]))


@lru_cache(maxsize=4096)
def _is_valid(namespace: str, observation: str) -> bool:
    value, confidence = json.loads(observation)
    if find_spec("jams") is None:
        return _is_plausible(namespace, value)
    validator = _validator(namespace)
    return bool(validator and validator.is_valid({"value": value, "confidence": confidence}))


def _is_plausible(namespace: str, value: object) -> bool:
    """The namespaces of ``usual_namespace`` are known here. Any other came with its values."""
    if namespace == "chord":
        return isinstance(value, str) and is_harte(value)
    if namespace in _NUMBERS:
        return type(value) in (int, float) or (value is None and namespace in ("beat", "onset"))
    return value is not None and " " not in namespace


@cache
def _validator(namespace: str) -> Any:
    import jams
    import jsonschema

    try:
        properties = jams.schema.namespace(namespace)["properties"]
    except jams.NamespaceError:
        return None
    return jsonschema.Draft4Validator({"properties": properties})


def _record(text: str) -> dict[str, object]:
    """The object that was read as ``key: value; key: value``."""
    return {key: item if key in _TEXT_KEYS else _typed(item) for key, item in _PAIR.findall(text)}


def _typed(text: str, *, measure: bool = False) -> object:
    number = parse_number(text, measure=measure)
    if number is None:
        return {"true": True, "false": False, "": None}.get(text, text)
    return int(number) if number.is_integer() else number
