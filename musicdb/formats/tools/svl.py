"""Sonic Visualiser's layer files, and its sessions, which are the same XML in bzip2."""

from __future__ import annotations

from typing import TYPE_CHECKING

from musicdb import limits
from musicdb.annotations.numbers import parse_number
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, NoLabels, Record, check_size
from musicdb.formats.tables.markup import has_element, parse_xml
from musicdb.formats.text import clean, decode
from musicdb.formats.tools.media import of_one_piece, path_of
from musicdb.formats.tools.sv_layers import Layer, Point, point_of, tier_of
from musicdb.formats.tools.tiers import fields_of

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_SESSIONS = (".sv", ".ton")
ENDINGS = (".svl", *_SESSIONS)
_KINDS = {"flexinote": "note", "timefrequencybox": "box"}
_NO_LABELS = ("path", "image")


def recognise(document: Document) -> bool:
    return document.ending == ".svl" or _is_packed(document) or has_element(document, "sv")


def read(document: Document) -> list[Record]:
    root = parse_xml(_text(document))
    datasets = {dataset.get("id"): dataset for dataset in root.iter("dataset")}
    names = {layer.get("model"): layer.get("presentationName") for layer in root.iter("layer")}
    plugins = {made.get("model"): _plugin(made) for made in root.iter("derivation")}
    layers = []
    for model in root.iter("model"):
        dataset = datasets.pop(model.get("dataset"), None)
        points = [] if dataset is None else dataset.findall("point")
        if points and model.get("subtype") not in _NO_LABELS:
            name, units = names.get(model.get("id")) or "", model.get("units", "")
            layer = Layer(_kind(model, points[0]), _points(document, model, points), name, units)
            layers.append((layer, model.get("id")))
    if not layers:
        raise NoLabels("Sonic Visualiser file with no annotation layer")
    tiers = []
    for layer, model_id in layers:
        tier = tier_of(document, layer)
        if layer.name and len(layers) > 1:
            tier = tier._replace(name=layer.name)
        if plugin := plugins.get(model_id):
            tier = tier._replace(annotator=plugin)
            document.notes.append(f"{tier.name} was made by {plugin}, which is its annotator")
        tiers.append(tier)
    audio = (m.get("file", "") for m in root.iter("model") if m.get("mainModel") == "true")
    return [of_one_piece(document, fields_of(document, tiers), path_of(next(audio, "")))]


def _kind(model: Element, first: Element) -> str:
    if subtype := model.get("subtype"):
        return _KINDS.get(subtype, subtype)
    if "duration" in first.attrib:
        return "note" if "level" in first.attrib else "region"
    return "value" if "value" in first.attrib else "instant"


def _points(document: Document, model: Element, elements: list[Element]) -> list[Point]:
    rate = parse_number(model.get("sampleRate", ""))
    if not rate or rate < 0:
        raise FormatError("a model has no sample rate, so its frames cannot be timed")
    points = []
    for number, element in enumerate(elements, 1):
        try:
            points.append(point_of(element.attrib, 1 / rate))
        except FormatError as error:
            document.fault(f"point {number}: {error}")
    return points


def _plugin(derivation: Element) -> str:
    transform = derivation.find("transform")
    return derivation.get("transform", "") if transform is None else transform.get("id", "")


def _is_packed(document: Document) -> bool:
    return document.ending in _SESSIONS and document.data.startswith(b"BZh")


def _text(document: Document) -> str:
    check_size(len(document.data), limits.PIECE_FILE_BYTES)
    if not _is_packed(document):
        return "\n".join(document.lines)
    import bz2

    try:
        data = bz2.BZ2Decompressor().decompress(document.data, limits.PIECE_FILE_BYTES + 1)
    except OSError:
        raise FormatError("the session's bzip2 archive is damaged") from None
    check_size(len(data), limits.PIECE_FILE_BYTES, "unpacked, the file")
    return clean(decode(data, document.options.get("encoding")).text)


FORMAT = Format(
    "svl",
    "Sonic Visualiser layer",
    "timed",
    recognise,
    read,
    ("encoding", "label"),
    endings=ENDINGS,
)
