"""Praat's TextGrid files, in the long, the short and the chronological text form.

Praat reads only the free-standing numbers, quoted texts and flags of a file, so one reader serves
the long form and the short.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from musicdb.annotations.field import MARK
from musicdb.annotations.numbers import parse_number
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Format, NoLabels, Record
from musicdb.formats.fields import make_field
from musicdb.formats.tools.tiers import Tier, fields_of

ENDINGS = (".textgrid",)
_CHRONOLOGICAL = "Praat chronological TextGrid text file"
_TOKEN = re.compile(r'"(?:[^"]|"")*+"?|![^\n]*|\[[^\]\n"]{0,20}\]|[^\s"=]+')


class _Tokens:
    """``line`` is that of the last token taken."""

    def __init__(self, text: str) -> None:
        self.line = 1
        self._rest = self._scan(text)
        self._next = next(self._rest, None)

    def __bool__(self) -> bool:
        return self._next is not None

    def take(self) -> str:
        if self._next is None:
            raise FormatError("the file ends before its last tier does", self.line)
        (self.line, token), self._next = self._next, next(self._rest, None)
        return token

    def text(self) -> str:
        token = self.take()
        if token[0] != '"' or token.count('"') % 2:
            raise FormatError(f"expected a text in quotes, not {token[:40]!r}", self.line)
        return token[1:-1].replace('""', '"')

    def number(self) -> float:
        token = self.take()
        if (number := parse_number(token, measure=True)) is None:
            raise FormatError(f"expected a number, not {token[:40]!r}", self.line)
        return number

    @staticmethod
    def _scan(text: str) -> Iterator[tuple[int, str]]:
        line, counted = 1, 0
        for token in _TOKEN.finditer(text):
            if token[0][0] in '"<+-.0123456789':
                line += text.count("\n", counted, token.start())
                counted = token.start()
                yield line, token[0]


class _Tier:
    def __init__(self, tokens: _Tokens) -> None:
        kind = tokens.text()
        if kind not in ("IntervalTier", "TextTier"):
            raise FormatError(f"expected an IntervalTier or a TextTier: {kind[:40]!r}", tokens.line)
        self._has_ends = kind == "IntervalTier"
        self._name = tokens.text()
        self._entries: list[tuple[int, float, float, str]] = []
        tokens.number(), tokens.number()

    def read_entry(self, tokens: _Tokens) -> None:
        start, line = tokens.number(), tokens.line
        end = tokens.number() if self._has_ends else start
        self._entries.append((line, start, end, tokens.text().strip()))

    def finished(self, document: Document) -> Tier:
        """Empty intervals are the gaps between the others, unless the tier has only boundaries."""
        is_bare = len(self._entries) > 1 and not any(text for *_, text in self._entries)
        fields = []
        for line, start, end, text in self._entries:
            try:
                if text or is_bare or not self._has_ends:
                    span = round(start, 9), round(end, 9)
                    fields.append(make_field(self._name, text or MARK, span, line=line))
            except FormatError as error:
                document.fault_at(line, error)
        return Tier(self._name.strip() or "Segment", fields)


def recognise(document: Document) -> bool:
    if document.ending in ENDINGS:
        return True
    return document.data[:200].replace(b"\0", b"").find(b'"TextGrid"') > 0 and (
        "ooTextFile" in document.lines[0]
    )


def read(document: Document) -> list[Record]:
    if document.data.startswith(b"ooBinaryFile"):
        raise FormatError("this TextGrid is binary; in Praat, save it as a text file")
    tokens = _Tokens("\n".join(document.lines))
    first = tokens.take() if tokens else ""
    if first == f'"{_CHRONOLOGICAL}"':
        tiers = _in_order_of_time(tokens)
    elif first.startswith('"ooTextFile') and tokens.text() == "TextGrid":
        tiers = _tier_by_tier(tokens)
    else:
        raise FormatError('this is no TextGrid: it does not start with File type = "ooTextFile"', 1)
    fields = fields_of(document, [tier.finished(document) for tier in tiers])
    if not fields and not document.problems:
        raise NoLabels("TextGrid with empty tiers")
    return [Record(fields)]


def _tier_by_tier(tokens: _Tokens) -> list[_Tier]:
    tokens.number(), tokens.number()
    tiers = []
    for _ in range(int(tokens.number()) if tokens.take() == "<exists>" else 0):
        tiers.append(tier := _Tier(tokens))
        for _ in range(int(tokens.number())):
            tier.read_entry(tokens)
    if tokens:
        tokens.take()
        raise FormatError("there is more here than the sizes above declare", tokens.line)
    return tiers


def _in_order_of_time(tokens: _Tokens) -> list[_Tier]:
    tokens.number(), tokens.number()
    tiers = [_Tier(tokens) for _ in range(int(tokens.number()))]
    while tokens:
        if not 1 <= (number := int(tokens.number())) <= len(tiers):
            raise FormatError(f"there is no tier {number}", tokens.line)
        tiers[number - 1].read_entry(tokens)
    return tiers


FORMAT = Format(
    "textgrid", "Praat TextGrid", "timed", recognise, read, ("encoding", "label"), endings=ENDINGS
)
