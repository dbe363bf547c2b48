"""The door to the kernels: named parameters on this side, coordinates on the other."""

from collections.abc import Mapping
from typing import Protocol

import attrs
import numpy as np

import riskcore as rc
from riskcore_models.kernels import layout
from riskcore_models.kernels.filtering import filter_days
from riskcore_models.kernels.regressor import add_to_days
from riskcore_models.kernels.search import roll
from riskcore_models.kernels.workspace import workspace
from riskcore_models.laws import LAWS
from riskcore_models.overlap import as_series, one_day_on

LEAST_OMEGA = 1e-8
"""As a share of the window's variance."""

_STEPS = 300
_MEANS = {"zero": layout.ZERO, "constant": layout.CONSTANT, "ar1": layout.AR1}
_MEAN_NAMES = {"constant": "mu", "ar1": "phi"}

# (α + γ/2, β): the usual fit to daily returns, then one start near each other kind of maximum.
_COLD_STARTS = (
    (0.08, 0.89),
    (0.01, 0.985),
    (0.15, 0.05),
    (0.0, 0.9999),
    (0.3, 0.6),
    (0.03, 0.7),
    (0.03, 0.0),
    (0.8, 0.19),
)


@attrs.frozen(eq=False)
class Solution:
    """The fits to some windows, with one entry or row for each."""

    params: Mapping[str, rc.Array]
    mean: rc.Array
    sigma: rc.Array
    relative_sigma: rc.Array
    """``sigma`` over the window's standard deviation."""
    residuals: rc.Array
    rivals: rc.Array
    """The lower maxima of the last window, in the kernels' coordinates."""


class Previous(Protocol):
    """What a fit hands on to the next."""

    @property
    def params(self) -> Mapping[str, float]: ...
    @property
    def fits_made(self) -> int: ...
    @property
    def window(self) -> rc.Array: ...
    @property
    def rivals(self) -> rc.Array | None: ...


@attrs.frozen
class Solver:
    """Fits and filters one model of the GARCH family. Unless ``dynamic``, α = γ = β = 0."""

    dist: str
    mean: str
    asymmetric: bool = False
    dynamic: bool = True
    x: str | None = None
    """What the variance's exogenous term is made from, if it has one."""

    def solve(
        self, windows: rc.Array, previous: Previous | None = None, exog: rc.Array | None = None
    ) -> Solution | None:
        """Fit consecutive windows, each from the fit before it. None if any fit fails.

        ``exog`` has the values of ``x``, in the shape of the windows.
        """
        starts, residuals = self._starts(), np.empty(windows.shape)
        points, tomorrow = np.empty((len(windows), starts.shape[1])), np.empty((3, len(windows)))
        work = workspace(windows.shape[1], starts.shape[1])
        maxima, last, fits_made = np.full(work.maxima.shape, np.nan), None, 0
        if previous is not None:
            maxima[0], fits_made = self.point(previous.params), previous.fits_made
            if previous.rivals is not None:
                maxima[1:], last = previous.rivals, previous.window
        history = (one_day_on(last, windows), maxima, fits_made, self.dynamic)
        model = (_MEANS[self.mean], self.asymmetric, LAWS[self.dist].kernel)
        series, stride = as_series(windows)
        values, step = (None, 0) if exog is None else as_series(exog)
        room = None if exog is None else np.empty(exog.shape[1])
        inputs = (series, stride, values, step, room, *history, starts, self._bounds(), _STEPS)
        if not roll(*inputs, *model, points, residuals, tomorrow, np.ones(starts.shape[1]), work):
            return None
        mean, sigma, relative_sigma = tomorrow
        return Solution(self._params(points), mean, sigma, relative_sigma, residuals, maxima[1:])

    def filter(
        self, params: Mapping[str, float], returns: rc.Array, exog: rc.Array | None = None
    ) -> tuple[rc.Array, rc.Array]:
        """Return the mean and volatility of each day and of the day after the last."""
        point, returns = self.point(params), np.array(returns, float)
        path, model = np.empty((2, len(returns) + 1)), (self.asymmetric, _MEANS[self.mean])
        filter_days(point, *model, returns, 1.0, float(returns.var()), path)
        if exog is not None and (level := exog.mean()) > 0:
            point[-1] *= level
            add_to_days(point, exog / level, path)
        regressor = np.append(0.0, returns) if self.mean == "ar1" else np.ones(len(returns) + 1)
        return point[layout.MEAN] * regressor, np.sqrt(path[layout.VARIANCE])

    def point(self, params: Mapping[str, float]) -> rc.Array:
        """Turn named parameters into the kernels' coordinates."""
        gain, loss, beta = params["alpha"], 0.0, params["beta"]
        if self.asymmetric:
            gain, loss = gain / 2, (gain + params["gamma"]) / 2
        slack = 1 - gain - loss - beta
        mean = params[_MEAN_NAMES[self.mean]] if self.mean in _MEAN_NAMES else 0.0
        shapes = [shape.coordinate(params[shape.name]) for shape in LAWS[self.dist].shapes]
        delta = [params["delta"]] if self.x else []
        return np.array([mean, params["omega"], gain, loss, beta, max(slack, 0.0), *shapes, *delta])

    def _params(self, points: rc.Array) -> dict[str, rc.Array]:
        mean, omega, gain, loss, beta, _, *shapes = points.T
        params = {_MEAN_NAMES[self.mean]: mean} if self.mean in _MEAN_NAMES else {}
        impact = (
            {"alpha": 2 * gain, "gamma": 2 * (loss - gain)} if self.asymmetric else {"alpha": gain}
        )
        params |= {"omega": omega, **impact, "beta": beta}
        if self.x:
            params["delta"] = shapes.pop()
        for shape, column in zip(LAWS[self.dist].shapes, shapes, strict=True):
            params[shape.name] = np.clip(shape.coordinate(column), shape.low, shape.high)
        return params

    def _starts(self) -> rc.Array:
        shapes = [shape.coordinate(shape.start) for shape in LAWS[self.dist].shapes]
        starts = []
        for impact, beta in _COLD_STARTS if self.dynamic else [(0.0, 0.0)]:
            loss, slack = 0.75 * impact * self.asymmetric, 1 - impact - beta
            omega, *delta = [slack / 2, slack / 2] if self.x else [slack]
            starts.append([0.0, omega, impact - loss, loss, beta, slack, *shapes, *delta])
        return np.array(starts)

    def _bounds(self) -> rc.Array:
        held, share = (0.0, 0.0), (0.0, np.inf)
        bounds = [
            held if self.mean == "zero" else (-np.inf, np.inf),
            (LEAST_OMEGA, np.inf),
            share if self.dynamic else held,
            share if self.asymmetric else held,
            share if self.dynamic else held,
            share,
            *(sorted(map(s.coordinate, (s.low, s.high))) for s in LAWS[self.dist].shapes),
            *([share] if self.x else []),
        ]
        return np.array(bounds).T.copy()
