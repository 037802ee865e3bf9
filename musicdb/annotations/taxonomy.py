"""Trees of terms, read from indented text. ``docs/taxonomies.md`` describes the files."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile

from musicdb.annotations.field import Parts
from musicdb.annotations.fold import fold, loose
from musicdb.annotations.vocabulary import DATA
from musicdb.errors import FormatError

_DEEPEST = 50


@dataclass(eq=False)
class Node:
    """A term in a tree. A ``local`` node's name means it only below its parent."""

    name: str
    parent: Node | None
    local: bool = False
    aliases: list[str] = field(default_factory=list)
    children: dict[str, Node] = field(default_factory=dict)

    @cached_property
    def lineage(self) -> list[Node]:
        """The nodes from the top level down to this one."""
        return [*self.parent.lineage, self] if self.parent else [self]

    @cached_property
    def path(self) -> str:
        return " > ".join(fold(node.name) for node in self.lineage)

    def is_below(self, other: Node) -> bool:
        return other in self.lineage[:-1]


def builtin_text(name: str) -> str:
    """The text of the taxonomy that ships under ``name``."""
    return (DATA / f"{name}.txt").read_text(encoding="utf-8")


class Taxonomy:
    """The tree that the texts describe together; later ones extend earlier ones."""

    def __init__(self, *texts: str) -> None:
        self._top: dict[str, Node] = {}
        self._named: dict[str, list[Node]] = {}
        for text in texts:
            self._read(text)

    def _read(self, text: str) -> None:
        above: list[tuple[int, Node]] = []
        for number, line in enumerate(text.splitlines(), 1):
            line = line.expandtabs(4).rstrip()
            if not line or line.lstrip().startswith("#"):
                continue
            indent = len(line) - len(line.lstrip())
            if above and indent < above[-1][0] and all(indent != level for level, _ in above):
                raise FormatError("the indentation matches no line above", number)
            above = [(level, node) for level, node in above if level < indent]
            if len(above) >= _DEEPEST:
                raise FormatError(f"a taxonomy has at most {_DEEPEST} levels", number)
            name, _, aliases = (piece.strip() for piece in line.partition("="))
            local = name.startswith("(") and name.endswith(")")
            name = name[1:-1].strip() if local else name
            if not name:
                raise FormatError("there is no name on this line", number)
            node = self._node(name, above[-1][1] if above else None, local)
            for alias in filter(None, map(str.strip, aliases.split(","))):
                node.aliases.append(alias)
                self._name(alias, node)
            above.append((indent, node))

    def _node(self, name: str, parent: Node | None, local: bool) -> Node:
        for node in self._named.get(loose(name), []):
            if node.parent is parent:
                return node
        node = Node(name, parent, local)
        (parent.children if parent else self._top)[loose(name)] = node
        self._name(name, node)
        return node

    def _name(self, spelling: str, node: Node) -> None:
        nodes = self._named.setdefault(loose(spelling), [])
        if node not in nodes:
            nodes.append(node)

    def nodes(self, below: Node | None = None) -> Iterator[Node]:
        """Every node, each before its children."""
        for node in (below.children if below else self._top).values():
            yield node
            yield from self.nodes(node)

    def render(self) -> str:
        """The tree in the format of a taxonomy file."""
        return "".join(
            "    " * (len(node.lineage) - 1)
            + (f"({node.name})" if node.local else node.name)
            + (f" = {', '.join(node.aliases)}\n" if node.aliases else "\n")
            for node in self.nodes()
        )

    def named(self, term: str) -> list[Node]:
        """Every node that ``term`` spells, in the singular or the plural."""
        for form in _forms(term):
            if nodes := self._named.get(form):
                return nodes
        return []

    def meant(self, term: str, context: list[Node]) -> list[Node]:
        """The nodes that ``term`` means after the terms whose nodes are ``context``.

        The nearest earlier term that has the name below it decides; else the highest nodes win.
        """
        nodes = self.named(term)
        for above in reversed(context):
            if below := [node for node in nodes if node.is_below(above) or node is above]:
                return _highest(below)
        return _highest(
            [node for node in nodes if not node.local or loose(node.name) not in _forms(term)]
        )

    def resolve(self, parts: Parts, *, as_path: bool) -> Iterator[tuple[int, int, list[Node]]]:
        """Each term's part, rank (both from 1) and nodes.

        In a list, the terms are independent, and a name belongs to all of its parents.
        """
        context: list[Node] = []
        for part, terms in enumerate(parts, 1):
            for rank, term in enumerate(terms, 1):
                nodes = self.meant(term, context) if as_path else self.named(term)
                if as_path:
                    context = [*(node for node in context if node not in nodes), *nodes]
                yield part, rank, nodes

    def levels(self, parts: Parts) -> list[str]:
        """A hierarchical value as names from the top level down, with the levels it skips.

        ``latin jazz`` gives ``["jazz/blues", "jazz", "latin jazz"]``. Terms that the tree lacks
        stay at the level where the annotation has them.
        """
        path: list[str] = []
        current: Node | None = None
        first_part = 0
        for part, rank, nodes in self.resolve(parts, as_path=True):
            term = fold(parts[part - 1][rank - 1])
            if len(nodes) == 1 and (not path or (current and nodes[0].is_below(current))):
                current = nodes[0]
                path = [node.name for node in current.lineage]
            elif not path:
                path = [*_shared_ancestors(nodes), term]
            elif part > first_part and current not in nodes:
                path.append(nodes[0].name if len(nodes) == 1 else term)
                current = None
            first_part = first_part or part
        return path


def _forms(term: str) -> tuple[str, ...]:
    key = loose(term)
    return key, key.removesuffix("s"), key.removesuffix("es"), key + "s"


def _highest(nodes: list[Node]) -> list[Node]:
    depth = min((len(node.lineage) for node in nodes), default=0)
    return [node for node in nodes if len(node.lineage) == depth]


def _shared_ancestors(nodes: list[Node]) -> list[str]:
    levels = zip(*(node.lineage for node in nodes), strict=False)
    return [level[0].name for level in takewhile(lambda level: len(set(level)) == 1, levels)]
