"""The likelihood of standardised residuals under the DCC recursion: in full, or over pairs."""

import math
from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

import riskcore as rc
from riskcore_copulas.joint.correlation import Correlation
from riskcore_copulas.joint.kernels import full_sums, pair_sums

LEAST_NU, MOST_NU = 2.1, 200.0

_MOST_IN_FULL = 10
_LEAST_PAIRS = 48


@attrs.frozen(eq=False)
class Likelihood:
    """A sum of log densities, each of ``dimension`` series on one day."""

    dimension: int
    terms: int
    observations: float
    """The terms that there would be if no series were in two of them on one day."""
    sums: Callable[[float, float, float], tuple[float, float]]

    @classmethod
    def of(cls, scores: rc.Array, correlation: Correlation, method: str = "auto") -> "Likelihood":
        """Take the distinct columns: a repeated one would make the likelihood unbounded."""
        columns, days = correlation.distinct, len(scores)
        if (usual_method(correlation) if method == "auto" else method) == "full":
            if correlation.singular:
                raise rc.InputError(
                    "The full likelihood needs more days than series, and no series that is a "
                    "weighted sum of others. Use method=composite."
                )
            target = correlation.matrix[np.ix_(columns, columns)]
            sums = partial(full_sums, scores.take(columns, axis=1), target)
            return cls(len(columns), days, days, sums)
        first, second = columns[neighbours(len(columns))]
        sides = scores.take(first, axis=1), scores.take(second, axis=1)
        sums = partial(pair_sums, *sides, correlation.matrix[first, second])
        return cls(2, days * len(first), days * len(columns) / 2, sums)

    def mean(self, a: float, b: float, nu: float) -> float:
        """The mean log density: normal if ν is infinite, and else t with unit variances."""
        half = self.dimension / 2
        if nu == math.inf:
            log_determinants, distances = self.sums(a, b, 0.0)
            return -half * math.log(2 * math.pi) - (log_determinants + distances) / 2 / self.terms
        log_determinants, distances = self.sums(a, b, 1 / (nu - 2))
        varying = log_determinants / 2 + (nu / 2 + half) * distances
        return t_constant(nu, self.dimension) - varying / self.terms


def usual_method(correlation: Correlation) -> str:
    """Choose the full likelihood for a few series that have a joint density."""
    few = len(correlation.distinct) <= _MOST_IN_FULL
    return "full" if few and not correlation.singular else "composite"


def neighbours(dimension: int) -> rc.Array:
    """Pair each column with the next few, as if they stood in a ring. No pair comes twice."""
    reach = math.ceil(_LEAST_PAIRS / dimension)
    if 2 * reach >= dimension:
        return np.array(np.triu_indices(dimension, 1))
    first, steps = np.divmod(np.arange(dimension * reach), reach)
    return np.array([first, (first + steps + 1) % dimension])


def t_constant(nu: float, dimension: int) -> float:
    """The log density at 0 of uncorrelated t variables with unit variances."""
    half = dimension / 2
    return math.lgamma(nu / 2 + half) - math.lgamma(nu / 2) - half * math.log(math.pi * (nu - 2))


def best_nu(height: Callable[[float], float]) -> float:
    """Maximise a function of ν. A likelihood is nearly a parabola in 1/ν."""
    from scipy.optimize import minimize_scalar

    reach = (1 / MOST_NU, 1 / LEAST_NU)
    found = minimize_scalar(lambda x: -height(1 / x), bounds=reach, options={"xatol": 1e-5})
    return float(1 / found.x)
