"""The likelihood of a copula with parametric margins. McCausland (2011), section 4.2."""

from collections.abc import Sequence

import attrs
import numpy as np

from riskcore.arrays import Array
from riskcore.dependence.copula import Copula
from riskcore.dependence.fitting.estimation import Axis, minimised, with_values
from riskcore.dependence.fitting.margins import NormalMargin

# Closer to 1, a probability has too few digits left for the likelihood to be differenced.
EDGE = 1e-10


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
