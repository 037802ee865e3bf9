"""Parse and render ``label = value @ start - end # comment``, by ``grammar/annotation.lark``."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import zip_longest
from typing import TYPE_CHECKING, NamedTuple, cast

from musicdb import limits
from musicdb.annotations.field import Field, Parts, split_value
from musicdb.annotations.fold import label_key
from musicdb.annotations.grammars import load_grammar
from musicdb.annotations.numbers import check_interval, format_number, parse_number, parse_time
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError

if TYPE_CHECKING:
    from lark import Lark

_LABELLED = re.compile(r"[^=#]*=")
_SEPARATOR = re.compile(r"([,;])")
_DETAILS = re.compile(r"(?:annotator: (.+?))?(?:(?:^|; )confidence: (-?[0-9.]+))?\}")
_CACHED_LINE = 200
_WORDS = re.compile(r"[^,;\s][^,;]*")
_ZEROS = str.maketrans("123456789", "0" * 9)

Plain = tuple[str, str, float | None, float | None]
"""The label, value, start and end of a line with no quote and no comment."""


class _Chunk(NamedTuple):
    """A ``term``, ``text``, ``quoted`` or ``separator``, and the white space before it."""

    space: str
    text: str
    kind: str


class _Line(NamedTuple):
    label: str
    chunks: tuple[_Chunk, ...]
    interval: tuple[float, float] | None
    comment: str | None


CONFLICT_START, CONFLICT_END = "<<<<<<<", ">>>>>>>"
UNMERGED = "a conflict of a merge in git starts here, which has to be settled in the file"


class Entry(NamedTuple):
    """What the lines ``first`` to ``last`` (from 1) hold: a field, or why they cannot be read."""

    first: int
    last: int
    field: Field | None
    fault: str | None = None


def parse_lines(lines: Sequence[str]) -> Iterator[Entry]:
    """The entries of an annotation file. Blank lines and comment lines give none.

    Most lines have no quote and no comment, and the next is no continuation. The grammar parses
    each shape of such a line only once.
    """
    pending: list[_Line] = []
    first = last = skipped = 0
    for number, (text, after) in enumerate(zip_longest(lines, lines[1:], fillvalue=""), 1):
        bare = text.strip()
        if bare.startswith("#") or number <= skipped:
            continue
        if text.startswith(CONFLICT_START):
            yield from [_entry(pending, first, last)] if pending else ()
            ends = (at for at in range(number, len(lines)) if lines[at].startswith(CONFLICT_END))
            pending, skipped = [], next(ends, len(lines) - 1) + 1
            yield Entry(number, skipped, None, f"{UNMERGED}, and neither side was read")
            continue
        continues = bool(bare and pending) and not _starts_anew(text)
        continues = continues and (text[0].isspace() or _ends_in_comma(pending[-1]))
        if pending and not continues:
            yield _entry(pending, first, last)
            pending = []
        if not bare:
            continue
        if not continues and _starts_anew(after) and (plain := _plain(text)):
            yield Entry(number, number, Field(*plain, line=number))
            continue
        try:
            line = _read_line(bare, pending[0].label if continues else None)
        except FormatError as error:
            yield Entry(number, number, None, str(error))
            continue
        if not continues:
            first = number
        pending.append(line)
        last = number
    if pending:
        yield _entry(pending, first, last)


def parse_plain_lines(lines: Sequence[str]) -> list[Plain | tuple[()]] | None:
    """What each line says, and nothing for a blank line or a comment; None unless all are plain.

    It agrees with ``parse_lines``, and spares a large import its millions of ``Field`` objects.
    """
    plain = list(map(_plain, lines))
    return None if None in plain else cast("list[Plain | tuple[()]]", plain)


def parse_field(text: str) -> Field:
    """Read one line of the annotation format.

    Parameters
    ----------
    text
        The line.

    Returns
    -------
    Field
        Its label, value, times and comment.

    Raises
    ------
    MusicdbError
        If the line is no field.

    Examples
    --------
    >>> parse_field("Tempo= 120 @ 1:00 - 90").start
    60.0
    """
    if "\n" in text.strip() or "\r" in text.strip():
        raise FormatError("a field is one line")
    return _join([_read_line(text.strip(), None)], None)


def render_field(field: Field) -> str:
    """Write a field as the line that ``parse_field`` reads, quoted only where it must be.

    Parameters
    ----------
    field
        The field to write.

    Returns
    -------
    str
        An annotator and a confidence close its comment, as ``{annotator: NAME; confidence: 0.8}``.

    Examples
    --------
    >>> render_field(Field("Tempo", "120", 60, 90))
    'Tempo= 120 @ 60 - 90'
    """
    details = [f"annotator: {field.annotator}"] if field.annotator else []
    details += (
        [] if field.confidence is None else [f"confidence: {format_number(field.confidence)}"]
    )
    comment = " ".join(
        filter(None, [field.comment, "{" + "; ".join(details) + "}" if details else ""])
    )
    comment = comment and f"# {comment}"
    pieces = (f"{field.label}=", render_value(field), render_interval(field), comment)
    return " ".join(filter(None, pieces))


def render_interval(field: Field) -> str:
    """``@ 57 - 105``, ``@ 1.25``, or nothing for a field that holds for the whole piece."""
    if field.start is None:
        return ""
    if field.end is None or field.end == field.start:
        return f"@ {format_number(field.start)}"
    return f"@ {format_number(field.start)} - {format_number(field.end)}"


def render_value(field: Field) -> str:
    """The value of ``field`` as it is written after ``=``."""
    label, value = field.label, field.value
    if field.quoted_parts:
        return "; ".join(
            ", ".join(term if _is_plain(label, term) else quote(term) for term in part)
            for part in field.quoted_parts
        )
    if describe(label).kind == "text":
        return value if not value or _is_plain(label, value) else quote(value)
    pieces = _SEPARATOR.split(value)
    for index in range(0, len(pieces), 2):
        if (term := pieces[index].strip()) and not _is_plain(label, term):
            pieces[index] = pieces[index].replace(term, quote(term), 1)
    return "".join(pieces)


def quote(term: str) -> str:
    """``term`` protected by quotes, for an annotation or a query."""
    return '"' + term.replace('"', '""') + '"'


def _is_plain(label: str, term: str) -> bool:
    """Whether ``term`` reads as itself, whatever is written around it."""
    if term != term.strip() or '"' in term or "@" in term:
        return False
    if describe(label).kind != "text" and _SEPARATOR.search(term):
        return False
    try:
        return "#" not in term or parse_field(f"{label}= {term}").value == term
    except FormatError:
        return False


def _starts_anew(text: str) -> bool:
    """Whether a line is empty or has a label, so that the field above it is complete."""
    return not text or bool(_LABELLED.match(text))


def _ends_in_comma(line: _Line) -> bool:
    return (
        bool(line.chunks) and line.chunks[-1].text[-1:] == "," and line.chunks[-1].kind != "quoted"
    )


def _entry(lines: list[_Line], first: int, last: int) -> Entry:
    try:
        return Entry(first, last, _join(lines, first))
    except FormatError as error:
        return Entry(first, last, None, str(error))


def _join(lines: list[_Line], number: int | None) -> Field:
    """One field from a line and its continuations."""
    label = lines[0].label
    chunks = list(lines[0].chunks)
    for line in lines[1:]:
        if line.chunks:
            chunks += [line.chunks[0]._replace(space=" " if chunks else ""), *line.chunks[1:]]
    intervals = [line.interval for line in lines if line.interval]
    if len(intervals) > 1:
        raise FormatError("a field has one interval; repeat the label for another")
    start, end = intervals[0] if intervals else (None, None)
    comment = " ".join(line.comment for line in lines if line.comment) or None
    value = "".join(chunk.space + chunk.text for chunk in chunks)
    quoted = None
    if '"' in value or any(chunk.kind == "quoted" for chunk in chunks):
        parts = _parts(chunks)
        if describe(label).kind != "text" and parts != split_value(label, value):
            quoted, value = parts, "; ".join(", ".join(part) for part in parts)
        elif describe(label).kind != "text":
            value = value.strip()
    return Field(label, value, start, end, *_details(comment), quoted, line=number)


def _details(comment: str | None) -> tuple[str | None, str | None, float | None]:
    """A comment's own text, its annotator and its confidence."""
    text, brace, rest = (comment or "").rpartition("{")
    details = _DETAILS.fullmatch(rest) if brace else None
    if details is None or not any(details.groups()):
        return comment, None, None
    return text.strip() or None, details[1], parse_number(details[2] or "")


