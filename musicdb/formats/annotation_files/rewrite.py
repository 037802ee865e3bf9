"""Change some fields of an annotation file, and leave every other byte as it is."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from musicdb.annotations.field import Field
from musicdb.annotations.syntax import Entry, parse_lines, render_field, render_value
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError
from musicdb.formats.annotation_files import declared_ids
from musicdb.formats.document import Document
from musicdb.formats.text import LINE_END, MIXED

_LINE = re.compile(rf"([^\r\n]*)({LINE_END.pattern}|\Z)")


def rewrite(document: Document, removed: Collection[int], added: Sequence[Field]) -> bytes:
    """The file without the fields that start on the ``removed`` lines, and with ``added`` ones.

    An added field whose ``line`` is removed takes its place. Any other follows the last field of
    its label, or ends the file. The result is read back, and refused unless it is as wanted.
    """
    entries = {entry.first: entry for entry in parse_lines(document.lines) if entry.field}
    kept = [entry.field for line, entry in entries.items() if entry.field and line not in removed]
    # Taking a line out can make an unreadable one continue the field above; a blank line stops it.
    for blank in (False, True):
        data = _splice(document, entries, removed, added, blank)
        result = Document(document.path, document.options, data)
        found = [entry.field for entry in parse_lines(result.lines) if entry.field]
        if tally(found) == tally([*kept, *added]):
            return data
    raise FormatError(
        "the edit would change how other lines are read; mend the file's faults first"
    )


def restate(
    document: Document, identity: declared_ids.DeclaredIds, hidden: Sequence[Field], *, at_top: bool
) -> bytes:
    """The file with these stated lines: where it had any, else at its top or its end."""
    texts = declared_ids.render(identity, hidden)
    old = [at for at, line in enumerate(document.lines) if declared_ids.LINE.match(line)]
    if texts == [document.lines[at].strip() for at in old]:
        return document.data
    lines, (codec, newline) = raw_lines(document), style_of(document)
    first = old[0] if old else 0 if at_top else len(lines)
    dropped = set(old)
    after = [line for at, line in enumerate(lines[first:], first) if at not in dropped]
    new = [(_encode(text, codec), newline) for text in texts]
    data = _joined(document, [*lines[:first], *new, *after])
    found, listed = declared_ids.read(Document(document.path, document.options, data))
    if found != identity or tally(listed) != tally(hidden):
        raise FormatError("its id, or a field that an edit removed, cannot be written as text")
    return data


def tally(fields: Sequence[Field]) -> Counter[Field]:
    """What fields say, whatever their order and the spelling of their labels."""
    return Counter(replace(field, label=field.key) for field in fields)


def _splice(
    document: Document,
    entries: dict[int, Entry],
    removed: Collection[int],
    added: Sequence[Field],
    blank: bool,
) -> bytes:
    lines, (codec, newline) = raw_lines(document), style_of(document)
    last_of = {e.field.key: e.last for e in entries.values() if e.field}
    instead: dict[int, list[str]] = defaultdict(list)
    after: dict[int, list[str]] = defaultdict(list)
    for field in added:
        if field.line is not None and field.line in removed and field.line in entries:
            instead[field.line].append(_in_style(document, entries[field.line], field))
        else:
            after[last_of.get(field.key, len(lines))].append(render_field(field))
    dropped = {
        number
        for line in removed
        if line in entries
        for number in range(line, entries[line].last + 1)
        if not document.lines[number - 1].lstrip().startswith("#")
    }
    out: list[tuple[bytes, bytes]] = []
    for number, (content, end) in enumerate([(b"", b""), *lines]):
        if number in dropped:
            out += [(_encode(text, codec), end) for text in instead[number] or [""] * blank]
        elif number:
            out.append((content, end))
        out += [(_encode(text, codec), newline) for text in after[number]]
    return _joined(document, out)


def style_of(document: Document) -> tuple[str, bytes]:
    """The codec and the line end for new lines."""
    codec = "utf-8" if document.decoded.encoding == MIXED else document.decoded.encoding
    usual_end = Counter(end for _, end in raw_lines(document) if end).most_common(1)
    return codec, usual_end[0][0] if usual_end else "\n".encode(codec)


def _joined(document: Document, lines: list[tuple[bytes, bytes]]) -> bytes:
    newline = style_of(document)[1]
    closed = [content + (end or newline) for content, end in lines[:-1]]
    return b"".join([document.decoded.mark, *closed, *(lines[-1] if lines else ())])


def raw_lines(document: Document) -> list[tuple[bytes, bytes]]:
    """Each line's bytes, and those of its end."""
    text, encoding, mark = document.decoded
    if not encoding.startswith(("utf-16", "utf-32")):
        text, encoding = document.data[len(mark) :].decode("latin-1"), "latin-1"
    pairs = [pair for pair in _LINE.findall(text) if any(pair)]
    return [(content.encode(encoding), end.encode(encoding)) for content, end in pairs]


def _in_style(document: Document, entry: Entry, field: Field) -> str:
    """The new field, with the label, interval and comment as they were typed, if they stay."""
    old, line = entry.field, document.lines[entry.first - 1]
    if old is None or "=" not in line:
        return render_field(field)
    if (describe(old.label).kind == "text") != (describe(field.label).kind == "text"):
        return render_field(field)
    rest = line.partition("=")[2].lstrip()
    head = line.removesuffix(rest) if old.key == field.key else f"{field.label}= "
    same_tail = (
        replace(old, value=field.value, quoted_parts=field.quoted_parts, label=field.label) == field
    )
    for written in (render_value(old), old.value):
        if same_tail and entry.first == entry.last and written and rest.startswith(written):
            return head + render_value(field) + rest[len(written) :]
    return head + render_field(field).partition("=")[2].lstrip()


def _encode(text: str, codec: str) -> bytes:
    try:
        return text.encode(codec)
    except UnicodeEncodeError as error:
        raise FormatError(
            f"it is in {codec}, which has no {text[error.start]!r}; save it as UTF-8, import it, "
            "and write again"
        ) from None
