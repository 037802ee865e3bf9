"""Decide which words of a query are keywords, and where each label and value ends."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Protocol

from lark import Token

from musicdb import limits
from musicdb.errors import QueryError
from musicdb.query.syntax.nodes import AMOUNTS, SELECTORS

_JOINS = {"and": "_AND", "or": "_OR"}
_WITH_NUMBERS = ("nth", "around", "between", "bin")
_NUMBER = re.compile(r"[-+.0-9]")


class Labels(Protocol):
    """What a database can tell of doubtful words."""

    def is_label(self, text: str) -> bool: ...

    def is_one_value(self, label: str, value: str) -> bool:
        """Whether the arrows in a value are text."""


class Keywords:
    """Turns the grammar's ``words`` into the tokens of its ``query`` rule.

    Bare words are a search; but where time is selected, they are a lone label. After a value, only
    ``labels`` can tell ``InstrumentRep=vocals and DrumsOn`` from ``Acoustic=acoustic and dry``.
    """

    def __init__(self, text: str, words: list[Token], timed: bool, labels: Labels) -> None:
        self._text, self._words, self._labels = text, words, labels
        self._at, self._label = 0, ""
        self._timed = [timed]  # for each open bracket, whether time is selected inside it
        self._functions = [""]  # and the function whose bracket it is, if any
        self._closers: dict[int, int] = {}
        self._operators = [0]  # how many come before each word
        opened = []
        for at, word in enumerate(words):
            self._operators.append(
                self._operators[-1] + (word.type == "OPERATOR" or self._is_in(at))
            )
            if word.type == "_OPEN":
                opened.append(at)
            elif word.type == "_CLOSE" and opened:
                self._closers[opened.pop()] = at

    def tokens(self) -> Iterator[Token]:
        while self._at < len(self._words):
            yield from self._condition()
            yield from self._after_condition()

    def _condition(self) -> Iterator[Token]:
        depth = len(self._timed)
        while opener := self._opener(self._at, self._timed[-1]):
            function = self._word(self._at) if opener == "FUNCTION" else ""
            if function:
                closer = self._words[self._closers.get(self._at + 1, -1)]
                token = self._take(opener)
                token.end_pos = closer.end_pos
                yield token
            if opener != "_NOT":
                self._timed.append(self._timed[-1] or bool(function))
                self._functions.append(function)
            if (depth := depth + 1) > limits.QUERY_NESTING + 1:
                cause = f"a query may be nested {limits.QUERY_NESTING} deep at most"
                raise self._error(cause, self._at)
            yield self._take("_NOT" if opener == "_NOT" else "_OPEN")
        if self._is_has(self._at):
            yield self._take("_HAS")
        elif not self._timed[-1] and (end := self._search_end(self._at)):
            while self._at < end:
                is_word = self._type(self._at) in ("WORD", "STRING", "RANK")
                if (token := self._take("SOUGHT")) != "[" and is_word:
                    yield token
            return
        end = self._label_end(self._at)
        if end > self._at:
            label = self._take("STRING" if self._type(self._at) == "STRING" else "LABEL", end)
            self._label = label.strip('"')
            yield label
        if self._type(self._at) == "RANK":
            yield self._take()

    def _after_condition(self) -> Iterator[Token]:
        while self._at < len(self._words):
            if join := _JOINS.get(self._word(self._at)):
                yield self._take(join)
                return
            if self._is_in(self._at):
                yield self._take("_IN")
                yield from self._list()
                continue
            kind, follows_bracket = self._type(self._at), self._type(self._at - 1) == "_CLOSE"
            if kind == "_CLOSE" and len(self._timed) > 1:
                self._timed.pop()
                self._functions.pop()
            if kind == "ARROW" and _NUMBER.match(self._word(self._at + 1)):  # as in `Tempo->90`
                token, kind = self._take().update("OPERATOR", ">"), "OPERATOR"
            else:
                token = self._take()
            yield token
            if kind == "OPERATOR" and follows_bracket and self._is_call(self._at, timed=True):
                return
            if kind == "OPERATOR" and token in ("=", "==", "!=") and not follows_bracket:
                yield from self._steps(self._value_end())
            elif kind in ("OPERATOR", "_COMMA"):
                yield from self._value(self._value_end(in_list=kind == "_COMMA"))

    def _steps(self, end: int) -> Iterator[Token]:
        """A value, or several with arrows between."""
        arrows = [at for at in range(self._at, end) if self._type(at) == "ARROW"]
        if arrows and not self._labels.is_one_value(self._label, self._slice(self._at, end)):
            for arrow in arrows:
                yield from self._value(arrow)
                yield self._take()
        yield from self._value(end)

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
            if depth < 0 or (
                kind == "_COMMA" and not depth and (in_list or self._ends_operand(at))
            ):
                return at
            if in_list or self._word(at) not in _JOINS:
                continue
            closed = self._type(at - 1) == "STRING" and (
                at == self._at + 1 or self._type(at - 2) == "ARROW"
            )
            if closed or self._condition_follows(at + 1, self._timed[-1] and not depth):
                return at
        return len(self._words)

    def _ends_operand(self, at: int) -> bool:
        """Whether this is the comma before a function's number, and not that of ``1,500``."""
        function = self._functions[-1]
        if self._type(at) != "_COMMA" or function in ("", "duration"):
            return False
        is_number = bool(_NUMBER.match(self._word(at + 1)))
        return is_number and (function in _WITH_NUMBERS or not self._is_attached(at + 1))

    def _condition_follows(self, at: int, timed: bool) -> bool:
        for _ in range(limits.QUERY_NESTING + 1):
            if self._is_call(at, timed):
                closer = self._closers.get(at + 1, len(self._words))
                if self._is_compared(closer + 1) or self._has_operator(at, closer):
                    return True
                at, timed = at + 2, True
            elif self._type(at) == "_OPEN" or self._is_not(at):
                at += 1
            else:
                break
        else:
            return True  # to be refused as nested too deep
        if self._is_has(at):
            return True
        end = self._label_end(at)
        if end == at:
            return False
        if self._is_compared(end):
            return True
        ended = self._type(end) in ("", "_CLOSE") or self._word(end) in _JOINS
        in_call = self._type(end) == "_COMMA" and _NUMBER.match(self._word(end + 1))
        ended |= bool(in_call) and (self._ends_operand(end) or self._type(at - 1) == "_OPEN")
        return timed and ended and self._labels.is_label(self._slice(at, end).strip('"'))

    def _opener(self, at: int, timed: bool) -> str | None:
        if self._type(at) == "_OPEN":  # unless a title starts with it: `(Don't Fear) The Reaper`
            after = self._closers.get(at, len(self._words)) + 1
            goes_on = self._type(after) in ("WORD", "_OPEN") and self._word(after) not in _JOINS
            return None if goes_on and not timed and self._search_end(at) else "_OPEN"
        if self._is_not(at):
            return "_NOT"
        return "FUNCTION" if self._is_call(at, timed) else None

    def _is_not(self, at: int) -> bool:
        return self._word(at) == "not" and self._type(at + 1) != "OPERATOR"

    def _is_call(self, at: int, timed: bool) -> bool:
        """A function's name before a bracket, but not the title ``The End (Live)``."""
        if self._type(at + 1) != "_OPEN" or self._word(at) not in (*SELECTORS, *AMOUNTS):
            return False
        closer = self._closers.get(at + 1, len(self._words))
        is_plain = timed or self._is_attached(at + 1)
        return is_plain or self._is_compared(closer + 1) or self._has_operator(at, closer)

    def _is_attached(self, at: int) -> bool:
        """Whether no space comes before this word."""
        return at > 0 and self._words[at - 1].end_pos == self._words[at].start_pos

    def _has_operator(self, start: int, end: int) -> bool:
        return self._operators[end] > self._operators[start]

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
        while (kind := self._type(at)) and self._word(at) not in _JOINS and not self._is_in(at):
            is_bracket = kind in ("_OPEN", "RANK") or self._word(at) == "["
            if is_bracket and at > start and not self._is_title(start, at):
                return None
            if kind == "_OPEN":
                if at not in self._closers or self._has_operator(at, self._closers[at]):
                    return None
                at = self._closers[at]
            elif kind == "ARROW" and _NUMBER.match(self._word(at + 1)):
                return None
            elif kind in ("OPERATOR", "QUOTE", "_CLOSE"):
                break
            at += 1
        is_whole = self._type(at) in ("", "_CLOSE") or self._word(at) in _JOINS
        is_keyword = at == start + 1 and self._word(start) == "has"
        has_words = any(
            self._word(own) not in ("", "[") or self._type(own) == "STRING"
            for own in range(start, at)
        )
        return (
            at
            if is_whole and not is_keyword and (has_words or self._type(start) == "_COMMA")
            else None
        )

    def _is_title(self, start: int, bracket: int) -> bool:
        """Whether a bracket after words is text, and no rank, or call of an unknown function."""
        if self._word(start) == "has" and bracket == start + 1:
            return False
        if not self._is_attached(bracket):
            return True
        end = self._label_end(bracket + 1)
        is_call = self._type(bracket) == "_OPEN"
        return is_call and not (
            end > bracket + 1 and self._labels.is_label(self._slice(bracket + 1, end))
        )

    def _label_end(self, at: int) -> int:
        if self._type(at) == "STRING":
            return at + 1
        while (word := self._word(at)) and word not in _JOINS and word != "[":
            if self._is_in(at):
                break
            at += 1
        return at

    def _type(self, at: int) -> str:
        return self._words[at].type if 0 <= at < len(self._words) else ""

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
