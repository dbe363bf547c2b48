"""Drawing from the normal or t copula of any number of series."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import ndtr, stdtr

import riskcore as rc
from riskcore_copulas.joint.correlation import mean_correlation
from riskcore_copulas.joint.scores import latent_quantile
from riskcore_copulas.points import check_draws

_EDGE = 2.0**-53


class EllipticalDraws(ABC):
    """What the fits of ``elliptical`` and ``dcc`` share. An infinite ``nu`` means normal."""

    nu: float
    names: tuple[str, ...] | None
    notices: tuple[str, ...]
    params: Mapping[str, float]

    @property
    @abstractmethod
    def correlation(self) -> rc.Array:
        """The next day's correlation matrix."""

    def simulate(self, n: int, rng: np.random.Generator) -> rc.Array:
        """Draw n points with uniform margins, one to a row."""
        return self.latent_cdf(self.noise(n, rng) @ self.factor.T)

    def noise(self, n: int, rng: np.random.Generator) -> rc.Array:
        """Draw n uncorrelated rows, which serve this fit and all its updates."""
        check_draws(n, rng)
        return _spherical(n, len(self.correlation), self.nu, rng)

    @cached_property
    def factor(self) -> rc.Array:
        """The Cholesky factor. Each column of ``noise @ factor.T`` is standard normal, or t."""
        return _cholesky(self.correlation)

    def latent_cdf(self, x: rc.Array) -> rc.Array:
        """The distribution function of each latent column, kept off 0 and 1."""
        return np.clip(latent_cdf(self.nu, x), 1e-300, 1 - _EDGE)

    def simulate_given(
        self, n: int, rng: np.random.Generator, given: Mapping[Any, float]
    ) -> rc.Array:
        """Draw n points, given the probabilities of some columns, by position or name.

        With L the Cholesky factor that has the k given columns first, they fix y = L₁₁⁻¹x₁. The
        others are L₂₁y + L₂₂e, where e is normal, or √((ν + |y|²)/(ν + k)) times a t with ν + k.
        """
        check_draws(n, rng)
        fixed, probabilities = self._positions(given), np.array(list(given.values()), float)
        free, k = [i for i in range(len(self.correlation)) if i not in fixed], len(fixed)
        lower = _cholesky(self.correlation[np.ix_(fixed + free, fixed + free)])
        y = np.linalg.solve(lower[:k, :k], latent_quantile(self.nu, probabilities))
        width = 1.0 if self.nu == math.inf else math.sqrt((self.nu + y @ y) / (self.nu + k))
        others = _spherical(n, len(free), self.nu + k, rng) @ (width * lower[k:, k:].T)
        draws = np.empty((n, len(self.correlation)))
        draws[:, fixed], draws[:, free] = probabilities, self.latent_cdf(lower[k:, :k] @ y + others)
        return draws

    def to_frame(self) -> pd.DataFrame:
        """Return one row: the number of series, the estimates, and the mean correlation."""
        mean = mean_correlation(self.correlation)
        row = {"series": len(self.correlation), **self.params, "mean_correlation": mean}
        return pd.DataFrame([row])

    def _summary(self, model: str) -> str:
        dist = "normal" if self.nu == math.inf else "t"
        estimates = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        title = f"{model} {dist} copula of {len(self.correlation):,} series: {estimates}"
        return "\n".join([title, *self.notices])

    def _whitened(self, points: rc.Array) -> rc.Array:
        return solve_triangular(self.factor, latent_quantile(self.nu, points).T, lower=True).T

    def _positions(self, given: Mapping[Any, float]) -> list[int]:
        dimension, names, positions = len(self.correlation), self.names or (), list[int]()
        for column, probability in given.items():
            position = names.index(column) if column in names else column
            if not (isinstance(position, Integral) and 0 <= int(position) < dimension):
                raise rc.InputError(
                    f"The fit has no column {column!r}. Give a position from 0 to {dimension - 1}"
                    f"{', or a name' if names else ''}."
                )
            if position in positions:
                raise rc.InputError(f"Column {column!r} is given twice. Give it once.")
            if not (isinstance(probability, Real) and 0 < probability < 1):
                raise rc.InputError(
                    f"Column {column!r} is given as {probability!r}. Give its probability, "
                    "strictly between 0 and 1."
                )
            positions.append(int(position))
        return positions


def latent_cdf(nu: Any, x: rc.Array) -> rc.Array:
    """The distribution function of Student's t, or of the standard normal if ν is infinite."""
    return np.asarray(ndtr(x) if np.all(nu == math.inf) else stdtr(nu, x))


def _cholesky(correlation: rc.Array) -> rc.Array:
    try:
        return np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        # After an update by a vast outlier, a matrix that was barely definite is so only unrounded.
        return np.linalg.cholesky((1 - 1e-10) * correlation + 1e-10 * np.eye(len(correlation)))


def _spherical(n: int, dimension: int, nu: float, rng: np.random.Generator) -> rc.Array:
    normal = rng.standard_normal((n, dimension))
    if nu < math.inf:
        normal *= np.sqrt(nu / rng.chisquare(nu, (n, 1)))
    return normal
