"""Parse a query by ``grammar/query.lark``."""

from __future__ import annotations

import math
from functools import cache
from typing import Any as Anything

from lark import Lark, Token, Tree, UnexpectedToken

from musicdb import limits
from musicdb.annotations.grammars import load_grammar
from musicdb.annotations.measures import read_duration
from musicdb.errors import QueryError
from musicdb.query.syntax import nodes
from musicdb.query.syntax.keywords import Keywords, Labels
from musicdb.query.syntax.nodes import (
    All,
    Amount,
    AmountComparison,
    Any,
    Comparison,
    Has,
    Name,
    Node,
    Not,
    Progression,
    Search,
    Selector,
    Value,
)

_USAGE = {
    "nth": ((1,), "nth(Segment=chorus, 2), with a whole number from 1"),
    "around": ((1, 2), "around(Onset, 0.5, 2), with the seconds before and after"),
    "between": ((0, 1), "between(Beat=1) or between(Beat=1, 4), with a whole number from 1"),
    "bin": ((1,), "bin(Tempo, 20), with a label or an amount, and a width above 0"),
    **{name: ((0,), f"{name}(Tempo), with a label") for name in nodes.OF_NUMBERS},
}
"""How many numbers a function takes after its operand, and an example."""


@cache
def _parser() -> Lark:
    return load_grammar("query", start=["query", "words"], lexer="basic")


def parse_query(text: str, labels: Labels, *, timed: bool = False) -> Node:
    """The tree of a query, or of a time selection if ``timed``. Raises ``QueryError``."""
    if len(text) > limits.QUERY_CHARACTERS:
        cause = f"a query may have {limits.QUERY_CHARACTERS:,} characters at most"
        raise QueryError(cause, text, limits.QUERY_CHARACTERS)
    parser = _parser().parse_interactive(start="query")
    position = 0
    try:
        for token in Keywords(text, list(_parser().lex(text)), timed, labels).tokens():
            position = token.start_pos or 0
            parser.feed_token(token)
        position = len(text.rstrip())
        tree = parser.feed_eof()
    except UnexpectedToken as error:
        raise QueryError(_expected(error.token, parser.accepts()), text, position) from None
    return _Builder(text).node(tree.children[0]) if tree.children else All(())


def _expected(found: Token, accepted: set[str]) -> str:
    if "VALUE" in accepted:
        return "expected a value"
    if found.type == "QUOTE":
        return "this quote is never closed"
    if found == "[":
        return "a rank is written [1] or [1..3]"
    if "_NOT" in accepted:
        return "expected a condition, such as Genre=jazz"
    if found.type == "_CLOSE" and "$END" in accepted:
        return "this `)` closes nothing; quote a value that holds one"
    if found.type == "$END" and "_CLOSE" in accepted:
        return "expected `)`"
    if found.type == "_OPEN" and "OPERATOR" in accepted:
        return f"the functions are {', '.join((*nodes.SELECTORS, *nodes.AMOUNTS))}"
    if found.type == "ARROW":
        return "`->` stands between values of one label, as in Segment=verse -> chorus"
    if "OPERATOR" in accepted:
        return "expected one of = == != ~ < <= > >= or `in (...)`"
    return "expected `and` or `or`"


