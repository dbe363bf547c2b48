"""Historical simulation."""

import attrs
import numpy as np

import riskcore as rc
from riskcore_quantiles.recent import recent_residuals


@attrs.frozen
class Historical(rc.QuantileEstimator):
    """Historical simulation: the next residual is one of the last n, each as likely.

    VaR is minus the ⌈np⌉-th smallest residual, and ES is minus the mean of the empirical quantile
    function over (0, p). Małecka (2016), eq. 1.26 and section 4.1.2. After a volatility model this
    is filtered historical simulation, after Barone-Adesi et al. (1999) as cited there. The PIT is
    (k + ½)/(n + 1), with k residuals below the outcome.

    ``window`` is n; by default it is the pipeline's window. With np < 1 the sample does not reach
    the level: VaR and ES are both the largest loss, with a notice.
    """

    name = "historical"
    uses_previous = False

    window: int | None = rc.parameter(default=None, low=1)

    def fit(self, residuals: rc.Array, context: rc.Context) -> rc.Distribution:
        recent = recent_residuals(residuals, self.window, self.name)
        n = recent.shape[-1]
        notices = tuple(
            f"{n:,} days are too few for the {100 * level:.10g}% level, "
            "so VaR and ES are both the largest loss"
            for level, p in zip(context.levels, context.tail_probabilities, strict=True)
            if round(n * p, 10) < 1
        )
        return rc.Empirical(np.sort(recent), notices)

    def fit_batch(self, residuals: rc.Array, context: rc.Context) -> rc.Distribution:
        return self.fit(residuals, context)
