"""Putting residuals or pseudo-observations on the scale of an elliptical model."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy.special import ndtri

import riskcore as rc
from riskcore_copulas.joint import correlation
from riskcore_copulas.joint.correlation import Correlation
from riskcore_copulas.joint.likelihood import MOST_NU, Likelihood, best_nu, t_constant, usual_method
from riskcore_copulas.points import as_day, as_residuals, as_sample, names_of
from riskcore_copulas.student.quantiles import quantile


@attrs.frozen(eq=False)
class Scale:
    """The way from a fit's rows to scores, which have mean 0 and variance 1."""

    names: tuple[str, ...] | None
    centre: rc.Array
    spread: rc.Array
    nu: float | None = None
    """For pseudo-observations, the ν of their quantiles. For residuals it is None."""

    def scores(self, rows: rc.Array) -> rc.Array:
        values = rows if self.nu is None else latent_quantile(self.nu, rows)
        return np.asarray((values - self.centre) / self.spread)

    def scores_of_day(self, point: Any) -> rc.Array:
        return self.scores(as_day(point, len(self.centre), self.names, ranked=self.nu is not None))


@attrs.frozen(eq=False)
class Scores:
    """A window's scores, the scale that made them, and their correlation."""

    scale: Scale
    values: rc.Array
    correlation: Correlation


def of_residuals(data: Any, shrinkage: float | None) -> Scores:
    """Standardise residuals once more, over the window. A constant column's scores are 0."""
    centre, spread, scores = correlation.moments(as_residuals(data))
    names = names_of(data)
    return Scores(
        Scale(names, centre, spread), scores, correlation.estimate(scores, shrinkage, names)
    )


def of_points(data: Any, dist: str, shrinkage: float | None) -> Scores:
    """Take normal scores, or t scores at the ν that gives the copula its greatest likelihood."""
    points, names = as_sample(data), names_of(data)
    ones = np.ones(points.shape[1])

    def at(nu: float) -> Scores:
        scale = Scale(names, 0 * ones, ones / math.sqrt(1 - 2 / nu), nu)
        values = scale.scores(points)
        standardised = correlation.moments(values)[2]
        return Scores(scale, values, correlation.estimate(standardised, shrinkage, names))

    def height(nu: float) -> float:
        scores = at(nu)
        # Each column is in as many terms as any other, so its own density is divided out evenly.
        logs = np.log1p(scores.values[:, scores.correlation.distinct] ** 2 / (nu - 2))
        margin = t_constant(nu, 1) - (nu + 1) / 2 * float(logs.mean())
        likelihood = Likelihood.of(scores.values, scores.correlation, method)
        return likelihood.mean(0.0, 0.0, nu) - likelihood.dimension * margin

    normal = at(math.inf)
    if dist == "normal":
        return normal
    # Whether the matrix is singular may change with ν, and the kind of likelihood must not.
    method = usual_method(normal.correlation)
    return at(best_nu(height) if len(normal.correlation.distinct) > 1 else MOST_NU)


def latent_quantile(nu: float, p: rc.Array) -> rc.Array:
    """The quantile of Student's t, or of the standard normal if ν is infinite."""
    return np.asarray(ndtri(p)) if nu == math.inf else quantile(nu, p)


def with_nu(nu: float, **params: float) -> Mapping[str, float]:
    """Add ν to a fit's estimates, unless the model is normal."""
    return params if nu == math.inf else {**params, "nu": nu}