def _parts(chunks: list[_Chunk]) -> Parts:
    parts: list[list[str]] = [[""]]
    for chunk in chunks:
        if chunk.kind != "separator":
            parts[-1][-1] += (chunk.space if parts[-1][-1] else "") + chunk.text
        elif chunk.text == ",":
            parts[-1].append("")
        else:
            parts.append([""])
    return tuple(tuple(term for term in part if term) for part in parts)


def _read_line(text: str, continued_label: str | None) -> _Line:
    if len(text) > limits.LINE_CHARACTERS:
        raise FormatError(f"the line is longer than {limits.LINE_CHARACTERS:,} characters")
    read = _parse_cached if len(text) <= _CACHED_LINE else _parse
    return read(text, continued_label)


@lru_cache(maxsize=50_000)
def _plain(text: str) -> Plain | tuple[()] | None:
    """None for a line that is long, at fault, or has a quote or a comment after its field."""
    name, sign, rest = text.partition("=")
    if not sign or "#" in text or '"' in text or len(text) > _CACHED_LINE:
        return () if text.lstrip()[:1] in ("", "#") else None
    value, at, times = rest.partition("@")
    label, is_text = _label_of(name)
    if not label or (at and not value[-1:].isspace()):
        return None
    if "," in value or ";" in value:
        shape = _WORDS.sub("a ", value)
    else:
        shape = "a " if value.strip() else ""
    places = _times_in(f"{shape or ' '}@{times.translate(_ZEROS)}" if at else shape, is_text)
    if not places:
        return None if places is None else (label, rest.strip(), None, None)
    try:
        start, end = _seconds(times[places[0]]), _seconds(times[places[-1]])
        check_interval(start, end)
    except FormatError:
        return None
    return label, value.strip(), start, end


