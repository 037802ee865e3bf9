"""XML, with no entity expanded and nothing fetched."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from musicdb import limits
from musicdb.errors import FormatError
from musicdb.formats.document import Document

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

ENTITIES = "the file declares XML entities, which are not expanded"
MALFORMED = "this is not well-formed XML"

_DECLARATION = re.compile(r"^\s*<\?xml[^>]*>")
_HEAD = 5000


def has_element(document: Document, name: str) -> bool:
    """Whether the file is XML, and this element opens near its start."""
    head = document.decoded.text[:_HEAD] if document.start == "<" else ""
    return any(f"<{name}{after}" in head for after in "> \t\r\n")


def undeclared(text: str) -> str:
    """Decoded XML without its declaration, whose encoding no longer holds."""
    return _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)


def parse_xml(text: str) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, fromstring

    try:
        root: Element = fromstring(undeclared(text))
    except DefusedXmlException:
        raise FormatError(ENTITIES) from None
    except ParseError as error:
        raise FormatError(MALFORMED, error.position[0]) from None
    return root


def as_tree(element: Element, depth: int = 0) -> Any:
    """As JSON would hold it: children and attributes are keys, and a repeated child is a list.

    An element with neither is its text. One that has both keeps its text under ``text``.
    """
    if depth > limits.YAML_NESTING:
        raise FormatError(f"XML may be nested {limits.YAML_NESTING} deep at most")
    found = {_local(name): [value] for name, value in element.attrib.items()}
    for child in element:
        found.setdefault(_local(child.tag), []).append(as_tree(child, depth + 1))
    text = (element.text or "").strip()
    tree = {key: values if values[1:] else values[0] for key, values in found.items()}
    return tree | {"text": text} if tree and text else tree or text


def _local(name: str) -> str:
    return name.rpartition("}")[2]
