"""The interface of distributions, and the three that the engines need."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

from riskcore.arrays import Array
from riskcore.errors import Undefined
from riskcore.registry.method import is_twin

# The log-odds at which the numerical CDF stops: beyond them a probability rounds to 0 or 1.
_LEAST_LOG_ODDS, _GREATEST_LOG_ODDS = -700.0, 36.0
_CELLS = 4000


class Distribution(ABC):
    """A law on the real line. Only ``quantile`` is required.

    A law made by a batch twin stands for many days at once: it answers a scalar ``p`` with one
    value per day, and its ``cdf`` takes one ``x`` per day.

    Examples
    --------
    >>> import riskcore as rc
    >>> class Uniform(rc.Distribution):
    ...     def quantile(self, p):
    ...         return 2 * p - 1
    >>> round(Uniform().tail_mean(0.1), 6), round(Uniform().cdf(0.5), 6)
    (-0.9, 0.75)
    """

    __slots__ = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "quantile" in vars(cls) and "quantiles" not in vars(cls):
            # An inherited twin would compute the parent's quantiles.
            cls.quantiles = Distribution.quantiles  # type: ignore[method-assign]

    @abstractmethod
    def quantile(self, p: float) -> Any:
        """Return the least x with P(Z ≤ x) ≥ p."""

    def quantiles(self, probabilities: Array) -> Array:
        """The twin of ``quantile`` for many p at once, in the law of one day. Paths need it."""
        return np.array([self.quantile(p) for p in probabilities.tolist()], float)

    def tail_mean(self, p: float) -> Any:
        """Return the mean of the quantiles below p: minus the ES. By default, by quadrature."""
        from scipy.integrate import quad

        if np.ndim(edge := self.quantile(p)):
            return np.array([_Day(self, day).tail_mean(p) for day in range(len(edge))])
        # With u = p·s⁴ the integrand stays bounded for tails as heavy as x^(-4/3).
        value, error, *_ = quad(
            lambda s: 4 * s**3 * float(self.quantile(p * s**4)),
            0,
            1,
            epsabs=1e-10,
            epsrel=1e-8,
            limit=100,
            full_output=True,
        )
        scale = abs(value) + abs(edge)
        if not (error <= 1e-4 * scale and value <= edge + 1e-8 * scale):
            value = _tail_mean_by_cells(self, p)
        return min(value, edge)

    def cdf(self, x: Any) -> Any:
        """Return P(Z ≤ x). By default, by inverting ``quantile``."""
        from scipy.optimize import bisect, brentq

        if np.ndim(x):
            batch = np.ndim(self.quantile(0.5))
            laws = [_Day(self, day) if batch else self for day in range(len(x))]
            return np.array([law.cdf(point) for law, point in zip(laws, x, strict=True)])

        def excess(log_odds: float) -> float:
            return float(self.quantile(1 / (1 + math.exp(-log_odds)))) - float(x)

        low, high = -4.0, 4.0
        while excess(low) > 0:
            if low == _LEAST_LOG_ODDS:
                return 0.0
            low, high = max(2 * low, _LEAST_LOG_ODDS), low
        while excess(high) <= 0:
            if high == _GREATEST_LOG_ODDS:
                return 1.0
            low, high = high, min(2 * high, _GREATEST_LOG_ODDS)
        root = brentq(excess, low, high, xtol=1e-11, maxiter=1000)
        if excess(root + 1e-9) == 0:  # x is an atom, all of whose mass counts
            root = bisect(lambda at: excess(at) or -1.0, root + 1e-9, high, xtol=1e-11)
        return 1 / (1 + math.exp(-root))

    def interval(self, p: float) -> tuple[Any, Any] | None:
        """Return a confidence interval for ``quantile(p)``, lower end first, if there is one.

        It becomes the extras ``var_low_LEVEL`` and ``var_high_LEVEL``, in the unit of VaR.
        """
        return None

    def lower_tail(self, p: float) -> "Distribution | None":
        """Return a batch law of a few numbers a day with the same quantiles up to p, if any.

        Forecasts keep it, which spares a backtest of ES from fitting every window again.
        """
        return None

    @property
    def extras(self) -> Mapping[str, Any]:
        """Numbers without a unit, such as a chosen parameter, for ``Forecasts.extras``."""
        return {}

    @property
    def notices(self) -> tuple[str, ...]:
        """What the fit assumed or clipped. Equal texts are counted over the days of a run."""
        return ()


def _tail_mean_by_cells(law: Distribution, p: float) -> float:
    """Apply the midpoint rule, which copes with a quantile function of many steps."""
    edges = np.linspace(0, 1, _CELLS + 1) ** 4
    middles = p * (edges[:-1] + edges[1:]) / 2
    parts = np.diff(edges) * [float(law.quantile(u)) for u in middles.tolist()]
    # The first cell holds 4e-15 of the tail's mass, so it counts only if the integral diverges.
    if not (np.isfinite(parts).all() and abs(parts[0]) <= 1e-6 * np.abs(parts).sum()):
        raise Undefined("the mean of the tail does not converge")
    return float(parts.sum())


@attrs.frozen
class _Day(Distribution):
    """One day of a batch law, for the numerical defaults."""

    batch: Distribution
    day: int

    def quantile(self, p: float) -> Any:
        return self.batch.quantile(p)[self.day]


@attrs.frozen
class Normal(Distribution):
    """The standard normal distribution.

    Examples
    --------
    >>> import riskcore as rc
    >>> print(rc.Normal().tail_mean(0.025).round(3))
    -2.338
    """

    def quantile(self, p: float) -> Any:
        return ndtri(p)

    def quantiles(self, probabilities: Array) -> Array:
        return np.asarray(ndtri(probabilities))

    def tail_mean(self, p: float) -> Any:
        return -np.exp(-0.5 * ndtri(p) ** 2) / (p * math.sqrt(2 * math.pi))

    def cdf(self, x: Any) -> Any:
        return ndtr(x)

    def lower_tail(self, p: float) -> Distribution:
        return self


@attrs.frozen(eq=False)
class Empirical(Distribution):
    """The distribution of a sample: mass 1/n on each of n values.

    Parameters
    ----------
    ordered : ndarray
        The values, ascending. With two axes, each row is the sample of one day.
    notices : tuple of str, optional
        What the fit assumed or clipped.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> print(rc.Empirical(np.sort([3.0, -1.0, -2.0, 0.0])).tail_mean(0.5))
    -1.5
    """

    ordered: Array
    notices: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return int(self.ordered.shape[-1])

    def rank(self, p: float) -> int:
        """Return ⌈np⌉, where an np that is whole up to rounding counts as whole."""
        return max(1, math.ceil(self.size * p * (1 - 1e-12)))

    def quantile(self, p: float) -> Any:
        return self.ordered.take(self.rank(p) - 1, axis=-1)

    def quantiles(self, probabilities: Array) -> Array:
        ranks = np.ceil(self.size * probabilities * (1 - 1e-12)).astype(int).clip(1)
        return np.asarray(self.ordered.take(ranks - 1, axis=-1))

    def tail_mean(self, p: float) -> Any:
        # Summing distances from the quantile keeps ES ≥ VaR exact, also among ties.
        edge = self.quantile(p)
        beyond = self.ordered[..., : self.rank(p) - 1] - edge[..., None]
        return edge + beyond.sum(axis=-1) / (self.size * p)

    def cdf(self, x: Any) -> Any:
        """Return (k + ½)/(n + 1) for k values below x, which is never 0 or 1."""
        below = np.count_nonzero(self.ordered < np.asarray(x)[..., None], axis=-1)
        return (below + 0.5) / (self.size + 1)


@attrs.frozen(eq=False)
class Affine(Distribution):
    """The law of ``shift + scale * Z``."""

    law: Distribution
    shift: Any
    scale: Any

    def quantile(self, p: float) -> Any:
        return self.shift + self.scale * self.law.quantile(p)

    def quantiles(self, probabilities: Array) -> Array:
        return np.asarray(self.shift + self.scale * self.law.quantiles(probabilities))

    def tail_mean(self, p: float) -> Any:
        return self.shift + self.scale * self.law.tail_mean(p)

    def cdf(self, x: Any) -> Any:
        return self.law.cdf((np.asarray(x) - self.shift) / self.scale)

    def lower_tail(self, p: float) -> Distribution | None:
        tail = self.law.lower_tail(p) if is_twin(self.law, "lower_tail", "quantile") else None
        return tail and Affine(tail, np.copy(self.shift), np.copy(self.scale))
