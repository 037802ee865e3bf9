"""Parse a query by ``grammar/query.lark``."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any as Anything

from lark import Lark, Token, Tree, UnexpectedToken

from musicdb import limits
from musicdb.errors import QueryError
from musicdb.grammars import load_grammar
from musicdb.query.keywords import Keywords
from musicdb.query.nodes import All, Any, Comparison, Duration, Has, Name, Node, Not, Search, Value


@cache
def _parser() -> Lark:
    return load_grammar("query", start=["query", "words"], lexer="basic")


def parse_query(
    text: str, *, timed: bool = False, is_label: Callable[[str], bool] = lambda _: False
) -> Node:
    """The tree of a query, or of a time selection if ``timed``. Raises ``QueryError``."""
    if len(text) > limits.QUERY_CHARACTERS:
        cause = f"a query may have {limits.QUERY_CHARACTERS:,} characters at most"
        raise QueryError(cause, text, limits.QUERY_CHARACTERS)
    parser = _parser().parse_interactive(start="query")
    position = 0
    try:
        for token in Keywords(text, list(_parser().lex(text)), timed, is_label).tokens():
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
            case "has" | "lone":
                return Has(self._name(children[0]), lone=tree.data == "lone")
            case "one_of":
                values = tuple(map(_value, children[1:]))
                if len(values) > limits.QUERY_VALUES:
                    cause = f"a list may hold {limits.QUERY_VALUES:,} values at most"
                    raise QueryError(cause, self._text, values[limits.QUERY_VALUES].position)
                return Comparison(self._name(children[0]), "=", values)
        operator, value = str(children[-2]), _value(children[-1])
        positive = "=" if operator == "!=" else operator
        node: Node
        if tree.data == "duration":
            node = Duration(self.node(children[1]), positive, value)
        else:
            node = Comparison(self._name(children[0]), positive, (value,))
        return Not(node) if operator == "!=" else node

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
                raise QueryError("ranks count upwards from 1", self._text, tokens[1].start_pos)
        return Name(label.text, ranks, label.position, label.quoted)


def _value(token: Token) -> Value:
    quoted = token.type == "STRING" or (token.type == "SOUGHT" and token[0] == '"')
    text = token[1:-1].replace('""', '"') if quoted else str(token)
    return Value(text, token.start_pos or 0, quoted)
