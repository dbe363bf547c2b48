"""Parametric margins, and their likelihood with a copula. McCausland (2011), section 4.2."""

import math
from collections.abc import Sequence
from typing import ClassVar

import attrs
import numpy as np
from scipy.special import betaln, ndtr, stdtr

from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.fitting.estimation import Axis, minimised, with_values
from riskcore.errors import InputError

# Closer to 1, a probability has too few digits left for the likelihood to be differenced.
EDGE = 1e-10
_MOST_NU = 200


class NormalMargin:
    """A normal law for one series. Its values are the location and the log of the scale.

    The series is centred and scaled first, so that no search or step depends on its units.
    """

    names: ClassVar[tuple[str, ...]] = ("location", "scale")

    def __init__(self, series: Array, label: str) -> None:
        self.label = label
        self._centre, self._unit = self._standard(series)
        self._x = (series - self._centre) / self._unit
        # Densities are those of the series over its standard deviation, whatever the law.
        self._log_deviation = math.log(self._x.std())

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(-math.inf, math.inf), (-20, 20)]

    def fit(self) -> Array:
        """Maximise this margin's own likelihood."""
        return np.zeros(2)

    def cdf(self, values: Array) -> Array:
        return np.asarray(ndtr(self._z(values)))

    def log_density(self, values: Array) -> Array:
        kernel = -(self._z(values) ** 2 + math.log(2 * math.pi)) / 2
        return np.asarray(kernel - values[1] + self._log_deviation)

    def reported(self, values: Array) -> tuple[list[float], list[float]]:
        """Return the parameters in the series' units, and the size of their slopes in values."""
        scale = self._unit * math.exp(values[1])
        return [self._centre + self._unit * values[0], scale], [self._unit, scale]

    def _standard(self, series: Array) -> tuple[float, float]:
        return float(series.mean()), float(series.std())

    def _z(self, values: Array) -> Array:
        return np.asarray((self._x - values[0]) / math.exp(values[1]))


class StudentMargin(NormalMargin):
    """Student's t. The third value is 1/ν, in which the likelihood does not flatten out."""

    names = ("location", "scale", "nu")

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [*super().bounds, (1 / _MOST_NU, 1)]

    def fit(self) -> Array:
        start = np.array([0, 0.3, 0.2])
        return minimised(lambda values: -self.log_density(values).mean(), start, self.bounds)

    def cdf(self, values: Array) -> Array:
        return np.asarray(stdtr(1 / values[2], self._z(values)))

    def log_density(self, values: Array) -> Array:
        nu = 1 / values[2]
        kernel = -(nu + 1) / 2 * np.log1p(self._z(values) ** 2 / nu)
        constant = betaln(nu / 2, 0.5) + math.log(nu) / 2
        return np.asarray(kernel - constant - values[1] + self._log_deviation)

    def reported(self, values: Array) -> tuple[list[float], list[float]]:
        estimates, slopes = super().reported(values)
        return [*estimates, 1 / values[2]], [*slopes, 1 / values[2] ** 2]

    def _standard(self, series: Array) -> tuple[float, float]:
        if 2 * np.unique(series, return_counts=True)[1].max() >= len(series):
            raise InputError(
                f'Column "{self.label}" has one value on half of its days or more, so the '
                'likelihood of a t margin has no maximum. Use method="mpl" or "itau".'
            )
        median = float(np.median(series))
        return median, float(np.median(np.abs(series - median)))


MARGINS = {"t": StudentMargin, "normal": NormalMargin}


@attrs.frozen(eq=False)
class JointLikelihood:
    """log c(F₁(x), F₂(y)) + log f₁(x) + log f₂(y), day by day.

    ``values`` holds the copula's parameters, then those of each margin.
    """

    family: Copula
    margins: Sequence[NormalMargin]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [*self.family.bounds.values(), *(b for m in self.margins for b in m.bounds)]

    def copula(self, values: Array) -> Copula:
        return with_values(self.family, values[: len(self.family.bounds)])

    def by_margin(self, values: Array) -> list[tuple[NormalMargin, Array]]:
        return list(zip(self.margins, np.split(values[len(self.family.bounds) :], 2), strict=True))

    def uniforms(self, values: Array) -> Array:
        """Return a row of probabilities per margin."""
        return np.clip([margin.cdf(own) for margin, own in self.by_margin(values)], EDGE, 1 - EDGE)

    def of_margins(self, values: Array) -> Array:
        return np.asarray(sum(margin.log_density(own) for margin, own in self.by_margin(values)))

    def of_copula(self, values: Array) -> Array:
        return self.copula(values).log_density(*self.uniforms(values))

    def log_density(self, values: Array) -> Array:
        return self.of_margins(values) + self.of_copula(values)

    def fit_in_stages(self) -> Array:
        """Inference for margins: each margin alone, then the copula given the margins."""
        values = np.concatenate([[*self.family.params.values()], *(m.fit() for m in self.margins)])
        u, v = self.uniforms(values)
        values[: len(self.family.bounds)] = [*self.family.fit(u, v, "mpl").params.values()]
        return values

    def fit_at_once(self) -> Array:
        """Exact maximum likelihood, starting from the fit in stages."""
        axes = [Axis(*limits) for limits in self.family.bounds.values()]
        count, start = len(axes), self.fit_in_stages()
        start[:count] = [axis.position(x) for axis, x in zip(axes, start, strict=False)]

        def values(at: Array) -> Array:
            own = (axis.value(x) for axis, x in zip(axes, at, strict=False))
            return np.array([*own, *at[count:]])

        bounds = [(0.0, 1.0)] * count + self.bounds[count:]
        return values(minimised(lambda at: -self.log_density(values(at)).mean(), start, bounds))
