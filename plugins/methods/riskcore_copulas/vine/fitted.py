"""A regular vine with its parameters: density, simulation and transforms."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np
import pandas as pd

import riskcore as rc
from riskcore_copulas import sobol
from riskcore_copulas.points import as_points, as_sample, check_columns, check_draws
from riskcore_copulas.vine import likelihood, storage
from riskcore_copulas.vine.conditionals import Conditionals, inside, log_density
from riskcore_copulas.vine.structure import Edge, chains

_ROWS_AT_ONCE = 2**13
_PAIRS_SHOWN = 15


@attrs.frozen(repr=False, slots=False, unsafe_hash=False)
class FittedVine:
    """What ``Vine.fit`` returns. Its methods take a point to a row, and return arrays."""

    _pairs: Mapping[Edge, rc.Copula]
    """Tree by tree. The pairs of the trees that are left out are independent."""
    dimension: int
    names: tuple[str, ...] | None
    n: int
    log_likelihood: float
    method: str
    joint: bool
    seed: int
    notices: tuple[str, ...] = ()

    @property
    def aic(self) -> float:
        """Twice the number of parameters, less twice the log-likelihood."""
        return 2 * sum(len(c.params) for c in self._pairs.values()) - 2 * self.log_likelihood

    @property
    def order(self) -> tuple[int, ...]:
        """The positions of the columns, in the order in which ``rosenblatt`` conditions."""
        return tuple(column for column, _ in self._chains)

    def log_density(self, points: Any) -> rc.Array:
        """The logarithm of the copula's density at each point."""
        return _in_blocks(
            lambda block: log_density(self._pairs, Conditionals(block.T, self._pairs)),
            self._checked(points),
        )

    def simulate(self, n: int, rng: np.random.Generator) -> rc.Array:
        """Draw n points with uniform margins, one to a row."""
        check_draws(n, rng)
        return _in_blocks(self._inverse, rng.random((n, self.dimension)).clip(1e-15))

    def rosenblatt(self, points: Any) -> rc.Array:
        """Replace each value by its probability given the columns before it in ``order``.

        The columns keep their places, and are independent if this is their copula.
        """
        return _in_blocks(self._forward, self._checked(points))

    def cdf_at(self, points: Any) -> rc.Array:
        """C at each point: exact if no series is in two dependent pairs, else by simulation."""
        points = self._checked(points, closed=True)
        independence = rc.copulas["riskcore_copulas.independence"]
        dependent = {e: c for e, c in self._pairs.items() if type(c) is not independence}
        tied = [column for edge in dependent for column in edge[:2]]
        if len(set(tied)) < len(tied) or any(edge.given for edge in dependent):
            cube = sobol.sobol_points(self.n, self.dimension, self.seed)
            return sobol.share_below(_in_blocks(self._inverse, cube), points)
        product = np.delete(points, tied, axis=1).prod(axis=1)
        for edge, copula in dependent.items():
            u, v = points[:, edge.first], points[:, edge.second]
            # Every copula is uv on the border of the square, where a family's formula may fail.
            mass, within = u * v, (np.minimum(u, v) > 0) & (np.maximum(u, v) < 1)
            mass[within] = copula.cdf(u[within], v[within])
            product *= mass
        return np.asarray(product)

    def refit(self, points: Any) -> "FittedVine":
        """Estimate the parameters on other points, keeping the trees, families and rotations."""
        sample = as_sample(points)
        check_columns(points, self.dimension, self.names)
        values, pairs = Conditionals(sample.T, {}), {}
        for edge, copula in self._pairs.items():
            pairs[edge] = copula.fit(*values.of(edge), self.method)
            values.add(edge, pairs[edge])
        height, notices = float(log_density(pairs, values).sum()), ()
        again = attrs.evolve(
            self, pairs=pairs, n=len(sample), log_likelihood=height, notices=notices
        )
        return jointly(again, sample) if self.joint else again

    def to_frame(self) -> pd.DataFrame:
        """Return a row per pair: tree, pair, given, family, parameters, tau and copula."""
        labels = self.names or range(self.dimension)
        return pd.DataFrame(
            {
                "tree": edge.tree,
                "pair": (labels[edge.first], labels[edge.second]),
                "given": tuple(labels[column] for column in sorted(edge.given)),
                "family": _family(copula),
                "parameters": dict(copula.params),
                "tau": copula.tau(),
                "copula": copula,
            }
            for edge, copula in self._pairs.items()
        )

    def to_json(self) -> str:
        """Return the text from which ``Vine.from_json`` makes this very vine."""
        return storage.write(
            {str(f.alias): getattr(self, f.name) for f in attrs.fields(FittedVine)}
        )

    def __repr__(self) -> str:
        names = [n if n.isprintable() else repr(n) for n in self.names or ()]
        labels = names or [str(column) for column in range(self.dimension)]
        rows = [("tree", "pair", "family", "tau", "parameters")]
        for edge, copula in list(self._pairs.items())[:_PAIRS_SHOWN]:
            given = ", ".join(labels[column] for column in sorted(edge.given))
            pair = f"{labels[edge.first]}, {labels[edge.second]}" + (given and f" | {given}")
            params = ", ".join(f"{name}={value:.4g}" for name, value in copula.params.items())
            rows.append((str(edge.tree), pair, _family(copula), f"{copula.tau(): .3f}", params))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        trees, hidden = max(edge.tree for edge in self._pairs), len(self._pairs) - _PAIRS_SHOWN
        cut = f", truncated after tree {trees}" if trees < self.dimension - 1 else ""
        return "\n".join(
            [
                f"Vine of {self.dimension} series on {self.n:,} rows{cut}: log-likelihood "
                f"{self.log_likelihood:.2f}, AIC {self.aic:.2f}",
                *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
                *([f"... and {hidden} more: see to_frame()"] if hidden > 0 else []),
                *self.notices,
            ]
        )

    @cached_property
    def _chains(self) -> list[tuple[int, list[Edge]]]:
        return chains(self.dimension, list(self._pairs))

    def _checked(self, data: Any, *, closed: bool = False) -> rc.Array:
        points = as_points(data, closed=closed)
        check_columns(data, self.dimension, self.names)
        return points

    def _forward(self, points: rc.Array) -> rc.Array:
        values, result = Conditionals(points.T, self._pairs), np.empty(points.shape)
        for column, chain in self._chains:
            given = frozenset(other for edge in chain for other in edge[:2]) - {column}
            result[:, column] = values[column, given]
        return result

    def _inverse(self, cube: rc.Array) -> rc.Array:
        """Undo ``rosenblatt``: strip each column of one conditioning column after another."""
        values, result = Conditionals((), self._pairs), np.empty(cube.shape)
        for column, chain in self._chains:
            w = cube[:, column].copy()
            for edge in reversed(chain):
                copula, (first, second) = self._pairs[edge], edge.inputs
                if column == edge.first:
                    values[edge.outputs[0]] = w
                    w = inside(copula.h2_inverse(w, values[second]), copula)
                else:
                    values[edge.outputs[1]] = w
                    w = inside(copula.h_inverse(values[first], w), copula)
            result[:, column] = values[column, frozenset()] = w
        return result


def jointly(vine: FittedVine, points: rc.Array) -> FittedVine:
    """Move a sequential fit to the maximum of the whole likelihood."""
    pairs, notices = likelihood.maximise(vine._pairs, points)
    height = float(log_density(pairs, Conditionals(points.T, pairs)).sum())
    return attrs.evolve(vine, pairs=pairs, log_likelihood=height, notices=vine.notices + notices)


def _in_blocks(function: Callable[[rc.Array], rc.Array], points: rc.Array) -> rc.Array:
    """Bound the memory: a pass through a vine holds up to d² values per row."""
    starts = range(0, max(len(points), 1), _ROWS_AT_ONCE)
    return np.concatenate([function(points[start : start + _ROWS_AT_ONCE]) for start in starts])


def _family(copula: rc.Copula) -> str:
    name = copula.spec.partition("(")[0].rpartition(".")[2]
    rotation = getattr(copula, "rotation", 0)
    return f"{name}(rotation={rotation})" if rotation else name
