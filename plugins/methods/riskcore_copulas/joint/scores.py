"""Putting residuals or pseudo-observations on the scale of an elliptical model."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy.special import ndtri

import riskcore as rc
from riskcore_copulas.joint import correlation
from riskcore_copulas.joint.likelihood import MOST_NU, Likelihood, best_nu, t_constant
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


def of_residuals(data: Any) -> tuple[Scale, rc.Array]:
    """Standardise residuals once more, over the window. A constant column's scores are 0."""
    residuals = as_residuals(data)
    spread = np.where(np.ptp(residuals, axis=0) > 0, residuals.std(axis=0), np.inf)
    scale = Scale(names_of(data), residuals.mean(axis=0), spread)
    return scale, scale.scores(residuals)


def of_points(data: Any, dist: str, shrinkage: float | None) -> tuple[Scale, rc.Array]:
    """Take normal scores, or t scores at the ν that gives the copula its greatest likelihood."""
    points, names = as_sample(data), names_of(data)

    def scale(nu: float) -> Scale:
        ones = np.ones(points.shape[1])
        return Scale(names, 0 * ones, ones / math.sqrt(1 - 2 / nu), nu)

    def height(nu: float) -> float:
        scores = scale(nu).scores(points)
        estimate = correlation.estimate(scores, shrinkage)
        # Each column is in as many terms as any other, so its own density is divided out evenly.
        logs = np.log1p(scores[:, estimate.distinct] ** 2 / (nu - 2))
        margin = t_constant(nu, 1) - (nu + 1) / 2 * float(logs.mean())
        likelihood = Likelihood.of(scores, estimate)
        return likelihood.mean(0.0, 0.0, nu) - likelihood.dimension * margin

    if dist == "normal":
        best = scale(math.inf)
    elif len(correlation.estimate(points, 0.0).distinct) < 2:
        best = scale(MOST_NU)
    else:
        best = scale(best_nu(height))
    return best, best.scores(points)


def latent_quantile(nu: float, p: rc.Array) -> rc.Array:
    """The quantile of Student's t, or of the standard normal if ν is infinite."""
    return np.asarray(ndtri(p)) if nu == math.inf else quantile(nu, p)


def with_nu(nu: float, **params: float) -> Mapping[str, float]:
    """Add ν to a fit's estimates, unless the model is normal."""
    return params if nu == math.inf else {**params, "nu": nu}