class _Builder:
    def __init__(self, text: str) -> None:
        self._text = text
        self._conditions = 0

    def node(self, tree: Tree[Token]) -> Node:
        children: list[Anything] = tree.children
        match tree.data:
            case "any" | "all":
                kind = Any if tree.data == "any" else All
                return kind(tuple(self.node(child) for child in children))
            case "negation":
                return Not(self.node(children[0]))
            case "search":
                return Search(tuple(self._counted(_value(token)) for token in children))
            case "lone" if children[0].data == "call":
                return self._call(children[0])
            case "has" | "lone":
                return Has(self._name(children[0]), lone=tree.data == "lone")
            case "one_of":
                if len(children) > limits.QUERY_VALUES + 1:
                    cause = f"a list may hold {limits.QUERY_VALUES:,} values at most"
                    raise self._error(cause, children[limits.QUERY_VALUES + 1])
                return self._comparison(children[0], "=", children[1:])
            case "sequence":
                values = (self._counted(_value(token)) for token in children[2::2])
                steps = tuple(None if v.text == "*" and not v.quoted else v for v in values)
                operator = str(children[1])
                node = Progression(self._name(children[0]), operator.lstrip("!"), steps)
                return Not(node) if operator == "!=" else node
        return self._comparison(children[0], str(children[1]), children[2:])

    def _comparison(self, compared: Tree[Token], operator: str, others: list[Anything]) -> Node:
        if compared.data == "call":
            amount = self._amount(compared)
            other = self._amount(others[0]) if isinstance(others[0], Tree) else None
            return AmountComparison(amount, operator, other or tuple(map(_value, others)))
        node = Comparison(self._name(compared), operator.lstrip("!"), tuple(map(_value, others)))
        return Not(node) if operator == "!=" else node

    def _amount(self, call: Anything) -> Amount:
        if not isinstance(node := self._call(call), Amount):
            cause = f"{node.function}() gives matches; compare their count(), start() or duration()"
            raise self._error(cause, call.children[0])
        return node

    def _call(self, call: Anything) -> Amount | Selector:
        word, inside, *arguments = call.children
        self._counted(_value(word))
        function, operand = word.lower(), inside and self.node(inside)
        counts, example = _USAGE.get(function, ((0,), f"{function}(Segment=chorus)"))
        numbers = [_argument(function, _value(token).text) for token in arguments]
        is_label = isinstance(operand, Has) and operand.lone
        takes_operand = (
            is_label or (function == "bin" and isinstance(operand, Amount))
            if function in (*nodes.OF_NUMBERS, "bin")
            else operand is not None or function == "duration"
        )
        wrong = [token for token, n in zip(arguments, numbers, strict=True) if math.isnan(n)]
        if wrong or len(numbers) not in counts or not takes_operand:
            at = [*wrong, *arguments[max(counts) :], word][0]
            raise self._error(f"{function}() is written as in {example}", at)
        if function in nodes.SELECTORS:
            return Selector(function, operand, tuple(numbers))
        text = self._text[word.start_pos : word.end_pos]
        return Amount(function, operand, text, word.start_pos, *numbers)

    def _error(self, cause: str, token: Token) -> QueryError:
        return QueryError(cause, self._text, token.start_pos or 0)

    def _counted(self, start: Value) -> Value:
        self._conditions += 1
        if self._conditions > limits.QUERY_CONDITIONS:
            cause = f"a query may have {limits.QUERY_CONDITIONS:,} conditions; use `in (...)`"
            raise QueryError(cause, self._text, start.position)
        return start

    def _name(self, tree: Tree[Token]) -> Name:
        tokens: list[Anything] = tree.children
        label = self._counted(_value(tokens[0]))
        ranks = None
        if len(tokens) > 1:
            numbers = [int(number.strip()) for number in tokens[1][1:-1].split("..")]
            ranks = (numbers[0], numbers[-1])
            if not 1 <= ranks[0] <= ranks[1]:
                raise self._error("ranks count upwards from 1", tokens[1])
        return Name(label.text, ranks, label.position, label.quoted)


def _value(token: Token) -> Value:
    quoted = token.type == "STRING" or (token.type == "SOUGHT" and token[0] == '"')
    text = token[1:-1].replace('""', '"') if quoted else str(token)
    return Value(text, token.start_pos or 0, quoted)


def _argument(function: str, text: str) -> float:
    """The number, or NaN if the function cannot take it."""
    number = read_duration(text.strip())
    if number is None or not 0 <= number <= limits.SECONDS:
        return math.nan
    is_count = number >= 1 and number.is_integer()
    fits = {"around": True, "bin": number >= 1e-9}.get(function, is_count)
    return number if fits else math.nan
