"""The conditional distribution functions that pass from each tree of a vine to the next."""

from collections.abc import Iterable, Mapping

import numpy as np

import riskcore as rc
from riskcore_copulas.vine.structure import Conditional, Edge

MARGIN = 1e-10


class Conditionals(dict[Conditional, rc.Array]):
    """F(uₐ | u_D) for every row, computed when first asked for.

    F(b | D, a) = h(F(a | D), F(b | D)) and F(a | D, b) = h2(F(a | D), F(b | D)), where h and h2
    belong to the copula of the pair a, b given D.
    """

    def __init__(self, columns: Iterable[rc.Array], pairs: Mapping[Edge, rc.Copula]) -> None:
        super().__init__(((a, frozenset()), np.array(u)) for a, u in enumerate(columns))
        self._sources: dict[Conditional, tuple[Edge, rc.Copula]] = {}
        for edge, copula in pairs.items():
            self.add(edge, copula)

    def add(self, edge: Edge, copula: rc.Copula) -> None:
        self._sources.update(dict.fromkeys(edge.outputs, (edge, copula)))

    def of(self, edge: Edge) -> tuple[rc.Array, rc.Array]:
        """The arguments of a pair's copula."""
        first, second = edge.inputs
        return self[first], self[second]

    def __missing__(self, key: Conditional) -> rc.Array:
        edge, copula = self._sources[key]
        function = copula.h2 if key[0] == edge.first else copula.h
        self[key] = inside(function(*self.of(edge)), copula)
        return self[key]


def inside(values: rc.Array, source: rc.Copula) -> rc.Array:
    """Keep probabilities off 0 and 1, which rounding can reach and the next copula cannot take."""
    if np.isnan(values).any():
        raise rc.PluginError(
            f"An h-function of {source.spec}, or its inverse, gave a value that is not a number. "
            "Check the family with riskcore.testing.check."
        )
    return np.asarray(np.clip(values, MARGIN, 1 - MARGIN))


def log_density(pairs: Mapping[Edge, rc.Copula], values: Conditionals) -> rc.Array:
    """Sum the pairs' log densities, row by row."""
    return np.asarray(sum(copula.log_density(*values.of(edge)) for edge, copula in pairs.items()))
