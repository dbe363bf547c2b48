"""A GARCH model fitted to one window."""

import math
from collections.abc import Mapping
from functools import cached_property

import attrs
import numpy as np
import pandas as pd
from scipy.special import ndtr

import riskcore as rc
from riskcore_models.laws import LAWS
from riskcore_models.paths import garch_paths
from riskcore_models.realised import Exog, checked_measure, is_range, line_through
from riskcore_models.solver import Solver


@attrs.frozen
class FittedGarch:
    """The estimates for one window. With the last shock and variance they fix all later days."""

    solver: Solver = attrs.field(repr=False)
    params: Mapping[str, float]
    fits_made: int = attrs.field(repr=False)
    window: rc.Array = attrs.field(eq=False, repr=False)
    _measured: rc.Array | None = attrs.field(default=None, eq=False, repr=False)
    notices: tuple[str, ...] = ()
    rivals: rc.Array | None = attrs.field(default=None, eq=False, repr=False)
    """The lower maxima that the solver found, or None if it did not make the fit."""

    @property
    def innovations(self) -> rc.Distribution:
        return LAWS[self.solver.dist].innovations(self.params)

    def filter(self, returns: rc.Array, exog: Exog | None = None) -> tuple[rc.Array, rc.Array]:
        x = self.solver.x
        return self.solver.filter(self.params, returns, checked_measure(x, exog)[0] if x else None)

    def simulate(self, returns: rc.Array, shocks: rc.Array, exog: Exog | None = None) -> rc.Array:
        (mean, sigma), future = self.filter(returns, exog), None
        if x := self.solver.x:
            measured, variance = checked_measure(x, exog)[0], sigma[:-1] ** 2
            future = (float(measured[-1]), 0.0, 0.0)
            if is_range(x):
                squares = (returns - mean[:-1]) ** 2 / variance
                future = (0.0, *line_through(squares, measured / variance))
        return garch_paths(self.params, mean[-1], sigma[-1], shocks, future)

    @cached_property
    def log_likelihood(self) -> float:
        """Of the window, in the units of its returns."""
        from riskcore_models.garch_plain import log_likelihood  # scipy.stats is slow to import

        return log_likelihood(self.params, self.window, self._measured)

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2·log-likelihood for k parameters. Lower is better."""
        return 2 * len(self.params) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k·log(days) − 2·log-likelihood."""
        return len(self.params) * math.log(len(self.window)) - 2 * self.log_likelihood

    @property
    def standard_errors(self) -> Mapping[str, float]:
        """The robust standard errors, which are also arch's default."""
        return dict(zip(self.params, self.summary()["error"].tolist(), strict=True))

    def summary(self) -> pd.DataFrame:
        """Return a row per parameter.

        ``error`` is the sandwich standard error, which holds even if the law of the innovations is
        wrong; ``z`` and its two-sided ``p_value`` use it. ``classic_error`` is from the Hessian
        alone. Where ``on_bound`` is true a constraint holds the estimate, so its z is not normal.
        An error that the likelihood's curvature does not determine is NaN.
        """
        from riskcore_models.inference import on_bounds, standard_errors

        robust, classic = standard_errors(self.params, self.window, self._measured)
        z = np.array(list(self.params.values())) / robust
        columns = {
            "estimate": list(self.params.values()),
            "error": robust,
            "z": z,
            "p_value": 2 * ndtr(-abs(z)),
            "classic_error": classic,
            "on_bound": list(on_bounds(self.params, float(self.window.var())).values()),
        }
        return pd.DataFrame(columns, pd.Index(list(self.params), name="parameter"))
