"""Each day's law of the return, as a table of quantiles that null draws are read from."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial

import attrs
import numpy as np
from scipy.special import expit, logit, ndtri, stdtrit

from riskcore.arrays import Array
from riskcore.forecasting.forecasts import QuantileTable

# Knots are evenly spaced in log-odds, out to a probability of about 1e-7 on either side.
_STEP, _REACH = 0.2, 16.0
_DEGREES_OF_FREEDOM = np.geomspace(2.05, 200, 240)


@attrs.frozen(eq=False)
class DailyLaws:
    """Quantile functions, linear in log-odds between knots. VaR is a knot, so hits are exact."""

    p: float
    tail: Array
    """A row per day, and a column per knot up to VaR."""
    _body: Callable[[], Array]
    """Gives the columns of the other knots, which most tests never read."""
    note: str

    @cached_property
    def _table(self) -> Array:
        return np.ascontiguousarray(np.hstack([self.tail, self._body()]))

    def quantile(self, u: Array, days: Array) -> Array:
        """Return the quantile at each u of the law of the day at the same place in ``days``."""
        position = knot_positions(u, self.p)
        below = position.astype(np.intp)
        flat, cell = self._table.ravel(), days * self._table.shape[1] + below
        lower = flat[cell]
        values: Array = lower + (position - below) * (flat[cell + 1] - lower)
        return values

    def at_hits(self, positions: Array, hit_days: Array) -> Array:
        """The twin of ``quantile`` for u below p, given as knot positions. Padding gives NaN."""
        from riskcore.backtesting.nulls.kernel import read_tails  # numba is slow to import

        return read_tails(self.tail, hit_days, positions)


def knot_positions(u: Array, p: float) -> Array:
    """Place probabilities among the knots of a table whose VaR is at p."""
    knots = _knots(p)
    with np.errstate(divide="ignore"):
        return np.asarray(((np.log(u / (1 - u)) - knots[0]) / _STEP).clip(0, len(knots) - 1.000001))


@attrs.frozen(eq=False)
class KnownLaws:
    """The laws that a pipeline forecast. It may roll again to answer, so all levels ask at once."""

    _quantiles: QuantileTable
    _tail_probabilities: Sequence[float]

    def at(self, p: float, var: Array, es: Array | None) -> DailyLaws:
        """Tabulate them for one level."""
        tail = _matched(self._tails[p], p, var, es)
        note = "null: returns drawn from each day's forecast law"
        return DailyLaws(p, tail, partial(self._body, p), note)

    def _body(self, p: float) -> Array:
        return self._bodies[p]

    @cached_property
    def _tails(self) -> dict[float, Array]:
        return self._tabulate(lambda p: [*expit(_knots(p)[: _var_knot(p)]).tolist(), p])

    @cached_property
    def _bodies(self) -> dict[float, Array]:
        return self._tabulate(lambda p: expit(_knots(p)[_var_knot(p) + 1 :]).tolist())

    def _tabulate(self, wanted: Callable[[float], list[float]]) -> dict[float, Array]:
        lists = [wanted(p) for p in self._tail_probabilities]
        table = self._quantiles([u for each in lists for u in each])
        parts = np.hsplit(table, np.cumsum([len(each) for each in lists[:-1]], dtype=int))
        return dict(zip(self._tail_probabilities, parts, strict=True))


def known_laws(quantiles: QuantileTable, p: float, var: Array, es: Array | None) -> DailyLaws:
    """Tabulate known laws for a single level."""
    return KnownLaws(quantiles, [p]).at(p, var, es)


def assumed_laws(p: float, var: Array, es: Array | None) -> DailyLaws:
    """Assume a law that has each day's VaR and ES.

    With VaR alone it is normal with mean 0. With ES it is a Student t whose degrees of freedom
    give the median ratio of ES to VaR at mean 0, or a normal if that ratio is too small for any t;
    location and scale then match each day exactly.
    """
    at_var, shape, name = _var_knot(p), ndtri(expit(_knots(p))), "a normal law"
    if es is None:
        scale = np.abs(var) / max(-shape[at_var], 0.1)
        note = "null assumes a normal law with mean 0, matched to each day's VaR"
    else:
        ratio = float(np.median(es[var > 0] / var[var > 0])) if (var > 0).any() else 1.0
        ratios = _student_ratios(p)
        if ratio > ratios[-1]:
            nu = _DEGREES_OF_FREEDOM[np.argmin(np.abs(ratios - ratio))]
            shape, name = _student_shape(nu, p), f"a Student t law ({nu:.3g} degrees of freedom)"
        scale = (es - var) / (shape[at_var] - shape[: at_var + 1] @ _tail_weights(p))
        note = f"null assumes {name}, matched to each day's VaR and ES; the size is approximate"

    def table(knots: slice) -> Array:
        return np.asarray(np.outer(scale, shape[knots] - shape[at_var]) - var[:, None])

    tail = _matched(table(slice(at_var + 1)), p, var, es)
    return DailyLaws(p, tail, partial(table, slice(at_var + 1, None)), note)


@lru_cache(maxsize=64)
def _student_ratios(p: float) -> Array:
    """The ratio of ES to VaR for each of the degrees of freedom."""
    shapes = stdtrit(_DEGREES_OF_FREEDOM[:, None], expit(_knots(p))[: _var_knot(p) + 1])
    return np.asarray(shapes @ _tail_weights(p) / np.minimum(shapes[:, -1], -1e-9))


@lru_cache(maxsize=1024)
def _student_shape(nu: float, p: float) -> Array:
    return np.asarray(stdtrit(nu, expit(_knots(p))))


def _matched(tail: Array, p: float, var: Array, es: Array | None) -> Array:
    """Stretch each tail so that interpolation leaves VaR and ES exactly as forecast."""
    excess = np.minimum(tail - tail[:, -1:], 0.0)
    if es is not None:
        mean = excess @ _tail_weights(p)
        excess *= np.divide(var - es, mean, out=np.ones(len(var)), where=mean < 0)[:, None]
    return np.ascontiguousarray(excess - var[:, None])


def _var_knot(p: float) -> int:
    return max(20, round((logit(p) + _REACH) / _STEP))


@lru_cache(maxsize=64)
def _knots(p: float) -> Array:
    knots: Array = logit(p) + _STEP * np.arange(-_var_knot(p), (_REACH - logit(p)) / _STEP)
    return knots


@lru_cache(maxsize=64)
def _tail_weights(p: float) -> Array:
    """The weight of each knot up to VaR in the mean of the interpolated tail."""
    log_odds = _knots(p)[: _var_knot(p) + 1]
    # By parts, with softplus as the integral of the logistic function.
    mean_probability = np.diff(np.logaddexp(0, log_odds)) / _STEP
    weights: Array = np.diff(mean_probability, prepend=0, append=p) / p
    return weights
