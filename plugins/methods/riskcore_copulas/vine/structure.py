"""The trees of a regular vine: which pairs may be joined, and in what order variables are drawn."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import riskcore as rc

Conditional = tuple[int, frozenset[int]]
"""(a, D) stands for F(uₐ | u_D)."""


class Edge(NamedTuple):
    """Two columns, the lower first, and the columns on which they are conditioned."""

    first: int
    second: int
    given: frozenset[int]

    @property
    def tree(self) -> int:
        return len(self.given) + 1

    @property
    def inputs(self) -> tuple[Conditional, Conditional]:
        """The arguments of the pair's copula."""
        return (self.first, self.given), (self.second, self.given)

    @property
    def outputs(self) -> tuple[Conditional, Conditional]:
        """What its ``h2`` and its ``h`` give: each column, given the other as well."""
        return (self.first, self.given | {self.second}), (self.second, self.given | {self.first})


def candidates(dimension: int, below: Sequence[Edge]) -> list[Edge]:
    """List the edges allowed above a tree, or in the first tree if ``below`` is empty.

    Two edges may be joined if they share a node (the proximity condition). They then have outputs
    with the same conditioning set.
    """
    if not below:
        return [Edge(a, b, frozenset()) for a, b in combinations(range(dimension), 2)]
    columns = defaultdict(list)
    for edge in below:
        for column, given in edge.outputs:
            columns[given].append(column)
    return [
        Edge(a, b, given)
        for given, those in columns.items()
        for a, b in combinations(sorted(those), 2)
    ]


def spanning_tree(preferred: Iterable[Edge]) -> list[Edge]:
    """Take each edge in turn unless it closes a cycle, as in Kruskal's algorithm."""
    parts: dict[frozenset[int], set[frozenset[int]]] = {}
    tree = []
    for edge in preferred:
        ends = edge.given | {edge.first}, edge.given | {edge.second}
        one, other = (parts.setdefault(end, {end}) for end in ends)
        if one is not other:
            one |= other
            parts.update(dict.fromkeys(other, one))
            tree.append(edge)
    return tree


def check_regular(dimension: int, edges: Sequence[Edge]) -> None:
    """Refuse edges that are not the first trees of a regular vine, listed tree by tree."""
    below: Sequence[Edge] = ()
    number = 0
    while edges or not number:
        number += 1
        size = dimension - number
        tree, edges = edges[:size], edges[size:]
        if not (
            0 < size == len(spanning_tree(tree)) and set(tree) <= set(candidates(dimension, below))
        ):
            raise rc.InputError(
                f"tree {number} is not that of a regular vine on {dimension} series"
            )
        below = tree


def chains(dimension: int, edges: Sequence[Edge]) -> list[tuple[int, list[Edge]]]:
    """Order the columns, each with the edges that tie it to earlier ones, lowest tree first.

    A column that conditions nothing and is in one pair per tree can be drawn last, and taking it
    away leaves a regular vine. Of several such, the rightmost is taken.
    """
    left, order = list(range(dimension)), []
    while left:
        degrees = Counter((column, edge.tree) for edge in edges for column in edge[:2])
        inner = {column for (column, _), degree in degrees.items() if degree > 1}
        last = max(set(left).difference(inner, *(edge.given for edge in edges)))
        order.append((last, [edge for edge in edges if last in edge[:2]]))
        edges = [edge for edge in edges if last not in edge[:2]]
        left.remove(last)
    return order[::-1]
