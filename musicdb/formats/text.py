"""Bytes to lines, however the file was saved. Every text reader starts here."""

from __future__ import annotations

import codecs
import json
import re
import unicodedata
from typing import NamedTuple

from musicdb.errors import FormatError
from musicdb.messages import hinted, option

LINE_END = re.compile(r"\r\r\n|\r\n|\r|\n")
MIXED = "utf-8 and cp1252"
"""A UTF-8 file to which text was added in Windows-1252."""

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
# Read as Windows-1252, other scripts give long runs of accented letters, and other Latin code
# pages give symbols or capitals inside words.
_NOT_WESTERN = re.compile(r"[^\0-\xa0–—…]{4}|[ƒ‚].?[ƒ‚]|[a-z][ŽŠŸ‚ƒ„†‡ˆ‰‹Œ]|[a-z][³¹¿¼¾±¥£¤][a-z]")
_LATIN_IN_UTF8 = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_HEAD = 2000
"""The bytes that are looked at to tell what a file is."""
_MOST_CONTROLS, _PADDED_SHARE = 8, 0.01
"""Text may have a few stray control characters, and a crash may have padded it with zeros."""
_WIDE_SHARE = 1 / 8
"""In UTF-16 more bytes than this are zeros, if only those of spaces, and nearly all on one side."""
_PRINTABLE = bytes(range(32, 127)) + b"\t\r\n"
_STRAY = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x00-\x08]")
_INVISIBLE = re.compile("[\ufeff\u200b\x1a\0]")
_HARD_SPACE = re.compile("[\xa0\u2007\u2009\u202f]")


class Decoded(NamedTuple):
    """A file's text exactly as saved, less its byte-order ``mark``."""

    text: str
    encoding: str
    mark: bytes = b""


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252.

    A byte-order mark or valid UTF-8 speaks for itself; ``encoding`` is for all other files, so
    that one flag serves a folder in which only some are in a legacy code page.
    """
    if not data.translate(None, _PRINTABLE):
        return Decoded(data.decode("ascii"), "utf-8")
    mark, marked = next((pair for pair in _MARKS if data.startswith(pair[0])), (b"", None))
    data = data[len(mark) :]
    wide = marked if marked != "utf-8" else None
    wide = wide or _unmarked_utf16(data)
    if wide:
        decoded = Decoded(_strictly(data, wide), wide, mark)
    else:
        try:
            decoded = Decoded(data.decode("utf-8"), "utf-8", mark)
        except UnicodeDecodeError:
            if encoding:
                decoded = Decoded(_strictly(data, encoding), encoding, mark)
            else:
                decoded = _western(data, mark)
    zeros = decoded.text.count("\0") - len(data) * _PADDED_SHARE
    if max(zeros, len(_CONTROL.findall(decoded.text[: _HEAD // 2]))) > _MOST_CONTROLS:
        raise FormatError("this is not a text file")
    return decoded


def may_be_text(start: bytes) -> bool:
    """Whether a file that begins so is worth decoding."""
    marked = any(start.startswith(mark) for mark, _ in _MARKS)
    return marked or start.count(0) <= _MOST_CONTROLS or _unmarked_utf16(start) is not None


def clean(text: str) -> str:
    """Compose accents, and drop the invisible differences that editors leave."""
    if text.isascii():
        return text.replace("\x1a", "").replace("\0", "")
    return unicodedata.normalize("NFC", _HARD_SPACE.sub(" ", _INVISIBLE.sub("", text)))


def printable_json(value: object) -> str:
    """In the value's own letters, unless some of them would not show in a line of text."""
    text = json.dumps(value, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(value)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:_HEAD:2].count(0), data[1:_HEAD:2].count(0)
    fewer, more = sorted((even, odd))
    if more > len(data[:_HEAD]) * _WIDE_SHARE and fewer <= more * _WIDE_SHARE:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _strictly(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise FormatError(f"this is not valid {encoding} text", line) from None


def _western(data: bytes, mark: bytes) -> Decoded:
    if not may_be_text(data[:_HEAD]):
        raise FormatError("this is not a text file")
    lines, encoding = [], "cp1252"
    for number, raw in enumerate(data.splitlines(keepends=True), 1):
        try:
            lines.append(raw.decode("utf-8"))
            encoding = encoding if raw.isascii() else MIXED
        except UnicodeDecodeError:
            line = raw.decode("cp1252", errors="replace")
            mostly = raw.decode("utf-8", "surrogateescape")
            if len(_STRAY.findall(mostly)) <= len(_LATIN_IN_UTF8.findall(raw)):
                line, encoding = _STRAY.sub(_as_western, mostly), MIXED
            if "\ufffd" in line or _NOT_WESTERN.search(line):
                cause = "the text is neither UTF-8 nor Windows-1252; save it as UTF-8"
                advice = "or name its encoding with " + option("encoding")
                advice += " (such as cp1251, cp1250, shift_jis or mac_roman)"
                raise FormatError(hinted(cause, advice), number) from None
            lines.append(line)
    return Decoded("".join(lines), encoding, mark)


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", errors="replace")
