"""XML, with no entity expanded and nothing fetched."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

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
    return document.start == "<" and bool(
        re.search(rf"<{name}[\s>]", document.decoded.text[:_HEAD])
    )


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
