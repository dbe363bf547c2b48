"""Age-weighted historical simulation."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import riskcore as rc
from riskcore_quantiles.recent import recent_residuals


@attrs.frozen
class AgeWeighted(rc.QuantileEstimator):
    """Historical simulation in which a recent residual is likelier than an old one.

    Of the last n residuals, the one that is a days older than the latest has a weight w in
    proportion to λᵃ, where λ is ``decay``: the scheme of Boudoukh, Richardson and Whitelaw. VaR is
    minus the least residual at which the cumulative weight reaches p, without interpolation, and ES
    is minus the mean of that quantile function over (0, p). The PIT is (nW + ½)/(n + 1), with
    weight W below the outcome, which is our own convention. At λ = 1 all three are those of
    ``historical``.

    ``window`` is n; by default it is the pipeline's window. The effective sample, 1/Σw², is the
    extra ``effective_days``. There is a notice if it is under 1/p.
    """

    name = "age_weighted"
    uses_previous = False

    decay: float = rc.parameter(default=0.98, above=0, high=1)
    window: int | None = rc.parameter(default=None, low=1)

    def fit(self, residuals: rc.Array, context: rc.Context) -> rc.Distribution:
        recent = recent_residuals(residuals, self.window, self.name)
        n = recent.shape[-1]
        weights = self.decay ** np.arange(n - 1.0, -1, -1)
        effective = float(weights.sum() ** 2 / (weights**2).sum())
        notices = tuple(
            f"an effective sample of {effective:,.1f} days is too small for the "
            f"{100 * level:.10g}% level, so one recent loss can set both VaR and ES; "
            "raise decay or the window"
            for level, p in zip(context.levels, context.tail_probabilities, strict=True)
            if round(effective * p, 10) < 1
        )
        order = np.argsort(recent)
        cumulative = weights[order].cumsum(axis=-1)
        ordered = np.take_along_axis(recent, order, axis=-1)
        return Weighted(ordered, cumulative / cumulative[..., -1:], effective, notices)

    def fit_batch(self, residuals: rc.Array, context: rc.Context) -> rc.Distribution:
        return self.fit(residuals, context)


@attrs.frozen(eq=False)
class Weighted(rc.Distribution):
    """Ascending values with their cumulative weights. With two axes, each row is one day."""

    ordered: rc.Array
    cumulative: rc.Array
    effective_days: float
    notices: tuple[str, ...] = ()

    @property
    def extras(self) -> Mapping[str, Any]:
        return {"effective_days": self.effective_days}

    def quantile(self, p: float) -> Any:
        rank = (self.cumulative >= _less_rounding(p)).argmax(axis=-1, keepdims=True)
        return np.take_along_axis(self.ordered, rank, axis=-1)[..., 0][()]

    def quantiles(self, probabilities: rc.Array) -> rc.Array:
        ranks = np.searchsorted(self.cumulative, _less_rounding(probabilities))
        return np.asarray(self.ordered[ranks])

    def tail_mean(self, p: float) -> Any:
        # Summing distances from the quantile keeps ES ≥ VaR exact, also among ties.
        edge = self.quantile(p)
        beyond = np.minimum(self.ordered - edge[..., None], 0)
        return edge + (beyond * np.diff(self.cumulative, prepend=0)).sum(axis=-1) / p

    def cdf(self, x: Any) -> Any:
        below = self.ordered < np.asarray(x)[..., None]
        n = self.ordered.shape[-1]
        return (n * (self.cumulative * below).max(axis=-1) + 0.5) / (n + 1)


def _less_rounding(p: Any) -> Any:
    """Lower p so that a cumulative weight that equals it up to rounding reaches it."""
    return p * (1 - 1e-12)
