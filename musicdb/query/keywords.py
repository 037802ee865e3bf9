"""Decide which words of a query are keywords, and where each label and value ends."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from lark import Token

from musicdb import limits
from musicdb.errors import QueryError

_JOINS = {"and": "_AND", "or": "_OR"}


class Keywords:
    """Turns the grammar's ``words`` into the tokens of its ``query`` rule.

    Bare words are a search; but where time is selected, they are a lone label.
    After a value, only ``is_label`` can
    tell ``InstrumentRep=vocals and DrumsOn`` from ``Acoustic=both acoustic and electronic``.
    """

    def __init__(
        self, text: str, words: list[Token], timed: bool, is_label: Callable[[str], bool]
    ) -> None:
        self._text, self._words, self._is_label = text, words, is_label
        self._at = 0
        self._timed = [timed]  # for each open bracket, whether time is selected inside it

    def tokens(self) -> Iterator[Token]:
        while self._at < len(self._words):
            yield from self._condition()
            yield from self._after_condition()

    def _condition(self) -> Iterator[Token]:
        depth = len(self._timed)
        while opener := self._opener(self._at):
            if opener == "DURATION":
                yield self._take(opener)
            if opener != "_NOT":
                self._timed.append(self._timed[-1] or opener == "DURATION")
            if (depth := depth + 1) > limits.QUERY_NESTING + 1:
                cause = f"a query may be nested {limits.QUERY_NESTING} deep at most"
                raise self._error(cause, self._at)
            yield self._take("_NOT" if opener == "_NOT" else "_OPEN")
        if self._is_has(self._at):
            yield self._take("_HAS")
        elif not self._timed[-1] and (end := self._search_end(self._at)):
            while self._at < end:
                is_comma, token = self._type(self._at) == "_COMMA", self._take("SOUGHT")
                yield from () if is_comma else (token,)
            return
        end = self._label_end(self._at)
        if end > self._at:
            yield self._take("STRING" if self._type(self._at) == "STRING" else "LABEL", end)
        if self._type(self._at) == "RANK":
            yield self._take()
        if self._is_in(self._at):
            yield self._take("_IN")
            yield from self._list()

    def _after_condition(self) -> Iterator[Token]:
        while self._at < len(self._words):
            if join := _JOINS.get(self._word(self._at)):
                yield self._take(join)
                return
            kind = self._type(self._at)
            if kind == "_CLOSE" and len(self._timed) > 1:
                self._timed.pop()
            yield self._take()
            if kind == "OPERATOR":
                yield from self._value(self._value_end())

    def _list(self) -> Iterator[Token]:
        yield self._take()
        while self._at < len(self._words):
            yield from self._value(self._value_end(in_list=True))
            kind = self._type(self._at)
            if kind:
                yield self._take()
            if kind != "_COMMA":
                return

    def _value(self, end: int) -> Iterator[Token]:
        if self._type(self._at) == "QUOTE":
            raise self._error("this quote is never closed", self._at)
        if end > self._at:
            quoted = end == self._at + 1 and self._type(self._at) == "STRING"
            yield self._take("STRING" if quoted else "VALUE", end)

    def _value_end(self, *, in_list: bool = False) -> int:
        depth = 0
        for at in range(self._at, len(self._words)):
            kind = self._type(at)
            depth += (kind == "_OPEN") - (kind == "_CLOSE")
            if depth < 0 or (in_list and kind == "_COMMA" and not depth):
                return at
            if in_list or self._word(at) not in _JOINS:
                continue
            closed = at == self._at + 1 and self._type(self._at) == "STRING"
            if closed or self._condition_follows(at + 1, self._timed[-1] and not depth):
                return at
        return len(self._words)

    def _condition_follows(self, at: int, timed: bool) -> bool:
        while opener := self._opener(at):
            if opener == "DURATION":
                return True
            at += 1
        if self._is_has(at):
            return True
        end = self._label_end(at)
        if end == at:
            return False
        if self._is_compared(end):
            return True
        ended = self._type(end) in ("", "_CLOSE") or self._word(end) in _JOINS
        return timed and ended and self._is_label(self._slice(at, end).strip('"'))

    def _opener(self, at: int) -> str | None:
        if self._type(at) == "_OPEN":
            return "_OPEN"
        if self._word(at) == "not" and self._type(at + 1) != "OPERATOR":
            return "_NOT"
        if self._word(at) == "duration" and self._type(at + 1) == "_OPEN":
            return "DURATION"
        return None

    def _is_has(self, at: int) -> bool:
        """``has`` before a label, unless it starts one: ``Has lyrics=yes``."""
        if self._word(at) != "has":
            return False
        end = self._label_end(at + 1)
        return end > at + 1 and not self._is_compared(end)

    def _is_compared(self, at: int) -> bool:
        at += self._type(at) == "RANK"
        return self._type(at) == "OPERATOR" or self._is_in(at)

    def _is_in(self, at: int) -> bool:
        return self._word(at) == "in" and self._type(at + 1) == "_OPEN"

    def _search_end(self, at: int) -> int | None:
        """Where the bare words from here on end, if they make the whole condition."""
        start = at
        while self._type(at) in ("WORD", "STRING", "_COMMA") and self._word(at) not in _JOINS:
            if self._word(at) == "[":
                return None
            at += 1
        is_whole = self._type(at) in ("", "_CLOSE", "WORD")
        is_keyword = at == start + 1 and self._word(start) == "has"
        return at if at > start and is_whole and not is_keyword else None

    def _label_end(self, at: int) -> int:
        if self._type(at) == "STRING":
            return at + 1
        while (word := self._word(at)) and word not in _JOINS and word != "[":
            if self._is_in(at):
                break
            at += 1
        return at

    def _type(self, at: int) -> str:
        return self._words[at].type if at < len(self._words) else ""

    def _word(self, at: int) -> str:
        return self._words[at].lower() if self._type(at) == "WORD" else ""

    def _slice(self, start: int, end: int) -> str:
        return self._text[self._words[start].start_pos : self._words[end - 1].end_pos]

    def _take(self, kind: str | None = None, end: int | None = None) -> Token:
        first, end = self._words[self._at], end or self._at + 1
        token = Token.new_borrow_pos(kind or first.type, self._slice(self._at, end), first)
        self._at = end
        return token

    def _error(self, cause: str, at: int) -> QueryError:
        return QueryError(cause, self._text, self._words[at].start_pos or 0)
