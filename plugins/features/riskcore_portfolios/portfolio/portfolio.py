"""A portfolio's VaR and ES, from a pipeline per asset and a copula."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import attrs
import numpy as np
import pandas as pd

from riskcore import parallel
from riskcore.dependence.copula import Copula
from riskcore.dependence.families import identity_of
from riskcore.dependence.joint import JointModel, as_joint_model, create_dependence
from riskcore.dependence.observations import LEAST_ROWS, as_frame
from riskcore.errors import InputError, shown
from riskcore.forecasting.forecasts import Forecasts
from riskcore.forecasting.options import CONVERTED, DEFAULT_PATHS, ForecastOptions
from riskcore.forecasting.pipeline import Pipeline
from riskcore.forecasting.returns import as_returns, check_returns, kind_of
from riskcore.forecasting.series import Series, fingerprint, notices_of
from riskcore.levels import DEFAULT_LEVELS, check_levels, percent, tail_probability
from riskcore.notices import merged
from riskcore.registry.identity import Identity, identify, versions
from riskcore.registry.kinds import joint_models
from riskcore.registry.parameters import check_count
from riskcore.size_limits import check_memory
from riskcore.text import counted
from riskcore_portfolios.portfolio import positions
from riskcore_portfolios.portfolio.margins import Margin
from riskcore_portfolios.portfolio.positions import PerAsset
from riskcore_portfolios.portfolio.prediction import PortfolioPrediction
from riskcore_portfolios.portfolio.rolling import RollingPortfolio
from riskcore_portfolios.portfolio.task import PortfolioTask

_LEAST_IN_TAIL = 10


@attrs.frozen(init=False, repr=False)
class Portfolio:
    """A pipeline per asset, a copula of their standardised residuals, and weights.

    The day's return is Σ wᵢ (μᵢ + σᵢ Fᵢ⁻¹(Uᵢ)) in simple returns, with U drawn from the copula.

    Parameters
    ----------
    margins : str, Pipeline, or a list or mapping of them
        One for all assets, or one for each, in their order or by name. A spec takes this ``window``
        and ``refit``; a pipeline keeps its own.
    copula : str, Copula or JointModel
        A joint model, or a family, which means a vine of it without rotations.
    weights : list, mapping, Series or DataFrame, optional
        Shares of the portfolio's value, restored daily: equal by default, negative if short, and
        never rescaled. What they leave of 1 is cash, or a loan, without interest.
    window : int
        The days behind each fit.
    refit : int
        The days between fits. Means and volatilities move daily.

    Examples
    --------
    >>> import numpy as np
    >>> import riskcore as rc
    >>> returns = np.random.default_rng(0).normal(0, 0.01, (110, 2))
    >>> portfolio = rc.Portfolio("ewma", "normal", weights=[0.7, 0.3], window=100)
    >>> len(portfolio.forecast(returns, 0.99, n_paths=1000, jobs=1))
    10
    """

    margins: Pipeline | PerAsset[Pipeline]
    copula: Copula | JointModel
    weights: PerAsset[float] | None
    window: int
    refit: int

    def __init__(
        self,
        margins: str | Pipeline | Sequence[str | Pipeline] | Mapping[str, str | Pipeline] = (
            "garch(mean=ar1)"
        ),
        copula: str | Copula | JointModel = "vine",
        weights: Iterable[float] | Mapping[str, float] | pd.DataFrame | None = None,
        window: int = 500,
        refit: int = 50,
    ) -> None:
        window, refit = check_count("window", window, LEAST_ROWS), check_count("refit", refit, 1)
        self.__attrs_init__(
            positions.check_margins(margins, window, refit),
            create_dependence(copula),
            positions.check_weights(weights),
            window,
            refit,
        )

    @property
    def name(self) -> str:
        """The margins' specs, each once, and the copula's."""
        given = self.margins.values() if isinstance(self.margins, dict) else self.margins
        names = [given.name] if isinstance(given, Pipeline) else [one.name for one in given]
        return f"{', '.join(dict.fromkeys(names))} joined by {self._identity().label}"

    def forecast(
        self,
        returns: Any,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        kind: str | None = None,
        n_paths: int = DEFAULT_PATHS,
        seed: int = 0,
        value: float | None = None,
        jobs: int | None = None,
        scheduler: Any = None,
    ) -> Forecasts:
        """Forecast each day after the first window from the days before it.

        Parameters
        ----------
        returns : DataFrame, array or mapping
            A column of decimal returns per asset.
        levels : float or list of float
            The confidence levels.
        kind : {"log", "simple"}, optional
            Of ``returns``: by default what ``to_returns`` made, or else ``log``.
        n_paths : int
            The draws from the copula. At least 10 must lie beyond VaR.
        seed : int
            Fixes the draws.
        value : float, optional
            The portfolio's value, for results in money. Without it they are simple returns.
        jobs : int, optional
            The cores for the refits; by default, all. The result does not depend on it.
        scheduler : str or distributed.Client, optional
            A Dask cluster to use instead.

        Returns
        -------
        Forecasts
            The history, ready for ``backtest``, with the next day's figures as ``prediction``.
        """
        task = self._task(returns, levels, kind, n_paths, seed, value, history=True)
        with parallel.using(jobs, scheduler):
            return task.forecasts()

    def predict(
        self,
        returns: Any,
        levels: float | Iterable[float] = DEFAULT_LEVELS,
        *,
        kind: str | None = None,
        n_paths: int = DEFAULT_PATHS,
        seed: int = 0,
        value: float | None = None,
    ) -> PortfolioPrediction:
        """Forecast the day after the last, as the next step of ``forecast`` would.

        Parameters
        ----------
        returns : DataFrame, array or mapping
            A column of decimal returns per asset.
        levels : float or list of float
            The confidence levels.
        kind : {"log", "simple"}, optional
            Of ``returns``: by default what ``to_returns`` made, or else ``log``.
        n_paths : int
            The draws from the copula. At least 10 must lie beyond VaR.
        seed : int
            Fixes the draws.
        value : float, optional
            The portfolio's value, for results in money. Without it they are simple returns.

        Returns
        -------
        PortfolioPrediction
            VaR and ES, their simulation errors, each position's part of ES, and the copula.
        """
        return self._task(returns, levels, kind, n_paths, seed, value, history=False).prediction()

    def __repr__(self) -> str:
        return f"<Portfolio of {self.name}: window={self.window}, refit={self.refit}>"

    def _identity(self) -> Identity:
        copula = self.copula
        return identity_of(copula) if isinstance(copula, Copula) else identify(joint_models, copula)

    def _task(
        self,
        returns: Any,
        levels: Any,
        kind: str | None,
        n_paths: int,
        seed: int,
        value: float | None,
        *,
        history: bool,
    ) -> PortfolioTask:
        checked, frame = check_levels(levels), as_frame(returns)
        kind, lapsed = kind_of(frame.attrs, kind)
        if kind not in ("log", "simple"):
            raise InputError(
                "A portfolio's weights are shares of its value, so it needs log or simple "
                f'returns, and these are of the kind "{kind}". Give those, or add up the profit '
                "and loss of the positions, and forecast that as one series."
            )
        assets = _names(frame)
        pipelines, weights = self._positions(assets)
        windows = [self.window, *(pipeline.window for pipeline in pipelines)]
        if len(frame) < max(windows) + history:
            raise InputError(
                f"Too few rows: the assets have {counted(len(frame), 'return')} in common, and "
                f"window={max(windows)} needs at least {max(windows) + history:,}. Give longer "
                "series or a shorter window."
            )
        margins, own = [], {}
        for i, asset in enumerate(assets):
            column = frame.iloc[:, i]
            if "notices" in column.attrs:
                column.attrs = {**column.attrs, "notices": ()}  # those of the table are given once
            margin, own[asset] = _margin(column, asset, weights[i], pipelines[i], checked, kind)
            margins.append(margin)
        roll = RollingPortfolio(
            margins,
            as_joint_model(self.copula),
            self._identity(),
            window=min(windows),
            refit=self.refit,
            first=max(windows),
            n_paths=_check_paths(n_paths, checked, len(assets)),
            seed=check_count("seed", seed, 0),
            value=_check_value(value),
        )
        outcomes = roll.value * np.sum([abs(m.weight) * m.run.returns for m in margins], axis=0)
        identities = [roll.identity, *(one for p in pipelines for one in p._identities())]
        notices = [
            *frame.attrs.get("notices", ()),
            *merged(own),
            *lapsed,
            *([CONVERTED] if kind == "log" else []),
            *positions.sum_notices(weights),
            *dict.fromkeys(notice for identity in identities for notice in identity.notices),
        ]
        if roll.window < self.window:
            notices.append(
                f"The copula was fitted to {roll.window:,} days, not {self.window:,}: a margin's "
                "window is no longer."
            )
        record = {
            **self._record(frame, roll, pipelines),
            "levels": checked,
            **({"value": roll.value} if value else {}),
            "versions": versions(identities),
        }
        series = pd.Series(outcomes, frame.index, name="portfolio")
        unit = "pnl" if value else "simple"
        return PortfolioTask(self.name, series, unit, roll, checked, tuple(notices), record)

    def _positions(self, assets: Sequence[str]) -> tuple[list[Pipeline], list[float]]:
        count, margins = len(assets), self.margins
        each = (margins,) * count if isinstance(margins, Pipeline) else margins
        return (
            positions.by_asset(each, assets, "margin"),
            positions.by_asset(self.weights or (1 / count,) * count, assets, "weight"),
        )

    def _record(
        self, frame: pd.DataFrame, roll: RollingPortfolio, pipelines: Sequence[Pipeline]
    ) -> Mapping[str, Any]:
        assets = {
            margin.asset: {
                **frame.attrs.get("assets", {}).get(margin.asset, {}),
                "weight": margin.weight,
                "pipeline": "+".join(identity.spec for identity in pipeline._identities()),
                "window": pipeline.window,
                "refit": pipeline.refit,
            }
            for margin, pipeline in zip(roll.margins, pipelines, strict=True)
        }
        return {
            "assets": assets,
            "copula": roll.identity.spec,
            **{name: getattr(roll, name) for name in ("window", "refit", "n_paths", "seed")},
            "returns_sha256": fingerprint(frame.to_numpy()),
        }


def _names(frame: pd.DataFrame) -> list[str]:
    names = [str(name) for name in frame]
    if len(set(names)) < len(names):
        raise InputError(f"Two columns' names read the same: {', '.join(names)}. Rename one.")
    return names


def _margin(
    returns: Series, asset: str, weight: float, pipeline: Pipeline, levels: Any, kind: str
) -> tuple[Margin, tuple[str, ...]]:
    # Valuing a position converts its returns to simple ones, and refuses percent.
    options = ForecastOptions(value=1.0, short=weight < 0)
    try:
        series = as_returns(returns, kind)
        task = pipeline._task(series, levels, None, kind, options, pipeline.window)
        check_returns(series)
    except InputError as error:
        raise InputError(f"{asset}: {error}") from None
    return Margin(asset, weight, task.rolling), notices_of(series)


def _check_paths(n_paths: int, levels: Sequence[float], assets: int) -> int:
    paths = check_count("n_paths", n_paths, 100)
    level = max(levels, key=lambda level: abs(level - 0.5))
    least = math.ceil(round(_LEAST_IN_TAIL / min(level, tail_probability(level)), 6))
    if paths < least:
        raise InputError(
            f"{paths:,} paths are too few for the {percent(level)} level. Use at least {least:,}."
        )
    # Today's and yesterday's draws and shocks, and the copula's working arrays.
    check_memory(8 * paths * (6 * assets + 2), n_paths=paths, assets=assets)
    return paths


def _check_value(value: object) -> float:
    if value is None:
        return 1.0
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(
            f"value={shown(value)} is not valid. Give the portfolio's value as a positive amount, "
            "and a short position as a negative weight."
        )
    return float(value)