@lru_cache(maxsize=4096)
def _label_of(name: str) -> tuple[str, bool]:
    """The label that ``name`` spells, if any, and whether its value is one text."""
    label = describe(name)
    return label.name if label_key(name) else "", label.kind == "text"


@lru_cache(maxsize=4096)
def _times_in(shape: str, is_text: bool) -> tuple[slice, ...] | None:
    """Where the grammar finds times after the ``@``, or None if it refuses the shape.

    In a shape, each term is ``a`` and each digit of the interval is 0.
    """
    from lark import Token, UnexpectedInput

    line = f"a={shape}"
    try:
        tree = _parser().parse(line.rstrip(), start="text_line" if is_text else "list_line")
    except UnexpectedInput:
        return None
    if line.count("@") > 1:
        return None
    times = tree.scan_values(lambda value: isinstance(value, Token) and value.type == "TIME")
    after = line.find("@") + 1
    return tuple(slice((t.start_pos or 0) - after, (t.end_pos or 0) - after) for t in times)


def _seconds(time: str) -> float:
    return float(time) if len(time) < 16 and time.replace(".", "").isdigit() else parse_time(time)


@cache
def _parser() -> Lark:
    return load_grammar("annotation", start=["list_line", "text_line", "list_more", "text_more"])


def _parse(text: str, continued_label: str | None) -> _Line:
    from lark import Token, UnexpectedInput

    name = continued_label
    if name is None:
        if not _LABELLED.match(text):
            raise FormatError("expected `label = value`, but there is no `=`")
        name = text.partition("=")[0]
        if not label_key(name):
            raise FormatError("there is no label before `=`")
    label = describe(name)
    rule = ("text" if label.kind == "text" else "list") + ("_more" if continued_label else "_line")
    try:
        tree = _parser().parse(text, start=rule)
    except UnexpectedInput as error:
        raise FormatError(_explain(text, error.pos_in_stream or 0)) from None
    chunks: list[_Chunk] = []
    times: list[float] = []
    comment, position = None, 0
    for token in tree.scan_values(lambda value: isinstance(value, Token)):
        if token.type == "TIME":
            times.append(parse_time(token))
        elif token.type == "COMMENT":
            comment = token[1:].strip() or None
        elif token.type != "LABEL":
            written = token.rstrip()
            space = text[position : token.start_pos] if chunks else ""
            position = (token.start_pos or 0) + len(written)
            if token.type.startswith("QUOTED"):
                chunks.append(_Chunk(space, written[1:-1].replace('""', '"'), "quoted"))
            else:
                chunks.append(_Chunk(space, written, token.type.lower()))
    if times:
        check_interval(times[0], times[-1])
    return _Line(label.name, tuple(chunks), (times[0], times[-1]) if times else None, comment)


_parse_cached = lru_cache(maxsize=20_000)(_parse)


def _explain(text: str, position: int) -> str:
    if text[position : position + 1] == '"' and text.count('"') % 2:
        return "a quote is opened and never closed"
    if "@" in text[: position + 1]:
        return "cannot read the interval: write `@ START - END` or `@ TIME`, or quote the value"
    return f"cannot read the line from column {position + 1} on"
